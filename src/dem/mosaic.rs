//! Joins several tiles of one grid into one raster. Where they overlap, the first that has data wins.

use std::time::Duration;

use web_time::Instant;

use super::binary::{ArrayLayout, Endian, SampleType};
use super::cache::Cache;
use super::context::ReadContext;
use super::files::Bytes;
use super::lattice::Lattice;
use super::raster::overlay;
use super::tile::Tile;
use super::window_index::WindowIndex;
use super::{Georeference, Layout, MAX_SIDE, Raster, Window};
use crate::{Error, Result};

/// How far a tile's samples may be off the common grid, in cells. Headers round their coordinates.
const MAX_MISALIGNMENT: f64 = 0.05;
/// Well below the 256 open files that macOS allows by default.
const MAX_OPEN_TILES: usize = 96;
/// A preview must open every tile, and is given up if that will take longer than this.
const MAX_PREVIEW_TIME: Duration = Duration::from_secs(2);

struct PlacedTile {
    tile: Tile,
    /// Where it lies in the mosaic.
    area: Window,
    /// Its values, if the whole mosaic is small enough to be read into memory.
    preloaded: Option<Box<dyn Raster>>,
}

struct Mosaic {
    parts: Vec<PlacedTile>,
    /// The areas of `parts`.
    index: WindowIndex,
    /// The tiles that were loaded on demand, by their index in `parts`.
    open: Cache<Box<dyn Raster>>,
    context: ReadContext,
}

/// Joins tiles that have coordinates, in the first one's units. The layout's cell size is left to the caller.
pub(super) fn join(tiles: Vec<Tile>, context: &ReadContext) -> Result<(Layout, Box<dyn Raster>)> {
    let Arrangement { areas, size, georeference } = arrange(&tiles)?;
    let in_memory = tiles.iter().map(|tile| tile.samples()).sum::<u64>() <= context.max_in_memory_samples;
    let mut parts: Vec<PlacedTile> =
        tiles.into_iter().zip(areas).map(|(tile, area)| PlacedTile { tile, area, preloaded: None }).collect();
    note_duplicate_areas(&parts, context);

    // The first tile chooses the base that all of them subtract, so it is loaded even if the others are not.
    let (count, silent, mut base) = (parts.len(), context.without_progress(), 0.0);
    for (index, part) in parts.iter_mut().enumerate().take(if in_memory { count } else { 1 }) {
        let dataset = part.tile.reopen(&silent)?;
        part.tile.rebase(base);
        let raster = match index {
            0 => part.tile.load_rebased(&dataset, &silent, in_memory)?,
            _ => part.tile.load(&dataset, &silent, in_memory)?,
        };
        base = if index == 0 { part.tile.base() } else { base };
        part.preloaded = in_memory.then_some(raster);
        context.options.progress.report("Reading", index as u64 + 1, count as u64);
    }
    parts.iter_mut().for_each(|part| part.tile.rebase(base));

    let layout = Layout { width: size[0], height: size[1], georeference: Some(georeference), ..parts[0].tile.layout() };
    let open = Cache::<Box<dyn Raster>>::new(MAX_OPEN_TILES, max_open_bytes(context), |raster| raster.memory_bytes());
    let index = WindowIndex::new(parts.iter().map(|part| part.area).collect());
    Ok((layout, Box::new(Mosaic { parts, index, open, context: silent })))
}

/// The budget for the cache of open tiles: twice the size of the largest terrain that is read into memory.
fn max_open_bytes(context: &ReadContext) -> usize {
    2 * size_of::<f32>() * context.max_in_memory_samples as usize
}

fn mismatch(a: &Tile, b: &Tile, cause: impl std::fmt::Display) -> Error {
    a.input.error(format!("it does not fit together with {}: {cause}", b.input.path.display()))
}

/// Why a tile is not on another's grid.
pub(super) enum Misfit {
    /// Interpolation would put it there.
    Grid(String),
    Coordinates(String),
}

impl Misfit {
    pub fn into_error(self, tile: &Tile, anchor: &Tile) -> Error {
        match self {
            Self::Grid(cause) => mismatch(
                tile,
                anchor,
                format!("{cause}; `OpenOptions::resample` interpolates them onto the finest grid"),
            ),
            Self::Coordinates(cause) => mismatch(tile, anchor, cause),
        }
    }
}

