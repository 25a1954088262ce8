//! What is going on and what went wrong, at the top of the picture.

use std::time::Duration;

use egui::{Align, Align2, Color32, Context, Label, Layout, ProgressBar, RichText, Sense, Ui, vec2};

use super::widgets::{area, card_frame, rounded};
use super::{ACCENT, AMBER, MARGIN, RED, compass, panel, profile};
use crate::viewer::jobs::Kind;
use crate::viewer::notices::Tone;
use crate::viewer::stage::Stage;
use crate::viewer::workspace::Workspace;

/// How often progress is shown anew.
const PROGRESS_STEP: Duration = Duration::from_millis(150);
/// With fewer points than this beside the profile, messages cover it.
const MIN_WIDTH: f32 = 150.0;

/// The faults that last until their cause is gone.
pub fn troubles(workspace: &Workspace, stage: &Stage) -> Vec<String> {
    let file = workspace.shader_file.as_ref();
    let mistake = file.and_then(|file| file.mistake.as_ref());
    let unwatched = file.and_then(|file| file.watcher.as_ref().err());
    let shortfall = stage.figures.report.as_ref().and_then(|report| report.shortfall);
    let troubles = [
        mistake.map(|mistake| format!("{}\nThe last good shader stays.", mistake.trim_end())),
        unwatched.map(|error| format!("Saving the shader will not reload it: {error}")),
        shortfall
            .filter(|cause| *cause == hqterrain::Shortfall::LoopLimit)
            .map(|cause| format!("The mesh is coarse: {cause}.")),
        stage.figures.paging.error.as_ref().map(|error| format!("{error}\nThat region stays coarse.")),
    ];
    troubles.into_iter().flatten().collect()
}

/// The modes that are easy to forget.
fn modes(workspace: &Workspace) -> impl Iterator<Item = (Color32, String)> {
    let is_frozen = workspace.scene.drawn_settings().look.frozen.is_some();
    let (navigator, recording) = (&workspace.navigator, workspace.recording.as_ref());
    let modes = [
        navigator.is_flying.then(|| {
            (
                ACCENT,
                format!("Flying at {}×: W A S D, drag to look, wheel for speed. F ends it", rounded(navigator.speed)),
            )
        }),
        is_frozen.then(|| (ACCENT, "The mesh is frozen: zoom out to see it. Space thaws it".into())),
        recording.map(|recording| (RED, format!("Recording: {:.1} s. Ctrl+R saves it", recording.seconds()))),
    ];
    modes.into_iter().flatten().filter(|_| !workspace.panes.is_bare)
}

fn framed(ui: &mut Ui, text: RichText) -> egui::Response {
    let fill = |ui: &mut Ui| {
        ui.with_layout(Layout::top_down(Align::Min), |ui| ui.add(Label::new(text).wrap().sense(Sense::CLICK)))
    };
    card_frame(ui.style()).show(ui, fill).inner.inner
}

pub fn show(context: &Context, workspace: &mut Workspace, stage: &Stage) {
    let window = context.viewport_rect().width();
    let is_beside_panel = !workspace.panes.is_bare && window > 2.2 * panel::WIDTH;
    let left = if is_beside_panel { panel::WIDTH + 2.0 * MARGIN + 20.0 } else { MARGIN };
    let beside = |width: f32| window - left - width - 2.0 * MARGIN;
    // A shader's mistake has a line of source, which cannot be read in a narrow column.
    let troubles = troubles(workspace, stage);
    let least = if troubles.is_empty() { MIN_WIDTH } else { 3.0 * MIN_WIDTH };
    let beside_profile = Some(beside(profile::WIDTH + 20.0)).filter(|room| workspace.panes.profile && *room > least);
    let room = beside_profile.unwrap_or(beside(compass::SIZE));
    let place = area("messages", Align2::LEFT_TOP, vec2(left, MARGIN)).order(egui::Order::Foreground);
    place.show(context, |ui| {
        ui.set_max_width(room.clamp(60.0, 620.0));
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            framed(ui, RichText::new("Drop a terrain, a texture or an error shader").color(ACCENT).size(18.0));
        }
        modes(workspace).for_each(|(color, text)| _ = framed(ui, RichText::new(text).color(color)));
        for job in workspace.jobs.running().iter().filter(|job| job.kind != Kind::Dialog) {
            let Some((stage, done)) = job.progress() else {
                framed(ui, format!("{}…", job.label).into());
                continue;
            };
            card_frame(ui.style()).show(ui, |ui| {
                ui.label(format!("{}: {stage}", job.label));
                ui.add(ProgressBar::new(done).desired_width(260.0).desired_height(6.0));
            });
        }
        if workspace.jobs.has(Kind::Terrain) {
            context.request_repaint_after(PROGRESS_STEP);
        }
        if stage.is_slow_to_fit() {
            framed(ui, "Preparing the device…".into());
        }
        for trouble in troubles {
            framed(ui, RichText::new(trouble).color(RED).monospace());
        }
        workspace.notices.shown.retain(|notice| {
            let color = match notice.tone {
                Tone::Plain => ui.visuals().strong_text_color(),
                Tone::Warning => AMBER,
                Tone::Error => RED,
            };
            !framed(ui, RichText::new(&notice.text).color(color))
                .on_hover_text("Click, or press Esc, to close")
                .clicked()
        });
    });
}
