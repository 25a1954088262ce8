// Draws a side of the block that the terrain is the top of. It is the strip once more, with every vertex
// that is not on this border moved to the foot of the side, so the two meet exactly whatever the mesh.
// Flags: EAST_OR_WEST.
//
//      a───b───c         a───b───c
//       \ / \ /    ─►    │╲ ╱ ╲ ╱│     All other triangles collapse into the foot.
//        d───e           └─d───e─┘

#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(perspective, centroid) point: vec3f,
}

const AXIS = u32(!EAST_OR_WEST);
const EARTH = vec3f(0.115, 0.09, 0.075);

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    var vertex = strip_vertex(index);
    vertex.height = select(paint.base_level, vertex.height, vertex.sample[AXIS] == paint.near_borders[AXIS]);
    vertex.sample[AXIS] = paint.near_borders[AXIS];
    let point = from_eye(vertex);
    return Varyings(eye.to_clip * vec4f(point, 1.0), point);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let outward = select(1.0, -1.0, paint.near_borders[AXIS] == 0u);
    let normal = outward * select(vec3f(0.0, -1.0, 0.0), vec3f(1.0, 0.0, 0.0), EAST_OR_WEST);
    let height = (in.point.z + eye.offset.z) / eye.exaggeration;
    let rise = saturate((height - paint.base_level) / (meters_of(terrain.highest) - paint.base_level));
    let color = EARTH * mix(0.45, 1.5, sqrt(rise)) * (0.7 * light_on(normal, 1.0) + 0.25);
    return output(seen(shoulder(color), in.point));
}
