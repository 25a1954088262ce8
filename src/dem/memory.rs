//! Checks that a file's decoded data fits in memory before it is decoded, because a failed allocation would abort the
//! process.

use std::fmt::Display;
use std::path::Path;

use crate::{Error, Result};

/// Fails unless `bytes` can be allocated now. `what` names the data in the error message, as a plural such as "its 9x9
/// pixels".
pub(super) fn require(path: &Path, bytes: u64, what: impl Display) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    let fits = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // Keep the compiler from optimising away the unused allocation.
    std::hint::black_box(&mut trial);
    if fits {
        return Ok(());
    }
    Err(Error::format(path, format!("{what} take {} MiB when decoded, and do not fit in memory", bytes >> 20)))
}

/// Fails unless a grid of the given width and height, with `bytes_each` bytes per sample, can be allocated now.
pub(super) fn require_grid(path: &Path, [width, height]: [u32; 2], bytes_each: u64) -> Result<()> {
    let bytes = (u64::from(width) * u64::from(height)).saturating_mul(bytes_each);
    require(path, bytes, format_args!("its {width}x{height} samples"))
}
