//! Threads that read and decode pages, the highest rank first.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::quadtree::{Page, PageId};
use crate::{Error, Result, Terrain};

/// The threads pause while this many pages wait to be uploaded.
const MAX_ARRIVED_PAGES: usize = 64;

#[derive(Default)]
struct LoadState {
    /// The pages to read, in reverse order.
    queue: Vec<PageId>,
    /// The pages that are being read, or are in `arrived`.
    in_flight: HashSet<PageId>,
    arrived: Vec<(PageId, Result<Arc<Page>>)>,
    is_closed: bool,
}

/// What the loader shares with its threads.
#[derive(Default)]
pub(super) struct LoadQueue {
    state: Mutex<LoadState>,
    has_work: Condvar,
    has_arrived: Condvar,
}

/// When it is dropped, each thread ends after the page that it is reading. Nothing waits for that.
pub(super) struct Loader {
    pub shared: Arc<LoadQueue>,
}

impl Loader {
    pub fn start(terrain: &Terrain) -> Result<Self> {
        let loader = Self { shared: Arc::default() };
        for _ in 0..terrain.store().map_or(1, |store| store.parallel_reads()) {
            let (shared, terrain) = (loader.shared.clone(), terrain.clone());
            let thread = std::thread::Builder::new().name("hqterrain loader".into());
            thread.spawn(move || shared.run_thread(&terrain)).map_err(|cause| Error::io("a loader thread", cause))?;
        }
        Ok(loader)
    }

    /// Replaces the queue. `pages` has the highest rank first.
    pub fn set_queue(&self, pages: impl DoubleEndedIterator<Item = PageId>) {
        let mut state = self.shared.state();
        state.queue = pages.rev().filter(|id| !state.in_flight.contains(id)).collect();
        if !state.queue.is_empty() {
            self.shared.has_work.notify_all();
        }
    }

    /// Takes up to `max_pages` of the pages that have arrived, the earliest first.
    pub fn collect(&self, max_pages: usize) -> Vec<(PageId, Result<Arc<Page>>)> {
        let mut state = self.shared.state();
        let count = max_pages.min(state.arrived.len());
        let pages: Vec<_> = state.arrived.drain(..count).collect();
        state.in_flight.retain(|in_flight| pages.iter().all(|(id, _)| id != in_flight));
        pages
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.shared.state().is_closed = true;
        self.shared.has_work.notify_all();
    }
}

impl LoadQueue {
    fn state(&self) -> MutexGuard<'_, LoadState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until a page has arrived, but only briefly, as another view may take it first.
    pub fn wait(&self) {
        drop(
            self.has_arrived
                .wait_timeout_while(self.state(), Duration::from_millis(20), |state| state.arrived.is_empty()),
        );
    }

    /// Waits for a page to read. It is `None` once the loader has been dropped.
    fn next(&self) -> Option<PageId> {
        let is_idle = |state: &mut LoadState| {
            !state.is_closed && (state.queue.is_empty() || state.arrived.len() >= MAX_ARRIVED_PAGES)
        };
        let mut state = self.has_work.wait_while(self.state(), is_idle).unwrap_or_else(PoisonError::into_inner);
        let id = state.queue.pop().filter(|_| !state.is_closed)?;
        state.in_flight.insert(id);
        Some(id)
    }

    fn run_thread(&self, terrain: &Terrain) {
        while let Some(id) = self.next() {
            // A view may be waiting for the page, so even a panic must give a result.
            let page = catch_unwind(AssertUnwindSafe(|| terrain.page(id)));
            let page = page.unwrap_or_else(|_| Err(Error::Gpu("the thread that read a page has failed".into())));
            self.state().arrived.push((id, page));
            self.has_arrived.notify_all();
        }
    }
}
