//! What is shown, in terms that need no device.

use std::path::PathBuf;
use std::sync::Arc;

use hqterrain::{Coloring, ErrorShader, Mesh, Method, Settings, Statistics, Terrain, Texture};

use crate::common::look::error_coloring;
use crate::common::source::Source;

/// A large thing that is equal only to its own clones.
pub struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// An open terrain.
pub struct Place {
    pub name: String,
    pub source: Source,
    pub terrain: Terrain,
}

impl Place {
    /// A round vertical error, in metres, that gives a mesh of modest size: about 1% of the heights' range.
    pub fn modest_error(&self) -> f32 {
        contour_interval(self.terrain.statistics()) / 2.0
    }
}

/// An image over the terrain.
pub struct Drape {
    pub file: PathBuf,
    pub texture: Texture,
}

/// A CPU method, and the vertical error in metres that it is to keep.
#[derive(Clone, Copy, PartialEq)]
pub struct Recipe {
    pub method: Method,
    pub max_error: f32,
}

/// A mesh that is drawn in place of the live one.
pub struct StandIn {
    pub recipe: Recipe,
    pub mesh: Mesh,
}

/// The parts of a scene that take time to put on a device.
#[derive(Clone, PartialEq)]
pub struct Assets {
    pub place: Option<Shared<Place>>,
    pub drape: Option<Shared<Drape>>,
    pub stand_in: Option<Shared<StandIn>>,
    pub shader: ErrorShader,
    /// Samples a pixel.
    pub samples: u32,
}

pub struct Scene {
    pub assets: Assets,
    /// As the user has set them. [`Scene::drawn_settings`] are those in effect.
    pub settings: Settings,
}

impl Scene {
    pub fn terrain(&self) -> Option<&Terrain> {
        self.assets.place.as_ref().map(|place| &place.terrain)
    }

    /// Whether the live mesh's tolerance is in metres.
    pub fn is_vertical(&self) -> bool {
        error_coloring(&self.assets.shader) == Coloring::VerticalError
    }

    /// The settings, with the heat map in the unit and on the scale of the mesh that is shown.
    pub fn drawn_settings(&self) -> Settings {
        let (mut settings, mut heat_map) = (self.settings.clone(), error_coloring(&self.assets.shader));
        if let Some(stand_in) = &self.assets.stand_in {
            (settings.tolerance, settings.look.frozen) = (stand_in.recipe.max_error, None);
            heat_map = Coloring::VerticalError;
        }
        settings.look.coloring = match settings.look.coloring {
            Coloring::Error => heat_map,
            Coloring::Texture if self.assets.drape.is_none() => Coloring::Height,
            other => other,
        };
        settings
    }
}

/// A round interval, in metres, that gives a terrain some 20 to 50 contour lines.
pub fn contour_interval(heights: Statistics) -> f32 {
    let least = ((heights.max - heights.min) / 50.0).clamp(1e-3, 1e8);
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|step| step * decade).find(|step| *step >= least).unwrap_or(10.0 * decade) as f32
}

#[cfg(test)]
mod tests {
    use hqterrain::Dem;

    use super::*;

    #[test]
    fn the_contour_interval_is_round_and_gives_at_most_50_lines() {
        for (relief, interval) in [(400.0, 10.0), (501.0, 20.0), (2400.0, 50.0), (0.0, 0.001)] {
            let dem = Dem::from_heights(2, 1, [1.0; 2], vec![0.0, relief]).unwrap();
            assert_eq!(contour_interval(dem.statistics().unwrap()), interval);
        }
    }
}
