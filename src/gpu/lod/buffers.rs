//! The buffers and bind groups of the LOD compute passes, and the `Strip` that those passes hand on to drawing.

use std::sync::{Arc, OnceLock};

use wgpu::util::DrawIndexedIndirectArgs;
use wgpu::{BindingResource, BufferUsages, ShaderStages, TextureViewDimension};

use super::capacity::{Capacity, DISPATCH_ARGUMENTS_BYTES, MORPHED_BYTES, NODE_BYTES, SEGMENT_BYTES};
use super::constants::{LEVEL_TABLE_LEN, TOP_LEVELS};
use super::counters::MESH_REQUESTS_OFFSET;
use super::importance::ImportanceTexture;
use super::uniforms::SelectionUniforms;
use crate::GpuTerrain;
use crate::gpu::util::layouts::{self, READ_ONLY, READ_WRITE, TABLE_WIDTH, UNIFORM, shared_struct};
use crate::gpu::util::uploads;
use crate::quadtree::strip_template::{SHAPE_KEYS, StripTemplates};

shared_struct! {
    pub(crate) struct LevelRange {
        first: u32,
        last: u32,
    }
}

/// The quadtree levels that one dispatch works on.
#[derive(Clone, Copy)]
pub(super) enum Levels {
    Single(u32),
    /// The given number of levels, starting at the root.
    Top(u32),
}

/// The GPU resources of selection that depend on neither the terrain nor the capacity, and so are created only once.
pub(super) struct FixedResources {
    pub layout: wgpu::BindGroupLayout,
    pub level_range_layout: wgpu::BindGroupLayout,
    pub uniforms: wgpu::Buffer,
    /// The indirect dispatch arguments: one buffer for the even levels, and one for the odd levels.
    pub dispatch_arguments: [wgpu::Buffer; 2],
    /// The lookup tables of strip templates, for terrains without holes and with holes. Each is uploaded on first use.
    strip_templates: [OnceLock<wgpu::TextureView>; 2],
    single_levels: Vec<wgpu::BindGroup>,
    top_levels: Vec<wgpu::BindGroup>,
}

impl FixedResources {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let table = layouts::integer_texture(TextureViewDimension::D2);
        let bindings = [UNIFORM, READ_ONLY, READ_WRITE, READ_WRITE, READ_WRITE, table, READ_WRITE, READ_WRITE, table];
        let level_range_layout =
            layouts::group_layout(device, "level range", ShaderStages::COMPUTE, &[UNIFORM, READ_WRITE]);
        let dispatch_arguments = ["even levels' dispatch arguments", "odd levels' dispatch arguments"].map(|label| {
            let usage = BufferUsages::STORAGE | BufferUsages::INDIRECT | BufferUsages::COPY_DST;
            layouts::buffer(device, label, u64::from(LEVEL_TABLE_LEN) * DISPATCH_ARGUMENTS_BYTES, usage)
        });
        // A dispatch writes the dispatch arguments for the next finer level, so it binds the argument buffer of that
        // finer level.
        let levels_group = |first: u32, next_level: u32| {
            let uniform = layouts::uniform_buffer::<LevelRange>(device, "level range");
            let range = LevelRange { first, last: next_level.saturating_sub(1) };
            uploads::write_buffer(queue, &uniform, 0, &layouts::bytes_of(&range));
            let resources =
                [uniform.as_entire_binding(), dispatch_arguments[next_level as usize % 2].as_entire_binding()];
            layouts::group(device, "level range", &level_range_layout, &resources)
        };
        Self {
            layout: layouts::group_layout(device, "selection", ShaderStages::COMPUTE, &bindings),
            uniforms: layouts::uniform_buffer::<SelectionUniforms>(device, "selection uniforms"),
            strip_templates: Default::default(),
            single_levels: (0..LEVEL_TABLE_LEN).map(|level| levels_group(level, level + 1)).collect(),
            top_levels: (0..=TOP_LEVELS).map(|levels| levels_group(0, levels)).collect(),
            level_range_layout,
            dispatch_arguments,
        }
    }

    pub fn levels_group(&self, levels: Levels) -> &wgpu::BindGroup {
        match levels {
            Levels::Single(level) => &self.single_levels[level as usize],
            Levels::Top(levels) => &self.top_levels[levels as usize],
        }
    }

    /// Returns the buffer that holds a level's indirect dispatch arguments, and their byte offset in it.
    pub fn dispatch_arguments_of(&self, level: u32) -> (&wgpu::Buffer, u64) {
        (&self.dispatch_arguments[level as usize % 2], u64::from(level) * DISPATCH_ARGUMENTS_BYTES)
    }
}

