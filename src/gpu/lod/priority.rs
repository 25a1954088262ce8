//! The scale of priorities: 16 bits that say how far above the tolerance a vertex's error is.
//!
//! A priority is the distance between the bits of two floats, so it is close to a logarithm, and it
//! takes no arithmetic that a compiler could reorder.

use crate::Settings;

/// The bits of an `f32` that a priority drops, which leaves 1,024 steps for each doubling of the error.
pub(super) const PRIORITY_DROPPED_BITS: u32 = 13;
/// The triangle budget sorts priorities into bins of this width, 32 for each doubling. Bin 0 holds priority 0 alone.
pub(super) const BIN_WIDTH: u32 = 32;
pub(super) const BINS: u32 = 2048;
pub(super) const TOP_PRIORITY: u32 = (BINS - 1) * BIN_WIDTH;
/// Within a bin, vertices rank by their step of refinement: two for each level.
pub(super) const RANKS_PER_BIN: u32 = 64;
/// The range of priorities over which a vertex morphs: half a doubling of its error.
pub(super) const MORPH_BAND: u32 = 512;
/// Priorities count from here for any smaller tolerance, so that they reach large errors too.
const MIN_FLOOR: f32 = 1.0 / 16_777_216.0;

/// Relates priorities to the error shader's answers, for one tolerance.
#[derive(Clone, Copy)]
pub(super) struct PriorityScale {
    pub tolerance: f32,
    /// The bits of the error above which a vertex gets a priority.
    pub threshold_bits: u32,
    /// The bits of the error of priority 0.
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

    /// The greatest error that has this priority.
    pub fn error_of(self, priority: u32) -> f32 {
        let bits =
            if priority < TOP_PRIORITY { self.floor_bits + (priority << PRIORITY_DROPPED_BITS) } else { u32::MAX };
        f32::from_bits(bits.min(f32::MAX.to_bits()))
    }
}
