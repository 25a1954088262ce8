//! Reads the pages of one pyramid on demand, verifies their checksums, and caches them. An `.hqt` file has a pyramid of
//! heights, and may have a second pyramid of imagery.
//!
//! [`PyramidReader::page`] finds, reads and decodes a page in one call, and may block. The GPU's page loader calls the
//! three stages separately: [`locate`](PyramidReader::locate), [`read`](PyramidReader::read) and
//! [`decode_from`](PyramidReader::decode_from). Reading is the stage that waits for the disk or the network.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use super::cache::{CacheLimits, PageCache};
use super::fields::{Damage, Fields};
use super::link::{CHILDREN_BYTES, Children, Link};
use super::read_ahead;
use crate::io::{Access, ByteSource, REPLACED};
use crate::quadtree::PageId;
use crate::{Error, Result};

/// Describes one kind of pyramid, heights or imagery: which pages it can have, and how their content is decoded.
pub(crate) trait PageFormat: Send + Sync + 'static {
    type Page: Send + Sync;
    /// The maximum length of a stored page, in bytes.
    const MAX_STORED_BYTES: u32;

    fn root(&self) -> PageId;

    /// Returns whether a page lies within the pyramid's extent. Such a page may still be omitted from the file.
    fn contains(&self, id: PageId) -> bool;

    /// Returns the number of pages in one row of a mip level.
    fn columns(&self, mip_level: u32) -> u32;

    /// Returns the maximum size of a decoded page, in bytes.
    fn page_bytes(&self) -> usize;

    /// Returns a description of a page, for error messages.
    fn describe(&self, id: PageId) -> String;

    /// Decodes a page from `content`, the bytes that follow its links. `children` says for each quadrant whether the
    /// page has a child there.
    fn decode(&self, id: PageId, children: [bool; 4], content: &[u8]) -> Result<Self::Page, Damage>;
}

/// An open file. The readers of its heights and of its imagery share it.
pub(super) struct OpenFile {
    pub source: Box<dyn ByteSource>,
    /// The bytes of the header at the time when the file was opened. They are empty for a texture that was built from
    /// an image, whose source holds only pages.
    pub header: Vec<u8>,
    pub bytes_read: AtomicU64,
}

impl OpenFile {
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let bytes = self.source.read(range.start, (range.end - range.start) as usize)?;
        self.bytes_read.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        Ok(bytes)
    }

    /// Returns whether the file has been replaced since it was opened. Comparing the header is enough, because the
    /// chain of checksums carries any change of a page into the header.
    fn has_changed(&self) -> bool {
        self.source.read(0, self.header.len()).is_ok_and(|now| now != self.header)
    }
}

/// The location of a page in the file.
#[derive(Clone, Debug)]
pub(crate) struct StoredPage {
    pub id: PageId,
    pub range: Range<u64>,
    checksum: u32,
    /// Whether the page's bytes were in memory when it was located, so that no read is needed.
    pub is_in_memory: bool,
}

impl StoredPage {
    /// Returns the part of `bytes` that belongs to this page. `bytes` were read starting at `offset` in the file, and
    /// may end before the page does.
    fn part_of<'a>(&self, offset: u64, bytes: &'a [u8]) -> &'a [u8] {
        let [start, end] = [self.range.start, self.range.end].map(|at| ((at - offset) as usize).min(bytes.len()));
        &bytes[start..end]
    }
}

/// A hint about how many pages a caller is going to read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Demand {
    /// The caller reads a few scattered pages, so each page is requested separately.
    Sparse,
    /// The caller reads all pages of some area, so a request to a server also fetches the page's neighbours.
    Bulk,
}

