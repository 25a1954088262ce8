//! Joins tiles whose samples lie on different grids, by interpolating them all onto the finest of those grids.
//!
//! The tiles of each grid form a mosaic, which is called a *layer*. The joined raster is called the *result*.

use glam::{DVec2, UVec2};

use super::context::ReadContext;
use super::grid_map::{GridMap, bounding_box};
use super::lattice::Lattice;
use super::raster::overlay;
use super::tile::Tile;
use super::window_index::WindowIndex;
use super::{Georeference, Layout, MAX_SIDE, Raster, Window};
use super::{arrangement, mosaic};
use crate::Result;

/// The side of the square pieces in which a layer is interpolated, in samples. If the layer is rotated relative to the
/// result, one long window would need a part of the layer that is far larger than the window itself.
const PIECE_SIDE: u32 = 256;
/// The interval, in samples along a row, at which positions are converted exactly to a layer's grid. The positions in
/// between are interpolated linearly.
const EXACT_EVERY: u32 = 16;
/// The distance, in cells, within which a sample counts as lying on the edge between two layers. Such a sample belongs
/// to the layer east or south of the edge.
const EDGE_TOLERANCE: f64 = 1e-6;

/// A mosaic of the tiles that share one grid, with the conversions between that grid and the result's.
struct Layer {
    raster: Box<dyn Raster>,
    layout: Layout,
    /// The window of the result whose samples may lie inside this layer.
    area: Window,
    from_result: GridMap,
    to_result: GridMap,
}

/// A raster that combines layers on different grids. Where layers overlap, the finest layer that has data wins.
struct Layers {
    layers: Vec<Layer>,
    /// A spatial index of the areas of `layers`.
    index: WindowIndex,
}

/// Joins tiles, which must be [sorted](arrangement::sort_finest_first), into one raster on the grid of the first tile
/// and in that tile's units. The caller must set the layout's cell size.
pub(super) fn join(tiles: Vec<Tile>, context: &ReadContext) -> Result<(Layout, Box<dyn Raster>)> {
    let (finest, count) = (tiles[0].input.clone(), tiles.len());
    let mut groups = arrangement::by_grid(tiles);
    if groups.len() == 1 {
        return mosaic::join(groups.remove(0), context);
    }
    let interpolated = count - groups[0].len();
    // A tile without a CRS is assumed to be in the CRS of the first tile that has one.
    let anchors: Vec<_> = groups.iter().map(|group| arrangement::anchor(group).clone()).collect();
    let reference = arrangement::anchor(&anchors);
    let Georeference { crs, definition, .. } = reference.georeference.clone().unwrap_or_default();
    let mosaics = mosaic::join_each(groups, context)?;
    let grid = Georeference { crs, definition, ..georeference_of(&mosaics[0].0) };

    let mut spans = Vec::new();
    for ((layout, _), anchor) in mosaics.iter().zip(&anchors) {
        arrangement::require_convertible(anchor, reference)?;
        let to_grid = GridMap::new(&georeference_of(layout), &grid, mosaics[0].0.size());
        let bounds = to_grid.and_then(|map| map.bounds(Window::whole(layout.size())));
        let off_the_map = || anchor.input.error(format!("it lies off the map of {}", finest.path.display()));
        spans.push(bounds.ok_or_else(off_the_map)?.map(|edge| (edge - EDGE_TOLERANCE).ceil()));
    }
    let [low, high] = bounding_box(spans.iter().flatten().copied()).unwrap_or_default();
    let side = (high - low).max_element();
    if side > f64::from(MAX_SIDE) {
        return Err(finest.error(format!("on its grid, the tiles span {side} samples, and the limit is {MAX_SIDE}")));
    }
    let [width, height] = (high - low).as_uvec2().into();
    context.note(format!(
        "{interpolated} of the {count} tiles are interpolated bilinearly onto the grid of {}, which gives \
         {width}x{height} samples",
        finest.path.display()
    ));
    let result = Georeference { north_west: grid.position(low.into()), ..grid };
    let result_layout = Layout { width, height, georeference: Some(result.clone()), ..mosaics[0].0.clone() };

    let mut layers = Vec::new();
    for ((layout, raster), [first, end]) in mosaics.into_iter().zip(spans) {
        let area = Window::between((first - low).as_uvec2(), (end - low).as_uvec2());
        let from_result = GridMap::new(&result, &georeference_of(&layout), layout.size());
        let maps = from_result.zip(GridMap::new(&georeference_of(&layout), &result, [width, height]));
        let (from_result, to_result) = maps.ok_or_else(|| finest.error("its coordinates can't be converted"))?;
        layers.push(Layer { raster, layout, area, from_result, to_result });
    }
    let index = WindowIndex::new(layers.iter().map(|layer| layer.area).collect());
    Ok((result_layout, Box::new(Layers { layers, index })))
}

fn georeference_of(layout: &Layout) -> Georeference {
    layout.georeference.clone().unwrap_or_default()
}

