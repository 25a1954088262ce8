// The list of a frame's candidate nodes, level by level, and how a node finds its neighbours in it. A node's id is its
// index in that list. The candidates whose priority passes `is_kept` are selected. `select.wgsl` explains priorities.

#import lod/state
#import lod/tree

// What a parent writes for its child.
struct NodeLinks {
    address: NodeAddress,
    // The id of the parent's neighbour on the side that this node touches: to the east or west, and north or south.
    parent_neighbor_x: u32,
    parent_neighbor_y: u32,
    // A bit for each quadrant of the parent that has a child in the list, this one included.
    sibling_mask: u32,
}

// What selection decides for a node.
struct NodeResult {
    // By side, the priority that the node proposes for its edge midpoint.
    proposed_priorities: vec4u,
    // See `pack_children`.
    children: u32,
    priority: u32,
}

// `NodeLinks` and `NodeResult` each pack into one vector, which a device reads or writes in one access. Only the
// accessors below know the bits:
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

// Two sentinels come before the root, so that a missing neighbour needs no branch. NO_NODE is a node that was not
// selected, and proposes 0. OFF_GRID lies beyond the grid's border, and allows any priority.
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

// These touch one word of the result.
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

// A node's children have consecutive ids, in the order of their quadrants. So one word describes them all: the id of
// the first, above a mask of the quadrants that have one.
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

// Four lookups at once: the id of the child in each quadrant, or NO_NODE where there is none.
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

// The nodes of a level that has been selected.
fn ids_of_level(level: u32) -> IdRange {
    return IdRange(state.counters.levels[level].start, state.counters.levels[level + 1u].start);
}

// By side, the id of the node of the same level across it, NO_NODE or OFF_GRID. Two neighbours are siblings. The other
// two are among the children of the parent's neighbours, `children_x` and `children_y`.
fn neighbors_of(id: u32, links: NodeLinks, children_x: u32, children_y: u32) -> vec4u {
    let quadrant = quadrant_of(links.address);
    let first_sibling = id - countOneBits(links.sibling_mask & ((1u << quadrant) - 1u));
    let siblings = vec4u(pack_children(first_sibling, links.sibling_mask));
    let leaves_parent = (links.address.coords.yxyx & vec4u(1u)) == vec4u(0u, 0u, 1u, 1u);
    let candidates = select(siblings, vec4u(children_y, children_x, children_y, children_x), leaves_parent);
    // A step north or south flips bit 1 of the quadrant, and a step west or east flips bit 0.
    let neighbors = child_ids(candidates, vec4u(quadrant) ^ vec4u(2u, 1u, 2u, 1u));
    return select(neighbors, vec4u(OFF_GRID), on_border(links.address));
}

// By side, the priority of a node's edge midpoint: the lesser of the proposals from its two sides. This is rule 1 of
// `select.wgsl`. The node's whole level must have been selected.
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
