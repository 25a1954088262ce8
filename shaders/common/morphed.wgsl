// A vertex under geomorphing, as `lod/geomorph.wgsl` writes it for the vertex shader.

struct MorphedVertex {
    // The sample, as an index of the strip names it without geomorphing.
    index: u32,
    // What to add to its height, in the source's units.
    offset: f32,
}
