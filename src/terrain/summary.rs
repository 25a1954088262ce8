//! Summarises a terrain for the default colours and the overview camera: its range of heights without outliers, its
//! sea, and the area that has data.
//!
//! The summary is computed from the coarsest mip level at which the data is over 64 samples across. It therefore needs
//! only a few reads of an `.hqt` file, and is the same for that file as for the file's source.

use std::sync::Arc;

use glam::{DVec2, UVec2};

use crate::quadtree::{Header, PAGE_CELLS, Page, PageId};

/// The summary moves on to the next finer mip level while the data is at most this many samples across, provided that
/// the finer level has at most `MAX_PAGES` pages.
const MIN_SAMPLES_ACROSS: u32 = 64;
const MAX_PAGES: usize = 8;
/// At each end of the range of heights, at most one in this many samples counts as an outlier.
const SAMPLES_PER_OUTLIER: usize = 200;
/// The minimum fraction of the samples with data that a level area must cover to count as a sea.
const MIN_SEA_SHARE: f64 = 0.01;
/// The maximum distance, in metres, between the datum and a level area that counts as a sea.
pub(crate) const MAX_SEA_OFFSET: f32 = 3.0;
/// The maximum depth below sea level, in metres, of ground that is still assumed to be dry. The lowest polders lie
/// about 7 m below the sea.
pub(crate) const MAX_POLDER_DEPTH: f64 = 12.0;

/// A guess, from the heights alone, at whether and how a terrain includes a sea.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sea {
    None,
    /// The terrain includes the water's surface, which is level at this height in metres.
    Surface(f32),
    /// The terrain includes the sea floor: its heights below 0 are under water.
    Floor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Summary {
    /// The lowest and the highest height in metres, ignoring outliers.
    pub heights: [f64; 2],
    pub sea: Sea,
    /// The south-west and north-east corners of a rectangle around the samples with data, in metres.
    pub data_bounds: [DVec2; 2],
}

/// A sample with data, taken from a page for the summary.
struct Sample {
    /// The sample's column and row in the grid.
    position: UVec2,
    /// The sample's height in metres.
    height: f32,
    /// Whether the page's next samples to the east and to the south have the same height as this sample.
    is_level: bool,
}

impl Summary {
    /// Computes the summary of a terrain. `read` returns a page, or `None` if the page cannot be read, in which case
    /// the summary is computed from a coarser mip level.
    pub fn new(header: &Header, read: impl Fn(PageId) -> Option<Arc<Page>>) -> Self {
        let (mut ids, mut samples, mut spacing) = (vec![header.tree.root_page()], Vec::new(), u32::MAX);
        while (1..=MAX_PAGES).contains(&ids.len())
            && let Some(pages) = ids.iter().map(|id| Some((*id, read(*id)?))).collect::<Option<Vec<_>>>()
        {
            spacing = 1 << ids[0].mip_level;
            samples = pages.iter().flat_map(|(id, page)| samples_of(header, *id, page)).collect();
            if spacing == 1
                || bounds_of(&samples)
                    .is_some_and(|[first, last]| (last - first).max_element() / spacing > MIN_SAMPLES_ACROSS)
            {
                break;
            }
            let children = pages.iter().flat_map(|(id, page)| {
                (0..4).filter(|quadrant| page.children[*quadrant]).map(|quadrant| id.child(quadrant))
            });
            ids = children.collect();
        }

        let last = UVec2::from(header.tree.last);
        // The data may extend almost to the next sample of this mip level, so the bounds grow by that distance.
        let grow = |[first, end]: [UVec2; 2]| {
            [first.saturating_sub(UVec2::splat(spacing - 1)), (end + (spacing - 1)).min(last)]
        };
        let [north_west, south_east] =
            bounds_of(&samples).filter(|[first, end]| first != end).map_or([UVec2::ZERO, last], grow);
        let meters =
            |column: u32, row: u32| UVec2::new(column, last.y - row).as_dvec2() * DVec2::from(header.layout.cell_size);
        let heights = without_outliers(samples.iter().map(|sample| sample.height.into()).collect(), header);
        Self {
            heights,
            sea: guess_sea(header, &samples, heights),
            data_bounds: [meters(north_west.x, south_east.y), meters(south_east.x, north_west.y)],
        }
    }
}

