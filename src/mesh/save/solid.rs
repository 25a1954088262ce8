//! Closes a surface into a manifold solid, by adding a wall below every open edge, and a flat base.

use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::{PrintDimensions, SOLID_MILLIMETERS, Solid};
use crate::mesh::edges::{Edge, edges_of, open_edges};
use crate::{Error, Layout, Result};

/// The distance, in cells, by which parts that touch at only one vertex are pulled back from that vertex. On a very
/// large grid, the gap is widened until `f32` can represent it.
const PINCH_GAP: f32 = 1.0 / 64.0;

/// The transform from the terrain's coordinates, in metres, to the printer's, in millimetres.
#[derive(Clone, Copy)]
pub(super) struct PrintTransform {
    pub dimensions: PrintDimensions,
    /// The exaggerated height of the lowest vertex, in metres.
    lowest: f32,
}

/// The placeholder z of the base's vertices. Scaling to millimetres replaces it by 0.
const ON_BASE: f32 = f32::NEG_INFINITY;

impl PrintTransform {
    /// Computes the transform for a surface with these positions, whose heights have already been multiplied by
    /// `exaggeration`.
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

    /// Converts a position from metres to millimetres of the print. The base ends up at z = 0, and x and y keep their
    /// origin.
    pub fn millimeters(self, position: Vec3) -> Vec3 {
        let PrintDimensions { millimeters_per_meter, base_thickness, .. } = self.dimensions;
        let scaled = (position.as_dvec3() - DVec3::Z * f64::from(self.lowest)) * millimeters_per_meter;
        scaled.as_vec3().with_z(if position.z == ON_BASE { 0.0 } else { scaled.z as f32 + base_thickness })
    }
}

/// Adds the walls and the base to a surface that has no T-junctions. The positions stay in metres, and must then be
/// converted by [`PrintTransform::millimeters`].
pub(super) fn close(positions: &mut Vec<Vec3>, triangles: &mut Vec<[u32; 3]>, layout: &Layout) {
    let (low, high) = bounding_box(positions);
    let mut boundary = open_edges(triangles, positions.len());
    if separate_pinches(positions, triangles, &boundary, DVec2::from(layout.cell_size).as_vec2()) {
        boundary = open_edges(triangles, positions.len());
    }

    // If the boundary is star-shaped around the centre, the base is one triangle fan. Otherwise, as when there is a
    // hole, the base is a flattened copy of the surface.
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

/// Returns the minimum and maximum corners of the points' bounding box.
pub(super) fn bounding_box(points: &[Vec3]) -> (Vec3, Vec3) {
    points.iter().fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), &point| (low.min(point), high.max(point)))
}

/// A corner of a triangle that lies at a pinch, which is a non-manifold vertex.
struct FanCorner {
    triangle: usize,
    /// The index of the corner within the triangle, from 0 to 2.
    corner: usize,
    /// The next edge that leaves the pinch, going counter-clockwise.
    next: Edge,
}

/// Separates the *pinches*, and returns whether there were any.
///
/// A pinch is a non-manifold vertex that the boundary passes more than once, so that four walls would share one edge.
/// Each fan of triangles at a pinch gets its own vertex. That vertex is also pulled back a little, because STL joins
/// vertices by position.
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

    // Map each edge that leaves a pinch to the triangle on its left.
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
