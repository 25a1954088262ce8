//! Collects the pages of one pyramid during a build, and assigns each page its position in the file.
//!
//! A build finishes its pages from fine to coarse, and in any order within a mip level. The file stores them from
//! coarse to fine, and in Hilbert order. The pages therefore go into temporary storage first, called the spool, and are
//! copied from there in the file's order.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use parking_lot::Mutex;

use super::link::Link;
use crate::Result;
use crate::io::{Access, ByteSource, Temporary};
use crate::quadtree::PageId;
use crate::quadtree::pattern::PatternByte;

/// The location of one encoded page in the spool.
struct SpoolEntry {
    id: PageId,
    offset: u64,
    /// The link to the page in the final file. Its `before_end` is 0 until the page's mip level is complete.
    link: Link,
}

/// Records where each page is in the spool, and where it will be in the file.
#[derive(Default)]
struct SpoolIndex {
    /// The pages that have been added to the mip level that is being built.
    current: Vec<SpoolEntry>,
    /// The mip level that is being built.
    mip_level: u32,
    /// The pages of the completed, finer mip levels, in the reverse of their order in the file.
    placed: Vec<SpoolEntry>,
    placed_bytes: u64,
    /// The links to the pages of the most recently completed mip level.
    links: HashMap<PageId, Link>,
    spool_end: u64,
}

impl SpoolIndex {
    /// Assigns the pages of the current mip level their positions in the file, and moves on to the next coarser level.
    fn close_level(&mut self, one_page_mip_level: u32) {
        let level = one_page_mip_level.saturating_sub(self.mip_level);
        self.current.sort_by_cached_key(|entry| PatternByte::locate(level, entry.id.x, entry.id.y).1);
        self.links.clear();
        while let Some(mut entry) = self.current.pop() {
            self.placed_bytes += u64::from(entry.link.length);
            entry.link.before_end = self.placed_bytes;
            self.links.insert(entry.id, entry.link);
            self.placed.push(entry);
        }
        self.mip_level += 1;
    }
}

/// Temporary storage that collects the encoded pages of one pyramid. Several threads can add pages at once.
pub(super) struct Spool {
    storage: Temporary,
    index: Mutex<SpoolIndex>,
    /// The finest mip level that consists of a single page. The Hilbert curve that orders the pages starts at this
    /// page.
    one_page_mip_level: u32,
}

impl Spool {
    /// Creates a spool for a pyramid whose finest mip level is `pages_across` pages wide and high.
    pub fn new(storage: Temporary, pages_across: [u32; 2]) -> Self {
        let one_page_mip_level = pages_across[0].max(pages_across[1]).next_power_of_two().ilog2();
        Self { storage, index: Mutex::default(), one_page_mip_level }
    }

    /// Adds a page, and prefixes its content with links to those of its children that have been added. All pages of a
    /// mip level must be added before any page of the next coarser level.
    pub fn add(&self, id: PageId, content: &[u8]) -> Result<()> {
        let mut bytes = Vec::new();
        {
            let mut index = self.index.lock();
            while index.mip_level < id.mip_level {
                index.close_level(self.one_page_mip_level);
            }
            for quadrant in 0..4 {
                let child = if id.mip_level > 0 { index.links.get(&id.child(quadrant)) } else { None };
                Link::write(child.copied(), &mut bytes);
            }
        }
        bytes.extend(content);
        let (length, checksum) = (bytes.len() as u32, crc32fast::hash(&bytes));
        let offset = {
            let mut index = self.index.lock();
            let offset = index.spool_end;
            index.spool_end += u64::from(length);
            index.current.push(SpoolEntry { id, offset, link: Link { before_end: 0, length, checksum } });
            offset
        };
        self.storage.write_at(offset, &bytes)
    }

    /// Completes the pyramid. The last page that was added must be the root page.
    pub fn finish(self) -> SpooledPyramid {
        let mut index = self.index.into_inner();
        index.close_level(self.one_page_mip_level);
        let root = index.links.into_values().next().expect("a pyramid has a root");
        SpooledPyramid { storage: self.storage, pages: index.placed, root }
    }
}

/// A finished pyramid in temporary storage. Reading it returns the pages in the file's order, although they are stored
/// in the order in which they were added.
pub(super) struct SpooledPyramid {
    storage: Temporary,
    /// The location of each page, in the reverse of the pages' order in the file.
    pages: Vec<SpoolEntry>,
    /// The link to the root page. Its `before_end` is the length of the whole pyramid.
    pub root: Link,
}

impl SpooledPyramid {
    pub fn pages(&self) -> u64 {
        self.pages.len() as u64
    }

    /// Appends a range of the pyramid's bytes to `bytes`. Any part of the range beyond the pyramid's end is ignored.
    pub fn read_into(&self, range: Range<u64>, bytes: &mut Vec<u8>) -> Result<()> {
        let start_of = |entry: &SpoolEntry| self.root.before_end - entry.link.before_end;
        let later = self.pages.partition_point(|entry| start_of(entry) + u64::from(entry.link.length) > range.start);
        for entry in self.pages[..later].iter().rev().take_while(|entry| start_of(entry) < range.end) {
            let skipped = range.start.saturating_sub(start_of(entry));
            let (end, filled) = ((range.end - start_of(entry)).min(entry.link.length.into()), bytes.len());
            bytes.resize(filled + (end - skipped) as usize, 0);
            self.storage.read_at(entry.offset + skipped, &mut bytes[filled..])?;
        }
        Ok(())
    }
}

impl ByteSource for SpooledPyramid {
    fn name(&self) -> &Path {
        self.storage.folder().unwrap_or(Path::new("a texture in memory"))
    }

    fn length(&self) -> Option<u64> {
        Some(self.root.before_end)
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_into(offset..offset.saturating_add(length as u64), &mut bytes)?;
        Ok(bytes)
    }

    fn access(&self) -> Access {
        if self.storage.folder().is_some() { Access::Disk } else { Access::Memory }
    }
}
