//! `hqterrain shader`: lists the built-in error shaders, creates a new shader file, or checks a shader for mistakes.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use hqterrain::{Audit, ErrorShader, Parameter, Target, write_atomically};
use serde::Serialize;

use super::mesh_stats::{MeshStats, warn_of_shortfall};
use super::sun::Sun;
use crate::common::camera::Viewpoint;
use crate::common::detail::{Detail, shader_description};
use crate::common::device::Device;
use crate::common::json::{self, shortest};
use crate::common::printable::one_line;
use crate::common::source::Source;
use crate::common::{CliResult, Failure, report};

/// The commented error shader that `shader new` writes, unless `--from` names another.
const STARTER_SHADER: &str = include_str!("../../../../shaders/error/starter.wgsl");

#[derive(clap::Subcommand)]
pub enum Command {
    /// Describe the built-in error shaders
    List {
        /// Print the list as JSON
        #[arg(long)]
        json: bool,
    },
    /// Write a commented error shader to start from
    New {
        /// The WGSL file to create; it must not exist yet
        file: PathBuf,
        /// Copy this built-in shader instead of the starter
        #[arg(long, value_name = "NAME")]
        from: Option<String>,
        /// Print the file's name as JSON
        #[arg(long)]
        json: bool,
    },
    /// Compile an error shader, run it on a terrain (by default the sample), and look for common mistakes
    Check(Box<Check>),
}

#[derive(clap::Args)]
#[command(mut_arg("error_shader", |flag| flag.hide(true).conflicts_with("file")))]
#[command(mut_arg("max_error", |flag| flag.hide(true).conflicts_with("file")))]
#[command(mut_arg("terrain", |terrain| terrain.required(false).default_value("sample")))]
pub struct Check {
    /// The WGSL file, or the name of a built-in shader
    file: PathBuf,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    sun: Sun,
    #[command(flatten)]
    device: Device,
}

/// The built-in error shaders, as `shader list --json` prints them.
#[derive(Serialize)]
struct ShaderList<'a> {
    shaders: Vec<ShaderInfo<'a>>,
}

#[derive(Serialize)]
struct ShaderInfo<'a> {
    name: &'a str,
    description: &'a str,
    parameters: Vec<ParameterInfo<'a>>,
}

#[derive(Serialize)]
struct ParameterInfo<'a> {
    name: &'a str,
    description: &'a str,
    value: f64,
    default: f64,
    min: f64,
    max: f64,
}

/// The name of the new file, as `shader new --json` prints it.
#[derive(Serialize)]
struct NewFile<'a> {
    file: Cow<'a, str>,
}

/// The results of checking a shader, as `shader check --json` prints them.
#[derive(Serialize)]
struct Findings<'a> {
    #[serde(flatten)]
    mesh: MeshStats,
    parameters: Vec<ParameterInfo<'a>>,
    /// The number of vertices that the shader asks for without asking for their parents. They never appear in the mesh.
    orphans: u32,
    warnings: Vec<String>,
}

impl<'a> ShaderInfo<'a> {
    fn new(shader: &'a ErrorShader) -> Self {
        Self { name: shader.name(), description: shader_description(shader), parameters: ParameterInfo::all_of(shader) }
    }
}

impl<'a> ParameterInfo<'a> {
    fn all_of(shader: &'a ErrorShader) -> Vec<Self> {
        let describe = |Parameter { name, description, value, default, min, max, .. }: &'a Parameter| {
            let [value, default, min, max] = [value, default, min, max].map(|number| shortest(*number));
            Self { name, description, value, default, min, max }
        };
        shader.parameters().iter().map(describe).collect()
    }
}

pub fn run(command: &Command) -> CliResult {
    match command {
        Command::List { json } => list(*json),
        Command::New { file, from, json } => new(file, from.as_deref(), *json),
        Command::Check(arguments) => check(arguments),
    }
}

