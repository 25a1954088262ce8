//! Connects a file to the `tiff_reader` decoder, and converts the decoder's errors to ours.
//!
//! The decoder refuses some sample types that we can convert ourselves. To open such a file, the decoder is shown
//! patched tags that declare a type which it accepts.

use std::collections::HashMap;
use std::sync::Arc;

use tiff_reader::source::TiffSource;
use tiff_reader::{ByteOrder, Ifd, OpenOptions, TiffError, TiffFile};

use crate::dem::binary::SampleType;
use crate::dem::files::Bytes;
use crate::{Error, Result};

const TAG_BITS_PER_SAMPLE: u16 = 258;
const TAG_SAMPLE_FORMAT: u16 = 339;

struct Source {
    bytes: Bytes,
    /// Two-byte replacements that the decoder sees instead of the file's own bytes, each with its offset in the file.
    patches: Vec<(u64, [u8; 2])>,
}

impl TiffSource for Source {
    fn len(&self) -> u64 {
        self.bytes.len()
    }

    fn read_exact_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, TiffError> {
        let failed = |cause| TiffError::Io(std::io::Error::other(cause), String::new());
        let mut content = self.bytes.slice(offset, len, "a directory, a tag or a block").map_err(failed)?;
        for (position, patch) in &self.patches {
            let Some(at) = position.checked_sub(offset).and_then(|at| usize::try_from(at).ok()) else { continue };
            content.iter_mut().skip(at).zip(patch).for_each(|(byte, new)| *byte = *new);
        }
        Ok(content)
    }
}

pub(super) fn damaged(bytes: &Bytes, cause: TiffError) -> Error {
    match cause {
        TiffError::Io(cause, _) => cause.downcast().unwrap_or_else(|cause| Error::io(bytes.path(), cause)),
        cause => bytes.error(format!("the TIFF is damaged, truncated or unsupported: {cause}")),
    }
}

/// Returns the sample type of an image if the decoder would refuse it, which it does for 16-bit floats and for a single
/// band of 24 bits.
fn refused_type(ifd: &Ifd) -> Option<SampleType> {
    match (ifd.sample_format().ok()?.first()?, &ifd.bits_per_sample().ok()?[..]) {
        (3, [16, ..]) => Some(SampleType::F16),
        (1, [24]) if ifd.samples_per_pixel() == 1 => Some(SampleType::U24),
        (2, [24]) if ifd.samples_per_pixel() == 1 => Some(SampleType::I24),
        (3, [24]) if ifd.samples_per_pixel() == 1 => Some(SampleType::F24),
        _ => None,
    }
}

/// Parses the directories of a TIFF. Also returns the true sample type of each image that the decoder would refuse,
/// keyed by the offset of its directory. The decoder sees those images as 16-bit unsigned integers.
pub(super) fn open(bytes: &Bytes) -> Result<(TiffFile, HashMap<u64, SampleType>)> {
    let parse = |patches| {
        // The decoder's cache is disabled, because `heights.rs` caches the blocks after converting them to heights.
        let options = OpenOptions { block_cache_bytes: 0, block_cache_slots: 0, ..OpenOptions::default() };
        let source = Arc::new(Source { bytes: bytes.clone(), patches });
        TiffFile::from_source_with_options(source, options).map_err(|cause| damaged(bytes, cause))
    };
    let file = parse(Vec::new())?;
    let (mut types, mut patches) = (HashMap::new(), Vec::new());
    for (ifd, sample_type) in file.ifds().iter().filter_map(|ifd| Some((ifd, refused_type(ifd)?))) {
        let (count_bytes, entry_bytes, value_offset) = if file.is_bigtiff() { (8, 20, 12) } else { (2, 12, 8) };
        let first = ifd.offset() + count_bytes;
        let entries = bytes.slice(first, ifd.tags().len() * entry_bytes, "a directory")?;
        let short = if file.byte_order() == ByteOrder::BigEndian { u16::to_be_bytes } else { u16::to_le_bytes };
        let entry_of = |tag: u16| {
            let index = entries.chunks(entry_bytes).position(|entry| entry.starts_with(&short(tag)))?;
            Some(first + (index * entry_bytes) as u64)
        };
        // Renumbering the SampleFormat tag to 65535 makes the decoder ignore it.
        patches.extend(entry_of(TAG_SAMPLE_FORMAT).map(|entry| (entry, [0xff; 2])));
        let bits = entry_of(TAG_BITS_PER_SAMPLE).filter(|_| sample_type.bytes() == 3);
        patches.extend(bits.map(|entry| (entry + value_offset, short(16))));
        types.insert(ifd.offset(), sample_type);
    }
    Ok((if patches.is_empty() { file } else { parse(patches)? }, types))
}
