//! Triangulates the terrain by a CPU method in the background. The result is shown instead of the live mesh.

use hqterrain::Method;

use super::Jobs;
use crate::viewer::jobs::JobKind;
use crate::viewer::platform;
use crate::viewer::scene::{CpuMesh, CpuMeshParams, Scene, Shared};

#[derive(Default)]
pub struct Triangulation {
    requested: Option<CpuMeshParams>,
}

impl Triangulation {
    /// Returns the CPU mesh that the user has asked for, or `None` for the live mesh. The scene gets a CPU mesh only
    /// once it has been triangulated.
    pub fn requested(&self) -> Option<CpuMeshParams> {
        self.requested
    }

    /// Requests the mesh of a CPU method, or with `None` the live mesh. The maximum error is taken from the previous
    /// CPU mesh, or else from the live mesh's tolerance if that is in metres, or else from the terrain's default.
    pub fn choose_method(&mut self, method: Option<Method>, scene: &mut Scene, jobs: &mut Jobs) {
        let Some(dataset) = &scene.assets.dataset else { return };
        let live = if scene.is_vertical() { scene.settings.tolerance } else { dataset.default_max_error() };
        let max_error = self.requested.map_or(live, |params| params.max_error);
        self.request(method.map(|method| CpuMeshParams { method, max_error }), scene, jobs);
    }

    /// Requests a CPU mesh, or with `None` the live mesh, and starts to triangulate unless that mesh is already shown.
    ///
    /// Only one triangulation job runs at a time, however fast the request changes. When the job ends, it calls this
    /// function again with the latest request. A preview is never triangulated, so the request waits for the real
    /// terrain.
    pub fn request(&mut self, requested: Option<CpuMeshParams>, scene: &mut Scene, jobs: &mut Jobs) {
        self.requested = requested;
        let (Some(params), Some(dataset)) = (requested, scene.assets.dataset.clone()) else {
            return scene.assets.cpu_mesh = None;
        };
        if dataset.is_preview || scene.assets.cpu_mesh_params() == requested || jobs.has(JobKind::Triangulation) {
            return;
        }
        let work = async move |progress, _| platform::triangulate(&dataset, params, &progress).await;
        jobs.start(JobKind::Triangulation, format!("Triangulating by {}", params.method), work, move |state, mesh| {
            match mesh {
                Ok(mesh) => state.scene.assets.cpu_mesh = Some(Shared::new(CpuMesh { params, mesh })),
                Err(failure) => {
                    state.triangulation.requested = state.scene.assets.cpu_mesh_params();
                    state.notifications.error(failure);
                }
            }
            state.triangulation.request(state.triangulation.requested, &mut state.scene, &mut state.jobs);
        });
    }
}
