// The helper functions that most error shaders call. The less common ones are in `error_inputs.wgsl`.
// `src/bench/metric.rs` does the same on the CPU.
//
// Injected by `src/gpu/lod/constants.rs`: the constants MAX_SIZE_PER_DISTANCE and OUTLINE_LEVELS.
// Injected by `src/gpu/lod/passes.rs`: the flag OCCLUSION.

#import lod/error_contract
#import lod/occlusion

// Returns the distance from a point to the nearest point of the vertex's bounding box. The result is never exactly 0,
// so it is safe to divide by.
fn distance_to(node: Node, point: vec3f) -> f32 {
    return max(length(point - clamp(point, node.bounds_min, node.bounds_max)), 1e-12);
}

// Returns whether any part of the vertex's bounding box may be in the picture. This does frustum culling, and also
// occlusion culling if that is turned on.
fn in_view(node: Node) -> bool {
    let center = vec4f(0.5 * (node.bounds_min + node.bounds_max) - uniforms.view.eye, 1.0);
    let half_extent = 0.5 * (node.bounds_max - node.bounds_min);
    // For each plane of the frustum, find how far the box reaches to the plane's inner side.
    let planes = uniforms.frustum_planes;
    let deepest_inside = planes * center + mat3x4f(abs(planes[0]), abs(planes[1]), abs(planes[2])) * half_extent;
    let depth = transpose(uniforms.to_screen)[2];
    let is_in_frustum = all(deepest_inside >= vec4f(0.0))
        && dot(depth, center) + dot(abs(depth.xyz), half_extent) > 0.0;
    return is_in_frustum && !(OCCLUSION && is_occluded(node.bounds_min, node.bounds_max));
}

// Returns the screen-space error, which is the most pixels by which the ground in the picture can be off without the
// vertex.
//
// If a sample at pixel p is drawn a length e too high, it moves by e × |up.xy - p × up.z| / w pixels, where `up` is the
// vertical direction in screen space and w is the depth of the drawn point. This function takes the worst p and w over
// the part of the bounding box that is in view. The thesis uses e / distance, which bounds an angle instead. That
// underestimates the error near the picture's edges, where an angle spans about 1.5 times as many pixels.
fn screen_error(node: Node, view: View) -> f32 {
    // Transform the bounding box to (x·w, y·w, w).
    let projection = uniforms.to_screen;
    let center = (projection * vec4f(0.5 * (node.bounds_min + node.bounds_max) - view.eye, 1.0)).xyz;
    let half_extent = mat3x3f(abs(projection[0].xyz), abs(projection[1].xyz), abs(projection[2].xyz))
        * (0.5 * (node.bounds_max - node.bounds_min));
    let low = center - half_extent;
    let high = center + half_extent;

    // Find the rectangle of pixels that the box covers.
    let eye_distance = distance_to(node, view.eye);
    let min_depth = max(max(low.z, uniforms.min_depth_per_distance * eye_distance), 1e-12);
    let per_depth = 1.0 / vec2f(min_depth, max(high.z, min_depth));
    let half_viewport = 0.5 * view.size;
    let first_pixel = clamp(min(low.xy * per_depth.x, low.xy * per_depth.y), -half_viewport, half_viewport);
    let last_pixel = clamp(max(high.xy * per_depth.x, high.xy * per_depth.y), -half_viewport, half_viewport);

    // Find the pixels that one metre of error spans at a depth of 1. The edge of a hole can also move sideways.
    let up = projection[2];
    let vertical = length(max(abs(up.xy - first_pixel * up.z), abs(up.xy - last_pixel * up.z)));
    let pixels = select(vertical, max(vertical, length(transpose(projection)[1].xyz)), node.hole_edge);
    let drawn_depth = max(max(low.z, min_depth - node.error * abs(up.z)), 1e-12);

    // Refine a node that is far larger than its distance, however flat it is, because f32 cannot clip such triangles
    // without leaving gaps.
    let is_too_large = node.size > f32(MAX_SIZE_PER_DISTANCE) * eye_distance;
    let error = select(0.0, select(node.error * pixels / drawn_depth, 3e38, is_too_large), in_view(node));
    // Refine the edges of holes for the first few levels, even out of view. A triangle with a corner in a hole is
    // dropped, so a very coarse mesh would lose the outline of the data.
    let is_outline = node.hole_edge && node.level < OUTLINE_LEVELS;
    return max(error, select(0.0, 1.001 * view.tolerance + 1e-30, is_outline));
}
