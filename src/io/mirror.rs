//! Keeps a local copy of the parts of a remote file that have been read.
//!
//! A decoder reads many small parts, some of them twice, but every request costs a round trip. A [`Mirror`] therefore
//! fetches each byte only once, into a temporary file. A reader can also announce the ranges that it will need.
//! Neighbouring ranges are then merged into one request, and several requests are sent in parallel.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use super::source::{Access, Answer, ByteSource, PEEKED_BYTES};
use super::temporary::Temporary;
use super::version::Version;
use super::version_guard::{FilePart, REPLACED, VersionGuard};
use crate::platform::IS_WEB;
use crate::platform::files::scratch_folder;
use crate::{Error, Result};

const MAX_REQUEST_BYTES: u64 = 2 << 20;
/// The minimum number of bytes that an unannounced read fetches, because a file's metadata is read in many small
/// pieces.
const READ_AHEAD_BYTES: u64 = 16 << 10;
/// Ranges that are at most this many bytes apart are merged, because the headers of a second request would be longer
/// than the gap.
const MAX_GAP_BYTES: u64 = 512;
/// The number of bytes at the start of the file that are read again to detect a change that the server's headers would
/// not show.
const COMPARED_BYTES: usize = 16 << 10;

/// A cache of a remote file. It fetches bytes when they are first needed, and keeps them in a temporary file.
pub(crate) struct Mirror {
    source: Box<dyn ByteSource>,
    length: u64,
    /// The parts that have been fetched, keyed by their offset in the remote file. They do not overlap.
    parts: Mutex<BTreeMap<u64, Part>>,
    /// The announced ranges that have not been fetched yet, as a map from start to end, with one entry for each
    /// request. The mutex stays locked during a fetch, so that no two threads fetch the same bytes.
    planned: Mutex<BTreeMap<u64, u64>>,
    storage: MirrorStorage,
    /// The guard that checks the version of each new part. Its lock is held until the part has been added to `parts`.
    guard: Mutex<VersionGuard>,
    /// A hash of the file's first 64 KiB.
    start_digest: u128,
}

/// A temporary file that holds fetched parts in the order of their arrival. Clones share the file, so that hundreds of
/// mirrors need only one file descriptor.
#[derive(Clone)]
pub(crate) struct MirrorStorage {
    file: Arc<Temporary>,
    end: Arc<AtomicU64>,
}

impl MirrorStorage {
    pub fn new() -> Result<Self> {
        Ok(Self { file: Arc::new(Temporary::in_folder(&scratch_folder(None))?), end: Arc::default() })
    }
}

#[derive(Clone, Copy)]
struct Part {
    /// The offset in the remote file at which the part ends.
    end: u64,
    /// The offset in the temporary file at which the part starts.
    position: u64,
}

impl Mirror {
    pub fn new(source: Box<dyn ByteSource>, storage: MirrorStorage) -> Result<Self> {
        let start = source.read_answer(0, PEEKED_BYTES)?;
        if source.length().is_none() && source.access() == Access::Download {
            // The server has not stated the length, so download to the end of the file to find it.
            source.read(u64::MAX - 1, 1)?;
        }
        let advice = if IS_WEB { "; have it send `Access-Control-Expose-Headers: Content-Range`" } else { "" };
        let unknown = || Error::format(source.name(), format!("the server does not say how long the file is{advice}"));
        let length = source.length().ok_or_else(unknown)?;
        let (parts, planned, guard) = Default::default();
        let mirror = Self { source, length, parts, planned, storage, guard, start_digest: xxh3_128(&start.bytes) };
        mirror.keep(0, &start)?;
        Ok(mirror)
    }

    /// If the server ignores ranges, downloads the rest of the file now, and closes the connection.
    pub fn finish_download(&mut self) -> Result<()> {
        if self.source.access() == Access::Download {
            self.fetch(self.lacking(0..self.length))?;
            self.source.close_download();
        }
        Ok(())
    }

    /// Returns the version of the file that all parts fetched so far belong to, if the source is a server.
    pub fn version(&self) -> Option<Version> {
        self.guard.lock().expected().cloned()
    }

    /// Returns a hash of the file's first 64 KiB, as a fingerprint of the file. In a compressed TIFF, those bytes
    /// usually include the length of every block, so they are likely to change when any block does.
    pub fn start_digest(&self) -> u128 {
        self.start_digest
    }

    pub fn source(&self) -> &dyn ByteSource {
        &*self.source
    }

