//! The buffers that the compute passes work in, and how large they are.

use std::sync::OnceLock;

use wgpu::{BindingResource, BufferUsages, ShaderStages, TextureViewDimension};

use super::passes::{MOST_WORKGROUPS, TOP_LEVELS, WORKGROUP};
use super::report::{LEVEL_SLOTS, NEEDS_OFFSET};
use super::request::Request;
use crate::gpu::layouts::{self, READ_ONLY, READ_WRITE, TABLE_WIDTH, UNIFORM, shared_struct};
use crate::gpu::uploads;
use crate::quadtree::route::{LONGEST_ROUTE, Routes, SHAPE_KEYS};
use crate::{GpuTerrain, Settings};

/// The sizes of WGSL's `Selected`, `Part`, `Morphed` and `Workgroups`, which Rust never reads.
pub(crate) const SELECTED_BYTES: u64 = 32;
pub(crate) const PART_BYTES: u64 = 16;
pub(crate) const MORPHED_BYTES: u64 = 8;
pub(crate) const WORKGROUPS_BYTES: u64 = 12;

/// What a frame's buffers hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Capacity {
    pub nodes: u32,
    pub indices: u32,
    pub morph: bool,
}

impl Capacity {
    /// The root, and the two stand-ins before it.
    pub const LEAST: Self = Self { nodes: 3, indices: 3 * LONGEST_ROUTE, morph: false };

    /// Room for the longest route of every node, so that the strip always fits. A mesh has 4 to 6
    /// triangles a node.
    pub fn new(terrain: &GpuTerrain, settings: &Settings) -> Self {
        let most = Self::most(terrain, settings.geomorph);
        let budget = settings.max_triangles.map_or(0, |budget| budget.min(1 << 28).next_power_of_two());
        let nodes =
            (settings.capacity.max(budget) / 4).min(most.indices / LONGEST_ROUTE).clamp(Self::LEAST.nodes, most.nodes);
        // Under a budget, many nodes are listed and then drop out. They need no indices.
        let listed = if budget / 4 <= nodes { 2 * budget } else { 0 };
        Self { nodes: nodes.max(listed).min(most.nodes), indices: nodes * LONGEST_ROUTE, morph: most.morph }
    }

    /// As much as the terrain can use and the device can hold. The strip of that many nodes may not fit.
    pub fn most(terrain: &GpuTerrain, morph: bool) -> Self {
        let tree = terrain.header().tree;
        let of_level =
            |level| tree.last.iter().map(|cells| u64::from(cells.div_ceil(2 * tree.half_side(level)))).product::<u64>();
        let in_tree = (0..tree.levels).map(of_level).sum::<u64>() + 2;
        let bytes = layouts::largest_storage(&terrain.device);
        let on_device = bytes / if morph { 9 * MORPHED_BYTES } else { SELECTED_BYTES };
        let nodes = in_tree.min(on_device).min(u64::from(MOST_WORKGROUPS * WORKGROUP)) as u32;
        Self { nodes, indices: u64::from(nodes * LONGEST_ROUTE).min(bytes / 4) as u32, morph }
    }
}

shared_struct! {
    pub(crate) struct SweepUniform {
        first_level: u32,
        level: u32,
    }
}

/// The levels that a dispatch works on.
#[derive(Clone, Copy)]
pub(super) enum Sweep {
    Level(u32),
    /// This many levels, from the root down.
    Top(u32),
}

/// What stays the same for all terrains and capacities.
pub(super) struct Fixtures {
    pub layout: wgpu::BindGroupLayout,
    pub sweep_layout: wgpu::BindGroupLayout,
    pub request: wgpu::Buffer,
    /// The arguments of the dispatches of the even levels, and of the odd ones.
    pub workgroups: [wgpu::Buffer; 2],
    /// For terrains without holes, and with.
    routes: [OnceLock<wgpu::TextureView>; 2],
    level_sweeps: Vec<wgpu::BindGroup>,
    top_sweeps: Vec<wgpu::BindGroup>,
}

