//! Reads ENVI rasters. The file is an uncompressed array, described by a `.hdr` sidecar whose first word is `ENVI`.

use glam::DVec2;

use super::{height_names, sidecars};
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Unit, datum_code, length_unit};
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::Input;
use crate::dem::files::text::{Keywords, excerpt, number};
use crate::dem::georeference::GeoTransform;

pub(super) fn is_header(text: &str) -> bool {
    text.trim_start().get(..4).is_some_and(|word| word.eq_ignore_ascii_case("ENVI"))
}

/// Splits a header into its `key = value` entries, or returns an error message. A value in braces may span several
/// lines, and is returned without the braces.
fn entries(mut text: &str) -> Result<Vec<(String, &str)>, String> {
    let mut entries = Vec::new();
    while let Some((before, rest)) = text.split_once('=') {
        let key = before.rsplit(['\n', '\r']).next().unwrap_or("").split_whitespace().collect::<Vec<_>>().join(" ");
        let value;
        (value, text) = match rest.trim_start().strip_prefix('{').filter(|_| !key.starts_with(';')) {
            Some(list) => list.split_once('}').ok_or_else(|| format!("truncated within `{}`", excerpt(&key)))?,
            None => rest.split_once(['\n', '\r']).unwrap_or((rest, "")),
        };
        entries.push((key.to_ascii_lowercase(), value.trim()));
    }
    Ok(entries)
}

/// Opens the array in `input`. `file` is its `.hdr` sidecar, and `text` is the content of that sidecar.
pub(super) fn open(input: &Input, file: &Input, text: &str, context: &ReadContext) -> Result<Dataset> {
    let failed = |cause: String| file.error(cause);
    let (entries, mut keywords) = (entries(text).map_err(failed)?, Keywords::default());
    let whole = |key: &str| entries.iter().find(|(other, _)| other == key).map(|(_, value)| *value);
    // Some values are lists with an item for each band. Only the first band is read, so only the first item is kept.
    for (key, value) in &entries {
        keywords.insert(key.clone(), value.split(',').next().unwrap_or("").trim());
    }
    let count = |key: &str| keywords.count(&[key]).map_err(failed);
    let required = |key: &str| count(key)?.ok_or_else(|| failed(format!("truncated or damaged: it has no `{key}`")));
    let sample_type = match required("data type")? {
        1 => SampleType::U8,
        2 => SampleType::I16,
        3 => SampleType::I32,
        4 => SampleType::F32,
        5 => SampleType::F64,
        12 => SampleType::U16,
        13 => SampleType::U32,
        14 => SampleType::I64,
        15 => SampleType::U64,
        other => return Err(failed(format!("its `data type` is {other}, which is not a type of real numbers"))),
    };
    let mut header = Header::new(file, [required("samples")?, required("lines")?], sample_type)?;
    header.nodata = keywords.number(&["data ignore value"]).map_err(failed)?;
    header.z_scale = keywords.number(&["data gain values"]).map_err(failed)?;
    header.z_offset = keywords.number(&["data offset values"]).map_err(failed)?;
    header.z_unit = keywords.text("data units").and_then(|unit| height_names::declared_unit(unit, context));
    if let Some(map_info) = whole("map info") {
        describe_map(&mut header, map_info).ok_or_else(|| failed("its `map info` is damaged".into()))?;
    }
    let stated = whole("coordinate system string").and_then(|text| sidecars::crs_or_note(text, ".hdr file", context));
    header.crs = stated.or(header.crs);

    let endian = match count("byte order")? {
        Some(0) => Endian::Little,
        Some(1) => Endian::Big,
        Some(other) => return Err(failed(format!("{other} is not a byte order"))),
        None => {
            context.note("the .hdr file names no byte order, so the values are taken as little-endian");
            Endian::Little
        }
    };
    let bands = count("bands")?.unwrap_or(1).clamp(1, 1 << 16);
    let frame_offsets = |key: &str| match whole(key) {
        Some(list) => Padding::parse(list).ok_or_else(|| failed(format!("its `{key}` are not two counts of bytes"))),
        None => Ok(Padding::default()),
    };
    let frames = Frames {
        first_byte: count("header offset")?.unwrap_or(0),
        minor: frame_offsets("minor frame offsets")?,
        major: frame_offsets("major frame offsets")?,
    };
    let bytes = input.bytes_with_progress(&context.options.progress)?;
    let interleave = keywords.text("interleave").unwrap_or("bsq");
    let (array, end) = frames.layout(&header, endian, bands, interleave, bytes.len()).map_err(failed)?;
    if bytes.len() >= end.saturating_add(array.line_stride.max(512)) {
        return Err(input.error(format!("its {} bytes are more than the {end} that its .hdr describes", bytes.len())));
    } else if bands > 1 {
        context.note(format!("the file has {bands} bands, and the first is taken as the height"));
    }
    Dataset::from_array(header, array, bytes)
}

/// The numbers of padding bytes before and after each frame, which is a run of samples such as a row or a band. ENVI
/// calls these numbers frame offsets.
#[derive(Clone, Copy, Default)]
struct Padding {
    before: u64,
    after: u64,
}

impl Padding {
    fn parse(list: &str) -> Option<Self> {
        let counts = list.split(',').map(|count| count.trim().parse::<u32>().ok()).collect::<Option<Vec<_>>>()?;
        match counts[..] {
            [0] => Some(Self::default()),
            [before, after] => Some(Self { before: before.into(), after: after.into() }),
            _ => None,
        }
    }

