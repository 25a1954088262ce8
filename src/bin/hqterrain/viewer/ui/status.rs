//! The status bar, which shows the ground under the cursor, the triangle count and the adapter.

use egui::{Align, Align2, Context, Frame, Label, Layout, Margin, RichText, Vec2};

use super::AMBER;
use super::widgets::{area, degrees, grouped, length, rounded};
use crate::common::IS_WEB;
use crate::common::detail::shortfall_message;
use crate::viewer::scene_renderer::SceneRenderer;
use crate::viewer::state::ViewerState;

pub const HEIGHT: f32 = 24.0;
/// The software that a real GPU needs on this platform, for the tooltip of the warning about a software adapter.
const GPU_NEEDS: &str =
    if IS_WEB { "the browser's graphics acceleration" } else { "its Vulkan, Metal or DirectX 12 driver" };

pub fn show(context: &Context, state: &ViewerState, renderer: &SceneRenderer) {
    let width = context.viewport_rect().width();
    area("status", Align2::LEFT_BOTTOM, Vec2::ZERO).show(context, |ui| {
        Frame::new().fill(ui.visuals().window_fill).inner_margin(Margin::symmetric(10, 0)).show(ui, |ui| {
            let size = Vec2::new((width - 20.0).max(0.0), HEIGHT);
            ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
                ui.set_min_size(size);
                let (gpu, stats) = (&renderer.gpu, &renderer.stats);
                if width > 900.0 {
                    ui.weak(gpu.name());
                }
                if gpu.is_software() {
                    ui.colored_label(AMBER, "Software adapter").on_hover_text(format!(
                        "{} draws on the CPU, so the viewer starts with lighter settings. A GPU needs {GPU_NEEDS}.",
                        gpu.name()
                    ));
                }
                ui.separator();
                let asked = state.scene.settings.tolerance;
                if state.opening.preview_notice(&state.scene, renderer.stats.is_preview).is_some() {
                    ui.colored_label(AMBER, "preview, with no error bound");
                } else if stats.is_refining {
                    ui.colored_label(super::ACCENT, "still refining");
                } else if let Some(report) = &stats.report
                    && let Some(message) = shortfall_message(report, asked)
                {
                    let kept = if report.tolerance < 1e9 { rounded(report.tolerance.into()) } else { "none".into() };
                    ui.colored_label(AMBER, format!("effective tolerance: {kept}")).on_hover_text(message);
                }
                ui.label(format!("{} triangles", grouped(stats.triangles as u64)));
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    ui.add(Label::new(position_text(state)).truncate())
                });
            });
        });
    });
}

/// Returns a text with the position under the cursor and the eye's altitude. If no ground is under the cursor, a hint
/// on how to move replaces the position.
fn position_text(state: &ViewerState) -> RichText {
    let (Some(ground), Some(terrain)) = (state.scene.ground(), state.scene.terrain()) else {
        return RichText::default();
    };
    let navigator = &state.view.navigator;
    let altitude = length(ground.altitude(navigator.pose.eye) / f64::from(state.scene.settings.exaggeration));
    let cursor = match state.view.cursor_in_meters(&state.scene) {
        Some([east, north, height]) => {
            let decimals = (1.0 - terrain.layout().cell_size[0].log10()).clamp(0.0, 9.0).ceil() as usize;
            let fine = decimals.max(1);
            let lon_lat = terrain.layout().lon_lat(east, north);
            let on_earth = lon_lat.map(|lon_lat| format!(" ({})", degrees(lon_lat))).unwrap_or_default();
            format!("Height {height:.fine$} m at {east:.decimals$} m east, {north:.decimals$} m north{on_earth}")
        }
        None if navigator.is_flying && state.panels.uses_touch => "Drag to look, pinch to fly".into(),
        None if state.panels.uses_touch => "Drag to pan, pinch to zoom".into(),
        None if navigator.is_flying => "Drag to look, W A S D to fly".into(),
        None => "Drag to pan, right-drag to orbit, wheel to zoom, H for help".into(),
    };
    format!("{cursor}   ·   eye {altitude} above the ground").into()
}
