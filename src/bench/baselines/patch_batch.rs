//! Draws many patches with one multi-draw call.

use std::sync::Arc;

use wgpu::util::DrawIndexedIndirectArgs;

use super::DrawCounts;
use super::patch::{Patch, StripCache};
use crate::Result;
use crate::program::page_slots::{PageSlots, index_in_page};
use crate::program::strip_buffers::StripBuffers;
use crate::quadtree::PageSet;

/// A list of patches that one multi-draw call draws. Each patch's draw uses a range of a shared index buffer, with the
/// patch's north-west sample as its base vertex.
pub(crate) struct PatchBatch {
    strips: StripCache,
    slots: PageSlots,
    pub(super) buffers: StripBuffers,
    pub(super) counts: DrawCounts,
}

impl PatchBatch {
    pub(super) fn new(pages: Arc<PageSet>, slots: PageSlots, buffers: StripBuffers) -> Self {
        Self { strips: StripCache::new(pages), slots, buffers, counts: DrawCounts::default() }
    }

    pub(super) fn pages(&self) -> &PageSet {
        &self.strips.pages
    }

    /// Makes these patches the ones to draw. Uploads their draw arguments, and any strips that the device does not have
    /// yet.
    pub(super) fn set(&mut self, patches: &[Patch]) -> Result<()> {
        let (uploaded, mut draws) = (self.strips.indices.len(), Vec::with_capacity(patches.len()));
        self.counts = DrawCounts::default();
        for patch in patches {
            let (strip, page_start) = (self.strips.get_or_insert(patch), self.slots.first_index(patch.page));
            let Some(page_start) = page_start else { continue };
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
        self.buffers.write(&self.strips.indices, uploaded, &draws)
    }
}
