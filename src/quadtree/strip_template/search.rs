//! Finds the shortest strip from an entry edge to an exit edge that draws a given set of a node's triangles.
//!
//! The search is breadth-first. A state consists of the strip's end and the set of triangles drawn so far. A move
//! appends one index, which must draw either a degenerate triangle, or a triangle of the node that faces up and has not
//! been drawn yet.

use std::collections::VecDeque;

use super::StripTemplate;
use super::shape::{
    Border, LocalVertex, Shape, StripEnd, UNKNOWN, VertexNumber, local_vertex_number, numbered_local_vertex,
};
use crate::quadtree::pattern::NORTH;
use crate::quadtree::tree::{CENTER, EDGE_ENDS};

/// The number of values that a `VertexNumber` can have: the nine local vertices, and `UNKNOWN`.
const VERTEX_NUMBERS: usize = 10;
/// The number of values that a [`StripEnd`] can have.
const STRIP_ENDS: usize = VERTEX_NUMBERS * VERTEX_NUMBERS * 2;

/// Returns the index of a search state, which consists of the strip's end and a bit for each triangle drawn so far.
fn state(end: StripEnd, drawn: u32) -> usize {
    let vertices = usize::from(end.second_last) * VERTEX_NUMBERS + usize::from(end.last);
    drawn as usize * STRIP_ENDS + vertices * 2 + usize::from(end.odd)
}

/// Returns the strip's last vertex in the state with this index.
fn last_vertex(state: usize) -> VertexNumber {
    (state / 2 % VERTEX_NUMBERS) as VertexNumber
}

/// The result of one search: the shortest paths from one start to every state.
struct ShortestPaths {
    start: StripEnd,
    /// For each state, the previous state on its shortest path, or `u16::MAX` if the state cannot be reached.
    previous: Vec<u16>,
    /// For each goal state whose strip end has `UNKNOWN` vertices, the first state that the search reached and that
    /// satisfies this goal.
    first_match: Vec<Option<u16>>,
}

/// A search for the templates of all shapes that have the same edge midpoints, and therefore the same fan of triangles.
pub(super) struct TemplateSearch {
    /// The vertices of the fan, with the centre last.
    vertices: Vec<VertexNumber>,
    /// For any three vertices, the bit of the fan's triangle that they form counter-clockwise, or 0 if they form none.
    triangle_bits: [[[u32; VERTEX_NUMBERS]; VERTEX_NUMBERS]; VERTEX_NUMBERS],
    /// A cache of the searches that have been run, one for each start.
    explored: Vec<ShortestPaths>,
}

impl TemplateSearch {
    pub fn new(midpoints: u32) -> Self {
        let fan = Shape { midpoints, ..Shape::default() };
        let (mut triangle_bits, mut vertices) = ([[[0; VERTEX_NUMBERS]; VERTEX_NUMBERS]; VERTEX_NUMBERS], Vec::new());
        for (at, triangle) in fan.triangles().enumerate() {
            let [a, b, c] = triangle.vertices().map(usize::from);
            (triangle_bits[a][b][c], triangle_bits[b][c][a], triangle_bits[c][a][b]) = (1 << at, 1 << at, 1 << at);
            vertices.push(triangle.vertices()[0]);
        }
        vertices.push(local_vertex_number(CENTER));
        Self { vertices, triangle_bits, explored: Vec::new() }
    }

