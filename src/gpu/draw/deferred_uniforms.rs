//! Computes the uniforms with which deferred shading reads the depth prepass. `shaders/draw/depth_samples.wgsl`
//! describes the fields.

use glam::{DMat3, DMat4, DVec2, DVec3, IVec2, Mat3, Mat4, UVec2, Vec2, Vec4, Vec4Swizzles};

use super::Scene;
use super::geometry::{ViewRays, bounding_box, drawn_box, near_borders, to_reversed_clip};
use super::outline::{outline_strip, strip_around};
use super::shaders::{NEAR_DEPTH, OUTLINE_VERTICES, SKY_VERTICES};
use super::variant::Variant;
use crate::Camera;
use crate::gpu::util::layouts::shared_struct;

/// A pixel is shaded twice if its nearest and its farthest sample differ in depth by more than this many pixel widths.
const MAX_SAMPLE_SPREAD: f64 = 4.0;

/// The standard positions of the four MSAA samples, in pixels to the right of and below the pixel's centre.
const SAMPLE_POSITIONS: [[f64; 2]; 4] = [[-0.125, -0.375], [0.375, -0.125], [-0.375, 0.125], [0.125, 0.375]];

shared_struct! {
    #[derive(Clone, Copy, Default)]
    pub(super) struct SampleFunction {
        at_origin: Vec4,
        gradient: Vec2,
    }
}

impl SampleFunction {
    /// Returns the function whose value at a position (x, y) in the prepass is `coefficients` · (x, y, 1).
    fn new(coefficients: DVec3, sample_count: u32) -> Self {
        let positions = if sample_count > 1 { SAMPLE_POSITIONS } else { [[0.0; 2]; 4] };
        let at_origin = positions.map(|[x, y]| coefficients.dot(DVec3::new(x, y, 1.0)) as f32).into();
        Self { at_origin, gradient: coefficients.truncate().as_vec2() }
    }
}

shared_struct! {
    pub(super) struct DeferredUniforms {
        from_prepass: Mat4,
        split_depth: Vec2,
        size: IVec2,
        first_center: Vec2,
        ndc_per_pixel: Vec2,
        outline: [Vec4; OUTLINE_VERTICES as usize / 2],
        sky_strip: [Vec4; SKY_VERTICES as usize / 2],
        side_outlines: [Vec4; OUTLINE_VERTICES as usize],
        water_edges: [SampleFunction; 4],
        water_depth: SampleFunction,
        water_to_grid: Mat3,
        is_above_water: u32,
    }
}

impl DeferredUniforms {
    pub fn new(scene @ Scene { terrain, camera, settings, .. }: Scene<'_>, variant: Variant) -> Self {
        let (to_prepass, eye) = (prepass_matrix(camera), DVec3::from(camera.eye()));
        let [box_min, box_max] = drawn_box(terrain.header(), settings);
        let water_z = settings.look.water_level.map(|level| f64::from(level) * f64::from(settings.exaggeration));
        let water = water_z.and_then(|z| water_functions(to_prepass, [box_min - eye, box_max.with_z(z) - eye]));
        let (water_functions, to_water) = water.unwrap_or_default();
        let [water_edges @ .., water_depth] =
            water_functions.map(|it| SampleFunction::new(it, variant.target.sample_count));
        let to_grid = DMat3::from_scale(DVec2::new(1.0, -1.0) / DVec2::from(terrain.header().layout.cell_size))
            * DMat3::from_translation(eye.truncate() - DVec2::Y * box_max.y);

        let mut side_outlines = [[Vec2::ZERO; OUTLINE_VERTICES as usize]; 2];
        for (axis, border) in near_borders(terrain.header(), camera).into_iter().enumerate() {
            if let Some(border) = border.filter(|_| variant.color_only && variant.base) {
                let mut side = [box_min.with_z(terrain.terrain().base_bottom(settings.exaggeration)), box_max];
                // Column 0 is the box's minimum, but row 0 is its maximum, because rows run south.
                let position = side[usize::from((border == 0) == (axis == 1))][axis];
                (side[0][axis], side[1][axis]) = (position, position);
                side_outlines[axis] = outline_strip(camera, side);
            }
        }
        let has_sky = variant.color_only && settings.look.sky;
        let sky_strip = if has_sky { strip_around(camera, solid_box(scene, variant)) } else { Default::default() };
        let size = UVec2::from(camera.size());
        Self {
            from_prepass: to_prepass.inverse().as_mat4(),
            split_depth: split_depth(camera, to_prepass),
            size: size.as_ivec2(),
            first_center: 0.5 - 0.5 * size.as_vec2(),
            ndc_per_pixel: Vec2::new(2.0, -2.0) / size.as_vec2(),
            outline: in_pairs(&outline_strip(camera, [box_min, box_max])),
            sky_strip: in_pairs(&sky_strip),
            side_outlines: in_pairs(side_outlines.as_flattened()),
            water_edges,
            water_depth,
            water_to_grid: (to_grid * to_water).as_mat3(),
            is_above_water: water_z.is_some_and(|z| z < eye.z).into(),
        }
    }
}

