//! The scene, which is the terrain, texture, shaders and settings that are shown. It holds no GPU resources.

use std::path::PathBuf;
use std::sync::Arc;

use hqterrain::{
    Coloring, DataLayer, ErrorShader, Importance, Material, Mesh, Method, Overlay, SeaLevel, Settings, Statistics,
    Terrain, Texture,
};

use super::launch::Launch;
use super::navigation::Ground;
use crate::common::annotations::Landmark;
use crate::common::look::error_coloring;
use crate::common::next_round_number;
use crate::common::source::Source;

/// The tolerance that the viewer starts with on a software adapter, in pixels.
pub const SOFTWARE_TOLERANCE: f32 = 2.0;

/// An `Arc` that is compared by pointer, so that a change of a large asset is cheap to detect.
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

/// An open terrain, and the files and options that it was read with.
#[derive(Clone)]
pub struct Dataset {
    pub name: String,
    pub source: Source,
    pub terrain: Terrain,
    /// Whether `terrain` is only a coarse preview, for which no error bound holds.
    pub is_preview: bool,
    pub importance: Option<ImportanceFile>,
}

/// An importance raster that has been placed over a terrain, and the file that it came from.
#[derive(Clone)]
pub struct ImportanceFile {
    pub file: PathBuf,
    pub raster: Importance,
}

impl Dataset {
    /// Returns a round vertical error in metres that results in a mesh of modest size. It is 1% to 2.5% of the range of
    /// heights.
    pub fn default_max_error(&self) -> f32 {
        contour_interval(self.terrain.statistics()) / 2.0
    }
}

/// An image that is draped over the terrain, and the file that it came from.
pub struct TextureFile {
    pub file: PathBuf,
    /// The terrain's source, with the options that the image was read with.
    pub source: Source,
    pub texture: Texture,
    /// The notes on how the image was placed and coloured. They are kept here because in a browser the texture loses
    /// its own notes when it comes back from the worker.
    pub notes: Vec<String>,
}

/// An overlay that has been placed over the terrain, its points on the ground, and the file that it came from.
#[derive(Clone)]
pub struct OverlayFile {
    pub file: PathBuf,
    pub overlay: Overlay,
    pub landmarks: Vec<Landmark>,
}

/// All the overlays of a scene, from the bottom one up.
pub struct Overlays {
    pub files: Vec<OverlayFile>,
    /// The landmarks of all the files, in the order in which they get their labels.
    pub landmarks: Vec<Landmark>,
}

impl Overlays {
    pub fn new(files: Vec<OverlayFile>) -> Shared<Self> {
        let mut landmarks: Vec<_> = files.iter().flat_map(|file| file.landmarks.clone()).collect();
        Landmark::sort(&mut landmarks);
        Shared::new(Self { files, landmarks })
    }
}

/// The parameters of a triangulation on the CPU: the method, and the maximum vertical error in metres.
#[derive(Clone, Copy, PartialEq)]
pub struct CpuMeshParams {
    pub method: Method,
    pub max_error: f32,
}

/// A mesh from a CPU method. It is drawn instead of the *live* mesh, which the GPU selects for each view.
pub struct CpuMesh {
    pub params: CpuMeshParams,
    pub mesh: Mesh,
}

/// The parts of a scene that are slow to upload to the GPU, or that need new pipelines.
#[derive(Clone, PartialEq)]
pub struct Assets {
    pub dataset: Option<Shared<Dataset>>,
    pub texture_file: Option<Shared<TextureFile>>,
    pub overlays: Shared<Overlays>,
    pub cpu_mesh: Option<Shared<CpuMesh>>,
    pub shader: ErrorShader,
    pub material: Option<Shared<Material>>,
    /// The number of MSAA samples per pixel.
    pub samples: u32,
}

impl Assets {
    pub fn set_terrain(&mut self, dataset: Dataset, texture_file: Option<TextureFile>) {
        (self.dataset, self.texture_file) = (Some(Shared::new(dataset)), texture_file.map(Shared::new));
    }

    /// Returns whether `self` and `other` are equal, apart from their error shaders and materials.
    pub fn equals_apart_from_shaders(&self, other: &Self) -> bool {
        Self { shader: other.shader.clone(), material: other.material.clone(), ..self.clone() } == *other
    }

    /// Returns the paths or URLs that the terrain was read from. There are none if no terrain is open.
    pub fn terrain_paths(&self) -> &[PathBuf] {
        self.dataset.as_ref().map_or(&[], |dataset| &dataset.source.terrain)
    }

    /// Returns the path or URL of the image that the user has draped, if there is one.
    pub fn texture_path(&self) -> Option<&PathBuf> {
        self.texture_file.as_ref().map(|texture_file| &texture_file.file)
    }

    pub fn cpu_mesh_params(&self) -> Option<CpuMeshParams> {
        self.cpu_mesh.as_ref().map(|cpu_mesh| cpu_mesh.params)
    }

    /// Returns the image that the user has draped, or else the terrain's own texture, if it has one.
    pub fn texture(&self) -> Option<&Texture> {
        let given = self.texture_file.as_ref().map(|texture_file| &texture_file.texture);
        given.or(self.dataset.as_ref().and_then(|dataset| dataset.terrain.texture()))
    }

    pub fn importance(&self) -> Option<&ImportanceFile> {
        self.dataset.as_ref()?.importance.as_ref()
    }

    pub fn is_preview(&self) -> bool {
        self.dataset.as_ref().is_some_and(|dataset| dataset.is_preview)
    }
}

