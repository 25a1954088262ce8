//! Reads a vector file into memory, and decodes its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::Result;
use crate::dem::files::{Input, text, xml};

/// The size of the largest file that is read, after unpacking.
const MAX_BYTES: u64 = 512 << 20;

/// Reads a whole file. Fails if the file is too large.
pub(super) fn read(input: &Input) -> Result<Vec<u8>> {
    let bytes = input.bytes()?;
    if bytes.len() > MAX_BYTES {
        return Err(input.error(format!(
            "it has {} MiB, but an overlay may have at most {}; cut out the terrain's part, as ogr2ogr -spat does",
            bytes.len().div_ceil(1 << 20),
            MAX_BYTES >> 20
        )));
    }
    bytes.to_vec()
}

/// Decodes a JSON or XML document, which may be in UTF-8, in UTF-16, or in the encoding of its XML declaration.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if bytes.iter().take(4).any(|byte| *byte == 0) {
        return text::decode(bytes).into();
    }
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declared = xml::start_tags(&start, "?xml").next().and_then(|tag| xml::attribute(tag, "encoding"));
    let declared = declared.and_then(|name| Encoding::for_label(name.as_bytes())).map(Encoding::output_encoding);
    decode_8_bit(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), declared)
}

/// Decodes text as UTF-8 if it is valid as such. Other text is decoded with `declared`, or else as Windows-1252.
pub(super) fn decode_8_bit<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Cow<'a, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => declared.unwrap_or(WINDOWS_1252).decode_without_bom_handling(bytes).0,
    }
}