/// Fails if there are several tiles, and one has no coordinates.
pub(super) fn require_coordinates(tiles: &[Tile]) -> Result<()> {
    match tiles.iter().position(|tile| tile.georeference.is_none()).filter(|_| tiles.len() > 1) {
        Some(index) => Err(mismatch(
            &tiles[index],
            &tiles[usize::from(index == 0)],
            "it has no coordinates, as a world file or a name like height_x0_y1.png would give",
        )),
        None => Ok(()),
    }
}

/// How the tiles lie on their common grid.
pub(super) struct Arrangement {
    /// One for each tile.
    pub areas: Vec<Window>,
    /// The columns and rows of the whole mosaic.
    pub size: [u32; 2],
    pub georeference: Georeference,
}

/// Places all tiles on the grid of the anchor, which is the first tile that has a CRS.
pub(super) fn arrange(tiles: &[Tile]) -> Result<Arrangement> {
    let anchor = tiles.iter().find(|tile| tile.header.crs.is_some()).unwrap_or(&tiles[0]);
    let corner_of = |tile| corner(anchor, tile).map_err(|misfit| misfit.into_error(tile, anchor));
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

/// Moves tiles by whole revolutions of longitude, if that brings them closer together: across the antimeridian, or
/// across Greenwich if they count from 0 to 360.
pub(super) fn unwrap_longitudes(tiles: &mut [Tile]) {
    let mut spans: Vec<_> = tiles
        .iter()
        .filter_map(|tile| Some(tile.georeference.as_ref()?.bounds(tile.size())))
        .map(|it| [it.low.x, it.high.x])
        .collect();
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    spans.dedup();
    // What moves a western edge to within one revolution east of `cut`.
    let shift = |west: f64, cut: f64| -360.0 * ((west - cut + 1e-6) / 360.0).floor();
    let width = |cut: f64| spans.iter().map(|[west, east]| east + shift(*west, cut) - cut).fold(0.0, f64::max);
    let present_width = spans.iter().map(|[_, east]| east - spans[0][0]).fold(0.0, f64::max);
    if present_width <= 180.0 {
        return;
    }
    let best = spans.iter().map(|[cut, _]| (width(*cut), *cut)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, cut)) = best.filter(|(width, _)| *width < present_width - 1.0) else { return };
    let cut = if cut >= 180.0 { cut - 360.0 } else { cut };
    for tile in tiles {
        let moved = |it: &Georeference| it.moved_east(shift(it.bounds(tile.size()).low.x, cut));
        tile.georeference = tile.georeference.as_ref().map(moved);
    }
}

/// The column and row of a tile's north-west sample in the anchor's grid.
pub(super) fn corner(anchor: &Tile, tile: &Tile) -> Result<[i64; 2], Misfit> {
    let (Some(grid), Some(georef)) = (&anchor.georeference, &tile.georeference) else {
        return Err(Misfit::Coordinates("one has no coordinates".into()));
    };
    if let (Some(ours), Some(theirs)) = (&georef.crs, &grid.crs)
        && !georef.has_same_crs(grid)
    {
        return Err(Misfit::Coordinates(format!("their coordinate systems differ, {ours} and {theirs}")));
    } else if tile.header.xy_unit.zip(anchor.header.xy_unit).is_some_and(|(ours, theirs)| ours != theirs) {
        return Err(Misfit::Coordinates("their coordinates are in different units".into()));
    }
    let tile_size = tile.size().map(f64::from);
    let (first, last) = (grid.cell_at(georef.north_west), grid.cell_at(georef.position(tile_size)));
    let misalignment = first.map(|cells| (cells - cells.round()).abs());
    let is_stretched = (0..2).any(|axis| (last[axis] - first[axis] - tile_size[axis]).abs() > MAX_MISALIGNMENT);
    if is_stretched && (georef.rotation - grid.rotation).abs() > 1e-9 {
        Err(Misfit::Coordinates("they are rotated differently".into()))
    } else if is_stretched {
        let [[a, b], [c, d]] = [georef.step, grid.step].map(|step| step.map(|side| side as f32));
        Err(Misfit::Grid(format!("their cell sizes differ, {a} x {b} and {c} x {d}")))
    } else if misalignment[0].max(misalignment[1]) > MAX_MISALIGNMENT {
        Err(Misfit::Grid(format!(
            "their samples are misaligned by {:.2} x {:.2} cells",
            misalignment[0], misalignment[1]
        )))
    } else {
        Ok(first.map(|cells| cells.round().clamp(-1e15, 1e15) as i64))
    }
}

