//! Turns the mouse, the keys and dropped files into moves and commands.
//!
//! Events are taken one by one and in order, since a slow frame can hold a whole drag.

use std::collections::HashSet;

use egui::{Context, CursorIcon, Event, InputState, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect};
use glam::{DVec2, DVec3};

use super::commands::Command;
use super::files::Purpose;
use super::navigation::{Grip, Ground, Navigator, Steering};
use super::workspace::Workspace;

/// The logarithm of the zoom for a notch of the wheel, and the points of a touchpad that equal a notch.
const NOTCH: f64 = 0.22;
const POINTS_PER_NOTCH: f64 = 40.0;
/// The longest time that one frame moves the camera for, in seconds.
const MAX_STEP: f32 = 0.25;

#[derive(Default)]
pub struct Input {
    pointer: Option<Pos2>,
    /// The button that holds the camera.
    button: Option<PointerButton>,
    /// The keys that went down without Ctrl. The S of Ctrl+S must not steer when Ctrl comes up first.
    held: HashSet<Key>,
}

impl Input {
    pub fn handle(&mut self, context: &Context, workspace: &mut Workspace) {
        let input = context.input(Clone::clone);
        let dropped: Vec<_> = input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect();
        workspace.open(Purpose::Any, dropped);

        let has_keys = |workspace: &Workspace| !context.text_edit_focused() && workspace.panes.prompt.is_none();
        if has_keys(workspace) {
            // Tab and the arrows are the viewer's, so they must not walk through the panel.
            context.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        }
        for event in &input.events {
            if let Event::Key { key, pressed: true, repeat: false, modifiers, .. } = *event
                && has_keys(workspace)
                && !modifiers.command
                && !modifiers.alt
            {
                self.held.insert(key);
            }
            match Command::of_event(event).filter(|command| has_keys(workspace) || *command == Command::Quit) {
                Some(command) => workspace.run(command),
                None => {
                    if let Some(ground) = workspace.ground() {
                        self.point(context, &input, event, &mut workspace.navigator, &ground);
                    }
                }
            }
        }
        // A key that went down and up again within the frame still counts for it.
        let steering = steering(&self.held, input.modifiers.shift, workspace.navigator.is_flying);
        self.held.retain(|key| input.key_down(*key));
        let Some(ground) = workspace.ground() else { return };
        let navigator = &mut workspace.navigator;
        let is_moving = navigator.advance(&ground, steering, input.stable_dt.min(MAX_STEP).into());
        if is_moving {
            context.request_repaint();
        }
        workspace.is_handled = is_moving || input.pointer.any_down();
        if let Some(grip) = navigator.grip() {
            context.set_cursor_icon(if grip == Grip::Pan { CursorIcon::Grabbing } else { CursorIcon::Move });
        }
        let spot = self.free_spot(context, input.viewport_rect());
        workspace.cursor = spot.and_then(|spot| ground.hit(navigator.pose.eye, navigator.pose.ray(spot)));
        workspace.record(input.time);
    }

    /// The cursor's spot, unless it is on a panel or outside the window.
    fn free_spot(&self, context: &Context, picture: Rect) -> Option<DVec2> {
        let is_free = |at: &Pos2| context.layer_id_at(*at).is_none_or(|layer| layer.order == egui::Order::Background);
        self.pointer.filter(is_free).map(|at| in_spots(at - picture.center(), picture))
    }

    fn point(&mut self, context: &Context, input: &InputState, event: &Event, to: &mut Navigator, ground: &Ground) {
        let picture = input.viewport_rect();
        match *event {
            Event::PointerMoved(at) => {
                self.pointer = Some(at);
                to.drag_to(ground, in_spots(at - picture.center(), picture));
            }
            Event::PointerGone => self.pointer = None,
            Event::PointerButton { pos, button, pressed: true, modifiers, .. } => {
                self.pointer = Some(pos);
                if let Some(spot) = self.free_spot(context, picture) {
                    self.button = Some(button);
                    to.grab(ground, grip(button, modifiers, to.is_flying), spot);
                }
            }
            Event::PointerButton { button, pressed: false, .. } if self.button == Some(button) => {
                self.button = None;
                to.release(in_spots(input.pointer.velocity(), picture));
                if let Some(spot) = self.free_spot(context, picture)
                    && input.pointer.button_double_clicked(button)
                {
                    to.zoom(ground, spot, if button == PointerButton::Primary { 1.0 } else { -1.0 });
                }
            }
            Event::WindowFocused(false) => {
                self.button = None;
                to.release(DVec2::ZERO);
            }
            Event::MouseWheel { unit, delta, .. } => {
                let notches = f64::from(delta.y) / if unit == MouseWheelUnit::Point { POINTS_PER_NOTCH } else { 1.0 };
                match self.free_spot(context, picture) {
                    Some(_) if to.is_flying => {
                        let (least, most) = Navigator::SPEEDS.into_inner();
                        to.speed = (to.speed * (NOTCH * notches).exp()).clamp(least, most);
                    }
                    Some(spot) => to.zoom(ground, spot, NOTCH * notches),
                    None => {}
                }
            }
            Event::Zoom(factor) if factor > 0.0 => {
                self.free_spot(context, picture).into_iter().for_each(|at| to.zoom(ground, at, factor.ln().into()));
            }
            _ => {}
        }
    }
}

/// A line on the screen, in the units of spots.
fn in_spots(line: egui::Vec2, picture: Rect) -> DVec2 {
    DVec2::new(line.x.into(), (-line.y).into()) * 2.0 / f64::from(picture.height())
}

fn grip(button: PointerButton, modifiers: Modifiers, is_flying: bool) -> Grip {
    match button {
        _ if is_flying => Grip::Look,
        PointerButton::Primary if modifiers.is_none() => Grip::Pan,
        _ => Grip::Orbit,
    }
}

fn steering(held: &HashSet<Key>, has_shift: bool, is_flying: bool) -> Steering {
    let axis = |less, more| f64::from(i8::from(held.contains(&more)) - i8::from(held.contains(&less)));
    let letters = DVec3::new(axis(Key::A, Key::D), axis(Key::S, Key::W), axis(Key::Q, Key::E));
    let arrows = DVec2::new(axis(Key::ArrowLeft, Key::ArrowRight), axis(Key::ArrowDown, Key::ArrowUp));
    let haste = if has_shift { 4.0 } else { 1.0 };
    if is_flying || has_shift {
        Steering { thrust: haste * letters.normalize_or_zero(), turn: arrows }
    } else {
        Steering { thrust: (letters + arrows.extend(0.0)).normalize_or_zero(), turn: DVec2::ZERO }
    }
}
