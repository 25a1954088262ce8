// The depth prepass: draws the strip without shading it. `deferred.wgsl` then shades what is visible.

#import draw/vertex

// In an indexed draw, `vertex_index` is the value in the index buffer.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    let point = vec4f(point_of(fetch_vertex(index)), 1.0);
    let clip = camera.to_clip * point;
    return vec4f(clip.xy, dot(camera.to_reversed_z, point), clip.w);
}

// Marks the ground's underside. Where back faces are culled, the pass has no fragment shader.
@fragment
fn fragment(@builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    return vec4f(f32(!is_top));
}
