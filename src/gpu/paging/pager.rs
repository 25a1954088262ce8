//! Gathers what the views need, and moves pages into the pool and out of it.
//!
//! A strip names slots, and a view may draw its strip again long after it was selected. So a page
//! leaves in two steps. First it is taken out of the tree, and no later selection uses it. Its slot is
//! freed once no view can draw it, which with one view is at once.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::loader::{Arrivals, Loader};
use super::plan::{MESH_RANK, Plan, Rank, Victim};
use super::pool::{PAGE_ABSENT, PAGE_MISSING, PagePool};
use super::view::{Frame, View};
use super::{Paging, shading};
use crate::quadtree::{Page, PageId};
use crate::{Error, Result, Terrain};

/// The levels that are one page each. They are loaded at the start, so that the first frame has a shape.
const FIRST_PAGES: usize = 6;
/// How long after a failure of a disk or a network a page is asked for again.
const RETRY_AFTER: Duration = Duration::from_secs(5);

/// The needs of a frame, as the device reports them: by slot and quadrant.
struct Answer {
    view: u64,
    frame: Frame,
    words: Vec<u32>,
}

/// A page that is out of the tree, and still in its slot.
#[derive(Clone, Copy)]
struct Leaver {
    slot: u32,
    id: PageId,
    /// The change that took it out.
    change: u64,
}

#[derive(Clone, Copy, Default)]
struct SlotHistory {
    /// The change that brought its page.
    filled: u64,
    /// The last frame that had a use for it.
    last_used: u64,
}

pub(crate) struct Pager {
    terrain: Terrain,
    loader: Loader,
    views: HashMap<u64, View>,
    answers: (mpsc::Sender<Answer>, mpsc::Receiver<Answer>),
    /// Counters: of views, of their frames, of pages that came, and of pages that came or went.
    last_view: u64,
    frames: u64,
    uploaded: u64,
    changes: u64,
    history: Vec<SlotHistory>,
    /// By slot, the range of the heights under its page.
    ranges: Vec<[f32; 2]>,
    /// The pages that some view has a use for.
    ranks: HashMap<PageId, Rank>,
    ranks_are_stale: bool,
    plan: Plan,
    /// Pages that have been read, and wait for a slot.
    arrived: HashMap<PageId, Arc<Page>>,
    leavers: Vec<Leaver>,
    failures: HashMap<PageId, (Error, Instant)>,
    /// Whether every page is resident, so that nothing is left to do.
    is_complete: bool,
}

