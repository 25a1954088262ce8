//! The routes of the strip through a node.
//!
//! The mesh is one unbroken triangle strip. It crosses from one node to the next through a *gate*:
//! the edge of the mesh that lies on the side they share and touches the corner where the Hilbert
//! curve passes. At a gate the strip's last two indices are that edge, the corner last, and its
//! parity is such that a triangle beyond the gate faces up. Both nodes know the gate without
//! asking each other, so the indices of a node depend on its own [`Shape`] alone, and add up.
//!
//! ```text
//!   entry ►B-------+-------B► exit     A Down node whose south-west quadrant is a child.
//!          | \           / |           B M: a gate. The strip runs through the node's own
//!          |   \       /   |           triangles, into the child at b m, out of it at the
//!          M=b--- m=B -----M           centre, and on through the rest.
//!          | child |  \    |
//!          +-------M-------+
//! ```
//!
//! The shortest route for each shape is found once, by a breadth-first search, in the orientation
//! of a Down node. Restart indices would be the simpler way to join fans, but take more indices,
//! and some drivers draw them slowly.

use std::collections::VecDeque;
use std::sync::LazyLock;

use super::pattern::{EAST, NORTH, SOUTH, Side, WEST};
use super::tree::{CENTRE, ENDS, MIDPOINTS, twice_area};

/// The most indices in a route.
pub(crate) const LONGEST_ROUTE: u32 = 24;
/// The number of values of [`Shape::key`].
pub(crate) const SHAPE_KEYS: usize = 1 << 11;

type Spot = [u32; 2];

/// All that decides a node's route, but for which of its triangles are dropped. Sides are those of
/// a Down node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    /// A bit for each side whose midpoint is in the mesh.
    pub edges: u32,
    /// A bit for each step of the curve whose quadrant is a selected child.
    pub children: u32,
    pub enters_open_side: bool,
    pub leaves_open_side: bool,
    /// The node lies on the grid's border, or starts the strip. What comes before a gate may then
    /// be off the grid and know nothing of it, so the route relies on the gate's corner alone.
    pub on_border: bool,
}

impl Shape {
    pub fn key(self) -> usize {
        let gates = [self.enters_open_side, self.leaves_open_side, self.on_border].map(u32::from);
        (self.edges | self.children << 4 | gates[0] << 8 | gates[1] << 9 | gates[2] << 10) as usize
    }

    fn from_key(key: u32) -> Self {
        let [enters_open_side, leaves_open_side, on_border] = [8, 9, 10].map(|bit| key >> bit & 1 == 1);
        Self { edges: key & 15, children: key >> 4 & 15, enters_open_side, leaves_open_side, on_border }
    }

    fn has_edge(self, side: Side) -> bool {
        self.edges >> side & 1 == 1
    }

    fn has_child(self, step: usize) -> bool {
        self.children >> step & 1 == 1
    }

    /// Whether it keeps the restriction rule: a child needs both midpoints beside it.
    fn is_restricted(self) -> bool {
        (0..4).all(|step| !self.has_child(step) || (self.has_edge(step) && self.has_edge((step + 1) % 4)))
    }

    /// The node's own triangles, side by side and counter-clockwise: for each, its two outer
    /// corners, and the step of a quadrant that it lies in. The third corner is the centre.
    pub fn triangles(self) -> impl Iterator<Item = ([Spot; 2], usize)> {
        (0..8).filter_map(move |half| {
            let (side, second) = (half / 2, half % 2 == 1);
            let [from, to] = ENDS[side];
            let step = if second { side } else { (side + 3) % 4 };
            match (self.has_edge(side), second) {
                _ if self.has_child(step) => None,
                (true, false) => Some(([from, MIDPOINTS[side]], step)),
                (true, true) => Some(([MIDPOINTS[side], to], step)),
                (false, false) => None,
                (false, true) => Some(([from, to], step)),
            }
        })
    }

