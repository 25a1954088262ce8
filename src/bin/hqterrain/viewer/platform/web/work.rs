//! The slow work of the viewer's jobs in a browser. Each function hands its work to a web worker, so that the page
//! stays responsive.
//!
//! A worker turns any source into an `.hqt` file in a `Blob`, and the page then streams that as it would from a server.

use std::path::{Path, PathBuf};

use futures_channel::mpsc;
use futures_util::StreamExt;
use hqterrain::program::{mesh_from_words, mesh_to_words, read_all_pages, read_shader_source};
pub use hqterrain::web::mesh as select_mesh;
use hqterrain::web::with_reads;
use hqterrain::{Mesh, OpenOptions, SaveOptions, Solid, Terrain, web};
use js_sys::Array;
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, Worker, WorkerOptions, WorkerType};

use super::files;
use super::message::{BUILT_FILE, Message, Reply, Request, SolidSize, SourceWords};
use crate::common::source::Source;
use crate::common::{CliResult, Failure};
use crate::viewer::platform::ProgressSink;
use crate::viewer::scene::{Assets, CpuMeshParams, Dataset, TextureFile};

/// A web worker that serves one request, and is terminated when this is dropped. Terminating it is the only way to free
/// its memory, because WebAssembly's memory cannot shrink.
struct RunningWorker(Worker);

impl Drop for RunningWorker {
    fn drop(&mut self) {
        self.0.set_onmessage(None);
        self.0.set_onerror(None);
        self.0.terminate();
    }
}

/// Starts a worker, sends it a request, and returns its reply. The files in the reply are registered so that the
/// library can open them.
async fn run(mut request: Message<Request>, progress: &ProgressSink) -> CliResult<Message<Reply>> {
    let crashed = || {
        let advice = "Try a smaller file, or run `hqterrain build` and open the .hqt file";
        Failure::Run(format!("the browser's worker ran out of memory, or could not be loaded. {advice}"))
    };
    let (options, (sender, mut replies)) = (WorkerOptions::new(), mpsc::unbounded());
    options.set_type(WorkerType::Module);
    let on_event = Closure::<dyn Fn(JsValue)>::new(move |event: JsValue| {
        let _ = sender.unbounded_send(event.dyn_into::<MessageEvent>().ok().and_then(|it| Message::from_js(it.data())));
    });
    let worker = RunningWorker(Worker::new_with_options("worker.js", &options).map_err(|_| crashed())?);
    worker.0.set_onmessage(Some(on_event.as_ref().unchecked_ref()));
    worker.0.set_onerror(Some(on_event.as_ref().unchecked_ref()));
    request.files = files::chosen();
    worker.0.post_message(&Array::of2(&wasm_bindgen::module(), &request.to_js())).map_err(|_| crashed())?;
    drop(request);
    loop {
        let reply: Message<Reply> = replies.next().await.flatten().ok_or_else(crashed)?;
        match reply.body {
            Reply::Progress(stage, fraction) => progress(&stage, fraction),
            Reply::Failed(message) => return Err(files::explain(Failure::Run(message))),
            Reply::ColorImages(_) | Reply::Built { .. } | Reply::Done => {
                reply.files.iter().for_each(|(path, blob)| web::add_file(path, blob.clone()));
                return Ok(reply);
            }
        }
    }
}

/// Opens the `.hqt` file that a worker builds for a request. Also returns the notes on its imagery.
async fn build(request: Request, progress: &ProgressSink) -> CliResult<(Terrain, Vec<String>)> {
    let Reply::Built { texture_notes } = run(Message::new(request), progress).await?.body else {
        return Err(Failure::Run("the worker gave a wrong answer".into()));
    };
    let blob = web::take_file(BUILT_FILE);
    // Another job may build a file of the same name while this one awaits a read. The blob is therefore registered
    // under that name only during each attempt to open it.
    let open = || {
        blob.iter().for_each(|blob| web::add_file(BUILT_FILE, blob.clone()));
        (Terrain::open(&[BUILT_FILE], &OpenOptions::default()), web::take_file(BUILT_FILE)).0
    };
    Ok((with_reads(open).await?, texture_notes))
}

/// Returns, for each file, whether it is a colour image.
pub async fn find_color_images(files: &[PathBuf], progress: &ProgressSink) -> CliResult<Vec<bool>> {
    match run(Message::new(Request::FindColorImages(files.to_vec())), progress).await?.body {
        Reply::ColorImages(answers) => Ok(answers),
        _ => Err(Failure::Run("the worker gave a wrong answer".into())),
    }
}

/// Opens a terrain. The sample and `.hqt` files open in the page, and a worker builds any other source. A browser shows
/// no preview.
pub async fn open_terrain(source: &Source, progress: &ProgressSink, _: impl FnMut(Terrain)) -> CliResult<Terrain> {
    let (terrain, options) = (&source.terrain, source.options()?);
    let is_quick = || *terrain == [Path::new("sample")] || !source.changes_samples() && Terrain::is_hqt(terrain);
    match with_reads(is_quick).await {
        true => with_reads(|| Terrain::open(terrain, &options)).await.map_err(files::explain),
        false => Ok(build(Request::BuildTerrain(SourceWords::of(source)), progress).await?.0),
    }
}

/// Opens an image for a terrain, with the reading options of `source`. The `Terrain` argument is unused, because the
/// web worker opens its own copy from `source`.
pub async fn open_texture(
    file: PathBuf,
    source: Source,
    _: &Terrain,
    progress: &ProgressSink,
) -> CliResult<TextureFile> {
    let (built, notes) = build(Request::BuildTexture(SourceWords::of(&source), file.clone()), progress).await?;
    let texture = built.texture().cloned().ok_or_else(|| Failure::Run("the worker built no texture".into()))?;
    Ok(TextureFile { file, source, texture, notes })
}

pub async fn read_shader(file: &Path) -> CliResult<String> {
    with_reads(|| read_shader_source(file)).await.map_err(files::explain)
}

pub async fn triangulate(dataset: &Dataset, params: CpuMeshParams, progress: &ProgressSink) -> CliResult<Mesh> {
    let (source, method) = (SourceWords::of(&dataset.source), params.method.name().to_owned());
    let reply =
        run(Message::new(Request::Triangulate { source, method, max_error: params.max_error }), progress).await?;
    // All of the terrain's pages are read now, because uploading the mesh to the GPU needs them and cannot wait for a
    // read.
    read_all_pages(&dataset.terrain).await?;
    Ok(mesh_from_words(dataset.terrain.layout(), reply.mesh))
}

/// Writes a mesh to a file. A texture cannot be sent to a worker, so the worker opens the texture of `assets` again.
pub async fn save_mesh(
    mesh: &Mesh,
    file: &Path,
    &SaveOptions { exaggeration, solid, .. }: &SaveOptions<'_>,
    assets: &Assets,
    progress: &ProgressSink,
) -> CliResult {
    let (source, texture) = match (&assets.texture_file, &assets.dataset) {
        (Some(texture_file), _) => (SourceWords::of(&texture_file.source), Some(texture_file.file.clone())),
        (None, Some(dataset)) => (SourceWords::of(&dataset.source), None),
        (None, None) => return Ok(()),
    };
    let solid = solid.map(|Solid { print_size, base_thickness, .. }| SolidSize { print_size, base_thickness });
    let request = Message::new(Request::SaveMesh { source, texture, exaggeration, solid, file: file.to_owned() });
    run(Message { mesh: mesh_to_words(mesh).map(<[u32]>::to_vec), ..request }, progress).await.map(drop)
}
