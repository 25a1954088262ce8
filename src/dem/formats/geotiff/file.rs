//! Adapts a file to the `tiff_reader` decoder, and converts its errors.

use std::sync::Arc;

use tiff_reader::source::TiffSource;
use tiff_reader::{ByteOrder, Ifd, OpenOptions, TiffError, TiffFile};

use crate::dem::files::Bytes;
use crate::{Error, Result};

const TAG_SAMPLE_FORMAT: u16 = 339;

struct Source {
    bytes: Bytes,
    /// The byte offsets of directory entries to hide from the decoder. Their tag numbers read as 65535, which it
    /// ignores.
    hidden_tags: Vec<u64>,
}

impl TiffSource for Source {
    fn len(&self) -> u64 {
        self.bytes.len()
    }

    fn read_exact_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, TiffError> {
        let failed = |cause| TiffError::Io(std::io::Error::other(cause), String::new());
        let mut content = self.bytes.slice(offset, len, "a directory, a tag or a block").map_err(failed)?;
        for at in self.hidden_tags.iter().filter_map(|tag| usize::try_from(tag.checked_sub(offset)?).ok()) {
            content.iter_mut().skip(at).take(2).for_each(|byte| *byte = 0xff);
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

/// Parses the directories. Also returns the offsets of those whose images hold 16-bit floats. The decoder refuses such
/// images, so their SampleFormat tag is hidden from it, and it passes their bits on as integers.
pub(super) fn open(bytes: &Bytes) -> Result<(TiffFile, Vec<u64>)> {
    let parse = |hidden_tags| {
        // Decoded blocks are cached further up, as heights.
        let options = OpenOptions { block_cache_bytes: 0, block_cache_slots: 0, ..OpenOptions::default() };
        let source = Arc::new(Source { bytes: bytes.clone(), hidden_tags });
        TiffFile::from_source_with_options(source, options).map_err(|cause| damaged(bytes, cause))
    };
    let file = parse(Vec::new())?;
    let has_half_floats = |ifd: &&Ifd| {
        ifd.sample_format().is_ok_and(|it| it.starts_with(&[3]))
            && ifd.bits_per_sample().is_ok_and(|it| it.starts_with(&[16]))
    };
    let (mut directories, mut hidden_tags) = (Vec::new(), Vec::new());
    for ifd in file.ifds().iter().filter(has_half_floats) {
        let (count_bytes, entry_bytes) = if file.is_bigtiff() { (8, 20) } else { (2, 12) };
        let first = ifd.offset() + count_bytes;
        let entries = bytes.slice(first, ifd.tags().len() * entry_bytes, "a directory")?;
        let tag = if file.byte_order() == ByteOrder::BigEndian { u16::to_be_bytes } else { u16::to_le_bytes };
        let index = entries.chunks(entry_bytes).position(|entry| entry.starts_with(&tag(TAG_SAMPLE_FORMAT)));
        hidden_tags.extend(index.map(|index| first + (index * entry_bytes) as u64));
        directories.push(ifd.offset());
    }
    Ok((if hidden_tags.is_empty() { file } else { parse(hidden_tags)? }, directories))
}
