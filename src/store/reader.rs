//! Reads the pages of an `.hqt` file on demand, and checks them.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::cache::{Cache, CachedPage};
use super::fields::Damage;
use super::header::{self, FileHeader};
use super::link::Link;
use super::page;
use crate::io::ByteSource;
use crate::quadtree::{Header, PAGE_CELLS, Page, PageId};
use crate::{Error, Result};

/// The memory for decoded pages.
const CACHE_BYTES: u64 = 64 << 20;

/// An open `.hqt` file, with a cache of its pages. Several threads can use it at once.
pub(crate) struct Store {
    pub header: Header,
    /// The notes on the source that the file was built from.
    pub notes: Vec<String>,
    /// What the user should know about the file itself.
    pub warnings: Vec<String>,
    file: PageFile,
    root: CachedPage,
    cache: Cache,
}

/// Loads pages from the byte source, without caching them.
struct PageFile {
    source: Box<dyn ByteSource>,
    /// The file's first bytes, from one read: the header and the coarsest pages.
    start: Vec<u8>,
    header_bytes: usize,
    /// The file's length in bytes, according to its header.
    length: u64,
    bytes_read: AtomicU64,
}

impl Store {
    /// Reads the header and the root's page.
    pub fn open(source: Box<dyn ByteSource>) -> Result<Self> {
        Self::with_cache(source, CACHE_BYTES)
    }

    pub(super) fn with_cache(source: Box<dyn ByteSource>, cache_bytes: u64) -> Result<Self> {
        let start = source.read(0, header::MAX_BYTES)?;
        let (FileHeader { terrain: header, notes, root }, header_bytes) = FileHeader::decode(source.name(), &start)?;
        let length = root.before_end.saturating_add(header_bytes as u64);
        let mut warnings = Vec::from_iter(source.note());
        if let Some(actual) = source.length().filter(|actual| *actual < length) {
            warnings.push(format!(
                "{} is cut short at {actual} of {length} bytes, so its finest pages are missing",
                source.name().display()
            ));
        }
        let file = PageFile { source, bytes_read: AtomicU64::new(start.len() as u64), start, header_bytes, length };
        let root_id = header.tree.root_page();
        let root = file.load(&header, root_id, root)?;
        let cache = Cache::new((cache_bytes / Page::size_in_bytes(header.coding)) as usize, root_id.mip_level);
        Ok(Self { header, notes, warnings, file, root, cache })
    }

    /// The file's path or URL, for messages.
    pub fn name(&self) -> &Path {
        self.file.source.name()
    }

    /// The best number of pages to request concurrently.
    pub fn parallel_reads(&self) -> usize {
        self.file.source.parallel_reads()
    }

    /// The bytes requested from the disk or the network so far.
    pub fn bytes_read(&self) -> u64 {
        self.file.bytes_read.load(Ordering::Relaxed)
    }

    /// The page, if it is in memory.
    pub fn page_in_memory(&self, id: PageId) -> Option<Arc<Page>> {
        self.cached(id).map(|cached| cached.page)
    }

    /// The page, or `None` if there is no data near it. It may wait for a disk or a network.
    pub fn page(&self, id: PageId) -> Result<Option<Arc<Page>>> {
        Ok(self.find(id)?.map(|cached| cached.page))
    }

    fn cached(&self, id: PageId) -> Option<CachedPage> {
        if id == self.header.tree.root_page() { Some(self.root.clone()) } else { self.cache.get(id) }
    }

    /// Takes the page from the cache, or loads it and any of its ancestors that are needed for their links.
    fn find(&self, id: PageId) -> Result<Option<CachedPage>> {
        if !self.header.tree.contains_page(id) {
            return Ok(None);
        }
        if let Some(cached) = self.cached(id) {
            return Ok(Some(cached));
        }
        let Some(link) = self.find(id.parent())?.and_then(|parent| parent.children[id.quadrant()]) else {
            return Ok(None);
        };
        let cached = self.file.load(&self.header, id, link)?;
        self.cache.insert(id, cached.clone());
        Ok(Some(cached))
    }
}

impl PageFile {
    fn load(&self, header: &Header, id: PageId, link: Link) -> Result<CachedPage> {
        let fault = |what: &str| {
            let ([left, top], [right, bottom]) = (id.origin(), header.tree.sample_of_page(id, [PAGE_CELLS; 2]));
            let level = header.tree.level_of(id.mip_level);
            let page = format!("the page of level {level} over columns {left} to {right} and rows {top} to {bottom}");
            Error::format(self.source.name(), format!("{page} is {what}"))
        };
        let damaged = |damage: Damage| fault(&format!("damaged: {damage}"));
        let among_pages = u64::from(link.length)..=self.length - self.header_bytes as u64;
        if link.length > page::MAX_BYTES || !among_pages.contains(&link.before_end) {
            return Err(damaged("its place or length is impossible"));
        }
        let bytes = self.read(self.length - link.before_end, link.length as usize)?;
        let is_whole = bytes.len() == link.length as usize;
        if !is_whole || crc32fast::hash(&bytes) != link.checksum {
            return Err(if self.has_changed() {
                Error::format(self.source.name(), "the file was replaced after it was opened; open it again")
            } else if is_whole {
                damaged("its checksum does not match")
            } else {
                fault("missing: the file is cut short")
            });
        }
        let (page, children) = page::decode(header, id, &bytes).map_err(damaged)?;
        Ok(CachedPage { page: Arc::new(page), children })
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let in_start = usize::try_from(offset).ok().and_then(|offset| self.start.get(offset..)?.get(..length));
        if let Some(bytes) = in_start {
            return Ok(bytes.to_vec());
        }
        self.bytes_read.fetch_add(length as u64, Ordering::Relaxed);
        self.source.read(offset, length)
    }

    /// Whether the file has been replaced. Through the chain of checksums, any change to the terrain changes the
    /// header.
    fn has_changed(&self) -> bool {
        self.source.read(0, self.header_bytes).is_ok_and(|now| now != self.start[..self.header_bytes])
    }
}
