//! Builds all the pages of a terrain, and keeps them in memory.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::build::{Built, MemoryScratch, build};
use super::{Header, Node, Page, PageId, PagedNode};
use crate::{Dem, Progress, Result};

/// The header and every page of a terrain, in memory.
pub(crate) struct PageSet {
    pub header: Header,
    pub pages: HashMap<PageId, Arc<Page>>,
}

impl PageSet {
    pub fn build(dem: &Dem, progress: &Progress) -> Result<Self> {
        Ok(Self::build_counting_holes(dem, progress)?.0)
    }

    /// Builds all pages of a grid, and also returns the grid's number of enclosed holes.
    pub fn build_counting_holes(dem: &Dem, progress: &Progress) -> Result<(Self, u64)> {
        let pages = Mutex::new(HashMap::new());
        let Built { header, holes } = build(dem, &MemoryScratch::default(), progress, &|_, id, page| {
            pages.lock().insert(id, Arc::new(page));
            Ok(())
        })?;
        Ok((Self { header, pages: pages.into_inner() }, holes))
    }

    /// Returns a node together with its page, or `None` if that page was left out because it is far from all data.
    pub fn node(&self, node: Node) -> Option<PagedNode<'_>> {
        let Header { tree, coding, .. } = self.header;
        Some(PagedNode { tree, coding, page: self.pages.get(&tree.page_of(node))?, node })
    }
}
