//! Reads SRTM `.hgt` tiles. A tile covers one degree square, and holds heights in metres as big-endian 16-bit integers.
//! There is no header, so the position comes from the file's name and the grid's size from the file's length.

use super::Probe;
use crate::Result;
use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::crs::Crs;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::Input;
use crate::dem::georeference::GeoTransform;
use crate::naming::OptionName::CellSize;

/// The known tile sizes, as columns and rows. The first three are SRTM's: 3 arc-seconds, 1 arc-second, and the 2 by 1
/// arc-seconds that are used beyond 50 degrees of latitude. The rest are finer and coarser sizes from other sources.
const TILE_SIZES: &[[u64; 2]] =
    &[[1201, 1201], [3601, 3601], [1801, 3601], [121, 121], [601, 601], [1801, 1801], [7201, 7201], [10801, 10801]];

pub(super) fn matches(probe: &Probe) -> bool {
    probe.input.extension() == "hgt"
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let size_of = |bytes: u64| TILE_SIZES.iter().copied().find(|[width, height]| 2 * width * height == bytes);
    let size = match size_of(input.stated_size()?) {
        Some(size) => size,
        None => {
            let bytes = input.bytes()?.len();
            size_of(bytes).ok_or_else(|| {
                input.error(format!(
                    "truncated, or not an SRTM tile: it ends at byte {bytes}, where 1201x1201 samples take 2884802 \
                     and 3601x3601 take 25934402"
                ))
            })?
        }
    };
    let mut header = Header::new(input, size, SampleType::I16)?;
    (header.nodata, header.z_unit) = (Some(-32768.0), Some(1.0));
    if let Some([west, south]) = south_west(&input.name) {
        let [dx, dy] = size.map(|samples| 1.0 / (samples - 1) as f64);
        header.transform = Some(GeoTransform::axis_aligned([west, south + 1.0], [dx, -dy]));
        header.crs = Some(Crs::wgs84());
    } else if context.options.cell_size.is_none() {
        return Err(input.error(format!(
            "an .hgt file is placed by its name, such as N36W113.hgt, and this has none; rename it or give {CellSize}"
        )));
    }
    // A compressed file is not unpacked until its values are loaded.
    let (input, size) = (input.clone(), header.size);
    Ok(Dataset::new(header, move |_, base| {
        let (array, bytes) = (ArrayLayout::packed(SampleType::I16, Endian::Big, size[0]), input.bytes()?);
        array.check(&bytes, size)?;
        Ok(Values::Windowed(array.raster(bytes, base)))
    }))
}

/// Parses the longitude and latitude of a tile's south-west corner from a lower-case file name such as
/// `n36w113.srtmgl1.hgt`.
fn south_west(name: &str) -> Option<[f64; 2]> {
    let degrees = |text: &[u8], [positive, negative]: [u8; 2], limit: f64| {
        let sign = if text[0] == positive { 1.0 } else { (text[0] == negative).then_some(-1.0)? };
        let digits = text[1..].iter().map(|digit| char::from(*digit).to_digit(10));
        let value = sign * f64::from(digits.into_iter().try_fold(0, |sum, digit| Some(10 * sum + digit?))?);
        (-limit..limit).contains(&value).then_some(value)
    };
    name.as_bytes()
        .windows(7)
        .find_map(|at| Some([degrees(&at[3..], *b"ew", 180.5)?, degrees(&at[..3], *b"ns", 90.0)?]))
}
