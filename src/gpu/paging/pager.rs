//! Manages residency: gathers the views' requests, uploads pages into the pool, and evicts others.
//!
//! A strip's indices name slots, and a view may draw its strip again long after it was selected. So eviction takes two
//! steps. First the page is unlinked from the page tree and the page table, and no later selection uses it. Its slot is
//! freed once no view can draw it, which with one view is at once.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, mpsc};

use super::loader::Loader;
use super::plan::{MESH_RANK, Rank, ResidencyPlan, SHADING_RANK, TOP_PRIORITY, Victim};
use super::pool::{NO_SUCH_PAGE, PAGE_NOT_RESIDENT, PagePool};
use super::upload_budget::UploadBudget;
use super::view::{Frame, View};
use super::{Paging, prefetch, shading};
use crate::quadtree::{Header, Page, PageId};
use crate::store::PageFormat;
use crate::{Error, Result, Terrain};

/// The coarsest mip levels, which are one page each. They are loaded at the start, so that the first frame has a shape.
const PRELOADED_PAGES: usize = 6;

/// The mesh requests of a frame, read back from the device.
struct Feedback {
    view: u64,
    frame: Frame,
    /// By slot and quadrant, the priority with which the page below is requested, or 0.
    priorities: Vec<u32>,
}

/// A page that has been unlinked, and still holds its slot.
#[derive(Clone, Copy)]
struct EvictedPage {
    slot: u32,
    id: PageId,
    /// The value of `residency_changes` after it was unlinked.
    evicted_at: u64,
}

#[derive(Clone, Copy, Default)]
struct SlotHistory {
    /// The value of `residency_changes` after its page was uploaded.
    filled_at: u64,
    /// The last frame that needed its page.
    last_used: u64,
}

/// The residency of one terrain's pages, for all its views. A method's `view_id` is that of the view that calls it.
pub(crate) struct Pager {
    terrain: Terrain,
    /// `None` if the terrain is in memory.
    loader: Option<Loader<Header>>,
    views: HashMap<u64, View>,
    feedback_sender: mpsc::Sender<Feedback>,
    feedback_receiver: mpsc::Receiver<Feedback>,
    last_view_id: u64,
    /// The number of frames that all views have begun.
    frames: u64,
    /// The number of pages that were uploaded.
    uploaded: u64,
    /// The number of uploads and evictions. It orders them against the frames.
    residency_changes: u64,
    /// By slot.
    history: Vec<SlotHistory>,
    /// The pages that any view requests.
    ranks: HashMap<PageId, Rank>,
    ranks_are_stale: bool,
    plan: ResidencyPlan,
    evicted: Vec<EvictedPage>,
    /// Whether every page is resident, so that nothing is left to do.
    is_complete: bool,
}

impl Pager {
    /// Takes an empty pool, and puts the first pages in it.
    pub fn new(terrain: &Terrain, pool: &mut PagePool) -> Result<Self> {
        let slots = pool.bindings.slots as usize;
        let (feedback_sender, feedback_receiver) = mpsc::channel();
        let mut pager = Self {
            terrain: terrain.clone(),
            loader: terrain.store().map(|store| Loader::start(&store.heights)).transpose()?,
            views: HashMap::new(),
            feedback_sender,
            feedback_receiver,
            last_view_id: 0,
            frames: 0,
            uploaded: 0,
            residency_changes: 0,
            history: vec![SlotHistory::default(); slots],
            ranks: HashMap::new(),
            ranks_are_stale: false,
            plan: ResidencyPlan::default(),
            evicted: Vec::new(),
            is_complete: false,
        };
        // Queries of the surface answer from the pages in memory, and a resident page is never read again.
        terrain.store().iter().for_each(|store| store.heights.reserve(slots as u32, terrain.header().pages));
        let root = terrain.header().tree.root_page();
        for id in
            (0..=root.mip_level).rev().take(PRELOADED_PAGES.min(slots)).map(|mip_level| PageId { mip_level, ..root })
        {
            // The root's page is always in memory. If another fails, a loader will report it.
            let Ok(page) = terrain.page(id) else { break };
            pager.upload(pool, id, &page);
        }
        pool.flush();
        Ok(pager)
    }

