//! All that the user has opened and set. It needs no device, and so outlives one.

use std::collections::HashSet;
use std::path::PathBuf;

use glam::DVec3;
use hqterrain::{Camera, Coloring, ErrorShader, Settings};

use super::files::{Recording, ShaderFile};
use super::jobs::{Jobs, Kind};
use super::navigation::{Ground, Navigator, Pose};
use super::notices::Notices;
use super::scene::{Assets, Recipe, Scene};
use super::stage::{Order, Refusal};
use super::ui::Panes;
use super::{Launch, Waker};
use crate::common::Outcome;
use crate::common::camera::Viewpoint;

/// The tolerance that a software adapter starts with, in pixels.
const SOFTWARE_TOLERANCE: f32 = 2.0;
/// The most pixels of a draft.
const DRAFT_PIXELS: f64 = 200_000.0;

/// What the workspace needs the window or the device for.
pub enum Request {
    Screenshot,
    ExportMesh,
    Copy(String),
    FullScreen,
    RestartDevice,
}

pub struct Workspace {
    pub launch: Launch,
    pub scene: Scene,
    pub navigator: Navigator,
    pub panes: Panes,
    pub notices: Notices,
    pub jobs: Jobs,
    pub requests: Vec<Request>,
    /// How the program is to end, once it should.
    pub ending: Option<Outcome>,
    /// The picture's size, in pixels.
    pub size: [u32; 2],
    /// The eye, the target and the field of view of the look's frozen camera.
    pub frozen: Option<([[f64; 3]; 2], f64)>,
    /// The ground under the cursor, in the drawn frame.
    pub cursor: Option<DVec3>,
    /// Whether the camera is on the move or a button is down, and whether pictures are then drafts.
    pub is_handled: bool,
    pub drafts: bool,
    /// The error shader's file, if it has one.
    pub shader_file: Option<ShaderFile>,
    /// The CPU mesh that is asked for. The scene has it once it is made.
    pub recipe: Option<Recipe>,
    pub recording: Option<Recording>,
    /// Where files are saved, the extension of meshes, and the names that were given out.
    pub folder: PathBuf,
    pub mesh_format: &'static str,
    pub saved: HashSet<PathBuf>,
    pub waker: Waker,
    /// The tolerance to go back to, after a shader whose tolerance is in metres.
    pixel_tolerance: f32,
}

impl Workspace {
    pub fn new(launch: &Launch, is_software: bool, waker: &Waker) -> Self {
        let (shader, samples) = (launch.shader.clone(), launch.look.target().sample_count);
        let assets = Assets { place: None, drape: None, stand_in: None, shader, samples };
        let mut scene = Scene { assets, settings: launch.settings.clone() };
        if scene.settings.look.coloring == Coloring::VerticalError {
            scene.settings.look.coloring = Coloring::Error;
        }
        let pixel_tolerance = if is_software { SOFTWARE_TOLERANCE } else { Settings::default().tolerance };
        if is_software {
            scene.assets.samples = launch.look.samples.unwrap_or(1);
            scene.settings.tolerance = launch.tolerance.unwrap_or(pixel_tolerance);
        }
        let mut workspace = Self {
            launch: launch.clone(),
            scene,
            navigator: Navigator::new(Pose::look_at([[0.0; 3], [0.0, 1.0, 0.0]], launch.viewpoint.fov)),
            panes: Panes::default(),
            notices: Notices::default(),
            jobs: Jobs::new(waker),
            requests: Vec::new(),
            ending: None,
            size: launch.viewpoint.size,
            frozen: None,
            cursor: None,
            is_handled: false,
            drafts: is_software,
            shader_file: launch.shader_file.as_ref().map(|file| ShaderFile::watch(file, waker)),
            recipe: None,
            recording: None,
            folder: launch.folder.clone(),
            mesh_format: "glb",
            saved: HashSet::new(),
            waker: waker.clone(),
            pixel_tolerance,
        };
        workspace.open_terrain(launch.source.clone(), launch.look.texture.clone());
        workspace
    }

    /// Takes in finished jobs and a saved shader.
    pub fn catch_up(&mut self) {
        self.notices.expire();
        while let Some(finish) = self.jobs.take_finished() {
            finish(self);
        }
        if self.shader_file.as_ref().is_some_and(ShaderFile::take_change) {
            self.reload_shader();
        }
    }

    /// Loses no recording and no file that is being written.
    pub fn close(&mut self) {
        self.stop_recording();
        self.jobs.wait_for_saving().into_iter().for_each(|finish| finish(self));
    }

    pub fn title(&self) -> String {
        self.scene.assets.place.as_ref().map_or("hqterrain".into(), |place| format!("{} - hqterrain", place.name))
    }

    pub fn ground(&self) -> Option<Ground> {
        Some(Ground::new(self.scene.terrain()?, self.scene.settings.exaggeration))
    }

    /// The ground under the cursor, with its real height.
    pub fn cursor_in_meters(&self) -> Option<[f64; 3]> {
        self.cursor.map(|point| [point.x, point.y, point.z / f64::from(self.scene.settings.exaggeration)])
    }

