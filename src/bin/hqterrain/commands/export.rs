//! The arguments that name a mesh file and say how to write it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use hqterrain::{Mesh, SaveOptions, Solid, Texture};

use crate::common::{Failure, Outcome, report};

/// Where a mesh goes, and in what form.
#[derive(clap::Args, Clone, Debug)]
pub struct Export {
    /// The file to write: .ply, .obj, .stl or .glb
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Write the index buffer as drawn, in a PLY `tristrips` element
    #[arg(long)]
    pub strips: bool,
    /// Close the surface with walls and a base, and scale it to millimetres for printing
    #[arg(long)]
    pub solid: bool,
    /// The solid's material under its lowest point, in millimetres
    #[arg(long, value_name = "MM", requires = "solid", allow_negative_numbers = true)]
    #[arg(default_value_t = Solid::default().base_thickness)]
    pub base_thickness: f32,
    /// The solid's longer side, in millimetres
    #[arg(long, value_name = "MM", requires = "solid", allow_negative_numbers = true)]
    #[arg(default_value_t = Solid::default().print_size)]
    pub print_size: f32,
}

impl Export {
    fn options(&self) -> SaveOptions<'static> {
        let mut solid = Solid::default();
        (solid.base_thickness, solid.print_size) = (self.base_thickness, self.print_size);
        let mut options = SaveOptions::default();
        (options.strips, options.solid) = (self.strips, self.solid.then_some(solid));
        options
    }

    /// Finds what would stop [`save`](Self::save), before any long work.
    pub fn check(&self) -> Outcome {
        self.options().check(&self.output)?;
        check_destination(&self.output)
    }

    /// Writes the mesh.
    pub fn save(&self, mesh: &Mesh, texture: Option<&Texture>, exaggeration: f32) -> Outcome {
        let mut options = self.options();
        (options.texture, options.exaggeration) = (texture, exaggeration);
        if texture.is_some() && self.output.extension().is_some_and(|format| format.eq_ignore_ascii_case("stl")) {
            report::say("note: STL has no place for the texture; .glb, .obj and .ply have");
        }
        Ok(mesh.save(&self.output, &options)?)
    }
}

/// Finds what would stop a file of one format from being written, or would lose an input, before any long work.
pub fn check_output<'a>(path: &Path, ending: &str, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Outcome {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending)) {
        return Err(Failure::Usage(format!("{}: this output's name must end in .{ending}", path.display())));
    }
    check_destination(path)?;
    keep_inputs(path, inputs)?;
    if ending == "csv" { keep_foreign_table(path) } else { Ok(()) }
}

/// Fails if a CSV file of this name holds anything but our results: `--csv tiles/*.csv` makes a tile the output.
fn keep_foreign_table(path: &Path) -> Outcome {
    const FIRST_COLUMN: &[u8] = b"method,";
    let mut start = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|file| file.take(FIRST_COLUMN.len() as u64).read_to_end(&mut start));
        read.map_err(|cause| Failure::Run(format!("{}: {cause}", path.display())))?;
    }
    if FIRST_COLUMN.starts_with(&start) {
        return Ok(());
    }
    Err(Failure::Usage(format!("{}: --csv would write over this file, which holds no earlier results", path.display())))
}

/// Fails early if a file of this name has no folder to go in, or is a folder itself.
fn check_destination(path: &Path) -> Outcome {
    let fail = |cause| Err(Failure::Run(format!("{}: {cause}", path.display())));
    match path.parent() {
        _ if path.is_dir() => fail("it is a folder"),
        Some(folder) if !folder.as_os_str().is_empty() && !folder.is_dir() => fail("its folder does not exist"),
        _ => Ok(()),
    }
}

/// Fails if writing `output` would replace one of `inputs`, or what may be a tile in a folder among them.
pub fn keep_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Outcome {
    let Ok(older) = output.canonicalize() else { return Ok(()) };
    let may_be_tile =
        older.extension().is_some_and(|ending| ["csv", "png"].iter().any(|own| ending.eq_ignore_ascii_case(own)));
    let is_lost = |input: PathBuf| older == input || (may_be_tile && older.starts_with(input));
    if inputs.into_iter().filter_map(|input| input.canonicalize().ok()).any(is_lost) {
        return Err(Failure::Usage(format!(
            "{}: this would write over an input; choose another name",
            output.display()
        )));
    }
    Ok(())
}