/// Reads and caches the pages of one pyramid of an open file. Several threads can use it at once.
pub(crate) struct PyramidReader<F: PageFormat> {
    pub format: F,
    file: Arc<OpenFile>,
    /// The range of bytes that the pyramid occupies in the file.
    section: Range<u64>,
    root: Link,
    /// The pyramid's first bytes, which hold its coarsest pages. They were read at opening, and stay in memory.
    start: Vec<u8>,
    cache: Mutex<PageCache<F::Page>>,
    /// A thread holds one of these locks while it reads a square of neighbouring pages, so that two threads do not
    /// fetch the same pages. A hash of the square's position chooses the lock.
    square_locks: [Mutex<()>; 31],
}

impl<F: PageFormat> PyramidReader<F> {
    /// Creates a reader for the pyramid whose root page starts at the byte `offset` of the file. `start` holds the
    /// pyramid's first bytes, and may have any length.
    pub(super) fn new(
        format: F,
        file: Arc<OpenFile>,
        offset: u64,
        root: Link,
        start: Vec<u8>,
        limits: CacheLimits,
    ) -> Result<Self> {
        let cache = Mutex::new(PageCache::new(limits, format.page_bytes(), format.root().mip_level));
        let section = offset..offset.saturating_add(root.before_end);
        let reader = Self { format, file, section, root, start, cache, square_locks: Default::default() };
        if !reader.is_possible(root) {
            return Err(reader.damaged(reader.format.root(), "its place or length is impossible"));
        }
        Ok(reader)
    }

    /// Returns the source of the file's bytes.
    pub fn source(&self) -> &dyn ByteSource {
        &*self.file.source
    }

    /// Returns the file's path or URL, for messages.
    pub fn name(&self) -> &Path {
        self.source().name()
    }

    /// Returns the number of bytes that have been read from the file so far, for all its pyramids together.
    pub fn bytes_read(&self) -> u64 {
        self.file.bytes_read.load(Ordering::Relaxed)
    }

    /// Returns a decoded page, or `None` if the pyramid omits it. This may block on a disk or a network.
    pub fn page(&self, id: PageId) -> Result<Option<Arc<F::Page>>> {
        self.page_for(id, Demand::Sparse)
    }

    /// Returns a decoded page, as [`page`](Self::page) does, with a hint about how many pages the caller is going to
    /// read.
    pub fn page_for(&self, id: PageId, demand: Demand) -> Result<Option<Arc<F::Page>>> {
        if let Some(page) = self.decoded(id) {
            return Ok(Some(page));
        }
        self.stored_bytes(id, demand)?.map(|bytes| self.decode_and_keep(id, &bytes)).transpose()
    }

    /// Returns a decoded page if it is available without reading from the file.
    pub fn page_in_memory(&self, id: PageId) -> Option<Arc<F::Page>> {
        if let Some(page) = self.decoded(id) {
            return Some(page);
        }
        let page = self.locate(id).filter(|page| page.id == id)?;
        self.decode_and_keep(id, &self.bytes_in_memory(&page)?.ok()?).ok()
    }

    /// Enlarges the cache so that it holds about `pages` stored pages. `all_pages` is the number of pages in the
    /// pyramid, from which their mean size is estimated.
    pub fn reserve(&self, pages: u32, all_pages: u64) {
        // The extra quarter allows for coarse pages, which are larger than the mean.
        let typical_bytes = (self.root.before_end / all_pages.max(1)).min(self.format.page_bytes() as u64) * 5 / 4;
        let wanted_bytes = usize::try_from(typical_bytes * u64::from(pages)).unwrap_or(usize::MAX);
        let mut cache = self.cache.lock();
        cache.max_stored_bytes = cache.max_stored_bytes.max(wanted_bytes);
    }

    /// Marks pages as recently used, so that the cache evicts other pages first.
    pub fn promote(&self, pages: impl Iterator<Item = PageId>) {
        let mut cache = self.cache.lock();
        pages.for_each(|id| cache.promote(id));
    }

