//! Joins several tiles that lie on one grid into a single raster. Where tiles overlap, the first tile that has data
//! wins.

use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;

use super::arrangement::{Arrangement, arrange};
use super::binary::{ArrayLayout, Endian, SampleType};
use super::cache::Cache;
use super::context::ReadContext;
use super::files::Bytes;
use super::lattice::Lattice;
use super::raster::overlay;
use super::tile::Tile;
use super::window_index::WindowIndex;
use super::{Layout, MAX_SIDE, Raster, Window};
use crate::Result;

/// The maximum number of tiles that are open at once. It is well below the 256 open files that macOS allows by default.
const MAX_OPEN_TILES: usize = 96;
/// The time limit for a preview, which must open every tile. A preview is abandoned once it is predicted to take
/// longer.
const MAX_PREVIEW_TIME: Duration = Duration::from_secs(2);

struct PlacedTile {
    tile: Tile,
    /// The window of the mosaic that the tile covers.
    area: Window,
    /// The tile's values, if the whole mosaic is small enough to be read into memory.
    preloaded: Option<Box<dyn Raster>>,
}

/// A raster that is composed of tiles on one grid.
struct Mosaic {
    parts: Vec<PlacedTile>,
    /// A spatial index of the areas of `parts`.
    index: WindowIndex,
    /// The cache of tiles that were loaded on demand. Mosaics that are read together share it, to keep few files open.
    open: Arc<Cache<Box<dyn Raster>>>,
    /// The key of `parts[0]` in the cache `open`. The key of `parts[i]` is this number plus `i`.
    first_key: usize,
    context: ReadContext,
}

/// Joins tiles that have coordinates into one raster, whose values are in the units of the first tile. The caller must
/// set the layout's cell size.
pub(super) fn join(tiles: Vec<Tile>, context: &ReadContext) -> Result<(Layout, Box<dyn Raster>)> {
    Ok(join_each(vec![tiles], context)?.remove(0))
}

/// Makes a mosaic of each group of tiles, as [`join`] does. The mosaics share the limits on memory and open files.
pub(super) fn join_each(groups: Vec<Vec<Tile>>, context: &ReadContext) -> Result<Vec<(Layout, Box<dyn Raster>)>> {
    let in_memory = groups.iter().flatten().map(Tile::samples).sum::<u64>() <= context.max_in_memory_samples;
    let open = Cache::<Box<dyn Raster>>::new(MAX_OPEN_TILES, max_open_bytes(context), |raster| raster.memory_bytes());
    let (open, mut first_key, mut mosaics) = (Arc::new(open), 0, Vec::new());
    for tiles in groups {
        let count = tiles.len();
        let (layout, parts) = place_and_load(tiles, in_memory, context)?;
        let index = WindowIndex::new(parts.iter().map(|part| part.area).collect());
        let mosaic = Mosaic { parts, index, open: open.clone(), first_key, context: context.without_progress() };
        mosaics.push((layout, Box::new(mosaic) as Box<dyn Raster>));
        first_key += count;
    }
    Ok(mosaics)
}

/// Places the tiles on their common grid. If `in_memory` is set, also reads all their values.
fn place_and_load(tiles: Vec<Tile>, in_memory: bool, context: &ReadContext) -> Result<(Layout, Vec<PlacedTile>)> {
    let Arrangement { areas, size, georeference } = arrange(&tiles)?;
    let mut parts: Vec<PlacedTile> =
        tiles.into_iter().zip(areas).map(|(tile, area)| PlacedTile { tile, area, preloaded: None }).collect();
    note_duplicate_areas(&parts, context);

    // The first tile is loaded even if the others are not, because it determines the base value that all tiles subtract
    // from their stored values to keep their precision as `f32`.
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
    Ok((layout, parts))
}

/// Returns the memory budget for the cache of open tiles, which is twice the size of the largest terrain that is read
/// into memory.
fn max_open_bytes(context: &ReadContext) -> usize {
    2 * size_of::<f32>() * context.max_in_memory_samples as usize
}

/// Adds a note if two files cover exactly the same area, because such files are more often two different products than
/// two tiles.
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
    /// Calls `read` with the raster of `parts[index]`, and loads that raster first if necessary.
    fn with_raster<T>(&self, index: usize, read: impl FnOnce(&dyn Raster) -> Result<T>) -> Result<T> {
        match &self.parts[index].preloaded {
            Some(raster) => read(&**raster),
            None => read(&**self.open.slot(self.first_key + index).get_or_load(|| self.load(&self.parts[index]))?),
        }
    }

    /// Returns the scale and offset of the mosaic's values and of a part's values, in the form that `overlay` takes.
    fn units(&self, part: &PlacedTile) -> [(f64, f64); 2] {
        [&self.parts[0].tile, &part.tile].map(|tile| (tile.z_scale, tile.z_offset))
    }

    /// Loads a tile on demand, for the cache of open tiles.
    fn load(&self, part: &PlacedTile) -> Result<Box<dyn Raster>> {
        let raster = part.tile.load(&part.tile.reopen(&self.context)?, &self.context, false)?;

        // A caller reads across a whole row of tiles before it comes back to this tile for its next rows of samples. If
        // a row of tiles does not fit in the cache, the decoded tile is written to a temporary file, so that it is not
        // decoded again on every pass.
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
                write(bytemuck::cast_slice(&raster.read_to_vec(swath)?))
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
