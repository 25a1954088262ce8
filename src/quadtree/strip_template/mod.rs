//! Strip templates: a lookup table of the indices with which the triangle strip passes through a node.
//!
//! The mesh is one unbroken triangle strip, which visits the nodes along the Hilbert curve. It enters a node through
//! its *entry edge* and leaves through its *exit edge*, which is the next node's entry edge. That is the edge of the
//! mesh that lies on the side between the two nodes, and touches the corner where the curve passes. There, the strip's
//! last two indices are that edge's ends, the corner last, and its parity is such that the next triangle faces up.
//!
//! Both nodes know that edge without looking at each other. So a node's indices depend only on its own [`Shape`], all
//! nodes can be written in parallel, and a prefix sum of their lengths gives each its offset.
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
//! Holes need two more rules. Where the corner has no data, the edge is *degenerate*: the strip's last two indices are
//! any one vertex, twice. So a stretch of the curve through a hole takes no indices at all. Where only the edge's other
//! end has no data, no triangle needs that vertex, and any other may stand in its place.
//!
//! The shortest template for each shape is found once, by a breadth-first search, in the orientation of the Down
//! pattern. Templates join their fans with degenerate triangles. Restart indices would be simpler, but take more
//! indices, and some drivers draw them slowly.
//!
//! A *step* is a quadrant's position along the curve within its node, from 0 to 3.

mod search;
mod shape;

use std::sync::OnceLock;

pub(crate) use shape::{Border, SHAPE_KEYS, Shape};
use shape::{LocalVertex, numbered_local_vertex};

/// The most indices in a template.
pub(crate) const MAX_TEMPLATE_INDICES: u32 = 24;

/// The indices that a node writes itself, and where its children's go between them. `load_template` in
/// `shaders/lod/strip.wgsl` unpacks it on the GPU.
///
/// The first three words have four bits for each index: its local vertex, as `x | y << 2`. The last word is:
///
/// ```text
///   28     25   24   20   19                                       0
///   triangles   indices   for each step, 5 bits: indices_before_child
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct StripTemplate([u32; 4]);

impl StripTemplate {
    fn new(local_vertices: &[LocalVertex], before_child: [usize; 4], triangles: u32) -> Self {
        assert!(
            local_vertices.len() <= MAX_TEMPLATE_INDICES as usize,
            "a template of {} indices",
            local_vertices.len()
        );
        let mut words = [0, 0, 0, triangles << 25 | (local_vertices.len() as u32) << 20];
        for (at, [x, y]) in local_vertices.iter().enumerate() {
            words[at / 8] |= (x | y << 2) << (4 * (at % 8));
        }
        for (step, count) in before_child.into_iter().enumerate() {
            words[3] |= (count as u32) << (5 * step);
        }
        Self(words)
    }

    /// How many of the node's own indices come before the child of `step`. For step 4, it is all of them.
    pub fn indices_before_child(self, step: usize) -> u32 {
        self.0[3] >> (5 * step) & 31
    }

    /// The number of the node's own indices.
    pub fn indices(self) -> u32 {
        self.indices_before_child(4)
    }

    /// The local vertex of the node's own index number `at`, in the orientation of the Down pattern.
    pub fn local_vertex(self, at: u32) -> LocalVertex {
        let bits = self.0[at as usize / 8] >> (4 * (at % 8));
        [bits & 3, bits >> 2 & 3]
    }
}

/// The templates of one shape, which has one for each combination of holes.
#[derive(Clone, Copy, Default)]
pub(crate) struct TemplateRange {
    pub first_template: u32,
    /// Bit `x + 3 y` is set for each local vertex at which a hole changes the template. Whether each of those is a hole
    /// gives, in that order, the bits of the template's offset from `first_template`.
    pub hole_mask: u32,
}

/// The templates of all shapes.
pub(crate) struct StripTemplates {
    /// By [`Shape::key`].
    pub ranges: Vec<TemplateRange>,
    pub templates: Vec<StripTemplate>,
}

/// The numbers of the local vertices whose bits are set in `mask`.
fn vertices_in(mask: u32) -> impl Iterator<Item = u8> {
    (0..9).filter(move |bit| mask >> bit & 1 == 1)
}

impl StripTemplates {
    /// The table for terrains with holes, or the much smaller one for those without.
    pub fn table(has_holes: bool) -> &'static Self {
        static TABLES: [OnceLock<StripTemplates>; 2] = [OnceLock::new(), OnceLock::new()];
        TABLES[usize::from(has_holes)].get_or_init(|| Self::search(has_holes))
    }

    /// The template of a shape. `is_hole` is given local vertices in the orientation of the Down pattern.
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
