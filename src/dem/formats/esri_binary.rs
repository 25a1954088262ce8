//! Reads ESRI's `.bil`, `.bip`, `.bsq` and `.flt` files, and GTOPO30's `.dem` files. Each is an uncompressed array that
//! is described by a `.hdr` sidecar. If the sidecar turns out to be an ENVI header, `envi.rs` takes over.

use super::{Probe, envi, esri_ascii, raw};
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::crs::length_unit;
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::text::{Keywords, excerpt};
use crate::dem::files::{Bytes, Input};
use crate::dem::georeference::GeoTransform;

pub(super) fn matches(probe: &Probe) -> bool {
    match probe.input.extension() {
        "bil" | "bip" | "bsq" | "flt" => true,
        "dem" | "bin" | "raw" | "dat" | "img" | "envi" | "" => probe.input.sibling("hdr").is_some(),
        _ => probe.input.companion("hdr").is_some(),
    }
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let file = input.sibling("hdr").ok_or_else(|| input.error("the .hdr file that describes it is not beside it"))?;
    let text = file.text()?;
    if envi::is_header(&text) {
        return envi::open(input, &file, &text, context);
    }
    let (keywords, bytes, failed) =
        (Keywords::parse(&text), input.bytes_with_progress(&context.options.progress)?, |cause| file.error(cause));
    let endian = endian(&keywords).map_err(failed)?;
    let size = esri_ascii::size(&keywords).map_err(failed)?;
    let sample_type = match declared_sample(&keywords, input.extension() == "flt").map_err(failed)? {
        Declared::Type(sample_type) => sample_type,
        Declared::SizeOf(SampleType::U32 | SampleType::I32) if holds_floats(&bytes, endian)? => {
            context.note("the .hdr file names no PIXELTYPE, and the values are taken as floats, which they look like");
            SampleType::F32
        }
        Declared::SizeOf(SampleType::U16) if raw::looks_signed(&bytes, endian, size[0])? => {
            context.note("the .hdr file names no PIXELTYPE, and the values are taken as signed, which they look like");
            SampleType::I16
        }
        Declared::SizeOf(sample_type) => {
            if matches!(sample_type, SampleType::U16 | SampleType::U32) {
                context.note(
                    "the .hdr file names no PIXELTYPE, so no value is negative; if some are, add PIXELTYPE SIGNEDINT",
                );
            }
            sample_type
        }
    };
    let mut header = Header::new(&file, size, sample_type)?;
    header.transform = transform(&keywords, header.size[1]).map_err(failed)?;
    header.nodata = keywords.number(esri_ascii::NODATA).map_err(failed)?;
    header.z_unit = keywords.text("zunits").and_then(length_unit);

    let bands = keywords.count(&["nbands"]).map_err(failed)?.unwrap_or(1).clamp(1, 1 << 16);
    let array = array(&keywords, input.extension(), &header, endian, bands).map_err(failed)?;
    if bands > 1 {
        context.note(format!("the file has {bands} bands, and the first is taken as the height"));
    } else if bytes.len() >= array.end(header.size).saturating_add(array.line_stride.max(512)) {
        let ([width, height], bits) = (header.size, 8 * sample_type.bytes());
        let size = bytes.len();
        return Err(input
            .error(format!("its {size} bytes are more than the {width}x{height} samples of {bits} bits in its .hdr")));
    }
    if keywords.text("byteorder").is_none() && sample_type.bytes() > 1 {
        context.note("the .hdr file names no byte order, so the values are taken as little-endian");
    }
    Dataset::from_array(header, array, bytes)
}

/// The sample type, as far as a `.hdr` file declares it.
enum Declared {
    Type(SampleType),
    /// The header states only the bits per sample. The field is the default integer type of that size.
    SizeOf(SampleType),
}

