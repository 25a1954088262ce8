//! Measures how well the edges of neighbouring tiles match. This reveals in which direction the numbers in the tiles'
//! file names count.

use std::collections::HashMap;
use std::ops::Add;

use super::Window;
use super::context::ReadContext;
use super::tile::Tile;
use crate::Result;

/// The maximum number of pairs of neighbouring tiles that are compared along each axis.
const MAX_PAIRS: usize = 6;

/// A measure of how much the samples on the two sides of some seams differ.
#[derive(Clone, Copy, Default)]
pub(super) struct Mismatch {
    /// The sum of the absolute differences over the pairs in which both samples have data.
    pub difference: f64,
    /// The number of pairs in which both samples have data.
    both: u32,
    /// The number of pairs in which only one sample has data.
    one: u32,
}

impl Add for Mismatch {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { difference: self.difference + other.difference, both: self.both + other.both, one: self.one + other.one }
    }
}

impl Mismatch {
    fn between(edge: &[f32], other: &[f32]) -> Self {
        let of_pair = |(a, b): (&f32, &f32)| Self {
            difference: if (a - b).is_finite() { f64::from((a - b).abs()) } else { 0.0 },
            both: u32::from(!a.is_nan() && !b.is_nan()),
            one: u32::from(a.is_nan() != b.is_nan()),
        };
        edge.iter().zip(other).map(of_pair).fold(Self::default(), Add::add)
    }

    /// Returns whether these seams match so much better than `other` that the difference is unlikely to be chance.
    pub fn is_clearly_less_than(self, other: Self) -> bool {
        // Pairs in which neither sample has data are ignored, because the empty margins around a set of tiles always
        // match each other.
        let share_that_meets = |it: Self| f64::from(it.both) / f64::from((it.both + it.one).max(1));
        if (share_that_meets(self) - share_that_meets(other)).abs() > 0.1 {
            return share_that_meets(self) > share_that_meets(other);
        }
        2.0 * self.difference / f64::from(self.both) < other.difference / f64::from(other.both)
    }
}

/// Measurements of the seams between neighbouring tiles.
pub(super) struct Seams {
    /// Whether the seams show that the tiles' rows are numbered from south to north.
    pub counts_north: bool,
    /// The mismatch along both axes, with the rows in the order that `counts_north` gives.
    pub mismatch: Mismatch,
    /// The sum of the differences between successive samples along the edges. It is 0 if the edges are flat.
    pub relief: f64,
}

impl Seams {
    /// Compares the edges of some neighbouring tiles, first within rows and then within columns.
    ///
    /// `indices` holds each tile's column and row. If tiles overlap, `inset` is how many samples inside a tile the
    /// outermost samples of its neighbour lie.
    pub fn measure(tiles: &[Tile], indices: &[[u32; 2]], inset: u32, context: &ReadContext) -> Result<Self> {
        let by_index: HashMap<_, _> = indices.iter().copied().zip(tiles).collect();
        let neighbor = |mut index: [u32; 2], axis: usize| {
            index[axis] = index[axis].checked_add(1)?;
            by_index.get(&index).copied()
        };
        let silent = context.without_progress().without_notes();
        // For each axis, `forward` assumes that the index counts east or south, and `reversed` assumes the opposite.
        let (mut forward, mut reversed, mut relief) = ([Mismatch::default(); 2], [Mismatch::default(); 2], 0.0);
        for axis in 0..2 {
            let pairs: Vec<_> =
                tiles.iter().zip(indices).filter_map(|(tile, at)| Some((tile, neighbor(*at, axis)?))).collect();
            for (tile, next) in pairs.iter().step_by(pairs.len().div_ceil(MAX_PAIRS).max(1)) {
                let [first, last] = edges(tile, axis, inset, &silent)?;
                let [next_first, next_last] = edges(next, axis, 0, &silent)?;
                forward[axis] = forward[axis] + Mismatch::between(&last, &next_first);
                reversed[axis] = reversed[axis] + Mismatch::between(&first, &next_last);
                relief += Mismatch::between(&last, &last[1..]).difference;
            }
        }
        let counts_north = reversed[1].is_clearly_less_than(forward[1]);
        Ok(Self { counts_north, mismatch: forward[0] + if counts_north { reversed[1] } else { forward[1] }, relief })
    }
}

/// Reads a tile's first and last column (for axis 0) or row (for axis 1), after skipping `inset` at each end.
fn edges(tile: &Tile, axis: usize, inset: u32, context: &ReadContext) -> Result<[Vec<f32>; 2]> {
    let (raster, whole) = (tile.load(&tile.reopen(context)?, context, false)?, Window::whole(tile.size()));
    let last = tile.size()[axis] - 1;
    let line = |at| [Window { x: at, width: 1, ..whole }, Window { y: at, height: 1, ..whole }][axis];
    Ok([raster.read_to_vec(line(inset.min(last)))?, raster.read_to_vec(line(last.saturating_sub(inset)))?])
}