    /// Returns the file's length in bytes.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Announces ranges that will all be read, roughly in the file's order. Nothing is fetched yet.
    pub fn plan(&self, ranges: Vec<Range<u64>>) {
        let mut planned = self.planned.lock();
        let earlier = planned.iter().map(|(start, end)| *start..*end);
        let requests = self.requests_for(ranges.into_iter().chain(earlier).collect());
        *planned = requests.into_iter().map(|range| (range.start, range.end)).collect();
    }

    /// Fetches the parts of `ranges` that are still missing. If they overlap announced ranges, those are fetched whole,
    /// along with as many of the following announced ranges as can be requested in parallel.
    pub fn fetch(&self, mut ranges: Vec<Range<u64>>) -> Result<()> {
        ranges.retain(|range| !self.lacking(range.clone()).is_empty());
        if ranges.is_empty() {
            return Ok(());
        }
        let (mut planned, connections) = (self.planned.lock(), self.source.parallel_reads());
        // Check again, because another thread may have fetched some of the ranges while this one waited for the lock.
        let mut wanted: Vec<_> = ranges.into_iter().flat_map(|range| self.lacking(range)).collect();
        let mut ahead = Vec::new();
        for range in &wanted {
            while let Some((&start, &end)) =
                planned.range(..range.end).next_back().filter(|(_, end)| **end > range.start)
            {
                planned.remove(&start);
                ahead.push(start..end);
            }
        }
        while ahead.len() < connections
            && let Some(last_end) = ahead.iter().map(|range| range.end).max()
            && let Some((&start, &end)) = planned.range(last_end..).next()
        {
            planned.remove(&start);
            ahead.push(start..end);
        }
        wanted.extend(ahead);
        let requests = self.requests_for(wanted);
        if requests.is_empty() {
            return Ok(());
        }
        let result = self.request_all(&requests).and_then(|()| self.compare_start());
        if self.guard.lock().was_replaced() {
            // The file has been replaced on its server, and parts of the new version may have been stored before that
            // was detected. Discard all parts, so that no later read returns them.
            self.parts.lock().clear();
        }
        result
    }

    /// Fills `target` with the bytes at `offset`, and fetches them first if needed. The range must lie within the file.
    pub fn read_at(&self, mut offset: u64, mut target: &mut [u8]) -> Result<()> {
        let lacking = self.lacking(offset..offset + target.len() as u64);
        self.fetch(lacking.into_iter().map(|it| it.start..it.end.max(it.start + READ_AHEAD_BYTES)).collect())?;
        while !target.is_empty() {
            let found = self.parts.lock().range(..=offset).next_back().map(|(start, part)| (*start, *part));
            let (start, part) = found.filter(|(_, part)| part.end > offset).ok_or_else(|| self.missing(offset))?;
            let (now, rest) = target.split_at_mut((part.end - offset).min(target.len() as u64) as usize);
            self.storage.file.read_at(part.position + offset - start, now)?;
            (offset, target) = (offset + now.len() as u64, rest);
        }
        Ok(())
    }

    /// Returns the parts of `range` that lie within the file and have not been fetched.
    fn lacking(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let (parts, mut end, mut gaps) = (self.parts.lock(), range.end.min(self.length), Vec::new());
        for (start, part) in parts.range(..end).rev().take_while(|(_, part)| part.end > range.start) {
            gaps.push(part.end..end);
            end = *start;
        }
        gaps.push(range.start..end);
        gaps.into_iter().rev().filter(|gap| !gap.is_empty()).collect()
    }

