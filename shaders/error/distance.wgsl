// Triangles of equal size on the screen, however flat the ground is, as in most terrain renderers.

// The side of a node on the screen, in pixels, at a tolerance of 1.
@range(2, 256) override node_pixels: f32 = 24;

fn node_error(node: Node, view: View) -> f32 {
    if !in_view(node) {
        return 0.0;
    }
    return view.pixels_per_radian * node.size / (node_pixels * distance_to(node, view.eye));
}
