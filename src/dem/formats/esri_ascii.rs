//! Reads ESRI ASCII grids, which have a header of `keyword value` lines and then rows of numbers, starting in the
//! north. GeoClaw's variant, which puts each value before its keyword, is read too.

use super::{Probe, number_list};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::Input;
use crate::dem::files::text::{self, Keywords};
use crate::dem::georeference::GeoTransform;

/// The spellings of the keyword that declares the nodata value.
pub(super) const NODATA: &[&str] = &["nodata_value", "nodata", "nodatavalue", "no_data_value"];

pub(super) fn matches(probe: &Probe) -> bool {
    let is_size = |line: &str| matches!(&*entry(line).0, "ncols" | "nrows");
    probe.input.extension() != "hdr" && header_lines(probe.text).any(is_size)
}

/// Splits a header line into its keyword and its value, in whichever order they appear. GeoClaw's keywords are replaced
/// with ESRI's.
fn entry(line: &str) -> (String, &str) {
    const KEYWORDS: &str = "ncols nrows mx my xlower ylower xll yll xllcorner yllcorner xllcenter yllcenter cellsize \
                            dx dy nodata nodata_value nodataval nodatavalue";
    let mut words = line.split_whitespace();
    let (keyword, value) = match (words.next(), words.next().map(str::to_ascii_lowercase)) {
        (Some(value), Some(keyword)) if text::number(value).is_some() && text::is_among(&keyword, KEYWORDS) => {
            (keyword, value)
        }
        _ => Keywords::split(line),
    };
    let usual = match &*keyword {
        "mx" => "ncols",
        "my" => "nrows",
        "xlower" | "xll" => "xllcenter",
        "ylower" | "yll" => "yllcenter",
        "nodataval" => "nodata",
        other => other,
    };
    (usual.to_owned(), value)
}

/// Returns the lines of the header, which ends at the first line of numbers.
fn header_lines(text: &str) -> impl Iterator<Item = &str> {
    text::lines(text).take_while(|line| text::number(&entry(line).0).is_none())
}

/// Parses the header's size, position and nodata value, and returns a dataset that parses the heights when it is
/// loaded.
pub(super) fn open(input: &Input, _: &ReadContext) -> Result<Dataset> {
    let (head, mut keywords, mut line_count) = (text::decode(&input.head()?), Keywords::default(), 0);
    for (keyword, value) in header_lines(&head).map(entry) {
        line_count += 1;
        let is_word = keyword.starts_with(char::is_alphabetic);
        if keywords.insert(keyword.clone(), value).is_some_and(|old| is_word && !old.eq_ignore_ascii_case(value)) {
            return Err(input.error(format!("the header has two values for `{}`", text::excerpt(&keyword))));
        }
    }
    let failed = |cause| input.error(cause);
    let mut header = Header::new(input, size(&keywords).map_err(failed)?, SampleType::F64)?;
    let transform = transform(&keywords, header.size[1]).map_err(failed)?;
    header.transform = Some(transform.ok_or_else(|| failed(missing("xllcorner")))?);
    header.nodata = keywords.number(NODATA).map_err(failed)?;

    Ok(number_list::dataset(input, header, line_count))
}

fn missing(keyword: &str) -> String {
    format!("the header is truncated or damaged: it has no `{keyword}`")
}

/// Returns the numbers of columns and rows that a header declares, or an error message.
pub(super) fn size(keywords: &Keywords) -> Result<[u64; 2], String> {
    let count = |keyword: &str| keywords.count(&[keyword])?.ok_or_else(|| missing(keyword));
    Ok([count("ncols")?, count("nrows")?])
}

/// Returns the grid's transform from the corner or the centre of its lower-left cell, or an error message. Returns
/// `None` if the header states neither position.
pub(super) fn transform(keywords: &Keywords, rows: u32) -> Result<Option<GeoTransform>, String> {
    let lower_left = |axis: &str| -> Result<_, String> {
        let center = keywords.number(&[&format!("{axis}llcenter"), &format!("{axis}llcentre")])?;
        Ok(center.map(|at| (at, 0.0)).or(keywords.number(&[&format!("{axis}llcorner")])?.map(|at| (at, 0.5))))
    };
    let Some((west, cells_to_x)) = lower_left("x")? else { return Ok(None) };
    let (south, cells_to_y) = lower_left("y")?.ok_or_else(|| missing("yllcorner"))?;
    let step = |names: &[&str]| match keywords.number(names)? {
        Some(step) if step > 0.0 => Ok(step),
        Some(step) => Err(format!("the cell size must be positive, but is {step:?}")),
        None => Err(missing("cellsize")),
    };
    let (dx, dy) = (step(&["dx", "xdim", "xcellsize", "cellsize"])?, step(&["dy", "ydim", "ycellsize", "cellsize"])?);
    let north_west = [west + cells_to_x * dx, south + (cells_to_y + f64::from(rows - 1)) * dy];
    Ok(Some(GeoTransform::axis_aligned(north_west, [dx, -dy])))
}