    /// Returns the ranges to request for the missing parts of `ranges`, in file order. Nearby ranges are merged, and
    /// long ones are split.
    fn requests_for(&self, mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, run| {
            let is_near = next.start <= run.end.saturating_add(MAX_GAP_BYTES);
            run.end = if is_near { run.end.max(next.end) } else { run.end };
            is_near
        });
        let split = |run: Range<u64>| {
            let end = run.end;
            run.step_by(MAX_REQUEST_BYTES as usize).map(move |start| start..end.min(start + MAX_REQUEST_BYTES))
        };
        ranges.into_iter().flat_map(|run| self.lacking(run)).flat_map(split).collect()
    }

    /// Sends the requests, with as many in parallel as suits the source. After a failure, no further request is
    /// started.
    fn request_all(&self, requests: &[Range<u64>]) -> Result<()> {
        let queue = Mutex::new(requests.iter());
        let work = || {
            let mut taken = std::iter::from_fn(|| queue.lock().next());
            taken.try_for_each(|range| self.request(range)).inspect_err(|_| *queue.lock() = [].iter())
        };
        std::thread::scope(|scope| {
            // If a thread cannot be started, the others do its share.
            let helpers = (1..requests.len().min(self.source.parallel_reads()))
                .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok());
            let helpers: Vec<_> = helpers.collect();
            let results = helpers.into_iter().map(|it| it.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
            results.fold(work(), Result::and)
        })
    }

    fn request(&self, range: &Range<u64>) -> Result<()> {
        let answer = self.source.read_answer(range.start, (range.end - range.start) as usize)?;
        self.keep(range.start, &answer)?;
        let end = range.start + answer.bytes.len() as u64;
        if end < range.end { Err(self.missing(end)) } else { Ok(()) }
    }

    /// Stores a part that was read at `offset`. Fails if the part belongs to another version of the file.
    fn keep(&self, offset: u64, answer: &Answer) -> Result<()> {
        let mut guard = self.guard.lock();
        guard.admit(self.source(), offset, answer, self.stored_parts())?;
        let length = answer.bytes.len() as u64;
        let position = self.storage.end.fetch_add(length, Ordering::Relaxed);
        self.storage.file.write_at(position, &answer.bytes)?;
        self.parts.lock().insert(offset, Part { end: offset + length, position });
        Ok(())
    }

    /// Returns an iterator that reads the stored parts back, one at a time and in file order.
    fn stored_parts(&self) -> impl Iterator<Item = Result<FilePart>> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (start, part) = self.parts.lock().range(next..).next().map(|(start, part)| (*start, *part))?;
            next = start + 1;
            let mut bytes = vec![0; (part.end - start) as usize];
            Some(self.storage.file.read_at(part.position, &mut bytes).map(|()| (start, bytes)))
        })
    }

    /// Checks that the file has not been replaced, by fetching its start again. This is skipped if the server's headers
    /// would reveal a replacement.
    fn compare_start(&self) -> Result<()> {
        let mut guard = self.guard.lock();
        if guard.may_miss_a_change()
            && let Some((_, start)) = self.stored_parts().next().transpose()?
        {
            guard.compare(self.source(), 0, &start[..start.len().min(COMPARED_BYTES)])?;
        }
        Ok(())
    }

    /// Returns the error for missing bytes from offset `end` on. Either the server did not send them, or they were
    /// discarded because the file was replaced.
    fn missing(&self, end: u64) -> Error {
        if self.guard.lock().was_replaced() {
            return Error::format(self.source.name(), REPLACED);
        }
        let message = format!("the server sends nothing from byte {end} on, of the {} that it announced", self.length);
        Error::format(self.source.name(), message)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    /// A byte source in memory that records which ranges are read.
    struct Recorded(Arc<[u8]>, Arc<Mutex<Vec<Range<u64>>>>);

    impl ByteSource for Recorded {
        fn name(&self) -> &Path {
            Path::new("recorded")
        }

        fn length(&self) -> Option<u64> {
            Some(self.0.len() as u64)
        }

        fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
            self.1.lock().push(offset..offset + length as u64);
            Ok(self.0[offset as usize..][..length].to_vec())
        }
    }

    #[test]
    fn any_plans_and_reads_give_the_files_bytes_and_fetch_each_once() {
        let mut file = vec![0; 9 << 20];
        fastrand::Rng::with_seed(1).fill(&mut file);
        let (file, requests) = (Arc::<[u8]>::from(file), Arc::new(Mutex::new(Vec::new())));
        let mirror =
            Mirror::new(Box::new(Recorded(file.clone(), Arc::clone(&requests))), MirrorStorage::new().unwrap())
                .unwrap();
        let read = |seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut any_range = || {
                let (start, bits) = (random.u64(..mirror.length), random.u32(..20));
                start..mirror.length.min(start + random.u64(..1 << bits))
            };
            for _ in 0..100 {
                mirror.plan(vec![any_range(), any_range()]);
                mirror.fetch(vec![any_range(), any_range()]).unwrap();
                let range = any_range();
                let mut bytes = vec![0; (range.end - range.start) as usize];
                mirror.read_at(range.start, &mut bytes).unwrap();
                assert!(bytes == file[range.start as usize..range.end as usize]);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|seed| _ = scope.spawn(move || read(seed))));
        let mut requests = requests.lock();
        requests.sort_by_key(|range| range.start);
        assert!(requests.windows(2).all(|pair| pair[0].end <= pair[1].start));
        assert!(requests.iter().all(|range| (1..=MAX_REQUEST_BYTES).contains(&(range.end - range.start))));
    }
}
