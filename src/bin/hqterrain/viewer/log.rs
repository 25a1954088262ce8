//! `--log`: a line of JSON for each frame, for scripts and bug reports.

use serde_json::json;

use super::stage::Stage;
use super::ui::troubles;
use super::workspace::Workspace;
use crate::common::detail::shortest;
use crate::common::{Outcome, report};

/// Prints a frame. `is_last` says that no other is planned, but to take a message away.
pub fn frame(number: u64, workspace: &Workspace, stage: &Stage, is_last: bool) -> Outcome {
    let (figures, scene) = (&stage.figures, &workspace.scene);
    let is_busy = stage.is_working() || stage.is_fitting() || !workspace.jobs.running().is_empty();
    let [eye, target] = workspace.eye_and_target().map_or([None; 2], |points| points.map(Some));
    let notices = workspace.notices.shown.iter().map(|notice| notice.text.clone());
    let messages: Vec<_> = troubles(workspace, stage).into_iter().chain(notices).collect();
    report::print(json!({
        "frame": number,
        "pictures": figures.pictures,
        "selections": figures.selections,
        "settled": is_last && !is_busy,
        "terrain": scene.assets.place.as_ref().map(|place| &place.name),
        "size": workspace.size,
        "eye": eye,
        "target": target,
        "cursor": workspace.cursor_in_meters(),
        "triangles": figures.triangles,
        "tolerance": shortest(scene.drawn_settings().tolerance),
        "tolerance_met": figures.report.as_ref().is_none_or(hqterrain::Report::tolerance_met),
        "picture": stage.picture().map(|picture| [picture.width(), picture.height()]),
        "refining": figures.is_refining,
        "compute_ms": figures.times.back().map(|times| times.compute_ms()),
        "raster_ms": figures.times.back().map(|times| times.raster_ms),
        "messages": messages,
        "asking": workspace.panes.prompt.is_some(),
    }))
}
