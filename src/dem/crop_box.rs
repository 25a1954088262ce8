//! Converts the user's crop box, of either kind, to the coordinates of a source.

use super::georeference::Bounds;
use super::lon_lat_box::Footprint;
use super::{Georeference, OpenOptions};
use crate::naming::OptionName::{self, Crop, CropLonLat};
use crate::{Error, Result};

/// The user's crop box, converted to the coordinates of a source.
pub(super) struct CropBox {
    pub bounds: Bounds,
    /// The distance along x that 360° of longitude cover, if the box also applies that far to the east and west.
    revolution: Option<f64>,
    /// The option that the box came from.
    pub option: OptionName,
    /// The extent of the source, in the coordinates of that option.
    source_span: Bounds,
}

impl CropBox {
    /// Returns the box of the options, if they have one, for a source that covers `extent`. `definition` is the PROJ
    /// string of the source's CRS, and `is_geographic` says whether its coordinates are angles.
    pub fn new(
        options: &OpenOptions,
        definition: Option<&str>,
        is_geographic: bool,
        extent: Bounds,
    ) -> Result<Option<Self>> {
        if let Some(crop) = options.crop {
            let (bounds, revolution) = (bounds(crop, is_geographic)?, is_geographic.then_some(360.0));
            return Ok(Some(Self { bounds, revolution, option: Crop, source_span: extent }));
        }
        let Some(crop) = options.crop_lon_lat else { return Ok(None) };
        let footprint = definition.and_then(|definition| Footprint::new(definition, extent)).ok_or_else(|| {
            Error::Invalid(format!(
                "{CropLonLat} needs the source's place on Earth, but the source has no coordinate system that can be \
                 converted to WGS 84; {Crop} takes a box in the source's own coordinates"
            ))
        })?;
        let bounds = footprint.project(bounds(crop, true)?).ok_or_else(|| outside(CropLonLat, footprint.span))?;
        Ok(Some(Self { bounds, revolution: footprint.revolution, option: CropLonLat, source_span: footprint.span }))
    }

    /// Returns the error for a box that contains no sample of the source.
    pub fn missed(&self) -> Error {
        outside(self.option, self.source_span)
    }

    /// Returns a georeference and, if x repeats, copies of it that are moved once round the globe to the west and east.
    pub fn revolutions(&self, georeference: &Georeference) -> impl Iterator<Item = Georeference> {
        let shifts = self.revolution.into_iter().flat_map(|revolution| [-revolution, revolution]);
        [0.0].into_iter().chain(shifts).map(|shift| georeference.moved_east(shift))
    }
}

/// Converts the user's crop box to [`Bounds`]. In degrees, a box whose east is less than its west crosses the
/// antimeridian. In other units, such a box is an error.
fn bounds([west, south, east, north]: [f64; 4], is_geographic: bool) -> Result<Bounds> {
    let east = if is_geographic && east < west { east + 360.0 } else { east };
    if west > east {
        return Err(Error::Invalid(format!("the west of {Crop}, {west}, is east of its east, {east}")));
    }
    Ok(Bounds { low: [west, south].into(), high: [east, north].into() })
}

/// Returns the error for a crop box that contains no sample of a source with these bounds. `option` is the option
/// that gave the box, and the bounds are in its coordinates.
fn outside(option: OptionName, Bounds { low, high }: Bounds) -> Error {
    let [west, south, east, north] = [low.x, low.y, high.x, high.y].map(|edge| (edge * 1e6).round() / 1e6 + 0.0);
    let coordinates = if option == Crop { "the source's own coordinates" } else { "degrees of WGS 84" };
    Error::Invalid(format!(
        "no sample lies inside {option}, which is in {coordinates}; the source spans {west},{south},{east},{north}"
    ))
}
