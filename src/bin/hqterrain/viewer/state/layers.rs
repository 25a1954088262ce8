//! Opens the files that are laid over the terrain or that move the camera: overlays, data, ramps and camera paths.
//!
//! Most of them are read for one terrain's layout. They therefore wait in a queue until a terrain is open, and are then
//! read one at a time, so that they keep their order.

use std::collections::VecDeque;
use std::path::PathBuf;

use hqterrain::program::{is_overlay_file, with_reads, without_sidecars};
use hqterrain::{DataLayer, DataRaster, Overlay};

use super::{Jobs, ViewerState};
use crate::common::annotations::Landmark;
use crate::common::flight::FlightArguments;
use crate::common::layers::{LayerArguments, notes_on, open_ramp, set_ramp};
use crate::common::{CliResult, short_name};
use crate::viewer::jobs::JobKind;
use crate::viewer::launch::Launch;
use crate::viewer::platform;
use crate::viewer::scene::{Dataset, OverlayFile, Overlays, Scene, Shared};

/// A file that waits to be read.
#[derive(Clone)]
pub enum LayerFile {
    Overlay(PathBuf),
    /// A raster of data. Only the range, the opacity and the title of the arguments apply to it.
    Data(PathBuf, LayerArguments),
    /// The name of a built-in ramp, or a colour file.
    Ramp(PathBuf),
    Flight(FlightArguments),
}

impl LayerFile {
    /// Takes the overlays and camera paths out of a list of dropped files, and removes the sidecars of all its files.
    pub async fn take_from(files: &mut Vec<PathBuf>) -> Vec<Self> {
        let (main_files, mut layers) = (without_sidecars(files), Vec::new());
        for file in std::mem::take(files) {
            if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("path")) {
                layers.push(Self::Flight(FlightArguments { path: Some(file), ..Default::default() }));
            } else if with_reads(|| is_overlay_file(&file)).await {
                layers.push(Self::Overlay(file));
            } else if main_files.contains(&file) {
                files.push(file);
            }
        }
        layers
    }
}

pub struct Layers {
    queue: VecDeque<LayerFile>,
    /// The flags that the viewer was started with, which give the default style of every overlay.
    arguments: LayerArguments,
    /// The terrain that the scene's layers were read for.
    dataset: Option<Shared<Dataset>>,
    /// The file that the running job reads.
    reading: Option<LayerFile>,
}

impl Layers {
    /// Queues the files of the command line or the link.
    pub fn new(launch: &Launch) -> Self {
        let arguments = launch.look.clone().with_track(launch.flight.follow.as_ref()).layers;
        let mut queue =
            VecDeque::from_iter(arguments.data.clone().map(|file| LayerFile::Data(file, arguments.clone())));
        queue.extend(arguments.ramp.clone().map(LayerFile::Ramp));
        queue.extend(arguments.overlays.iter().cloned().map(LayerFile::Overlay));
        queue.extend(launch.flight.name().map(|_| LayerFile::Flight(launch.flight.clone())));
        Self { queue, arguments, dataset: None, reading: None }
    }

    pub fn open(&mut self, file: LayerFile) {
        self.queue.push_back(file);
    }

    /// Returns whether any file is being read, or is waiting to be.
    pub fn is_opening(&self) -> bool {
        self.reading.is_some() || !self.queue.is_empty()
    }

    /// Returns the arguments that describe the scene's layers.
    pub fn arguments_of(&self, scene: &Scene) -> LayerArguments {
        let (look, overlays) = (&scene.settings.look, &scene.assets.overlays.files);
        let (data, default) = (look.data.as_ref(), look.data.as_ref().map(|data| DataLayer::new(data.raster.clone())));
        let ramp = data.map(|data| &data.ramp).or(look.ramp.as_ref());
        LayerArguments {
            ramp: ramp
                .filter(|ramp| default.as_ref().is_none_or(|it| it.ramp != **ramp))
                .map(|ramp| ramp.name().into()),
            data: data.and(scene.data_file.clone()),
            data_range: data.map(|data| data.range).filter(|range| default.is_some_and(|it| it.range != *range)),
            data_opacity: data.map(|data| data.opacity).filter(|opacity| *opacity != 1.0),
            data_title: data.and(scene.data_title.clone()),
            ..self.arguments.with_overlays(overlays.iter().map(|overlay| overlay.file.clone()).collect())
        }
    }

