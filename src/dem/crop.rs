//! Crops tiles, or a whole grid, to the bounding box that the user has given.

use std::sync::Arc;

use super::georeference::Bounds;
use super::lon_lat_box::Footprint;
use super::raster::CroppedRaster;
use super::tile::Tile;
use super::{Dem, Georeference, Layout, OpenOptions};
use crate::naming::OptionName::{self, Crop, CropLonLat};
use crate::{Error, Result};

/// The user's crop box, converted to the coordinates of a source.
pub(super) struct CropBox {
    pub bounds: Bounds,
    /// The distance along x that 360° of longitude cover, if the box also applies that far to the east and west.
    revolution: Option<f64>,
    /// The option that the box came from.
    option: OptionName,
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

    /// Returns a georeference and, if x repeats, copies of it that are moved once round the globe to the west and east.
    fn revolutions(&self, georeference: &Georeference) -> impl Iterator<Item = Georeference> {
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

/// Returns the parts of the tiles that are inside `crop` or within `margin` cells of it, and fails if there are none. A
/// tile of the whole globe yields two parts if the box crosses its east or west edge.
pub(super) fn tiles(tiles: &[Tile], crop: &CropBox, margin: f64) -> Result<Vec<Tile>> {
    let mut parts = Vec::new();
    for tile in tiles {
        for georeference in tile.georeference.iter().flat_map(|it| crop.revolutions(it)) {
            if let Some(window) = georeference.window_inside(crop.bounds, margin, tile.size()) {
                let mut moved = tile.clone();
                moved.georeference = Some(georeference);
                parts.push(moved.cropped(window));
            }
        }
    }
    if parts.is_empty() { Err(outside(crop.option, crop.source_span)) } else { Ok(parts) }
}

/// Returns the bounding box of the outer edges of all the tiles that have coordinates.
pub(super) fn extent(tiles: &[Tile]) -> Option<Bounds> {
    let bounds = |tile: &Tile| tile.header.source_bounds.or(Some(tile.georeference.as_ref()?.bounds(tile.size())));
    tiles.iter().filter_map(bounds).reduce(Bounds::union)
}

/// Returns the value of [`Layout::part_of_source`] for a grid that was cropped from tiles with the given [`extent`].
pub(super) fn part_of_source(layout: &Layout, source_extent: Option<Bounds>) -> Option<[[f64; 2]; 2]> {
    Some(layout.georeference.as_ref()?.bounds(layout.size()).uv_in(source_extent?))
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

impl Dem {
    /// Returns the part of the grid inside the crop box of the options, or the whole grid if they have none.
    pub(crate) fn cropped(self, options: &OpenOptions) -> Result<Self> {
        let Layout { width, height, cell_size, georeference, .. } = &self.layout;
        let (size, local) = ([*width, *height], Georeference::local(*height, *cell_size));
        let frame = georeference.as_ref().unwrap_or(&local);
        let crop = CropBox::new(options, frame.definition.as_deref(), frame.is_geographic(), frame.bounds(size))?;
        let Some(crop) = crop else { return Ok(self) };
        let mut windows: Vec<_> =
            crop.revolutions(frame).filter_map(|frame| frame.window_inside(crop.bounds, 0.0, size)).collect();
        // A box that crosses the edge of a grid of the globe yields two windows, which is an error. However, such a
        // grid may repeat its first column at its other edge. So keep the largest window, and ignore a second window
        // that is only one column wide.
        windows.sort_by_key(|window| window.len());
        let window = windows.pop().ok_or_else(|| outside(crop.option, crop.source_span))?;
        if window.len() < *width as usize * *height as usize && windows.iter().any(|other| other.width > 1) {
            let message =
                format!("{} crosses the edge of this grid of the globe; crop its source instead", crop.option);
            return Err(Error::Invalid(message));
        }
        let layout = Layout {
            width: window.width,
            height: window.height,
            georeference: georeference.as_ref().map(|georeference| georeference.of_window(window)),
            part_of_source: Some(
                frame.of_window(window).bounds([window.width, window.height]).uv_in(frame.bounds(size)),
            ),
            ..self.layout.clone()
        };
        let raster = Arc::new(CroppedRaster { whole: self.raster.clone(), area: window });
        Ok(Self { layout, raster, notes: self.notes.clone() })
    }
}
