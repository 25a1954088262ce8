//! Detects fill values, which are numbers that a file uses for nodata without declaring them.
//!
//! A value counts as a fill value if it lies far outside the range of the other heights, and one of two conditions
//! holds. Either the value is a *candidate*, which is a number such as -9999 that programs often fill with, or it
//! occurs repeatedly and is lower than any land.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::color::Packing;
use super::context::ReadContext;
use super::dataset::Header;
use super::raster::Block;
use crate::naming::Note;
use crate::naming::OptionName::{Nodata, NodataNone};

/// The magnitude from which every value is nodata. This catches -3.4e38 and NetCDF's 9.97e36, however they were
/// rounded.
pub(super) const HUGE: f32 = 9e36;
/// The most common fill values. They are treated as nodata unless other heights come within [`MIN_GAP`] of them, as
/// happens in an ocean trench.
const USUAL: [f64; 3] = [-32768.0, -32767.0, -9999.0];
/// The gap that must usually separate a fill value from the real heights, in the file's units.
const MIN_GAP: f64 = 100.0;
/// The range of heights on Earth. A file with values outside this range must be in some other unit than metres.
const LOWEST_METERS: f32 = -12_000.0;
const HIGHEST_METERS: f32 = 9_000.0;
/// A value, in the file's units, that is lower than any land. The lowest land, by the Dead Sea, is at -430 m.
const BELOW_ALL_LAND: f64 = -500.0;
/// The colour white as a 24-bit number.
const WHITE: f64 = 16_777_215.0;

/// The fill values that were detected in a file, in the form in which the file's loader returns them.
pub(super) struct FillValues {
    /// The fill values, in ascending order.
    values: Vec<f32>,
}

impl FillValues {
    fn new(mut values: Vec<f32>) -> Self {
        values.sort_by(f32::total_cmp);
        values.dedup();
        Self { values }
    }

    /// Replaces every fill value in `values` with NaN.
    pub fn erase(&self, values: &mut [f32]) {
        if self.values.is_empty() {
            return;
        }
        let Some(&first) = values.iter().find(|value| value.is_finite()) else { return };
        // `around` searches for the fill values just below and above a value. Most values lie in the same interval as
        // the previous value, so the search is rarely repeated.
        let around = |value: f32| {
            let above = self.values.partition_point(|fill| *fill < value);
            let below = above.checked_sub(1).map_or(f32::NEG_INFINITY, |index| self.values[index]);
            (below, self.values.get(above).copied().unwrap_or(f32::INFINITY))
        };
        let (mut below, mut above) = around(first);
        for run in values.chunks_mut(256) {
            if !run.iter().fold(false, |any, &value| any | (value <= below) | (value >= above)) {
                continue;
            }
            for value in run {
                if *value <= below || *value > above {
                    (below, above) = around(*value);
                }
                *value = if *value == above { f32::NAN } else { *value };
            }
        }
    }
}

/// A number that may be a fill value.
#[derive(Clone, Copy)]
struct Candidate {
    stored: f64,
    /// The number as the file's loader returns it: minus the loader's base value, and rounded to `f32`.
    loaded: f32,
}

/// Returns the numbers that programs commonly use as fill values, such as runs of nines, powers of ten and the limits
/// of integer types.
fn candidates() -> impl Iterator<Item = f64> {
    let nines = (4..=10).map(|digits| 10f64.powi(digits) - 1.0);
    let powers = (6..=36).map(|exponent| 10f64.powi(exponent));
    let limits =
        [15, 16, 23, 24, 31, 32, 63, 64].into_iter().flat_map(|bits| [0.0, 1.0].map(|it| 2f64.powi(bits) - it));
    let negative = [-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -8888.0, -9999.9, -9999.99, -1e4, -32766.0, -1e5];
    nines.chain(powers).chain(limits).flat_map(|value| [value, -value]).chain(negative)
}

/// The result of scanning some values for their range and for candidates.
struct Scan {
    /// The lowest and the highest value, after the candidates at either end of the range have been removed.
    low: f32,
    high: f32,
    /// The indices of the candidates that were removed from the ends of the range.
    seen: BTreeSet<usize>,
    /// One of the values whose magnitude is at least [`HUGE`], if there are any.
    huge: Option<f32>,
}

impl Scan {
    fn empty() -> Self {
        Self { low: f32::INFINITY, high: f32::NEG_INFINITY, seen: BTreeSet::new(), huge: None }
    }

    fn merge(mut self, other: Self) -> Self {
        self.seen.extend(other.seen);
        let (low, high) = (self.low.min(other.low), self.high.max(other.high));
        Self { low, high, seen: self.seen, huge: self.huge.or(other.huge) }
    }
}

/// Detects the fill values of one file.
pub(super) struct Detector<'a> {
    header: &'a Header,
    context: &'a ReadContext,
    /// The base value, which the file's loader subtracts from stored values to keep their precision as `f32`.
    base: f64,
    /// The declared nodata value as the loader returns it, or NaN if none is declared.
    declared: f32,
    /// The possible fill values, in ascending order.
    candidates: Vec<Candidate>,
    /// Whether the heights are encoded in colours. Black and white are then the only candidates.
    is_encoded: bool,
}

