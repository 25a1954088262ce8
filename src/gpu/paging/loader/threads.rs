//! The loader for native programs: threads that read and decode the pages of a [`LoadQueue`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::BatchBytes;
use crate::gpu::paging::load_queue::{Batch, LoadQueue};
use crate::quadtree::PageId;
use crate::store::{PageFormat, PyramidReader};
use crate::{Error, Result};

/// The state that the loader shares with its threads.
struct Shared<F: PageFormat> {
    reader: Arc<PyramidReader<F>>,
    queue: Mutex<LoadQueue<F>>,
    /// Whether the loader has been dropped. It is set while the queue is locked, so that no thread misses the wake-up.
    is_closed: AtomicBool,
    has_work: Condvar,
    has_arrived: Condvar,
}

/// Loads pages on threads. When the loader is dropped, each thread ends after the batch that it is reading, and the
/// drop does not wait for that.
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

    /// Locks the queue. This never waits for long, because no thread holds the lock while it reads or decodes.
    pub fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.0.queue.lock()
    }

    /// Replaces the queue, as [`LoadQueue::set`] does, and wakes the threads.
    pub fn set_queue(&self, pages: impl Iterator<Item = PageId>) {
        let mut pages = pages.peekable();
        let has_work = pages.peek().is_some();
        self.queue().set(pages);
        if has_work {
            self.0.has_work.notify_one();
        }
    }

    /// Returns a future that blocks until a page has been read. It times out quickly, because another view may already
    /// have taken the page that the caller is waiting for.
    pub fn next_arrival(&self) -> impl Future<Output = ()> + use<F> {
        let shared = self.0.clone();
        async move {
            let mut queue = shared.queue.lock();
            // Wait briefly even if some pages have been read, because they cannot be uploaded until their parents have
            // been read too.
            let patience = Duration::from_millis(if queue.has_arrivals() { 1 } else { 20 });
            shared.has_arrived.wait_for(&mut queue, patience);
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
    /// Waits for a batch of pages to read. Returns `None` once the loader has been dropped.
    fn next_batch(&self) -> Option<Batch> {
        let mut queue = self.queue.lock();
        while !self.is_closed.load(Ordering::Relaxed) {
            if let Some(batch) = queue.next_batch() {
                // Wake another thread, because there may be more batches.
                self.has_work.notify_one();
                return Some(batch);
            }
            self.has_work.wait(&mut queue);
        }
        None
    }

    fn run_thread(&self) {
        while let Some(Batch { pages, range }) = self.next_batch() {
            let mut bytes = BatchBytes::new(range);
            for page in &pages {
                let load = || pollster::block_on(bytes.load(&self.reader, page));
                // A view may be waiting for the page, so even a panic must produce a result.
                let result = catch_unwind(AssertUnwindSafe(load));
                let failed = |_| Err(Error::Gpu("the thread that read a page has failed".into()));
                self.queue.lock().finish(page.id, result.unwrap_or_else(failed));
                self.has_arrived.notify_all();
            }
        }
    }
}