/// Notes two files that cover exactly the same area: they are more often two products than two tiles.
fn note_duplicate_areas(parts: &[PlacedTile], context: &ReadContext) {
    let mut seen = std::collections::HashMap::new();
    for PlacedTile { tile, area, .. } in parts {
        if let Some(first) = seen.insert([area.x, area.y, area.width, area.height], &tile.input.path) {
            let (first, second) = (first.display(), tile.input.path.display());
            return context.note(format!("{first} and {second} cover the same area; the second only fills holes"));
        }
    }
}

impl Mosaic {
    /// Calls `read` with the raster of one of `parts`, which it loads if need be.
    fn with_raster<T>(&self, index: usize, read: impl FnOnce(&dyn Raster) -> Result<T>) -> Result<T> {
        match &self.parts[index].preloaded {
            Some(raster) => read(&**raster),
            None => read(&**self.open.slot(index).get_or_load(|| self.load(&self.parts[index]))?),
        }
    }

    /// The scale and the offset of the mosaic's values, and those of a part's.
    fn units(&self, part: &PlacedTile) -> [(f64, f64); 2] {
        [&self.parts[0].tile, &part.tile].map(|tile| (tile.z_scale, tile.z_offset))
    }

    fn load(&self, part: &PlacedTile) -> Result<Box<dyn Raster>> {
        let raster = part.tile.load(&part.tile.reopen(&self.context)?, &self.context, false)?;

        // Readers go along a whole row of tiles before they come back to this one. If such a row does not fit in the
        // cache, the tile is spooled to a temporary file, so that it is not decoded again on every pass.
        let row = Window { x: 0, width: MAX_SIDE, height: 1, ..part.area };
        let neighbors = self.index.touching(row).len();
        let is_decoded_whole = raster.memory_bytes() >= part.area.len();
        if !is_decoded_whole
            || neighbors > MAX_OPEN_TILES
            || neighbors * raster.memory_bytes() <= max_open_bytes(&self.context)
        {
            return Ok(raster);
        }
        let Window { width, height, .. } = part.area;
        let bytes = Bytes::spool(&part.tile.input.path, |write| {
            (0..height).step_by(64).try_for_each(|y| {
                let swath = Window { x: 0, y, width, height: (height - y).min(64) };
                let mut values = vec![0.0; swath.len()];
                raster.read(swath, &mut values)?;
                write(bytemuck::cast_slice(&values))
            })
        })?;
        Ok(ArrayLayout::packed(SampleType::F32, Endian::NATIVE, width).raster(bytes, 0.0))
    }
}

impl Raster for Mosaic {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        values.fill(f32::NAN);
        let mut piece = Vec::new();
        for index in self.index.touching(window) {
            let part = &self.parts[index];
            let Some(shared) = part.area.intersection(window) else { continue };
            piece.resize(shared.len(), 0.0);
            self.with_raster(index, |raster| raster.read(shared.relative_to(part.area), &mut piece))?;
            overlay(window, values, shared, &piece, self.units(part));
        }
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let whole = Window::whole([lattice.columns.len() as u32, lattice.rows.len() as u32]);
        let (mut values, start) = (vec![f32::NAN; whole.len()], Instant::now());
        for (index, part) in self.parts.iter().enumerate() {
            let Some((inside, points)) = lattice.inside(part.area) else { continue };
            let Some(piece) = self.with_raster(index, |raster| raster.preview(&inside))? else { return Ok(None) };
            overlay(whole, &mut values, points, &piece, self.units(part));
            let (elapsed, done) = (start.elapsed(), (index + 1) as f64 / self.parts.len() as f64);
            if done < 1.0 && elapsed > MAX_PREVIEW_TIME / 4 && elapsed.div_f64(done) > MAX_PREVIEW_TIME {
                return Ok(None);
            }
        }
        Ok(Some(values))
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.parts.iter().map(|part| part.area).collect())
    }
}
