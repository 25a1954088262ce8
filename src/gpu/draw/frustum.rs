//! Computes the lines that show the frustum of a frozen camera.

use glam::{DVec3, Vec4};

use super::geometry::{ViewRays, bounding_box};
use super::shaders::FRUSTUM_ENDPOINTS;
use crate::Camera;
use crate::gpu::util::layouts::shared_struct;
use crate::quadtree::Header;

shared_struct! {
    pub(super) struct FrustumLines {
        endpoints: [Vec4; FRUSTUM_ENDPOINTS as usize],
    }
}

/// One of the four edges that lead away from the frozen camera. `direction` is scaled so that it advances one metre of
/// depth.
struct Edge {
    origin: DVec3,
    direction: DVec3,
    far_depth: f64,
}

/// Returns the lines of `frozen`'s frustum, relative to the eye of `camera`: its four edges, and a near and a far
/// outline that join them.
///
/// The frustum has no far plane, so each edge stops below the terrain or beyond it.
pub(super) fn lines(header: &Header, frozen: &Camera, camera: &Camera, exaggeration: f32) -> FrustumLines {
    let [box_min, box_max] = bounding_box(header, exaggeration);
    let (rays, eye, forward) = (ViewRays::new(frozen), DVec3::from(frozen.eye()), frozen.forward());
    let max_depth = ((box_min - eye) * forward).max((box_max - eye) * forward).element_sum();
    let max_depth = max_depth.max(0.1 * box_min.distance(box_max));
    let edges = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|corner| {
        let [origin, direction] = rays.through(corner);
        let to_floor = (box_min.z - eye.z - origin.z) / direction.z;
        let far_depth = if direction.z < 0.0 && to_floor > 0.0 { to_floor.min(max_depth) } else { max_depth };
        Edge { origin: eye + origin, direction, far_depth }
    });
    let near_depth =
        edges.iter().map(|edge| 0.5 * edge.far_depth).fold(0.06 * eye.distance(camera.eye().into()), f64::min);
    let points = edges.map(|Edge { origin, direction, far_depth }| {
        [0.0, near_depth, far_depth]
            .map(|depth| (origin + direction * depth - DVec3::from(camera.eye())).as_vec3().extend(1.0))
    });
    let lines: [_; 4] = std::array::from_fn(|at| {
        let [[origin, near, far], [_, next_near, next_far]] = [points[at], points[(at + 1) % 4]];
        [origin, far, near, next_near, far, next_far]
    });
    FrustumLines { endpoints: std::array::from_fn(|at| lines.as_flattened()[at]) }
}
