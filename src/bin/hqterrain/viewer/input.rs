//! Turns mouse, touch and keyboard input and dropped files into camera moves and commands.
//!
//! Events are handled one by one and in order, because a single slow frame can contain a whole drag.

use std::collections::HashSet;

use egui::{Context, CursorIcon, Event, InputState, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect};
use glam::{DVec2, DVec3};

use super::commands::Command;
use super::navigation::{DragMode, Ground, Navigator, Pose, Steering};
use super::platform::{FilePurpose, POINTS_PER_NOTCH};
use super::scene::Scene;
use super::state::ViewerState;
use super::ui;

/// The natural logarithm of the zoom factor for one notch of the wheel.
const LOG_ZOOM_PER_NOTCH: f64 = 0.22;
/// The maximum time by which one frame advances the camera's movement.
const MAX_FRAME_SECONDS: f32 = 0.25;

#[derive(Default)]
pub struct Input {
    pointer: Option<Pos2>,
    /// The mouse button that is dragging the camera.
    button: Option<PointerButton>,
    /// The held keys that were pressed without Ctrl or Alt. Only these steer, so that the S of Ctrl+S does not move the
    /// camera if Ctrl is released first.
    held: HashSet<Key>,
}

impl Input {
    pub fn handle(&mut self, context: &Context, state: &mut ViewerState) {
        let input = context.input(Clone::clone);
        let dropped: Vec<_> = input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect();
        state.open(FilePurpose::Any, dropped);

        // A finger also moves egui's pointer, so a press comes from a mouse only if the frame has no touch event.
        if input.events.iter().any(|event| matches!(event, Event::Touch { .. })) {
            state.panels.uses_touch = true;
        } else if input.pointer.any_pressed() {
            state.panels.uses_touch = false;
        }

        ui::editor::assign_keys(context, &mut state.panels);
        let has_keys = |state: &ViewerState| {
            !context.text_edit_focused() && !state.panels.editor_has_keys && state.panels.prompt.is_none()
        };
        if has_keys(state) {
            // Tab and the arrow keys belong to the viewer, so they must not move egui's focus through the panel.
            context.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        }
        for event in &input.events {
            if let Event::Key { key, pressed: true, repeat: false, modifiers, .. } = *event
                && has_keys(state)
                && !modifiers.command
                && !modifiers.alt
            {
                self.held.insert(key);
            }
            if let Some(command) = Command::of_event(event)
                && (has_keys(state) || matches!(command, Command::Quit | Command::Editor | Command::GoToError))
            {
                state.run(command);
            } else {
                self.handle_pointer(context, &input, event, state);
            }
        }
        // A key that was pressed and released within this frame still steers for this frame.
        let steering = steering(&self.held, input.modifiers.shift, state.view.navigator.is_flying);
        self.held.retain(|key| input.key_down(*key));
        let Some(ground) = state.scene.ground() else { return };
        let navigator = &mut state.view.navigator;
        self.handle_gesture(context, &input, navigator, &ground);
        let elapsed = f64::from(input.stable_dt.min(MAX_FRAME_SECONDS));
        let is_steered = navigator.advance(&ground, steering, elapsed);
        // The user takes the camera over from a path by moving it.
        if is_steered || navigator.drag_mode().is_some() {
            state.player.stop();
        }
        let is_moving = is_steered || state.player.is_playing();
        state.player.advance(&mut state.view, elapsed);
        let navigator = &mut state.view.navigator;
        if state.scene.is_plan {
            navigator.pose = Pose::looking_down(navigator.pose.eye, navigator.pose.fov);
        }
        if is_moving {
            context.request_repaint();
        }
        if let Some(drag_mode) = navigator.drag_mode() {
            context.set_cursor_icon(if drag_mode == DragMode::Pan { CursorIcon::Grabbing } else { CursorIcon::Move });
        }
        let screen_pos = self.pointer_on_terrain(context, input.viewport_rect());
        state.view.note_input(&ground, screen_pos, is_moving || input.pointer.any_down());
        state.recorder.record(&state.view, &state.scene, input.time);
        self.update_shader_inputs(context, &input, &mut state.scene);
    }

    /// Updates the time and the pointer position that the error shader can read. Both stop while LOD selection is
    /// frozen.
    fn update_shader_inputs(&self, context: &Context, input: &InputState, scene: &mut Scene) {
        if scene.settings.look.frozen.is_some() {
            return;
        }
        if let Some(seconds) = &mut scene.clock {
            *seconds = input.time as f32;
        }
        if let Some(at) = self.pointer.filter(|at| is_on_terrain(context, *at)) {
            scene.pointer = Some(((at - input.viewport_rect().min) * input.pixels_per_point).into());
        }
    }

    /// Returns the cursor's screen position (see `Pose`), or `None` if the cursor is over a panel or outside the
    /// window.
    fn pointer_on_terrain(&self, context: &Context, picture: Rect) -> Option<DVec2> {
        self.pointer.filter(|at| is_on_terrain(context, *at)).map(|at| to_screen_units(at - picture.center(), picture))
    }

