//! Joins tiles whose samples lie on different grids, by interpolating the others onto the finest.

use glam::DVec2;

use super::context::ReadContext;
use super::lattice::Lattice;
use super::mosaic::{self, Misfit};
use super::raster::overlay;
use super::tile::Tile;
use super::{Georeference, Layout, MAX_SIDE, Raster, Window};
use crate::Result;

/// The tiles that share one grid, as one raster.
struct Layer {
    raster: Box<dyn Raster>,
    layout: Layout,
    /// The samples of the result that lie in its cells.
    area: Window,
    /// The column and row in this layer of the first sample of `area`, and the steps to the next.
    start: DVec2,
    step: DVec2,
}

/// Where layers overlap, the finest that has data wins.
struct Layers(Vec<Layer>);

/// Joins two or more tiles, in the finest one's units. The layout's cell size is left to the caller.
pub(super) fn join(mut tiles: Vec<Tile>, context: &ReadContext) -> Result<(Layout, Box<dyn Raster>)> {
    let cell_area = |tile: &Tile| tile.georeference.as_ref().map_or(0.0, |it| (it.step[0] * it.step[1]) as f32);
    tiles.sort_by(|a, b| cell_area(a).total_cmp(&cell_area(b)));
    let (finest, count) = (tiles[0].input.clone(), tiles.len());
    let mut groups = by_grid(tiles)?;
    if groups.len() == 1 {
        return mosaic::join(groups.remove(0), context);
    }
    context.note(format!(
        "{} of the {count} tiles are interpolated bilinearly onto the grid of {}",
        count - groups[0].len(),
        finest.path.display()
    ));
    let mut share = context.clone();
    share.max_in_memory_samples /= groups.len() as u64;
    let mosaics = groups.into_iter().map(|group| mosaic::join(group, &share)).collect::<Result<Vec<_>>>()?;

    let place = |layout: &Layout| layout.georeference.clone().unwrap_or_default();
    let grid = place(&mosaics[0].0);
    // The first sample inside an edge. One that is on the edge goes to the layer east or south of it.
    let first_after = |layout: &Layout, edge: DVec2| {
        (DVec2::from(grid.cell_at(place(layout).position((edge - 0.5).into()))) - 1e-6).ceil()
    };
    let spans: Vec<_> =
        mosaics.iter().map(|(layout, _)| [DVec2::ZERO, grid_size(layout)].map(|it| first_after(layout, it))).collect();
    let low = spans.iter().fold(DVec2::INFINITY, |low, [start, _]| low.min(*start));
    let size = spans.iter().fold(DVec2::NEG_INFINITY, |high, [_, end]| high.max(*end)) - low;
    if size.max_element() > f64::from(MAX_SIDE) {
        let side = size.max_element();
        return Err(finest.error(format!("on its grid, the tiles span {side} samples, and the limit is {MAX_SIDE}")));
    }
    let georeference = Some(Georeference { north_west: grid.position(low.into()), ..grid.clone() });
    let layout = Layout { width: size.x as u32, height: size.y as u32, georeference, ..mosaics[0].0.clone() };
    let layers = mosaics.into_iter().zip(spans).map(|((layout, raster), [first, end])| {
        let ([x, y], [width, height]) = ((first - low).as_uvec2().into(), (end - first).as_uvec2().into());
        let own = place(&layout);
        let start = own.cell_at(grid.position(first.into())).into();
        let step = DVec2::from(grid.step) / DVec2::from(own.step);
        Layer { raster, layout, area: Window { x, y, width, height }, start, step }
    });
    Ok((layout, Box::new(Layers(layers.collect()))))
}

fn grid_size(layout: &Layout) -> DVec2 {
    DVec2::new(layout.width.into(), layout.height.into())
}

/// Groups the tiles that share a grid. Fails for those that interpolation cannot join.
fn by_grid(tiles: Vec<Tile>) -> Result<Vec<Vec<Tile>>> {
    let mut groups: Vec<Vec<Tile>> = Vec::new();
    'tiles: for tile in tiles {
        for group in &mut groups {
            match mosaic::corner(&group[0], &tile) {
                Ok(_) => {
                    group.push(tile);
                    continue 'tiles;
                }
                Err(Misfit::Grid(_)) => {}
                Err(misfit) => return Err(misfit.into_error(&tile, &group[0])),
            }
        }
        groups.push(vec![tile]);
    }
    Ok(groups)
}

