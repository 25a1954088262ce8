//! The values of `--method`, what each can be asked for, and its mesh.

use std::fmt;
use std::str::FromStr;

use super::patch::{full_grid, mesh_of};
use super::tiles::Tiles;
use crate::bench::screen_error::select_screen;
use crate::quadtree::PageSet;
use crate::quadtree::reference::{Selection, select_vertical};
use crate::{Camera, Coloring, Error, ErrorShader, Mesh, Method, Result, Settings, Terrain};

/// The most samples of a grid whose tiles or full grid are made into one mesh, at about 60 bytes each.
const MAX_SAMPLES_IN_MESH: u64 = 8193 * 8193;

/// A way to come by a frame's triangles. It parses from its name, and prints as it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Technique {
    /// `hqt`: the HQuadtree, selected on the GPU.
    #[default]
    Hqt,
    /// `cpu`: the same mesh, selected on the CPU.
    Cpu,
    /// One of the papers' other triangulations, which do not depend on the camera.
    Paper(Method),
    /// `tiles`: a quadtree of tiles of 33×33 samples.
    Tiles,
    /// `grid`: every sample.
    Grid,
}

/// The error functions that the CPU has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Metric {
    Screen,
    Vertical,
}

impl Metric {
    pub(super) fn select<'a>(self, pages: &'a PageSet, camera: &Camera, settings: &Settings) -> Selection<'a> {
        match self {
            Self::Screen => select_screen(pages, camera, settings.tolerance, settings.exaggeration),
            Self::Vertical => select_vertical(pages, settings.tolerance),
        }
    }
}

impl Technique {
    fn all() -> impl Iterator<Item = Self> {
        let papers = Method::ALL.iter().filter(|method| **method != Method::Hqt).map(|method| Self::Paper(*method));
        [Self::Hqt, Self::Cpu].into_iter().chain(papers).chain([Self::Tiles, Self::Grid])
    }

    /// Refuses what the technique cannot do, by the name of its flag.
    pub fn check(self, shader: &ErrorShader, settings: &Settings) -> Result<()> {
        self.metric(shader, settings).map(drop)
    }

    /// The CPU's twin of the error shader, or `None` if the GPU selects.
    pub(super) fn metric(self, shader: &ErrorShader, settings: &Settings) -> Result<Option<Metric>> {
        settings.check()?;
        if self == Self::Hqt {
            return Ok(None);
        }
        let refuse = |what: &str| Err(Error::Invalid(format!("{what} does not apply to --method {self}")));
        // Some looks read the triangles from one strip, and patches are many.
        let (look, has_patches) = (&settings.look, matches!(self, Self::Tiles | Self::Grid));
        let impossible = [
            ("--max-triangles", settings.max_triangles.is_some()),
            ("--geomorph", settings.geomorph),
            ("--wireframe", has_patches && look.wireframe),
            ("--curve", has_patches && look.curve),
            ("--color level", has_patches && look.coloring == Coloring::Level),
        ];
        if let Some((flag, _)) = impossible.into_iter().find(|(_, is_given)| *is_given) {
            return refuse(flag);
        }
        let is = |name| ErrorShader::built_in(name).is_ok_and(|built_in| built_in.code() == shader.code());
        match self {
            _ if is("vertical") => Ok(Some(Metric::Vertical)),
            Self::Paper(_) => Err(Error::Invalid(format!("--method {self} needs --max-error, as it knows no camera"))),
            _ if is("screen") => Ok(Some(Metric::Screen)),
            _ => refuse(&format!("--error-shader {}, unlike `screen` and `vertical`,", shader.name())),
        }
    }

    /// The technique's mesh of the whole terrain, made on the CPU. `hqt` is refused: a renderer makes that.
    pub fn mesh(self, terrain: &Terrain, camera: &Camera, shader: &ErrorShader, settings: &Settings) -> Result<Mesh> {
        let metric = self.metric(shader, settings)?;
        let metric = metric.ok_or_else(|| Error::Invalid("the method `hqt` selects its mesh on the GPU".into()))?;
        let (width, height) = (terrain.layout().width, terrain.layout().height);
        let mesh = match self {
            Self::Paper(method) => Mesh::triangulate(&terrain.to_dem()?, method, settings.tolerance)?,
            Self::Hqt | Self::Cpu => Mesh::from_selection(&metric.select(&*terrain.page_set()?, camera, settings)),
            _ if u64::from(width) * u64::from(height) > MAX_SAMPLES_IN_MESH => {
                let most = MAX_SAMPLES_IN_MESH.isqrt();
                return Err(Error::Invalid(format!(
                    "a grid of {width}x{height} samples is too large for a mesh of --method {self}: the limit is {most}x{most} in all"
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
        f.pad(match self {
            Self::Hqt => "hqt",
            Self::Cpu => "cpu",
            Self::Paper(method) => method.name(),
            Self::Tiles => "tiles",
            Self::Grid => "grid",
        })
    }
}

impl FromStr for Technique {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|technique| technique.to_string().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|technique| technique.to_string()).collect();
            Error::Invalid(format!("`{name}` is not a method: there are {}", names.join(", ")))
        })
    }
}
