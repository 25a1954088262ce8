// Real metres: no sample of the whole terrain is further from the mesh than the tolerance.
//
// The camera plays no part, and the edges of holes are exact.

// Just enough to keep a vertex, so that it is the first to be dropped under a triangle budget.
fn barely_above(tolerance: f32) -> f32 {
    return 1.001 * tolerance + 1e-30;
}

fn node_error(node: Node, view: View) -> f32 {
    return max(node.real_error, select(0.0, barely_above(view.tolerance), node.hole_edge));
}
