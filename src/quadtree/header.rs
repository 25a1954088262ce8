//! The description of a terrain: its grid, its tree, and how its numbers are stored.

use super::{Coding, Tree};
use crate::naming::OptionName::Nodata;
use crate::{Error, Layout, Result, Statistics};

/// The largest height and the largest extent that a grid may have, in metres. This limit keeps the square of any length
/// within the range of `f32`.
const MAX_LENGTH_METERS: f64 = 1e12;

/// The description of a terrain apart from its pages: the grid's layout, the tree's shape and the coding of the
/// heights.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header {
    pub layout: Layout,
    pub tree: Tree,
    pub coding: Coding,
    pub statistics: Statistics,
    /// The number of pages, over all mip levels.
    pub pages: u64,
}

impl Header {
    /// Describes a grid of at least 2×2 samples, of which `nodata` have no data. Fails if the heights or the cell size
    /// are out of range.
    pub fn new(layout: Layout, coding: Coding, nodata: u64, pages: u64) -> Result<Self> {
        let values = [coding.lowest, coding.highest].map(f64::from);
        let [min, max] = values.map(|value| value * layout.z_scale + layout.z_offset);
        if ![min, max].iter().chain(&values).all(|z| z.abs() <= MAX_LENGTH_METERS) {
            return Err(Error::Invalid(format!(
                "the heights run from {min:e} to {max:e} m, beyond ±{MAX_LENGTH_METERS:e}; \
                 if one marks missing data, name it with {Nodata}"
            )));
        }
        let is_too_wide = layout.extent().iter().any(|length| *length > MAX_LENGTH_METERS);
        if is_too_wide || !layout.cell_size.iter().all(|size| *size >= 1.0 / MAX_LENGTH_METERS) {
            return Err(Error::Invalid(format!("a cell size of {:?} m is out of range", layout.cell_size)));
        }
        let tree = Tree::new(layout.width, layout.height);
        Ok(Self { layout, tree, coding, statistics: Statistics { min, max, nodata }, pages })
    }
}
