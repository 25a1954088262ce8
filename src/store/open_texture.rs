//! Opens an image file as a [`Texture`]. The mip pyramid of a large image is kept in the cache, so that it is built
//! only once.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Texture;
use super::image_page::spool_image;
use super::link::Link;
use super::spooled_file::copy_all;
use crate::cache::{Entry, NotStored};
use crate::dem::{CachedSource, DrapedImage, Location, OpenedImage, ScratchSpace};
use crate::imagery::ImageHeader;
use crate::naming::Note;
use crate::platform::files::folder_of;
use crate::platform::replace_file;
use crate::{Layout, OpenOptions, Progress, Result};

/// The header of a cached pyramid, which is stored as the details of its cache entry. The entry's file holds only the
/// pages.
#[derive(Serialize, Deserialize)]
struct Details {
    size: [u32; 2],
    /// The terrain's corners in the image. Each number is stored as its bits, because a JSON parser may round the last
    /// digit.
    corners: [[u64; 2]; 2],
    pages: u64,
    root: Link,
    notes: Vec<Note>,
}

impl Texture {
    /// Opens a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image, or a folder of such tiles, as a texture for the terrain
    /// with the given `layout`.
    ///
    /// If both the image and the terrain are georeferenced, the image is placed by its coordinates. Otherwise it is
    /// stretched over the terrain's whole source, and is cropped in the same way as the terrain was.
    ///
    /// If the image has more than about 16 million pixels, its mip pyramid is kept in a temporary file in the user's
    /// cache folder.
    pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Self> {
        Self::open_with(path, layout, &OpenOptions::default())
    }

    /// Opens an image as [`open`](Self::open) does, with options. Only the fields `bands`, `use_gdal`, `allow_large`,
    /// `cache` and `progress` of `options` apply. The other fields concern heights, and are ignored.
    pub fn open_with(path: impl AsRef<Path>, layout: &Layout, options: &OpenOptions) -> Result<Self> {
        let path = path.as_ref();
        let cached = cache_entry_for(path, layout, options);
        if let Some(cached) = &cached
            && let Some(entry) = cached.find()
            && let Ok(texture) = open_entry(cached, entry, layout)
        {
            return Ok(texture);
        }
        let build = |folder: Option<&Path>| Self::build(path, layout, options, cached.as_ref(), ScratchSpace(folder));
        match &options.cache {
            Some(cache) => cache.with_scratch_folder(build),
            None => build(None),
        }
    }

    /// Reads an image and builds its pyramid. The pyramid goes into the cache if the image is large enough and can be
    /// cached, and otherwise into temporary storage.
    fn build(
        path: &Path,
        layout: &Layout,
        options: &OpenOptions,
        cached: Option<&CachedSource>,
        space: ScratchSpace<'_>,
    ) -> Result<Self> {
        let progress = &options.progress;
        let opened = DrapedImage::open(path, layout, space, options)?;
        let is_large = options.cache.as_ref().is_some_and(|cache| opened.image.covered_pixels() >= cache.min_samples);
        if is_large
            && !opened.used_gdal
            && let Some(cached) = cached
            && let Some(texture) = build_into_cache(cached, &opened, layout, progress)?
        {
            return Ok(texture);
        }
        let (header, pages) = spool_image(&opened.image, false, space, progress)?;
        Self::of_pyramid(header, pages.root, Box::new(pages), opened.notes)
    }
}

/// Returns the cache entry for an image that is draped over the terrain with `layout`, or `None` if the image cannot be
/// cached. The cache detects changes to the image's file by its timestamps. If the file was written a moment ago, this
/// function first sleeps until a further change would get a different timestamp.
fn cache_entry_for(path: &Path, layout: &Layout, options: &OpenOptions) -> Option<CachedSource> {
    // Make the path absolute, because a relative path could be mistaken for the name of a built-in terrain.
    let sources = [Location::Path(std::path::absolute(path).ok()?)];
    let Layout { width, height, georeference, part_of_source, .. } = layout;
    // The floats go into the cache key as `Debug` text, which has enough digits to distinguish every float.
    let inputs = ("texture", width, height, options.bands, format!("{georeference:?} {part_of_source:?}"));
    let entry_now = || CachedSource::new(&sources, options, |state| state.key(&inputs).described_as("texture"));
    let cached = entry_now()?;
    if cached.fingerprint.unsettled_for.is_zero() {
        return Some(cached);
    }
    std::thread::sleep(cached.fingerprint.unsettled_for);
    entry_now()
}

/// Builds an image's pyramid into the cache, and opens the result. Returns `None` if the cache's folder cannot be
/// written. The image must have been opened after `cached` recorded the state of its file, so that any change in
/// between is detected.
fn build_into_cache(
    cached: &CachedSource,
    image: &OpenedImage,
    layout: &Layout,
    progress: &Progress,
) -> Result<Option<Texture>> {
    let warn = |cause: &dyn std::fmt::Display| log::warn!("the texture is not kept in the cache: {cause}");
    match cached.insert(|file| write_entry(image, file, progress)) {
        Ok(entry) => {
            if let Some(cause) = &entry.not_kept {
                warn(cause);
            }
            open_entry(cached, entry, layout).map(Some)
        }
        Err(NotStored::Folder(cause)) => {
            warn(&cause);
            Ok(None)
        }
        Err(NotStored::Source(error)) => Err(error),
    }
}

fn write_entry(opened: &OpenedImage, file: &Path, progress: &Progress) -> Result<Details> {
    let (header, pyramid) = spool_image(&opened.image, false, ScratchSpace(Some(folder_of(file))), progress)?;
    replace_file(file, |writer| copy_all(&pyramid, writer, progress))?;
    let corners = header.corners.map(|corner| corner.to_array().map(f64::to_bits));
    Ok(Details { size: header.size, corners, pages: header.pages, root: pyramid.root, notes: opened.notes.clone() })
}

fn open_entry(cached: &CachedSource, entry: Entry, layout: &Layout) -> Result<Texture> {
    let layout = layout.clone();
    let (file, Details { size, corners, pages, root, notes }) = cached.open(entry, move |sources, options, file| {
        let image = DrapedImage::open(&sources[0].absolute(), &layout, ScratchSpace(Some(folder_of(file))), options)?;
        write_entry(&image, file, &options.progress)
    })?;
    let corners = corners.map(|corner| corner.map(f64::from_bits).into());
    Texture::of_pyramid(ImageHeader { size, corners, pages, has_raw_pages: false }, root, file, notes)
}
