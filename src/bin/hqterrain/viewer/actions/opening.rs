//! Opens terrains and textures in the background. A failure leaves what is shown as it is.

use std::path::PathBuf;

use hqterrain::bench::viewer_support::{with_reads, without_sidecars};
use hqterrain::{Coloring, Importance, SeaLevel, Terrain};

use super::short_name;
use crate::common::detail::importance_notes;
use crate::common::source::Source;
use crate::common::{CliResult, IS_WEB};
use crate::viewer::jobs::{InterimResults, JobKind};
use crate::viewer::platform::{self, FilePurpose, ProgressSink};
use crate::viewer::scene::{Dataset, ImportanceFile, Shared, TextureFile};
use crate::viewer::state::{Prompt, ViewerState};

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
        let label = format!("Opening {}", name_of(&files));
        let work = async move |progress| {
            let mut are_images = platform::find_color_images(&files, &progress).await?.into_iter();
            Ok(files.into_iter().partition::<Vec<_>, _>(|_| are_images.next() == Some(true)))
        };
        self.jobs.start(JobKind::Classifying, label, work, |state, sorted| match sorted {
            Ok((images, terrain)) if terrain.is_empty() => state.panels.prompt = Some(Prompt::Image(images)),
            Ok((mut images, terrain)) => state.open_terrain(Source { terrain, ..Source::default() }, images.pop()),
            Err(failure) => state.notifications.error(failure),
        });
    }

    /// A large terrain may show a preview first.
    pub fn open_terrain(&mut self, mut source: Source, texture: Option<PathBuf>) {
        source.no_cache = self.launch.source.no_cache;
        let name = name_of(&source.terrain);
        let label = format!("Opening {name}");
        let first_eye = self.launch.viewpoint.eye.filter(|_| self.scene.assets.dataset.is_none());
        let look = self.scene.assets.dataset.is_none().then(|| self.launch.look.clone());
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
                let preview = dataset(preview, true);
                interim.send(|state| state.show_dataset(preview, None));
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
            let texture_file = read_texture(file, &opened, &progress).await?;
            Ok((opened, Some(texture_file)))
        };
        self.awaits_swap = false;
        let is_first = self.scene.assets.dataset.is_none();
        self.jobs.start_in_stages(JobKind::Terrain, label, work, move |state, opened| {
            let importance = opened.as_ref().ok().map(|(dataset, _)| dataset.importance.clone());
            match (opened, std::mem::take(&mut state.awaits_swap)) {
                (Ok((dataset, texture_file)), true) => state.replace_preview(dataset, texture_file, is_first),
                (Ok((dataset, texture_file)), false) => state.show_dataset(dataset, texture_file),
                (Err(failure), _) if is_first => state.exit = Some(Err(failure)),
                (Err(failure), _) => state.notifications.error(failure),
            }
            if let Some(importance) = importance {
                let (raster, is_read) =
                    (importance.as_ref().map(|it| &it.raster), state.scene.assets.shader.inputs().importance);
                importance_notes(raster, is_read).for_each(|note| state.notifications.info(note));
            }
        });
    }

    /// Puts a terrain in the place of its preview. The camera and all that the user has set meanwhile stay.
    fn replace_preview(&mut self, dataset: Dataset, texture_file: Option<TextureFile>, is_first: bool) {
        let shown_notes = self.scene.terrain().map_or(&[][..], Terrain::notes);
        let new_notes = dataset.terrain.notes().iter().filter(|note| !shown_notes.contains(note));
        new_notes.for_each(|note| self.notifications.info(note));
        load_ground_under(&dataset.terrain, self.navigator.pose.eye.into());
        if texture_file.is_some() && !is_first {
            self.scene.settings.look.coloring = Coloring::Texture;
        }
        self.scene.assets.texture_file = texture_file.map(Shared::new);
        self.scene.assets.dataset = Some(Shared::new(dataset));
        self.triangulate();
    }

    /// Shows a terrain that has just been opened, or its preview.
    fn show_dataset(&mut self, dataset: Dataset, texture_file: Option<TextureFile>) {
        self.stop_recording();
        self.jobs.abandon(JobKind::Texture);
        self.jobs.abandon(JobKind::Triangulation);
        self.notifications.shown.retain(|notification| notification.expires_at.is_some());
        dataset.terrain.notes().iter().for_each(|note| self.notifications.info(note));
        (self.panels.reload_source, self.awaits_swap) = (dataset.source.clone(), dataset.is_preview);
        let has_texture = texture_file.is_some() || dataset.terrain.texture().is_some();
        let default_max_error = dataset.default_max_error();
        let is_first = self.scene.assets.dataset.is_none();
        let mut viewpoint = self.launch.viewpoint.clone();
        if !is_first {
            (viewpoint.eye, viewpoint.target) = (None, None);
        }
        self.scene.settings.exaggeration = self.launch.exaggeration.filter(|_| is_first).unwrap_or_else(|| {
            let auto_exaggeration =
                viewpoint.auto_exaggeration(&dataset.terrain).inspect(|(_, note)| self.notifications.info(note));
            auto_exaggeration.map_or(1.0, |(exaggeration, _)| exaggeration)
        });
        let assets = &mut self.scene.assets;
        (assets.texture_file, assets.cpu_mesh, self.requested_cpu_mesh) = (texture_file.map(Shared::new), None, None);
        assets.dataset = Some(Shared::new(dataset));
        if is_first {
            if has_texture && self.launch.look.color.is_none() {
                self.scene.settings.look.coloring = Coloring::Texture;
            }
            return self.apply_first_view();
        }
        // Settings in metres were meant for the previous terrain.
        let is_vertical = self.scene.is_vertical();
        let settings = &mut self.scene.settings;
        (settings.look.frozen, settings.look.water_level, settings.look.contours) = (None, None, None);
        (self.frozen, settings.look.sea_level) = (None, SeaLevel::Auto);
        settings.tolerance = if is_vertical { default_max_error } else { settings.tolerance };
        settings.look.coloring = if has_texture { Coloring::Texture } else { settings.look.coloring };
        self.overview().into_iter().for_each(|pose| self.navigator.jump_to(pose));
    }

    pub fn open_texture(&mut self, file: PathBuf) {
        let Some(dataset) = self.scene.assets.dataset.clone().filter(|dataset| !dataset.is_preview) else {
            return self.notifications.warn("A texture needs its terrain, which is still opening.");
        };
        let label = format!("Opening {}", short_name(&file));
        let work = async move |progress| read_texture(file, &dataset, &progress).await;
        self.jobs.start(JobKind::Texture, label, work, |state, texture_file| match texture_file {
            Ok(texture_file) => {
                state.scene.assets.texture_file = Some(Shared::new(texture_file));
                state.scene.settings.look.coloring = Coloring::Texture;
            }
            Err(failure) => state.notifications.error(failure),
        });
    }
}

/// Loads the finest page under an eye. Coarser ones may lie higher, and would lift it.
fn load_ground_under(terrain: &Terrain, [east, north, _]: [f64; 3]) {
    let [width, length] = terrain.layout().extent();
    // A page that cannot be read is reported when a frame needs it.
    let _ = terrain.height_at(east.clamp(0.0, width), north.clamp(0.0, length));
}

async fn read_texture(file: PathBuf, dataset: &Dataset, progress: &ProgressSink) -> CliResult<TextureFile> {
    Ok(TextureFile { texture: platform::open_texture(&file, dataset, progress).await?, file })
}

fn name_of(files: &[PathBuf]) -> String {
    let first = files.first().map(|file| short_name(file)).unwrap_or_default();
    if files.len() > 1 { format!("{first} and {} more", files.len() - 1) } else { first }
}
