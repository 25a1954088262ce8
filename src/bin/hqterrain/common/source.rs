//! The arguments that name a terrain and say how to read it.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hqterrain::program::note_on_holes;
use hqterrain::{Dem, Encoding, Layout, OpenOptions, Progress, Terrain, Texture};

use super::cache::user_cache;
use super::naming::{self, BANDS, Naming, TEXTURE};
use super::printable::one_line;
use super::{CliResult, Failure, report};

const HEADING: &str = "Reading the terrain";

/// The arguments that name a terrain's files, and that override the metadata in those files.
#[derive(clap::Parser, Clone, Debug, Default)]
pub struct Source {
    /// An elevation file, several tiles of one grid, a folder of them, an .hqt file, the URL of that or of a
    /// GeoTIFF, `synthetic:SIZE[:SEED]` or `sample`
    #[arg(value_name = "TERRAIN")]
    pub terrain: Vec<PathBuf>,

    /// The distance between samples in metres, east and north, in place of the file's
    #[arg(long, value_name = "D[,DY]", value_parser = parse_cell_size, allow_hyphen_values = true)]
    #[arg(help_heading = HEADING)]
    pub cell_size: Option<[f64; 2]>,

    /// Metres per stored unit, in place of the file's; negative for depths
    #[arg(long, value_name = "S", allow_hyphen_values = true, help_heading = HEADING)]
    pub z_scale: Option<f64>,

    /// The height of the stored value 0 in metres, in place of the file's
    #[arg(long, value_name = "Z", allow_hyphen_values = true, help_heading = HEADING)]
    pub z_offset: Option<f64>,

    /// The stored value that means no data, in place of the file's, or `none`
    #[arg(long, value_name = "V", value_parser = parse_nodata, allow_hyphen_values = true, help_heading = HEADING)]
    pub nodata: Option<f64>,

    /// How an image's colours stand for heights, in place of the encoding that is recognised
    #[arg(long, value_parser = encoding_parser(), ignore_case = true, help_heading = HEADING)]
    pub encoding: Option<Encoding>,

    /// The NetCDF variable, .npz array, GDAL subdataset or table column that holds the heights
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub variable: Option<String>,

    /// Keep only the samples inside this box, in the source's own coordinates
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", value_parser = parse_crop, allow_hyphen_values = true)]
    #[arg(help_heading = HEADING)]
    pub crop: Option<[f64; 4]>,

    /// Keep only the samples around this box, in degrees of longitude and latitude (WGS 84)
    #[arg(long = "crop-lonlat", value_name = "WEST,SOUTH,EAST,NORTH", value_parser = parse_crop)]
    #[arg(allow_hyphen_values = true, conflicts_with = "crop", help_heading = HEADING)]
    pub crop_lon_lat: Option<[f64; 4]>,

    /// Fill the holes that data encloses with a smooth surface. Nodata that reaches the terrain's edge stays open
    #[arg(long, help_heading = HEADING)]
    pub fill_holes: bool,

    /// Join tiles of different cell sizes or coordinate systems, by interpolating them onto the finest one's grid
    #[arg(long, help_heading = HEADING)]
    pub resample: bool,

    /// The bands of the texture to show as red, green and blue, counted from 1
    #[arg(long, value_name = "R,G,B", value_parser = parse_bands, help_heading = HEADING)]
    pub bands: Option<[u16; 3]>,

    /// Open a grid that is far larger than its files, though that may take hours
    #[arg(long, help_heading = HEADING)]
    pub allow_large: bool,

    /// Neither take a large terrain or texture from the cache, nor keep it there
    #[arg(long, help_heading = HEADING)]
    pub no_cache: bool,
}

fn parse_crop(text: &str) -> Result<[f64; 4], &'static str> {
    super::parse_numbers(text).ok_or("it must be four numbers with commas between them")
}

