// Draws the ground as an indexed triangle strip with forward shading, in frames that cannot use `deferred.wgsl`.
// `ground_pulled.wgsl` replaces this shader if each pixel must know its triangle.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag WATER.

#import draw/forward

struct Varyings {
    @builtin(position) clip: vec4f,
    // The camera-relative point at the centroid of the pixel's covered samples. Its w is 1 at each vertex, and the
    // fragment shader divides by the interpolated w. That works around Mesa 22, which applies the perspective
    // correction of centroid interpolation at the wrong position.
    @location(0) @interpolate(perspective, centroid) point: vec4f,
    // The x, y and w of the position in clip space.
    @location(1) clip_xyw: vec3f,
    @location(2) @interpolate(perspective, centroid) above_water: f32,
}

// The draw is indexed, so `vertex_index` is the value from the index buffer.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let vertex = fetch_vertex(index);
    let point = point_of(vertex);
    let clip = camera.to_clip * vec4f(point, 1.0);
    return Varyings(clip, vec4f(point, 1.0), clip.xyw, height_above_water(vertex));
}

@fragment
fn fragment(in: Varyings, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    let pixel = fragment_at(in.point.xyz / in.point.w, in.clip_xyw, is_top, false);
    let color = shade(pixel, vec4f(0.0));
    if WATER {
        if is_hidden_by_water(pixel.point, in.above_water) {
            discard;
        }
    }
    return encode_output(color);
}
