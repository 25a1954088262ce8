// An error shader for hqterrain. Try it with
//
//     hqterrain view --error-shader THIS_FILE       (it reloads when you save)
//     hqterrain shader check THIS_FILE
//
// `node_error` is called for each vertex that could be added to the mesh. The vertex is kept if the
// result is above `view.tolerance`. Whatever you return, the mesh has no cracks.
//
//     node.position                      the vertex, in metres: x east, y north, z up
//     node.error                         the most that the surface can be off without it, in metres
//     node.bounds_min, node.bounds_max   a box around it and all vertices that depend on it
//     node.size, node.level              its node's side in metres, and depth (the root is 0)
//     node.normal                        the ground's normal, at the node's scale
//     view.eye, view.forward             the camera
//     view.tolerance, view.pixels_per_radian, view.size, view.extent
//     view.sun, view.cursor, view.time
//
//     screen_error(node, view)           node.error in pixels, or 0 outside the picture
//     distance_to(node, point)           from the point to the node's bounds
//     in_view(node)                      whether the bounds may be in the picture
//     to_screen(point)                   the point's pixel in the picture
//     height_at(xy)                      the ground's height anywhere
//     importance(node)                   the largest value of --importance over the bounds, 0 to 1
//
// There is one rule: never return less for a parent than for its children, because a vertex is only
// reached if its parents are kept. Test the bounds instead of `node.position`, and the rule holds.

// A parameter: set it with `--param height=800`, or with its slider in the viewer.
// The height above which the ground gets full detail, in metres.
@range(-500, 9000) override height: f32 = 700;
// The error that is allowed below that height, as a multiple of the tolerance.
@range(1, 32) override lowland: f32 = 8;

fn node_error(node: Node, view: View) -> f32 {
    let is_high = node.bounds_max.z > height * view.exaggeration;
    return screen_error(node, view) / select(lowland, 1.0, is_high);
}
