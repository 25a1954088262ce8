//! Builds the pages of a grid, with exact errors, on all cores. The [parent module](super) defines the errors.
//!
//! There are three passes:
//!
//! 1. [`heights`] reads the grid and builds the mip pyramid of its heights.
//! 2. [`triangle_errors`] measures the samples of each finest page against the triangles of the nodes over them.
//! 3. [`records`] nests the errors and the ranges of heights from the finest level up, and finishes the pages.
//!
//! Each pass works on one page at a time, and keeps its results in a [`ScratchStorage`]. If that storage is on disk,
//! the memory that a build needs does not grow with the grid.

mod heights;
mod measure;
mod neighbor_heights;
mod records;
mod scratch;
mod triangle_errors;

pub(crate) use scratch::{BlockKind, MemoryScratch, ScratchStorage};

use super::{Coding, Header, Page, PageId, Tree};
use crate::dem::MAX_SIDE;
use crate::{Dem, Error, Progress, Result};

/// A callback that receives each finished page. It may be called from any thread, and the header's count of pages is
/// still 0 at that time.
pub(crate) type Sink<'a> = dyn Fn(&Header, PageId, Page) -> Result<()> + Sync + 'a;

/// The context that all passes of a build share.
struct Job<'a> {
    tree: Tree,
    scratch: &'a dyn ScratchStorage,
    progress: &'a Progress,
}

/// The facts about a terrain that its build has found.
pub(crate) struct Built {
    pub header: Header,
    /// The number of holes that data encloses.
    pub holes: u64,
}

/// Builds every page that has data under it, and passes each to `sink`. All pages of one mip level come before any page
/// of the next coarser level, so the root page comes last.
pub(crate) fn build(dem: &Dem, scratch: &dyn ScratchStorage, progress: &Progress, sink: &Sink<'_>) -> Result<Built> {
    let layout = dem.layout();
    let (width, height) = (layout.width, layout.height);
    let no_surface = |why: String| Err(Error::NoSurface(why));
    if width.min(height) < 2 {
        return no_surface(format!("it is {width}x{height} samples, and needs at least 2x2"));
    }
    if width.max(height) > MAX_SIDE {
        return Err(Error::Invalid(format!("the grid is {width}x{height} samples; the most is {MAX_SIDE} a side")));
    }
    let job = Job { tree: Tree::new(width, height), scratch, progress };

    let pyramid = heights::build(&job, &*dem.raster)?;
    let statistics = pyramid.statistics;
    if statistics.with_data == 0 {
        return no_surface("every sample is nodata".into());
    }
    if !statistics.has_triangle {
        return no_surface("no three neighbouring samples have data".into());
    }
    let nodata = u64::from(width) * u64::from(height) - statistics.with_data;
    let coding = Coding::new(statistics.lowest, statistics.highest, statistics.whole_numbers, nodata > 0);
    let mut header = Header::new(layout.clone(), coding, nodata, 0)?;

    triangle_errors::measure_all(&job, &pyramid.pages)?;
    header.pages = records::nest(&job, &header, &pyramid.pages, sink)?;
    Ok(Built { header, holes: pyramid.holes })
}
