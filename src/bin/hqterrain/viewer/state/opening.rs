//! Opens terrains and textures in background jobs. If that fails, the scene stays as it is.

use std::path::PathBuf;

use hqterrain::program::{with_reads, without_sidecars};
use hqterrain::{Coloring, Importance};
use web_time::Instant;

use super::panels::Prompt;
use super::{Jobs, LayerFile, ViewerState};
use crate::common::detail::importance_notes;
use crate::common::naming::Naming;
use crate::common::source::Source;
use crate::common::{Failure, IS_WEB, short_name};
use crate::viewer::jobs::{InterimResults, JobKind};
use crate::viewer::launch::Launch;
use crate::viewer::navigation::load_ground_under;
use crate::viewer::notifications::Notifications;
use crate::viewer::platform;
use crate::viewer::scene::{Dataset, ImportanceFile, Scene, Shared, TextureFile};

/// The reason why a terrain is being opened, which decides how much of the view is kept and what a failure means.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The terrain of the command line or the link.
    First,
    /// The current terrain, read again with other overrides.
    Reloaded,
    Other,
}

pub struct Opening {
    /// The current terrain's files, and the *overrides*, which are the reading options that the panel's Terrain section
    /// edits. The overrides apply to a reload, and to the next files that are opened.
    pub overrides: Source,
    launch: Launch,
    /// Whether the scene shows a preview of the terrain that is being opened, which the real terrain will replace.
    awaits_swap: bool,
    /// The time at which the user dropped or chose the files of the latest terrain.
    terrain_asked_at: Option<Instant>,
    /// An image that will be draped once the terrain that is being opened is ready.
    waiting_texture: Option<PathBuf>,
}

impl Opening {
    pub fn new(launch: &Launch) -> Self {
        let overrides = Source::default();
        Self { overrides, launch: launch.clone(), awaits_swap: false, terrain_asked_at: None, waiting_texture: None }
    }

    /// Looks into the files to find out what they are, and then opens them. A colour image among other files is their
    /// texture. If all files are colour images, the user is asked whether they are a texture or heights.
    pub fn open_by_contents(mut files: Vec<PathBuf>, jobs: &mut Jobs) {
        let (label, asked_at) = (format!("Opening {}", name_of(&without_sidecars(&files))), Instant::now());
        let work = async move |progress, interim: InterimResults<ViewerState>| {
            let layers = LayerFile::take_from(&mut files).await;
            interim.send(|state| layers.into_iter().for_each(|file| state.layers.open(file)));
            if files.is_empty() {
                return Ok(Default::default());
            }
            let mut are_images = platform::find_color_images(&files, &progress).await?.into_iter();
            Ok(files.into_iter().partition::<Vec<_>, _>(|_| are_images.next() == Some(true)))
        };
        jobs.start(JobKind::Classifying, label, work, move |state, sorted| {
            let ViewerState { opening, scene, jobs, notifications, panels, .. } = state;
            match sorted {
                Ok((images, terrain)) if images.is_empty() && terrain.is_empty() => {}
                Ok((images, terrain)) if terrain.is_empty() => panels.prompt = Some(Prompt::Image(images)),
                // These files are ignored, because the user has since asked for another terrain, which is already being
                // opened.
                Ok(_) if opening.terrain_asked_at > Some(asked_at) => {}
                Ok((images, terrain)) => {
                    warn_of_unused_images(&images, notifications);
                    let source = opening.apply_overrides(terrain, !images.is_empty(), scene, notifications);
                    opening.open_terrain(source, images.into_iter().next(), scene, jobs);
                    opening.terrain_asked_at = Some(asked_at);
                }
                Err(failure) if jobs.has(JobKind::Terrain) => notifications.error(failure),
                Err(failure) => opening.report_failure(failure, notifications),
            }
        });
    }

