//! The functions beyond the public API that the program needs, most of them for its viewer. They read a shader's text,
//! find the files that belong to a source, check a picture's size, read, wait and free device memory on either
//! platform, and pass meshes to and from a browser's worker.

pub(crate) mod page_slots;
mod percentiles;
pub(crate) mod strip_buffers;
mod uploaded_mesh;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use percentiles::Percentiles;
pub use uploaded_mesh::UploadedMesh;

pub use crate::dem::{files_read_by_gdal, without_sidecars};
use crate::gpu::lod::SelectedStrip;
pub use crate::gpu::picture::check_picture_size;
pub use crate::gpu::util::transient::transient_usage;
use crate::io::{ByteSource, open_source};
pub use crate::naming::{OptionName, set_option_names};
pub use crate::platform::{receive, release, with_reads};
use crate::wgsl::MaterialRules;
pub use crate::wgsl::{
    MAX_SOURCE_BYTES as MAX_SHADER_BYTES, normalize_text, read_source as read_shader_source, read_text_bytes,
};
use crate::{Camera, Layout, Material, Measured, Measurer, Mesh, Renderer, Result, Settings, Terrain};

/// Checks a material that comes from a file, an editor or a link. Unlike a host's material it can have no bindings, and
/// its length and its loops are limited as an error shader's are.
pub fn standalone_material(name: &str, source: &str) -> Result<Material> {
    Material::with_rules(name, source, MaterialRules::Standalone)
}

/// A file or a URL that is read in parts, to tell from its header what it is.
pub struct SourceBytes(Box<dyn ByteSource>);

impl SourceBytes {
    /// Opens a regular file or an http(s) URL.
    pub fn open(source: &Path) -> Result<Self> {
        open_source(source).map(Self)
    }

    /// The length in bytes, if it is known. A server tells it with its first answer.
    pub fn length(&self) -> Option<u64> {
        self.0.length()
    }

    /// Reads `length` bytes from `offset` on, or fewer if the file ends before them.
    pub fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        self.0.read(offset, length)
    }
}

/// A copy of the mesh of a renderer's last frame. It stays on the device until it is read, while frames go on.
pub struct MeshCopy(SelectedStrip);

impl MeshCopy {
    /// Starts the copy. It does not wait for the device.
    pub fn of(renderer: &Renderer) -> Self {
        Self(renderer.selector.selected_strip().into_copy())
    }

    /// Gives what [`Renderer::drawn_mesh`] would have given.
    pub async fn read(&self) -> Result<Mesh> {
        self.0.mesh().await
    }
}

/// Does [`Measurer::measure`] on either platform.
pub async fn measure(measurer: &mut Measurer, mesh: &Mesh, camera: &Camera, settings: &Settings) -> Result<Measured> {
    measurer.measure_later(mesh, camera, settings, None).await
}

/// The flag that cancels the measurer's work when it is set.
pub fn cancellation_flag(measurer: &Measurer) -> Arc<AtomicBool> {
    measurer.is_cancelled.clone()
}

/// A mesh without its layout, as 32-bit words: the positions, the triangles, and the strip if it has one.
pub fn mesh_to_words(mesh: &Mesh) -> [&[u32]; 3] {
    [bytemuck::cast_slice(&mesh.positions), mesh.triangles.as_flattened(), mesh.strip().unwrap_or_default()]
}

/// The reverse of [`mesh_to_words`], for the terrain that has this layout.
pub fn mesh_from_words(layout: &Layout, [positions, triangles, strip]: [Vec<u32>; 3]) -> Mesh {
    Mesh {
        layout: layout.clone(),
        positions: bytemuck::pod_collect_to_vec(&positions),
        triangles: bytemuck::pod_collect_to_vec(&triangles),
        strip: Some(strip).filter(|strip| !strip.is_empty()),
    }
}

/// Reads every page into the terrain's cache, so that [`UploadedMesh::new`] need not wait.
pub async fn read_all_pages(terrain: &Terrain) -> Result<()> {
    let mut waiting = vec![terrain.header().tree.root_page()];
    while let Some(id) = waiting.pop() {
        let page = with_reads(|| terrain.page(id)).await?;
        waiting.extend((0..4).filter(|at| page.children[*at] && id.mip_level > 0).map(|quadrant| id.child(quadrant)));
    }
    Ok(())
}
