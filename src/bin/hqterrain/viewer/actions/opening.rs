//! Opens terrains and textures in the background. A failure leaves what is shown as it is.

use std::path::PathBuf;

use hqterrain::program::{with_reads, without_sidecars};
use hqterrain::{Coloring, Encoding, Importance, Terrain};
use web_time::Instant;

use super::short_name;
use super::showing::load_ground_under;
use crate::common::detail::importance_notes;
use crate::common::source::Source;
use crate::common::{CliResult, Failure, IS_WEB};
use crate::viewer::jobs::{InterimResults, JobKind};
use crate::viewer::platform::{self, FilePurpose, ProgressSink};
use crate::viewer::scene::{Dataset, ImportanceFile, Shared, TextureFile};
use crate::viewer::state::{Prompt, ViewerState};

/// Which terrain is being opened. That decides how much of the view it keeps.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The terrain of the command line or the link.
    First,
    /// The terrain that is shown, with other overrides.
    Reloaded,
    Other,
}

impl ViewerState {
    /// Asks for files. Where there is no dialog, it asks for a name to be typed.
    pub fn browse(&mut self, purpose: FilePurpose) {
        // A browser may refuse to show its dialog without saying so.
        if self.jobs.has(JobKind::Dialog) && !IS_WEB {
            return;
        }
        let answer = platform::choose_files(purpose);
        let work = async move |_| Ok(answer.await);
        self.jobs.start(JobKind::Dialog, "Choosing a file".into(), work, move |state, answer| match answer {
            Ok(Some(files)) => state.open(purpose, files),
            _ => state.panels.prompt = Some(Prompt::name(purpose)),
        });
    }

