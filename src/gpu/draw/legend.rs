//! Defines the colour ramps. The shaders and every legend that is shown take their colours from here, so they cannot
//! disagree.

use crate::terrain::{MAX_SEA_OFFSET, Sea};
use crate::{Coloring, DataLayer, Look, Ramp, SeaLevel, Settings, Terrain};

/// The number of texels in a colour ramp on the GPU. The first and the last texel have the colours at the ends of the
/// legend's range.
pub(super) const RAMP_TEXELS: u32 = 2048;
/// The number of a ramp's texels in each row of the texture that holds it.
pub(super) const RAMP_COLUMNS: u32 = RAMP_TEXELS / crate::gpu::paging::RESERVED_ROWS;

/// The stops of a colour ramp: positions from 0 to 1, each with an sRGB colour as `0xRRGGBB`.
type BuiltInStops = [(f32, u32)];

const LAND: &BuiltInStops = &[
    (0.0, 0x3c5f40),
    (0.14, 0x587748),
    (0.3, 0x87935a),
    (0.46, 0xb0a272),
    (0.62, 0xab8a68),
    (0.76, 0x988479),
    (0.88, 0xc9c4c0),
    (1.0, 0xf6f6f8),
];
const SEA: &BuiltInStops = &[(0.0, 0x12284f), (0.4, 0x1f4f86), (0.75, 0x3f86b4), (1.0, 0x9fd3dc)];
const SLOPE: &BuiltInStops =
    &[(0.0, 0xe9efe0), (0.2, 0xa9cf8e), (0.42, 0xf2d35c), (0.6, 0xe8833a), (0.78, 0xb92f3e), (1.0, 0x4d2260)];
/// The slope that gets the last colour of the `SLOPE` ramp.
const MAX_SLOPE_DEGREES: f32 = 60.0;
const HEAT: &BuiltInStops = &[(0.0, 0x1c2657), (0.2, 0x5a2d8c), (0.45, 0xbb3b72), (0.7, 0xf07f3c), (1.0, 0xfcf0a0)];
/// The colours of the quadtree's levels, starting with the finest level. They repeat on a terrain with more levels.
const LEVELS: [u32; 9] = [0xd9434e, 0xf28e3c, 0xf5d556, 0x8cc95a, 0x2fa88b, 0x4bb7e0, 0x4470cf, 0x8e62c9, 0xe08bc6];

/// The colour ramp of the ground, which maps values such as heights or slopes to colours. A host can draw a legend from
/// it.
///
/// The renderer takes its colours from the same ramp, and then lights them. A `Legend` is only a copy of the ramp, so
/// changing it has no effect on the picture.
///
/// ```
/// use hqterrain::{Coloring, Legend, OpenOptions, Settings, Terrain};
///
/// let terrain = Terrain::open(&["sample"], &OpenOptions::default())?;
/// let mut settings = Settings::default();
/// settings.look.coloring = Coloring::Slope;
/// let legend = Legend::new(&terrain, &settings).expect("slope has a ramp");
/// assert_eq!((legend.title, legend.range()), ("Slope (°)", [0.0, 60.0]));
///
/// // A colour bar of 256 pixels.
/// let [low, high] = legend.range();
/// let bar: Vec<[u8; 3]> = (0..256).map(|x| legend.color_at(low + (high - low) * x as f32 / 255.0)).collect();
/// assert_eq!(bar[0], legend.stops[0].1);
/// # Ok::<(), hqterrain::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Legend {
    /// The name of the quantity with its unit, in English, such as "Height (m)".
    pub title: &'static str,
    /// The stops of the ramp: values in ascending order, each with its colour in sRGB. A legend from [`new`](Self::new)
    /// has at least two.
    ///
    /// Colours between two stops are interpolated in sRGB. Where the colour jumps, such as at a coast, two stops have
    /// the same value.
    pub stops: Vec<(f32, [u8; 3])>,
    /// Whether the quantity takes only the values of the stops, so that each stop is best shown as a separate swatch.
    pub is_discrete: bool,
    /// The sRGB colour of values above the range, if the ramp has a special colour for them.
    pub over_range_color: Option<[u8; 3]>,
}

fn rgb(color: u32) -> [u8; 3] {
    let [_, red, green, blue] = color.to_be_bytes();
    [red, green, blue]
}

fn stops_between(ramp: &BuiltInStops, low: f32, high: f32) -> Vec<(f32, [u8; 3])> {
    ramp.iter().map(|(position, color)| (low * (1.0 - position) + high * position, rgb(*color))).collect()
}

