//! The viewer's state: everything that the user has opened and set. It holds no GPU resources, so it survives the loss
//! of a device.
//!
//! [`ViewerState`] is a set of parts, and its fields say which part owns which data. A part's method takes the other
//! parts that it needs as arguments, so its signature shows what it can change. `ViewerState` itself has only the
//! procedures that involve most of the parts: starting, the update of each frame, showing another terrain (in
//! `showing`) and closing.
//!
//! Slow work runs as a background job, whose callback gets the whole state in a later frame. Work that needs the window
//! or the device becomes a [`Request`] to the event loop.

mod annotator;
mod layers;
mod opening;
mod panels;
mod player;
mod recorder;
mod saver;
mod shaders;
mod showing;
mod triangulation;
mod view;

use std::path::PathBuf;

use hqterrain::Coloring;
use hqterrain::program::without_sidecars;

pub use layers::{LayerFile, Layers};
pub use opening::{Opening, warn_of_unused_images};
pub use panels::{Panels, ProfileResult, Prompt};
pub use shaders::{MAX_EDITED_BYTES, ShaderEditor, Shaders, TextPosition};
pub use view::{FrozenView, View};

use self::{annotator::Annotator, player::Player, recorder::Recorder, saver::Saver, triangulation::Triangulation};
use super::jobs::{self, JobKind};
use super::launch::ShaderKind;
use super::notifications::Notifications;
use super::platform::{self, FilePurpose};
use super::scene::{Assets, Scene};
use super::scene_renderer::{DrawRequest, PictureFormat, SceneRenderer, UploadFailure};
use super::{Launch, Waker};
use crate::common::{CliResult, IS_WEB, report};

type Jobs = jobs::Jobs<ViewerState>;

/// An action that needs the window or the device, and that the event loop therefore carries out.
pub enum Request {
    /// Saves the picture as a PNG file.
    Screenshot,
    /// Saves the mesh that is shown.
    ExportMesh,
    /// Puts `text` on the clipboard, and shows `confirmation` once that has succeeded.
    Copy { text: String, confirmation: Option<&'static str> },
    /// Enters or leaves full-screen mode.
    FullScreen,
    /// Destroys the device, so that recovery opens a new one.
    RestartDevice,
}

impl Request {
    /// Returns whether the request needs the current scene on the device, drawn at full resolution.
    pub fn saves_the_scene(&self) -> bool {
        matches!(self, Self::Screenshot | Self::ExportMesh)
    }
}

pub struct ViewerState {
    /// The options that the viewer was started with. They never change.
    pub launch: Launch,
    /// The terrain, texture, shaders and settings that the renderer draws. The other parts put their results here.
    pub scene: Scene,
    /// The camera, the picture's size and the ground under the cursor.
    pub view: View,
    /// The terrain and the texture that are being opened, and the options that files are read with.
    pub opening: Opening,
    /// The overlays, data, ramps and paths that are waiting to be read.
    pub layers: Layers,
    /// The labels that are shown over the picture.
    pub annotator: Annotator,
    /// The editable texts of the error shader and the material, and their files.
    pub shaders: Shaders,
    /// The CPU method whose mesh the user wants to see instead of the live mesh.
    pub triangulation: Triangulation,
    /// The folder, the names and the formats of the files that the viewer saves.
    pub saver: Saver,
    /// The camera path that is being recorded.
    pub recorder: Recorder,
    /// The camera path that can be played.
    pub player: Player,
    pub panels: Panels,
    pub notifications: Notifications,
    pub jobs: Jobs,
    pub requests: Vec<Request>,
    /// The result that the program is to exit with, or `None` while it should keep running.
    pub exit: Option<CliResult>,
}

impl ViewerState {
    /// Creates the state, starts to open the first terrain and its texture, and compiles the shaders of a link. On a
    /// software adapter, the default settings are quicker to draw than usual.
    pub fn start(launch: &Launch, is_software: bool, waker: &Waker) -> Self {
        let mut state = Self {
            launch: launch.clone(),
            scene: Scene::new(launch, is_software),
            view: View::new(&launch.viewpoint),
            opening: Opening::new(launch),
            layers: Layers::new(launch),
            annotator: Annotator::default(),
            shaders: Shaders::new(launch, is_software, waker),
            triangulation: Triangulation::default(),
            saver: Saver::new(launch.folder.clone()),
            recorder: Recorder::default(),
            player: Player::default(),
            panels: Panels { uses_touch: platform::has_only_touch(), uses_drafts: true, ..Panels::default() },
            notifications: Notifications::default(),
            jobs: Jobs::new(waker),
            requests: Vec::new(),
            exit: None,
        };
        state.opening.open_terrain(launch.source.clone(), launch.look.texture.clone(), &state.scene, &mut state.jobs);
        for linked in &launch.linked_shaders {
            state.shaders.replace(ShaderEditor::from_link(linked), &mut state.scene);
            if state.shaders[linked.kind].diagnostic.is_some() && !state.panels.editor {
                (state.panels.editor, state.panels.editor_tab) = (true, linked.kind);
            }
        }
        state
    }

    /// Removes expired notifications, applies the results of jobs, and compiles the shaders that have changed. The
    /// event loop calls this at the start of each frame.
    pub fn update(&mut self) {
        self.notifications.expire();
        while let Some(apply) = self.jobs.take_result() {
            apply(self);
        }
        self.opening.open_waiting_texture(&self.scene, &mut self.jobs, &mut self.notifications);
        self.layers.update(&mut self.scene, (self.view.navigator.pose.fov, self.view.size()), &mut self.jobs);
        self.shaders.update(&mut self.scene, &mut self.notifications);
    }

