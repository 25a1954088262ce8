//! Chooses the colours and strengths of the lights for a look.

use glam::{Vec3, Vec4};

use crate::gpu::look::unit_vector;
use crate::{Coloring, Look};

/// The sun's, the sky's and the ambient light, as linear colours. `shaders/draw/lighting.wgsl` adds them up.
pub(super) struct Lights {
    pub sun: Vec3,
    pub sky: Vec3,
    pub ambient: Vec3,
    /// A unit vector towards the brightest part of the sky.
    pub sky_direction: Vec3,
}

impl Lights {
    /// Returns the lights for a look. They are scaled so that level ground is about equally bright at any elevation of
    /// the sun.
    pub fn new(look: &Look, coloring: Coloring, has_ambient_occlusion: bool) -> Self {
        let height = look.sun_elevation.to_radians().sin();
        let strength = 1.05 / (0.38 + height);
        let sunlight = strength * sun_transmittance(height);
        let [sun, sky, ambient] = match coloring {
            Coloring::Hillshade => [strength, 0.2, 0.02].map(Vec3::splat),
            // Colours that are read against a legend get mostly even light, so that they stay close to the legend's
            // colours.
            Coloring::Slope | Coloring::Level => [0.75 * strength, 0.4, 0.22].map(Vec3::splat),
            Coloring::Error | Coloring::VerticalError => [0.35 * strength, 0.3, 0.55].map(Vec3::splat),
            // A photograph already contains shadows, so it gets more light from the sky.
            Coloring::Texture => [1.35 * sunlight, Vec3::new(0.5, 0.6, 0.78), Vec3::splat(0.08)],
            Coloring::Height => [1.5 * sunlight, Vec3::new(0.25, 0.34, 0.6), Vec3::new(0.04, 0.05, 0.085)],
        };
        // In both cases below, the sky is brightest to one side of the sun, so that slopes in shadow still show their
        // shape.
        if !has_ambient_occlusion {
            return Self { sun, sky, ambient, sky_direction: unit_vector(look.sun_azimuth + 50.0, 50.0).as_vec3() };
        }
        // Ambient occlusion keeps the valleys dark, so more of the light can come from the sky. A slightly stronger sun
        // keeps the contrast of the relief.
        let [sun, sky, ambient] = match coloring {
            Coloring::Hillshade => [strength, 0.3, 0.045].map(Vec3::splat),
            Coloring::Height => [1.04 * sun, Vec3::new(0.41, 0.51, 0.8), Vec3::new(0.084, 0.088, 0.112)],
            Coloring::Texture => [sun, Vec3::new(0.58, 0.67, 0.85), Vec3::splat(0.13)],
            _ => [sun, sky, 1.1 * ambient],
        };
        Self { sun, sky, ambient, sky_direction: unit_vector(look.sun_azimuth - 55.0, 55.0).as_vec3() }
    }

    /// Returns the shares of the sky's light that come from the east, south, west and north.
    pub fn sky_weights(&self) -> Vec4 {
        let Vec3 { x: east, y: north, .. } = self.sky_direction;
        0.25 * (1.0 + 0.8 * Vec4::new(east, -north, -east, north))
    }
}

/// Returns whether the lights of a colouring have the same strength in red, green and blue.
pub(super) fn are_gray(coloring: Coloring) -> bool {
    !matches!(coloring, Coloring::Height | Coloring::Texture)
}

/// Returns the colour of the glow around the sun. The lower the sun, the redder the glow.
pub(super) fn sun_glow(look: &Look) -> Vec3 {
    let height = look.sun_elevation.to_radians().sin();
    Vec3::new(0.75, 0.26, -0.16).lerp(Vec3::new(0.3, 0.2, 0.06), (2.2 * height).min(1.0))
}

/// Returns the share of red, green and blue sunlight that passes through the atmosphere. `height` is the sine of the
/// sun's elevation.
fn sun_transmittance(height: f32) -> Vec3 {
    (-Vec3::new(0.0, 0.055, 0.16) / (0.08 + height)).exp()
}
