//! Builds an `.hqt` file from a grid and an optional texture, using a bounded amount of memory.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::link::CHILDREN_BYTES;
use super::pyramid::Demand;
use super::spool::{Spool, SpooledPyramid};
use super::spooled_file::{SpooledFile, copy_all, spool_heights};
use super::{Texture, image_page};
use crate::imagery::ImageHeader;
use crate::io::Temporary;
use crate::platform::files::folder_of;
use crate::platform::replace_file;
use crate::quadtree::PageId;
use crate::{Dem, Error, Progress, Result};

/// The options of [`build_hqt`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// The callback that receives the progress of the build.
    pub progress: Progress,
    /// A texture to store in the file with the heights. [`Terrain::texture`](crate::Terrain::texture) returns it when
    /// the file is opened. A file with a texture uses version 2 of the format.
    pub texture: Option<Texture>,
    /// Whether to store every pixel of the texture exactly. Otherwise the pages of a photograph are stored as JPEG,
    /// which is several times smaller. In either case, a texture that comes from an `.hqt` file is copied without being
    /// compressed again.
    pub lossless_texture: bool,
}

/// The size of the file that [`build_hqt`] wrote, and the number of its holes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// The number of pages of heights.
    pub pages: u64,
    /// The file's length, in bytes.
    pub bytes: u64,
    /// The number of pages of imagery.
    pub texture_pages: u64,
    /// The number of the file's bytes that hold imagery.
    pub texture_bytes: u64,
    /// The number of holes that data encloses, which [`OpenOptions::fill_holes`](crate::OpenOptions::fill_holes) would
    /// fill.
    pub holes: u64,
}

/// Writes a grid as an `.hqt` file. [`Terrain::open`](crate::Terrain::open) opens such a file almost instantly, and
/// reads its pages on demand.
///
/// The build runs on all cores and uses a bounded amount of memory. While it runs, it needs up to 12 bytes per sample
/// in the file's folder for intermediate results. The file is written atomically, so it appears complete or not at all.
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
        let heights = spool_heights(dem, folder, progress)?;
        let spool_texture = |texture| spool_texture(texture, Temporary::in_folder(folder)?, options);
        SpooledFile::new(dem, heights, options.texture.as_ref().map(spool_texture).transpose()?)
    };
    let spooled = spool_all().map_err(|error| match error {
        Error::Io { path: failed, cause } if failed == folder => Error::io(path, cause),
        other => other,
    })?;
    replace_file(path, |file| copy_all(&spooled, file, progress))?;
    let (texture_pages, texture_bytes) =
        spooled.imagery.as_ref().map_or((0, 0), |imagery| (imagery.pages(), imagery.root.before_end));
    Ok(BuildReport {
        pages: spooled.heights.pages(),
        bytes: spooled.bytes(),
        texture_pages,
        texture_bytes,
        holes: spooled.holes,
    })
}

/// Copies the texture's pages that lie on the terrain into a spool. The content of a page from an `.hqt` file is copied
/// unchanged. Any other page is stored as PNG, or as JPEG if the options allow that and it is much smaller.
fn spool_texture(
    texture: &Texture,
    storage: Temporary,
    options: &BuildOptions,
) -> Result<(ImageHeader, SpooledPyramid)> {
    let (reader, header) = (&texture.reader, texture.header);
    let stored_bytes =
        |id| reader.stored_bytes(id, Demand::Bulk)?.ok_or_else(|| Error::Invalid(format!("the texture has no {id:?}")));
    // List the pages to copy, one mip level at a time, starting at the root.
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
        let may_be_lossy = !options.lossless_texture && !texture.is_from_hqt;
        if !header.has_raw_pages && !may_be_lossy {
            return spool.add(*id, &bytes[CHILDREN_BYTES..]);
        }
        let page = reader.decode(*id, &bytes)?;
        let png = if header.has_raw_pages { &image_page::encode_png(&page) } else { &bytes[CHILDREN_BYTES..] };
        let jpeg = if may_be_lossy { image_page::smaller_jpeg(&page, png.len()) } else { None };
        spool.add(*id, jpeg.as_deref().unwrap_or(png))
    };
    levels.iter().rev().try_for_each(|level| level.par_iter().try_for_each(copy))?;
    Ok((ImageHeader { pages, has_raw_pages: false, ..header }, spool.finish()))
}
