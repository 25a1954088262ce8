//! Gathers the page requests of all views of a terrain, and merges them into one rank for each page.
//!
//! A view makes three kinds of request, which `feedback.rs`, `shading.rs` and `prefetch.rs` compute. The pager then
//! decides from the ranks which pages to load and evict.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::feedback::Feedback;
use super::plan::{MESH_RANK, Rank, SHADING_RANK};
use super::pool::HeightSlots;
use super::view::{Frame, View};
use super::{prefetch, shading};
use crate::Terrain;
use crate::quadtree::{Header, PageId};

/// The views that share a terrain's page pool, and the pages that they request. In each method, `view_id` identifies
/// the view on whose behalf the pager is working.
#[derive(Default)]
pub(super) struct ViewSet {
    /// The number of frames that have begun, in all views together.
    pub frames: u64,
    /// The highest rank that any view gives to each requested page.
    pub ranks: HashMap<PageId, Rank>,
    /// Whether some requests have changed since `ranks` was computed.
    pub ranks_are_stale: bool,
    views: HashMap<u64, View>,
    last_view_id: u64,
    /// The feedback that readback callbacks have delivered, and that has not been turned into requests yet.
    inbox: Arc<Mutex<Vec<Feedback>>>,
}

impl ViewSet {
    /// Adds a view, and returns its id.
    pub fn add(&mut self) -> u64 {
        self.last_view_id += 1;
        self.views.insert(self.last_view_id, View::default());
        self.last_view_id
    }

    pub fn remove(&mut self, view_id: u64) {
        self.views.remove(&view_id);
        self.ranks_are_stale = true;
    }

    pub fn get(&self, view_id: u64) -> &View {
        &self.views[&view_id]
    }

    pub fn get_mut(&mut self, view_id: u64) -> &mut View {
        self.views.get_mut(&view_id).expect("a view stays until its client is dropped")
    }

    /// Records that the view begins a frame, which selects from the pages that are resident now. `selection_hash` is a
    /// hash of all the inputs of that selection.
    pub fn begin_frame(&mut self, view_id: u64, selection_hash: u64, slots: &HeightSlots) {
        self.frames += 1;
        self.get_mut(view_id).latest_frame =
            Frame { number: self.frames, selection_hash, residency_changes: slots.changes };
    }

    /// Returns the readback callback that delivers the feedback of the view's latest frame.
    pub fn feedback_callback(&self, view_id: u64) -> impl FnOnce(&[u8]) + Send + use<> {
        let (frame, inbox) = (self.get(view_id).latest_frame, self.inbox.clone());
        move |bytes| inbox.lock().push(Feedback { view_id, frame, priorities: bytemuck::pod_collect_to_vec(bytes) })
    }

    /// Updates the mesh requests of all views from the feedback that has arrived.
    pub fn receive_feedback(&mut self, slots: &HeightSlots) {
        for feedback in self.inbox.lock().drain(..) {
            if let Some(view) = self.views.get_mut(&feedback.view_id)
                && view.feedback_frame.number < feedback.frame.number
            {
                let mesh_requests = feedback.requests(slots, view.mesh_requests.len());
                self.ranks_are_stale |= mesh_requests != view.mesh_requests;
                (view.feedback_frame, view.mesh_requests) = (feedback.frame, mesh_requests);
            }
        }
    }

    /// Recomputes the view's prefetch requests, if they are stale. `is_loading` says whether any view is still waiting
    /// for a page that it needs.
    pub fn update_prefetch_requests(&mut self, view_id: u64, terrain: &Terrain, slots: &HeightSlots, is_loading: bool) {
        let view = self.get_mut(view_id);
        // A view's first frame prefetches nothing, so that it appears as soon as it can. Loading pages would compete
        // with the shader compiler for the CPU.
        if view.latest_frame.number == 0 {
            return;
        }
        if let Some(prefetch_view) = &mut view.prefetch_view {
            prefetch_view.is_settled = view.feedback_frame.number > 0 && !is_loading;
        }
        let key = (view.prefetch_view, slots.changes);
        if view.prefetch_cache_key.replace(key) != Some(key) {
            let requests = |prefetch_view| prefetch::requests(terrain, slots, prefetch_view, &view.mesh_requests);
            view.prefetch_requests = view.prefetch_view.map(requests).unwrap_or_default();
            self.ranks_are_stale = true;
        }
    }

    /// Recomputes the view's shading requests, if they are stale.
    pub fn update_shading_requests(&mut self, view_id: u64, header: &Header, slots: &HeightSlots) {
        let view = self.get_mut(view_id);
        let key = (view.shading_view, slots.changes);
        if view.shading_cache_key.replace(key) != Some(key) {
            let requests = |shading_view| shading::requests(header, slots, shading_view);
            view.shading_requests = view.shading_view.map(requests).unwrap_or_default();
            self.ranks_are_stale = true;
        }
    }

    /// Merges the requests of all views into `ranks`.
    pub fn update_ranks(&mut self, view_id: u64) {
        self.ranks_are_stale = false;
        self.ranks.clear();
        let last_update = self.get(view_id).last_update;
        let mut raise = |requests: &HashMap<PageId, u32>, base: Rank| {
            for (page, priority) in requests {
                let rank = self.ranks.entry(*page).or_default();
                *rank = (base + priority).max(*rank);
            }
        };
        for (id, view) in &self.views {
            raise(&view.mesh_requests, MESH_RANK);
            raise(&view.shading_requests, SHADING_RANK);
            // Nothing is prefetched for another view that is idle, because its camera is not moving.
            if *id == view_id || !view.is_idle_since(last_update) {
                raise(&view.prefetch_requests, 0);
            }
        }
    }

    /// Returns whether the mesh or the shading of any view requests the page.
    pub fn needs(&self, page: &PageId) -> bool {
        self.views.values().any(|view| view.needs(page))
    }

    /// Returns the pages that the mesh or the shading of any view requests. A page may appear more than once.
    pub fn needed_pages(&self) -> impl Iterator<Item = PageId> {
        self.views.values().flat_map(View::needed_pages)
    }

    /// Records in each view that needs `page` that the page was evicted. `evicted_at` is the count of uploads and
    /// evictions just after this one.
    pub fn note_eviction(&mut self, page: PageId, evicted_at: u64) {
        for view in self.views.values_mut().filter(|view| view.needs(&page)) {
            view.last_loss = evicted_at;
        }
    }

    /// Returns the views whose strips must stay valid: every view that has had a frame, except for the calling view if
    /// it is about to select again.
    pub fn drawing_views(&self, view_id: u64) -> impl Iterator<Item = &View> {
        self.views
            .iter()
            .filter(move |(other, view)| (**other != view_id || view.is_between_frames) && view.latest_frame.number > 0)
            .map(|(_, view)| view)
    }
}
