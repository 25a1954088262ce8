//! Records which page is in which slot of a pool. The pool of heights and the pool of imagery both use it.
//!
//! This is only the bookkeeping on the CPU. Each pool uploads its own data, and each pager has its own policy for which
//! pages to load and which to evict.

use std::collections::HashMap;

use crate::quadtree::PageId;

/// The slot of the root page, which is inserted first and is never evicted.
pub(super) const ROOT_SLOT: u32 = 0;
/// Stands in place of a child's slot if the pyramid has no such page.
pub(super) const NO_SUCH_PAGE: u32 = 0xffff;
/// Stands in place of a child's slot if the page exists but is not resident.
pub(super) const PAGE_NOT_RESIDENT: u32 = 0xfffe;

/// The record of a page that occupies a slot.
pub(crate) struct ResidentPage<T> {
    pub id: PageId,
    /// The slot of the child page in each quadrant, or else `NO_SUCH_PAGE` or `PAGE_NOT_RESIDENT`.
    pub children: [u32; 4],
    /// Whether the page is in the tree. It is false between [`Slots::unlink`] and [`Slots::free`].
    pub is_linked: bool,
    /// The value of [`Slots::changes`] just after the page was inserted.
    pub filled_at: u64,
    /// The time that was last passed to [`Slots::mark_used`] for this page. Each pager has its own clock.
    pub last_used: u64,
    /// Anything else that the pool keeps for the page.
    pub data: T,
}

/// The slots of a pool, and the pages in them.
///
/// Resident pages always form a tree, because a page can only be inserted after its parent and evicted before it.
pub(crate) struct Slots<T> {
    /// The number of pages that have been inserted so far.
    pub uploads: u64,
    /// The number of residency changes so far: pages inserted plus pages unlinked. It serves as a clock that shows
    /// whether a frame began before or after a given change.
    pub changes: u64,
    /// The page in each slot.
    pages: Vec<Option<ResidentPage<T>>>,
    /// The slot of each page that is in the tree.
    slot_of: HashMap<PageId, u32>,
    /// The free slots, as a stack: the last is used first.
    free: Vec<u32>,
}

impl<T> Slots<T> {
    pub fn new(capacity: u32) -> Self {
        let pages = (0..capacity).map(|_| None).collect();
        Self { uploads: 0, changes: 0, pages, slot_of: HashMap::new(), free: (0..capacity).rev().collect() }
    }

    pub fn capacity(&self) -> usize {
        self.pages.len()
    }

    pub fn free_count(&self) -> usize {
        self.free.len()
    }

    /// Returns the page in a slot, even if that page has been unlinked.
    pub fn get(&self, slot: u32) -> Option<&ResidentPage<T>> {
        self.pages.get(slot as usize)?.as_ref()
    }

    /// Returns the slot of a page, if the page is in the tree.
    pub fn slot_of(&self, id: PageId) -> Option<u32> {
        self.slot_of.get(&id).copied()
    }

    /// Returns the record of a page, if the page is in the tree.
    pub fn find(&self, id: PageId) -> Option<&ResidentPage<T>> {
        self.get(self.slot_of(id)?)
    }

    fn find_mut(&mut self, id: PageId) -> Option<&mut ResidentPage<T>> {
        self.pages[*self.slot_of.get(&id)? as usize].as_mut()
    }

    /// Returns each page in the tree with its slot, in the order of the slots.
    pub fn linked(&self) -> impl Iterator<Item = (u32, &ResidentPage<T>)> {
        (0..)
            .zip(&self.pages)
            .filter_map(|(slot, page)| Some((slot, page.as_ref()?)))
            .filter(|(_, page)| page.is_linked)
    }

    /// Records that a page was used at `time`, if the page is in the tree.
    pub fn mark_used(&mut self, id: PageId, time: u64) {
        if let Some(page) = self.find_mut(id) {
            page.last_used = time;
        }
    }

    /// Puts a page in a free slot, and returns the slot. `children` says in which quadrants the page has a child.
    ///
    /// The first page must be the root. A later page is refused, with `None`, unless a slot is free and the page is a
    /// missing child of a page in the tree. `data` is only called for a page that is accepted.
    pub fn insert(&mut self, id: PageId, children: [bool; 4], data: impl FnOnce() -> T) -> Option<u32> {
        let slot = *self.free.last()?;
        if slot != ROOT_SLOT {
            self.replace_link(id, PAGE_NOT_RESIDENT, slot)?;
        }
        self.free.pop();
        self.slot_of.insert(id, slot);
        self.uploads += 1;
        self.changes += 1;
        let children = children.map(|exists| if exists { PAGE_NOT_RESIDENT } else { NO_SUCH_PAGE });
        let page = ResidentPage { id, children, is_linked: true, filled_at: self.changes, last_used: 0, data: data() };
        self.pages[slot as usize] = Some(page);
        Some(slot)
    }

    /// Takes the page in a slot out of the tree, and returns its id. This is the first stage of eviction: the page
    /// keeps its slot until [`free`](Self::free). Returns `None` for the root, and for a page with resident children.
    pub fn unlink(&mut self, slot: u32) -> Option<PageId> {
        let &ResidentPage { id, children, .. } = self.get(slot)?;
        if children.iter().any(|child| *child < PAGE_NOT_RESIDENT) {
            return None;
        }
        self.replace_link(id, slot, PAGE_NOT_RESIDENT)?;
        self.find_mut(id)?.is_linked = false;
        self.slot_of.remove(&id);
        self.changes += 1;
        Some(id)
    }

    /// Frees the slot of a page that has been unlinked. This is the second stage of eviction.
    pub fn free(&mut self, slot: u32) {
        self.pages[slot as usize] = None;
        self.free.push(slot);
    }

    /// Changes the entry for a page among its parent's `children` from `old` to `new`. Returns `None`, and changes
    /// nothing, if the parent is not in the tree or the entry is not `old`.
    fn replace_link(&mut self, id: PageId, old: u32, new: u32) -> Option<()> {
        let link = &mut self.find_mut(id.parent())?.children[id.quadrant()];
        (*link == old).then(|| *link = new)
    }
}
