//! The uniforms of a frame's draws. `vertex.wgsl` and `uniforms.wgsl` in `shaders/draw` describe the fields.

use glam::{DMat4, DVec3, IVec2, Mat3, Mat4, UVec2, Vec2, Vec3};

use super::geometry::{ViewRays, bounding_box, near_borders, nearest_sample, unit_vector};
use super::legend::RAMP_TEXELS;
use crate::gpu::util::layouts::shared_struct;
use crate::gpu::util::srgb;
use crate::quadtree::Header;
use crate::terrain::base_thickness;
use crate::{Camera, Coloring, Legend, Look, Settings};

shared_struct! {
    pub(super) struct CameraUniforms {
        to_clip: Mat4,
        eye_offset: Vec3,
        exaggeration: f32,
        eye_sample: IVec2,
    }
}

impl CameraUniforms {
    pub fn new(header: &Header, camera: &Camera, exaggeration: f32) -> Self {
        let eye = DVec3::from(camera.eye());
        let (eye_sample, offset) = nearest_sample(header, eye.truncate());
        Self {
            to_clip: camera.to_clip().as_mat4(),
            eye_offset: offset.extend(eye.z).as_vec3(),
            exaggeration,
            eye_sample,
        }
    }
}

/// Whether level ground at height 0 is the sea, as it is in surveys of land in whole metres, such as SRTM.
fn has_sea(header: &Header) -> bool {
    let Header { layout, statistics, coding, .. } = header;
    layout.crs().is_some() && coding.sixteen_bit && (-0.05 * statistics.max..=0.0).contains(&statistics.min)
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
        Coloring::Texture => {
            [1.35 * strength * sun_transmittance(height), Vec3::new(0.5, 0.6, 0.78), Vec3::splat(0.08)]
        }
        Coloring::Height => {
            [1.5 * strength * sun_transmittance(height), Vec3::new(0.25, 0.34, 0.6), Vec3::new(0.04, 0.05, 0.085)]
        }
    }
}

/// The share of sunlight that passes the atmosphere, by channel. `height` is the sine of the sun's elevation.
fn sun_transmittance(height: f32) -> Vec3 {
    (-Vec3::new(0.0, 0.055, 0.16) / (0.08 + height)).exp()
}

/// The haze's visibility grows with the terrain's size, up to this.
const MAX_VISIBILITY_METERS: f64 = 100e3;

shared_struct! {
    pub(super) struct DrawUniforms {
        ndc_to_ray_direction: Mat3,
        ndc_to_ray_origin: Mat3,
        to_lod_screen: Mat4,
        orthographic_ray: Vec3,
        pixel_size_per_w: f32,
        sun_direction: Vec3,
        far_depth: f32,
        sun_light: Vec3,
        haze_density: f32,
        sky_direction: Vec3,
        haze_floor: f32,
        sky_light: Vec3,
        haze_scale_height: f32,
        ambient_light: Vec3,
        contour_interval: f32,
        water_level: f32,
        water_clarity: f32,
        ramp_scale: f32,
        ramp_offset: f32,
        over_range_color: Vec3,
        lod_half_viewport: Vec2,
        near_borders: UVec2,
        base_level: f32,
        has_sea: f32,
        contour_origin: f32,
        contour_phase: f32,
    }
}

impl DrawUniforms {
    pub fn new(header: &Header, camera: &Camera, settings: &Settings, coloring: Coloring, legend: &Legend) -> Self {
        let (look, rays, eye) = (&settings.look, ViewRays::new(camera), DVec3::from(camera.eye()));
        let lod_camera = settings.lod_camera(camera);
        let [sun_light, sky_light, ambient_light] = lights(look, coloring);

        let [box_min, box_max] = bounding_box(header, settings.exaggeration);
        let visibility = (1.7 * box_min.distance(box_max)).min(MAX_VISIBILITY_METERS);
        let water_level = look.water_level.unwrap_or(header.statistics.min as f32);
        let haze_floor = box_min.z.max(f64::from(water_level * settings.exaggeration));
        let max_water_depth = water_level - header.statistics.min as f32;
        let height_range = (header.statistics.max - header.statistics.min) as f32;

        let (layout, contour_interval) = (&header.layout, look.contours.unwrap_or(1.0));
        let eye_value = (eye.z / f64::from(settings.exaggeration) - layout.z_offset) / layout.z_scale;
        let contour_origin = (eye_value as f32).clamp(header.coding.lowest, header.coding.highest);
        let contours_below =
            (f64::from(contour_origin) * layout.z_scale + layout.z_offset) / f64::from(contour_interval);

        let [low, high] = legend.range();
        let ramp_scale = (RAMP_TEXELS - 1) as f32 / RAMP_TEXELS as f32 / (high - low);
        Self {
            ndc_to_ray_direction: rays.ndc_to_direction.as_mat3(),
            ndc_to_ray_origin: rays.ndc_to_origin.as_mat3(),
            to_lod_screen: (lod_camera.screen_projection().to_screen
                * DMat4::from_translation(eye - DVec3::from(lod_camera.eye())))
            .as_mat4(),
            orthographic_ray: if rays.is_orthographic() {
                rays.through([0.0; 2])[1].normalize().as_vec3()
            } else {
                Vec3::ZERO
            },
            pixel_size_per_w: rays.pixel_size_per_w as f32,
            sun_direction: unit_vector(look.sun_azimuth, look.sun_elevation).as_vec3(),
            far_depth: if camera.has_reversed_depth() { 0.0 } else { 1.0 },
            sun_light,
            haze_density: (f64::from(look.haze) / visibility) as f32,
            // To one side of the sun, so that slopes in shadow keep their shape.
            sky_direction: unit_vector(look.sun_azimuth + 50.0, 50.0).as_vec3(),
            haze_floor: (haze_floor - eye.z) as f32,
            sky_light,
            haze_scale_height: (box_max.z - box_min.z).max(0.02 * visibility) as f32,
            ambient_light,
            contour_interval,
            water_level,
            water_clarity: (0.45 * max_water_depth).max(0.02 * height_range).max(1e-6),
            ramp_scale,
            ramp_offset: 0.5 / RAMP_TEXELS as f32 - low * ramp_scale,
            over_range_color: legend.over_range_color.unwrap_or_default().map(srgb::decode).into(),
            lod_half_viewport: 0.5 * Vec2::from(lod_camera.size().map(|side| side as f32)),
            near_borders: near_borders(header, camera).map(Option::unwrap_or_default).into(),
            base_level: (box_min.z - base_thickness(&header.layout)) as f32 / settings.exaggeration,
            has_sea: has_sea(header).into(),
            contour_origin,
            contour_phase: contours_below.rem_euclid(5.0) as f32,
        }
    }
}