    /// Runs the breadth-first search from `start` to every state.
    fn explore(&self, start: StripEnd) -> ShortestPaths {
        let sets = 1 << (self.vertices.len() - 1);
        let mut paths = ShortestPaths {
            start,
            previous: vec![u16::MAX; STRIP_ENDS * sets],
            first_match: vec![None; STRIP_ENDS * sets],
        };
        paths.previous[state(start, 0)] = state(start, 0) as u16;
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((end, drawn)) = queue.pop_front() {
            let as_degenerate = (end.second_last == end.last).then_some(UNKNOWN);
            for last in as_degenerate.into_iter().chain([end.last]) {
                let partial = StripEnd { second_last: UNKNOWN, last, ..end };
                paths.first_match[state(partial, drawn)].get_or_insert(state(end, drawn) as u16);
            }
            for &next in &self.vertices {
                let [a, b, c] = [end.second_last, end.last, next].map(usize::from);
                let bit = if end.odd { self.triangle_bits[a][c][b] } else { self.triangle_bits[a][b][c] };
                let degenerate = a == b || b == c || c == a;
                let after = StripEnd { second_last: end.last, last: next, odd: !end.odd };
                if (degenerate || bit & !drawn != 0) && paths.previous[state(after, drawn | bit)] == u16::MAX {
                    paths.previous[state(after, drawn | bit)] = state(end, drawn) as u16;
                    queue.push_back((after, drawn | bit));
                }
            }
        }
        paths
    }

    /// Appends a shortest strip from `start` to `end` that draws exactly the triangles whose bits are set in `drawn`.
    fn append(&mut self, start: StripEnd, end: StripEnd, drawn: u32, local_vertices: &mut Vec<LocalVertex>) {
        let known = self.explored.iter().position(|paths| paths.start == start).unwrap_or_else(|| {
            self.explored.push(self.explore(start));
            self.explored.len() - 1
        });
        let paths = &self.explored[known];
        let goal = state(end, drawn);
        let (first, mut at) = (local_vertices.len(), paths.first_match[goal].map_or(goal, usize::from));
        while at != state(start, 0) {
            local_vertices.push(numbered_local_vertex(last_vertex(at)));
            at = usize::from(paths.previous[at]);
        }
        local_vertices[first..].reverse();
    }

    /// Returns the shortest template for a shape. `holes` has a bit set for each local vertex that has no data.
    pub fn find_template(&mut self, shape: Shape, holes: u32) -> StripTemplate {
        let (mut by_order, mut whole_north) = ([0; 4], 0);
        for triangle in shape.triangles() {
            let [a, b, c] = triangle.vertices().map(usize::from);
            if holes & (1 << a | 1 << b | 1 << c) == 0 {
                let is_whole_north = triangle.outer_edge == EDGE_ENDS[NORTH];
                *(if is_whole_north { &mut whole_north } else { &mut by_order[triangle.order] }) |=
                    self.triangle_bits[a][b][c];
            }
        }
        // If the north side has no midpoint, its one triangle lies in both the first and the last quadrant along the
        // curve. Try drawing the triangle with each of the two quadrants, and keep the shorter template.
        let north_orders = if whole_north != 0 && shape.children != 0 { &[0, 3][..] } else { &[0] };
        let templates = north_orders.iter().map(|north_order| {
            let mut by_order = by_order;
            by_order[*north_order] |= whole_north;
            self.join_runs(shape, holes, by_order)
        });
        templates.min_by_key(|template| template.indices()).unwrap_or_default()
    }

    /// Builds a template by joining the shortest strips through each of the shape's runs of quadrants without children.
    /// `by_order` holds the bits of each quadrant's triangles, indexed by curve order.
    fn join_runs(&mut self, shape: Shape, holes: u32, by_order: [u32; 4]) -> StripTemplate {
        let (mut local_vertices, mut before_child) = (Vec::with_capacity(32), [0; 4]);
        let is_hole = |vertex: VertexNumber| holes >> vertex & 1 == 1;
        let entry_edge = |order: usize, knows_both_ends: bool| match shape.entry_edge(order) {
            edge if is_hole(edge.last) => StripEnd::degenerate(shape.mirrored),
            edge if is_hole(edge.second_last) || !knows_both_ends => StripEnd { second_last: UNKNOWN, ..edge },
            edge => edge,
        };
        for run in shape.runs() {
            let (start, end) = (entry_edge(run.start, shape.border == Border::Inside), entry_edge(run.end, true));
            self.append(start, end, by_order[run.clone()].iter().sum(), &mut local_vertices);
            before_child[run.end..].fill(local_vertices.len());
        }
        StripTemplate::new(&local_vertices, before_child, by_order.iter().sum::<u32>().count_ones())
    }
}
