//! Keeps the recently used parts of one pyramid in memory. There are three least-recently-used (LRU) caches: one for
//! the links to each page's children, one for stored pages (the bytes as the file has them), and one for decoded pages.

use std::num::NonZeroUsize;
use std::sync::Arc;

use lru::LruCache;

use super::link::Children;
use crate::quadtree::PageId;

/// The maximum number of pages whose links are cached. This is several times the capacity of a page pool, and takes
/// about 8 MiB.
const MAX_LINKED_PAGES: NonZeroUsize = NonZeroUsize::new(1 << 16).unwrap();

/// The memory limits of a [`PageCache`].
#[derive(Clone, Copy)]
pub(super) struct CacheLimits {
    /// The limit on the total size of the stored pages. Even if they exceed it, the cache keeps as many pages as there
    /// are on a path from the root to a finest page.
    pub stored_bytes: usize,
    /// The limit on the total size of the decoded pages. The cache always keeps at least one.
    pub decoded_bytes: usize,
}

impl CacheLimits {
    /// The limits for a pyramid of heights.
    pub const HEIGHTS: Self = Self { stored_bytes: 96 << 20, decoded_bytes: 32 << 20 };
    /// The limits for a pyramid of imagery. They are lower because the CPU makes no queries of imagery.
    pub const IMAGERY: Self = Self { stored_bytes: 32 << 20, decoded_bytes: 4 << 20 };
}

/// The cached links, stored pages and decoded pages of one pyramid.
///
/// Most of the memory goes to stored pages, because a stored page is about a third of the size of a decoded page and
/// decodes in a fraction of a millisecond. Decoded pages are cached only for queries on the CPU, and not for the GPU's
/// loader.
pub(super) struct PageCache<Page> {
    pub links: LruCache<PageId, Children>,
    pub decoded: LruCache<PageId, Arc<Page>>,
    /// The stored pages. Using a page marks its ancestors as used even more recently, so a page is always evicted
    /// before its ancestors, and a walk from the root can reach every cached page.
    stored: LruCache<PageId, Arc<[u8]>>,
    stored_bytes: usize,
    /// The limit on the total size of the stored pages. The owner may raise it at any time.
    pub max_stored_bytes: usize,
    root_mip_level: u32,
}

impl<Page> PageCache<Page> {
    /// Creates an empty cache for a pyramid whose decoded pages take at most `page_bytes` each.
    pub fn new(limits: CacheLimits, page_bytes: usize, root_mip_level: u32) -> Self {
        Self {
            links: LruCache::sparse(MAX_LINKED_PAGES),
            decoded: LruCache::new(NonZeroUsize::new(limits.decoded_bytes / page_bytes).unwrap_or(NonZeroUsize::MIN)),
            stored: LruCache::unbounded(),
            stored_bytes: 0,
            max_stored_bytes: limits.stored_bytes,
            root_mip_level,
        }
    }

    /// Marks a stored page and its ancestors as the most recently used.
    pub fn promote(&mut self, mut id: PageId) {
        while id.mip_level <= self.root_mip_level {
            self.stored.promote(&id);
            id = id.parent();
        }
    }

    pub fn contains(&self, id: PageId) -> bool {
        self.stored.contains(&id)
    }

    pub fn stored(&mut self, id: PageId) -> Option<Arc<[u8]>> {
        let bytes = self.stored.peek(&id)?.clone();
        self.promote(id);
        Some(bytes)
    }

    pub fn insert(&mut self, id: PageId, bytes: Arc<[u8]>, children: Children) {
        self.links.put(id, children);
        self.stored_bytes += bytes.len();
        self.stored_bytes -= self.stored.put(id, bytes).map_or(0, |old| old.len());
        self.promote(id);
        while self.stored_bytes > self.max_stored_bytes && self.stored.len() > self.root_mip_level as usize + 1 {
            self.stored_bytes -= self.stored.pop_lru().map_or(0, |(_, old)| old.len());
        }
    }
}
