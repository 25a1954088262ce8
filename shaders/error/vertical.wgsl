// Real metres: no sample of the whole terrain is further from the mesh than the tolerance.
//
// The camera plays no part, and the edges of holes are exact.

// Returns an error that is just enough to keep a vertex, so that a triangle budget drops it first.
fn barely_above(tolerance: f32) -> f32 {
    return 1.001 * tolerance + 1e-30;
}

fn node_error(node: Node, view: View) -> f32 {
    return max(node.real_error, select(0.0, barely_above(view.tolerance), node.hole_edge));
}
