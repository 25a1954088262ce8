//! The order of a frame's dispatches, and the pipeline of each.

use std::collections::HashMap;

use super::buffers::{Fixtures, Sweep};
use super::fan::{RINGS, SECTORS};
use crate::gpu::device::guarded;
use crate::gpu::{layouts, shaders};
use crate::{ErrorShader, GpuTerrain, Result, Settings};

/// Threads in a workgroup of a level's dispatch, and the most workgroups that WebGPU promises it.
pub(crate) const WORKGROUP: u32 = 128;
pub(crate) const MOST_WORKGROUPS: u32 = 65_535;
/// The levels near the root that one workgroup does alone, and its threads. They have 1,365 nodes.
pub(crate) const TOP_LEVELS: u32 = 6;
pub(crate) const TOP_WORKGROUP: u32 = 256;

/// All that decides a frame's dispatches, but for the error shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variant {
    pub terrain_flags: [(&'static str, bool); 2],
    pub levels: u32,
    pub paged: bool,
    pub budget: bool,
    pub morph: bool,
    pub occlusion: bool,
}

impl Variant {
    pub fn new(terrain: &GpuTerrain, settings: &Settings) -> Self {
        Self {
            terrain_flags: terrain.shader_flags(),
            levels: terrain.header().tree.levels,
            paged: terrain.is_paged(),
            budget: settings.max_triangles.is_some(),
            morph: settings.geomorph,
            occlusion: false,
        }
    }

    fn pass(self, file: &'static str, entry_point: &'static str, flags: &[(&'static str, bool)]) -> Pass {
        Pass { file, entry_point, flags: [&self.terrain_flags[..], &[("BUDGET", self.budget)], flags].concat() }
    }

    pub fn audit(self) -> Pass {
        self.pass("audit", "audit", &[("OCCLUSION", false)])
    }

    /// The dispatches of selection, and those of the strip.
    pub(super) fn steps(self) -> [Vec<(Pass, Sweep, Size)>; 2] {
        let top = TOP_LEVELS.min(self.levels - 2);
        let finest = |level: u32| ("FINEST", level + 1 == self.levels);
        let one = Size::Fixed([1; 3]);

        let mut selection = Vec::new();
        if self.occlusion {
            let pieces = Size::Fixed([SECTORS / WORKGROUP, RINGS, 1]);
            selection.push((self.pass("horizon", "sample_horizon", &[]), Sweep::Top(top), pieces));
            selection.push((self.pass("horizon", "raise_horizon", &[]), Sweep::Top(top), one));
        }
        let mut select = |entry_point, [own, children]: [_; 2], sweep, size, tally_size| {
            let flags = [own, children, ("OCCLUSION", self.occlusion)];
            selection.push((self.pass("select", entry_point, &flags), sweep, size));
            if let Some(size) = tally_size {
                selection.push((self.pass("budget", "tally", &[]), sweep, size));
                selection.push((self.pass("budget", "raise_cut", &[]), sweep, one));
            }
        };
        let all_top_nodes = Size::Fixed([(4u32.pow(top) / 3).div_ceil(WORKGROUP), 1, 1]);
        let stored = [("FINEST", false), ("CHILDREN_FINEST", false)];
        select("select_top", stored, Sweep::Top(top), one, (self.budget && top > 0).then_some(all_top_nodes));
        for level in top..self.levels {
            let (flags, size) = ([finest(level), ("CHILDREN_FINEST", level + 2 == self.levels)], Size::OfLevel(level));
            select("select_level", flags, Sweep::Level(level), size, self.budget.then_some(size));
        }

        let (paged, morph) = (("PAGED", self.paged), ("MORPH", self.morph));
        let of_level = |file, entry_point, flag, level| {
            (self.pass(file, entry_point, &[finest(level), flag]), Sweep::Level(level), Size::OfLevel(level))
        };
        let counts = (top..self.levels).rev().map(|level| of_level("count", "count_level", paged, level));
        let turn = (self.pass("strip_top", "strip_top", &[("FINEST", false), paged, morph]), Sweep::Top(top), one);
        let writes = (top..self.levels).map(|level| of_level("write", "write_level", morph, level));
        [selection, counts.chain([turn]).chain(writes).collect()]
    }
}

/// An entry point of a shader, with its flags.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pass {
    file: &'static str,
    pub entry_point: &'static str,
    flags: Vec<(&'static str, bool)>,
}

impl Pass {
    fn calls_error_shader(&self) -> bool {
        matches!(self.file, "select" | "audit")
    }

    pub fn source(&self, shader: &ErrorShader) -> String {
        shaders::compose(self.file, &self.flags) + if self.calls_error_shader() { shader.code() } else { "" }
    }
}

/// How many workgroups a dispatch has.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Fixed([u32; 3]),
    /// As many as the level's nodes need, which the device alone knows.
    OfLevel(u32),
}

pub(super) struct Dispatch {
    pub pipeline: wgpu::ComputePipeline,
    pub sweep: Sweep,
    pub size: Size,
}

/// The dispatches of a frame.
#[derive(Default)]
pub(super) struct Plan {
    pub variant: Option<Variant>,
    pub selection: Vec<Dispatch>,
    pub strip: Vec<Dispatch>,
}

/// The pipelines that have been compiled for one error shader.
pub(super) struct Pipelines {
    layout: wgpu::PipelineLayout,
    compiled: HashMap<Pass, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub fn new(terrain: &GpuTerrain, fixtures: &Fixtures) -> Self {
        let groups = [&terrain.bindings.layout, &fixtures.layout, &fixtures.sweep_layout];
        Self { layout: layouts::pipeline_layout(&terrain.device, "selection", &groups), compiled: HashMap::new() }
    }

    /// Those that serve another error shader too.
    pub fn without_error_shader(&self) -> Self {
        let mut compiled = self.compiled.clone();
        compiled.retain(|pass, _| !pass.calls_error_shader());
        Self { layout: self.layout.clone(), compiled }
    }

    pub fn plan(&mut self, terrain: &GpuTerrain, shader: &ErrorShader, variant: Variant) -> Result<Plan> {
        let [selection, strip] = variant.steps().map(|steps| {
            let dispatch =
                |(pass, sweep, size)| Ok(Dispatch { pipeline: self.get(&terrain.device, shader, pass)?, sweep, size });
            steps.into_iter().map(dispatch).collect::<Result<_>>()
        });
        Ok(Plan { variant: Some(variant), selection: selection?, strip: strip? })
    }

    pub fn get(&mut self, device: &wgpu::Device, shader: &ErrorShader, pass: Pass) -> Result<wgpu::ComputePipeline> {
        if let Some(pipeline) = self.compiled.get(&pass) {
            return Ok(pipeline.clone());
        }
        let what = format!("compile {}", if pass.calls_error_shader() { shader.name() } else { pass.entry_point });
        let pipeline = guarded(device, &what, || {
            Ok(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(pass.entry_point),
                layout: Some(&self.layout),
                module: &shaders::module(device, pass.file, pass.source(shader)),
                entry_point: Some(pass.entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            }))
        })?;
        Ok(self.compiled.entry(pass).or_insert(pipeline).clone())
    }
}
