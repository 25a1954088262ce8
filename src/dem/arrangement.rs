//! Determines which tiles share one grid of samples, and where each tile lies on that grid.

use super::crs::{METERS_PER_DEGREE, Unit};
use super::grid_map::{GridMap, revolution};
use super::tile::Tile;
use super::{Georeference, MAX_SIDE, Window};
use crate::naming::OptionName::Resample;
use crate::{Error, Result};

/// The maximum distance, in cells, by which a tile's samples may miss the common grid. Some tolerance is needed because
/// headers round their coordinates.
const MAX_MISALIGNMENT: f64 = 0.05;
/// The number of groups of tiles, besides the first group, whose grids [`by_grid`] compares a tile with. The newest
/// groups are the ones compared. The limit keeps the work from growing with the square of the number of groups.
const COMPARED_GRIDS: usize = 32;

fn mismatch(a: &Tile, b: &Tile, cause: impl std::fmt::Display) -> Error {
    a.input.error(format!("it does not fit together with {}: {cause}", b.input.path.display()))
}

/// Returns the *anchor*, which is the tile whose CRS and grid the other tiles are placed on. The anchor is the first
/// tile that has a CRS, or the first tile if none has.
pub(super) fn anchor(tiles: &[Tile]) -> &Tile {
    tiles.iter().find(|tile| tile.header.crs.is_some()).unwrap_or(&tiles[0])
}

/// Returns whether both tiles have a CRS, and the two are really different rather than two spellings of one CRS.
pub(super) fn is_in_other_crs(tile: &Tile, anchor: &Tile) -> bool {
    let (Some(own), Some(other)) = (&tile.georeference, &anchor.georeference) else { return false };
    own.crs.is_some() && other.crs.is_some() && !own.has_same_crs(other)
}

/// Fails if the coordinates of `tile` cannot be converted to those of `anchor`, so that even resampling cannot join the
/// two.
pub(super) fn require_convertible(tile: &Tile, anchor: &Tile) -> Result<()> {
    let (Some(own), Some(other)) = (&tile.georeference, &anchor.georeference) else {
        return Err(mismatch(tile, anchor, "one has no coordinates"));
    };
    if has_other_unit(tile, anchor) {
        Err(mismatch(tile, anchor, "their coordinates are in different units"))
    } else if GridMap::new(own, other, anchor.size()).is_none() {
        Err(mismatch(tile, anchor, format!("{}, and can't be converted", crs_difference(own, other))))
    } else {
        Ok(())
    }
}

fn has_other_unit(tile: &Tile, anchor: &Tile) -> bool {
    matches!((tile.header.xy_unit, anchor.header.xy_unit), (Some(own), Some(other)) if own != other)
}

fn crs_difference(own: &Georeference, other: &Georeference) -> String {
    let [own, other] = [own, other].map(|it| it.crs.as_deref().unwrap_or_default());
    format!("their coordinate systems differ, {own} and {other}")
}

/// Sorts tiles by the area of their cells on the ground, smallest first.
pub(super) fn sort_finest_first(tiles: &mut [Tile]) {
    let usual = anchor(tiles).header.crs.as_ref().map(|crs| crs.unit);
    // Cells in degrees shrink towards the poles. One latitude is used for all tiles, so that tiles with the same step
    // in degrees compare equal.
    let in_degrees = tiles.iter().find(|tile| tile.is_geographic()).and_then(|tile| tile.georeference.as_ref());
    let shrinking = in_degrees.map_or(1.0, |it| it.north_west[1].to_radians().cos().max(0.01));
    let cell_area = |tile: &Tile| {
        let unit_area = match tile.header.crs.as_ref().map(|crs| crs.unit).or(usual) {
            Some(Unit::Degrees(_)) => METERS_PER_DEGREE.powi(2) * shrinking,
            Some(Unit::Meters(meters)) => meters.powi(2),
            None => 1.0,
        };
        tile.georeference.as_ref().map_or(0.0, |it| (it.step[0] * it.step[1] * unit_area) as f32)
    };
    tiles.sort_by(|a, b| cell_area(a).total_cmp(&cell_area(b)));
}

/// Groups the tiles that share a grid, keeping their order.
pub(super) fn by_grid(tiles: Vec<Tile>) -> Vec<Vec<Tile>> {
    // Each entry is a group of tiles and the index of its anchor within the group.
    let mut groups: Vec<(Vec<Tile>, usize)> = Vec::new();
    for tile in tiles {
        let mut compared = (0..groups.len().min(1)).chain((1..groups.len()).rev().take(COMPARED_GRIDS));
        let fits = |(group, anchor): &(Vec<Tile>, usize)| corner(&group[*anchor], &tile).is_ok();
        let Some(index) = compared.find(|index| fits(&groups[*index])) else {
            groups.push((vec![tile], 0));
            continue;
        };
        let (group, anchor) = &mut groups[index];
        if group[*anchor].header.crs.is_none() && tile.header.crs.is_some() {
            *anchor = group.len();
        }
        group.push(tile);
    }
    groups.into_iter().map(|(group, _)| group).collect()
}

/// Fails if there are several tiles and any of them has no coordinates.
pub(super) fn require_coordinates(tiles: &[Tile]) -> Result<()> {
    if tiles.len() > 1
        && let Some(index) = tiles.iter().position(|tile| tile.georeference.is_none())
    {
        let cause = "it has no coordinates, as a world file or a name like height_x0_y1.png would give";
        return Err(mismatch(&tiles[index], &tiles[usize::from(index == 0)], cause));
    }
    Ok(())
}

/// The positions of some tiles on their common grid, and the extent of the mosaic that they form.
pub(super) struct Arrangement {
    /// The window of the mosaic that each tile covers.
    pub areas: Vec<Window>,
    /// The numbers of columns and rows of the whole mosaic.
    pub size: [u32; 2],
    pub georeference: Georeference,
}

