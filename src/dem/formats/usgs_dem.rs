//! Reads USGS `.dem` files and Canada's CDED, which are text with fixed-width fields.
//!
//! The header is called record A. It is followed by a record B, or profile, for each column of the grid. Profiles run
//! from south to north, and differ in length because a map quadrangle is not aligned with the UTM grid.

use super::Probe;
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, FOOT, US_SURVEY_FOOT, Unit};
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::{Bytes, Input, text};
use crate::dem::georeference::GeoTransform;
use crate::dem::memory;

const BLOCK_BYTES: usize = 1024;
/// The length of record A in the oldest version of the format.
const OLD_HEADER_BYTES: usize = 864;
const VOID: i32 = -32767;

/// The header of a USGS DEM. Its fields are addressed by their byte offset and width.
struct RecordA<'a>(&'a [u8]);

impl RecordA<'_> {
    fn number(&self, offset: usize, width: usize) -> Option<f64> {
        text::number(str::from_utf8(self.0.get(offset..offset + width)?).ok()?).filter(|number| number.is_finite())
    }

    fn code(&self, offset: usize, width: usize) -> Option<i32> {
        self.number(offset, width).filter(|number| number.fract() == 0.0).map(|number| number as i32)
    }

    /// Returns the CRS, in the unit of the stored coordinates, which may be arc-seconds.
    fn crs(&self) -> Option<Crs> {
        let geographic = match self.code(890, 2) {
            Some(2) => 4322,
            Some(3) => 4326,
            Some(4) => 4269,
            _ => 4267,
        };
        let unit = match self.code(528, 6)? {
            0 => return Some(Crs::geographic(geographic).in_unit(Unit::Degrees(1f64.to_degrees()))),
            1 => Unit::Meters(US_SURVEY_FOOT),
            2 => Unit::Meters(1.0),
            3 => return Some(Crs::geographic(geographic).in_unit(Unit::Degrees(1.0 / 3600.0))),
            _ => return None,
        };
        Some(match (self.code(156, 6)?, self.code(162, 6).unwrap_or(0)) {
            (1, zone) => Crs::utm(zone, geographic).in_unit(unit),
            (2, zone) => Crs::new(&format!("State Plane zone {zone}"), None, unit),
            _ => Crs::new("unnamed", None, unit),
        })
    }
}

pub(super) fn matches(probe: &Probe) -> bool {
    let record_a = RecordA(probe.head);
    let is_code =
        |offset: usize, highest: i32| record_a.code(offset, 6).is_some_and(|code| (0..=highest).contains(&code));
    is_code(156, 20)
        && is_code(528, 3)
        && is_code(534, 2)
        && record_a.number(546, 24).is_some()
        && record_a.number(816, 12).is_some()
}

/// Record B: one column of samples, from south to north.
struct Profile {
    /// The x and y coordinates of the profile's southernmost sample.
    start: [f64; 2],
    /// The elevation of the profile's local datum, which is added to its scaled heights.
    datum: f64,
    heights: Vec<i32>,
}

pub(super) fn open(input: &Input, _: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes()?;
    let content = bytes.to_vec()?;
    let record_a = RecordA(&content);
    let number = |offset: usize, width: usize| {
        let cause = || format!("the header is truncated or damaged: it has no number at byte {offset}");
        record_a.number(offset, width).ok_or_else(|| input.error(cause()))
    };
    let [dx, dy, dz] = [number(816, 12)?, number(828, 12)?, number(840, 12)?];
    if dx <= 0.0 || dy <= 0.0 || dz <= 0.0 {
        return Err(input.error(format!("damaged: its resolution is {dx} x {dy} x {dz}")));
    }
    // Some writers put the column count slightly to the left of its field, so it is found by splitting at spaces.
    let counts = String::from_utf8_lossy(content.get(852..OLD_HEADER_BYTES).unwrap_or(&[]));
    let columns = counts.split_whitespace().nth(1).and_then(|word| word.parse().ok());
    let columns: u64 =
        columns.ok_or_else(|| input.error("the header is truncated or damaged: it has no count of profiles"))?;
    let profiles = profiles(&bytes, &content, columns)?;

    // The grid's rows span the quadrangle's corners, and are aligned with the samples of the first profile.
    let Some(&Profile { start: [west, anchor], datum, .. }) = profiles.first() else {
        return Err(input.error("it has no profiles"));
    };
    let row_at = |y: f64| ((y - anchor) / dy).round();
    let corners = [number(570, 24)?, number(618, 24)?, number(666, 24)?, number(714, 24)?];
    let (low, high) = (corners.into_iter().fold(f64::MAX, f64::min), corners.into_iter().fold(f64::MIN, f64::max));
    let is_geographic = record_a.code(156, 6) == Some(0);
    let (low, high) = if is_geographic { (low, high) } else { ((low / dy).floor() * dy, (high / dy).ceil() * dy) };
    let span = (row_at(low), row_at(low) + ((high - low) / dy).round());
    let (south, north) = profiles.iter().fold(span, |(south, north), profile| {
        let first = row_at(profile.start[1]);
        (south.min(first), north.max(first + profile.heights.len() as f64 - 1.0))
    });
    let mut header = Header::new(input, [columns, (north - south + 1.0) as u64], SampleType::F32)?;
    if header.samples() > (content.len() as u64).max(1 << 22) {
        return Err(input.error(format!("damaged: its profiles are far too short for its {} rows", header.size[1])));
    }
    header.transform = Some(GeoTransform::axis_aligned([west, anchor + south * dy], [dx, dy]));
    header.crs = record_a.crs();
    (header.z_scale, header.z_offset, header.nodata) = (Some(dz), Some(datum), Some(VOID.into()));
    header.z_unit = Some(if record_a.code(534, 6) == Some(1) { FOOT } else { 1.0 });

    memory::require_grid(&input.path, header.size, size_of::<f32>() as u64)?;
    let [width, height] = header.size.map(|side| side as usize);
    Ok(Dataset::new(header, move |_, _| {
        let mut values = vec![f32::NAN; width * height];
        for (x, profile) in profiles.iter().enumerate() {
            let (first_row, datum_offset) =
                (((profile.start[1] - anchor) / dy).round() - south, (profile.datum - datum) / dz);
            let column = values.iter_mut().skip(first_row as usize * width + x).step_by(width);
            for (value, height) in column.zip(&profile.heights).filter(|(_, height)| **height != VOID) {
                *value = (f64::from(*height) + datum_offset) as f32;
            }
        }
        Ok(Values::InMemory(values))
    }))
}

