//! The queue of pages to read, with the pages that have been read and the reads that have failed.
//!
//! The queue has no threads and never waits. A loader takes a [`Batch`] from it, reads the batch's bytes, and hands the
//! decoded pages back. The module `loader` has one loader for native programs and one for browsers.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;

use crate::io::Access;
use crate::quadtree::PageId;
use crate::store::{PageFormat, PyramidReader, StoredPage};
use crate::{Error, Result};

/// The most bytes that the queued pages may have once they are decoded. Further pages are left out of the queue, which
/// bounds the memory of the pages that have been read and are waiting to be uploaded.
const WINDOW_BYTES: usize = 24 << 20;
/// The maximum size of one read of several pages, in bytes.
const MAX_BATCH_BYTES: u64 = 256 << 10;
/// One HTTP range request may span a gap of up to this many bytes between two pages, because reading the gap costs less
/// than a second request.
const MAX_GAP_BYTES: u64 = 16 << 10;
/// The delay before a page is requested again, after a disk or a network has failed to deliver it.
const RETRY_AFTER: Duration = Duration::from_secs(5);

/// Pages that lie close together in the file, and are fetched with one read.
pub(super) struct Batch {
    pub pages: Vec<StoredPage>,
    /// The range of bytes in the file that holds all the pages.
    pub range: Range<u64>,
}

/// The error from a page that could not be read, and the time of the attempt.
struct ReadFailure {
    error: Error,
    when: Instant,
}

impl ReadFailure {
    /// Returns whether it is time to read the page again. Only I/O errors are retried, because a damaged page stays
    /// damaged.
    fn is_retry_due(&self) -> bool {
        matches!(self.error, Error::Io { .. }) && self.when.elapsed() > RETRY_AFTER
    }
}

/// A snapshot of the read failures, which says which pages are not worth loading for now.
#[derive(Default)]
pub(super) struct Failures {
    pages: HashSet<PageId>,
    /// Whether a disk or a network has failed recently. Nothing is prefetched while this is set.
    is_source_down: bool,
}

impl Failures {
    /// Returns whether the page is worth loading. Returns false for a page that has failed. While the disk or the
    /// network is down, it also returns false for a page that no view needs.
    pub fn allow(&self, page: PageId, is_needed: impl FnOnce() -> bool) -> bool {
        !self.pages.contains(&page) && (!self.is_source_down || is_needed())
    }
}

/// The state of loading for one pyramid of pages: which pages are wanted, being read, decoded, or have failed.
pub(super) struct LoadQueue<F: PageFormat> {
    reader: Arc<PyramidReader<F>>,
    /// The pages to load, with the most urgent first. If a page and its parent are both queued, the parent comes first.
    queue: Vec<PageId>,
    in_flight: HashSet<PageId>,
    /// The pages that have been read and decoded, and are waiting to be uploaded.
    arrived: HashMap<PageId, Arc<F::Page>>,
    failures: HashMap<PageId, ReadFailure>,
}

impl<F: PageFormat> LoadQueue<F> {
    pub fn new(reader: Arc<PyramidReader<F>>) -> Self {
        Self { reader, queue: Vec::new(), in_flight: HashSet::new(), arrived: HashMap::new(), failures: HashMap::new() }
    }

    /// Replaces the queue with `pages`, which must have the most urgent page first. Pages that have already been read
    /// are dropped if they are not in the new queue.
    pub fn set(&mut self, pages: impl Iterator<Item = PageId>) {
        self.queue = pages.take(WINDOW_BYTES / self.reader.format.page_bytes()).collect();
        let queued: HashSet<_> = self.queue.iter().collect();
        self.arrived.retain(|id, _| queued.contains(id));
    }

    /// Returns the first queued page that can be read now, together with the queued pages beside it in the file.
    ///
    /// A page's place in the file is stored in its parent, so a child can be read as soon as its parent has been.
    /// Several levels therefore load without waiting for a frame between them.
    pub fn next_batch(&mut self) -> Option<Batch> {
        let mut readable = Vec::new();
        for &id in &self.queue {
            if self.in_flight.contains(&id) || self.arrived.contains_key(&id) || self.failures.contains_key(&id) {
                continue;
            }
            let Some(page) = self.reader.locate(id) else { continue };
            if let Some(failure) = self.failures.get(&page.id)
                && !self.queue.contains(&page.id)
            {
                // To find the queued page in the file, a resident ancestor had to be read again, and that read has
                // failed. Record the same error for the queued page.
                self.failures.insert(id, ReadFailure { error: failure.error.duplicate(), when: failure.when });
            } else if !self.in_flight.contains(&page.id) && !self.failures.contains_key(&page.id) {
                readable.push(page);
                if readable[0].is_in_memory {
                    break;
                }
            }
        }
        let max_gap = if self.reader.source().access() == Access::Ranges { MAX_GAP_BYTES } else { 0 };
        let batch = Batch::around_first(readable, max_gap)?;
        self.in_flight.extend(batch.pages.iter().map(|page| page.id));
        Some(batch)
    }

    /// Records the result of loading one page of a batch.
    pub fn finish(&mut self, id: PageId, result: Result<F::Page>) {
        self.in_flight.remove(&id);
        match result {
            Ok(page) => drop(self.arrived.insert(id, Arc::new(page))),
            Err(error) => {
                log::warn!("a page cannot be read, so its region stays coarse: {error}");
                self.failures.insert(id, ReadFailure { error, when: Instant::now() });
            }
        }
    }

