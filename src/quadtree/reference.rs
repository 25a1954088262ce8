//! LOD selection and the triangle strip on the CPU, written for clarity. This code produces the same mesh as
//! `shaders/lod/select.wgsl`, which explains the restriction rule. It has no priorities, and therefore no triangle
//! budget and no geomorphing.
//!
//! The tests compare the GPU's mesh with the mesh from this module. The module also serves as the benchmark's `cpu`
//! baseline, and as the `hqt` method of `Mesh::triangulate`. It is never used as a fallback for drawing.

use super::pattern::{EAST, NORTH, PatternByte, SOUTH, WEST};
use super::strip_template::{Border, Shape, StripTemplate, StripTemplates};
use super::tree::{CENTER, MIDPOINTS};
use super::{ErrorBounds, Header, Node, PageSet, PagedNode};

/// A vertex that selection may add to the mesh.
#[cfg_attr(not(feature = "bench"), expect(dead_code, reason = "only `bench` reads where it is"))]
pub(crate) struct Candidate {
    pub node: Node,
    /// The vertex's place in the node, which is the centre or one of the edge midpoints.
    pub local_vertex: [u32; 2],
    pub bounds: ErrorBounds,
}

struct SelectedNode<'a> {
    paged: PagedNode<'a>,
    pattern: PatternByte,
    /// For each side, the id of the neighbour of the same level, if that neighbour is selected.
    neighbors: [Option<u32>; 4],
    /// For each side, whether its midpoint is in the mesh.
    midpoints: [bool; 4],
    /// For each quadrant, the id of the child, if that child is selected.
    children: [Option<u32>; 4],
    template: StripTemplate,
}

/// The result of selection: the list of selected nodes, level by level. A node's id is its index in the list.
pub(crate) struct Selection<'a> {
    pub header: &'a Header,
    nodes: Vec<SelectedNode<'a>>,
}

impl<'a> Selection<'a> {
    /// Selects nodes from the root down. A vertex is added if `is_needed` returns `true` for it and the restriction
    /// rule allows it.
    pub fn new(pages: &'a PageSet, is_needed: impl Fn(&Candidate) -> bool) -> Self {
        let tree = pages.header.tree;
        let accepts = |node, local_vertex, bounds: ErrorBounds| {
            bounds.has_data() && is_needed(&Candidate { node, local_vertex, bounds })
        };
        let new_node = |paged, pattern| SelectedNode {
            paged,
            pattern,
            neighbors: [None; 4],
            midpoints: [false; 4],
            children: [None; 4],
            template: StripTemplate::default(),
        };
        let mut nodes: Vec<_> =
            pages.node(Node::ROOT).map(|root| new_node(root, PatternByte::ROOT)).into_iter().collect();

        let mut level = 0..nodes.len();
        while !level.is_empty() {
            for id in level.clone() {
                let SelectedNode { paged, neighbors, .. } = nodes[id];
                let on_border = tree.on_border(paged.node);
                // Rule 1: a midpoint needs the neighbour across its side, except on the grid's border. Of the two nodes
                // that share a midpoint, the one with the lower id evaluates it, and the other copies the result.
                let midpoints: [bool; 4] = std::array::from_fn(|side| match neighbors[side] {
                    Some(other) if (other as usize) < id => nodes[other as usize].midpoints[side ^ 2],
                    None if !on_border[side] => false,
                    _ => accepts(paged.node, MIDPOINTS[side], paged.midpoint_bounds(side)),
                });
                nodes[id].midpoints = midpoints;
                // Rule 2: a child needs the two midpoints that are its corners.
                for quadrant in 0..4 {
                    let child = paged.node.child(quadrant);
                    let allowed = midpoints[[WEST, EAST][quadrant % 2]] && midpoints[[NORTH, SOUTH][quadrant / 2]];
                    if !allowed || tree.is_finest(paged.node) || !tree.contains(child) {
                        continue;
                    }
                    if let Some(child) = pages.node(child)
                        && accepts(child.node, CENTER, child.center_bounds())
                    {
                        nodes[id].children[quadrant] = Some(nodes.len() as u32);
                        nodes.push(new_node(child, paged.child_patterns()[quadrant]));
                    }
                }
            }
            for id in level.clone() {
                link_neighbors(&mut nodes, id);
            }
            level = level.end..nodes.len();
        }

        // Find the strip templates from the bottom up, because a child that lies wholly in a hole has no indices, and
        // its parent must treat it as absent.
        let templates = StripTemplates::table(pages.header.coding.has_holes);
        for id in (0..nodes.len()).rev() {
            nodes[id].children =
                nodes[id].children.map(|child| child.filter(|child| nodes[*child as usize].has_indices()));
            nodes[id].template = nodes[id].find_template(templates);
        }
        Self { header: &pages.header, nodes }
    }

