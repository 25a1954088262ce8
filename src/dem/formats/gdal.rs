//! Opens a file that has no reader here, by having GDAL's `gdal_translate` convert it to a temporary GeoTIFF.
//!
//! The program is run without a shell, and with an absolute path, so a file's name is never taken for anything else.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use super::sidecars;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::Crs;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::files::text::lines;
use crate::dem::files::xml::elements;
use crate::dem::georeference::{Bounds, Flip};
use crate::dem::{Georeference, Window};
use crate::platform::IS_WEB;
use crate::{Error, Result, redact_url};

const PROGRAM: &str = "gdal_translate";
/// The most that is converted of one file. A virtual raster or a tile set may span far more than any disk holds.
const MAX_SAMPLES: u64 = 1 << 32;
/// The cells around a crop that are converted too, for interpolation.
const MARGIN_CELLS: f64 = 2.0;

/// What GDAL says about a file, in a VRT of it.
pub(super) struct Original {
    size: [u32; 2],
    crs: Option<Crs>,
    place: Option<(Georeference, Flip)>,
}

impl Original {
    fn parse(input: &Input, vrt: &str) -> Result<Self> {
        let side = |name: &str| vrt.split_once(&format!("{name}=\""))?.1.split('"').next()?.parse::<u32>().ok();
        let size = side("rasterXSize").zip(side("rasterYSize")).map(<[u32; 2]>::from);
        let size = size.ok_or_else(|| input.error(format!("{PROGRAM} finds no raster in it")))?;
        let first = |tag: &str| elements(vrt, tag).next().map(|(_, content)| content);
        let crs = first("SRS").and_then(|text| Crs::parse(text).ok().flatten());
        let transform = first("GeoTransform").and_then(sidecars::parse_geotransform);
        Ok(Self { size, place: transform.and_then(|it| it.to_north_up(size, crs.as_ref()).ok()), crs })
    }

    /// Adds to the header of the converted file what the conversion loses.
    pub fn complete(&self, header: &mut Header) {
        // A GeoTIFF keeps only a vertical CRS that has an EPSG code.
        let vertical = self.crs.as_ref().map(|crs| crs.vertical).unwrap_or_default();
        (header.z_unit, header.is_depth) = (header.z_unit.or(vertical.unit), header.is_depth || vertical.is_depth);
        header.source_bounds =
            self.place.as_ref().filter(|_| header.size != self.size).map(|it| it.0.bounds(self.size));
    }

    /// The part that a crop needs, or `None` for all of it.
    fn window_for(&self, [west, south, east, north]: [f64; 4]) -> Option<Window> {
        let (georeference, flip) = self.place.as_ref().filter(|_| west <= east)?;
        let crop = Bounds { low: [west, south].into(), high: [east, north].into() };
        let may_be_degrees = georeference.is_geographic() || (self.crs.is_none() && georeference.step[0] < 1.0);
        let mut parts =
            georeference.revolutions(may_be_degrees).map(|it| it.window_inside(crop, MARGIN_CELLS, self.size));
        // Of a tile outside the crop, one sample is enough to place it, and so to leave it out.
        let window = parts.next().flatten().unwrap_or(Window::whole([1, 1]));
        parts.all(|part| part.is_none()).then(|| flip.mirror(window, self.size))
    }
}

/// The file as a GeoTIFF. `source` is what GDAL must open for it, and `why` says why GDAL is needed, as in "this is a
/// SAGA grid".
pub(super) fn convert(input: &Input, source: &Input, why: &str, context: &ReadContext) -> Result<(Input, Original)> {
    if !context.options.use_gdal || IS_WEB {
        let otherwise = if IS_WEB { "" } else { ", or set `OpenOptions::use_gdal`" };
        return Err(input.error(format!("{why}; convert it to GeoTIFF with {PROGRAM}{otherwise}")));
    }
    let (converted, vrt) = context.conversions.get_or_write(input, |target| {
        context.options.progress.report("Converting with GDAL", 0, 1);
        let (name, path) = (source.gdal_name()?, target.with_extension("vrt"));
        translate(input, why, vec!["-of".into(), "VRT".into(), name.clone(), path.clone().into()])?;
        let vrt = String::from_utf8_lossy(&std::fs::read(&path).map_err(|cause| Error::io(&path, cause))?).into_owned();
        let original = Original::parse(input, &vrt)?;
        let window = context.options.crop.and_then(|crop| original.window_for(crop));
        let window @ Window { width, height, .. } = window.unwrap_or(Window::whole(original.size));
        if Header::new(input, [width, height].map(u64::from), SampleType::F32)?.samples() > MAX_SAMPLES {
            return Err(
                input.error(format!("{width}x{height} samples are too many to convert; give `OpenOptions::crop`"))
            );
        }
        translate(input, why, conversion(window, &name, target)).map(|()| vrt)
    })?;
    context.note(format!("GDAL's {PROGRAM} reads the .{} file, whose format has no reader here", input.extension()));
    Ok((converted, Original::parse(input, &vrt)?))
}

fn conversion(Window { x, y, width, height }: Window, source: &OsStr, target: &Path) -> Vec<OsString> {
    // A mask goes into a `.msk` file, as a TIFF cannot hold the kind that an ISIS cube has.
    let options = format!(
        "-srcwin {x} {y} {width} {height} -of GTiff -co TILED=YES -co COMPRESS=DEFLATE -co ZLEVEL=1 -co BIGTIFF=YES \
         --config GDAL_TIFF_INTERNAL_MASK NO"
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
    let cause = error.or(lines(&messages).next()).map_or(output.status.to_string(), |line| {
        line.split(|letter: char| letter == ' ' || letter.is_control()).map(redact_url).collect::<Vec<_>>().join(" ")
    });
    Err(input.error(format!("{why}, and {PROGRAM} cannot read it: {cause}")))
}
