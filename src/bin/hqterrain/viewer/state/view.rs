//! The user's view of the scene: the camera, the picture's size, the cursor, and the camera that LOD is frozen at.

use glam::{DVec2, DVec3};
use hqterrain::{Camera, Terrain};

use super::panels::Panels;
use crate::common::camera::{Viewpoint, plan_camera};
use crate::viewer::navigation::{Ground, Navigator, Pose};
use crate::viewer::notifications::Notifications;
use crate::viewer::scene::Scene;

/// The camera that LOD selection is frozen at, in the form that the `--frozen-*` flags take.
#[derive(Clone, Copy)]
pub struct FrozenView {
    pub eye_and_target: [[f64; 3]; 2],
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

pub struct View {
    pub navigator: Navigator,
    /// The pose that the command line or the link has given the camera.
    pub launch_pose: Option<Pose>,
    /// The picture's size, in pixels.
    size: [u32; 2],
    /// The number of pixels per egui point.
    scale_factor: f64,
    /// The eye and the target that the scene's `Look::frozen` was made from.
    frozen: Option<FrozenView>,
    /// The point on the ground under the cursor, in metres as drawn.
    cursor: Option<DVec3>,
    is_interacting: bool,
    initial_exaggeration: f32,
}

impl View {
    pub fn new(viewpoint: &Viewpoint) -> Self {
        Self {
            navigator: Navigator::new(Pose::look_at([[0.0; 3], [0.0, 1.0, 0.0]], viewpoint.fov)),
            launch_pose: None,
            size: viewpoint.size,
            scale_factor: 1.0,
            frozen: None,
            cursor: None,
            is_interacting: false,
            initial_exaggeration: 1.0,
        }
    }

    /// Returns the picture's size, in pixels.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn resize(&mut self, size: [u32; 2], scale_factor: f64) {
        (self.size, self.scale_factor) = (size, scale_factor);
    }

    /// Returns the number of pixels per egui point.
    pub fn scale_factor(&self) -> f32 {
        self.scale_factor as f32
    }

    /// Returns whether the camera is moving or a mouse button is down.
    pub fn is_interacting(&self) -> bool {
        self.is_interacting
    }

    /// Records a frame's input, once the camera has moved. `pointer` is the cursor's screen position (see `Pose`), or
    /// `None` if the cursor is not over the picture.
    pub fn note_input(&mut self, ground: &Ground, pointer: Option<DVec2>, is_interacting: bool) {
        let pose = self.navigator.pose;
        self.cursor = pointer.and_then(|screen_pos| ground.raycast(pose.eye, pose.ray(screen_pos)));
        self.is_interacting = is_interacting;
    }

    /// Returns the point on the ground under the cursor, in real metres, without the vertical exaggeration.
    pub fn cursor_in_meters(&self, scene: &Scene) -> Option<[f64; 3]> {
        let DVec3 { x, y, z } = self.cursor?;
        if scene.is_plan {
            return Some([x, y, scene.terrain()?.without_waiting().height_at(x, y).ok()??]);
        }
        Some([x, y, z / f64::from(scene.settings.exaggeration)])
    }

    /// Returns the eye and the point in the middle of the picture, or `None` if no terrain is open.
    pub fn eye_and_target(&self, scene: &Scene) -> Option<[[f64; 3]; 2]> {
        let (ground, pose) = (scene.ground()?, self.navigator.pose);
        if scene.is_plan {
            return Some([pose.eye.into(), (pose.eye - ground.altitude(pose.eye) * DVec3::Z).into()]);
        }
        let distance = self.navigator.focus(&ground).distance(pose.eye).max(ground.speed_scale(pose.eye));
        Some([pose.eye.into(), (pose.eye + distance * pose.forward()).into()])
    }

    /// Returns the current camera for a picture of `size` pixels, or `None` if no terrain is open.
    pub fn camera_of_size(&self, scene: &Scene, size: [u32; 2]) -> Option<hqterrain::Result<Camera>> {
        let pose = self.navigator.pose;
        if scene.is_plan {
            return Some(plan_camera(scene.terrain()?, &scene.settings, self.eye_and_target(scene)?, pose.fov, size));
        }
        // The target is at a fixed distance and not on the ground. The ground changes as pages arrive, and each change
        // would move the camera by a rounding error.
        let target = pose.eye + scene.ground()?.diagonal() * pose.forward();
        Some(Camera::look_at(pose.eye.into(), target.into(), pose.fov, size))
    }

    pub fn camera(&self, scene: &Scene) -> Option<Camera> {
        self.camera_of_size(scene, self.size)?.ok()
    }

    /// Switches between the plan view and perspective. The middle of the picture keeps its ground and its scale.
    pub fn toggle_plan(&mut self, scene: &mut Scene) {
        let Some(points) = self.eye_and_target(scene) else { return };
        scene.is_plan ^= true;
        if let Some(pose) = self.pose_above(points, scene) {
            self.navigator.jump_to(pose);
        }
    }

