// Turns an index of the strip into a camera-relative position. There is no vertex buffer: an index names a sample of a
// resident page, and the vertex shader fetches that sample's height from the page pool.
//
//     index ─► slot, sample in the page ─► column, row and height ─► camera-relative position ─► clip space
//
// In all of `shaders/draw`, a *point* is a camera-relative position: metres east, north and up from the eye, with
// heights exaggerated. *Real metres* are heights without the exaggeration.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag MORPH, and the constants PAGE_SIDE and SLOT_SHIFT.

#import common/morphed
#import common/terrain

// The camera, as the vertex shaders need it. The eye's position is split into a sample and a small offset from that
// sample. The sample is subtracted in integers, so an f32 is as precise near the eye on a terrain of 1,000 km as on a
// small one.
struct CameraUniforms {
    // The matrix from a camera-relative position to clip space.
    to_clip: mat4x4f,
    // The row that replaces the z row of `to_clip` in the depth prepass, whose depth is reversed whether or not the
    // host's is.
    to_reversed_z: vec4f,
    // The eye's position in metres, relative to `eye_sample` at height 0.
    eye_offset: vec3f,
    exaggeration: f32,
    // The column and row of the sample nearest to the eye.
    eye_sample: vec2i,
    // The column of the east or west border that faces the camera, and the row of the north or south border that does.
    // If neither border of an axis faces the camera, the entry is off the grid.
    near_borders: vec2u,
}

@group(1) @binding(0) var<uniform> camera: CameraUniforms;
@group(1) @binding(1) var<storage> morphed: array<MorphedVertex>;

struct StripVertex {
    // The column and row of the vertex's sample in the grid.
    sample: vec2u,
    // The vertex's height in real metres, including any geomorphing.
    height: f32,
    // The mip level of the page that the vertex came from.
    mip_level: u32,
}

// Decodes an index of the strip into a vertex. With geomorphing, the strip's index refers to an entry of `morphed`,
// which holds the sample's own index and an offset to its height.
fn fetch_vertex(strip_index: u32) -> StripVertex {
    var vertex = MorphedVertex(strip_index, 0.0);
    if MORPH {
        vertex = morphed[strip_index];
    }
    let slot = vertex.index >> SLOT_SHIFT;
    let index_in_page = vertex.index & ((1u << SLOT_SHIFT) - 1u);
    let in_page = vec2u(index_in_page % PAGE_SIDE, index_in_page / PAGE_SIDE);
    let key = page_tree[slot].key;
    let height = meters_of(value_of(stored_height_at(slot, vec2i(in_page))) + vertex.offset);
    return StripVertex(sample_of(key, in_page), height, mip_level_of(key));
}

// Returns a vertex's camera-relative position. The sign of y is flipped because rows run south, whereas y runs north.
fn point_of(vertex: StripVertex) -> vec3f {
    let cells = vec2f(vec2i(vertex.sample) - camera.eye_sample);
    return vec3f(cells * terrain.cell_size * vec2f(1.0, -1.0), vertex.height * camera.exaggeration) - camera.eye_offset;
}

// Returns the camera-relative position of a sample, at a height in real metres.
fn point_at(sample: vec2u, height: f32) -> vec3f {
    return point_of(StripVertex(sample, height, 0u));
}
