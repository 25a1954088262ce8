//! The cascaded shadow map: how much of the sun the ground sees, computed from the heights and not from the mesh.
//!
//! The cascades are squares on the ground that are turned to the sun and centred near the eye. Each one's texels are
//! twice as large as those of the one before, and the last covers the terrain. `shaders/draw/shadow_map.wgsl` fills
//! them, and `shaders/draw/lighting.wgsl` reads them.
//!
//! ```text
//!            ┌───────────────┐
//!     sun    │   ┌───────┐   │      A cascade's texels are fixed to the ground, so shadows do not crawl.
//!    ─────►  │   │ ┌───┐ │   │      It is filled again only when it has moved by `SNAP_TEXELS`, or the sun,
//!            │   │ └───┘ │   │      the exaggeration, the water or the resident pages have changed.
//!            │   └───────┘   │
//!            └───────────────┘
//! ```
//!
//! Ray marching to the sun from each pixel would need no map. But it would cost tens of height lookups in every pixel
//! of every frame, and step over thin ridges.

use glam::{DVec2, DVec3, IVec2, Vec2};
use wgpu::{TextureFormat, TextureUsages, TextureViewDimension};

use super::geometry::{ViewRays, bounding_box, nearest_sample, unit_vector};
use super::shaders::{self, MAX_CASCADES, SHADOW_MAP_SIZE, SHADOW_WORKGROUP};
use crate::gpu::util::layouts::{self, shared_struct};
use crate::gpu::util::{readback, uploads, with_error_scope};
use crate::quadtree::Header;
use crate::{Camera, GpuTerrain, Result, Settings};

/// A cascade moves in steps of this many texels.
const SNAP_TEXELS: f64 = 32.0;
/// Within this many texels of the focus, a cascade can be filtered, wherever it has snapped to.
const RADIUS_TEXELS: f64 = 0.5 * (SHADOW_MAP_SIZE as f64 - SNAP_TEXELS) - 2.0;
/// A cascade serves pixels that are up to this many texels wide.
const MAX_TEXELS_PER_PIXEL: f64 = 1.5;

shared_struct! {
    #[derive(Clone, Copy, Default, PartialEq)]
    pub(super) struct ShadowLayer {
        sample: IVec2,
        offset: Vec2,
        along: Vec2,
        across: Vec2,
        mip_level: u32,
        index: u32,
        texel_size: f32,
        max_shadow_length: f32,
    }
}

shared_struct! {
    pub(super) struct ShadowMapUniforms {
        layers: [ShadowLayer; MAX_CASCADES as usize],
        sun_slope: f32,
        min_height: f32,
    }
}

shared_struct! {
    #[derive(Clone, Copy, Default)]
    pub(super) struct Cascade {
        origin: Vec2,
        inverse_size: f32,
        layer: u32,
    }
}

shared_struct! {
    pub(super) struct ShadowCascades {
        cascades: [Cascade; MAX_CASCADES as usize],
        away_from_sun: Vec2,
        focus: Vec2,
        inverse_first_radius: f32,
        inverse_first_pixel_size: f32,
        last_cascade: f32,
    }
}

/// The texel sizes that a terrain's cascades can have. They double with each level, from half a cell at level 0.
#[derive(Clone, Copy)]
struct TexelSizes {
    /// In metres.
    finest: f64,
    /// The first level at which a cascade covers the terrain, whatever the sun's azimuth.
    covering_level: u32,
}

impl TexelSizes {
    fn new(header: &Header) -> Self {
        let covering = 0.5 * DVec2::from(header.layout.extent()).length() / RADIUS_TEXELS;
        let half_cell = 0.5 * DVec2::from(header.layout.cell_size).element_product().sqrt();
        let finest = half_cell.max(covering / f64::from(1 << (MAX_CASCADES - 2)));
        Self { finest, covering_level: (covering / finest).log2().ceil() as u32 }
    }

    fn layer_count(self) -> u32 {
        (self.covering_level + 1).max(2)
    }

    /// In metres.
    fn at_level(self, level: u32) -> f64 {
        self.finest * f64::from(1 << level)
    }
}

/// The position on the map that needs the finest shadows, and the smallest size of a pixel on the ground, in metres.
fn focus_of(camera: &Camera, [box_min, box_max]: [DVec3; 2]) -> (DVec2, f64) {
    let (rays, eye) = (ViewRays::new(camera), DVec3::from(camera.eye()));
    let (distance_to_box, altitude) = (eye.distance(eye.clamp(box_min, box_max)), (eye.z - box_max.z).max(0.0));
    let hit_on_box_top = |ndc| {
        let [origin, ray] = rays.through(ndc);
        let depth = (eye.z + origin.z - box_max.z).max(0.0) / (-ray.z).max(1e-3);
        (eye + origin + ray * depth).truncate()
    };
    // Seen from above, the focus lies between the bottom of the viewport and its centre.
    let (near, middle) = (hit_on_box_top([0.0, -1.0]), hit_on_box_top([0.0; 2]));
    let focus = if rays.is_orthographic() { middle } else { near + (middle - near).clamp_length_max(0.5 * altitude) };
    let min_depth = distance_to_box * camera.screen_projection().min_depth_per_distance;
    (focus.clamp(box_min.truncate(), box_max.truncate()), rays.pixel_size_at(min_depth))
}

