//! Builds the pyramids of a file into spools, and joins them with a header.

use std::io::{self, Write};
use std::path::Path;

use super::header::FileHeader;
use super::scratch::DiskScratch;
use super::spool::{Spool, SpooledPyramid};
use super::{image_page, page};
use crate::dem::{DrapedImage, ScratchSpace};
use crate::imagery::ImageHeader;
use crate::io::{Access, ByteSource, Temporary};
use crate::platform::files::scratch_folder;
use crate::quadtree::build::{MemoryScratch, ScratchStorage, build};
use crate::quadtree::{Header, Tree};
use crate::{Dem, Error, Progress, Result, imagery};

/// Builds a grid in the user's cache folder. The result is gone once it is dropped.
pub(crate) fn build_unnamed(dem: &Dem, progress: &Progress) -> Result<impl ByteSource + use<>> {
    let folder = scratch_folder(None);
    let heights = spool_heights(dem, &DiskScratch::new(&folder)?, Temporary::in_folder(&folder)?, progress)?;
    SpooledFile::new(dem, heights, None)
}

pub(super) fn spool_heights(
    dem: &Dem,
    scratch: &dyn ScratchStorage,
    storage: Temporary,
    progress: &Progress,
) -> Result<(Header, SpooledPyramid)> {
    // A grid that is too small is refused by the build.
    let tree = Tree::new(dem.layout().width.max(2), dem.layout().height.max(2));
    let spool = Spool::new(storage, tree.pages_across(0));
    let header = build(dem, scratch, progress, &|header, id, page| {
        spool.add(id, &page::encode(header.coding, &page).map_err(|cause| Error::io("a page", cause))?)
    })?;
    Ok((header, spool.finish()))
}

/// A finished build. It reads as the file would, so one that is not to be kept need never be written.
pub(super) struct SpooledFile {
    header: Vec<u8>,
    pub heights: SpooledPyramid,
    pub imagery: Option<SpooledPyramid>,
}

impl SpooledFile {
    pub fn new(
        dem: &Dem,
        (terrain, heights): (Header, SpooledPyramid),
        imagery: Option<(ImageHeader, SpooledPyramid)>,
    ) -> Result<Self> {
        let (notes, imagery_root) =
            (dem.notes().to_vec(), imagery.as_ref().map(|(header, pages)| (*header, pages.root)));
        let header = FileHeader { terrain, notes, root: heights.root, imagery: imagery_root }.encode()?;
        Ok(Self { header, heights, imagery: imagery.map(|(_, pages)| pages) })
    }

    /// A file that holds only an image, without loss. As every file has heights, it gets the smallest flat grid.
    pub fn of_image(image: &DrapedImage, space: ScratchSpace<'_>, progress: &Progress) -> Result<Self> {
        let flat = Dem::from_heights(2, 2, [1.0; 2], vec![0.0; 4])?;
        let heights = spool_heights(&flat, &MemoryScratch::default(), Temporary::in_memory(), &Progress::default())?;
        let spool = Spool::new(space.storage_for(image.covered_pixels())?, ImageHeader::of(image).pages_across(0));
        let header = imagery::build(image, space, progress, &|id, page| spool.add(id, &image_page::encode_png(page)))?;
        Self::new(&flat, heights, Some((header, spool.finish())))
    }

    fn pyramids(&self) -> impl Iterator<Item = &SpooledPyramid> {
        [&self.heights].into_iter().chain(&self.imagery)
    }

    /// The file's length.
    pub fn bytes(&self) -> u64 {
        self.header.len() as u64 + self.pyramids().map(|pyramid| pyramid.root.before_end).sum::<u64>()
    }

    pub fn copy_to(&self, file: &mut impl Write, progress: &Progress) -> io::Result<()> {
        const BATCH_BYTES: usize = 1 << 20;
        (0..self.bytes()).step_by(BATCH_BYTES).try_for_each(|offset| {
            progress.report("Writing the file", offset, self.bytes());
            file.write_all(&self.read(offset, BATCH_BYTES).map_err(io::Error::other)?)
        })
    }

    fn folder(&self) -> Option<&Path> {
        self.pyramids().find_map(|pyramid| pyramid.storage.folder())
    }
}

impl ByteSource for SpooledFile {
    fn name(&self) -> &Path {
        self.folder().unwrap_or(Path::new("a texture in memory"))
    }

    fn length(&self) -> Option<u64> {
        Some(self.bytes())
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let (end, mut start) = (offset.saturating_add(length as u64), self.header.len() as u64);
        let mut bytes = self.header[offset.min(start) as usize..end.min(start) as usize].to_vec();
        for pyramid in self.pyramids() {
            pyramid.read_into(offset.saturating_sub(start)..end.saturating_sub(start), &mut bytes)?;
            start += pyramid.root.before_end;
        }
        Ok(bytes)
    }

    fn access(&self) -> Access {
        if self.folder().is_some() { Access::Disk } else { Access::Memory }
    }
}
