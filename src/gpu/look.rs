//! How the selected mesh is shaded, and what is drawn around it.

use glam::{DVec2, DVec3};

use crate::{Camera, Error, Result};

/// What gives the ground its colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coloring {
    /// Grey shaded relief, which is the cheapest to draw.
    #[default]
    Hillshade,
    /// Tints over the terrain's range of heights, with blues for a sea floor.
    Height,
    /// The steepness of the real ground, whatever the exaggeration.
    Slope,
    /// The image of [`Renderer::set_texture`](crate::Renderer::set_texture), or else the
    /// [terrain's own](crate::Terrain::texture). Where there is none, as `Height`.
    Texture,
    /// The depth in the quadtree of each triangle's node.
    Level,
    /// A heat map of the distance from the mesh to the finest surface on the device, in pixels of the
    /// camera that selected the mesh. Its scale ends at the tolerance.
    Error,
    /// Likewise in real metres, to go with the `vertical` error function.
    VerticalError,
}

/// Which ground [`Coloring::Height`] shows as sea. It changes only colours; [`Look::water_level`] draws water.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum SeaLevel {
    /// A guess from the heights and the georeference: a sea floor below 0, a level surface near 0, or no sea.
    #[default]
    Auto,
    /// All ground is land.
    None,
    /// Ground below this height in real metres is sea floor, and level ground at it is the sea's surface.
    At(f32),
}

/// How the mesh is shaded. The default is shaded relief, and nothing drawn around it.
///
/// The first frame with a new combination of parts compiles a shader. Changing a number does not.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// What gives the ground its colour.
    pub coloring: Coloring,
    /// Which ground is coloured as sea.
    pub sea_level: SeaLevel,
    /// Where the sun stands, in degrees clockwise from north. The default is 315.
    pub sun_azimuth: f32,
    /// The sun's height above the horizon, from 0 to 90 degrees. The default is 45.
    pub sun_elevation: f32,
    /// Lets the ground cast shadows. They are kept in a shadow map, which the renderer brings up to date with
    /// a submission of its own when the sun or the camera has moved.
    pub shadows: bool,
    /// Ambient occlusion and sky light: the sky lights the ground in shadow, and less so in valleys.
    /// It is computed once for each page of heights, in a submission of the renderer's own.
    pub ambient_occlusion: bool,
    /// Draws a sky wherever the depth buffer is still clear.
    pub sky: bool,
    /// Closes the terrain's sides, as if it were a block cut from the ground. One with more than 1% of
    /// nodata has no such sides.
    pub base: bool,
    /// How much distant ground fades into the sky, from 0 to 100. At 1, the terrain's far side is a little pale.
    pub haze: f32,
    /// The interval of contour lines, in real metres. Every fifth line is heavier.
    pub contours: Option<f32>,
    /// The height of a plane of water, in real metres.
    pub water_level: Option<f32>,
    /// Draws the triangles' edges.
    pub wireframe: bool,
    /// Draws the strip's Hilbert curve through the triangles, from the index buffer that the GPU wrote.
    pub curve: bool,
    /// A camera that selects the mesh in place of the one that draws it. Its frustum is drawn, and the
    /// ground outside is dimmed. [`Renderer::reframe`](crate::Renderer::reframe) saves selecting again.
    pub frozen: Option<Camera>,
}

impl Default for Look {
    fn default() -> Self {
        Self {
            coloring: Coloring::default(),
            sea_level: SeaLevel::default(),
            sun_azimuth: 315.0,
            sun_elevation: 45.0,
            shadows: false,
            ambient_occlusion: false,
            sky: false,
            base: false,
            haze: 0.0,
            contours: None,
            water_level: None,
            wireframe: false,
            curve: false,
            frozen: None,
        }
    }
}

impl Look {
    /// Tints by height under a low sun, with shadows, ambient occlusion, haze, a sky and a base: what the `hqterrain`
    /// program shows.
    pub fn scenic() -> Self {
        Self {
            coloring: Coloring::Height,
            sun_azimuth: 260.0,
            sun_elevation: 20.0,
            shadows: true,
            ambient_occlusion: true,
            sky: true,
            base: true,
            haze: 1.0,
            ..Self::default()
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let sea_level = if let SeaLevel::At(level) = self.sea_level { Some(level) } else { None };
        let ranges = [
            ("sun's azimuth", Some(self.sun_azimuth), -360.0..=360.0, " degrees"),
            ("sun's elevation", Some(self.sun_elevation), 0.0..=90.0, " degrees"),
            ("haze", Some(self.haze), 0.0..=100.0, ""),
            ("contour interval", self.contours, 1e-6..=1e9, " m"),
            ("sea level", sea_level, -1e9..=1e9, " m"),
            ("water level", self.water_level, -1e9..=1e9, " m"),
        ];
        for (name, value, range, unit) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                let (min, max) = range.into_inner();
                return Err(Error::out_of_range(format!("the {name} must be from {min} to {max}{unit}"), value));
            }
        }
        Ok(())
    }
}

/// A unit vector, from degrees clockwise from north and degrees above the horizon.
pub(super) fn unit_vector(azimuth: f32, elevation: f32) -> DVec3 {
    let [azimuth, elevation] = [azimuth, elevation].map(|angle| f64::from(angle).to_radians());
    (DVec2::new(azimuth.sin(), azimuth.cos()) * elevation.cos()).extend(elevation.sin())
}
