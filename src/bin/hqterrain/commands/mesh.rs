//! `hqterrain mesh`: writes the mesh of one view or one tolerance to a file.

use std::path::PathBuf;

use hqterrain::bench::Technique;
use hqterrain::{
    Camera, Dem, ErrorShader, Layout, Measured, Measurer, Mesh, Method, Renderer, Report, Settings, Target, Terrain,
    Texture,
};

use super::export::Export;
use super::mesh_stats::{MeshStats, warn_of_shortfall};
use super::print;
use super::sun::Sun;
use crate::common::camera::Viewpoint;
use crate::common::detail::Detail;
use crate::common::device::Device;
use crate::common::look::texture_parser;
use crate::common::print::{tolerance_for_grid, tolerance_for_mesh};
use crate::common::source::Source;
use crate::common::{CliResult, Failure};

/// The help text of `--method`, which `mesh` and `profile` share.
pub const METHOD_HELP: &str = "How the mesh is made: hqt (the HQuadtree on the GPU), cpu (the same on the CPU), \
    tiles (a quadtree of tiles), grid (every sample), or rqt, nrqt, qbt or bitree, which need --max-error";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    export: Export,
    #[arg(long, value_name = "NAME", default_value_t, help = METHOD_HELP)]
    method: Technique,
    /// An image or a folder of image tiles to drape over the mesh, in .glb, .obj or .ply [default: the imagery of an
    /// .hqt file]
    #[arg(long, value_name = "FILE", value_parser = texture_parser())]
    texture: Option<PathBuf>,
    /// Leave out the imagery of an .hqt file
    #[arg(long, conflicts_with = "texture")]
    no_texture: bool,
    /// Print the mesh's statistics as JSON
    #[arg(long)]
    json: bool,
    /// Measure the mesh's true error, by comparing it with every sample on the GPU
    #[arg(long)]
    measure: bool,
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

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { export, method, texture, json, source, viewpoint, detail, .. } = arguments;
    // If the user chose neither a camera nor an error function or tolerance, a solid is refined by its vertical error,
    // with a tolerance that follows from the print's scale.
    let default_print = if viewpoint.is_overview() && !detail.chooses_error() { export.solid() } else { None };
    let shader = if default_print.is_some() { ErrorShader::built_in("vertical")? } else { detail.shader()? };
    let settings = arguments.sun.applied_to(detail.settings()?)?;
    method.check(&shader, &settings)?;
    refuse_unused_flags(arguments)?;
    viewpoint.check()?;
    source.check_bands(texture.as_ref())?;
    let inputs = source.terrain.iter().chain(texture).chain(detail.files());
    export.check(texture.is_some(), inputs.clone())?;

    let (layout, own_texture, mut mesher) = Mesher::open(arguments, &shader, settings.exaggeration)?;
    let importance = detail.open_importance(&layout, [&shader])?;
    if let Mesher::Gpu(renderer, ..) = &mut mesher {
        renderer.set_importance(importance.as_ref())?;
    }
    if let Some(solid) = export.solid() {
        print::check_base(solid, settings.exaggeration, &layout, || mesher.lowest_ground())?;
    }
    let texture = match texture {
        Some(path) => Some(source.texture(path, &layout)?),
        None if arguments.no_texture || !export.holds_texture() => None,
        None => own_texture,
    };
    // Check the output again now that the terrain is open. If the terrain has its own imagery, the export may write
    // more files beside the mesh.
    export.check(texture.is_some(), inputs)?;
    let mut select = |tolerance: f32| {
        let mut settings = settings.clone();
        settings.tolerance = tolerance;
        mesher.select(&shader, &settings)
    };
    let Selection { mesh, tolerance, report } = match default_print {
        Some(solid) => {
            // The tolerance depends on the print's scale, and the scale on the extent of the data, which may not reach
            // the grid's edges. Select a first mesh to find that extent, and then a finer mesh if the scale turns out
            // larger than assumed.
            let first = select(tolerance_for_grid(solid, settings.exaggeration, &layout))?;
            match tolerance_for_mesh(solid, settings.exaggeration, &first.mesh, first.tolerance) {
                Some(finer) => select(finer)?,
                None => first,
            }
        }
        None => select(settings.tolerance)?,
    };
    report.iter().for_each(|report| warn_of_shortfall(report, tolerance));
    export.save(&mesh, texture.as_ref(), settings.exaggeration)?;

    let stats = match &report {
        Some(report) => MeshStats::from_report(report, tolerance),
        None => MeshStats::from_cpu_mesh(&mesh, tolerance),
    };
    let measured = if arguments.measure { Some(mesher.measure(&mesh, &settings, arguments)?) } else { None };
    let stats = stats.with_measured(measured.as_slice());
    match export.solid() {
        Some(solid) => print::report(&stats, &solid.dimensions(&mesh, settings.exaggeration)?, &export.output, *json),
        None => stats.print(&export.output, *json),
    }
}

