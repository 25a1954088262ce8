// The implicit tree: where a node is, and its record. `src/quadtree/tree.rs` is the CPU's twin.
//
//     sides      quadrants    spots
//       0          0 | 1      0,0  1,0  2,0
//     1 + 3        --+--      0,1  1,1  2,1
//       2          2 | 3      0,2  1,2  2,2

#import common/terrain

// What a page stores for a node. Its south and east edges are in its neighbours' records.
struct Record {
    // Summaries, packed as in `src/quadtree/coding.rs`.
    centre: u32,
    // North, and west.
    edges: array<u32, 2>,
    // The pattern bytes of the children, by quadrant.
    child_patterns: u32,
}

@group(1) @binding(1) var<storage> records: array<Record>;

const CENTRE = vec2u(1u);
const ALL_FOUR = vec4u(0u, 1u, 2u, 3u);

struct Place {
    // The node's column and row among the nodes of its level.
    cell: vec2u,
    level: u32,
    // The slot of its page.
    slot: u32,
    // Its pattern byte: the Hilbert pattern, and the sides by which the curve leaves and enters.
    pattern_byte: u32,
}

fn half_side(place: Place) -> u32 {
    return 1u << (terrain.levels - 1u - place.level);
}

fn is_finest(place: Place) -> bool {
    return place.level + 1u == terrain.levels;
}

fn quadrant_of(place: Place) -> u32 {
    return (place.cell.x & 1u) | ((place.cell.y & 1u) << 1u);
}

// The grid's column and row of a spot, before they are clamped to the grid.
fn unclamped_sample(place: Place, spot: vec2u) -> vec2u {
    return (2u * place.cell + spot) * half_side(place);
}

// By side, whether it lies on or beyond the grid's border.
fn borders(place: Place) -> vec4<bool> {
    return vec4(place.cell.yx == vec2u(0u), unclamped_sample(place, vec2u(2u)).yx >= terrain.last.yx);
}

// By axis, whether the grid ends before the node's middle, so that clamping has folded it.
fn folds(place: Place) -> vec2<bool> {
    return unclamped_sample(place, CENTRE) >= terrain.last;
}

// Half a node's side, in its page's cells. The two finest levels share their pages.
fn half_side_in_page(place: Place) -> u32 {
    return select(2u, 1u, is_finest(place));
}

fn in_page(place: Place, spot: vec2u) -> vec2u {
    let half = half_side_in_page(place);
    return (2u * half * place.cell) % PAGE_CELLS + half * spot;
}

fn texel_of(place: Place, spot: vec2u) -> u32 {
    return texel_at(place.slot, vec2i(in_page(place, spot)));
}

// The record of the node, or of the one that is `beyond` nodes east and south of it.
fn record_of(place: Place, beyond: vec2u) -> u32 {
    let at = place.cell % PAGE_NODES + beyond;
    return (place.slot * RECORD_SIDE + at.y) * RECORD_SIDE + at.x;
}

// The spots around a node, counter-clockwise from the north-east. Side s runs from 2s to 2s + 2.
fn ring(step: u32) -> vec2u {
    return unpack_spot(RING >> (4u * (step % 8u)));
}

fn midpoint(side: u32) -> vec2u {
    return ring(2u * side + 1u);
}

fn spot_number(spot: vec2u) -> u32 {
    return spot.x + 3u * spot.y;
}

fn unpack_spot(bits: u32) -> vec2u {
    return vec2u(bits, bits >> 2u) & vec2u(3u);
}

// One end of the diagonal that the centre splits: the one through the parent's centre.
// The other end is `2 - diagonal_end`.
fn diagonal_end(place: Place) -> vec2u {
    return vec2u(2u * ((place.cell.x + place.cell.y) & 1u), 0u);
}

// Which quadrant of the node's page has the page of its children under it.
fn quadrant_in_page(place: Place) -> u32 {
    let half = place.cell / (PAGE_NODES / 2u) % 2u;
    return half.x + 2u * half.y;
}

// The slot of the children's page, PAGE_ABSENT or PAGE_MISSING.
fn slot_below(place: Place) -> u32 {
    let quadrant = quadrant_in_page(place);
    let below = (pages[place.slot].children[quadrant / 2u] >> (16u * (quadrant % 2u))) & 0xffffu;
    return select(below, place.slot, place.level + 2u >= terrain.levels);
}

fn child_of(place: Place, quadrant: u32, slot: u32, pattern_byte: u32) -> Place {
    return Place(2u * place.cell + vec2u(quadrant % 2u, quadrant / 2u), place.level + 1u, slot, pattern_byte);
}

// Of a value by side, for each quadrant the lesser of those of the two sides beside it.
fn least_beside(by_side: vec4u) -> vec4u {
    return min(by_side.xxzz, by_side.ywyw);
}

// A bit for each of four conditions.
fn bits_of(conditions: vec4<bool>) -> u32 {
    return dot(vec4u(conditions), vec4u(1u, 2u, 4u, 8u));
}

// A bit for each quadrant that has some of its area on the grid.
fn quadrants_on_grid(place: Place) -> u32 {
    let folded = folds(place);
    return bits_of(!vec4(false, folded, any(folded)));
}
