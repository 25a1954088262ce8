//! Builds the pyramid of heights into a spool, and presents a header and the spooled pyramids as one `.hqt` file.

use std::io::{self, Write};
use std::path::Path;

use super::header::FileHeader;
use super::page;
use super::scratch::DiskScratch;
use super::spool::{Spool, SpooledPyramid};
use crate::dem::hole_finder::with_note_on_holes;
use crate::imagery::ImageHeader;
use crate::io::{Access, ByteSource, Temporary};
use crate::platform::files::scratch_folder;
use crate::quadtree::Tree;
use crate::quadtree::build::{Built, build};
use crate::{Dem, Error, Progress, Result};

/// Builds a grid's `.hqt` file in temporary storage in the user's cache folder. The storage is deleted when the
/// returned source is dropped.
pub(crate) fn build_unnamed(dem: &Dem, progress: &Progress) -> Result<impl ByteSource + use<>> {
    SpooledFile::new(dem, spool_heights(dem, &scratch_folder(None), progress)?, None)
}

/// Builds the pages of a grid's heights into a spool, with its temporary files in `folder`.
pub(super) fn spool_heights(dem: &Dem, folder: &Path, progress: &Progress) -> Result<(Built, SpooledPyramid)> {
    let (scratch, storage) = (DiskScratch::new(folder)?, Temporary::in_folder(folder)?);
    // The size is clamped only to keep `Tree::new` valid. `build` below refuses a grid that is too small.
    let tree = Tree::new(dem.layout().width.max(2), dem.layout().height.max(2));
    let spool = Spool::new(storage, tree.pages_across(0));
    let built = build(dem, &scratch, progress, &|header, id, page| {
        spool.add(id, &page::encode(header.coding, &page).map_err(|cause| Error::io("a page", cause))?)
    })?;
    Ok((built, spool.finish()))
}

/// A finished build in temporary storage, which can be read as if it were an `.hqt` file. This saves copying a terrain
/// into a real file if it is not going to be kept.
pub(super) struct SpooledFile {
    header: Vec<u8>,
    pub heights: SpooledPyramid,
    pub imagery: Option<SpooledPyramid>,
    /// The number of holes that data encloses.
    pub holes: u64,
}

impl SpooledFile {
    pub fn new(
        dem: &Dem,
        (Built { header: terrain, holes }, heights): (Built, SpooledPyramid),
        imagery: Option<(ImageHeader, SpooledPyramid)>,
    ) -> Result<Self> {
        let (notes, imagery_root) =
            (with_note_on_holes(&dem.notes, holes), imagery.as_ref().map(|(header, pages)| (*header, pages.root)));
        let header = FileHeader { terrain, notes, root: heights.root, imagery: imagery_root }.encode()?;
        Ok(Self { header, heights, imagery: imagery.map(|(_, pages)| pages), holes })
    }

    fn pyramids(&self) -> impl Iterator<Item = &SpooledPyramid> {
        [&self.heights].into_iter().chain(&self.imagery)
    }

    /// Returns the length of the file, in bytes.
    pub fn bytes(&self) -> u64 {
        self.header.len() as u64 + self.pyramids().map(|pyramid| pyramid.root.before_end).sum::<u64>()
    }
}

/// Copies all bytes of a spooled file or pyramid to `file`, and reports the progress.
pub(super) fn copy_all(spooled: &dyn ByteSource, file: &mut impl Write, progress: &Progress) -> io::Result<()> {
    const BATCH_BYTES: usize = 1 << 20;
    let length = spooled.length().unwrap_or_default();
    for offset in (0..length).step_by(BATCH_BYTES) {
        progress.report("Writing the file", offset, length);
        file.write_all(&spooled.read(offset, BATCH_BYTES).map_err(io::Error::other)?)?;
    }
    Ok(())
}

impl ByteSource for SpooledFile {
    fn name(&self) -> &Path {
        self.heights.name()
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
        self.heights.access()
    }
}