impl<'a> Detector<'a> {
    /// Creates a detector for a file whose loader subtracts `base` from stored values, and returns `declared` for the
    /// declared nodata value.
    pub fn new(header: &'a Header, base: f64, declared: f32, context: &'a ReadContext) -> Self {
        let packing = Packing::of(header.encoding);
        let is_encoded = packing.is_encoded();
        let stored = match is_encoded {
            _ if context.options.nodata.is_some_and(f64::is_nan) => Vec::new(),
            // In an encoding where black means sea level, black is a real height.
            true if packing.offset == 0.0 => Vec::new(),
            true => vec![0.0, WHITE],
            false if context.is_data_raster => USUAL.into_iter().filter(|_| header.nodata.is_none()).collect(),
            false => candidates().collect(),
        };
        let mut candidates: Vec<_> =
            stored.into_iter().map(|stored| Candidate { stored, loaded: (stored - base) as f32 }).collect();
        // If two candidates round to the same `f32`, keep the more usual one, such as 4294967295 for integers and 1e10
        // for floats.
        let is_less_usual =
            |it: &Candidate| (it.stored % 2.0 != 0.0) != (it.stored > 0.0 && !header.sample_type.is_float());
        candidates.sort_by(|a, b| a.loaded.total_cmp(&b.loaded).then(is_less_usual(a).cmp(&is_less_usual(b))));
        candidates.dedup_by_key(|candidate| candidate.loaded);
        Self { header, context, base, declared, candidates, is_encoded }
    }

    /// Returns the fill values of a file, given all its values.
    pub fn in_whole(&self, values: &[f32]) -> FillValues {
        FillValues::new(self.find_in(&[values], &self.scan(values)))
    }

    /// Returns the fill values of a file that is too large to scan, given some blocks of it. Because the rest of the
    /// file is unseen, the result also includes every candidate that cannot be a real height.
    pub fn in_sample(&self, blocks: &[Block]) -> FillValues {
        let blocks: Vec<_> = blocks.iter().map(|block| &block.values[..]).collect();
        let scan = blocks.iter().map(|values| self.scan(values)).fold(Scan::empty(), Scan::merge);
        let mut found = self.find_in(&blocks, &scan);
        let is_declared = self.header.nodata.or(self.context.options.nodata).is_some();
        let is_signed = self.header.sample_type.is_signed();
        // An unsigned image without coordinates is a height map that may use its whole range.
        let are_meters = (is_signed || self.header.transform.is_some()) && scan.high <= HIGHEST_METERS;
        let is_impossible = |stored: f64| match stored {
            _ if self.is_encoded => true,
            _ if scan.low < LOWEST_METERS => false,
            // If a nodata value is declared, -9999 is kept as a depth, because ocean grids contain that depth and
            // declare another value as nodata.
            _ if is_declared => is_signed && USUAL[..2].contains(&stored),
            ..0.0 => is_signed && (stored <= -32_766.0 || stored == -9999.0),
            _ => are_meters && stored >= if is_signed { 32_767.0 } else { 65_535.0 },
        };
        let count = found.len();
        found.extend(self.candidates.iter().filter(|it| is_impossible(it.stored)).map(|it| it.loaded));
        if found.len() > count && !is_declared && !self.is_encoded {
            let guess = "no nodata value is declared, so any -9999, -32768 or the like is taken as nodata; ";
            self.context.note(Note::new(guess, NodataNone, " keeps them as heights"));
        }
        FillValues::new(found)
    }

    /// Returns the fill values that occur in `blocks`, and adds a note for each. `scan` is the scan of those blocks.
    fn find_in(&self, blocks: &[&[f32]], scan: &Scan) -> Vec<f32> {
        let mut found = self.find_candidates(scan, blocks.iter().map(|values| values.len()).sum());
        // The lowest value is a fill value even if it is no candidate, provided that it is repeated, lies below all
        // land, and is far from all other values.
        let stored = f64::from(scan.low) + self.base;
        if stored <= BELOW_ALL_LAND && !self.candidates.is_empty() && !self.context.is_data_raster {
            let runs = || blocks.par_iter().flat_map(|values| values.par_chunks(1 << 12));
            let next = runs().map(|run| range_between(run, scan.low, HUGE, self.declared).0).reduce(|| HUGE, f32::min);
            let is_far = next <= scan.high && next - scan.low >= ((scan.high - next) / 4.0).max(500.0);
            let count = || runs().map(|run| run.iter().filter(|value| **value == scan.low).count()).sum::<usize>();
            if is_far && count() >= 4 {
                found.push(scan.low);
                self.note(stored);
            }
        }
        found
    }

    fn scan(&self, values: &[f32]) -> Scan {
        values.par_chunks(1 << 12).map(|run| self.scan_run(run)).reduce(Scan::empty, Scan::merge)
    }

