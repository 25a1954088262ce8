//! The headerless height maps of terrain editors: `.r16`, `.r32`, `.r8` and `.raw`. They are little-endian, and their
//! first row is the northern one.

use super::Probe;
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::{Bytes, Input};

pub(super) fn matches(probe: &Probe) -> bool {
    matches!(probe.input.extension(), "r8" | "r16" | "r32" | "raw")
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes_with_progress(&context.options.progress)?;
    // Twice a square number is never a square, so a 16-bit file cannot be mistaken for an 8-bit or 32-bit one. Those
    // two could be mistaken for each other.
    let sample_type = if input.extension() == "r32" {
        SampleType::F32
    } else if input.extension() == "r8" {
        SampleType::U8
    } else {
        SampleType::U16
    };
    let fits = |[width, height]: &[u64; 2]| width.checked_mul(height * sample_type.bytes() as u64) == Some(bytes.len());
    let square = [(bytes.len() / sample_type.bytes() as u64).isqrt(); 2];
    let size = sizes_in(&input.name).find(fits).or(Some(square).filter(fits)).ok_or_else(|| {
        input.error(format!(
            "truncated, or not square: its {} bytes are no square of {}-bit values; name the file for its type \
             (.r8, .r16, .r32) and, if it is not square, for its size, as in hill_1025x513.r16",
            bytes.len(),
            8 * sample_type.bytes()
        ))
    })?;
    let header = Header::new(input, size, sample_type)?;
    let endian = if sample_type == SampleType::U16 && is_big_endian(&bytes)? { Endian::Big } else { Endian::Little };
    if endian == Endian::Big {
        context.note("the values are noise when read as little-endian, so they are taken as big-endian");
    }
    let array = ArrayLayout::packed(sample_type, endian, header.size[0]);
    Dataset::from_array(header, array, bytes)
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
    // 8-bit values scaled to 16 bits have 0 in every low byte, and look smoother in the wrong byte order.
    let has_low_bytes = middle.iter().step_by(2).any(|byte| *byte != 0);
    Ok(has_low_bytes && middle.len() >= 512 && 8 * roughness(u16::from_be_bytes) < roughness(u16::from_le_bytes))
}
