//! Lays out the skyline map for occlusion culling: the sectors and depth slices into which the ground ahead of the eye
//! is divided. `shaders/lod/occlusion.wgsl` explains the map.

use glam::{DVec2, Vec2, Vec3Swizzles};

use super::constants::DEPTH_SLICES;
use crate::Camera;
use crate::gpu::util::layouts::shared_struct;
use crate::quadtree::Header;

/// The tangent of the widest angle, 63°, that the sectors cover on either side of the view's direction. Covering more
/// would make each sector wider, and so cull less.
const MAX_TAN_AZIMUTH: f64 = 2.0;

shared_struct! {
    pub(crate) struct SkylineGrid {
        ahead: Vec2,
        max_tan_azimuth: f32,
        covers_view: u32,
        first_depth: f32,
        slices_per_octave: f32,
    }
}

impl SkylineGrid {
    /// Returns whether occlusion culling is valid for this camera and terrain. All rays must start at the eye, which
    /// rules out an orthographic camera, and the terrain must have no holes for a ray to pass through.
    pub(super) fn applies(header: &Header, camera: &Camera) -> bool {
        camera.screen_projection().corner_rays.is_some() && !header.coding.has_holes
    }

    pub(super) fn new(header: &Header, camera: &Camera) -> Self {
        let ahead = camera.forward().xy().try_normalize().unwrap_or(DVec2::Y);
        let tan_azimuth = |ray: &glam::DVec3| ray.xy().perp_dot(ahead).abs() / ray.xy().dot(ahead).max(1e-30);
        let of_view =
            camera.screen_projection().corner_rays.iter().flatten().map(tan_azimuth).fold(1e-6, f64::max) * 1.001;
        let first_depth = 2.0 * DVec2::from(header.layout.cell_size).min_element();
        let octaves = (DVec2::from(header.layout.extent()).length() / first_depth).log2().max(1.0);
        Self {
            ahead: ahead.as_vec2(),
            max_tan_azimuth: of_view.min(MAX_TAN_AZIMUTH) as f32,
            covers_view: u32::from(of_view <= MAX_TAN_AZIMUTH),
            first_depth: first_depth as f32,
            slices_per_octave: (f64::from(DEPTH_SLICES) / octaves) as f32,
        }
    }
}
