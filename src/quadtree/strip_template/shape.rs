//! All that decides a node's route but its holes, and the triangles and gates that follow from it.
//! Sides and spots are those of a Down node.

use crate::quadtree::pattern::{EAST, NORTH, SOUTH, Side, WEST};
use crate::quadtree::tree::{CENTER, ENDS, MIDPOINTS, twice_area};

/// The number of values of [`Shape::key`].
pub(crate) const SHAPE_KEYS: usize = 1 << 14;

pub(super) type LocalVertex = [u32; 2];

/// A spot as `x + 3 y`, or `UNKNOWN`.
pub(super) type Vertex = u8;
/// An index that another node has written.
pub(super) const UNKNOWN: Vertex = 9;

pub(super) fn number([x, y]: LocalVertex) -> Vertex {
    (x + 3 * y) as Vertex
}

pub(super) fn local_vertex(vertex: Vertex) -> LocalVertex {
    [u32::from(vertex % 3), u32::from(vertex / 3)]
}

/// The end of a strip: its last two vertices, and whether its next triangle is an odd one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Gate {
    pub along: Vertex,
    pub corner: Vertex,
    pub odd: bool,
}

impl Gate {
    /// Any vertex twice. Its parity is that which the strip's first index alone gives, which looks the
    /// opposite from inside a mirrored node.
    pub fn broken(mirrored: bool) -> Self {
        Self { along: UNKNOWN, corner: UNKNOWN, odd: !mirrored }
    }
}

/// How a node lies to the grid's south and east borders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Border {
    Inside,
    /// It reaches one, or starts the strip. What comes before a gate may then be off the grid and know
    /// nothing of it, so the route relies on the gate's corner alone.
    Touches,
    /// Clamping has also flattened half of it. Bit 0 of `axes` is for x, and bit 1 for y. The flat half
    /// is from spot 1 to spot 2, or from 0 to 1 if the node's pattern is `turned` half round.
    Folds {
        axes: u32,
        turned: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    /// A bit for each side whose midpoint is in the mesh.
    pub edges: u32,
    /// A bit for each step of the curve whose quadrant is a child with indices.
    pub children: u32,
    pub enters_open_side: bool,
    pub leaves_open_side: bool,
    pub border: Border,
    /// Whether the pattern is Right or Left.
    pub mirrored: bool,
}

impl Shape {
    /// ```text
    ///   13         12 11   10                  9        8        7      4  3   0
    ///   mirrored   axes    turned or touches   leaves   enters   children  edges
    /// ```
    #[inline]
    pub fn key(self) -> usize {
        let border = match self.border {
            Border::Inside => 0,
            Border::Touches => 1,
            Border::Folds { axes, turned } => axes << 1 | u32::from(turned),
        };
        let gates = u32::from(self.enters_open_side) | u32::from(self.leaves_open_side) << 1;
        (self.edges | self.children << 4 | gates << 8 | border << 10 | u32::from(self.mirrored) << 13) as usize
    }

    /// The shapes with these midpoints that selection can give.
    pub(super) fn all_with(edges: u32) -> impl Iterator<Item = Self> {
        let shape = move |key: u32| {
            let [enters_open_side, leaves_open_side, bit, mirrored] = [8, 9, 10, 13].map(|bit| key >> bit & 1 == 1);
            let border = match (key >> 11 & 3, bit) {
                (0, false) => Border::Inside,
                (0, true) => Border::Touches,
                (axes, turned) => Border::Folds { axes, turned },
            };
            Self { edges, children: key >> 4 & 15, enters_open_side, leaves_open_side, border, mirrored }
        };
        // The restriction rule: a child needs both midpoints beside it. It needs an area too.
        let is_possible = |shape: &Self| {
            let allows = |step: usize| {
                let has_area = shape.has_area([ENDS[step][1], MIDPOINTS[step]]);
                shape.has_edge(step) && shape.has_edge((step + 1) % 4) && has_area
            };
            (0..4).all(|step| !shape.has_child(step) || allows(step))
        };
        (0..SHAPE_KEYS as u32).step_by(16).map(shape).filter(is_possible)
    }

    pub(super) fn has_edge(self, side: Side) -> bool {
        self.edges >> side & 1 == 1
    }

    fn has_child(self, step: usize) -> bool {
        self.children >> step & 1 == 1
    }

    /// Whether the triangle of two spots and the centre is left with an area by clamping.
    fn has_area(self, [from, to]: [LocalVertex; 2]) -> bool {
        let Border::Folds { axes, turned } = self.border else { return true };
        let clamp = |local_vertex: LocalVertex| {
            [0, 1].map(|axis| match (axes >> axis & 1 == 1, turned) {
                (false, _) => local_vertex[axis],
                (true, false) => local_vertex[axis].min(1),
                (true, true) => local_vertex[axis].max(1),
            })
        };
        twice_area([from, to, CENTER].map(clamp)) != 0
    }

    /// The node's own triangles that have an area, counter-clockwise: for each, its two outer
    /// corners, and the step of a quadrant that it lies in. The third corner is the centre.
    pub(super) fn triangles(self) -> impl Iterator<Item = ([LocalVertex; 2], usize)> {
        let of_half = move |half: usize| {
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
        };
        (0..8).filter_map(of_half).filter(move |(outer, _)| self.has_area(*outer))
    }

    /// The runs of steps between children, each of which is a stretch of the node's own indices.
    pub(super) fn runs(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let starts = (0..4).filter(move |step| !self.has_child(*step) && (*step == 0 || self.has_child(step - 1)));
        starts.map(move |first| first..(first..4).find(|step| self.has_child(*step)).unwrap_or(4))
    }

    /// The gate before the quadrant of `step`; step 4 is the node's exit.
    pub(super) fn gate(self, step: usize) -> Gate {
        let outer = |side: Side, end: usize| {
            (if self.has_edge(side) { MIDPOINTS[side] } else { ENDS[side][1 - end] }, ENDS[side][end])
        };
        // The last item says whether the triangle of the two and a point beyond the gate is clockwise.
        let ((along, corner), odd) = match step {
            0 if self.enters_open_side => (outer(NORTH, 1), false),
            0 => (outer(WEST, 0), true),
            1 => ((CENTER, MIDPOINTS[WEST]), false),
            2 => ((MIDPOINTS[SOUTH], CENTER), true),
            3 => ((CENTER, MIDPOINTS[EAST]), false),
            _ if self.leaves_open_side => (outer(NORTH, 0), false),
            _ => (outer(EAST, 1), true),
        };
        Gate { along: number(along), corner: number(corner), odd }
    }

    /// A bit for each vertex at which a hole drops a triangle or changes a gate.
    pub(super) fn hole_mask(self) -> u32 {
        let of_triangles = self.triangles().flat_map(|([from, to], _)| [from, to, CENTER].map(number));
        let of_gates = self.runs().flat_map(|run| [run.start, run.end].map(|step| self.gate(step)));
        let of_gates = of_gates.flat_map(|gate| [gate.along, gate.corner]);
        of_triangles.chain(of_gates).fold(0, |mask, vertex| mask | 1 << vertex)
    }
}