/// Uploads the lookup table of strip templates. The table goes into a texture, because the passes already use all eight
/// storage buffers that WebGPU guarantees.
fn upload_strip_templates(terrain: &GpuTerrain) -> wgpu::TextureView {
    let (GpuTerrain { device, queue, .. }, table) = (terrain, StripTemplates::table(terrain.header().coding.has_holes));
    let ranges = table.ranges.iter().map(|range| [SHAPE_KEYS as u32 + range.first_template, range.hole_mask, 0, 0]);
    let mut entries: Vec<[u32; 4]> = ranges.collect();
    entries.extend_from_slice(bytemuck::cast_slice(&table.templates));
    let rows = (entries.len() as u32).div_ceil(TABLE_WIDTH);
    entries.resize((rows * TABLE_WIDTH) as usize, [0; 4]);
    let view =
        layouts::data_texture(device, "strip templates", [TABLE_WIDTH, rows, 1], wgpu::TextureFormat::Rgba32Uint);
    layouts::write_texels(queue, &view, [0; 3], [TABLE_WIDTH, rows], bytemuck::cast_slice(&entries));
    view
}

/// A triangle strip in GPU buffers, ready to draw.
#[derive(Clone)]
pub(crate) struct Strip {
    pub indices: wgpu::Buffer,
    /// A buffer that starts with the arguments for `draw_indexed_indirect`.
    pub arguments: wgpu::Buffer,
    /// The number of draws in `arguments`. Only the benchmark's baselines have more than one.
    pub draws: u32,
    /// A CPU copy of the draw arguments. If it is present, each draw is issued as a direct call instead of an indirect
    /// one.
    pub direct_draws: Option<Arc<[DrawIndexedIndirectArgs]>>,
    /// The geomorphed vertices. If `is_morphed` is set, the indices refer to this buffer, and not to samples of pages.
    pub morphed: wgpu::Buffer,
    pub is_morphed: bool,
    /// The eye position for which the mesh was refined by screen-space error, or `None` if another error shader or a
    /// triangle budget was used. Back-face culling relies on it: if this eye is above the true ground, it is also above
    /// the mesh.
    pub refined_for: Option<[f64; 3]>,
}

impl Strip {
    /// Binds the index buffer and records the strip's draw call in `pass`, whose pipeline and bind groups must be set.
    /// The call is indirect unless `direct_draws` is present: the GPU reads the number of indices from `arguments`, so
    /// the CPU never needs to know it.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        let Some(draws) = &self.direct_draws else {
            return pass.multi_draw_indexed_indirect(&self.arguments, 0, self.draws);
        };
        for draw in draws.iter() {
            pass.draw_indexed(draw.first_index..draw.first_index + draw.index_count, draw.base_vertex, 0..1);
        }
    }
}

/// The buffers whose sizes depend on the terrain and the capacity, and the bind group that holds them.
pub(super) struct Buffers {
    pub capacity: Capacity,
    pub group: wgpu::BindGroup,
    pub state: wgpu::Buffer,
    /// The strip that the passes write. Its draw arguments are at the start of `state`.
    pub strip: Strip,
}

impl Buffers {
    pub fn new(
        terrain: &GpuTerrain,
        fixed: &FixedResources,
        importance: &ImportanceTexture,
        capacity: Capacity,
    ) -> Self {
        let storage = |label, size, usage| layouts::buffer(&terrain.device, label, size, BufferUsages::STORAGE | usage);
        let by_node = |label, nodes: u32, bytes| storage(label, u64::from(nodes) * bytes, BufferUsages::COPY_SRC);
        let nodes = by_node("selected nodes", capacity.nodes, NODE_BYTES);
        let segments = by_node("strip segments", capacity.nodes, SEGMENT_BYTES);
        let morphed = by_node("morphed vertices", if capacity.morph { capacity.nodes } else { 1 }, 9 * MORPHED_BYTES);
        let indices = storage("strip", 4 * u64::from(capacity.indices), BufferUsages::INDEX | BufferUsages::COPY_SRC);
        let state_bytes = (MESH_REQUESTS_OFFSET + 16 * u64::from(terrain.bindings.slots)).next_multiple_of(64);
        let state_usage = BufferUsages::INDIRECT | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let state = storage("selection's state", state_bytes, state_usage);
        let strip_templates = fixed.strip_templates[usize::from(terrain.header().coding.has_holes)]
            .get_or_init(|| upload_strip_templates(terrain));
        let resources = [
            fixed.uniforms.as_entire_binding(),
            terrain.bindings.records.as_entire_binding(),
            nodes.as_entire_binding(),
            state.as_entire_binding(),
            segments.as_entire_binding(),
            BindingResource::TextureView(strip_templates),
            indices.as_entire_binding(),
            morphed.as_entire_binding(),
            BindingResource::TextureView(&importance.view),
        ];
        let group = layouts::group(&terrain.device, "selection", &fixed.layout, &resources);
        let (arguments, is_morphed) = (state.clone(), capacity.morph);
        let strip = Strip { indices, arguments, draws: 1, direct_draws: None, morphed, is_morphed, refined_for: None };
        Self { capacity, group, state, strip }
    }
}