    /// Returns the `Source` for a new terrain's `files`, with those of the panel's overrides that apply to these files.
    /// If any override applies, it warns the user.
    pub fn apply_overrides(
        &self,
        files: Vec<PathBuf>,
        has_texture: bool,
        scene: &Scene,
        notifications: &mut Notifications,
    ) -> Source {
        let mut source = Source { terrain: files, crop: None, crop_lon_lat: None, ..self.overrides.clone() };
        // An encoding describes one image. It carries over to the new files only if the user has changed it since the
        // current terrain was opened.
        if scene.assets.dataset.as_ref().is_some_and(|shown| shown.source.encoding == source.encoding) {
            source.encoding = None;
        }
        // The heights of an .hqt file are final, so opening it with these overrides would fail.
        if source.terrain.iter().any(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("hqt"))) {
            source = Source { z_scale: None, z_offset: None, nodata: None, encoding: None, variable: None, ..source };
        }
        let bands = if has_texture { source.bands } else { None };
        let overrides = Source { bands, ..source.clone() }.overrides(Naming::current());
        if !overrides.is_empty() {
            notifications.warn(format_args!("{} is read with {}", name_of(&source.terrain), overrides.join(" ")));
        }
        source
    }

    /// Starts to open a terrain and its texture. A large terrain may be shown as a coarse preview first.
    pub fn open_terrain(&mut self, source: Source, texture: Option<PathBuf>, scene: &Scene, jobs: &mut Jobs) {
        self.start(source, texture, if scene.assets.dataset.is_none() { Role::First } else { Role::Other }, jobs);
    }

    /// Starts to read the current terrain and texture again with the panel's overrides. The view is kept.
    pub fn reload(&mut self, scene: &Scene, jobs: &mut Jobs) {
        self.start(self.overrides.clone(), scene.assets.texture_path().cloned(), Role::Reloaded, jobs);
    }

    /// Starts to read the current terrain again with its holes filled.
    pub fn fill_holes(&mut self, scene: &Scene, jobs: &mut Jobs) {
        self.overrides.fill_holes = true;
        self.reload(scene, jobs);
    }

    fn start(&mut self, mut source: Source, texture: Option<PathBuf>, role: Role, jobs: &mut Jobs) {
        let launch = self.launch.clone();
        source.no_cache = launch.source.no_cache;
        let name = name_of(&source.terrain);
        let label = format!("Opening {name}");
        // In two cases, a texture that cannot be opened makes the whole job fail. One is the texture of the command
        // line, for which every other command fails too. The other is a reload, which would otherwise lose the current
        // texture.
        let is_command_line = role == Role::First && !IS_WEB && texture == launch.look.texture;
        let needs_texture = is_command_line || role == Role::Reloaded;
        let work = async move |progress, interim: InterimResults<ViewerState>| {
            let dataset = |terrain, is_preview| {
                let (name, source) = (name.clone(), source.clone());
                Dataset { name, source, terrain, is_preview, importance: None }
            };
            let show_preview = |preview| {
                // During a reload, the current terrain is a better placeholder than a preview.
                if role != Role::Reloaded {
                    let preview = dataset(preview, true);
                    interim.send(|state| state.show_dataset(preview, None));
                }
            };
            let terrain = platform::open_terrain(&source, &progress, show_preview).await?;
            if role == Role::First {
                launch.look.for_terrain(&terrain)?;
                if let [Some(eye), _] = with_reads(|| launch.viewpoint.given_points(&terrain, 1.0)).await? {
                    with_reads(|| load_ground_under(&terrain, eye)).await;
                }
            }
            let mut opened = dataset(terrain, false);
            // The raster of `--importance` applies only to the files that the viewer was started with, also when they
            // are opened again with other options.
            if source.terrain == launch.source.terrain
                && let Some(file) = launch.detail.importance
            {
                let raster = with_reads(|| Importance::open(&file, opened.terrain.layout())).await?;
                opened.importance = Some(ImportanceFile { file, raster });
            }
            // From here on, no failure replaces a web page's panel, so messages can refer to the panel's fields.
            if IS_WEB {
                Naming::Panel.install();
            }
            let Some(file) = texture else { return Ok((opened, Ok(None))) };
            // The real terrain replaces its preview without waiting for the texture, which may take long or fail.
            let untextured = opened.clone();
            interim.send(|state| {
                if state.opening.awaits_swap {
                    state.replace_preview(untextured, None, true);
                }
            });
            match platform::open_texture(file, source, &opened.terrain, &progress).await {
                Err(failure) if needs_texture => Err(failure),
                texture_file => Ok((opened, texture_file.map(Some))),
            }
        };
        self.awaits_swap = false;
        jobs.start(JobKind::Terrain, label, work, move |state, opened| match opened {
            Ok((dataset, Ok(texture_file))) => finish(state, dataset, texture_file, role),
            Ok((dataset, Err(failure))) => {
                finish(state, dataset, None, role);
                state.notifications.error(failure);
            }
            Err(failure) if role == Role::First => {
                (state.opening.awaits_swap, state.exit) = (false, Some(Err(failure)));
            }
            Err(failure) => state.opening.report_failure(failure, &mut state.notifications),
        });
    }

    /// Records that a new terrain, or its preview, is now shown.
    pub(super) fn note_shown(&mut self, dataset: &Dataset) {
        (self.overrides, self.awaits_swap) = (dataset.source.clone(), dataset.is_preview);
    }

    /// Tells the user that a terrain could not be opened, and drops the texture that was waiting for it.
    fn report_failure(&mut self, failure: Failure, notifications: &mut Notifications) {
        self.awaits_swap = false;
        notifications.error(failure);
        if let Some(file) = self.waiting_texture.take() {
            notifications.warn(format_args!("{} was not draped, because its terrain failed.", short_name(&file)));
        }
    }

    /// Starts to read an image, with the panel's bands, and drapes it over the terrain. If a terrain is being opened,
    /// the image waits for that terrain.
    pub fn open_texture(&mut self, file: PathBuf, scene: &Scene, jobs: &mut Jobs, notifications: &mut Notifications) {
        if jobs.is_opening_terrain() {
            notifications.hint(format_args!("{} will be draped once the terrain is open.", short_name(&file)));
            return self.waiting_texture = Some(file);
        }
        let Some(dataset) = scene.assets.dataset.clone().filter(|dataset| !dataset.is_preview) else {
            return notifications.warn("A texture needs its terrain, which was not built.");
        };
        let label = format!("Opening {}", short_name(&file));
        let Source { bands, allow_large, .. } = self.overrides;
        let source = Source { bands, allow_large, ..dataset.source.clone() };
        let work = async move |progress, _| platform::open_texture(file, source, &dataset.terrain, &progress).await;
        jobs.start(JobKind::Texture, label, work, |state, texture_file| match texture_file {
            Ok(texture_file) => {
                texture_file.notes.iter().for_each(|note| state.notifications.info(note));
                state.scene.assets.texture_file = Some(Shared::new(texture_file));
                state.scene.settings.look.coloring = Coloring::Texture;
            }
            Err(failure) => state.notifications.error(failure),
        });
    }

    /// Opens the texture that was waiting for a terrain, if there is one and the terrain is now open.
    pub fn open_waiting_texture(&mut self, scene: &Scene, jobs: &mut Jobs, notifications: &mut Notifications) {
        if !jobs.is_opening_terrain()
            && let Some(file) = self.waiting_texture.take()
        {
            self.open_texture(file, scene, jobs, notifications);
        }
    }

    /// Returns whether loading can be cancelled, which needs an earlier terrain to go back to. There is none once the
    /// new terrain's preview has replaced it.
    pub fn can_cancel(&self, scene: &Scene) -> bool {
        !self.awaits_swap && scene.assets.dataset.is_some()
    }

    pub fn cancel(&mut self, jobs: &mut Jobs) {
        JobKind::LOADING.into_iter().for_each(|kind| jobs.abandon(kind));
        self.waiting_texture = None;
    }

    /// Returns the warning to show while the scene, or the picture on the screen, is a terrain's preview.
    pub fn preview_notice(&self, scene: &Scene, is_picture_a_preview: bool) -> Option<&'static str> {
        match scene.assets.is_preview() {
            true if !self.awaits_swap => Some("Coarse preview: no error bound holds, and the terrain was not built"),
            false if !is_picture_a_preview => None,
            _ => Some("Coarse preview: no error bound holds yet"),
        }
    }
}

