//! Puts a terrain that has been opened into the scene, and decides which of the user's settings carry over to it.
//!
//! A new terrain concerns nearly every part of the state, so these are methods of `ViewerState` itself. The jobs of
//! `Opening` call them when they have a result.

use hqterrain::{Coloring, Terrain};

use super::ViewerState;
use crate::viewer::jobs::JobKind;
use crate::viewer::navigation::{Pose, load_ground_under};
use crate::viewer::scene::{CpuMeshParams, Dataset, TextureFile};

impl ViewerState {
    /// Shows a terrain that has just been opened, or its preview, instead of the previous terrain.
    pub(super) fn show_dataset(&mut self, dataset: Dataset, texture_file: Option<TextureFile>) {
        self.recorder.stop(&self.scene, &mut self.saver, &mut self.notifications);
        self.player = Default::default();
        self.jobs.abandon(JobKind::Texture);
        self.jobs.abandon(JobKind::Triangulation);
        self.replace_messages(&dataset.terrain);
        self.opening.note_shown(&dataset);
        let (is_first, default_max_error) = (self.scene.assets.dataset.is_none(), dataset.default_max_error());
        let scene = &mut self.scene;
        scene.assets.set_terrain(dataset, texture_file);
        self.triangulation.request(None, scene, &mut self.jobs);
        if scene.assets.texture().is_some()
            && !(is_first && (self.launch.look.color.is_some() || self.launch.look.has_ramp_of_heights()))
        {
            scene.settings.look.coloring = Coloring::Texture;
        }
        if is_first {
            return self.apply_launch_view();
        }
        scene.reset_height_settings(default_max_error);
        self.view.reset_exaggeration(None, scene, &mut self.notifications);
        self.view.unfreeze(scene);
        if let Some(pose) = self.view.overview(scene, &self.panels) {
            self.view.navigator.jump_to(pose);
        }
    }

    /// Applies the exaggeration, the cameras and the CPU method of the command line or the link to the first terrain.
    fn apply_launch_view(&mut self) {
        let Self { launch, scene, view, .. } = self;
        // There is no automatic exaggeration if the user has placed the camera. The camera's position is in metres as
        // drawn, so an exaggeration would change the view.
        let is_placed = launch.viewpoint.is_placed() || launch.flight.is_recorded();
        let exaggeration = launch.detail.exaggeration.or(is_placed.then_some(1.0));
        view.reset_exaggeration(exaggeration, scene, &mut self.notifications);
        if let Some(frozen) = &launch.frozen {
            view.freeze_at(frozen, scene);
        }
        self.go_to_launch_viewpoint();
        let Self { launch, scene, triangulation, jobs, .. } = self;
        match (launch.method, launch.method_max_error) {
            (Some(method), Some(max_error)) => {
                triangulation.request(Some(CpuMeshParams { method, max_error }), scene, jobs)
            }
            (method, _) => triangulation.choose_method(method, scene, jobs),
        }
    }

    /// Moves the camera to the viewpoint of the command line or the link. A place that cannot be found on a preview is
    /// left for the real terrain, whose job has checked it.
    fn go_to_launch_viewpoint(&mut self) {
        let Self { launch, scene, view, panels, .. } = self;
        let points = scene.terrain().map(|terrain| launch.viewpoint.given_points(terrain, scene.settings.exaggeration));
        if let Some(pose) = view.pose_of(points.and_then(Result::ok).unwrap_or_default(), scene, panels) {
            view.navigator.jump_to(pose);
            view.launch_pose = Some(pose);
        }
    }

    /// Replaces a preview with its real terrain. The camera and everything that the user has set meanwhile are kept.
    pub(super) fn replace_preview(&mut self, dataset: Dataset, texture_file: Option<TextureFile>, is_first: bool) {
        let shown_notes = self.scene.terrain().map_or(&[][..], Terrain::notes);
        let new_notes = dataset.terrain.notes().iter().filter(|note| !shown_notes.contains(note));
        new_notes.for_each(|note| self.notifications.info(note));
        load_ground_under(&dataset.terrain, self.view.navigator.pose.eye.into());
        if texture_file.is_some() && !is_first {
            self.scene.settings.look.coloring = Coloring::Texture;
        }
        self.scene.assets.set_terrain(dataset, texture_file);
        // A height above the preview's coarse ground is wrong for the real ground.
        let viewpoint = &self.launch.viewpoint;
        let is_on_ground = viewpoint.eye_lonlat.or(viewpoint.target_lonlat).is_some();
        if is_on_ground && self.view.launch_pose == Some(self.view.navigator.pose) {
            self.go_to_launch_viewpoint();
        }
        self.triangulation.request(self.triangulation.requested(), &mut self.scene, &mut self.jobs);
    }

    /// Shows the current terrain after it has been read again with other overrides. The camera keeps looking at the
    /// same ground from the same side, and a setting is reset only if its unit has changed.
    pub(super) fn show_reloaded(&mut self, dataset: Dataset, texture_file: Option<TextureFile>) {
        self.replace_messages(&dataset.terrain);
        let Self { scene, view, notifications, .. } = self;
        let (Some(before), Some(old_ground)) = (scene.terrain().cloned(), scene.ground()) else { return };
        let has_same_heights = dataset.terrain.statistics() == before.statistics();
        let has_same_shape = has_same_heights && dataset.terrain.layout().extent() == before.layout().extent();
        let mut cpu_mesh = self.triangulation.requested();
        if !has_same_heights {
            scene.reset_height_settings(dataset.default_max_error());
            cpu_mesh = cpu_mesh.map(|params| CpuMeshParams { max_error: dataset.default_max_error(), ..params });
        }
        if !has_same_shape {
            self.recorder.stop(scene, &mut self.saver, notifications);
        }
        scene.assets.set_terrain(dataset, texture_file);
        scene.assets.cpu_mesh = None;
        self.jobs.abandon(JobKind::Triangulation);
        self.triangulation.request(cpu_mesh, scene, &mut self.jobs);
        if has_same_shape {
            return;
        }
        view.unfreeze(scene);
        // An exaggeration that only made up for a missing scale is not kept once the terrain has a scale.
        if view.auto_exaggeration(&before).is_some() || scene.settings.exaggeration == 1.0 {
            view.reset_exaggeration(None, scene, notifications);
        }
        if let Some(ground) = scene.ground() {
            let eye = ground.same_eye_as_on(&old_ground, view.navigator.pose.eye, view.navigator.focus(&old_ground));
            view.navigator.jump_to(Pose { eye, ..view.navigator.pose });
        }
    }

    /// Closes the error messages about the previous terrain, and shows the notes of the new `terrain`.
    fn replace_messages(&mut self, terrain: &Terrain) {
        self.notifications.shown.retain(|notification| notification.expires_at.is_some());
        self.panels.closed_errors.clear();
        terrain.notes().iter().for_each(|note| self.notifications.info(note));
    }
}
