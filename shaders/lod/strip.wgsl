// The data that `count.wgsl` and `write.wgsl` share: each node's segment of the triangle strip, and the strip
// templates. `src/quadtree/strip_template` explains the templates, and `src/quadtree/pattern.rs` explains the pattern
// byte.
//
// Injected by `src/gpu/lod/constants.rs`: the constants QUADRANT_ORDERS and TABLE_WIDTH.
// Injected by `src/gpu/lod/passes.rs`: the flag COHERENT.

#import lod/nodes

// The segment of the strip that a node and its subtree occupy. Each pair of words is read or written in one access.
struct PackedSegment {
    // The number of indices, and the number of triangles.
    counts: vec2u,
    // The node's entry in `strip_templates`, and the offset of the segment's first index in the strip, or NO_OFFSET.
    template_and_offset: vec2u,
}

// The size of a subtree's segment. A node that has dropped out, or lies wholly in a hole, has no indices.
struct SegmentCounts {
    indices: u32,
    triangles: u32,
}

struct SegmentPlacement {
    template_entry: u32,
    offset: u32,
}

// The offset of a node that is not in the strip.
const NO_OFFSET = 0xffffffffu;

#if COHERENT
@coherent
#endif
@group(1) @binding(4) var<storage, read_write> segments: array<PackedSegment>;
// The lookup table of strip templates. It starts with a `TemplateRange` for each shape key, and the templates follow.
@group(1) @binding(5) var strip_templates: texture_2d<u32>;

fn set_segment(id: u32, counts: SegmentCounts, template_entry: u32) {
    segments[id] = PackedSegment(vec2u(counts.indices, counts.triangles), vec2u(template_entry, NO_OFFSET));
}

fn set_offset(id: u32, offset: u32) {
    segments[id].template_and_offset.y = offset;
}

fn counts_of(id: u32) -> SegmentCounts {
    let words = segments[id].counts;
    return SegmentCounts(words.x, words.y);
}

fn index_count_of(id: u32) -> u32 {
    return segments[id].counts.x;
}

fn placement_of(id: u32) -> SegmentPlacement {
    let words = segments[id].template_and_offset;
    return SegmentPlacement(words.x, words.y);
}

// The place of one shape's templates in `strip_templates`. A shape has a template for each combination of holes.
struct TemplateRange {
    first_entry: u32,
    // A bit for each local vertex at which a hole changes the template.
    hole_mask: u32,
}

// The indices that a node writes itself, and the places between them where its children's indices go.
struct StripTemplate {
    // The local vertex of each index, in four bits each, for a node with the Hilbert pattern called Down. `orient` maps
    // them to the other patterns.
    local_vertices: vec3u,
    // For each child in curve order, the number of the node's own indices that come before that child.
    indices_before_child: vec4u,
    // The numbers of the node's own indices and triangles.
    indices: u32,
    triangles: u32,
}

fn load_table_entry(entry: u32) -> vec4u {
    return textureLoad(strip_templates, vec2u(entry % TABLE_WIDTH, entry / TABLE_WIDTH), 0);
}

fn load_template_range(shape_key: u32) -> TemplateRange {
    let words = load_table_entry(shape_key);
    return TemplateRange(words.x, words.y);
}

fn load_template(entry: u32) -> StripTemplate {
    let words = load_table_entry(entry);
    let before_child = (vec4u(words.w) >> (5u * ALL_FOUR)) & vec4u(31u);
    return StripTemplate(words.xyz, before_child, (words.w >> 20u) & 31u, words.w >> 25u);
}

// Returns the node's Hilbert pattern, as the side on which the pattern's U is open.
fn pattern_of(address: NodeAddress) -> u32 {
    return address.pattern_byte & 3u;
}

// Returns the side through which the curve leaves the node.
fn direction_of(address: NodeAddress) -> u32 {
    return (address.pattern_byte >> 2u) & 3u;
}

// Returns the side through which the curve enters the node.
fn entry_side_of(address: NodeAddress) -> u32 {
    return address.pattern_byte >> 4u;
}

// Maps a local vertex of a strip template, which is stored for the Hilbert pattern called Down, to this node's pattern.
fn orient(address: NodeAddress, local_vertex: vec2u) -> vec2u {
    let mirrored = select(local_vertex, local_vertex.yx, (pattern_of(address) & 1u) != 0u);
    return select(mirrored, 2u - mirrored, (pattern_of(address) & 2u) != 0u);
}

// Returns the ids of a node's children in the order of the Hilbert curve, with NO_NODE for a missing child.
fn children_along_curve(address: NodeAddress, children: u32) -> vec4u {
    let quadrants = (vec4u(QUADRANT_ORDERS >> (8u * pattern_of(address))) >> (2u * ALL_FOUR)) & vec4u(3u);
    return child_ids(vec4u(children), quadrants);
}

fn sum(values: vec4u) -> u32 {
    return values.x + values.y + values.z + values.w;
}
