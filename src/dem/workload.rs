//! Refuses a source whose files are small, but whose grid is so large that reading it would take hours.
//!
//! This can happen with a sparse file, or when a large tile is resampled onto the grid of a tile with tiny cells.

use std::path::Path;

use super::context::ReadContext;
use super::files::Input;
use crate::naming::OptionName::{AllowLarge, Crop};
use crate::{Error, Result};

/// The number of samples that is always allowed, however small the files are.
pub(super) const ALLOWED_SAMPLES: u64 = 1 << 30;
/// The number of samples that a larger source may have for each byte of its files. Real data compresses far less.
const MAX_SAMPLES_PER_BYTE: u64 = 256;

/// Fails if the number of `samples` is far too large for the size of the `files`, unless the user has allowed large
/// grids. `description` is the start of the error message, such as "the grid has 90000x90000 samples".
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
