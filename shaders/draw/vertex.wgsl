// From an index of the strip to a point. There is no vertex buffer: an index names a sample.
// Flags: MORPH.

#import common/morphed
#import common/terrain

// The camera of a draw. Points count from the eye, whose sample is taken off in integers, so that
// f32 is as fine near it on a terrain of 1,000 km as on a small one.
struct Eye {
    // From a point less the eye, to clip space.
    to_clip: mat4x4f,
    // The eye less the point at height 0 under `sample`, in metres.
    offset: vec3f,
    exaggeration: f32,
    // The column and row of the sample nearest to the eye.
    sample: vec2i,
}

@group(1) @binding(0) var<uniform> eye: Eye;
@group(1) @binding(1) var<storage> morphed: array<MorphedVertex>;

struct StripVertex {
    // The grid's column and row.
    sample: vec2u,
    // Real metres.
    height: f32,
    // The shift of the page that the vertex came from.
    mip_level: u32,
}

fn strip_vertex(strip_index: u32) -> StripVertex {
    var vertex = MorphedVertex(strip_index, 0.0);
    if MORPH {
        vertex = morphed[strip_index];
    }
    let slot = vertex.index >> SLOT_SHIFT;
    let number = vertex.index & ((1u << SLOT_SHIFT) - 1u);
    let in_page = vec2u(number % PAGE_SIDE, number / PAGE_SIDE);
    let key = page_tree[slot].key;
    return StripVertex(sample_of(key, in_page), meters_of(value_of(texel_at(slot, vec2i(in_page))) + vertex.offset), mip_level_of(key));
}

// The vertex less the eye, in metres as drawn.
fn from_eye(vertex: StripVertex) -> vec3f {
    let cells = vec2f(vec2i(vertex.sample) - eye.sample);
    return vec3f(cells * terrain.cell_size * vec2f(1.0, -1.0), vertex.height * eye.exaggeration) - eye.offset;
}
