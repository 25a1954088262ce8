//! Keeps the mip pyramid of a large image in the cache, and opens it from there.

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

/// Returns the cache entry for an image that is draped over the terrain with `layout`, or `None` if the image cannot be
/// cached. If the image's file is so new that a further change might leave its timestamps the same, this function first
/// waits until that is no longer so.
pub(super) fn entry_for(path: &Path, layout: &Layout, options: &OpenOptions) -> Option<CachedSource> {
    // A relative path could be mistaken for the name of a built-in terrain.
    let sources = [Location::Path(std::path::absolute(path).ok()?)];
    let Layout { width, height, georeference, part_of_source, .. } = layout;
    // `Debug` prints a float with enough digits to distinguish it from every other.
    let inputs = ("texture", width, height, options.bands, format!("{georeference:?} {part_of_source:?}"));
    let entry_now = || CachedSource::new(&sources, options, |state| state.key(&inputs).described_as("texture"));
    let cached = entry_now()?;
    if cached.fingerprint.unsettled_for.is_zero() {
        return Some(cached);
    }
    std::thread::sleep(cached.fingerprint.unsettled_for);
    entry_now()
}

/// Opens the texture, if it is in the cache.
pub(super) fn find(cached: &CachedSource, layout: &Layout) -> Option<Texture> {
    open(cached, cached.find()?, layout).ok()
}

/// Builds an image into the cache, and opens the result. The image must have been opened after `cached` was created.
/// Returns `None` if the cache's folder cannot be written.
pub(super) fn build(
    cached: &CachedSource,
    image: &OpenedImage,
    layout: &Layout,
    progress: &Progress,
) -> Result<Option<Texture>> {
    let warn = |cause: &dyn std::fmt::Display| log::warn!("the texture is not kept in the cache: {cause}");
    match cached.insert(|file| write(image, file, progress)) {
        Ok(entry) => {
            if let Some(cause) = &entry.not_kept {
                warn(cause);
            }
            open(cached, entry, layout).map(Some)
        }
        Err(NotStored::Folder(cause)) => {
            warn(&cause);
            Ok(None)
        }
        Err(NotStored::Source(error)) => Err(error),
    }
}

fn write(opened: &OpenedImage, file: &Path, progress: &Progress) -> Result<Details> {
    let (header, pyramid) = spool_image(&opened.image, false, ScratchSpace(Some(folder_of(file))), progress)?;
    replace_file(file, |writer| copy_all(&pyramid, writer, progress))?;
    let corners = header.corners.map(|corner| corner.to_array().map(f64::to_bits));
    Ok(Details { size: header.size, corners, pages: header.pages, root: pyramid.root, notes: opened.notes.clone() })
}

fn open(cached: &CachedSource, entry: Entry, layout: &Layout) -> Result<Texture> {
    let layout = layout.clone();
    let (file, Details { size, corners, pages, root, notes }) = cached.open(entry, move |sources, options, file| {
        let image = DrapedImage::open(&sources[0].absolute(), &layout, ScratchSpace(Some(folder_of(file))), options)?;
        write(&image, file, &options.progress)
    })?;
    let corners = corners.map(|corner| corner.map(f64::from_bits).into());
    Texture::of_pyramid(ImageHeader { size, corners, pages, has_raw_pages: false }, root, file, notes)
}
