//! The slow work of the viewer's jobs on the desktop: opening, triangulating and saving. Each function blocks its job's
//! thread.

use std::path::{Path, PathBuf};

use hqterrain::{
    Camera, Mesh, OpenOptions, Progress, Renderer, Report, Result, SaveOptions, Settings, Terrain, Texture,
};

use crate::common::source::Source;
use crate::common::{CliResult, Failure, short_name};
use crate::viewer::link::is_url;
use crate::viewer::platform::color_image::are_color_images;
use crate::viewer::platform::{ProgressSink, read_regular_shader};
use crate::viewer::scene::{Assets, CpuMeshParams, Dataset, TextureFile};

fn options(source: &Source, progress: &ProgressSink) -> CliResult<OpenOptions> {
    let progress = progress.clone();
    source.options_with(Progress::new(move |stage, fraction| progress(stage, fraction)))
}

/// Returns the path for a name that the user has typed, with a leading `~` expanded to the home folder.
pub fn resolve_name(name: &str) -> CliResult<PathBuf> {
    let at_home = Path::new(name).strip_prefix("~").ok().and_then(|rest| Some(dirs::home_dir()?.join(rest)));
    Ok(at_home.unwrap_or_else(|| name.into()))
}

/// Returns, for each file, whether it is a colour image.
pub async fn find_color_images(files: &[PathBuf], _: &ProgressSink) -> CliResult<Vec<bool>> {
    are_color_images(files)
}

/// Opens a terrain. Before the long build of a large terrain, this may call `show_preview` with a coarse version of it.
pub async fn open_terrain(
    source: &Source,
    progress: &ProgressSink,
    show_preview: impl FnMut(Terrain),
) -> CliResult<Terrain> {
    Ok(Terrain::open_with_preview(&source.terrain, &options(source, progress)?, show_preview)?)
}

/// Opens an image for a terrain, with the reading options of `source`.
pub async fn open_texture(
    file: PathBuf,
    source: Source,
    terrain: &Terrain,
    progress: &ProgressSink,
) -> CliResult<TextureFile> {
    if is_url(&file) {
        return Err(Failure::Run(format!("{}: a texture must be a local file; download it first", short_name(&file))));
    }
    let texture = Texture::open_with(&file, terrain.layout(), &options(&source, progress)?)?;
    Ok(TextureFile { notes: texture.notes().to_vec(), file, source, texture })
}

pub async fn read_shader(file: &Path) -> CliResult<String> {
    read_regular_shader(file)
}

pub async fn triangulate(dataset: &Dataset, params: CpuMeshParams, _: &ProgressSink) -> CliResult<Mesh> {
    Ok(Mesh::triangulate(&dataset.terrain.to_dem()?, params.method, params.max_error)?)
}

pub async fn select_mesh(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
    renderer.mesh(camera, settings)
}

/// Writes a mesh to a file. The `Assets` argument is unused here. A browser needs it, because its worker opens its own
/// copy of the texture.
pub async fn save_mesh(mesh: &Mesh, file: &Path, options: &SaveOptions<'_>, _: &Assets, _: &ProgressSink) -> CliResult {
    Ok(mesh.save(file, options)?)
}

/// Does nothing, because a saved file is already in its folder. A browser has to download it.
pub fn deliver(_: &Path) {}

/// Returns the folders to try if a file cannot be written to the folder that the user chose.
pub fn fallback_folders() -> Vec<PathBuf> {
    dirs::home_dir().into_iter().chain([std::env::temp_dir()]).collect()
}

/// Returns a failure to read files as it is. Only a browser has to reword it.
pub fn explain(failure: Failure) -> Failure {
    failure
}
