//! The loader for browsers: asynchronous tasks on the main thread that read and decode the pages of a [`LoadQueue`].

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use web_time::Instant;

use super::BatchBytes;
use crate::Result;
use crate::gpu::paging::load_queue::{Batch, LoadQueue};
use crate::platform::sleep;
use crate::quadtree::PageId;
use crate::store::{PageFormat, PyramidReader};

/// After decoding for this long, a task yields so that the browser can draw a frame.
const TIME_SLICE: Duration = Duration::from_millis(3);

/// The state that the loader shares with its tasks.
struct Shared<F: PageFormat> {
    reader: Arc<PyramidReader<F>>,
    queue: Mutex<LoadQueue<F>>,
    tasks: AtomicUsize,
}

/// Loads pages in asynchronous tasks. When the loader is dropped, each task ends after the batch that it is reading.
pub(in crate::gpu::paging) struct Loader<F: PageFormat>(Arc<Shared<F>>);

impl<F: PageFormat> Loader<F> {
    pub fn start(reader: &Arc<PyramidReader<F>>) -> Result<Self> {
        let queue = Mutex::new(LoadQueue::new(reader.clone()));
        Ok(Self(Arc::new(Shared { reader: reader.clone(), queue, tasks: AtomicUsize::new(0) })))
    }

    pub fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.0.queue.lock()
    }

    /// Replaces the queue, as [`LoadQueue::set`] does, and starts to read.
    pub fn set_queue(&self, pages: impl Iterator<Item = PageId>) {
        self.queue().set(pages);
        self.0.start_tasks();
    }

    /// Returns a future that sleeps for a moment, so that the tasks can deliver pages.
    pub fn next_arrival(&self) -> impl Future<Output = ()> + use<F> {
        let patience = Duration::from_millis(if self.queue().has_arrivals() { 1 } else { 4 });
        async move { sleep(patience).await }
    }
}

impl<F: PageFormat> Drop for Loader<F> {
    fn drop(&mut self) {
        self.queue().set(std::iter::empty());
    }
}

impl<F: PageFormat> Shared<F> {
    /// Starts a task for each batch that can be read now, up to the source's number of parallel reads.
    fn start_tasks(self: &Arc<Self>) {
        while self.tasks.load(Ordering::Relaxed) < self.reader.source().parallel_reads() {
            let Some(batch) = self.queue.lock().next_batch() else { break };
            self.tasks.fetch_add(1, Ordering::Relaxed);
            wasm_bindgen_futures::spawn_local(self.clone().run_task(batch));
        }
    }

    async fn run_task(self: Arc<Self>, first: Batch) {
        let (mut next, mut slice_start) = (Some(first), Instant::now());
        while let Some(Batch { pages, range }) = next {
            let mut bytes = BatchBytes::new(range);
            for page in &pages {
                let result = bytes.load(&self.reader, page).await;
                self.queue.lock().finish(page.id, result);
                if slice_start.elapsed() > TIME_SLICE {
                    sleep(Duration::ZERO).await;
                    slice_start = Instant::now();
                }
            }
            next = self.queue.lock().next_batch();
            // The pages just read hold the links to their children, so many more batches may have become readable.
            self.start_tasks();
        }
        self.tasks.fetch_sub(1, Ordering::Relaxed);
    }
}
