//! The camera controller, which has a map mode and a fly mode. It does not depend on any window or input library.

mod ground;
mod pose;

use glam::{DVec2, DVec3};

pub use ground::{Ground, load_ground_under};
pub use pose::Pose;
use pose::{MAX_PITCH, wrap_angle};

/// The angle in radians that the camera orbits by for a drag across half the picture's height.
const ORBIT_RATE: f64 = 1.6;
/// The speed at which keys turn the camera, in radians per second.
const TURN_RATE: f64 = 1.2;
/// The time constant of a zoom's exponential easing. After this time, 1/e of the zoom remains.
const ZOOM_EASE_SECONDS: f64 = 0.07;
/// The time constant with which the camera's velocity follows the held keys.
const SPEED_EASE_SECONDS: f64 = 0.12;
/// The time constant with which the inertia after a pan dies away.
const INERTIA_EASE_SECONDS: f64 = 0.2;
/// The duration of an animated move to another pose.
const TRANSITION_SECONDS: f64 = 0.6;
/// The maximum distance from the camera to the terrain's centre, in diagonals of the terrain's bounding box. It applies
/// to a field of view of 90° or more, and grows for a narrower one.
const MAX_DISTANCE_DIAGONALS: f64 = 8.0;

/// The way in which a drag moves the camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DragMode {
    Pan,
    Orbit,
    Look,
}

/// The movement that the held keys ask for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Steering {
    /// The movement to the right, forward and up, where 1 is the usual speed.
    pub thrust: DVec3,
    /// The rate of turning to the right and up, from -1 to 1.
    pub turn: DVec2,
}

struct Drag {
    drag_mode: DragMode,
    /// The point on the ground that was under the cursor when the drag began.
    pivot: DVec3,
    /// The vector from the eye to the pivot when the drag began.
    to_pivot: DVec3,
    screen_pos: DVec2,
}

/// A camera move that continues without input. The `done` fields hold the move's progress, from 0 to 1.
enum Animation {
    /// A zoom towards a point. `remaining` is the logarithm of the factor by which the distance has yet to shrink.
    Zoom { toward: DVec3, remaining: f64 },
    /// The glide after a pan is released. `velocity` is in metres per second.
    Inertia { velocity: DVec3 },
    /// A straight move from one pose to another.
    Transition { from: Pose, to: Pose, done: f64 },
    /// An orbit around `pivot` by `angles`, right and up, in radians.
    Orbit { from: Pose, pivot: DVec3, angles: DVec2, done: f64 },
}

/// The camera's pose, and any drag, animation or velocity that is moving it.
pub struct Navigator {
    pub pose: Pose,
    pub is_flying: bool,
    /// The speed at which keys move the camera. At a speed of 1, the camera covers a distance equal to its altitude
    /// above the ground in one second.
    pub speed: f64,
    drag: Option<Drag>,
    animation: Option<Animation>,
    /// The thrust of the held keys (`Steering::thrust`), smoothed over time.
    velocity: DVec3,
}

impl Navigator {
    pub const SPEEDS: std::ops::RangeInclusive<f64> = 0.05..=20.0;

    pub fn new(pose: Pose) -> Self {
        Self { pose, is_flying: false, speed: 1.0, drag: None, animation: None, velocity: DVec3::ZERO }
    }

    /// Moves the camera to a pose at once, and stops all movement.
    pub fn jump_to(&mut self, pose: Pose) {
        *self = Self { is_flying: self.is_flying, speed: self.speed, ..Self::new(pose) };
    }

    /// Starts a smooth move to a pose.
    pub fn animate_to(&mut self, to: Pose) {
        self.animation = Some(Animation::Transition { from: self.pose, to, done: 0.0 });
    }

    /// Returns the focus, which is the point on or near the ground in the middle of the picture.
    pub fn focus(&self, ground: &Ground) -> DVec3 {
        ground.anchor(self.pose.eye, self.pose.forward())
    }

    /// Starts an orbit around the focus that ends facing north.
    pub fn face_north(&mut self, ground: &Ground) {
        self.animate_orbit(ground, DVec2::new(wrap_angle(-self.pose.heading), 0.0));
    }

    /// Starts an orbit around the focus to a top-down view, or from a top-down view back to an oblique view.
    pub fn toggle_top_view(&mut self, ground: &Ground) {
        let pitch = if self.pose.pitch < 0.05 - MAX_PITCH { -0.6 } else { -MAX_PITCH };
        self.animate_orbit(ground, DVec2::new(0.0, pitch - self.pose.pitch));
    }

