//! Converts the columns and rows of one georeferenced grid to those of another grid, which may be in another CRS.

use glam::{DVec2, UVec2};

use super::crs::{Transformer, WGS84};
use super::georeference::GeoTransform;
use super::{Georeference, Window};

/// Returns the distance along x that 360° of longitude cover in the CRS with this PROJ string. Returns `None` unless x
/// is proportional to the longitude.
pub(super) fn revolution(definition: &str) -> Option<f64> {
    if definition.contains("proj=longlat") || definition.contains("proj=latlong") {
        return Some(360.0);
    }
    if !["+proj=merc ", "+proj=webmerc ", "+proj=eqc ", "+proj=cea "].iter().any(|it| definition.contains(it)) {
        return None;
    }
    let transformer = Transformer::approximate(WGS84, definition)?;
    // Opposite meridians are half a revolution apart, wherever the central meridian is.
    Some(2.0 * (transformer.apply([90.5, 0.0])?[0] - transformer.apply([-89.5, 0.0])?[0]).abs())
}

/// A conversion from the columns and rows of one grid to those of a target grid. In both grids, whole numbers are the
/// centres of samples.
pub(super) struct GridMap {
    from: GeoTransform,
    to: GeoTransform,
    /// The conversion between the two CRSs. It is `None` if both grids are in the same CRS, or if either has no CRS.
    transformer: Option<Transformer>,
    /// The distance along x that 360° of longitude cover in the target's CRS, as [`revolution`] returns it.
    revolution: Option<f64>,
    /// The x coordinate of the target's centre. A converted point is moved by whole revolutions to be nearest to this.
    center_x: f64,
}

impl GridMap {
    /// Creates the conversion to the grid `to`, which has `to_size` columns and rows. Returns `None` if the first CRS
    /// cannot be converted to the second.
    pub fn new(from: &Georeference, to: &Georeference, to_size: [u32; 2]) -> Option<Self> {
        let mut transformer = None;
        if from.crs.is_some() && to.crs.is_some() && !from.has_same_crs(to) {
            transformer = Some(Transformer::approximate(from.definition.as_deref()?, to.definition.as_deref()?)?);
        }
        let center_x = to.position(to_size.map(|side| f64::from(side - 1) / 2.0))[0];
        let revolution = to.definition.as_deref().and_then(revolution);
        Some(Self { from: from.transform(), to: to.transform(), transformer, revolution, center_x })
    }

    /// Returns whether the grids are in the same CRS and are not rotated relative to each other.
    pub fn is_parallel(&self) -> bool {
        self.transformer.is_none() && self.from.column_step.angle_to(self.to.column_step).abs() < 1e-9
    }

    /// Converts a column and a row to those of the target grid. Returns NaN for a place that the target's CRS cannot
    /// represent.
    pub fn apply(&self, cell: DVec2) -> DVec2 {
        let mut point = self.from.position(cell);
        if let Some(transformer) = &self.transformer {
            point = transformer.apply(point.into()).map_or(DVec2::NAN, DVec2::from);
            if let Some(revolution) = self.revolution {
                point.x -= revolution * ((point.x - self.center_x) / revolution).round();
            }
        }
        self.to.cell_at(point)
    }

    /// Returns the bounding box, in the target's columns and rows, of the outer edges of a window of the first grid.
    pub fn bounds(&self, window: Window) -> Option<[DVec2; 2]> {
        // A projection bends the window's edges, and may have an extreme inside the window, for example at a pole.
        // Points are therefore tested densely along the edges and sparsely inside.
        let divisions = if self.transformer.is_some() { 64 } else { 1 };
        let is_sampled = |at: &[u32; 2]| at.iter().any(|it| it % divisions == 0) || at.iter().all(|it| it % 8 == 0);
        let (corner, size) = (UVec2::new(window.x, window.y), UVec2::new(window.width, window.height));
        let cell = |at| corner.as_dvec2() - 0.5 + size.as_dvec2() * UVec2::from(at).as_dvec2() / f64::from(divisions);
        bounding_box(Window::whole([divisions + 1; 2]).blocks([1, 1]).filter(is_sampled).map(|at| self.apply(cell(at))))
    }
}

/// Returns the lowest and the highest coordinates of the points, ignoring points that are not finite.
pub(super) fn bounding_box(points: impl IntoIterator<Item = DVec2>) -> Option<[DVec2; 2]> {
    let points = points.into_iter().filter(|point| point.is_finite()).map(|point| [point, point]);
    points.reduce(|[low, high], [point, _]| [low.min(point), high.max(point)])
}