    /// Reads and uploads all missing pages, for which there must be room.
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

    pub fn status(&self, pool: &PagePool) -> Paging {
        Paging {
            loading: self.needed_loads().count() as u32,
            uploaded: self.uploaded,
            is_too_small: self.is_pool_full(),
            error: self.loader.as_ref().and_then(|loader| loader.queue().failure_message(|page| self.is_needed(page))),
            ..Paging::of(&self.terrain, pool)
        }
    }

    pub(super) fn add_view(&mut self) -> u64 {
        self.last_view_id += 1;
        self.last_view_id
    }

    pub(super) fn remove_view(&mut self, view_id: u64) {
        self.views.remove(&view_id);
        self.ranks_are_stale = true;
    }

    pub(super) fn view(&mut self, view_id: u64) -> &mut View {
        self.views.entry(view_id).or_default()
    }

    pub(super) fn begin_frame(&mut self, view_id: u64) {
        self.frames += 1;
        self.view(view_id).latest_frame = Frame {
            number: self.frames,
            selection_hash: self.view(view_id).selection_hash,
            residency_changes: self.residency_changes,
        };
    }

    /// The callback that receives the feedback of the view's latest frame. There is none once all pages are resident.
    pub(super) fn feedback_callback(&mut self, view: u64) -> Option<impl FnOnce(&[u8]) + Send + use<>> {
        let (frame, sender) = (self.view(view).latest_frame, self.feedback_sender.clone());
        let send = move |bytes: &[u8]| {
            drop(sender.send(Feedback { view, frame, priorities: bytemuck::pod_collect_to_vec(bytes) }))
        };
        (!self.is_complete).then_some(send)
    }

    /// Whether the feedback of the view's latest frame has arrived, or none is expected.
    pub(super) fn has_feedback(&mut self, view_id: u64, pool: &PagePool) -> bool {
        self.receive_feedback(pool);
        self.is_complete || self.views.get(&view_id).is_none_or(|view| view.feedback_frame == view.latest_frame)
    }

    /// Whether pages have been uploaded or evicted since the view's latest frame began.
    pub(super) fn has_changed_for(&mut self, view_id: u64) -> bool {
        self.view(view_id).latest_frame.residency_changes != self.residency_changes
    }

    /// Once all pages are resident, any upload since a view's frame counts as a reason for another. This says that
    /// the view lacked none of them.
    pub(super) fn mark_up_to_date_if_complete(&mut self, view_id: u64) {
        if self.is_complete {
            self.view(view_id).latest_frame.residency_changes = self.residency_changes;
        }
    }

    /// Whether a view's mesh or shading requests the page.
    fn is_needed(&self, page: &PageId) -> bool {
        self.views.values().any(|view| view.needs(page))
    }

    fn needed_loads(&self) -> impl Iterator<Item = &PageId> {
        self.plan.loads.iter().map(|(page, _)| page).filter(|page| self.is_needed(page))
    }

    /// Whether a page that a view needs is on its way.
    pub(super) fn is_loading(&self) -> bool {
        self.needed_loads().next().is_some()
    }

    /// Whether any page is on its way.
    pub(super) fn is_prefetching(&self) -> bool {
        !self.plan.loads.is_empty()
    }

    pub(super) fn is_refining(&mut self, view_id: u64, pool: &PagePool) -> bool {
        let has_changed = self.has_changed_for(view_id);
        if self.is_complete {
            return has_changed;
        }
        let view = &self.views[&view_id];
        // The feedback also holds for a later frame with the same inputs, until a page that matters comes or goes.
        let filled_at = |page| Some(self.history[pool.slot_of(page)? as usize].filled_at);
        let last_change = view.needed_pages().filter_map(filled_at).fold(view.last_loss, u64::max);
        let is_feedback_current = view.feedback_frame.selection_hash == view.latest_frame.selection_hash
            && view.feedback_frame.residency_changes >= last_change;
        // Once the camera rests, pages that were prefetched along its way give up their slots.
        let may_get_room = view.is_moving() && self.plan.highest_rejected > SHADING_RANK;
        let may_retry = self.loader.as_ref().is_some_and(|loader| loader.queue().is_retry_due(|page| view.needs(page)));
        !is_feedback_current || self.is_loading() || self.ranks_are_stale || may_get_room || may_retry
    }

