//! The controls for the error shader and the material that both the main panel and the editor show.

use std::path::Path;

use egui::{Button, ComboBox, Ui};
use hqterrain::ErrorShader;

use super::widgets::{labeled, row, slider};
use crate::common::detail::shader_description;
use crate::common::short_name;
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind;
use crate::viewer::platform::FilePurpose;
use crate::viewer::state::{ShaderEditor, ViewerState};

const MENU_WIDTH: f32 = 136.0;
/// The menu's name for the unchanged starter material, with which the scene has no material.
const NO_MATERIAL: &str = "none";

/// Returns the title of a kind of shader, for its row in the main panel and its tab in the editor.
pub fn title(kind: ShaderKind) -> &'static str {
    match kind {
        ShaderKind::ErrorShader => "Error shader",
        ShaderKind::Material => "Material",
    }
}

/// Shows a shader's row in the main panel, with its menu and a button that opens or closes the editor.
pub fn panel_row(ui: &mut Ui, state: &mut ViewerState, kind: ShaderKind) {
    labeled(ui, title(kind), |ui| {
        menu(ui, state, kind);
        let is_shown = state.panels.editor && state.panels.editor_tab == kind;
        if ui.add(Button::new("Edit").selected(is_shown)).on_hover_text(Command::Editor.hint()).clicked() {
            if is_shown { state.panels.close_editor() } else { state.panels.open_editor(kind) }
        }
    });
}

/// Shows the menu that chooses a built-in text, opens a file, or restores a text that was put aside.
pub fn menu(ui: &mut Ui, state: &mut ViewerState, kind: ShaderKind) {
    let editor = &state.shaders[kind];
    let is_built_in = editor.is_built_in();
    let current = if is_built_in && kind == ShaderKind::Material { NO_MATERIAL.into() } else { label_of(editor) };
    let menu = ComboBox::from_id_salt(kind).width(MENU_WIDTH).height(400.0).truncate();
    ui.scope(|ui| {
        ui.set_max_width(MENU_WIDTH);
        menu.selected_text(&current).show_ui(ui, |ui| {
            if kind == ShaderKind::ErrorShader {
                built_in_shaders(ui, state, is_built_in.then_some(&*current));
            } else if ui.selectable_label(is_built_in, NO_MATERIAL).clicked() {
                state.shaders.replace(ShaderEditor::starter_material(), &mut state.scene);
            }
            ui.separator();
            if ui.selectable_label(false, "Open a .wgsl file…").clicked() {
                state.browse(FilePurpose::Shader(kind));
            }
            let mut chosen = None;
            for (index, edit) in state.shaders.replaced_edits().iter().enumerate().filter(|(_, edit)| edit.kind == kind)
            {
                if ui.selectable_label(false, format!("Back to {}", label_of(edit))).clicked() {
                    chosen = Some(index);
                }
            }
            if let Some(index) = chosen {
                state.shaders.restore_replaced_edit(index, &mut state.scene);
            }
        });
    });
}

/// Returns the name under which a text is shown, followed by "(edited)" if it has been edited.
pub fn label_of(editor: &ShaderEditor) -> String {
    short_name(Path::new(&editor.name)) + if editor.is_edited() { " (edited)" } else { "" }
}

fn built_in_shaders(ui: &mut Ui, state: &mut ViewerState, current: Option<&str>) {
    for name in ErrorShader::built_in_names() {
        let describe =
            |ui: &mut Ui| ErrorShader::built_in(name).iter().for_each(|it| _ = ui.label(shader_description(it)));
        if ui.selectable_label(Some(name) == current, name).on_hover_ui(describe).clicked() {
            state.shaders.choose_built_in(name, &mut state.scene);
        }
    }
}

/// Shows a slider for each of the shader's parameters.
pub fn parameters(ui: &mut Ui, shader: &mut ErrorShader) {
    for mut parameter in shader.parameters().to_vec() {
        let is_wide = parameter.min >= 0.0 && parameter.max > 1000.0 * parameter.min.max(1.0) || parameter.max >= 1e5;
        let slider =
            slider(&mut parameter.value, parameter.min..=parameter.max).logarithmic(is_wide).smallest_positive(1.0);
        let label = |ui: &mut Ui| {
            ui.set_max_width(80.0);
            ui.add(egui::Label::new(&parameter.name).truncate());
        };
        let (_, response) = row(ui, |ui: &mut Ui| ui.scope(label).response, |ui| ui.add(slider));
        if !parameter.description.is_empty() {
            response.on_hover_text(&parameter.description);
        }
        // This can fail only for a value that is out of range, and the slider stays within the range.
        let _ = shader.set_parameter(&parameter.name, parameter.value);
    }
}
