//! Builds an `.hqt` file in bounded memory.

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

/// How [`build_hqt`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Receives the progress of the build.
    pub progress: Progress,
    /// Imagery to store beside the heights, which [`Terrain::texture`](crate::Terrain::texture) gives back. The file
    /// is then of version 2 of the format.
    pub texture: Option<Texture>,
    /// Keeps every pixel of the texture exactly. Without it, a photograph is stored as JPEG, which is several times
    /// smaller. The imagery of an `.hqt` file is copied as it is in either case.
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
    Ok(BuildReport { pages: spooled.heights.pages(), bytes: spooled.bytes(), texture_pages, texture_bytes })
}

/// Copies the texture's pages that lie on the terrain. Those of an `.hqt` file stay as they are.
fn spool_texture(
    texture: &Texture,
    storage: Temporary,
    options: &BuildOptions,
) -> Result<(ImageHeader, SpooledPyramid)> {
    let (reader, header) = (&texture.reader, texture.header);
    let stored_bytes =
        |id| reader.stored_bytes(id, Demand::Bulk)?.ok_or_else(|| Error::Invalid(format!("the texture has no {id:?}")));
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
        let png = match header.has_raw_pages {
            true => Some(image_page::encode_png(&reader.decode(*id, &bytes)?)),
            false => None,
        };
        let content = png.as_deref().unwrap_or(&bytes[CHILDREN_BYTES..]);
        let jpeg = match !options.lossless_texture && !texture.is_from_hqt {
            true => image_page::smaller_jpeg(&reader.decode(*id, &bytes)?, content.len()),
            false => None,
        };
        spool.add(*id, jpeg.as_deref().unwrap_or(content))
    };
    levels.iter().rev().try_for_each(|level| level.par_iter().try_for_each(copy))?;
    Ok((ImageHeader { pages, has_raw_pages: false, ..header }, spool.finish()))
}