    pub(super) fn is_pool_full(&self) -> bool {
        self.plan.highest_rejected > MESH_RANK && self.plan.loads.first().is_none_or(|(_, rank)| *rank < MESH_RANK)
    }

    /// See [`Loader::next_arrival`].
    pub(super) fn next_arrival(&self) -> impl Future<Output = ()> + use<> {
        let arrival = self.loader.as_ref().map(Loader::next_arrival);
        async {
            if let Some(arrival) = arrival {
                arrival.await;
            }
        }
    }

    /// Why a page that the view needs could not be read. It will be tried again.
    pub(super) fn take_failure(&mut self, view_id: u64) -> Option<Error> {
        let view = self.views.get(&view_id)?;
        self.loader.as_ref()?.queue().take_failure(|page| view.needs(page))
    }

    /// Uploads pages that have arrived, queues the next ones, and returns the number of uploads. If a page that the
    /// view needs was evicted, it must select again before it draws. See [`ResidencyPlan::new`] too.
    pub(super) fn update(
        &mut self,
        view_id: u64,
        pool: &mut PagePool,
        budget: UploadBudget,
        hysteresis: Rank,
    ) -> usize {
        if self.is_complete {
            return 0;
        }
        let (residency_changes, uploaded) = (self.residency_changes, self.uploaded);
        self.receive_feedback(pool);
        let has_freed = self.free_evicted_slots(view_id, pool);
        self.update_prefetch_requests(view_id, pool);
        self.make_plan(view_id, pool, hysteresis);
        self.upload_arrived(view_id, pool, budget);
        if self.residency_changes != residency_changes || has_freed {
            pool.flush();
            self.make_plan(view_id, pool, hysteresis);
        }
        if self.is_complete {
            (self.plan, pool.needed_generation) = (ResidencyPlan::default(), pool.generation);
        }
        self.loader.iter().for_each(|loader| loader.set_queue(self.plan.loads.iter().map(|(page, _)| *page)));
        self.view(view_id).last_update = self.frames;
        (self.uploaded - uploaded) as usize
    }

    /// Turns the feedback that has arrived into the views' mesh requests.
    fn receive_feedback(&mut self, pool: &PagePool) {
        for Feedback { view, frame, priorities } in self.feedback_receiver.try_iter() {
            let Some(view) = self.views.get_mut(&view).filter(|view| view.feedback_frame.number < frame.number) else {
                continue;
            };
            let mut mesh_requests = HashMap::with_capacity(view.mesh_requests.len());
            for (slot, priorities) in (0..).zip(priorities.as_chunks::<4>().0) {
                let Some(parent) = pool.resident(slot) else { continue };
                // If the slot was filled after the frame began, the feedback may be of its old page or its new one.
                // Then it only keeps resident children requested, with the lowest priority.
                let is_newer = self.history[slot as usize].filled_at > frame.residency_changes;
                for (quadrant, child_slot) in parent.children.into_iter().enumerate() {
                    let priority = if is_newer {
                        u32::from(child_slot < PAGE_NOT_RESIDENT && priorities[quadrant] > 0)
                    } else {
                        priorities[quadrant]
                    };
                    if priority > 0 && child_slot != NO_SUCH_PAGE {
                        mesh_requests.insert(parent.id.child(quadrant), priority.min(TOP_PRIORITY));
                    }
                }
            }
            self.ranks_are_stale |= mesh_requests != view.mesh_requests;
            (view.feedback_frame, view.mesh_requests) = (frame, mesh_requests);
        }
    }

