//! Builds the pages of a grid, with exact errors, on all cores.
//!
//! ```text
//!   grid ─► heights ─► deviations ─────────► records ─► pages, finest first
//!           pyramid    of each finest page   nested from the finest level up
//!                      from all triangles
//!                      above it
//! ```
//!
//! Each pass works a page at a time and keeps its results in a [`Scratch`], so with one on disk
//! the memory needed does not grow with the grid.

mod deviations;
mod heights;
mod records;
mod scratch;
mod tips;
mod triangles;

pub(crate) use scratch::{MemoryScratch, Scratch, Stage};

use super::{Coding, Header, Page, PageId, Tree};
use crate::dem::MAX_SIDE;
use crate::{Dem, Error, Progress, Result};

/// Receives each finished page, from any thread, with the header whose pages are still to be counted.
pub(crate) type Sink<'a> = dyn Fn(&Header, PageId, Page) -> Result<()> + Sync + 'a;

/// What the passes share.
struct Job<'a> {
    tree: Tree,
    scratch: &'a dyn Scratch,
    progress: &'a Progress,
}

/// Builds every page that has data under it, and hands them to `sink`: all of one shift before any
/// of the next, the root's last.
pub(crate) fn build(dem: &Dem, scratch: &dyn Scratch, progress: &Progress, sink: &Sink<'_>) -> Result<Header> {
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
    let census = pyramid.census;
    if census.with_data == 0 {
        return no_surface("every sample is nodata".into());
    }
    if !census.has_triangle {
        return no_surface("no three neighbouring samples have data".into());
    }
    let nodata = u64::from(width) * u64::from(height) - census.with_data;
    let coding = Coding::new(census.lowest, census.highest, census.whole_numbers, nodata > 0);
    let mut header = Header::new(layout.clone(), coding, nodata, 0)?;

    deviations::measure(&job, &pyramid.pages)?;
    header.pages = records::nest(&job, &header, &pyramid.pages, sink)?;
    Ok(header)
}
