//! A terrain that is ready to draw, wherever its pages are.

use std::path::Path;
use std::sync::Arc;

use crate::quadtree::{Header, Page, PageId, PageSet};
use crate::{Dem, Layout, OpenOptions, Progress, Result, Statistics};

/// A grid of heights with its HQuadtree. Clones share the data.
#[derive(Clone)]
pub struct Terrain {
    pages: Arc<PageSet>,
    notes: Arc<[String]>,
}

impl Terrain {
    /// Opens what [`Dem::open`] does, and measures its errors on all cores.
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        Self::build(&Dem::open(sources, options)?, &options.progress)
    }

    /// Measures the errors of a grid, on all cores.
    pub fn new(dem: &Dem) -> Result<Self> {
        Self::build(dem, &Progress::default())
    }

    fn build(dem: &Dem, progress: &Progress) -> Result<Self> {
        Ok(Self { pages: Arc::new(PageSet::build(dem, progress)?), notes: dem.notes().into() })
    }

    /// The grid's size, scale and place.
    pub fn layout(&self) -> &Layout {
        &self.header().layout
    }

    /// The range of the heights, and the number of samples without data.
    pub fn statistics(&self) -> Statistics {
        self.header().statistics
    }

    /// What the user should know about how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn header(&self) -> &Header {
        &self.pages.header
    }

    /// The root's page, or one that its parent lists as a child. It may wait for a disk or a network.
    pub(crate) fn page(&self, id: PageId) -> Result<Arc<Page>> {
        Ok(self.pages.pages[&id].clone())
    }

    /// All pages at once, for the CPU's selection.
    pub(crate) fn page_set(&self) -> Result<Arc<PageSet>> {
        Ok(self.pages.clone())
    }
}
