//! The arguments that decide the level of detail: the error shader, the tolerance and the triangle budget.

use std::path::{Path, PathBuf};

use hqterrain::{ErrorShader, Importance, Layout, Report, Settings};

use super::naming::{IMPORTANCE, PARAM};
use super::{CliResult, Failure, report};

/// The arguments that decide how fine the mesh is, and where.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Detail")]
pub struct Detail {
    /// Refine while the error function is above this; pixels for `screen` [default: 1]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub tolerance: Option<f32>,
    /// The error function: a built-in one (see `shader list`) or a WGSL file [default: screen, or importance with
    /// --importance]
    #[arg(long, value_name = "NAME|FILE")]
    pub error_shader: Option<PathBuf>,
    /// Set a parameter of the error function; can be repeated
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    pub parameters: Vec<ParameterValues>,
    /// A raster of values from 0 to 1 that says where detail matters, for `importance(node)`; placed as a texture is
    #[arg(long, value_name = "FILE")]
    pub importance: Option<PathBuf>,
    /// The seconds that the error function reads as `view.time` [default: the viewer's clock, a path's time, or 0]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    pub time: Option<f32>,
    /// The pixel that the error function reads as `view.cursor`, from the top left [default: the viewer's cursor, or
    /// the centre]
    #[arg(long, value_name = "X,Y", value_parser = parse_cursor, allow_hyphen_values = true)]
    pub cursor: Option<[f32; 2]>,
    /// Keep every sample within M metres: short for `--error-shader vertical --tolerance M`
    #[arg(long, value_name = "M", allow_hyphen_values = true, conflicts_with_all = ["tolerance", "error_shader"])]
    #[arg(value_parser = parse_meters)]
    pub max_error: Option<f32>,
    /// A budget: the tolerance rises until the mesh has at most N triangles
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = parse_budget)]
    pub max_triangles: Option<u32>,
    /// Occlusion culling: do not refine ground that ridges hide; `mesh` ignores it
    #[arg(long)]
    pub occlusion: bool,
    /// Draw heights F times as large [default: 1]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    pub exaggeration: Option<f32>,
}

fn parse_meters(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().or(Err("it must be a number of metres, such as 2.5; only `compare` takes a percentage"))
}

fn parse_budget(text: &str) -> Result<u32, &'static str> {
    text.parse().or(Err("it must be a whole number of triangles, such as 50000; only `profile` takes a list"))
}

/// The name and the values of one `--param` argument. Only the `profile` command accepts more than one value.
#[derive(Clone, Debug)]
pub struct ParameterValues {
    pub name: String,
    pub values: Vec<f32>,
}

fn parse_parameter(text: &str) -> Result<ParameterValues, &'static str> {
    let parameter = text.split_once('=').and_then(|(name, values)| {
        let values = values.split(',').map(|value| value.trim().parse().ok()).collect::<Option<_>>()?;
        Some(ParameterValues { name: name.trim().to_owned(), values })
    });
    parameter.ok_or("a parameter is a name and a number, such as radius=2.5; give each its own --param")
}

fn parse_cursor(text: &str) -> Result<[f32; 2], &'static str> {
    let pixel: [f64; 2] = super::parse_numbers(text).ok_or("a cursor is two numbers of pixels, such as 640,360")?;
    Ok(pixel.map(|at| at as f32))
}

/// The names of the built-in error shaders that a file of the same name takes precedence over. These shaders were added
/// after the first release, and a command line that was written for that release must still open its file.
const NAMES_THAT_YIELD_TO_FILES: [&str; 2] = ["importance", "lens"];

/// Returns whether the value of `--error-shader` names a file. A name such as `screen` means the built-in shader, and
/// `./screen` means the file.
pub fn is_shader_file(name: &Path) -> bool {
    if NAMES_THAT_YIELD_TO_FILES.iter().any(|known| name.as_os_str() == *known) {
        return name.is_file();
    }
    let looks_like_a_file = name.extension().is_some() || name.components().count() > 1 || name.exists();
    looks_like_a_file && ErrorShader::built_in_names().all(|known| name.as_os_str() != known)
}

/// Returns whether an error shader is one of the built-in ones, with its text unchanged.
pub fn is_built_in(shader: &ErrorShader) -> bool {
    ErrorShader::built_in(shader.name()).is_ok_and(|built_in| built_in.source() == shader.source())
}

