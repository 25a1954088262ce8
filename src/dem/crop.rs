//! Crops tiles, or a whole grid, to the bounding box that the user has given.

use std::sync::Arc;

use super::crop_box::CropBox;
use super::georeference::Bounds;
use super::raster::CroppedRaster;
use super::tile::Tile;
use super::{Dem, Georeference, Layout, OpenOptions};
use crate::{Error, Result};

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
    if parts.is_empty() { Err(crop.missed()) } else { Ok(parts) }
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
        let window = windows.pop().ok_or_else(|| crop.missed())?;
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
