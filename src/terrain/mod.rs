//! [`Terrain`]: one interface to a terrain's pages, whether they are in memory or in an `.hqt` file.

mod cached;
mod open;
mod overview;
mod raster;
mod summary;
mod surface;

use std::sync::Arc;

use summary::Summary;
pub(crate) use summary::{MAX_SEA_OFFSET, Sea};

use crate::naming::Notes;
use crate::quadtree::{Header, Page, PageId, PageSet};
use crate::store::{Demand, Store};
use crate::{Error, Layout, Result, Statistics, Texture};

/// The limit on the memory for holding all pages of a file at once.
#[cfg(feature = "bench")]
const MAX_PAGE_SET_BYTES: u64 = 4 << 30;

/// A grid of heights with its HQuadtree, in memory or streamed from an `.hqt` file. Clones share the data.
#[derive(Clone)]
pub struct Terrain {
    pages: Pages,
    notes: Arc<Notes>,
    summary: Summary,
    texture: Option<Texture>,
    /// Whether a query of the surface may wait for a page.
    waits: bool,
}

#[derive(Clone)]
enum Pages {
    Memory(Arc<PageSet>),
    Stored(Arc<Store>),
}

impl Terrain {
    /// The grid's size, scale and georeference.
    pub fn layout(&self) -> &Layout {
        &self.header().layout
    }

    /// The range of the heights, and the number of samples without data.
    pub fn statistics(&self) -> Statistics {
        self.header().statistics
    }

    /// The lowest and the highest height in metres, without outliers such as a single spike. The default colours and
    /// the overview follow these. For most terrains they are those of [`statistics`](Self::statistics).
    pub fn typical_heights(&self) -> [f64; 2] {
        self.summary.heights
    }

    /// The imagery that its `.hqt` file holds, if any. A [`Renderer`](crate::Renderer) shows that for
    /// [`Coloring::Texture`](crate::Coloring::Texture), unless it is given another.
    pub fn texture(&self) -> Option<&Texture> {
        self.texture.as_ref()
    }

    pub(crate) fn sea(&self) -> Sea {
        self.summary.sea
    }

    /// What the user should know about how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    pub(crate) fn header(&self) -> &Header {
        match &self.pages {
            Pages::Memory(set) => &set.header,
            Pages::Stored(store) => &store.header,
        }
    }

    /// The file that the pages come from, unless they are all in memory.
    pub(crate) fn store(&self) -> Option<&Store> {
        match &self.pages {
            Pages::Memory(_) => None,
            Pages::Stored(store) => Some(store),
        }
    }

    /// A page that must exist: the root's, or one that its parent lists as a child. It may wait for a disk or a
    /// network.
    pub(crate) fn page(&self, id: PageId) -> Result<Arc<Page>> {
        self.page_for(id, Demand::Sparse)
    }

    /// As [`page`](Self::page), for a caller that says how many pages it is going to read.
    fn page_for(&self, id: PageId, demand: Demand) -> Result<Arc<Page>> {
        self.find_page(id, demand)?.ok_or_else(|| Error::Invalid(format!("the terrain has no {id:?}")))
    }

    /// Any page, or `None` if there is no data near it. It may wait for a disk or a network.
    fn find_page(&self, id: PageId, demand: Demand) -> Result<Option<Arc<Page>>> {
        self.store().map_or_else(|| Ok(self.page_in_memory(id)), |store| store.heights.page_for(id, demand))
    }

    /// The page, if it is in memory. The root's always is.
    pub(crate) fn page_in_memory(&self, id: PageId) -> Option<Arc<Page>> {
        match &self.pages {
            Pages::Memory(set) => set.pages.get(&id).cloned(),
            Pages::Stored(store) => store.heights.page_in_memory(id),
        }
    }

    /// All pages at once, for the CPU's selection.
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

    /// Visits every page from the root's down to those of `min_mip_level`, parents first.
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
