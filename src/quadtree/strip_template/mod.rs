//! Strip templates: a lookup table of the indices that take the triangle strip through a node of any shape.
//!
//! The mesh is one unbroken triangle strip, which visits the nodes along the Hilbert curve. The strip enters a node
//! through the node's *entry edge*, and leaves through its *exit edge*, which is the next node's entry edge. This
//! shared edge is the mesh edge that lies on the side between the two nodes and touches the corner where the curve
//! passes. When the strip crosses the edge, its last two indices are the edge's ends, with the corner last, and its
//! parity makes the next triangle face up.
//!
//! Each of the two nodes can work out the shared edge without looking at the other. A node's indices therefore depend
//! only on its own [`Shape`], and all nodes can be written in parallel, at offsets that come from a prefix sum of their
//! index counts.
//!
//! ```text
//!   entry ► +---------------+ ► exit    A node of the Down pattern, whose south-west quadrant is a child.
//!           # \           / #           # and = mark the entry and exit edges.
//!           #   \       /   #
//!           +=======+-------+           The strip draws the node's own triangles in the north-west, enters the
//!           | child # \     |           child from the north, leaves it to the east, and draws the rest.
//!           +-------+-------+
//! ```
//!
//! Holes need two more rules for the shared edge. If the end at the curve's corner has no data, the edge is
//! *degenerate*: the strip's last two indices are the same vertex, and it does not matter which. A stretch of the curve
//! through a hole therefore needs no indices at all. If only the edge's other end has no data, no triangle needs that
//! vertex, and any other vertex may take its place.
//!
//! The shortest template for each shape is found once, by a breadth-first search, in the orientation of the Down
//! pattern. Templates join their triangle fans with degenerate triangles. Primitive restart would be simpler, but it
//! takes more indices, and some drivers draw it slowly.
//!
//! A quadrant's *curve order*, `order` in the code, is its place along the curve within its node, from 0 to 3.

mod search;
mod shape;

use std::sync::OnceLock;

pub(crate) use shape::{Border, SHAPE_KEYS, Shape};
use shape::{LocalVertex, numbered_local_vertex};

/// The most indices that one template can have.
pub(crate) const MAX_TEMPLATE_INDICES: u32 = 24;

/// The indices that a node writes itself, and the places between them where its children's indices go. `load_template`
/// in `shaders/lod/strip.wgsl` unpacks a template on the GPU.
///
/// The first three words hold four bits for each index, which are its local vertex as `x | y << 2`. The bits of the
/// last word are:
///
/// ```text
///   28     25   24   20   19                                       0
///   triangles   indices   for each child, 5 bits: indices_before_child
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct StripTemplate([u32; 4]);

impl StripTemplate {
    fn new(local_vertices: &[LocalVertex], before_child: [usize; 4], triangles: u32) -> Self {
        let indices = local_vertices.len() as u32;
        assert!(indices <= MAX_TEMPLATE_INDICES, "a template of {indices} indices");
        let mut words = [0, 0, 0, triangles << 25 | indices << 20];
        for (at, [x, y]) in local_vertices.iter().enumerate() {
            words[at / 8] |= (x | y << 2) << (4 * (at % 8));
        }
        for (order, count) in before_child.into_iter().enumerate() {
            words[3] |= (count as u32) << (5 * order);
        }
        Self(words)
    }

    /// Returns how many of the node's own indices come before the child with this curve order. An `order` of 4 returns
    /// the number of all its own indices.
    pub fn indices_before_child(self, order: usize) -> u32 {
        self.0[3] >> (5 * order) & 31
    }

    /// Returns the number of indices that the node writes itself.
    pub fn indices(self) -> u32 {
        self.indices_before_child(4)
    }

    /// Returns the local vertex of the node's own index number `at`, in the orientation of the Down pattern.
    pub fn local_vertex(self, at: u32) -> LocalVertex {
        let bits = self.0[at as usize / 8] >> (4 * (at % 8));
        [bits & 3, bits >> 2 & 3]
    }
}

/// The place of one shape's templates in the table. A shape has a template for each combination of holes.
#[derive(Clone, Copy, Default)]
pub(crate) struct TemplateRange {
    pub first_template: u32,
    /// A mask with bit `x + 3 y` set for each local vertex at which a hole changes the template. A template's offset
    /// from `first_template` has one bit for each of these vertices, in the same order, which is set if the vertex is a
    /// hole.
    pub hole_mask: u32,
}

/// The lookup table with the strip templates of all shapes.
pub(crate) struct StripTemplates {
    /// The range of templates for each shape, indexed by [`Shape::key`].
    pub ranges: Vec<TemplateRange>,
    pub templates: Vec<StripTemplate>,
}

/// Returns the numbers of the local vertices whose bits are set in `mask`.
fn vertices_in(mask: u32) -> impl Iterator<Item = u8> {
    (0..9).filter(move |bit| mask >> bit & 1 == 1)
}

impl StripTemplates {
    /// Returns the table for terrains with holes, or the much smaller table for terrains without. Each is built on
    /// first use.
    pub fn table(has_holes: bool) -> &'static Self {
        static TABLES: [OnceLock<StripTemplates>; 2] = [OnceLock::new(), OnceLock::new()];
        TABLES[usize::from(has_holes)].get_or_init(|| Self::search(has_holes))
    }

    /// Returns the template for a shape and its holes. `is_hole` is called with local vertices in the orientation of
    /// the Down pattern.
    #[inline]
    pub fn get(&self, shape: Shape, is_hole: impl Fn(LocalVertex) -> bool) -> StripTemplate {
        let TemplateRange { first_template, hole_mask } = self.ranges[shape.key()];
        let mut offset = 0;
        if hole_mask != 0 {
            offset = vertices_in(hole_mask)
                .zip(0..)
                .map(|(vertex, bit)| u32::from(is_hole(numbered_local_vertex(vertex))) << bit)
                .sum();
        }
        self.templates[(first_template + offset) as usize]
    }

    fn search(has_holes: bool) -> Self {
        let mut table = Self { ranges: vec![TemplateRange::default(); SHAPE_KEYS], templates: Vec::new() };
        for midpoints in 0..16 {
            let mut search = search::TemplateSearch::new(midpoints);
            for shape in Shape::all_with(midpoints) {
                let hole_mask = if has_holes { shape.hole_mask() } else { 0 };
                table.ranges[shape.key()] = TemplateRange { first_template: table.templates.len() as u32, hole_mask };
                for offset in 0..1u32 << hole_mask.count_ones() {
                    let holes =
                        vertices_in(hole_mask).zip(0..).map(|(vertex, bit)| (offset >> bit & 1) << vertex).sum();
                    table.templates.push(search.find_template(shape, holes));
                }
            }
        }
        table
    }
}
