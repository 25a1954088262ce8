//! Meshes on the CPU, and their writers.

use std::collections::HashMap;

use crate::Layout;

/// A triangle mesh in the terrain's frame.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) layout: Layout,
    pub(crate) positions: Vec<[f32; 3]>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// The same triangles as one strip, with degenerate ones, if the mesh was made as a strip.
    pub(crate) strip: Option<Vec<u32>>,
}

/// A vertex on the sample grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GridVertex {
    pub column: u32,
    /// Row 0 is north.
    pub row: u32,
    /// The height in metres, or NaN for a sample without data.
    pub z: f32,
}

impl Mesh {
    /// Makes a mesh of an unbroken strip whose even triangles are counter-clockwise from above.
    /// Vertices without data may stand in degenerate triangles only.
    pub(crate) fn from_strip(layout: &Layout, vertices: impl IntoIterator<Item = GridVertex>) -> Self {
        let vertices: Vec<GridVertex> = vertices.into_iter().collect();
        let sample = |vertex: &GridVertex| (vertex.column, vertex.row);
        let (mut positions, mut triangles, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
        for (at, corners) in vertices.windows(3).enumerate() {
            let [a, b, c] = [corners[at % 2], corners[1 - at % 2], corners[2]];
            if sample(&a) == sample(&b) || sample(&b) == sample(&c) || sample(&c) == sample(&a) {
                continue;
            }
            triangles.push([a, b, c].map(|vertex| {
                *numbers.entry(sample(&vertex)).or_insert_with(|| {
                    let x = f64::from(vertex.column) * layout.cell_size[0];
                    let y = f64::from(layout.height - 1 - vertex.row) * layout.cell_size[1];
                    positions.push([x as f32, y as f32, vertex.z]);
                    positions.len() as u32 - 1
                })
            }));
        }
        // A vertex that no real triangle uses can be any vertex: its triangles stay degenerate.
        let number = |vertex| numbers.get(&sample(vertex)).copied().unwrap_or(0);
        let strip = if triangles.is_empty() { Vec::new() } else { vertices.iter().map(number).collect() };
        Self { layout: layout.clone(), positions, triangles, strip: Some(strip) }
    }

    /// The vertices, in metres: x east, y north, z up, from the south-west sample.
    pub fn positions(&self) -> &[[f32; 3]] {
        &self.positions
    }

    /// The triangles, as indices of [`positions`](Self::positions), counter-clockwise from above.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The same triangles as a strip, degenerate ones included, if the mesh was made as one.
    pub fn strip(&self) -> Option<&[u32]> {
        self.strip.as_deref()
    }
}
