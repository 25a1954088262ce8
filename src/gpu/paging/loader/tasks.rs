//! Tasks on a browser's main thread that read and decode the pages of a [`LoadQueue`].

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use web_time::Instant;

use super::BatchBytes;
use crate::Result;
use crate::gpu::paging::load_queue::{Batch, LoadQueue};
use crate::platform::sleep;
use crate::quadtree::PageId;
use crate::store::{PageFormat, PyramidReader};

/// After decoding for this long, a task lets the browser draw a frame.
const TIME_SLICE: Duration = Duration::from_millis(3);

/// What the loader shares with its tasks.
struct Shared<F: PageFormat> {
    reader: Arc<PyramidReader<F>>,
    queue: Mutex<LoadQueue<F>>,
    tasks: AtomicUsize,
}

/// When it is dropped, each task ends after the batch that it is reading.
pub(in crate::gpu::paging) struct Loader<F: PageFormat>(Arc<Shared<F>>);

impl<F: PageFormat> Loader<F> {
    pub fn start(reader: &Arc<PyramidReader<F>>) -> Result<Self> {
        let queue = Mutex::new(LoadQueue::new(reader.clone()));
        Ok(Self(Arc::new(Shared { reader: reader.clone(), queue, tasks: AtomicUsize::new(0) })))
    }

    pub fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.0.queue()
    }

    /// Does [`LoadQueue::set`], and starts to read.
    pub fn set_queue(&self, pages: impl Iterator<Item = PageId>) {
        self.queue().set(pages);
        self.0.start_tasks();
    }

    /// Gives pages a moment to arrive.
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
    fn queue(&self) -> MutexGuard<'_, LoadQueue<F>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a task for each batch that can be read now, up to the number that suits the source.
    fn start_tasks(self: &Arc<Self>) {
        while self.tasks.load(Ordering::Relaxed) < self.reader.source().parallel_reads() {
            let Some(batch) = self.queue().next_batch() else { break };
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
                self.queue().finish(page.id, result);
                if slice_start.elapsed() > TIME_SLICE {
                    sleep(Duration::ZERO).await;
                    slice_start = Instant::now();
                }
            }
            next = self.queue().next_batch();
            // These pages may have brought the links to many more.
            self.start_tasks();
        }
        self.tasks.fetch_sub(1, Ordering::Relaxed);
    }
}
