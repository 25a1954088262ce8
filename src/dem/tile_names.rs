//! Places tiles that have no coordinates by their names: web tiles in `z/x/y` folders, and the `_x0_y0` tiles of
//! terrain editors.
//!
//! Programs disagree on whether y counts north or south, and on whether neighbours repeat their common edge. Both are
//! told from how well the edges match.

use std::collections::{BTreeMap, HashMap};

use super::context::ReadContext;
use super::crs::Crs;
use super::files::Input;
use super::georeference::GeoTransform;
use super::tile::Tile;
use super::{Georeference, Window};
use crate::Result;

/// The width of the world in Web Mercator, in metres.
const WORLD_METERS: f64 = std::f64::consts::TAU * 6_378_137.0;
const MAX_ZOOM: u32 = 24;
/// The pairs of neighbours along an axis that are compared, at most.
const MAX_PAIRS: usize = 6;

/// The zoom level, x and y in a path that ends like `12/2140/1450.png` or `12/2140/1450@2x.png`.
pub(super) fn web_tile_index(input: &Input) -> Option<(u32, [u32; 2])> {
    let y: u32 = input.name.split(['.', '@']).next()?.parse().ok()?;
    let path = std::path::absolute(&input.path).ok()?;
    let mut folders = path.ancestors().skip(1).map(|folder| folder.file_name()?.to_str()?.parse::<u32>().ok());
    let (x, zoom) = (folders.next()??, folders.next()??);
    (zoom <= MAX_ZOOM && x.max(y) < 1 << zoom).then_some((zoom, [x, y]))
}

/// The x and y in a name like `height_x0_y1.png`.
fn editor_index(input: &Input) -> Option<[u32; 2]> {
    let stem = input.stem();
    let after = |letter: char| {
        stem.rmatch_indices(letter).find_map(|(at, _)| {
            let digits = stem[at + 1..].split(|letter: char| !letter.is_ascii_digit()).next()?;
            digits.parse().ok().filter(|_| !stem[..at].ends_with(char::is_alphabetic))
        })
    };
    Some([after('x')?, after('y')?])
}

/// Gives web tiles their coordinates, if none of `tiles` has any and all are web tiles. `counts_north` says whether y
/// does, if that is known.
pub(super) fn place_web_tiles(tiles: &mut [Tile], counts_north: Option<bool>, context: &ReadContext) -> Result<()> {
    // A tile has a power of two of pixels, and may have one more for its far edge, or a border of one or two.
    let pixels_of = |tile: &Tile| {
        let [width, height] = tile.size();
        let pixels = 1 << width.ilog2();
        (width == height && pixels >= 8 && [0, 1, 2, 4].contains(&(width - pixels))).then_some(pixels)
    };
    let web_tile =
        |tile: &Tile| web_tile_index(&tile.input).zip(pixels_of(tile)).filter(|_| tile.georeference.is_none());
    let Some(web_tiles) = tiles.iter().map(web_tile).collect::<Option<Vec<_>>>() else { return Ok(()) };
    let indices: Vec<_> = web_tiles.iter().map(|((_, index), _)| *index).collect();
    let border = tiles[0].size()[0] - web_tiles[0].1;
    let counts_north = match counts_north {
        Some(known) => known,
        None => {
            let guess = Seams::measure(tiles, &indices, 1, border.saturating_sub(1), context)?.is_reversed();
            context.note(format!(
                "the tiles are placed in Web Mercator by their z/x/y paths, with y counting {}",
                if guess { "north, as in TMS, since their edges match so" } else { "south" }
            ));
            guess
        }
    };
    let crs = Crs::from_epsg(3857);
    for (tile, ((zoom, [x, y]), pixels)) in tiles.iter_mut().zip(web_tiles) {
        let y = if counts_north { (1 << zoom) - 1 - y } else { y };
        let step = WORLD_METERS / f64::from(1u32 << zoom) / f64::from(pixels);
        let first_center = 0.5 - f64::from(tile.size()[0] - pixels) / 2.0;
        let [east, south] = [x, y].map(|index| (f64::from(index) * f64::from(pixels) + first_center) * step);
        let transform =
            GeoTransform::axis_aligned([east - WORLD_METERS / 2.0, WORLD_METERS / 2.0 - south], [step, -step]);
        let north_up = transform.to_north_up(tile.size(), crs.as_ref()).map_err(|cause| tile.input.error(cause))?;
        (tile.georeference, tile.header.crs) = (Some(north_up.0), crs.clone());
    }
    Ok(())
}