impl Layer {
    /// Interpolates the samples of `window`, which is relative to `area`. A sample is a hole if the nearest one is.
    fn read(&self, window: Window) -> Result<Vec<f32>> {
        let last = grid_size(&self.layout) - 1.0;
        // Along an axis, the sample before each point, and the weight of the one after it.
        let taps = |axis: usize, first: u32, count: u32| -> Vec<(u32, f32)> {
            let tap = |index: u32| {
                let at = (self.start[axis] + self.step[axis] * f64::from(index)).clamp(0.0, last[axis]);
                let at = if (at - at.round()).abs() < 1e-4 { at.round() } else { at };
                (at as u32, at.fract() as f32)
            };
            (first..first + count).map(tap).collect()
        };
        let (columns, rows) = (taps(0, window.x, window.width), taps(1, window.y, window.height));
        let end = |taps: &[(u32, f32)]| taps[taps.len() - 1].0 + 1 + u32::from(taps[taps.len() - 1].1 > 0.0);
        let (x, y) = (columns[0].0, rows[0].0);
        let source = Window { x, y, width: end(&columns) - x, height: end(&rows) - y };
        let mut samples = vec![0.0; source.len()];
        self.raster.read(source, &mut samples)?;

        let at = |column: u32, row: u32| samples[(row - y) as usize * source.width as usize + (column - x) as usize];
        let interpolate = |(column, u): (u32, f32), (row, v): (u32, f32)| {
            let nearest = at(column + u32::from(u > 0.5), row + u32::from(v > 0.5));
            let (mut sum, mut total) = (0.0, 0.0);
            for (right, down, weight) in
                [(0, 0, (1.0 - u) * (1.0 - v)), (1, 0, u * (1.0 - v)), (0, 1, (1.0 - u) * v), (1, 1, u * v)]
            {
                if weight > 0.0 && !at(column + right, row + down).is_nan() {
                    (sum, total) = (sum + weight * (at(column + right, row + down) - nearest), total + weight);
                }
            }
            nearest + sum / total
        };
        Ok(rows.iter().flat_map(|row| columns.iter().map(|column| interpolate(*column, *row))).collect())
    }
}

impl Raster for Layers {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        values.fill(f32::NAN);
        let first = &self.0[0].layout;
        for layer in &self.0 {
            let Some(shared) = layer.area.intersection(window) else { continue };
            let piece = layer.read(shared.relative_to(layer.area))?;
            let units = [first, &layer.layout].map(|layout| (layout.z_scale, layout.z_offset));
            overlay(window, values, shared, &piece, units);
        }
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let whole = Window::whole([lattice.columns.len() as u32, lattice.rows.len() as u32]);
        let mut values = vec![f32::NAN; whole.len()];
        for Layer { raster, layout, area, start, step } in &self.0 {
            let Some((inside, points)) = lattice.inside(*area) else { continue };
            let last = grid_size(layout) - 1.0;
            let nearest = |axis: usize, at| (start[axis] + step[axis] * f64::from(at)).round().min(last[axis]) as u32;
            let own = Lattice { spacing: lattice.spacing * step.min_element(), ..inside.map(nearest) };
            let Some(piece) = raster.preview(&own)? else { return Ok(None) };
            let units = [&self.0[0].layout, layout].map(|layout| (layout.z_scale, layout.z_offset));
            overlay(whole, &mut values, points, &piece, units);
        }
        Ok(Some(values))
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        let of_layer = |layer: &Layer| {
            let Window { x, y, width, height } = layer.area;
            let in_result = |cell: [u32; 2]| (DVec2::from(cell.map(f64::from)) - 0.5 - layer.start) / layer.step;
            let windows = layer.raster.coverage()?.into_iter().filter_map(|own| {
                let low = in_result([own.x, own.y]).floor().as_uvec2();
                let high = (in_result([own.x + own.width, own.y + own.height]) + 1.0).as_uvec2().max(low);
                let [columns, rows] = (high - low).min([width, height].into()).into();
                Window { x: x + low.x, y: y + low.y, width: columns, height: rows }.intersection(layer.area)
            });
            Some(windows.collect::<Vec<_>>())
        };
        Some(self.0.iter().map(of_layer).collect::<Option<Vec<_>>>()?.concat())
    }
}
