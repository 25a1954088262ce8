//! `hqterrain mesh`.

use std::path::PathBuf;

use hqterrain::bench::Technique;
use hqterrain::{Layout, Mesh, Target, Texture};

use super::export::{Export, keep_inputs};
use crate::common::camera::Viewpoint;
use crate::common::detail::{self, Detail};
use crate::common::device::Device;
use crate::common::source::Source;
use crate::common::{Failure, Outcome};

pub const METHOD_HELP: &str = "How the mesh is made: hqt on the GPU; cpu, the same on the CPU; tiles, a quadtree of tiles; \
    grid, every sample; or rqt, nrqt, qbt or bitree, which need --max-error";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    export: Export,
    #[arg(long, value_name = "NAME", default_value_t, help = METHOD_HELP)]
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

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { export, method, texture, json, source, viewpoint, detail, device } = arguments;
    let (settings, shader) = (detail.settings()?, detail.shader()?);
    method.check(&shader, &settings)?;
    refuse_idle_flags(arguments)?;
    viewpoint.check()?;
    export.check()?;
    // OBJ and PLY have their texture beside them, under the second name.
    for output in [export.output.clone(), export.output.with_added_extension("png")] {
        keep_inputs(&output, source.terrain.iter().filter(|input| input.is_file()).chain(texture))?;
    }

    let open_texture = |layout: &Layout| texture.as_ref().map(|path| Texture::open(path, layout)).transpose();
    let on_cpu = |mesh: Mesh| {
        let (triangles, tolerance) = (mesh.triangles().len(), settings.tolerance);
        let figures =
            detail::figures(triangles, mesh.strip().map_or(3 * triangles, <[u32]>::len), tolerance, tolerance, true);
        (mesh, figures)
    };
    let (texture, (mesh, figures)) = if let Technique::Paper(method) = method {
        let dem = source.dem()?;
        (open_texture(dem.layout())?, on_cpu(Mesh::triangulate(&dem, *method, settings.tolerance)?))
    } else {
        let terrain = source.terrain()?;
        let (texture, camera) = (open_texture(terrain.layout())?, viewpoint.camera(&terrain, settings.exaggeration)?);
        if *method == Technique::Hqt {
            let (mesh, result) = device.renderer(&terrain, &shader, Target::default())?.mesh(&camera, &settings)?;
            (texture, (mesh, detail::figures_of(&result, settings.tolerance)))
        } else {
            (texture, on_cpu(method.mesh(&terrain, &camera, &shader, &settings)?))
        }
    };
    export.save(&mesh, texture.as_ref(), settings.exaggeration)?;
    detail::announce(&export.output, &figures, *json)
}

/// Refuses a device for a method that uses none, and a camera for one that can have none.
fn refuse_idle_flags(Arguments { method, viewpoint, device, .. }: &Arguments) -> Outcome {
    let (is_on_cpu, is_of_papers) = (*method != Technique::Hqt, matches!(method, Technique::Paper(_)));
    let idle = [
        ("--adapter", is_on_cpu && device.adapter.is_some()),
        ("--eye", is_of_papers && viewpoint.eye.is_some()),
        ("--target", is_of_papers && viewpoint.target.is_some()),
    ];
    match idle.into_iter().find(|(_, is_idle)| *is_idle) {
        Some((flag, _)) => Err(Failure::Usage(format!("{flag} does not apply to --method {method}"))),
        None => Ok(()),
    }
}
