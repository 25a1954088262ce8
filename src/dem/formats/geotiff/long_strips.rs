//! Reads a TIFF whose strips are too large to decode in memory, as when the whole image is a single strip.
//!
//! The strips are decoded row by row into a temporary file. A single uncompressed strip is read in place.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::Arc;

use super::blocks::{DEFLATE, LZW, OLD_DEFLATE, Span, ZSTD};
use super::{Tiff, fast_path, ranges};
use crate::dem::binary::{ArrayLayout, Endian};
use crate::dem::files::Bytes;
use crate::dem::{Raster, Window};
use crate::{Error, Progress, Result};

pub(super) fn raster(tiff: &Arc<Tiff>, base: f64, progress: &Progress) -> Result<Box<dyn Raster>> {
    let [width, height] = tiff.header.size;
    let array = ArrayLayout::packed(tiff.header.sample_type, Endian::NATIVE, width);
    if let Some(start) = tiff.start_of_plain_array() {
        let in_place = ArrayLayout { start, endian: tiff.sample_endian, ..array }.raster(tiff.bytes.clone(), base);
        return Ok(ranges::fetching(tiff, in_place));
    }
    if let Some(mirror) = tiff.bytes.mirror() {
        mirror.plan(ranges::of_window(tiff, Window::whole(tiff.header.size)));
    }
    let (mut row, mut scratch, strip_rows) = (vec![0; tiff.blocks.row_bytes as usize], Vec::new(), tiff.blocks.size[1]);
    let decoded = Bytes::spool(tiff.bytes.path(), |write| {
        for (&Span { offset, length }, first) in tiff.blocks.spans.iter().zip((0..height).step_by(strip_rows as usize))
        {
            let mut stream = decoder(tiff, offset, length).map_err(|cause| Error::io(tiff.bytes.path(), cause))?;
            for y in first..height.min(first + strip_rows) {
                stream
                    .read_exact(&mut row)
                    .map_err(|cause| tiff.bytes.error(format!("damaged in row {}: {cause}", y + 1)))?;
                fast_path::decode_row(tiff, &mut row, &mut scratch)?;
                write(&row)?;
                progress.report("Reading", y.into(), height.into());
            }
        }
        Ok(())
    })?;
    Ok(array.raster(decoded, base))
}

fn decoder(tiff: &Tiff, offset: u64, length: u64) -> io::Result<Box<dyn Read>> {
    let mut reader = tiff.bytes.reader();
    reader.seek(SeekFrom::Start(offset))?;
    let compressed = reader.take(length);
    Ok(match tiff.ifd().compression() {
        DEFLATE | OLD_DEFLATE => Box::new(flate2::bufread::ZlibDecoder::new(compressed)),
        ZSTD => Box::new(zstd::Decoder::with_buffer(compressed)?),
        LZW => Box::new(Lzw {
            compressed,
            decoder: weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
        }),
        _ => Box::new(compressed),
    })
}

/// Adapts the LZW decoder to [`Read`].
struct Lzw<R> {
    compressed: R,
    decoder: weezl::decode::Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        loop {
            let result = self.decoder.decode_bytes(self.compressed.fill_buf()?, target);
            self.compressed.consume(result.consumed_in);
            result.status.map_err(io::Error::other)?;
            if result.consumed_out > 0 || result.consumed_in == 0 {
                return Ok(result.consumed_out);
            }
        }
    }
}
