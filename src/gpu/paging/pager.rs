//! Manages residency: gathers the views' requests, uploads pages into the pool, and evicts others.
//!
//! A strip's indices name slots, and a view may draw its strip again long after it was selected. So eviction takes two
//! steps. First the page is unlinked from the page tree and the page table, and no later selection uses it. Its slot is
//! freed once no view can draw it, which with one view is at once.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::loader::{LoadQueue, Loader};
use super::plan::{MESH_RANK, Rank, ResidencyPlan, Victim};
use super::pool::{NO_SUCH_PAGE, PAGE_NOT_RESIDENT, PagePool};
use super::view::{Frame, View};
use super::{Paging, shading};
use crate::quadtree::{Page, PageId};
use crate::{Error, Result, Terrain};

/// The coarsest mip levels, which are one page each. They are loaded at the start, so that the first frame has a shape.
const PRELOADED_PAGES: usize = 6;
/// How long after a failure of a disk or a network a page is requested again.
const RETRY_AFTER: Duration = Duration::from_secs(5);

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
    /// The last frame that requested its page.
    last_used: u64,
}

/// A page that could not be read.
struct ReadFailure {
    error: Error,
    when: Instant,
}

impl ReadFailure {
    /// Whether it is time to try again. A damaged page stays damaged.
    fn is_retry_due(&self) -> bool {
        matches!(self.error, Error::Io { .. }) && self.when.elapsed() > RETRY_AFTER
    }
}