impl Fixtures {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let table = layouts::integer_texture(TextureViewDimension::D2);
        let bindings = [UNIFORM, READ_ONLY, READ_WRITE, READ_WRITE, READ_WRITE, table, READ_WRITE, READ_WRITE];
        let sweep_layout = layouts::group_layout(device, "sweep", ShaderStages::COMPUTE, &[UNIFORM, READ_WRITE]);
        let workgroups = ["even levels' workgroups", "odd levels' workgroups"].map(|label| {
            let usage = BufferUsages::STORAGE | BufferUsages::INDIRECT | BufferUsages::COPY_DST;
            layouts::buffer(device, label, u64::from(LEVEL_SLOTS) * WORKGROUPS_BYTES, usage)
        });
        // A sweep writes the arguments of the level after its last.
        let sweep = |first_level: u32, next_level: u32| {
            let uniform = layouts::uniform_buffer::<SweepUniform>(device, "sweep");
            uploads::write_buffer(
                queue,
                &uniform,
                0,
                &layouts::bytes_of(&SweepUniform { first_level, level: next_level.saturating_sub(1) }),
            );
            let resources = [uniform.as_entire_binding(), workgroups[next_level as usize % 2].as_entire_binding()];
            layouts::group(device, "sweep", &sweep_layout, &resources)
        };
        Self {
            layout: layouts::group_layout(device, "selection", ShaderStages::COMPUTE, &bindings),
            request: layouts::uniform_buffer::<Request>(device, "request"),
            routes: Default::default(),
            level_sweeps: (0..LEVEL_SLOTS).map(|level| sweep(level, level + 1)).collect(),
            top_sweeps: (0..=TOP_LEVELS).map(|levels| sweep(0, levels)).collect(),
            sweep_layout,
            workgroups,
        }
    }

    pub fn sweep(&self, sweep: Sweep) -> &wgpu::BindGroup {
        match sweep {
            Sweep::Level(level) => &self.level_sweeps[level as usize],
            Sweep::Top(levels) => &self.top_sweeps[levels as usize],
        }
    }

    /// The buffer and the offset of the arguments of a level's dispatches.
    pub fn workgroups_of(&self, level: u32) -> (&wgpu::Buffer, u64) {
        (&self.workgroups[level as usize % 2], u64::from(level) * WORKGROUPS_BYTES)
    }
}

/// The routes are in a texture, as the passes use all eight storage buffers that WebGPU promises.
fn upload_routes(terrain: &GpuTerrain) -> wgpu::TextureView {
    let (GpuTerrain { device, queue, .. }, table) = (terrain, Routes::table(terrain.header().coding.has_holes));
    let choices =
        table.choices.iter().map(|choice| [SHAPE_KEYS as u32 + choice.first_route, choice.deciding_spots, 0, 0]);
    let mut entries: Vec<[u32; 4]> = choices.collect();
    entries.extend_from_slice(bytemuck::cast_slice(&table.routes));
    let rows = (entries.len() as u32).div_ceil(TABLE_WIDTH);
    entries.resize((rows * TABLE_WIDTH) as usize, [0; 4]);
    let texture = layouts::data_texture(device, "routes", [TABLE_WIDTH, rows, 1], wgpu::TextureFormat::Rgba32Uint);
    layouts::write_texels(queue, &texture, [0; 3], [TABLE_WIDTH, rows], bytemuck::cast_slice(&entries));
    layouts::view(&texture, TextureViewDimension::D2)
}

/// A strip on the device, ready to draw.
#[derive(Clone)]
pub(crate) struct Strip {
    pub indices: wgpu::Buffer,
    /// Starts with the arguments of `draw_indexed_indirect`.
    pub arguments: wgpu::Buffer,
    /// How many draws those are the arguments of: one, but for the baselines.
    pub draws: u32,
    /// The vertices that the indices name, if `is_morphed`. Otherwise they name samples.
    pub morphed: wgpu::Buffer,
    pub is_morphed: bool,
}

/// What depends on the terrain and the capacity.
pub(super) struct Buffers {
    pub capacity: Capacity,
    pub group: wgpu::BindGroup,
    pub state: wgpu::Buffer,
    pub indices: wgpu::Buffer,
    morphed: wgpu::Buffer,
}

impl Buffers {
    pub fn new(terrain: &GpuTerrain, fixtures: &Fixtures, capacity: Capacity) -> Self {
        let storage = |label, size, usage| layouts::buffer(&terrain.device, label, size, BufferUsages::STORAGE | usage);
        let by_node = |label, nodes: u32, bytes| storage(label, u64::from(nodes) * bytes, BufferUsages::COPY_SRC);
        let selected = by_node("selected nodes", capacity.nodes, SELECTED_BYTES);
        let parts = by_node("parts of the strip", capacity.nodes, PART_BYTES);
        let morphed = by_node("morphed vertices", if capacity.morph { capacity.nodes } else { 1 }, 9 * MORPHED_BYTES);
        let indices = storage("strip", 4 * u64::from(capacity.indices), BufferUsages::INDEX | BufferUsages::COPY_SRC);
        let state_bytes = (NEEDS_OFFSET + 16 * u64::from(terrain.bindings.slots)).next_multiple_of(64);
        let state = storage(
            "selection's state",
            state_bytes,
            BufferUsages::INDIRECT | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        );
        let routes =
            fixtures.routes[usize::from(terrain.header().coding.has_holes)].get_or_init(|| upload_routes(terrain));
        let resources = [
            fixtures.request.as_entire_binding(),
            terrain.bindings.records.as_entire_binding(),
            selected.as_entire_binding(),
            state.as_entire_binding(),
            parts.as_entire_binding(),
            BindingResource::TextureView(routes),
            indices.as_entire_binding(),
            morphed.as_entire_binding(),
        ];
        let group = layouts::group(&terrain.device, "selection", &fixtures.layout, &resources);
        Self { capacity, group, state, indices, morphed }
    }

    pub fn strip(&self) -> Strip {
        let [indices, arguments, morphed] = [&self.indices, &self.state, &self.morphed].map(Clone::clone);
        Strip { indices, arguments, draws: 1, morphed, is_morphed: self.capacity.morph }
    }
}