    /// The gate before the quadrant of `step`; step 4 is the node's exit.
    fn gate(self, step: usize) -> Gate {
        let outer = |side: Side, end: usize| {
            (if self.has_edge(side) { MIDPOINTS[side] } else { ENDS[side][1 - end] }, ENDS[side][end])
        };
        // The last item says whether the triangle of the two and a point beyond the gate is clockwise.
        let ((along, corner), odd) = match step {
            0 if self.enters_open_side => (outer(NORTH, 1), false),
            0 => (outer(WEST, 0), true),
            1 => ((CENTRE, MIDPOINTS[WEST]), false),
            2 => ((MIDPOINTS[SOUTH], CENTRE), true),
            3 => ((CENTRE, MIDPOINTS[EAST]), false),
            _ if self.leaves_open_side => (outer(NORTH, 0), false),
            _ => (outer(EAST, 1), true),
        };
        Gate { along: number(along), corner: number(corner), odd }
    }
}

/// The indices that a node writes itself, and where its children's go between them.
///
/// The first three words hold a spot in every four bits, as `x | y << 2`. The last one:
///
/// ```text
///   28     25 24    20 19                        0
///   triangles length   4 × own indices before the child of each step
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Route([u32; 4]);

impl Route {
    fn new(spots: &[Vertex], before_child: [usize; 4], triangles: u32) -> Self {
        assert!(spots.len() <= LONGEST_ROUTE as usize, "a route of {} indices", spots.len());
        let mut words = [0, 0, 0, triangles << 25 | (spots.len() as u32) << 20];
        for (at, vertex) in spots.iter().enumerate() {
            let [x, y] = spot(*vertex);
            words[at / 8] |= (x | y << 2) << (4 * (at % 8));
        }
        for (step, count) in before_child.into_iter().enumerate() {
            words[3] |= (count as u32) << (5 * step);
        }
        Self(words)
    }

    /// The number of own indices before the child of `step`; for step 4, all of them.
    pub fn before(self, step: usize) -> u32 {
        self.0[3] >> (5 * step) & 31
    }

    /// The spot of an index, in a Down node.
    pub fn spot(self, at: u32) -> Spot {
        let bits = self.0[at as usize / 8] >> (4 * (at % 8));
        [bits & 3, bits >> 2 & 3]
    }
}

/// The route of every shape.
pub(crate) struct Routes {
    /// By [`Shape::key`], where its routes start.
    pub starts: Vec<u32>,
    /// A shape's routes, by the set of [`Shape::triangles`] that are dropped. Route 0 is empty.
    pub routes: Vec<Route>,
}

pub(crate) static ROUTES: LazyLock<Routes> = LazyLock::new(Routes::search);

impl Routes {
    pub fn get(&self, shape: Shape, dropped: u32) -> Route {
        self.routes[(self.starts[shape.key()] + dropped) as usize]
    }

    fn search() -> Self {
        let mut table = Self { starts: vec![0; SHAPE_KEYS], routes: vec![Route::default()] };
        for edges in 0..16 {
            let mut searches = Searches::new(edges);
            for key in (edges..SHAPE_KEYS as u32).step_by(16) {
                let shape = Shape::from_key(key);
                if shape.is_restricted() {
                    table.starts[key as usize] = table.routes.len() as u32;
                    let sets = 1 << shape.triangles().count();
                    table.routes.extend((0..sets).map(|dropped| searches.route(shape, dropped)));
                }
            }
        }
        table
    }
}

/// A spot as `x + 3 y`, or `UNKNOWN`.
type Vertex = u8;
const UNKNOWN: Vertex = 9;

fn number([x, y]: Spot) -> Vertex {
    (x + 3 * y) as Vertex
}

fn spot(vertex: Vertex) -> Spot {
    [u32::from(vertex % 3), u32::from(vertex / 3)]
}

/// The end of a strip: its last two vertices, and whether its next triangle is an odd one.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Gate {
    along: Vertex,
    corner: Vertex,
    odd: bool,
}

/// A strip's end, and the set of triangles that it has drawn.
fn state(end: Gate, drawn: u32) -> usize {
    ((drawn as usize * 10 + usize::from(end.along)) * 9 + usize::from(end.corner)) * 2 + usize::from(end.odd)
}