fn declared_sample(keywords: &Keywords, is_flt: bool) -> Result<Declared, String> {
    // A header that has `cellsize` but no `nbits` belongs to a `.flt` file, whatever the file's extension is.
    let is_flt = is_flt || (keywords.text("nbits").is_none() && keywords.text("cellsize").is_some());
    let bits = keywords.count(&["nbits"])?.unwrap_or(if is_flt { 32 } else { 8 });
    let bytes = if bits.is_multiple_of(8) { bits / 8 } else { 0 };
    let kind = keywords.text("pixeltype").or(keywords.text("pixel_type"));
    let sample_type = match kind {
        Some(kind) if kind.starts_with("float") => SampleType::float(bytes),
        Some(kind) if kind.starts_with("signed") => SampleType::integer(bytes, true),
        Some(kind) if kind.starts_with("unsigned") => SampleType::integer(bytes, false),
        Some(_) => None,
        None if is_flt => SampleType::float(bytes),
        // ESRI's default type is unsigned. GTOPO30 and SRTM files state no type, although their voids and depths are
        // negative. The samples are therefore taken as signed if the nodata value is negative.
        None => SampleType::integer(bytes, keywords.number(esri_ascii::NODATA)?.is_some_and(|it| it < 0.0) && bits > 8),
    };
    sample_type.map(if kind.is_some() || is_flt { Declared::Type } else { Declared::SizeOf }).ok_or_else(|| {
        format!("samples of {bits} bits and of type `{}` are not read", excerpt(kind.unwrap_or("integer")))
    })
}

fn transform(keywords: &Keywords, rows: u32) -> Result<Option<GeoTransform>, String> {
    if let Some(transform) = esri_ascii::transform(keywords, rows)? {
        return Ok(Some(transform));
    }
    let number = |keywords_in_order: &[&str]| keywords.number(keywords_in_order);
    let (x, y) = (number(&["ulxmap"])?, number(&["ulymap"])?);
    match (number(&["xdim", "cellsize"])?, number(&["ydim", "cellsize"])?) {
        (Some(dx), Some(dy)) => {
            let first = [x.unwrap_or(0.0), y.unwrap_or(f64::from(rows - 1) * dy)];
            Ok(Some(GeoTransform::axis_aligned(first, [dx, -dy.abs()])))
        }
        (None, None) if x.or(y).is_none() => Ok(None),
        _ => Err("the header is truncated or damaged: it lacks `xdim` or `ydim`".into()),
    }
}

/// Returns whether the middle of the file looks like float heights. Integer heights that are misread as floats come out
/// subnormal or NaN.
fn holds_floats(bytes: &Bytes, endian: Endian) -> Result<bool> {
    let middle = bytes.middle(1 << 18)?;
    let mut values = vec![0.0; middle.len() / 4];
    SampleType::F32.convert(endian, &middle, 4, 0.0, &mut values);
    let plausible = values.iter().filter(|value| (1e-6..1e6).contains(&value.abs())).count();
    Ok(plausible > values.iter().filter(|value| value.is_subnormal()).count())
}

fn endian(keywords: &Keywords) -> Result<Endian, String> {
    match keywords.text("byteorder") {
        None | Some("i" | "intel" | "lsbfirst" | "lsb" | "l" | "little") => Ok(Endian::Little),
        Some("m" | "motorola" | "msbfirst" | "msb" | "big") => Ok(Endian::Big),
        Some(other) => Err(format!("`{}` is not a byte order", excerpt(other))),
    }
}

/// Returns the layout of the first band in the file, or an error message.
fn array(
    keywords: &Keywords,
    extension: &str,
    header: &Header,
    endian: Endian,
    bands: u64,
) -> Result<ArrayLayout, String> {
    let mut array = ArrayLayout::packed(header.sample_type, endian, header.size[0]);
    let packed_row = array.line_stride;
    let band_row = keywords.count(&["bandrowbytes"])?.unwrap_or(0).max(packed_row);
    let total_row = keywords.count(&["totalrowbytes"])?.unwrap_or(0);
    array.start = keywords.count(&["skipbytes"])?.unwrap_or(0);
    array.line_stride = match keywords.text("layout").unwrap_or(extension) {
        "bsq" => band_row,
        "bip" => {
            array.sample_stride *= bands as usize;
            total_row.max(packed_row * bands)
        }
        _ => total_row.max(band_row.saturating_mul(bands)),
    };
    Ok(array)
}
