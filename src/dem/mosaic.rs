//! Several tiles of one grid as one raster. Where they overlap, the first that has data counts.

use super::binary::{Array, Endian, Sample};
use super::cache::Cache;
use super::crs::Unit;
use super::files::Bytes;
use super::grid::Reading;
use super::tile::Tile;
use super::{Georeference, Layout, MAX_SIDE, Raster, Window};
use crate::{Error, Result};

/// How far a tile's samples may be off the common grid, in cells. Headers round their coordinates.
const MAX_MISALIGNMENT: f64 = 0.05;
/// Well below the 256 open files that macOS allows by default.
const MAX_OPEN_TILES: usize = 96;

struct Part {
    tile: Tile,
    area: Window,
    /// Its values, in a mosaic that is small enough to hold them all.
    held: Option<Box<dyn Raster>>,
}

struct Mosaic {
    parts: Vec<Part>,
    open: Cache<Box<dyn Raster>>,
    reading: Reading,
}

/// Joins two or more tiles, in the first one's units. The layout's cell size is left to the caller.
pub(super) fn join(tiles: Vec<Tile>, reading: &Reading) -> Result<(Layout, Box<dyn Raster>)> {
    let (areas, size, georeference) = arrange(&tiles)?;
    let at_once = tiles.iter().map(|tile| tile.header.samples()).sum::<u64>() <= reading.max_samples_at_once;
    let mut parts: Vec<Part> =
        tiles.into_iter().zip(areas).map(|(tile, area)| Part { tile, area, held: None }).collect();
    note_twins(&parts, reading);

    let (count, quiet, mut base) = (parts.len(), reading.quiet(), 0.0);
    for (index, part) in parts.iter_mut().enumerate().take(if at_once { count } else { 1 }) {
        let (_, grid) = Tile::open(&part.tile.input, &quiet)?;
        part.tile.rebase(base);
        let raster = match index {
            0 => part.tile.load_precisely(&grid, &quiet, at_once)?,
            _ => part.tile.load(&grid, &quiet, at_once)?,
        };
        base = if index == 0 { part.tile.base() } else { base };
        part.held = at_once.then_some(raster);
        reading.options.progress.report("Reading", index as u64 + 1, count as u64);
    }
    parts.iter_mut().for_each(|part| part.tile.rebase(base));

    let layout = Layout { width: size[0], height: size[1], georeference: Some(georeference), ..parts[0].tile.layout() };
    let open = Cache::<Box<dyn Raster>>::new(MAX_OPEN_TILES, max_open_bytes(reading), |raster| raster.memory());
    Ok((layout, Box::new(Mosaic { parts, open, reading: quiet })))
}

/// Twice the memory of a terrain that is read at once.
fn max_open_bytes(reading: &Reading) -> usize {
    2 * size_of::<f32>() * reading.max_samples_at_once as usize
}

fn misfit(a: &Tile, b: &Tile, cause: impl std::fmt::Display) -> Error {
    a.input.error(format!("it does not fit together with {}: {cause}", b.input.path.display()))
}

/// Each tile's area, and the size and place of the whole.
fn arrange(tiles: &[Tile]) -> Result<(Vec<Window>, [u32; 2], Georeference)> {
    let anchor = tiles.iter().position(|tile| tile.header.crs.is_some()).unwrap_or(0);
    let mut places = Vec::new();
    for (index, tile) in tiles.iter().enumerate() {
        let other = &tiles[usize::from(index == 0)];
        let place = tile.georeference.clone();
        places.push(place.ok_or_else(|| misfit(tile, other, "it has no coordinates, as a world file would give"))?);
    }
    let is_geographic = tiles[anchor].header.crs.as_ref().is_some_and(|crs| matches!(crs.unit, Unit::Degrees(_)));
    if is_geographic {
        cross_the_antimeridian(&mut places);
    }
    let corner_of = |(tile, place)| corner(&tiles[anchor], &places[anchor], tile, place);
    let corners = tiles.iter().zip(&places).map(corner_of).collect::<Result<Vec<_>>>()?;

    let (mut start, mut size) = ([0; 2], [0; 2]);
    for axis in 0..2 {
        let end_of = |index: usize| corners[index][axis] + i64::from(tiles[index].header.size[axis]);
        let first = (0..tiles.len()).min_by_key(|index| corners[*index][axis]).unwrap_or(0);
        let last = (0..tiles.len()).max_by_key(|index| end_of(*index)).unwrap_or(0);
        start[axis] = corners[first][axis];
        let side = end_of(last) - start[axis];
        if side > i64::from(MAX_SIDE) {
            let cause = format!("they span {side} samples, and the limit is {MAX_SIDE}");
            return Err(misfit(&tiles[last], &tiles[first], cause));
        }
        size[axis] = side as u32;
    }
    let area = |(tile, corner): (&Tile, &[i64; 2])| {
        let [width, height] = tile.header.size;
        Window { x: (corner[0] - start[0]) as u32, y: (corner[1] - start[1]) as u32, width, height }
    };
    let north_west = places[anchor].position(start.map(|cells| cells as f64));
    Ok((tiles.iter().zip(&corners).map(area).collect(), size, Georeference { north_west, ..places[anchor].clone() }))
}

