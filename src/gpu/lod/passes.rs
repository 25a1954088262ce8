//! Lists a frame's dispatches in order, each with its shader entry point, its flags and its size.
//!
//! These flags are injected into the shaders as compile-time constants:
//!
//! | Flag | Is true if |
//! | --- | --- |
//! | `SIXTEEN_BIT` | Stored heights are 16-bit integers, and not 32-bit floats |
//! | `HAS_HOLES` | The terrain has samples without data |
//! | `HAS_PAGE_LINKS` | The terrain is so large that its page table has links |
//! | `FINEST`, `CHILDREN_FINEST` | The dispatch works on the finest level, or on the level above it |
//! | `PAGED` | The terrain's pages are loaded on request |
//! | `MORPH`, `OCCLUSION` | Geomorphing or occlusion culling is on |
//! | `COHERENT` | The storage buffers need the attribute `@coherent`, as `coherence.rs` explains |

use super::buffers::Levels;
use super::coherence::Coherence;
use super::constants::{DEPTH_SLICES, SECTORS, TOP_LEVELS, WORKGROUP, compose};
use crate::gpu::paging::TerrainFlags;
use crate::wgsl::Flag;
use crate::{ErrorShader, GpuTerrain, Settings};

/// A dispatch before its pipeline is compiled: the kernel to run, the levels that it works on, and its size.
type KernelDispatch = (Kernel, Levels, DispatchSize);

const ONE_WORKGROUP: DispatchSize = DispatchSize::Fixed([1; 3]);

/// Everything that determines a frame's dispatches and their shaders, except for the error shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variant {
    pub terrain_flags: TerrainFlags,
    pub coherence: Coherence,
    pub levels: u32,
    pub paged: bool,
    pub budget: bool,
    pub morph: bool,
    pub occlusion: bool,
}

impl Variant {
    pub fn new(terrain: &GpuTerrain, coherence: Coherence, settings: &Settings) -> Self {
        Self {
            terrain_flags: terrain.shader_flags(),
            coherence,
            levels: terrain.header().tree.levels,
            paged: terrain.is_paged(),
            budget: settings.max_triangles.is_some(),
            morph: settings.geomorph,
            occlusion: false,
        }
    }

    fn kernel(self, file: &'static str, entry_point: &'static str, flags: &[Flag]) -> Kernel {
        let is_top = matches!(entry_point, "select_top" | "strip_top");
        let coherent = ("COHERENT", is_top && self.coherence == Coherence::ByAttribute);
        let flags = [&self.terrain_flags[..], &[coherent], flags].concat();
        Kernel { file, entry_point, flags, top_levels: if is_top { self.top_levels() } else { TOP_LEVELS } }
    }

    /// Returns how many levels, starting at the root, a single workgroup processes on its own. The two finest levels
    /// are never among them, so that every child node which that workgroup evaluates has a node record in its page.
    fn top_levels(self) -> u32 {
        if self.coherence == Coherence::Unavailable { 0 } else { TOP_LEVELS.min(self.levels - 2) }
    }

    pub fn audit(self) -> Kernel {
        self.kernel("lod/audit", "audit", &[("OCCLUSION", false)])
    }

    /// Returns the dispatches of the selection pass and of the strip pass.
    pub(super) fn dispatches(self) -> [Vec<KernelDispatch>; 2] {
        [self.selection_dispatches(), self.strip_dispatches()]
    }

