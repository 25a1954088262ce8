// Full detail where the view grazes the ground, as on silhouettes, and less where it looks down.

// The error that is allowed where the view meets the ground squarely, in tolerances.
@range(1, 32) override face_on: f32 = 12;

fn node_error(node: Node, view: View) -> f32 {
    // Find the sine of the shallowest angle between level ground and a ray to the bounds. It is
    // computed from the bounds, so it is never greater for a parent than for its children.
    let drop = max(view.eye.z - node.bounds_max.z, 0.0);
    let furthest = max(abs(node.bounds_min.xy - view.eye.xy), abs(node.bounds_max.xy - view.eye.xy));
    let sine = drop / length(vec3f(furthest, drop));
    return screen_error(node, view) / mix(1.0, face_on, sine);
}
