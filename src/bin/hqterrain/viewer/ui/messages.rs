//! The column of cards at the top of the picture. The cards show reminders of active modes such as flying, the progress
//! of jobs, errors and notifications.

use std::time::Duration;

use egui::{Align, Align2, Button, Color32, Context, Label, Layout, ProgressBar, RichText, Sense, Ui, Vec2, vec2};

use super::widgets::{area, card_frame, rounded};
use super::{ACCENT, AMBER, MARGIN, RED, compass, diagnostic, editor, profile};
use crate::common::IS_WEB;
use crate::common::device::texture_does_not_fit;
use crate::common::layers::CROWDED_OVERLAYS;
use crate::common::naming::FILL_HOLES;
use crate::viewer::commands::Command;
use crate::viewer::jobs::{JobKind, JobProgress};
use crate::viewer::notifications::Severity;
use crate::viewer::scene_renderer::SceneRenderer;
use crate::viewer::state::{Panels, ViewerState};

/// The interval at which a progress bar is redrawn.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(150);
/// The interval at which a progress bar is redrawn on a software adapter, where redrawing takes CPU time from the job.
const SOFTWARE_PROGRESS_INTERVAL: Duration = Duration::from_millis(600);
/// The minimum width of the messages, in points. If there is less room beside the performance profile or the editor,
/// the messages cover that panel.
const MIN_WIDTH: f32 = 150.0;
/// The height of the main panel's row of buttons, in points. In a narrow window, messages cover the panel except for
/// this row.
const BUTTON_ROW_HEIGHT: f32 = 38.0;
const CLOSE_LABEL: &str = "×";
/// The size of the square button that closes a message, in points. It is large enough for a finger.
const CLOSE_BUTTON_SIZE: f32 = 24.0;

/// Returns the persistent errors, which are shown until their cause is gone.
pub fn persistent_errors(state: &ViewerState, renderer: &SceneRenderer) -> Vec<String> {
    state.shaders.editors().flat_map(editor::errors).chain(other_errors(state, renderer)).collect()
}

/// Returns the persistent errors other than the diagnostics and conflicts that the editor's pane shows.
fn other_errors(state: &ViewerState, renderer: &SceneRenderer) -> Vec<String> {
    let (stats, mut errors) = (&renderer.stats, Vec::new());
    let unwatched = state.shaders.editors().find_map(|it| Some((it.kind, it.file.as_ref()?.watcher.as_ref().err()?)));
    if let Some((kind, error)) = unwatched {
        errors.push(format!("Saving the {} will not reload it: {error}", kind.noun()));
    }
    if let Some(cause @ hqterrain::Shortfall::LoopLimit) = stats.report.as_ref().and_then(|report| report.shortfall) {
        errors.push(format!("The mesh is coarse: {cause}."));
    }
    if let Some(error) = &stats.paging_error {
        errors.push(format!("{error}\nThat region stays coarse until it can be read."));
    }
    let is_textured = state.scene.settings.look.coloring == hqterrain::Coloring::Texture;
    if is_textured && stats.texture_paging.as_ref().is_some_and(|paging| paging.is_too_small) {
        errors.push(format!("The texture is blurred: {}.", texture_does_not_fit()));
    }
    if stats.has_crowded_overlays {
        errors.push(format!("Too many lines: {CROWDED_OVERLAYS}."));
    }
    errors
}

