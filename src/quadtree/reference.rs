//! Selection and strip on the CPU, in plain form.
//!
//! The tests hold the GPU's mesh against this one, and it is the `cpu` baseline. It is never a
//! fallback for drawing.

use super::pattern::{EAST, NORTH, PatternByte, SOUTH, WEST};
use super::strip_template::{Border, Shape, StripTemplate, StripTemplates};
use super::tree::{CENTER, MIDPOINTS};
use super::{ErrorBounds, Header, Node, PageSet, PagedNode};

/// A vertex that selection may add to the mesh.
#[cfg_attr(not(feature = "bench"), expect(dead_code, reason = "only `bench` reads where it is"))]
pub(crate) struct Candidate {
    pub node: Node,
    /// The node's centre, or one of its edge midpoints.
    pub local_vertex: [u32; 2],
    pub bounds: ErrorBounds,
}

struct Selected<'a> {
    paged: PagedNode<'a>,
    pattern: PatternByte,
    /// By side, the selected node of the same level across it.
    neighbors: [Option<u32>; 4],
    /// By side, whether its midpoint is in the mesh.
    edges: [bool; 4],
    /// By quadrant.
    children: [Option<u32>; 4],
    route: StripTemplate,
}

/// The selected nodes, level by level.
pub(crate) struct Selection<'a> {
    pub header: &'a Header,
    nodes: Vec<Selected<'a>>,
}

impl<'a> Selection<'a> {
    /// Selects from the top down under the restriction rule, where `asks` wants a vertex.
    pub fn new(pages: &'a PageSet, asks: impl Fn(&Candidate) -> bool) -> Self {
        let tree = pages.header.tree;
        let wanted = |node, local_vertex, bounds: ErrorBounds| {
            bounds.has_data() && asks(&Candidate { node, local_vertex, bounds })
        };
        let fresh = |paged, pattern| Selected {
            paged,
            pattern,
            neighbors: [None; 4],
            edges: [false; 4],
            children: [None; 4],
            route: StripTemplate::default(),
        };
        let mut nodes: Vec<_> = pages.node(Node::ROOT).map(|root| fresh(root, PatternByte::ROOT)).into_iter().collect();

        let mut level = 0..nodes.len();
        while !level.is_empty() {
            for id in level.clone() {
                let Selected { paged, neighbors, .. } = nodes[id];
                let borders = tree.borders(paged.node);
                // A midpoint is in if the neighbour is selected or off the grid, and it is asked for.
                let edges: [bool; 4] = std::array::from_fn(|side| match neighbors[side] {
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
                    if let Some(child) = pages.node(child).filter(|child| wanted(child.node, CENTER, child.center())) {
                        nodes[id].children[quadrant] = Some(nodes.len() as u32);
                        nodes.push(fresh(child, paged.child_patterns()[quadrant]));
                    }
                }
            }
            level.clone().for_each(|id| introduce_children(&mut nodes, id));
            level = level.end..nodes.len();
        }

        // From the bottom up, as a child that lies wholly in a hole counts as none.
        let routes = StripTemplates::table(pages.header.coding.has_holes);
        for id in (0..nodes.len()).rev() {
            nodes[id].children =
                nodes[id].children.map(|child| child.filter(|child| nodes[*child as usize].has_indices()));
            nodes[id].route = nodes[id].find_route(routes);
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
        let route = selected.route;
        let mut written = 0;
        for step in 0..=4 {
            (written..route.before(step))
                .for_each(|at| emit(&selected.paged, selected.pattern.orient(route.local_vertex(at))));
            written = route.before(step);
            if let Some(Some(child)) = children.get(step) {
                self.walk(&self.nodes[*child as usize], emit);
            }
        }
    }
}

/// Gives the children of a node their neighbours: siblings inside, and cousins outside.
fn introduce_children(nodes: &mut [Selected<'_>], id: usize) {
    let Selected { children, neighbors, .. } = nodes[id];
    for (quadrant, child) in children.into_iter().enumerate() {
        let Some(child) = child else { continue };
        nodes[child as usize].neighbors = std::array::from_fn(|side| {
            let axis_bit = 2 >> (side % 2);
            let outward = (quadrant & axis_bit != 0) == (side >= SOUTH);
            let family = if outward { nodes[neighbors[side]? as usize].children } else { children };
            family[quadrant ^ axis_bit]
        });
    }
}

impl Selected<'_> {
    fn find_route(&self, routes: &StripTemplates) -> StripTemplate {
        let (PagedNode { tree, node, .. }, byte) = (self.paged, self.pattern);
        let (borders, center) = (tree.borders(node), tree.sample(node, CENTER));
        let folds = [0, 1].map(|axis| u32::from(center[axis] == tree.last[axis]) << (axis ^ (byte.pattern() & 1)));
        let shape = Shape {
            edges: (0..4).map(|side| u32::from(self.edges[side ^ byte.pattern()]) << side).sum(),
            children: byte
                .quadrants()
                .iter()
                .zip(0..)
                .map(|(at, step)| u32::from(self.children[*at].is_some()) << step)
                .sum(),
            enters_open_side: byte.entry() == byte.pattern(),
            leaves_open_side: byte.direction() == byte.pattern(),
            mirrored: byte.pattern() & 1 != 0,
            border: match folds[0] | folds[1] {
                0 if borders[SOUTH] || borders[EAST] || node.cell == [0, 0] => Border::Touches,
                0 => Border::Inside,
                axes => Border::Folds { axes, turned: byte.pattern() & 2 != 0 },
            },
        };
        routes.get(shape, |local_vertex| self.paged.value(byte.orient(local_vertex)).is_nan())
    }

    fn has_indices(&self) -> bool {
        self.route.before(4) > 0 || self.children.iter().any(Option::is_some)
    }
}

/// The selection of the `vertical` error function: no sample is more than `max_error` metres off.
pub(crate) fn select_vertical(pages: &PageSet, max_error: f32) -> Selection<'_> {
    let meters_per_unit = pages.header.layout.z_scale as f32;
    Selection::new(pages, |vertex| vertex.bounds.has_holes() || vertex.bounds.error() * meters_per_unit > max_error)
}