    /// Opens files that were dropped or chosen.
    pub fn open(&mut self, purpose: FilePurpose, mut files: Vec<PathBuf>) {
        let is_shader = |file: &mut PathBuf| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("wgsl"));
        let kind = if let FilePurpose::Shader(kind) = purpose { Some(kind) } else { None };
        self.open_shaders(files.extract_if(.., is_shader).collect(), kind);
        let Some(first) = files.first().cloned() else { return };
        match purpose {
            FilePurpose::Any => self.open_by_contents(without_sidecars(&files)),
            FilePurpose::Texture => self.open_texture(first),
            FilePurpose::Shader(_) => self.open_shaders(vec![first], kind),
            FilePurpose::Saving if first.is_dir() => self.folder = first,
            FilePurpose::Saving => {
                self.notifications.error(format_args!("{}: there is no such folder", first.display()))
            }
        }
    }

    /// Opens files by their contents. A colour image among other files is their texture. If it is alone, only the user
    /// can tell what it is.
    fn open_by_contents(&mut self, files: Vec<PathBuf>) {
        let (label, asked_at) = (format!("Opening {}", name_of(&files)), Instant::now());
        let work = async move |progress| {
            let mut are_images = platform::find_color_images(&files, &progress).await?.into_iter();
            Ok(files.into_iter().partition::<Vec<_>, _>(|_| are_images.next() == Some(true)))
        };
        self.jobs.start(JobKind::Classifying, label, work, move |state, sorted| match sorted {
            Ok((images, terrain)) if terrain.is_empty() => state.panels.prompt = Some(Prompt::Image(images)),
            // The user has asked for another terrain since, and that one is being opened already.
            Ok(_) if state.terrain_asked_at > Some(asked_at) => {}
            Ok((images, terrain)) => {
                state.warn_of_unused_images(&images);
                state.open_with_overrides(terrain, None, images.into_iter().next());
                state.terrain_asked_at = Some(asked_at);
            }
            Err(failure) if state.jobs.has(JobKind::Terrain) => state.notifications.error(failure),
            Err(failure) => state.fail_to_open(failure, Role::Other),
        });
    }

    /// Warns if there are several images to drape, because only the first of them will be.
    pub fn warn_of_unused_images(&mut self, images: &[PathBuf]) {
        if let [first, _, ..] = images {
            let name = short_name(first);
            self.notifications
                .warn(format_args!("Only {name} is draped. To drape several tiles, put them in a zip file."));
        }
    }

    /// Opens another terrain with the overrides that the panel shows, and says so if there are any. An `encoding` takes
    /// the place of the panel's.
    pub fn open_with_overrides(&mut self, terrain: Vec<PathBuf>, encoding: Option<Encoding>, texture: Option<PathBuf>) {
        let mut source = Source { terrain, crop: None, ..self.panels.overrides.clone() };
        // An encoding describes one image, so it carries over only if the user has changed it since.
        if let Some(shown) = &self.scene.assets.dataset {
            source.encoding.take_if(|encoding| Some(*encoding) == shown.source.encoding);
        }
        // The heights of an .hqt file are final, and it would refuse these overrides.
        if source.terrain.iter().any(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("hqt"))) {
            source = Source { z_scale: None, z_offset: None, nodata: None, encoding: None, variable: None, ..source };
        }
        let overrides =
            Source { bands: source.bands.filter(|_| texture.is_some()), ..source.clone() }.flags().join(" ");
        if !overrides.is_empty() {
            self.notifications.warn(format_args!("{} is read with {overrides}", name_of(&source.terrain)));
        }
        source.encoding = encoding.or(source.encoding);
        self.open_terrain(source, texture);
    }

    /// Opens a terrain with its texture, and shows its overview. A large terrain may show a preview first.
    pub fn open_terrain(&mut self, source: Source, texture: Option<PathBuf>) {
        let role = if self.scene.assets.dataset.is_none() { Role::First } else { Role::Other };
        self.start_opening(source, texture, role);
    }

    /// Opens the terrain and the texture that are shown again, with the panel's overrides. The view stays.
    pub fn reload_terrain(&mut self) {
        let texture = self.scene.assets.texture_file.as_ref().map(|texture_file| texture_file.file.clone());
        self.start_opening(self.panels.overrides.clone(), texture, Role::Reloaded);
    }

    fn start_opening(&mut self, mut source: Source, texture: Option<PathBuf>, role: Role) {
        source.no_cache = self.launch.source.no_cache;
        let name = name_of(&source.terrain);
        let label = format!("Opening {name}");
        let first_eye = self.launch.viewpoint.eye.filter(|_| role == Role::First);
        let look = (role == Role::First).then(|| self.launch.look.clone());
        // A command line fails as a whole, as it does for every other command. So does a reload, which would otherwise
        // lose the texture that is shown.
        let is_command_line = role == Role::First && !IS_WEB && texture == self.launch.look.texture;
        let needs_texture = is_command_line || role == Role::Reloaded;
        // The raster was meant for the first terrain, which may be opened again with other options.
        let importance_file =
            self.launch.importance_file.clone().filter(|_| source.terrain == self.launch.source.terrain);
        let work = async move |progress, interim: InterimResults<Self>| {
            let dataset = |terrain, is_preview| Dataset {
                name: name.clone(),
                source: source.clone(),
                terrain,
                is_preview,
                importance: None,
            };
            let show_preview = |preview| {
                // During a reload, the terrain that is shown is a better stand-in than a preview.
                if role != Role::Reloaded {
                    let preview = dataset(preview, true);
                    interim.send(|state| state.show_dataset(preview, None));
                }
            };
            let terrain = platform::open_terrain(&source, &progress, show_preview).await?;
            look.iter().try_for_each(|look| look.for_terrain(&terrain).map(drop))?;
            if let Some(eye) = first_eye {
                with_reads(|| load_ground_under(&terrain, eye)).await;
            }
            let mut opened = dataset(terrain.clone(), false);
            if let Some(file) = importance_file {
                let raster = with_reads(|| Importance::open(&file, terrain.layout())).await?;
                opened.importance = Some(ImportanceFile { file, raster });
            }
            let Some(file) = texture else { return Ok((opened, None)) };
            // A preview does not wait for the texture, which may take long, or fail.
            let bare = Dataset { importance: opened.importance.clone(), ..dataset(terrain, false) };
            interim.send(|state| {
                if state.awaits_swap {
                    state.replace_preview(bare, None, true);
                }
            });
            let texture_file = read_texture(file, source, &opened.terrain, &progress).await;
            Ok((opened, Some(texture_file)))
        };
        self.awaits_swap = false;
        self.jobs.start_in_stages(JobKind::Terrain, label, work, move |state, opened| match opened {
            Ok((_, Some(Err(failure)))) if needs_texture => state.fail_to_open(failure, role),
            Ok((dataset, Some(Err(failure)))) => {
                state.finish_opening(dataset, None, role);
                state.notifications.error(failure);
            }
            Ok((dataset, texture_file)) => state.finish_opening(dataset, texture_file.and_then(Result::ok), role),
            Err(failure) => state.fail_to_open(failure, role),
        });
    }

    fn finish_opening(&mut self, dataset: Dataset, texture_file: Option<TextureFile>, role: Role) {
        let importance = dataset.importance.clone();
        let texture_notes: Vec<_> = texture_file.iter().flat_map(|texture_file| texture_file.notes.clone()).collect();
        if std::mem::take(&mut self.awaits_swap) {
            self.replace_preview(dataset, texture_file, role == Role::First);
        } else if role == Role::Reloaded {
            self.forget_old_messages(&dataset.terrain);
            self.show_reloaded(dataset, texture_file);
        } else {
            self.show_dataset(dataset, texture_file);
        }
        let (raster, is_read) =
            (importance.as_ref().map(|it| &it.raster), self.scene.assets.shader.inputs().importance);
        importance_notes(raster, is_read).for_each(|note| self.notifications.info(note));
        texture_notes.iter().for_each(|note| self.notifications.info(note));
    }

    fn fail_to_open(&mut self, failure: Failure, role: Role) {
        self.awaits_swap = false;
        if role == Role::First {
            self.exit = Some(Err(failure));
            return;
        }
        self.notifications.error(failure);
        if let Some(file) = self.waiting_texture.take() {
            self.notifications.warn(format_args!("{} was not draped, because its terrain failed.", short_name(&file)));
        }
    }

    /// Whether a terrain is being opened, or files that may turn out to be one.
    pub fn is_opening_terrain(&self) -> bool {
        self.jobs.has(JobKind::Terrain) || self.jobs.has(JobKind::Classifying)
    }

    /// Drapes an image, with the panel's bands. If a terrain is being opened, the image is for that one, and waits.
    pub fn open_texture(&mut self, file: PathBuf) {
        if self.is_opening_terrain() {
            self.notifications.hint(format_args!("{} will be draped once the terrain is open.", short_name(&file)));
            self.waiting_texture = Some(file);
            return;
        }
        let Some(dataset) = self.scene.assets.dataset.clone().filter(|dataset| !dataset.is_preview) else {
            return self.notifications.warn("A texture needs its terrain, which was not built.");
        };
        let label = format!("Opening {}", short_name(&file));
        let Source { bands, allow_large, .. } = self.panels.overrides;
        let source = Source { bands, allow_large, ..dataset.source.clone() };
        let work = async move |progress| read_texture(file, source, &dataset.terrain, &progress).await;
        self.jobs.start(JobKind::Texture, label, work, |state, texture_file| match texture_file {
            Ok(texture_file) => {
                texture_file.notes.iter().for_each(|note| state.notifications.info(note));
                state.scene.assets.texture_file = Some(Shared::new(texture_file));
                state.scene.settings.look.coloring = Coloring::Texture;
            }
            Err(failure) => state.notifications.error(failure),
        });
    }
}

async fn read_texture(
    file: PathBuf,
    source: Source,
    terrain: &Terrain,
    progress: &ProgressSink,
) -> CliResult<TextureFile> {
    let (texture, notes) = platform::open_texture(&file, &source, terrain, progress).await?;
    Ok(TextureFile { texture, notes, file, source })
}

fn name_of(files: &[PathBuf]) -> String {
    let first = files.first().map(|file| short_name(file)).unwrap_or_default();
    if files.len() > 1 { format!("{first} and {} more", files.len() - 1) } else { first }
}
