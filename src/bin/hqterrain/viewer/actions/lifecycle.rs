//! What the event loop does to the state: at the start, in each frame, after a failed upload, and at the end.

use crate::viewer::jobs::JobKind;
use crate::viewer::scene_renderer::UploadFailure;
use crate::viewer::state::{ShaderFile, ViewerState};

impl ViewerState {
    /// Starts to open the terrain and the texture of the command line.
    pub fn start(&mut self) {
        self.open_terrain(self.launch.source.clone(), self.launch.look.texture.clone());
    }

    /// Drops expired notifications, applies the results of jobs, and reloads a shader that was saved.
    pub fn update(&mut self) {
        self.notifications.expire();
        while let Some(apply) = self.jobs.take_result() {
            apply(self);
        }
        if self.shader_file.as_ref().is_some_and(ShaderFile::take_change) {
            self.reload_shader();
        }
    }

    /// Reverts to the assets that are still on the GPU. If there are none, there is nothing to show, and the program
    /// ends.
    pub fn revert_assets(&mut self, UploadFailure { failure, kept }: UploadFailure) {
        let Some(kept) = kept else { return self.exit = Some(Err(failure)) };
        let is_other_terrain = kept.dataset != self.scene.assets.dataset;
        self.requested_cpu_mesh = kept.cpu_mesh.as_ref().map(|cpu_mesh| cpu_mesh.params);
        self.scene.assets = kept;
        if let Some(pose) = self.overview().filter(|_| is_other_terrain) {
            self.navigator.jump_to(pose);
            self.jobs.abandon(JobKind::Triangulation);
        }
        self.notifications.error(failure);
    }

    /// Saves a recording in progress, and waits for the files that are being written.
    pub fn close(&mut self) {
        self.stop_recording();
        self.finish_saving();
    }

    /// Waits for the files that are being written. No other job uses the device.
    pub fn finish_saving(&mut self) {
        self.jobs.wait_for_saving().into_iter().for_each(|finish| finish(self));
    }
}