pub struct Scene {
    pub assets: Assets,
    /// The settings as the user has set them. [`Scene::drawn_settings`] returns the settings that are in effect.
    pub settings: Settings,
    /// The file of the look's data layer.
    pub data_file: Option<PathBuf>,
    /// The title that the user has given the legend of the data.
    pub data_title: Option<String>,
    /// Whether the camera shows a plan view, from straight above and without perspective.
    pub is_plan: bool,
    /// Whether the map's key is drawn on screenshots, and on the picture while the panels are hidden.
    pub has_key: bool,
    /// The time on the viewer's clock in seconds, or `None` if the user has fixed the time with `--time`.
    pub clock: Option<f32>,
    /// The last position of the pointer over the picture, in pixels.
    pub pointer: Option<[f32; 2]>,
}

impl Scene {
    /// Creates the scene that the viewer starts with, which has no terrain yet. On a software adapter, the default
    /// tolerance is larger and MSAA is off by default, so that frames are quicker.
    pub fn new(launch: &Launch, is_software: bool) -> Self {
        let (mut settings, mut samples) = (launch.settings.clone(), launch.look.target().sample_count);
        if settings.look.coloring == Coloring::VerticalError {
            settings.look.coloring = Coloring::Error;
        }
        if is_software {
            samples = launch.look.samples.unwrap_or(1);
            settings.tolerance = launch.detail.max_error.or(launch.detail.tolerance).unwrap_or(SOFTWARE_TOLERANCE);
        }
        let (shader, material) = (launch.shader.clone(), launch.material.clone().map(Shared::new));
        let overlays = Overlays::new(Vec::new());
        let assets = Assets { dataset: None, texture_file: None, overlays, cpu_mesh: None, shader, material, samples };
        Self {
            assets,
            settings,
            data_file: None,
            data_title: None,
            is_plan: launch.map.ortho,
            has_key: launch.map.legend,
            clock: launch.detail.time.is_none().then_some(0.0),
            pointer: None,
        }
    }

    /// Returns the terrain as the camera collides with it, or `None` if no terrain is open.
    pub fn ground(&self) -> Option<Ground> {
        let ground = Ground::new(self.terrain()?, self.settings.exaggeration, self.assets.is_preview());
        Some(if self.is_plan { ground.flattened() } else { ground })
    }

    /// Colours the ground by a data layer, which takes over the ramp that the user has chosen for earlier data.
    pub fn set_data(&mut self, file: PathBuf, title: Option<String>, mut layer: DataLayer) {
        self.data_title = title;
        layer.ramp = self.settings.look.data.take().map_or(layer.ramp, |earlier| earlier.ramp);
        (self.settings.look.data, self.settings.look.ramp, self.data_file) = (Some(layer), None, Some(file));
    }

    /// Returns the title for the legend of the data.
    pub fn title_of_data(&self) -> Option<String> {
        self.data_title.clone().or(self.data_file.as_deref().map(crate::common::short_name))
    }

    pub fn remove_data(&mut self) {
        (self.settings.look.data, self.data_file) = (None, None);
    }

    /// Resets the water level, the contour interval and the sea level, which were chosen for the previous terrain's
    /// heights. If the tolerance is in metres, it becomes `default_max_error`.
    pub fn reset_height_settings(&mut self, default_max_error: f32) {
        let look = &mut self.settings.look;
        (look.water_level, look.contours, look.sea_level) = (None, None, SeaLevel::Auto);
        if self.is_vertical() {
            self.settings.tolerance = default_max_error;
        }
    }

    pub fn terrain(&self) -> Option<&Terrain> {
        self.assets.dataset.as_ref().map(|dataset| &dataset.terrain)
    }

    /// Returns whether the error shader measures vertical error, so that the live mesh's tolerance is in metres.
    pub fn is_vertical(&self) -> bool {
        error_coloring(&self.assets.shader) == Coloring::VerticalError
    }

    /// Returns whether the mesh depends on the clock, so that frames must continue even if nothing else changes.
    pub fn is_animated(&self) -> bool {
        let is_live = self.assets.cpu_mesh.is_none() && self.settings.look.frozen.is_none();
        is_live && self.clock.is_some() && self.assets.shader.inputs().time
    }

    /// Returns the settings to draw with. The error heat map gets the unit and the tolerance of the mesh that is shown.
    /// The time and the pointer are filled in only if the error shader reads them, because any change to them causes
    /// the mesh to be selected again.
    pub fn drawn_settings(&self) -> Settings {
        let (mut settings, mut heat_map) = (self.settings.clone(), error_coloring(&self.assets.shader));
        let reads = self.assets.shader.inputs();
        if reads.time {
            settings.time = self.clock.unwrap_or(settings.time);
        }
        if reads.cursor {
            settings.cursor = settings.cursor.or(self.pointer);
        }
        if let Some(cpu_mesh) = &self.assets.cpu_mesh {
            (settings.tolerance, settings.look.frozen) = (cpu_mesh.params.max_error, None);
            heat_map = Coloring::VerticalError;
        }
        if self.is_plan {
            (settings.look.sky, settings.look.haze) = (false, 0.0);
        }
        settings.look.coloring = match settings.look.coloring {
            Coloring::Error => heat_map,
            Coloring::Texture if self.assets.texture().is_none() => Coloring::Height,
            other => other,
        };
        settings
    }
}

/// Returns a round interval in metres that gives a terrain about 20 to 50 contour lines.
pub fn contour_interval(heights: Statistics) -> f32 {
    next_round_number(((heights.max - heights.min) / 50.0).clamp(1e-3, 1e8)) as f32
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
