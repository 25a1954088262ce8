//! `synthetic:SIZE[:SEED]`: a generated landscape.

use super::Dem;
use crate::{Error, Result};

pub(super) fn open(spec: &str) -> Result<Dem> {
    let size: u32 = spec.parse().map_err(|_| Error::Invalid(format!("`{spec}` is not a size")))?;
    let wave = |at: u32| ((at % size) as f32 * 0.05).sin() * ((at / size) as f32 * 0.03).cos();
    Dem::from_heights(size, size, [30.0; 2], (0..size * size).map(|at| (500.0 * wave(at)).round()).collect())
}
