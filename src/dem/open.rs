//! Opens the sources that a user names as one grid. This module calls the others in turn to find the files, read their
//! headers, place and crop them, and join them.

use super::binary::SampleType;
use super::color::ColorStatistics;
use super::context::ReadContext;
use super::crop_box::CropBox;
use super::dataset::{Dataset, Values};
use super::files::{Bytes, Found, Input, Search};
use super::location::Location;
use super::raster::sample;
use super::tile::Tile;
use super::{
    Dem, Encoding, arrangement, cell_size, choose, crop, mosaic, resample, synthetic, tile_names, web_tiles, workload,
};
use crate::{Error, Result};

/// The GeoTIFF file of the built-in terrain `sample`.
const SAMPLE: &[u8] = include_bytes!("../../assets/jacksboro.tif");

/// Opens the sources as one grid. Small grids are read into memory now, and large ones by window on demand.
pub(super) fn open(sources: &[Location], context: &ReadContext) -> Result<Dem> {
    let options = &context.options;
    options.check()?;
    if let [source] = sources
        && let Some(spec) = source.synthetic_spec()
    {
        return synthetic::open(spec, options)?.cropped(options)?.filled(options);
    }
    let (mut tiles, mut dataset) = open_tiles(&find(sources, context)?, context)?;
    let mut context = context.clone();
    if let Some(encoding) = recognize_encoding(&tiles, &context)? {
        // Open the files again, because they were first opened before their colour encoding was known.
        context.options.encoding = Some(encoding);
        dataset = None;
        for tile in &mut tiles {
            *tile = Tile::open(&tile.input, &context.without_progress())?.0;
        }
    }
    assemble(tiles, dataset, &context)?.filled(options)
}

/// Places, crops and joins the tiles, and then finds the cell size of the result. If there is only one tile, `dataset`
/// may hold its file, which is still open.
fn assemble(mut tiles: Vec<Tile>, dataset: Option<Dataset>, context: &ReadContext) -> Result<Dem> {
    let is_resampled = context.options.resample && tiles.len() > 1;
    let is_local = place(&mut tiles, is_resampled, context)?;
    let anchor = arrangement::anchor(&tiles).clone();
    if let Some(georeference) = &anchor.georeference {
        context.note_each(tiles.iter().filter_map(|tile| georeference.note_on_assumed_crs(tile.header.crs.as_ref())));
    }

    // The crop box is in the coordinates of the result, so tiles in several CRSs can only be cropped after the join.
    let is_reprojected = is_resampled && tiles.iter().any(|tile| arrangement::is_in_other_crs(tile, &anchor));
    let source_extent = crop::extent(&tiles);
    let definition = anchor.georeference.as_ref().and_then(|it| it.definition.as_deref());
    let crop_of_tiles = match source_extent {
        Some(extent) if !is_reprojected => CropBox::new(&context.options, definition, anchor.is_geographic(), extent)?,
        _ => None,
    };
    if let Some(crop) = &crop_of_tiles {
        // Resampling interpolates between samples, so it needs the samples just outside the crop box too.
        let margin = if is_resampled { 1.0 } else { 0.0 };
        tiles = crop::tiles(&tiles, crop, margin)?;
    }

    let files: Vec<_> = tiles.iter().map(|tile| tile.input.clone()).collect();
    let mut dem = join(tiles, dataset, is_resampled, context)?;
    if is_resampled {
        dem = dem.cropped(&context.options)?;
    }
    if crop_of_tiles.is_some() {
        dem.layout.part_of_source = crop::part_of_source(&dem.layout, source_extent);
    }
    check_workload(&dem, &files, is_resampled, context)?;

    if is_local {
        // Local coordinates only served to join and crop the tiles, and say nothing about a place on Earth.
        dem.layout.georeference = None;
    }
    if !context.is_data_raster {
        dem.layout.cell_size =
            cell_size::in_meters(&dem.layout, &anchor.header, context).map_err(|cause| anchor.input.error(cause))?;
    }
    Ok(Dem { notes: context.notes().into(), ..dem })
}

/// Makes sure that every tile has coordinates, and sorts the tiles if they are to be resampled. Returns whether the
/// coordinates are local ones, which were made up because the source has none.
fn place(tiles: &mut [Tile], is_resampled: bool, context: &ReadContext) -> Result<bool> {
    web_tiles::place(tiles, None, context)?;
    let is_local = tile_names::place_locally(tiles, tile_names::SharedEdges::IfTheyMatch, context)?;
    arrangement::require_coordinates(tiles)?;
    if is_resampled {
        arrangement::sort_finest_first(tiles);
    }
    arrangement::unwrap_longitudes(tiles);
    Ok(is_local)
}

/// Loads tiles that have coordinates as one grid. The grid has no notes yet, and its cell size is a placeholder.
fn join(mut tiles: Vec<Tile>, dataset: Option<Dataset>, is_resampled: bool, context: &ReadContext) -> Result<Dem> {
    let (layout, raster) = match &mut tiles[..] {
        [tile] => {
            let dataset = dataset.map_or_else(|| tile.reopen(context), Ok)?;
            let raster = tile.load_rebased(&dataset, context, tile.samples() <= context.max_in_memory_samples)?;
            (tile.layout(), raster)
        }
        _ if is_resampled => resample::join(tiles, context)?,
        _ => mosaic::join(tiles, context)?,
    };
    Ok(Dem { layout, raster: raster.into(), notes: Default::default() })
}

