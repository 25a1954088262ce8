//! The parts of the library that only the `hqterrain` program needs, most of them for its viewer.
//!
//! The program is a separate crate, so these items have to be public. They are hidden from the documentation, are not
//! part of the stable API, and may change in any release.

mod camera_paths;
pub(crate) mod page_slots;
mod percentiles;
pub(crate) mod strip_buffers;
mod uploaded_mesh;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use camera_paths::BuiltInPath;
pub use percentiles::Percentiles;
pub use uploaded_mesh::UploadedMesh;

pub use crate::dem::{files_read_by_gdal, without_sidecars};
use crate::gpu::lod::SelectedStrip;
pub use crate::gpu::picture::check_picture_size;
use crate::io::{ByteSource, open_source};
pub use crate::naming::{OptionName, set_option_names};
pub use crate::platform::{receive, release, with_reads};
use crate::wgsl::MaterialRules;
pub use crate::wgsl::{
    MAX_SOURCE_BYTES as MAX_SHADER_BYTES, normalize_text, read_source as read_shader_source, read_text_bytes,
};
use crate::{
    Camera, Dem, Layout, Material, Measured, Measurer, Mesh, Progress, Renderer, Result, Settings, Statistics, Terrain,
};

/// Reads a whole grid once, and returns its statistics and its number of enclosed holes.
pub fn survey(dem: &Dem, progress: &Progress) -> Result<(Statistics, u64)> {
    dem.survey(progress)
}

/// Returns whether a file is an overlay and not a terrain, judging by its extension, or by the names in a zip archive.
pub fn is_overlay_file(path: &Path) -> bool {
    crate::Overlay::is_overlay_file(path)
}

/// Parses a CSS colour, such as `#f80`, `orange` or `rgb(255, 136, 0)`, to sRGB and an opacity.
pub fn parse_color(text: &str) -> Result<[u8; 4]> {
    crate::OverlayStyle::parse_color(text)
}

/// Returns the note that tells the user of `count` enclosed holes, or `None` if there are none.
pub fn note_on_holes(count: u64) -> Option<String> {
    crate::dem::hole_finder::note_on_holes(count).map(|note| note.to_string())
}

/// Checks a material that comes from a file, an editor or a link. Unlike a host's material, it cannot declare bindings,
/// and its length and its loops are limited in the same way as an error shader's.
pub fn standalone_material(name: &str, source: &str) -> Result<Material> {
    Material::with_rules(name, source, MaterialRules::Standalone)
}

/// A file or a URL that can be read in parts, so that its header can be examined without reading the rest.
pub struct SourceBytes(Box<dyn ByteSource>);

impl SourceBytes {
    /// Opens a regular file or an http(s) URL.
    pub fn open(source: &Path) -> Result<Self> {
        open_source(source).map(Self)
    }

    /// Returns the file's length in bytes, if it is known. For a URL, it is known after the first read.
    pub fn length(&self) -> Option<u64> {
        self.0.length()
    }

    /// Reads `length` bytes from `offset` on, or fewer if the file ends before them.
    pub fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        self.0.read(offset, length)
    }
}

/// A copy of the mesh of a renderer's last frame. The copy stays on the GPU until it is read, so later frames do not
/// change it.
pub struct MeshCopy(SelectedStrip);

impl MeshCopy {
    /// Starts to copy the mesh of the renderer's last frame, and returns without waiting for the GPU.
    pub fn of(renderer: &Renderer) -> Self {
        Self(renderer.selector.selected_strip().into_copy())
    }

    /// Reads the copy back. The result is the mesh that [`Renderer::drawn_mesh`] would have returned when the copy was
    /// made.
    pub async fn read(&self) -> Result<Mesh> {
        self.0.mesh().await
    }
}

/// Measures a mesh's true error as [`Measurer::measure`] does, but as a future, so that it also works in a browser.
pub async fn measure(measurer: &mut Measurer, mesh: &Mesh, camera: &Camera, settings: &Settings) -> Result<Measured> {
    measurer.measure_later(mesh, camera, settings, None).await
}

/// Returns the camera that draws one tile of `camera`'s picture. The tile has `size` pixels, and its top left pixel is
/// `origin`. Neighbouring tiles get the same mesh and the same shadows along their border.
pub fn tile_of(camera: &Camera, origin: [u32; 2], size: [u32; 2]) -> Camera {
    camera.tile(origin, size)
}

/// Returns where a camera shows a point, in pixels from its picture's top left corner, and the width of a pixel there
/// in metres. Returns `None` if the point is behind the camera.
pub fn project(camera: &Camera, point: [f64; 3]) -> Option<([f64; 2], f64)> {
    camera.project(point)
}

/// Returns the direction that a camera without roll faces, in radians clockwise from the grid's north. For a camera
/// that looks straight down, that is the direction of the picture's top.
pub fn heading_of(camera: &Camera) -> f64 {
    let right = camera.orientation() * glam::DVec3::X;
    (-right.y).atan2(right.x)
}

/// Returns whether a renderer draws all the shapes of its overlays. It leaves some out where thousands lie in one
/// place.
pub fn are_overlays_complete(renderer: &Renderer) -> bool {
    renderer.are_overlays_complete()
}

/// Draws a frame offscreen, and returns the distance from the camera to the surface in each pixel, row by row from the
/// top. The distances are in metres as drawn, and are infinite where a pixel shows the background.
pub fn distances(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<Vec<f32>> {
    renderer.distances(camera, settings)
}

/// Writes a file atomically like [`write_atomically`](crate::write_atomically), for a format that must seek in it.
#[cfg(not(target_family = "wasm"))]
pub fn write_seekable(
    path: &Path,
    write: impl FnOnce(&mut std::io::BufWriter<&std::fs::File>) -> std::io::Result<()>,
) -> Result<()> {
    crate::platform::replace_file(path, write)
}

/// Returns a flag that another thread can set to cancel the measurer's work.
pub fn cancellation_flag(measurer: &Measurer) -> Arc<AtomicBool> {
    measurer.is_cancelled.clone()
}

/// Returns a mesh's positions, triangles and strip as 32-bit words, for sending to or from a web worker.
pub fn mesh_to_words(mesh: &Mesh) -> [&[u32]; 3] {
    [bytemuck::cast_slice(&mesh.positions), mesh.triangles.as_flattened(), &mesh.strip]
}

/// Rebuilds a mesh from the words that [`mesh_to_words`] returned, for the terrain that has `layout`.
pub fn mesh_from_words(layout: &Layout, [positions, triangles, strip]: [Vec<u32>; 3]) -> Mesh {
    Mesh {
        layout: layout.clone(),
        positions: bytemuck::pod_collect_to_vec(&positions),
        triangles: bytemuck::pod_collect_to_vec(&triangles),
        strip,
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