/// Packs vertices in pairs, because the elements of an array of uniforms take 16 bytes each.
fn in_pairs<const PAIRS: usize>(vertices: &[Vec2]) -> [Vec4; PAIRS] {
    std::array::from_fn(|pair| Vec4::from((vertices[2 * pair], vertices[2 * pair + 1])))
}

/// Returns the matrix from a camera-relative point to the prepass. After the division by w, x and y are in pixels to
/// the right of and below the prepass's centre, and z is the depth that the prepass stores.
fn prepass_matrix(camera: &Camera) -> DMat4 {
    let [width, height] = camera.size().map(f64::from);
    DMat4::from_scale(DVec3::new(0.5 * width, -0.5 * height, NEAR_DEPTH.into())) * to_reversed_clip(camera)
}

/// Returns the scale and the offset that turn the depth of a pixel's farthest sample into the largest depth that its
/// nearest sample can have if the pixel is shaded only once.
fn split_depth(camera: &Camera, to_prepass: DMat4) -> Vec2 {
    // Moving a point one metre towards the eye changes its clip-space z and w by `dz` and `dw`, and so changes its
    // depth by about (dz - depth × dw) / w. A pixel's width is proportional to w.
    let [dz, dw] = [2, 3].map(|row| -to_prepass.row(row).xyz().dot(camera.forward()));
    let meters_per_w = MAX_SAMPLE_SPREAD * ViewRays::new(camera).pixel_size_per_w;
    DVec2::new(1.0 - dw * meters_per_w, dz * meters_per_w).as_vec2()
}

/// Returns the water's four edges and its depth as linear functions of (x, y, 1) in the prepass, and the matrix from
/// there to a camera-relative (x, y, 1) on the water. Returns `None` if the water is seen edge-on. The water lies at
/// the top of the box from `low` to `high`, which are camera-relative.
fn water_functions(to_prepass: DMat4, [low, high]: [DVec3; 2]) -> Option<([DVec3; 5], DMat3)> {
    let origin = high.z * to_prepass.z_axis + to_prepass.w_axis;
    // This matrix maps a position in the prepass to (x, y, 1) / w on the plane, where w is that of clip space.
    let to_plane = DMat3::from_cols(to_prepass.x_axis.xyw(), to_prepass.y_axis.xyw(), origin.xyw()).inverse();
    let [x, y, one] = [0, 1, 2].map(|row| to_plane.row(row));
    let [west, east, south, north] =
        [x - low.x * one, high.x * one - x, y - low.y * one, high.y * one - y].map(DVec3::normalize_or_zero);
    let depth = to_prepass.x_axis.z * x + to_prepass.y_axis.z * y + origin.z * one;
    to_plane.as_mat3().is_finite().then_some(([west, east, south, north, depth], to_plane))
}

/// Returns a box that certainly hides the sky, if there is one. A view ray that starts above the ground, or outside the
/// base, cannot reach the solid block under the lowest ground without hitting the ground or the base first.
fn solid_box(Scene { terrain, camera, settings, .. }: Scene<'_>, variant: Variant) -> Option<[DVec3; 2]> {
    let [low, high] = bounding_box(terrain.header(), settings.exaggeration);
    let base_bottom = terrain.terrain().base_bottom(settings.exaggeration);
    let is_over_terrain = near_borders(terrain.header(), camera) == [None; 2];
    let is_closed = is_over_terrain || variant.base && base_bottom <= low.z;
    let (to_clip, eye) = (to_reversed_clip(camera), DVec3::from(camera.eye()));
    let corners = [low, low.with_x(high.x), low.with_y(high.y), high.with_z(low.z)];
    let is_before_far_plane = corners.iter().all(|corner| to_clip.row(2).dot((corner - eye).extend(1.0)) > 0.0);
    (variant.culled && is_closed && is_before_far_plane).then_some([low, high.with_z(low.z)])
}
