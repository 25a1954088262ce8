//! Builds the pyramids of a file into spools, and writes them out after a header.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::header::FileHeader;
use super::scratch::DiskScratch;
use super::spool::{Spool, SpooledPyramid};
use super::{image_page, page};
use crate::dem::DrapedImage;
use crate::imagery::ImageHeader;
use crate::io::files::{cache_folder, unnamed_file};
use crate::io::{FileSource, Temporary};
use crate::quadtree::build::{MemoryScratch, ScratchStorage, build};
use crate::quadtree::{Header, Tree};
use crate::{Dem, Error, Progress, Result, imagery};

/// Writes a grid into a file in the user's cache folder, which is gone once it is closed.
pub(crate) fn build_unnamed(dem: &Dem, progress: &Progress) -> Result<FileSource> {
    let folder = cache_folder();
    let heights = spool_heights(dem, &DiskScratch::new(&folder)?, Temporary::in_folder(&folder)?, progress)?;
    SpooledFile::new(dem, heights, None)?.to_unnamed(&folder, progress)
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

/// A finished build, whose pages are still to be copied into the file's order.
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
    pub fn of_image(image: &DrapedImage, storage: Temporary, progress: &Progress) -> Result<Self> {
        let flat = Dem::from_heights(2, 2, [1.0; 2], vec![0.0; 4])?;
        let heights = spool_heights(&flat, &MemoryScratch::default(), Temporary::in_memory(), &Progress::default())?;
        let spool = Spool::new(storage, ImageHeader::of(image).pages_across(0));
        let header = imagery::build(image, progress, &|id, page| spool.add(id, &image_page::encode_png(page)))?;
        Self::new(&flat, heights, Some((header, spool.finish())))
    }

    /// The file's length.
    pub fn bytes(&self) -> u64 {
        let pyramids = [&self.heights].into_iter().chain(&self.imagery);
        self.header.len() as u64 + pyramids.map(|pyramid| pyramid.root.before_end).sum::<u64>()
    }

    pub fn copy_to(&self, file: &mut impl Write, progress: &Progress) -> io::Result<()> {
        file.write_all(&self.header)?;
        [&self.heights].into_iter().chain(&self.imagery).try_for_each(|pyramid| pyramid.copy_to(file, progress))
    }

    /// Writes a file in `folder` that is gone once it is closed.
    pub fn to_unnamed(&self, folder: &Path, progress: &Progress) -> Result<FileSource> {
        let write = || {
            let mut writer = BufWriter::new(unnamed_file(folder)?);
            self.copy_to(&mut writer, progress)?;
            Ok(writer.into_inner()?)
        };
        FileSource::new(folder, write().map_err(|cause| Error::io(folder, cause))?)
    }
}