/// A way to make meshes, together with the terrain and the other data that it needs.
enum Mesher {
    /// One of the papers' triangulations, which run on the CPU and do not depend on the view.
    Paper(Method, Dem),
    /// One of the other techniques that select the mesh on the CPU.
    Cpu(Technique, Terrain, Camera),
    /// The HQuadtree, selected on the GPU.
    Gpu(Box<Renderer>, Terrain, Camera),
}

/// A selected mesh, the tolerance that was asked for, and the GPU's report if the GPU selected the mesh.
struct Selection {
    mesh: Mesh,
    tolerance: f32,
    report: Option<Report>,
}

impl Mesher {
    /// Opens the terrain in the form that the chosen method needs. Returns the terrain's layout, the terrain's own
    /// imagery if it has any, and the mesher.
    fn open(
        arguments: &Arguments,
        shader: &ErrorShader,
        exaggeration: f32,
    ) -> CliResult<(Layout, Option<Texture>, Self)> {
        let Arguments { method, source, viewpoint, device, .. } = arguments;
        if let Technique::Paper(method) = method {
            let (dem, texture) = source.dem_and_texture()?;
            return Ok((dem.layout().clone(), texture, Self::Paper(*method, dem)));
        }
        let terrain = source.terrain()?;
        let (layout, camera) = (terrain.layout().clone(), viewpoint.camera(&terrain, exaggeration)?);
        let texture = terrain.texture().cloned();
        let mesher = match method {
            Technique::Hqt => {
                let renderer = device.renderer(&device.open()?, &terrain, None, shader, Target::default())?;
                Self::Gpu(Box::new(renderer), terrain, camera)
            }
            _ => Self::Cpu(*method, terrain, camera),
        };
        Ok((layout, texture, mesher))
    }

    /// Returns the height of the terrain's lowest sample, in metres.
    fn lowest_ground(&self) -> CliResult<f64> {
        Ok(match self {
            Self::Paper(_, dem) => dem.statistics()?.min,
            Self::Cpu(_, terrain, _) | Self::Gpu(_, terrain, _) => terrain.statistics().min,
        })
    }

    fn select(&mut self, shader: &ErrorShader, settings: &Settings) -> CliResult<Selection> {
        let (mesh, report) = match self {
            Self::Paper(method, dem) => (Mesh::triangulate(dem, *method, settings.tolerance)?, None),
            Self::Cpu(technique, terrain, camera) => (technique.mesh(terrain, camera, shader, settings)?, None),
            Self::Gpu(renderer, _, camera) => renderer.mesh(camera, settings).map(|(mesh, it)| (mesh, Some(it)))?,
        };
        Ok(Selection { mesh, tolerance: settings.tolerance, report })
    }

    /// Measures, on the GPU, the true error of a mesh that this mesher made. For a CPU method, the device is only
    /// opened now.
    fn measure(&self, mesh: &Mesh, settings: &Settings, arguments: &Arguments) -> CliResult<Measured> {
        let Arguments { device, viewpoint, .. } = arguments;
        let terrain = match self {
            Self::Paper(_, dem) => device.upload(&device.open()?, &Terrain::new(dem)?, None)?,
            Self::Cpu(_, terrain, _) => device.upload(&device.open()?, terrain, None)?,
            Self::Gpu(renderer, ..) => renderer.terrain().clone(),
        };
        let camera = viewpoint.camera(terrain.terrain(), settings.exaggeration)?;
        Ok(Measurer::new(&terrain).measure(mesh, &camera, settings, None)?)
    }
}

/// Refuses flags that would have no effect: an adapter for a CPU method, and a camera for a view-independent method.
/// With `--measure` nothing is refused, because measuring always uses an adapter and a camera.
fn refuse_unused_flags(Arguments { method, viewpoint, device, measure, .. }: &Arguments) -> CliResult {
    if *measure {
        return Ok(());
    }
    let (is_on_cpu, is_view_independent) = (*method != Technique::Hqt, matches!(method, Technique::Paper(_)));
    let unused = [
        ("--adapter", is_on_cpu && device.adapter.is_some()),
        ("--eye", is_view_independent && viewpoint.eye.is_some()),
        ("--target", is_view_independent && viewpoint.target.is_some()),
        ("--eye-lonlat", is_view_independent && viewpoint.eye_lonlat.is_some()),
        ("--target-lonlat", is_view_independent && viewpoint.target_lonlat.is_some()),
    ];
    match unused.into_iter().find(|(_, is_unused)| *is_unused) {
        Some((flag, _)) => Err(Failure::Usage(format!("{flag} does not apply to --method {method}"))),
        None => Ok(()),
    }
}