    fn animate_orbit(&mut self, ground: &Ground, angles: DVec2) {
        self.animation = Some(Animation::Orbit { from: self.pose, pivot: self.focus(ground), angles, done: 0.0 });
    }

    /// Starts a drag at a screen position.
    pub fn begin_drag(&mut self, ground: &Ground, drag_mode: DragMode, screen_pos: DVec2) {
        let (eye, ray) = (self.pose.eye, self.pose.ray(screen_pos));
        let pivot = match drag_mode {
            DragMode::Pan => ground.anchor(eye, ray),
            DragMode::Orbit => ground.raycast(eye, ray).unwrap_or_else(|| self.focus(ground)),
            DragMode::Look => eye,
        };
        (self.drag, self.animation) = (Some(Drag { drag_mode, pivot, to_pivot: pivot - eye, screen_pos }), None);
    }

    pub fn drag_mode(&self) -> Option<DragMode> {
        self.drag.as_ref().map(|drag| drag.drag_mode)
    }

    /// Moves the camera to follow the cursor, if a drag is in progress.
    pub fn drag_to(&mut self, ground: &Ground, screen_pos: DVec2) {
        let Some(drag) = self.drag.as_mut().filter(|drag| drag.screen_pos != screen_pos) else { return };
        let from = std::mem::replace(&mut drag.screen_pos, screen_pos);
        let Drag { drag_mode, pivot, to_pivot, .. } = *drag;
        match drag_mode {
            DragMode::Pan => self.move_by(ground, self.pose.pan(to_pivot, [from, screen_pos])),
            DragMode::Orbit => self.orbit(ground, pivot, ORBIT_RATE * (screen_pos - from)),
            DragMode::Look => self.look(2.0 * self.pose.tan_half_fov().min(1.0) * (screen_pos - from)),
        }
    }

    /// Ends a drag. A pan that is released at `velocity`, in screen units per second, continues by inertia.
    pub fn end_drag(&mut self, velocity: DVec2) {
        const INSTANT: f64 = 0.01;
        if let Some(Drag { drag_mode: DragMode::Pan, to_pivot, screen_pos, .. }) = self.drag.take()
            && velocity.length() > 0.5
        {
            let offset = self.pose.pan(to_pivot, [screen_pos - INSTANT * velocity, screen_pos]);
            self.animation =
                Some(Animation::Inertia { velocity: (offset / INSTANT).clamp_length_max(3.0 * to_pivot.length()) });
        }
    }

    /// Starts to zoom towards the ground at a screen position, by a factor of e to the power of `amount`.
    pub fn zoom(&mut self, ground: &Ground, screen_pos: DVec2, amount: f64) {
        let earlier = if let Some(Animation::Zoom { remaining, .. }) = self.animation { remaining } else { 0.0 };
        let toward = ground.anchor(self.pose.eye, self.pose.ray(screen_pos));
        self.animation = Some(Animation::Zoom { toward, remaining: (earlier + amount).clamp(-5.0, 5.0) });
    }

    /// Orbits the ground at a screen position for a two-finger gesture. The ground turns by `clockwise` radians, and
    /// the camera tilts as it would for an upward drag of `rise` screen units.
    pub fn twist(&mut self, ground: &Ground, screen_pos: DVec2, clockwise: f64, rise: f64) {
        let angles = DVec2::new(-clockwise, ORBIT_RATE * rise);
        if angles != DVec2::ZERO {
            self.orbit(ground, ground.anchor(self.pose.eye, self.pose.ray(screen_pos)), angles);
        }
    }

    /// Advances the steering and any animation by `seconds`, and returns whether the camera is still moving.
    pub fn advance(&mut self, ground: &Ground, steering: Steering, seconds: f64) -> bool {
        let is_steered = steering != Steering::default();
        if is_steered && !matches!(self.animation, Some(Animation::Zoom { .. })) {
            self.animation = None;
        }
        self.animation = self.animation.take().and_then(|animation| self.animate(ground, animation, seconds));
        self.steer(ground, steering, seconds);
        let is_moving = is_steered || self.animation.is_some() || self.velocity != DVec3::ZERO;
        // The eye is kept above the ground even at rest, because the ground can rise when finer pages arrive. An eye at
        // rest is left alone over a preview, whose coarse heights fill narrow valleys and would lift the eye out of
        // them.
        if is_moving || !ground.is_preview {
            self.pose.eye = ground.clamp_above_floor(self.pose.eye);
        }
        is_moving
    }

