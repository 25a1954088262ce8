//! The arguments for what is laid over the terrain: a colour ramp, a raster of data, and overlays.

use std::path::{Path, PathBuf};

use hqterrain::program::{are_overlays_complete, parse_color};
use hqterrain::{DataLayer, DataRaster, Layout, Look, Overlay, OverlayStyle, Ramp, Renderer};

use super::printable::one_line;
use super::source::Source;
use super::{CliResult, Failure, report, short_name};

/// The warning for overlays that the renderer could not index whole.
pub const CROWDED_OVERLAYS: &str = "the overlays have thousands of segments in one place, and some are not drawn";

#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Layers")]
pub struct LayerArguments {
    /// The colours of the heights, the slopes or --data: lowland, desert, alpine, viridis, magma, cividis, turbo, gray,
    /// blue-red, any of them with _r to reverse it, or a colour file of `gdaldem color-relief`
    #[arg(long, value_name = "NAME|FILE")]
    pub ramp: Option<PathBuf>,
    /// A second raster whose values colour the ground through the ramp [default ramp: viridis]
    #[arg(long, value_name = "FILE")]
    pub data: Option<PathBuf>,
    /// The values of --data at the two ends of the ramp [default: its lowest and highest]
    #[arg(long, value_name = "LOW,HIGH", value_parser = parse_range, allow_hyphen_values = true, requires = "data")]
    pub data_range: Option<[f32; 2]>,
    /// The opacity of --data, from 0 to 1 [default: 1]
    #[arg(long, value_name = "F", value_parser = parse_opacity, allow_hyphen_values = true, requires = "data")]
    pub data_opacity: Option<f32>,
    /// The title of the legend of --data [default: its file's name]
    #[arg(long, value_name = "TEXT", requires = "data")]
    pub data_title: Option<String>,
    /// A GPX, GeoJSON or KML file or a shapefile, whose lines, polygons and points are drawn; can be repeated
    #[arg(long = "overlay", value_name = "FILE")]
    pub overlays: Vec<PathBuf>,
    /// The CSS colour of shapes that have none of their own, such as gold or '#20a0ff'; repeat it for each overlay
    #[arg(long = "overlay-color", alias = "overlay-colour", value_name = "COLOR", value_parser = parse_color)]
    pub overlay_colors: Vec<[u8; 4]>,
    /// The CSS colour inside polygons that have none of their own, such as transparent; repeat it for each overlay
    /// [default: --overlay-color, a fifth as opaque]
    #[arg(long = "overlay-fill", value_name = "COLOR", value_parser = parse_color)]
    pub overlay_fills: Vec<[u8; 4]>,
    /// The width of lines that have none of their own, in pixels; repeat it for each overlay [default: 2.5]
    #[arg(long = "overlay-width", value_name = "PIXELS", value_parser = parse_width, allow_hyphen_values = true)]
    pub overlay_widths: Vec<f32>,
}

fn parse_range(text: &str) -> Result<[f32; 2], &'static str> {
    let range = super::parse_numbers(text).filter(|[low, high]: &[f32; 2]| low < high && (high - low).is_finite());
    range.ok_or("a range is two numbers, the lower first, such as -5,20; a ramp's name with _r reverses the colours")
}

fn parse_opacity(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|opacity| (0.0..=1.0).contains(opacity)).ok_or("an opacity is from 0 to 1")
}

fn parse_width(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|width| (0.0..=64.0).contains(width)).ok_or("a width is from 0 to 64 pixels")
}

/// Returns the value of a repeated flag for the overlay with this index. The last value applies to all further
/// overlays.
fn value_for<T: Copy>(values: &[T], index: usize) -> Option<T> {
    values.get(index).or(values.last()).copied()
}

/// Returns whether the value of `--ramp` names a file. A name such as `viridis` means the built-in ramp, and
/// `./viridis` means the file.
pub fn is_ramp_file(name: &Path) -> bool {
    let looks_like_a_file = name.extension().is_some() || name.components().count() > 1 || name.is_file();
    looks_like_a_file && Ramp::named(&name.to_string_lossy()).is_err()
}

/// Opens the built-in ramp or the colour file that has this name.
pub fn open_ramp(name: &Path) -> hqterrain::Result<Ramp> {
    if is_ramp_file(name) { Ramp::open(name) } else { Ramp::named(&name.to_string_lossy()) }
}

/// Sets the ramp of the look's data layer if it has one, and otherwise the ramp of its heights and slopes. `None`
/// restores the default colours.
pub fn set_ramp(look: &mut Look, ramp: Option<Ramp>) {
    match &mut look.data {
        Some(data) => (data.ramp, look.ramp) = (ramp.unwrap_or_else(|| DataLayer::new(data.raster.clone()).ramp), None),
        None => look.ramp = ramp,
    }
}

/// Returns the notes on a layer, each with the name of its file.
pub fn notes_on(file: &Path, notes: &[String]) -> impl Iterator<Item = String> {
    notes.iter().map(move |note| format!("{}: {note}", short_name(file)))
}

/// The layers of a command, once their files have been read.
pub struct Layers {
    ramp: Option<Ramp>,
    data: Option<DataLayer>,
    pub overlays: Vec<Overlay>,
}

impl Layers {
    /// Puts the ramp and the data into a look.
    pub fn apply_to(&self, look: &mut Look) {
        look.data = self.data.clone();
        set_ramp(look, self.ramp.clone());
    }
}

/// Gives overlays to a renderer, and prints a warning if it cannot draw all of their shapes.
pub fn show_overlays(renderer: &mut Renderer, overlays: &[Overlay]) -> CliResult {
    renderer.set_overlays(overlays)?;
    if !are_overlays_complete(renderer) {
        report::print_message(format_args!("warning: {CROWDED_OVERLAYS}"));
    }
    Ok(())
}

