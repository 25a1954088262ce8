//! Opens a file that has no reader here, by having GDAL's `gdal_translate` convert it to a temporary GeoTIFF.
//!
//! The program is run without a shell, and with an absolute path, so a file's name is never taken for anything else.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use super::sidecars;
use crate::dem::Window;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Unit};
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::files::text::lines;
use crate::dem::files::xml::elements;
use crate::dem::georeference::Bounds;
use crate::{Error, Result};

const PROGRAM: &str = "gdal_translate";
/// The most that is converted of one file. A virtual raster or a tile set may span far more than any disk holds.
const MAX_SAMPLES: u64 = 1 << 32;
/// The cells around a crop that are converted too, for interpolation.
const MARGIN_CELLS: f64 = 2.0;

/// The file as a GeoTIFF. `source` is what GDAL must open for it, and `why` says why GDAL is needed, as in "this is a
/// SAGA grid".
pub(super) fn convert(input: &Input, source: &Input, why: &str, context: &ReadContext) -> Result<Input> {
    if !context.options.use_gdal {
        return Err(input.error(format!("{why}; convert it to GeoTIFF with {PROGRAM}, or set `OpenOptions::use_gdal`")));
    }
    let converted = context.conversions.get_or_write(input, |target| {
        context.options.progress.report("Converting with GDAL", 0, 1);
        let (name, run) = (source.gdal_name()?, |arguments: Vec<OsString>| translate(input, why, arguments));
        let vrt = target.with_extension("vrt");
        run(vec!["-of".into(), "VRT".into(), name.clone(), vrt.clone().into()])?;
        let description = std::fs::read(&vrt).map_err(|cause| Error::io(&vrt, cause))?;
        run(conversion(needed_window(input, &String::from_utf8_lossy(&description), context)?, &name, target))
    })?;
    context.note(format!("GDAL's {PROGRAM} reads the .{} file, whose format has no reader here", input.extension()));
    Ok(converted)
}

fn conversion(Window { x, y, width, height }: Window, source: &OsStr, target: &Path) -> Vec<OsString> {
    let options = format!(
        "-srcwin {x} {y} {width} {height} -of GTiff -co TILED=YES -co COMPRESS=DEFLATE -co ZLEVEL=1 -co BIGTIFF=YES \
         --config GDAL_TIFF_INTERNAL_MASK YES"
    );
    options.split_whitespace().map(OsString::from).chain([source.into(), target.into()]).collect()
}

fn translate(input: &Input, why: &str, arguments: Vec<OsString>) -> Result<()> {
    let output = Command::new(PROGRAM).arg("-q").args(arguments).stdin(Stdio::null()).output();
    let output = output.map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => input.error(format!(
            "{why}; to open it, install GDAL, so that {PROGRAM} is on the PATH: the package is gdal-bin on Debian and \
             Ubuntu, and gdal in Homebrew, conda and OSGeo4W"
        )),
        _ => input.error(format!("{why}, and {PROGRAM} does not start: {cause}")),
    })?;
    // It may report an error, such as a missing source of a virtual raster, and still succeed.
    let messages = String::from_utf8_lossy(&output.stderr);
    let error = lines(&messages).find(|line| line.starts_with("ERROR"));
    if output.status.success() && error.is_none() {
        return Ok(());
    }
    let cause =
        error.or(lines(&messages).next()).map_or(output.status.to_string(), |it| it.replace(char::is_control, " "));
    Err(input.error(format!("{why}, and {PROGRAM} cannot read it: {cause}")))
}

/// The part of a file that the user's crop needs, given the VRT that describes the file.
fn needed_window(input: &Input, description: &str, context: &ReadContext) -> Result<Window> {
    let side = |name: &str| description.split_once(&format!("{name}=\""))?.1.split('"').next()?.parse::<u32>().ok();
    let size = side("rasterXSize").zip(side("rasterYSize")).map(<[u32; 2]>::from);
    let size = size.ok_or_else(|| input.error(format!("{PROGRAM} finds no raster in it")))?;
    let window = context.options.crop.and_then(|crop| cropped(description, size, crop)).unwrap_or(Window::whole(size));
    if Header::new(input, [window.width, window.height].map(u64::from), SampleType::F32)?.samples() > MAX_SAMPLES {
        let Window { width, height, .. } = window;
        return Err(input.error(format!("{width}x{height} samples are too many to convert; give `OpenOptions::crop`")));
    }
    Ok(window)
}

/// `None` if the whole file is needed.
fn cropped(description: &str, size: [u32; 2], [west, south, east, north]: [f64; 4]) -> Option<Window> {
    let first = |tag: &str| elements(description, tag).next().map(|(_, content)| content);
    let crs = first("SRS").and_then(|text| Crs::parse(text).ok().flatten());
    let (georeference, flip) =
        sidecars::parse_geotransform(first("GeoTransform")?)?.to_north_up(size, crs.as_ref()).ok()?;
    let crop = Bounds { low: [west, south].into(), high: [east, north].into() };
    let inside = |shift: f64| georeference.moved_east(shift).window_inside(crop, MARGIN_CELLS, size);
    let may_be_degrees = crs.is_none_or(|crs| matches!(crs.unit, Unit::Degrees(_))) && georeference.step[0] < 10.0;
    if west > east || (may_be_degrees && inside(-360.0).or(inside(360.0)).is_some()) {
        return None;
    }
    // Of a tile outside the crop, one sample is enough to place it, and so to leave it out.
    Some(flip.mirror(inside(0.0).unwrap_or(Window::whole([1, 1])), size))
}
