// Like `screen`, but exact at a given height, so that the ground never rises through water there.

// The height of the water, in real metres.
@range(-11000, 9000) override level: f32 = 0;

fn node_error(node: Node, view: View) -> f32 {
    let water = level * view.exaggeration;
    // The triangles that the vertex splits lie within its bounds. If the bounds are wholly above or
    // below the water, even the coarsest mesh keeps the ground on the correct side of it.
    let may_cross = node.bounds_min.z <= water && water <= node.bounds_max.z;
    if may_cross && node.error > 0.0 && in_view(node) {
        return 3e38;
    }
    return screen_error(node, view);
}
