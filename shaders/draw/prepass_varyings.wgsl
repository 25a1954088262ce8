// Provides the varyings of the draws that shade from the depth prepass, and finds a fragment's pixel of the prepass.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag COLOR_ONLY.

#import draw/depth_samples
#import draw/uniforms

const PREPASS_GROUP = 3u;

struct Varyings {
    @builtin(position) clip: vec4f,
    // The fragment's position in the prepass, in pixels to the right of and below its centre. It cannot be taken from
    // `clip`, because the viewport may lie anywhere in the host's target.
    @location(0) position: vec2f,
    // The homogeneous camera-relative point that has the fragment's position and the depth 0.
    @location(1) at_depth_zero: vec4f,
    // The direction of the view ray, which is not of unit length.
    @location(2) ray: vec3f,
    // The axis of the side that `deferred_side.wgsl` draws.
    @location(3) @interpolate(flat) axis: u32,
}

fn varyings_at(ndc: vec2f, axis: u32) -> Varyings {
    let position = ndc / deferred.ndc_per_pixel;
    let at_depth_zero = deferred.from_prepass * vec4f(position, 0.0, 1.0);
    let ray = uniforms.ndc_to_ray_direction * vec3f(ndc, 1.0);
    return Varyings(vec4f(ndc, 0.5, 1.0), position, at_depth_zero, ray, axis);
}

// Returns the pixel of the prepass that lies under a fragment. A colour-only frame has the prepass's own viewport.
fn prepass_pixel_under(in: Varyings) -> vec2i {
    if COLOR_ONLY {
        return vec2i(in.clip.xy);
    }
    return min(vec2i(in.position + 0.5 * vec2f(deferred.size)), deferred.size - 1);
}
