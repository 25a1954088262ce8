//! The arguments that decide how the mesh is shaded.

use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use hqterrain::program::{read_shader_source, standalone_material};
use hqterrain::{Coloring, ErrorShader, Look, Material, SeaLevel, Settings, Shading, Target, Terrain, Texture};

use super::layers::LayerArguments;
use super::source::Source;
use super::{CliResult, Failure, IS_WEB};

/// The default number of MSAA samples per pixel.
const DEFAULT_SAMPLE_COUNT: u32 = 4;

/// The arguments that change the default look, which is [`Look::scenic`].
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Look")]
pub struct LookArguments {
    /// How the ground is coloured [default: texture if there is one, hillshade under --data, or else height]
    #[arg(long, alias = "colour", value_name = "BY")]
    pub color: Option<Color>,
    /// An image, or a folder of image tiles, to drape over the terrain
    #[arg(long, value_name = "FILE", value_parser = texture_parser())]
    pub texture: Option<PathBuf>,
    /// A WGSL file whose function `material` gives the ground's colour
    #[arg(long, value_name = "FILE")]
    pub material: Option<PathBuf>,
    /// The sun, in degrees clockwise from north and up from the horizontal [default: 260,20]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = parse_sun, allow_hyphen_values = true)]
    pub sun: Option<[f32; 2]>,
    /// Show the colours exactly as the legend or the image has them, without light or haze
    #[arg(long)]
    pub unlit: bool,
    /// Draw lines, contours and text F times as large, for a picture with many pixels [default: 1]
    #[arg(long, value_name = "F", value_parser = parse_scale, allow_hyphen_values = true)]
    pub scale: Option<f32>,
    /// Cast no shadows
    #[arg(long)]
    pub no_shadows: bool,
    /// Leave out ambient occlusion and sky light
    #[arg(long)]
    pub no_ambient_occlusion: bool,
    /// Draw no sky; a picture's background is then transparent
    #[arg(long)]
    pub no_sky: bool,
    /// Leave the terrain's sides open
    #[arg(long)]
    pub no_base: bool,
    /// How much distant ground fades; 0 for not at all [default: 1]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    pub haze: Option<f32>,
    /// Draw a contour line every M metres
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    pub contours: Option<f32>,
    /// Flood the terrain up to a height of M metres
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    pub water: Option<f32>,
    /// The height in metres up to which `--color height` shows sea, or `none` [default: guessed from the heights]
    #[arg(long, value_name = "M|none", value_parser = parse_sea_level, allow_hyphen_values = true)]
    pub sea_level: Option<SeaLevel>,
    /// Draw the triangles' edges
    #[arg(long)]
    pub wireframe: bool,
    /// Draw the strip's Hilbert curve through the triangles
    #[arg(long)]
    pub curve: bool,
    /// Geomorphing: let vertices slide into place rather than pop
    #[arg(long)]
    pub geomorph: bool,
    /// Samples per pixel, for anti-aliasing (MSAA): 1 or 4 [default: 4]
    #[arg(long, value_name = "N", value_parser = parse_samples, allow_hyphen_values = true)]
    pub samples: Option<u32>,
    /// Whether to shade the triangles as they are drawn, or each pixel once afterwards [default: auto]
    #[arg(long, value_name = "WAY", value_parser = shading_parser())]
    pub shading: Option<Shading>,
    #[command(flatten)]
    pub layers: LayerArguments,
}

/// The ways of shading, each with its name in flags, links and reports.
pub const SHADINGS: [(&str, Shading); 3] =
    [("auto", Shading::Auto), ("forward", Shading::Forward), ("deferred", Shading::Deferred)];

pub fn shading_name(shading: Shading) -> &'static str {
    SHADINGS.iter().find(|(_, known)| *known == shading).map_or("auto", |(name, _)| name)
}

fn shading_parser() -> impl TypedValueParser<Value = Shading> {
    let named = |name: String| SHADINGS.iter().find(|(known, _)| *known == name).map_or(Shading::Auto, |it| it.1);
    PossibleValuesParser::new(SHADINGS.map(|(name, _)| name)).map(named)
}

