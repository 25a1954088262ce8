//! The panel's Mesh section: the method, the error shader and the LOD settings.

use egui::{ComboBox, Ui};
use hqterrain::Method;

use super::shader_controls;
use super::widgets::{labeled, optional, slider, toggle};
use crate::common::naming;
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind;
use crate::viewer::state::ViewerState;

pub const TOLERANCE_LABEL: &str = "Tolerance";
const LIVE: &str = "Live, on the GPU";
const MENU_WIDTH: f32 = 180.0;

pub fn show(ui: &mut Ui, state: &mut ViewerState) {
    let Some(default_max_error) = state.scene.assets.dataset.as_ref().map(|dataset| dataset.default_max_error()) else {
        return;
    };
    let settings = state.scene.settings.clone();
    ui.horizontal(|ui| {
        toggle(ui, state, "Wireframe", settings.look.wireframe, Command::Wireframe);
        toggle(ui, state, "Hilbert curve", settings.look.curve, Command::Curve);
        ui.add_enabled_ui(state.triangulation.requested().is_none(), |ui| {
            toggle(ui, state, "Freeze LOD", settings.look.frozen.is_some(), Command::Freeze);
        });
    });
    labeled(ui, "Method", |ui| method(ui, state));
    if let Some(mut params) = state.triangulation.requested() {
        labeled(ui, "Max. error", |ui| ui.add(meters_slider(&mut params.max_error, default_max_error)));
        return state.triangulation.request(Some(params), &mut state.scene, &mut state.jobs);
    }
    shader_controls::panel_row(ui, state, ShaderKind::ErrorShader);

    let is_vertical = state.scene.is_vertical();
    // The unit of a user's own shader is unknown, so its tolerance is shown without one.
    let is_own = !state.shaders[ShaderKind::ErrorShader].is_built_in();
    let (settings, shader) = (&mut state.scene.settings, &mut state.scene.assets.shader);
    let tolerance = match &mut settings.tolerance {
        tolerance if is_vertical => meters_slider(tolerance, default_max_error),
        tolerance if is_own => slider(tolerance, 0.01..=1000.0).logarithmic(true),
        tolerance => slider(tolerance, 0.25..=64.0).logarithmic(true).suffix(" px"),
    };
    labeled(ui, TOLERANCE_LABEL, |ui| ui.add(tolerance))
        .on_hover_text("The maximum error of the mesh. [ and ] halve and double it");
    shader_controls::parameters(ui, shader);
    optional(ui, naming::BUDGET.label, &mut settings.max_triangles, 50_000, |ui, budget| {
        ui.add(slider(budget, 4..=8_000_000).logarithmic(true))
            .on_hover_text("The tolerance rises until the mesh has at most this many triangles");
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.occlusion, "Occlusion culling").on_hover_text("Ground behind ridges stays coarse");
        ui.checkbox(&mut settings.geomorph, "Geomorphing").on_hover_text(Command::Geomorph.hint());
    });
}

fn meters_slider(error: &mut f32, default_max_error: f32) -> egui::Slider<'_> {
    slider(error, default_max_error / 50.0..=default_max_error * 50.0).logarithmic(true).suffix(" m")
}

fn method(ui: &mut Ui, state: &mut ViewerState) {
    let name = |method: Option<Method>| method.map_or(LIVE.into(), |method| format!("{method}, on the CPU"));
    let current = state.triangulation.requested().map(|params| params.method);
    let menu = ComboBox::from_id_salt("method").width(MENU_WIDTH).selected_text(name(current)).show_ui(ui, |ui| {
        for method in [None].into_iter().chain(Method::ALL.iter().copied().map(Some)) {
            if ui.selectable_label(method == current, name(method)).clicked() {
                state.triangulation.choose_method(method, &mut state.scene, &mut state.jobs);
            }
        }
    });
    menu.response.on_hover_text(Command::NextMethod.hint());
}
