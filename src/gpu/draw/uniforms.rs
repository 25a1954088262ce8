//! Computes the uniforms that the draws of a frame share. `vertex.wgsl` and `uniforms.wgsl` in `shaders/draw` describe
//! the fields.

use glam::{DMat4, DVec2, DVec3, IVec2, Mat3, Mat4, UVec2, Vec2, Vec3, Vec4};

use super::Scene;
use super::geometry::{ViewRays, near_borders, nearest_sample, to_reversed_clip};
use super::legend::{RAMP_TEXELS, SeaColors};
use super::lights::{Lights, sun_glow};
use super::overlay::OverlayTexture;
use super::shaders::HORIZON_SIDE;
use crate::gpu::look::unit_vector;
use crate::gpu::paging::pool::SLOPE_SIDE;
use crate::gpu::paging::{ImagePager, MIP_BIAS_FACTOR, PageTableShape};
use crate::gpu::util::layouts::shared_struct;
use crate::imagery::IMAGE_PAGE_SIDE;
use crate::quadtree::Header;
use crate::{Camera, Coloring, Legend, srgb};

shared_struct! {
    pub(super) struct CameraUniforms {
        to_clip: Mat4,
        to_reversed_z: Vec4,
        eye_offset: Vec3,
        exaggeration: f32,
        eye_sample: IVec2,
        near_borders: UVec2,
    }
}

impl CameraUniforms {
    pub fn new(header: &Header, camera: &Camera, exaggeration: f32) -> Self {
        let eye = DVec3::from(camera.eye());
        let (eye_sample, offset) = nearest_sample(header, eye.truncate());
        Self {
            to_clip: camera.to_clip().as_mat4(),
            to_reversed_z: to_reversed_clip(camera).row(2).as_vec4(),
            eye_offset: offset.extend(eye.z).as_vec3(),
            exaggeration,
            eye_sample,
            near_borders: near_borders(header, camera).map(|border| border.unwrap_or(u32::MAX)).into(),
        }
    }
}

/// The upper limit of the visibility, the distance from which the haze's density is derived. Below this limit, the
/// visibility grows with the terrain's size.
const MAX_VISIBILITY_METERS: f64 = 100e3;
/// The limit on the visibility is raised to at least this many times the terrain's range of heights as drawn. The layer
/// of haze is as thick as that range, so it would otherwise hide a much exaggerated terrain even from above.
const VISIBILITY_PER_RELIEF: f64 = 12.0;

shared_struct! {
    pub(super) struct AtlasShape {
        square_size: Vec2,
        #[shader(size(8))]
        columns: f32,
    }
}

impl AtlasShape {
    /// Returns the shape of an atlas whose pages are `side` texels wide. A missing atlas counts as one page.
    fn of(atlas: Option<&wgpu::TextureView>, side: u32) -> Self {
        let size = atlas.map_or(UVec2::splat(side), |view| UVec2::new(view.texture().width(), view.texture().height()));
        let pages = (size / side).as_vec2();
        Self { square_size: pages.recip(), columns: pages.x }
    }
}

shared_struct! {
    #[derive(Default)]
    pub(super) struct ImageryShape {
        texels_per_cell: Vec2,
        last_texel: IVec2,
        page_table: PageTableShape,
        #[shader(size(16))]
        atlas_columns: f32,
    }
}

impl ImageryShape {
    fn of(ImagePager { texture, pool, .. }: &ImagePager, header: &Header) -> Self {
        Self {
            texels_per_cell: texture.header.pixels_per_cell(&header.layout).as_vec2(),
            last_texel: UVec2::from(texture.header.size).as_ivec2() - 1,
            page_table: pool.table.shape,
            atlas_columns: (pool.atlas.texture().width() / IMAGE_PAGE_SIDE) as f32,
        }
    }
}