/// When tiles are taken to repeat their neighbours' edges.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SharedEdges {
    IfTheyMatch,
    /// They must also have an odd size. The pixels on both sides of a map's seam are often equal.
    IfOddSized,
}

/// If no tile has coordinates, and there is only one or all are named like `_x0_y0`, places them in metres from the
/// south-west sample. Returns whether it did.
pub(super) fn place_locally(tiles: &mut [Tile], shared_edges: SharedEdges, context: &ReadContext) -> Result<bool> {
    let cell_size = context.options.cell_size.unwrap_or([1.0; 2]);
    if tiles.iter().any(|tile| tile.georeference.is_some()) {
        return Ok(false);
    } else if let [tile] = tiles {
        tile.georeference = Some(Georeference::local(tile.size()[1], cell_size));
        return Ok(true);
    }
    let Some(indices) = tiles.iter().map(|tile| editor_index(&tile.input)).collect::<Option<Vec<_>>>() else {
        return Ok(false);
    };
    let (across, down) =
        (Seams::measure(tiles, &indices, 0, 0, context)?, Seams::measure(tiles, &indices, 1, 0, context)?);
    let counts_north = down.is_reversed();
    let mismatch = across.forward + if counts_north { down.reversed } else { down.forward };
    // Flat edges match whether they are shared or not. Tiles that share them have an odd size, such as 1025.
    let is_shared = mismatch == 0.0
        && (shared_edges == SharedEdges::IfTheyMatch && across.relief + down.relief > 0.0
            || tiles[0].size()[0] % 2 == 1);
    context.note(format!(
        "the tiles are placed by the x and y in their names, with y counting {} and their edges {}; \
         world files would override that",
        if counts_north { "north" } else { "south" },
        if is_shared { "shared" } else { "not shared" }
    ));
    let columns = offsets(tiles, &indices, 0, is_shared, false)?;
    let rows = offsets(tiles, &indices, 1, is_shared, counts_north)?;
    let last_row = tiles.iter().zip(&rows).map(|(tile, row)| row + f64::from(tile.size()[1] - 1)).fold(0.0, f64::max);
    for ((tile, column), row) in tiles.iter_mut().zip(columns).zip(rows) {
        let north_west = [column * cell_size[0], (last_row - row) * cell_size[1]];
        tile.georeference = Some(Georeference { north_west, step: cell_size, ..Georeference::default() });
    }
    Ok(true)
}

/// The first column, or row, of each tile. The last tiles along an axis may be smaller than the others.
fn offsets(tiles: &[Tile], indices: &[[u32; 2]], axis: usize, is_shared: bool, is_reversed: bool) -> Result<Vec<f64>> {
    let key = |index: &[u32; 2]| i64::from(index[axis]) * if is_reversed { -1 } else { 1 };
    let mut lines = BTreeMap::new();
    for (tile, index) in tiles.iter().zip(indices) {
        let other: &Tile = lines.entry(key(index)).or_insert(tile);
        if other.size()[axis] != tile.size()[axis] {
            let (line, other) = (["column", "row"][axis], other.input.path.display());
            return Err(tile
                .input
                .error(format!("by its name it is in one {line} with {other}, but their sizes differ")));
        }
    }
    let stride = |tile: &Tile| f64::from(tile.size()[axis] - u32::from(is_shared));
    let usual = tiles.iter().map(stride).fold(0.0, f64::max);
    let (mut starts, mut end, mut next_key) = (HashMap::new(), 0.0, None);
    for (key, tile) in lines {
        let start = end + (key - next_key.unwrap_or(key)) as f64 * usual;
        starts.insert(key, start);
        (end, next_key) = (start + stride(tile), Some(key + 1));
    }
    Ok(indices.iter().map(|index| starts[&key(index)]).collect())
}

