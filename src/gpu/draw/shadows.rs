//! The shadow map: how much of the sun the ground sees, found from the heights and not from the mesh.
//!
//! It is a stack of squares that are turned to the sun and centred near the eye. Each level's texels are
//! twice as large as those of the level before, and the last covers the terrain.
//!
//! ```text
//!            ┌───────────────┐
//!     sun    │   ┌───────┐   │      A level's texels are fixed to the ground, so shadows do not crawl.
//!    ─────►  │   │ ┌───┐ │   │      It is swept again only when it has moved by `SNAP` texels, or the sun,
//!            │   │ └───┘ │   │      the exaggeration, the water or the resident pages have changed.
//!            │   └───────┘   │
//!            └───────────────┘
//! ```
//!
//! Marching to the sun from each pixel would need no map, but would cost tens of looks at the ground in
//! every pixel of every frame, and step over thin ridges.

use glam::{DVec2, DVec3, IVec2, Vec2, Vec4};
use wgpu::{TextureFormat, TextureUsages, TextureViewDimension};

use super::shaders::{self, SHADOW_LEVELS, SHADOW_SIDE, SWEEP_WORKGROUP};
use super::uniforms::{Rays, bounds, direction, nearest_sample};
use crate::gpu::util::layouts::{self, shared_struct};
use crate::gpu::util::{readback, uploads, with_error_scope};
use crate::quadtree::Header;
use crate::{Camera, GpuTerrain, Result, Settings};

/// A level moves in steps of this many texels.
const SNAP: f64 = 32.0;
/// The texels from the focus within which a level can be filtered, wherever it has snapped to.
const REACH: f64 = 0.5 * (SHADOW_SIDE as f64 - SNAP) - 2.0;
/// A level serves pixels of up to this many texels.
const MAX_PIXEL: f64 = 1.5;

shared_struct! {
    #[derive(Clone, Copy, Default, PartialEq)]
    pub(super) struct Line {
        sample: IVec2,
        offset: Vec2,
        along: Vec2,
        across: Vec2,
        mip_level: u32,
        layer: u32,
        texel_size: f32,
        reach: f32,
    }
}

shared_struct! {
    pub(super) struct Sweeps {
        lines: [Line; SHADOW_LEVELS as usize],
        sun_slope: f32,
        floor: f32,
    }
}

shared_struct! {
    pub(super) struct Cascades {
        levels: [Vec4; SHADOW_LEVELS as usize],
        away_from_sun: Vec2,
        focus: Vec2,
        per_first: Vec2,
        last_level: f32,
    }
}

/// The sizes of texel that a terrain's levels can have. Level 0 has texels of half a cell.
#[derive(Clone, Copy)]
struct Scale {
    finest_texel: f64,
    /// The first level that covers the terrain, whatever the sun.
    covering: u32,
}

impl Scale {
    fn new(header: &Header) -> Self {
        let covering_texel = 0.5 * DVec2::from(header.layout.extent()).length() / REACH;
        let half_cell = 0.5 * DVec2::from(header.layout.cell_size).element_product().sqrt();
        let finest_texel = half_cell.max(covering_texel / f64::from(1 << (SHADOW_LEVELS - 2)));
        Self { finest_texel, covering: (covering_texel / finest_texel).log2().ceil() as u32 }
    }

    fn layers(self) -> u32 {
        (self.covering + 1).max(2)
    }

    fn texel(self, level: u32) -> f64 {
        self.finest_texel * f64::from(1 << level)
    }
}

/// The place on the map that needs the finest shadows, and the least size of a pixel on the ground.
fn focus_of(camera: &Camera, [least, greatest]: [DVec3; 2]) -> (DVec2, f64) {
    let (rays, eye) = (Rays::new(camera), DVec3::from(camera.eye()));
    let (outside, altitude) = (eye.distance(eye.clamp(least, greatest)), (eye.z - greatest.z).max(0.0));
    let landing = |place| {
        let [start, ray] = rays.through(place);
        let depth = (eye.z + start.z - greatest.z).max(0.0) / (-ray.z).max(1e-3);
        (eye + start + ray * depth).truncate()
    };
    // From above, it lies between the bottom of the picture and its middle.
    let (near, middle) = (landing([0.0, -1.0]), landing([0.0; 2]));
    let focus = if rays.are_parallel() { middle } else { near + (middle - near).clamp_length_max(0.5 * altitude) };
    let least_depth = outside * camera.screen_projection().min_depth_per_distance;
    (focus.clamp(least.truncate(), greatest.truncate()), rays.pixel_size_at(least_depth))
}

