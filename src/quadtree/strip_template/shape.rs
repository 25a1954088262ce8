//! Describes a node's shape, and derives the node's triangles and its entry and exit edges from it. The shape and the
//! node's holes together determine its strip template. All sides and local vertices here are in the orientation of the
//! Down pattern.

use crate::quadtree::pattern::{EAST, NORTH, SOUTH, Side, WEST};
use crate::quadtree::tree::{CENTER, EDGE_ENDS, MIDPOINTS, twice_area};

/// The number of possible values of [`Shape::key`].
pub(crate) const SHAPE_KEYS: usize = 1 << 14;

pub(super) type LocalVertex = [u32; 2];

/// A local vertex as the single number `x + 3 y`, or [`UNKNOWN`].
pub(super) type VertexNumber = u8;
/// A placeholder for an index that another node has written, and that the current node knows nothing about.
pub(super) const UNKNOWN: VertexNumber = 9;

pub(super) fn local_vertex_number([x, y]: LocalVertex) -> VertexNumber {
    (x + 3 * y) as VertexNumber
}

pub(super) fn numbered_local_vertex(vertex: VertexNumber) -> LocalVertex {
    [u32::from(vertex % 3), u32::from(vertex / 3)]
}

/// The state at the end of a partly written strip: its last two vertices, and whether its next triangle is an odd one,
/// which has the opposite winding. At an entry or exit edge, `last` is the corner where the Hilbert curve passes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct StripEnd {
    pub second_last: VertexNumber,
    pub last: VertexNumber,
    pub odd: bool,
}

impl StripEnd {
    /// Returns the strip end at a degenerate edge, whose last two indices are the same, unknown vertex. The parity is
    /// that of a strip with one index, and is reversed for a mirrored node.
    pub fn degenerate(mirrored: bool) -> Self {
        Self { second_last: UNKNOWN, last: UNKNOWN, odd: !mirrored }
    }
}

/// A triangle of a node's fan. Its corners are the two ends of `outer_edge` and the node's centre.
#[derive(Clone, Copy)]
pub(super) struct FanTriangle {
    pub outer_edge: [LocalVertex; 2],
    /// The curve order of a quadrant that the triangle lies in.
    pub order: usize,
}

impl FanTriangle {
    /// Returns the triangle's corners counter-clockwise, with the centre last.
    pub fn vertices(self) -> [VertexNumber; 3] {
        let [from, to] = self.outer_edge;
        [from, to, CENTER].map(local_vertex_number)
    }
}

/// The position of a node relative to the grid's south and east borders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Border {
    #[default]
    Inside,
    /// The node reaches a border, or starts the strip. The part of the curve before an entry edge may then lie off the
    /// grid and have written no indices. The template therefore assumes only that the strip's last index is the edge's
    /// end at the curve's corner, and assumes nothing about the index before it.
    Touches,
    /// The node touches a border, and clamping has also collapsed half of the node. Bit 0 of `axes` is set for a
    /// collapse along x, and bit 1 along y. The collapsed half runs from local coordinate 1 to 2, or from 0 to 1 if the
    /// pattern is `rotated` by 180°.
    Collapsed { axes: u32, rotated: bool },
}

/// Everything that a node's strip template depends on, apart from holes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    /// A bit for each side whose midpoint is in the mesh.
    pub midpoints: u32,
    /// A bit for each quadrant, in curve order, that is covered by a child with indices.
    pub children: u32,
    /// Whether the curve enters through the open side of the pattern's U, which is north, rather than from the west.
    pub enters_open_side: bool,
    /// Whether the curve leaves through the open side of the pattern's U, which is north, rather than to the east.
    pub leaves_open_side: bool,
    pub border: Border,
    /// Whether the node's pattern is a mirror image of Down, which is true of Right and Left.
    pub mirrored: bool,
}

impl Shape {
    /// Returns the shape's index in the lookup table. `shape_key` in `shaders/lod/count.wgsl` computes the same key on
    /// the GPU. Its bits are:
    ///
    /// ```text
    ///   13         12 11   10                   9        8        7      4   3   0
    ///   mirrored   axes    rotated or touches   leaves   enters   children   midpoints
    /// ```
    #[inline]
    pub fn key(self) -> usize {
        let border = match self.border {
            Border::Inside => 0,
            Border::Touches => 1,
            Border::Collapsed { axes, rotated } => axes << 1 | u32::from(rotated),
        };
        let open_sides = u32::from(self.enters_open_side) | u32::from(self.leaves_open_side) << 1;
        (self.midpoints | self.children << 4 | open_sides << 8 | border << 10 | u32::from(self.mirrored) << 13) as usize
    }

