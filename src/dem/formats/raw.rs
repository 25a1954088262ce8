//! The headerless squares of terrain editors: little-endian `.r16`, `.r32`, `.r8` and `.raw`, from the north.

use super::Clues;
use crate::Result;
use crate::dem::binary::{Array, Endian, Sample};
use crate::dem::files::{Bytes, Input};
use crate::dem::grid::{Grid, Header, Reading};

pub(super) fn matches(clues: &Clues) -> bool {
    matches!(clues.input.extension(), "r8" | "r16" | "r32" | "raw")
}

pub(super) fn open(input: &Input, reading: &Reading) -> Result<Grid> {
    let bytes = input.bytes_with_progress(&reading.options.progress)?;
    // Twice a square is never a square, so 16 bits can't be taken for another size. 8 and 32 could.
    let sample = if input.extension() == "r32" {
        Sample::F32
    } else if input.extension() == "r8" {
        Sample::U8
    } else {
        Sample::U16
    };
    let fits = |[width, height]: &[u64; 2]| width.checked_mul(height * sample.bytes() as u64) == Some(bytes.len());
    let square = [(bytes.len() / sample.bytes() as u64).isqrt(); 2];
    let size = sizes_in(&input.name).find(fits).or(Some(square).filter(fits)).ok_or_else(|| {
        input.error(format!(
            "truncated, or not square: its {} bytes are no square of {}-bit values; name the file for its type \
             (.r8, .r16, .r32) and, if it is not square, for its size, as in hill_1025x513.r16",
            bytes.len(),
            8 * sample.bytes()
        ))
    })?;
    let header = Header::new(input, size, sample)?;
    let endian = if sample == Sample::U16 && is_big_endian(&bytes)? { Endian::Big } else { Endian::Little };
    if endian == Endian::Big {
        reading.note("the values are noise when read as little-endian, so they are taken as big-endian");
    }
    let array = Array::packed(sample, endian, header.size[0]);
    Grid::of_array(header, array, bytes)
}

/// Each `WIDTHxHEIGHT` in a name.
fn sizes_in(name: &str) -> impl Iterator<Item = [u64; 2]> {
    name.split(|letter: char| !letter.is_ascii_digit() && letter != 'x').filter_map(|word| {
        let (width, height) = word.trim_matches('x').split_once('x')?;
        Some([width.parse::<u32>().ok()?.into(), height.parse::<u32>().ok()?.into()])
    })
}

/// Whether the middle of the file is far smoother as big-endian, which Unity calls "Mac" byte order.
fn is_big_endian(bytes: &Bytes) -> Result<bool> {
    let middle = bytes.middle(1 << 18)?;
    let roughness = |value: fn([u8; 2]) -> u16| {
        middle.as_chunks().0.windows(2).map(|pair| u64::from(value(pair[0]).abs_diff(value(pair[1])))).sum::<u64>()
    };
    // Eight bits scaled up to sixteen leave every low byte 0, and are smoother the wrong way round.
    let has_low_bytes = middle.iter().step_by(2).any(|byte| *byte != 0);
    Ok(has_low_bytes && middle.len() >= 512 && 8 * roughness(u16::from_be_bytes) < roughness(u16::from_le_bytes))
}
