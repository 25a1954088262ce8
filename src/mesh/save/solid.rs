//! Closes a surface into a manifold body: walls down from every open edge, and a flat base.

use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::{PrintDimensions, SOLID_MILLIMETERS, Solid};
use crate::mesh::edges::{Edge, edges_of, open_edges};
use crate::{Error, Layout, Result};

/// How far parts that touch at only one vertex are pulled back from it, in cells. On a very large grid, the gap grows
/// to what `f32` needs to tell them apart.
const PINCH_GAP: f32 = 1.0 / 64.0;

/// Maps the terrain's frame, in metres, to the printer's, in millimetres.
#[derive(Clone, Copy)]
pub(super) struct PrintTransform {
    pub dimensions: PrintDimensions,
    /// The exaggerated height of the lowest vertex, in metres.
    lowest: f32,
}

/// Marks the z of the base's vertices until they are scaled.
const ON_BASE: f32 = f32::NEG_INFINITY;

impl PrintTransform {
    /// For a surface with these positions, whose heights have been multiplied by `exaggeration`.
    pub fn new(positions: &[Vec3], solid: Solid, exaggeration: f32) -> Result<Self> {
        let (low, high) = bounding_box(positions);
        let millimeters_per_meter = f64::from(solid.print_size) / f64::from((high - low).truncate().max_element());
        let (lowest, exaggeration) = (f64::from(low.z), f64::from(exaggeration));
        let (base_elevation, base_thickness) = match solid.base_elevation {
            Some(meters) => (meters, ((lowest - meters * exaggeration) * millimeters_per_meter) as f32),
            None => {
                let base = lowest - f64::from(solid.base_thickness) / millimeters_per_meter;
                (base / exaggeration, solid.base_thickness)
            }
        };
        if !SOLID_MILLIMETERS.contains(&base_thickness) {
            let ((min, max), ground) = (SOLID_MILLIMETERS.into_inner(), (lowest / exaggeration) as f32);
            let rule = format!(
                "the base elevation must be below the lowest ground, which is at {ground} m, \
                 by {min} to {max} mm of the print"
            );
            return Err(Error::out_of_range(rule, base_elevation));
        }
        let size = ((high - low).as_dvec3() * millimeters_per_meter).as_vec3() + base_thickness * Vec3::Z;
        let dimensions = PrintDimensions { size: size.into(), base_thickness, base_elevation, millimeters_per_meter };
        Ok(Self { dimensions, lowest: low.z })
    }

    /// The base is at z = 0, and x and y keep their origin.
    pub fn millimeters(self, position: Vec3) -> Vec3 {
        let PrintDimensions { millimeters_per_meter, base_thickness, .. } = self.dimensions;
        let scaled = (position.as_dvec3() - DVec3::Z * f64::from(self.lowest)) * millimeters_per_meter;
        scaled.as_vec3().with_z(if position.z == ON_BASE { 0.0 } else { scaled.z as f32 + base_thickness })
    }
}

/// Adds the walls and the base to a surface without T-junctions. The positions stay in metres, and
/// must go through [`PrintTransform::millimeters`].
pub(super) fn close(positions: &mut Vec<Vec3>, triangles: &mut Vec<[u32; 3]>, layout: &Layout) {
    let (low, high) = bounding_box(positions);
    let mut boundary = open_edges(triangles, positions.len());
    if separate_pinches(positions, triangles, &boundary, DVec2::from(layout.cell_size).as_vec2()) {
        boundary = open_edges(triangles, positions.len());
    }

    // A boundary that is star-shaped around the centre is closed by one fan. Any other, such as one with a hole, gets a
    // flat copy of the surface.
    let center = low.midpoint(high);
    let from_center = |vertex: u32| (positions[vertex as usize] - center).truncate().as_dvec2();
    let fan = boundary.iter().all(|&[from, to]| from_center(from).perp_dot(from_center(to)) > 0.0);

    let mut copies = vec![None; positions.len()];
    let mut below = |vertex: u32| {
        *copies[vertex as usize].get_or_insert_with(|| {
            positions.push(positions[vertex as usize].with_z(ON_BASE));
            positions.len() as u32 - 1
        })
    };
    if !fan {
        let base: Vec<_> = triangles.iter().map(|&[a, b, c]| [a, c, b].map(&mut below)).collect();
        triangles.extend(base);
    }
    let base_edges: Vec<Edge> = boundary.iter().map(|edge| edge.map(&mut below)).collect();
    for (&[from, to], &[from_base, to_base]) in boundary.iter().zip(&base_edges) {
        triangles.extend([[from, from_base, to_base], [from, to_base, to]]);
    }
    if fan {
        triangles.extend(base_edges.iter().map(|&[from, to]| [to, from, positions.len() as u32]));
        positions.push(center.with_z(ON_BASE));
    }
}

/// The minimum and maximum corners of the points' bounding box.
pub(super) fn bounding_box(points: &[Vec3]) -> (Vec3, Vec3) {
    points.iter().fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), &point| (low.min(point), high.max(point)))
}

/// A triangle at a non-manifold vertex.
struct FanCorner {
    triangle: usize,
    /// Which of the triangle's corners that vertex is.
    corner: usize,
    /// The next edge that leaves the vertex, counter-clockwise.
    next: Edge,
}

/// Separates the *pinches*: the non-manifold vertices that the boundary passes more than once, where four walls would
/// share one edge. Each fan of triangles there gets a vertex of its own, pulled back a little, since STL joins vertices
/// by position. Returns whether there were any.
///
/// ```text
/// ###|           ###|
/// ---+---   ->   ---+ +---
///    |###             |###
/// ```
fn separate_pinches(positions: &mut Vec<Vec3>, triangles: &mut [[u32; 3]], boundary: &[Edge], cell_size: Vec2) -> bool {
    let pinches = || boundary.chunk_by(|one, other| one[0] == other[0]).filter(|leaving| leaving.len() > 1);
    let mut pinched = vec![false; positions.len()];
    pinches().for_each(|leaving| pinched[leaving[0][0] as usize] = true);

    // By each edge that leaves a pinch, the triangle on its left.
    let mut fan_corners: HashMap<Edge, FanCorner> = HashMap::new();
    for (number, &triangle) in triangles.iter().enumerate() {
        for (corner, edge) in edges_of(triangle).into_iter().enumerate().filter(|(_, edge)| pinched[edge[0] as usize]) {
            fan_corners
                .insert(edge, FanCorner { triangle: number, corner, next: [edge[0], triangle[(corner + 2) % 3]] });
        }
    }

    let mut moves = Vec::new();
    for (fan, &first) in pinches().flat_map(|leaving| leaving.iter().enumerate()) {
        let pinch = positions[first[0] as usize];
        let own = if fan == 0 { first[0] } else { positions.len() as u32 };
        if fan > 0 {
            positions.push(pinch);
        }
        let mut last = first;
        while let Some(FanCorner { triangle, corner, next }) = fan_corners.remove(&last) {
            triangles[triangle][corner] = own;
            last = next;
        }
        let direction = |[_, to]: Edge| ((positions[to as usize] - pinch).truncate() / cell_size).normalize_or_zero();
        let inwards = (direction(first).perp() - direction(last).perp()).normalize_or_zero();
        let gap = PINCH_GAP.max(2.0 * f32::EPSILON * (pinch.truncate() / cell_size).max_element());
        moves.push((own, inwards * cell_size * gap));
    }
    moves.iter().for_each(|&(vertex, by)| positions[vertex as usize] += by.extend(0.0));
    !moves.is_empty()
}