    /// Returns all shapes with these midpoints that selection can produce.
    pub(super) fn all_with(midpoints: u32) -> impl Iterator<Item = Self> {
        let shape = move |key: u32| {
            let [enters_open_side, leaves_open_side, bit, mirrored] = [8, 9, 10, 13].map(|bit| key >> bit & 1 == 1);
            let border = match (key >> 11 & 3, bit) {
                (0, false) => Border::Inside,
                (0, true) => Border::Touches,
                (axes, rotated) => Border::Collapsed { axes, rotated },
            };
            Self { midpoints, children: key >> 4 & 15, enters_open_side, leaves_open_side, border, mirrored }
        };
        // By the restriction rule, a child needs both midpoints beside it. A child must also have an area.
        let is_possible = |shape: &Self| {
            let allows = |order: usize| {
                let has_area = shape.has_area([EDGE_ENDS[order][1], MIDPOINTS[order]]);
                shape.has_midpoint(order) && shape.has_midpoint((order + 1) % 4) && has_area
            };
            (0..4).all(|order| !shape.has_child(order) || allows(order))
        };
        (0..SHAPE_KEYS as u32).step_by(16).map(shape).filter(is_possible)
    }

    pub(super) fn has_midpoint(self, side: Side) -> bool {
        self.midpoints >> side & 1 == 1
    }

    fn has_child(self, order: usize) -> bool {
        self.children >> order & 1 == 1
    }

    /// Returns whether the triangle of two local vertices and the centre still has an area after clamping to the grid.
    fn has_area(self, [from, to]: [LocalVertex; 2]) -> bool {
        let Border::Collapsed { axes, rotated } = self.border else { return true };
        let clamp = |local_vertex: LocalVertex| {
            [0, 1].map(|axis| match (axes >> axis & 1 == 1, rotated) {
                (false, _) => local_vertex[axis],
                (true, false) => local_vertex[axis].min(1),
                (true, true) => local_vertex[axis].max(1),
            })
        };
        twice_area([from, to, CENTER].map(clamp)) != 0
    }

    /// Returns the node's own triangles that have an area, counter-clockwise around the centre.
    pub(super) fn triangles(self) -> impl Iterator<Item = FanTriangle> {
        let of_half = move |half: usize| {
            let (side, second) = (half / 2, half % 2 == 1);
            let [from, to] = EDGE_ENDS[side];
            let order = if second { side } else { (side + 3) % 4 };
            match (self.has_midpoint(side), second) {
                _ if self.has_child(order) => None,
                (true, false) => Some(FanTriangle { outer_edge: [from, MIDPOINTS[side]], order }),
                (true, true) => Some(FanTriangle { outer_edge: [MIDPOINTS[side], to], order }),
                (false, false) => None,
                (false, true) => Some(FanTriangle { outer_edge: [from, to], order }),
            }
        };
        (0..8).filter_map(of_half).filter(move |triangle| self.has_area(triangle.outer_edge))
    }

    /// Returns the shape's *runs*, which are the ranges of consecutive curve orders whose quadrants have no child. The
    /// node covers each run with one unbroken stretch of its own indices.
    pub(super) fn runs(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let starts = (0..4).filter(move |order| !self.has_child(*order) && (*order == 0 || self.has_child(order - 1)));
        starts.map(move |first| first..(first..4).find(|order| self.has_child(*order)).unwrap_or(4))
    }

    /// Returns the entry edge of the quadrant with this curve order. An `order` of 4 returns the node's exit edge.
    pub(super) fn entry_edge(self, order: usize) -> StripEnd {
        let outer = |side: Side, end: usize| {
            (if self.has_midpoint(side) { MIDPOINTS[side] } else { EDGE_ENDS[side][1 - end] }, EDGE_ENDS[side][end])
        };
        // `odd` says whether `second_last`, `last` and a point on the far side of their edge form a clockwise triangle.
        let ((second_last, last), odd) = match order {
            0 if self.enters_open_side => (outer(NORTH, 1), false),
            0 => (outer(WEST, 0), true),
            1 => ((CENTER, MIDPOINTS[WEST]), false),
            2 => ((MIDPOINTS[SOUTH], CENTER), true),
            3 => ((CENTER, MIDPOINTS[EAST]), false),
            _ if self.leaves_open_side => (outer(NORTH, 0), false),
            _ => (outer(EAST, 1), true),
        };
        StripEnd { second_last: local_vertex_number(second_last), last: local_vertex_number(last), odd }
    }

    /// Returns a mask with a bit for each local vertex at which a hole would drop a triangle, or change an entry or
    /// exit edge.
    pub(super) fn hole_mask(self) -> u32 {
        let of_triangles = self.triangles().flat_map(FanTriangle::vertices);
        let of_edges = self.runs().flat_map(|run| [run.start, run.end].map(|order| self.entry_edge(order)));
        let of_edges = of_edges.flat_map(|edge| [edge.second_last, edge.last]);
        of_triangles.chain(of_edges).fold(0, |mask, vertex| mask | 1 << vertex)
    }
}