/// The shortest strips through a node with one set of edge midpoints.
struct Searches {
    /// All triangles of a node without children.
    triangles: Vec<[Spot; 2]>,
    /// By three vertices, the bit of the triangle that they form, if they are counter-clockwise.
    bits: [[[u32; 9]; 9]; 10],
    /// For each start, by state, the state before it on a shortest way there.
    done: Vec<(Gate, Vec<u16>)>,
}

impl Searches {
    fn new(edges: u32) -> Self {
        let triangles: Vec<_> = Shape::from_key(edges).triangles().map(|(outer, _)| outer).collect();
        let mut bits = [[[0; 9]; 9]; 10];
        for (at, [from, to]) in triangles.iter().enumerate() {
            debug_assert!(twice_area([*from, *to, CENTRE]) > 0);
            let [a, b, c] = [*from, *to, CENTRE].map(|corner| usize::from(number(corner)));
            (bits[a][b][c], bits[b][c][a], bits[c][a][b]) = (1 << at, 1 << at, 1 << at);
        }
        Self { triangles, bits, done: Vec::new() }
    }

    fn explore(&self, start: Gate) -> Vec<u16> {
        let mut previous = vec![u16::MAX; 180 << self.triangles.len()];
        previous[state(start, 0)] = state(start, 0) as u16;
        let mut vertices: Vec<Vertex> = self.triangles.iter().map(|[from, _]| number(*from)).collect();
        vertices.push(number(CENTRE));
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((end, drawn)) = queue.pop_front() {
            for &next in &vertices {
                let [a, b, c] = [end.along, end.corner, next].map(usize::from);
                let bit = if end.odd { self.bits[a][c][b] } else { self.bits[a][b][c] };
                let degenerate = a == b || b == c || c == a;
                let after = Gate { along: end.corner, corner: next, odd: !end.odd };
                if (degenerate || bit & !drawn != 0) && previous[state(after, drawn | bit)] == u16::MAX {
                    previous[state(after, drawn | bit)] = state(end, drawn) as u16;
                    queue.push_back((after, drawn | bit));
                }
            }
        }
        previous
    }

    /// Appends a shortest strip from gate to gate that draws just the set `drawn`.
    fn append(&mut self, start: Gate, end: Gate, drawn: u32, spots: &mut Vec<Vertex>) {
        let known = self.done.iter().position(|(other, _)| *other == start).unwrap_or_else(|| {
            self.done.push((start, self.explore(start)));
            self.done.len() - 1
        });
        let (first, mut at) = (spots.len(), state(end, drawn));
        while at != state(start, 0) {
            spots.push((at / 2 % 9) as Vertex);
            at = usize::from(self.done[known].1[at]);
        }
        spots[first..].reverse();
    }

    fn route(&mut self, shape: Shape, dropped: u32) -> Route {
        // A whole north triangle lies in the first and the last quadrant: either may draw it.
        let choices = if shape.has_edge(NORTH) { &[0][..] } else { &[0, 3] };
        let routes = choices.iter().map(|north_step| {
            let mut by_step = [0; 4];
            for (at, (outer, step)) in shape.triangles().enumerate() {
                let bit = self.bits[usize::from(number(outer[0]))][usize::from(number(outer[1]))][4];
                by_step[if outer == ENDS[NORTH] { *north_step } else { step }] |= bit * (!dropped >> at & 1);
            }
            self.route_by_runs(shape, by_step)
        });
        routes.min_by_key(|route| route.before(4)).unwrap_or_default()
    }

    /// Joins the strips through each run of quadrants between children.
    fn route_by_runs(&mut self, shape: Shape, by_step: [u32; 4]) -> Route {
        let (mut spots, mut before_child, mut first) = (Vec::with_capacity(32), [0; 4], 0);
        for step in 0..=4 {
            if step == 4 || shape.has_child(step) {
                if first < step {
                    let start = shape.gate(first);
                    let start = Gate { along: if shape.on_border { UNKNOWN } else { start.along }, ..start };
                    self.append(start, shape.gate(step), by_step[first..step].iter().sum(), &mut spots);
                }
                first = step + 1;
            }
            if let Some(count) = before_child.get_mut(step) {
                *count = spots.len();
            }
        }
        Route::new(&spots, before_child, by_step.iter().sum::<u32>().count_ones())
    }
}
