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
//! Where that corner has no data, the gate is *broken*: the strip's last two indices are any vertex
//! twice. So a stretch of the curve through a hole takes no indices at all. Where only the edge's
//! other end has none, no triangle needs that vertex, and any may stand in its place.
//!
//! The shortest route for each shape is found once, by a breadth-first search, in the orientation
//! of a Down node. Restart indices would be the simpler way to join fans, but take more indices,
//! and some drivers draw them slowly.

mod search;
mod shape;

use std::sync::OnceLock;

pub(crate) use shape::{Border, SHAPE_KEYS, Shape};
use shape::{LocalVertex, local_vertex};

/// The most indices in a route.
pub(crate) const MAX_TEMPLATE_INDICES: u32 = 24;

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
pub(crate) struct StripTemplate([u32; 4]);

impl StripTemplate {
    fn new(local_vertices: &[LocalVertex], before_child: [usize; 4], triangles: u32) -> Self {
        assert!(local_vertices.len() <= MAX_TEMPLATE_INDICES as usize, "a route of {} indices", local_vertices.len());
        let mut words = [0, 0, 0, triangles << 25 | (local_vertices.len() as u32) << 20];
        for (at, [x, y]) in local_vertices.iter().enumerate() {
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
    pub fn local_vertex(self, at: u32) -> LocalVertex {
        let bits = self.0[at as usize / 8] >> (4 * (at % 8));
        [bits & 3, bits >> 2 & 3]
    }
}

/// Where the routes of a shape are.
#[derive(Clone, Copy, Default)]
pub(crate) struct TemplateRange {
    pub first_template: u32,
    /// Bit `x + 3 y` is set for each spot at which a hole changes the route. Those spots, in that order,
    /// give the bits of the route's number after the first.
    pub hole_mask: u32,
}

/// The route of every shape.
pub(crate) struct StripTemplates {
    /// By [`Shape::key`].
    pub ranges: Vec<TemplateRange>,
    pub templates: Vec<StripTemplate>,
}

fn set_bits(mask: u32) -> impl Iterator<Item = u8> {
    (0..9).filter(move |bit| mask >> bit & 1 == 1)
}

impl StripTemplates {
    /// The table for terrains with holes, or the much smaller one for those without.
    pub fn table(has_holes: bool) -> &'static Self {
        static TABLES: [OnceLock<StripTemplates>; 2] = [OnceLock::new(), OnceLock::new()];
        TABLES[usize::from(has_holes)].get_or_init(|| Self::search(has_holes))
    }

    /// `is_hole` takes the spots of a Down node.
    #[inline]
    pub fn get(&self, shape: Shape, is_hole: impl Fn(LocalVertex) -> bool) -> StripTemplate {
        let TemplateRange { first_template, hole_mask } = self.ranges[shape.key()];
        let mut number = 0;
        if hole_mask != 0 {
            number =
                set_bits(hole_mask).zip(0..).map(|(vertex, bit)| u32::from(is_hole(local_vertex(vertex))) << bit).sum();
        }
        self.templates[(first_template + number) as usize]
    }

    fn search(has_holes: bool) -> Self {
        let mut table = Self { ranges: vec![TemplateRange::default(); SHAPE_KEYS], templates: Vec::new() };
        for edges in 0..16 {
            let mut searches = search::Searches::new(edges);
            for shape in Shape::all_with(edges) {
                let hole_mask = if has_holes { shape.hole_mask() } else { 0 };
                table.ranges[shape.key()] = TemplateRange { first_template: table.templates.len() as u32, hole_mask };
                for number in 0..1u32 << hole_mask.count_ones() {
                    let holes = set_bits(hole_mask).zip(0..).map(|(vertex, bit)| (number >> bit & 1) << vertex).sum();
                    table.templates.push(searches.route(shape, holes));
                }
            }
        }
        table
    }
}
