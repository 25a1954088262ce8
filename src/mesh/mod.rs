//! Defines the [`Mesh`] type for meshes on the CPU. The submodules write mesh files, and implement the other
//! triangulations that the HQuadtree is compared with.

pub(crate) mod cover;
mod edges;
pub(crate) mod methods;
mod save;
mod vertex_map;

use glam::IVec2;

use crate::Layout;
use crate::quadtree::reference::Selection;
pub use methods::Method;
pub use save::{PrintDimensions, SaveOptions, Solid};
use vertex_map::VertexMap;

/// A triangle mesh of a terrain. Positions are in metres from the south-west sample, with x east, y north and z up.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) layout: Layout,
    pub(crate) positions: Vec<[f32; 3]>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// The triangles as one triangle strip, including degenerate triangles.
    pub(crate) strip: Vec<u32>,
}

/// A vertex on the sample grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GridVertex {
    pub column: u32,
    /// The sample's row. Row 0 is north.
    pub row: u32,
    /// The height in metres, or NaN for a sample without data.
    pub z: f32,
}

impl GridVertex {
    /// Returns the vertex's position in metres from the south-west sample, with x east, y north and z up.
    pub fn position(self, layout: &Layout) -> [f32; 3] {
        let x = f64::from(self.column) * layout.cell_size[0];
        let y = f64::from(layout.height - 1 - self.row) * layout.cell_size[1];
        [x as f32, y as f32, self.z]
    }
}

impl Mesh {
    /// Makes a mesh from an unbroken triangle strip whose even triangles are counter-clockwise from above. Vertices
    /// without data may appear only in degenerate triangles.
    pub(crate) fn from_strip(layout: &Layout, vertices: impl IntoIterator<Item = GridVertex>) -> Self {
        let (mut vertex_map, mut positions) = (VertexMap::new(layout), Vec::new());
        let index_of = |vertex| vertex_map.get_or_insert(vertex, layout, &mut positions);
        let strip: Vec<u32> = vertices.into_iter().map(index_of).collect();
        let triangles = (strip.windows(3).enumerate())
            .map(|(at, corners)| [corners[at % 2], corners[1 - at % 2], corners[2]])
            .filter(|[a, b, c]| a != b && b != c && c != a)
            .collect();
        let mut mesh = Self { layout: layout.clone(), positions, triangles, strip };
        mesh.drop_unused_vertices();
        mesh
    }

    /// Builds the mesh of a selection that was made on the CPU.
    pub(crate) fn from_selection(selection: &Selection<'_>) -> Self {
        let (layout, mut vertices) = (&selection.header.layout, Vec::new());
        selection.strip(|paged, local_vertex| {
            let [column, row] = paged.tree.sample(paged.node, local_vertex);
            vertices.push(GridVertex { column, row, z: layout.meters(paged.value(local_vertex)) });
        });
        Self::from_strip(layout, vertices)
    }

    /// Removes the vertices that only degenerate triangles use. In the strip they are replaced by vertex 0, which
    /// leaves those triangles degenerate.
    fn drop_unused_vertices(&mut self) {
        let mut used = vec![false; self.positions.len()];
        self.triangles.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        if !used.contains(&false) {
            return;
        }
        let (mut remap, mut kept) = (vec![0; used.len()], 0);
        for vertex in (0..used.len()).filter(|&vertex| used[vertex]) {
            self.positions[kept] = self.positions[vertex];
            remap[vertex] = kept as u32;
            kept += 1;
        }
        self.positions.truncate(kept);
        if kept == 0 {
            self.strip.clear();
        }
        let indices = self.triangles.as_flattened_mut().iter_mut().chain(&mut self.strip);
        indices.for_each(|vertex| *vertex = remap[*vertex as usize]);
    }

    /// Returns the column and row of the sample at a vertex. Row 0 is north.
    pub(crate) fn sample_of(&self, vertex: u32) -> IVec2 {
        let position = self.positions[vertex as usize];
        let cells = |axis: usize| (f64::from(position[axis]) / self.layout.cell_size[axis] + 0.5) as i32;
        IVec2::new(cells(0), self.layout.height as i32 - 1 - cells(1))
    }

    /// Returns the positions of the vertices, in metres from the south-west sample, with x east, y north and z up.
    pub fn positions(&self) -> &[[f32; 3]] {
        &self.positions
    }

    /// Returns the triangles, as indices into [`positions`](Self::positions). They are counter-clockwise from above.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Returns the mesh as one triangle strip, including degenerate triangles, if the mesh has a strip. The values are
    /// indices into [`positions`](Self::positions).
    pub fn strip(&self) -> Option<&[u32]> {
        Some(&self.strip)
    }
}
