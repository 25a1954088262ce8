//! Closes a surface into a manifold body: walls down from every open edge, and a flat base.

use std::collections::HashMap;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::Solid;
use crate::Layout;
use crate::mesh::edges::{Edge, edges_of, open_edges};

/// How far parts that touch in a point are drawn back from it, in cells. On a very large grid it
/// is as far as f32 needs to tell them apart.
const PINCH_GAP: f32 = 1.0 / 64.0;

/// From the terrain's frame to the printer's.
#[derive(Clone, Copy)]
pub(super) struct Print {
    pub millimeters_per_meter: f64,
    /// The exaggerated height of the base, in metres.
    pub base: f64,
    lowest: f32,
    base_thickness: f32,
}

/// The z of the base's vertices until they are scaled.
const ON_BASE: f32 = f32::NEG_INFINITY;

impl Print {
    /// The base is at z = 0, and x and y keep their origin.
    pub fn millimeters(self, position: Vec3) -> Vec3 {
        let scaled = (position.as_dvec3() - DVec3::Z * f64::from(self.lowest)) * self.millimeters_per_meter;
        scaled.as_vec3().with_z(if position.z == ON_BASE { 0.0 } else { scaled.z as f32 + self.base_thickness })
    }
}

/// Adds the walls and the base to a surface without T-junctions. The positions stay in metres, and
/// must go through [`Print::millimeters`].
pub(super) fn close(positions: &mut Vec<Vec3>, triangles: &mut Vec<[u32; 3]>, layout: &Layout, solid: Solid) -> Print {
    let (low, high) = bounds(positions);
    let mut rim = open_edges(triangles, positions.len());
    if separate_pinches(positions, triangles, &rim, DVec2::from(layout.cell_size).as_vec2()) {
        rim = open_edges(triangles, positions.len());
    }

    // A rim that is all in sight of the centre is closed by one fan. Any other, as around a hole,
    // gets a flat copy of the surface.
    let center = low.midpoint(high);
    let from_center = |vertex: u32| (positions[vertex as usize] - center).truncate().as_dvec2();
    let fan = rim.iter().all(|&[from, to]| from_center(from).perp_dot(from_center(to)) > 0.0);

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
    let feet: Vec<Edge> = rim.iter().map(|edge| edge.map(&mut below)).collect();
    for (&[from, to], &[from_foot, to_foot]) in rim.iter().zip(&feet) {
        triangles.extend([[from, from_foot, to_foot], [from, to_foot, to]]);
    }
    if fan {
        triangles.extend(feet.iter().map(|&[from, to]| [to, from, positions.len() as u32]));
        positions.push(center.with_z(ON_BASE));
    }

    let millimeters_per_meter = f64::from(solid.print_size) / f64::from((high - low).truncate().max_element());
    let base = f64::from(low.z) - f64::from(solid.base_thickness) / millimeters_per_meter;
    Print { millimeters_per_meter, base, lowest: low.z, base_thickness: solid.base_thickness }
}

/// The lowest and the highest corner of the box around some points.
pub(super) fn bounds(points: &[Vec3]) -> (Vec3, Vec3) {
    points.iter().fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), &point| (low.min(point), high.max(point)))
}

/// Where the rim passes through a vertex more than once, four walls would share one edge. Gives each
/// fan of triangles there a vertex of its own, drawn back a little, since STL joins vertices by
/// position. Tells whether there was any.
///
/// ```text
/// ###|           ###|
/// ---+---   ->   ---+ +---
///    |###             |###
/// ```
fn separate_pinches(positions: &mut Vec<Vec3>, triangles: &mut [[u32; 3]], rim: &[Edge], cell_size: Vec2) -> bool {
    let pinches = || rim.chunk_by(|one, other| one[0] == other[0]).filter(|leaving| leaving.len() > 1);
    let mut pinched = vec![false; positions.len()];
    pinches().for_each(|leaving| pinched[leaving[0][0] as usize] = true);

    // For an edge that leaves a pinch: its triangle, the pinch's corner in it, and the next edge around.
    let mut turns: HashMap<Edge, (usize, usize, Edge)> = HashMap::new();
    for (number, &triangle) in triangles.iter().enumerate() {
        for (corner, edge) in edges_of(triangle).into_iter().enumerate().filter(|(_, edge)| pinched[edge[0] as usize]) {
            turns.insert(edge, (number, corner, [edge[0], triangle[(corner + 2) % 3]]));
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
        while let Some((triangle, corner, next)) = turns.remove(&last) {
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
