//! What the default colours and the overview need to know of a terrain: its heights without outliers, its sea, and
//! where its data is.
//!
//! It comes from the coarsest pages in which the data is over 64 samples across. So it takes a few reads of an `.hqt`
//! file, and is the same for that file as for its source.

use std::sync::Arc;

use glam::{DVec2, UVec2};

use crate::quadtree::{Header, PAGE_CELLS, Page, PageId};

/// Finer pages are read while the data is at most this many samples across, and lies in at most `MAX_PAGES` of them.
const MIN_SAMPLES_ACROSS: u32 = 64;
const MAX_PAGES: usize = 8;
/// At most one in this many samples is an outlier, at each end of the range.
const SAMPLES_PER_OUTLIER: usize = 200;
/// A level sea takes at least this share of the data, and is within this many metres of the datum.
const MIN_SEA_SHARE: f64 = 0.01;
pub(crate) const MAX_SEA_OFFSET: f32 = 3.0;
/// The lowest polders lie about 7 m below the sea. Ground that goes no deeper than this is taken as dry.
const MAX_POLDER_DEPTH: f64 = 12.0;

/// The sea that the heights suggest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sea {
    None,
    /// The heights are those of the water's surface, which is level at this height in metres.
    Surface(f32),
    /// The heights below 0 are those of the sea floor.
    Floor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Summary {
    /// The lowest and the highest height that is no outlier, in metres.
    pub heights: [f64; 2],
    pub sea: Sea,
    /// The south-west and the north-east corner of a rectangle around the data, in metres.
    pub data_bounds: [DVec2; 2],
}

/// A sample with data.
struct Sample {
    /// Its column and row in the grid.
    position: UVec2,
    /// In metres.
    height: f32,
    /// Whether the next samples of its page, to the east and the south, have the same height.
    is_level: bool,
}

impl Summary {
    /// `read` gives a page, or `None` if it cannot be read. The summary then comes from coarser ones.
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
        // The data may go on up to the next sample of these pages.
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
    // Beyond the grid's border, samples repeat.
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

/// The smallest and the largest column and row.
fn bounds_of(samples: &[Sample]) -> Option<[UVec2; 2]> {
    let positions = samples.iter().map(|sample| sample.position);
    Some([positions.clone().reduce(UVec2::min)?, positions.reduce(UVec2::max)?])
}

/// The terrain's range of heights, but for a few that a gap as large as the range of all the others sets apart. A
/// percentile alone would cut the top off every mountain.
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
    // Land often dips a little below the datum, and that is no sea floor.
    if low < high && low < 0.0 && low <= -0.05 * high && (!is_georeferenced || low < -MAX_POLDER_DEPTH) {
        return Sea::Floor;
    }
    // Level ground in a grid without a place is as likely a plain as a sea.
    if !is_georeferenced {
        return Sea::None;
    }
    let level = samples.iter().filter(|sample| sample.is_level && sample.height.abs() <= MAX_SEA_OFFSET);
    let mut level: Vec<f32> = level.map(|sample| sample.height).collect();
    level.sort_unstable_by(f32::total_cmp);
    let is_large = |run: &&[f32]| run.len() as f64 >= MIN_SEA_SHARE * samples.len() as f64;
    // In whole metres, any plain is level. So a survey of that kind, such as SRTM, has its sea at 0 or at its bottom.
    let is_whole_meters = header.coding.sixteen_bit && header.layout.z_scale >= 0.25;
    let is_plausible =
        |run: &&[f32]| !is_whole_meters || run[0] == 0.0 || (run[0] < 0.0 && f64::from(run[0]) <= low + 1e-3);
    match level.chunk_by(|one, other| one == other).filter(is_large).filter(is_plausible).max_by_key(|run| run.len()) {
        Some(run) => Sea::Surface(run[0]),
        // The coast may be too small to have samples here.
        None if is_whole_meters && (-0.05 * high..=0.0).contains(&low) => Sea::Surface(0.0),
        None => Sea::None,
    }
}
