// The functions that most error shaders call. `error_inputs.wgsl` has the others.
// `src/bench/screen_error.rs` is the CPU's twin.
// Flags: OCCLUSION.

#import lod/error_contract
#import lod/occlusion

// The distance from a point to the nearest point of the vertex's bounding box. It is never quite 0.
fn distance_to(node: Node, point: vec3f) -> f32 {
    return max(length(point - clamp(point, node.bounds_min, node.bounds_max)), 1e-12);
}

// Frustum culling, and occlusion culling if it is on: whether any of the vertex's bounding box may be in the picture.
fn in_view(node: Node) -> bool {
    let center = vec4f(0.5 * (node.bounds_min + node.bounds_max) - uniforms.view.eye, 1.0);
    let half_extent = 0.5 * (node.bounds_max - node.bounds_min);
    // For each plane, how far inside it the box reaches.
    let planes = uniforms.frustum_planes;
    let deepest_inside = planes * center + mat3x4f(abs(planes[0]), abs(planes[1]), abs(planes[2])) * half_extent;
    let depth = transpose(uniforms.to_screen)[2];
    let is_in_frustum = all(deepest_inside >= vec4f(0.0))
        && dot(depth, center) + dot(abs(depth.xyz), half_extent) > 0.0;
    return is_in_frustum && !(OCCLUSION && is_occluded(node.bounds_min, node.bounds_max));
}

// The screen-space error: the most pixels by which the ground in the picture can be off without the vertex.
//
// A sample at pixel p that is drawn a length e higher moves by e × |up.xy - p × up.z| / w, where `up` is the vertical
// in screen space and w the depth of the drawn point. This takes the worst p and w over the part of the bounding box
// that is in view. The thesis's e / distance bounds an angle instead. That is too little near the picture's edges,
// where perspective gives an angle about 1.5 times as many pixels.
fn screen_error(node: Node, view: View) -> f32 {
    // The bounding box in (x·w, y·w, w).
    let projection = uniforms.to_screen;
    let center = (projection * vec4f(0.5 * (node.bounds_min + node.bounds_max) - view.eye, 1.0)).xyz;
    let half_extent = mat3x3f(abs(projection[0].xyz), abs(projection[1].xyz), abs(projection[2].xyz))
        * (0.5 * (node.bounds_max - node.bounds_min));
    let low = center - half_extent;
    let high = center + half_extent;

    // The rectangle of pixels that it covers.
    let eye_distance = distance_to(node, view.eye);
    let min_depth = max(max(low.z, uniforms.min_depth_per_distance * eye_distance), 1e-12);
    let per_depth = 1.0 / vec2f(min_depth, max(high.z, min_depth));
    let half_viewport = 0.5 * view.size;
    let first_pixel = clamp(min(low.xy * per_depth.x, low.xy * per_depth.y), -half_viewport, half_viewport);
    let last_pixel = clamp(max(high.xy * per_depth.x, high.xy * per_depth.y), -half_viewport, half_viewport);

    // The pixels that a metre of error makes at a depth of 1. The edge of a hole moves sideways too.
    let up = projection[2];
    let vertical = length(max(abs(up.xy - first_pixel * up.z), abs(up.xy - last_pixel * up.z)));
    let pixels = select(vertical, max(vertical, length(transpose(projection)[1].xyz)), node.hole_edge);
    let drawn_depth = max(max(low.z, min_depth - node.error * abs(up.z)), 1e-12);

    // However flat the ground, f32 cannot clip a triangle that is far larger than its distance without gaps.
    let is_too_large = node.size > f32(MAX_SIZE_PER_DISTANCE) * eye_distance;
    let error = select(0.0, select(node.error * pixels / drawn_depth, 3e38, is_too_large), in_view(node));
    // A triangle with a corner in a hole is dropped, so out of view the outline of the data is still kept, roughly.
    let is_outline = node.hole_edge && node.level < OUTLINE_LEVELS;
    return max(error, select(0.0, 1.001 * view.tolerance + 1e-30, is_outline));
}