    /// Scans a short run of values. Removes candidates from both ends of the range until neither end is a candidate.
    fn scan_run(&self, values: &[f32]) -> Scan {
        let mut scan = Scan::empty();
        // The loader turns a 64-bit value beyond the range of `f32` into infinity.
        if values.iter().fold(false, |found, value| found | value.is_infinite()) {
            scan.huge = Some(f32::INFINITY);
        }
        let (mut floor, mut ceiling) = (f32::NEG_INFINITY, f32::INFINITY);
        loop {
            let (low, high) = range_between(values, floor, ceiling, self.declared);
            let mut is_taken_off = |end: f32| {
                let index = self.candidates.binary_search_by(|candidate| candidate.loaded.total_cmp(&end)).ok();
                scan.seen.extend(index);
                index.is_some()
            };
            if low > high {
                return scan;
            } else if low <= -HUGE || high >= HUGE {
                (floor, ceiling, scan.huge) = (-HUGE, HUGE, Some(if low <= -HUGE { low } else { high }));
            } else if is_taken_off(low) {
                floor = low;
            } else if is_taken_off(high) {
                ceiling = high;
            } else {
                return Scan { low, high, ..scan };
            }
        }
    }

    /// Returns the candidates from `scan` that lie far from the other values, and adds a note for each. `count` is the
    /// number of values that were scanned.
    fn find_candidates(&self, scan: &Scan, count: usize) -> Vec<f32> {
        let (mut low, mut high, mut found) = (f64::from(scan.low), f64::from(scan.high), Vec::new());
        // Test the candidates from the middle of the range outwards, because a candidate that turns out to be a real
        // height widens the range for the next.
        let middle = if low <= high { (low + high) / 2.0 } else { 0.0 };
        let distance = |index: &usize| (f64::from(self.candidates[*index].loaded) - middle).abs();
        let mut seen: Vec<_> = scan.seen.iter().copied().collect();
        seen.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        for index in seen {
            let (Candidate { stored, loaded }, range) = (self.candidates[index], (high - low).max(0.0));
            let gap = (low - f64::from(loaded)).max(f64::from(loaded) - high);
            if self.is_far(stored, gap, range, count) {
                found.push(loaded);
                self.note(stored);
            } else {
                (low, high) = (low.min(loaded.into()), high.max(loaded.into()));
            }
        }
        if let Some(huge) = scan.huge
            && (self.declared.is_nan() || self.declared.abs() < HUGE)
        {
            let rounded: f64 = format!("{huge:.2e}").parse().unwrap_or(huge.into());
            let (size, argument) = match huge.is_finite() {
                true => (format!("as large as {rounded:e}"), format!(" {huge:e}")),
                false => ("beyond ±3.4e38".to_owned(), String::new()),
            };
            let guess = format!("values {size} are taken as nodata, though not declared so; ");
            self.context.note(Note::new(guess, Nodata, format!("{argument} declares them")));
        }
        found
    }

    /// Returns whether the candidate `stored` is far enough from the real heights to be a fill value. `gap` is its
    /// distance from them, `range` is the width of their range, and `count` is the number of values.
    fn is_far(&self, stored: f64, gap: f64, range: f64, count: usize) -> bool {
        if self.is_encoded || USUAL.contains(&stored) {
            gap >= MIN_GAP
        } else if stored < 0.0 {
            // A grid with fewer samples has wider gaps between its real heights.
            let share = (4.0 / (count as f64).sqrt()).clamp(0.05, 0.5);
            gap >= MIN_GAP.min(-stored / 2.0).max(share * range)
        } else {
            // A positive candidate needs a gap wider than the whole range of heights. Terrain editors stretch a height
            // map so that its real peak is 65535, and in a black-and-white image the white is real too.
            gap > range.max(MIN_GAP) && (range > 0.0 || self.header.transform.is_some())
        }
    }

    fn note(&self, stored: f64) {
        let name = match self.is_encoded {
            true => if stored == 0.0 { "black" } else { "white" }.to_owned(),
            false if stored.abs() >= 1e15 => format!("{stored:e}"),
            false => stored.to_string(),
        };
        let guess = format!("{name} is taken as nodata, though not declared so; ");
        self.context.note(Note::new(guess, NodataNone, " keeps it as a height"));
    }
}

/// Returns the least and the greatest of the values that lie strictly between `floor` and `ceiling`, ignoring values
/// equal to `except`.
fn range_between(values: &[f32], floor: f32, ceiling: f32, except: f32) -> (f32, f32) {
    // Keeping a separate minimum and maximum for each lane lets the compiler vectorise the loop.
    const LANES: usize = 16;
    let (mut low, mut high) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    let (groups, rest) = values.as_chunks::<LANES>();
    let last = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(f32::NAN));
    for group in groups.iter().chain([&last]) {
        for lane in 0..LANES {
            let value = group[lane];
            let counts = (value > floor) & (value < ceiling) & (value != except);
            low[lane] = if counts & (value < low[lane]) { value } else { low[lane] };
            high[lane] = if counts & (value > high[lane]) { value } else { high[lane] };
        }
    }
    (low.into_iter().fold(f32::INFINITY, f32::min), high.into_iter().fold(f32::NEG_INFINITY, f32::max))
}
