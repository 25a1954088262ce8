//! What the event loop does to the state: at the start, in each frame, after a failed upload, and at the end.

use crate::common::report;
use crate::viewer::jobs::JobKind;
use crate::viewer::platform::FileWatcher;
use crate::viewer::scene::Assets;
use crate::viewer::scene_renderer::UploadFailure;
use crate::viewer::state::{ShaderEditor, ViewerState};

impl ViewerState {
    /// Starts to open the terrain and the texture of the command line.
    pub fn start(&mut self) {
        self.open_terrain(self.launch.source.clone(), self.launch.look.texture.clone());
        if let Some(text) = &self.launch.broken_shader {
            self.editor = ShaderEditor::new(&self.editor.name, text, None);
            self.panels.editor = true;
            self.compile_shader();
        }
    }

    /// Drops expired notifications, applies the results of jobs, and takes up a shader that was saved or edited.
    pub fn update(&mut self) {
        self.notifications.expire();
        while let Some(apply) = self.jobs.take_result() {
            apply(self);
        }
        if self.editor.file.as_ref().is_some_and(|file| file.watcher.as_ref().is_ok_and(FileWatcher::take_change)) {
            self.reload_shader();
        }
        if self.time_until_compiling().is_some_and(|time| time.is_zero()) {
            self.compile_shader();
        }
    }

    /// Reverts to the assets that are still on the GPU. If there are none, there is nothing to show, and the program
    /// ends.
    pub fn revert_assets(&mut self, UploadFailure { failure, kept }: UploadFailure) {
        let Some(kept) = kept else { return self.exit = Some(Err(failure)) };
        let wanted = &self.scene.assets;
        if kept.shader != wanted.shader && kept == (Assets { shader: kept.shader.clone(), ..wanted.clone() }) {
            // The device's compiler has refused what ours took. The next edit may mend that.
            report::print_message(format_args!("error: {failure}"));
            return (self.scene.assets, self.editor.diagnostic) = (kept, Some(failure.to_string()));
        }
        let is_other_terrain = kept.dataset != self.scene.assets.dataset;
        self.requested_cpu_mesh = kept.cpu_mesh.as_ref().map(|cpu_mesh| cpu_mesh.params);
        self.scene.assets = kept;
        if let Some(pose) = self.overview().filter(|_| is_other_terrain) {
            self.navigator.jump_to(pose);
            self.jobs.abandon(JobKind::Triangulation);
        }
        self.notifications.error(failure);
    }

    /// Saves a recording in progress and unsaved edits, and waits for the files that are being written.
    pub fn close(&mut self) {
        self.rescue_shader_edits();
        self.stop_recording();
        self.finish_saving();
    }

    /// Waits for the files that are being written. No other job uses the device.
    pub fn finish_saving(&mut self) {
        self.jobs.wait_for_saving().into_iter().for_each(|finish| finish(self));
    }
}
