// Full detail where the raster of --importance is 1, and less where it is lower.

// How many tolerances the error may be where the importance is 0.
@range(1, 100) override elsewhere: f32 = 16;

fn node_error(node: Node, view: View) -> f32 {
    return screen_error(node, view) / mix(elsewhere, 1.0, importance(node));
}
