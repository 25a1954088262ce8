//! Compresses a page's heights without loss, by predictive coding.
//!
//! The heights are first converted to integers. Each integer, `?` below, is predicted from six of its neighbours, with
//! weights that are fitted to the page by least squares. Only the residual, which is the difference from the
//! prediction, is stored. The prediction uses integer arithmetic alone, so the decoder produces the same bits on every
//! machine.
//!
//! ```text
//!             NN
//!         NW  N   NE
//!     WW  W   ?
//! ```

use super::fields::{Damage, Fields, byte_planes};
use crate::quadtree::{Coding, PAGE_SIDE, StoredHeights};

const SIDE: usize = PAGE_SIDE as usize;
/// The number of neighbours that have a weight: W, NW, NE, WW and NN. Each weight multiplies that neighbour's
/// difference from N.
const TAPS: usize = 5;
/// Weights are fixed-point numbers with this many fraction bits.
const WEIGHT_BITS: u32 = 8;
/// The weights of the prediction W + N - NW, which is exact on a plane.
const PLANE: [i16; TAPS] = [1 << WEIGHT_BITS, -(1 << WEIGHT_BITS), 0, 0, 0];
/// A special value of a page's exponent. It means that the integers are the bit patterns of the floats, as
/// [`ordered_bits`] arranges them, and not multiples of a power of two.
const FLOAT_BITS: i16 = i16::MAX;
/// The maximum total length of the parts that [`encode`] returns.
pub(super) const MAX_BYTES: usize = 16 + 5 * SIDE * SIDE;

/// A page's heights as integers. Trailing columns and rows that only repeat the previous one are left out. Pages that
/// reach beyond the grid's border have such columns and rows.
struct IntegerGrid {
    columns: usize,
    rows: usize,
    integers: Vec<i32>,
    /// The hole mask, with 1 for each sample without data and 0 for the others. It is empty if all samples have data.
    holes: Vec<u8>,
}

/// Encodes a page's heights, and returns them in parts that the caller concatenates. The bytes of each part have a
/// different distribution, so the parts are best compressed separately.
pub(super) fn encode(coding: Coding, stored_heights: &StoredHeights) -> Vec<Vec<u8>> {
    let (exponent, mut grid) = match stored_heights {
        StoredHeights::SixteenBit(codes) => {
            (0, IntegerGrid::new(codes, |code| (!coding.has_holes || code != u16::MAX).then_some(code.into())))
        }
        StoredHeights::Float(stored_heights) => {
            let exponent = common_exponent(stored_heights);
            (exponent, IntegerGrid::new(stored_heights, |bits| (bits != u32::MAX).then(|| to_integer(bits, exponent))))
        }
    };
    let weights = grid.fit_weights();
    let mut residuals = Vec::with_capacity(grid.integers.len());
    grid.predict_each(weights, |actual, predicted| {
        residuals.push(zigzag(actual.wrapping_sub(predicted)));
        actual
    });
    let planes = (32 - residuals.iter().fold(0, |all, residual| all | residual).leading_zeros()).div_ceil(8) as u8;

    let mut head = vec![grid.columns as u8, grid.rows as u8, u8::from(!grid.holes.is_empty()), planes];
    head.extend([exponent].into_iter().chain(weights).flat_map(i16::to_le_bytes));
    head.append(&mut grid.holes);
    std::iter::once(head).chain(byte_planes(&residuals, planes)).collect()
}