/// The levels that a frame needs: how to sweep them, and how to look them up.
fn plan(header: &Header, camera: &Camera, settings: &Settings) -> (Vec<Line>, Cascades) {
    let (scale, [least, greatest]) = (Scale::new(header), bounds(header, settings.exaggeration));
    let (focus, least_pixel) = focus_of(camera, [least, greatest]);
    let away = -direction(settings.look.sun_azimuth, 0.0).truncate();
    let turned = |place: DVec2| DVec2::new(place.dot(away), place.dot(away.perp()));
    let in_cells = |meters: DVec2| (meters / DVec2::from(header.layout.cell_size)).as_vec2() * Vec2::new(1.0, -1.0);
    let eye = turned(DVec3::from(camera.eye()).truncate());
    let longest_shadow = ((greatest.z - least.z) / sun_slope(settings)).min(least.distance(greatest));

    let first = ((least_pixel / MAX_PIXEL / scale.finest_texel).log2().ceil() as u32).min(scale.covering + 8);
    let (mut lines, mut levels) = (Vec::new(), [Vec4::ZERO; SHADOW_LEVELS as usize]);
    for (level, square) in (first..=scale.covering.max(first + 1)).zip(&mut levels) {
        let (texel, layer) = (scale.texel(level), level % scale.layers());
        let center = turned(if level < scale.covering { focus } else { 0.5 * greatest.truncate() });
        let corner = ((center / texel / SNAP).round() * SNAP - 0.5 * f64::from(SHADOW_SIDE)) * texel;
        *square = (corner - eye).extend(1.0 / (texel * f64::from(SHADOW_SIDE))).extend(layer.into()).as_vec4();
        let (sample, offset) = nearest_sample(header, away.rotate(corner + 0.5 * texel));
        lines.push(Line {
            sample,
            offset: in_cells(offset),
            along: in_cells(away * texel),
            across: in_cells(away.perp() * texel),
            mip_level: level.saturating_sub(1),
            layer,
            texel_size: (texel / f64::from(settings.exaggeration)) as f32,
            reach: (longest_shadow / texel).min(1e7) as f32,
        });
    }
    let cascades = Cascades {
        levels,
        away_from_sun: away.as_vec2(),
        focus: (turned(focus) - eye).as_vec2(),
        per_first: (1.0 / (DVec2::new(REACH, MAX_PIXEL) * scale.texel(first))).as_vec2(),
        last_level: (lines.len() - 1) as f32,
    };
    (lines, cascades)
}

fn sun_slope(settings: &Settings) -> f64 {
    f64::from(settings.look.sun_elevation.min(89.9)).to_radians().tan()
}

/// The map of one terrain.
struct Map {
    terrain: wgpu::BindGroup,
    view: wgpu::TextureView,
    sweeps: wgpu::Buffer,
    group: wgpu::BindGroup,
    pipeline: wgpu::ComputePipeline,
    /// What each layer holds, and under which sun's slope, floor and date of the pool.
    layers: Vec<Option<(Line, [f32; 2], u64)>>,
    /// Whether some of the last frame's levels are older than the pages.
    is_behind: bool,
}

