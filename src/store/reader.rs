//! Opens an `.hqt` file by decoding its header and creating a reader for each of its pyramids.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::cache::CacheLimits;
use super::header::{self, FileHeader};
use super::pyramid::{OpenFile, PyramidReader};
use crate::Result;
use crate::imagery::ImageHeader;
use crate::io::{Access, ByteSource};
use crate::naming::Note;
use crate::quadtree::Header;

/// An open `.hqt` file. Several threads can use it at once.
pub(crate) struct Store {
    pub header: Header,
    /// The notes on how the file's source was read when the file was built.
    pub notes: Vec<Note>,
    /// Warnings for the user about the file itself, such as that it is truncated.
    pub warnings: Vec<Note>,
    pub heights: Arc<PyramidReader<Header>>,
    pub imagery: Option<Arc<PyramidReader<ImageHeader>>>,
}

impl Store {
    /// Opens an `.hqt` file, and reads its header and its coarsest pages.
    pub fn open(source: Box<dyn ByteSource>) -> Result<Self> {
        Self::with_cache(source, CacheLimits::HEIGHTS)
    }

    pub(super) fn with_cache(source: Box<dyn ByteSource>, limits: CacheLimits) -> Result<Self> {
        let mut start = source.read(0, header::MAX_BYTES)?;
        let (FileHeader { terrain: header, notes, root, imagery }, header_bytes) =
            FileHeader::decode(source.name(), &start)?;
        let heights_end = root.before_end.saturating_add(header_bytes as u64);
        let length = heights_end.saturating_add(imagery.as_ref().map_or(0, |(_, root)| root.before_end));
        let mut warnings = Vec::from_iter(source.note().map(Note::from));
        if let Some(actual) = source.length().filter(|actual| *actual < length) {
            let missing = if imagery.is_some() { "some of its" } else { "its finest" };
            let name = source.name().display();
            let warning = format!("{name} is cut short at {actual} of {length} bytes, so {missing} pages are missing");
            warnings.push(warning.into());
        }
        let (bytes_read, pages) = (AtomicU64::new(start.len() as u64), start.split_off(header_bytes));
        let file = Arc::new(OpenFile { source, header: start, bytes_read });

        let heights = PyramidReader::new(header.clone(), file.clone(), header_bytes as u64, root, pages, limits)?;
        heights.page(header.tree.root_page())?;
        let open_imagery = |(format, root)| {
            // Read the imagery's coarsest pages now, unless the server can only send the whole file. In that case the
            // read would have to wait until all the heights have been downloaded.
            let start = match file.source.access() {
                Access::Download => Vec::new(),
                _ => file.read(heights_end..length.min(heights_end.saturating_add(header::MAX_BYTES as u64)))?,
            };
            PyramidReader::new(format, file.clone(), heights_end, root, start, CacheLimits::IMAGERY).map(Arc::new)
        };
        let imagery = imagery.map(open_imagery).transpose()?;
        Ok(Self { header, notes, warnings, heights: Arc::new(heights), imagery })
    }

    /// Returns the file's path or URL, for messages.
    pub fn name(&self) -> &Path {
        self.heights.name()
    }
}
