//! Finds where each point of a terrain lies in an image, using the coordinates of both.

use glam::{DVec2, UVec2};

use super::source::TextureSource;
use super::{ALIGNMENT_TOLERANCE, Corners};
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Transformer, WGS84};
use crate::dem::grid_map::{bounding_box, revolution};
use crate::dem::{Layout, Window, cell_size};

/// The number of cells along each side of the grid of control points that is laid over the terrain. Coordinates are
/// transformed exactly at the control points, and interpolated between them.
pub(super) const CONTROL_CELLS: usize = 256;

/// A mapping from points of a terrain to positions in an image, in pixels from the image's outer corner.
pub(in crate::dem) struct Mapping {
    /// The position in the image of each control point, row by row from the terrain's outer north-west corner. A point
    /// that cannot be converted is NaN.
    control_points: Vec<DVec2>,
    /// The number of pixels in 360° of longitude, if the image's x axis wraps around the globe. The control points are
    /// then within half a period of the image's centre.
    period: Option<f64>,
    /// The numbers of columns and rows in the image.
    image_size: DVec2,
}

/// Returns the position of each control point on the terrain, whose sides run from 0 to 1.
fn control_uvs() -> impl Iterator<Item = DVec2> {
    let along = || (0..=CONTROL_CELLS).map(|index| index as f64 / CONTROL_CELLS as f64);
    along().flat_map(move |v| along().map(move |u| DVec2::new(u, v)))
}

impl Mapping {
    /// Creates a mapping from the terrain to an axis-aligned rectangle in an image of `image_size` pixels.
    pub fn rectangle([low, high]: Corners, image_size: [u32; 2]) -> Self {
        let control_points = control_uvs().map(|uv| low + (high - low) * uv).collect();
        Self { control_points, period: None, image_size: UVec2::from(image_size).as_dvec2() }
    }

    /// Creates the mapping from the coordinates of the image and the terrain. If either has no coordinates, the image
    /// is stretched over the terrain's whole source, as it was before any cropping.
    pub fn new(source: &TextureSource, layout: &Layout) -> Result<Self> {
        let image_size = UVec2::from(source.size).as_dvec2();
        let (Some(transform), Some(terrain)) = (source.transform, &layout.georeference) else {
            let part = layout.part_of_source.unwrap_or([[0.0; 2], [1.0; 2]]);
            return Ok(Self::rectangle(part.map(|uv| DVec2::from(uv) * image_size), source.size));
        };
        let crs = source.crs.as_ref();
        let transform = transform.validated(crs).map_err(|cause| source.error(cause))?;
        let over_terrain = |transformer: Option<&Transformer>, revolution: Option<f64>| {
            let (grid, samples) = (terrain.transform(), DVec2::new(layout.width.into(), layout.height.into()));
            let period =
                revolution.filter(|_| transform.column_step.y == 0.0).map(|it| it / transform.column_step.x.abs());
            let mut mapping = Self { control_points: Vec::new(), period, image_size };
            let control_point = |uv: DVec2| {
                let point = grid.position(uv * samples - 0.5);
                let point = transformer.map_or(point, |it| it.apply(point.into()).map_or(DVec2::NAN, DVec2::from));
                let cell = mapping.nearest(transform.cell_at(point), image_size.x / 2.0 - 0.5);
                source.correction.map_or(cell, |correction| correction.apply(cell)) + 0.5
            };
            mapping.control_points = control_uvs().map(control_point).collect();
            mapping
        };

        let revolution = crs.map_or(&terrain.definition, |crs| &crs.definition).as_deref().and_then(revolution);
        let mut mapping = match (crs, &terrain.crs) {
            (Some(Crs { name, definition, .. }), Some(terrain_name))
                if *definition != terrain.definition
                    && (name != terrain_name || definition.is_some())
                    && !terrain.may_be_other_spelling(Some(name), definition.as_deref()) =>
            {
                let definitions = terrain.definition.as_ref().zip(definition.as_ref());
                let transformer =
                    definitions.and_then(|(from, to)| Transformer::approximate(from, to)).ok_or_else(|| {
                        source.error(format!(
                            "its coordinates, in {name}, can't be converted to the terrain's, in {terrain_name}; \
                         reproject it, as gdalwarp does"
                        ))
                    })?;
                over_terrain(Some(&transformer), revolution)
            }
            _ => over_terrain(None, revolution),
        };
        // An image that has only a world file has no CRS, and has so far been assumed to be in the terrain's CRS. If
        // that places it beside the terrain, and its coordinates look like degrees, try WGS 84 instead.
        let may_be_degrees =
            crs.is_none() && cell_size::guess_degrees(&transform, source.size, &ReadContext::default());
        if may_be_degrees
            && mapping.window().is_none()
            && let Some(transformer) =
                terrain.definition.as_ref().and_then(|from| Transformer::approximate(from, WGS84))
        {
            mapping = over_terrain(Some(&transformer), Some(360.0));
        }
        Ok(mapping)
    }