    /// Returns the size in bytes of a frame that holds `count` items of `item_bytes` each, including this padding.
    fn around(self, count: u64, item_bytes: u64) -> u64 {
        count.saturating_mul(item_bytes).saturating_add(self.before + self.after)
    }
}

/// The header offset and the padding of an ENVI file. The file is a sequence of major frames, each of which is a
/// sequence of minor frames, and both kinds may be padded.
struct Frames {
    first_byte: u64,
    minor: Padding,
    major: Padding,
}

impl Frames {
    /// Returns the layout of the first band and the byte offset at which the last band ends, or an error message.
    fn layout(
        self,
        header: &Header,
        endian: Endian,
        bands: u64,
        interleave: &str,
        file_bytes: u64,
    ) -> Result<(ArrayLayout, u64), String> {
        let (Self { first_byte, minor, major }, [columns, rows]) = (self, header.size.map(u64::from));
        let sample_bytes = header.sample_type.bytes() as u64;
        let end_after = |count: u64, frame_bytes: u64| count.saturating_mul(frame_bytes).saturating_add(first_byte);
        let band_row = minor.around(columns, sample_bytes);
        // In a band-sequential (BSQ) file, ENVI defines a major frame as a whole band, but GDAL treats it as a row.
        // Only the file's size reveals which of the two was written.
        let padded_row = major.around(1, band_row);
        let [end_by_rows, end_by_bands] =
            [end_after(rows * bands, padded_row), end_after(bands, major.around(rows, band_row))];
        let (sample_stride, line_stride, end) = match interleave {
            "bsq" if file_bytes == end_by_bands => (sample_bytes, band_row, end_by_bands),
            "bsq" if end_by_bands != end_by_rows && file_bytes < end_by_rows => {
                return Err(format!(
                    "its `major frame offsets` need {end_by_bands} or {end_by_rows} bytes, but the file has \
                     {file_bytes}, and may be truncated"
                ));
            }
            "bsq" => (sample_bytes, padded_row, end_by_rows),
            "bil" => (sample_bytes, major.around(bands, band_row), end_after(rows, major.around(bands, band_row))),
            "bip" => {
                let pixel = minor.around(bands, sample_bytes);
                (pixel, major.around(columns, pixel), end_after(rows, major.around(columns, pixel)))
            }
            other => return Err(format!("`{}` is not an interleave", excerpt(other))),
        };
        if sample_stride % sample_bytes != 0 || sample_stride > 1 << 20 {
            return Err("its `minor frame offsets` are supported only if they add up to a few whole samples".into());
        }
        let start = first_byte.saturating_add(major.before + minor.before);
        let packed = ArrayLayout::packed(header.sample_type, endian, header.size[0]);
        Ok((ArrayLayout { start, sample_stride: sample_stride as usize, line_stride, ..packed }, end))
    }
}

/// Sets the transform and the CRS of `header` from the `map info` entry. Returns `None` if the entry is damaged.
///
/// The entry lists the projection's name, a reference pixel and its coordinates, the cell size, a UTM zone, the datum,
/// and `name=value` options.
fn describe_map(header: &mut Header, map_info: &str) -> Option<()> {
    let map_info = map_info.to_ascii_lowercase();
    let items: Vec<_> = map_info.split(',').map(str::trim).collect();
    let option =
        |name: &str| items.iter().find_map(|item| Some(item.strip_prefix(name)?.trim().strip_prefix('=')?.trim()));
    let numbers = items.get(1..7)?.iter().map(|item| number(item)).collect::<Option<Vec<_>>>()?;
    let [column, row, x, y, dx, dy] = numbers.try_into().ok()?;
    let (east, south) = match option("rotation").map_or(Some(0.0), number)? {
        // By convention, a rotation of 180 degrees means only that the first row is the southern one.
        degrees if degrees.abs() == 180.0 => (DVec2::X, DVec2::Y),
        degrees => (DVec2::from_angle(degrees.to_radians()), -DVec2::from_angle(degrees.to_radians()).perp()),
    };
    let at_pixel = GeoTransform { first_center: DVec2::new(x, y), column_step: east * dx, row_step: south * dy };
    // ENVI's pixel coordinates start at (1, 1) in the outer corner of the first pixel, whose centre is (1.5, 1.5).
    header.transform =
        Some(GeoTransform { first_center: at_pixel.position(1.5 - DVec2::new(column, row)), ..at_pixel });

    let datum =
        items.iter().skip(7).find_map(|item| datum_code(&item.replace("america ", "american "))).unwrap_or(4326);
    header.xy_unit = option("units").and_then(length_unit);
    if items[0].starts_with("geographic") {
        let degrees = match option("units") {
            Some("seconds") => 1.0 / 3600.0,
            Some("minutes") => 1.0 / 60.0,
            Some("radians") => 1f64.to_degrees(),
            _ => 1.0,
        };
        header.crs = Some(Crs::geographic(datum).in_unit(Unit::Degrees(degrees)));
    } else if items[0] == "utm" {
        let zone = items.get(7)?.parse::<u8>().map(i32::from).ok()?;
        let crs = Crs::utm(if items.get(8) == Some(&"south") { -zone } else { zone }, datum);
        header.crs = Some(crs.in_unit(Unit::Meters(header.xy_unit.unwrap_or(1.0))));
    }
    Some(())
}