/// Shows a terrain whose job has ended, followed by the notes about its importance raster and its texture.
fn finish(state: &mut ViewerState, dataset: Dataset, texture_file: Option<TextureFile>, role: Role) {
    if std::mem::take(&mut state.opening.awaits_swap) {
        state.replace_preview(dataset, texture_file, role == Role::First);
    } else if role == Role::Reloaded {
        state.show_reloaded(dataset, texture_file);
    } else {
        state.show_dataset(dataset, texture_file);
    }
    let assets = &state.scene.assets;
    let raster = assets.importance().map(|importance| &importance.raster);
    importance_notes(raster, assets.shader.inputs().importance).for_each(|note| state.notifications.info(note));
    assets.texture_file.iter().flat_map(|it| &it.notes).for_each(|note| state.notifications.info(note));
}

/// Warns the user if there are several images to drape, because only the first of them is used.
pub fn warn_of_unused_images(images: &[PathBuf], notifications: &mut Notifications) {
    if let [first, _, ..] = images {
        let name = short_name(first);
        notifications.warn(format_args!("Only {name} is draped. To drape several tiles, put them in a zip file."));
    }
}

/// Returns a short name for a list of files, such as "a.tif and 3 more".
fn name_of(files: &[PathBuf]) -> String {
    let first = files.first().map(|file| short_name(file)).unwrap_or_default();
    if files.len() > 1 { format!("{first} and {} more", files.len() - 1) } else { first }
}
