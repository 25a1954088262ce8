//! The pane in which the error shader and the material are edited. Each has a tab, and both tabs share the same code.

mod highlight;
mod indentation;
mod long_text;
mod text_area;

use std::path::Path;

use egui::{
    Align, Align2, Context, Frame, Id, Key, Layout, Modifiers, Order, Popup, Rect, RichText, ScrollArea, Ui, Window,
    vec2,
};

use super::widgets::{button, card_frame};
use super::{AMBER, MARGIN, RED, compass, diagnostic, legend, profile, shader_controls, status};
use crate::common::{IS_WEB, short_name};
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind;
use crate::viewer::state::{Panels, ShaderEditor, Shaders, ViewerState};

/// The pane's width when it is first opened, in points.
const DEFAULT_WIDTH: f32 = 540.0;
/// The minimum width, in points, that the pane shrinks to in order to avoid covering another panel.
const MIN_WIDTH: f32 = 360.0;
/// The number of lines that the pane has room for even if the text is shorter.
const MIN_LINES: usize = 16;
/// The height of the pane's two rows of controls and of its margins, in points.
const CONTROLS_HEIGHT: f32 = 90.0;
/// The largest share of the pane's height that the diagnostic and the sliders may take.
const MAX_RESULTS_SHARE: f32 = 0.35;
pub const LOAD_LABEL: &str = "Load the file";
pub const COPY_LABEL: &str = "Save a copy";

/// The heights, in points, that the pane remembers from one frame to the next.
#[derive(Clone, Copy, Default, PartialEq)]
struct Heights {
    /// The greatest height that the pane's contents have needed so far.
    needed: f32,
    /// The height that the diagnostic and the sliders need.
    results: f32,
    /// The height that the diagnostic and the sliders were given. It is kept only to notice when the layout changes.
    results_shown: f32,
}

fn pane_id() -> Id {
    Id::unique("editor")
}

/// Returns the pane's rectangle in the window, in points, or `None` if the pane is closed.
pub fn rect(context: &Context, panels: &Panels) -> Option<Rect> {
    if panels.editor { context.memory(|memory| memory.area_rect(pane_id())) } else { None }
}

fn diagnostic_message(editor: &ShaderEditor) -> Option<String> {
    let noun = editor.kind.noun();
    editor.diagnostic.as_ref().map(|error| format!("{}\nThe last good {noun} stays.", error.trim_end()))
}

fn conflict_message(editor: &ShaderEditor) -> Option<String> {
    let name = short_name(Path::new(&editor.name));
    editor.has_conflict().then(|| format!("{name} was changed outside the viewer, and the editor has unsaved changes."))
}

/// Returns the messages about everything that is wrong with a text or its file.
pub fn errors(editor: &ShaderEditor) -> impl Iterator<Item = String> + use<> {
    diagnostic_message(editor).into_iter().chain(conflict_message(editor))
}

/// Decides whether this frame's key presses go to the editor or to the viewer.
///
/// egui's own focus is not enough for this, because the text field loses the focus at any click on a tab, a button or a
/// menu of the pane. The next letters that the user typed would then run the viewer's commands.
pub fn assign_keys(context: &Context, panels: &mut Panels) {
    if !panels.editor || panels.prompt.is_some() {
        return;
    }
    let (pointer, is_escaped) = context.input(|input| (input.pointer.clone(), input.key_pressed(Key::Escape)));
    let layer = pointer.interact_pos().and_then(|at| context.layer_id_at(at));
    let is_on_pane = layer.is_some_and(|layer| layer.id == pane_id());
    let is_on_menu = layer.is_some_and(|layer| layer.order == Order::Foreground);
    if pointer.any_pressed() && is_on_pane {
        panels.editor_has_keys = true;
    } else if pointer.any_click() && !is_on_pane && !is_on_menu || is_escaped && !Popup::is_any_open(context) {
        panels.editor_has_keys = false;
    }
}

/// Returns the part of the window that the pane must stay in. While the performance profile is open, the pane keeps
/// clear of the profile and, if the window is wide enough, of the main panel too.
fn room(context: &Context, panels: &Panels) -> Rect {
    let mut whole = context.viewport_rect().shrink(MARGIN);
    whole.max.y -= status::HEIGHT;
    let beside_profile = whole.with_max_x(whole.right() - profile::WIDTH - 3.0 * MARGIN);
    let between_panels = beside_profile.with_min_x(panels.covered_width() + MARGIN);
    let is_usable = |room: &Rect| panels.profile && room.width() >= MIN_WIDTH;
    [between_panels, beside_profile].into_iter().find(is_usable).unwrap_or(whole)
}

