//! The pane in which the error shader is edited.

use std::path::Path;

use egui::text_edit::TextEditOutput;
use egui::{
    Align2, Context, FontId, Frame, Id, Key, Modifiers, Rect, RichText, ScrollArea, TextBuffer, TextEdit, Ui, Window,
    pos2, vec2,
};
use web_time::Instant;

use super::widgets::{button, card_frame};
use super::{AMBER, MARGIN, RED, compass, highlight, indentation, mesh, profile, status};
use crate::common::IS_WEB;
use crate::viewer::actions::{Command, short_name};
use crate::viewer::state::{ShaderEditor, TextPosition, ViewerState};

/// In points.
const DEFAULT_SIZE: egui::Vec2 = vec2(520.0, 340.0);
const FONT: FontId = FontId::monospace(12.0);
/// A longer text is not shown, as laying it out would stall every frame.
const MAX_SHOWN_BYTES: usize = 64 << 10;
pub const LOAD_LABEL: &str = "Load the file";
pub const COPY_LABEL: &str = "Save a copy";

fn pane_id() -> Id {
    Id::unique("editor")
}

fn text_id() -> Id {
    Id::unique("editor text")
}

/// Where the pane starts, in points from the window's left, if it is open.
pub fn left_edge(context: &Context, state: &ViewerState) -> Option<f32> {
    context.memory(|memory| memory.area_rect(pane_id())).filter(|_| state.panels.editor).map(|rect| rect.left())
}

fn diagnostic_message(editor: &ShaderEditor) -> Option<String> {
    editor.diagnostic.as_ref().map(|error| format!("{}\nThe last good shader stays.", error.trim_end()))
}

fn conflict_message(editor: &ShaderEditor) -> Option<String> {
    let name = short_name(Path::new(&editor.name));
    editor.has_conflict().then(|| format!("{name} was changed outside the viewer, and the editor has unsaved changes."))
}

/// What is wrong with the text or its file.
pub fn errors(editor: &ShaderEditor) -> impl Iterator<Item = String> + use<> {
    diagnostic_message(editor).into_iter().chain(conflict_message(editor))
}

pub fn show(context: &Context, state: &mut ViewerState) {
    state.time_until_compiling().into_iter().for_each(|time| context.request_repaint_after(time));
    if !state.panels.editor {
        return;
    }
    let mut room = context.viewport_rect().shrink(MARGIN);
    room.max.y -= status::HEIGHT;
    if state.panels.profile && room.width() > DEFAULT_SIZE.x + 2.0 * profile::WIDTH {
        room.max.x -= profile::WIDTH + 3.0 * MARGIN;
    }
    let mut is_open = true;
    Window::new(RichText::new("Error shader").size(13.0).strong())
        .id(pane_id())
        .open(&mut is_open)
        .frame(card_frame(&context.global_style()))
        .collapsible(false)
        .fade_in(false)
        .fade_out(false)
        .pivot(Align2::RIGHT_TOP)
        .default_pos(pos2(context.viewport_rect().right() - MARGIN, 2.0 * MARGIN + compass::SIZE))
        .default_size(DEFAULT_SIZE.min(room.size()))
        .constrain_to(room)
        .show(context, |ui| contents(ui, state));
    state.panels.editor &= is_open;
}

