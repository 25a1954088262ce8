//! Opens the sources that a user names as one grid: finds the files, loads them, and joins them.

use super::binary::SampleType;
use super::color::ColorStatistics;
use super::context::ReadContext;
use super::dataset::{Dataset, Values};
use super::files::{Found, Input, Search};
use super::location::Location;
use super::raster::sample;
use super::tile::Tile;
use super::{
    Dem, Encoding, arrangement, cell_size, choose, crop, mosaic, resample, synthetic, tile_names, web_tiles, workload,
};
use crate::{Error, Result};

const SAMPLE: &[u8] = include_bytes!("../../assets/jacksboro.tif");

pub(super) fn open(sources: &[Location], context: &ReadContext) -> Result<Dem> {
    let options = &context.options;
    options.check()?;
    if let [source] = sources
        && let Some(spec) = source.synthetic_spec()
    {
        let dem = synthetic::open(spec, options)?;
        return options.crop.map_or(Ok(dem.clone()), |crop| dem.cropped(crop));
    }
    let (mut tiles, mut dataset) = open_tiles(&find(sources, context)?, context)?;
    let mut context = context.clone();
    if let Some(encoding) = recognize_encoding(&tiles, &context)? {
        (context.options.encoding, dataset) = (Some(encoding), None);
        for tile in &mut tiles {
            *tile = Tile::open(&tile.input, &context.without_progress())?.0;
        }
    }
    join(tiles, dataset, &context)
}

/// Places, crops and joins the tiles. `dataset` is the open file of the only tile, if it is at hand.
fn join(mut tiles: Vec<Tile>, dataset: Option<Dataset>, context: &ReadContext) -> Result<Dem> {
    let options = &context.options;
    web_tiles::place(&mut tiles, None, context)?;
    let is_local = tile_names::place_locally(&mut tiles, tile_names::SharedEdges::IfTheyMatch, context)?;
    arrangement::require_coordinates(&tiles)?;
    let is_resampled = options.resample && tiles.len() > 1;
    if is_resampled {
        arrangement::sort_finest_first(&mut tiles);
    }
    arrangement::unwrap_longitudes(&mut tiles);
    let described = arrangement::anchor(&tiles).clone();
    if let Some(anchor) = &described.georeference {
        let notes = tiles.iter().filter_map(|tile| anchor.note_on_assumed_crs(tile.header.crs.as_ref()));
        context.note_each(notes);
    }
    // The box is in the coordinates of the result, so tiles of several CRSs are cropped only after they are joined.
    let is_reprojected = is_resampled && tiles.iter().any(|tile| arrangement::is_in_other_crs(tile, &described));
    let extent = crop::extent(&tiles);
    if let Some(crop) = options.crop.filter(|_| !is_reprojected) {
        // Interpolation needs the samples just outside.
        let margin = if is_resampled { 1.0 } else { 0.0 };
        tiles = crop::tiles(&tiles, crop::bounds(crop, described.is_geographic())?, margin)?;
    }

    let files: Vec<_> = tiles.iter().map(|tile| tile.input.clone()).collect();
    let (layout, raster) = match &mut tiles[..] {
        [tile] => {
            let dataset = dataset.map_or_else(|| tile.reopen(context), Ok)?;
            let raster = tile.load_rebased(&dataset, context, tile.samples() <= context.max_in_memory_samples)?;
            (tile.layout(), raster)
        }
        _ if is_resampled => resample::join(tiles, context)?,
        _ => mosaic::join(tiles, context)?,
    };
    let mut dem = Dem { layout, raster: raster.into(), notes: Default::default() };
    if let Some(crop) = options.crop {
        dem = if is_resampled { dem.cropped(crop)? } else { dem };
        if !is_reprojected {
            let bounds = dem.layout.georeference.as_ref().map(|it| it.bounds([dem.layout.width, dem.layout.height]));
            dem.layout.part_of_source = bounds.zip(extent).map(|(part, whole)| part.uv_in(whole));
        }
    }
    let cause = if is_resampled { "on the grid of this tile, which is the finest, the terrain" } else { "the terrain" };
    let description = format!("{cause} has {}x{} samples", dem.layout.width, dem.layout.height);
    workload::check(&files[0].path, &description, dem.covered_samples(), files.iter(), context)?;
    dem.layout.georeference.take_if(|_| is_local);
    dem.layout.cell_size =
        cell_size::in_meters(&dem.layout, &described.header, context).map_err(|cause| described.input.error(cause))?;
    Ok(Dem { notes: context.notes().into(), ..dem })
}

struct Source {
    input: Input,
    /// Whether the user named this very file, and not a folder or an archive around it.
    is_named: bool,
}

/// Finds the elevation files among `sources`. Fails if there is none.
fn find(sources: &[Location], context: &ReadContext) -> Result<Vec<Source>> {
    match sources {
        [] => return Err(Error::Invalid("name a terrain: a file, a folder, `sample` or `synthetic:SIZE`".into())),
        [source] if source.is_sample() => {
            return Ok(vec![Source { input: Input::embedded("sample", SAMPLE), is_named: true }]);
        }
        _ => {}
    }
    let (mut search, mut found) = (Search::default(), Vec::new());
    for location in sources {
        let source = match location {
            Location::Path(path) => path,
            Location::Url { mirror, .. } => {
                context.note_each(mirror.source().note());
                found.push(Source { input: Input::remote(mirror.clone()), is_named: true });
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

/// Reads the headers. Colour images that a folder holds beside other grids are left out. A single file stays open.
fn open_tiles(sources: &[Source], context: &ReadContext) -> Result<(Vec<Tile>, Option<Dataset>)> {
    if let [source] = sources {
        let (tile, dataset) = Tile::open(&source.input, context)?;
        tile.check_encoding(context)?;
        return Ok((vec![tile], Some(dataset)));
    }
    let (mut tiles, silent) = (Vec::new(), context.without_progress());
    for source in sources {
        tiles.push((Tile::open(&source.input, &silent)?.0, source.is_named));
        context.options.progress.report("Opening tiles", tiles.len() as u64, sources.len() as u64);
    }
    let has_plain_grid = tiles.iter().any(|(tile, _)| tile.header.encoding.is_none());
    let (color_images, tiles): (Vec<_>, Vec<_>) =
        tiles.into_iter().partition(|(tile, is_named)| has_plain_grid && !is_named && tile.header.encoding.is_some());
    choose::note_left_out(choose::AS_NOT_ELEVATION, color_images.iter().map(|(tile, _)| &tile.input), context);
    let checked = tiles.into_iter().map(|(tile, _)| tile.check_encoding(context).map(|()| tile));
    Ok((checked.collect::<Result<_>>()?, None))
}

/// The encoding that the colour images among `tiles` are in, if the user chose none. It is one for all of them, as a
/// single tile of open sea shows too little.
fn recognize_encoding(tiles: &[Tile], context: &ReadContext) -> Result<Option<Encoding>> {
    const MAX_TILES: usize = 8;
    const MAX_ROWS: usize = 512;
    let has_8_bit_colors = |tile: &&Tile| tile.header.encoding.is_some() && tile.header.sample_type == SampleType::U8;
    let images: Vec<_> = tiles.iter().filter(has_8_bit_colors).collect();
    if images.is_empty() || context.options.encoding.is_some() {
        return Ok(None);
    }
    // Under this encoding, a loader returns each pixel's 24 bits.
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