pub fn show(context: &Context, state: &mut ViewerState) {
    if let Some(time) = state.shaders.time_until_compiling() {
        context.request_repaint_after(time);
    }
    if !state.panels.editor {
        return;
    }
    // The pane can reach from the compass down to the legend. In a short window it covers the legend.
    let (window, top) = (context.viewport_rect(), 2.0 * MARGIN + compass::SIZE);
    let max_height = (window.height() - top - legend::HEIGHT - status::HEIGHT - MARGIN).max(340.0);

    // The pane starts short, so that it hides little of the terrain, and grows when its contents first need more room.
    let before: Heights = context.data(|data| data.get_temp(pane_id())).unwrap_or_default();
    let lines = state.shaders[state.panels.editor_tab].text.lines().count() + 2;
    let line_height = context.fonts_mut(|fonts| fonts.row_height(&diagnostic::FONT));
    let needed = (CONTROLS_HEIGHT + lines.max(MIN_LINES) as f32 * line_height + before.results).min(max_height);
    let mut heights = Heights { needed: needed.max(before.needed), ..before };
    Window::new("Editor")
        .id(pane_id())
        .title_bar(false)
        .frame(card_frame(&context.global_style()))
        .fade_in(false)
        .fade_out(false)
        .pivot(Align2::RIGHT_TOP)
        .default_pos([window.right() - MARGIN, top])
        .default_size([DEFAULT_WIDTH, needed])
        .min_height(if needed > before.needed { needed } else { CONTROLS_HEIGHT })
        .constrain_to(room(context, &state.panels))
        .show(context, |ui| contents(ui, state, &mut heights));
    // egui lays out a panel with its size from the previous frame, so a change of size needs another frame.
    if heights != before {
        context.data_mut(|data| data.insert_temp(pane_id(), heights));
        context.request_repaint();
    }
}

fn contents(ui: &mut Ui, state: &mut ViewerState, heights: &mut Heights) {
    tabs(ui, state);
    let kind = state.panels.editor_tab;
    let has_keys = state.panels.editor_has_keys && state.panels.prompt.is_none();
    let mut saves = has_keys && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S));
    ui.horizontal_wrapped(|ui| {
        shader_controls::menu(ui, state, kind);
        saves |= ui.button(if IS_WEB { "Download" } else { "Save" }).on_hover_text("Ctrl+S, while typing").clicked();
        if state.shaders[kind].file.is_some() && ui.button(COPY_LABEL).clicked() {
            state.shaders.save_copy(kind, &mut state.scene, &mut state.saver, &mut state.notifications);
        }
        if IS_WEB {
            button(ui, state, "Copy link", Command::CopyView);
        }
    });
    if let Some(message) = conflict_message(&state.shaders[kind]) {
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(AMBER, message);
            if ui.button(LOAD_LABEL).on_hover_text("The menu leads back to your edit").clicked()
                && let Some(file) = &state.shaders[kind].file
            {
                Shaders::open_files(vec![file.path.clone()], Some(kind), &mut state.jobs);
            }
        });
    }
    // The diagnostic and the sliders are below the text, so that the text does not move when they appear or disappear.
    let max_height = MAX_RESULTS_SHARE * ui.max_rect().height();
    egui::Panel::bottom("editor's results").frame(Frame::new().inner_margin(vec2(0.0, 6.0))).show(ui, |ui| {
        let area = ScrollArea::vertical().max_height(max_height).min_scrolled_height(max_height);
        let shown = area.show(ui, |ui| results(ui, state, kind));
        (heights.results, heights.results_shown) = (shown.content_size.y.round(), shown.inner_rect.height().round());
    });
    Frame::new().fill(ui.visuals().extreme_bg_color).show(ui, |ui| {
        text_area::show(ui, &mut state.shaders[kind], has_keys && state.panels.editor);
    });
    // Saving comes after the text field, so that it includes the text that was typed in this frame.
    if saves && state.shaders[kind].file.is_some() {
        state.shaders[kind].save(&mut state.notifications);
    } else if saves {
        state.shaders.save_copy(kind, &mut state.scene, &mut state.saver, &mut state.notifications);
    }
}

/// Shows the pane's top row, with the tabs and the Close button. A tab is red if its text has an error.
fn tabs(ui: &mut Ui, state: &mut ViewerState) {
    ui.horizontal(|ui| {
        for kind in ShaderKind::ALL {
            let title = RichText::new(shader_controls::title(kind)).strong();
            let has_error = errors(&state.shaders[kind]).next().is_some();
            ui.selectable_value(&mut state.panels.editor_tab, kind, if has_error { title.color(RED) } else { title });
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| button(ui, state, "Close", Command::Editor));
    });
}

/// Shows the area below the text: the diagnostic or a note on the text's effect, and the sliders of an error shader.
fn results(ui: &mut Ui, state: &mut ViewerState, kind: ShaderKind) {
    ui.set_min_width(ui.available_width());
    let editor = &state.shaders[kind];
    if let Some(message) = diagnostic_message(editor) {
        if diagnostic::show(ui, &message).on_hover_text("Click, or press F8, to go there").clicked() {
            state.run(Command::GoToError);
        }
    } else if kind == ShaderKind::Material && editor.is_built_in() {
        ui.weak("The ground takes this material once you change it.");
    } else if kind == ShaderKind::Material {
        ui.weak("The picture follows as you type.");
    } else if state.triangulation.requested().is_none() {
        ui.weak("The mesh follows as you type.");
    }
    if kind == ShaderKind::Material {
        return;
    }
    if state.triangulation.requested().is_some() {
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(AMBER, "A CPU method's mesh is shown, which ignores this shader.");
            if ui.button("Show the live mesh").clicked() {
                state.triangulation.choose_method(None, &mut state.scene, &mut state.jobs);
            }
        });
    }
    shader_controls::parameters(ui, &mut state.scene.assets.shader);
}