fn samples_of(header: &Header, id: PageId, page: &Page) -> Vec<Sample> {
    // Count only the cells inside the grid, because a page repeats the border's samples beyond it.
    let cells = UVec2::from(header.tree.sample_of_page(id, [PAGE_CELLS; 2]))
        - UVec2::from(header.tree.sample_of_page(id, [0; 2]));
    let [columns, rows] = cells.to_array().map(|cells| cells.div_ceil(1 << id.mip_level));
    let value = |x, y| page.value(header.coding, [x, y]);
    let all = (0..=rows).flat_map(|y| (0..=columns).map(move |x| [x, y]));
    let sample = |[x, y]: [u32; 2]| Sample {
        position: header.tree.sample_of_page(id, [x, y]).into(),
        height: header.layout.meters(value(x, y)),
        is_level: value(x, y) == value(x + 1, y) && value(x, y) == value(x, y + 1),
    };
    all.map(sample).filter(|sample| !sample.height.is_nan()).collect()
}

/// Returns the minimum and the maximum column and row of the samples, or `None` if there are no samples.
fn bounds_of(samples: &[Sample]) -> Option<[UVec2; 2]> {
    let positions = samples.iter().map(|sample| sample.position);
    Some([positions.clone().reduce(UVec2::min)?, positions.reduce(UVec2::max)?])
}

/// Returns the terrain's range of heights without its outliers. A few extreme heights are outliers if the gap that
/// separates them from the other heights is larger than the range of those others. A percentile alone would cut the top
/// off every mountain.
fn without_outliers(mut heights: Vec<f64>, header: &Header) -> [f64; 2] {
    let whole = [header.statistics.min, header.statistics.max];
    let suspects = heights.len() / SAMPLES_PER_OUTLIER + 1;
    heights.extend(whole);
    heights.sort_unstable_by(f64::total_cmp);
    let bulk = heights.get(suspects + 1..heights.len().saturating_sub(suspects + 1));
    let Some(&[mut low, .., mut high]) = bulk.filter(|bulk| bulk.len() >= 50 && bulk.first() != bulk.last()) else {
        return whole;
    };
    for height in &heights[heights.len() - suspects - 1..] {
        high = if height - high <= high - low { *height } else { high };
    }
    for height in heights[..=suspects].iter().rev() {
        low = if low - height <= high - low { *height } else { low };
    }
    [low, high].map(|height| height.clamp(whole[0], whole[1]))
}

fn guess_sea(header: &Header, samples: &[Sample], [low, high]: [f64; 2]) -> Sea {
    let is_georeferenced = header.layout.crs().is_some();
    if header.layout.is_another_body() {
        return Sea::None;
    }
    // Land often dips a little below the datum, so only a substantial depth counts as a sea floor.
    if low < high && low < 0.0 && low <= -0.05 * high && (!is_georeferenced || low < -MAX_POLDER_DEPTH) {
        return Sea::Floor;
    }
    // Without a coordinate system, level ground is as likely to be a plain as a sea.
    if !is_georeferenced {
        return Sea::None;
    }
    let level = samples.iter().filter(|sample| sample.is_level && sample.height.abs() <= MAX_SEA_OFFSET);
    let mut level: Vec<f32> = level.map(|sample| sample.height).collect();
    level.sort_unstable_by(f32::total_cmp);
    let is_large = |run: &&[f32]| run.len() as f64 >= MIN_SEA_SHARE * samples.len() as f64;
    // When heights are rounded to whole metres, as in SRTM, any plain looks level. In such a grid, a level area counts
    // as a sea only if it is at 0, or is below 0 and the lowest ground.
    let is_whole_meters = header.coding.sixteen_bit && header.layout.z_scale >= 0.25;
    let is_plausible =
        |run: &&[f32]| !is_whole_meters || run[0] == 0.0 || (run[0] < 0.0 && f64::from(run[0]) <= low + 1e-3);
    match level.chunk_by(|one, other| one == other).filter(is_large).filter(is_plausible).max_by_key(|run| run.len()) {
        Some(run) => Sea::Surface(run[0]),
        // If no level area was found, still assume a sea at 0 when the lowest ground is at or a little below 0. A
        // narrow sea along a coast may have no level samples at the summary's mip level.
        None if is_whole_meters && (-0.05 * high..=0.0).contains(&low) => Sea::Surface(0.0),
        None => Sea::None,
    }
}