/// Returns a reminder of each active mode that is easy to forget, with its colour and the command that ends the mode.
fn modes(state: &ViewerState) -> Vec<(Color32, String, Command)> {
    let (navigator, mut modes) = (&state.view.navigator, Vec::new());
    let (steering, unfreeze) = match state.panels.uses_touch {
        true => ("drag to look, pinch to move. × ends it", "×"),
        false => ("W A S D, drag to look, wheel for speed. F ends it", "Space"),
    };
    let stop = if IS_WEB || state.panels.uses_touch { "×" } else { "Ctrl+R" };
    if navigator.is_flying {
        modes.push((ACCENT, format!("Flying at {}×: {steering}", rounded(navigator.speed)), Command::Fly));
    }
    if state.scene.drawn_settings().look.frozen.is_some() {
        let text = format!("LOD is frozen: zoom out to see the mesh. {unfreeze} unfreezes it");
        modes.push((ACCENT, text, Command::Freeze));
    }
    if let Some(seconds) = state.recorder.seconds() {
        modes.push((RED, format!("Recording: {seconds:.1} s. {stop} saves it"), Command::Record));
    }
    if state.panels.are_hidden { Vec::new() } else { modes }
}

fn wrapped(ui: &mut Ui, text: RichText) -> egui::Response {
    ui.with_layout(Layout::top_down(Align::Min), |ui| ui.add(Label::new(text).wrap().sense(Sense::CLICK))).inner
}

fn framed(ui: &mut Ui, text: RichText) -> egui::Response {
    card_frame(ui.style()).show(ui, |ui| wrapped(ui, text)).inner
}

/// Shows a card with a close button at its right. Returns whether the button was clicked, and the result of `contents`.
fn closable<T>(ui: &mut Ui, hint: &str, contents: impl FnOnce(&mut Ui) -> T) -> (bool, T) {
    let row = |ui: &mut Ui| {
        let width = (ui.available_width() - CLOSE_BUTTON_SIZE - ui.spacing().item_spacing.x).max(1.0);
        let inner = ui.allocate_ui_with_layout(vec2(width, 0.0), Layout::top_down(Align::Min), contents).inner;
        let close = Button::new(CLOSE_LABEL).min_size(Vec2::splat(CLOSE_BUTTON_SIZE));
        (ui.add(close).on_hover_text(hint).clicked(), inner)
    };
    card_frame(ui.style()).show(ui, |ui| ui.horizontal_top(row).inner).inner
}

/// Shows the label and the progress of each running job.
fn jobs(ui: &mut Ui, state: &mut ViewerState) {
    let mut is_cancelled = false;
    for job in state.jobs.running().iter().filter(|job| !matches!(job.kind, JobKind::Dialog | JobKind::Copying)) {
        let progress = |ui: &mut Ui| match job.progress() {
            Some(JobProgress { stage, fraction }) => {
                wrapped(ui, format!("{}: {stage}", job.label).into());
                ui.add(ProgressBar::new(fraction).desired_width(ui.available_width().min(260.0)).desired_height(6.0));
            }
            None => _ = wrapped(ui, format!("{}…", job.label).into()),
        };
        if JobKind::LOADING.contains(&job.kind) && state.opening.can_cancel(&state.scene) {
            is_cancelled |= closable(ui, "Cancel", progress).0;
        } else {
            card_frame(ui.style()).show(ui, progress);
        }
    }
    if is_cancelled {
        state.opening.cancel(&mut state.jobs);
    }
}

