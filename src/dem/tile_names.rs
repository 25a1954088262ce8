//! Places the tiles that terrain editors export, which have no coordinates, by file names such as `height_x0_y1.png`.
//!
//! Programs disagree on whether y counts north or south, and on whether neighbouring tiles both contain their common
//! edge. This module answers both questions by comparing the samples along the tiles' edges.

use std::collections::{BTreeMap, HashMap};

use super::Georeference;
use super::context::ReadContext;
use super::files::Input;
use super::seams::Seams;
use super::tile::Tile;
use crate::Result;

/// Parses the x and y in a file name such as `height_x0_y1.png`.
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

/// The rule that decides whether neighbouring tiles both contain the samples on their common edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SharedEdges {
    /// Two tiles share an edge if their samples along it are equal. If those samples are all one height, the tiles must
    /// also have an odd size.
    IfTheyMatch,
    /// Two tiles share an edge if their samples along it are equal and the tiles have an odd size. This rule suits
    /// images, in which the pixels on both sides of a seam are often equal by chance.
    IfOddSized,
}

/// Gives the tiles local coordinates, in metres from the south-west sample, and returns whether it did so.
///
/// The tiles are placed only if none of them has coordinates, and either there is a single tile or all have names like
/// `height_x0_y1.png`.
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
    let Seams { counts_north, mismatch, relief } = Seams::measure(tiles, &indices, 0, context)?;
    // Flat edges are equal whether or not the tiles share them. They count as shared if the tiles have an odd size,
    // such as 1025, which is typical of tiles that share edges.
    let is_odd_sized = tiles[0].size()[0] % 2 == 1;
    let is_shared =
        mismatch.difference == 0.0 && (shared_edges == SharedEdges::IfTheyMatch && relief > 0.0 || is_odd_sized);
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

/// Returns the first column (for axis 0) or the first row (for axis 1) of each tile in the mosaic. The last tiles along
/// an axis may be smaller than the others.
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
