// The list of a frame's candidate nodes, which is filled level by level, and the functions that find a node's
// neighbours in it. A node's *id* is its index in the list. A candidate is *selected* if its priority passes `is_kept`.
// `select.wgsl` explains priorities.
//
// Injected by `src/gpu/lod/passes.rs`: the flag COHERENT.

#import lod/state
#import lod/tree

// A node's place in the tree, which its parent writes when it appends the node.
struct NodeLinks {
    address: NodeAddress,
    // The ids of the parent's neighbours on the two sides of the parent that this node touches: x for the neighbour to
    // the east or west, and y for the neighbour to the north or south.
    parent_neighbor_x: u32,
    parent_neighbor_y: u32,
    // A bit for each quadrant of the parent that has a child in the list, including this node.
    sibling_mask: u32,
}

// The outcome of selection for one node.
struct NodeResult {
    // For each side, the priority that the node proposes for that side's midpoint.
    proposed_priorities: vec4u,
    // The node's children in the list, as `pack_children` encodes them.
    children: u32,
    priority: u32,
}

// A node as it is stored. `NodeLinks` and `NodeResult` each pack into one vector, which a GPU reads or writes in one
// access. Only the accessor functions below depend on this layout:
//
//     links.x    31-19 slot                18-0 column
//     links.y    29-24 pattern byte        23-19 level    18-0 row
//     links.z    31-4  parent_neighbor_x   3-0 sibling_mask
//     links.w    31-4  parent_neighbor_y
//     result.x   31-16 proposed west       15-0 proposed north
//     result.y   31-16 proposed east       15-0 proposed south
//     result.z   children
//     result.w   priority
struct PackedNode {
    links: vec4u,
    result: vec4u,
}

#if COHERENT
@coherent
#endif
@group(1) @binding(2) var<storage, read_write> nodes: array<PackedNode>;

// Two sentinel nodes come before the root, so that a missing neighbour needs no branch. NO_NODE stands for a node that
// was not selected, and proposes a priority of 0. OFF_GRID stands for a node beyond the grid's border, and allows any
// priority.
const NO_NODE = 0u;
const OFF_GRID = 1u;
const ROOT = 2u;

fn set_links(id: u32, links: NodeLinks) {
    let address = links.address;
    let high_bits = vec2u(address.slot, address.level | (address.pattern_byte << 5u));
    nodes[id].links = vec4u(
        address.coords | (high_bits << vec2u(19u)),
        (links.parent_neighbor_x << 4u) | links.sibling_mask,
        links.parent_neighbor_y << 4u,
    );
}

fn unpack_address(words: vec2u) -> NodeAddress {
    return NodeAddress(words & vec2u(0x7ffffu), (words.y >> 19u) & 31u, words.x >> 19u, words.y >> 24u);
}

fn links_of(id: u32) -> NodeLinks {
    let words = nodes[id].links;
    return NodeLinks(unpack_address(words.xy), words.z >> 4u, words.w >> 4u, words.z & 15u);
}

fn address_of(id: u32) -> NodeAddress {
    return unpack_address(nodes[id].links.xy);
}

fn set_result(id: u32, result: NodeResult) {
    let proposed = result.proposed_priorities;
    nodes[id].result = vec4u(proposed.xz | (proposed.yw << vec2u(16u)), result.children, result.priority);
}

fn result_of(id: u32) -> NodeResult {
    let words = nodes[id].result;
    return NodeResult((words.xxyy >> vec4u(0u, 16u, 0u, 16u)) & vec4u(0xffffu), words.z, words.w);
}

// The following accessors each read or write a single word of a node's result.
fn proposed_priority_of(id: u32, side: u32) -> u32 {
    return (nodes[id].result[side / 2u] >> (16u * (side % 2u))) & 0xffffu;
}

fn children_of(id: u32) -> u32 {
    return nodes[id].result.z;
}

fn remove_children(id: u32) {
    nodes[id].result.z = NO_CHILDREN;
}

fn priority_of(id: u32) -> u32 {
    return nodes[id].result.w;
}

fn set_priority(id: u32, priority: u32) {
    nodes[id].result.w = priority;
}

// Packs a node's children into one word: the id of the first child, and in the low four bits a mask of the quadrants
// that have a child. This is enough because the children have consecutive ids, in the order of their quadrants.
fn pack_children(first_id: u32, quadrant_mask: u32) -> u32 {
    return (first_id << 4u) | quadrant_mask;
}

const NO_CHILDREN = 0u;

fn first_child_id(children: u32) -> u32 {
    return children >> 4u;
}

fn child_mask(children: u32) -> u32 {
    return children & 15u;
}

// Looks up four children at once. For each component, returns the id of the child in that quadrant of those packed
// children, or NO_NODE if there is none.
fn child_ids(children: vec4u, quadrants: vec4u) -> vec4u {
    let bits = vec4u(1u) << quadrants;
    let ids = (children >> vec4u(4u)) + countOneBits(children & (bits - 1u));
    return select(ids, vec4u(NO_NODE), (children & bits) == vec4u(0u));
}

// A half-open range of ids.
struct IdRange {
    start: u32,
    end: u32,
}

// Returns the ids of a level's nodes. The level must have been selected already.
fn ids_of_level(level: u32) -> IdRange {
    return IdRange(state.counters.levels[level].start, state.counters.levels[level + 1u].start);
}

// Returns, for each side, the id of the neighbour of the same level, or NO_NODE, or OFF_GRID. Two of the neighbours are
// siblings. The other two are among `children_x` and `children_y`, the children of the parent's neighbours.
fn neighbors_of(id: u32, links: NodeLinks, children_x: u32, children_y: u32) -> vec4u {
    let quadrant = quadrant_of(links.address);
    let first_sibling = id - countOneBits(links.sibling_mask & ((1u << quadrant) - 1u));
    let siblings = vec4u(pack_children(first_sibling, links.sibling_mask));
    let leaves_parent = (links.address.coords.yxyx & vec4u(1u)) == vec4u(0u, 0u, 1u, 1u);
    let candidates = select(siblings, vec4u(children_y, children_x, children_y, children_x), leaves_parent);
    // Moving north or south flips bit 1 of the quadrant, and moving west or east flips bit 0.
    let neighbors = child_ids(candidates, vec4u(quadrant) ^ vec4u(2u, 1u, 2u, 1u));
    return select(neighbors, vec4u(OFF_GRID), on_border(links.address));
}

// Returns, for each side, the priority of the node's midpoint, which is the lower of the proposals of the two nodes
// that share it. This is rule 1 in `select.wgsl`. The node's whole level must have been selected already.
fn midpoint_priorities(id: u32, links: NodeLinks, result: NodeResult) -> vec4u {
    let neighbors = neighbors_of(id, links, children_of(links.parent_neighbor_x), children_of(links.parent_neighbor_y));
    let from_neighbors = vec4u(
        proposed_priority_of(neighbors[NORTH], SOUTH),
        proposed_priority_of(neighbors[WEST], EAST),
        proposed_priority_of(neighbors[SOUTH], NORTH),
        proposed_priority_of(neighbors[EAST], WEST),
    );
    return min(result.proposed_priorities, from_neighbors);
}
