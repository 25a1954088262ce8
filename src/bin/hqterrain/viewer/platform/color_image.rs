//! Recognises colour images from their headers, so that the viewer can take a dropped photo for a texture and not for
//! heights.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hqterrain::program::SourceBytes;
use image::{ImageDecoder, ImageFormat, ImageReader};
use tiff_reader::source::TiffSource;
use tiff_reader::{TiffError, TiffFile};

use crate::common::CliResult;
use crate::viewer::link::is_url;

/// The lowest value of TIFF's photometric interpretation that means colour. It and the higher values stand for RGB, a
/// palette, CMYK and the like.
const FIRST_WITH_COLOR: u16 = 2;
/// The number of bytes in the first read of a file, which is enough for most headers.
const HEAD_BYTES: usize = 64 << 10;
/// The most bytes that are read to find the end of an image's header, if the first read was too short.
const MAX_HEADER_BYTES: usize = 16 << 20;

/// Returns, for each file or URL, whether it is a colour image. This blocks, and fails if a server does not answer.
pub fn are_color_images(files: &[PathBuf]) -> CliResult<Vec<bool>> {
    let classify = |file: &PathBuf| match has_colors(file) {
        Err(error) if is_url(file) => Err(error.into()),
        // A folder or a built-in terrain cannot be read as one file, and is not an image. Any real fault is reported
        // later, when the terrain is opened.
        answer => Ok(answer.unwrap_or(false)),
    };
    files.iter().map(classify).collect()
}

fn has_colors(file: &Path) -> hqterrain::Result<bool> {
    let bytes = SourceBytes::open(file)?;
    let head = bytes.read(0, HEAD_BYTES)?;
    if head.starts_with(b"II") || head.starts_with(b"MM") {
        return Ok(tiff_has_colors(Tiff { bytes, head }).unwrap_or(false));
    }
    // A TGA file has no signature, so it is recognised by its extension. An EXR file never counts as a colour image,
    // because it holds heights far more often than a photo.
    let format = image::guess_format(&head).or(ImageFormat::from_path(file)).ok();
    let Some(format) = format.filter(|format| *format != ImageFormat::OpenExr) else { return Ok(false) };
    let picture_has_colors = |header: Vec<u8>| {
        let decoder = ImageReader::with_format(Cursor::new(header), format).into_decoder();
        decoder.map(|decoder| decoder.color_type().has_color())
    };
    match picture_has_colors(head) {
        Ok(has_colors) => Ok(has_colors),
        Err(_) => Ok(picture_has_colors(bytes.read(0, MAX_HEADER_BYTES)?).unwrap_or(false)),
    }
}

fn tiff_has_colors(file: Tiff) -> Option<bool> {
    let tiff = TiffFile::from_source(Arc::new(file)).ok()?;
    let image = tiff.ifd(0).ok()?;
    Some(image.photometric_interpretation()? >= FIRST_WITH_COLOR || image.samples_per_pixel() >= 3)
}

/// A TIFF file that is read on demand, because its tags may be anywhere in it. `head` caches the file's first bytes, so
/// that the many small reads in that range do not each need a request to a server.
struct Tiff {
    bytes: SourceBytes,
    head: Vec<u8>,
}

impl TiffSource for Tiff {
    fn len(&self) -> u64 {
        self.bytes.length().unwrap_or(u64::MAX)
    }

    fn read_exact_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, TiffError> {
        let in_head = usize::try_from(offset).ok().and_then(|start| self.head.get(start..)?.get(..length));
        let bytes = in_head.map(<[u8]>::to_vec).or_else(|| self.bytes.read(offset, length).ok());
        let cut_short = || TiffError::Io(io::ErrorKind::UnexpectedEof.into(), String::new());
        bytes.filter(|bytes| bytes.len() == length).ok_or_else(cut_short)
    }
}
