//! Reads the Virtual Terrain Project's Binary Terrain format (`.bt`), versions 1.1 to 1.3.
//!
//! A file has a little-endian header of 256 bytes, followed by an uncompressed array of samples. The array is stored
//! column by column from the west, and each column runs from south to north.
//!
//! Like the other readers, this one only describes the file as it is. It fills in a [`Header`] and says where the
//! samples lie. The code in `src/dem` reads them on demand, turns the grid north up and marks its holes.

use super::{Probe, sidecars};
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, FOOT, US_SURVEY_FOOT, Unit};
use crate::dem::dataset::{Dataset, Header};
use crate::dem::files::Input;
use crate::dem::georeference::GeoTransform;

const HEADER_BYTES: usize = 256;

pub(super) fn matches(probe: &Probe) -> bool {
    probe.head.starts_with(b"binterr1.")
}

/// Parses the header, and returns a dataset that reads the samples on demand.
pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes()?;
    let head = bytes.slice(0, HEADER_BYTES, "the header")?;
    let short = |offset| i16::from_le_bytes(field(&head, offset));
    let version = head[9];
    if !(b'1'..=b'3').contains(&version) {
        return Err(input.error("only versions 1.1 to 1.3 of the BT format are read"));
    }
    let sample_type = match (short(18), short(20)) {
        (2, 0) => SampleType::I16,
        (4, 0) => SampleType::I32,
        (4, 1) => SampleType::F32,
        (size, _) => return Err(input.error(format!("damaged: its samples are of {size} bytes and of no known type"))),
    };
    let size = [10, 14].map(|at| u32::from_le_bytes(field(&head, at)).into());
    let mut header = Header::new(input, size, sample_type)?;
    // Version 1.3 added a vertical scale, in metres per stored unit. A scale of 0 means 1.
    let scale = f32::from_le_bytes(field(&head, 62));
    header.z_scale = (version == b'3' && ![0.0, 1.0].contains(&scale)).then_some(scale.into());
    (header.nodata, header.z_unit) = (Some(-32768.0), Some(1.0));

    // The extents are the outer edges of the cells. That is the convention of GDAL, which writes most of these files.
    let [west, east, south, north] = [28, 36, 44, 52].map(|at| f64::from_le_bytes(field(&head, at)));
    let step = [(east - west) / f64::from(header.size[0]), (north - south) / f64::from(header.size[1])];
    header.transform = Some(GeoTransform::axis_aligned([west, south], step).corner_to_center());

    // From version 1.2 on, a flag can say that a `.prj` sidecar replaces the header's unit, UTM zone and datum.
    let has_prj = version > b'1' && short(60) == 1;
    let external = if has_prj { sidecars::prj(input, sidecars::UnknownCrs::Note, context)? } else { None };
    if header.z_scale.is_none() {
        header.z_unit = external.as_ref().and_then(|crs| crs.vertical.unit).or(header.z_unit);
    }
    header.crs = external.or_else(|| crs(short(22), short(24), short(26)));

    let columns = ArrayLayout::packed(sample_type, Endian::Little, header.size[1]);
    let array = ArrayLayout { start: HEADER_BYTES as u64, is_transposed: true, ..columns };
    Dataset::from_array(header, array, bytes)
}

/// Returns the coordinate reference system (CRS) that the header's codes describe, or `None` if the unit is unknown.
fn crs(units: i16, zone: i16, datum: i16) -> Option<Crs> {
    // A datum's EPSG code is that of its geographic CRS plus 2000. Older files use the USGS's datum numbers instead,
    // where 13 is NAD27 and 14 is NAD83.
    let geographic = match datum {
        6001..7000 => datum as u32 - 2000,
        13 => 4267,
        14 => 4269,
        _ => 4326,
    };
    let unit = Unit::Meters(match units {
        0 => return Some(Crs::geographic(geographic)),
        1 => 1.0,
        2 => FOOT,
        3 => US_SURVEY_FOOT,
        _ => return None,
    });
    Some(if zone == 0 { Crs::new("unnamed", None, unit) } else { Crs::utm(zone.into(), geographic).in_unit(unit) })
}