/// Fails if the grid has far more samples than the size of its files can account for.
fn check_workload(dem: &Dem, files: &[Input], is_resampled: bool, context: &ReadContext) -> Result<()> {
    let cause = if is_resampled { "on the grid of this tile, which is the finest, the terrain" } else { "the terrain" };
    let description = format!("{cause} has {}x{} samples", dem.layout.width, dem.layout.height);
    workload::check(&files[0].path, &description, dem.covered_samples(), files.iter(), context)
}

/// An elevation file that was found among the sources.
struct Source {
    input: Input,
    /// Whether the user named this file itself, rather than a folder or an archive that contains it.
    is_named: bool,
}

/// Finds the elevation files among `sources`. Fails if there is none.
fn find(sources: &[Location], context: &ReadContext) -> Result<Vec<Source>> {
    match sources {
        [] => return Err(Error::Invalid("name a terrain: a file, a folder, `sample` or `synthetic:SIZE`".into())),
        [source] if source.is_sample() => {
            let input = Input::from_bytes(Bytes::from_memory("sample".as_ref(), SAMPLE.into()));
            return Ok(vec![Source { input, is_named: true }]);
        }
        _ => {}
    }
    let (mut search, mut found) = (Search::default(), Vec::new());
    for location in sources {
        let source = match location {
            Location::Path(path) => path,
            Location::Url { mirror, .. } => {
                context.note_each(mirror.source().note());
                found.push(Source { input: Input::from_bytes(Bytes::from_server(mirror.clone())), is_named: true });
                continue;
            }
        };
        if location.is_built_in() {
            return Err(Error::Invalid(format!("`{}` can't be joined with other terrains", source.display())));
        }
        match search.find_with_subdatasets(source)? {
            Found::File(input) => found.push(Source { input, is_named: true }),
            Found::Collection(files) => {
                let grids = choose::elevation_files(files, context)?;
                if grids.is_empty() {
                    let reasons: String = context.notes().iter().map(|note| format!("; {note}")).collect();
                    return Err(Error::format(source, format!("there is no elevation file in it{reasons}")));
                }
                found.extend(grids.into_iter().map(|input| Source { input, is_named: false }));
            }
        }
    }
    Ok(found)
}

/// Reads the header of each file, and returns the files as tiles. A colour image that was found in a folder or an
/// archive is left out if there are other kinds of grid.
///
/// If there is only one file, its open dataset is returned too, so that the file need not be parsed twice.
fn open_tiles(sources: &[Source], context: &ReadContext) -> Result<(Vec<Tile>, Option<Dataset>)> {
    if let [source] = sources {
        let (tile, dataset) = Tile::open(&source.input, context)?;
        tile.check_encoding(context)?;
        return Ok((vec![tile], Some(dataset)));
    }
    let (mut opened, silent) = (Vec::new(), context.without_progress());
    for source in sources {
        opened.push((Tile::open(&source.input, &silent)?.0, source.is_named));
        context.options.progress.report("Opening tiles", opened.len() as u64, sources.len() as u64);
    }
    let has_plain_grid = opened.iter().any(|(tile, _)| tile.header.encoding.is_none());
    let (mut tiles, mut color_images) = (Vec::new(), Vec::new());
    for (tile, is_named) in opened {
        if has_plain_grid && !is_named && tile.header.encoding.is_some() {
            color_images.push(tile.input);
        } else {
            tile.check_encoding(context)?;
            tiles.push(tile);
        }
    }
    choose::note_left_out(choose::AS_NOT_ELEVATION, color_images.iter(), context);
    Ok((tiles, None))
}

/// Detects how the colour images among `tiles` encode heights. Returns `None` if the user chose an encoding, or if none
/// is recognised.
///
/// The encoding is chosen for all the images together, because a single tile of open sea gives too little evidence.
fn recognize_encoding(tiles: &[Tile], context: &ReadContext) -> Result<Option<Encoding>> {
    const MAX_TILES: usize = 8;
    const MAX_ROWS: usize = 512;
    let has_8_bit_colors = |tile: &&Tile| tile.header.encoding.is_some() && tile.header.sample_type == SampleType::U8;
    let images: Vec<_> = tiles.iter().filter(has_8_bit_colors).collect();
    if images.is_empty() || context.options.encoding.is_some() {
        return Ok(None);
    }
    // Load the images as Terrain-RGB whatever their real encoding is, because the loader then returns each pixel's
    // colour as one 24-bit number.
    let mut as_numbers = context.without_progress().without_notes();
    as_numbers.options.encoding = Some(Encoding::TerrainRgb);
    let mut statistics = ColorStatistics::default();
    for tile in images.iter().step_by(images.len().div_ceil(MAX_TILES)) {
        let [width, height] = tile.size().map(|side| side as usize);
        match tile.load_stored(&tile.reopen(&as_numbers)?, &as_numbers)? {
            Values::InMemory(all) => {
                all.chunks(width).step_by(height.div_ceil(MAX_ROWS)).for_each(|row| statistics.add(row))
            }
            Values::Windowed(raster) => {
                sample(&*raster, tile.size())?.iter().for_each(|block| statistics.add(&block.values))
            }
        }
    }
    Ok(statistics.recognize(context))
}
