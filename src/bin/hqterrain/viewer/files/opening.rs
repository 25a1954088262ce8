//! Opens terrains and textures on other threads. A failure leaves what is shown as it is.

use std::path::{Path, PathBuf};

use hqterrain::{Coloring, Layout, Terrain, Texture};
use image::ImageDecoder;

use super::short_name;
use crate::common::Outcome;
use crate::common::source::Source;
use crate::viewer::jobs::Kind;
use crate::viewer::scene::{Drape, Place, Shared};
use crate::viewer::ui::Prompt;
use crate::viewer::workspace::Workspace;

/// What the user has chosen files for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The files themselves tell.
    Any,
    Texture,
    Shader,
    /// A folder to save in.
    Saving,
}

impl Workspace {
    /// Opens files that were dropped or chosen.
    pub fn open(&mut self, purpose: Purpose, mut files: Vec<PathBuf>) {
        let is_shader = |file: &mut PathBuf| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("wgsl"));
        if let Some(shader) = files.extract_if(.., is_shader).last() {
            self.open_shader(&shader);
        }
        let Some(first) = files.first().cloned() else { return };
        match purpose {
            Purpose::Any => self.sort_out(files),
            Purpose::Texture => self.open_texture(first),
            Purpose::Shader => self.open_shader(&first),
            Purpose::Saving if first.is_dir() => self.folder = first,
            Purpose::Saving => self.notices.fail(format_args!("{}: there is no such folder", first.display())),
        }
    }

    /// A colour image beside other files is their texture. Alone, only the user can tell what it is.
    fn sort_out(&mut self, files: Vec<PathBuf>) {
        let label = format!("Opening {}", name_of(&files));
        let work = move |_| Ok(files.into_iter().partition::<Vec<_>, _>(|file| is_color_image(file)));
        self.jobs.start(Kind::Sorting, label, work, |workspace, sorted| match sorted {
            Ok((images, terrain)) if terrain.is_empty() => workspace.panes.prompt = Some(Prompt::Image(images)),
            Ok((mut images, terrain)) => workspace.open_terrain(Source { terrain, ..Source::default() }, images.pop()),
            Err(failure) => workspace.notices.fail(failure),
        });
    }

    pub fn open_terrain(&mut self, source: Source, texture: Option<PathBuf>) {
        let name = name_of(&source.terrain);
        let label = format!("Opening {name}");
        let work = move |progress| {
            let mut options = source.options();
            options.progress = progress;
            let terrain = Terrain::open(&source.terrain, &options)?;
            let drape = texture.map(|file| read_drape(file, terrain.layout())).transpose()?;
            Ok((Place { name, source, terrain }, drape))
        };
        self.jobs.start(Kind::Terrain, label, work, |workspace, opened| match opened {
            Ok((place, drape)) => workspace.arrive(place, drape),
            Err(failure) if workspace.scene.assets.place.is_none() => workspace.ending = Some(Err(failure)),
            Err(failure) => workspace.notices.fail(failure),
        });
    }

    fn arrive(&mut self, place: Place, drape: Option<Drape>) {
        self.stop_recording();
        self.jobs.abandon(Kind::Texture);
        self.jobs.abandon(Kind::Triangulation);
        self.notices.shown.retain(|notice| notice.until.is_some());
        place.terrain.notes().iter().for_each(|note| self.notices.tell(note));
        self.panes.reading = place.source.clone();
        let (modest_error, has_drape) = (place.modest_error(), drape.is_some());
        let is_first = self.scene.assets.place.is_none();
        let mut viewpoint = self.launch.viewpoint.clone();
        if !is_first {
            (viewpoint.eye, viewpoint.target) = (None, None);
        }
        self.scene.settings.exaggeration = self.launch.exaggeration.filter(|_| is_first).unwrap_or_else(|| {
            let flattening = viewpoint.flattening(&place.terrain).inspect(|(_, note)| self.notices.tell(note));
            flattening.map_or(1.0, |(exaggeration, _)| exaggeration)
        });
        let assets = &mut self.scene.assets;
        (assets.drape, assets.stand_in, self.recipe) = (drape.map(Shared::new), None, None);
        assets.place = Some(Shared::new(place));
        if is_first {
            return self.take_first_view();
        }
        // What was set in metres was meant for the terrain before.
        let is_vertical = self.scene.is_vertical();
        let settings = &mut self.scene.settings;
        (settings.look.frozen, settings.look.water_level, settings.look.contours) = (None, None, None);
        self.frozen = None;
        settings.tolerance = if is_vertical { modest_error } else { settings.tolerance };
        settings.look.coloring = if has_drape { Coloring::Texture } else { settings.look.coloring };
        self.overview().into_iter().for_each(|pose| self.navigator.jump(pose));
    }

    pub fn open_texture(&mut self, file: PathBuf) {
        let Some(place) = self.scene.assets.place.clone() else {
            return self.notices.warn("A texture needs its terrain, which is still opening.");
        };
        let label = format!("Opening {}", short_name(&file));
        let work = move |_| read_drape(file, place.terrain.layout());
        self.jobs.start(Kind::Texture, label, work, |workspace, drape| match drape {
            Ok(drape) => {
                workspace.scene.assets.drape = Some(Shared::new(drape));
                workspace.scene.settings.look.coloring = Coloring::Texture;
            }
            Err(failure) => workspace.notices.fail(failure),
        });
    }
}

fn read_drape(file: PathBuf, layout: &Layout) -> Outcome<Drape> {
    Ok(Drape { texture: Texture::open(&file, layout)?, file })
}

fn name_of(files: &[PathBuf]) -> String {
    let first = files.first().map(|file| short_name(file)).unwrap_or_default();
    if files.len() > 1 { format!("{first} and {} more", files.len() - 1) } else { first }
}

/// Whether the file's header is that of an image with colours.
fn is_color_image(file: &Path) -> bool {
    /// TIFF's photometric interpretations from here on are RGB, a palette, CMYK and the like.
    const FIRST_WITH_COLOR: u16 = 2;
    let as_picture = || {
        let decoder = image::ImageReader::open(file).ok()?.with_guessed_format().ok()?.into_decoder().ok()?;
        Some(matches!(decoder.color_type(), image::ColorType::Rgb8 | image::ColorType::Rgba8))
    };
    let as_tiff = || {
        let tiff = tiff_reader::TiffFile::open(file).ok()?;
        let image = tiff.ifd(0).ok()?;
        Some(image.photometric_interpretation()? >= FIRST_WITH_COLOR || image.samples_per_pixel() >= 3)
    };
    file.is_file() && as_picture().or_else(as_tiff).unwrap_or(false)
}
