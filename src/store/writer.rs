//! Builds an `.hqt` file in bounded memory.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::header::FileHeader;
use super::link::CHILDREN_BYTES;
use super::scratch::DiskScratch;
use super::spool::{Spool, SpooledPyramid};
use super::{Texture, image_page, page};
use crate::dem::DrapedImage;
use crate::imagery::ImageHeader;
use crate::io::files::{cache_folder, unnamed_file};
use crate::io::{FileSource, Temporary};
use crate::output::{folder_of, replace_file};
use crate::quadtree::build::{MemoryScratch, ScratchStorage, build};
use crate::quadtree::{Header, PageId, Tree};
use crate::{Dem, Error, Progress, Result, imagery};

/// How [`build_hqt`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Receives the progress of the build.
    pub progress: Progress,
    /// Imagery to store beside the heights, which [`Terrain::texture`](crate::Terrain::texture) gives back. The file
    /// is then of version 2 of the format.
    pub texture: Option<Texture>,
    /// Keeps every pixel of the texture exactly. Without it, a photograph is stored as JPEG, in about a sixth of the room.
    pub lossless_texture: bool,
}

/// What [`build_hqt`] wrote.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// The number of pages of heights.
    pub pages: u64,
    /// The file's length, in bytes.
    pub bytes: u64,
    /// The number of pages of imagery.
    pub texture_pages: u64,
    /// How many of the file's bytes are imagery.
    pub texture_bytes: u64,
}

/// Writes a grid as an `.hqt` file, which [`Terrain::open`](crate::Terrain::open) opens at once and streams.
///
/// It works on all cores, in bounded memory. Meanwhile the file's folder needs up to 12 bytes per sample for
/// intermediate results. The file appears whole or not at all.
///
/// ```
/// use hqterrain::{BuildOptions, Dem, OpenOptions, Terrain, build_hqt};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("sample.hqt");
///
/// let dem = Dem::open(&["sample"], &OpenOptions::default())?;
/// build_hqt(&dem, &path, &BuildOptions::default())?;
/// assert_eq!(Terrain::open(&[path], &OpenOptions::default())?.layout().width, dem.layout().width);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn build_hqt(dem: &Dem, path: impl AsRef<Path>, options: &BuildOptions) -> Result<BuildReport> {
    let (path, progress) = (path.as_ref(), &options.progress);
    if path.is_dir() {
        return Err(Error::io(path, io::Error::other("it is a folder")));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = folder_of(&target);
    let spool_all = || {
        let heights = spool_heights(dem, &DiskScratch::new(folder)?, Temporary::in_folder(folder)?, progress)?;
        let spool_texture = |texture| spool_texture(texture, Temporary::in_folder(folder)?, options);
        SpooledFile::new(dem, heights, options.texture.as_ref().map(spool_texture).transpose()?)
    };
    let spooled = spool_all().map_err(|error| match error {
        Error::Io { path: failed, cause } if failed == folder => Error::io(path, cause),
        other => other,
    })?;
    replace_file(path, |file| spooled.copy_to(file, progress))?;
    Ok(spooled.report())
}

/// Writes a grid into a file in the user's cache folder, which is gone once it is closed.
pub(crate) fn build_unnamed(dem: &Dem, progress: &Progress) -> Result<FileSource> {
    let folder = cache_folder();
    let heights = spool_heights(dem, &DiskScratch::new(&folder)?, Temporary::in_folder(&folder)?, progress)?;
    SpooledFile::new(dem, heights, None)?.to_unnamed(&folder, progress)
}

fn spool_heights(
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

/// Copies the texture's pages that lie on the terrain. Those that are JPEG already lose nothing more.
fn spool_texture(
    texture: &Texture,
    storage: Temporary,
    options: &BuildOptions,
) -> Result<(ImageHeader, SpooledPyramid)> {
    let (reader, header) = (&texture.reader, texture.header);
    let stored_bytes =
        |id| reader.stored_bytes(id)?.ok_or_else(|| Error::Invalid(format!("the texture has no {id:?}")));
    // From the root's level down.
    let mut levels = vec![vec![header.root_page()]];
    for _ in 0..header.root_page().mip_level {
        let children_of = |id: &PageId| {
            let links = reader.children(*id, &stored_bytes(*id)?)?;
            let children = (0..4).filter(|quadrant| links[*quadrant].is_some()).map(|quadrant| id.child(quadrant));
            Ok(children.filter(|child| header.is_on_terrain(*child)).collect())
        };
        let children = levels[levels.len() - 1].par_iter().map(children_of).collect::<Result<Vec<Vec<_>>>>()?;
        levels.push(children.concat());
    }
    let (spool, pages) = (Spool::new(storage, header.pages_across(0)), levels.iter().flatten().count() as u64);
    let done = AtomicU64::new(0);
    let copy = |id: &PageId| {
        options.progress.report("Compressing the texture", done.fetch_add(1, Ordering::Relaxed), pages);
        let bytes = stored_bytes(*id)?;
        let content = &bytes[CHILDREN_BYTES..];
        let jpeg = match image_page::is_png(content) && !options.lossless_texture {
            true => image_page::smaller_jpeg(&reader.decode(*id, &bytes)?, content.len()),
            false => None,
        };
        spool.add(*id, jpeg.as_deref().unwrap_or(content))
    };
    levels.iter().rev().try_for_each(|level| level.par_iter().try_for_each(copy))?;
    Ok((ImageHeader { pages, ..header }, spool.finish()))
}

/// A finished build, whose pages are still to be copied into the file's order.
pub(super) struct SpooledFile {
    header: Vec<u8>,
    heights: SpooledPyramid,
    imagery: Option<SpooledPyramid>,
}

impl SpooledFile {
    fn new(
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

    fn report(&self) -> BuildReport {
        let (texture_pages, texture_bytes) =
            self.imagery.as_ref().map_or((0, 0), |imagery| (imagery.pages(), imagery.root.before_end));
        let bytes = self.header.len() as u64 + self.heights.root.before_end + texture_bytes;
        BuildReport { pages: self.heights.pages(), bytes, texture_pages, texture_bytes }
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
