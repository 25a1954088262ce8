//! Decides which pages of heights are resident: it plans from the views' requests, uploads the pages that have been
//! read, and evicts others to make room. [`Pager::update`] does all of that, once in each frame.
//!
//! A strip's indices refer to slots, and a view may draw its strip again long after it was selected. Eviction therefore
//! has two stages. First the page is unlinked from the page tree and the page table, so that no later selection uses
//! it. Then its slot is freed as soon as no view can draw the page, which is immediately if there is only one view.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use super::Paging;
use super::loader::Loader;
use super::plan::{MESH_RANK, Rank, ResidencyPlan, SHADING_RANK, Victim};
use super::pool::{HeightSlots, PagePool};
use super::slots::{NO_SUCH_PAGE, ROOT_SLOT};
use super::upload_budget::UploadBudget;
use super::view_set::ViewSet;
use crate::quadtree::{Header, Page, PageId};
use crate::store::PageFormat;
use crate::{Result, Terrain};

/// The number of coarsest mip levels that are loaded at the start, so that the first frame already shows the terrain's
/// shape. Each of these levels is a single page.
const PRELOADED_PAGES: usize = 6;

/// A page that has been unlinked from the tree, but still occupies its slot.
struct EvictedPage {
    slot: u32,
    id: PageId,
    /// The number of residency changes (uploads plus evictions) just after the page was unlinked.
    evicted_at: u64,
}

/// Loads and evicts the pages of one terrain, for all its views. In each method, `view_id` identifies the calling view.
pub(super) struct Pager {
    pub views: ViewSet,
    /// Reads pages from the terrain's file. It is `None` if the terrain is in memory.
    pub loader: Option<Loader<Header>>,
    /// Whether every page of the terrain is resident, so that the pager has nothing left to do.
    pub is_complete: bool,
    terrain: Terrain,
    plan: ResidencyPlan,
    evicted: Vec<EvictedPage>,
}

impl Pager {
    /// Creates the pager for an empty pool, and uploads the coarsest pages.
    pub fn new(terrain: &Terrain, pool: &mut PagePool) -> Result<Self> {
        let mut pager = Self {
            views: ViewSet::default(),
            loader: terrain.store().map(|store| Loader::start(&store.heights)).transpose()?,
            is_complete: false,
            terrain: terrain.clone(),
            plan: ResidencyPlan::default(),
            evicted: Vec::new(),
        };
        // Make the store's cache on the CPU large enough for all resident pages. Surface queries are answered from that
        // cache, and the pager would not read a page into it again while the page is resident on the GPU.
        if let Some(store) = terrain.store() {
            store.heights.reserve(pool.bindings.slots, terrain.header().pages);
        }
        let root = terrain.header().tree.root_page();
        for mip_level in (0..=root.mip_level).rev().take(PRELOADED_PAGES.min(pool.slots.capacity())) {
            let id = PageId { mip_level, ..root };
            // The root page is always in memory. If another page fails here, the loader will report the error later.
            let Ok(page) = terrain.page(id) else { break };
            pager.upload(pool, id, &page);
        }
        pool.flush();
        Ok(pager)
    }

    /// Reads and uploads all missing pages. The pool must have room for them.
    #[cfg(feature = "bench")]
    pub fn load_all(&mut self, pool: &mut PagePool) -> Result<()> {
        if self.is_complete {
            return Ok(());
        }
        let walked = self.terrain.clone().walk(0, |id, page| self.upload(pool, id, &page));
        self.plan = ResidencyPlan::default();
        pool.flush();
        pool.needed_generation = pool.generation;
        walked
    }

    /// Adds the state of loading to `status`, which describes only the pool.
    pub fn status(&self, status: Paging) -> Paging {
        let error = self.loader.as_ref().and_then(|loader| loader.queue().failure_message(|id| self.views.needs(id)));
        Paging { loading: self.needed_loads().count() as u32, is_too_small: self.is_pool_full(), error, ..status }
    }

    fn needed_loads(&self) -> impl Iterator<Item = &PageId> {
        self.plan.loads.iter().map(|(page, _)| page).filter(|page| self.views.needs(page))
    }

    /// Returns whether a page that some view needs is waiting to be read or uploaded.
    pub fn is_loading(&self) -> bool {
        self.needed_loads().next().is_some()
    }

    /// Returns whether any page, even one that is only prefetched, is waiting to be read or uploaded.
    pub fn is_prefetching(&self) -> bool {
        !self.plan.loads.is_empty()
    }

