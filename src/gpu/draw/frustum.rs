//! The lines that show a frozen camera's frustum.

use glam::{DVec3, Vec4};

use super::shaders::FRUSTUM_ENDS;
use super::uniforms::{Rays, bounds};
use crate::Camera;
use crate::gpu::util::layouts::shared_struct;
use crate::quadtree::Header;

shared_struct! {
    pub(super) struct Frustum {
        ends: [Vec4; FRUSTUM_ENDS as usize],
    }
}

/// The frustum has no end, so its edges stop below the terrain or beyond it. Points count from `camera`'s eye.
pub(super) fn lines(header: &Header, frozen: &Camera, camera: &Camera, exaggeration: f32) -> Frustum {
    let [least, greatest] = bounds(header, exaggeration);
    let (rays, eye, forward) = (Rays::new(frozen), DVec3::from(frozen.eye()), frozen.forward());
    let furthest = ((least - eye) * forward).max((greatest - eye) * forward).element_sum();
    let furthest = furthest.max(0.1 * least.distance(greatest));
    let edges = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|corner| {
        let [start, ray] = rays.through(corner);
        let to_floor = (least.z - eye.z - start.z) / ray.z;
        (eye + start, ray, if ray.z < 0.0 && to_floor > 0.0 { to_floor.min(furthest) } else { furthest })
    });
    let window = edges.iter().map(|(.., end)| 0.5 * end).fold(0.06 * eye.distance(camera.eye().into()), f64::min);
    let points = edges.map(|(start, ray, end)| {
        [0.0, window, end].map(|depth| (start + ray * depth - DVec3::from(camera.eye())).as_vec3().extend(1.0))
    });
    let lines: [_; 4] = std::array::from_fn(|at| {
        let [own, next] = [points[at], points[(at + 1) % 4]];
        [own[0], own[2], own[1], next[1], own[2], next[2]]
    });
    Frustum { ends: std::array::from_fn(|at| lines.as_flattened()[at]) }
}
