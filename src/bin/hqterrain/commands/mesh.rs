//! `hqterrain mesh`: writes the mesh of one view or one tolerance to a file.

use std::path::PathBuf;

use hqterrain::bench::Technique;
use hqterrain::{Layout, Mesh, Target, Texture};

use super::export::Export;
use super::mesh_stats::{MeshStats, warn_of_shortfall};
use super::output_checks::protect_inputs;
use crate::common::camera::Viewpoint;
use crate::common::detail::Detail;
use crate::common::device::Device;
use crate::common::source::Source;
use crate::common::{CliResult, Failure, parse_with_flags};

/// `profile` has the same flag.
pub const METHOD_HELP: &str = "How the mesh is made: hqt on the GPU; cpu, the same on the CPU; \
    tiles, a quadtree of tiles; grid, every sample; or rqt, nrqt, qbt or bitree, which need --max-error";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    export: Export,
    #[arg(long, value_name = "NAME", default_value_t, value_parser = parse_with_flags::<Technique>, help = METHOD_HELP)]
    method: Technique,
    /// An image to drape over the mesh, in .glb, .obj or .ply
    #[arg(long, value_name = "FILE")]
    texture: Option<PathBuf>,
    /// Print the mesh's figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { export, method, texture, json, source, viewpoint, detail, device } = arguments;
    let (settings, shader) = (detail.settings()?, detail.shader()?);
    method.check(&shader, &settings)?;
    refuse_unused_flags(arguments)?;
    viewpoint.check()?;
    export.check()?;
    // The texture of an OBJ or PLY file is written beside it, with `.png` added to the name.
    for output in [export.output.clone(), export.output.with_added_extension("png")] {
        protect_inputs(&output, source.terrain.iter().filter(|input| input.is_file()).chain(texture))?;
    }

    let open_texture = |layout: &Layout| texture.as_ref().map(|path| Texture::open(path, layout)).transpose();
    let on_cpu = |mesh: Mesh| {
        let stats = MeshStats::from_cpu_mesh(&mesh, settings.tolerance);
        (mesh, stats)
    };
    let (texture, (mesh, stats)) = if let Technique::Paper(method) = method {
        let dem = source.dem()?;
        (open_texture(dem.layout())?, on_cpu(Mesh::triangulate(&dem, *method, settings.tolerance)?))
    } else {
        let terrain = source.terrain()?;
        let (texture, camera) = (open_texture(terrain.layout())?, viewpoint.camera(&terrain, settings.exaggeration)?);
        if *method == Technique::Hqt {
            let (mesh, report) = device.renderer(&terrain, &shader, Target::default())?.mesh(&camera, &settings)?;
            warn_of_shortfall(&report, settings.tolerance);
            (texture, (mesh, MeshStats::from_report(&report, settings.tolerance)))
        } else {
            (texture, on_cpu(method.mesh(&terrain, &camera, &shader, &settings)?))
        }
    };
    export.save(&mesh, texture.as_ref(), settings.exaggeration)?;
    stats.print(&export.output, *json)
}

/// Refuses flags that would have no effect: an adapter for a CPU method, and a camera for a view-independent one.
fn refuse_unused_flags(Arguments { method, viewpoint, device, .. }: &Arguments) -> CliResult {
    let (is_on_cpu, is_view_independent) = (*method != Technique::Hqt, matches!(method, Technique::Paper(_)));
    let unused = [
        ("--adapter", is_on_cpu && device.adapter.is_some()),
        ("--eye", is_view_independent && viewpoint.eye.is_some()),
        ("--target", is_view_independent && viewpoint.target.is_some()),
    ];
    match unused.into_iter().find(|(_, is_unused)| *is_unused) {
        Some((flag, _)) => Err(Failure::Usage(format!("{flag} does not apply to --method {method}"))),
        None => Ok(()),
    }
}