/// Returns the colour that `stops` give a value, which is interpolated between the two stops around it. There must be
/// at least two stops.
pub(super) fn color_between<const N: usize>(stops: &[(f32, [u8; N])], value: f32) -> [u8; N] {
    let next = stops.partition_point(|(at, _)| *at <= value).clamp(1, stops.len() - 1);
    let [(low, from), (high, to)] = [stops[next - 1], stops[next]];
    let share = if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { f32::from(value >= high) };
    std::array::from_fn(|channel| {
        (f32::from(from[channel]) * (1.0 - share) + f32::from(to[channel]) * share).round() as u8
    })
}

/// Returns the stops of a user's ramp from `low` to `high`. A ramp of percentages is stretched over that range, and a
/// ramp of values is cut to it.
fn ramp_stops(ramp: &Ramp, [low, high]: [f32; 2]) -> Vec<(f32, [u8; 4])> {
    let high = above(low, high);
    let stops = ramp.stops([low, high]);
    let inside = stops.iter().copied().filter(|(value, _)| low < *value && *value < high);
    let [first, last] = [low, high].map(|end| [(end, color_between(&stops, end))]);
    first.into_iter().chain(inside).chain(last).collect()
}

pub(super) fn data_stops(layer: &DataLayer) -> Vec<(f32, [u8; 4])> {
    ramp_stops(&layer.ramp, layer.range)
}

fn without_opacity(stops: Vec<(f32, [u8; 4])>) -> Vec<(f32, [u8; 3])> {
    stops.into_iter().map(|(value, [red, green, blue, _])| (value, [red, green, blue])).collect()
}

/// Returns the stops from `low` to `high` of the look's own ramp, or else of a built-in one.
fn stops_of(look: &Look, built_in: &BuiltInStops, low: f32, high: f32) -> Vec<(f32, [u8; 3])> {
    match &look.ramp {
        Some(ramp) => without_opacity(ramp_stops(ramp, [low, high])),
        None => stops_between(built_in, low, high),
    }
}

/// Returns `high`, or a larger number if it equals `low`, because a ramp needs a range that is not empty.
fn above(low: f32, high: f32) -> f32 {
    if low == high { low + low.abs().max(1.0) } else { high }
}

/// The heights, in real metres, that decide which ground is coloured as sea.
#[derive(Clone, Copy)]
pub(super) struct SeaColors {
    /// The height below which the ramp has the blues of the sea floor.
    floor_below: Option<f32>,
    /// The height at which level ground is coloured as the sea's surface.
    pub surface_at: Option<f32>,
}

impl SeaColors {
    pub fn new(terrain: &Terrain, look: &Look) -> Self {
        // A ramp that the user has chosen covers all heights, unless the user has also stated a sea level.
        let is_all_land = look.ramp.is_some() && look.sea_level == SeaLevel::Auto;
        let sea_level = if is_all_land { SeaLevel::None } else { look.sea_level };
        let (floor_below, surface_at) = match (sea_level, terrain.sea()) {
            // If the terrain has a flat sea a little below the requested sea level, colour it as the sea's surface, and
            // not as a shallow sea floor.
            (SeaLevel::At(level), Sea::Surface(guess)) if (0.0..=MAX_SEA_OFFSET).contains(&(level - guess)) => {
                (Some(level), Some(guess))
            }
            (SeaLevel::At(level), _) => (Some(level), Some(level)),
            (SeaLevel::Auto, Sea::Floor) => (Some(0.0), Some(0.0)),
            (SeaLevel::Auto, Sea::Surface(level)) => (None, Some(level)),
            (SeaLevel::Auto, Sea::None) | (SeaLevel::None, _) => (None, None),
        };
        Self { floor_below, surface_at }
    }
}

fn height_stops(terrain: &Terrain, look: &Look) -> Vec<(f32, [u8; 3])> {
    let [low, high] = terrain.typical_heights().map(|height| height as f32);
    let high = above(low, high);
    match SeaColors::new(terrain, look).floor_below {
        Some(level) if level >= high => stops_between(SEA, low, high),
        // Widen the range if necessary, so that neither the sea's nor the land's colours are squeezed into a sliver of
        // it.
        Some(level) if level > low => {
            let (deepest, highest) = (low.min(level - 0.05 * (high - level)), high.max(level + 0.25 * (level - low)));
            [stops_between(SEA, deepest, level), stops_of(look, LAND, level, highest)].concat()
        }
        _ => stops_of(look, LAND, low, high),
    }
}

