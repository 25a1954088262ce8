//! Writes PNG, JPEG and OpenEXR files from bands of rows, of which only one is in memory at a time. A file appears only
//! if all of its rows have arrived.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::path::Path;

use exr::block::writer::ChunksWriter;
use exr::meta::attribute::{ChannelDescription, LineOrder, SampleType};
use exr::meta::header::Header;
use hqterrain::program::write_seekable;
use hqterrain::write_atomically;
use image::codecs::jpeg::JpegEncoder;
use image::{GenericImageView, Rgb};

use crate::common::CliResult;

/// The cause of failure if the bands end before the picture does.
pub const INCOMPLETE: &str = "the picture was not finished";
const JPEG_QUALITY: u8 = 92;

#[derive(Clone, Copy)]
pub enum PictureFormat {
    Png,
    Jpeg,
}

impl PictureFormat {
    /// Returns the format that a file's extension names.
    pub fn of(file: &Path) -> Option<Self> {
        match file.extension()?.to_ascii_lowercase().to_str()? {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            _ => None,
        }
    }

    /// Writes a picture of `size` pixels. Each band holds whole rows of sRGB and alpha, and the number of rows in each
    /// band but the last must be a multiple of 8.
    pub fn write(self, file: &Path, size: [u32; 2], bands: impl Iterator<Item = Vec<u8>>) -> CliResult {
        Ok(write_atomically(file, |writer| match self {
            Self::Png => encode_png(writer, size, bands),
            Self::Jpeg => encode_jpeg(writer, size, bands),
        })?)
    }
}

fn encode_png(
    writer: &mut dyn Write,
    [width, height]: [u32; 2],
    bands: impl Iterator<Item = Vec<u8>>,
) -> io::Result<()> {
    let mut encoder = png::Encoder::new(writer, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut file = encoder.write_header()?;
    let (mut rows, mut missing) = (file.stream_writer_with_size(1 << 20)?, 4 * u64::from(width) * u64::from(height));
    for band in bands {
        rows.write_all(&band)?;
        missing -= band.len() as u64;
    }
    if missing > 0 {
        return Err(io::Error::other(INCOMPLETE));
    }
    rows.finish()?;
    Ok(file.finish()?)
}

/// Returns a pixel's colour over white, for a format that has no alpha.
pub fn over_white([red, green, blue, alpha]: [u8; 4]) -> [u8; 3] {
    [red, green, blue].map(|channel| 255 - (u16::from(255 - channel) * u16::from(alpha) / 255) as u8)
}

/// A picture that holds only the band that is being read. The JPEG encoder reads blocks of 8 rows from the top down.
struct BandedPicture<I> {
    size: [u32; 2],
    bands: RefCell<I>,
    /// The index of the current band's first pixel in the whole picture, and the band's bytes.
    band: RefCell<(usize, Vec<u8>)>,
    has_run_out: Cell<bool>,
}

impl<I: Iterator<Item = Vec<u8>>> GenericImageView for BandedPicture<I> {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        self.size.into()
    }

    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let (at, (first, band)) = (y as usize * self.size[0] as usize + x as usize, &mut *self.band.borrow_mut());
        if at >= *first + band.len() / 4 && !self.has_run_out.get() {
            *first += std::mem::take(band).len() / 4;
            *band = self.bands.borrow_mut().next().unwrap_or_default();
            self.has_run_out.set(band.is_empty());
        }
        Rgb(band.as_chunks().0.get(at - *first).map_or([0; 3], |pixel| over_white(*pixel)))
    }
}

fn encode_jpeg(writer: &mut dyn Write, size: [u32; 2], bands: impl Iterator<Item = Vec<u8>>) -> io::Result<()> {
    let picture = BandedPicture { size, bands: bands.into(), band: Default::default(), has_run_out: false.into() };
    JpegEncoder::new_with_quality(writer, JPEG_QUALITY).encode_image(&picture).map_err(io::Error::other)?;
    if picture.has_run_out.get() { Err(io::Error::other(INCOMPLETE)) } else { Ok(()) }
}

/// Writes distances as the channel `Z` of an OpenEXR image of `size` pixels. Each band holds whole rows.
pub fn write_distances(file: &Path, size: [u32; 2], bands: impl Iterator<Item = Vec<f32>>) -> CliResult {
    let [width, height] = size.map(|side| side as usize);
    let channels = [ChannelDescription::new("Z", SampleType::F32, true)].into_iter().collect();
    let mut header = Header::new("distances".into(), (width, height), channels).with_encoding(
        exr::compression::Compression::ZIP16,
        exr::meta::BlockDescription::ScanLines,
        LineOrder::Increasing,
    );
    // A file with one unnamed layer is the plain kind that every reader opens.
    header.own_attributes.layer_name = None;
    let (mut distances, mut is_complete) = (bands.flatten(), true);
    Ok(write_seekable(file, |writer| {
        let written = exr::block::write(writer, [header].into_iter().collect(), true, |meta, chunks| {
            let mut blocks = meta.collect_ordered_block_data(|block| {
                let count = block.pixel_size.area();
                let mut bytes: Vec<u8> = distances.by_ref().take(count).flat_map(f32::to_ne_bytes).collect();
                is_complete &= bytes.len() == 4 * count;
                bytes.resize(4 * count, 0);
                bytes
            });
            let mut compressor = chunks.sequential_blocks_compressor(&meta);
            blocks.try_for_each(|(index, block)| compressor.compress_block(index, block))
        });
        written.map_err(io::Error::other)?;
        if is_complete { Ok(()) } else { Err(io::Error::other(INCOMPLETE)) }
    })?)
}
