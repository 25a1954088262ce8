//! The scale of priorities. A priority is a 16-bit integer that says how far a vertex's error is above the tolerance.
//!
//! A priority is the bit pattern of the error minus that of a threshold, which is normally the tolerance. The
//! difference is close to a logarithm of their ratio, and needs no floating-point arithmetic that a compiler could
//! reorder.

use crate::Settings;

/// The number of low bits of an `f32` that a priority drops. This leaves 1,024 priorities per doubling of the error.
pub(super) const PRIORITY_DROPPED_BITS: u32 = 13;
/// The number of priorities in each bin of the triangle budget's histogram, which makes 32 bins per doubling of the
/// error. Bin 0 holds only priority 0.
pub(super) const BIN_WIDTH: u32 = 32;
pub(super) const BINS: u32 = 2048;
pub(super) const TOP_PRIORITY: u32 = (BINS - 1) * BIN_WIDTH;
/// The number of ranks within a bin of the triangle budget's histogram. A rank is a vertex's place in the order in
/// which the budget is spent. Within a bin, coarser levels come first, and a level's centres come before its midpoints.
pub(super) const RANKS_PER_BIN: u32 = 64;
/// The range of priorities over which a vertex morphs to its own height. It spans half a doubling of the error.
pub(super) const MORPH_BAND: u32 = 512;
/// The smallest error that priority 0 can stand for. If the tolerance is smaller, priorities are counted from this
/// error instead, so that 16 bits still reach large errors.
const MIN_FLOOR: f32 = 1.0 / 16_777_216.0;

/// The mapping between the error shader's results and priorities, for one tolerance.
#[derive(Clone, Copy)]
pub(super) struct PriorityScale {
    pub tolerance: f32,
    /// The bits of the `f32` error above which a vertex gets a priority greater than 0.
    pub threshold_bits: u32,
    /// The bits of the `f32` error that priority 0 stands for.
    pub floor_bits: u32,
    /// The priority at which a vertex has finished morphing, or 0 without geomorphing.
    pub band: u32,
}

impl PriorityScale {
    pub fn new(settings: &Settings) -> Self {
        let (tolerance, band) = (settings.tolerance.abs(), if settings.geomorph { MORPH_BAND } else { 0 });
        let threshold_bits = tolerance.to_bits().saturating_sub(band << PRIORITY_DROPPED_BITS);
        Self { tolerance, threshold_bits, floor_bits: threshold_bits.max(MIN_FLOOR.to_bits()), band }
    }

    /// Returns the greatest error that maps to this priority.
    pub fn error_of(self, priority: u32) -> f32 {
        let bits =
            if priority < TOP_PRIORITY { self.floor_bits + (priority << PRIORITY_DROPPED_BITS) } else { u32::MAX };
        f32::from_bits(bits.min(f32::MAX.to_bits()))
    }
}
