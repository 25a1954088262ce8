//! The colour ramps. The painter and every legend take them from here, so they cannot disagree.

use crate::{Coloring, Settings, Statistics, Terrain};

/// Places from 0 to 1, with sRGB colours as `0xRRGGBB`.
type Ramp = [(f32, u32)];

const LAND: &Ramp = &[
    (0.0, 0x3c5f40),
    (0.14, 0x587748),
    (0.3, 0x87935a),
    (0.46, 0xb0a272),
    (0.62, 0xab8a68),
    (0.76, 0x988479),
    (0.88, 0xc9c4c0),
    (1.0, 0xf6f6f8),
];
const SEA: &Ramp = &[(0.0, 0x12284f), (0.4, 0x1f4f86), (0.75, 0x3f86b4), (1.0, 0x9fd3dc)];
const SLOPE: &Ramp =
    &[(0.0, 0xe9efe0), (0.2, 0xa9cf8e), (0.42, 0xf2d35c), (0.6, 0xe8833a), (0.78, 0xb92f3e), (1.0, 0x4d2260)];
/// The steepest slope of the ramp, in degrees.
const STEEPEST: f32 = 60.0;
const HEAT: &Ramp = &[(0.0, 0x1c2657), (0.2, 0x5a2d8c), (0.45, 0xbb3b72), (0.7, 0xf07f3c), (1.0, 0xfcf0a0)];
/// From the finest level up. They repeat on a terrain with more levels.
const LEVELS: [u32; 9] = [0xd9434e, 0xf28e3c, 0xf5d556, 0x8cc95a, 0x2fa88b, 0x4bb7e0, 0x4470cf, 0x8e62c9, 0xe08bc6];

/// What the colours of the ground mean.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Legend {
    /// The quantity, with its unit.
    pub title: &'static str,
    /// At least two values, rising, with their colours in sRGB. Colours are mixed in sRGB between them.
    pub stops: Vec<(f32, [u8; 3])>,
    /// Whether only the stops' own values occur, so that each is best shown as a swatch.
    pub is_stepped: bool,
    /// The colour of values above the last stop, if they have one of their own.
    pub beyond: Option<[u8; 3]>,
}

fn bytes(color: u32) -> [u8; 3] {
    let [_, red, green, blue] = color.to_be_bytes();
    [red, green, blue]
}

fn spread(ramp: &Ramp, low: f32, high: f32) -> Vec<(f32, [u8; 3])> {
    ramp.iter().map(|(place, color)| (low * (1.0 - place) + high * place, bytes(*color))).collect()
}

fn height_stops(heights: Statistics) -> Vec<(f32, [u8; 3])> {
    let (low, high) = (heights.min as f32, heights.max as f32);
    if low == high {
        return spread(LAND, low, low + low.abs().max(1.0));
    }
    // Land often dips a little below the datum, and that is no sea floor.
    if low > -0.05 * high {
        spread(LAND, low, high)
    } else if high <= 0.0 {
        spread(SEA, low, high)
    } else {
        [spread(SEA, low, 0.0), spread(LAND, 0.0, high.max(-0.25 * low))].concat()
    }
}

impl Legend {
    /// The legend of the settings' colouring, unless it is a hillshade or a texture.
    pub fn new(terrain: &Terrain, settings: &Settings) -> Option<Self> {
        let smooth = |title, stops| Self { title, stops, is_stepped: false, beyond: None };
        let heat = |title| Self {
            beyond: Some(bytes(0x2cf5e0)),
            ..smooth(title, spread(HEAT, 0.0, if settings.tolerance > 1e-9 { settings.tolerance } else { 1.0 }))
        };
        Some(match settings.look.coloring {
            Coloring::Hillshade | Coloring::Texture => return None,
            Coloring::Height => Self::of_heights(terrain),
            Coloring::Slope => smooth("Slope (°)", spread(SLOPE, 0.0, STEEPEST)),
            Coloring::Level => {
                let levels = terrain.header().tree.levels as usize;
                let stop = |level| (level as f32, bytes(LEVELS[(levels - 1 - level) % LEVELS.len()]));
                Self { is_stepped: true, ..smooth("Level", (0..levels).map(stop).collect()) }
            }
            Coloring::Error => heat("Error (pixels)"),
            Coloring::VerticalError => heat("Error (m)"),
        })
    }

    pub(crate) fn of_heights(terrain: &Terrain) -> Self {
        Self { title: "Height (m)", stops: height_stops(terrain.statistics()), is_stepped: false, beyond: None }
    }

    /// The first and the last value.
    pub fn range(&self) -> [f32; 2] {
        [self.stops[0].0, self.stops[self.stops.len() - 1].0]
    }

    /// The colour of a value, in sRGB. Outside the range it is that of the nearer end.
    pub fn color_at(&self, value: f32) -> [u8; 3] {
        let next = self.stops.partition_point(|(at, _)| *at <= value).clamp(1, self.stops.len() - 1);
        let [(low, from), (high, to)] = [self.stops[next - 1], self.stops[next]];
        let share = if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 1.0 };
        let share = if self.is_stepped { share.round() } else { share };
        [0, 1, 2]
            .map(|channel| (f32::from(from[channel]) * (1.0 - share) + f32::from(to[channel]) * share).round() as u8)
    }
}