    /// Returns whether further frames of the view, with the same camera and settings, may show more detail.
    pub fn is_refining(&self, view_id: u64, slots: &HeightSlots) -> bool {
        let view = self.views.get(view_id);
        if self.is_complete {
            return view.latest_frame.residency_changes != slots.changes;
        }
        // A frame's feedback stays valid for later frames with the same inputs, until a page that the view needs is
        // uploaded or evicted.
        let needed_uploads = view.needed_pages().filter_map(|page| Some(slots.find(page)?.filled_at));
        let is_feedback_current = view.feedback_frame.selection_hash == view.latest_frame.selection_hash
            && view.feedback_frame.residency_changes >= needed_uploads.fold(view.last_loss, u64::max);
        // A needed page that got no slot may get one in a later frame: once the camera rests, the pages that were
        // prefetched along its path give up their slots.
        let may_get_room = view.is_moving() && self.plan.highest_rejected > SHADING_RANK;
        let may_retry = self.loader.as_ref().is_some_and(|loader| loader.queue().is_retry_due(|page| view.needs(page)));
        !is_feedback_current || self.is_loading() || self.views.ranks_are_stale || may_get_room || may_retry
    }

    /// Returns whether the pool is too small for the mesh: some pages that the mesh requests get no slot, and all its
    /// other pages have been loaded.
    pub fn is_pool_full(&self) -> bool {
        self.plan.highest_rejected > MESH_RANK && self.plan.loads.first().is_none_or(|(_, rank)| *rank < MESH_RANK)
    }

    /// Uploads the pages that have been read, queues the next reads, and returns the number of uploads.
    ///
    /// If this evicts a page that the view needs, the view must select again before it draws. [`ResidencyPlan::new`]
    /// explains `hysteresis`.
    pub fn update(&mut self, view_id: u64, pool: &mut PagePool, budget: UploadBudget, hysteresis: Rank) -> u64 {
        if self.is_complete {
            return 0;
        }
        let (changes, uploads) = (pool.slots.changes, pool.slots.uploads);
        self.views.receive_feedback(&pool.slots);
        let has_freed = self.free_evicted_slots(view_id, &mut pool.slots);
        self.views.update_prefetch_requests(view_id, &self.terrain, &pool.slots, self.is_loading());
        self.make_plan(view_id, pool, hysteresis);
        self.upload_arrived(view_id, pool, budget);
        if pool.slots.changes != changes || has_freed {
            pool.flush();
            self.make_plan(view_id, pool, hysteresis);
        }
        if self.is_complete {
            (self.plan, pool.needed_generation) = (ResidencyPlan::default(), pool.generation);
        }
        if let Some(loader) = &self.loader {
            loader.set_queue(self.plan.loads.iter().map(|(page, _)| *page));
        }
        self.views.get_mut(view_id).last_update = self.views.frames;
        pool.slots.uploads - uploads
    }

    /// Brings the ranks of the requested pages up to date, and plans which pages to load and which to evict.
    fn make_plan(&mut self, view_id: u64, pool: &mut PagePool, hysteresis: Rank) {
        self.views.update_shading_requests(view_id, self.terrain.header(), &pool.slots);
        if self.views.ranks_are_stale {
            self.views.update_ranks(view_id);
            self.mark_needed_pages(view_id, pool);
        }
        // Never evict a page that an idle view can draw. Its slot would stay occupied until that view selects again,
        // which may never happen.
        let (slots, last_update) = (&pool.slots, self.views.get(view_id).last_update);
        let idle: Vec<_> = self.views.drawing_views(view_id).filter(|view| view.is_idle_since(last_update)).collect();
        let is_pinned = |page: PageId, until: u64| idle.iter().any(|view| view.may_draw(page, until));
        let soon_free = self.evicted.iter().filter(|evicted| !is_pinned(evicted.id, evicted.evicted_at)).count();
        let evictable = slots.linked().filter(|(slot, page)| *slot != ROOT_SLOT && !is_pinned(page.id, u64::MAX));
        let victims = evictable.map(|(slot, page)| {
            let rank = self.views.ranks.get(&page.id).copied().unwrap_or(0);
            Victim { rank, last_used: page.last_used, id: page.id, slot, children: page.children }
        });
        self.plan = ResidencyPlan::new(self.missing_pages(slots), slots.free_count() + soon_free, hysteresis, victims);
    }

