// Draws the strip into a depth buffer without shading it. This is the depth prepass, after which `deferred.wgsl` shades
// only what is visible.

#import draw/vertex

// Returns a vertex's position in clip space, with reversed depth. The draw is indexed, so `vertex_index` is the value
// from the index buffer.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    let point = vec4f(point_of(fetch_vertex(index)), 1.0);
    let clip = camera.to_clip * point;
    return vec4f(clip.xy, dot(camera.to_reversed_z, point), clip.w);
}

// Writes 1 where the ground's underside shows, and 0 elsewhere. If back faces are culled, the pipeline leaves this
// shader out.
@fragment
fn fragment(@builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    return vec4f(f32(!is_top));
}
