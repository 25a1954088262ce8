//! Modes, progress, errors and notifications, at the top of the picture.

use std::time::Duration;

use egui::{Align, Align2, Color32, Context, Label, Layout, ProgressBar, RichText, Sense, Ui, vec2};

use super::widgets::{area, card_frame, rounded};
use super::{ACCENT, AMBER, MARGIN, RED, compass, diagnostic, editor, panel, profile};
use crate::common::device::TEXTURE_DOES_NOT_FIT;
use crate::common::{IS_WEB, with_flags};
use crate::viewer::jobs::{JobKind, JobProgress};
use crate::viewer::notifications::Severity;
use crate::viewer::scene_renderer::SceneRenderer;
use crate::viewer::state::ViewerState;

/// How often the progress bar is redrawn.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(150);
/// The same on a software adapter, where redrawing takes the cores from the work itself.
const SOFTWARE_PROGRESS_INTERVAL: Duration = Duration::from_millis(600);
/// With fewer points than this beside the profile, messages cover it.
const MIN_WIDTH: f32 = 150.0;
/// In a narrow window, messages cover the panel, but for this many points at its top.
const BUTTON_ROW_HEIGHT: f32 = 38.0;

/// The errors that show until their cause is gone.
pub fn persistent_errors(state: &ViewerState, renderer: &SceneRenderer) -> Vec<String> {
    state.editors.iter().flat_map(editor::errors).chain(other_errors(state, renderer)).collect()
}

/// The lasting errors that are not about one of the editor's texts.
fn other_errors(state: &ViewerState, renderer: &SceneRenderer) -> Vec<String> {
    let unwatched =
        state.editors.iter().find_map(|it| Some((it.kind.noun(), it.file.as_ref()?.watcher.as_ref().err()?)));
    let shortfall = renderer.stats.report.as_ref().and_then(|report| report.shortfall);
    let is_textured = state.scene.settings.look.coloring == hqterrain::Coloring::Texture;
    let errors = [
        unwatched.map(|(noun, error)| format!("Saving the {noun} will not reload it: {error}")),
        shortfall
            .filter(|cause| *cause == hqterrain::Shortfall::LoopLimit)
            .map(|cause| format!("The mesh is coarse: {cause}.")),
        renderer.stats.paging_error().map(|error| format!("{error}\nThat region stays coarse.")),
        (is_textured && renderer.stats.texture_paging.as_ref().is_some_and(|paging| paging.is_too_small))
            .then(|| format!("The texture is blurred: {TEXTURE_DOES_NOT_FIT}.")),
    ];
    errors.into_iter().flatten().map(with_flags).collect()
}

/// Reminders of the modes that are easy to forget, each with its colour.
fn modes(state: &ViewerState) -> impl Iterator<Item = (Color32, String)> {
    let is_frozen = state.scene.drawn_settings().look.frozen.is_some();
    let (navigator, recording) = (&state.navigator, state.recording.as_ref());
    let stop = if IS_WEB { "The same button" } else { "Ctrl+R" };
    let modes = [
        navigator.is_flying.then(|| {
            (
                ACCENT,
                format!("Flying at {}×: W A S D, drag to look, wheel for speed. F ends it", rounded(navigator.speed)),
            )
        }),
        is_frozen.then(|| (ACCENT, "LOD is frozen: zoom out to see the mesh. Space unfreezes it".into())),
        recording.map(|recording| (RED, format!("Recording: {:.1} s. {stop} saves it", recording.seconds()))),
    ];
    modes.into_iter().flatten().filter(|_| !state.panels.are_hidden)
}

fn framed(ui: &mut Ui, text: RichText) -> egui::Response {
    let fill = |ui: &mut Ui| {
        ui.with_layout(Layout::top_down(Align::Min), |ui| ui.add(Label::new(text).wrap().sense(Sense::CLICK)))
    };
    card_frame(ui.style()).show(ui, fill).inner.inner
}

pub fn show(context: &Context, state: &mut ViewerState, renderer: &SceneRenderer) {
    let window = context.viewport_rect().width();
    let panel_edge = panel::WIDTH + 2.0 * MARGIN + 20.0;
    // Messages cover the main panel rather than the text that is being typed.
    let editor_edge = editor::rect(context, &state.panels).map(|pane| pane.left());
    let leaves_editor_free = editor_edge.is_none_or(|edge| edge - panel_edge - 3.0 * MARGIN > MIN_WIDTH);
    let is_beside_panel = !state.panels.are_hidden && window > 2.2 * panel::WIDTH && leaves_editor_free;
    let left = if is_beside_panel { panel_edge } else { MARGIN };
    let beside = |width: f32| window - left - width - 2.0 * MARGIN;
    // A shader's diagnostic quotes a line of source, which cannot be read in a narrow column.
    let errors = if state.panels.editor { other_errors(state, renderer) } else { persistent_errors(state, renderer) };
    let min_width = if errors.is_empty() { MIN_WIDTH } else { 3.0 * MIN_WIDTH };
    let beside_profile = Some(beside(profile::WIDTH + 20.0)).filter(|room| state.panels.profile && *room > min_width);
    let beside_editor = editor_edge.map(|edge| edge - left - 3.0 * MARGIN);
    let room = beside_editor.filter(|room| *room > MIN_WIDTH).or(beside_profile).unwrap_or(beside(compass::SIZE));
    let top = if is_beside_panel || state.panels.are_hidden { MARGIN } else { MARGIN + BUTTON_ROW_HEIGHT };
    let column = area("messages", Align2::LEFT_TOP, vec2(left, top)).order(egui::Order::Foreground);
    column.show(context, |ui| {
        ui.set_max_width(room.clamp(60.0, 620.0));
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            framed(
                ui,
                RichText::new("Drop a terrain, a texture, an error shader or a material").color(ACCENT).size(18.0),
            );
        }
        if let Some(notice) = state.preview_notice(renderer) {
            framed(ui, RichText::new(notice).color(AMBER));
        }
        modes(state).for_each(|(color, text)| _ = framed(ui, RichText::new(text).color(color)));
        for job in state.jobs.running().iter().filter(|job| job.kind != JobKind::Dialog) {
            let Some(JobProgress { step, fraction }) = job.progress() else {
                framed(ui, format!("{}…", job.label).into());
                continue;
            };
            card_frame(ui.style()).show(ui, |ui| {
                ui.label(format!("{}: {step}", job.label));
                ui.add(ProgressBar::new(fraction).desired_width(260.0).desired_height(6.0));
            });
        }
        if state.jobs.has(JobKind::Terrain) || state.jobs.has(JobKind::Texture) {
            let is_software = renderer.gpu().is_software();
            context.request_repaint_after(if is_software { SOFTWARE_PROGRESS_INTERVAL } else { PROGRESS_INTERVAL });
        }
        if renderer.is_slow_to_prepare() {
            framed(ui, if renderer.is_compiling() { "Compiling shaders…" } else { "Preparing the device…" }.into());
        }
        for error in errors {
            if card_frame(ui.style()).show(ui, |ui| diagnostic::show(ui, &error)).inner.clicked() {
                state.go_to_error();
            }
        }
        state.notifications.shown.retain(|notification| {
            let color = match notification.severity {
                Severity::Info => ui.visuals().strong_text_color(),
                Severity::Warning => AMBER,
                Severity::Error => RED,
            };
            !framed(ui, RichText::new(&notification.text).color(color))
                .on_hover_text("Click, or press Esc, to close")
                .clicked()
        });
    });
}