impl Pager {
    /// Takes an empty pool, and puts the first pages in it.
    pub fn new(terrain: &Terrain, pool: &mut PagePool) -> Result<Self> {
        let slots = pool.bindings.slots as usize;
        let mut pager = Self {
            terrain: terrain.clone(),
            loader: Loader::start(terrain)?,
            views: HashMap::new(),
            answers: mpsc::channel(),
            last_view: 0,
            frames: 0,
            uploaded: 0,
            changes: 0,
            history: vec![SlotHistory::default(); slots],
            ranges: vec![[0.0; 2]; slots],
            ranks: HashMap::new(),
            ranks_are_stale: false,
            plan: Plan::default(),
            arrived: HashMap::new(),
            leavers: Vec::new(),
            failures: HashMap::new(),
            is_complete: false,
        };
        let root = terrain.header().tree.root_page();
        for id in (0..=root.mip_level).rev().take(FIRST_PAGES.min(slots)).map(|mip_level| PageId { mip_level, ..root })
        {
            // The root's page is always at hand. If another fails, a loader will report it.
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
        self.plan = Plan::default();
        pool.flush();
        walked
    }

    pub fn status(&self, pool: &PagePool) -> Paging {
        let coarsest_failure =
            self.failures.iter().filter(|(id, _)| self.ranks.contains_key(id)).max_by_key(|(id, _)| **id);
        Paging {
            loading: self.plan.loads.len() as u32,
            uploaded: self.uploaded,
            error: coarsest_failure.map(|(_, (error, _))| error.to_string()),
            ..Paging::of(&self.terrain, pool)
        }
    }

    pub(super) fn add_view(&mut self) -> u64 {
        self.last_view += 1;
        self.last_view
    }

    pub(super) fn remove_view(&mut self, id: u64) {
        self.views.remove(&id);
        self.ranks_are_stale = true;
    }

    pub(super) fn view(&mut self, id: u64) -> &mut View {
        self.views.entry(id).or_default()
    }

    pub(super) fn begin_frame(&mut self, id: u64) {
        self.frames += 1;
        self.view(id).latest = Frame { number: self.frames, request: self.view(id).request, changes: self.changes };
    }

    /// What receives the needs of the view's latest frame, if they matter.
    pub(super) fn expect_needs(&mut self, view: u64) -> Option<impl FnOnce(&[u8]) + Send + use<>> {
        let (frame, sender) = (self.view(view).latest, self.answers.0.clone());
        let send =
            move |bytes: &[u8]| drop(sender.send(Answer { view, frame, words: bytemuck::pod_collect_to_vec(bytes) }));
        (!self.is_complete).then_some(send)
    }

    pub(super) fn has_answer(&mut self, id: u64, pool: &PagePool) -> bool {
        self.take_answers(pool);
        self.is_complete || self.views.get(&id).is_none_or(|view| view.answered == view.latest)
    }

    /// Whether pages have come or gone since the view's latest frame began.
    pub(super) fn has_changed_for(&mut self, id: u64) -> bool {
        self.view(id).latest.changes != self.changes
    }

    pub(super) fn is_loading(&self) -> bool {
        !self.plan.loads.is_empty()
    }

    pub(super) fn is_refining(&mut self, id: u64) -> bool {
        let may_load = self.is_loading() || self.ranks_are_stale || !self.view(id).needs_are_current();
        let may_retry = self.failures.iter().any(|(page, failure)| self.ranks.contains_key(page) && is_due(failure));
        self.has_changed_for(id) || (!self.is_complete && (may_load || may_retry))
    }

    pub(super) fn is_pool_full(&self) -> bool {
        self.plan.left_out > MESH_RANK && self.plan.loads.first().is_none_or(|(_, rank)| *rank < MESH_RANK)
    }

    pub(super) fn arrivals(&self) -> Arc<Arrivals> {
        self.loader.0.clone()
    }

    /// Why a page that the view has a use for could not be read. It will be tried again.
    pub(super) fn take_failure(&mut self, id: u64) -> Option<Error> {
        let view = self.views.get(&id)?;
        let page = *self
            .failures
            .keys()
            .filter(|page| view.needs.contains_key(page) || view.wants.contains_key(page))
            .max()?;
        self.failures.remove(&page).map(|(error, _)| error)
    }

    /// Uploads at most `most` pages that have arrived, asks for the next ones, and gives the number of
    /// uploads. View `id` must select again before it draws, if the pool has changed.
    pub(super) fn update(&mut self, id: u64, pool: &mut PagePool, most: usize, margin: Rank) -> usize {
        if self.is_complete {
            return 0;
        }
        let (changes, uploaded) = (self.changes, self.uploaded);
        self.take_answers(pool);
        self.failures.retain(|_, failure| !is_due(failure));
        for (page, result) in self.loader.collect(most.saturating_sub(self.arrived.len())) {
            match result {
                Ok(content) => drop(self.arrived.insert(page, content)),
                Err(error) => drop(self.failures.insert(page, (error, Instant::now()))),
            }
        }
        let has_freed = self.free_slots(id, pool);
        self.make_plan(id, pool, margin);
        self.place_arrivals(id, pool);
        if self.changes != changes || has_freed {
            pool.flush();
            self.make_plan(id, pool, margin);
        }
        self.loader
            .ask_for(self.plan.loads.iter().map(|(page, _)| *page).filter(|page| !self.arrived.contains_key(page)));
        self.view(id).last_update = self.frames;
        (self.uploaded - uploaded) as usize
    }

    fn take_answers(&mut self, pool: &PagePool) {
        for Answer { view, frame, words } in self.answers.1.try_iter() {
            let Some(view) = self.views.get_mut(&view).filter(|view| view.answered.number < frame.number) else {
                continue;
            };
            let mut needs = HashMap::with_capacity(view.needs.len());
            for (slot, priorities) in (0..).zip(words.as_chunks::<4>().0) {
                let Some(parent) = pool.resident(slot) else { continue };
                // A slot that was filled after the frame began may have been in it with either page.
                let is_newer = self.history[slot as usize].filled > frame.changes;
                for (quadrant, link) in parent.children.into_iter().enumerate() {
                    let priority = if is_newer {
                        u32::from(link < PAGE_MISSING && priorities[quadrant] > 0)
                    } else {
                        priorities[quadrant]
                    };
                    if priority > 0 && link != PAGE_ABSENT {
                        needs.insert(parent.id.child(quadrant), priority.min(MESH_RANK));
                    }
                }
            }
            self.ranks_are_stale |= needs != view.needs;
            (view.answered, view.needs) = (frame, needs);
        }
    }

    fn update_ranks(&mut self, id: u64, pool: &PagePool) {
        let view = self.views.entry(id).or_default();
        if view.shading_generation != Some(self.changes) {
            let wants = view
                .shading_view
                .map(|shading_view| shading::wants(self.terrain.header(), pool, &self.ranges, shading_view));
            (view.wants, view.shading_generation, self.ranks_are_stale) =
                (wants.unwrap_or_default(), Some(self.changes), true);
        }
        if !std::mem::take(&mut self.ranks_are_stale) {
            return;
        }
        self.ranks.clear();
        for (pages, base) in self.views.values().flat_map(|view| [(&view.wants, 0), (&view.needs, MESH_RANK)]) {
            for (page, priority) in pages {
                let rank = self.ranks.entry(*page).or_default();
                *rank = (base + priority).max(*rank);
            }
        }
        for slot in self.ranks.keys().filter_map(|page| pool.slot_of(*page)) {
            self.history[slot as usize].last_used = self.frames;
        }
    }

    fn make_plan(&mut self, id: u64, pool: &PagePool, margin: Rank) {
        self.update_ranks(id, pool);
        let can_come = |page: &PageId| {
            pool.slot_of(*page).is_none() && pool.slot_of(page.parent()).is_some() && !self.failures.contains_key(page)
        };
        let missing = self.ranks.iter().map(|(page, rank)| (*page, *rank)).filter(|(page, _)| can_come(page)).collect();
        // A view that has had no frame since this one's last update may never have another. What it can draw stays.
        let idle: Vec<_> = self.others(id).filter(|view| view.latest.number <= self.views[&id].last_update).collect();
        let is_pinned = |page: PageId, until: u64| idle.iter().any(|view| view.may_draw(page, until));
        let soon_free = self.leavers.iter().filter(|leaver| !is_pinned(leaver.id, leaver.change)).count();
        let victim = |slot: u32| {
            let id = pool.resident(slot)?.id;
            let (rank, last_used) = (self.ranks.get(&id).copied().unwrap_or(0), self.history[slot as usize].last_used);
            (pool.slot_of(id) == Some(slot) && !is_pinned(id, u64::MAX)).then_some(Victim { rank, last_used, id, slot })
        };
        self.plan = Plan::new(pool, missing, pool.free_slots() + soon_free, margin, victim);
    }

    /// Frees the slots of the leavers that no view but `id` can draw, and says whether there were any.
    fn free_slots(&mut self, id: u64, pool: &mut PagePool) -> bool {
        let is_drawable = |leaver: &Leaver| self.others(id).any(|view| view.may_draw(leaver.id, leaver.change));
        let (kept, unused): (Vec<_>, Vec<_>) = self.leavers.iter().copied().partition(is_drawable);
        self.leavers = kept;
        unused.iter().for_each(|leaver| pool.free(leaver.slot));
        !unused.is_empty()
    }

    /// The views but `id` that have had a frame.
    fn others(&self, id: u64) -> impl Iterator<Item = &View> {
        self.views.iter().filter(move |(other, view)| **other != id && view.latest.number > 0).map(|(_, view)| view)
    }

    fn place_arrivals(&mut self, id: u64, pool: &mut PagePool) {
        let mut arrived = std::mem::take(&mut self.arrived);
        let mut plan = std::mem::take(&mut self.plan);
        // The slots of leavers that the plan counts on, and that no arrival has claimed yet.
        let mut coming = plan.loads.len().saturating_sub(pool.free_slots() + plan.evictions.len());
        for (page, content) in plan.loads.iter().filter_map(|(page, _)| arrived.remove_entry(page)) {
            if pool.free_slots() == 0 && coming > 0 {
                coming -= 1;
            } else if pool.free_slots() == 0
                && let Some(slot) = plan.evictions.pop()
                && let Some(leaver) = pool.unlink(slot)
            {
                self.changes += 1;
                self.leavers.push(Leaver { slot, id: leaver, change: self.changes });
                self.free_slots(id, pool);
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
        (self.changes, self.uploaded) = (self.changes + 1, self.uploaded + 1);
        self.history[slot as usize] = SlotHistory { filled: self.changes, last_used: self.frames };
        self.ranges[slot as usize] = shading::height_range(self.terrain.header(), id, page);
        self.is_complete = pool.free_slots() == 0 && pool.is_whole();
    }
}

/// Whether it is time to try a page again. A damaged one stays damaged.
fn is_due((error, when): &(Error, Instant)) -> bool {
    matches!(error, Error::Io { .. }) && when.elapsed() > RETRY_AFTER
}
