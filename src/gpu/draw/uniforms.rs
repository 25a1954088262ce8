//! The numbers of a frame: the camera, the light and the air. `shaders/draw/paint.wgsl` describes the fields.

use glam::{DMat3, DMat4, DVec2, DVec3, IVec2, Mat3, Mat4, UVec2, Vec2, Vec3, Vec4Swizzles};

use super::bindings::RAMP_TEXELS;
use crate::gpu::util::layouts::shared_struct;
use crate::gpu::util::srgb;
use crate::quadtree::Header;
use crate::terrain::base_thickness;
use crate::{Camera, Coloring, Legend, Look, Settings};

shared_struct! {
    pub(super) struct EyeUniform {
        to_clip: Mat4,
        offset: Vec3,
        exaggeration: f32,
        sample: IVec2,
    }
}

/// The sample nearest to a place on the map, and the metres from it to the place.
pub(super) fn nearest_sample(header: &Header, place: DVec2) -> (IVec2, DVec2) {
    let (cell_size, last) = (DVec2::from(header.layout.cell_size), DVec2::from(header.tree.last.map(f64::from)));
    let cells = (place / cell_size).round().clamp(DVec2::ZERO, last);
    (cells.with_y(last.y - cells.y).as_ivec2(), place - cells * cell_size)
}

impl EyeUniform {
    pub fn new(header: &Header, camera: &Camera, exaggeration: f32) -> Self {
        let eye = DVec3::from(camera.eye());
        let (sample, offset) = nearest_sample(header, eye.truncate());
        Self { to_clip: camera.to_clip().as_mat4(), offset: offset.extend(eye.z).as_vec3(), exaggeration, sample }
    }
}

/// The least and the greatest corner of the terrain as it is drawn.
pub(super) fn bounds(header: &Header, exaggeration: f32) -> [DVec3; 2] {
    let [low, high] = [header.statistics.min, header.statistics.max].map(|height| height * f64::from(exaggeration));
    [DVec3::Z * low, DVec2::from(header.layout.extent()).extend(high)]
}

/// A camera's rays, by their places in the picture: x and y from -1 to 1, and 1.
pub(super) struct Rays {
    /// To the direction, which has one metre of depth.
    to_ray: DMat3,
    /// To the start, less the eye. It is zero with perspective.
    to_start: DMat3,
    /// Metres across a pixel, over clip space's w.
    pixel_size: f64,
    /// Clip space's w at the eye, and its rise in each metre of depth.
    w: [f64; 2],
}

impl Rays {
    pub fn new(camera: &Camera) -> Self {
        let (to_clip, forward) = (camera.to_clip(), camera.forward());
        let [x, y, w] = [0, 1, 3].map(|row| to_clip.row(row));
        let at_depth = |depth: f64| {
            let scale = w.w + depth * w.xyz().dot(forward);
            let sides = DMat3::from_cols(DVec3::X * scale, DVec3::Y * scale, DVec3::new(-x.w, -y.w, depth));
            DMat3::from_cols(x.xyz(), y.xyz(), forward).transpose().inverse() * sides
        };
        let pixels = 0.5 * f64::from(camera.size()[1]) * y.xyz().reject_from_normalized(forward).length();
        let w = [w.w, w.xyz().dot(forward)];
        Self { to_ray: at_depth(1.0) - at_depth(0.0), to_start: at_depth(0.0), pixel_size: 1.0 / pixels, w }
    }

    /// The start, less the eye, and the direction of the ray through a place.
    pub fn through(&self, place: [f64; 2]) -> [DVec3; 2] {
        [self.to_start, self.to_ray].map(|matrix| matrix * DVec2::from(place).extend(1.0))
    }

    /// Metres across a pixel at a depth.
    pub fn pixel_size_at(&self, depth: f64) -> f64 {
        self.pixel_size * (self.w[0] + depth * self.w[1])
    }

    pub fn are_parallel(&self) -> bool {
        self.w[1] == 0.0
    }
}

/// The column and the row of the borders whose outsides the camera sees, if it sees any.
pub(super) fn near_borders(header: &Header, camera: &Camera) -> [Option<u32>; 2] {
    let (extent, last, is_parallel) = (header.layout.extent(), header.tree.last, Rays::new(camera).are_parallel());
    [(0, [0, last[0]]), (1, [last[1], 0])].map(|(axis, [first, second])| {
        let place = if is_parallel { -camera.forward()[axis] * f64::INFINITY } else { camera.eye()[axis] };
        (place < 0.0).then_some(first).or((place > extent[axis]).then_some(second))
    })
}

/// Whether a terrain fills its rectangle well enough to be drawn as a block.
pub(super) fn has_sides(header: &Header) -> bool {
    100 * header.statistics.nodata <= u64::from(header.layout.width) * u64::from(header.layout.height)
}

/// Surveys of land in whole metres, such as SRTM, give the sea a height of 0.
fn has_sea(header: &Header) -> bool {
    let Header { layout, statistics, coding, .. } = header;
    layout.crs().is_some() && coding.sixteen_bit && (-0.05 * statistics.max..=0.0).contains(&statistics.min)
}

/// A unit vector, from degrees clockwise from north and above the horizon.
pub(super) fn direction(azimuth: f32, elevation: f32) -> DVec3 {
    let [azimuth, elevation] = [azimuth, elevation].map(|angle| f64::from(angle).to_radians());
    (DVec2::new(azimuth.sin(), azimuth.cos()) * elevation.cos()).extend(elevation.sin())
}