/// The cascades that a frame needs: how to fill their layers, and how to look them up.
fn fit_cascades(header: &Header, camera: &Camera, settings: &Settings) -> (Vec<ShadowLayer>, ShadowCascades) {
    let (sizes, [box_min, box_max]) = (TexelSizes::new(header), bounding_box(header, settings.exaggeration));
    let (focus, min_pixel_size) = focus_of(camera, [box_min, box_max]);
    let away = -unit_vector(settings.look.sun_azimuth, 0.0).truncate();
    let to_light_space = |position: DVec2| DVec2::new(position.dot(away), position.dot(away.perp()));
    let in_cells = |meters: DVec2| (meters / DVec2::from(header.layout.cell_size)).as_vec2() * Vec2::new(1.0, -1.0);
    let eye = to_light_space(DVec3::from(camera.eye()).truncate());
    let longest_shadow = ((box_max.z - box_min.z) / sun_slope(settings)).min(box_min.distance(box_max));

    let first_level = (min_pixel_size / MAX_TEXELS_PER_PIXEL / sizes.finest).log2().ceil() as u32;
    let first_level = first_level.min(sizes.covering_level + 8);
    let (mut layers, mut cascades) = (Vec::new(), [Cascade::default(); MAX_CASCADES as usize]);
    for (level, cascade) in (first_level..=sizes.covering_level.max(first_level + 1)).zip(&mut cascades) {
        let (texel, layer) = (sizes.at_level(level), level % sizes.layer_count());
        let center = to_light_space(if level < sizes.covering_level { focus } else { 0.5 * box_max.truncate() });
        let corner = ((center / texel / SNAP_TEXELS).round() * SNAP_TEXELS - 0.5 * f64::from(SHADOW_MAP_SIZE)) * texel;
        let inverse_size = (1.0 / (texel * f64::from(SHADOW_MAP_SIZE))) as f32;
        *cascade = Cascade { origin: (corner - eye).as_vec2(), inverse_size, layer };
        let (sample, offset) = nearest_sample(header, away.rotate(corner + 0.5 * texel));
        layers.push(ShadowLayer {
            sample,
            offset: in_cells(offset),
            along: in_cells(away * texel),
            across: in_cells(away.perp() * texel),
            mip_level: level.saturating_sub(1),
            index: layer,
            texel_size: (texel / f64::from(settings.exaggeration)) as f32,
            max_shadow_length: (longest_shadow / texel).min(1e7) as f32,
        });
    }
    let cascades = ShadowCascades {
        cascades,
        away_from_sun: away.as_vec2(),
        focus: (to_light_space(focus) - eye).as_vec2(),
        inverse_first_radius: (1.0 / (RADIUS_TEXELS * sizes.at_level(first_level))) as f32,
        inverse_first_pixel_size: (1.0 / (MAX_TEXELS_PER_PIXEL * sizes.at_level(first_level))) as f32,
        last_cascade: (layers.len() - 1) as f32,
    };
    (layers, cascades)
}

/// The tangent of the sun's elevation.
fn sun_slope(settings: &Settings) -> f64 {
    f64::from(settings.look.sun_elevation.min(89.9)).to_radians().tan()
}

/// The settings that all layers are filled with. See `ShadowMapUniforms` in the shader.
#[derive(Clone, Copy, PartialEq)]
struct ShadowSettings {
    sun_slope: f32,
    min_height: f32,
}

/// What a layer was last filled with.
#[derive(Clone, Copy)]
struct CachedLayer {
    layer: ShadowLayer,
    settings: ShadowSettings,
    /// The page pool's generation at that time.
    generation: u64,
}

/// The shadow map of one terrain.
struct ShadowMap {
    terrain: wgpu::BindGroup,
    view: wgpu::TextureView,
    uniforms: wgpu::Buffer,
    group: wgpu::BindGroup,
    pipeline: wgpu::ComputePipeline,
    /// By layer of the texture.
    cache: Vec<Option<CachedLayer>>,
    /// Whether some of the last frame's cascades are older than the resident pages.
    has_stale_cascades: bool,
}