/// Decodes the heights that [`encode`] wrote. Fails if any height lies outside the range of `coding`.
pub(super) fn decode(coding: Coding, fields: &mut Fields<'_>) -> Result<StoredHeights, Damage> {
    let [columns, rows, has_holes, planes] = fields.next(|bytes| bytes)?;
    let [columns, rows] = [columns, rows].map(usize::from);
    if !(1..=SIDE).contains(&columns.max(rows)) || columns.min(rows) == 0 || planes > 4 {
        return Err("its size is impossible");
    }
    if has_holes > u8::from(coding.has_holes) {
        return Err("it has holes, and the terrain has none");
    }
    let exponent = fields.next(i16::from_le_bytes)?;
    let mut weights = [0; TAPS];
    for weight in &mut weights {
        *weight = fields.next(i16::from_le_bytes)?;
    }
    let holes = fields.slice(usize::from(has_holes) * columns * rows)?.to_vec();
    let with_data = columns * rows - holes.iter().filter(|hole| **hole != 0).count();
    let mut residuals = fields.words(with_data, planes)?.into_iter();
    let mut grid = IntegerGrid { columns, rows, integers: vec![0; columns * rows], holes };
    grid.predict_each(weights, |_, predicted| predicted.wrapping_add(unzigzag(residuals.next().unwrap_or(0))));

    let stored_heights = if coding.sixteen_bit {
        let codes = 0..=(f64::from(coding.highest) - f64::from(coding.lowest)) as i32;
        grid.expand(u16::MAX, |integer| (integer as u16, codes.contains(&integer))).map(StoredHeights::SixteenBit)
    } else {
        let convert = |integer| {
            let value = from_integer(integer, exponent);
            (value.to_bits(), (coding.lowest..=coding.highest).contains(&value))
        };
        grid.expand(u32::MAX, convert).map(StoredHeights::Float)
    };
    stored_heights.ok_or("a height is outside the terrain's range")
}

impl IntegerGrid {
    /// Converts a page's stored heights to integers. `integer` converts one stored height, and returns `None` for a
    /// hole.
    fn new<T: Copy + PartialEq>(stored_heights: &[T], integer: impl Fn(T) -> Option<i32>) -> Self {
        let row = |y: usize| &stored_heights[y * SIDE..][..SIDE];
        let rows = (1..SIDE).rfind(|y| row(*y) != row(y - 1)).unwrap_or(0) + 1;
        let columns = (1..SIDE).rfind(|x| (0..rows).any(|y| row(y)[*x] != row(y)[x - 1])).unwrap_or(0) + 1;
        let (mut integers, mut holes) = (Vec::with_capacity(columns * rows), Vec::with_capacity(columns * rows));
        for kept in (0..rows).map(|y| &row(y)[..columns]) {
            integers.extend(kept.iter().map(|stored| integer(*stored).unwrap_or(0)));
            holes.extend(kept.iter().map(|stored| u8::from(integer(*stored).is_none())));
        }
        if !holes.contains(&1) {
            holes.clear();
        }
        Self { columns, rows, integers, holes }
    }

    /// Converts the grid back to the stored heights of a whole page, by repeating its last column and row. `convert`
    /// returns the stored height for an integer, and whether that height is in range. Returns `None` if any height is
    /// out of range.
    fn expand<T: Copy>(&self, hole: T, convert: impl Fn(i32) -> (T, bool)) -> Option<Vec<T>> {
        let (mut stored_heights, mut all_in_range) = (Vec::with_capacity(SIDE * SIDE), true);
        for y in 0..SIDE {
            let start = y.min(self.rows - 1) * self.columns;
            stored_heights.extend((start..start + self.columns).map(|at| {
                let (stored, in_range) = if self.is_hole(at) { (hole, true) } else { convert(self.integers[at]) };
                all_in_range &= in_range;
                stored
            }));
            stored_heights.resize((y + 1) * SIDE, stored_heights[stored_heights.len() - 1]);
        }
        all_in_range.then_some(stored_heights)
    }

    #[inline(always)]
    fn is_hole(&self, at: usize) -> bool {
        self.holes.get(at).is_some_and(|hole| *hole != 0)
    }

    /// Returns the indices of the neighbours W, NW, NE, WW and NN of a sample, which must have all five.
    #[inline(always)]
    fn neighbors(&self, at: usize) -> [usize; TAPS] {
        let north = at - self.columns;
        [at - 1, north - 1, north + 1, at - 2, north - self.columns]
    }

