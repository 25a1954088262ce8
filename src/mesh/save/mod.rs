//! Saves a mesh to a file: the options, and the choice of a writer for each format.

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

/// How [`Mesh::save`] writes a mesh.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SaveOptions<'a> {
    /// Write the triangles as a strip, in a `tristrips` element. For PLY only, and not for a solid.
    pub strips: bool,
    /// Close the surface with walls and a base, and scale it for printing.
    pub solid: Option<Solid>,
    /// The factor on heights. The default is 1.
    pub exaggeration: f32,
    /// The image to drape. GLB embeds it, OBJ and PLY name a PNG file that is written beside them,
    /// and STL has no place for it.
    pub texture: Option<&'a Texture>,
}

impl Default for SaveOptions<'_> {
    fn default() -> Self {
        Self { strips: false, solid: None, exaggeration: 1.0, texture: None }
    }
}

/// The dimensions of a solid for 3D printing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solid {
    /// The material under the lowest point, in millimetres. The default is 3.
    pub base_thickness: f32,
    /// The longer side of the body as seen from above, in millimetres. The default is 100.
    pub print_size: f32,
    /// The height on the terrain, in real metres, of the body's underside. It replaces `base_thickness`, and must lie
    /// below the mesh. Prints that share it, their scale and their exaggeration meet at the same height.
    pub base_elevation: Option<f64>,
}

impl Default for Solid {
    fn default() -> Self {
        Self { base_thickness: 3.0, print_size: 100.0, base_elevation: None }
    }
}

/// How large a mesh is as a [`Solid`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrintDimensions {
    /// The body's bounding box, east, north and up, in millimetres.
    pub size: [f32; 3],
    /// The material under the lowest point, in millimetres.
    pub base_thickness: f32,
    /// The height on the terrain, in real metres, of the body's underside.
    pub base_elevation: f64,
    /// The horizontal scale. The vertical one is this times the exaggeration.
    pub millimeters_per_meter: f64,
}

impl Solid {
    /// The dimensions that [`Mesh::save`] gives a mesh with this solid and this factor on heights.
    pub fn dimensions(self, mesh: &Mesh, exaggeration: f32) -> Result<PrintDimensions> {
        SaveOptions { solid: Some(self), exaggeration, ..SaveOptions::default() }.check_numbers()?;
        if mesh.triangles.is_empty() {
            return Err(Error::NoSurface("its mesh has no triangle".into()));
        }
        Ok(PrintTransform::new(&model::exaggerated(mesh, exaggeration), self, exaggeration)?.dimensions)
    }
}

/// The range of a solid's base thickness and print size, in millimetres.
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
    /// Checks that a mesh can be saved under this name with these options, so that a mistake shows before the mesh is
    /// made. It does not touch the disk.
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
    /// The files that [`save`](Self::save) writes beside `path` if there is a texture, in place of any that exist.
    pub fn sidecar_files(path: impl AsRef<Path>) -> Vec<PathBuf> {
        let path = path.as_ref();
        let extensions: &[&str] = match Format::of(path) {
            Some(Format::Obj) => &["png", "mtl"],
            Some(Format::Ply) => &["png"],
            Some(Format::Stl | Format::Glb) | None => &[],
        };
        extensions.iter().map(|extension| texture::sidecar_path(path, extension)).collect()
    }

    /// Writes the mesh as PLY, OBJ, binary STL or GLB, as the name's extension says, in any letter
    /// case. The file appears whole or not at all.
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
            Format::Ply => ply::write(out, &model, path, options.strips),
            Format::Obj => obj::write(out, &model, path),
            Format::Stl => stl::write(out, &model),
            Format::Glb => glb::write(out, &model),
        })
    }
}
