//! Opens a file that has no reader here, by running GDAL's `gdal_translate` to convert it to a temporary GeoTIFF.
//!
//! The program runs twice. The first run writes a virtual raster (VRT), a small XML file from which we learn the
//! raster's size and position. The second run converts only the window that a crop or a texture needs.

mod info;
mod process;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::Duration;

pub(super) use info::Info;
#[cfg(feature = "bench")]
pub(super) use process::Stopped;

use super::{geotiff, sidecars};
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crop_box::CropBox;
use crate::dem::crs::Crs;
use crate::dem::dataset::Header;
use crate::dem::files::{Input, xml};
use crate::dem::georeference::Flip;
use crate::dem::grid_map::GridMap;
use crate::dem::{Georeference, Layout, OpenOptions, Window};
use crate::naming::OptionName::{AllowLarge, Crop};
use crate::platform::IS_WEB;
use crate::{Error, Result};

const PROGRAM: &str = "gdal_translate";
/// The maximum number of samples that are converted from one file, unless the user lifts the limit. A virtual raster or
/// a tile set may cover far more than any disk holds.
const MAX_SAMPLES: u64 = 1 << 32;
/// The width, in cells, of the margin that is converted around a crop so that its edges can be interpolated.
const MARGIN_CELLS: f64 = 2.0;
/// The timeout for GDAL to read a file's header. Without it, GDAL would wait for ever on a source that is a named pipe.
const HEADER_TIMEOUT: Duration = Duration::from_secs(45);

/// The size, CRS and position of a file before its conversion, as read from a VRT that GDAL makes of the file.
pub(super) struct Original {
    size: [u32; 2],
    crs: Option<Crs>,
    place: Option<(Georeference, Flip)>,
}

impl Original {
    fn parse(input: &Input, vrt: &str) -> Result<Self> {
        let attributes = xml::start_tags(vrt, "VRTDataset").next().unwrap_or("");
        let side = |name: &str| xml::attribute(attributes, name)?.parse::<u32>().ok();
        let (Some(width), Some(height)) = (side("rasterXSize"), side("rasterYSize")) else {
            return Err(input.error(format!("{PROGRAM} finds no raster in it")));
        };
        let size = [width, height];
        let first = |tag: &str| xml::content(vrt, tag);
        let crs = first("SRS").and_then(|text| Crs::parse(text).ok().flatten());
        let transform = first("GeoTransform").and_then(sidecars::parse_geotransform);
        Ok(Self { size, place: transform.and_then(|it| it.to_north_up(size, crs.as_ref()).ok()), crs })
    }

    /// Completes `header`, which is that of the converted file, with the original's metadata that the conversion lost.
    pub fn complete(&self, header: &mut Header) {
        // The conversion to GeoTIFF loses a vertical CRS that has no EPSG code, so take the unit and the direction of
        // the heights from the original.
        let vertical = self.crs.as_ref().map(|crs| crs.vertical).unwrap_or_default();
        (header.z_unit, header.is_depth) = (header.z_unit.or(vertical.unit), header.is_depth || vertical.is_depth);
        header.source_bounds =
            self.place.as_ref().filter(|_| header.size != self.size).map(|it| it.0.bounds(self.size));
    }

    /// Returns the window of the raster that a crop needs, or `None` if the whole raster must be converted.
    fn window_for(&self, options: &OpenOptions) -> Option<Window> {
        let (georeference, flip) = self.place.as_ref()?;
        let extent = georeference.bounds(self.size);
        let crop = match CropBox::new(options, georeference.definition.as_deref(), false, extent) {
            Ok(crop) => crop?.bounds,
            // A box in degrees misses this tile, or cannot be placed on it. The error is reported after the conversion.
            Err(_) if options.crop_lon_lat.is_some() && self.crs.is_some() => return Some(Window::whole([1, 1])),
            Err(_) => return None,
        };
        let may_be_degrees = georeference.is_geographic() || (self.crs.is_none() && georeference.step[0] < 1.0);
        let mut parts =
            georeference.revolutions(may_be_degrees).map(|it| it.window_inside(crop, MARGIN_CELLS, self.size));
        // If a tile lies outside the crop, one sample is converted. That is enough to locate the tile and skip it
        // later.
        let window = parts.next().flatten().unwrap_or(Window::whole([1, 1]));
        parts.all(|part| part.is_none()).then(|| flip.mirror(window, self.size))
    }

    /// Returns the window of a texture that covers `terrain`, or `None` if that cannot be determined.
    fn window_on(&self, terrain: &Layout) -> Option<Window> {
        let (own, flip) = self.place.as_ref().filter(|(own, _)| own.crs.is_some())?;
        let terrain_place = terrain.georeference.as_ref().filter(|it| it.crs.is_some())?;
        let bounds = GridMap::new(terrain_place, own, self.size)?.bounds(Window::whole(terrain.size()))?;
        let margin = MARGIN_CELLS + (bounds[1] - bounds[0]).max_element() / 256.0;
        // If a projected raster misses the terrain, one pixel is converted. A raster in degrees that seems to miss it
        // is converted whole, because its longitudes may start at 0 while the terrain's start at -180, or the reverse.
        let beside = (!own.is_geographic()).then_some(Window::whole([1, 1]));
        let is_past_edge = own.is_geographic() && (bounds[0].x < -0.5 || bounds[1].x > f64::from(self.size[0]));
        let window = Window::of_samples_in(bounds, margin, self.size).or(beside)?;
        Some(flip.mirror(if is_past_edge { Window { x: 0, width: self.size[0], ..window } } else { window }, self.size))
    }
}

