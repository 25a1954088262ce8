// The vertex format for geomorphing. `lod/geomorph.wgsl` writes these vertices, and the vertex shader reads them.

struct MorphedVertex {
    // The vertex's sample, encoded in the same way as an index of a strip without geomorphing. See `index_of`.
    index: u32,
    // The amount to add to the sample's height, in the source file's units.
    offset: f32,
}