    fn update_prefetch_requests(&mut self, view_id: u64, pool: &PagePool) {
        let is_loading = self.is_loading();
        let view = self.views.entry(view_id).or_default();
        // A view's first frame shares the cores with the shader compiler, and should show as soon as it can.
        if view.latest_frame.number == 0 {
            return;
        }
        view.set_settled(view.feedback_frame.number > 0 && !is_loading);
        if view.prefetch_requests_as_of.replace(self.residency_changes) != Some(self.residency_changes) {
            let requests = |prefetch_view| prefetch::requests(&self.terrain, pool, prefetch_view, &view.mesh_requests);
            view.prefetch_requests = view.prefetch_view.map(requests).unwrap_or_default();
            self.ranks_are_stale = true;
        }
    }

    /// Brings the view's shading requests up to date, and merges the requests of all views into `ranks`.
    fn update_ranks(&mut self, view_id: u64, pool: &mut PagePool) {
        let view = self.views.entry(view_id).or_default();
        if view.shading_requests_as_of.replace(self.residency_changes) != Some(self.residency_changes) {
            let requests = |shading_view| shading::requests(self.terrain.header(), pool, shading_view);
            view.shading_requests = view.shading_view.map(requests).unwrap_or_default();
            self.ranks_are_stale = true;
        }
        if !std::mem::take(&mut self.ranks_are_stale) {
            return;
        }
        self.ranks.clear();
        for (id, view) in &self.views {
            // An idle view is going nowhere.
            let prefetched = (*id == view_id || !self.is_idle(view, view_id)).then_some((&view.prefetch_requests, 0));
            let needed = [(&view.shading_requests, SHADING_RANK), (&view.mesh_requests, MESH_RANK)];
            for (pages, base) in needed.into_iter().chain(prefetched) {
                for (page, priority) in pages {
                    let rank = self.ranks.entry(*page).or_default();
                    *rank = (base + priority).max(*rank);
                }
            }
        }
        for page in self.views.values().flat_map(View::needed_pages) {
            let Some(slot) = pool.slot_of(page) else { continue };
            self.history[slot as usize].last_used = self.frames;
            let generation = pool.resident(slot).map_or(0, |page| page.inserted_after + 1);
            pool.needed_generation = pool.needed_generation.max(generation);
        }
        if let Some(store) = self.terrain.store() {
            store.heights.promote(self.views[&view_id].mesh_requests.keys().copied());
        }
    }

    /// Whether a view has had no frame since the last update of the one with `view_id`. It may never have another.
    fn is_idle(&self, view: &View, view_id: u64) -> bool {
        view.is_between_frames || view.latest_frame.number <= self.views[&view_id].last_update
    }

    /// The requested pages that are not resident and can be loaded, the highest rank first.
    fn missing_pages(&self, pool: &PagePool) -> Vec<(PageId, Rank)> {
        let failures = self.loader.as_ref().map(|loader| loader.queue().failures()).unwrap_or_default();
        let can_load = |page: &PageId| pool.slot_of(*page).is_none() && failures.allow(*page, || self.is_needed(page));
        let mut missing: Vec<_> =
            self.ranks.iter().map(|(page, rank)| (*page, *rank)).filter(|(page, _)| can_load(page)).collect();
        missing.sort_unstable_by_key(|(page, rank)| Reverse((*rank, *page)));
        let mut on_their_way = HashSet::new();
        missing.retain(|(page, _)| {
            let can_come = match pool.slot_of(page.parent()).and_then(|slot| pool.resident(slot)) {
                Some(parent) => parent.children[page.quadrant()] != NO_SUCH_PAGE,
                None => on_their_way.contains(&page.parent()),
            };
            can_come && on_their_way.insert(*page)
        });
        missing
    }