impl LayerArguments {
    /// Returns the files that these arguments read.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.ramp.iter().filter(|name| is_ramp_file(name)).chain(&self.data).chain(&self.overlays)
    }

    /// Fails if the ramp cannot be opened, or if another file does not exist. Call this before any long work.
    pub fn check(&self) -> CliResult {
        let is_url = |file: &Path| file.to_string_lossy().contains("://");
        // The name of a raster may have a colon, as in `NETCDF:snow.nc:depth`, and is then no path.
        let data = self.data.iter().filter(|name| is_url(name) || !name.to_string_lossy().contains(':'));
        let ramp = self.ramp.iter().filter(|name| is_ramp_file(name));
        let Some(missing) = self.overlays.iter().chain(data).chain(ramp).find(|file| !file.exists()) else {
            self.ramp.as_deref().map(open_ramp).transpose()?;
            return Ok(());
        };
        let cause =
            if is_url(missing) { "a layer must be a local file; download it first" } else { "there is no such file" };
        Err(Failure::Run(format!("{}: {cause}", missing.display())))
    }

    /// Returns the style of the shapes that have none of their own, in the overlay with this index.
    pub fn overlay_style(&self, index: usize) -> OverlayStyle {
        let mut style = OverlayStyle::default();
        if let Some(color @ [red, green, blue, opacity]) = value_for(&self.overlay_colors, index) {
            let fill_opacity = u16::from(style.fill[3]) * u16::from(opacity) / 255;
            (style.stroke, style.fill) = (color, [red, green, blue, fill_opacity as u8]);
        }
        style.fill = value_for(&self.overlay_fills, index).unwrap_or(style.fill);
        style.stroke_width = value_for(&self.overlay_widths, index).unwrap_or(style.stroke_width);
        style
    }

    /// Returns these arguments with other overlays. A file that they name already keeps its style, and a new file gets
    /// the last style.
    pub fn with_overlays(&self, overlays: Vec<PathBuf>) -> Self {
        fn values_for<T: Copy>(values: &[T], indices: &[usize]) -> Vec<T> {
            let each = indices.iter().filter_map(|index| value_for(values, *index));
            if values.len() > 1 { each.collect() } else { values.to_vec() }
        }
        let index_of = |file| self.overlays.iter().position(|known| known == file).unwrap_or(usize::MAX);
        let indices: Vec<usize> = overlays.iter().map(index_of).collect();
        Self {
            overlay_colors: values_for(&self.overlay_colors, &indices),
            overlay_fills: values_for(&self.overlay_fills, &indices),
            overlay_widths: values_for(&self.overlay_widths, &indices),
            overlays,
            ..self.clone()
        }
    }

    /// Returns a layer that shows `raster` with the range and the opacity of these arguments.
    pub fn data_layer(&self, raster: DataRaster) -> DataLayer {
        let mut layer = DataLayer::new(raster);
        (layer.range, layer.opacity) = (self.data_range.unwrap_or(layer.range), self.data_opacity.unwrap_or(1.0));
        layer
    }

    /// Reads the files for a terrain, and prints the notes on them.
    pub fn open(&self, source: &Source, layout: &Layout) -> CliResult<Layers> {
        let open_data =
            |file| Ok::<_, Failure>(DataRaster::open(file, layout, &source.options_with(report::progress_bar())?)?);
        let raster = self.data.as_ref().map(open_data).transpose()?;
        let open_overlay = |(index, file)| Overlay::open(file, layout, &self.overlay_style(index));
        let overlays = self.overlays.iter().enumerate().map(open_overlay).collect::<hqterrain::Result<Vec<_>>>()?;
        let notes = raster.iter().map(DataRaster::notes).chain(overlays.iter().map(Overlay::notes));
        for (file, notes) in self.data.iter().chain(&self.overlays).zip(notes) {
            notes_on(file, notes).for_each(|note| report::print_message(format_args!("note: {}", one_line(&note))));
        }
        if let Some((raster, [low, high])) = raster.clone().zip(self.data_range)
            && let [lowest, highest] = DataLayer::new(raster).range
            && (highest < low || lowest > high)
        {
            report::print_message(format_args!("note: the data run from {lowest} to {highest}, outside --data-range"));
        }
        let ramp = self.ramp.as_deref().map(open_ramp).transpose()?;
        Ok(Layers { ramp, data: raster.map(|raster| self.data_layer(raster)), overlays })
    }

    /// Returns each flag that is set, with its value.
    pub fn flags(&self) -> Vec<(&'static str, String)> {
        let name = |file: &PathBuf| file.display().to_string();
        let hex = |color: &[u8; 4]| format!("{:08x}", u32::from_be_bytes(*color));
        let single = [
            ("--ramp", self.ramp.as_ref().map(name)),
            ("--data", self.data.as_ref().map(name)),
            ("--data-range", self.data_range.map(|[low, high]| format!("{low},{high}"))),
            ("--data-opacity", self.data_opacity.map(|opacity| opacity.to_string())),
            ("--data-title", self.data_title.clone()),
        ];
        let single = single.into_iter().filter_map(|(flag, value)| Some((flag, value?)));
        single
            .chain(self.overlay_colors.iter().map(|color| ("--overlay-color", hex(color))))
            .chain(self.overlay_fills.iter().map(|color| ("--overlay-fill", hex(color))))
            .chain(self.overlay_widths.iter().map(|width| ("--overlay-width", width.to_string())))
            .chain(self.overlays.iter().map(|file| ("--overlay", name(file))))
            .collect()
    }
}