/// Converts `input` to a temporary GeoTIFF, or reuses an earlier conversion. Returns the GeoTIFF and a description of
/// the original.
///
/// `source` is the file that GDAL must open to read `input`. `why` is the start of any error message, and says why GDAL
/// is needed, as in "this is a SAGA grid".
pub(super) fn convert(input: &Input, source: &Input, why: &str, context: &ReadContext) -> Result<(Input, Original)> {
    if !context.options.use_gdal || IS_WEB {
        let otherwise = if IS_WEB { "" } else { ", or set `OpenOptions::use_gdal`" };
        return Err(input.error(format!("{why}; convert it to GeoTIFF with {PROGRAM}{otherwise}")));
    }
    let translator = Translator { input, why, context };
    let (converted, vrt) = context.conversions.get_or_write(input, |target| {
        context.options.progress.report("Converting with GDAL", 0, 1);
        let (name, vrt) = translator.describe(source, &target.with_extension("vrt"))?;
        let original = Original::parse(input, &vrt)?;
        let window = match &context.terrain_of_texture {
            Some(terrain) => original.window_on(terrain),
            None => original.window_for(&context.options),
        };
        let window @ Window { width, height, .. } = window.unwrap_or(Window::whole(original.size));
        let samples = Header::new(input, [width, height].map(u64::from), SampleType::F32)?.samples();
        if samples > MAX_SAMPLES && !context.options.allow_large {
            return Err(input.error(format!(
                "{width}x{height} samples are too many to convert; give {Crop}, or lift the limit of \
                 {:.1} billion with {AllowLarge}",
                MAX_SAMPLES as f64 / 1e9
            )));
        }
        context.options.progress.report(&format!("Converting {width}x{height} samples with GDAL"), 0, 1);
        let mut arguments = conversion(window, &name, target);
        // GDAL copies premultiplied colours unchanged, but does not mark the copy as premultiplied unless it is told
        // to.
        if geotiff::is_premultiplied(source) {
            arguments.extend(["-co".into(), "ALPHA=PREMULTIPLIED".into()]);
        }
        match translator.run(&arguments, None)? {
            Some(failure) => Err(failure),
            None => Ok(vrt),
        }
    })?;
    context.note(format!("GDAL's {PROGRAM} reads the .{} file, whose format has no reader here", input.extension()));
    Ok((converted, Original::parse(input, &vrt)?))
}

/// Returns the arguments that make `gdal_translate` convert a window of `source` to a GeoTIFF at `target`.
fn conversion(Window { x, y, width, height }: Window, source: &OsStr, target: &Path) -> Vec<OsString> {
    // A mask is written to a `.msk` sidecar, because a TIFF cannot hold the kind of mask that an ISIS cube has.
    let options = format!(
        "-q -srcwin {x} {y} {width} {height} -of GTiff -co TILED=YES -co COMPRESS=DEFLATE -co ZLEVEL=1 -co BIGTIFF=YES \
         --config GDAL_TIFF_INTERNAL_MASK NO"
    );
    options.split_whitespace().map(OsString::from).chain([source.into(), target.into()]).collect()
}

/// Runs `gdal_translate` for one file, and turns its failures into error messages.
struct Translator<'a> {
    input: &'a Input,
    /// The start of any error message, which says why the file needs GDAL.
    why: &'a str,
    context: &'a ReadContext,
}

impl Translator<'_> {
    /// Runs `gdal_translate`. Returns `Ok(Some(error))` if the program reports an error about the file, and `Err` if
    /// the program cannot be started or times out.
    fn run(&self, arguments: &[OsString], timeout: Option<Duration>) -> Result<Option<Error>> {
        let Self { input, why, context } = self;
        let output = process::run(PROGRAM, arguments, timeout).map_err(|stopped| input.error(stopped.message(why)))?;
        if let Some(warning) = output.proj_warning {
            context.note(format!("GDAL may have lost the coordinate system, because it says: {warning}"));
        }
        Ok(output.failure.map(|cause| input.error(format!("{why}, and {PROGRAM} cannot read it: {cause}"))))
    }

    /// Writes a VRT of `source` to `path`. The VRT is of a subdataset if the file has no raster of its own, or if the
    /// user named one. Returns GDAL's name for that raster, and the text of the VRT.
    fn describe(&self, source: &Input, path: &Path) -> Result<(OsString, String)> {
        let write = |name: &OsStr| {
            self.run(&["-q".into(), "-of".into(), "VRT".into(), name.into(), path.into()], Some(HEADER_TIMEOUT))
        };
        let mut name = source.gdal_name()?;
        let mut failure = write(&name)?;
        if source.subdataset.is_none() && (failure.is_some() || self.context.options.variable.is_some()) {
            let info = Info::of(&name).unwrap_or_default();
            if let Some(subdataset) = info.choose_subdataset(self.context).map_err(|cause| self.input.error(cause))? {
                name = subdataset.into();
                failure = write(&name)?;
            }
        }
        if let Some(failure) = failure {
            return Err(failure);
        }
        let vrt = std::fs::read(path).map_err(|cause| Error::io(path, cause))?;
        Ok((name, String::from_utf8_lossy(&vrt).into_owned()))
    }
}