    /// Returns the bytes of a page as the file stores them, including its links, or `None` if the pyramid omits the
    /// page. This may block on a disk or a network.
    pub(super) fn stored_bytes(&self, id: PageId, demand: Demand) -> Result<Option<Arc<[u8]>>> {
        // Each iteration loads one page, whose links lead one level closer to `id`.
        while let Some(page) = self.locate(id) {
            let bytes = match self.bytes_in_memory(&page) {
                Some(bytes) => bytes?,
                None if demand == Demand::Bulk && self.source().access() == Access::Ranges => {
                    self.read_with_neighbors(&page)?
                }
                None => self.accept_read(&page, &self.read(page.range.clone())?)?,
            };
            if page.id == id {
                return Ok(Some(bytes));
            }
        }
        Ok(None)
    }

    /// Reads a page, and in the same request also those of its neighbours that are not in memory yet.
    fn read_with_neighbors(&self, page: &StoredPage) -> Result<Arc<[u8]>> {
        let row_bytes = (page.range.end - page.range.start) * u64::from(self.format.columns(page.id.mip_level));
        let cache_bytes = self.cache.lock().max_stored_bytes as u64;
        let square = read_ahead::square_around(page.id, row_bytes, cache_bytes);
        let lock = &self.square_locks[(square[0].x / 2 + 5 * (square[0].y / 2)) as usize % self.square_locks.len()];
        let _reading = lock.lock();
        // Another thread may have read the page while this thread waited for the lock.
        if let Some(bytes) = self.bytes_in_memory(page) {
            return bytes;
        }
        let is_wanted = |other: &StoredPage| other.id.mip_level == page.id.mip_level && !other.is_in_memory;
        let others = square.into_iter().filter(|id| *id != page.id);
        let neighbors: Vec<_> = others.filter_map(|id| self.locate(id)).filter(is_wanted).collect();
        let ranges: Vec<_> = neighbors.iter().map(|other| other.range.clone()).collect();
        let range = read_ahead::joined(page.range.clone(), &ranges);
        let bytes = self.read(range.clone())?;
        for neighbor in neighbors.iter().filter(|other| range.contains(&other.range.start)) {
            // A damaged neighbour is ignored here. Its error is reported when a caller asks for that page.
            let _ = self.accept(neighbor, neighbor.part_of(range.start, &bytes));
        }
        self.accept_read(page, page.part_of(range.start, &bytes))
    }

    /// Returns the location of the next page that must be loaded in order to reach `id`. This is the page `id` itself
    /// if its parent's links are cached, and otherwise its nearest ancestor whose location is known. Returns `None` if
    /// the pyramid is known to omit the page.
    pub fn locate(&self, id: PageId) -> Option<StoredPage> {
        if !self.format.contains(id) {
            return None;
        }
        let (mut cache, mut id) = (self.cache.lock(), id);
        let link = loop {
            if id == self.format.root() {
                break self.root;
            }
            match cache.links.get(&id.parent()) {
                Some(children) => break children[id.quadrant()]?,
                None => id = id.parent(),
            }
        };
        let offset = self.section.end - link.before_end;
        let range = offset..offset + u64::from(link.length);
        let is_in_memory = cache.contains(id) || self.in_start(&range).is_some();
        Some(StoredPage { id, range, checksum: link.checksum, is_in_memory })
    }

