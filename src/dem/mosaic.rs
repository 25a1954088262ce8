//! Joins several tiles of one grid into one raster. Where they overlap, the first that has data wins.

use super::binary::{ArrayLayout, Endian, SampleType};
use super::cache::Cache;
use super::context::ReadContext;
use super::crs::Unit;
use super::files::Bytes;
use super::tile::Tile;
use super::{Georeference, Layout, MAX_SIDE, Raster, Window};
use crate::{Error, Result};

/// How far a tile's samples may be off the common grid, in cells. Headers round their coordinates.
const MAX_MISALIGNMENT: f64 = 0.05;
/// Well below the 256 open files that macOS allows by default.
const MAX_OPEN_TILES: usize = 96;

struct PlacedTile {
    tile: Tile,
    /// Where it lies in the mosaic.
    area: Window,
    /// Its values, if the whole mosaic is small enough to be read into memory.
    preloaded: Option<Box<dyn Raster>>,
}

struct Mosaic {
    parts: Vec<PlacedTile>,
    /// The tiles that were loaded on demand, by their index in `parts`.
    open: Cache<Box<dyn Raster>>,
    context: ReadContext,
}

/// Joins two or more tiles, in the first one's units. The layout's cell size is left to the caller.
pub(super) fn join(tiles: Vec<Tile>, context: &ReadContext) -> Result<(Layout, Box<dyn Raster>)> {
    let Arrangement { areas, size, georeference } = arrange(&tiles)?;
    let in_memory = tiles.iter().map(|tile| tile.header.samples()).sum::<u64>() <= context.max_in_memory_samples;
    let mut parts: Vec<PlacedTile> =
        tiles.into_iter().zip(areas).map(|(tile, area)| PlacedTile { tile, area, preloaded: None }).collect();
    note_duplicate_areas(&parts, context);

    // The first tile chooses the base that all of them subtract, so it is loaded even if the others are not.
    let (count, silent, mut base) = (parts.len(), context.without_progress(), 0.0);
    for (index, part) in parts.iter_mut().enumerate().take(if in_memory { count } else { 1 }) {
        let (_, dataset) = Tile::open(&part.tile.input, &silent)?;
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
    Ok((layout, Box::new(Mosaic { parts, open, context: silent })))
}

/// The budget for the cache of open tiles: twice the size of the largest terrain that is read into memory.
fn max_open_bytes(context: &ReadContext) -> usize {
    2 * size_of::<f32>() * context.max_in_memory_samples as usize
}

fn mismatch(a: &Tile, b: &Tile, cause: impl std::fmt::Display) -> Error {
    a.input.error(format!("it does not fit together with {}: {cause}", b.input.path.display()))
}

/// How the tiles lie on their common grid.
struct Arrangement {
    /// One for each tile.
    areas: Vec<Window>,
    /// The columns and rows of the whole mosaic.
    size: [u32; 2],
    georeference: Georeference,
}

/// Places all tiles on the grid of the anchor, which is the first tile that has a CRS.
fn arrange(tiles: &[Tile]) -> Result<Arrangement> {
    let anchor = tiles.iter().position(|tile| tile.header.crs.is_some()).unwrap_or(0);
    let mut georefs = Vec::new();
    for (index, tile) in tiles.iter().enumerate() {
        let other = &tiles[usize::from(index == 0)];
        let missing = || mismatch(tile, other, "it has no coordinates, as a world file would give");
        georefs.push(tile.georeference.clone().ok_or_else(missing)?);
    }
    let is_geographic = tiles[anchor].header.crs.as_ref().is_some_and(|crs| matches!(crs.unit, Unit::Degrees(_)));
    if is_geographic {
        unwrap_antimeridian(&mut georefs);
    }
    let corner_of = |(tile, georef)| corner(&tiles[anchor], &georefs[anchor], tile, georef);
    let corners = tiles.iter().zip(&georefs).map(corner_of).collect::<Result<Vec<_>>>()?;

    let (mut start, mut size) = ([0; 2], [0; 2]);
    for axis in 0..2 {
        let end_of = |index: usize| corners[index][axis] + i64::from(tiles[index].header.size[axis]);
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
        let [width, height] = tile.header.size;
        Window { x: (corner[0] - start[0]) as u32, y: (corner[1] - start[1]) as u32, width, height }
    };
    let north_west = georefs[anchor].position(start.map(|cells| cells as f64));
    let georeference = Georeference { north_west, ..georefs[anchor].clone() };
    Ok(Arrangement { areas: tiles.iter().zip(&corners).map(area).collect(), size, georeference })
}

/// Adds 360 degrees to western longitudes if that brings the tiles closer together.
fn unwrap_antimeridian(georefs: &mut [Georeference]) {
    let eastward = |longitude: f64| if longitude < -1.0 { longitude + 360.0 } else { longitude };
    let span = |map: &dyn Fn(f64) -> f64| {
        let longitudes = || georefs.iter().map(|georef| map(georef.north_west[0]));
        longitudes().fold(f64::MIN, f64::max) - longitudes().fold(f64::MAX, f64::min)
    };
    if span(&eastward) < span(&|longitude| longitude) / 2.0 {
        georefs.iter_mut().for_each(|georef| georef.north_west[0] = eastward(georef.north_west[0]));
    }
}

/// The column and row of a tile's north-west sample in the anchor's grid.
fn corner(anchor: &Tile, anchor_georef: &Georeference, tile: &Tile, georef: &Georeference) -> Result<[i64; 2]> {
    if let (Some(ours), Some(theirs)) = (&georef.crs, &anchor_georef.crs)
        && !georef.has_same_crs(anchor_georef)
    {
        return Err(mismatch(tile, anchor, format!("their coordinate systems differ, {ours} and {theirs}")));
    }
    let tile_size = tile.header.size.map(f64::from);
    let (first, last) = (anchor_georef.cell_at(georef.north_west), anchor_georef.cell_at(georef.position(tile_size)));
    if (0..2).any(|axis| (last[axis] - first[axis] - tile_size[axis]).abs() > MAX_MISALIGNMENT) {
        let ([a, b], [c, d]) = (georef.step, anchor_georef.step);
        return Err(match (georef.rotation - anchor_georef.rotation).abs() > 1e-9 {
            true => mismatch(tile, anchor, "they are rotated differently"),
            false => mismatch(tile, anchor, format!("their cell sizes differ, {a} x {b} and {c} x {d}")),
        });
    }
    let misalignment = first.map(|cells| (cells - cells.round()).abs());
    if misalignment[0].max(misalignment[1]) > MAX_MISALIGNMENT {
        return Err(mismatch(
            tile,
            anchor,
            format!("their samples are misaligned by {:.2} x {:.2} cells", misalignment[0], misalignment[1]),
        ));
    }
    Ok(first.map(|cells| cells.round().clamp(-1e15, 1e15) as i64))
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
    fn load(&self, part: &PlacedTile) -> Result<Box<dyn Raster>> {
        let input = &part.tile.input;
        let (_, dataset) = Tile::open(input, &self.context)?;
        if dataset.header.size != part.tile.header.size {
            return Err(input.error("the file has changed since it was opened"));
        }
        let raster = part.tile.load(&dataset, &self.context, false)?;

        // Readers go along a whole row of tiles before they come back to this one. If such a row does not fit in the
        // cache, the tile is spooled to a temporary file, so that it is not decoded again on every pass.
        let row = Window { x: 0, width: MAX_SIDE, height: 1, ..part.area };
        let neighbors = self.parts.iter().filter(|other| other.area.intersection(row).is_some()).count();
        let is_decoded_whole = raster.memory_bytes() >= part.area.len();
        if !is_decoded_whole
            || neighbors > MAX_OPEN_TILES
            || neighbors * raster.memory_bytes() <= max_open_bytes(&self.context)
        {
            return Ok(raster);
        }
        let Window { width, height, .. } = part.area;
        let bytes = Bytes::spool(&input.path, |write| {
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
        let (first, mut piece) = (&self.parts[0].tile, Vec::new());
        for (index, part) in self.parts.iter().enumerate() {
            let Some(shared) = part.area.intersection(window) else { continue };
            piece.resize(shared.len(), 0.0);
            let inside = shared.relative_to(part.area);
            match &part.preloaded {
                Some(raster) => raster.read(inside, &mut piece)?,
                None => self.open.slot(index).get_or_load(|| self.load(part))?.read(inside, &mut piece)?,
            }
            let (scale, offset) =
                (part.tile.z_scale / first.z_scale, (part.tile.z_offset - first.z_offset) / first.z_scale);
            if (scale, offset) != (1.0, 0.0) {
                piece.iter_mut().for_each(|value| *value = (f64::from(*value) * scale + offset) as f32);
            }
            for (target, source) in shared.rows_in(window).zip(piece.chunks_exact(shared.width as usize)) {
                for (value, new) in values[target].iter_mut().zip(source) {
                    *value = if value.is_nan() { *new } else { *value };
                }
            }
        }
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.parts.iter().map(|part| part.area).collect())
    }
}
