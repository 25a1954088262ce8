//! Reads a [`DataRaster`], which is a second grid by which the ground is coloured, such as the depth of snow.
//!
//! The readers of elevation files open the grid, and the grid is placed on the terrain in the same way as a texture.
//! Each texel of the result takes the value of the cell under its centre, so that classes are never blended.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::context::ReadContext;
use super::crs::{Crs, Unit};
use super::ground_map::describe_grid;
use super::texture::{ALIGNMENT_TOLERANCE, Mapping, TextureSource};
use super::{Dem, Layout, Location, OpenOptions, Raster, Window, open};
use crate::naming::{Note, OptionName};
use crate::{Error, Progress, Result};

/// The maximum number of texels along a side.
const MAX_SIDE: u32 = 4096;
/// The number of texels across one cell of a grid whose cells do not line up with the terrain's edges.
const TEXELS_PER_UNALIGNED_CELL: f64 = 4.0;
/// The minimum number of texels along a side for such a grid, so that large cells keep their shape.
const MIN_UNALIGNED_SIDE: f64 = 1024.0;
/// The number of rows of texels that a thread fills at a time.
const BAND_ROWS: usize = 16;
/// The maximum number of cells that a thread reads at once.
const MAX_WINDOW_CELLS: usize = 1 << 20;

/// A grid of values, such as snow depths or classes of land cover, that has been fitted to one terrain. Clones share
/// the data.
#[derive(Clone)]
pub struct DataRaster {
    /// The numbers of columns and rows of texels. The texels evenly tile the outer edges of the terrain's samples.
    pub(crate) size: [u32; 2],
    /// The values, row by row from the north-west. NaN means that there is no data.
    pub(crate) values: Arc<Vec<f32>>,
    range: [f32; 2],
    notes: Vec<String>,
}

impl fmt::Debug for DataRaster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataRaster").field("size", &self.size).field("range", &self.range).finish_non_exhaustive()
    }
}

impl DataRaster {
    /// Reads a grid in any format that [`Dem::open`] reads, and fits it to the terrain that has `layout`. The grid is
    /// placed by its coordinates, or is stretched over the terrain if either has none.
    ///
    /// The values keep the file's own unit, after the scale and offset that the file declares. Of `options`, only
    /// `use_gdal`, `allow_large` and `progress` apply. Fails if the grid has no value on the terrain.
    pub fn open(path: impl AsRef<Path>, layout: &Layout, options: &OpenOptions) -> Result<Self> {
        let path = path.as_ref();
        let OpenOptions { use_gdal, allow_large, ref progress, .. } = *options;
        let mut context =
            ReadContext::new(&OpenOptions { use_gdal, allow_large, progress: progress.clone(), ..Default::default() });
        context.is_data_raster = true;
        let grid = open::open(&Location::all(&[path])?, &context)?;
        let mut notes: Vec<_> = grid.notes.list().iter().filter_map(reworded).collect();

        let mapping = place(path, &grid.layout, layout, &mut notes)?;
        let native = mapping.native_size().round();
        let size = texel_counts(&mapping);
        if native.max_element() > f64::from(MAX_SIDE) {
            notes.push(format!(
                "about {}x{} cells of the data raster lie on the terrain, and only {}x{} evenly spaced values are kept",
                native.x, native.y, size[0], size[1]
            ));
        }
        let values = resample(&grid, &mapping, size, progress)?;
        let range = range_of(&values).ok_or_else(|| Error::format(path, "it has only nodata over the terrain"))?;
        Ok(Self { size, values: Arc::new(values), range, notes })
    }

    /// Creates a data raster from `width` × `height` values, given row by row from the north-west, with NaN for no
    /// data. The raster is stretched over the terrain. A side may have up to 4096 values.
    pub fn from_values(width: u32, height: u32, mut values: Vec<f32>) -> Result<Self> {
        if values.len() as u64 != u64::from(width) * u64::from(height) {
            return Err(Error::Invalid(format!("{} values are not a raster of {width}x{height}", values.len())));
        }
        if width.max(height) > MAX_SIDE {
            let rule = format!("a side of a data raster must be at most {MAX_SIDE}");
            return Err(Error::out_of_range(rule, width.max(height)));
        }
        values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f32::NAN);
        let range = range_of(&values).ok_or_else(|| Error::Invalid("the data raster has no finite value".into()))?;
        Ok(Self { size: [width, height], values: Arc::new(values), range, notes: Vec::new() })
    }

    /// Returns the lowest and the highest value over the terrain.
    pub fn range(&self) -> [f32; 2] {
        self.range
    }

    /// Returns notes for the user on how the raster was read and placed.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// Rewords a note of the elevation readers for a data raster. The note loses its advice on options, because those apply
/// only to the terrain. Returns `None` for a note about the unit or the plausibility of heights.
fn reworded(note: &Note) -> Option<String> {
    const OPTION: char = '\0';
    let text = note.worded(|_| OPTION);
    let names = |option: OptionName| note.worded(|it| if it == option { OPTION } else { ' ' }).contains(OPTION);
    if names(OptionName::ZScale) || names(OptionName::NodataZero) || text.contains("geopotential") {
        return None;
    }
    let fact = match text.split_once(OPTION) {
        Some((before, _)) => before.rsplit_once("; ").map_or(before, |(fact, _)| fact),
        None => &text,
    };
    Some(fact.replace("the height", "the value").replace("of heights", "of values"))
}

