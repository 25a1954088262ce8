//! Draws many patches with one multi-draw call.

use std::collections::HashMap;
use std::sync::Arc;

use wgpu::util::DrawIndexedIndirectArgs;

use super::patch::Patch;
use crate::Result;
use crate::program::page_slots::{PageSlots, index_in_page};
use crate::program::strip_buffers::{DrawCounts, StripBuffers};
use crate::quadtree::PageSet;

/// A patch's strip, as a range of the batch's indices.
#[derive(Clone, Copy)]
struct StripRange {
    first_index: u32,
    index_count: u32,
    /// The number of the strip's triangles that have an area.
    triangles: u32,
}

/// A list of patches that one multi-draw call draws. Each patch's draw uses a range of a shared index buffer, with the
/// patch's north-west sample as its base vertex.
pub(crate) struct PatchBatch {
    pub(super) pages: Arc<PageSet>,
    /// The strips of all patches drawn so far, as indices relative to a patch's north-west sample.
    indices: Vec<u32>,
    ranges: HashMap<Patch, StripRange>,
    slots: PageSlots,
    pub(super) buffers: StripBuffers,
    pub(super) counts: DrawCounts,
}

impl PatchBatch {
    pub(super) fn new(pages: Arc<PageSet>, slots: PageSlots, buffers: StripBuffers) -> Self {
        Self { pages, indices: Vec::new(), ranges: HashMap::new(), slots, buffers, counts: DrawCounts::default() }
    }

    /// Returns the strip of a patch, and builds it if it is new. Patches of the same size and stitching share one
    /// strip, unless they have holes.
    fn strip_of(&mut self, patch: &Patch) -> StripRange {
        let shared = Patch { page: self.pages.header.tree.root_page(), corner: [0, 0], ..*patch };
        *self.ranges.entry(if patch.has_holes { *patch } else { shared }).or_insert_with_key(|patch| {
            let (strip, first_index) = (patch.strip(&self.pages), self.indices.len() as u32);
            self.indices.extend(strip.iter().copied().map(index_in_page));
            let triangles = strip.array_windows().filter(|triangle| patch.has_area(**triangle)).count();
            StripRange { first_index, index_count: strip.len() as u32, triangles: triangles as u32 }
        })
    }

    /// Makes these patches the ones to draw. Uploads their draw arguments, and any strips that the device does not have
    /// yet.
    pub(super) fn set(&mut self, patches: &[Patch]) -> Result<()> {
        let (uploaded, mut draws) = (self.indices.len(), Vec::with_capacity(patches.len()));
        self.counts = DrawCounts::default();
        for patch in patches {
            let strip = self.strip_of(patch);
            let Some(page_start) = self.slots.first_index(patch.page) else { continue };
            if strip.triangles == 0 {
                continue;
            }
            draws.push(DrawIndexedIndirectArgs {
                index_count: strip.index_count,
                instance_count: 1,
                first_index: strip.first_index,
                base_vertex: (page_start + index_in_page(patch.corner)).cast_signed(),
                first_instance: 0,
            });
            self.counts.triangles += u64::from(strip.triangles);
            self.counts.indices += u64::from(strip.index_count);
            self.counts.draws += 1;
        }
        self.buffers.write(&self.indices, uploaded, &draws)
    }
}