/// Parses the value of `--bands`, such as `4,3,2`.
fn parse_bands(text: &str) -> Result<[u16; 3], &'static str> {
    let bands = super::parse_numbers(text).filter(|bands| !bands.contains(&0));
    bands.ok_or("it must be three band numbers, counted from 1, such as 4,3,2")
}

fn parse_cell_size(text: &str) -> Result<[f64; 2], std::num::ParseFloatError> {
    let (east, north) = text.split_once(',').unwrap_or((text, text));
    Ok([east.trim().parse()?, north.trim().parse()?])
}

fn parse_nodata(text: &str) -> Result<f64, std::num::ParseFloatError> {
    if text.eq_ignore_ascii_case("none") { Ok(f64::NAN) } else { text.parse() }
}

/// Each encoding, with its name as a value of `--encoding` and its label in the viewer.
pub const ENCODINGS: [(Encoding, &str, &str); 4] = [
    (Encoding::Gray, "gray", "Brightness"),
    (Encoding::TerrainRgb, "terrain-rgb", "Terrain-RGB"),
    (Encoding::Terrarium, "terrarium", "Terrarium"),
    (Encoding::Gsi, "gsi", "GSI"),
];

fn encoding_parser() -> impl TypedValueParser<Value = Encoding> {
    PossibleValuesParser::new(ENCODINGS.map(|(_, name, _)| name)).map(|given| {
        ENCODINGS.into_iter().find(|(_, name, _)| given.eq_ignore_ascii_case(name)).map_or(Encoding::Gray, |it| it.0)
    })
}

/// Installs a panic hook that prints nothing for a panic in a file decoder, because the library catches that panic and
/// returns an error about the file.
pub fn silence_decoder_panics() {
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().name() != Some(Dem::DECODER_THREAD) {
            default_hook(panic);
        }
    }));
}

fn print_notes(notes: &[String]) {
    notes.iter().for_each(|note| report::print_message(format_args!("note: {}", one_line(note))));
}

/// Prints the note on a grid's `count` enclosed holes, unless it was printed among the grid's own notes.
pub fn print_note_on_holes(dem: &Dem, count: u64) {
    print_notes(note_on_holes(count).filter(|note| !dem.notes().contains(note)).as_slice());
}

impl Source {
    /// Returns whether these arguments change the samples of an `.hqt` file, so that it must be built again.
    pub fn changes_samples(&self) -> bool {
        self.crop.is_some() || self.crop_lon_lat.is_some() || self.fill_holes
    }

    /// Returns the flags that say how to read the files, such as `--cell-size`, as the words of a command line. The
    /// words are not quoted for a shell.
    pub fn flags(&self) -> Vec<String> {
        self.overrides(Naming::Flags)
    }

