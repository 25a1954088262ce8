// Full detail around a point of the map, and less outside.

// The centre, in metres east of the south-west sample. If negative, it is ahead of the camera.
@range(-1, 2e6) override x: f32 = -1;
// The centre, in metres north of the south-west sample.
@range(-1, 2e6) override y: f32 = -1;
// The region's radius, in metres.
@range(0, 1e6) override radius: f32 = 4000;
// The error that is allowed outside the region, as a multiple of the tolerance.
@range(1, 100) override outside: f32 = 16;

fn node_error(node: Node, view: View) -> f32 {
    // Find the point where the view's direction meets sea level, if the camera looks down at all.
    let ahead = view.eye.xy + view.forward.xy * max(view.eye.z, 0.0) / max(-view.forward.z, 0.05);
    let point = select(vec2f(x, y), ahead, x < 0.0 || y < 0.0);
    // Measure the distance to the bounds, and not to `node.position`, so that the parents of the
    // region's vertices count as inside too.
    let is_inside = distance_to(node, vec3f(point, node.position.z)) <= radius;
    return screen_error(node, view) / select(outside, 1.0, is_inside);
}