/// Places all tiles on the grid of their [`anchor`]. Fails if a tile is not on that grid, or if the mosaic is too
/// large.
pub(super) fn arrange(tiles: &[Tile]) -> Result<Arrangement> {
    let anchor = anchor(tiles);
    let corner_of = |tile| {
        corner(anchor, tile).or_else(|cause| {
            require_convertible(tile, anchor)?;
            Err(mismatch(tile, anchor, format!("{cause}; {Resample} interpolates them onto the finest grid")))
        })
    };
    let corners = tiles.iter().map(corner_of).collect::<Result<Vec<_>>>()?;

    let (mut start, mut size) = ([0; 2], [0; 2]);
    for axis in 0..2 {
        let end_of = |index: usize| corners[index][axis] + i64::from(tiles[index].size()[axis]);
        let first = (0..tiles.len()).min_by_key(|index| corners[*index][axis]).unwrap_or(0);
        let last = (0..tiles.len()).max_by_key(|index| end_of(*index)).unwrap_or(0);
        start[axis] = corners[first][axis];
        let side = end_of(last) - start[axis];
        if side > i64::from(MAX_SIDE) {
            let cause = format!("they span {side} samples, and the limit is {MAX_SIDE}");
            return Err(mismatch(&tiles[last], &tiles[first], cause));
        }
        size[axis] = side as u32;
    }
    let area = |(tile, corner): (&Tile, &[i64; 2])| {
        let [width, height] = tile.size();
        Window { x: (corner[0] - start[0]) as u32, y: (corner[1] - start[1]) as u32, width, height }
    };
    let grid = anchor.georeference.clone().unwrap_or_default();
    let georeference = Georeference { north_west: grid.position(start.map(|cells| cells as f64)), ..grid };
    Ok(Arrangement { areas: tiles.iter().zip(&corners).map(area).collect(), size, georeference })
}

/// Moves tiles by multiples of 360° of longitude if that brings them closer together. This joins tiles across the
/// antimeridian, or across Greenwich if their longitudes run from 0 to 360.
///
/// Only the tiles in the CRS of the [`anchor`] are moved, and only if x is proportional to the longitude in that CRS,
/// as it is in degrees and in Web Mercator.
pub(super) fn unwrap_longitudes(tiles: &mut [Tile]) {
    let anchor = anchor(tiles).clone();
    let Some(revolution) = anchor.header.crs.as_ref().and_then(|crs| revolution(crs.definition.as_deref()?)) else {
        return;
    };
    let mut tiles: Vec<_> = tiles.iter_mut().filter(|tile| !is_in_other_crs(tile, &anchor)).collect();
    // From here on, x is measured in revolutions of longitude.
    let span_of = |tile: &Tile| {
        let bounds = tile.georeference.as_ref()?.bounds(tile.size());
        Some([bounds.low.x, bounds.high.x].map(|x| x / revolution))
    };
    let mut spans: Vec<_> = tiles.iter().filter_map(|tile| span_of(tile)).collect();
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    spans.dedup();
    // `cut` is a meridian at which the globe is cut open. `shift` returns the whole revolutions that move a tile's
    // western edge to less than one revolution east of the cut.
    let shift = |west: f64, cut: f64| -(west - cut + 1e-9).floor();
    let width = |cut: f64| spans.iter().map(|[west, east]| east + shift(*west, cut) - cut).fold(0.0, f64::max);
    let present_width = spans.iter().map(|[_, east]| east - spans[0][0]).fold(0.0, f64::max);
    if present_width <= 0.5 {
        return;
    }
    let best = spans.iter().map(|[cut, _]| (width(*cut), *cut)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, cut)) = best.filter(|(width, _)| *width < present_width - 1.0 / 360.0) else { return };
    let cut = if cut >= 0.5 { cut - 1.0 } else { cut };
    for tile in &mut tiles {
        let distance = span_of(tile).map_or(0.0, |[west, _]| shift(west, cut) * revolution);
        tile.georeference = tile.georeference.as_ref().map(|it| it.moved_east(distance));
    }
}

/// Returns the column and row of a tile's north-west sample in the anchor's grid. If the tile is not on that grid, the
/// error explains why.
fn corner(anchor: &Tile, tile: &Tile) -> Result<[i64; 2], String> {
    let (Some(grid), Some(georef)) = (&anchor.georeference, &tile.georeference) else {
        return Err("one has no coordinates".into());
    };
    if is_in_other_crs(tile, anchor) {
        return Err(crs_difference(georef, grid));
    } else if has_other_unit(tile, anchor) {
        return Err("their coordinates are in different units".into());
    }
    let tile_size = tile.size().map(f64::from);
    let (first, last) = (grid.cell_at(georef.north_west), grid.cell_at(georef.position(tile_size)));
    let misalignment = first.map(|cells| (cells - cells.round()).abs());
    let is_stretched = (0..2).any(|axis| (last[axis] - first[axis] - tile_size[axis]).abs() > MAX_MISALIGNMENT);
    if is_stretched && (georef.rotation - grid.rotation).abs() > 1e-9 {
        Err("they are rotated differently".into())
    } else if is_stretched {
        let [[a, b], [c, d]] = [georef.step, grid.step].map(|step| step.map(|side| side as f32));
        Err(format!("their cell sizes differ, {a} x {b} and {c} x {d}"))
    } else if misalignment[0].max(misalignment[1]) > MAX_MISALIGNMENT {
        Err(format!("their samples are misaligned by {:.2} x {:.2} cells", misalignment[0], misalignment[1]))
    } else {
        Ok(first.map(|cells| cells.round().clamp(-1e15, 1e15) as i64))
    }
}
