//! Reads Golden Software's Surfer grids: text (`DSAA`), version 6 (`DSBB`) and version 7 (`DSRB`). The first row is the
//! southern one, and the coordinates are those of the samples, not of the edges of cells.

use super::{Probe, number_list};
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::{Input, text};
use crate::dem::georeference::GeoTransform;

/// Surfer's nodata value.
const BLANK: f64 = 1.70141e38;

pub(super) fn matches(probe: &Probe) -> bool {
    probe.text.trim_start().starts_with("DSAA") || probe.head.starts_with(b"DSBB") || probe.head.starts_with(b"DSRB")
}

pub(super) fn open(input: &Input, _: &ReadContext) -> Result<Dataset> {
    match input.head()? {
        head if head.starts_with(b"DSBB") => open_version_6(input),
        head if head.starts_with(b"DSRB") => open_version_7(input),
        head => open_text(input, &text::decode(&head)),
    }
}

fn header(
    input: &Input,
    size: [u64; 2],
    sample_type: SampleType,
    [west, east, south, north]: [f64; 4],
) -> Result<Header> {
    let header = Header::new(input, size, sample_type)?;
    let step = |span: f64, samples: u64| if samples > 1 { span / (samples - 1) as f64 } else { 1.0 };
    let transform =
        GeoTransform::axis_aligned([west, south], [step(east - west, size[0]), step(north - south, size[1])]);
    Ok(Header { transform: Some(transform), nodata: Some(BLANK), ..header })
}

fn open_text(input: &Input, head: &str) -> Result<Dataset> {
    const HEADER_LINES: usize = 5;
    let words = text::lines(head).take(HEADER_LINES).skip(1).flat_map(str::split_whitespace);
    let numbers = words.map(|word| text::number(word.trim_end_matches(','))).collect::<Option<Vec<_>>>();
    let Some(&[columns, rows, west, east, south, north, _, _]) = numbers.as_deref() else {
        return Err(
            input.error("the header is truncated or damaged: DSAA must be followed by four lines of two numbers")
        );
    };
    let header = header(input, [columns as u64, rows as u64], SampleType::F64, [west, east, south, north])?;
    Ok(number_list::dataset(input, header, HEADER_LINES))
}

fn open_version_6(input: &Input) -> Result<Dataset> {
    const HEADER_BYTES: usize = 56;
    let bytes = input.bytes()?;
    let head = bytes.slice(0, HEADER_BYTES, "the header")?;
    let size = [4, 6].map(|at| u16::from_le_bytes(field(&head, at)).into());
    let header = header(input, size, SampleType::F32, [8, 16, 24, 32].map(|at| f64::from_le_bytes(field(&head, at))))?;
    let packed = ArrayLayout::packed(SampleType::F32, Endian::Little, header.size[0]);
    Dataset::from_array(header, ArrayLayout { start: HEADER_BYTES as u64, ..packed }, bytes)
}

/// Opens a version 7 file, which is a sequence of sections that each start with a tag and a length.
fn open_version_7(input: &Input) -> Result<Dataset> {
    const MAX_SECTIONS: usize = 64;
    let (bytes, mut offset, mut header) = (input.bytes()?, 0, None);
    for _ in 0..MAX_SECTIONS {
        let section = bytes.slice(offset, 8, "a section's tag")?;
        offset += 8;
        match (&section[..4], &header) {
            (b"GRID", _) => {
                let grid = bytes.slice(offset, 72, "the GRID section")?;
                let size = [4, 0].map(|at| u32::from_le_bytes(field(&grid, at)).into());
                // Bytes 40 to 63 are skipped. They hold the range of heights, and a rotation that Surfer does not use.
                let [x, y, dx, dy, blank] = [8, 16, 24, 32, 64].map(|at| f64::from_le_bytes(field(&grid, at)));
                let transform = Some(GeoTransform::axis_aligned([x, y], [dx, dy]));
                header = Some(Header { transform, nodata: Some(blank), ..Header::new(input, size, SampleType::F64)? });
            }
            (b"DATA", Some(header)) => {
                let packed = ArrayLayout::packed(SampleType::F64, Endian::Little, header.size[0]);
                return Dataset::from_array(header.clone(), ArrayLayout { start: offset, ..packed }, bytes);
            }
            _ => {}
        }
        offset += u64::from(u32::from_le_bytes(field(&section, 4)));
    }
    Err(input.error("damaged: it has no GRID section followed by a DATA section"))
}
