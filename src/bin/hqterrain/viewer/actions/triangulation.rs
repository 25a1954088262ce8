//! Triangulates by a CPU method, whose mesh is then shown instead of the live one.

use hqterrain::Method;

use crate::viewer::jobs::JobKind;
use crate::viewer::platform;
use crate::viewer::scene::{CpuMesh, CpuMeshParams, Shared};
use crate::viewer::state::ViewerState;

impl ViewerState {
    /// Shows a method's mesh, or with `None` the live one. It keeps the error in metres that was set last.
    pub fn choose_method(&mut self, method: Option<Method>) {
        let Some(dataset) = &self.scene.assets.dataset else { return };
        let live = if self.scene.is_vertical() { self.scene.settings.tolerance } else { dataset.default_max_error() };
        let max_error = self.requested_cpu_mesh.map_or(live, |params| params.max_error);
        self.requested_cpu_mesh = method.map(|method| CpuMeshParams { method, max_error });
        self.triangulate();
    }

    /// Starts to triangulate the requested mesh, unless it is shown. Only one job runs at a time, however fast the
    /// request changes, and each ends by calling this again. A preview is not triangulated, but its terrain is.
    pub fn triangulate(&mut self) {
        let assets = &mut self.scene.assets;
        let (Some(params), Some(dataset)) = (self.requested_cpu_mesh, assets.dataset.clone()) else {
            return assets.cpu_mesh = None;
        };
        let is_shown = assets.cpu_mesh.as_ref().is_some_and(|shown| shown.params == params);
        if dataset.is_preview || is_shown || self.jobs.has(JobKind::Triangulation) {
            return;
        }
        self.jobs.start(
            JobKind::Triangulation,
            format!("Triangulating by {}", params.method),
            async move |progress| platform::triangulate(&dataset, params, &progress).await,
            move |state, mesh| {
                match mesh {
                    Ok(mesh) => state.scene.assets.cpu_mesh = Some(Shared::new(CpuMesh { params, mesh })),
                    Err(failure) => {
                        state.requested_cpu_mesh = state.scene.assets.cpu_mesh.as_ref().map(|shown| shown.params);
                        state.notifications.error(failure);
                    }
                }
                state.triangulate();
            },
        );
    }
}