    /// Returns the page, if it has been read and decoded.
    pub fn arrived(&self, id: PageId) -> Option<Arc<F::Page>> {
        self.arrived.get(&id).cloned()
    }

    pub fn has_arrivals(&self) -> bool {
        !self.arrived.is_empty()
    }

    /// Forgets the failures that are due for a retry, and returns the remaining ones.
    pub fn failures(&mut self) -> Failures {
        self.failures.retain(|_, failure| !failure.is_retry_due());
        let is_source_down = self.failures.values().any(|failure| matches!(failure.error, Error::Io { .. }));
        Failures { pages: self.failures.keys().copied().collect(), is_source_down }
    }

    /// Returns whether a failed page for which `is_needed` is true is due for a retry.
    pub fn is_retry_due(&self, is_needed: impl Fn(&PageId) -> bool) -> bool {
        self.failures.iter().any(|(id, failure)| is_needed(id) && failure.is_retry_due())
    }

    fn coarsest_failure(&self, is_needed: impl Fn(&PageId) -> bool) -> Option<PageId> {
        self.failures.keys().copied().filter(is_needed).max()
    }

    /// Returns the error message of the coarsest failed page for which `is_needed` is true.
    pub fn failure_message(&self, is_needed: impl Fn(&PageId) -> bool) -> Option<String> {
        self.coarsest_failure(is_needed).map(|id| self.failures[&id].error.to_string())
    }

    /// Removes and returns the read error of the coarsest page for which `is_needed` is true, so that the page is tried
    /// again.
    pub fn take_failure(&mut self, is_needed: impl Fn(&PageId) -> bool) -> Option<Error> {
        self.failures.remove(&self.coarsest_failure(is_needed)?).map(|failure| failure.error)
    }
}

impl Batch {
    /// Returns a batch of the first of `pages`, and of as many others around it in the file as one read can include.
    /// Gaps of up to `max_gap` bytes are read too.
    fn around_first(mut pages: Vec<StoredPage>, max_gap: u64) -> Option<Self> {
        let first = pages.first()?.clone();
        pages.retain(|page| page.id == first.id || !page.is_in_memory && !first.is_in_memory);
        pages.sort_unstable_by_key(|page| (page.range.start, page.id));
        pages.dedup_by_key(|page| page.id);
        let at = pages.iter().position(|page| page.id == first.id)?;
        let (mut taken, mut range) = (at..at + 1, first.range);
        let join = |range: &Range<u64>, other: &Range<u64>| {
            let joined = range.start.min(other.start)..range.end.max(other.end);
            let is_near = other.start <= range.end + max_gap && range.start <= other.end + max_gap;
            (is_near && joined.end - joined.start <= MAX_BATCH_BYTES).then_some(joined)
        };
        while let Some(joined) = pages.get(taken.end).and_then(|next| join(&range, &next.range)) {
            (taken.end, range) = (taken.end + 1, joined);
        }
        while let Some(joined) = pages[..taken.start].last().and_then(|before| join(&range, &before.range)) {
            (taken.start, range) = (taken.start - 1, joined);
        }
        Some(Self { pages: pages.drain(taken).collect(), range })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Store;
    use crate::store::tests::{MemoryFile, file_of, hills};

    #[test]
    fn several_levels_load_without_threads_and_neighbors_share_a_read() {
        let store = Store::open(Box::new(MemoryFile::new(file_of(&hills(1025, 1025, false))))).unwrap();
        let (reader, mut queue) = (&store.heights, LoadQueue::new(store.heights.clone()));
        // Request the south-east quarter of the terrain, in the three finest mip levels.
        let square = |mip_level, side: u32| {
            (0..side * side).map(move |at| PageId { mip_level, x: side + at % side, y: side + at / side })
        };
        let wanted: Vec<_> = square(2, 1).chain(square(1, 2)).chain(square(0, 4)).collect();
        queue.set(wanted.iter().copied());
        let mut pages_by_read = Vec::new();
        while let Some(Batch { pages, range }) = queue.next_batch() {
            assert!(range.end - range.start <= MAX_BATCH_BYTES);
            pages_by_read.extend((!pages[0].is_in_memory).then_some(pages.len()));
            let bytes = reader.read(range.clone()).unwrap();
            pages.iter().for_each(|page| queue.finish(page.id, reader.decode_from(page, range.start, &bytes)));
        }
        assert!(wanted.iter().all(|id| queue.arrived(*id) == reader.page(*id).unwrap()));
        assert!(pages_by_read.len() <= 5 && pages_by_read.contains(&4), "{pages_by_read:?}");

        queue.set(wanted[..1].iter().copied());
        assert_eq!(wanted.iter().filter(|id| queue.arrived(**id).is_some()).count(), 1);
    }

    #[test]
    fn a_damaged_page_stops_only_itself_and_a_failing_source_stops_prefetching() {
        let store = Store::open(Box::new(MemoryFile::new(file_of(&hills(300, 300, false))))).unwrap();
        let mut queue = LoadQueue::new(store.heights);
        let [one, other, third] = [0, 1, 2].map(|x| PageId { mip_level: 0, x, y: 0 });
        queue.finish(one, Err(Error::format("a.hqt", "damaged")));
        assert!(!queue.failures().allow(one, || true) && queue.failures().allow(third, || false));
        queue.finish(other, Err(Error::io("a.hqt", std::io::ErrorKind::TimedOut.into())));
        assert!(queue.failures().allow(third, || true) && !queue.failures().allow(third, || false));
    }
}
