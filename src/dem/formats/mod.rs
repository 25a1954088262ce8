//! The table of file formats, and the detection of a file's format.

mod bt;
mod dted;
mod esri_ascii;
mod esri_binary;
mod exr;
pub(super) mod geotiff;
mod hgt;
pub(super) mod image_file;
pub(super) mod mask;
mod number_list;
mod raw;
pub(super) mod sidecars;
mod surfer;
mod usgs_dem;
mod xyz;

use super::context::ReadContext;
use super::dataset::Dataset;
use super::files::{Input, text};
use crate::Result;

/// How confident we are that a file in a folder or an archive is meant as elevation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Confidence {
    /// It could just as well be a preview or a table.
    Possible,
    Certain,
}

/// What a format is detected from.
struct Probe<'a> {
    input: &'a Input,
    /// The first few thousand bytes.
    head: &'a [u8],
    /// Those bytes, decoded as text.
    text: &'a str,
}

struct Format {
    matches: fn(&Probe) -> bool,
    open: fn(&Input, &ReadContext) -> Result<Dataset>,
    confidence: Confidence,
}

const fn certain(matches: fn(&Probe) -> bool, open: fn(&Input, &ReadContext) -> Result<Dataset>) -> Format {
    Format { matches, open, confidence: Confidence::Certain }
}

const fn possible(matches: fn(&Probe) -> bool, open: fn(&Input, &ReadContext) -> Result<Dataset>) -> Format {
    Format { matches, open, confidence: Confidence::Possible }
}

/// The first match wins. Formats with a signature come before those that are known only by their file name.
const FORMATS: &[Format] = &[
    certain(|probe| geotiff::matches(probe.head), geotiff::open),
    possible(|probe| image_file::matches(probe.head), image_file::open),
    possible(|probe| exr::matches(probe.head), exr::open),
    certain(bt::matches, bt::open),
    certain(dted::matches, dted::open),
    certain(surfer::matches, surfer::open),
    certain(esri_ascii::matches, esri_ascii::open),
    certain(usgs_dem::matches, usgs_dem::open),
    certain(hgt::matches, hgt::open),
    certain(esri_binary::matches, esri_binary::open),
    certain(raw::matches, raw::open),
    certain(xyz::matches_with_extension, xyz::open),
    possible(xyz::matches, xyz::open),
];

/// A file with one of these extensions is meant as elevation even if it can't be read. It is then an
/// error, and not a missing tile.
const ELEVATION_EXTENSIONS: &[&str] =
    &["asc", "bil", "bt", "dem", "dt0", "dt1", "dt2", "flt", "grd", "gz", "tif", "tiff", "zip"];

/// Common formats that are not read, so that an error can name them: (offset of the signature, signature, name).
const UNSUPPORTED: &[(usize, &[u8], &str)] = &[
    (0, b"CDF\x01", "a NetCDF file"),
    (0, b"CDF\x02", "a NetCDF file"),
    (0, b"CDF\x05", "a NetCDF file"),
    (0, b"\x89HDF", "an HDF5 or NetCDF file"),
    (0, b"EHFA_HEADER_TAG", "an Erdas Imagine file"),
    (0, b"SQLite format 3", "a GeoPackage or MBTiles file"),
    (4, b"jP  ", "a JPEG 2000 image"),
    (8, b"WEBP", "a WebP image"),
    (0, b"<VRTDataset", "a GDAL virtual raster"),
    (0, b"north:", "a GRASS ASCII grid"),
    (0, b"[general]", "an R raster"),
];

fn has(head: &[u8], offset: usize, signature: &[u8]) -> bool {
    head.get(offset..).is_some_and(|rest| rest.starts_with(signature))
}

fn unsupported_format(head: &[u8]) -> Option<&'static str> {
    UNSUPPORTED.iter().find(|(offset, signature, _)| has(head, *offset, signature)).map(|(.., name)| *name)
}

fn identify(input: &Input, head: &[u8]) -> Option<&'static Format> {
    let probe = Probe { input, head, text: &text::decode(head) };
    FORMATS.iter().find(|format| (format.matches)(&probe)).filter(|_| unsupported_format(head).is_none())
}

/// `None` for a file that has nothing to do with elevation.
pub(super) fn confidence(input: &Input) -> Result<Option<Confidence>> {
    let by_name = ELEVATION_EXTENSIONS.contains(&input.extension()).then_some(Confidence::Certain);
    Ok(identify(input, &input.head()?).map(|format| format.confidence).or(by_name))
}

/// Detects the format of a file, and reads its metadata and its sidecars.
pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let head = input.head()?;
    let format =
        identify(input, &head).filter(|_| !head.is_empty()).ok_or_else(|| input.error(why_unknown(input, &head)))?;
    let mut dataset = (format.open)(input, context)?;
    // GDAL presents every format but TIFF north up, and writes its `.msk` file in that order.
    let is_flipped =
        !geotiff::matches(&head) && dataset.header.transform.is_some_and(|transform| transform.row_step.y > 0.0);
    sidecars::complete(input, &mut dataset.header, context)?;
    Ok(mask::apply(input, dataset, is_flipped))
}

fn why_unknown(input: &Input, head: &[u8]) -> String {
    match unsupported_format(head) {
        Some(name) => format!("this is {name}, which is not read; convert it to GeoTIFF, as gdal_translate does"),
        None if head.is_empty() => "the file is empty".into(),
        None if has(head, 257, b"ustar") => "this is a tar archive; unpack it first".into(),
        None if has(head, 0, b"\x89HQT") => "an .hqt file is read in place, so unpack it first".into(),
        None if has(head, 0, b"LASF") => "this is a point cloud, and not a grid of heights".into(),
        None if has(head, 0, b"version https://git-lfs") => "this is only a Git LFS pointer to the file".into(),
        None if head.trim_ascii_start().starts_with(b"<") => {
            "this is a web page or XML, and not an elevation file".into()
        }
        None if matches!(input.extension(), "csv" | "xyz") => {
            "it has no lines of x, y and z as plain numbers, without marks for thousands".into()
        }
        None => "not a known elevation format, or truncated within its header".into(),
    }
}
