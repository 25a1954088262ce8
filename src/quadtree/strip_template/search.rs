//! Finds the shortest strip from gate to gate that draws a given set of a node's triangles.

use std::collections::VecDeque;

use super::StripTemplate;
use super::shape::{Border, Gate, LocalVertex, Shape, UNKNOWN, Vertex, local_vertex, number};
use crate::quadtree::pattern::NORTH;
use crate::quadtree::tree::{CENTER, ENDS};

/// A strip's end, and the set of triangles that it has drawn.
fn state(end: Gate, drawn: u32) -> usize {
    ((drawn as usize * 10 + usize::from(end.along)) * 10 + usize::from(end.corner)) * 2 + usize::from(end.odd)
}

/// The shortest ways from one start, by state.
struct Ways {
    start: Gate,
    /// The state before.
    previous: Vec<u16>,
    /// For a gate with unknown vertices, the first state reached that passes it.
    passing: Vec<Option<u16>>,
}

/// The shortest strips through a node with one set of edge midpoints.
pub(super) struct Searches {
    vertices: Vec<Vertex>,
    /// By three vertices, the bit of the triangle that they form, if they are counter-clockwise.
    bits: [[[u32; 10]; 10]; 10],
    explored: Vec<Ways>,
}

impl Searches {
    pub fn new(edges: u32) -> Self {
        let whole = Shape {
            edges,
            children: 0,
            enters_open_side: false,
            leaves_open_side: false,
            border: Border::Inside,
            mirrored: false,
        };
        let (mut bits, mut vertices) = ([[[0; 10]; 10]; 10], Vec::new());
        for (at, ([from, to], _)) in whole.triangles().enumerate() {
            let [a, b, c] = [from, to, CENTER].map(|corner| usize::from(number(corner)));
            (bits[a][b][c], bits[b][c][a], bits[c][a][b]) = (1 << at, 1 << at, 1 << at);
            vertices.push(number(from));
        }
        vertices.push(number(CENTER));
        Self { vertices, bits, explored: Vec::new() }
    }

    fn explore(&self, start: Gate) -> Ways {
        let sets = 1 << (self.vertices.len() - 1);
        let mut ways = Ways { start, previous: vec![u16::MAX; 200 * sets], passing: vec![None; 200 * sets] };
        ways.previous[state(start, 0)] = state(start, 0) as u16;
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((end, drawn)) = queue.pop_front() {
            let as_broken = (end.along == end.corner).then_some(UNKNOWN);
            for corner in as_broken.into_iter().chain([end.corner]) {
                let gate = Gate { along: UNKNOWN, corner, ..end };
                ways.passing[state(gate, drawn)].get_or_insert(state(end, drawn) as u16);
            }
            for &next in &self.vertices {
                let [a, b, c] = [end.along, end.corner, next].map(usize::from);
                let bit = if end.odd { self.bits[a][c][b] } else { self.bits[a][b][c] };
                let degenerate = a == b || b == c || c == a;
                let after = Gate { along: end.corner, corner: next, odd: !end.odd };
                if (degenerate || bit & !drawn != 0) && ways.previous[state(after, drawn | bit)] == u16::MAX {
                    ways.previous[state(after, drawn | bit)] = state(end, drawn) as u16;
                    queue.push_back((after, drawn | bit));
                }
            }
        }
        ways
    }

    /// Appends a shortest strip from gate to gate that draws just the set `drawn`.
    fn append(&mut self, start: Gate, end: Gate, drawn: u32, local_vertices: &mut Vec<LocalVertex>) {
        let known = self.explored.iter().position(|ways| ways.start == start).unwrap_or_else(|| {
            self.explored.push(self.explore(start));
            self.explored.len() - 1
        });
        let ways = &self.explored[known];
        let goal = state(end, drawn);
        let (first, mut at) = (local_vertices.len(), ways.passing[goal].map_or(goal, usize::from));
        while at != state(start, 0) {
            local_vertices.push(local_vertex((at / 2 % 10) as Vertex));
            at = usize::from(ways.previous[at]);
        }
        local_vertices[first..].reverse();
    }

    /// The route of a shape that has no data at the vertices whose bits are set in `holes`.
    pub fn route(&mut self, shape: Shape, holes: u32) -> StripTemplate {
        let (mut by_step, mut whole_north) = ([0; 4], 0);
        for (outer @ [from, to], step) in shape.triangles() {
            let [a, b, c] = [from, to, CENTER].map(|corner| usize::from(number(corner)));
            if holes & (1 << a | 1 << b | 1 << c) == 0 {
                *(if outer == ENDS[NORTH] { &mut whole_north } else { &mut by_step[step] }) |= self.bits[a][b][c];
            }
        }
        // A whole north triangle lies in the first and the last quadrant: either may draw it.
        let north_steps = if whole_north != 0 && shape.children != 0 { &[0, 3][..] } else { &[0] };
        let routes = north_steps.iter().map(|north_step| {
            let mut by_step = by_step;
            by_step[*north_step] |= whole_north;
            self.join_runs(shape, holes, by_step)
        });
        routes.min_by_key(|route| route.before(4)).unwrap_or_default()
    }

    fn join_runs(&mut self, shape: Shape, holes: u32, by_step: [u32; 4]) -> StripTemplate {
        let (mut local_vertices, mut before_child) = (Vec::with_capacity(32), [0; 4]);
        let is_hole = |vertex: Vertex| holes >> vertex & 1 == 1;
        let gate = |step: usize, knows_along: bool| match shape.gate(step) {
            gate if is_hole(gate.corner) => Gate::broken(shape.mirrored),
            gate if is_hole(gate.along) || !knows_along => Gate { along: UNKNOWN, ..gate },
            gate => gate,
        };
        for run in shape.runs() {
            let (start, end) = (gate(run.start, shape.border == Border::Inside), gate(run.end, true));
            self.append(start, end, by_step[run.clone()].iter().sum(), &mut local_vertices);
            before_child[run.end..].fill(local_vertices.len());
        }
        StripTemplate::new(&local_vertices, before_child, by_step.iter().sum::<u32>().count_ones())
    }
}
