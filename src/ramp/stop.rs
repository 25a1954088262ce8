//! One entry of a colour ramp.

/// The maximum number of stops in a ramp.
pub(super) const MAX_STOPS: usize = 256;

/// The place of a stop among the values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Level {
    Value(f32),
    /// A fraction of the range of the values, which is 0 at the lowest value and 1 at the highest.
    Fraction(f32),
}

/// A level with its colour, which is red, green and blue in sRGB, followed by an opacity.
pub(super) type Stop = (Level, [u8; 4]);
