//! Threads that read and decode pages, the most needed first.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::quadtree::{Page, PageId};
use crate::{Error, Result, Terrain};

/// The threads pause while this many pages wait to be uploaded.
const MAX_ARRIVED: usize = 64;

#[derive(Default)]
struct Work {
    /// The next page is the last.
    queue: Vec<PageId>,
    /// The pages that are being read, or have arrived.
    taken: HashSet<PageId>,
    arrived: Vec<(PageId, Result<Arc<Page>>)>,
    is_closed: bool,
}

#[derive(Default)]
pub(super) struct Arrivals {
    work: Mutex<Work>,
    has_work: Condvar,
    has_arrived: Condvar,
}

/// When it is dropped, each thread ends after the page that it is reading. Nothing waits for that.
pub(super) struct Loader(pub Arc<Arrivals>);

impl Loader {
    pub fn start(terrain: &Terrain) -> Result<Self> {
        let loader = Self(Arc::default());
        for _ in 0..terrain.store().map_or(1, |store| store.parallel_reads()) {
            let (shared, terrain) = (loader.0.clone(), terrain.clone());
            let thread = std::thread::Builder::new().name("hqterrain loader".into());
            thread.spawn(move || shared.serve(&terrain)).map_err(|cause| Error::io("a loader thread", cause))?;
        }
        Ok(loader)
    }

    /// Replaces the queue. `pages` has the most needed first.
    pub fn ask_for(&self, pages: impl DoubleEndedIterator<Item = PageId>) {
        let mut work = self.0.work();
        work.queue = pages.rev().filter(|id| !work.taken.contains(id)).collect();
        if !work.queue.is_empty() {
            self.0.has_work.notify_all();
        }
    }

    /// Takes up to `most` of the pages that have arrived, the earliest first.
    pub fn collect(&self, most: usize) -> Vec<(PageId, Result<Arc<Page>>)> {
        let mut work = self.0.work();
        let count = most.min(work.arrived.len());
        let pages: Vec<_> = work.arrived.drain(..count).collect();
        work.taken.retain(|taken| pages.iter().all(|(id, _)| id != taken));
        pages
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.0.work().is_closed = true;
        self.0.has_work.notify_all();
    }
}

impl Arrivals {
    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until a page has arrived, or briefly, as another view may take it first.
    pub fn wait(&self) {
        drop(
            self.has_arrived.wait_timeout_while(self.work(), Duration::from_millis(20), |work| work.arrived.is_empty()),
        );
    }

    fn next(&self) -> Option<PageId> {
        let is_idle = |work: &mut Work| !work.is_closed && (work.queue.is_empty() || work.arrived.len() >= MAX_ARRIVED);
        let mut work = self.has_work.wait_while(self.work(), is_idle).unwrap_or_else(PoisonError::into_inner);
        let id = work.queue.pop().filter(|_| !work.is_closed)?;
        work.taken.insert(id);
        Some(id)
    }

    fn serve(&self, terrain: &Terrain) {
        while let Some(id) = self.next() {
            // Whoever waits for the page must hear of it, whatever happens.
            let page = catch_unwind(AssertUnwindSafe(|| terrain.page(id)));
            let page = page.unwrap_or_else(|_| Err(Error::Gpu("the thread that read a page has failed".into())));
            self.work().arrived.push((id, page));
            self.has_arrived.notify_all();
        }
    }
}
