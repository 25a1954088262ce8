//! Packs a batch of pages and their triangles into the buffers that `shaders/measure/compare.wgsl` reads.
//!
//! A page is divided into square bins of samples. Each bin lists the triangles whose bounding boxes overlap it, so that
//! the shader has only a few triangles to test for each sample.

use glam::{DVec3, UVec2, Vec4};
use rayon::prelude::*;

use super::pages::{MeasuredTriangle, PageToMeasure};
use crate::Camera;
use crate::gpu::util::layouts::shared_struct;
use crate::quadtree::{Header, PAGE_CELLS, PageId};

/// The number of samples along a side of a page, without its apron.
pub(super) const PAGE_SAMPLES: u32 = PAGE_CELLS + 1;
/// The number of samples along a side of a bin.
pub(super) const BIN_SIDE: u32 = 4;
/// The number of bins along a side of a page.
pub(super) const PAGE_BINS: u32 = PAGE_SAMPLES.div_ceil(BIN_SIDE);
/// The marker for a sample that is skipped, because it has no data or because another page measures it.
pub(super) const NO_SAMPLE: u32 = u32::MAX;

shared_struct! {
    pub(crate) struct MeasuredPage {
        from_eye: [Vec4; 2],
        origin: UVec2,
        spacing: u32,
    }
}

/// The inputs of one dispatch. Each field holds the contents of the shader's buffer of the same name.
pub(super) struct Batch {
    pub pages: Vec<MeasuredPage>,
    pub samples: Vec<u32>,
    pub bin_starts: Vec<u32>,
    pub bin_entries: Vec<u32>,
    pub triangles: Vec<MeasuredTriangle>,
}

impl Batch {
    /// Packs the pages into a batch. `cameras` holds the camera of the measured frame, then that of the previous frame.
    pub fn new(header: &Header, pages: &[PageToMeasure], cameras: [&Camera; 2]) -> Self {
        let samples: Vec<_> = pages.par_iter().map(|page| samples_of(header, page)).collect();
        let mut batch = Self {
            pages: pages.iter().map(|page| describe(header, page.id, cameras)).collect(),
            samples: samples.concat(),
            bin_starts: vec![0],
            bin_entries: Vec::new(),
            triangles: Vec::new(),
        };
        for page in pages {
            page.triangles.iter().for_each(|triangles| batch.add_bins(page.id, triangles));
        }
        batch
    }

    /// Appends one page's bins for one mesh, by a counting sort of the triangles into the bins.
    fn add_bins(&mut self, page: PageId, triangles: &[MeasuredTriangle]) {
        let spans: Vec<_> =
            triangles.iter().filter_map(|triangle| Some((*triangle, triangle.span_in(page)?))).collect();
        let bins_of = |[first, last]: [UVec2; 2]| {
            let [first, last] = [first / BIN_SIDE, last / BIN_SIDE];
            (first.y..=last.y).flat_map(move |y| (first.x..=last.x).map(move |x| (y * PAGE_BINS + x) as usize))
        };
        let mut counts = [0; PAGE_BINS.pow(2) as usize];
        spans.iter().flat_map(|(_, span)| bins_of(*span)).for_each(|bin| counts[bin] += 1);

        let mut end = self.bin_entries.len();
        let mut next_entries = counts.map(|count| {
            end += count;
            self.bin_starts.push(end as u32);
            end - count
        });
        self.bin_entries.resize(end, 0);
        for (triangle, span) in spans {
            for bin in bins_of(span) {
                self.bin_entries[next_entries[bin]] = self.triangles.len() as u32;
                next_entries[bin] += 1;
            }
            self.triangles.push(triangle);
        }
    }
}

fn describe(header: &Header, page: PageId, cameras: [&Camera; 2]) -> MeasuredPage {
    let ([column, row], [east, north]) = (page.origin(), header.layout.cell_size);
    let corner = DVec3::new(f64::from(column) * east, f64::from(header.tree.last[1] - row) * north, 0.0);
    MeasuredPage {
        from_eye: cameras.map(|camera| (corner - DVec3::from(camera.eye())).as_vec3().extend(0.0)),
        origin: page.origin().into(),
        spacing: 1 << page.mip_level,
    }
}

/// Returns the heights of a page's samples in metres, as the bits of `f32`s. The heights are rounded in the same way as
/// a mesh's vertices, so that a sample which is a vertex has an error of exactly 0.
fn samples_of(header: &Header, PageToMeasure { id, page, quadrants, .. }: &PageToMeasure) -> Vec<u32> {
    // A page shares its last column and row with its neighbours. The neighbours measure them, unless the grid ends
    // there.
    let [columns, rows] = [0, 1].map(|axis| {
        let cells = header.tree.last[axis] - id.origin()[axis];
        if cells > PAGE_CELLS << id.mip_level { PAGE_CELLS } else { (cells >> id.mip_level) + 1 }
    });
    let half = |at: u32| usize::from(at >= PAGE_CELLS / 2);
    let mut samples = vec![NO_SAMPLE; PAGE_SAMPLES.pow(2) as usize];
    for (y, row) in (0..rows).zip(samples.chunks_exact_mut(PAGE_SAMPLES as usize)) {
        for (x, sample) in (0..columns).zip(row) {
            let height = header.layout.meters(page.value(header.coding, [x, y]));
            if quadrants[half(x) + 2 * half(y)] && !height.is_nan() {
                *sample = height.to_bits();
            }
        }
    }
    samples
}