/// Returns the look's data layer, unless it would hide a colouring that shows the mesh itself.
pub(super) fn shown_data(look: &Look) -> Option<&DataLayer> {
    let shows_mesh = matches!(look.coloring, Coloring::Level | Coloring::Error | Coloring::VerticalError);
    if shows_mesh { None } else { look.data.as_ref() }
}

impl Legend {
    /// Returns the legend of a terrain that is drawn with these settings, or `None` for [`Coloring::Hillshade`] and
    /// [`Coloring::Texture`], which have no ramp. If the look has a [data layer](Look::data), this is the legend of
    /// that layer, unless the ground is coloured by level or by error.
    ///
    /// The legend depends on the terrain's [typical heights](Terrain::typical_heights), the look and the tolerance. It
    /// is cheap enough to make in every frame.
    pub fn new(terrain: &Terrain, settings: &Settings) -> Option<Self> {
        match shown_data(&settings.look) {
            Some(layer) => Some(Self::smooth("Data", without_opacity(data_stops(layer)))),
            None => Self::of_coloring(terrain, settings),
        }
    }

    fn of_coloring(terrain: &Terrain, settings: &Settings) -> Option<Self> {
        let heat_end = if settings.tolerance > 1e-9 { settings.tolerance } else { 1.0 };
        let heat = |title| Self {
            over_range_color: Some(rgb(0x2cf5e0)),
            ..Self::smooth(title, stops_between(HEAT, 0.0, heat_end))
        };
        Some(match settings.look.coloring {
            Coloring::Hillshade | Coloring::Texture => return None,
            Coloring::Height => Self::of_heights(terrain, settings),
            Coloring::Slope => Self::smooth("Slope (°)", stops_of(&settings.look, SLOPE, 0.0, MAX_SLOPE_DEGREES)),
            Coloring::Level => {
                let levels = terrain.header().tree.levels as usize;
                let stop = |level| (level as f32, rgb(LEVELS[(levels - 1 - level) % LEVELS.len()]));
                Self { is_discrete: true, ..Self::smooth("Level", (0..levels).map(stop).collect()) }
            }
            Coloring::Error => heat("Error (pixels)"),
            Coloring::VerticalError => heat("Error (m)"),
        })
    }

    /// Returns the legend whose colours a frame uploads. A colouring without a legend gets the colours of the heights,
    /// which show wherever a texture is transparent or missing.
    pub(super) fn for_ramp(terrain: &Terrain, settings: &Settings) -> Self {
        Self::of_coloring(terrain, settings).unwrap_or_else(|| Self::of_heights(terrain, settings))
    }

    fn of_heights(terrain: &Terrain, settings: &Settings) -> Self {
        Self::smooth("Height (m)", height_stops(terrain, &settings.look))
    }

    fn smooth(title: &'static str, stops: Vec<(f32, [u8; 3])>) -> Self {
        Self { title, stops, is_discrete: false, over_range_color: None }
    }

    /// Returns the values of the first and the last stop. If `stops` has been emptied, both are 0.
    pub fn range(&self) -> [f32; 2] {
        [self.stops.first(), self.stops.last()].map(|stop| stop.map_or(0.0, |(value, _)| *value))
    }

    /// Returns the sRGB colour of a value, or black if `stops` has been emptied.
    ///
    /// A value outside the range gets the colour of the nearer end, even if there is an
    /// [`over_range_color`](Self::over_range_color).
    pub fn color_at(&self, value: f32) -> [u8; 3] {
        if self.stops.len() < 2 {
            return self.stops.first().map_or([0; 3], |(_, color)| *color);
        }
        if self.is_discrete {
            let nearest =
                self.stops.iter().rev().min_by(|one, other| (one.0 - value).abs().total_cmp(&(other.0 - value).abs()));
            return nearest.map_or([0; 3], |(_, color)| *color);
        }
        color_between(&self.stops, value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_stops_gives_a_range_and_a_color() {
        let stops = vec![(2.0, [10, 20, 30]), (4.0, [30, 40, 50])];
        let mut legend = Legend { title: "", stops, is_discrete: false, over_range_color: None };
        for expected in [([2.0, 4.0], [20, 30, 40]), ([2.0, 2.0], [10, 20, 30]), ([0.0, 0.0], [0, 0, 0])] {
            assert_eq!((legend.range(), legend.color_at(3.0)), expected);
            legend.stops.pop();
        }
    }
}
