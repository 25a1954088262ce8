//! All the pages of a terrain, in memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::build::{MemoryScratch, build};
use super::{Header, Node, Page, PageId, PagedNode};
use crate::{Dem, Progress, Result};

/// Every page of a terrain.
pub(crate) struct PageSet {
    pub header: Header,
    pub pages: HashMap<PageId, Arc<Page>>,
}

impl PageSet {
    pub fn build(dem: &Dem, progress: &Progress) -> Result<Self> {
        let pages = Mutex::new(HashMap::new());
        let header = build(dem, &MemoryScratch::default(), progress, &|_, id, page| {
            pages.lock().unwrap_or_else(PoisonError::into_inner).insert(id, Arc::new(page));
            Ok(())
        })?;
        Ok(Self { header, pages: pages.into_inner().unwrap_or_else(PoisonError::into_inner) })
    }

    /// The node, or `None` if it is far from all data.
    pub fn node(&self, node: Node) -> Option<PagedNode<'_>> {
        let Header { tree, coding, .. } = self.header;
        Some(PagedNode { tree, coding, page: self.pages.get(&tree.page_of(node))?, node })
    }
}