    /// Removes the layers that were read for another terrain, and starts to read the next file once a terrain is open.
    /// `view` holds the camera's field of view in degrees and the picture's size in pixels.
    pub fn update(&mut self, scene: &mut Scene, view: (f64, [u32; 2]), jobs: &mut Jobs) {
        if self.dataset != scene.assets.dataset {
            self.start_over(scene, jobs);
        }
        let Some(dataset) = self.dataset.clone().filter(|dataset| !dataset.is_preview) else { return };
        if jobs.is_opening_terrain() || jobs.has(JobKind::Layer) {
            return;
        }
        self.reading = self.queue.pop_front();
        let Some(file) = self.reading.clone() else { return };
        let name = match &file {
            LayerFile::Overlay(name) | LayerFile::Data(name, _) | LayerFile::Ramp(name) => Some(name),
            LayerFile::Flight(flight) => flight.name(),
        };
        let label = format!("Opening {}", name.map(|name| short_name(name)).unwrap_or_default());
        let (arguments, exaggeration) = (self.arguments.clone(), scene.settings.exaggeration);
        let work =
            async move |_, _| read(file, &dataset, &arguments, exaggeration, view).await.map_err(platform::explain);
        jobs.start(JobKind::Layer, label, work, |state, read| {
            // If the terrain has just changed, the file stays in `reading`, and is queued again in this frame.
            if state.layers.dataset == state.scene.assets.dataset {
                state.layers.reading = None;
                match read {
                    Ok(show) => show(state),
                    Err(failure) => state.notifications.error(failure),
                }
            }
        });
    }

    /// Removes the scene's overlays and data, because its terrain has changed. They are read again if it is the same
    /// terrain with other options.
    fn start_over(&mut self, scene: &mut Scene, jobs: &mut Jobs) {
        jobs.abandon(JobKind::Layer);
        let (shown, mut again) = (self.arguments_of(scene), Vec::new());
        if self.dataset.as_ref().is_some_and(|before| before.source.terrain == scene.assets.terrain_paths()) {
            if let Some(file) = shown.data.clone() {
                again.push(LayerFile::Data(file, shown.clone()));
                again.extend(shown.ramp.map(LayerFile::Ramp));
            }
            again.extend(shown.overlays.into_iter().map(LayerFile::Overlay));
        }
        self.queue = again.into_iter().chain(self.reading.take()).chain(self.queue.drain(..)).collect();
        self.dataset = scene.assets.dataset.clone();
        scene.remove_data();
        if !scene.assets.overlays.files.is_empty() {
            scene.assets.overlays = Overlays::new(Vec::new());
        }
    }
}

/// The last step of opening a file, which shows what was read.
type Show = Box<dyn FnOnce(&mut ViewerState) + Send>;

/// Reads a file for a terrain. `arguments` give an overlay its default style.
async fn read(
    file: LayerFile,
    Dataset { terrain, source, .. }: &Dataset,
    arguments: &LayerArguments,
    exaggeration: f32,
    (fov, size): (f64, [u32; 2]),
) -> CliResult<Show> {
    Ok(match file {
        LayerFile::Overlay(file) => {
            let style = arguments.with_overlays(vec![file.clone()]).overlay_style(0);
            let overlay = with_reads(|| Overlay::open(&file, terrain.layout(), &style)).await?;
            let mut landmarks = Vec::new();
            for point in overlay.points() {
                landmarks.extend(with_reads(|| Landmark::new(point, terrain)).await?);
            }
            Box::new(move |ViewerState { scene, notifications, .. }| {
                notes_on(&file, overlay.notes()).for_each(|note| notifications.info(note));
                let others = scene.assets.overlays.files.iter().filter(|other| other.file != file).cloned().collect();
                scene.assets.overlays =
                    Overlays::new([others, vec![OverlayFile { file, overlay, landmarks }]].concat());
            })
        }
        LayerFile::Data(file, given) => {
            let options = source.without_cache().options()?;
            let raster = with_reads(|| DataRaster::open(&file, terrain.layout(), &options)).await?;
            Box::new(move |ViewerState { scene, notifications, .. }| {
                notes_on(&file, raster.notes()).for_each(|note| notifications.info(note));
                scene.set_data(file, given.data_title.clone(), given.data_layer(raster));
            })
        }
        LayerFile::Ramp(name) => {
            let ramp = with_reads(|| open_ramp(&name)).await?;
            Box::new(move |state| set_ramp(&mut state.scene.settings.look, Some(ramp)))
        }
        LayerFile::Flight(flight) => {
            let path = with_reads(|| flight.open(terrain, exaggeration, fov, size)).await?;
            Box::new(move |state| state.player.play(path, flight))
        }
    })
}