    fn make_plan(&mut self, view_id: u64, pool: &mut PagePool, hysteresis: Rank) {
        self.update_ranks(view_id, pool);
        let (missing, pool) = (self.missing_pages(pool), &*pool);
        // What an idle view can draw is pinned.
        let idle: Vec<_> = self.drawing_views(view_id).filter(|view| self.is_idle(view, view_id)).collect();
        let is_pinned = |page: PageId, until: u64| idle.iter().any(|view| view.may_draw(page, until));
        let soon_free = self.evicted.iter().filter(|evicted| !is_pinned(evicted.id, evicted.evicted_at)).count();
        let victim = |slot: u32| {
            let id = pool.resident(slot)?.id;
            let (rank, last_used) = (self.ranks.get(&id).copied().unwrap_or(0), self.history[slot as usize].last_used);
            (pool.slot_of(id) == Some(slot) && !is_pinned(id, u64::MAX)).then_some(Victim { rank, last_used, id, slot })
        };
        self.plan = ResidencyPlan::new(pool, missing, pool.free_slots() + soon_free, hysteresis, victim);
    }

    /// Frees the slots of the evicted pages that no view can draw, and returns whether there were any.
    fn free_evicted_slots(&mut self, view_id: u64, pool: &mut PagePool) -> bool {
        let is_drawable = |evicted: &EvictedPage| {
            self.drawing_views(view_id).any(|view| view.may_draw(evicted.id, evicted.evicted_at))
        };
        let (kept, unused): (Vec<_>, Vec<_>) = self.evicted.iter().copied().partition(is_drawable);
        self.evicted = kept;
        unused.iter().for_each(|evicted| pool.free(evicted.slot));
        !unused.is_empty()
    }

    /// The views whose strips must stay valid: all that have had a frame, but for one that is about to select again.
    fn drawing_views(&self, view_id: u64) -> impl Iterator<Item = &View> {
        self.views
            .iter()
            .filter(move |(other, view)| (**other != view_id || view.is_between_frames) && view.latest_frame.number > 0)
            .map(|(_, view)| view)
    }

    /// The page, if it has been read and decoded.
    fn arrived(&self, page: PageId) -> Option<Arc<Page>> {
        self.loader.as_ref().map_or_else(|| self.terrain.page_in_memory(page), |loader| loader.queue().arrived(page))
    }

    /// Uploads the planned pages that have arrived, and evicts to make room.
    fn upload_arrived(&mut self, view_id: u64, pool: &mut PagePool, mut budget: UploadBudget) {
        let mut plan = std::mem::take(&mut self.plan);
        // The slots of evicted pages that the plan expects to be freed, and that no arrival has claimed yet.
        let mut pending_slots = plan.loads.len().saturating_sub(pool.free_slots() + plan.evictions.len());
        for &(page, rank) in &plan.loads {
            let Some(content) = pool.slot_of(page.parent()).and_then(|_| self.arrived(page)) else { continue };
            if !budget.spend(self.terrain.header().page_bytes(), rank > SHADING_RANK) {
                break;
            }
            if pool.free_slots() == 0 && pending_slots > 0 {
                pending_slots -= 1;
            } else if pool.free_slots() == 0
                && let Some(slot) = plan.evictions.pop()
            {
                self.evict(view_id, pool, slot);
            }
            self.upload(pool, page, &content);
        }
        self.plan = plan;
    }

    fn evict(&mut self, view_id: u64, pool: &mut PagePool, slot: u32) {
        let Some(id) = pool.unlink(slot) else { return };
        self.residency_changes += 1;
        for view in self.views.values_mut().filter(|view| view.needs(&id)) {
            view.last_loss = self.residency_changes;
        }
        self.evicted.push(EvictedPage { slot, id, evicted_at: self.residency_changes });
        self.free_evicted_slots(view_id, pool);
    }

    /// Does nothing if no slot is free.
    fn upload(&mut self, pool: &mut PagePool, id: PageId, page: &Page) {
        let Some(slot) = pool.insert(self.terrain.header(), id, page) else { return };
        (self.residency_changes, self.uploaded) = (self.residency_changes + 1, self.uploaded + 1);
        self.history[slot as usize] = SlotHistory { filled_at: self.residency_changes, last_used: self.frames };
        self.is_complete = pool.free_slots() == 0 && pool.holds_all_pages();
    }
}
