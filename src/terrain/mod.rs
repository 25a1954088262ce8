//! Defines [`Terrain`], which gives the rest of the library one interface to a terrain's pages, whether they are in
//! memory or in an `.hqt` file.

mod cached;
mod open;
mod overview;
mod raster;
mod summary;
mod surface;

use std::sync::Arc;

use summary::Summary;
pub(crate) use summary::{MAX_POLDER_DEPTH, MAX_SEA_OFFSET, Sea};

use crate::naming::Notes;
use crate::quadtree::{Header, Page, PageId, PageSet};
use crate::store::{Demand, Store};
use crate::{Error, Layout, Result, Statistics, Texture};

/// The maximum amount of memory that `Terrain::page_set` may use to hold all pages of a file at once.
#[cfg(feature = "bench")]
const MAX_PAGE_SET_BYTES: u64 = 4 << 30;

/// A grid of heights together with its HQuadtree, ready to be drawn, meshed or queried. The data is either in memory or
/// read on demand from an `.hqt` file. Clones share the data.
#[derive(Clone)]
pub struct Terrain {
    pages: Pages,
    notes: Notes,
    summary: Summary,
    texture: Option<Texture>,
    /// Whether a query of the surface may block while a page is read. If not, the query uses coarser pages.
    waits: bool,
}

#[derive(Clone)]
enum Pages {
    Memory(Arc<PageSet>),
    Stored(Arc<Store>),
}

impl Terrain {
    /// Returns the grid's size, scale and georeference.
    pub fn layout(&self) -> &Layout {
        &self.header().layout
    }

    /// Returns the range of the heights, and the number of samples without data.
    pub fn statistics(&self) -> Statistics {
        self.header().statistics
    }

    /// Returns the lowest and the highest height in metres, ignoring outliers such as a single spike. The default
    /// colours and the overview camera are based on this range. For most terrains it equals the range in
    /// [`statistics`](Self::statistics).
    pub fn typical_heights(&self) -> [f64; 2] {
        self.summary.heights
    }

    /// Returns the imagery that is stored in the terrain's `.hqt` file, if there is any. A
    /// [`Renderer`](crate::Renderer) shows this imagery for [`Coloring::Texture`](crate::Coloring::Texture), unless it
    /// is given another texture.
    pub fn texture(&self) -> Option<&Texture> {
        self.texture.as_ref()
    }

    pub(crate) fn sea(&self) -> Sea {
        self.summary.sea
    }

    /// Returns notes for the user about how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    pub(crate) fn header(&self) -> &Header {
        match &self.pages {
            Pages::Memory(set) => &set.header,
            Pages::Stored(store) => &store.header,
        }
    }

    /// Returns the `.hqt` file that the pages are read from, or `None` if the terrain was built in memory.
    pub(crate) fn store(&self) -> Option<&Store> {
        match &self.pages {
            Pages::Memory(_) => None,
            Pages::Stored(store) => Some(store),
        }
    }

    /// Returns a page that must exist, because it is the root page or its parent lists it as a child. This may block on
    /// a disk or a network.
    pub(crate) fn page(&self, id: PageId) -> Result<Arc<Page>> {
        self.page_for(id, Demand::Sparse)
    }

    /// Returns a page that must exist, as [`page`](Self::page) does, with a hint about how many pages the caller is
    /// going to read.
    fn page_for(&self, id: PageId, demand: Demand) -> Result<Arc<Page>> {
        self.find_page(id, demand)?.ok_or_else(|| Error::Invalid(format!("the terrain has no {id:?}")))
    }

    /// Returns a page, or `None` if the terrain omits it because there is no data near it. This may block on a disk or
    /// a network.
    fn find_page(&self, id: PageId, demand: Demand) -> Result<Option<Arc<Page>>> {
        match &self.pages {
            Pages::Memory(set) => Ok(set.pages.get(&id).cloned()),
            Pages::Stored(store) => store.heights.page_for(id, demand),
        }
    }

    /// Returns a page if it is in memory, without blocking. The root page is always in memory.
    pub(crate) fn page_in_memory(&self, id: PageId) -> Option<Arc<Page>> {
        match &self.pages {
            Pages::Memory(set) => set.pages.get(&id).cloned(),
            Pages::Stored(store) => store.heights.page_in_memory(id),
        }
    }

    /// Returns all pages at once, for LOD selection on the CPU. The pages of an `.hqt` file are all read into memory.
    #[cfg(feature = "bench")]
    pub(crate) fn page_set(&self) -> Result<Arc<PageSet>> {
        let store = match &self.pages {
            Pages::Memory(set) => return Ok(set.clone()),
            Pages::Stored(store) => store,
        };
        let bytes = store.header.pages.saturating_mul(Page::size_in_bytes(store.header.coding));
        if bytes > MAX_PAGE_SET_BYTES {
            let message = format!("selecting on the CPU needs all pages in memory, and they take {} MiB", bytes >> 20);
            return Err(Error::format(store.name(), message));
        }
        let mut pages = std::collections::HashMap::new();
        self.walk(0, |id, page| drop(pages.insert(id, page)))?;
        Ok(Arc::new(PageSet { header: store.header.clone(), pages }))
    }

    /// Calls `visit` for every page from the root down to `min_mip_level`. Parents are visited before their children.
    pub(crate) fn walk(&self, min_mip_level: u32, mut visit: impl FnMut(PageId, Arc<Page>)) -> Result<()> {
        let mut stack = vec![self.header().tree.root_page()];
        for _ in 0..self.header().pages {
            let Some(id) = stack.pop() else { break };
            let page = self.page_for(id, Demand::Bulk)?;
            let children = (0..4).filter(|quadrant| page.children[*quadrant] && id.mip_level > min_mip_level);
            stack.extend(children.map(|quadrant| id.child(quadrant)));
            visit(id, page);
        }
        match self.store() {
            Some(store) if !stack.is_empty() => Err(Error::format(store.name(), "it has more pages than it says")),
            _ => Ok(()),
        }
    }
}
