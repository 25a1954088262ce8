//! Opens the sources that a user names as one grid: finds the files, loads them, and joins them.

use std::path::Path;

use super::context::ReadContext;
use super::files::{Found, Input, Search};
use super::tile::Tile;
use super::{Dem, Layout, Raster, cell_size, formats, mosaic, synthetic};
use crate::{Error, Result};

const SAMPLE: &[u8] = include_bytes!("../../assets/jacksboro.tif");

/// The suffixes of the masks that come with ASTER, ALOS and Copernicus tiles.
const MASK_SUFFIXES: &[&str] = &["_num", "_msk", "_stk", "_wbm", "_edm", "_flm", "_hem"];
/// Words that mark a raster as derived from heights or as metadata, as in the file names of gdaldem and ArcticDEM.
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

pub(super) fn open(sources: &[&Path], context: &ReadContext) -> Result<Dem> {
    context.options.check()?;
    if let [source] = sources
        && let Some(spec) = synthetic_spec(source)
    {
        return synthetic::open(spec, &context.options);
    }

    let mut inputs = find(sources, context)?;
    if inputs.len() > 1 {
        let tiles = open_tiles(&inputs, context)?;
        if tiles.len() > 1 {
            let described = tiles.iter().find(|tile| tile.header.crs.is_some()).unwrap_or(&tiles[0]).clone();
            let (layout, raster) = mosaic::join(tiles, context)?;
            return finish(&described, layout, raster, context);
        }
        inputs.retain(|source| source.input.path == tiles[0].input.path);
    }
    let (mut tile, dataset) = Tile::open(&inputs[0].input, context)?;
    tile.check_encoding(context)?;
    let raster = tile.load_rebased(&dataset, context, tile.header.samples() <= context.max_in_memory_samples)?;
    finish(&tile, tile.layout(), raster, context)
}

/// Completes the layout with its cell size, using the CRS of `tile`.
fn finish(tile: &Tile, mut layout: Layout, raster: Box<dyn Raster>, context: &ReadContext) -> Result<Dem> {
    layout.cell_size = cell_size::in_meters(&layout, &tile.header, context).map_err(|cause| tile.input.error(cause))?;
    Ok(Dem { layout, raster: raster.into(), notes: context.notes() })
}

fn synthetic_spec(source: &Path) -> Option<&str> {
    source.to_str()?.strip_prefix("synthetic:")
}

struct Source {
    input: Input,
    /// Whether the user named this very file, and not a folder or an archive around it.
    is_named: bool,
}

/// Finds the elevation files among `sources`. Fails if there is none.
fn find(sources: &[&Path], context: &ReadContext) -> Result<Vec<Source>> {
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
                let grids = choose(files, context)?;
                if grids.is_empty() {
                    return Err(Error::format(source, "there is no elevation file in it"));
                }
                found.extend(grids.into_iter().map(|input| Source { input, is_named: false }));
            }
        }
    }
    Ok(found)
}

/// Keeps those files of a folder or an archive that are most likely to be elevation, and so drops the previews, tables
/// and masks beside them.
fn choose(files: Vec<Input>, context: &ReadContext) -> Result<Vec<Input>> {
    let is_derived = |file: &Input| {
        let mut words = file.stem().split(|letter: char| !letter.is_alphabetic());
        words.any(|word| DERIVED_WORDS.contains(&word))
            || MASK_SUFFIXES.iter().any(|suffix| file.stem().ends_with(suffix))
    };
    let mut rated = Vec::new();
    for file in files {
        rated.extend(formats::confidence(&file)?.map(|confidence| ((confidence, !is_derived(&file)), file)));
    }
    let best = rated.iter().map(|(rating, _)| *rating).max();
    let (chosen, others): (Vec<_>, Vec<_>) = rated.into_iter().partition(|(rating, _)| Some(*rating) == best);
    note_left_out(others.iter().map(|(_, file)| file), context);
    Ok(chosen.into_iter().map(|(_, file)| file).collect())
}

fn note_left_out<'a>(mut files: impl ExactSizeIterator<Item = &'a Input>, context: &ReadContext) {
    if let Some(first) = files.next() {
        let more = if files.len() > 0 { format!(" and {} more", files.len()) } else { String::new() };
        context.note(format!("left out, as pictures, tables, masks or derived maps: {}{more}", first.path.display()));
    }
}

/// Reads the headers. Colour images that a folder holds beside other grids are left out.
fn open_tiles(sources: &[Source], context: &ReadContext) -> Result<Vec<Tile>> {
    let (mut tiles, silent) = (Vec::new(), context.without_progress());
    for source in sources {
        tiles.push((Tile::open(&source.input, &silent)?.0, source.is_named));
        context.options.progress.report("Opening tiles", tiles.len() as u64, sources.len() as u64);
    }
    let has_plain_grid = tiles.iter().any(|(tile, _)| tile.header.encoding.is_none());
    let (color_images, tiles): (Vec<_>, Vec<_>) =
        tiles.into_iter().partition(|(tile, is_named)| has_plain_grid && !is_named && tile.header.encoding.is_some());
    note_left_out(color_images.iter().map(|(tile, _)| &tile.input), context);
    tiles.into_iter().map(|(tile, _)| tile.check_encoding(context).map(|()| tile)).collect()
}
