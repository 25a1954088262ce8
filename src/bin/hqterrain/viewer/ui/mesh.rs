//! The panel's Mesh section: the method, the error shader and the LOD settings.

use std::path::Path;

use egui::{ComboBox, Ui};
use hqterrain::{ErrorShader, Method};

use super::widgets::{labeled, optional, row, slider, toggle};
use crate::common::detail::shader_description;
use crate::viewer::actions::{Command, short_name};
use crate::viewer::platform::FilePurpose;
use crate::viewer::state::ViewerState;

pub const TOLERANCE_LABEL: &str = "Tolerance";
pub const BUDGET_LABEL: &str = "Triangle budget";
const LIVE: &str = "Live, on the GPU";
const MENU_WIDTH: f32 = 180.0;
const SHADER_MENU_WIDTH: f32 = 136.0;

pub fn show(ui: &mut Ui, state: &mut ViewerState) {
    let Some(default_max_error) = state.scene.assets.dataset.as_ref().map(|dataset| dataset.default_max_error()) else {
        return;
    };
    let settings = state.scene.settings.clone();
    ui.horizontal(|ui| {
        toggle(ui, state, "Wireframe", settings.look.wireframe, Command::Wireframe);
        toggle(ui, state, "Hilbert curve", settings.look.curve, Command::Curve);
        ui.add_enabled_ui(state.requested_cpu_mesh.is_none(), |ui| {
            toggle(ui, state, "Freeze LOD", settings.look.frozen.is_some(), Command::Freeze);
        });
    });
    labeled(ui, "Method", |ui| method(ui, state));
    if let Some(params) = &mut state.requested_cpu_mesh {
        labeled(ui, "Max. error", |ui| ui.add(meters_slider(&mut params.max_error, default_max_error)));
        return state.triangulate();
    }
    labeled(ui, "Error shader", |ui| {
        shader_menu(ui, state, "shader");
        toggle(ui, state, "Edit", state.panels.editor, Command::Editor);
    });

    let is_vertical = state.scene.is_vertical();
    // The unit of a user's own shader is unknown.
    let is_own = state.editor.is_modified() || ErrorShader::built_in_names().all(|name| name != state.editor.name);
    let (settings, shader) = (&mut state.scene.settings, &mut state.scene.assets.shader);
    let tolerance = match &mut settings.tolerance {
        tolerance if is_vertical => meters_slider(tolerance, default_max_error),
        tolerance if is_own => slider(tolerance, 0.01..=1000.0).logarithmic(true),
        tolerance => slider(tolerance, 0.25..=64.0).logarithmic(true).suffix(" px"),
    };
    labeled(ui, TOLERANCE_LABEL, |ui| ui.add(tolerance))
        .on_hover_text("The maximum error of the mesh. [ and ] halve and double it");
    parameters(ui, shader);
    optional(ui, BUDGET_LABEL, &mut settings.max_triangles, 50_000, |ui, budget| {
        ui.add(slider(budget, 4..=8_000_000).logarithmic(true))
            .on_hover_text("The tolerance rises until the mesh has at most this many triangles");
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.occlusion, "Occlusion culling").on_hover_text("Ground behind ridges stays coarse");
        ui.checkbox(&mut settings.geomorph, "Geomorphing").on_hover_text(Command::Geomorph.hint());
    });
}

/// A slider for each of the shader's parameters.
pub fn parameters(ui: &mut Ui, shader: &mut ErrorShader) {
    for mut parameter in shader.parameters().to_vec() {
        let is_wide = parameter.min >= 0.0 && parameter.max > 1000.0 * parameter.min.max(1.0) || parameter.max >= 1e5;
        let slider =
            slider(&mut parameter.value, parameter.min..=parameter.max).logarithmic(is_wide).smallest_positive(1.0);
        let name = |ui: &mut Ui| {
            ui.scope(|ui| {
                ui.set_max_width(80.0);
                ui.add(egui::Label::new(&parameter.name).truncate())
            })
            .response
        };
        let (_, response) = row(ui, name, |ui| ui.add(slider));
        if !parameter.description.is_empty() {
            response.on_hover_text(&parameter.description);
        }
        // Only a value out of range is refused, and the slider keeps to the range.
        let _ = shader.set_parameter(&parameter.name, parameter.value);
    }
}

fn meters_slider(error: &mut f32, default_max_error: f32) -> egui::Slider<'_> {
    slider(error, default_max_error / 50.0..=default_max_error * 50.0).logarithmic(true).suffix(" m")
}

fn method(ui: &mut Ui, state: &mut ViewerState) {
    let name = |method: Option<Method>| method.map_or(LIVE.into(), |method| format!("{method}, on the CPU"));
    let current = state.requested_cpu_mesh.map(|params| params.method);
    let menu = ComboBox::from_id_salt("method").width(MENU_WIDTH).selected_text(name(current)).show_ui(ui, |ui| {
        for method in [None].into_iter().chain(Method::ALL.iter().copied().map(Some)) {
            if ui.selectable_label(method == current, name(method)).clicked() {
                state.choose_method(method);
            }
        }
    });
    menu.response.on_hover_text(Command::NextMethod.hint());
}

/// The menu of the built-in shaders and of files. `id` tells apart the places where it is shown.
pub fn shader_menu(ui: &mut Ui, state: &mut ViewerState, id: &str) {
    let current = state.editor.name.clone();
    let title = short_name(Path::new(&current)) + if state.editor.is_modified() { " (edited)" } else { "" };
    let menu = ComboBox::from_id_salt(id).width(SHADER_MENU_WIDTH).height(400.0).truncate();
    ui.scope(|ui| {
        ui.set_max_width(SHADER_MENU_WIDTH);
        menu.selected_text(title).show_ui(ui, |ui| {
            for name in ErrorShader::built_in_names() {
                let describe = |ui: &mut Ui| {
                    ErrorShader::built_in(name).iter().for_each(|it| _ = ui.label(shader_description(it)))
                };
                if ui.selectable_label(name == current, name).on_hover_ui(describe).clicked() {
                    state.choose_built_in_shader(name);
                }
            }
            ui.separator();
            if ui.selectable_label(false, "Open a .wgsl file…").clicked() {
                state.browse(FilePurpose::Shader);
            }
            let mut chosen = None;
            for (index, edit) in state.replaced_edits.iter().enumerate() {
                let label = format!("Unsaved edit of {}", short_name(Path::new(&edit.name)));
                chosen = ui.selectable_label(false, label).clicked().then_some(index).or(chosen);
            }
            chosen.into_iter().for_each(|index| state.restore_replaced_edit(index));
        });
    });
}