    /// Moves the camera by any two-finger gesture: a pinch zooms, a twist turns, and moving both fingers up or down
    /// tilts.
    fn handle_gesture(&mut self, context: &Context, input: &InputState, navigator: &mut Navigator, ground: &Ground) {
        let (Some(touch), picture) = (input.multi_touch(), input.viewport_rect()) else { return };
        // The first finger started a drag before the second one touched the screen. That drag ends here.
        self.button = None;
        navigator.end_drag(DVec2::ZERO);
        if is_on_terrain(context, touch.start_pos) {
            let screen_pos = to_screen_units(touch.center_pos - picture.center(), picture);
            let rise = to_screen_units(touch.translation_delta, picture).y;
            navigator.twist(ground, screen_pos, touch.rotation_delta.into(), rise);
            if touch.zoom_delta.is_normal() && touch.zoom_delta != 1.0 {
                navigator.zoom(ground, screen_pos, touch.zoom_delta.ln().into());
            }
        }
    }

    fn handle_pointer(&mut self, context: &Context, input: &InputState, event: &Event, state: &mut ViewerState) {
        let Some(ground) = &state.scene.ground() else { return };
        let (navigator, picture) = (&mut state.view.navigator, input.viewport_rect());
        match *event {
            Event::PointerMoved(at) if input.multi_touch().is_some() => self.pointer = Some(at),
            Event::PointerMoved(at) => {
                self.pointer = Some(at);
                navigator.drag_to(ground, to_screen_units(at - picture.center(), picture));
            }
            Event::PointerGone => self.pointer = None,
            Event::PointerButton { pos, button, pressed: true, modifiers, .. } => {
                self.pointer = Some(pos);
                if let Some(screen_pos) = self.pointer_on_terrain(context, picture) {
                    self.button = Some(button);
                    let drag_mode = drag_mode_for(button, modifiers, navigator.is_flying);
                    navigator.begin_drag(
                        ground,
                        if state.scene.is_plan { DragMode::Pan } else { drag_mode },
                        screen_pos,
                    );
                }
            }
            Event::PointerButton { button, pressed: false, .. } if self.button == Some(button) => {
                self.button = None;
                navigator.end_drag(to_screen_units(input.pointer.velocity(), picture));
                if let Some(screen_pos) = self.pointer_on_terrain(context, picture)
                    && input.pointer.button_double_clicked(button)
                {
                    navigator.zoom(ground, screen_pos, if button == PointerButton::Primary { 1.0 } else { -1.0 });
                }
            }
            Event::WindowFocused(false) => {
                self.button = None;
                navigator.end_drag(DVec2::ZERO);
            }
            Event::MouseWheel { unit, delta, .. } => {
                let notches = f64::from(delta.y) / if unit == MouseWheelUnit::Point { POINTS_PER_NOTCH } else { 1.0 };
                match self.pointer_on_terrain(context, picture) {
                    Some(_) if navigator.is_flying => {
                        let (min, max) = Navigator::SPEEDS.into_inner();
                        navigator.speed = (navigator.speed * (LOG_ZOOM_PER_NOTCH * notches).exp()).clamp(min, max);
                    }
                    Some(screen_pos) => navigator.zoom(ground, screen_pos, LOG_ZOOM_PER_NOTCH * notches),
                    None => {}
                }
            }
            Event::Zoom(factor) if factor > 0.0 => {
                if let Some(screen_pos) = self.pointer_on_terrain(context, picture) {
                    navigator.zoom(ground, screen_pos, factor.ln().into());
                }
            }
            _ => {}
        }
    }
}

/// Returns whether a point of the window is over the picture rather than over a panel.
fn is_on_terrain(context: &Context, at: Pos2) -> bool {
    context.layer_id_at(at).is_none_or(|layer| layer.order == egui::Order::Background)
}

/// Converts an offset in egui's points to screen units, in which y is up and half the picture's height is 1.
fn to_screen_units(offset: egui::Vec2, picture: Rect) -> DVec2 {
    DVec2::new(offset.x.into(), (-offset.y).into()) * 2.0 / f64::from(picture.height())
}

fn drag_mode_for(button: PointerButton, modifiers: Modifiers, is_flying: bool) -> DragMode {
    match button {
        _ if is_flying => DragMode::Look,
        PointerButton::Primary if modifiers.is_none() => DragMode::Pan,
        _ => DragMode::Orbit,
    }
}

fn steering(held: &HashSet<Key>, has_shift: bool, is_flying: bool) -> Steering {
    let axis = |less, more| f64::from(i8::from(held.contains(&more)) - i8::from(held.contains(&less)));
    let letters = DVec3::new(axis(Key::A, Key::D), axis(Key::S, Key::W), axis(Key::Q, Key::E));
    let arrows = DVec2::new(axis(Key::ArrowLeft, Key::ArrowRight), axis(Key::ArrowDown, Key::ArrowUp));
    let boost = if has_shift { 4.0 } else { 1.0 };
    if is_flying || has_shift {
        Steering { thrust: boost * letters.normalize_or_zero(), turn: arrows }
    } else {
        Steering { thrust: (letters + arrows.extend(0.0)).normalize_or_zero(), turn: DVec2::ZERO }
    }
}