/// Finds where each point of the terrain lies in the grid at `path`, and adds a note for each guess. Fails if the two
/// do not overlap.
fn place(path: &Path, grid: &Layout, terrain: &Layout, notes: &mut Vec<String>) -> Result<Mapping> {
    let crs = grid.georeference.as_ref().and_then(|own| {
        let unit = if own.is_geographic() { Unit::Degrees(1.0) } else { Unit::Meters(1.0) };
        Some(Crs::new(own.crs.as_ref()?, own.definition.clone(), unit))
    });
    let source = TextureSource {
        path: path.to_owned(),
        noun: "data raster",
        size: grid.size(),
        transform: grid.georeference.as_ref().map(|own| own.transform()),
        correction: None,
        crs,
        tiles: Vec::new(),
    };
    let mapping = Mapping::new(&source, terrain)?;
    match (&grid.georeference, &terrain.georeference) {
        (Some(own), Some(terrains)) if mapping.window().is_none() => {
            let [own, terrains] = [describe_grid(own, grid.size()), describe_grid(terrains, terrain.size())];
            return Err(source.error(format!("the data raster lies at {own}, and misses the terrain, at {terrains}")));
        }
        (Some(_), Some(terrains)) => notes.extend(terrains.note_on_assumed_crs(source.crs.as_ref())),
        (None, Some(_)) => notes.push("the data raster has no coordinates, so it is stretched over the terrain".into()),
        (Some(_), None) => notes.push("the terrain has no coordinates, so the data raster is stretched over it".into()),
        (None, None) => {}
    }
    Ok(mapping)
}

/// Chooses the numbers of columns and rows of texels. If the terrain's edges lie on the edges of cells, each cell
/// becomes one texel. Otherwise a cell gets several texels, so that its edges stay close to their true place.
fn texel_counts(mapping: &Mapping) -> [u32; 2] {
    let is_on_cell_edges = |corner: &DVec2| corner.abs_diff_eq(corner.round(), ALIGNMENT_TOLERANCE);
    let size = match mapping.as_rectangle() {
        Some(corners) if corners.iter().all(is_on_cell_edges) => corners[1] - corners[0],
        _ => (mapping.native_size() * TEXELS_PER_UNALIGNED_CELL).max(DVec2::splat(MIN_UNALIGNED_SIDE)),
    };
    size.round().as_uvec2().clamp(UVec2::ONE, UVec2::splat(MAX_SIDE)).into()
}

/// A request for the value of one cell of the grid.
struct Lookup<'a> {
    /// The cell's column and row.
    cell: UVec2,
    /// The texel that receives the value.
    texel: &'a mut f32,
}

/// Returns the value of the cell under the centre of each of `size` texels, row by row.
fn resample(grid: &Dem, mapping: &Mapping, size: [u32; 2], progress: &Progress) -> Result<Vec<f32>> {
    let (texels, cells) = (UVec2::from(size).as_dvec2(), UVec2::from(grid.layout.size()).as_dvec2());
    let (mut values, rows_done) = (vec![f32::NAN; Window::whole(size).len()], AtomicU64::new(0));
    let width = size[0] as usize;
    // `par_bridge` hands out the bands in order, so that the threads share the blocks that a decoder has cached.
    values.chunks_mut(BAND_ROWS * width).enumerate().par_bridge().try_for_each(|(band_index, band)| {
        let mut lookups = Vec::with_capacity(band.len());
        for (index, texel) in band.iter_mut().enumerate() {
            let center = DVec2::new((index % width) as f64, (band_index * BAND_ROWS + index / width) as f64) + 0.5;
            let position = mapping.at(center / texels);
            if position.cmpge(DVec2::ZERO).all() && position.cmplt(cells).all() {
                lookups.push(Lookup { cell: position.as_uvec2(), texel });
            }
        }
        look_up(&*grid.raster, &mut lookups)?;
        for value in band {
            *value = Some(grid.layout.meters(*value)).filter(|it| it.is_finite()).unwrap_or(f32::NAN);
        }
        let done = rows_done.fetch_add(BAND_ROWS as u64, Ordering::Relaxed);
        progress.report("Reading the data raster", done, size[1].into());
        Ok::<_, Error>(())
    })?;
    Ok(values)
}

/// Reads the window around the cells of `lookups`, and fills in their texels. If that window is too large, each half of
/// the lookups is served separately.
fn look_up(raster: &dyn Raster, lookups: &mut [Lookup<'_>]) -> Result<()> {
    let corners = lookups.iter().map(|lookup| (lookup.cell, lookup.cell));
    let Some((first, last)) = corners.reduce(|(low, high), (cell, _)| (low.min(cell), high.max(cell))) else {
        return Ok(());
    };
    let window = Window::between(first, last + 1);
    if u64::from(window.width) * u64::from(window.height) > MAX_WINDOW_CELLS as u64 {
        let (longer_axis, middle) = (usize::from(window.height > window.width), lookups.len() / 2);
        lookups.select_nth_unstable_by_key(middle, |lookup| lookup.cell[longer_axis]);
        let (before, after) = lookups.split_at_mut(middle);
        look_up(raster, before)?;
        return look_up(raster, after);
    }
    let values = raster.read_to_vec(window)?;
    for Lookup { cell, texel } in lookups {
        **texel = values[((cell.y - first.y) * window.width + cell.x - first.x) as usize];
    }
    Ok(())
}

/// Returns the lowest and the highest value, or `None` if every value is NaN.
fn range_of(values: &[f32]) -> Option<[f32; 2]> {
    let [low, high] = values.iter().fold([f32::NAN; 2], |[low, high], value| [low.min(*value), high.max(*value)]);
    (low <= high).then_some([low, high])
}