/// Describes each parameter of a shader on a new line, which is indented by `indent` spaces.
fn parameters_as_text(shader: &ErrorShader, indent: usize) -> String {
    let line = |Parameter { name, description, value, min, max, .. }: &Parameter| {
        format!("\n{:indent$}--param {name}={value} ({min} to {max})  {description}", "")
    };
    shader.parameters().iter().map(line).collect()
}

fn list(as_json: bool) -> CliResult {
    let shaders = ErrorShader::built_in_names().map(ErrorShader::built_in).collect::<Result<Vec<_>, _>>()?;
    if as_json {
        return json::print(&ShaderList { shaders: shaders.iter().map(ShaderInfo::new).collect() });
    }
    for shader in &shaders {
        let (description, parameters) = (shader_description(shader), parameters_as_text(shader, 14));
        report::print(format_args!("{:12}{description}{parameters}", shader.name()))?;
    }
    Ok(())
}

fn new(file: &Path, from: Option<&str>, as_json: bool) -> CliResult {
    let built_in = from.map(ErrorShader::built_in).transpose()?;
    if file.symlink_metadata().is_ok() {
        return Err(Failure::Run(format!("{}: it exists already; choose another name", file.display())));
    }
    write_atomically(file, |out| {
        out.write_all(built_in.as_ref().map_or(STARTER_SHADER, ErrorShader::source).as_bytes())
    })?;
    if as_json {
        return json::print(&NewFile { file: file.to_string_lossy() });
    }
    report::print_message(format_args!("wrote {0}; see it with `hqterrain view --error-shader {0}`", file.display()));
    Ok(())
}

/// Returns a warning for each problem that the audit of a shader found, with a remedy where there is one.
fn warnings(audit: Audit) -> Vec<String> {
    let Audit { requested: asked, orphans, not_a_number, .. } = audit;
    let orphaned = audit.coarsest_level.map(|level| {
        format!(
            "the function asks for {orphans} vertices (of {asked}) but not for their parents, first at level {level}. \
             They never appear, nor does anything below them.\n  \
             Remedy: give a parent at least what its children get. Test `node.bounds_min` and `node.bounds_max`, or \
             `distance_to(node, point)`, instead of `node.position`; and write `node.level <= N`, not `==` or `>`."
        )
    });
    let undefined = (not_a_number > 0).then(|| {
        format!(
            "the function gives NaN for {not_a_number} vertices, which keeps none of them.\n  \
             Remedy: look for 0 / 0, and for `sqrt`, `log`, `acos` or `normalize` outside their domains."
        )
    });
    let nothing_requested = (asked == 0)
        .then(|| "the function asks for no vertex here: it never gives more than the tolerance.".to_owned());
    [orphaned, undefined, nothing_requested].into_iter().flatten().collect()
}

fn check(Check { file, json: as_json, source, viewpoint, detail, sun, device }: &Check) -> CliResult {
    let detail = Detail { error_shader: Some(file.clone()), ..detail.clone() };
    let (settings, shader) = (sun.applied_to(detail.settings()?)?, detail.shader()?);
    viewpoint.check()?;
    let terrain = source.terrain()?;
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    let mut renderer = device.renderer(&device.open()?, &terrain, None, &shader, Target::default())?;
    renderer.set_importance(detail.open_importance(terrain.layout(), [&shader])?.as_ref())?;
    let (_, mesh_report) = renderer.mesh(&camera, &settings)?;
    let audit = renderer.audit_error_shader(&camera, &settings)?;

    warn_of_shortfall(&mesh_report, settings.tolerance);
    let warnings = warnings(audit);
    warnings.iter().for_each(|warning| report::print_message(format_args!("warning: {warning}")));
    if *as_json {
        let mesh = MeshStats::from_report(&mesh_report, settings.tolerance);
        let parameters = ParameterInfo::all_of(&shader);
        return json::print(&Findings { mesh, parameters, orphans: audit.orphans, warnings });
    }
    let (name, parameters) = (one_line(shader.name()), parameters_as_text(&shader, 2));
    report::print(format_args!(
        "{name} compiles, and gives {} triangles at tolerance {}{parameters}",
        mesh_report.triangles, settings.tolerance
    ))
}
