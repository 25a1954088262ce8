//! Opens an `.hqt` file: its header, and a reader for each of its pyramids.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::cache::CacheLimits;
use super::header::{self, FileHeader};
use super::pyramid::{OpenFile, PageFormat, PyramidReader};
use crate::Result;
use crate::imagery::ImageHeader;
use crate::io::{Access, ByteSource};
use crate::naming::Note;
use crate::quadtree::Header;

/// The memory for pages of heights as the file has them, and for decoded ones.
const HEIGHTS_CACHE_BYTES: [usize; 2] = [96 << 20, 32 << 20];
/// Likewise for imagery, of which the CPU has no queries.
pub(super) const IMAGERY_CACHE_BYTES: [usize; 2] = [32 << 20, 4 << 20];

/// An open `.hqt` file. Several threads can use it at once.
pub(crate) struct Store {
    pub header: Header,
    /// The notes on the source that the file was built from.
    pub notes: Vec<Note>,
    /// What the user should know about the file itself.
    pub warnings: Vec<Note>,
    pub heights: Arc<PyramidReader<Header>>,
    pub imagery: Option<Arc<PyramidReader<ImageHeader>>>,
}

pub(super) fn limits(format: &impl PageFormat, [stored_bytes, decoded_bytes]: [usize; 2]) -> CacheLimits {
    CacheLimits { stored_bytes, decoded_pages: decoded_bytes / format.page_bytes() }
}

impl Store {
    /// Reads the header and the coarsest pages.
    pub fn open(source: Box<dyn ByteSource>) -> Result<Self> {
        Self::with_cache(source, HEIGHTS_CACHE_BYTES)
    }

    pub(super) fn with_cache(source: Box<dyn ByteSource>, cache_bytes: [usize; 2]) -> Result<Self> {
        let mut start = source.read(0, header::MAX_BYTES)?;
        let (FileHeader { terrain: header, notes, root, imagery }, header_bytes) =
            FileHeader::decode(source.name(), &start)?;
        let heights_end = root.before_end.saturating_add(header_bytes as u64);
        let length = heights_end.saturating_add(imagery.as_ref().map_or(0, |(_, root)| root.before_end));
        let mut warnings = Vec::from_iter(source.note().map(Note::from));
        if let Some(actual) = source.length().filter(|actual| *actual < length) {
            let missing = if imagery.is_some() { "some of its" } else { "its finest" };
            let name = source.name().display();
            warnings.push(
                format!("{name} is cut short at {actual} of {length} bytes, so {missing} pages are missing").into(),
            );
        }
        let (bytes_read, pages) = (AtomicU64::new(start.len() as u64), start.split_off(header_bytes));
        let file = Arc::new(OpenFile { source, header: start, bytes_read });

        let heights_limits = limits(&header, cache_bytes);
        let heights =
            PyramidReader::new(header.clone(), file.clone(), header_bytes as u64, root, pages, heights_limits)?;
        heights.page(header.tree.root_page())?;
        let open_imagery = |(format, root)| {
            // A download would first have to get past all the heights.
            let start = match file.source.access() {
                Access::Download => Vec::new(),
                _ => file.read(heights_end..length.min(heights_end.saturating_add(header::MAX_BYTES as u64)))?,
            };
            let limits = limits(&format, IMAGERY_CACHE_BYTES);
            PyramidReader::new(format, file.clone(), heights_end, root, start, limits).map(Arc::new)
        };
        let imagery = imagery.map(open_imagery).transpose()?;
        Ok(Self { header, notes, warnings, heights: Arc::new(heights), imagery })
    }

    /// The file's path or URL, for messages.
    pub fn name(&self) -> &Path {
        self.heights.name()
    }
}
