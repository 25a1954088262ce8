//! The code that runs in a web worker and carries out the page's requests. A worker's reads may block, so it calls the
//! library in the same way as the commands do.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;
use hqterrain::program::{mesh_from_words, mesh_to_words};
use hqterrain::{BuildOptions, Dem, Layout, Mesh, Progress, SaveOptions, Solid, Terrain, Texture, build_hqt, web};
use parking_lot::Mutex;
use wasm_bindgen::prelude::*;
use web_sys::DedicatedWorkerGlobalScope;
use web_time::Instant;

use super::message::{BUILT_FILE, Message, Reply, Request, SourceWords};
use crate::common::source::Source;
use crate::common::{CliResult, Failure};
use crate::viewer::platform::color_image::are_color_images;

/// The side of the largest square grid that a worker reads, in samples. A worker has one core and at most 4 GiB of
/// memory.
const MAX_SIDE: u64 = 8193;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// Carries out a request from the page, and sends the reply. `assets/web/worker.js` calls this.
#[wasm_bindgen]
pub fn run_request(message: JsValue) {
    // A panic aborts the worker, so the panic hook must send the reply. The likely cause of a panic is a decoder that
    // has met a damaged file.
    std::panic::set_hook(Box::new(|panic| {
        let cause = panic.payload_as_str().unwrap_or("no reason given");
        send(&Message::new(Reply::Failed(format!("the file may be damaged: reading it gave up ({cause})"))));
    }));
    let reply = Message::from_js(message).ok_or(Failure::Run("the worker got a wrong request".into())).and_then(run);
    send(&reply.unwrap_or_else(|failure| Message::new(Reply::Failed(failure.to_string()))));
}

fn send(reply: &Message<Reply>) {
    let _ = js_sys::global().unchecked_into::<DedicatedWorkerGlobalScope>().post_message(&reply.to_js());
}

fn run(Message { body, naming, files, mesh }: Message<Request>) -> CliResult<Message<Reply>> {
    naming.install();
    files.iter().for_each(|(path, blob)| web::add_file(path, blob.clone()));
    match body {
        Request::FindColorImages(paths) => Ok(Message::new(Reply::ColorImages(are_color_images(&paths)?))),
        Request::BuildTerrain(source) => {
            let opened = Opened::new(&parse(source)?)?;
            build(&opened.whole_grid()?, opened.imagery())
        }
        Request::BuildTexture(source, file) => {
            let source = without_filling(parse(source)?);
            let texture = Opened::new(&source)?.texture(&file, &source)?;
            // The texture is returned to the page as an `.hqt` file. Such a file must have heights, so it gets the
            // smallest possible flat grid.
            build(&Dem::from_heights(2, 2, [1.0; 2], vec![0.0; 4])?, Some(texture))
        }
        Request::Triangulate { source, method, max_error } => {
            let mesh = Mesh::triangulate(&Opened::new(&parse(source)?)?.whole_grid()?, method.parse()?, max_error)?;
            Ok(Message { mesh: mesh_to_words(&mesh).map(<[u32]>::to_vec), ..Message::new(Reply::Done) })
        }
        Request::SaveMesh { source, texture, exaggeration, solid, file } => {
            let source = without_filling(parse(source)?);
            let opened = Opened::new(&source)?;
            let texture = texture.map(|file| opened.texture(&file, &source)).transpose()?.or(opened.imagery());
            let mut options = SaveOptions::default();
            (options.texture, options.exaggeration) = (texture.as_ref(), exaggeration);
            if let Some(size) = solid {
                let solid = options.solid.insert(Solid::default());
                (solid.print_size, solid.base_thickness) = (size.print_size, size.base_thickness);
            }
            mesh_from_words(opened.layout(), mesh).save(&file, &options)?;
            Ok(written(Mesh::sidecar_files(&file).into_iter().chain([file])))
        }
    }
}

fn build(dem: &Dem, texture: Option<Texture>) -> CliResult<Message<Reply>> {
    let texture_notes = texture.iter().flat_map(Texture::notes).cloned().collect();
    let mut options = BuildOptions::default();
    (options.progress, options.texture, options.lossless_texture) = (progress(), texture, true);
    build_hqt(dem, BUILT_FILE, &options)?;
    Ok(Message { body: Reply::Built { texture_notes }, ..written([BUILT_FILE.into()]) })
}

/// Returns a reply that carries the files that have been written at these paths. A path with no file is left out.
fn written(paths: impl IntoIterator<Item = PathBuf>) -> Message<Reply> {
    let files = paths.into_iter().filter_map(|path| web::take_file(&path).map(|blob| (path, blob))).collect();
    Message { files, ..Message::new(Reply::Done) }
}

fn progress() -> Progress {
    let last_sent = Mutex::new(None::<Instant>);
    Progress::new(move |stage, fraction| {
        let mut last_sent = last_sent.lock();
        if last_sent.is_none_or(|time| time.elapsed() >= PROGRESS_INTERVAL) {
            *last_sent = Some(Instant::now());
            send(&Message::new(Reply::Progress(stage.to_owned(), fraction)));
        }
    })
}

fn parse(SourceWords(words): SourceWords) -> CliResult<Source> {
    let command_line = ["hqterrain".into()].into_iter().chain(words);
    Source::try_parse_from(command_line).map_err(|error| Failure::Usage(error.to_string()))
}

/// Turns off the filling of holes, for a request that needs the terrain's place and imagery but not its heights.
fn without_filling(source: Source) -> Source {
    Source { fill_holes: false, ..source }
}

/// A source that has been opened, but of which little more than the header has been read.
enum Opened {
    Built(Terrain),
    Grid(Dem),
}

impl Opened {
    fn new(source: &Source) -> CliResult<Self> {
        let options = source.options_with(progress())?;
        Ok(match Terrain::open_if_built(&source.terrain, &options)? {
            Some(terrain) => Self::Built(terrain),
            None => Self::Grid(Dem::open(&source.terrain, &options)?),
        })
    }

    fn layout(&self) -> &Layout {
        match self {
            Self::Built(terrain) => terrain.layout(),
            Self::Grid(dem) => dem.layout(),
        }
    }

    fn imagery(&self) -> Option<Texture> {
        if let Self::Built(terrain) = self { terrain.texture().cloned() } else { None }
    }

    fn texture(&self, file: &Path, source: &Source) -> CliResult<Texture> {
        Ok(Texture::open_with(file, self.layout(), &source.options_with(progress())?)?)
    }

    /// Returns the whole grid, or fails if it is too large for a worker to process.
    fn whole_grid(&self) -> CliResult<Dem> {
        let Layout { width, height, .. } = *self.layout();
        if u64::from(width) * u64::from(height) > MAX_SIDE.pow(2) {
            let advice = match self {
                Self::Built(_) => "use the desktop program for this",
                Self::Grid(_) => "run `hqterrain build TERRAIN -o FILE.hqt`, as an .hqt file of any size opens",
            };
            return Err(Failure::Run(format!(
                "the terrain is too large for a browser: it has {width}x{height} samples, and the limit is as many as \
                 {MAX_SIDE}x{MAX_SIDE}; {advice}"
            )));
        }
        Ok(match self {
            Self::Built(terrain) => terrain.to_dem()?,
            Self::Grid(dem) => dem.clone(),
        })
    }
}
