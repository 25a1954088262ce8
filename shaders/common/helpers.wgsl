// The functions that an error shader may call.
// Flags: OCCLUSION.

#import common/occlusion

// The distance from a point to the nearest point of the node's bounds. It is never quite 0.
fn distance_to(node: Node, point: vec3f) -> f32 {
    return max(length(point - clamp(point, node.bounds_min, node.bounds_max)), 1e-12);
}

// Whether any of the node's bounds may be in the picture.
fn in_view(node: Node) -> bool {
    let centre = vec4f(0.5 * (node.bounds_min + node.bounds_max) - request.view.eye, 1.0);
    let radius = 0.5 * (node.bounds_max - node.bounds_min);
    let sides = request.to_sides;
    let deepest_inside = sides * centre + mat3x4f(abs(sides[0]), abs(sides[1]), abs(sides[2])) * radius;
    let depth = transpose(request.to_screen)[2];
    let is_in_frustum = all(deepest_inside >= vec4f(0.0)) && dot(depth, centre) + dot(abs(depth.xyz), radius) > 0.0;
    return is_in_frustum && !(OCCLUSION && is_hidden(node.bounds_min, node.bounds_max));
}

// The most pixels by which the ground in the picture can be off without the vertex.
//
// A sample at pixel p that is drawn a length e higher moves by e × |up.xy - p × up.z| / w, where `up`
// is the vertical in screen space and w the depth of the drawn point. This takes the worst p and w
// over the part of the bounds that is in view. The thesis's e / distance bounds an angle instead,
// which perspective stretches by half towards the picture's edges.
fn screen_error(node: Node, view: View) -> f32 {
    let lens = request.to_screen;
    let middle = (lens * vec4f(0.5 * (node.bounds_min + node.bounds_max) - view.eye, 1.0)).xyz;
    let spread = mat3x3f(abs(lens[0].xyz), abs(lens[1].xyz), abs(lens[2].xyz)) * (0.5 * (node.bounds_max - node.bounds_min));
    let low = middle - spread;
    let high = middle + spread;

    let way = distance_to(node, view.eye);
    let nearest = max(max(low.z, request.least_depth_per_distance * way), 1e-12);
    let per_depth = 1.0 / vec2f(nearest, max(high.z, nearest));
    let edge = 0.5 * view.size;
    let first_pixel = clamp(min(low.xy * per_depth.x, low.xy * per_depth.y), -edge, edge);
    let last_pixel = clamp(max(high.xy * per_depth.x, high.xy * per_depth.y), -edge, edge);

    let up = lens[2];
    let slide = length(max(abs(up.xy - first_pixel * up.z), abs(up.xy - last_pixel * up.z)));
    // The edge of a hole moves sideways too.
    let pixels = select(slide, max(slide, length(transpose(lens)[1].xyz)), node.hole_edge);
    let drawn_depth = max(max(low.z, nearest - node.error * abs(up.z)), 1e-12);
    // However flat the ground, f32 cannot clip a triangle that is far larger than its distance without gaps.
    let is_vast = node.size > f32(MOST_SIZE_PER_DISTANCE) * way;
    let error = select(0.0, select(node.error * pixels / drawn_depth, 3e38, is_vast), in_view(node));
    // A triangle with a corner in a hole is dropped, so out of view the outline of the data is still kept, roughly.
    let is_outline = node.hole_edge && node.level < OUTLINE_LEVELS;
    return max(error, select(0.0, 1.001 * view.tolerance + 1e-30, is_outline));
}
