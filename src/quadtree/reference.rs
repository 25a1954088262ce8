//! Selection and strip on the CPU, in plain form.
//!
//! The tests hold the GPU's mesh against this one, and it is the `cpu` baseline. It is never a
//! fallback for drawing.

use super::pattern::{EAST, NORTH, PatternByte, SOUTH, WEST};
use super::route::{ROUTES, Route, Shape};
use super::tree::{CENTRE, MIDPOINTS, twice_area};
use super::{Header, Node, PageSet, PagedNode, Summary};
use crate::mesh::GridVertex;
use crate::{Dem, Mesh, Progress, Result};

/// A vertex that selection may add to the mesh.
pub(crate) struct Candidate {
    pub node: Node,
    /// The node's centre, or one of its edge midpoints.
    pub spot: [u32; 2],
    pub summary: Summary,
}

struct Selected<'a> {
    paged: PagedNode<'a>,
    pattern: PatternByte,
    /// By side, the selected node of the same level across it.
    neighbours: [Option<u32>; 4],
    /// By side, whether its midpoint is in the mesh.
    edges: [bool; 4],
    /// By quadrant.
    children: [Option<u32>; 4],
}

/// The selected nodes, level by level.
pub(crate) struct Selection<'a> {
    header: &'a Header,
    nodes: Vec<Selected<'a>>,
}

impl<'a> Selection<'a> {
    /// Selects from the top down under the restriction rule, where `asks` wants a vertex.
    pub fn new(pages: &'a PageSet, asks: impl Fn(&Candidate) -> bool) -> Self {
        let tree = pages.header.tree;
        let wanted = |node, spot, summary: Summary| summary.has_data() && asks(&Candidate { node, spot, summary });
        let fresh =
            |paged, pattern| Selected { paged, pattern, neighbours: [None; 4], edges: [false; 4], children: [None; 4] };
        let mut nodes: Vec<_> = pages.node(Node::ROOT).map(|root| fresh(root, PatternByte::ROOT)).into_iter().collect();

        let mut level = 0..nodes.len();
        while !level.is_empty() {
            for id in level.clone() {
                let Selected { paged, neighbours, .. } = nodes[id];
                let borders = tree.borders(paged.node);
                // A midpoint is in if the neighbour is selected or off the grid, and it is asked for.
                let edges: [bool; 4] = std::array::from_fn(|side| match neighbours[side] {
                    Some(other) if (other as usize) < id => nodes[other as usize].edges[side ^ 2],
                    None if !borders[side] => false,
                    _ => wanted(paged.node, MIDPOINTS[side], paged.edge(side)),
                });
                nodes[id].edges = edges;
                // A child is selected if both midpoints beside it are in, and its centre is asked for.
                for quadrant in 0..4 {
                    let child = paged.node.child(quadrant);
                    let allowed = edges[[WEST, EAST][quadrant % 2]] && edges[[NORTH, SOUTH][quadrant / 2]];
                    if !allowed || tree.is_finest(paged.node) || !tree.contains(child) {
                        continue;
                    }
                    if let Some(child) = pages.node(child).filter(|child| wanted(child.node, CENTRE, child.centre())) {
                        nodes[id].children[quadrant] = Some(nodes.len() as u32);
                        nodes.push(fresh(child, paged.child_patterns()[quadrant]));
                    }
                }
            }
            level.clone().for_each(|id| introduce_children(&mut nodes, id));
            level = level.end..nodes.len();
        }
        Self { header: &pages.header, nodes }
    }

    /// Calls `emit` with the node and spot of each index of the strip, in order.
    pub fn strip(&self, mut emit: impl FnMut(&PagedNode<'a>, [u32; 2])) {
        if let Some(root) = self.nodes.first() {
            emit(&root.paged, [0, 0]);
            self.walk(root, &mut emit);
        }
    }

    fn walk(&self, selected: &Selected<'a>, emit: &mut impl FnMut(&PagedNode<'a>, [u32; 2])) {
        let children = selected.pattern.quadrants().map(|quadrant| selected.children[quadrant]);
        let route = selected.route(children);
        let mut written = 0;
        for step in 0..=4 {
            (written..route.before(step)).for_each(|at| emit(&selected.paged, selected.pattern.orient(route.spot(at))));
            written = route.before(step);
            if let Some(Some(child)) = children.get(step) {
                self.walk(&self.nodes[*child as usize], emit);
            }
        }
    }

    pub fn mesh(&self) -> Mesh {
        let mut vertices = Vec::new();
        self.strip(|paged, spot| {
            let [column, row] = paged.tree.sample(paged.node, spot);
            vertices.push(GridVertex { column, row, z: self.header.layout.metres(paged.value(spot)) });
        });
        Mesh::from_strip(&self.header.layout, vertices)
    }
}

/// Gives the children of a node their neighbours: siblings inside, and cousins outside.
fn introduce_children(nodes: &mut [Selected<'_>], id: usize) {
    let Selected { children, neighbours, .. } = nodes[id];
    for (quadrant, child) in children.into_iter().enumerate() {
        let Some(child) = child else { continue };
        nodes[child as usize].neighbours = std::array::from_fn(|side| {
            let axis_bit = 2 >> (side % 2);
            let outward = (quadrant & axis_bit != 0) == (side >= SOUTH);
            let family = if outward { nodes[neighbours[side]? as usize].children } else { children };
            family[quadrant ^ axis_bit]
        });
    }
}

impl Selected<'_> {
    /// `children` are in the order of the curve.
    fn route(&self, children: [Option<u32>; 4]) -> Route {
        let (PagedNode { tree, node, coding, .. }, byte) = (self.paged, self.pattern);
        let borders = tree.borders(node);
        let shape = Shape {
            edges: (0..4).map(|side| u32::from(self.edges[side ^ byte.pattern()]) << side).sum(),
            children: (0..4).map(|step| u32::from(children[step].is_some()) << step).sum(),
            enters_open_side: byte.entry() == byte.pattern(),
            leaves_open_side: byte.direction() == byte.pattern(),
            on_border: borders[SOUTH] || borders[EAST] || node.cell == [0, 0],
        };
        let mut dropped = 0;
        if shape.on_border || coding.has_holes {
            for (at, ([from, to], _)) in shape.triangles().enumerate() {
                let spots = [from, to, CENTRE].map(|spot| byte.orient(spot));
                let collapsed = twice_area(spots.map(|spot| tree.sample(node, spot))) == 0;
                dropped |= u32::from(collapsed || spots.iter().any(|spot| self.paged.value(*spot).is_nan())) << at;
            }
        }
        ROUTES.get(shape, dropped)
    }
}

/// The selection of the `vertical` error function: no sample is more than `max_error` metres off.
pub(crate) fn select_vertical(pages: &PageSet, max_error: f32) -> Selection<'_> {
    let metres_per_unit = pages.header.layout.z_scale as f32;
    Selection::new(pages, |vertex| vertex.summary.has_holes() || vertex.summary.error() * metres_per_unit > max_error)
}

/// Builds the errors of a grid, and gives the mesh that the GPU selects for `max_error` metres.
pub(crate) fn reference_mesh(dem: &Dem, max_error: f32) -> Result<Mesh> {
    Ok(select_vertical(&PageSet::build(dem, &Progress::default())?, max_error).mesh())
}
