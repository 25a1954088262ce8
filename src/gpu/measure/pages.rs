//! Walks down the terrain's tree of pages, and pairs each page that is to be measured with the triangles that lie over
//! it.

use std::sync::Arc;

use glam::{UVec2, UVec3, Vec3};

use crate::gpu::util::layouts::shared_struct;
use crate::platform::with_reads;
use crate::quadtree::{PAGE_CELLS, Page, PageId};
use crate::{GpuTerrain, Mesh, Result};

shared_struct! {
    #[derive(Clone, Copy)]
    pub(crate) struct MeasuredTriangle {
        columns: UVec3,
        rows: UVec3,
        heights: Vec3,
    }
}

impl MeasuredTriangle {
    /// Returns the first and the last sample of a page, as column and row, that lie within the triangle's bounding box.
    /// Returns `None` if the box contains no sample of the page.
    pub(super) fn span_in(&self, page: PageId) -> Option<[UVec2; 2]> {
        let (origin, spacing) = (UVec2::from(page.origin()), 1 << page.mip_level);
        let low = UVec2::new(self.columns.min_element(), self.rows.min_element());
        let high = UVec2::new(self.columns.max_element(), self.rows.max_element());
        let first = low.saturating_sub(origin).map(|cells| cells.div_ceil(spacing));
        let last = (high.checked_sub(origin)? / spacing).min(UVec2::splat(PAGE_CELLS));
        first.cmple(last).all().then_some([first, last])
    }
}

/// A mesh's vertices, with the grid column and row of each.
#[derive(Default)]
struct MeshOnGrid<'a> {
    positions: &'a [[f32; 3]],
    samples: Vec<UVec2>,
}

impl<'a> MeshOnGrid<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let samples = (0..mesh.positions.len() as u32).map(|vertex| mesh.sample_of(vertex).as_uvec2()).collect();
        Self { positions: &mesh.positions, samples }
    }

    fn triangle(&self, corners: [u32; 3]) -> MeasuredTriangle {
        let samples = corners.map(|vertex| self.samples[vertex as usize]);
        MeasuredTriangle {
            columns: samples.map(|sample| sample.x).into(),
            rows: samples.map(|sample| sample.y).into(),
            heights: corners.map(|vertex| self.positions[vertex as usize][2]).into(),
        }
    }

    /// Returns the triangles whose bounding boxes touch the area that a page covers.
    fn triangles_over(&self, page: PageId, triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
        let first = UVec2::from(page.origin());
        let last = first + (PAGE_CELLS << page.mip_level);
        let touches = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|vertex| self.samples[vertex as usize]);
            a.max(b).max(c).cmpge(first).all() && a.min(b).min(c).cmple(last).all()
        };
        triangles.iter().copied().filter(touches).collect()
    }
}

/// A page whose samples are to be compared with the mesh.
pub(super) struct PageToMeasure {
    pub id: PageId,
    pub page: Arc<Page>,
    /// Whether each quadrant is measured in this page. A quadrant is skipped if a finer page covers it, or it has no
    /// data.
    pub quadrants: [bool; 4],
    /// The triangles over the page: first from the measured frame's mesh, then from the previous frame's.
    pub triangles: [Vec<MeasuredTriangle>; 2],
}

/// A depth-first walk over the tree of pages, which yields the finest available page for each part of the terrain.
pub(super) struct PageWalk<'a> {
    terrain: &'a GpuTerrain,
    /// Whether the walk also descends into pages that are not on the device.
    reads_all: bool,
    /// The meshes of the measured frame and of the previous frame. The second is empty if there is no previous frame.
    meshes: [MeshOnGrid<'a>; 2],
    /// The stack of pages that are still to be visited, each with the triangles of both meshes that lie over it.
    waiting: Vec<(PageId, [Vec<[u32; 3]>; 2])>,
    /// Whether the walk has reached the finest page everywhere so far.
    pub has_finest_data: bool,
}

impl<'a> PageWalk<'a> {
    /// Starts a walk at the root page. If the terrain has more than `max_samples` samples with data, the walk visits
    /// only the pages that are on the device.
    pub fn new(terrain: &'a GpuTerrain, meshes: [Option<&'a Mesh>; 2], max_samples: u64) -> Self {
        let header = terrain.header();
        let samples = u64::from(header.layout.width) * u64::from(header.layout.height);
        let triangles = meshes.map(|mesh| mesh.map(|mesh| mesh.triangles.clone()).unwrap_or_default());
        Self {
            terrain,
            reads_all: samples.saturating_sub(header.statistics.nodata) <= max_samples,
            meshes: meshes.map(|mesh| mesh.map(MeshOnGrid::new).unwrap_or_default()),
            waiting: vec![(header.tree.root_page(), triangles)],
            has_finest_data: true,
        }
    }

    /// Reads and returns the next `count` pages to measure, or fewer at the end of the walk.
    pub async fn next_pages(&mut self, count: usize) -> Result<Vec<PageToMeasure>> {
        let mut pages = Vec::new();
        while pages.len() < count
            && let Some((id, triangles)) = self.waiting.pop()
        {
            let page = with_reads(|| self.terrain.terrain().page(id)).await?;
            let mut quadrants = [id.mip_level == 0; 4];
            for quadrant in (0..4).filter(|quadrant| id.mip_level > 0 && page.children[*quadrant]) {
                let child = id.child(quadrant);
                if self.reads_all || self.terrain.pool().slot_of(child).is_some() {
                    let over_child = [0, 1].map(|frame| self.meshes[frame].triangles_over(child, &triangles[frame]));
                    self.waiting.push((child, over_child));
                } else {
                    quadrants[quadrant] = true;
                    self.has_finest_data = false;
                }
            }
            if quadrants.contains(&true) {
                let triangles = [0, 1].map(|frame| {
                    triangles[frame].iter().map(|corners| self.meshes[frame].triangle(*corners)).collect()
                });
                pages.push(PageToMeasure { id, page, quadrants, triangles });
            }
        }
        Ok(pages)
    }
}