/// Returns a warning if the settings ask for deferred shading, but a frame has `used` forward shading.
pub fn shading_warning(settings: &Settings, used: Option<Shading>) -> Option<&'static str> {
    (settings.shading == Shading::Deferred && used == Some(Shading::Forward))
        .then_some("shading is forward, because the look, the material or the device does not allow deferred shading")
}

/// The values of `--color`.
#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Color {
    /// Tints by height, with blues for a sea floor
    Height,
    /// Steepness
    Slope,
    /// Grey shaded relief
    Hillshade,
    /// The image of --texture, or else that of the .hqt file
    Texture,
    /// Each triangle's level in the quadtree
    Level,
    /// The mesh's distance from the samples: in pixels, or in metres with --max-error
    Error,
}

/// Returns the value parser of `--texture`, which accepts a path and refuses a URL.
pub fn texture_parser() -> impl TypedValueParser<Value = PathBuf> {
    // A scheme of one letter is a Windows drive, not a URL.
    let is_scheme = |name: &str| name.len() > 1 && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '+');
    PathBufValueParser::new().try_map(move |path| {
        let is_url = path.to_string_lossy().split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme));
        if is_url && !path.exists() {
            Err("a texture must be a local file, not a URL; download it first")
        } else {
            Ok(path)
        }
    })
}

pub fn parse_sun(text: &str) -> Result<[f32; 2], String> {
    super::parse_numbers(text).ok_or("the sun is an azimuth and an elevation in degrees, such as 315,45".into())
}

fn parse_sea_level(text: &str) -> Result<SeaLevel, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "none" => Ok(SeaLevel::None),
        "auto" => Ok(SeaLevel::Auto),
        number => number.parse().map(SeaLevel::At).map_err(|_| "the sea level is a height in metres, or `none`".into()),
    }
}

fn parse_scale(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|scale| (0.25..=32.0).contains(scale)).ok_or("the scale is from 0.25 to 32")
}

fn parse_samples(text: &str) -> Result<u32, String> {
    text.trim().parse().ok().filter(|samples| [1, 4].contains(samples)).ok_or("a pixel has 1 or 4 samples".into())
}

/// Returns the heat map for `--color error`: in metres for the `vertical` error shader, and in pixels for any other.
pub fn error_coloring(shader: &ErrorShader) -> Coloring {
    if shader.name() == "vertical" { Coloring::VerticalError } else { Coloring::Error }
}

/// Returns the program's render target, with `samples` MSAA samples per pixel. The program never needs the terrain's
/// depth, so the renderer draws in a pass of its own.
pub fn target(samples: u32) -> Target {
    let mut target = Target::default();
    (target.sample_count, target.has_own_pass) = (samples, true);
    target
}

fn no_image() -> Failure {
    Failure::Usage("`--color texture` needs an image: give `--texture FILE`".into())
}

impl LookArguments {
    /// Returns `settings` with the look, the shading and the geomorphing of these arguments. The heat map of
    /// `--color error` is in metres if `shader` is `vertical`, and otherwise in pixels. The layers are left out,
    /// because they need the terrain.
    pub fn settings(&self, mut settings: Settings, shader: &ErrorShader) -> CliResult<Settings> {
        let mut look = Look::scenic();
        look.coloring = match self.color.unwrap_or(self.default_color()) {
            Color::Height => Coloring::Height,
            Color::Slope => Coloring::Slope,
            Color::Hillshade => Coloring::Hillshade,
            Color::Texture => Coloring::Texture,
            Color::Level => Coloring::Level,
            Color::Error => error_coloring(shader),
        };
        [look.sun_azimuth, look.sun_elevation] = self.sun.unwrap_or([look.sun_azimuth, look.sun_elevation]);
        (look.shadows, look.sky, look.haze) = (!self.no_shadows, !self.no_sky, self.haze.unwrap_or(look.haze));
        (look.contours, look.water_level) = (self.contours, self.water);
        (look.ambient_occlusion, look.sea_level) = (!self.no_ambient_occlusion, self.sea_level.unwrap_or_default());
        (look.wireframe, look.curve, look.base) = (self.wireframe, self.curve, !self.no_base);
        (look.unlit, look.line_scale) = (self.unlit, self.scale.unwrap_or(1.0));
        (settings.look, settings.geomorph, settings.shading) = (look, self.geomorph, self.shading.unwrap_or_default());
        settings.check()?;
        Ok(settings)
    }

