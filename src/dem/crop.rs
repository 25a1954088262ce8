//! Crops tiles, or a whole grid, to the bounding box that the user has given.

use std::sync::Arc;

use super::georeference::Bounds;
use super::raster::CroppedRaster;
use super::tile::Tile;
use super::{Dem, Georeference, Layout};
use crate::naming::OptionName::Crop;
use crate::{Error, Result};

/// Converts the user's crop box to [`Bounds`]. In degrees, a box whose east is less than its west crosses the
/// antimeridian. In other units, such a box is an error.
pub(super) fn bounds([west, south, east, north]: [f64; 4], is_geographic: bool) -> Result<Bounds> {
    let east = if is_geographic && east < west { east + 360.0 } else { east };
    if west > east {
        return Err(Error::Invalid(format!("the west of {Crop}, {west}, is east of its east, {east}")));
    }
    Ok(Bounds { low: [west, south].into(), high: [east, north].into() })
}

/// Returns the parts of the tiles that are inside `crop` or within `margin` cells of it, and fails if there are none. A
/// tile of the whole globe yields two parts if the box crosses its east or west edge.
pub(super) fn tiles(tiles: &[Tile], crop: Bounds, margin: f64) -> Result<Vec<Tile>> {
    let mut parts = Vec::new();
    for tile in tiles {
        for georeference in tile.georeference.iter().flat_map(|it| it.revolutions(tile.is_geographic())) {
            if let Some(window) = georeference.window_inside(crop, margin, tile.size()) {
                let mut moved = tile.clone();
                moved.georeference = Some(georeference);
                parts.push(moved.cropped(window));
            }
        }
    }
    if parts.is_empty() { Err(outside(extent(tiles).unwrap_or(crop))) } else { Ok(parts) }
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

/// Returns the error for a crop box that contains no sample of a source with these bounds.
fn outside(Bounds { low, high }: Bounds) -> Error {
    let [west, south, east, north] = [low.x, low.y, high.x, high.y].map(|edge| (edge * 1e6).round() / 1e6 + 0.0);
    Error::Invalid(format!(
        "no sample lies inside {Crop}, which is in the source's own coordinates; \
         the source spans {west},{south},{east},{north}"
    ))
}

impl Dem {
    /// Returns the part of the grid inside the box `[west, south, east, north]`. See [`super::OpenOptions::crop`].
    pub(crate) fn cropped(&self, crop: [f64; 4]) -> Result<Self> {
        let Layout { width, height, cell_size, georeference, .. } = &self.layout;
        let (size, is_geographic) = ([*width, *height], georeference.as_ref().is_some_and(Georeference::is_geographic));
        let (crop, frame) = (bounds(crop, is_geographic)?, Georeference::local(*height, *cell_size));
        let frame = georeference.as_ref().unwrap_or(&frame);
        let mut windows: Vec<_> =
            frame.revolutions(is_geographic).filter_map(|frame| frame.window_inside(crop, 0.0, size)).collect();
        // A box that crosses the edge of a grid of the globe yields two windows, which is an error. However, such a
        // grid may repeat its first column at its other edge. So keep the largest window, and ignore a second window
        // that is only one column wide.
        windows.sort_by_key(|window| window.len());
        let window = windows.pop().ok_or_else(|| outside(frame.bounds(size)))?;
        if window.len() < *width as usize * *height as usize && windows.iter().any(|other| other.width > 1) {
            let message = format!("{Crop} crosses the edge of this grid of the globe; crop its source instead");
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
