//! The parts that the CPU triangulation methods share: the hierarchy of a grid's points, the error test for a triangle,
//! and a mesh builder.
//!
//! The grid is embedded in the north-west of the next square of 2^k + 1 points, just as for the HQuadtree. A point
//! beyond the grid is clamped to the nearest sample. A point's x counts columns to the east, and its y counts rows to
//! the south.

use std::ops::{Index, IndexMut};

use glam::IVec2;

use super::Triangulation;
use super::strip::stripify;
use crate::mesh::cover::{Corner, all_samples_under, twice_area};
use crate::mesh::vertex_map::VertexMap;
use crate::mesh::{GridVertex, Mesh};
use crate::{Dem, Layout, Result};

/// Rotates a vector by 90°, counter-clockwise from above.
pub(super) fn rotated(vector: IVec2) -> IVec2 {
    IVec2::new(vector.y, -vector.x)
}

/// Returns half the side length, in cells, of the squares that have this point as their centre or as an edge midpoint.
pub(super) fn half_side(point: IVec2) -> i32 {
    1 << (point.x | point.y).trailing_zeros()
}

/// Returns the vectors from a square's centre to the midpoints of its sides, in counter-clockwise order.
pub(super) fn sides(center: IVec2) -> [IVec2; 4] {
    [IVec2::X, IVec2::NEG_Y, IVec2::NEG_X, IVec2::Y].map(|direction| direction * half_side(center))
}

/// Returns the centre of the parent of the square with this centre.
pub(super) fn parent(center: IVec2) -> IVec2 {
    let side = 2 * half_side(center);
    (center & !(2 * side - 1)) + side
}

/// Returns the four corners, counter-clockwise, of the two triangles that a point splits. Corners 0 and 2 are the ends
/// of the long side that the triangles share, and corners 1 and 3 are their apexes.
///
/// ```text
/// a square's centre    an edge midpoint
///     2-----1                 1
///     | \   |               /   \
///     |  p  |              2--p--0
///     |   \ |               \   /
///     3-----0                 3
/// ```
pub(super) fn diamond(point: IVec2) -> [IVec2; 4] {
    let half = half_side(point);
    let mut along = point & half;
    // A square is split along the diagonal that passes through its parent's centre.
    if along.x == along.y && (point.x ^ point.y) & (2 * half) != 0 {
        along.y = -half;
    }
    [point + along, point + rotated(along), point - along, point - rotated(along)]
}

/// Returns the two triangles of a [`diamond`]. Each starts at its apex and runs counter-clockwise.
pub(super) fn halves([a, b, c, d]: [IVec2; 4]) -> [[IVec2; 3]; 2] {
    [[b, c, a], [d, a, c]]
}

/// A table with a value for each point of the squares that overlap the grid.
pub(super) struct PointTable<T> {
    last: IVec2,
    width: usize,
    values: Vec<T>,
}

impl<T> PointTable<T> {
    /// Returns the index of a point's value. The points beyond the grid lie in at most one column and one row for each
    /// power of two. Such a coordinate is therefore identified by its trailing zeros, and the table needs few extra
    /// columns and rows.
    fn slot(&self, point: IVec2) -> usize {
        let along =
            |at: i32, last: i32| if at <= last { at as usize } else { (last as u32 + at.trailing_zeros()) as usize };
        along(point.y, self.last.y) * self.width + along(point.x, self.last.x)
    }
}

impl<T> Index<IVec2> for PointTable<T> {
    type Output = T;

    fn index(&self, point: IVec2) -> &T {
        &self.values[self.slot(point)]
    }
}

impl<T> IndexMut<IVec2> for PointTable<T> {
    fn index_mut(&mut self, point: IVec2) -> &mut T {
        let slot = self.slot(point);
        &mut self.values[slot]
    }
}

/// A grid's heights in metres, and the largest vertical error that a triangulation of them may have.
pub(super) struct Lattice<'a> {
    layout: &'a Layout,
    heights: Vec<f32>,
    max_error: f64,
    /// The column and row of the south-east sample.
    pub last: IVec2,
    /// The side of the root square, in cells: a power of two, at least 2.
    pub side: i32,
}

