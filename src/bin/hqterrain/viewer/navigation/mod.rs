//! Moves the camera: like a map, or in flight. It knows nothing of windows.

mod ground;
mod pose;

use glam::{DVec2, DVec3};

pub use ground::Ground;
pub use pose::Pose;
use pose::{STEEPEST, shorter_turn};

/// Radians of orbit for a drag across half the picture's height.
const ORBIT_RATE: f64 = 1.6;
/// Radians a second, for turning by key.
const TURN_RATE: f64 = 1.2;
/// The seconds in which a zoom, a change of speed and a thrown map have all but 1/e behind them.
const ZOOM_EASE: f64 = 0.07;
const SPEED_EASE: f64 = 0.12;
const GLIDE_EASE: f64 = 0.2;
const TRIP_SECONDS: f64 = 0.6;
/// How far the camera can back away, in sizes of the terrain, at a field of view of 90°.
const FURTHEST: f64 = 8.0;

/// What a drag does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grip {
    Pan,
    Orbit,
    Look,
}

/// What the keys that are held ask for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Steering {
    /// Right, forward and up, where 1 is the usual speed.
    pub thrust: DVec3,
    /// Right and up.
    pub turn: DVec2,
}

struct Drag {
    grip: Grip,
    /// The ground that was under the cursor, and the line to it from the eye.
    pivot: DVec3,
    line: DVec3,
    spot: DVec2,
}

/// A move that plays by itself.
enum Motion {
    /// `left` is the logarithm of the factor by which the distance has yet to shrink.
    Zoom {
        toward: DVec3,
        left: f64,
    },
    Glide {
        velocity: DVec3,
    },
    Trip {
        from: Pose,
        to: Pose,
        done: f64,
    },
    Swing {
        from: Pose,
        pivot: DVec3,
        angles: DVec2,
        done: f64,
    },
}

/// The camera, and all that is moving it.
pub struct Navigator {
    pub pose: Pose,
    pub is_flying: bool,
    /// Heights above the ground a second.
    pub speed: f64,
    drag: Option<Drag>,
    motion: Option<Motion>,
    /// The thrust, eased.
    velocity: DVec3,
}

impl Navigator {
    pub const SPEEDS: std::ops::RangeInclusive<f64> = 0.05..=20.0;

    pub fn new(pose: Pose) -> Self {
        Self { pose, is_flying: false, speed: 1.0, drag: None, motion: None, velocity: DVec3::ZERO }
    }

    /// Goes to a pose at once, and stops.
    pub fn jump(&mut self, pose: Pose) {
        *self = Self { is_flying: self.is_flying, speed: self.speed, ..Self::new(pose) };
    }

    /// Goes to a pose smoothly.
    pub fn travel(&mut self, to: Pose) {
        self.motion = Some(Motion::Trip { from: self.pose, to, done: 0.0 });
    }

    /// The point in the middle of the picture.
    pub fn focus(&self, ground: &Ground) -> DVec3 {
        ground.handle(self.pose.eye, self.pose.forward())
    }

    /// Swings about the focus until north is ahead.
    pub fn face_north(&mut self, ground: &Ground) {
        self.swing(ground, DVec2::new(shorter_turn(-self.pose.heading), 0.0));
    }

    /// Swings about the focus to look straight down, or from there back to a slant.
    pub fn toggle_top_view(&mut self, ground: &Ground) {
        let pitch = if self.pose.pitch < 0.05 - STEEPEST { -0.6 } else { -STEEPEST };
        self.swing(ground, DVec2::new(0.0, pitch - self.pose.pitch));
    }

    fn swing(&mut self, ground: &Ground, angles: DVec2) {
        self.motion = Some(Motion::Swing { from: self.pose, pivot: self.focus(ground), angles, done: 0.0 });
    }

    /// Starts a drag at a spot.
    pub fn grab(&mut self, ground: &Ground, grip: Grip, spot: DVec2) {
        let (eye, ray) = (self.pose.eye, self.pose.ray(spot));
        let pivot = match grip {
            Grip::Pan => ground.handle(eye, ray),
            Grip::Orbit => ground.hit(eye, ray).unwrap_or_else(|| self.focus(ground)),
            Grip::Look => eye,
        };
        (self.drag, self.motion) = (Some(Drag { grip, pivot, line: pivot - eye, spot }), None);
    }

    pub fn grip(&self) -> Option<Grip> {
        self.drag.as_ref().map(|drag| drag.grip)
    }

    /// Follows the cursor, if a drag is going on.
    pub fn drag_to(&mut self, ground: &Ground, spot: DVec2) {
        let Some(drag) = self.drag.as_mut().filter(|drag| drag.spot != spot) else { return };
        let from = std::mem::replace(&mut drag.spot, spot);
        let Drag { grip, pivot, line, .. } = *drag;
        match grip {
            Grip::Pan => self.move_by(ground, self.pose.pan(line, [from, spot])),
            Grip::Orbit => self.orbit(ground, pivot, ORBIT_RATE * (spot - from)),
            Grip::Look => self.look(2.0 * self.pose.spread().min(1.0) * (spot - from)),
        }
    }

