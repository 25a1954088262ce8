// Real metres: no sample of the whole terrain is further from the mesh than the tolerance.
//
// The camera plays no part, and the edges of holes are exact.

fn node_error(node: Node, view: View) -> f32 {
    return select(node.real_error, 3e38, node.hole_edge);
}
