//! Decodes the usual kind of elevation TIFF quickly. Such a file has a single band whose samples are whole bytes, and a
//! general-purpose compression.
//!
//! `tiff_reader` can decode such files too, but it is slower with ZSTD and with the common predictors.

use std::io;

use rayon::prelude::*;
use tiff_reader::{ByteOrder, RasterLayout, filters};

use super::blocks::{Span, UNCOMPRESSED, ZSTD};
use super::{Tiff, damaged};
use crate::Result;
use crate::dem::Window;
use crate::dem::binary::Endian;

const HORIZONTAL_PREDICTOR: u16 = 2;
const FLOAT_PREDICTOR: u16 = 3;

/// Undoes the predictor of one decompressed row, and converts its samples to native byte order.
pub(super) fn decode_row(tiff: &Tiff, row: &mut [u8], scratch: &mut Vec<u8>) -> Result<()> {
    let RasterLayout { bits_per_sample, predictor, .. } = tiff.layout;
    match (predictor, bits_per_sample, tiff.file.byte_order()) {
        (HORIZONTAL_PREDICTOR, 16, ByteOrder::LittleEndian) => undo_horizontal_predictor(row),
        (_, 24, _) if tiff.sample_endian == Endian::NATIVE => {}
        (_, 24, _) => row.as_chunks_mut::<3>().0.iter_mut().for_each(|sample| sample.reverse()),
        (FLOAT_PREDICTOR, 32, _) => undo_float_predictor(row, scratch),
        (_, _, order) => filters::fix_endianness_and_predict(row, bits_per_sample, 1, order, predictor)
            .map_err(|cause| damaged(&tiff.bytes, cause))?,
    }
    Ok(())
}

/// Undoes the horizontal predictor, which stores each 16-bit little-endian sample as its difference from the previous
/// sample.
fn undo_horizontal_predictor(row: &mut [u8]) {
    let mut sum = 0u16;
    for sample in row.as_chunks_mut().0 {
        sum = sum.wrapping_add(u16::from_le_bytes(*sample));
        *sample = sum.to_ne_bytes();
    }
}

/// Undoes the floating-point predictor for a row of 32-bit floats. The predictor splits the row into four byte planes,
/// the most significant first, and stores each byte as its difference from the previous byte.
fn undo_float_predictor(row: &mut [u8], scratch: &mut Vec<u8>) {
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

/// Decodes a window that consists of whole blocks. `base` is subtracted from samples whose type is more precise than
/// `f32`. A sparse block reads as if it stored zeros.
pub(super) fn read(tiff: &Tiff, window: Window, base: f64) -> Result<Vec<f32>> {
    let (blocks, sample_type, width) = (&tiff.blocks, tiff.header.sample_type, window.width as usize);
    let mut values = vec![0.0; window.len()];
    let swaths = values.par_chunks_mut(width * blocks.size[1] as usize).enumerate();
    swaths.try_for_each_init(<(Option<_>, Vec<u8>)>::default, |(zstd, scratch), (index, values)| {
        let swath =
            Window { y: window.y + index as u32 * blocks.size[1], height: (values.len() / width) as u32, ..window };
        for block in swath.blocks(blocks.size) {
            let area = Window::of_block(block, blocks.size, tiff.header.size);
            let mut raw = decompress(tiff, blocks.index(block), area.height, zstd)?;
            for (target, row) in area.rows_in(swath).zip(raw.chunks_exact_mut(blocks.row_bytes as usize)) {
                decode_row(tiff, row, scratch)?;
                sample_type.convert(Endian::NATIVE, row, sample_type.bytes(), base, &mut values[target]);
            }
        }
        Ok::<_, crate::Error>(())
    })?;
    Ok(values)
}

/// Decompresses a block, and fails unless it holds at least `rows` rows.
fn decompress(tiff: &Tiff, index: usize, rows: u32, zstd: &mut Option<zstd::bulk::Decompressor>) -> Result<Vec<u8>> {
    let (span @ Span { offset, length }, compression) = (tiff.blocks.spans[index], tiff.ifd().compression());
    let needed = tiff.blocks.row_bytes as usize * rows as usize;
    if span.is_sparse() {
        return Ok(vec![0; needed]);
    } else if compression == UNCOMPRESSED {
        return tiff.bytes.slice(offset, needed, "a block");
    }
    // Some writers pad the last strip to the full RowsPerStrip.
    let max_rows = if tiff.blocks.is_tiled {
        tiff.blocks.size[1]
    } else {
        tiff.ifd().rows_per_strip().min(2 * tiff.blocks.size[1])
    };
    let limit = tiff.blocks.row_bytes as usize * max_rows as usize;
    // No compression doubles the size of its data. Read at most about twice the decoded size, in case the block's
    // stated length is damaged.
    let compressed = tiff.bytes.slice(offset, length.min(2 * limit as u64 + 4096) as usize, "a block")?;
    let raw = match compression {
        ZSTD => zstd.get_or_insert_default().decompress(&compressed, limit),
        _ => filters::decompress(compression, &compressed, index, None, limit).map_err(io::Error::other),
    };
    let cause = match raw {
        Ok(raw) if raw.len() >= needed => return Ok(raw),
        Ok(raw) => format!("it holds {} of {needed} bytes", raw.len()),
        Err(cause) => cause.to_string(),
    };
    Err(tiff.bytes.error(format!("damaged in the block at byte {offset}: {cause}")))
}
