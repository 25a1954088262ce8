//! The ramps that are built in.

use colorous::Gradient;

use super::stop::{Level, Stop};

/// The number of intervals at which a gradient is sampled.
const INTERVALS: u8 = 32;

/// The definition of a built-in ramp.
pub(super) enum Colors {
    Gradient(Gradient),
    ReversedGradient(Gradient),
    /// Stops as a percentage of the range and a colour in the form `0xrrggbb`.
    Stops(&'static [(u8, u32)]),
}

/// Each built-in ramp with its name. The three tints for heights are light and muted, so that shading shows on them.
pub(super) const RAMPS: &[(&str, Colors)] = &[
    ("lowland", Colors::Stops(&[(0, 0x5c8a58), (20, 0x7ba263), (45, 0xa5b877), (70, 0xcbc58c), (100, 0xd3b285)])),
    (
        "desert",
        Colors::Stops(&[
            (0, 0x7d6556),
            (18, 0xa97c5b),
            (40, 0xb86a48),
            (60, 0xcf9463),
            (80, 0xdfc08e),
            (100, 0xe8dcc2),
        ]),
    ),
    (
        "alpine",
        Colors::Stops(&[
            (0, 0x7a9c5c),
            (25, 0x557f4c),
            (44, 0x8f9a64),
            (58, 0x9a8c76),
            (72, 0xa5a09b),
            (84, 0xe6e8ec),
            (100, 0xf8f9fb),
        ]),
    ),
    ("viridis", Colors::Gradient(colorous::VIRIDIS)),
    ("magma", Colors::Gradient(colorous::MAGMA)),
    ("cividis", Colors::Gradient(colorous::CIVIDIS)),
    ("turbo", Colors::Gradient(colorous::TURBO)),
    ("gray", Colors::Stops(&[(0, 0x000000), (100, 0xffffff)])),
    ("blue-red", Colors::ReversedGradient(colorous::RED_BLUE)),
];

impl Colors {
    /// Returns the stops in ascending order. If `is_reversed` is set, the ramp runs from its last colour to its first.
    pub fn stops(&self, is_reversed: bool) -> Vec<Stop> {
        let sampled = |gradient: &Gradient| {
            let fractions = (0..=INTERVALS).map(|index| f32::from(index) / f32::from(INTERVALS));
            fractions.map(|fraction| (fraction, gradient.eval_continuous(fraction.into()).into_array())).collect()
        };
        let mut stops: Vec<(f32, [u8; 3])> = match self {
            Self::Gradient(gradient) | Self::ReversedGradient(gradient) => sampled(gradient),
            Self::Stops(stops) => {
                let channels = |color: u32| [16, 8, 0].map(|shift| (color >> shift) as u8);
                stops.iter().map(|&(percent, color)| (f32::from(percent) / 100.0, channels(color))).collect()
            }
        };
        if is_reversed != matches!(self, Self::ReversedGradient(_)) {
            stops = stops.into_iter().rev().map(|(fraction, color)| (1.0 - fraction, color)).collect();
        }
        stops.into_iter().map(|(fraction, [r, g, b])| (Level::Fraction(fraction), [r, g, b, u8::MAX])).collect()
    }
}
