// Full detail around the direction of the view, and gradually less away from it.

// The angle from the view's direction, in degrees, within which detail is full.
@range(0, 60) override fovea: f32 = 8;
// The extra error that is allowed for each degree outside the fovea, in tolerances.
@range(0, 4) override falloff: f32 = 0.7;

fn node_error(node: Node, view: View) -> f32 {
    // Measure the angle to the nearest part of a sphere around the bounds, and not to
    // `node.position`, because a parent must count as near if any of its children does.
    let center = 0.5 * (node.bounds_min + node.bounds_max) - view.eye;
    let radius = 0.5 * distance(node.bounds_min, node.bounds_max);
    var angle = 0.0;
    if length(center) > radius {
        let to_center = acos(clamp(dot(normalize(center), view.forward), -1.0, 1.0));
        angle = to_center - asin(min(radius / length(center), 1.0));
    }
    return screen_error(node, view) / (1.0 + falloff * max(degrees(angle) - fovea, 0.0));
}