pub fn show(context: &Context, state: &mut ViewerState, renderer: &SceneRenderer) {
    let window = context.viewport_rect().width();
    let panel_edge = Panels::WIDTH + 2.0 * MARGIN + 20.0;
    // If room is short, messages cover the main panel rather than the text that is being typed.
    let editor_edge = editor::rect(context, &state.panels).map(|pane| pane.left());
    let leaves_editor_free = editor_edge.is_none_or(|edge| edge - panel_edge - 3.0 * MARGIN > MIN_WIDTH);
    let is_beside_panel = !state.panels.are_hidden && window > 2.2 * Panels::WIDTH && leaves_editor_free;
    let left = if is_beside_panel { panel_edge } else { MARGIN };
    let beside = |width: f32| window - left - width - 2.0 * MARGIN;
    // While the editor's pane is open, it shows the shaders' errors itself. If any error is shown here, the column is
    // widened, because a shader's diagnostic quotes a line of source.
    let mut errors =
        if state.panels.editor { other_errors(state, renderer) } else { persistent_errors(state, renderer) };
    // An error that the user has closed is shown again if it goes away and comes back, or if a shader is compiled.
    let has_compiled = state.shaders.take_has_compiled();
    state.panels.closed_errors.retain(|error| errors.contains(error) && !has_compiled);
    errors.retain(|error| !state.panels.closed_errors.contains(error));
    let min_width = if errors.is_empty() { MIN_WIDTH } else { 3.0 * MIN_WIDTH };
    let beside_profile = Some(beside(profile::WIDTH + 20.0)).filter(|room| state.panels.profile && *room > min_width);
    let beside_editor = editor_edge.map(|edge| edge - left - 3.0 * MARGIN);
    let room = beside_editor.filter(|room| *room > MIN_WIDTH).or(beside_profile).unwrap_or(beside(compass::SIZE));
    let top = if is_beside_panel || state.panels.are_hidden { MARGIN } else { MARGIN + BUTTON_ROW_HEIGHT };
    let column = area("messages", Align2::LEFT_TOP, vec2(left, top)).order(egui::Order::Foreground);
    column.show(context, |ui| {
        ui.set_max_width(room.clamp(60.0, 620.0));
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            let text = RichText::new("Drop a terrain, a texture, an error shader or a material");
            framed(ui, text.color(ACCENT).size(18.0));
        }
        if let Some(notice) = state.opening.preview_notice(&state.scene, renderer.stats.is_preview) {
            framed(ui, RichText::new(notice).color(AMBER));
        }
        // Each mode's card has its own button to end the mode, because in a narrow window the card covers the panel's
        // button for that mode.
        for (color, text, end) in modes(state) {
            if closable(ui, "End this", |ui| wrapped(ui, RichText::new(text).color(color))).0 {
                state.run(end);
            }
        }
        jobs(ui, state);
        if state.jobs.has(JobKind::Terrain) || state.jobs.has(JobKind::Texture) {
            let is_software = renderer.gpu.is_software();
            context.request_repaint_after(if is_software { SOFTWARE_PROGRESS_INTERVAL } else { PROGRESS_INTERVAL });
        }
        if renderer.is_slow_to_prepare() {
            framed(ui, if renderer.is_compiling() { "Compiling shaders…" } else { "Preparing the device…" }.into());
        }
        for error in errors {
            let (is_closed, text) = closable(ui, "Close", |ui| diagnostic::show(ui, &error));
            if is_closed {
                state.panels.closed_errors.insert(error);
            } else if text.clicked() {
                state.run(Command::GoToError);
            }
        }
        let (fill_option, mut wants_fill) = (format!("{FILL_HOLES} fills"), false);
        let can_reload = !state.jobs.has(JobKind::Texture) && !state.jobs.is_opening_terrain();
        state.notifications.shown.retain(|notification| {
            let color = match notification.severity {
                Severity::Info => ui.visuals().strong_text_color(),
                Severity::Warning => AMBER,
                Severity::Error => RED,
            };
            let text = RichText::new(&notification.text).color(color);
            // An informational message disappears by itself, so it needs no close button.
            let (is_closed, text) = match notification.severity {
                Severity::Info if notification.text.contains(&fill_option) => {
                    let offer = |ui: &mut Ui| {
                        (wrapped(ui, text), ui.add_enabled(can_reload, egui::Button::new("Fill now")).clicked())
                    };
                    let (text, is_accepted) = card_frame(ui.style()).show(ui, offer).inner;
                    wants_fill |= is_accepted;
                    (is_accepted, text)
                }
                Severity::Info => (false, framed(ui, text)),
                _ => closable(ui, "Close", |ui| wrapped(ui, text)),
            };
            !is_closed && !text.clicked()
        });
        if wants_fill {
            state.opening.fill_holes(&state.scene, &mut state.jobs);
        }
    });
}
