//! The formats, and which of them a file is in.

mod bt;
mod dted;
mod esri_ascii;
mod esri_binary;
mod exr;
pub(super) mod geotiff;
mod hgt;
pub(super) mod mask;
mod number_list;
pub(super) mod picture;
mod raw;
pub(super) mod sidecars;
mod surfer;
mod usgs_dem;
mod xyz;

use super::files::{Input, text};
use super::grid::{Grid, Reading};
use crate::Result;

/// How surely a file in a folder or an archive is meant as elevation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likelihood {
    /// It may as well be a preview or a table.
    Possible,
    Sure,
}

/// What there is to tell a format by.
struct Clues<'a> {
    input: &'a Input,
    head: &'a [u8],
    /// The head, decoded.
    text: &'a str,
}

struct Format {
    matches: fn(&Clues) -> bool,
    open: fn(&Input, &Reading) -> Result<Grid>,
    likelihood: Likelihood,
}

const fn sure(matches: fn(&Clues) -> bool, open: fn(&Input, &Reading) -> Result<Grid>) -> Format {
    Format { matches, open, likelihood: Likelihood::Sure }
}

const fn possible(matches: fn(&Clues) -> bool, open: fn(&Input, &Reading) -> Result<Grid>) -> Format {
    Format { matches, open, likelihood: Likelihood::Possible }
}

/// The first that matches counts. Those with a signature come before those that only a name tells.
const FORMATS: &[Format] = &[
    sure(|clues| geotiff::matches(clues.head), geotiff::open),
    possible(|clues| picture::matches(clues.head), picture::open),
    possible(|clues| exr::matches(clues.head), exr::open),
    sure(bt::matches, bt::open),
    sure(dted::matches, dted::open),
    sure(surfer::matches, surfer::open),
    sure(esri_ascii::matches, esri_ascii::open),
    sure(usgs_dem::matches, usgs_dem::open),
    sure(hgt::matches, hgt::open),
    sure(esri_binary::matches, esri_binary::open),
    sure(raw::matches, raw::open),
    sure(xyz::is_named_so, xyz::open),
    possible(xyz::matches, xyz::open),
];

/// A file with one of these extensions is meant as elevation even if it can't be read. It is then an
/// error, and not a missing tile.
const ELEVATION_EXTENSIONS: &[&str] =
    &["asc", "bil", "bt", "dem", "dt0", "dt1", "dt2", "flt", "grd", "gz", "tif", "tiff", "zip"];

/// Formats that users bring and that are not read: the offset of a signature, it, and a name.
const FOREIGN: &[(usize, &[u8], &str)] = &[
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

fn foreign_name(head: &[u8]) -> Option<&'static str> {
    FOREIGN.iter().find(|(offset, signature, _)| has(head, *offset, signature)).map(|(.., name)| *name)
}

fn identify(input: &Input, head: &[u8]) -> Option<&'static Format> {
    let clues = Clues { input, head, text: &text::decode(head) };
    FORMATS.iter().find(|format| (format.matches)(&clues)).filter(|_| foreign_name(head).is_none())
}

/// `None` for a file that has nothing to do with elevation.
pub(super) fn likelihood(input: &Input) -> Result<Option<Likelihood>> {
    let by_name = ELEVATION_EXTENSIONS.contains(&input.extension()).then_some(Likelihood::Sure);
    Ok(identify(input, &input.head()?).map(|format| format.likelihood).or(by_name))
}

/// Reads what a file and its sidecars say of it.
pub(super) fn open(input: &Input, reading: &Reading) -> Result<Grid> {
    let head = input.head()?;
    let format =
        identify(input, &head).filter(|_| !head.is_empty()).ok_or_else(|| input.error(why_unknown(input, &head)))?;
    let mut grid = (format.open)(input, reading)?;
    // GDAL turns every format north up but TIFF.
    let is_flipped = !geotiff::matches(&head) && grid.header.placement.is_some_and(|placement| placement.row.y > 0.0);
    sidecars::complete(input, &mut grid.header, reading)?;
    Ok(mask::apply(input, grid, is_flipped))
}

fn why_unknown(input: &Input, head: &[u8]) -> String {
    match foreign_name(head) {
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
