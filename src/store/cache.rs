//! The decoded pages that are kept in memory.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

use super::link::Link;
use crate::quadtree::{Page, PageId};

/// A page, and by quadrant where its children are.
#[derive(Clone)]
pub(super) struct Cached {
    pub page: Arc<Page>,
    pub children: [Option<Link>; 4],
}

/// Drops the page that was used longest ago. Using a page uses its ancestors after it, so they
/// outlast it, and a walk from the root finds every page that is here.
pub(super) struct Cache {
    pages: Mutex<LruCache<PageId, Cached>>,
    root_mip_level: u32,
}

impl Cache {
    /// Has room for `pages`, or at least for the way from the root to a finest page.
    pub fn new(pages: usize, root_mip_level: u32) -> Self {
        let capacity = NonZeroUsize::MIN.saturating_add(pages.saturating_sub(1).max(root_mip_level as usize));
        Self { pages: Mutex::new(LruCache::new(capacity)), root_mip_level }
    }

    fn lock(&self) -> MutexGuard<'_, LruCache<PageId, Cached>> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn use_ancestors(&self, pages: &mut LruCache<PageId, Cached>, mut id: PageId) {
        while id.mip_level < self.root_mip_level {
            id = id.parent();
            pages.promote(&id);
        }
    }

    pub fn get(&self, id: PageId) -> Option<Cached> {
        let mut pages = self.lock();
        let cached = pages.get(&id)?.clone();
        self.use_ancestors(&mut pages, id);
        Some(cached)
    }

    pub fn insert(&self, id: PageId, cached: Cached) {
        let mut pages = self.lock();
        pages.put(id, cached);
        self.use_ancestors(&mut pages, id);
    }
}