shared_struct! {
    pub(super) struct DrawUniforms {
        ndc_to_ray_direction: Mat3,
        ndc_to_ray_origin: Mat3,
        to_lod_screen: Mat4,
        ndc_axes_per_w: [Vec3; 2],
        orthographic_ray: Vec3,
        is_perspective: f32,
        pixel_size_per_w: f32,
        haze_halvings_at_eye: f32,
        contour_origin: f32,
        contour_phase: f32,
        min_texels_per_meter: f32,
        eye_texel: IVec2,
        eye_texel_fraction: Vec2,
        sun_direction: Vec3,
        far_depth: f32,
        sun_light: Vec3,
        haze_density: f32,
        sky_direction: Vec3,
        mip_scale: f32,
        sky_light: Vec3,
        haze_halvings_per_meter: f32,
        ambient_light: Vec3,
        contour_interval: f32,
        water_level: f32,
        water_clarity: f32,
        ramp_scale: f32,
        ramp_offset: f32,
        sky_weights: Vec4,
        sun_glow: Vec3,
        over_range_color: Vec3,
        lod_half_viewport: Vec2,
        base_level: f32,
        sea_level: f32,
        sea_falloff: f32,
        has_sea: f32,
        cells_per_meter: Vec2,
        rock_share: f32,
        line_scale: f32,
        data_opacity: f32,
        overlay_reach: f32,
        overlay_cell_bits: u32,
        #[shader(align(16))]
        slope_atlas: AtlasShape,
        #[shader(align(16))]
        horizon_atlas: AtlasShape,
        #[shader(align(16))]
        imagery: ImageryShape,
    }
}

