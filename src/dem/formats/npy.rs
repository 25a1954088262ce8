//! NumPy's `.npy`: a Python dictionary that describes an array, and then its values. The first row is the northern one.

use super::Probe;
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::Input;
use crate::dem::files::text::excerpt;

const SIGNATURE: &[u8] = b"\x93NUMPY";

pub(super) fn matches(probe: &Probe) -> bool {
    probe.head.starts_with(SIGNATURE)
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes_with_progress(&context.options.progress)?;
    let prefix = bytes.slice(0, 12, "the header")?;
    let (offset, length) = match prefix[SIGNATURE.len()] {
        1 => (10, u16::from_le_bytes(field(&prefix, 8)).into()),
        2 | 3 => (12, u32::from_le_bytes(field(&prefix, 8))),
        version => return Err(input.error(format!("version {version} of NumPy's format is not read"))),
    };
    let dictionary = bytes.slice(offset, length as usize, "the header")?;
    let dictionary = String::from_utf8_lossy(&dictionary).replace('"', "'").replace(' ', "");
    let damaged = |key: &str| input.error(format!("damaged: its header has no valid `{key}`"));
    let after =
        |key: &str| dictionary.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or_else(|| damaged(key));

    let description = after("descr")?.split(',').next().unwrap_or("").trim_matches(['\'', '}']);
    let (endian, sample_type) = sample_type(description).ok_or_else(|| {
        input.error(format!("its values are of type `{}`, and not integers or floats", excerpt(description)))
    })?;
    let shape = after("shape")?.strip_prefix('(').and_then(|rest| Some(rest.split_once(')')?.0));
    let shape = shape.ok_or_else(|| damaged("shape"))?;
    let sides = shape.split(',').filter(|side| !side.is_empty()).map(|side| side.trim_end_matches('L').parse::<u64>());
    let mut sides = sides.collect::<Result<Vec<_>, _>>().map_err(|_| damaged("shape"))?;
    if sides.len() > 2 {
        sides.retain(|side| *side != 1);
    }
    let size = match sides[..] {
        [rows, 3] if rows > 16 => {
            return Err(input.error("an array of three columns is a list of points; save them as CSV"));
        }
        [rows, columns] => [columns, rows],
        _ => return Err(input.error(format!("its shape is ({}), and a grid has two dimensions", excerpt(shape)))),
    };
    let header = Header::new(input, size, sample_type)?;
    let is_transposed = after("fortran_order")?.starts_with("True");
    let packed = ArrayLayout::packed(sample_type, endian, header.size[usize::from(is_transposed)]);
    Dataset::from_array(header, ArrayLayout { start: offset + u64::from(length), is_transposed, ..packed }, bytes)
}

/// Reads a description such as `<f4`.
fn sample_type(description: &str) -> Option<(Endian, SampleType)> {
    let (order_and_kind, bytes) = description.split_at_checked(2)?;
    let sample_type = match order_and_kind.as_bytes()[1] {
        b'f' => SampleType::float(bytes.parse().ok()?),
        kind @ (b'i' | b'u') => SampleType::integer(bytes.parse().ok()?, kind == b'i'),
        _ => None,
    };
    Some((if description.starts_with('>') { Endian::Big } else { Endian::Little }, sample_type?))
}
