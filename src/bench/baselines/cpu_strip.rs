//! The `cpu` baseline, which builds the HQuadtree's strip on the CPU and uploads it in every frame, as the thesis does.

use std::sync::Arc;

use crate::bench::metric::ErrorMetric;
use crate::program::page_slots::{PageSlots, index_in_page};
use crate::program::strip_buffers::{DrawCounts, StripBuffers};
use crate::quadtree::{PageSet, PagedNode};
use crate::{Camera, Result, Settings};

/// The state of the `cpu` baseline: its most recent strip, both as indices on the CPU and in buffers on the device.
pub(crate) struct CpuStrip {
    pub(super) pages: Arc<PageSet>,
    slots: PageSlots,
    pub(super) buffers: StripBuffers,
    indices: Vec<u32>,
}

impl CpuStrip {
    pub(super) fn new(pages: Arc<PageSet>, slots: PageSlots, buffers: StripBuffers) -> Self {
        Self { pages, slots, buffers, indices: Vec::new() }
    }

    /// Selects the mesh, and uploads its strip.
    pub(super) fn select(&mut self, metric: ErrorMetric, camera: &Camera, settings: &Settings) -> Result<()> {
        // A vertex's index is `corner + stride * index_in_page(local_vertex)`. `corner` is the index of its node's
        // north-west corner, and `stride` is half the node's side, in the page's cells. A node writes several indices
        // in a row, so both are computed only when the node changes.
        let (tree, mut current_node, mut corner, mut stride) = (self.pages.header.tree, None, 0, 0);
        self.indices.clear();
        metric.select(&self.pages, camera, settings).strip(|&PagedNode { node, .. }, local_vertex| {
            if current_node.replace(node) != Some(node) {
                let [first, next] = [[0, 0], [1, 0]].map(|vertex| index_in_page(tree.in_page(node, vertex)));
                corner = self.slots.first_index(tree.page_of(node)).unwrap_or_default() + first;
                stride = next - first;
            }
            self.indices.push(corner + stride * index_in_page(local_vertex));
        });
        self.buffers.write_single_draw(&self.indices)
    }

    /// Counts the indices of the most recent strip, and its triangles that have three different corners.
    pub(super) fn counts(&self) -> DrawCounts {
        let samples: Vec<_> = self.indices.iter().map(|index| self.slots.sample(*index)).collect();
        let triangles = samples.array_windows().filter(|[a, b, c]| a != b && b != c && c != a).count();
        DrawCounts { triangles: triangles as u64, indices: samples.len() as u64, draws: 1 }
    }
}
