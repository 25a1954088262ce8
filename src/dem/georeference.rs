//! Where a grid lies on Earth.

/// A north-up grid's place in its coordinate reference system.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Georeference {
    /// The system's name, such as `EPSG:4326`.
    pub crs: Option<String>,
    /// The centre of the north-west sample, in the system's units.
    pub north_west: [f64; 2],
    /// The distance between samples, east and south, in the system's units. Both are positive.
    pub step: [f64; 2],
}

impl Georeference {
    /// The centre of the south-west sample, which is the origin of the terrain's frame, for a grid
    /// of `height` rows.
    pub fn origin(&self, height: u32) -> [f64; 2] {
        [self.north_west[0], self.north_west[1] - self.step[1] * f64::from(height - 1)]
    }
}