    /// Predicts each sample that has data, row by row, and replaces its integer with `visit(integer, prediction)`. A
    /// hole is filled with the integer above it or, in the first row, with the integer before it.
    #[inline(always)]
    fn predict_each(&mut self, weights: [i16; TAPS], mut visit: impl FnMut(i32, i32) -> i32) {
        let columns = self.columns;
        for y in 0..self.rows {
            for x in 0..columns {
                let (at, values) = (y * columns + x, &self.integers);
                let nearest =
                    if y > 0 { values[at - columns] } else { values[at.saturating_sub(1)] * i32::from(x > 0) };
                if self.is_hole(at) {
                    self.integers[at] = nearest;
                    continue;
                }
                let rise = if y >= 2 && x >= 2 && x + 1 < columns {
                    let neighbors = self.neighbors(at);
                    let term =
                        |tap: usize| i64::from(weights[tap]) * i64::from(values[neighbors[tap]].wrapping_sub(nearest));
                    let sum = term(4) + term(3) + term(2) + term(1) + (1 << (WEIGHT_BITS - 1)) + term(0);
                    (sum >> WEIGHT_BITS) as i32
                } else if y > 0 && x > 0 {
                    values[at - 1].wrapping_sub(values[at - columns - 1])
                } else {
                    0
                };
                self.integers[at] = visit(values[at], nearest.wrapping_add(rise));
            }
        }
    }

    /// Returns the predictor's weights, fitted by least squares to every third sample of every third row.
    fn fit_weights(&self) -> [i16; TAPS] {
        // Build the normal equations, whose unknowns are the weights' differences from `PLANE`. The last column is the
        // right-hand side.
        let mut system = [[0.0f64; TAPS + 1]; TAPS];
        for y in (2..self.rows).step_by(3) {
            for at in (2..self.columns.saturating_sub(1)).step_by(3).map(|x| y * self.columns + x) {
                let (north, neighbors) = (at - self.columns, self.neighbors(at));
                if !self.holes.is_empty() && neighbors.into_iter().chain([at, north]).any(|at| self.is_hole(at)) {
                    continue;
                }
                let rise = |at: usize| f64::from(self.integers[at].wrapping_sub(self.integers[north]));
                let [w, nw, ne, ww, nn] = neighbors.map(rise);
                let terms = [w, nw, ne, ww, nn, rise(at) - w + nw];
                for (equation, factor) in system.iter_mut().zip(terms) {
                    equation.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
                }
            }
        }
        // A small ridge term makes the matrix positive definite, so Gauss-Jordan elimination needs no pivoting.
        (0..TAPS).for_each(|tap| system[tap][tap] += 1.0 + 1e-9 * system[tap][tap]);
        for tap in 0..TAPS {
            let pivot = system[tap].map(|value| value / system[tap][tap]);
            for equation in &mut system {
                let factor = equation[tap];
                equation.iter_mut().zip(pivot).for_each(|(value, pivot)| *value -= factor * pivot);
            }
            system[tap] = pivot;
        }
        std::array::from_fn(|tap| {
            PLANE[tap].saturating_add((system[tap][TAPS] * f64::from(1 << WEIGHT_BITS)).round() as i16)
        })
    }
}

/// Returns the exponent of the largest power of two that divides all the floats, or `FLOAT_BITS` if the quotients would
/// not fit in an `i32`.
fn common_exponent(stored_heights: &[u32]) -> i16 {
    let (mut lowest_bit, mut highest_bit) = (i32::MAX, i32::MIN);
    for bits in stored_heights.iter().filter(|bits| ![0, u32::MAX].contains(bits)) {
        let exponent = (bits >> 23 & 0xff) as i32 - 127;
        if exponent == -127 {
            return FLOAT_BITS; // A subnormal number, or -0.
        }
        lowest_bit = lowest_bit.min(exponent - 23 + (bits | 1 << 23).trailing_zeros() as i32);
        highest_bit = highest_bit.max(exponent);
    }
    match lowest_bit {
        i32::MAX => 0,
        _ if highest_bit - lowest_bit > 30 => FLOAT_BITS,
        _ => lowest_bit as i16,
    }
}

