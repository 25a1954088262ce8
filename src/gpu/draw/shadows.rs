//! Keeps the cascaded shadow map up to date. The map holds the share of the sun that each point of the ground sees, and
//! is computed from the heights and not from the mesh.
//!
//! `cascades.rs` places the cascades, `shaders/draw/shadow_map.wgsl` fills them, and `shaders/draw/lighting.wgsl` reads
//! them. Each cascade is one *layer* of a texture array, and is filled in *bands* of rows, only as far as it is in
//! view. A layer is cached until its cascade moves, or until the sun, the exaggeration, the water or the resident pages
//! change.
//!
//! Ray marching towards the sun from each pixel would need no map. But it would cost tens of height lookups in every
//! pixel of every frame, and its rays would miss thin ridges.

use std::ops::Range;

use wgpu::{BufferUsages, TextureFormat, TextureUsages, TextureViewDimension};

use super::Scene;
use super::cascades::{
    BANDS, NeededLayer, ShadowCascades, ShadowLayer, TILE_TEXELS, TexelSizes, fit_cascades, sun_slope,
};
use super::shaders::{Kernel, MAX_CASCADES, SHADOW_MAP_SIZE};
use crate::gpu::util::background::Background;
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::layouts::{self, shared_struct};
use crate::gpu::util::stages::{Stage, StageTimer, submit_alone};
use crate::gpu::util::uploads;
use crate::{GpuTerrain, Result};

shared_struct! {
    pub(super) struct ShadowMapUniforms {
        layers: [ShadowLayer; MAX_CASCADES as usize],
        sun_slope: f32,
        min_height: f32,
    }
}

shared_struct! {
    pub(super) struct ShadowBand {
        layer: u32,
        first_row: u32,
        start: u32,
        end: u32,
    }
}

/// The camera counts as turning fast if more than this many tiles of a cascade come into view in one frame.
const FAST_TURN_TILES: u32 = 64;

/// The settings with which all layers of the shadow map are filled. `ShadowMapUniforms` in `shadow_map.wgsl` describes
/// the fields.
#[derive(Clone, Copy, PartialEq)]
struct ShadowSettings {
    sun_slope: f32,
    min_height: f32,
}

/// A record of the present contents of one layer of the shadow map.
#[derive(Clone)]
struct CachedLayer {
    layer: ShadowLayer,
    settings: ShadowSettings,
    /// The generation of the page pool when the layer's first band was filled.
    generation: u64,
    /// For each band, the range of columns that has been filled.
    columns: [Range<u32>; BANDS],
}

impl CachedLayer {
    /// Returns the pieces of bands that must be filled for a frame, and marks them as filled.
    fn bands_for(&mut self, needed: &NeededLayer) -> Vec<ShadowBand> {
        let was_empty = self.columns.iter().all(Range::is_empty);
        let mut extended = self.clone();
        let added: u32 =
            extended.extend_to(needed.index, &needed.columns).iter().map(|band| band.end - band.start).sum();
        // A camera that turns fast will soon need the rest of the layer. Filling it all at once is cheaper, because
        // each separate piece of a row must first scan the ground that can cast a shadow on it.
        let is_turning_fast = !was_empty && added > FAST_TURN_TILES * TILE_TEXELS;
        let all = [const { 0..SHADOW_MAP_SIZE }; BANDS];
        self.extend_to(needed.index, if is_turning_fast { &all } else { &needed.columns })
    }

    /// Widens the filled range of each band to include `columns`, and returns the pieces that were added.
    fn extend_to(&mut self, layer: u32, columns: &[Range<u32>; BANDS]) -> Vec<ShadowBand> {
        let mut missing = Vec::new();
        for (first_row, (filled, wanted)) in
            (0..).step_by(TILE_TEXELS as usize).zip(self.columns.iter_mut().zip(columns))
        {
            if wanted.is_empty() {
                continue;
            }
            let before = if Range::is_empty(filled) { wanted.start..wanted.start } else { filled.clone() };
            *filled = before.start.min(wanted.start)..before.end.max(wanted.end);
            let added =
                [filled.start..before.start, before.end..filled.end].into_iter().filter(|columns| !columns.is_empty());
            missing.extend(added.map(|Range { start, end }| ShadowBand { layer, first_row, start, end }));
        }
        missing
    }
}

/// The shadow map of one terrain, with the shader and the buffers that fill it.
struct ShadowMap {
    view: wgpu::TextureView,
    uniforms: wgpu::Buffer,
    bands: wgpu::Buffer,
    kernel: Kernel,
    group: CachedGroup,
    /// The contents of each layer of the texture, or `None` if the layer holds nothing valid.
    cache: Vec<Option<CachedLayer>>,
    /// Whether some of the last frame's cascades are older than the resident pages.
    has_stale_cascades: bool,
}

