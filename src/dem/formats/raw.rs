//! Reads the headerless height maps that terrain editors export: `.r16`, `.r32`, `.r8` and `.raw`.
//!
//! The first row is the northern one. The grid is square unless the file's name states its size. Values are
//! little-endian, except that the byte order and the sign of 16-bit values are guessed from the data.

use super::Probe;
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::text::is_among;
use crate::dem::files::{Bytes, Input};

pub(super) fn matches(probe: &Probe) -> bool {
    matches!(probe.input.extension(), "r8" | "r16" | "r32" | "raw")
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes_with_progress(&context.options.progress)?;
    // Take the sample type from the extension, because the file's length cannot distinguish a square 8-bit grid from a
    // square 32-bit grid. The length does distinguish both from a square 16-bit grid, because twice a square number is
    // never a square.
    let sample_type = match input.extension() {
        "r32" => SampleType::F32,
        "r8" => SampleType::U8,
        _ => SampleType::U16,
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
    let mut header = Header::new(input, size, sample_type)?;
    let endian = if sample_type == SampleType::U16 && is_big_endian(&bytes)? { Endian::Big } else { Endian::Little };
    if endian == Endian::Big {
        context.note("the values are noise when read as little-endian, so they are taken as big-endian");
    }
    let is_named = |list: &str| input.stem().split(|it: char| !it.is_alphanumeric()).any(|word| is_among(word, list));
    if sample_type == SampleType::U16 && !is_named("u16 uint16 unsigned") {
        if is_named("i16 s16 int16 signed") {
            context.note("by the file's name, its values are signed");
            header.sample_type = SampleType::I16;
        } else if looks_signed(&bytes, endian, size[0])? {
            context.note("the values look signed, and are taken so; a name like hill_u16.raw overrides that");
            header.sample_type = SampleType::I16;
        }
    }
    let array = ArrayLayout::packed(header.sample_type, endian, header.size[0]);
    Dataset::from_array(header, array, bytes)
}

/// Returns every size of the form `WIDTHxHEIGHT` in a file name.
fn sizes_in(name: &str) -> impl Iterator<Item = [u64; 2]> {
    name.split(|letter: char| !letter.is_ascii_digit() && letter != 'x').filter_map(|word| {
        let (width, height) = word.trim_matches('x').split_once('x')?;
        Some([width.parse::<u32>().ok()?.into(), height.parse::<u32>().ok()?.into()])
    })
}

/// Returns whether the 16-bit values in the middle of the file are far smoother when read as big-endian, which Unity
/// calls "Mac" byte order.
fn is_big_endian(bytes: &Bytes) -> Result<bool> {
    let middle = bytes.middle(1 << 18)?;
    let roughness = |value: fn([u8; 2]) -> u16| {
        // The subtraction wraps, so the difference is the same whether the values are signed or not.
        let change = |pair: &[[u8; 2]]| value(pair[0]).wrapping_sub(value(pair[1])).cast_signed().unsigned_abs();
        middle.as_chunks().0.windows(2).map(|pair| u64::from(change(pair))).sum::<u64>()
    };
    // 8-bit values that were scaled to 16 bits have 0 in every low byte, and would look smoother in the wrong byte
    // order.
    let has_low_bytes = middle.iter().step_by(2).any(|byte| *byte != 0);
    Ok(has_low_bytes && middle.len() >= 512 && 8 * roughness(u16::from_be_bytes) < roughness(u16::from_le_bytes))
}

/// Guesses whether a file of 16-bit values, with `width` in each row, is signed.
///
/// With the wrong sign, neighbouring heights jump by most of the 16-bit range. Signed values that are read as unsigned
/// jump where they cross 0, and unsigned values that are read as signed jump where they cross 32768.
pub(super) fn looks_signed(bytes: &Bytes, endian: Endian, width: u64) -> Result<bool> {
    const MAX_ROWS: u64 = 1024;
    const MIN_JUMP: f32 = 49_152.0;
    /// Values below this limit are plausible heights in metres, unlike those of a height map that uses all 16 bits.
    const MAX_METERS: f32 = 9_000.0;
    const MAX_DEPTH_METERS: f32 = 11_000.0;
    let rows = bytes.len() / 2 / width.max(1);
    let signed = |value: f32| if value >= 32_768.0 { value - 65_536.0 } else { value };
    let (mut unsigned_jumps, mut signed_jumps, mut above) = (0, 0, Vec::new());
    let (mut has_negative, mut has_void, mut are_meters, mut are_depths) = (false, false, true, true);
    for y in (0..rows).step_by(rows.div_ceil(MAX_ROWS).max(1) as usize) {
        let raw = bytes.slice(2 * width * y, 2 * width as usize, "a row")?;
        let mut row = vec![0.0; width as usize];
        SampleType::U16.convert(endian, &raw, 2, 0.0, &mut row);
        let is_void = |value: f32| value == 32_768.0 || value == 32_769.0;
        for (&a, &b) in row.iter().zip(row.iter().skip(1)).chain(row.iter().zip(&above)) {
            // A cliff from a border of zeros up to a high plateau is not evidence of a wrong sign.
            let is_rim = a.min(b) == 0.0 && a.max(b) < 65_280.0;
            unsigned_jumps += u64::from((a - b).abs() >= MIN_JUMP && !is_rim);
            signed_jumps += u64::from((signed(a) - signed(b)).abs() >= MIN_JUMP);
        }
        // The value 65535 does not count as negative, because it is more likely a fill value than -1.
        has_negative |= row.iter().any(|value| (32_770.0..65_535.0).contains(value));
        has_void |= row.iter().any(|value| is_void(*value));
        are_meters &= row.iter().all(|value| signed(*value).abs() < MAX_METERS || is_void(*value));
        are_depths &= row.iter().all(|value| (-MAX_DEPTH_METERS..0.0).contains(&signed(*value)));
        above = row;
    }
    Ok((has_negative && (are_depths || unsigned_jumps > 2 * signed_jumps))
        || (has_void && are_meters && above.iter().any(|it| *it < MAX_METERS)))
}