    /// Reads a range of the file, and returns fewer bytes if the file ends within the range. This may block on a disk
    /// or a network.
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        self.file.read(range)
    }

    /// Verifies, caches and decodes a page that lies in `bytes`, which were read starting at `offset` in the file.
    pub fn decode_from(&self, page: &StoredPage, offset: u64, bytes: &[u8]) -> Result<F::Page> {
        self.decode(page.id, &self.accept_read(page, page.part_of(offset, bytes))?)
    }

    /// Decodes a page without reading from the file. Returns `None` if the page's bytes are not in memory, which can
    /// happen even if they were there when the page was located.
    pub fn decode_from_memory(&self, page: &StoredPage) -> Option<Result<F::Page>> {
        Some(self.bytes_in_memory(page)?.and_then(|bytes| self.decode(page.id, &bytes)))
    }

    fn decoded(&self, id: PageId) -> Option<Arc<F::Page>> {
        let mut cache = self.cache.lock();
        let page = cache.decoded.get(&id)?.clone();
        cache.promote(id);
        Some(page)
    }

    fn in_start(&self, range: &Range<u64>) -> Option<&[u8]> {
        let [start, end] = [range.start, range.end].map(|at| usize::try_from(at - self.section.start).ok());
        self.start.get(start?..end?)
    }

    fn bytes_in_memory(&self, page: &StoredPage) -> Option<Result<Arc<[u8]>>> {
        let mut cache = self.cache.lock();
        // The page's links may have been evicted while its bytes stayed. Accepting the bytes again restores the links.
        let (bytes, has_links) = (cache.stored(page.id), cache.links.contains(&page.id));
        drop(cache);
        match bytes {
            Some(bytes) if has_links => Some(Ok(bytes)),
            Some(bytes) => Some(self.accept(page, &bytes)),
            None => Some(self.accept(page, self.in_start(&page.range)?)),
        }
    }

    /// Calls [`accept`](Self::accept) for bytes that have just been read. If they are wrong, this reads the header
    /// again, to report a replaced file differently from a damaged file.
    fn accept_read(&self, page: &StoredPage, bytes: &[u8]) -> Result<Arc<[u8]>> {
        self.accept(page, bytes).map_err(|error| match self.file.has_changed() {
            true => Error::format(self.name(), REPLACED),
            false => error,
        })
    }

    /// Verifies a page's bytes against the length and checksum in its link, and adds them to the cache.
    fn accept(&self, page: &StoredPage, bytes: &[u8]) -> Result<Arc<[u8]>> {
        if bytes.len() as u64 != page.range.end - page.range.start {
            return Err(self.fault(page.id, "missing: the file is cut short"));
        } else if crc32fast::hash(bytes) != page.checksum {
            return Err(self.damaged(page.id, "its checksum does not match"));
        }
        let (children, bytes) = (self.children(page.id, bytes)?, Arc::<[u8]>::from(bytes));
        self.cache.lock().insert(page.id, bytes.clone(), children);
        Ok(bytes)
    }

    /// Parses and validates the links at the start of a stored page.
    pub(super) fn children(&self, id: PageId, bytes: &[u8]) -> Result<Children> {
        let children = Link::read_children(&mut Fields(bytes)).map_err(|damage| self.damaged(id, damage))?;
        for (quadrant, link) in children.into_iter().enumerate() {
            let Some(link) = link else { continue };
            if id.mip_level == 0 || !self.format.contains(id.child(quadrant)) {
                return Err(self.damaged(id, "it links to a page outside the terrain"));
            } else if !self.is_possible(link) {
                return Err(self.damaged(id.child(quadrant), "its place or length is impossible"));
            }
        }
        Ok(children)
    }

    fn is_possible(&self, link: Link) -> bool {
        let in_section = u64::from(link.length)..=self.section.end - self.section.start;
        link.length <= F::MAX_STORED_BYTES && in_section.contains(&link.before_end)
    }

    /// Decodes a page from the bytes that [`stored_bytes`](Self::stored_bytes) returned.
    pub(super) fn decode(&self, id: PageId, bytes: &[u8]) -> Result<F::Page> {
        let children = self.children(id, bytes)?.map(|link| link.is_some());
        self.format.decode(id, children, &bytes[CHILDREN_BYTES..]).map_err(|damage| self.damaged(id, damage))
    }

    fn decode_and_keep(&self, id: PageId, bytes: &[u8]) -> Result<Arc<F::Page>> {
        let page = Arc::new(self.decode(id, bytes)?);
        self.cache.lock().decoded.put(id, page.clone());
        Ok(page)
    }

    fn damaged(&self, id: PageId, damage: Damage) -> Error {
        self.fault(id, &format!("damaged: {damage}"))
    }

    fn fault(&self, id: PageId, what: &str) -> Error {
        Error::format(self.name(), format!("{} is {what}", self.format.describe(id)))
    }
}