impl ShadowMap {
    fn new(terrain: &GpuTerrain) -> Self {
        let (device, layers) = (&terrain.device, TexelSizes::new(terrain.header()).layer_count());
        // The shadow map needs only one channel, but has four. Without an optional device feature, no single-channel
        // format can be both written as a storage texture and filtered.
        let (format, dimension) = (TextureFormat::Rgba8Unorm, TextureViewDimension::D2Array);
        let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
        // The filled range of a band can grow at both ends, so allow for two pieces per band in one frame.
        let bands_bytes = (2 * BANDS * size_of::<ShadowBand>()) as u64 * u64::from(layers);
        let bindings = [layouts::UNIFORM, layouts::storage_texture(format, dimension), layouts::READ_ONLY];
        Self {
            view: layouts::texture(device, "shadow map", [SHADOW_MAP_SIZE, SHADOW_MAP_SIZE, layers], format, usage, 1),
            uniforms: layouts::uniform_buffer::<ShadowMapUniforms>(device, "shadow map uniforms"),
            bands: layouts::buffer(device, "shadow bands", bands_bytes, BufferUsages::STORAGE | BufferUsages::COPY_DST),
            kernel: Kernel::new(terrain, "draw/shadow_map", &[], &bindings),
            group: CachedGroup::default(),
            cache: vec![None; layers as usize],
            has_stale_cascades: false,
        }
    }

    fn fill(
        &mut self,
        timer: &mut dyn StageTimer,
        terrain: &GpuTerrain,
        bands: Vec<ShadowBand>,
        settings: ShadowSettings,
    ) -> Result<()> {
        let uniforms = ShadowMapUniforms {
            layers: std::array::from_fn(|at| {
                self.cache.get(at).and_then(|cached| Some(cached.as_ref()?.layer)).unwrap_or_default()
            }),
            sun_slope: settings.sun_slope,
            min_height: settings.min_height,
        };
        uploads::write_buffer(&terrain.queue, &self.uniforms, 0, &layouts::bytes_of(&uniforms));
        uploads::write_buffer(&terrain.queue, &self.bands, 0, &layouts::bytes_of(&bands));
        let resources = [
            self.uniforms.as_entire_binding(),
            wgpu::BindingResource::TextureView(&self.view),
            self.bands.as_entire_binding(),
        ];
        let group = self.kernel.bind(&terrain.device, &mut self.group, &resources)?;
        let workgroups = [1, TILE_TEXELS, bands.len() as u32];
        submit_alone(&terrain.device, &terrain.queue, timer, Stage::Shadows, &|encoder, timestamps| {
            self.kernel.record(encoder, timestamps, terrain, &group, workgroups);
        })
    }
}

/// A renderer's shadow map, which takes no memory until a frame has shadows.
#[derive(Default)]
pub(super) struct Shadows(Background<ShadowMap>);

impl Shadows {
    /// Starts to create the map and to compile its shader in the background, and returns whether that work has
    /// finished.
    pub fn precompile(&mut self, terrain: &GpuTerrain) -> bool {
        self.0.start(&terrain.device, "hold the shadow map", terrain, ShadowMap::new)
    }

    pub fn map(&self) -> Option<&wgpu::TextureView> {
        self.0.get().map(|map| &map.view)
    }

    /// Returns whether some cascades are older than the resident pages, so that further frames will refresh them.
    pub fn has_stale_cascades(&self) -> bool {
        self.0.get().is_some_and(|map| map.has_stale_cascades)
    }

    /// Makes the next frame refill every cascade that is older than the resident pages. A frame normally refills only
    /// one of them.
    pub fn invalidate_stale(&mut self, terrain: &GpuTerrain) {
        let generation = terrain.pool().generation;
        for cached in self.0.get_mut().into_iter().flat_map(|map| &mut map.cache) {
            cached.take_if(|cached| cached.generation != generation);
        }
    }

    /// Fills the parts of the shadow map that the frame needs and that are not cached. Returns the uniforms with which
    /// shading looks up the cascades.
    pub fn update(&mut self, timer: &mut dyn StageTimer, scene: Scene<'_>) -> Result<ShadowCascades> {
        let Scene { terrain, camera, settings, .. } = scene;
        self.precompile(terrain);
        let map = self.0.wait()?;
        let (layers, cascades) = fit_cascades(terrain.header(), camera, settings);
        let min_height = settings.look.water_level.unwrap_or(terrain.header().statistics.min as f32);
        let settings = ShadowSettings { sun_slope: sun_slope(settings) as f32, min_height };
        let (generation, needed_generation) = {
            let pool = terrain.pool();
            (pool.generation, pool.needed_generation)
        };

        let mut stale = Vec::new();
        for NeededLayer { index, layer, .. } in &layers {
            let cached = &mut map.cache[*index as usize];
            cached.take_if(|cached| cached.layer != *layer || cached.settings != settings);
            if let Some(cached) = cached
                && cached.generation < needed_generation
            {
                stale.push((cached.generation, *index));
            }
        }
        // While the camera moves, pages arrive in most frames. To limit the cost, a frame refreshes only the oldest
        // stale cascade.
        if let Some((_, oldest)) = stale.iter().min() {
            map.cache[*oldest as usize] = None;
        }
        map.has_stale_cascades = stale.len() > 1;

        let bands = layers.iter().flat_map(|needed| {
            let empty = || CachedLayer { layer: needed.layer, settings, generation, columns: Default::default() };
            map.cache[needed.index as usize].get_or_insert_with(empty).bands_for(needed)
        });
        let bands: Vec<_> = bands.collect();
        if !bands.is_empty() {
            map.fill(timer, terrain, bands, settings).inspect_err(|_| map.cache.fill(None))?;
        }
        Ok(cascades)
    }
}