    /// Ends a drag. A map that is let go at `velocity`, in spots a second, glides on.
    pub fn release(&mut self, velocity: DVec2) {
        const INSTANT: f64 = 0.01;
        if let Some(Drag { grip: Grip::Pan, line, spot, .. }) = self.drag.take().filter(|_| velocity.length() > 0.5) {
            let step = self.pose.pan(line, [spot - INSTANT * velocity, spot]);
            self.motion = Some(Motion::Glide { velocity: (step / INSTANT).clamp_length_max(3.0 * line.length()) });
        }
    }

    /// Comes nearer to the ground at a spot, by a factor of e to the `amount`.
    pub fn zoom(&mut self, ground: &Ground, spot: DVec2, amount: f64) {
        let earlier = if let Some(Motion::Zoom { left, .. }) = self.motion { left } else { 0.0 };
        let toward = ground.handle(self.pose.eye, self.pose.ray(spot));
        self.motion = Some(Motion::Zoom { toward, left: (earlier + amount).clamp(-5.0, 5.0) });
    }

    /// Lets `seconds` pass, and says whether the camera is still on the move.
    pub fn advance(&mut self, ground: &Ground, steering: Steering, seconds: f64) -> bool {
        let is_steered = steering != Steering::default();
        if is_steered && !matches!(self.motion, Some(Motion::Zoom { .. })) {
            self.motion = None;
        }
        self.motion = self.motion.take().and_then(|motion| self.play(ground, motion, seconds));
        self.steer(ground, steering, seconds);
        // Also when still: finer pages can raise the ground.
        self.pose.eye = ground.lift(self.pose.eye);
        is_steered || self.motion.is_some() || self.velocity != DVec3::ZERO
    }

    fn steer(&mut self, ground: &Ground, Steering { thrust, turn }: Steering, seconds: f64) {
        let angles = TURN_RATE * seconds * turn;
        match angles {
            DVec2::ZERO => {}
            _ if self.is_flying => self.look(angles),
            _ => self.orbit(ground, self.focus(ground), angles),
        }
        self.velocity = self.velocity.lerp(thrust, eased(seconds, SPEED_EASE));
        if thrust == DVec3::ZERO && self.velocity.length() < 0.02 {
            self.velocity = DVec3::ZERO;
            return;
        }
        let forward = if self.is_flying { self.pose.forward() } else { self.pose.ahead() };
        let direction = self.velocity.x * self.pose.right() + self.velocity.y * forward + self.velocity.z * DVec3::Z;
        // However long the frame, a step never covers the whole way to the ground.
        let step = (direction * self.speed * seconds).clamp_length_max(0.7);
        self.move_by(ground, step * ground.pace(self.pose.eye));
    }

    /// Plays a motion on, and gives what is left of it.
    fn play(&mut self, ground: &Ground, motion: Motion, seconds: f64) -> Option<Motion> {
        let later = |done: f64| (done + seconds / TRIP_SECONDS).min(1.0);
        let smooth = |done: f64| done * done * (3.0 - 2.0 * done);
        match motion {
            Motion::Zoom { toward, left } => {
                let step = if left.abs() < 0.005 { left } else { left * eased(seconds, ZOOM_EASE) };
                let line = toward - self.pose.eye;
                let room = (line.length() - 2.0 * ground.clearance()).max(0.0);
                self.move_by(ground, line.normalize_or_zero() * (line.length() * eased(step, 1.0)).min(room));
                (step != left).then_some(Motion::Zoom { toward, left: left - step })
            }
            Motion::Glide { velocity } => {
                let lost = velocity * eased(seconds, GLIDE_EASE);
                self.move_by(ground, lost * GLIDE_EASE);
                let velocity = velocity - lost;
                (velocity.length() > 0.02 * ground.pace(self.pose.eye)).then_some(Motion::Glide { velocity })
            }
            Motion::Trip { from, to, done } => {
                let done = later(done);
                self.pose = if done < 1.0 { from.towards(&to, smooth(done)) } else { to };
                (done < 1.0).then_some(Motion::Trip { from, to, done })
            }
            Motion::Swing { from, pivot, angles, done } => {
                let done = later(done);
                self.move_to(ground, from.turned_about(pivot, angles * smooth(done)));
                (done < 1.0).then_some(Motion::Swing { from, pivot, angles, done })
            }
        }
    }

    fn look(&mut self, angles: DVec2) {
        self.pose = self.pose.turned_about(self.pose.eye, angles);
    }

    /// Tilts only as far as the ground lets it, so that the pivot stays where it is in the picture.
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

    /// Moves the eye, but not into the ground, nor so far that the terrain is lost from sight.
    fn move_by(&mut self, ground: &Ground, step: DVec3) {
        let (middle, eye) = (ground.middle(), self.pose.eye + step);
        let furthest = (FURTHEST * ground.size() / self.pose.spread().min(1.0)).max(self.pose.eye.distance(middle));
        let excess = (eye.distance(middle) - furthest).max(0.0);
        self.pose.eye = ground.lift(eye - (eye - middle).normalize_or_zero() * excess);
    }
}

/// The part of an exponential approach that is covered in `time`.
fn eased(time: f64, ease: f64) -> f64 {
    1.0 - (-time / ease).exp()
}

#[cfg(test)]
mod tests;