    /// Calls `emit` with the node and the local vertex of each index of the strip, in order.
    pub fn strip(&self, mut emit: impl FnMut(&PagedNode<'a>, [u32; 2])) {
        if let Some(root) = self.nodes.first() {
            emit(&root.paged, [0, 0]);
            self.emit_subtree(root, &mut emit);
        }
    }

    /// Emits a node's own indices, with its children's subtrees between them, in the order of the Hilbert curve.
    fn emit_subtree(&self, selected: &SelectedNode<'a>, emit: &mut impl FnMut(&PagedNode<'a>, [u32; 2])) {
        let children = selected.pattern.quadrants().map(|quadrant| selected.children[quadrant]);
        let template = selected.template;
        let mut written = 0;
        for order in 0..=4 {
            for at in written..template.indices_before_child(order) {
                emit(&selected.paged, selected.pattern.orient(template.local_vertex(at)));
            }
            written = template.indices_before_child(order);
            if let Some(Some(child)) = children.get(order) {
                self.emit_subtree(&self.nodes[*child as usize], emit);
            }
        }
    }
}

/// Sets the neighbours of a node's children. Two neighbours of each child are its siblings, and the other two are
/// children of the node's own neighbours.
fn link_neighbors(nodes: &mut [SelectedNode<'_>], id: usize) {
    let SelectedNode { children, neighbors, .. } = nodes[id];
    for (quadrant, child) in children.into_iter().enumerate() {
        let Some(child) = child else { continue };
        nodes[child as usize].neighbors = std::array::from_fn(|side| {
            // Moving north or south flips bit 1 of the quadrant, and moving west or east flips bit 0.
            let axis_bit = 2 >> (side % 2);
            let leaves_parent = (quadrant & axis_bit != 0) == (side >= SOUTH);
            let candidates = if leaves_parent { nodes[neighbors[side]? as usize].children } else { children };
            candidates[quadrant ^ axis_bit]
        });
    }
}

impl SelectedNode<'_> {
    /// Returns the strip template for the node's shape and holes. `shape_key` in `shaders/lod/count.wgsl` computes the
    /// same shape on the GPU.
    fn find_template(&self, templates: &StripTemplates) -> StripTemplate {
        let (PagedNode { tree, node, .. }, byte) = (self.paged, self.pattern);
        let (on_border, collapsed) = (tree.on_border(node), tree.collapsed_axes(node));
        let collapsed = [0, 1].map(|axis| u32::from(collapsed[axis]) << (axis ^ (byte.pattern() & 1)));
        let quadrants = byte.quadrants();
        let shape = Shape {
            midpoints: (0..4).map(|side| u32::from(self.midpoints[side ^ byte.pattern()]) << side).sum(),
            children: (0..4).map(|order| u32::from(self.children[quadrants[order]].is_some()) << order).sum(),
            enters_open_side: byte.entry_side() == byte.pattern(),
            leaves_open_side: byte.direction() == byte.pattern(),
            mirrored: byte.pattern() & 1 != 0,
            border: match collapsed[0] | collapsed[1] {
                0 if on_border[SOUTH] || on_border[EAST] || node.coords == [0, 0] => Border::Touches,
                0 => Border::Inside,
                axes => Border::Collapsed { axes, rotated: byte.pattern() & 2 != 0 },
            },
        };
        templates.get(shape, |local_vertex| self.paged.value(byte.orient(local_vertex)).is_nan())
    }

    fn has_indices(&self) -> bool {
        self.template.indices() > 0 || self.children.iter().any(Option::is_some)
    }
}

/// Selects the same mesh as the `vertical` error shader, so that no sample is more than `max_error` metres above or
/// below the mesh.
pub(crate) fn select_vertical(pages: &PageSet, max_error: f32) -> Selection<'_> {
    let meters_per_unit = pages.header.layout.z_scale as f32;
    Selection::new(pages, |vertex| vertex.bounds.has_holes() || vertex.bounds.error() * meters_per_unit > max_error)
}
