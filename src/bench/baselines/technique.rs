//! Lists the techniques that `--method` can choose, checks which settings each supports, and makes their meshes.
//!
//! This module's error messages name the program's flags directly, unlike those of the rest of the library, because
//! only the program's users see them.

use std::fmt;
use std::str::FromStr;

use super::patch::{full_grid, mesh_of};
use super::tiles::Tiles;
use crate::bench::metric::ErrorMetric;
use crate::{Camera, Coloring, Error, ErrorShader, Mesh, Method, Result, Settings, Terrain};

/// The number of samples in the largest grid for which `tiles` and `grid` make a mesh of the whole terrain. Such a mesh
/// takes about 60 bytes per sample.
const MAX_SAMPLES_IN_MESH: u64 = 8193 * 8193;

/// A way to choose the triangles of a frame. It is parsed from its name, and prints as its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Technique {
    /// `hqt`: the HQuadtree, selected on the GPU.
    #[default]
    Hqt,
    /// `cpu`: the same mesh as `hqt`, but selected on the CPU.
    Cpu,
    /// One of the triangulations from the papers, other than the HQuadtree. Its mesh does not depend on the camera.
    Paper(Method),
    /// `tiles`: a quadtree of tiles of 33×33 samples.
    Tiles,
    /// `grid`: the full grid, with a vertex at every sample.
    Grid,
}

impl Technique {
    /// Returns every technique.
    pub fn all() -> impl Iterator<Item = Self> {
        let papers = Method::ALL.iter().filter(|method| **method != Method::Hqt).map(|method| Self::Paper(*method));
        [Self::Hqt, Self::Cpu].into_iter().chain(papers).chain([Self::Tiles, Self::Grid])
    }

    /// Returns the technique's name, which is its value for `--method`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hqt => "hqt",
            Self::Cpu => "cpu",
            Self::Paper(method) => method.name(),
            Self::Tiles => "tiles",
            Self::Grid => "grid",
        }
    }

    /// Fails if the technique does not support the error shader or one of the settings.
    pub fn check(self, shader: &ErrorShader, settings: &Settings) -> Result<()> {
        self.metric(shader, settings).map(drop)
    }

    /// Returns the CPU's equivalent of the error shader, or `None` for `hqt`, which runs the shader itself. Fails if
    /// the technique does not support the shader or a setting.
    pub(super) fn metric(self, shader: &ErrorShader, settings: &Settings) -> Result<Option<ErrorMetric>> {
        settings.check()?;
        if self == Self::Hqt {
            return Ok(None);
        }
        let refuse = |what: &str| Err(Error::Invalid(format!("{what} does not apply to --method {self}")));
        // The wireframe, the overlay of the Hilbert curve and the colouring by level all read their triangles from a
        // single strip, so they cannot work with techniques that draw each patch separately.
        let (look, has_patches) = (&settings.look, matches!(self, Self::Tiles | Self::Grid));
        let unsupported = [
            ("--max-triangles", settings.max_triangles.is_some()),
            ("--geomorph", settings.geomorph),
            ("--wireframe", has_patches && look.wireframe),
            ("--curve", has_patches && look.curve),
            ("--color level", has_patches && look.coloring == Coloring::Level),
        ];
        if let Some((option, _)) = unsupported.into_iter().find(|(_, is_given)| *is_given) {
            return refuse(option);
        }
        let is_built_in = |name| ErrorShader::built_in(name).is_ok_and(|built_in| built_in.code() == shader.code());
        match self {
            _ if is_built_in("vertical") => Ok(Some(ErrorMetric::Vertical)),
            Self::Paper(_) => Err(Error::Invalid(format!("--method {self} needs --max-error, as it knows no camera"))),
            _ if is_built_in("screen") => Ok(Some(ErrorMetric::Screen)),
            _ => refuse(&format!("--error-shader {}, unlike `screen` and `vertical`,", shader.name())),
        }
    }

    /// Makes the technique's mesh of the whole terrain on the CPU. Fails for `hqt`, whose mesh comes from a renderer.
    pub fn mesh(self, terrain: &Terrain, camera: &Camera, shader: &ErrorShader, settings: &Settings) -> Result<Mesh> {
        let metric = self.metric(shader, settings)?;
        let metric = metric.ok_or_else(|| Error::Invalid("the method `hqt` selects its mesh on the GPU".into()))?;
        let (width, height) = (terrain.layout().width, terrain.layout().height);
        let mesh = match self {
            Self::Paper(method) => Mesh::triangulate(&terrain.to_dem()?, method, settings.tolerance)?,
            Self::Hqt | Self::Cpu => Mesh::from_selection(&metric.select(&*terrain.page_set()?, camera, settings)),
            _ if u64::from(width) * u64::from(height) > MAX_SAMPLES_IN_MESH => {
                let max_side = MAX_SAMPLES_IN_MESH.isqrt();
                return Err(Error::Invalid(format!(
                    "a grid of {width}x{height} samples is too large for a mesh of --method {self}: \
                     the limit is {max_side}x{max_side} in all"
                )));
            }
            Self::Grid => {
                let pages = terrain.page_set()?;
                mesh_of(&pages, &full_grid(&pages))
            }
            Self::Tiles => {
                let pages = terrain.page_set()?;
                let mut tiles = Tiles::new(pages.clone());
                tiles.select(metric, camera, settings);
                mesh_of(&pages, &tiles.all())
            }
        };
        Ok(mesh)
    }
}

impl fmt::Display for Technique {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Technique {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|technique| technique.name().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(Self::name).collect();
            Error::Invalid(format!("`{name}` is not a method: there are {}", names.join(", ")))
        })
    }
}
