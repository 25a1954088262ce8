//! Implements the triangulations from the papers behind the HQuadtree, for export and comparison. They run on the CPU,
//! and rendering does not use them.
//!
//! - Valle 2009: Yusnier Valle Martínez, "Modelación y visualización de superficies de terrenos en tres dimensiones",
//!   master's thesis, Havana, 2009.
//! - Abásolo: M. J. Abásolo, A. De Giusti and J. Blat, "Una triangulación jerárquica para modelos topográficos
//!   multiresolución".
//!
//! | Method | Source | Selects with | Avoids cracks by |
//! | --- | --- | --- | --- |
//! | `hqt` | Valle 2009, 2.3 | [`crate::quadtree`] | The restriction rule, for each vertex |
//! | `rqt` | Valle 2009, 1.2.2 | [`restricted`] | Fans, and at most one level between neighbours |
//! | `nrqt` | Valle 2009, 1.2.3 | [`unrestricted`] | Fans |
//! | `qbt` | Valle 2009, 2.2 | [`unrestricted`], then [`bitree`] | Fictitious points |
//! | `bitree` | Abásolo, 2 to 4 | [`bitree`] | Fictitious points |
//!
//! The papers test a square or a triangle before its neighbours change it. Here every triangle is tested as it is
//! finally drawn, against every sample under it, so that the allowed error is a true bound. `docs/papers.md` lists our
//! other choices where the papers leave something open.

mod bitree;
mod lattice;
mod restricted;
mod strip;
mod unrestricted;

use std::fmt;
use std::str::FromStr;

use super::Mesh;
use crate::dem::MAX_SIDE;
use crate::quadtree::PageSet;
use crate::quadtree::reference::select_vertical;
use crate::{Dem, Error, Layout, Result};
use bitree::Bitree;
use lattice::Lattice;
use restricted::Restricted;
use unrestricted::Unrestricted;

/// The side of the largest square grid that can be triangulated. The number of samples is limited because these methods
/// hold the whole grid in memory.
const MAX_SQUARE_SIDE: u64 = 16385;

/// A method of triangulating a terrain within a given vertical error. It can be parsed from its name, and displays as
/// that name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `hqt`: the Hilbert quadtree, which decides on each vertex separately. The GPU selects the same mesh.
    #[default]
    Hqt,
    /// `rqt`: the restricted quadtree, which decides on whole nodes. Neighbouring leaves differ by at most one level.
    Rqt,
    /// `nrqt`: the unrestricted quadtree. A leaf with finer neighbours is a triangle fan that reaches their vertices.
    Nrqt,
    /// `qbt`: an unrestricted quadtree whose leaves are bitrees. Like `bitree`, it has T-junctions.
    Qbt,
    /// `bitree`: a binary triangle tree, in which a triangle can be split without its neighbour. It has T-junctions at
    /// fictitious points, whose heights are interpolated so that no gap opens.
    Bitree,
}

impl Method {
    /// The list of all methods.
    pub const ALL: &[Self] = &[Self::Hqt, Self::Rqt, Self::Nrqt, Self::Qbt, Self::Bitree];

    /// Returns the method's name, as it is written on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hqt => "hqt",
            Self::Rqt => "rqt",
            Self::Nrqt => "nrqt",
            Self::Qbt => "qbt",
            Self::Bitree => "bitree",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::Invalid(format!("`{name}` is not a method: there are {}", names.join(", ")))
        })
    }
}

/// A mesh, and the indices of its vertices that are fictitious points.
pub(crate) struct Triangulation {
    pub mesh: Mesh,
    #[cfg_attr(not(feature = "bench"), expect(dead_code, reason = "only `bench` reads it"))]
    pub fictitious: Vec<u32>,
}

impl Mesh {
    /// Triangulates a terrain on the CPU, so that no sample is more than `max_error` metres above or below the mesh.
    /// Around holes, the mesh keeps each half of a cell that has data at all three of its corners.
    ///
    /// The whole grid is held in memory, so a grid of more than 16385² samples is refused.
    ///
    /// ```
    /// use hqterrain::{Dem, Mesh, Method};
    ///
    /// let ramp = Dem::from_heights(5, 5, [10.0; 2], (0..25).map(|at| at as f32).collect())?;
    /// assert_eq!(Mesh::triangulate(&ramp, Method::Bitree, 0.0)?.triangles().len(), 2);
    /// # Ok::<(), hqterrain::Error>(())
    /// ```
    pub fn triangulate(dem: &Dem, method: Method, max_error: f32) -> Result<Self> {
        Ok(triangulate(dem, method, max_error)?.mesh)
    }
}

/// Fails if a grid has no cell, or is too large to hold in memory.
pub(crate) fn check_size(&Layout { width, height, .. }: &Layout) -> Result<()> {
    if width.min(height) < 2 {
        return Err(Error::NoSurface(format!("a grid of {width}x{height} samples has no cell")));
    }
    if u64::from(width) * u64::from(height) > MAX_SQUARE_SIDE.pow(2) || width.max(height) > MAX_SIDE {
        return Err(Error::Invalid(format!(
            "a grid of {width}x{height} samples is too large to triangulate on the CPU: \
             the limit is {MAX_SQUARE_SIDE}x{MAX_SQUARE_SIDE} in all, and {MAX_SIDE} along a side"
        )));
    }
    Ok(())
}

pub(crate) fn triangulate(dem: &Dem, method: Method, max_error: f32) -> Result<Triangulation> {
    if !(max_error.is_finite() && max_error >= 0.0) {
        return Err(Error::out_of_range("the largest error must be 0 metres or more", max_error));
    }
    check_size(dem.layout())?;
    let lattice = || Lattice::new(dem, max_error);
    let triangulation = match method {
        Method::Hqt => {
            let pages = PageSet::build(dem, &crate::Progress::default())?;
            Triangulation { mesh: Mesh::from_selection(&select_vertical(&pages, max_error)), fictitious: Vec::new() }
        }
        Method::Rqt => Restricted::select(&lattice()?).triangulation(),
        Method::Nrqt => Unrestricted::select(&lattice()?).into_fans(),
        Method::Qbt => {
            let lattice = lattice()?;
            Bitree::select(&lattice, Unrestricted::select(&lattice).into_corners()).triangulation()
        }
        Method::Bitree => {
            let lattice = lattice()?;
            Bitree::select(&lattice, lattice.table(false)).triangulation()
        }
    };
    if triangulation.mesh.triangles.is_empty() {
        return Err(Error::NoSurface("no three neighbouring samples have data".into()));
    }
    Ok(triangulation)
}