    /// Returns the position in the image, in pixels, of the point `uv`, whose coordinates run from 0 to 1 across the
    /// terrain.
    pub fn at(&self, uv: DVec2) -> DVec2 {
        let cell = (uv * CONTROL_CELLS as f64).as_usizevec2().min(glam::USizeVec2::splat(CONTROL_CELLS - 1));
        let (within, first) = (uv * CONTROL_CELLS as f64 - cell.as_dvec2(), cell.y * (CONTROL_CELLS + 1) + cell.x);
        let corner = |index: usize| self.nearest(self.control_points[index], self.control_points[first].x);
        let along = |first: usize| corner(first).lerp(corner(first + 1), within.x);
        self.nearest(along(first).lerp(along(first + CONTROL_CELLS + 1), within.y), self.image_size.x / 2.0)
    }

    /// Moves `point` by whole revolutions of longitude to be as near to `x` as possible.
    fn nearest(&self, point: DVec2, x: f64) -> DVec2 {
        self.period.map_or(point, |period| point.with_x(point.x - period * ((point.x - x) / period).round()))
    }

    /// Returns whether the terrain crosses the meridian at which the image's x wraps around.
    fn crosses_seam(&self) -> bool {
        let rows = self.control_points.chunks(CONTROL_CELLS + 1);
        let jumps =
            |period: f64| rows.flat_map(|row| row.windows(2)).any(|it| (it[0].x - it[1].x).abs() > period / 2.0);
        self.period.is_some_and(jumps)
    }

    /// Returns the part of the image that the terrain needs, or `None` if the two do not overlap.
    pub fn window(&self) -> Option<Window> {
        let window = self.window_around(self.control_points.iter().copied(), 1.0)?;
        Some(if self.crosses_seam() { Window { x: 0, width: self.image_size.x as u32, ..window } } else { window })
    }

    /// Returns the pixels of the image within `margin` pixels of the bounding box of some points. The margin is at
    /// least 1. Returns `None` if the box itself misses the image.
    pub fn window_around(&self, points: impl Iterator<Item = DVec2>, margin: f64) -> Option<Window> {
        let [low, high] = bounding_box(points)?;
        let overlaps = low.cmplt(self.image_size).all() && high.cmpgt(DVec2::ZERO).all();
        let margin = margin.max(1.0);
        let (low, high) = ((low - margin).as_uvec2(), (high + margin + 1.0).min(self.image_size).as_uvec2());
        overlaps.then(|| Window::between(low, high))
    }

    /// Returns the four control points at the corners of one cell of the control grid.
    pub fn corners_of(&self, cell: UVec2) -> [DVec2; 4] {
        let first = cell.y as usize * (CONTROL_CELLS + 1) + cell.x as usize;
        [0, 1, CONTROL_CELLS + 1, CONTROL_CELLS + 2].map(|offset| self.control_points[first + offset])
    }

    pub fn corners(&self) -> Corners {
        [self.control_points[0], self.control_points[self.control_points.len() - 1]]
    }

    /// Returns the terrain's corners in the image, if the terrain maps to an axis-aligned rectangle that is not
    /// flipped.
    pub fn as_rectangle(&self) -> Option<Corners> {
        let [low, high] = self.corners();
        let is_in_place =
            |(point, uv): (&DVec2, DVec2)| point.abs_diff_eq(low + (high - low) * uv, ALIGNMENT_TOLERANCE);
        (low.cmplt(high).all() && self.control_points.iter().zip(control_uvs()).all(is_in_place)).then_some([low, high])
    }

    /// Returns the size, in pixels, that a texture over the whole terrain needs to keep the image's resolution. The
    /// size is estimated from the median distance between neighbouring control points.
    pub fn native_size(&self) -> DVec2 {
        let along = |next: usize| {
            let lengths = self.control_points.iter().zip(&self.control_points[next..]).map(|(a, b)| a.distance(*b));
            let mut lengths: Vec<_> = lengths.filter(|length| length.is_finite()).collect();
            match lengths.len() {
                0 => 1.0,
                count => *lengths.select_nth_unstable_by(count / 2, f64::total_cmp).1 * CONTROL_CELLS as f64,
            }
        };
        DVec2::new(along(1), along(CONTROL_CELLS + 1))
    }
}