    fn default_color(&self) -> Color {
        match (&self.texture, &self.layers.data) {
            (Some(_), _) => Color::Texture,
            (None, Some(_)) => Color::Hillshade,
            (None, None) => Color::Height,
        }
    }

    /// Returns the default render target, with the MSAA sample count of these arguments.
    pub fn target(&self) -> Target {
        target(self.samples.unwrap_or(DEFAULT_SAMPLE_COUNT))
    }

    /// Fails if `--color texture` is given without `--texture`, unless the terrain is an `.hqt` file, which may have
    /// imagery of its own. Also fails if a layer is missing or would not show. Call this before any long work.
    pub fn check(&self, source: &Source) -> CliResult {
        // A browser cannot read a file here, and reports a wrong layer when it opens that layer.
        if !IS_WEB {
            self.layers.check()?;
        }
        let has_ramp = matches!(self.color.unwrap_or(self.default_color()), Color::Height | Color::Slope);
        if self.layers.ramp.is_some() && self.layers.data.is_none() && !has_ramp {
            super::report::print_message("note: --ramp colours only heights, slopes and --data");
        }
        let lacks_image = self.color == Some(Color::Texture) && self.texture.is_none();
        if lacks_image && !Terrain::is_hqt(&source.terrain) { Err(no_image()) } else { Ok(()) }
    }

    /// Returns these arguments adjusted to an open terrain: if the terrain has imagery of its own, that becomes the
    /// default colouring. Fails if `--color texture` has no image to show.
    pub fn for_terrain(&self, terrain: &Terrain) -> CliResult<Self> {
        match (self.color, terrain.texture()) {
            (None, Some(_)) if !self.has_ramp_of_heights() => Ok(Self { color: Some(Color::Texture), ..self.clone() }),
            (Some(Color::Texture), None) if self.texture.is_none() => Err(no_image()),
            _ => Ok(self.clone()),
        }
    }

    /// Returns whether the user has given a ramp that is not for a data layer, and so wants to see it on the heights.
    pub fn has_ramp_of_heights(&self) -> bool {
        self.layers.ramp.is_some() && self.layers.data.is_none() && self.texture.is_none()
    }

    /// Returns these arguments with the track that the camera follows, if there is one, as the topmost overlay.
    pub fn with_track(mut self, track: Option<&PathBuf>) -> Self {
        self.layers.overlays.extend(track.filter(|track| !self.layers.overlays.contains(track)).cloned());
        self
    }

    /// Opens the texture that the look shows: the image of `--texture`, or else the terrain's own imagery. Returns
    /// `None` if the look shows no texture.
    pub fn open_texture(&self, source: &Source, terrain: &Terrain) -> CliResult<Option<Texture>> {
        let given = self.texture.as_ref().map(|path| source.texture(path, terrain.layout())).transpose()?;
        let is_shown = self.color.unwrap_or(self.default_color()) == Color::Texture;
        Ok(given.or(terrain.texture().cloned()).filter(|_| is_shown))
    }

