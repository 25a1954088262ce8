//! A terrain's description, and all its pages in memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::build::{MemoryScratch, build};
use super::{Coding, Node, Page, PageId, PagedNode, Tree};
use crate::{Dem, Error, Layout, Progress, Result, Statistics};

/// The greatest height, and the greatest extent, in metres. It keeps all squares within `f32`.
const MAX_LENGTH: f64 = 1e12;

/// All that is known of a terrain without its pages.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header {
    pub layout: Layout,
    pub tree: Tree,
    pub coding: Coding,
    pub statistics: Statistics,
    /// The number of pages.
    pub pages: u64,
}

impl Header {
    /// Describes a grid of at least 2×2 samples, if its lengths are in range.
    pub fn new(layout: Layout, coding: Coding, nodata: u64, pages: u64) -> Result<Self> {
        let values = [coding.lowest, coding.highest].map(f64::from);
        let [min, max] = values.map(|value| value * layout.z_scale + layout.z_offset);
        if ![min, max].iter().chain(&values).all(|z| z.abs() <= MAX_LENGTH) {
            return Err(Error::Invalid(format!(
                "the heights run from {min:e} to {max:e} m, beyond ±{MAX_LENGTH:e}; if one marks missing data, name it with --nodata"
            )));
        }
        let is_too_wide = layout.extent().iter().any(|length| *length > MAX_LENGTH);
        if is_too_wide || !layout.cell_size.iter().all(|size| *size >= 1.0 / MAX_LENGTH) {
            return Err(Error::Invalid(format!("a cell size of {:?} m is out of range", layout.cell_size)));
        }
        let tree = Tree::new(layout.width, layout.height);
        Ok(Self { layout, tree, coding, statistics: Statistics { min, max, nodata }, pages })
    }
}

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