impl ShadowMap {
    fn new(terrain: &GpuTerrain) -> Self {
        let (device, layers) = (&terrain.device, TexelSizes::new(terrain.header()).layer_count());
        // Without an optional feature, no format of one channel can be both a storage texture and filtered.
        let (format, view_dimension) = (TextureFormat::Rgba8Unorm, TextureViewDimension::D2Array);
        let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
        let texture =
            layouts::texture(device, "shadow map", [SHADOW_MAP_SIZE, SHADOW_MAP_SIZE, layers], format, usage, 1);
        let (view, uniforms) = (
            layouts::view(&texture, view_dimension),
            layouts::uniform_buffer::<ShadowMapUniforms>(device, "shadow map uniforms"),
        );
        let access = wgpu::StorageTextureAccess::WriteOnly;
        let bindings = [layouts::UNIFORM, wgpu::BindingType::StorageTexture { access, format, view_dimension }];
        let layout = layouts::group_layout(device, "shadows", wgpu::ShaderStages::COMPUTE, &bindings);
        let resources = [uniforms.as_entire_binding(), wgpu::BindingResource::TextureView(&view)];
        let group = layouts::group(device, "shadows", &layout, &resources);
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("shadows"),
            layout: Some(&layouts::pipeline_layout(device, "shadows", &[&terrain.bindings.layout, &layout])),
            module: &layouts::shader_module(
                device,
                "shadows",
                shaders::compose("draw/shadow_map", &terrain.shader_flags()),
            ),
            entry_point: Some("scan_row"),
            compilation_options: Default::default(),
            cache: None,
        });
        Self {
            terrain: terrain.bindings.group.clone(),
            view,
            uniforms,
            group,
            pipeline,
            cache: vec![None; layers as usize],
            has_stale_cascades: false,
        }
    }

    /// Fills `layers` in a submission of its own. A host may drop a frame's encoder, and the cache would then be wrong.
    fn fill(&self, terrain: &GpuTerrain, layers: &[ShadowLayer], settings: ShadowSettings) {
        let uniforms = ShadowMapUniforms {
            layers: std::array::from_fn(|at| layers.get(at).copied().unwrap_or_default()),
            sun_slope: settings.sun_slope,
            min_height: settings.min_height,
        };
        uploads::write_buffer(&terrain.queue, &self.uniforms, 0, &layouts::bytes_of(&uniforms));
        let mut encoder = readback::encoder(&terrain.device, "shadows");
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("shadows"), timestamp_writes: None });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.terrain, &[]);
        pass.set_bind_group(1, &self.group, &[]);
        pass.dispatch_workgroups(SHADOW_MAP_SIZE / SHADOW_WORKGROUP, layers.len() as u32, 1);
        drop(pass);
        terrain.queue.submit([encoder.finish()]);
    }
}

/// A renderer's shadows. They take no memory until a frame has them.
#[derive(Default)]
pub(super) struct Shadows(Option<ShadowMap>);

impl Shadows {
    pub fn map(&self) -> Option<&wgpu::TextureView> {
        self.0.as_ref().map(|map| &map.view)
    }

    /// Whether further frames will bring the map up to date with the resident pages.
    pub fn has_stale_cascades(&self) -> bool {
        self.0.as_ref().is_some_and(|map| map.has_stale_cascades)
    }

    /// Makes the next frame fill all cascades that are older than the resident pages, and not just one of them.
    pub fn invalidate_stale(&mut self, terrain: &GpuTerrain) {
        let generation = terrain.pool().generation;
        for cached in self.0.iter_mut().flat_map(|map| &mut map.cache) {
            *cached = cached.filter(|cached| cached.generation == generation);
        }
    }

    /// Fills the cascades that the frame needs and the map lacks, and returns the uniform for looking them up.
    pub fn update(&mut self, terrain: &GpuTerrain, camera: &Camera, settings: &Settings) -> Result<ShadowCascades> {
        let map = match self.0.take().filter(|map| map.terrain == terrain.bindings.group) {
            Some(map) => map,
            None => with_error_scope(&terrain.device, "hold the shadow map", || Ok(ShadowMap::new(terrain)))?,
        };
        let map = self.0.insert(map);
        let (mut layers, cascades) = fit_cascades(terrain.header(), camera, settings);
        let min_height = settings.look.water_level.unwrap_or(terrain.header().statistics.min as f32);
        let settings = ShadowSettings { sun_slope: sun_slope(settings) as f32, min_height };
        let generation = terrain.pool().generation;
        let cached_generation = |layer: &ShadowLayer| {
            let cached = map.cache[layer.index as usize]?;
            (cached.layer == *layer && cached.settings == settings).then_some(cached.generation)
        };
        // While the camera moves, pages arrive in most frames. So a frame refreshes only the oldest stale cascade.
        let mut stale: Vec<_> = layers
            .iter()
            .filter_map(|layer| Some((cached_generation(layer).filter(|cached| *cached < generation)?, *layer)))
            .collect();
        stale.sort_by_key(|(generation, _)| *generation);
        layers.retain(|layer| cached_generation(layer).is_none());
        layers.extend(stale.first().map(|(_, layer)| *layer));
        for &layer in &layers {
            map.cache[layer.index as usize] = Some(CachedLayer { layer, settings, generation });
        }
        map.has_stale_cascades = stale.len() > 1;
        if !layers.is_empty() {
            map.fill(terrain, &layers, settings);
        }
        Ok(cascades)
    }
}