impl Detail {
    /// Returns the default settings with these arguments applied. Fails if a value is out of range.
    pub fn settings(&self) -> CliResult<Settings> {
        let mut settings = Settings::default();
        settings.tolerance = self.max_error.or(self.tolerance).unwrap_or(settings.tolerance);
        (settings.max_triangles, settings.exaggeration) = (self.max_triangles, self.exaggeration.unwrap_or(1.0));
        settings.occlusion = self.occlusion;
        (settings.time, settings.cursor) = (self.time.unwrap_or(0.0), self.cursor);
        settings.check()?;
        Ok(settings)
    }

    /// Returns whether the user chose the error function, one of its parameters, or the tolerance.
    pub fn chooses_error(&self) -> bool {
        let has_file = self.error_shader.is_some() || self.importance.is_some();
        self.tolerance.or(self.max_error).is_some() || has_file || !self.parameters.is_empty()
    }

    /// Returns the files that these arguments read: the error shader, unless it is built in, and the importance raster.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.error_shader.iter().filter(|name| is_shader_file(name)).chain(&self.importance)
    }

    /// Opens the built-in error shader or the file that has this name. Without a name, it opens `vertical` if
    /// `--max-error` is given, `importance` if `--importance` is given, and otherwise `screen`.
    pub fn open_shader(&self, name: Option<&Path>) -> hqterrain::Result<ErrorShader> {
        match name {
            Some(file) if is_shader_file(file) => ErrorShader::open(file),
            Some(name) => ErrorShader::built_in(&name.to_string_lossy()),
            None if self.max_error.is_some() => ErrorShader::built_in("vertical"),
            None if self.importance.is_some() => ErrorShader::built_in("importance"),
            None => ErrorShader::built_in("screen"),
        }
    }

    /// Opens the error shader that the arguments choose, and sets its parameters.
    pub fn shader(&self) -> CliResult<ErrorShader> {
        let mut shader = self.open_shader(self.error_shader.as_deref())?;
        self.parameter_values()?.iter().try_for_each(|(name, value)| shader.set_parameter(name, *value))?;
        Ok(shader)
    }

    /// Returns the name and the value of each `--param`. Fails if one of them has a list of values.
    pub fn parameter_values(&self) -> CliResult<Vec<(String, f32)>> {
        let only_value = |ParameterValues { name, values }: &ParameterValues| match values[..] {
            [value] => Ok((name.clone(), value)),
            _ => Err(Failure::Usage(format!(
                "{PARAM} {name} takes one number, with a point for decimals; only `profile` takes a list"
            ))),
        };
        self.parameters.iter().map(only_value).collect()
    }

    /// Reads the raster of `--importance`, if there is one, and prints the notes on it. It also prints a note if none
    /// of `shaders` reads a given raster, or if one of them reads a raster that was not given.
    pub fn open_importance<'a>(
        &self,
        layout: &Layout,
        shaders: impl IntoIterator<Item = &'a ErrorShader>,
    ) -> CliResult<Option<Importance>> {
        let importance = self.importance.as_ref().map(|path| Importance::open(path, layout)).transpose()?;
        let is_read = shaders.into_iter().any(|shader| shader.inputs().importance);
        for note in importance_notes(importance.as_ref(), is_read) {
            report::print_message(format_args!("note: {note}"));
        }
        Ok(importance)
    }
}

/// Returns the notes on an importance raster, and a note if the raster is missing or unused. `is_read` says whether the
/// error shader reads the raster.
pub fn importance_notes(importance: Option<&Importance>, is_read: bool) -> impl Iterator<Item = String> {
    let mismatch = match (importance, is_read) {
        (None, true) => Some(format!("this terrain has no {IMPORTANCE} raster, so the importance is 1 everywhere")),
        (Some(_), false) => {
            Some(format!("{IMPORTANCE} has no effect, because the error shader does not call `importance`"))
        }
        _ => None,
    };
    importance.into_iter().flat_map(Importance::notes).cloned().chain(mismatch)
}

/// Returns a message that says why the mesh is coarser than the tolerance `asked`, and which tolerance it meets
/// instead. Returns `None` if the mesh meets the tolerance.
pub fn shortfall_message(report: &Report, asked: f32) -> Option<String> {
    let cause = report.shortfall?;
    let kept = if report.tolerance < f32::MAX { report.tolerance.to_string() } else { "without bound".into() };
    Some(format!("{cause}, so the mesh is coarser than asked: its tolerance is {kept}, not {asked}"))
}

/// Returns the description of a built-in error shader, which is the comment on its first line.
pub fn shader_description(shader: &ErrorShader) -> &str {
    shader.source().lines().next().and_then(|line| line.strip_prefix("//")).unwrap_or_default().trim()
}