    fn selection_dispatches(self) -> Vec<KernelDispatch> {
        let top = self.top_levels();
        let mut dispatches = Vec::new();

        // Build the skyline map first, because the error shader tests bounding boxes against it.
        if self.occlusion {
            let skyline = |entry_point, size| (self.kernel("lod/skyline", entry_point, &[]), Levels::Top(top), size);
            dispatches.push(skyline("build_skyline", DispatchSize::Fixed([SECTORS, 1, 1])));
            dispatches.push(skyline("fill_skyline_mips", DispatchSize::Fixed([DEPTH_SLICES, 1, 1])));
        }

        // Select the top levels in one workgroup.
        let occlusion = ("OCCLUSION", self.occlusion);
        let flags = [("FINEST", false), ("CHILDREN_FINEST", false), occlusion];
        dispatches.push((self.kernel("lod/select", "select_top", &flags), Levels::Top(top), ONE_WORKGROUP));
        if self.budget && top > 0 {
            let all_top_nodes = DispatchSize::Fixed([(4u32.pow(top) / 3).div_ceil(WORKGROUP), 1, 1]);
            dispatches.extend(self.budget_dispatches(Levels::Top(top), all_top_nodes));
        }

        // Select the remaining levels one at a time, from the top down.
        for level in top..self.levels {
            let flags = [self.finest_flag(level), ("CHILDREN_FINEST", level + 2 == self.levels), occlusion];
            dispatches.push(self.kernel("lod/select", "select_level", &flags).over_level(level));
            if self.budget {
                dispatches.extend(self.budget_dispatches(Levels::Single(level), DispatchSize::OfLevel(level)));
            }
        }
        dispatches
    }

    /// Returns the two dispatches that enforce the triangle budget after `levels` have been selected.
    fn budget_dispatches(self, levels: Levels, size: DispatchSize) -> [KernelDispatch; 2] {
        let kernel = |entry_point| self.kernel("lod/budget", entry_point, &[]);
        [(kernel("build_histogram"), levels, size), (kernel("raise_cutoff"), levels, ONE_WORKGROUP)]
    }

    /// Returns the dispatches of the prefix sum: count from the bottom up, turn round in the top levels, and write from
    /// the top down.
    fn strip_dispatches(self) -> Vec<KernelDispatch> {
        let (top, paged, morph) = (self.top_levels(), ("PAGED", self.paged), ("MORPH", self.morph));
        let mut dispatches = Vec::new();
        for level in (top..self.levels).rev() {
            let count_level = self.kernel("lod/count", "count_level", &[self.finest_flag(level), paged]);
            dispatches.push(count_level.over_level(level));
        }
        let strip_top = self.kernel("lod/strip_top", "strip_top", &[("FINEST", false), paged, morph]);
        dispatches.push((strip_top, Levels::Top(top), ONE_WORKGROUP));
        for level in top..self.levels {
            let write_level = self.kernel("lod/write", "write_level", &[self.finest_flag(level), morph]);
            dispatches.push(write_level.over_level(level));
        }
        dispatches
    }

    fn finest_flag(self, level: u32) -> Flag {
        ("FINEST", level + 1 == self.levels)
    }
}

/// A shader entry point together with its compile-time flags. Each kernel becomes one compute pipeline.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kernel {
    pub file: &'static str,
    pub entry_point: &'static str,
    flags: Vec<Flag>,
    /// The number of levels that `select_top` and `strip_top` loop over. This is a compile-time constant, because with
    /// a uniform, lavapipe would optimise their shaders again for every dispatch, which takes milliseconds.
    top_levels: u32,
}

impl Kernel {
    /// Returns the dispatch that runs this kernel with a thread for each node of a level.
    fn over_level(self, level: u32) -> KernelDispatch {
        (self, Levels::Single(level), DispatchSize::OfLevel(level))
    }

    pub fn calls_error_shader(&self) -> bool {
        matches!(self.file, "lod/select" | "lod/audit")
    }

    pub fn source(&self, shader: &ErrorShader) -> String {
        if !self.calls_error_shader() {
            return compose(self.file, &self.flags, self.top_levels);
        }
        compose(self.file, &[&self.flags[..], &shader.inputs().flags()].concat(), self.top_levels) + shader.code()
    }
}

/// The number of workgroups in a dispatch.
#[derive(Clone, Copy)]
pub(super) enum DispatchSize {
    Fixed([u32; 3]),
    /// An indirect dispatch with a thread for each node of this level. Only the GPU knows how many nodes there are.
    OfLevel(u32),
}