impl Map {
    fn new(terrain: &GpuTerrain) -> Self {
        let (device, layers) = (&terrain.device, Scale::new(terrain.header()).layers());
        // No format of one channel can be both stored and filtered without a feature.
        let (format, view_dimension) = (TextureFormat::Rgba8Unorm, TextureViewDimension::D2Array);
        let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
        let texture = layouts::texture(device, "shadow map", [SHADOW_SIDE, SHADOW_SIDE, layers], format, usage, 1);
        let (view, sweeps) =
            (layouts::view(&texture, view_dimension), layouts::uniform_buffer::<Sweeps>(device, "sweeps"));
        let access = wgpu::StorageTextureAccess::WriteOnly;
        let bindings = [layouts::UNIFORM, wgpu::BindingType::StorageTexture { access, format, view_dimension }];
        let layout = layouts::group_layout(device, "shadows", wgpu::ShaderStages::COMPUTE, &bindings);
        let resources = [sweeps.as_entire_binding(), wgpu::BindingResource::TextureView(&view)];
        let group = layouts::group(device, "shadows", &layout, &resources);
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("shadows"),
            layout: Some(&layouts::pipeline_layout(device, "shadows", &[&terrain.bindings.layout, &layout])),
            module: &layouts::shader_module(device, "shadows", shaders::compose("draw/sweep", &terrain.shader_flags())),
            entry_point: Some("sweep"),
            compilation_options: Default::default(),
            cache: None,
        });
        Self {
            terrain: terrain.bindings.group.clone(),
            view,
            sweeps,
            group,
            pipeline,
            layers: vec![None; layers as usize],
            is_behind: false,
        }
    }

    /// The submission is its own. A host may drop the encoder of a frame, and the map would be stale for good.
    fn sweep(&self, terrain: &GpuTerrain, lines: &[Line], [sun_slope, floor]: [f32; 2]) {
        let sweeps =
            Sweeps { lines: std::array::from_fn(|at| lines.get(at).copied().unwrap_or_default()), sun_slope, floor };
        uploads::write_buffer(&terrain.queue, &self.sweeps, 0, &layouts::bytes_of(&sweeps));
        let mut encoder = readback::encoder(&terrain.device, "shadows");
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("shadows"), timestamp_writes: None });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.terrain, &[]);
        pass.set_bind_group(1, &self.group, &[]);
        pass.dispatch_workgroups(SHADOW_SIDE / SWEEP_WORKGROUP, lines.len() as u32, 1);
        drop(pass);
        terrain.queue.submit([encoder.finish()]);
    }
}

/// A renderer's shadows. They take no memory until a frame has them.
#[derive(Default)]
pub(super) struct Shadows(Option<Map>);

impl Shadows {
    pub fn map(&self) -> Option<&wgpu::TextureView> {
        self.0.as_ref().map(|map| &map.view)
    }

    /// Whether further frames will bring the map up to date with the pages.
    pub fn is_behind(&self) -> bool {
        self.0.as_ref().is_some_and(|map| map.is_behind)
    }

    /// Makes the next frame sweep all levels that are older than the pages.
    pub fn catch_up(&mut self, terrain: &GpuTerrain) {
        let generation = terrain.pool().generation;
        self.0
            .iter_mut()
            .flat_map(|map| &mut map.layers)
            .for_each(|layer| *layer = layer.filter(|held| held.2 == generation));
    }

    /// Sweeps the levels that the frame needs and the map lacks.
    pub fn update(&mut self, terrain: &GpuTerrain, camera: &Camera, settings: &Settings) -> Result<Cascades> {
        let map = match self.0.take().filter(|map| map.terrain == terrain.bindings.group) {
            Some(map) => map,
            None => with_error_scope(&terrain.device, "hold the shadow map", || Ok(Map::new(terrain)))?,
        };
        let map = self.0.insert(map);
        let (mut lines, cascades) = plan(terrain.header(), camera, settings);
        let floor = settings.look.water_level.unwrap_or(terrain.header().statistics.min as f32);
        let (light, generation) = ([sun_slope(settings) as f32, floor], terrain.pool().generation);
        // In flight, pages come in most frames. So the levels take turns to catch up with them, the oldest first.
        let date_of = |line: &Line| {
            map.layers[line.layer as usize].filter(|held| (held.0, held.1) == (*line, light)).map(|held| held.2)
        };
        let mut old: Vec<_> =
            lines.iter().filter_map(|line| Some((date_of(line).filter(|held| *held < generation)?, *line))).collect();
        old.sort_by_key(|(generation, _)| *generation);
        lines.retain(|line| date_of(line).is_none());
        lines.extend(old.first().map(|(_, line)| *line));
        lines.iter().for_each(|line| map.layers[line.layer as usize] = Some((*line, light, generation)));
        map.is_behind = old.len() > 1;
        if !lines.is_empty() {
            map.sweep(terrain, &lines, light);
        }
        Ok(cascades)
    }
}
