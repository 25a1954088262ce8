//! Finds a mesh's open edges, which have a triangle on one side only, and the T-junctions on them.

use std::collections::HashMap;

use glam::IVec2;
use rayon::prelude::*;

use super::Mesh;

/// A directed edge, as two vertex indices. Its triangle is on the left, as seen from above.
pub(super) type Edge = [u32; 2];

/// Returns the three edges of a triangle.
pub(super) fn edges_of([a, b, c]: [u32; 3]) -> [Edge; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Returns the open edges, which are those whose reverse belongs to no triangle, sorted by their first vertex.
pub(super) fn open_edges(triangles: &[[u32; 3]], vertices: usize) -> Vec<Edge> {
    // Group the edges by their first vertex with a counting sort. Afterwards, the edges that leave vertex v lead to the
    // vertices `ends[starts[v]..starts[v + 1]]`.
    let mut starts = vec![0; vertices + 1];
    triangles.as_flattened().iter().for_each(|&vertex| starts[vertex as usize] += 1);
    (1..=vertices).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
    let mut ends = vec![0; 3 * triangles.len()];
    for [from, to] in triangles.iter().copied().flat_map(edges_of) {
        starts[from as usize] -= 1;
        ends[starts[from as usize]] = to;
    }
    let leaving = |vertex: u32| &ends[starts[vertex as usize]..starts[vertex as usize + 1]];
    (0..vertices as u32)
        .into_par_iter()
        .flat_map_iter(|from| leaving(from).iter().map(move |&to| [from, to]))
        .filter(|&[from, to]| !leaving(to).contains(&from))
        .collect()
}

/// Returns the samples that lie exactly on the line between two samples, in order and without the two ends.
pub(super) fn samples_between(from: IVec2, to: IVec2) -> impl Iterator<Item = IVec2> {
    // The samples divide the line into equal segments. Their number is the greatest common divisor of the line's
    // extents, which Euclid's algorithm finds.
    let [mut segments, mut rest] = (to - from).abs().to_array();
    while rest != 0 {
        (segments, rest) = (rest, segments % rest);
    }
    (1..segments).map(move |index| from + (to - from) / segments * index)
}

impl Mesh {
    /// Returns the T-junctions: each vertex that lies inside an edge of a triangle, paired with that edge. If several
    /// vertices lie inside one edge, each after the first is paired with only the part of the edge that starts at the
    /// previous vertex.
    pub(crate) fn t_junctions(&self) -> Vec<(Edge, u32)> {
        let open = open_edges(&self.triangles, self.positions.len());
        let vertex_at: HashMap<IVec2, u32> = open.iter().map(|&[from, _]| (self.sample_of(from), from)).collect();
        let mut junctions = Vec::new();
        for [mut from, to] in open {
            let between = samples_between(self.sample_of(from), self.sample_of(to));
            for &inner in between.filter_map(|sample| vertex_at.get(&sample)) {
                junctions.push(([from, to], inner));
                from = inner;
            }
        }
        junctions
    }

    /// Returns the triangles of the same surface without T-junctions. Each triangle is split at the vertices that lie
    /// inside its edges.
    pub(super) fn stitched_triangles(&self) -> Vec<[u32; 3]> {
        let inner: HashMap<Edge, u32> = self.t_junctions().into_iter().collect();
        let (mut stitched, mut stack) = (Vec::with_capacity(self.triangles.len() + inner.len()), Vec::new());
        for &triangle in &self.triangles {
            stack.push(triangle);
            while let Some([a, b, c]) = stack.pop() {
                let rotations = [[a, b, c], [b, c, a], [c, a, b]];
                match rotations.into_iter().find_map(|[a, b, c]| inner.get(&[a, b]).map(|&m| [[m, b, c], [a, m, c]])) {
                    Some(halves) => stack.extend(halves),
                    None => stitched.push([a, b, c]),
                }
            }
        }
        stitched
    }
}
