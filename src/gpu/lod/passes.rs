//! The order of a frame's dispatches, and the shader of each.

use super::buffers::Levels;
use super::coherence::Coherence;
use super::constants::{DEPTH_SLICES, SECTORS, TOP_LEVELS, WORKGROUP, compose};
use crate::wgsl::Flag;
use crate::{ErrorShader, GpuTerrain, Settings};

/// All that decides a frame's dispatches, but for the error shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variant {
    pub terrain_flags: [Flag; 2],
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

    /// The levels, from the root down, that one workgroup does on its own. They leave out the two finest, so that every
    /// child that it evaluates has a record.
    fn top_levels(self) -> u32 {
        if self.coherence == Coherence::Unavailable { 0 } else { TOP_LEVELS.min(self.levels - 2) }
    }

    pub fn audit(self) -> Kernel {
        self.kernel("lod/audit", "audit", &[("OCCLUSION", false)])
    }

    /// The dispatches of selection, and those of the strip.
    pub(super) fn dispatches(self) -> [Vec<(Kernel, Levels, DispatchSize)>; 2] {
        let top = self.top_levels();
        let finest = |level: u32| ("FINEST", level + 1 == self.levels);
        let one = DispatchSize::Fixed([1; 3]);

        let mut selection = Vec::new();
        if self.occlusion {
            let per_sector_and_slice = DispatchSize::Fixed([SECTORS / WORKGROUP, DEPTH_SLICES, 1]);
            let steps = [("sample_skyline", per_sector_and_slice), ("raise_skyline", one), ("fill_skyline_mips", one)];
            selection.extend(steps.map(|(step, size)| (self.kernel("lod/skyline", step, &[]), Levels::Top(top), size)));
        }
        let mut select = |entry_point, [own, children]: [_; 2], levels, size, histogram_size| {
            let flags = [own, children, ("OCCLUSION", self.occlusion)];
            selection.push((self.kernel("lod/select", entry_point, &flags), levels, size));
            if let Some(size) = histogram_size {
                selection.push((self.kernel("lod/budget", "build_histogram", &[]), levels, size));
                selection.push((self.kernel("lod/budget", "raise_cutoff", &[]), levels, one));
            }
        };
        let all_top_nodes = DispatchSize::Fixed([(4u32.pow(top) / 3).div_ceil(WORKGROUP), 1, 1]);
        let stored = [("FINEST", false), ("CHILDREN_FINEST", false)];
        select("select_top", stored, Levels::Top(top), one, (self.budget && top > 0).then_some(all_top_nodes));
        for level in top..self.levels {
            let (flags, size) =
                ([finest(level), ("CHILDREN_FINEST", level + 2 == self.levels)], DispatchSize::OfLevel(level));
            select("select_level", flags, Levels::Single(level), size, self.budget.then_some(size));
        }

        let (paged, morph) = (("PAGED", self.paged), ("MORPH", self.morph));
        let of_level = |file, entry_point, flag, level| {
            (
                self.kernel(file, entry_point, &[finest(level), flag]),
                Levels::Single(level),
                DispatchSize::OfLevel(level),
            )
        };
        let counts = (top..self.levels).rev().map(|level| of_level("lod/count", "count_level", paged, level));
        let top_of_strip =
            (self.kernel("lod/strip_top", "strip_top", &[("FINEST", false), paged, morph]), Levels::Top(top), one);
        let writes = (top..self.levels).map(|level| of_level("lod/write", "write_level", morph, level));
        [selection, counts.chain([top_of_strip]).chain(writes).collect()]
    }
}

/// An entry point of a shader, with its flags.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kernel {
    pub file: &'static str,
    pub entry_point: &'static str,
    flags: Vec<Flag>,
    /// The bound of the loops in `select_top` and `strip_top`. If it were a uniform, lavapipe would optimise their
    /// shaders again for every dispatch, which takes milliseconds.
    top_levels: u32,
}

impl Kernel {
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

/// How many workgroups a dispatch has.
#[derive(Clone, Copy)]
pub(super) enum DispatchSize {
    Fixed([u32; 3]),
    /// As many as the level's nodes need, which the device alone knows.
    OfLevel(u32),
}
