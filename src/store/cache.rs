//! A least-recently-used (LRU) cache of decoded pages.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

use super::link::Link;
use crate::quadtree::{Page, PageId};

/// A page, and by quadrant where its children are.
#[derive(Clone)]
pub(super) struct CachedPage {
    pub page: Arc<Page>,
    pub children: [Option<Link>; 4],
}

/// Evicts the least recently used page. Using a page also promotes its ancestors above it, so they are evicted later,
/// and a walk from the root finds every page that is cached.
pub(super) struct Cache {
    pages: Mutex<LruCache<PageId, CachedPage>>,
    root_mip_level: u32,
}

impl Cache {
    /// A cache with room for `pages`, and at least for one path from the root to a finest page.
    pub fn new(pages: usize, root_mip_level: u32) -> Self {
        let capacity = NonZeroUsize::MIN.saturating_add(pages.saturating_sub(1).max(root_mip_level as usize));
        Self { pages: Mutex::new(LruCache::new(capacity)), root_mip_level }
    }

    fn lock(&self) -> MutexGuard<'_, LruCache<PageId, CachedPage>> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn promote_ancestors(&self, pages: &mut LruCache<PageId, CachedPage>, mut id: PageId) {
        while id.mip_level < self.root_mip_level {
            id = id.parent();
            pages.promote(&id);
        }
    }

    pub fn get(&self, id: PageId) -> Option<CachedPage> {
        let mut pages = self.lock();
        let cached = pages.get(&id)?.clone();
        self.promote_ancestors(&mut pages, id);
        Some(cached)
    }

    pub fn insert(&self, id: PageId, cached: CachedPage) {
        let mut pages = self.lock();
        pages.put(id, cached);
        self.promote_ancestors(&mut pages, id);
    }
}