#[inline(always)]
fn power_of_two(exponent: i16) -> f64 {
    f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52)
}

/// Flips all bits of a negative float except the sign, so that the results sort as `i32` in the same order as the
/// floats. This function is its own inverse.
#[inline(always)]
fn ordered_bits(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

#[inline(always)]
fn to_integer(bits: u32, exponent: i16) -> i32 {
    match exponent {
        FLOAT_BITS => ordered_bits(bits as i32),
        _ => (f64::from(f32::from_bits(bits)) * power_of_two(-exponent)) as i32,
    }
}

#[inline(always)]
fn from_integer(integer: i32, exponent: i16) -> f32 {
    match exponent {
        FLOAT_BITS => f32::from_bits(ordered_bits(integer) as u32),
        _ => (f64::from(integer) * power_of_two(exponent)) as f32,
    }
}

/// Applies zigzag encoding, which maps 0, -1, 1, -2, … to 0, 1, 2, 3, …
#[inline(always)]
fn zigzag(number: i32) -> u32 {
    (number << 1 ^ number >> 31) as u32
}

#[inline(always)]
fn unzigzag(code: u32) -> i32 {
    (code >> 1) as i32 ^ -((code & 1) as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Asserts that a page decodes to exactly the heights that were encoded, and returns its length before compression.
    fn round_trip(coding: Coding, mut value: impl FnMut(usize, usize) -> f32) -> usize {
        let values: Vec<f32> = (0..SIDE * SIDE).map(|at| value(at % SIDE, at / SIDE)).collect();
        let stored_heights = StoredHeights::new(coding, &values);
        let bytes = encode(coding, &stored_heights).concat();
        let mut fields = Fields(&bytes);
        assert!(decode(coding, &mut fields) == Ok(stored_heights));
        assert!(fields.0.is_empty() && bytes.len() <= MAX_BYTES);
        bytes.len()
    }

    #[test]
    fn every_kind_of_height_comes_back_exactly() {
        let mut random = fastrand::Rng::with_seed(7);
        let (full, holed) = (Coding::new(0.0, 65535.0, true, false), Coding::new(-9.0, 65525.0, true, true));
        round_trip(full, |_, _| [0.0, 65535.0, f32::from(random.u16(..))][random.usize(..3)]);
        round_trip(holed, |_, _| [-9.0, 65525.0, f32::NAN][random.usize(..3)]);
        round_trip(holed, |_, _| f32::NAN);

        let floats = Coding::new(-1e12, 1e12, false, true);
        round_trip(floats, |_, _| [0.0, -0.0, 1e-42, -1e12, 1e12, f32::NAN, random.f32()][random.usize(..7)]);
        round_trip(floats, |x, y| 1000.0 + (x as f32 * 0.1).sin() * y as f32);
        round_trip(floats, |_, _| f32::NAN);
        round_trip(floats, |_, _| f32::MIN_POSITIVE * (1.0 + random.f32()));
        for octaves in 28..34 {
            let large = 2f32.powi(octaves) * (2.0 - f32::EPSILON);
            round_trip(floats, |_, _| [1.0, large, -large][random.usize(..3)]);
        }
    }

    #[test]
    fn what_can_be_predicted_takes_no_room() {
        let floats = Coding::new(0.0, 1e6, false, false);
        // Multiples of a quarter metre on a plane have residuals of one byte, although the floats' bits differ widely.
        assert_eq!(round_trip(floats, |x, y| 0.25 * (3 * x + 7 * y) as f32), 16 + SIDE * SIDE);
        assert_eq!(round_trip(floats, |x, y| (x.min(9) + y.min(4)) as f32), 16 + 10 * 5);
    }
}