/// The residency of one terrain's pages, for all its views. A method's `view_id` is that of the view that calls it.
pub(crate) struct Pager {
    terrain: Terrain,
    loader: Loader,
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
    /// By slot, the lowest and the highest height under its page, in metres.
    height_ranges: Vec<[f32; 2]>,
    /// The pages that any view requests.
    ranks: HashMap<PageId, Rank>,
    ranks_are_stale: bool,
    plan: ResidencyPlan,
    /// Pages that have been read, and wait for a slot.
    arrived: HashMap<PageId, Arc<Page>>,
    evicted: Vec<EvictedPage>,
    failures: HashMap<PageId, ReadFailure>,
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
            loader: Loader::start(terrain)?,
            views: HashMap::new(),
            feedback_sender,
            feedback_receiver,
            last_view_id: 0,
            frames: 0,
            uploaded: 0,
            residency_changes: 0,
            history: vec![SlotHistory::default(); slots],
            height_ranges: vec![[0.0; 2]; slots],
            ranks: HashMap::new(),
            ranks_are_stale: false,
            plan: ResidencyPlan::default(),
            arrived: HashMap::new(),
            evicted: Vec::new(),
            failures: HashMap::new(),
            is_complete: false,
        };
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
        walked
    }

    pub fn status(&self, pool: &PagePool) -> Paging {
        let coarsest_failure =
            self.failures.iter().filter(|(id, _)| self.ranks.contains_key(id)).max_by_key(|(id, _)| **id);
        Paging {
            loading: self.plan.loads.len() as u32,
            uploaded: self.uploaded,
            error: coarsest_failure.map(|(_, failure)| failure.error.to_string()),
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

    pub(super) fn is_loading(&self) -> bool {
        !self.plan.loads.is_empty()
    }

    pub(super) fn is_refining(&mut self, view_id: u64) -> bool {
        let may_load = self.is_loading() || self.ranks_are_stale || !self.view(view_id).is_feedback_current();
        let may_retry =
            self.failures.iter().any(|(page, failure)| self.ranks.contains_key(page) && failure.is_retry_due());
        self.has_changed_for(view_id) || (!self.is_complete && (may_load || may_retry))
    }

    pub(super) fn is_pool_full(&self) -> bool {
        self.plan.highest_rejected > MESH_RANK && self.plan.loads.first().is_none_or(|(_, rank)| *rank < MESH_RANK)
    }

    pub(super) fn load_queue(&self) -> Arc<LoadQueue> {
        self.loader.shared.clone()
    }

    /// Why a page that the view requests could not be read. It will be tried again.
    pub(super) fn take_failure(&mut self, view_id: u64) -> Option<Error> {
        let view = self.views.get(&view_id)?;
        let page = *self
            .failures
            .keys()
            .filter(|page| view.mesh_requests.contains_key(page) || view.shading_requests.contains_key(page))
            .max()?;
        self.failures.remove(&page).map(|failure| failure.error)
    }

    /// Uploads at most `max_pages` pages that have arrived, queues the next ones, and returns the number of uploads.
    /// If residency has changed, the view must select again before it draws. See [`ResidencyPlan::new`] too.
    pub(super) fn update(&mut self, view_id: u64, pool: &mut PagePool, max_pages: usize, hysteresis: Rank) -> usize {
        if self.is_complete {
            return 0;
        }
        let (residency_changes, uploaded) = (self.residency_changes, self.uploaded);
        self.receive_feedback(pool);
        self.failures.retain(|_, failure| !failure.is_retry_due());
        for (page, result) in self.loader.collect(max_pages.saturating_sub(self.arrived.len())) {
            match result {
                Ok(content) => drop(self.arrived.insert(page, content)),
                Err(error) => {
                    log::warn!("a page cannot be read, so its region stays coarse: {error}");
                    self.failures.insert(page, ReadFailure { error, when: Instant::now() });
                }
            }
        }
        let has_freed = self.free_evicted_slots(view_id, pool);
        self.make_plan(view_id, pool, hysteresis);
        self.upload_arrived(view_id, pool);
        if self.residency_changes != residency_changes || has_freed {
            pool.flush();
            self.make_plan(view_id, pool, hysteresis);
        }
        self.loader
            .set_queue(self.plan.loads.iter().map(|(page, _)| *page).filter(|page| !self.arrived.contains_key(page)));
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
                        mesh_requests.insert(parent.id.child(quadrant), priority.min(MESH_RANK));
                    }
                }
            }
            self.ranks_are_stale |= mesh_requests != view.mesh_requests;
            (view.feedback_frame, view.mesh_requests) = (frame, mesh_requests);
        }
    }

    /// Brings the view's shading requests up to date, and merges the requests of all views into `ranks`.
    fn update_ranks(&mut self, view_id: u64, pool: &PagePool) {
        let view = self.views.entry(view_id).or_default();
        if view.shading_requests_as_of != Some(self.residency_changes) {
            let shading_requests = view
                .shading_view
                .map(|shading_view| shading::requests(self.terrain.header(), pool, &self.height_ranges, shading_view));
            view.shading_requests = shading_requests.unwrap_or_default();
            view.shading_requests_as_of = Some(self.residency_changes);
            self.ranks_are_stale = true;
        }
        if !std::mem::take(&mut self.ranks_are_stale) {
            return;
        }
        self.ranks.clear();
        for (pages, base) in
            self.views.values().flat_map(|view| [(&view.shading_requests, 0), (&view.mesh_requests, MESH_RANK)])
        {
            for (page, priority) in pages {
                let rank = self.ranks.entry(*page).or_default();
                *rank = (base + priority).max(*rank);
            }
        }
        for slot in self.ranks.keys().filter_map(|page| pool.slot_of(*page)) {
            self.history[slot as usize].last_used = self.frames;
        }
    }

    fn make_plan(&mut self, view_id: u64, pool: &PagePool, hysteresis: Rank) {
        self.update_ranks(view_id, pool);
        let can_load = |page: &PageId| {
            pool.slot_of(*page).is_none() && pool.slot_of(page.parent()).is_some() && !self.failures.contains_key(page)
        };
        let missing = self.ranks.iter().map(|(page, rank)| (*page, *rank)).filter(|(page, _)| can_load(page)).collect();
        // A view with no frame since this one's last update may never have another, so what it can draw is pinned.
        let idle: Vec<_> = self
            .other_views(view_id)
            .filter(|view| view.latest_frame.number <= self.views[&view_id].last_update)
            .collect();
        let is_pinned = |page: PageId, until: u64| idle.iter().any(|view| view.may_draw(page, until));
        let soon_free = self.evicted.iter().filter(|evicted| !is_pinned(evicted.id, evicted.evicted_at)).count();
        let victim = |slot: u32| {
            let id = pool.resident(slot)?.id;
            let (rank, last_used) = (self.ranks.get(&id).copied().unwrap_or(0), self.history[slot as usize].last_used);
            (pool.slot_of(id) == Some(slot) && !is_pinned(id, u64::MAX)).then_some(Victim { rank, last_used, id, slot })
        };
        self.plan = ResidencyPlan::new(pool, missing, pool.free_slots() + soon_free, hysteresis, victim);
    }

    /// Frees the slots of the evicted pages that no other view can draw, and returns whether there were any.
    fn free_evicted_slots(&mut self, view_id: u64, pool: &mut PagePool) -> bool {
        let is_drawable =
            |evicted: &EvictedPage| self.other_views(view_id).any(|view| view.may_draw(evicted.id, evicted.evicted_at));
        let (kept, unused): (Vec<_>, Vec<_>) = self.evicted.iter().copied().partition(is_drawable);
        self.evicted = kept;
        unused.iter().for_each(|evicted| pool.free(evicted.slot));
        !unused.is_empty()
    }

    /// The other views that have had a frame.
    fn other_views(&self, view_id: u64) -> impl Iterator<Item = &View> {
        self.views
            .iter()
            .filter(move |(other, view)| **other != view_id && view.latest_frame.number > 0)
            .map(|(_, view)| view)
    }

    /// Uploads the planned pages that have arrived, and evicts to make room. Those that are not planned are dropped.
    fn upload_arrived(&mut self, view_id: u64, pool: &mut PagePool) {
        let mut arrived = std::mem::take(&mut self.arrived);
        let mut plan = std::mem::take(&mut self.plan);
        // The slots of evicted pages that the plan expects to be freed, and that no arrival has claimed yet.
        let mut pending_slots = plan.loads.len().saturating_sub(pool.free_slots() + plan.evictions.len());
        for (page, content) in plan.loads.iter().filter_map(|(page, _)| arrived.remove_entry(page)) {
            if pool.free_slots() == 0 && pending_slots > 0 {
                pending_slots -= 1;
            } else if pool.free_slots() == 0
                && let Some(slot) = plan.evictions.pop()
                && let Some(page_id) = pool.unlink(slot)
            {
                self.residency_changes += 1;
                self.evicted.push(EvictedPage { slot, id: page_id, evicted_at: self.residency_changes });
                self.free_evicted_slots(view_id, pool);
            }
            if pool.free_slots() == 0 {
                self.arrived.insert(page, content);
            } else {
                self.upload(pool, page, &content);
            }
        }
        self.plan = plan;
    }

    fn upload(&mut self, pool: &mut PagePool, id: PageId, page: &Page) {
        let Some(slot) = pool.insert(id, page) else { return };
        (self.residency_changes, self.uploaded) = (self.residency_changes + 1, self.uploaded + 1);
        self.history[slot as usize] = SlotHistory { filled_at: self.residency_changes, last_used: self.frames };
        self.height_ranges[slot as usize] = shading::height_range(self.terrain.header(), id, page);
        self.is_complete = pool.free_slots() == 0 && pool.holds_all_pages();
    }
}