fn contents(ui: &mut Ui, state: &mut ViewerState) {
    let has_keys = ui.memory(|memory| memory.has_focus(text_id()));
    let mut saves = has_keys && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S));
    ui.horizontal_wrapped(|ui| {
        mesh::shader_menu(ui, state, "editor's shader");
        saves |= ui.button(if IS_WEB { "Download" } else { "Save" }).on_hover_text("Ctrl+S, while typing").clicked();
        if state.editor.file.is_some() && ui.button(COPY_LABEL).clicked() {
            state.save_shader_copy();
        }
        if IS_WEB {
            button(ui, state, "Copy link", Command::CopyView);
        }
    });
    if let Some(message) = conflict_message(&state.editor) {
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(AMBER, message);
            if ui.button(LOAD_LABEL).on_hover_text("The shader's menu leads back to your edit").clicked() {
                state.load_changed_shader();
            }
        });
    }
    // They are below the text, which therefore stays in its place when they come and go.
    egui::Panel::bottom("editor's results").frame(Frame::new().inner_margin(vec2(0.0, 6.0))).show(ui, |ui| {
        ScrollArea::vertical().max_height(130.0).min_scrolled_height(130.0).show(ui, |ui| {
            ui.set_min_width(ui.available_width());
            match diagnostic_message(&state.editor) {
                Some(message) => ui.label(RichText::new(message).font(FONT).color(RED)),
                None => ui.weak("The mesh follows as you type."),
            };
            mesh::parameters(ui, &mut state.scene.assets.shader);
        });
    });
    // egui first lays a new pane out unseen, and nothing in it can have the focus then.
    if ui.is_visible() && std::mem::take(&mut state.panels.focuses_editor) {
        ui.memory_mut(|memory| memory.request_focus(text_id()));
    }
    if has_keys && indentation::handle_keys(ui.ctx(), text_id(), &mut state.editor.text) {
        state.editor.edited_at = Some(Instant::now());
        ui.ctx().request_repaint();
    }
    Frame::new().fill(ui.visuals().extreme_bg_color).show(ui, |ui| {
        let size = ui.available_size();
        ScrollArea::both().auto_shrink(false).show(ui, |ui| source(ui, &mut state.editor, size));
    });
    // What was typed in this frame is saved too.
    if saves {
        state.save_shader();
    }
}

/// The text, which fills at least `size` points.
fn source(ui: &mut Ui, editor: &mut ShaderEditor, size: egui::Vec2) {
    if editor.text.len() > MAX_SHOWN_BYTES {
        ui.weak(format!("The text is too long to edit here, at over {} KiB.", MAX_SHOWN_BYTES >> 10));
        return;
    }
    if std::mem::take(&mut editor.clears_undo)
        && let Some(mut field) = TextEdit::load_state(ui.ctx(), text_id())
    {
        field.clear_undoer();
        field.store(ui.ctx(), text_id());
    }
    // While the text changes, the mark would be off.
    let error = editor.error_position().filter(|_| editor.edited_at.is_none());
    let mut layouter = |ui: &Ui, text: &dyn TextBuffer, _| {
        ui.fonts_mut(|fonts| fonts.layout_job(highlight::layout(text.as_str(), &FONT, error)))
    };
    let digits = (editor.text.matches('\n').count() + 1).ilog10().max(1) + 1;
    let gutter = 8.0 * digits as f32 + 12.0;
    ui.horizontal_top(|ui| {
        ui.add_space(gutter);
        let field = TextEdit::multiline(&mut editor.text).id(text_id()).code_editor().font(FONT).frame(Frame::NONE);
        let field = field.layouter(&mut layouter).desired_width(size.x - gutter - 8.0);
        let output = field.min_size(size - vec2(gutter + 8.0, 4.0)).show(ui);
        line_numbers(ui, &output, error);
        if output.response.changed() {
            editor.edited_at = Some(Instant::now());
            ui.ctx().request_repaint();
        }
    });
}

/// Numbers the lines that are in view, and marks that of the error.
fn line_numbers(ui: &Ui, output: &TextEditOutput, error: Option<TextPosition>) {
    let visible = ui.clip_rect();
    for (line, row) in output.galley.rows.iter().enumerate() {
        let rect = row.rect().translate(output.galley_pos.to_vec2());
        if !visible.y_range().intersects(rect.y_range()) {
            continue;
        }
        let has_error = error.is_some_and(|error| error.line == line);
        if has_error {
            let across = Rect::from_x_y_ranges(visible.x_range(), rect.y_range());
            ui.painter().rect_filled(across, 0, RED.gamma_multiply(0.2));
        }
        let color = if has_error { RED } else { ui.visuals().weak_text_color() };
        ui.painter().text(pos2(output.galley_pos.x - 10.0, rect.top()), Align2::RIGHT_TOP, line + 1, FONT, color);
    }
}
