//! Fits the cascades of the shadow map to a camera, and finds the parts of each cascade that the camera can see.
//!
//! A cascade is a square on the ground that is aligned with the sun's azimuth and centred near the eye. The texels of
//! each cascade are twice as wide as those of the previous one, and the last cascade covers the whole terrain.
//!
//! ```text
//!            ┌───────────────┐
//!     sun    │   ┌───────┐   │      A cascade's texels are fixed to the ground, so that shadows do not crawl.
//!    ─────►  │   │ ┌───┐ │   │      A cascade moves in steps of `SNAP_TEXELS`, and only as far as the terrain reaches.
//!            │   │ └───┘ │   │
//!            │   └───────┘   │
//!            └───────────────┘
//! ```

use std::ops::Range;

use glam::{DVec2, DVec3, DVec4, IVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use super::geometry::{ViewRays, bounding_box, drawn_box, nearest_sample};
use super::shaders::{CASCADE_RADIUS, MAX_CASCADES, PENUMBRA_MILLIRADIANS, SHADOW_MAP_SIZE, SNAP_TEXELS};
use crate::gpu::look::unit_vector;
use crate::gpu::util::layouts::shared_struct;
use crate::quadtree::Header;
use crate::{Camera, Settings};

/// The side, in texels, of the square tiles in which a cascade is tested for visibility. A row of tiles is called a
/// *band*.
pub(super) const TILE_TEXELS: u32 = 32;
pub(super) const BANDS: usize = (SHADOW_MAP_SIZE / TILE_TEXELS) as usize;
/// The width, in texels, of the largest screen pixel that is shaded from a cascade. Larger pixels use a coarser
/// cascade.
const MAX_TEXELS_PER_PIXEL: f64 = 1.5;

shared_struct! {
    #[derive(Clone, Copy, Default, PartialEq)]
    pub(super) struct ShadowLayer {
        sample: IVec2,
        offset: Vec2,
        along: Vec2,
        across: Vec2,
        mip_level: u32,
        texel_size: f32,
        max_shadow_length: f32,
    }
}

shared_struct! {
    pub(super) struct ShadowCascades {
        to_light_space: [Vec3; 2],
        radius_per_pixel_size: f32,
        last_cascade: f32,
        first_layer: u32,
        focus_uvs: [Vec4; MAX_CASCADES as usize],
    }
}

/// A cascade that a frame needs, and the part of it that is in view.
pub(super) struct NeededLayer {
    /// The index of the cascade's layer in the shadow map's texture array.
    pub index: u32,
    pub layer: ShadowLayer,
    /// The range of texel columns that may be in view, for each band (row of tiles) of the cascade.
    pub columns: [Range<u32>; BANDS],
}

/// The texel sizes that a terrain's shadow cascades can have, numbered by a *level* that is unrelated to the
/// quadtree's. The size doubles with each level. At level 0 it is half a cell, or more if the terrain would otherwise
/// need too many cascades.
#[derive(Clone, Copy)]
pub(super) struct TexelSizes {
    /// The side of a texel at level 0, in metres.
    finest: f64,
    /// The first level at which a cascade covers the terrain, whatever the sun's azimuth.
    covering_level: u32,
}

impl TexelSizes {
    pub fn new(header: &Header) -> Self {
        let covering = 0.5 * DVec2::from(header.layout.extent()).length() / f64::from(CASCADE_RADIUS);
        let half_cell = 0.5 * DVec2::from(header.layout.cell_size).element_product().sqrt();
        let finest = half_cell.max(covering / f64::from(1 << (MAX_CASCADES - 2)));
        Self { finest, covering_level: (covering / finest).log2().ceil() as u32 }
    }

    /// Returns the number of layers in the texture array of the terrain's shadow map. There are at least two.
    pub fn layer_count(self) -> u32 {
        (self.covering_level + 1).max(2)
    }

    /// Returns the side of a texel at `level`, in metres.
    fn at_level(self, level: u32) -> f64 {
        self.finest * f64::from(1 << level)
    }
}

/// Returns the focus, which is the position on the map that needs the finest shadows, and the smallest width that a
/// pixel can have on the ground. Both are in metres.
fn focus_of(camera: &Camera, [box_min, box_max]: [DVec3; 2]) -> (DVec2, f64) {
    let (rays, eye) = (ViewRays::new(camera), DVec3::from(camera.eye()));
    let (distance_to_box, altitude) = (eye.distance(eye.clamp(box_min, box_max)), (eye.z - box_max.z).max(0.0));
    let hit_on_box_top = |ndc| {
        let [origin, ray] = rays.through(ndc);
        let depth = (eye.z + origin.z - box_max.z).max(0.0) / (-ray.z).max(1e-3);
        (eye + origin + ray * depth).truncate()
    };
    // For a perspective camera above the terrain, the focus lies between the ground at the bottom of the viewport and
    // the ground at its centre.
    let (near, middle) = (hit_on_box_top([0.0, -1.0]), hit_on_box_top([0.0; 2]));
    let focus = if rays.is_orthographic() { middle } else { near + (middle - near).clamp_length_max(0.5 * altitude) };
    let min_depth = distance_to_box * camera.screen_projection().min_depth_per_distance;
    (focus.clamp(box_min.truncate(), box_max.truncate()), rays.pixel_size_at(min_depth))
}

/// Places the cascades for a frame. Returns the layers of the shadow map that the frame needs, and the uniforms with
/// which shading looks them up.
pub(super) fn fit_cascades(
    header: &Header,
    camera: &Camera,
    settings: &Settings,
) -> (Vec<NeededLayer>, ShadowCascades) {
    let (sizes, [box_min, box_max]) = (TexelSizes::new(header), bounding_box(header, settings.exaggeration));
    // All the tiles of one picture have the same cascades, so that their shadows meet without a seam.
    let (picture, reduction) = camera.reduced_picture().unwrap_or((*camera, 1));
    let (focus, min_pixel_size) = focus_of(&picture, [box_min, box_max]);
    let largest_pixel_for = |texel_size: f64| MAX_TEXELS_PER_PIXEL * texel_size / f64::from(reduction);
    let away = -unit_vector(settings.look.sun_azimuth, 0.0).truncate();
    let to_light_space = |position: DVec2| DVec2::new(position.dot(away), position.dot(away.perp()));
    let in_cells = |meters: DVec2| (meters / DVec2::from(header.layout.cell_size)).as_vec2() * Vec2::new(1.0, -1.0);
    let heights = drawn_box(header, settings).map(|corner| corner.z);
    let longest_shadow = ((heights[1] - heights[0]) / sun_slope(settings)).min(box_min.distance(box_max));

    let first_level = (min_pixel_size / MAX_TEXELS_PER_PIXEL / sizes.finest).log2().ceil() as u32;
    let first_level = first_level.min(sizes.covering_level + 8);
    let (mut layers, mut focus_uvs, snap) = (Vec::new(), Vec::new(), f64::from(SNAP_TEXELS));
    let last_level = sizes.covering_level.max(first_level + 1);
    let middle = to_light_space(0.5 * box_max.truncate());
    let half_extent = 0.5 * DVec2::new(away.abs().dot(box_max.truncate()), away.perp().abs().dot(box_max.truncate()));
    for level in first_level..=last_level {
        // The last cascade is always in the last layer, so a cascade keeps its layer while the camera comes closer.
        let (texel_size, index) = (sizes.at_level(level), sizes.layer_count() - 1 - (last_level - level));
        let leeway = (half_extent - f64::from(CASCADE_RADIUS) * texel_size).max(DVec2::ZERO);
        let center = to_light_space(focus).clamp(middle - leeway, middle + leeway);
        let corner = ((center / texel_size / snap).round() * snap - 0.5 * f64::from(SHADOW_MAP_SIZE)) * texel_size;
        focus_uvs.push(((to_light_space(focus) - corner) / (f64::from(SHADOW_MAP_SIZE) * texel_size)).as_vec2());
        let (sample, offset) = nearest_sample(header, away.rotate(corner + 0.5 * texel_size));
        let max_pixel_size = (level < last_level).then_some(largest_pixel_for(texel_size));
        let square = Square { corner: away.rotate(corner), along: away * texel_size, heights };
        let columns = visible_columns(camera, &square, max_pixel_size);
        let layer = ShadowLayer {
            sample,
            offset: in_cells(offset),
            along: in_cells(away * texel_size),
            across: in_cells(away.perp() * texel_size),
            mip_level: level.saturating_sub(1).min(header.tree.root_page().mip_level),
            texel_size: (texel_size / f64::from(settings.exaggeration)) as f32,
            max_shadow_length: (longest_shadow / texel_size).min(1e7) as f32,
        };
        layers.push(NeededLayer { index, layer, columns });
    }
    let focus_uv = |at: usize| focus_uvs[at.min(focus_uvs.len() - 1)];
    let (radius, eye) = (f64::from(CASCADE_RADIUS) * sizes.at_level(first_level), DVec3::from(camera.eye()).truncate());
    let cascades = ShadowCascades {
        to_light_space: [away, away.perp()].map(|axis| (axis.extend(axis.dot(eye - focus)) / radius).as_vec3()),
        radius_per_pixel_size: (1.0 / largest_pixel_for(sizes.at_level(first_level))) as f32,
        last_cascade: (layers.len() - 1) as f32,
        first_layer: layers[0].index,
        focus_uvs: std::array::from_fn(|at| Vec4::from((focus_uv(at), focus_uv(at + 1)))),
    };
    (layers, cascades)
}

/// The place of a cascade on the map, in metres as drawn.
struct Square {
    /// The position of the outer corner of the cascade's first texel.
    corner: DVec2,
    /// The vector from one texel of a row to the next.
    along: DVec2,
    /// The range of heights, from lowest to highest, of the points that are shaded from the cascade.
    heights: [f64; 2],
}

/// Returns, for each band of a cascade, the range of columns that may be inside the camera's frustum. If
/// `max_pixel_size` is given, the frustum ends at the depth where a pixel is that many metres wide.
fn visible_columns(camera: &Camera, square: &Square, max_pixel_size: Option<f64>) -> [Range<u32>; BANDS] {
    let [x, y, w] = [0, 1, 3].map(|row| camera.to_clip().row(row));
    // The far plane has a margin of 1%, because the shader computes the pixel's size in f32.
    let far =
        max_pixel_size.map_or(DVec4::W, |size| DVec4::W * 1.01 * size / ViewRays::new(camera).pixel_size_per_w - w);
    let [along, across] = [square.along, square.along.perp()].map(|step| step.extend(0.0));
    let [low, high] = square.heights;
    let (tile, origin) = (f64::from(TILE_TEXELS), square.corner.extend(0.5 * (low + high)) - DVec3::from(camera.eye()));
    // For each plane of the frustum, find how far a tile's bounding box reaches to the inside of the plane, as a linear
    // function of the tile's column and band. The box is one texel wider on each side, because filtering reaches that
    // far.
    let planes = [w + x, w - x, w + y, w - y, far].map(|plane| {
        let per_texel = DVec2::new(plane.xyz().dot(along), plane.xyz().dot(across));
        let reach = (0.5 * tile + 1.0) * per_texel.abs().element_sum() + 0.5 * (high - low) * plane.z.abs();
        (tile * per_texel).extend(plane.dot(origin.extend(1.0)) + 0.5 * tile * per_texel.element_sum() + reach)
    });
    std::array::from_fn(|band| {
        // Each plane limits the band's tiles at one end, unless it is parallel to the band.
        let (mut first, mut last) = (0.0, (BANDS - 1) as f64);
        for plane in planes {
            let reach_of_first_tile = plane.y * band as f64 + plane.z;
            if plane.x > 0.0 {
                first = f64::max(first, (-reach_of_first_tile / plane.x).ceil());
            } else if plane.x < 0.0 {
                last = last.min((-reach_of_first_tile / plane.x).floor());
            } else if reach_of_first_tile < 0.0 {
                return 0..0;
            }
        }
        if first <= last { first as u32 * TILE_TEXELS..(last as u32 + 1) * TILE_TEXELS } else { 0..0 }
    })
}

/// Returns the tangent of the elevation angle of the sun's lower rim.
pub(super) fn sun_slope(settings: &Settings) -> f64 {
    let middle = f64::from(settings.look.sun_elevation.min(89.9)).to_radians().tan();
    (middle - 0.5e-3 * f64::from(PENUMBRA_MILLIRADIANS)).max(0.0)
}