/// Parses the `count` profiles of a file. `content` holds the whole file, and `bytes` is only used for errors.
fn profiles(bytes: &Bytes, content: &[u8], count: u64) -> Result<Vec<Profile>> {
    // Record A is normally padded to a whole block. It ends earlier if the file was converted to lines, or is of the
    // old kind that has no padding.
    let line_end = content.iter().take(BLOCK_BYTES + 1).skip(OLD_HEADER_BYTES).position(|byte| b"\r\n".contains(byte));
    let starts = [line_end.map_or(BLOCK_BYTES, |at| OLD_HEADER_BYTES + at), OLD_HEADER_BYTES];
    let is_first_profile = |at: &usize| {
        let mut scanner = Scanner { content, at: *at };
        let (row, column) = (scanner.integer(), scanner.integer());
        matches!((row, column), (Some(0 | 1), Some(0 | 1))) && scanner.profile_after_id().is_some()
    };
    let mut scanner = Scanner { content, at: starts.into_iter().find(is_first_profile).unwrap_or(starts[0]) };
    let is_in_blocks = scanner.at == BLOCK_BYTES && line_end.is_none();
    let read = |index: u64| {
        let (start, mut profile) = (scanner.at, scanner.profile());
        // The padding at the end of a block may hold garbage, so try again from the start of the next block.
        if profile.is_none() && is_in_blocks && scanner.at < content.len() {
            scanner.at = start.next_multiple_of(BLOCK_BYTES);
            profile = scanner.profile();
        }
        profile.ok_or_else(|| {
            let (fault, at) =
                if scanner.at >= content.len() { ("truncated", content.len()) } else { ("damaged", scanner.at) };
            bytes.error(format!("{fault} at byte {at}, in profile {} of {count}", index + 1))
        })
    };
    (0..count).map(read).collect()
}

/// Reads Fortran's fixed-width numbers, which have no space between them when they fill their fields: `-32767-32767`.
struct Scanner<'a> {
    content: &'a [u8],
    at: usize,
}

impl Scanner<'_> {
    fn take_while(&mut self, is_wanted: impl Fn(u8) -> bool) -> usize {
        let count = self.content.iter().skip(self.at).take_while(|byte| is_wanted(**byte)).count();
        self.at += count;
        count
    }

    /// Skips spaces and a sign, and returns the offset at which the number starts.
    fn start_number(&mut self) -> usize {
        self.take_while(|byte| byte <= b' ');
        let start = self.at;
        self.at += usize::from(matches!(self.content.get(start), Some(b'-' | b'+')));
        start
    }

    fn integer(&mut self) -> Option<i32> {
        const WIDTH: usize = 6;
        let before = self.at;
        let start = self.start_number();
        self.take_while(|byte| byte.is_ascii_digit());
        // A number of six characters fills its field and touches the number before it, so one run of digits may hold
        // several numbers. Take only the first of them.
        if self.at - start > WIDTH {
            self.at = start + (self.at - start - 1) % WIDTH + 1;
        }
        // If the file ends inside a number's field, some of the digits are lost.
        if self.at == self.content.len() && self.at - before < WIDTH {
            return None;
        }
        str::from_utf8(self.content.get(start..self.at)?).ok()?.parse().ok()
    }

    fn real(&mut self) -> Option<f64> {
        let start = self.start_number();
        self.take_while(|byte| byte.is_ascii_digit() || byte == b'.');
        if matches!(self.content.get(self.at), Some(b'D' | b'd' | b'E' | b'e')) {
            self.at += 1;
            self.start_number();
            self.take_while(|byte| byte.is_ascii_digit());
        }
        text::number(str::from_utf8(self.content.get(start..self.at)?).ok()?).filter(|number| number.is_finite())
    }

    fn profile(&mut self) -> Option<Profile> {
        let (_row, _column) = (self.integer()?, self.integer()?);
        self.profile_after_id()
    }

    fn profile_after_id(&mut self) -> Option<Profile> {
        let (rows, columns) = (self.integer()?, self.integer()?);
        if rows < 0 || columns != 1 {
            return None;
        }
        let (start, datum) = ([self.real()?, self.real()?], self.real()?);
        let (_lowest, _highest) = (self.real()?, self.real()?);
        Some(Profile { start, datum, heights: (0..rows).map(|_| self.integer()).collect::<Option<_>>()? })
    }
}