/// How well the edges of neighbours along one axis match, as sums of differences of values.
#[derive(Default)]
struct Seams {
    /// With the index counting east or south.
    forward: f64,
    reversed: f64,
    /// The differences along the edges.
    relief: f64,
    forward_samples: SampleCounts,
    reversed_samples: SampleCounts,
}

/// How many pairs of samples across seams have data on both sides, and on only one.
#[derive(Default)]
struct SampleCounts {
    both: u32,
    one: u32,
}

impl SampleCounts {
    fn add(&mut self, edge: &[f32], other: &[f32]) {
        for (a, b) in edge.iter().zip(other) {
            self.both += u32::from(!a.is_nan() && !b.is_nan());
            self.one += u32::from(a.is_nan() != b.is_nan());
        }
    }

    /// The share of the data that meets data. The empty margins around a set of tiles match, and say nothing.
    fn share_that_meets(&self) -> f64 {
        f64::from(self.both) / f64::from((self.both + self.one).max(1))
    }
}

impl Seams {
    /// `inset` is how far inside a tile its neighbour's outermost samples lie.
    fn measure(tiles: &[Tile], indices: &[[u32; 2]], axis: usize, inset: u32, context: &ReadContext) -> Result<Self> {
        let by_index: HashMap<_, _> = indices.iter().copied().zip(tiles).collect();
        let neighbor = |mut index: [u32; 2]| {
            index[axis] = index[axis].checked_add(1)?;
            by_index.get(&index).copied()
        };
        let pairs: Vec<_> = tiles.iter().zip(indices).filter_map(|(tile, at)| Some((tile, neighbor(*at)?))).collect();
        let (mut seams, silent) = (Self::default(), context.without_progress().without_notes());
        // A tile's first and last column, or row.
        let edges = |tile: &Tile, inset: u32| -> Result<[Vec<f32>; 2]> {
            let (raster, whole) = (tile.load(&tile.reopen(&silent)?, &silent, false)?, Window::whole(tile.size()));
            let (last, mut edges) = (tile.size()[axis] - 1, [Vec::new(), Vec::new()]);
            for (edge, at) in edges.iter_mut().zip([inset.min(last), last.saturating_sub(inset)]) {
                let line = [Window { x: at, width: 1, ..whole }, Window { y: at, height: 1, ..whole }][axis];
                edge.resize(line.len(), 0.0);
                raster.read(line, edge)?;
            }
            Ok(edges)
        };
        let difference = |a: &[f32], b: &[f32]| -> f64 {
            a.iter().zip(b).map(|(a, b)| f64::from((a - b).abs())).filter(|it| it.is_finite()).sum()
        };
        for (tile, next) in pairs.iter().step_by(pairs.len().div_ceil(MAX_PAIRS).max(1)) {
            let ([first, last], [next_first, next_last]) = (edges(tile, inset)?, edges(next, 0)?);
            seams.forward += difference(&last, &next_first);
            seams.reversed += difference(&first, &next_last);
            seams.forward_samples.add(&last, &next_first);
            seams.reversed_samples.add(&first, &next_last);
            seams.relief += difference(&last, &last[1..]);
        }
        Ok(seams)
    }

    fn is_reversed(&self) -> bool {
        let [forward, reversed] = [&self.forward_samples, &self.reversed_samples];
        if (forward.share_that_meets() - reversed.share_that_meets()).abs() > 0.1 {
            return reversed.share_that_meets() > forward.share_that_meets();
        }
        2.0 * self.reversed / f64::from(reversed.both) < self.forward / f64::from(forward.both)
    }
}
