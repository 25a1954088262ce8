//! Defines a vertex's error bounds, and how error bounds and heights are packed for storage.
//! `shaders/lod/error_bounds.wgsl` unpacks them on the GPU.

use glam::Vec4;

/// The geometric error and the range of heights of a vertex and of all vertices that depend on it. Lengths are in the
/// source's units.
///
/// The four lanes are the error, the negated lowest height, the highest height, and a flag that is 1 if any sample
/// lacks data. With this layout, a single SIMD maximum merges two bounds.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct ErrorBounds([f32; 4]);

impl ErrorBounds {
    /// The bounds of no samples at all, such as those of a node that is off the grid. Merging them changes nothing.
    pub const EMPTY: Self = Self([0.0, f32::NEG_INFINITY, f32::NEG_INFINITY, 0.0]);
    /// The bounds of samples that all lack data.
    pub const VOID: Self = Self([0.0, f32::NEG_INFINITY, f32::NEG_INFINITY, 1.0]);

    #[inline]
    pub fn new(error: f32, low: f32, high: f32, holes: bool) -> Self {
        Self([error, -low, high, f32::from(u8::from(holes))])
    }

    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self(Vec4::from(self.0).max(Vec4::from(other.0)).into())
    }

    /// Returns these bounds with the error raised to at least `error`.
    #[inline]
    pub fn with_error(self, error: f32) -> Self {
        self.merge(Self::new(error, f32::INFINITY, f32::NEG_INFINITY, false))
    }

    /// Returns the largest vertical distance that a sample can have from the mesh while the vertex is left out.
    pub fn error(self) -> f32 {
        self.0[0]
    }

    /// Returns the height of the bottom of the vertex's bounding box.
    pub fn low(self) -> f32 {
        -self.0[1]
    }

    /// Returns the height of the top of the vertex's bounding box.
    pub fn high(self) -> f32 {
        self.0[2]
    }

    /// Returns whether any sample within the bounds has data.
    pub fn has_data(self) -> bool {
        self.low() <= self.high()
    }

    /// Returns whether any sample within the bounds lacks data.
    pub fn has_holes(self) -> bool {
        self.0[3] != 0.0
    }
}

/// The parameters with which a terrain's heights and error bounds are packed.
///
/// Error bounds are packed into one 32-bit word, as three lengths and a flag. Each length is a small unsigned float
/// with 5 exponent bits, and is rounded up. The error has enough bits to keep whole numbers up to 2048 exact. The range
/// of heights is stored as two distances, below and above the vertex's own height. If the vertex has no data, the
/// distances count from `lowest` instead.
///
/// ```text
///   31    24 23    16   15    14        0
///   above    below     holes  error
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Coding {
    /// The terrain's lowest height, in the source's units.
    pub lowest: f32,
    /// The terrain's highest height, in the source's units.
    pub highest: f32,
    /// Whether a height is stored as a `u16` offset from `lowest`, rather than as an `f32`.
    pub sixteen_bit: bool,
    /// Whether any sample lacks data. If so, a stored height with all bits set stands for such a sample.
    pub has_holes: bool,
}

/// The packed error bounds of a vertex that has no data under it.
pub(crate) const NO_DATA_WORD: u32 = u32::MAX;
/// The bit of packed error bounds that is set if any sample within them lacks data.
pub(crate) const HOLES_BIT: u32 = 1 << 15;
/// The number of low bits that are dropped from an `f32` to pack an error.
pub(crate) const ERROR_DROPPED_BITS: u32 = 13;
/// The number of low bits that are dropped from an `f32` to pack a distance below or above a vertex.
pub(crate) const BOUND_DROPPED_BITS: u32 = 20;

impl Coding {
    /// Chooses the coding for a terrain. Heights are stored in 16 bits whenever that is lossless.
    pub fn new(lowest: f32, highest: f32, whole_numbers: bool, has_holes: bool) -> Self {
        let codes_needed = f64::from(highest) - f64::from(lowest) + f64::from(u8::from(has_holes));
        Self { lowest, highest, sixteen_bit: whole_numbers && codes_needed <= f64::from(u16::MAX), has_holes }
    }

    /// Returns the size of a stored height, in bytes.
    pub fn height_bytes(self) -> u64 {
        if self.sixteen_bit { 2 } else { 4 }
    }

    /// Returns the exponent bias of packed lengths, as the bits of an `f32` that is about 2^-30 times the range of
    /// heights.
    pub fn length_bias(self) -> u32 {
        let exponent = (self.highest - self.lowest).to_bits() >> 23;
        exponent.saturating_sub(30).max(1) << 23
    }

    #[inline]
    fn encode_length(self, length: f32, dropped_bits: u32) -> u32 {
        if length > 0.0 {
            length.to_bits().saturating_sub(self.length_bias()).div_ceil(1 << dropped_bits).max(1)
        } else {
            0
        }
    }

    #[inline]
    fn decode_length(self, code: u32, dropped_bits: u32) -> f32 {
        if code == 0 { 0.0 } else { f32::from_bits((code << dropped_bits) + self.length_bias()) }
    }

    /// Packs the error bounds of a vertex whose own height is `value`.
    #[inline]
    pub fn encode(self, bounds: ErrorBounds, value: f32) -> u32 {
        if !bounds.has_data() {
            return NO_DATA_WORD;
        }
        let base = if value.is_nan() { self.lowest } else { value };
        self.encode_length(bounds.error(), ERROR_DROPPED_BITS)
            | if bounds.has_holes() { HOLES_BIT } else { 0 }
            | self.encode_length(base - bounds.low(), BOUND_DROPPED_BITS) << 16
            | self.encode_length(bounds.high() - base, BOUND_DROPPED_BITS) << 24
    }

    /// Unpacks the error bounds of a vertex whose own height is `value`.
    #[inline]
    pub fn decode(self, word: u32, value: f32) -> ErrorBounds {
        if word == NO_DATA_WORD {
            return ErrorBounds::VOID;
        }
        let base = if value.is_nan() { self.lowest } else { value };
        ErrorBounds::new(
            self.decode_length(word & (HOLES_BIT - 1), ERROR_DROPPED_BITS),
            base - self.decode_length(word >> 16 & 0xff, BOUND_DROPPED_BITS),
            base + self.decode_length(word >> 24, BOUND_DROPPED_BITS),
            word & HOLES_BIT != 0,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_outward_and_whole_errors_are_exact() {
        let coding = Coding::new(-400.0, 8848.0, true, false);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let [error, below, above] = [(); 3].map(|()| 4000.0 * random.f32().powi(12));
            let decoded = coding.decode(coding.encode(ErrorBounds::new(error, -below, above, false), 0.0), 0.0);
            assert!(decoded.error() >= error && decoded.error() <= error * 1.001 + 1e-5);
            assert!(decoded.low() <= -below && decoded.low() >= -below * 1.126 - 1e-5);
            assert!(decoded.high() >= above && !decoded.has_holes());
        }
        for whole in (0..=2048).map(|whole| whole as f32) {
            assert_eq!(coding.decode(coding.encode(ErrorBounds::new(whole, 0.0, 0.0, true), 0.0), 0.0).error(), whole);
        }
    }

    #[test]
    fn a_hole_needs_a_code_of_its_own() {
        assert!(Coding::new(0.0, 65535.0, true, false).sixteen_bit);
        assert!(!Coding::new(0.0, 65535.0, true, true).sixteen_bit);
        assert!(Coding::new(1.0, 65535.0, true, true).sixteen_bit);
    }
}