    /// Marks the pages that the views need as recently used, in the pool and in the store's cache.
    fn mark_needed_pages(&self, view_id: u64, pool: &mut PagePool) {
        for id in self.views.needed_pages() {
            let Some(page) = pool.slots.find(id) else { continue };
            pool.needed_generation = pool.needed_generation.max(page.data.inserted_after + 1);
            pool.slots.mark_used(id, self.views.frames);
        }
        if let Some(store) = self.terrain.store() {
            store.heights.promote(self.views.get(view_id).mesh_requests.keys().copied());
        }
    }

    /// Returns the requested pages that are not resident and can be loaded, with the highest rank first.
    fn missing_pages(&self, slots: &HeightSlots) -> Vec<(PageId, Rank)> {
        let failures = self.loader.as_ref().map(|loader| loader.queue().failures()).unwrap_or_default();
        let can_load = |page: PageId| slots.slot_of(page).is_none() && failures.allow(page, || self.views.needs(&page));
        let mut missing: Vec<_> =
            self.views.ranks.iter().map(|(page, rank)| (*page, *rank)).filter(|(page, _)| can_load(*page)).collect();
        missing.sort_unstable_by_key(|(page, rank)| Reverse((*rank, *page)));
        // A page can only be loaded if its parent is resident, or comes earlier in this list.
        let mut on_their_way = HashSet::new();
        missing.retain(|(page, _)| {
            let can_come = match slots.find(page.parent()) {
                Some(parent) => parent.children[page.quadrant()] != NO_SUCH_PAGE,
                None => on_their_way.contains(&page.parent()),
            };
            can_come && on_their_way.insert(*page)
        });
        missing
    }

    /// Frees the slots of the evicted pages that no view can draw, and returns whether there were any.
    fn free_evicted_slots(&mut self, view_id: u64, slots: &mut HeightSlots) -> bool {
        let free_before = slots.free_count();
        let is_unused = |page: &mut EvictedPage| {
            !self.views.drawing_views(view_id).any(|view| view.may_draw(page.id, page.evicted_at))
        };
        for page in self.evicted.extract_if(.., is_unused) {
            slots.free(page.slot);
        }
        slots.free_count() > free_before
    }

    /// Returns the contents of a page, if they have been read and decoded.
    fn arrived(&self, page: PageId) -> Option<Arc<Page>> {
        self.loader.as_ref().map_or_else(|| self.terrain.page_in_memory(page), |loader| loader.queue().arrived(page))
    }

    /// Uploads the planned pages that have been read, as far as the budget allows, and evicts others to make room.
    fn upload_arrived(&mut self, view_id: u64, pool: &mut PagePool, mut budget: UploadBudget) {
        let mut plan = std::mem::take(&mut self.plan);
        // Count the slots that the plan expects to become free because their pages were evicted earlier. While any of
        // them is unclaimed, an arrived page claims it and waits for it, instead of evicting another page.
        let mut pending_slots = plan.loads.len().saturating_sub(pool.slots.free_count() + plan.evictions.len());
        for &(page, rank) in &plan.loads {
            let content = if pool.slots.find(page.parent()).is_some() { self.arrived(page) } else { None };
            let Some(content) = content else { continue };
            if !budget.spend(self.terrain.header().page_bytes(), rank > SHADING_RANK) {
                break;
            }
            if pool.slots.free_count() == 0 {
                if pending_slots > 0 {
                    pending_slots -= 1;
                } else if let Some(slot) = plan.evictions.pop() {
                    self.evict(view_id, &mut pool.slots, slot);
                }
            }
            self.upload(pool, page, &content);
        }
        self.plan = plan;
    }

    /// Unlinks the page in a slot, and frees the slot at once if no view can draw the page.
    fn evict(&mut self, view_id: u64, slots: &mut HeightSlots, slot: u32) {
        let Some(id) = slots.unlink(slot) else { return };
        self.views.note_eviction(id, slots.changes);
        self.evicted.push(EvictedPage { slot, id, evicted_at: slots.changes });
        self.free_evicted_slots(view_id, slots);
    }

    /// Uploads a page into a free slot. Does nothing if no slot is free.
    fn upload(&mut self, pool: &mut PagePool, id: PageId, page: &Page) {
        if pool.insert(self.terrain.header(), id, page).is_some() {
            pool.slots.mark_used(id, self.views.frames);
            self.is_complete = pool.slots.free_count() == 0 && pool.holds_all_pages();
        }
    }
}
