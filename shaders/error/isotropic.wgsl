// The thesis's metric: the angle that the error spans, in pixels at the picture's centre.
//
// The metric does not depend on the direction of the view. Perspective stretches the picture's
// edges, so a sample there can be off by more pixels than the tolerance.

fn node_error(node: Node, view: View) -> f32 {
    if !in_view(node) {
        return 0.0;
    }
    return view.pixels_per_radian * node.error / distance_to(node, view.eye);
}