/// The sun's light, the sky's and the ambient light. They keep level ground about as bright under any sun.
fn lights(look: &Look, coloring: Coloring) -> [Vec3; 3] {
    let height = look.sun_elevation.to_radians().sin();
    let strength = 1.05 / (0.38 + height);
    match coloring {
        Coloring::Hillshade => [strength, 0.2, 0.02].map(Vec3::splat),
        // Colours that are read against a legend stay near its own.
        Coloring::Slope | Coloring::Level => [0.75 * strength, 0.4, 0.22].map(Vec3::splat),
        Coloring::Error | Coloring::VerticalError => [0.35 * strength, 0.3, 0.55].map(Vec3::splat),
        // A photograph has its shadows already.
        Coloring::Texture => [1.35 * strength * sun_tint(height), Vec3::new(0.5, 0.6, 0.78), Vec3::splat(0.08)],
        Coloring::Height => {
            [1.5 * strength * sun_tint(height), Vec3::new(0.25, 0.34, 0.6), Vec3::new(0.04, 0.05, 0.085)]
        }
    }
}

/// What the air leaves of the sun, whose elevation has the sine `height`.
fn sun_tint(height: f32) -> Vec3 {
    (-Vec3::new(0.0, 0.055, 0.16) / (0.08 + height)).exp()
}

/// Haze is scaled to the terrain, but on a large one, distances in metres beyond this are lost in it.
const VISIBILITY: f64 = 100e3;

shared_struct! {
    pub(super) struct Paint {
        to_ray: Mat3,
        to_start: Mat3,
        to_selector: Mat4,
        parallel_ray: Vec3,
        pixel_size: f32,
        sun: Vec3,
        furthest: f32,
        sun_light: Vec3,
        haze_density: f32,
        sky: Vec3,
        haze_floor: f32,
        sky_light: Vec3,
        haze_height: f32,
        ambient_light: Vec3,
        contour_interval: f32,
        water_level: f32,
        water_clarity: f32,
        to_ramp: Vec2,
        beyond_ramp: Vec3,
        selector_edge: Vec2,
        near_borders: UVec2,
        base_level: f32,
        has_sea: f32,
        contour_origin: f32,
        contour_phase: f32,
    }
}

impl Paint {
    pub fn new(header: &Header, camera: &Camera, settings: &Settings, coloring: Coloring, legend: &Legend) -> Self {
        let (look, rays, eye) = (&settings.look, Rays::new(camera), DVec3::from(camera.eye()));
        let selector = settings.selecting(camera);
        let [sun_light, sky_light, ambient_light] = lights(look, coloring);

        let [least, greatest] = bounds(header, settings.exaggeration);
        let haze_scale = (1.7 * least.distance(greatest)).min(VISIBILITY);
        let water_level = look.water_level.unwrap_or(header.statistics.min as f32);
        let haze_floor = least.z.max(f64::from(water_level * settings.exaggeration));
        let deepest = water_level - header.statistics.min as f32;
        let relief = (header.statistics.max - header.statistics.min) as f32;

        let (layout, contour_interval) = (&header.layout, look.contours.unwrap_or(1.0));
        let eye_value = (eye.z / f64::from(settings.exaggeration) - layout.z_offset) / layout.z_scale;
        let contour_origin = (eye_value as f32).clamp(header.coding.lowest, header.coding.highest);
        let contours_below =
            (f64::from(contour_origin) * layout.z_scale + layout.z_offset) / f64::from(contour_interval);

        let [low, high] = legend.range();
        let per_value = (RAMP_TEXELS - 1) as f32 / RAMP_TEXELS as f32 / (high - low);
        Self {
            to_ray: rays.to_ray.as_mat3(),
            to_start: rays.to_start.as_mat3(),
            to_selector: (selector.screen_projection().to_screen
                * DMat4::from_translation(eye - DVec3::from(selector.eye())))
            .as_mat4(),
            parallel_ray: if rays.are_parallel() {
                rays.through([0.0; 2])[1].normalize().as_vec3()
            } else {
                Vec3::ZERO
            },
            pixel_size: rays.pixel_size as f32,
            sun: direction(look.sun_azimuth, look.sun_elevation).as_vec3(),
            furthest: if camera.has_reversed_depth() { 0.0 } else { 1.0 },
            sun_light,
            haze_density: (f64::from(look.haze) / haze_scale) as f32,
            // To one side of the sun, so that slopes in shadow keep their shape.
            sky: direction(look.sun_azimuth + 50.0, 50.0).as_vec3(),
            haze_floor: (haze_floor - eye.z) as f32,
            sky_light,
            haze_height: (greatest.z - least.z).max(0.02 * haze_scale) as f32,
            ambient_light,
            contour_interval,
            water_level,
            water_clarity: (0.45 * deepest).max(0.02 * relief).max(1e-6),
            to_ramp: Vec2::new(per_value, 0.5 / RAMP_TEXELS as f32 - low * per_value),
            beyond_ramp: legend.beyond.unwrap_or_default().map(srgb::decode).into(),
            selector_edge: 0.5 * Vec2::from(selector.size().map(|side| side as f32)),
            near_borders: near_borders(header, camera).map(Option::unwrap_or_default).into(),
            base_level: (least.z - base_thickness(&header.layout)) as f32 / settings.exaggeration,
            has_sea: has_sea(header).into(),
            contour_origin,
            contour_phase: contours_below.rem_euclid(5.0) as f32,
        }
    }
}