/// Counts western longitudes on from 180 if that brings the tiles closer together.
fn cross_the_antimeridian(places: &mut [Georeference]) {
    let eastward = |longitude: f64| if longitude < -1.0 { longitude + 360.0 } else { longitude };
    let span = |map: &dyn Fn(f64) -> f64| {
        let longitudes = || places.iter().map(|place| map(place.north_west[0]));
        longitudes().fold(f64::MIN, f64::max) - longitudes().fold(f64::MAX, f64::min)
    };
    if span(&eastward) < span(&|longitude| longitude) / 2.0 {
        places.iter_mut().for_each(|place| place.north_west[0] = eastward(place.north_west[0]));
    }
}

/// The column and row of a tile's north-west sample in the anchor's grid.
fn corner(anchor: &Tile, grid: &Georeference, tile: &Tile, place: &Georeference) -> Result<[i64; 2]> {
    if let (Some(ours), Some(theirs)) = (&place.crs, &grid.crs)
        && !place.is_in_the_system_of(grid)
    {
        return Err(misfit(tile, anchor, format!("their coordinate systems differ, {ours} and {theirs}")));
    }
    let far = tile.header.size.map(f64::from);
    let (first, last) = (grid.cell_at(place.north_west), grid.cell_at(place.position(far)));
    if (0..2).any(|axis| (last[axis] - first[axis] - far[axis]).abs() > MAX_MISALIGNMENT) {
        let ([a, b], [c, d]) = (place.step, grid.step);
        return Err(match (place.rotation - grid.rotation).abs() > 1e-9 {
            true => misfit(tile, anchor, "they are rotated differently"),
            false => misfit(tile, anchor, format!("their cell sizes differ, {a} x {b} and {c} x {d}")),
        });
    }
    let off = first.map(|cells| (cells - cells.round()).abs());
    if off[0].max(off[1]) > MAX_MISALIGNMENT {
        return Err(misfit(
            tile,
            anchor,
            format!("their samples are misaligned by {:.2} x {:.2} cells", off[0], off[1]),
        ));
    }
    Ok(first.map(|cells| cells.round().clamp(-1e15, 1e15) as i64))
}

/// Two files of the very same area are more often two products than two tiles.
fn note_twins(parts: &[Part], reading: &Reading) {
    let mut seen = std::collections::HashMap::new();
    for Part { tile, area, .. } in parts {
        if let Some(first) = seen.insert([area.x, area.y, area.width, area.height], &tile.input.path) {
            let (first, second) = (first.display(), tile.input.path.display());
            return reading.note(format!("{first} and {second} cover the same area; the second only fills holes"));
        }
    }
}

impl Mosaic {
    fn load(&self, part: &Part) -> Result<Box<dyn Raster>> {
        let input = &part.tile.input;
        let (_, grid) = Tile::open(input, &self.reading)?;
        if grid.header.size != part.tile.header.size {
            return Err(input.error("the file has changed since it was opened"));
        }
        let raster = part.tile.load(&grid, &self.reading, false)?;

        // Windows sweep along a whole row of tiles before they come back to this one. If such a row
        // does not fit in memory, a temporary file spares decoding the tile again for every sweep.
        let row = Window { x: 0, width: MAX_SIDE, height: 1, ..part.area };
        let neighbors = self.parts.iter().filter(|other| other.area.intersection(row).is_some()).count();
        let is_decoded_whole = raster.memory() >= part.area.len();
        if !is_decoded_whole
            || neighbors > MAX_OPEN_TILES
            || neighbors * raster.memory() <= max_open_bytes(&self.reading)
        {
            return Ok(raster);
        }
        let Window { width, height, .. } = part.area;
        let bytes = Bytes::spool(&input.path, |write| {
            (0..height).step_by(64).try_for_each(|y| {
                let band = Window { x: 0, y, width, height: (height - y).min(64) };
                let mut values = vec![0.0; band.len()];
                raster.read(band, &mut values)?;
                write(bytemuck::cast_slice(&values))
            })
        })?;
        Ok(Array::packed(Sample::F32, Endian::NATIVE, width).raster(bytes, 0.0))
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
            match &part.held {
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