impl<'a> Lattice<'a> {
    pub fn new(dem: &'a Dem, max_error: f32) -> Result<Self> {
        let layout = dem.layout();
        let last = IVec2::new(layout.width as i32, layout.height as i32) - 1;
        let side = (last.max_element() as u32).next_power_of_two().max(2) as i32;
        Ok(Self { layout, heights: dem.heights()?, max_error: max_error.into(), last, side })
    }

    /// Creates a table with `value` at every point.
    pub fn table<T: Clone>(&self, value: T) -> PointTable<T> {
        let size = (self.last + 1 + self.side.ilog2() as i32).as_usizevec2();
        PointTable { last: self.last, width: size.x, values: vec![value; size.x * size.y] }
    }

    /// Returns the centre of the root square.
    pub fn root(&self) -> IVec2 {
        IVec2::splat(self.side / 2)
    }

    /// Returns whether the square with this centre overlaps the grid.
    pub fn overlaps(&self, center: IVec2) -> bool {
        center.min_element() > 0 && (center - half_side(center)).cmplt(self.last).all()
    }

    /// Returns the centres of those quadrants of a square that overlap the grid. Quadrants that are single cells have
    /// no centre, and are left out.
    pub fn children(&self, center: IVec2) -> impl Iterator<Item = IVec2> {
        let quadrants = diamond(center).map(|corner| (center + corner) / 2);
        quadrants.into_iter().filter(move |&child| half_side(center) > 1 && self.overlaps(child))
    }

    /// Clamps a point to the nearest sample of the grid.
    pub fn sample(&self, point: IVec2) -> IVec2 {
        point.clamp(IVec2::ZERO, self.last)
    }

    /// Returns a point, clamped to the grid, with its true height.
    pub fn corner(&self, point: IVec2) -> Corner {
        let at = self.sample(point);
        Corner { at, z: self.heights[at.y as usize * self.layout.width as usize + at.x as usize] }
    }

    /// Returns whether a counter-clockwise triangle still has an area after its corners are clamped to the grid.
    pub fn has_area(&self, triangle: [IVec2; 3]) -> bool {
        twice_area(triangle.map(|point| self.sample(point))) > 0
    }

    /// Returns whether the height `drawn` is within the allowed error of the height `truth`, or both are NaN for no
    /// data.
    pub fn allows(&self, drawn: f64, truth: f32) -> bool {
        (drawn - f64::from(truth)).abs() <= self.max_error || (drawn.is_nan() && truth.is_nan())
    }

    /// Returns whether a triangle *fits*, which means that it is within the allowed error of every sample under it. A
    /// triangle that covers both data and holes never fits.
    pub fn fits(&self, triangle: [Corner; 3]) -> bool {
        all_samples_under(triangle, self.layout.width, |sample, drawn| self.allows(drawn, self.heights[sample]))
    }

    pub fn fits_at_true_heights(&self, triangle: [IVec2; 3]) -> bool {
        self.fits(triangle.map(|point| self.corner(point)))
    }
}

/// Gathers triangles into a mesh with shared vertices.
pub(super) struct MeshBuilder {
    mesh: Mesh,
    vertex_map: VertexMap,
    fictitious: Vec<u32>,
}

impl MeshBuilder {
    pub fn new(Lattice { layout, .. }: &Lattice) -> Self {
        let mesh = Mesh { layout: (*layout).clone(), positions: Vec::new(), triangles: Vec::new(), strip: Vec::new() };
        Self { mesh, vertex_map: VertexMap::new(layout), fictitious: Vec::new() }
    }

    /// Adds a triangle, unless it has no area or a corner without data.
    pub fn add(&mut self, triangle: [Corner; 3], fictitious: [bool; 3]) {
        if triangle.iter().any(|corner| corner.z.is_nan()) || twice_area(triangle.map(|corner| corner.at)) <= 0 {
            return;
        }
        let indices = [0, 1, 2].map(|corner| {
            let (Corner { at, z }, next) = (triangle[corner], self.mesh.positions.len() as u32);
            let vertex = GridVertex { column: at.x as u32, row: at.y as u32, z };
            let index = self.vertex_map.get_or_insert(vertex, &self.mesh.layout, &mut self.mesh.positions);
            if index == next && fictitious[corner] {
                self.fictitious.push(index);
            }
            index
        });
        self.mesh.triangles.push(indices);
    }

    pub fn finish(mut self) -> Triangulation {
        self.mesh.strip = stripify(&self.mesh.triangles);
        Triangulation { mesh: self.mesh, fictitious: self.fictitious }
    }
}
