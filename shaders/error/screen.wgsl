// True pixels: no sample in the picture is further from the mesh than the tolerance.

fn node_error(node: Node, view: View) -> f32 {
    return screen_error(node, view);
}
