//! Reads Digital Terrain Elevation Data (DTED), levels 0 to 2, as specified by MIL-PRF-89020B.
//!
//! A file has three header records, and then a checksummed record for each column, starting in the south-west. DTED
//! calls the area of one file a cell. A partial cell omits the columns that have no data.

use super::Probe;
use crate::Result;
use crate::dem::binary::{SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::crs::Crs;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::{Bytes, Input};
use crate::dem::georeference::GeoTransform;
use crate::dem::memory;

const LABEL_BYTES: usize = 80;
/// The total size of the three header records: user header label, data set identification and accuracy description.
const HEADER_BYTES: usize = LABEL_BYTES + 648 + 2700;
/// The offset of the header field that says what percentage of the cell has data. The value 00 means all of it.
const PARTIAL_CELL_INDICATOR: usize = LABEL_BYTES + 289;
/// The bytes before the heights in a column's record: a sentinel and three counts. A checksum follows the heights.
const COLUMN_PREFIX: usize = 8;
const COLUMN_SUFFIX: usize = 4;
const COLUMN_SENTINEL: u8 = 0xaa;
const VOID: f32 = -32767.0;

/// Returns the offset of the user header label, or `None` if the file is not DTED. Tape labels may precede the header.
fn start(head: &[u8]) -> Option<usize> {
    let tape_labels =
        head.chunks(LABEL_BYTES).take_while(|it| it.starts_with(b"VOL") || it.starts_with(b"HDR")).count();
    head.get(tape_labels * LABEL_BYTES..)?.starts_with(b"UHL").then_some(tape_labels * LABEL_BYTES)
}

pub(super) fn matches(probe: &Probe) -> bool {
    start(probe.head).is_some()
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let (bytes, start) = (input.bytes()?, start(&input.head()?).unwrap_or(0));
    let head = bytes.slice(start as u64, HEADER_BYTES, "the header")?;
    let digits = |offset: usize, count: usize| {
        let number =
            str::from_utf8(&head[offset..offset + count]).ok().and_then(|text| text.trim().parse::<u32>().ok());
        number.ok_or_else(|| input.error(format!("damaged: the header has no number at byte {}", start + offset)))
    };
    // An angle is written as DDDMMSS, followed by the letter of its hemisphere.
    let degrees = |offset: usize| -> Result<f64> {
        let seconds = 3600 * digits(offset, 3)? + 60 * digits(offset + 3, 2)? + digits(offset + 5, 2)?;
        Ok(f64::from(seconds) / if b"WSws".contains(&head[offset + 7]) { -3600.0 } else { 3600.0 })
    };
    let mut header = Header::new(input, [digits(47, 4)?.into(), digits(51, 4)?.into()], SampleType::I16)?;
    let step = [digits(20, 4)?, digits(24, 4)?].map(|tenths_of_seconds| f64::from(tenths_of_seconds) / 36_000.0);
    header.transform = Some(GeoTransform::axis_aligned([degrees(4)?, degrees(12)?], step));
    header.crs = Some(Crs::geographic(if &head[LABEL_BYTES + 144..][..5] == b"WGS72" { 4322 } else { 4326 }));
    (header.nodata, header.z_unit) = (Some(VOID.into()), Some(1.0));

    let (size, first) = (header.size.map(|side| side as usize), start + HEADER_BYTES);
    let record_bytes = COLUMN_PREFIX + 2 * size[1] + COLUMN_SUFFIX;
    let records = ((bytes.len() as usize - first) / record_bytes).min(size[0]);
    let column_of = |record: usize| -> Result<usize> {
        let prefix = bytes.slice((first + record * record_bytes) as u64, COLUMN_PREFIX, "a column")?;
        Ok(u16::from_be_bytes(field(&prefix, 4)).into())
    };
    let columns: Vec<_> =
        if records == size[0] { (0..records).collect() } else { (0..records).map(column_of).collect::<Result<_>>()? };
    // Unless the header declares partial coverage, a file that lacks only its last columns looks the same as a
    // truncated file, and is refused.
    let is_declared_partial = digits(PARTIAL_CELL_INDICATOR, 2).is_ok_and(|percent| percent > 0);
    let is_partial = (bytes.len() as usize - first).is_multiple_of(record_bytes)
        && columns.is_sorted_by(|a, b| a < b)
        && columns.last().is_some_and(|last| *last < size[0] && (is_declared_partial || *last >= records));
    if !is_partial {
        let what = format_args!("it breaks off in column {}; {} columns", records + 1, size[0]);
        bytes.require((first + size[0] * record_bytes) as u64, what)?;
    } else if records < size[0] {
        context.note(format!("this is a partial cell: {} of its {} columns are holes", size[0] - records, size[0]));
    }
    memory::require_grid(&input.path, header.size, size_of::<f32>() as u64)?;
    Ok(Dataset::new(header, move |_, _| read_columns(&bytes, first, &columns, size).map(Values::InMemory)))
}

/// Reads the column records, which start at the byte offset `first`, into a row-major grid. `columns` holds the column
/// index of each record.
fn read_columns(bytes: &Bytes, first: usize, columns: &[usize], [width, height]: [usize; 2]) -> Result<Vec<f32>> {
    let record_bytes = COLUMN_PREFIX + 2 * height + COLUMN_SUFFIX;
    let (mut values, mut raw) = (vec![f32::NAN; width * height], vec![0; record_bytes]);
    for (record, &x) in columns.iter().enumerate() {
        let offset = first + record * record_bytes;
        bytes.read_at(offset as u64, &mut raw)?;
        let (content, checksum) =
            (&raw[..record_bytes - COLUMN_SUFFIX], u32::from_be_bytes(field(&raw, record_bytes - COLUMN_SUFFIX)));
        // Some producers leave the checksum at 0, or fill it with a value too large to be a sum. It is then ignored.
        let has_checksum = (1..=255 * record_bytes as u32).contains(&checksum);
        let sum = || content.iter().map(|byte| u32::from(*byte)).sum::<u32>();
        if raw[0] != COLUMN_SENTINEL || (has_checksum && sum() != checksum) {
            return Err(bytes.error(format!("damaged: column {} fails its check, at byte {offset}", x + 1)));
        }
        for (value, raw) in values[x..].iter_mut().step_by(width).zip(content[COLUMN_PREFIX..].as_chunks().0) {
            *value = height_of(*raw);
        }
    }
    Ok(values)
}

/// Decodes a height that is stored as sign and magnitude. Some producers wrote two's complement instead, which is
/// detected because it decodes to a depth that no sea has.
fn height_of(raw: [u8; 2]) -> f32 {
    let complement = i16::from_be_bytes(raw);
    let signed = f32::from(if complement < 0 { -(complement & i16::MAX) } else { complement });
    if signed < -16_000.0 && signed != VOID { complement.into() } else { signed }
}
