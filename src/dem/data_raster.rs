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
        let grid = open::open(&Location::all(&[path])?, &context).map_err(without_options)?;
        let mut notes: Vec<_> = grid.notes.list().iter().filter_map(reworded).collect();

        let mapping = place(path, &grid.layout, layout, &mut notes)?;
        let native = mapping.native_size().round();
        let size = texel_counts(&mapping);
        let is_reduced = native.max_element() > f64::from(MAX_SIDE);
        let [columns, rows] = size;
        if is_reduced {
            notes.push(format!(
                "the terrain spans about {}x{} cells of the data raster, so the raster is reduced to {columns}x{rows}",
                native.x, native.y
            ));
        }
        let values = resample(&grid, &mapping, size, progress)?;
        let Some(range) = range_of(&values) else {
            let cause = if is_reduced { ", or covers too little of the terrain to show" } else { "" };
            return Err(Error::format(path, format!("it has only nodata over the terrain{cause}")));
        };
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
    if note.names(OptionName::ZScale) || note.names(OptionName::NodataZero) || text.contains("geopotential") {
        return None;
    }
    let fact = match text.split_once(OPTION) {
        Some((before, _)) => before.rsplit_once("; ").map_or(before, |(fact, _)| fact),
        None => &text,
    };
    Some(fact.replace("the height", "the value").replace("of heights", "of values"))
}

/// Removes from an error of the elevation readers its advice on options that apply only to the terrain.
fn without_options(error: Error) -> Error {
    use OptionName::{CellSize, Crop, Encoding, Nodata, Resample, Variable, ZScale};
    let Error::Format { path, message } = error else { return error };
    let options = [CellSize, Crop, Encoding, Nodata, Resample, Variable, ZScale].map(|option| option.to_string());
    let applies = |clause: &str| !options.iter().any(|option| clause.contains(option));
    let mut clauses = message.split("; ");
    let mut kept = Vec::from_iter(clauses.next());
    kept.extend(clauses.filter(|clause| applies(clause) || clause.contains(&OptionName::AllowLarge.to_string())));
    if message.starts_with("any variable") {
        kept.push("name one in the form NETCDF:FILE:VARIABLE");
    }
    Error::Format { path, message: kept.join("; ").replace("the heights", "the values") }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dem::MemoryRaster;

    /// Returns an ESRI ASCII grid whose outer south-west corner is at `x`, `y`.
    fn grid(columns: usize, [x, y]: [f64; 2], step: f64, values: &[f32]) -> String {
        let header = format!("ncols {columns}\nnrows {}\nxllcorner {x}\nyllcorner {y}\n", values.len() / columns);
        let rows = values.chunks(columns).map(|row| row.iter().map(|value| format!("{value} ")).collect::<String>());
        format!("{header}cellsize {step}\n{}\n", rows.collect::<Vec<_>>().join("\n"))
    }

    /// Opens a data raster on a terrain of 4 x 4 cells of 100 m, whose west edge is the meridian of 9° east.
    fn open(data: &str, crs: &str) -> Result<DataRaster> {
        let folder = tempfile::tempdir().unwrap();
        let terrain = grid(4, [500_000.0, 5_000_000.0], 100.0, &[1.0; 16]);
        for (name, text) in [("t.asc", &*terrain), ("t.prj", "EPSG:32632"), ("d.asc", data), ("d.prj", crs)] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let terrain = Dem::open(&[folder.path().join("t.asc")], &OpenOptions::default())?;
        DataRaster::open(folder.path().join("d.asc"), terrain.layout(), &OpenOptions::default())
    }

    /// Returns the value at fractions of the terrain's sides, east and south from its outer north-west corner.
    fn at(raster: &DataRaster, uv: [f64; 2]) -> f32 {
        let texel = (DVec2::from(uv) * UVec2::from(raster.size).as_dvec2()).as_uvec2();
        raster.values[(texel.y * raster.size[0] + texel.x) as usize]
    }

    #[test]
    fn cells_that_line_up_with_the_terrain_become_one_texel_each() {
        let data = grid(3, [499_800.0, 5_000_000.0], 200.0, &[-7.0, 2.0, -99.0, 70.0, -9999.0, 6.0]);
        let raster = open(&data, "EPSG:32632").unwrap();
        assert_eq!(format!("{:?} {:?}", raster.size, raster.values), "[2, 2] [2.0, -99.0, NaN, 6.0]");
        assert_eq!(raster.range(), [-99.0, 6.0]);
        assert_eq!(raster.notes(), ["-9999 is taken as nodata, though not declared so"]);
    }

    #[test]
    fn a_coarse_raster_in_degrees_keeps_its_edges_and_its_classes() {
        // The edge between the classes is 0.001° or 78.6 m east of the terrain's, and the raster ends at 3 times that.
        let values: Vec<_> = (0..400).map(|index| [10.0, 10.0, 30.0, 30.0][index % 4]).collect();
        let raster = open(&grid(4, [8.999, 45.1], 0.001, &values), "EPSG:4326").unwrap();
        let found = [77.5, 79.5, 234.5, 237.5].map(|meters| at(&raster, [meters / 400.0, 0.5]));
        assert_eq!(format!("{found:?}"), "[10.0, 30.0, 30.0, NaN]");
        assert!(raster.values.iter().all(|value| value.is_nan() || [10.0, 30.0].contains(value)));
    }

    #[test]
    fn depths_in_feet_keep_their_unit_and_their_sign() {
        let raster = open(&grid(1, [500_000.0, 5_000_000.0], 400.0, &[12.0]), "EPSG:32632+8051").unwrap();
        assert_eq!((raster.range(), raster.notes()), ([12.0; 2], &[][..]));
    }

    #[test]
    fn a_raster_that_misses_the_terrain_says_where_both_lie() {
        let error = open(&grid(1, [20.0, 60.0], 1.0, &[1.0]), "EPSG:4326").unwrap_err().to_string();
        assert!(
            error.contains("d.asc: the data raster lies at longitude 20.0 to 21.0, latitude 60.0 to 61.0"),
            "{error}"
        );
        assert!(error.contains("terrain, at longitude 9.0 to 9.0051, latitude 45.15"), "{error}");
    }

    #[test]
    fn cells_that_lie_far_apart_are_read_in_small_windows() {
        struct SmallWindows(MemoryRaster);
        impl Raster for SmallWindows {
            fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
                assert!(window.len() <= MAX_WINDOW_CELLS);
                self.0.read(window, values)
            }
        }
        let raster = SmallWindows(MemoryRaster::new(2000, (0..4_000_000).map(|index| index as f32).collect()));
        let mut texels = [0.0; 3];
        let cells = [[1999, 1999], [0, 1], [1500, 3]].map(UVec2::from);
        let mut lookups: Vec<_> =
            cells.into_iter().zip(&mut texels).map(|(cell, texel)| Lookup { cell, texel }).collect();
        look_up(&raster, &mut lookups).unwrap();
        assert_eq!(texels, [3_999_999.0, 2000.0, 7500.0]);
    }

    #[test]
    fn values_from_memory_are_checked() {
        assert_eq!(
            DataRaster::from_values(2, 2, vec![3.0, f32::NAN, -1.0, f32::INFINITY]).unwrap().range(),
            [-1.0, 3.0]
        );
        for (width, values) in [(2, vec![1.0]), (0, vec![]), (1, vec![f32::NAN]), (4097, vec![0.0; 4097])] {
            assert!(DataRaster::from_values(width, 1, values).is_err());
        }
    }
}
