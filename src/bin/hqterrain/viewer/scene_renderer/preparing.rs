//! Gets the GPU ready for a scene before it is drawn. Uploading assets and compiling pipelines can take seconds, so
//! both run on other threads while the previous picture stays on the screen.

use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::Duration;

use hqterrain::{Camera, Result, Settings};
use web_time::Instant;

use super::SceneRenderer;
use super::gpu_scene::{GpuScene, PipelineInputs};
use crate::common::{Failure, IS_WEB};
use crate::viewer::platform;
use crate::viewer::scene::{Assets, Scene};

/// The time after which the user is told that an upload or a compilation is in progress.
pub const SLOW_PREPARATION: Duration = Duration::from_millis(300);

/// A failure to upload assets, or to compile their shader on the device.
pub struct UploadFailure {
    pub failure: Failure,
    /// The assets that are on the GPU instead, or `None` if there is nothing to fall back to.
    pub kept: Option<Assets>,
}

/// The result of the upload thread. The GPU scene is handed back to the renderer even if the upload failed.
pub struct UploadResult {
    gpu_scene: Option<GpuScene>,
    result: Result<()>,
}

impl SceneRenderer {
    pub fn is_compiling(&self) -> bool {
        self.compiling.is_some()
    }

    /// Returns whether the picture lags behind the scene, because other threads are uploading assets or compiling
    /// pipelines.
    pub fn is_preparing(&self) -> bool {
        self.upload.is_some() || self.is_compiling()
    }

    /// Returns whether to tell the user that the renderer is preparing. A quick preparation gets no message, which
    /// would only flash by, unless there is no picture yet.
    pub fn is_slow_to_prepare(&self) -> bool {
        self.is_preparing() && (self.preparing_since.elapsed() >= SLOW_PREPARATION || self.picture.is_none())
    }

    /// Takes the GPU scene back from the upload thread, if that thread has finished, and returns the upload's result.
    pub(super) fn finish_upload(&mut self) -> Result<(), Box<UploadFailure>> {
        let result = match self.upload.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => return Ok(()),
            Some(Err(TryRecvError::Disconnected)) => Err(Failure::Run("preparing the device met a fault".into())),
            Some(Ok(UploadResult { gpu_scene, result })) => {
                self.gpu_scene = gpu_scene;
                result.map_err(Failure::from)
            }
        };
        (self.upload, self.selected, self.drawn, self.stats.paging_error) = (None, None, None, None);
        result.map_err(|failure| {
            Box::new(UploadFailure { failure, kept: self.gpu_scene.as_ref().map(|gpu_scene| gpu_scene.assets.clone()) })
        })
    }

    fn start_upload(&mut self, assets: Assets) {
        let (sender, receiver) = mpsc::channel();
        let (mut gpu_scene, gpu, options, waker) =
            (self.gpu_scene.take(), self.gpu.clone(), self.options.clone(), self.waker.clone());
        (self.upload, self.compiling, self.preparing_since) = (Some(receiver), None, Instant::now());
        platform::run_beside_frames(move || {
            let result = GpuScene::upload(&mut gpu_scene, &assets, &gpu, &options);
            // The device is released before the result is sent, because the receiver may rely on this thread no longer
            // holding it.
            drop(gpu);
            let _ = sender.send(UploadResult { gpu_scene, result });
            waker.wake();
        });
    }

    /// Starts any upload or compilation that the scene needs, and sets its shaders once they are compiled. Returns the
    /// settings to draw with. These are the scene's settings if their pipelines are ready, and otherwise the last
    /// settings that were ready. Returns `None` if nothing can be drawn yet.
    pub(super) fn prepare(&mut self, scene: &Scene, camera: &Camera) -> Option<Settings> {
        let Some(gpu_scene) = self.gpu_scene.as_mut().filter(|it| it.assets.equals_apart_from_shaders(&scene.assets))
        else {
            if self.upload.is_none() {
                self.start_upload(scene.assets.clone());
            }
            return None;
        };
        let Assets { shader, material, .. } = scene.assets.clone();
        let wanted = PipelineInputs { shader, material, camera: *camera, settings: scene.drawn_settings() };
        let mut is_ready = gpu_scene.precompile(&wanted);
        if is_ready && gpu_scene.material != wanted.material {
            if let Err(error) = gpu_scene.renderer.set_material(wanted.material.as_deref()) {
                let material = gpu_scene.material.clone();
                self.refuse_shader(error, Assets { material, ..scene.assets.clone() });
                return None;
            }
            (gpu_scene.material, self.drawn) = (wanted.material.clone(), None);
            is_ready = gpu_scene.precompile(&wanted);
        }
        if !is_ready {
            if self.compiling.replace(wanted).is_none() && gpu_scene.compiled_settings.is_some() {
                self.preparing_since = Instant::now();
            }
            return gpu_scene.compiled_settings.clone();
        }
        self.compiling = None;
        if gpu_scene.cpu_mesh.is_none() && *gpu_scene.renderer.error_shader() != wanted.shader {
            if let Err(error) = gpu_scene.renderer.set_error_shader(&wanted.shader) {
                let shader = gpu_scene.renderer.error_shader().clone();
                self.refuse_shader(error, Assets { shader, ..scene.assets.clone() });
                return None;
            }
            self.selected = None;
        }
        Some(gpu_scene.compiled_settings.insert(wanted.settings).clone())
    }

    /// Records that the device has rejected an error shader or a material, and that the `kept` assets stay in use
    /// instead.
    fn refuse_shader(&mut self, error: hqterrain::Error, kept: Assets) {
        // Without a picture, the desktop keeps no assets, which ends the program. A web page continues, because its
        // editor is the only place to fix a link's shader.
        let kept = (self.picture.is_some() || IS_WEB).then_some(kept);
        self.shader_failure = Some(Box::new(UploadFailure { failure: error.into(), kept }));
    }
}

impl Drop for SceneRenderer {
    /// Waits for the upload thread, because some drivers crash if the program exits while another thread is inside
    /// them.
    fn drop(&mut self) {
        self.upload.iter().for_each(|upload| drop(upload.recv()));
    }
}
