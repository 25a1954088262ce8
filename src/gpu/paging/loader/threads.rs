//! Threads that read and decode the pages of a [`LoadQueue`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::BatchBytes;
use crate::gpu::paging::load_queue::{Batch, LoadQueue};
use crate::quadtree::PageId;
use crate::store::{PageFormat, PyramidReader};
use crate::{Error, Result};

/// What the loader shares with its threads.
struct Shared<F: PageFormat> {
    reader: Arc<PyramidReader<F>>,
    queue: Mutex<LoadQueue<F>>,
    /// It is set while the queue is locked.
    is_closed: AtomicBool,
    has_work: Condvar,
    has_arrived: Condvar,
}

/// When it is dropped, each thread ends after the batch that it is reading. Nothing waits for that.
pub(in crate::gpu::paging) struct Loader<F: PageFormat>(Arc<Shared<F>>);

impl<F: PageFormat> Loader<F> {
    pub fn start(reader: &Arc<PyramidReader<F>>) -> Result<Self> {
        let loader = Self(Arc::new(Shared {
            reader: reader.clone(),
            queue: Mutex::new(LoadQueue::new(reader.clone())),
            is_closed: AtomicBool::new(false),
            has_work: Condvar::new(),
            has_arrived: Condvar::new(),
        }));
        for _ in 0..reader.source().parallel_reads() {
            let (shared, thread) = (loader.0.clone(), std::thread::Builder::new().name("hqterrain loader".into()));
            thread.spawn(move || shared.run_thread()).map_err(|cause| Error::io("a loader thread", cause))?;
        }
        Ok(loader)
    }

    /// No thread holds this lock while it reads or decodes.
    pub fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.0.queue()
    }

    /// Does [`LoadQueue::set`], and wakes the threads.
    pub fn set_queue(&self, pages: impl Iterator<Item = PageId>) {
        let mut pages = pages.peekable();
        let has_work = pages.peek().is_some();
        self.queue().set(pages);
        if has_work {
            self.0.has_work.notify_one();
        }
    }

    /// Waits until a page has arrived, but only briefly, as another view may take it first.
    pub fn next_arrival(&self) -> impl Future<Output = ()> + use<F> {
        let shared = self.0.clone();
        async move {
            let queue = shared.queue();
            // A page that has arrived may still be waiting for its parent.
            let patience = Duration::from_millis(if queue.has_arrivals() { 1 } else { 20 });
            drop(shared.has_arrived.wait_timeout(queue, patience));
        }
    }
}

impl<F: PageFormat> Drop for Loader<F> {
    fn drop(&mut self) {
        let _queue = self.queue();
        self.0.is_closed.store(true, Ordering::Relaxed);
        self.0.has_work.notify_all();
    }
}

impl<F: PageFormat> Shared<F> {
    fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for pages to read. It is `None` once the loader has been dropped.
    fn next_batch(&self) -> Option<Batch> {
        let mut queue = self.queue();
        while !self.is_closed.load(Ordering::Relaxed) {
            if let Some(batch) = queue.next_batch() {
                // There may be more.
                self.has_work.notify_one();
                return Some(batch);
            }
            queue = self.has_work.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn run_thread(&self) {
        while let Some(Batch { pages, range }) = self.next_batch() {
            let mut bytes = BatchBytes::new(range);
            for page in &pages {
                let load = || pollster::block_on(bytes.load(&self.reader, page));
                // A view may be waiting for the page, so even a panic must give a result.
                let result = catch_unwind(AssertUnwindSafe(load));
                let failed = |_| Err(Error::Gpu("the thread that read a page has failed".into()));
                self.queue().finish(page.id, result.unwrap_or_else(failed));
                self.has_arrived.notify_all();
            }
        }
    }
}
