// The index arithmetic of the implicit quadtree, which finds where a node lies on the grid and in its page.
// `src/quadtree/tree.rs` does the same on the CPU.
//
//     sides      quadrants    local vertices
//       0          0 | 1      0,0  1,0  2,0
//     1 + 3        --+--      0,1  1,1  2,1
//       2          2 | 3      0,2  1,2  2,2
//
// A *local vertex* is one of a node's nine vertices, counted in half sides east and south of the node's north-west
// corner. A vector that is "by side" or "by quadrant" has one component for each side or quadrant, numbered as above.
//
// Injected by `src/gpu/lod/constants.rs`: the constants PAGE_CELLS, PAGE_NODES, PERIMETER and RECORD_SIDE.

#import common/terrain

const NORTH = 0u;
const WEST = 1u;
const SOUTH = 2u;
const EAST = 3u;
// The numbers of all four sides, or of all four quadrants.
const ALL_FOUR = vec4u(0u, 1u, 2u, 3u);
// A node's centre, as a local vertex.
const CENTER = vec2u(1u);

// The data that a page stores for a node. The node's south and east midpoints are in its neighbours' records.
struct NodeRecord {
    // The error bounds of the centre, packed as in `src/quadtree/coding.rs`.
    center: u32,
    // The error bounds of the north and the west midpoint.
    edges: array<u32, 2>,
    // The pattern bytes of the children, by quadrant.
    child_patterns: u32,
}

@group(1) @binding(1) var<storage> records: array<NodeRecord>;

struct NodeAddress {
    // The node's column and row among the nodes of its level.
    coords: vec2u,
    // The root is level 0.
    level: u32,
    // The slot of the page pool that holds the node's page.
    slot: u32,
    // The node's Hilbert pattern, and the sides through which the curve leaves and enters. See
    // `src/quadtree/pattern.rs`.
    pattern_byte: u32,
}

// Returns half the length of the node's side, in cells of the grid.
fn half_side(address: NodeAddress) -> u32 {
    return 1u << (terrain.levels - 1u - address.level);
}

fn is_finest(address: NodeAddress) -> bool {
    return address.level + 1u == terrain.levels;
}

// Returns the quadrant of its parent that the node occupies.
fn quadrant_of(address: NodeAddress) -> u32 {
    return (address.coords.x & 1u) | ((address.coords.y & 1u) << 1u);
}

// Returns the grid column and row of a local vertex. The tree is a square that may be larger than the grid, so the
// result may lie beyond the grid. Such a vertex is later clamped to the grid's border.
fn unclamped_sample(address: NodeAddress, local_vertex: vec2u) -> vec2u {
    return (2u * address.coords + local_vertex) * half_side(address);
}

// Returns, for each side of the node, whether that side lies on or beyond the grid's border.
fn on_border(address: NodeAddress) -> vec4<bool> {
    return vec4(address.coords.yx == vec2u(0u), unclamped_sample(address, vec2u(2u)).yx >= terrain.last.yx);
}

// Returns, for each axis, whether the grid ends at or before the node's centre. Clamping then collapses the node's far
// half.
fn collapsed_axes(address: NodeAddress) -> vec2<bool> {
    return unclamped_sample(address, CENTER) >= terrain.last;
}

// Returns the column and row of a local vertex among the samples of the node's page.
fn in_page(address: NodeAddress, local_vertex: vec2u) -> vec2u {
    // Half a node's side is two of its page's cells. At the finest level it is one cell, because those nodes read the
    // same pages as their parents.
    let half = select(2u, 1u, is_finest(address));
    return (2u * half * address.coords) % PAGE_CELLS + half * local_vertex;
}

// Returns the stored height of a local vertex.
fn stored_height_of(address: NodeAddress, local_vertex: vec2u) -> u32 {
    return stored_height_at(address.slot, vec2i(in_page(address, local_vertex)));
}

// Returns the index in `records` of the node that lies `offset` nodes east and south of this one.
fn record_index(address: NodeAddress, offset: vec2u) -> u32 {
    let at = address.coords % PAGE_NODES + offset;
    return (address.slot * RECORD_SIDE + at.y) * RECORD_SIDE + at.x;
}

// Returns the pattern bytes of the node's children, by quadrant.
fn child_pattern_bytes(address: NodeAddress) -> vec4u {
    return (vec4u(records[record_index(address, vec2u(0u))].child_patterns) >> (8u * ALL_FOUR)) & vec4u(0xffu);
}

// Returns one of the eight local vertices on a node's outline, which are numbered counter-clockwise from the north-east
// corner. Side s runs from number 2s to number 2s + 2.
fn perimeter_vertex(number: u32) -> vec2u {
    return unpack_local_vertex(PERIMETER >> (4u * (number % 8u)));
}

fn midpoint(side: u32) -> vec2u {
    return perimeter_vertex(2u * side + 1u);
}

// Returns a local vertex's number, from 0 to 8, counted row by row.
fn local_vertex_number(local_vertex: vec2u) -> u32 {
    return local_vertex.x + 3u * local_vertex.y;
}

fn numbered_local_vertex(number: u32) -> vec2u {
    return vec2u(number % 3u, number / 3u);
}

// Unpacks a local vertex from the low four bits, which hold `x | y << 2`.
fn unpack_local_vertex(bits: u32) -> vec2u {
    return vec2u(bits, bits >> 2u) & vec2u(3u);
}

// Returns one end of the diagonal that the node's centre splits, which is the diagonal through the parent's centre. The
// other end is `2 - diagonal_end(address)`.
fn diagonal_end(address: NodeAddress) -> vec2u {
    return vec2u(2u * ((address.coords.x + address.coords.y) & 1u), 0u);
}

// Returns the quadrant of its page that the node lies in. The child page for that quadrant holds the node's children.
fn quadrant_in_page(address: NodeAddress) -> u32 {
    let half = address.coords / (PAGE_NODES / 2u) % 2u;
    return half.x + 2u * half.y;
}

// Returns the slot of the page that holds the node's children, or NO_SUCH_PAGE, or PAGE_NOT_RESIDENT.
fn slot_of_children(address: NodeAddress) -> u32 {
    let below = child_slot(address.slot, quadrant_in_page(address));
    return select(below, address.slot, address.level + 2u >= terrain.levels);
}

fn child_address(parent: NodeAddress, quadrant: u32, slot: u32, pattern_byte: u32) -> NodeAddress {
    return NodeAddress(2u * parent.coords + vec2u(quadrant % 2u, quadrant / 2u), parent.level + 1u, slot, pattern_byte);
}

// Takes a value for each side, and returns for each quadrant the lower value of the two sides that it touches.
fn min_of_adjacent_sides(by_side: vec4u) -> vec4u {
    let north_or_south = vec4u(by_side[NORTH], by_side[NORTH], by_side[SOUTH], by_side[SOUTH]);
    return min(north_or_south, vec4u(by_side[WEST], by_side[EAST], by_side[WEST], by_side[EAST]));
}

fn max_of_four(values: vec4u) -> u32 {
    return max(max(values.x, values.y), max(values.z, values.w));
}

// Packs four conditions into the low four bits of an integer.
fn bitmask(conditions: vec4<bool>) -> u32 {
    return dot(vec4u(conditions), vec4u(1u, 2u, 4u, 8u));
}

// Returns a mask with a bit for each quadrant of the node that has some of its area on the grid.
fn quadrants_on_grid(address: NodeAddress) -> u32 {
    let collapsed = collapsed_axes(address);
    return bitmask(!vec4(false, collapsed, any(collapsed)));
}
