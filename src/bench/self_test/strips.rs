//! Reads back the strips that the GPU writes, compares them with the CPU's reference, and repeats each frame to find
//! races between threads.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use super::require;
use crate::platform::block_on;
use crate::quadtree::PageSet;
use crate::quadtree::reference::Selection;
use crate::{Camera, Error, Renderer, Report, Result, Settings};

/// The time for which a check repeats its frames. The number of rounds stays between `MIN_ROUNDS` and `MAX_ROUNDS`.
const REPEAT_FOR: Duration = Duration::from_millis(500);
const MIN_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 100;

/// A column and a row of the grid.
pub(super) type Sample = [u32; 2];

/// The strip that the GPU selected for one frame, with the frame's report.
pub(super) struct Frame {
    pub strip: Vec<Sample>,
    /// The height of each vertex of the strip, as the bits of an `f32`, so that heights can be compared exactly.
    heights: Vec<u32>,
    pub report: Report,
}

impl Frame {
    fn select(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<Self> {
        let report = block_on(renderer.selector.select_for_export(camera, settings))?;
        let vertices = block_on(renderer.selector.selected_strip().vertices())?;
        let (strip, heights) = vertices.map(|vertex| ([vertex.column, vertex.row], vertex.z.to_bits())).unzip();
        Ok(Self { strip, heights, report })
    }

    pub fn vertices(&self) -> HashSet<Sample> {
        self.strip.iter().copied().collect()
    }

    /// Fails unless the GPU's strip equals the strip of `reference`, index for index.
    pub fn matches(&self, reference: &Selection<'_>) -> Result<()> {
        let expected = strip_of(reference);
        let same = self.strip.iter().zip(&expected).take_while(|(found, expected)| found == expected).count();
        require(self.strip == expected, || {
            let lengths = format!("{} indices, and the CPU's {}", self.strip.len(), expected.len());
            format!("the strip differs from the CPU's at index {same}; it has {lengths}")
        })
    }

    /// Fails if the mesh has a crack. The CPU repeats the selection, asking for exactly the vertices of the GPU's mesh.
    /// The CPU obeys the restriction rule, so it arrives at the same strip only if the GPU did too. The grid must have
    /// no holes, and 2^k + 1 samples a side.
    pub fn has_no_crack(&self, pages: &PageSet) -> Result<()> {
        let mut heights = HashMap::new();
        for (sample, height) in self.strip.iter().zip(&self.heights) {
            require(*heights.entry(*sample).or_insert(height) == height, || format!("{sample:?} has two heights"))?;
        }
        let tree = pages.header.tree;
        self.matches(&Selection::new(pages, |vertex| {
            heights.contains_key(&tree.sample(vertex.node, vertex.local_vertex))
        }))
    }
}

pub(super) fn strip_of(selection: &Selection<'_>) -> Vec<Sample> {
    let mut strip = Vec::new();
    selection.strip(|paged, local_vertex| strip.push(paged.tree.sample(paged.node, local_vertex)));
    strip
}

/// Selects the mesh of each case once, and passes it to `verify`. Then repeats all cases for a while, and fails if any
/// mesh differs from the first mesh of its case. The cases take turns, so that a stale value left over from the
/// previous frame shows as a difference. Returns a line for the report.
pub(super) fn verify_and_repeat(
    renderer: &mut Renderer,
    cases: &[(Camera, Settings)],
    mut verify: impl FnMut(&Frame, &Camera, &Settings) -> Result<()>,
) -> Result<String> {
    let mut verified = Vec::new();
    for (number, (camera, settings)) in (1..).zip(cases) {
        let frame = Frame::select(renderer, camera, settings)?;
        verify(&frame, camera, settings).map_err(|error| Error::Gpu(format!("case {number}: {error}")))?;
        verified.push(frame);
    }
    let (start, mut rounds) = (Instant::now(), 1);
    while rounds < MIN_ROUNDS || rounds < MAX_ROUNDS && start.elapsed() < REPEAT_FOR {
        rounds += 1;
        for (number, ((camera, settings), first)) in (1..).zip(cases.iter().zip(&verified)) {
            let Frame { strip, heights, .. } = Frame::select(renderer, camera, settings)?;
            require(strip == first.strip && heights == first.heights, || {
                format!("case {number} gave another mesh in round {rounds}, so threads race")
            })?;
        }
    }
    let largest = verified.iter().map(|frame| frame.report.triangles).max().unwrap_or(0);
    Ok(format!("{} meshes of up to {largest} triangles, each the same in {rounds} runs", cases.len()))
}
