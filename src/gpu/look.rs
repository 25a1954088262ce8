//! Defines [`Look`], the settings for how the selected mesh is shaded and what is drawn around it.

use std::fmt;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use crate::{Camera, DataRaster, Error, Ramp, Result};

/// The source of the ground's colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coloring {
    /// Grey shaded relief, which is the cheapest to draw.
    #[default]
    Hillshade,
    /// Tints that run over the terrain's range of heights, with blues for a sea floor.
    Height,
    /// Colours for the steepness of the real ground, which the exaggeration does not affect.
    Slope,
    /// The image that was set with [`Renderer::set_texture`](crate::Renderer::set_texture), or else the [terrain's
    /// own](crate::Terrain::texture). Ground that no image covers is coloured as with `Height`.
    Texture,
    /// A colour for each level of the quadtree, which shows the level of the node that each triangle belongs to.
    Level,
    /// A heat map of the distance from the mesh to the finest surface that is on the device, in pixels of the camera
    /// that selected the mesh. The colour scale ends at the tolerance.
    Error,
    /// A heat map of the vertical distance from the mesh to the finest surface that is on the device, in real metres.
    /// It suits the `vertical` error function. The colour scale ends at the tolerance.
    VerticalError,
}

/// The rule for which ground [`Coloring::Height`] shows as sea. It changes only colours; use [`Look::water_level`] to
/// draw water.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum SeaLevel {
    /// The sea is guessed from the heights and the georeference. The guess is a sea floor below 0, a level surface near
    /// 0, or no sea.
    #[default]
    Auto,
    /// All ground is land.
    None,
    /// The sea level is this height, in real metres. Ground below it is sea floor, and level ground at it is the sea's
    /// surface.
    At(f32),
}

/// A second raster whose values colour the ground, such as the depth of snow. It is blended over the look's colouring,
/// and is then lit like the ground.
///
/// A change of anything but the opacity makes the next frame colour the whole raster again, on the CPU.
#[derive(Clone)]
#[non_exhaustive]
pub struct DataLayer {
    /// The values, which must have been read for this terrain's layout.
    pub raster: DataRaster,
    /// The colours of the values. The default is `viridis`.
    pub ramp: Ramp,
    /// The values at the two ends of the ramp. Values beyond them get the colour of the nearer end. The default is the
    /// raster's own range.
    pub range: [f32; 2],
    /// The opacity of the colours, from 0 to 1. The default is 1.
    pub opacity: f32,
}

impl DataLayer {
    /// Creates a layer that shows a raster with the default ramp, range and opacity.
    pub fn new(raster: DataRaster) -> Self {
        let ramp = Ramp::named("viridis").expect("viridis is built in");
        Self { range: raster.range(), raster, ramp, opacity: 1.0 }
    }
}

/// Two layers have the same raster only if one raster is a clone of the other, so a comparison is cheap.
impl PartialEq for DataLayer {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.raster.values, &other.raster.values)
            && (&self.ramp, self.range, self.opacity) == (&other.ramp, other.range, other.opacity)
    }
}

impl fmt::Debug for DataLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DataLayer");
        fields.field("ramp", &self.ramp.name()).field("range", &self.range).field("opacity", &self.opacity);
        fields.finish_non_exhaustive()
    }
}

/// The settings for how the mesh is shaded and what is drawn around it. The default is grey shaded relief, with nothing
/// around it.
///
/// The first frame with a new combination of features compiles a shader. Changing only a number, such as the sun's
/// elevation, does not.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// The source of the ground's colour.
    pub coloring: Coloring,
    /// The colours of [`Coloring::Height`] and [`Coloring::Slope`], in place of the built-in ones. A ramp of heights
    /// shows no bare rock, and shows a sea only with [`SeaLevel::At`].
    pub ramp: Option<Ramp>,
    /// A raster of values that is drawn over the colouring.
    pub data: Option<DataLayer>,
    /// Whether to show the ground's colours exactly as the legend or the texture has them. Light, shadows, ambient
    /// occlusion and haze are then left out.
    pub unlit: bool,
    /// The factor by which all lines are drawn wider, from 0.01 to 64, for a picture with many pixels. The default is
    /// 1.
    pub line_scale: f32,
    /// The rule for which ground is coloured as sea.
    pub sea_level: SeaLevel,
    /// The direction of the sun, in degrees clockwise from north. The default is 315.
    pub sun_azimuth: f32,
    /// The sun's angle above the horizontal, from 0 to 90 degrees. The default is 45.
    pub sun_elevation: f32,
    /// Whether the ground casts shadows. They are kept in a shadow map, which the renderer updates in a queue
    /// submission of its own when the sun or the camera has moved.
    pub shadows: bool,
    /// Whether to add ambient occlusion and sky light: the sky lights the ground that is in shadow, and lights valleys
    /// less than ridges. The renderer computes the occlusion once for each page of heights, in a queue submission of
    /// its own.
    pub ambient_occlusion: bool,
    /// Whether to draw a sky wherever the depth buffer is still clear.
    pub sky: bool,
    /// Whether to close the terrain's sides, as if it were a block cut from the ground. A terrain with more than 1% of
    /// nodata gets no sides.
    pub base: bool,
    /// The strength of the haze that fades distant ground into the sky, from 0 to 100. At 1, the terrain's far side is
    /// a little pale.
    pub haze: f32,
    /// The interval between contour lines in real metres, or `None` for no contours. Every fifth line is heavier.
    pub contours: Option<f32>,
    /// The height of a plane of water in real metres, or `None` for no water. If more than 1% of the terrain has no
    /// data, that part stays dry, unless the terrain reaches down to the sea.
    pub water_level: Option<f32>,
    /// Whether to draw the triangles' edges.
    pub wireframe: bool,
    /// Whether to draw the strip's Hilbert curve through the triangles. The curve is read from the index buffer that
    /// the GPU wrote.
    pub curve: bool,
    /// A camera that selects the mesh in place of the camera that draws it. The frozen camera's frustum is drawn, and
    /// the ground outside that frustum is dimmed. [`Renderer::reframe`](crate::Renderer::reframe) draws the same mesh
    /// from another viewpoint without selecting it again.
    pub frozen: Option<Camera>,
}

impl Default for Look {
    fn default() -> Self {
        Self {
            coloring: Coloring::default(),
            ramp: None,
            data: None,
            unlit: false,
            line_scale: 1.0,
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
    /// Returns the look that the `hqterrain` program shows: tints by height under a low sun, with shadows, ambient
    /// occlusion, haze, a sky and a base.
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
            ("scale of lines", Some(self.line_scale), 0.01..=64.0, ""),
            ("data's opacity", self.data.as_ref().map(|data| data.opacity), 0.0..=1.0, ""),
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
        if let Some(DataLayer { range: range @ [low, high], .. }) = self.data
            && !(low <= high && (high - low).is_finite())
        {
            return Err(Error::out_of_range("the data's range must be two finite numbers, the lower first", range));
        }
        Ok(())
    }
}

/// Returns the unit vector that points `azimuth` degrees clockwise from north and `elevation` degrees above the
/// horizontal.
pub(super) fn unit_vector(azimuth: f32, elevation: f32) -> DVec3 {
    let [azimuth, elevation] = [azimuth, elevation].map(|angle| f64::from(angle).to_radians());
    (DVec2::new(azimuth.sin(), azimuth.cos()) * elevation.cos()).extend(elevation.sin())
}
