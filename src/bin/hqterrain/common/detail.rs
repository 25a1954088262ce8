//! The arguments that decide the level of detail: the error shader, the tolerance and the triangle budget.

use std::path::{Path, PathBuf};

use hqterrain::{ErrorShader, Report, Settings};

use super::{CliResult, with_flags};

/// How fine the mesh is, and where.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Detail")]
pub struct Detail {
    /// Refine while the error function is above this; pixels for `screen` [default: 1]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub tolerance: Option<f32>,
    /// The error function: a built-in one (see `shader list`) or a WGSL file [default: screen]
    #[arg(long, value_name = "NAME|FILE")]
    pub error_shader: Option<PathBuf>,
    /// Set a parameter of the error function; can be repeated
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    pub parameters: Vec<(String, f32)>,
    /// Keep every sample within M metres: short for `--error-shader vertical --tolerance M`
    #[arg(long, value_name = "M", allow_hyphen_values = true, conflicts_with_all = ["tolerance", "error_shader"])]
    #[arg(value_parser = parse_meters)]
    pub max_error: Option<f32>,
    /// A budget: the tolerance rises until the mesh has at most N triangles
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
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

fn parse_parameter(text: &str) -> Result<(String, f32), String> {
    let parameter =
        text.split_once('=').and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)));
    parameter.ok_or("a parameter is a name and a number, such as radius=2.5".into())
}

/// Whether `--error-shader` names a file. A built-in name wins; `./screen` is the file.
pub fn is_shader_file(name: &Path) -> bool {
    let looks_like_a_file = name.extension().is_some() || name.components().count() > 1 || name.exists();
    looks_like_a_file && ErrorShader::built_in_names().all(|known| name.as_os_str() != known)
}

/// Whether it is a built-in shader that has not been edited.
pub fn is_built_in(shader: &ErrorShader) -> bool {
    ErrorShader::built_in(shader.name()).is_ok_and(|built_in| built_in.source() == shader.source())
}

/// A built-in error shader, or that of a file.
pub fn open_shader(name: &Path) -> hqterrain::Result<ErrorShader> {
    if is_shader_file(name) { ErrorShader::open(name) } else { ErrorShader::built_in(&name.to_string_lossy()) }
}

impl Detail {
    /// The default settings with these arguments applied, checked.
    pub fn settings(&self) -> CliResult<Settings> {
        let mut settings = Settings::default();
        settings.tolerance = self.max_error.or(self.tolerance).unwrap_or(settings.tolerance);
        (settings.max_triangles, settings.exaggeration) = (self.max_triangles, self.exaggeration.unwrap_or(1.0));
        settings.occlusion = self.occlusion;
        settings.check()?;
        Ok(settings)
    }

    /// Whether the user chose the error function, a parameter of it, or its tolerance.
    pub fn chooses_error(&self) -> bool {
        self.tolerance.or(self.max_error).is_some() || self.error_shader.is_some() || !self.parameters.is_empty()
    }

    /// The error function's file, unless it is built in.
    pub fn shader_file(&self) -> Option<&PathBuf> {
        self.error_shader.as_ref().filter(|name| is_shader_file(name))
    }

    /// The error function, with its parameters set.
    pub fn shader(&self) -> CliResult<ErrorShader> {
        let default = Path::new(if self.max_error.is_some() { "vertical" } else { "screen" });
        let mut shader = open_shader(self.error_shader.as_deref().unwrap_or(default))?;
        self.parameters.iter().try_for_each(|(name, value)| shader.set_parameter(name, *value))?;
        Ok(shader)
    }
}

/// If the mesh is coarser than the tolerance `asked`, a message that says why, and which tolerance it keeps.
pub fn shortfall_message(report: &Report, asked: f32) -> Option<String> {
    let cause = with_flags(report.shortfall?);
    let kept = if report.tolerance < f32::MAX { report.tolerance.to_string() } else { "without bound".into() };
    Some(format!("{cause}, so the mesh is coarser than asked: its tolerance is {kept}, not {asked}"))
}

/// A built-in shader's first line, which says what it is for.
pub fn shader_description(shader: &ErrorShader) -> &str {
    shader.source().lines().next().and_then(|line| line.strip_prefix("//")).unwrap_or_default().trim()
}
