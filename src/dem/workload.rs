//! Refuses a source whose few bytes describe a grid that would take hours to read.
//!
//! A sparse file can do that, and so can resampling a large tile onto the grid of a tile with tiny cells.

use std::path::Path;

use super::context::ReadContext;
use super::files::Input;
use crate::naming::OptionName::{AllowLarge, Crop};
use crate::{Error, Result};

/// Any source may have this many samples.
const ALLOWED_SAMPLES: u64 = 1 << 30;
/// A source of more samples may have this many for each byte of its files. Real data compresses far less.
const MAX_SAMPLES_PER_BYTE: u64 = 256;

/// Fails if `samples` are out of all proportion to the files that they come from, unless the user allows that.
/// `description` starts the message, as in "the grid has 90000x90000 samples".
pub(super) fn check<'a>(
    path: &Path,
    description: &str,
    samples: u64,
    files: impl Iterator<Item = &'a Input>,
    context: &ReadContext,
) -> Result<()> {
    if samples <= ALLOWED_SAMPLES || context.options.allow_large {
        return Ok(());
    }
    let mut bytes = context.conversions.stored_bytes()?;
    for file in files {
        bytes = bytes.saturating_add(file.stated_size()?);
    }
    if samples / MAX_SAMPLES_PER_BYTE <= bytes {
        return Ok(());
    }
    let [billions, limit] = [samples, ALLOWED_SAMPLES].map(|count| count as f64 / 1e9);
    let message = format!(
        "{description}; reading {billions:.1} billion of them could take hours, and the limit is {limit:.1} billion \
         for files of only {bytes} bytes; {Crop} takes a part, and {AllowLarge} lifts the limit"
    );
    Err(Error::format(path, message))
}
