//! Saves a mesh to a file. This module defines and checks the options, and calls the writer for the file's format.

mod glb;
mod gltf;
mod metadata;
mod model;
mod obj;
mod ply;
mod solid;
mod stl;
mod texture;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::Mesh;
use crate::platform::replace_file;
use crate::{Error, Result, Texture};
use model::Model;
use solid::PrintTransform;

/// The options for [`Mesh::save`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SaveOptions<'a> {
    /// Whether to write the triangles as one strip, in a `tristrips` element. Only PLY supports this, and not for a
    /// solid.
    pub strips: bool,
    /// If this is set, the surface is closed with walls and a base, and scaled for 3D printing.
    pub solid: Option<Solid>,
    /// The vertical exaggeration, by which all heights are multiplied. The default is 1.
    pub exaggeration: f32,
    /// The image to drape over the mesh. GLB embeds it, OBJ and PLY refer to a PNG file that is written beside them,
    /// and STL ignores it.
    pub texture: Option<&'a Texture>,
}

impl Default for SaveOptions<'_> {
    fn default() -> Self {
        Self { strips: false, solid: None, exaggeration: 1.0, texture: None }
    }
}

/// The options for saving a mesh as a closed solid for 3D printing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solid {
    /// The thickness of the material under the lowest point, in millimetres. The default is 3.
    pub base_thickness: f32,
    /// The length of the solid's longer side as seen from above, in millimetres. The default is 100.
    pub print_size: f32,
    /// The height on the terrain, in metres without exaggeration, at which the solid's underside lies. If this is set,
    /// it overrides `base_thickness`, and must be below the whole mesh. Neighbouring prints meet at the same height if
    /// they have the same base elevation, scale and exaggeration.
    pub base_elevation: Option<f64>,
}

impl Default for Solid {
    fn default() -> Self {
        Self { base_thickness: 3.0, print_size: 100.0, base_elevation: None }
    }
}

/// The dimensions that a mesh has when it is saved as a [`Solid`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrintDimensions {
    /// The size of the solid's bounding box towards the east, north and up, in millimetres.
    pub size: [f32; 3],
    /// The thickness of the material under the lowest point, in millimetres.
    pub base_thickness: f32,
    /// The height on the terrain, in metres without exaggeration, at which the solid's underside lies.
    pub base_elevation: f64,
    /// The horizontal scale, in millimetres of the print per metre of the terrain. The vertical scale is this times the
    /// exaggeration.
    pub millimeters_per_meter: f64,
}

impl Solid {
    /// Returns the dimensions that `mesh` would have if [`Mesh::save`] wrote it as this solid, with this vertical
    /// exaggeration.
    pub fn dimensions(self, mesh: &Mesh, exaggeration: f32) -> Result<PrintDimensions> {
        SaveOptions { solid: Some(self), exaggeration, ..SaveOptions::default() }.check_numbers()?;
        if mesh.triangles.is_empty() {
            return Err(Error::NoSurface("its mesh has no triangle".into()));
        }
        Ok(PrintTransform::new(&model::exaggerated(mesh, exaggeration), self, exaggeration)?.dimensions)
    }
}

/// The allowed range of a solid's base thickness and print size, in millimetres.
const SOLID_MILLIMETERS: RangeInclusive<f32> = 0.01..=1e6;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Ply,
    Obj,
    Stl,
    Glb,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "ply" => Some(Self::Ply),
            "obj" => Some(Self::Obj),
            "stl" => Some(Self::Stl),
            "glb" => Some(Self::Glb),
            _ => None,
        }
    }
}

impl SaveOptions<'_> {
    /// Checks that these options are valid and suit the format that `path` names, without touching the disk. Call this
    /// to find a mistake before spending time on making the mesh.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<()> {
        self.format(path.as_ref()).map(drop)
    }

    fn format(&self, path: &Path) -> Result<Format> {
        let invalid = |message| Err(Error::Invalid(message));
        let Some(format) = Format::of(path) else {
            return invalid(format!("{}: a mesh's name must end in .ply, .obj, .stl or .glb", path.display()));
        };
        if self.strips && format != Format::Ply {
            return invalid(format!("{}: only a .ply file can hold strips", path.display()));
        }
        if self.strips && self.solid.is_some() {
            return invalid("a solid cannot be written as strips".into());
        }
        self.check_numbers().map(|()| format)
    }

    fn check_numbers(&self) -> Result<()> {
        if !(self.exaggeration.is_finite() && self.exaggeration > 0.0) {
            return Err(Error::out_of_range("the exaggeration must be above 0", self.exaggeration));
        }
        let Solid { base_thickness, print_size, base_elevation } = self.solid.unwrap_or_default();
        if let Some(meters) = base_elevation.filter(|meters| !meters.is_finite()) {
            return Err(Error::out_of_range("the base elevation must be a finite number of metres", meters));
        }
        for (name, millimeters) in [("base thickness", base_thickness), ("print size", print_size)] {
            if !SOLID_MILLIMETERS.contains(&millimeters) {
                let (min, max) = SOLID_MILLIMETERS.into_inner();
                return Err(Error::out_of_range(format!("the {name} must be from {min} to {max} mm"), millimeters));
            }
        }
        Ok(())
    }
}

impl Mesh {
    /// Returns the paths of the extra files that [`save`](Self::save) writes beside `path` if there is a texture.
    /// Saving overwrites any existing files at those paths.
    pub fn sidecar_files(path: impl AsRef<Path>) -> Vec<PathBuf> {
        let path = path.as_ref();
        let extensions: &[&str] = match Format::of(path) {
            Some(Format::Obj) => &["png", "mtl"],
            Some(Format::Ply) => &["png"],
            Some(Format::Stl | Format::Glb) | None => &[],
        };
        extensions.iter().map(|extension| texture::sidecar_path(path, extension)).collect()
    }

    /// Writes the mesh as PLY, OBJ, binary STL or GLB. The extension of `path`, in any letter case, selects the format.
    /// The file is written atomically, so it appears either complete or not at all.
    pub fn save(&self, path: impl AsRef<Path>, options: &SaveOptions) -> Result<()> {
        let path = path.as_ref();
        let format = options.format(path)?;
        if self.triangles.is_empty() {
            return Err(Error::format(
                path,
                "there is no triangle to write: the mesh is so coarse that each has a corner without data",
            ));
        }
        let model = Model::new(self, options)?;
        replace_file(path, |out| match format {
            Format::Ply => ply::write(out, &model, path),
            Format::Obj => obj::write(out, &model, path),
            Format::Stl => stl::write(out, &model),
            Format::Glb => glb::write(out, &model),
        })
    }
}