    /// Returns the cameras and options that the renderer is to draw this frame with, or `None` if no terrain is open.
    pub fn draw_request(&self, renderer: &SceneRenderer) -> CliResult<Option<DrawRequest>> {
        let Self { scene, view, panels, requests, .. } = self;
        let Some(camera) = view.camera_of_size(scene, view.size()).transpose()? else { return Ok(None) };
        // There is no draft for the error heat map, which measures errors in the picture's pixels, or for a screenshot.
        let must_be_exact =
            scene.settings.look.coloring == Coloring::Error || requests.iter().any(Request::saves_the_scene);
        let allows_draft = panels.uses_drafts && view.is_interacting() && !must_be_exact;
        let full = PictureFormat { size: view.size(), samples: scene.assets.samples };
        let draft_size = renderer.resolution.draft_size(full).filter(|_| allows_draft);
        Ok(Some(DrawRequest {
            camera,
            pixels_per_point: view.scale_factor(),
            draft_camera: draft_size.and_then(|size| view.camera_of_size(scene, size)).transpose()?,
            is_timed: panels.profile && !IS_WEB,
            is_profiled: panels.profile && !view.is_interacting(),
            is_forced: panels.profile && panels.redraws_continuously,
        }))
    }

    /// Shows a file dialog and opens the chosen files. If the platform has no dialog, it prompts for a name instead.
    pub fn browse(&mut self, purpose: FilePurpose) {
        // The desktop opens only one dialog at a time. In a browser a new dialog replaces the old one, because the
        // browser may have silently refused to show the old one.
        if self.jobs.has(JobKind::Dialog) && !IS_WEB {
            return;
        }
        let answer = platform::choose_files(purpose);
        let work = async move |_, _| Ok(answer.await);
        self.jobs.start(JobKind::Dialog, "Choosing a file".into(), work, move |state, answer| match answer {
            Ok(Some(files)) => state.open(purpose, files),
            _ => state.panels.prompt = Some(Prompt::Name { purpose, text: String::new() }),
        });
    }

    /// Passes each of the files that the user has dropped or chosen to the part that opens it.
    pub fn open(&mut self, purpose: FilePurpose, mut files: Vec<PathBuf>) {
        let Self { opening, scene, jobs, notifications, .. } = self;
        let is_shader = |file: &mut PathBuf| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("wgsl"));
        let kind = if let FilePurpose::Shader(kind) = purpose { Some(kind) } else { None };
        Shaders::open_files(files.extract_if(.., is_shader).collect(), kind, jobs);
        let Some(first) = files.first().cloned() else { return };
        match purpose {
            FilePurpose::Any => Opening::open_by_contents(files, jobs),
            FilePurpose::Data => {
                let raster = without_sidecars(&files).first().cloned().unwrap_or(first);
                self.layers.open(LayerFile::Data(raster, Default::default()));
                // The data's colours are easiest to see over grey relief, or over an image.
                if scene.settings.look.coloring != Coloring::Texture {
                    scene.settings.look.coloring = Coloring::Hillshade;
                }
            }
            FilePurpose::Ramp => self.layers.open(LayerFile::Ramp(first)),
            FilePurpose::Texture => opening.open_texture(first, scene, jobs, notifications),
            FilePurpose::Shader(_) => Shaders::open_files(vec![first], kind, jobs),
            FilePurpose::Saving if first.is_dir() => self.saver.folder = first,
            FilePurpose::Saving => notifications.error(format_args!("{}: there is no such folder", first.display())),
        }
    }

    /// Handles a failed upload by reverting the scene to the assets that are still on the GPU. If there are none,
    /// nothing can be shown, and the program exits.
    pub fn revert_assets(&mut self, UploadFailure { failure, kept }: UploadFailure) {
        let Some(kept) = kept else { return self.exit = Some(Err(failure)) };
        let wanted = &self.scene.assets;
        if kept != *wanted && kept.equals_apart_from_shaders(wanted) {
            // The device's compiler has rejected a shader that passed our own checks. The user's next edit may fix it.
            let kind = if kept.material != wanted.material { ShaderKind::Material } else { ShaderKind::ErrorShader };
            report::print_message(format_args!("error: {failure}"));
            return (self.scene.assets, self.shaders[kind].diagnostic) = (kept, Some(failure.to_string()));
        }
        // The shaders did not cause the failure, so they stay in use.
        let is_other_terrain = kept.dataset != wanted.dataset;
        self.scene.assets = Assets { shader: wanted.shader.clone(), material: wanted.material.clone(), ..kept };
        let shown_mesh = self.scene.assets.cpu_mesh_params();
        self.triangulation.request(shown_mesh, &mut self.scene, &mut self.jobs);
        if is_other_terrain && let Some(pose) = self.view.overview(&self.scene, &self.panels) {
            self.view.navigator.jump_to(pose);
            self.jobs.abandon(JobKind::Triangulation);
        }
        self.notifications.error(failure);
    }

    /// Returns whether leaving the web page now would lose an edited shader or a recording.
    pub fn has_unsaved_work(&self) -> bool {
        self.shaders.unsaved_edits().next().is_some() || self.recorder.seconds().is_some()
    }

    /// Saves the unsaved shader edits and any recording in progress, and waits until all files are written.
    pub fn close(&mut self) {
        for editor in self.shaders.unsaved_edits() {
            self.saver.try_each_folder(|saver| editor.write_copy(saver, &mut self.notifications).is_some());
        }
        self.saver.try_each_folder(|saver| self.recorder.stop(&self.scene, saver, &mut self.notifications));
        self.finish_saving();
    }

    /// Waits for the jobs that are writing files. Recovery from a device loss calls this too, because these are the
    /// only jobs that may hold the old device.
    pub fn finish_saving(&mut self) {
        self.jobs.wait_for_saving().into_iter().for_each(|finish| finish(self));
    }
}