    /// Returns the name of each override that is set, followed by its value if it has one.
    pub fn overrides(&self, naming: Naming) -> Vec<String> {
        let numbers = |numbers: &[f64]| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let encoding = ENCODINGS.into_iter().find(|(encoding, ..)| Some(*encoding) == self.encoding);
        let valued = [
            (naming::CELL_SIZE, self.cell_size.map(|size| numbers(&size))),
            (naming::Z_SCALE, self.z_scale.map(|scale| scale.to_string())),
            (naming::Z_OFFSET, self.z_offset.map(|offset| offset.to_string())),
            (naming::NODATA, self.nodata.map(|value| if value.is_nan() { "none".into() } else { value.to_string() })),
            (naming::ENCODING, encoding.map(|(_, name, _)| name.to_owned())),
            (naming::VARIABLE, self.variable.clone()),
            (naming::CROP, self.crop.map(|crop| numbers(&crop))),
            (naming::CROP_LON_LAT, self.crop_lon_lat.map(|crop| numbers(&crop))),
            (BANDS, self.bands.map(|bands| numbers(&bands.map(f64::from)))),
        ];
        let valued = valued.into_iter().filter_map(|(flag, value)| Some([naming.name_of(flag), value?])).flatten();
        let switches = [
            (naming::RESAMPLE, self.resample),
            (naming::FILL_HOLES, self.fill_holes),
            (naming::ALLOW_LARGE, self.allow_large),
        ];
        valued.chain(switches.into_iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| naming.name_of(flag))).collect()
    }

    /// Returns the library's options for these arguments, with the user's cache and without a progress bar.
    pub fn options(&self) -> CliResult<OpenOptions> {
        self.options_with(Progress::default())
    }

    /// Returns the library's options for these arguments, with the user's cache. Progress is reported to `progress`.
    pub fn options_with(&self, progress: Progress) -> CliResult<OpenOptions> {
        let mut options = OpenOptions::default();
        options.progress = progress;
        options.cell_size = self.cell_size;
        options.z_scale = self.z_scale;
        options.z_offset = self.z_offset;
        options.nodata = self.nodata;
        options.encoding = self.encoding;
        options.variable = self.variable.clone();
        options.crop = self.crop;
        options.crop_lon_lat = self.crop_lon_lat;
        options.fill_holes = self.fill_holes;
        options.resample = self.resample;
        options.bands = self.bands;
        options.allow_large = self.allow_large;
        options.use_gdal = true;
        options.cache = if self.no_cache { None } else { user_cache()? };
        Ok(options)
    }

    /// Calls `open` with the terrain's paths and the library's options for these arguments. A progress bar is shown
    /// meanwhile, and cleared afterwards.
    fn with_progress<T>(&self, open: impl FnOnce(&[PathBuf], &OpenOptions) -> hqterrain::Result<T>) -> CliResult<T> {
        Ok(open(&self.terrain, &self.options_with(report::progress_bar())?)?)
    }

    /// Fails if `--bands` is given without an image for it to apply to.
    pub fn check_bands(&self, texture: Option<&PathBuf>) -> CliResult {
        if self.bands.is_some() && texture.is_none() {
            return Err(Failure::Usage(format!("{BANDS} chooses among the bands of a {TEXTURE}, and none is given")));
        }
        Ok(())
    }

    /// Reads an image for a terrain, and prints the notes on it.
    pub fn texture(&self, path: &Path, layout: &Layout) -> CliResult<Texture> {
        let texture = self.with_progress(|_, options| Texture::open_with(path, layout, options))?;
        print_notes(texture.notes());
        Ok(texture)
    }

    /// Returns a copy of these arguments that neither reads nor fills the cache.
    pub fn without_cache(&self) -> Self {
        Self { no_cache: true, ..self.clone() }
    }

    /// Opens the grid, and prints the notes on it.
    pub fn dem(&self) -> CliResult<Dem> {
        Ok(self.dem_and_texture()?.0)
    }

    /// Opens the grid and prints the notes on it. For an `.hqt` file, it also returns the file's imagery.
    pub fn dem_and_texture(&self) -> CliResult<(Dem, Option<Texture>)> {
        // The cache is bypassed, because reading the whole source is quicker than reading all of its cached pages.
        Ok(match self.without_cache().built_terrain()? {
            Some(terrain) => (terrain.to_dem()?, terrain.texture().cloned()),
            None => (self.unbuilt_dem()?, None),
        })
    }

    /// Opens the grid of a source that is known not to be an `.hqt` file, and prints the notes on it.
    pub fn unbuilt_dem(&self) -> CliResult<Dem> {
        self.with_progress(Dem::open).inspect(|dem| print_notes(dem.notes()))
    }

    /// Opens the terrain, ready to draw, and prints the notes on it.
    pub fn terrain(&self) -> CliResult<Terrain> {
        self.with_progress(Terrain::open).inspect(|terrain| print_notes(terrain.notes()))
    }

    /// Opens the terrain and prints the notes on it, but only if it is an `.hqt` file or is in the cache. Returns
    /// `None` if it would have to be built.
    pub fn built_terrain(&self) -> CliResult<Option<Terrain>> {
        Ok(self.with_progress(Terrain::open_if_built)?.inspect(|terrain| print_notes(terrain.notes())))
    }
}
