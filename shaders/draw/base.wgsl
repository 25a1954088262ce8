// Draws one side of the base, which is the block of which the terrain is the top.
//
// The side is made from the mesh's own triangles that touch the border, which `border_triangles.wgsl` lists. Every
// vertex that is not on the border is moved to the bottom edge of the side. The vertices on the border stay where they
// are, so the side meets the ground exactly, whatever the mesh.
//
//      a───b───c         a───b───c
//       \ / \ /    ─►    │╲ ╱ ╲ ╱│     A triangle that does not touch the border becomes degenerate.
//        d───e           └─d───e─┘
//
// A colour-only frame uses only the vertex shader, which marks the side's samples in the depth prepass.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag EAST_OR_WEST.

#import draw/sides

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(perspective, centroid) point: vec3f,
}

// The index of the grid coordinate that is constant along this side: 0 for the column, or 1 for the row.
const AXIS = u32(!EAST_OR_WEST);

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    var vertex = fetch_vertex(index);
    vertex.height = select(uniforms.base_level, vertex.height, vertex.sample[AXIS] == camera.near_borders[AXIS]);
    vertex.sample[AXIS] = camera.near_borders[AXIS];
    let point = point_of(vertex);
    return Varyings(camera.to_clip * vec4f(point, 1.0), point);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    return encode_output(shade_base(in.point, AXIS));
}