    /// Returns the pose that looks straight down at `target`, from as high above the ground as `eye` is far from it.
    fn pose_above(&self, [eye, target]: [[f64; 3]; 2], scene: &Scene) -> Option<Pose> {
        let (eye, target) = (DVec3::from(eye), DVec3::from(target));
        let rise = eye.distance(target) - scene.ground()?.altitude(target);
        Some(Pose::looking_down(target + rise * DVec3::Z, self.navigator.pose.fov))
    }

    /// Returns the pose that shows the whole terrain beside the main panel, or `None` if no terrain is open.
    pub fn overview(&self, scene: &Scene, panels: &Panels) -> Option<Pose> {
        self.pose_of([None; 2], scene, panels)
    }

    /// Returns the pose with this eye and target. If either is missing, it is taken from the terrain's overview.
    pub fn pose_of(&self, [eye, target]: [Option<[f64; 3]>; 2], scene: &Scene, panels: &Panels) -> Option<Pose> {
        let viewpoint = Viewpoint::new([eye, target], self.navigator.pose.fov, self.size);
        if scene.is_plan {
            return self
                .pose_above(viewpoint.plan_eye_and_target(scene.terrain()?, scene.settings.exaggeration).ok()?, scene);
        }
        let covered = (self.scale_factor * f64::from(panels.covered_width())) as u32;
        // The panel is ignored if it would cover half the window or more. In so narrow a window the panel starts
        // collapsed, and there would be too little room beside it.
        let covered = if 2 * covered < self.size[0] { covered } else { 0 };
        let points = viewpoint.eye_and_target_beside(scene.terrain()?, scene.settings.exaggeration, covered).ok()?;
        Some(Pose::look_at(points, viewpoint.fov))
    }

    pub fn frozen(&self) -> Option<FrozenView> {
        self.frozen
    }

    /// Freezes LOD selection at the current camera, or, if it is frozen, lets it follow the camera again.
    pub fn toggle_freeze(&mut self, scene: &mut Scene) {
        match (self.frozen, self.camera(scene), self.eye_and_target(scene)) {
            (None, Some(camera), Some(eye_and_target)) => {
                self.frozen = Some(FrozenView { eye_and_target, fov: self.navigator.pose.fov });
                scene.settings.look.frozen = Some(camera);
            }
            _ => self.unfreeze(scene),
        }
    }

    /// Freezes LOD selection at a viewpoint that the user has given as flags.
    pub fn freeze_at(&mut self, viewpoint: &Viewpoint, scene: &mut Scene) {
        let Some(terrain) = scene.terrain() else { return };
        let Ok(eye_and_target @ [eye, target]) = viewpoint.eye_and_target(terrain, scene.settings.exaggeration) else {
            return;
        };
        scene.settings.look.frozen = Camera::look_at(eye, target, viewpoint.fov, self.size).ok();
        self.frozen = scene.settings.look.frozen.map(|_| FrozenView { eye_and_target, fov: viewpoint.fov });
    }

    pub fn unfreeze(&mut self, scene: &mut Scene) {
        (self.frozen, scene.settings.look.frozen) = (None, None);
    }

    /// Returns the vertical exaggeration that the terrain was first shown with.
    pub fn initial_exaggeration(&self) -> f32 {
        self.initial_exaggeration
    }

    /// Sets the vertical exaggeration of a terrain that has just been opened. Without a `given` value, it is 1, unless
    /// the terrain has no scale and needs another value to look like a landscape. A note then tells the user.
    pub fn reset_exaggeration(&mut self, given: Option<f32>, scene: &mut Scene, notifications: &mut Notifications) {
        self.initial_exaggeration = given.unwrap_or(1.0);
        if given.is_none()
            && let Some((exaggeration, note)) = scene.terrain().and_then(|terrain| self.auto_exaggeration(terrain))
        {
            notifications.info(note);
            self.initial_exaggeration = exaggeration;
        }
        scene.settings.exaggeration = self.initial_exaggeration;
    }

    /// Returns an exaggeration that gives a terrain the proportions of a landscape, and a note about it for the user.
    /// Returns `None` if the terrain has a plausible scale of its own.
    pub fn auto_exaggeration(&self, terrain: &Terrain) -> Option<(f32, String)> {
        Viewpoint::new([None; 2], self.navigator.pose.fov, self.size).auto_exaggeration(terrain)
    }

    /// Changes the vertical exaggeration, and moves the eye so that the same ground stays in the middle of the picture.
    pub fn exaggerate(&mut self, exaggeration: f32, scene: &mut Scene) {
        let exaggeration = exaggeration.clamp(1e-6, 1e6);
        let factor = f64::from(exaggeration) / f64::from(scene.settings.exaggeration);
        let old_ground = scene.ground();
        scene.settings.exaggeration = exaggeration;
        let (Some(old_ground), Some(ground)) = (old_ground, scene.ground()) else { return };
        let (mut pose, [low, high]) = (self.navigator.pose, old_ground.height_range());
        pose.eye.z += self.navigator.focus(&old_ground).z.clamp(low, high) * (factor - 1.0);
        pose.eye = ground.clamp_above_floor(pose.eye);
        self.navigator.jump_to(pose);
    }
}
