//! Reads NumPy's `.npy` files, in which a Python dictionary describes the array that follows it. The first row is taken
//! as the northern one. An `.npz` file is a zip archive with one `.npy` file for each array.

use super::Probe;
use super::height_names::{self, Rank};
use crate::dem::binary::{ArrayLayout, Endian, SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::Input;
use crate::dem::files::text::excerpt;
use crate::{Error, Result};

const SIGNATURE: &[u8] = b"\x93NUMPY";

pub(super) fn matches(probe: &Probe) -> bool {
    probe.head.starts_with(SIGNATURE)
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let (header, array) = describe(input)?;
    Dataset::from_array(header, array, input.bytes_with_progress(&context.options.progress)?)
}

/// Returns `files` with the members of each `.npz` archive reduced to the array that holds the heights. The members of
/// an archive must be adjacent in `files`.
pub(in crate::dem) fn without_other_arrays(files: &[Input], context: &ReadContext) -> Result<Vec<Input>> {
    let mut kept = Vec::new();
    for members in files.chunk_by(|a, b| a.path.parent() == b.path.parent()) {
        let archive = members[0].path.parent().unwrap_or(&members[0].path);
        let is_npz = archive.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npz"));
        let grids: Vec<_> = members.iter().filter(|member| is_npz && describe(member).is_ok()).collect();
        // Arrays with names such as `height_x0_y1` are tiles of one terrain, so all of them are kept.
        let is_tile = |member: &&Input| member.name.replace(|it: char| it.is_ascii_digit(), "").contains("x_y");
        let asked = context.options.variable.as_deref();
        if grids.is_empty() || (asked.is_none() && grids.iter().all(is_tile)) {
            kept.extend_from_slice(members);
            continue;
        }
        let names = grids.iter().map(|grid| grid.path.file_stem().and_then(|name| name.to_str()).unwrap_or_default());
        let names: Vec<_> = names.map(|name| (name, Rank::of(name))).collect();
        let choice = height_names::choose(&names, asked, "array").map_err(|cause| Error::format(archive, cause))?;
        context.note_each(choice.note);
        if members.len() > 1 {
            let name = excerpt(names[choice.index].0);
            context.note(format!("only the array `{name}` is read, without coordinates and with its first row north"));
        }
        kept.push(grids[choice.index].clone());
    }
    Ok(kept)
}

/// Parses the dictionary at the start of an `.npy` file, without unpacking the values that follow it.
fn describe(input: &Input) -> Result<(Header, ArrayLayout)> {
    let head = input.head()?;
    let truncated = || input.error(format!("truncated or damaged: its header does not end by byte {}", head.len()));
    let prefix = head.get(..12).filter(|prefix| prefix.starts_with(SIGNATURE)).ok_or_else(truncated)?;
    let (offset, length) = match prefix[SIGNATURE.len()] {
        1 => (10, u16::from_le_bytes(field(prefix, 8)).into()),
        2 | 3 => (12, u32::from_le_bytes(field(prefix, 8))),
        version => return Err(input.error(format!("version {version} of NumPy's format is not read"))),
    };
    let dictionary = head[offset..].get(..length as usize).ok_or_else(truncated)?;
    let dictionary = String::from_utf8_lossy(dictionary).replace('"', "'").replace(' ', "");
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
    Ok((header, ArrayLayout { start: offset as u64 + u64::from(length), is_transposed, ..packed }))
}

/// Parses a NumPy type string such as `<f4` into a byte order and a sample type.
fn sample_type(description: &str) -> Option<(Endian, SampleType)> {
    let (order_and_kind, bytes) = description.split_at_checked(2)?;
    let sample_type = match order_and_kind.as_bytes()[1] {
        b'f' => SampleType::float(bytes.parse().ok()?),
        kind @ (b'i' | b'u') => SampleType::integer(bytes.parse().ok()?, kind == b'i'),
        _ => None,
    };
    Some((if description.starts_with('>') { Endian::Big } else { Endian::Little }, sample_type?))
}
