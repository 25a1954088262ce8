//! The panel's section for what decides the mesh, and for seeing it.

use std::path::Path;

use egui::{ComboBox, Ui};
use hqterrain::{ErrorShader, Method};

use super::widgets::{named, optional, row, slider, toggle};
use crate::common::detail::summary;
use crate::viewer::commands::Command;
use crate::viewer::files::{Purpose, short_name};
use crate::viewer::workspace::Workspace;

const LIVE: &str = "Live, on the GPU";
const MENU_WIDTH: f32 = 180.0;

pub fn show(ui: &mut Ui, workspace: &mut Workspace) {
    let Some(modest_error) = workspace.scene.assets.place.as_ref().map(|place| place.modest_error()) else { return };
    let settings = workspace.scene.settings.clone();
    ui.horizontal(|ui| {
        toggle(ui, workspace, "Edges", settings.look.wireframe, Command::Wireframe);
        toggle(ui, workspace, "Hilbert curve", settings.look.curve, Command::Curve);
        ui.add_enabled_ui(workspace.recipe.is_none(), |ui| {
            toggle(ui, workspace, "Freeze", settings.look.frozen.is_some(), Command::Freeze);
            toggle(ui, workspace, "Morph", settings.geomorph, Command::Geomorph);
        });
    });
    named(ui, "Method", |ui| method(ui, workspace));
    if let Some(recipe) = &mut workspace.recipe {
        named(ui, "Max. error", |ui| ui.add(meters(&mut recipe.max_error, modest_error)));
        return workspace.triangulate();
    }
    named(ui, "Error shader", |ui| shader(ui, workspace));

    let (is_vertical, is_file) = (workspace.scene.is_vertical(), !is_built_in(&workspace.scene.assets.shader));
    let (settings, shader) = (&mut workspace.scene.settings, &mut workspace.scene.assets.shader);
    let tolerance = match &mut settings.tolerance {
        tolerance if is_vertical => meters(tolerance, modest_error),
        tolerance if is_file => slider(tolerance, 0.01..=1000.0).logarithmic(true),
        tolerance => slider(tolerance, 0.25..=64.0).logarithmic(true).suffix(" px"),
    };
    named(ui, "Tolerance", |ui| ui.add(tolerance))
        .on_hover_text("How far the mesh may be off. [ and ] halve and double it");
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
        // The slider keeps to the range, which is all that can be refused.
        let _ = shader.set_parameter(&parameter.name, parameter.value);
    }
    optional(ui, "Budget", &mut settings.max_triangles, 50_000, |ui, budget| {
        ui.add(slider(budget, 4..=8_000_000).logarithmic(true)).on_hover_text("The most triangles");
    });
    ui.checkbox(&mut settings.occlusion, "Leave hidden ground coarse");
}

fn is_built_in(shader: &ErrorShader) -> bool {
    ErrorShader::built_in_names().any(|name| name == shader.name())
}

fn meters(error: &mut f32, modest: f32) -> egui::Slider<'_> {
    slider(error, modest / 50.0..=modest * 50.0).logarithmic(true).suffix(" m")
}

fn method(ui: &mut Ui, workspace: &mut Workspace) {
    let name = |method: Option<Method>| method.map_or(LIVE.into(), |method| format!("{method}, on the CPU"));
    let current = workspace.recipe.map(|recipe| recipe.method);
    let menu = ComboBox::from_id_salt("method").width(MENU_WIDTH).selected_text(name(current)).show_ui(ui, |ui| {
        for method in [None].into_iter().chain(Method::ALL.iter().copied().map(Some)) {
            if ui.selectable_label(method == current, name(method)).clicked() {
                workspace.choose_method(method);
            }
        }
    });
    menu.response.on_hover_text(Command::NextMethod.hint());
}

fn shader(ui: &mut Ui, workspace: &mut Workspace) {
    let current = workspace.scene.assets.shader.name().to_owned();
    let menu = ComboBox::from_id_salt("shader").width(MENU_WIDTH).height(400.0).truncate();
    menu.selected_text(short_name(Path::new(&current))).show_ui(ui, |ui| {
        for name in ErrorShader::built_in_names() {
            let describe = |ui: &mut Ui| ErrorShader::built_in(name).iter().for_each(|it| _ = ui.label(summary(it)));
            if ui.selectable_label(name == current, name).on_hover_ui(describe).clicked() {
                workspace.shader_file = None;
                ErrorShader::built_in(name).into_iter().for_each(|shader| workspace.use_shader(shader));
            }
        }
        ui.separator();
        if ui.selectable_label(false, "Open a .wgsl file…").clicked() {
            workspace.browse(Purpose::Shader);
        }
        if is_built_in(&workspace.scene.assets.shader) && ui.selectable_label(false, "Save a copy to edit").clicked() {
            workspace.edit_shader();
        }
    });
}