    fn steer(&mut self, ground: &Ground, Steering { thrust, turn }: Steering, seconds: f64) {
        let angles = TURN_RATE * seconds * turn;
        match angles {
            DVec2::ZERO => {}
            _ if self.is_flying => self.look(angles),
            _ => self.orbit(ground, self.focus(ground), angles),
        }
        self.velocity = self.velocity.lerp(thrust, eased(seconds, SPEED_EASE_SECONDS));
        if thrust == DVec3::ZERO && self.velocity.length() < 0.02 {
            self.velocity = DVec3::ZERO;
            return;
        }
        let forward = if self.is_flying { self.pose.forward() } else { self.pose.horizontal_forward() };
        let direction = self.velocity.x * self.pose.right() + self.velocity.y * forward + self.velocity.z * DVec3::Z;
        // The offset is limited so that even a long frame never covers the whole distance to the ground.
        let offset = (direction * self.speed * seconds).clamp_length_max(0.7);
        self.move_by(ground, offset * ground.speed_scale(self.pose.eye));
    }

    /// Advances an animation, and returns it unless it has ended.
    fn animate(&mut self, ground: &Ground, animation: Animation, seconds: f64) -> Option<Animation> {
        let advanced = |done: f64| (done + seconds / TRANSITION_SECONDS).min(1.0);
        let smoothstep = |done: f64| done * done * (3.0 - 2.0 * done);
        match animation {
            Animation::Zoom { toward, remaining } => {
                let amount =
                    if remaining.abs() < 0.005 { remaining } else { remaining * eased(seconds, ZOOM_EASE_SECONDS) };
                let to_pivot = toward - self.pose.eye;
                let room = (to_pivot.length() - 2.0 * ground.clearance()).max(0.0);
                self.move_by(ground, to_pivot.normalize_or_zero() * (to_pivot.length() * eased(amount, 1.0)).min(room));
                (amount != remaining).then_some(Animation::Zoom { toward, remaining: remaining - amount })
            }
            Animation::Inertia { velocity } => {
                let lost = velocity * eased(seconds, INERTIA_EASE_SECONDS);
                self.move_by(ground, lost * INERTIA_EASE_SECONDS);
                let velocity = velocity - lost;
                (velocity.length() > 0.02 * ground.speed_scale(self.pose.eye))
                    .then_some(Animation::Inertia { velocity })
            }
            Animation::Transition { from, to, done } => {
                let done = advanced(done);
                self.pose = if done < 1.0 { from.lerp(&to, smoothstep(done)) } else { to };
                (done < 1.0).then_some(Animation::Transition { from, to, done })
            }
            Animation::Orbit { from, pivot, angles, done } => {
                let done = advanced(done);
                self.move_to(ground, from.turned_about(pivot, angles * smoothstep(done)));
                (done < 1.0).then_some(Animation::Orbit { from, pivot, angles, done })
            }
        }
    }

    fn look(&mut self, angles: DVec2) {
        self.pose = self.pose.turned_about(self.pose.eye, angles);
    }

    /// Orbits `pivot` by `angles`. The tilt is reduced if the eye would come too near the ground, because lifting the
    /// eye instead would move the pivot in the picture.
    fn orbit(&mut self, ground: &Ground, pivot: DVec3, angles: DVec2) {
        let tilted = |part: f64| self.pose.turned_about(pivot, angles * DVec2::new(1.0, part));
        let is_clear = |pose: &Pose| angles.y < 0.0 || ground.altitude(pose.eye) >= 0.02 * pose.eye.distance(pivot);
        let pose = [1.0, 0.75, 0.5, 0.25].map(tilted).into_iter().find(is_clear).unwrap_or(tilted(0.0));
        self.move_to(ground, pose);
    }

    fn move_to(&mut self, ground: &Ground, pose: Pose) {
        self.pose = Pose { eye: self.pose.eye, ..pose };
        self.move_by(ground, pose.eye - self.pose.eye);
    }

    /// Moves the eye by `offset`, but neither into the ground nor so far away that the terrain is lost from sight.
    fn move_by(&mut self, ground: &Ground, offset: DVec3) {
        let (center, eye) = (ground.center(), self.pose.eye + offset);
        let max_distance = (MAX_DISTANCE_DIAGONALS * ground.diagonal() / self.pose.tan_half_fov().min(1.0))
            .max(self.pose.eye.distance(center));
        let excess = (eye.distance(center) - max_distance).max(0.0);
        self.pose.eye = ground.clamp_above_floor(eye - (eye - center).normalize_or_zero() * excess);
    }
}

/// Returns the fraction of an exponential approach that is covered in `time`.
fn eased(time: f64, time_constant: f64) -> f64 {
    1.0 - (-time / time_constant).exp()
}

#[cfg(test)]
mod tests;
