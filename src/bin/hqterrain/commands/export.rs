//! The arguments that name a mesh file and say how to write it.

use std::path::PathBuf;

use hqterrain::{Mesh, SaveOptions, Solid, Texture};

use super::output_checks::{check_destination, protect_inputs};
use crate::common::{CliResult, report};

/// The arguments that name the mesh's output file, and choose between a surface, strips and a printable solid.
#[derive(clap::Args)]
pub struct Export {
    /// The file to write: .ply, .obj, .stl or .glb
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Write the index buffer as drawn, in a PLY `tristrips` element
    #[arg(long)]
    strips: bool,
    /// Close the surface with walls and a base, and scale it to millimetres for printing
    #[arg(long)]
    solid: bool,
    /// The thickness of the solid under the terrain's lowest point, in millimetres
    #[arg(long, value_name = "MM", requires = "solid", allow_negative_numbers = true)]
    #[arg(default_value_t = Solid::default().base_thickness)]
    base_thickness: f32,
    /// The length of the solid's longer side, in millimetres
    #[arg(long, value_name = "MM", requires = "solid", allow_negative_numbers = true)]
    #[arg(default_value_t = Solid::default().print_size)]
    print_size: f32,
    /// The elevation of the solid's underside, in metres; give neighbouring prints the same value so that they line up
    #[arg(long, value_name = "M", requires = "solid", conflicts_with = "base_thickness", allow_hyphen_values = true)]
    base_elevation: Option<f64>,
}

impl Export {
    /// Returns the options of the printable solid, or `None` without `--solid`.
    pub fn solid(&self) -> Option<Solid> {
        let mut solid = Solid::default();
        (solid.base_thickness, solid.print_size) = (self.base_thickness, self.print_size);
        solid.base_elevation = self.base_elevation;
        self.solid.then_some(solid)
    }

    fn options(&self) -> SaveOptions<'static> {
        let mut options = SaveOptions::default();
        (options.strips, options.solid) = (self.strips, self.solid());
        options
    }

    /// Checks, before any long work, that [`save`](Self::save) can write its files and would not overwrite any of the
    /// `inputs`.
    pub fn check<'a>(&self, has_texture: bool, inputs: impl Iterator<Item = &'a PathBuf> + Clone) -> CliResult {
        self.options().check(&self.output)?;
        let sidecars = if has_texture { Mesh::sidecar_files(&self.output) } else { Vec::new() };
        [&self.output].into_iter().chain(&sidecars).try_for_each(|file| {
            check_destination(file)?;
            protect_inputs(file, inputs.clone())
        })
    }

    /// Returns whether the output's file format can hold a texture. All formats but STL can.
    pub fn holds_texture(&self) -> bool {
        !self.output.extension().is_some_and(|format| format.eq_ignore_ascii_case("stl"))
    }

    /// Writes the mesh to the output file, and prints a note if the format cannot hold the texture.
    pub fn save(&self, mesh: &Mesh, texture: Option<&Texture>, exaggeration: f32) -> CliResult {
        let mut options = self.options();
        (options.texture, options.exaggeration) = (texture, exaggeration);
        if texture.is_some() && !self.holds_texture() {
            report::print_message("note: STL has no place for the texture; .glb, .obj and .ply have");
        }
        Ok(mesh.save(&self.output, &options)?)
    }
}
