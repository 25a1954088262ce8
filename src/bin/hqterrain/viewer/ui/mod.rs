//! The egui panels and overlays, which float over the picture.

mod compass;
mod diagnostic;
pub mod editor;
mod help;
mod layers;
mod legend;
mod look;
pub mod mesh;
mod messages;
mod panel;
mod profile;
mod prompt;
mod shader_controls;
mod status;
mod terrain;
mod widgets;

use egui::{Color32, Context, Painter, Rect, TextureId, Ui, pos2};
pub use messages::persistent_errors;

use super::platform;
use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;

/// The space between a card and the window's edge, in points.
const MARGIN: f32 = 10.0;
const ACCENT: Color32 = Color32::from_rgb(0x5c, 0xb8, 0xe6);
const AMBER: Color32 = Color32::from_rgb(0xf2, 0xb1, 0x4c);
const RED: Color32 = Color32::from_rgb(0xff, 0x80, 0x78);

/// Creates an egui context with the viewer's style.
pub fn context() -> Context {
    let context = Context::default();
    context.set_os(platform::operating_system());
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.interaction.selectable_labels = false;
        style.spacing.item_spacing.y = 5.0;
        style.spacing.slider_width = 122.0;
        style.spacing.interact_size.x = 52.0;
        let visuals = &mut style.visuals;
        visuals.window_fill = Color32::from_rgb(24, 27, 32);
        visuals.window_stroke.color = Color32::from_white_alpha(24);
        visuals.slider_trailing_fill = true;
        visuals.indent_has_left_vline = false;
        visuals.text_cursor.blink = false;
        visuals.selection.bg_fill = Color32::from_rgb(0x24, 0x68, 0x8c);
        visuals.selection.stroke.color = Color32::WHITE;
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
        visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(225);
        visuals.widgets.inactive.bg_fill = Color32::from_rgb(56, 62, 72);
        visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(46, 51, 60);
    });
    context
}

/// Lays out the picture and all the panels and overlays on top of it.
pub fn show(root: &mut Ui, state: &mut ViewerState, renderer: &SceneRenderer, picture: TextureId) {
    let context = &root.ctx().clone();
    let window = context.viewport_rect();
    root.painter().image(picture, window, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
    annotate(root.painter(), state);
    if !state.panels.are_hidden {
        panel::show(context, state);
        status::show(context, state, renderer);
        compass::show(context, state);
        legend::show(context, &state.scene);
    } else if state.panels.uses_touch || context.input(egui::InputState::has_touch_screen) {
        panel::show_unhide_button(context, state);
    }
    if state.scene.is_animated() || state.player.is_playing() {
        context.request_repaint();
    }
    if state.panels.profile {
        profile::show(context, state, renderer);
    }
    editor::show(context, state);
    messages::show(context, state, renderer);
    help::show(context, &mut state.panels);
    prompt::show(context, state);
    // Only a text field may keep the focus, because a focused button would treat Space as a click.
    if let Some(focused) = context.memory(|memory| memory.focused()).filter(|_| !context.text_edit_focused()) {
        context.memory_mut(|memory| memory.surrender_focus(focused));
    }
}

/// Draws the labels over the picture, and asks for another frame while any of them is fading.
fn annotate(painter: &Painter, ViewerState { scene, view, panels, annotator, .. }: &mut ViewerState) {
    let (context, Some(camera)) = (painter.ctx(), view.camera(scene)) else { return };
    let window = context.viewport_rect();
    let free = window.with_min_x(panels.covered_width()).with_max_y(window.bottom() - status::HEIGHT - MARGIN);
    let elapsed = context.input(|input| input.stable_dt).clamp(1e-3, 0.25);
    if annotator.paint(painter, scene, &camera, (!panels.are_hidden).then_some(free), elapsed) {
        context.request_repaint();
    }
}