    /// The eye, and the point in the middle of the picture.
    pub fn eye_and_target(&self) -> Option<[[f64; 3]; 2]> {
        let (ground, pose) = (self.ground()?, self.navigator.pose);
        let distance = self.navigator.focus(&ground).distance(pose.eye).max(ground.pace(pose.eye));
        Some([pose.eye.into(), (pose.eye + distance * pose.forward()).into()])
    }

    fn camera_of(&self, ground: &Ground, size: [u32; 2]) -> hqterrain::Result<Camera> {
        // The target must not depend on the resident pages, or their arrival would move the camera by a rounding.
        let pose = self.navigator.pose;
        Camera::look_at(pose.eye.into(), (pose.eye + ground.size() * pose.forward()).into(), pose.fov, size)
    }

    pub fn camera(&self) -> Option<Camera> {
        self.camera_of(&self.ground()?, self.size).ok()
    }

    /// What the stage is to draw, once there is a terrain.
    pub fn order(&self) -> Outcome<Option<Order>> {
        let Some(ground) = self.ground() else { return Ok(None) };
        let step = (f64::from(self.size[0]) * f64::from(self.size[1]) / DRAFT_PIXELS).sqrt().ceil() as u32;
        // The heat map measures in the picture's pixels, and a request may be for a screenshot.
        let must_be_exact = self.scene.settings.look.coloring == Coloring::Error || !self.requests.is_empty();
        let draft = self.camera_of(&ground, self.size.map(|side| side.div_ceil(step)))?;
        Ok(Some(Order {
            camera: self.camera_of(&ground, self.size)?,
            draft: (self.drafts && self.is_handled && !must_be_exact).then_some(draft),
            is_timed: self.panes.profile,
            is_forced: self.panes.profile && self.panes.redraws,
        }))
    }

    /// The pose that `viewpoint` gives in this window.
    fn pose_of(&self, viewpoint: &Viewpoint) -> Option<Pose> {
        let viewpoint = Viewpoint { size: self.size, fov: self.navigator.pose.fov, ..*viewpoint };
        let points = viewpoint.eye_and_target(self.scene.terrain()?, self.scene.settings.exaggeration);
        Some(Pose::look_at(points, viewpoint.fov))
    }

    pub fn overview(&self) -> Option<Pose> {
        self.pose_of(&Viewpoint { eye: None, target: None, ..self.launch.viewpoint })
    }

    /// Keeps the mesh that the present camera selects, or lets it follow the camera again.
    pub fn toggle_freeze(&mut self) {
        let camera = self.camera().filter(|_| self.frozen.is_none());
        self.frozen = camera.and(self.eye_and_target()).map(|points| (points, self.navigator.pose.fov));
        self.scene.settings.look.frozen = camera;
    }

    /// Goes where the command line said, on its terrain.
    pub fn take_first_view(&mut self) {
        if let (Some(frozen), Some(terrain)) = (&self.launch.frozen, self.scene.terrain()) {
            let points @ [eye, target] = frozen.eye_and_target(terrain, self.scene.settings.exaggeration);
            self.scene.settings.look.frozen = Camera::look_at(eye, target, frozen.fov, self.size).ok();
            self.frozen = self.scene.settings.look.frozen.map(|_| (points, frozen.fov));
        }
        self.pose_of(&self.launch.viewpoint).into_iter().for_each(|pose| self.navigator.jump(pose));
        self.choose_method(self.launch.method);
    }

    /// Changes the exaggeration, and keeps the same ground in the middle of the picture.
    pub fn exaggerate(&mut self, exaggeration: f32) {
        let factor = f64::from(exaggeration) / f64::from(self.scene.settings.exaggeration);
        if let Some(ground) = self.ground() {
            let (mut pose, [low, high]) = (self.navigator.pose, ground.heights());
            pose.eye.z += self.navigator.focus(&ground).z.clamp(low, high) * (factor - 1.0);
            pose.eye = ground.rescaled(exaggeration).lift(pose.eye);
            self.navigator.jump(pose);
        }
        self.scene.settings.exaggeration = exaggeration;
    }

    /// Swaps the error shader. Between pixels and metres, the tolerance changes to one that suits.
    pub fn use_shader(&mut self, shader: ErrorShader) {
        let was_vertical = self.scene.is_vertical();
        self.scene.assets.shader = shader;
        match (was_vertical, self.scene.is_vertical(), &self.scene.assets.place) {
            (false, true, Some(place)) => {
                self.pixel_tolerance = std::mem::replace(&mut self.scene.settings.tolerance, place.modest_error());
            }
            (true, false, _) => self.scene.settings.tolerance = self.pixel_tolerance,
            _ => {}
        }
    }

    /// Goes back to the assets that the device holds. With none, there is nothing to show.
    pub fn take_back(&mut self, Refusal { failure, kept }: Refusal) {
        let Some(kept) = kept else { return self.ending = Some(Err(failure)) };
        let is_elsewhere = kept.place != self.scene.assets.place;
        self.recipe = kept.stand_in.as_ref().map(|stand_in| stand_in.recipe);
        self.scene.assets = kept;
        if let Some(pose) = self.overview().filter(|_| is_elsewhere) {
            self.navigator.jump(pose);
            self.jobs.abandon(Kind::Triangulation);
        }
        self.notices.fail(failure);
    }
}