    /// Returns the files that these arguments read.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.texture.iter().chain(&self.material).chain(self.layers.files())
    }

    /// Reads and checks the file of `--material`, if there is one. The file may be in UTF-8 or UTF-16.
    pub fn open_material(&self) -> CliResult<Option<Material>> {
        let Some(file) = &self.material else { return Ok(None) };
        Ok(Some(standalone_material(&file.display().to_string(), &read_shader_source(file)?)?))
    }

    /// Returns the fewest arguments that reproduce the look and the geomorphing of `settings`, apart from the frozen
    /// camera, the material and the layers. `has_image` says whether there is a texture, either the file `texture` or
    /// the terrain's own imagery.
    pub fn from_settings(settings: &Settings, texture: Option<PathBuf>, has_image: bool, samples: u32) -> Self {
        let (look, default) = (&settings.look, Look::scenic());
        let color = match look.coloring {
            Coloring::Slope => Color::Slope,
            Coloring::Hillshade => Color::Hillshade,
            Coloring::Texture if has_image => Color::Texture,
            Coloring::Level => Color::Level,
            Coloring::Error | Coloring::VerticalError => Color::Error,
            _ => Color::Height,
        };
        let sun = [look.sun_azimuth, look.sun_elevation];
        let default_color = if has_image { Color::Texture } else { Color::Height };
        let has_layer = look.ramp.is_some() || look.data.is_some();
        Self {
            color: Some(color).filter(|color| *color != default_color || has_layer),
            unlit: look.unlit,
            scale: Some(look.line_scale).filter(|scale| *scale != 1.0),
            layers: LayerArguments::default(),
            texture,
            material: None,
            sun: Some(sun).filter(|sun| *sun != [default.sun_azimuth, default.sun_elevation]),
            no_shadows: !look.shadows,
            no_ambient_occlusion: !look.ambient_occlusion,
            no_sky: !look.sky,
            no_base: !look.base,
            haze: Some(look.haze).filter(|haze| *haze != default.haze),
            contours: look.contours,
            water: look.water_level,
            sea_level: Some(look.sea_level).filter(|level| *level != default.sea_level),
            wireframe: look.wireframe,
            curve: look.curve,
            geomorph: settings.geomorph,
            samples: Some(samples).filter(|samples| *samples != DEFAULT_SAMPLE_COUNT),
            shading: Some(settings.shading).filter(|shading| *shading != Shading::Auto),
        }
    }

    /// Returns these arguments as the words of a command line. The words are not quoted for a shell.
    pub fn flags(&self) -> Vec<String> {
        let number = |value: Option<f32>| value.map(|value| value.to_string());
        let sea_level = match self.sea_level {
            Some(SeaLevel::At(level)) => number(Some(level)),
            Some(SeaLevel::None) => Some("none".into()),
            _ => None,
        };
        let valued = [
            ("--color", self.color.and_then(|color| color.to_possible_value()).map(|name| name.get_name().to_owned())),
            ("--texture", self.texture.as_ref().map(|path| path.display().to_string())),
            ("--material", self.material.as_ref().map(|path| path.display().to_string())),
            ("--sun", self.sun.map(|[azimuth, elevation]| format!("{azimuth},{elevation}"))),
            ("--scale", number(self.scale)),
            ("--haze", number(self.haze)),
            ("--contours", number(self.contours)),
            ("--water", number(self.water)),
            ("--sea-level", sea_level),
            ("--samples", self.samples.map(|samples| samples.to_string())),
            ("--shading", self.shading.map(|shading| shading_name(shading).to_owned())),
        ];
        let switches = [
            ("--unlit", self.unlit),
            ("--no-shadows", self.no_shadows),
            ("--no-ambient-occlusion", self.no_ambient_occlusion),
            ("--no-sky", self.no_sky),
            ("--no-base", self.no_base),
            ("--wireframe", self.wireframe),
            ("--curve", self.curve),
            ("--geomorph", self.geomorph),
        ];
        let valued = valued.into_iter().filter_map(|(flag, value)| Some((flag, value?))).chain(self.layers.flags());
        let valued = valued.flat_map(|(flag, value)| [flag.to_owned(), value]);
        valued.chain(switches.into_iter().filter(|(_, on)| *on).map(|(flag, _)| flag.to_owned())).collect()
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct CommandLine {
        #[command(flatten)]
        look: LookArguments,
    }

    #[test]
    fn settings_turn_back_into_the_flags_that_gave_them() {
        for flags in [
            "",
            "--texture a.png --sea-level none",
            "--sea-level -0.8 --no-ambient-occlusion",
            "--color height --texture a.png --samples 1 --shading forward --no-sky --curve",
            "--color error --sun -12.5,3 --haze 0 --contours 0.1 --water -40 \
             --no-shadows --no-base --wireframe --geomorph",
        ] {
            let given = CommandLine::parse_from(["hqterrain"].into_iter().chain(flags.split_whitespace())).look;
            let settings = given.settings(Settings::default(), &ErrorShader::default()).unwrap();
            let back = LookArguments::from_settings(
                &settings,
                given.texture.clone(),
                given.texture.is_some(),
                given.target().sample_count,
            );
            assert_eq!(back.flags().join(" "), flags);
        }
    }
}
