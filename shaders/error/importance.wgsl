// Full detail where the raster of --importance is 1, and less where it is lower.

// The error that is allowed where the importance is 0, as a multiple of the tolerance.
@range(1, 100) override elsewhere: f32 = 16;

fn node_error(node: Node, view: View) -> f32 {
    return screen_error(node, view) / mix(elsewhere, 1.0, importance(node));
}
