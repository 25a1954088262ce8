//! The usual elevation TIFF: one band of whole bytes, under a general-purpose compression.
//!
//! The TIFF decoder reads these too, but is slower over ZSTD and over the usual predictors.

use std::io;

use rayon::prelude::*;
use tiff_reader::{ByteOrder, Ifd, RasterLayout, filters};

use super::blocks::{DEFLATE, LZW, OLD_DEFLATE, UNCOMPRESSED, ZSTD, is_sparse};
use super::{Tiff, damaged};
use crate::Result;
use crate::dem::Window;
use crate::dem::binary::Endian;

const HORIZONTAL_PREDICTOR: u16 = 2;
const FLOAT_PREDICTOR: u16 = 3;

pub(super) fn applies(ifd: &Ifd, layout: &RasterLayout) -> bool {
    matches!(ifd.compression(), UNCOMPRESSED | LZW | DEFLATE | OLD_DEFLATE | ZSTD)
        && (layout.samples_per_pixel, ifd.fill_order()) == (1, 1)
        && !layout.is_bit_packed()
}

/// Undoes the predictor and the byte order of one row.
pub(super) fn restore(tiff: &Tiff, row: &mut [u8], scratch: &mut Vec<u8>) -> Result<()> {
    let RasterLayout { bits_per_sample, predictor, .. } = tiff.layout;
    match (predictor, bits_per_sample, tiff.file.byte_order()) {
        (HORIZONTAL_PREDICTOR, 16, ByteOrder::LittleEndian) => sum_up_shorts(row),
        (FLOAT_PREDICTOR, 32, _) => sum_up_floats(row, scratch),
        (_, _, order) => filters::fix_endianness_and_predict(row, bits_per_sample, 1, order, predictor)
            .map_err(|cause| damaged(&tiff.bytes, cause))?,
    }
    Ok(())
}

/// Each value is its difference from the one before.
fn sum_up_shorts(row: &mut [u8]) {
    let mut sum = 0u16;
    for sample in row.as_chunks_mut().0 {
        sum = sum.wrapping_add(u16::from_le_bytes(*sample));
        *sample = sum.to_ne_bytes();
    }
}

/// Each byte is its difference from the one before, and the row has all the highest bytes first.
fn sum_up_floats(row: &mut [u8], scratch: &mut Vec<u8>) {
    let mut sum = 0u8;
    scratch.clear();
    scratch.extend(row.iter().map(move |difference| {
        sum = sum.wrapping_add(*difference);
        sum
    }));
    let samples = row.as_chunks_mut::<4>().0;
    let [a, b, c, d] = [0, 1, 2, 3].map(|plane| &scratch[plane * samples.len()..][..samples.len()]);
    for (sample, ((a, b), (c, d))) in samples.iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d))) {
        *sample = u32::from_be_bytes([*a, *b, *c, *d]).to_ne_bytes();
    }
}

/// The values of a window of whole blocks, less `base`. A block that the file leaves out is 0.
pub(super) fn read(tiff: &Tiff, window: Window, base: f64) -> Result<Vec<f32>> {
    let (blocks, width) = (&tiff.blocks, window.width as usize);
    let mut values = vec![0.0; window.len()];
    let bands = values.par_chunks_mut(width * blocks.size[1] as usize).enumerate();
    bands.try_for_each_init(<(Option<_>, Vec<u8>)>::default, |(zstd, scratch), (index, values)| {
        let band =
            Window { y: window.y + index as u32 * blocks.size[1], height: (values.len() / width) as u32, ..window };
        for block in band.blocks(blocks.size) {
            let area = Window::of_block(block, blocks.size, tiff.header.size);
            let mut raw = unpack(tiff, blocks.index(block), area.height, zstd)?;
            for (target, row) in area.rows_in(band).zip(raw.chunks_exact_mut(blocks.row_bytes as usize)) {
                restore(tiff, row, scratch)?;
                tiff.header.sample.convert(Endian::NATIVE, row, tiff.header.sample.bytes(), base, &mut values[target]);
            }
        }
        Ok::<_, crate::Error>(())
    })?;
    Ok(values)
}

/// At least `rows` rows of a block.
fn unpack(tiff: &Tiff, index: usize, rows: u32, zstd: &mut Option<zstd::bulk::Decompressor>) -> Result<Vec<u8>> {
    let (span @ (offset, length), compression) = (tiff.blocks.spans[index], tiff.ifd().compression());
    let needed = tiff.blocks.row_bytes as usize * rows as usize;
    if is_sparse(span) {
        return Ok(vec![0; needed]);
    } else if compression == UNCOMPRESSED {
        return tiff.bytes.slice(offset, needed, "a block");
    }
    // Some writers fill the last strip up to the rows that a strip is said to have.
    let most_rows = if tiff.blocks.is_tiled {
        tiff.blocks.size[1]
    } else {
        tiff.ifd().rows_per_strip().min(2 * tiff.blocks.size[1])
    };
    let limit = tiff.blocks.row_bytes as usize * most_rows as usize;
    // No compression doubles its data, so a longer block is damaged, and its excess is not read.
    let packed = tiff.bytes.slice(offset, length.min(2 * limit as u64 + 4096) as usize, "a block")?;
    let raw = match compression {
        ZSTD => zstd.get_or_insert_default().decompress(&packed, limit),
        _ => filters::decompress(compression, &packed, index, None, limit).map_err(io::Error::other),
    };
    let cause = match raw {
        Ok(raw) if raw.len() >= needed => return Ok(raw),
        Ok(raw) => format!("it holds {} of {needed} bytes", raw.len()),
        Err(cause) => cause.to_string(),
    };
    Err(tiff.bytes.error(format!("damaged in the block at byte {offset}: {cause}")))
}