impl DrawUniforms {
    /// Computes the uniforms of a frame. `horizon_pages` is the atlas of the horizon pages if the frame has ambient
    /// occlusion, and `imagery` is the pager of the draped texture if the frame shows one.
    pub fn new(
        Scene { terrain, camera, settings, .. }: Scene<'_>,
        coloring: Coloring,
        legend: &Legend,
        horizon_pages: Option<&wgpu::TextureView>,
        imagery: Option<&ImagePager>,
        overlays: Option<&OverlayTexture>,
    ) -> Self {
        let (look, rays, eye) = (&settings.look, ViewRays::new(camera), DVec3::from(camera.eye()));
        let orthographic_ray = if rays.is_orthographic() { rays.through([0.0; 2])[1].normalize() } else { DVec3::ZERO };
        let lod_camera = settings.lod_camera(camera);
        let to_lod_eye = DMat4::from_translation(eye - DVec3::from(lod_camera.eye()));
        let (header, lights) = (terrain.header(), Lights::new(look, coloring, horizon_pages.is_some()));

        let [lowest, highest] = terrain.terrain().typical_heights();
        let [low_z, high_z] = [lowest, highest].map(|height| height * f64::from(settings.exaggeration));
        let diagonal = DVec2::from(header.layout.extent()).extend(high_z - low_z).length();
        let visibility = (1.7 * diagonal).min(MAX_VISIBILITY_METERS.max(VISIBILITY_PER_RELIEF * (high_z - low_z)));
        let water_level = look.water_level.unwrap_or(lowest as f32);
        let haze_floor = low_z.max(f64::from(water_level * settings.exaggeration));
        let haze_halvings_per_meter = std::f64::consts::LOG2_E / (high_z - low_z).max(0.02 * visibility);
        let (max_water_depth, height_range) = (water_level - lowest as f32, (highest - lowest) as f32);
        let sea_surface = SeaColors::new(terrain.terrain(), look).surface_at.filter(|_| !look.unlit);
        let sea_margin = if header.coding.sixteen_bit { (0.5 * header.layout.z_scale as f32).max(0.1) } else { 0.1 };

        let (layout, contour_interval) = (&header.layout, look.contours.unwrap_or(1.0));
        let eye_value = (eye.z / f64::from(settings.exaggeration) - layout.z_offset) / layout.z_scale;
        let contour_origin = (eye_value as f32).clamp(header.coding.lowest, header.coding.highest);
        // With 16-bit heights the origin is a whole number, so that the shader subtracts it without rounding.
        let contour_origin = if header.coding.sixteen_bit { contour_origin.round() } else { contour_origin };
        let contours_below =
            (f64::from(contour_origin) * layout.z_scale + layout.z_offset) / f64::from(contour_interval);

        let eye_cell = nearest_sample(header, eye.truncate()).0.as_dvec2() + 0.5;
        let image = imagery.map(|pager| &pager.texture.header);
        let eye_texel = image.map_or(DVec2::ZERO, |image| image.corners[0] + eye_cell * image.pixels_per_cell(layout));
        let min_texels_per_meter =
            |pager: &ImagePager| pager.mip_bias_factor() / pager.texture.header.pixel_size(layout).max_element() as f32;

        let [low, high] = legend.range();
        let ramp_scale = (RAMP_TEXELS - 1) as f32 / (high - low);
        Self {
            ndc_to_ray_direction: rays.ndc_to_direction.as_mat3(),
            ndc_to_ray_origin: rays.ndc_to_origin.as_mat3(),
            to_lod_screen: (lod_camera.screen_projection().to_screen * to_lod_eye).as_mat4(),
            ndc_axes_per_w: rays.ndc_axes_per_w().map(|axis| axis.as_vec3()),
            orthographic_ray: orthographic_ray.as_vec3(),
            is_perspective: (!rays.is_orthographic()).into(),
            pixel_size_per_w: rays.pixel_size_per_w as f32,
            sun_direction: unit_vector(look.sun_azimuth, look.sun_elevation).as_vec3(),
            far_depth: if camera.has_reversed_depth() { 0.0 } else { 1.0 },
            sun_light: lights.sun,
            haze_density: (f64::from(look.haze) / visibility) as f32,
            sky_direction: lights.sky_direction,
            haze_halvings_at_eye: ((eye.z - haze_floor) * haze_halvings_per_meter) as f32,
            sky_light: lights.sky,
            haze_halvings_per_meter: haze_halvings_per_meter as f32,
            ambient_light: lights.ambient,
            contour_interval,
            water_level,
            water_clarity: (0.45 * max_water_depth).max(0.02 * height_range).max(1e-6),
            ramp_scale,
            ramp_offset: 0.5 - low * ramp_scale,
            sky_weights: lights.sky_weights(),
            sun_glow: sun_glow(look),
            over_range_color: legend.over_range_color.unwrap_or_default().map(srgb::decode).into(),
            lod_half_viewport: 0.5 * Vec2::from(lod_camera.size().map(|side| side as f32)),
            base_level: terrain.terrain().base_bottom(settings.exaggeration) as f32 / settings.exaggeration,
            sea_level: sea_surface.unwrap_or_default(),
            sea_falloff: 1.0 / sea_margin.min(0.005 * height_range).max(1e-6),
            has_sea: sea_surface.is_some().into(),
            rock_share: if look.ramp.is_some() || look.unlit { 0.0 } else { 0.55 },
            line_scale: look.line_scale,
            data_opacity: look.data.as_ref().map_or(0.0, |data| data.opacity),
            overlay_reach: overlays.map_or(0.0, |overlays| overlays.reach),
            overlay_cell_bits: overlays.map_or(0, |overlays| overlays.cell_bits),
            contour_origin,
            contour_phase: contours_below.rem_euclid(5.0) as f32,
            cells_per_meter: (DVec2::new(1.0, -1.0) / DVec2::from(layout.cell_size)).as_vec2(),
            mip_scale: (MIP_BIAS_FACTOR * rays.pixel_size_per_w
                / DVec2::from(layout.cell_size).element_product().sqrt()) as f32,
            slope_atlas: AtlasShape::of(terrain.bindings.slopes.as_ref(), SLOPE_SIDE),
            horizon_atlas: AtlasShape::of(horizon_pages, HORIZON_SIDE),
            min_texels_per_meter: imagery.map_or(0.0, min_texels_per_meter),
            eye_texel: eye_texel.floor().as_ivec2(),
            eye_texel_fraction: (eye_texel - eye_texel.floor()).as_vec2(),
            imagery: imagery.map(|pager| ImageryShape::of(pager, header)).unwrap_or_default(),
        }
    }
}
