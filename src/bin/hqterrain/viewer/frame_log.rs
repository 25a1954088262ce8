//! Implements `--log`, which prints a line of JSON for each frame, for scripts and bug reports.

use serde::Serialize;

use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;
use super::ui::persistent_errors;
use crate::common::CliResult;
use crate::common::json::{self, shortest};
use crate::common::look::shading_name;

/// One line of the log. `docs/viewer.md` describes the fields. Scripts rely on their names and their order.
#[derive(Default, Serialize)]
struct FrameRecord<'a> {
    frame: u64,
    pictures: u64,
    selections: u64,
    settled: bool,
    terrain: Option<&'a str>,
    size: [u32; 2],
    eye: Option<[f64; 3]>,
    target: Option<[f64; 3]>,
    cursor: Option<[f64; 3]>,
    triangles: usize,
    tolerance: f64,
    tolerance_met: bool,
    picture: Option<[u32; 2]>,
    refining: bool,
    compute_ms: Option<f64>,
    raster_ms: Option<f64>,
    messages: Vec<String>,
    asking: bool,
    compiling: bool,
    preview: bool,
    measured_pixels: Option<f64>,
    samples: Option<u32>,
    shading: Option<&'static str>,
}

/// Prints the line for one frame. `is_last` means that no further frame is scheduled, except to remove an expired
/// notification.
pub fn print(frame: u64, state: &ViewerState, renderer: &SceneRenderer, is_last: bool) -> CliResult {
    let (stats, scene) = (&renderer.stats, &state.scene);
    let is_busy = renderer.has_frames_in_flight()
        || renderer.is_preparing()
        || renderer.trial.is_measuring()
        || !state.jobs.running().is_empty()
        || state.shaders.time_until_compiling().is_some();
    let [eye, target] = state.view.eye_and_target(&state.scene).map_or([None; 2], |points| points.map(Some));
    let notifications = state.notifications.shown.iter().map(|notification| notification.text.clone());
    let preview_notice = state.opening.preview_notice(&state.scene, renderer.stats.is_preview).map(str::to_owned);
    let is_preview = preview_notice.is_some();
    let record = FrameRecord {
        frame,
        pictures: stats.pictures,
        selections: stats.selections,
        settled: is_last && !is_busy,
        terrain: scene.assets.dataset.as_ref().map(|dataset| dataset.name.as_str()),
        size: state.view.size(),
        eye,
        target,
        cursor: state.view.cursor_in_meters(&state.scene),
        triangles: stats.triangles,
        tolerance: shortest(scene.drawn_settings().tolerance),
        tolerance_met: !is_preview && stats.report.as_ref().is_none_or(hqterrain::Report::tolerance_met),
        picture: renderer.picture().map(|picture| [picture.width(), picture.height()]),
        refining: stats.is_refining,
        compute_ms: stats.times.back().map(|times| times.compute_ms()),
        raster_ms: stats.times.back().map(|times| times.raster_ms),
        messages: preview_notice.into_iter().chain(persistent_errors(state, renderer)).chain(notifications).collect(),
        asking: state.panels.prompt.is_some(),
        compiling: renderer.is_compiling(),
        preview: is_preview,
        measured_pixels: renderer.trial.measured.iter().flatten().next().map(|it| shortest(it.error.max_pixels as f32)),
        samples: renderer.picture().map(|_| stats.samples),
        shading: stats.shading.map(shading_name),
    };
    json::print(&record)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_keys_keep_their_order_and_the_numbers_their_digits() {
        let record = FrameRecord {
            terrain: Some("sample"),
            eye: Some([1.0, 0.1 + 0.2, -2.5e-7]),
            tolerance: shortest(0.1),
            raster_ms: Some(f64::NAN),
            ..FrameRecord::default()
        };
        let expected = concat!(
            r#"{"frame":0,"pictures":0,"selections":0,"settled":false,"terrain":"sample","size":[0,0],"#,
            r#""eye":[1.0,0.30000000000000004,-2.5e-7],"target":null,"cursor":null,"triangles":0,"tolerance":0.1,"#,
            r#""tolerance_met":false,"picture":null,"refining":false,"compute_ms":null,"raster_ms":null,"#,
            r#""messages":[],"asking":false,"compiling":false,"preview":false,"measured_pixels":null,"#,
            r#""samples":null,"shading":null}"#,
        );
        assert_eq!(json::to_string(&record), expected);
    }
}