impl Layer {
    /// Returns this layer's fractional column and row for each sample in a window of the result. A sample outside the
    /// layer gets NaN.
    fn points(&self, window: Window) -> Vec<DVec2> {
        let size = UVec2::from(self.layout.size()).as_dvec2();
        let exact = |x: u32, y: u32| self.from_result.apply(UVec2::new(x, y).as_dvec2());
        let (end, mut points) = (window.x + window.width, Vec::with_capacity(window.len()));
        for y in window.y..window.y + window.height {
            // Positions are converted exactly at multiples of `EXACT_EVERY`, wherever the window starts, so that
            // overlapping windows get the same positions.
            for start in (window.x - window.x % EXACT_EVERY..end).step_by(EXACT_EVERY as usize) {
                let (left, right) = (exact(start, y), exact(start + EXACT_EVERY, y));
                // Interpolating would be wrong if the edge of a projection, or the meridian at which longitudes wrap
                // around, lies between the two points.
                let is_smooth = (right.x - left.x).abs() < size.x / 2.0;
                for x in start.max(window.x)..end.min(start + EXACT_EVERY) {
                    let share = f64::from(x - start) / f64::from(EXACT_EVERY);
                    points.push(if is_smooth { left.lerp(right, share) } else { exact(x, y) });
                }
            }
        }
        for point in &mut points {
            let from_corner = *point + 0.5 + EDGE_TOLERANCE;
            let is_inside = from_corner.cmpge(DVec2::ZERO).all() && from_corner.cmplt(size).all();
            let is_on_sample = (*point - point.round()).abs().cmplt(DVec2::splat(1e-4));
            let snapped = DVec2::select(is_on_sample, point.round(), *point).clamp(DVec2::ZERO, size - 1.0);
            *point = if is_inside { snapped } else { DVec2::NAN };
        }
        points
    }

    /// Interpolates this layer bilinearly at the samples in a window of the result. A sample has no data if the nearest
    /// sample of the layer has none.
    fn read(&self, window: Window) -> Result<Vec<f32>> {
        let points = self.points(window);
        let bounds = bounding_box(points.iter().copied()).map(|[low, high]| [low.floor(), high.ceil()]);
        let Some(source) = bounds.and_then(|bounds| Window::of_samples_in(bounds, 0.0, self.layout.size())) else {
            return Ok(vec![f32::NAN; window.len()]);
        };
        let samples = self.raster.read_to_vec(source)?;

        let interpolate = |point: DVec2| {
            let cell = point.as_uvec2();
            let [u, v] = (point - cell.as_dvec2()).as_vec2().into();
            let first = (cell.y - source.y) as usize * source.width as usize + (cell.x - source.x) as usize;
            let at = |right: usize, down: usize| samples[first + down * source.width as usize + right];
            let nearest = at(usize::from(u > 0.5), usize::from(v > 0.5));
            let (mut sum, mut total) = (0.0, 0.0);
            for (right, down, weight) in
                [(0, 0, (1.0 - u) * (1.0 - v)), (1, 0, u * (1.0 - v)), (0, 1, (1.0 - u) * v), (1, 1, u * v)]
            {
                if weight > 0.0 && !at(right, down).is_nan() {
                    (sum, total) = (sum + weight * (at(right, down) - nearest), total + weight);
                }
            }
            nearest + sum / total
        };
        Ok(points.into_iter().map(|point| if point.is_nan() { f32::NAN } else { interpolate(point) }).collect())
    }
}

impl Layers {
    /// Returns the scale and offset of the result's values and of a layer's values, in the form that `overlay` takes.
    fn units(&self, layer: &Layer) -> [(f64, f64); 2] {
        [&self.layers[0], layer].map(|layer| (layer.layout.z_scale, layer.layout.z_offset))
    }
}

impl Raster for Layers {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        values.fill(f32::NAN);
        for index in self.index.touching(window) {
            let layer = &self.layers[index];
            let Some(shared) = layer.area.intersection(window) else { continue };
            if index == 0 {
                // The first layer needs no interpolation, because the result is on its grid.
                let own = layer.raster.read_to_vec(shared.relative_to(layer.area))?;
                overlay(window, values, shared, &own, self.units(layer));
                continue;
            }
            for piece in shared.pieces(PIECE_SIDE) {
                overlay(window, values, piece, &layer.read(piece)?, self.units(layer));
            }
        }
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        // If a layer is rotated or in another CRS, the lattice's points do not form rows and columns in that layer.
        if !self.layers.iter().all(|layer| layer.from_result.is_parallel()) {
            return Ok(None);
        }
        let whole = Window::whole([lattice.columns.len() as u32, lattice.rows.len() as u32]);
        let mut values = vec![f32::NAN; whole.len()];
        for layer @ Layer { raster, layout, area, from_result, .. } in &self.layers {
            let Some((inside, points)) = lattice.inside(*area) else { continue };
            let in_layer = |offset: u32| from_result.apply((UVec2::new(area.x, area.y) + offset).as_dvec2());
            let nearest = |axis: usize, at| (in_layer(at)[axis].round() as u32).min(layout.size()[axis] - 1);
            let spacing = lattice.spacing * (in_layer(1) - in_layer(0)).min_element();
            let Some(piece) = raster.preview(&Lattice { spacing, ..inside.map(nearest) })? else { return Ok(None) };
            overlay(whole, &mut values, points, &piece, self.units(layer));
        }
        Ok(Some(values))
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        let mut windows = Vec::new();
        for Layer { raster, area, to_result, .. } in &self.layers {
            let in_result =
                |own| Window::of_samples_in(to_result.bounds(own)?, 1.0, [MAX_SIDE; 2])?.intersection(*area);
            windows.extend(raster.coverage()?.into_iter().filter_map(in_result));
        }
        Some(windows)
    }
}
