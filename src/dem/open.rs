//! From the sources that a user names to one grid.

use std::path::Path;

use super::files::{Found, Input, Search};
use super::grid::Reading;
use super::tile::Tile;
use super::{Dem, Layout, Raster, formats, ground, mosaic, synthetic};
use crate::{Error, Result};

const SAMPLE: &[u8] = include_bytes!("../../assets/jacksboro.tif");

/// How ASTER, ALOS and Copernicus end the names of the masks that come with their tiles.
const MASK_SUFFIXES: &[&str] = &["_num", "_msk", "_stk", "_wbm", "_edm", "_flm", "_hem"];
/// Words in the names of rasters that are derived from heights or describe them, as gdaldem's and ArcticDEM's are.
const DERIVED_WORDS: &[&str] = &[
    "aspect",
    "bitmask",
    "browse",
    "count",
    "countmt",
    "datamask",
    "hillshade",
    "mad",
    "mask",
    "matchtag",
    "maxdate",
    "mindate",
    "ortho",
    "roughness",
    "shade",
    "slope",
];

pub(super) fn open(sources: &[&Path], reading: &Reading) -> Result<Dem> {
    reading.options.check()?;
    if let [source] = sources
        && let Some(spec) = synthetic_spec(source)
    {
        return synthetic::open(spec, &reading.options);
    }

    let mut inputs = find(sources, reading)?;
    if inputs.len() > 1 {
        let tiles = open_tiles(&inputs, reading)?;
        if tiles.len() > 1 {
            let described = tiles.iter().find(|tile| tile.header.crs.is_some()).unwrap_or(&tiles[0]).clone();
            let (layout, raster) = mosaic::join(tiles, reading)?;
            return finish(&described, layout, raster, reading);
        }
        inputs.retain(|source| source.input.path == tiles[0].input.path);
    }
    let (mut tile, grid) = Tile::open(&inputs[0].input, reading)?;
    tile.check_encoding(reading)?;
    let raster = tile.load_precisely(&grid, reading, tile.header.samples() <= reading.max_samples_at_once)?;
    finish(&tile, tile.layout(), raster, reading)
}

/// Gives the layout its cell size, in the coordinate system of `tile`.
fn finish(tile: &Tile, mut layout: Layout, raster: Box<dyn Raster>, reading: &Reading) -> Result<Dem> {
    layout.cell_size = ground::cell_size(&layout, &tile.header, reading).map_err(|cause| tile.input.error(cause))?;
    Ok(Dem { layout, raster: raster.into(), notes: reading.notes() })
}

fn synthetic_spec(source: &Path) -> Option<&str> {
    source.to_str()?.strip_prefix("synthetic:")
}

struct Source {
    input: Input,
    /// Whether the user named this very file, and not a folder or an archive around it.
    is_named: bool,
}

/// The elevation files among `sources`: at least one.
fn find(sources: &[&Path], reading: &Reading) -> Result<Vec<Source>> {
    let is_sample = |source: &Path| source.as_os_str() == "sample";
    match sources {
        [] => return Err(Error::Invalid("name a terrain: a file, a folder, `sample` or `synthetic:SIZE`".into())),
        [source] if is_sample(source) => {
            return Ok(vec![Source { input: Input::embedded("sample", SAMPLE), is_named: true }]);
        }
        _ => {}
    }
    let (mut search, mut found) = (Search::default(), Vec::new());
    for &source in sources {
        if is_sample(source) || synthetic_spec(source).is_some() {
            return Err(Error::Invalid(format!("`{}` can't be joined with other terrains", source.display())));
        }
        match search.find(source)? {
            Found::File(input) => found.push(Source { input, is_named: true }),
            Found::Collection(files) => {
                let grids = choose(files, reading)?;
                if grids.is_empty() {
                    return Err(Error::format(source, "there is no elevation file in it"));
                }
                found.extend(grids.into_iter().map(|input| Source { input, is_named: false }));
            }
        }
    }
    Ok(found)
}

/// The files of a folder or an archive that are most surely elevation: a preview or a table beside them is not.
fn choose(files: Vec<Input>, reading: &Reading) -> Result<Vec<Input>> {
    let is_derived = |file: &Input| {
        let mut words = file.stem().split(|letter: char| !letter.is_alphabetic());
        words.any(|word| DERIVED_WORDS.contains(&word))
            || MASK_SUFFIXES.iter().any(|suffix| file.stem().ends_with(suffix))
    };
    let mut rated = Vec::new();
    for file in files {
        rated.extend(formats::likelihood(&file)?.map(|likelihood| ((likelihood, !is_derived(&file)), file)));
    }
    let best = rated.iter().map(|(rating, _)| *rating).max();
    let (chosen, others): (Vec<_>, Vec<_>) = rated.into_iter().partition(|(rating, _)| Some(*rating) == best);
    note_left_out(others.iter().map(|(_, file)| file), reading);
    Ok(chosen.into_iter().map(|(_, file)| file).collect())
}

fn note_left_out<'a>(mut files: impl ExactSizeIterator<Item = &'a Input>, reading: &Reading) {
    if let Some(first) = files.next() {
        let more = if files.len() > 0 { format!(" and {} more", files.len()) } else { String::new() };
        reading.note(format!("left out, as pictures, tables, masks or derived maps: {}{more}", first.path.display()));
    }
}

/// Reads the headers. Colour images that a folder holds beside other grids are left out.
fn open_tiles(sources: &[Source], reading: &Reading) -> Result<Vec<Tile>> {
    let (mut tiles, quiet) = (Vec::new(), reading.quiet());
    for source in sources {
        tiles.push((Tile::open(&source.input, &quiet)?.0, source.is_named));
        reading.options.progress.report("Opening tiles", tiles.len() as u64, sources.len() as u64);
    }
    let has_plain_grid = tiles.iter().any(|(tile, _)| tile.header.encoding.is_none());
    let (pictures, tiles): (Vec<_>, Vec<_>) =
        tiles.into_iter().partition(|(tile, is_named)| has_plain_grid && !is_named && tile.header.encoding.is_some());
    note_left_out(pictures.iter().map(|(tile, _)| &tile.input), reading);
    tiles.into_iter().map(|(tile, _)| tile.check_encoding(reading).map(|()| tile)).collect()
}
