//! Measures the true error of a mesh, by comparing it with the terrain's samples on the device.
//!
//! ```text
//!   terrain ─► pages ─► samples ───────────────┐
//!                                              ├─► compare.wgsl, a batch of pages at a time ─► totals by row ─► sums
//!   mesh ────► triangles by page ─► by bin ────┘
//! ```
//!
//! The samples are read from the terrain itself and not from the page pool. The pool's size therefore does not limit
//! the result, and measuring never evicts a page that a frame needs.

mod batch;
mod pages;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::{Mat4, UVec2, Vec2, Vec4};
use wgpu::BufferUsages;

use super::util::background::Background;
use super::util::layouts::{self, READ_ONLY, READ_WRITE, UNIFORM, shared_struct};
use super::util::stages::begin_compute_pass;
use super::util::{readback, shaders, uploads, with_error_scope};
use crate::platform::{block_on, release};
use crate::wgsl::{self, constants};
use crate::{Camera, Error, GpuTerrain, Mesh, Result, Settings};
use batch::{BIN_SIDE, Batch, NO_SAMPLE, PAGE_BINS, PAGE_SAMPLES};
use pages::PageWalk;

/// The number of threads in a workgroup. Each thread measures one row of a page's samples, so five workgroups cover the
/// 129 rows with few idle threads.
const ROWS_PER_WORKGROUP: u32 = 32;
/// The number of pages in one dispatch. Even with two triangles in every cell, their buffers stay within WebGPU's
/// limits.
const PAGES_PER_BATCH: usize = 32;

/// The measured distances between a mesh and the terrain's samples. Samples without data are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// The largest distance in the picture between a sample and the mesh above or below it, in pixels. Every sample in
    /// the camera's frustum counts, even if it is hidden behind a ridge.
    pub max_pixels: f64,
    /// The root mean square of the distances in the picture between the samples and the mesh, in pixels.
    pub rms_pixels: f64,
    /// The largest vertical distance between a sample and the mesh over the whole terrain, in real metres.
    pub max_meters: f64,
    /// The furthest that the surface has jumped since the previous frame, in pixels, at the samples that are in the
    /// frustums of both frames. The camera's own motion does not count. Without a previous frame, this is 0.
    pub pop_pixels: f64,
    /// The number of samples in the frustum that were compared with the mesh.
    pub samples: u64,
    /// The number of samples in the frustum that have no triangle above or below them, which happens next to holes.
    /// These samples do not count towards any of the errors.
    pub uncovered_samples: u64,
    /// Whether the terrain was measured at its full resolution. If not, the true errors may be larger. See
    /// [`Measurer::max_samples`].
    pub has_finest_data: bool,
}

/// Measures the true error of meshes of one terrain, whatever error shader or method has made them.
///
/// ```
/// use hqterrain::{Camera, ErrorShader, GpuTerrain, Measurer, Renderer, Settings, Target, Terrain, wgpu};
/// # let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
/// # let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
/// # let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
/// # let terrain = Terrain::open(&["sample"], &Default::default())?;
/// let on_device = GpuTerrain::new(&device, &queue, &terrain, &Default::default())?;
/// let (camera, settings) = (Camera::overview(&terrain, [320, 240])?, Settings::default());
/// let mut renderer = Renderer::new(&on_device, Target::default())?;
///
/// // At a tolerance of 0, the default error shader draws the surface of the full mesh.
/// let mut exact = settings.clone();
/// exact.tolerance = 0.0;
/// let (reference, _) = renderer.picture(&camera, &exact)?;
///
/// renderer.set_error_shader(&ErrorShader::built_in("foveated")?)?;
/// let (picture, _) = renderer.picture(&camera, &settings)?;
/// let measured = Measurer::new(&on_device).measure(&renderer.drawn_mesh()?, &camera, &settings, None)?;
/// println!("{:.2} pixels off at most, {:.1} dB", measured.max_pixels, picture.psnr_db(&reference)?);
/// # assert!(measured.max_pixels > 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Measurer {
    /// The size limit, in samples with data, up to which a measurement reads the whole of a paged terrain. For a larger
    /// terrain, only the pages that are on the device are used, and those are coarser away from the camera. The default
    /// is 2³¹.
    pub max_samples: u64,
    /// A flag that another thread can set to make a running measurement end early with an error.
    pub(crate) is_cancelled: Arc<AtomicBool>,
    terrain: GpuTerrain,
    pipeline: Background<wgpu::ComputePipeline>,
}

shared_struct! {
    pub(crate) struct MeasureUniforms {
        to_screen: [Mat4; 2],
        half_size: [Vec4; 2],
        cell_size: Vec2,
        exaggeration: f32,
        has_previous: u32,
    }
}

shared_struct! {
    pub(crate) struct RowTotals {
        max_meters: f32,
        max_pixels: f32,
        sum_of_squared_pixels: f32,
        pop_pixels: f32,
        covered: u32,
        uncovered: u32,
    }
}

impl Measurer {
    /// Creates a measurer for the meshes of this terrain. Its shader is compiled on first use.
    pub fn new(terrain: &GpuTerrain) -> Self {
        Self {
            max_samples: 1 << 31,
            is_cancelled: Arc::default(),
            terrain: terrain.clone(),
            pipeline: Background::default(),
        }
    }

    /// Compares a mesh with the terrain's samples as `camera` sees them, and waits for the result. The only settings
    /// that matter are the exaggeration and the frozen camera. `previous` is the mesh and the camera of the previous
    /// frame, which are needed for [`Measured::pop_pixels`].
    ///
    /// The time that this takes grows with the number of samples in the whole terrain. A terrain that is in a file or
    /// on a server is read for each measurement.
    pub fn measure(
        &mut self,
        mesh: &Mesh,
        camera: &Camera,
        settings: &Settings,
        previous: Option<(&Mesh, &Camera)>,
    ) -> Result<Measured> {
        let device = self.terrain.device.clone();
        with_error_scope(&device, "measure the mesh", || block_on(self.measure_later(mesh, camera, settings, previous)))
    }

    /// Does the work of [`measure`](Self::measure) as a future, which a browser can await.
    pub(crate) async fn measure_later(
        &mut self,
        mesh: &Mesh,
        camera: &Camera,
        settings: &Settings,
        previous: Option<(&Mesh, &Camera)>,
    ) -> Result<Measured> {
        settings.check()?;
        let device = &self.terrain.device;
        self.pipeline.start(device, "compile the measuring of errors", device, compile);
        let pipeline = self.pipeline.wait()?.clone();
        let (layout, camera) = (self.terrain.terrain().layout(), settings.lod_camera(camera));
        let meshes = [Some(mesh), previous.map(|(mesh, _)| mesh)];
        let grid = (layout.width, layout.height, layout.cell_size);
        let is_of_terrain = |mesh: &Mesh| (mesh.layout.width, mesh.layout.height, mesh.layout.cell_size) == grid;
        if !meshes.into_iter().flatten().all(is_of_terrain) {
            return Err(Error::Invalid("the mesh is not one of the terrain that is measured".into()));
        }
        let cameras = [camera, previous.map_or(camera, |(_, camera)| settings.lod_camera(camera))];
        let uniforms = layouts::bytes_of(&MeasureUniforms {
            to_screen: cameras.map(|camera| camera.screen_projection().to_screen.as_mat4()),
            half_size: cameras.map(|camera| 0.5 * UVec2::from(camera.size()).as_vec2().extend(0.0).extend(0.0)),
            cell_size: layout.cell_size.map(|size| size as f32).into(),
            exaggeration: settings.exaggeration,
            has_previous: previous.is_some().into(),
        });

        let mut walk = PageWalk::new(&self.terrain, meshes, self.max_samples);
        let (mut measured, mut sum_of_squares) = (Measured::default(), 0.0);
        loop {
            let pages = walk.next_pages(PAGES_PER_BATCH).await?;
            if pages.is_empty() {
                break;
            }
            if self.is_cancelled.load(Ordering::Relaxed) {
                return Err(Error::Invalid("the measurement was cancelled".into()));
            }
            let batch = Batch::new(self.terrain.header(), &pages, cameras);
            for row in self.compare(&pipeline, &uniforms, &batch).await? {
                measured.max_meters = measured.max_meters.max(row.max_meters.into());
                measured.max_pixels = measured.max_pixels.max(row.max_pixels.into());
                measured.pop_pixels = measured.pop_pixels.max(row.pop_pixels.into());
                measured.samples += u64::from(row.covered);
                measured.uncovered_samples += u64::from(row.uncovered);
                sum_of_squares += f64::from(row.sum_of_squared_pixels);
            }
        }
        let rms_pixels = (sum_of_squares / measured.samples.max(1) as f64).sqrt();
        Ok(Measured { rms_pixels, has_finest_data: walk.has_finest_data, ..measured })
    }

    /// Runs the shader on one batch, waits for it, and returns the totals for each row of each page.
    async fn compare(
        &self,
        pipeline: &wgpu::ComputePipeline,
        uniforms: &[u8],
        batch: &Batch,
    ) -> Result<Vec<RowTotals>> {
        let GpuTerrain { device, queue, .. } = &self.terrain;
        let upload = |label, usage: BufferUsages, bytes: &[u8]| {
            // A binding must hold at least one element, even if the batch has no triangles.
            let buffer = layouts::buffer(device, label, bytes.len().max(64) as u64, usage | BufferUsages::COPY_DST);
            uploads::write_buffer(queue, &buffer, 0, bytes);
            buffer
        };
        let storage = |label, bytes: &[u8]| upload(label, BufferUsages::STORAGE, bytes);
        let page_count = batch.pages.len() as u32;
        let totals_bytes = u64::from(page_count * PAGE_SAMPLES) * <RowTotals as encase::ShaderSize>::SHADER_SIZE.get();
        let buffers = [
            &upload("measuring's uniforms", BufferUsages::UNIFORM, uniforms),
            &storage("measured pages", &layouts::bytes_of(&batch.pages)),
            &storage("measured samples", bytemuck::cast_slice(&batch.samples)),
            &storage("starts of the bins", bytemuck::cast_slice(&batch.bin_starts)),
            &storage("entries of the bins", bytemuck::cast_slice(&batch.bin_entries)),
            &storage("measured triangles", &layouts::bytes_of(&batch.triangles)),
            &layouts::buffer(device, "totals by row", totals_bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC),
        ];
        let resources = buffers.map(wgpu::Buffer::as_entire_binding);
        let group = layouts::group(device, "measuring", &pipeline.get_bind_group_layout(0), &resources);

        let mut encoder = readback::encoder(device, "measuring");
        let mut pass = begin_compute_pass(&mut encoder, "measuring", None);
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(PAGE_SAMPLES.div_ceil(ROWS_PER_WORKGROUP), page_count, 1);
        drop(pass);
        let [.., totals] = buffers;
        let words = readback::read_now(device, queue, encoder, totals, totals_bytes / 4).await?;
        release(&[], &buffers);
        Ok(encase::StorageBuffer::new(bytemuck::cast_slice::<_, u8>(&words)).create().expect("whole rows were copied"))
    }
}

fn compile(device: &wgpu::Device) -> wgpu::ComputePipeline {
    let bindings = [UNIFORM, READ_ONLY, READ_ONLY, READ_ONLY, READ_ONLY, READ_ONLY, READ_WRITE];
    let group = layouts::group_layout(device, "measuring", wgpu::ShaderStages::COMPUTE, &bindings);
    let layout = layouts::pipeline_layout(device, "measuring", [&group]);
    let module = shaders::module(device, "measure/compare", shader_source());
    shaders::compute_pipeline(device, &layout, &module, "compare")
}

pub(super) fn shader_source() -> String {
    wgsl::compose("measure/compare", &[], &constants![BIN_SIDE, NO_SAMPLE, PAGE_BINS, PAGE_SAMPLES, ROWS_PER_WORKGROUP])
}

/// Returns the layouts of the structs that Rust and the shader share, for the portability tests.
#[cfg(test)]
pub(super) fn shared_structs() -> [(&'static str, layouts::StructLayout); 4] {
    [
        ("MeasureUniforms", MeasureUniforms::layout()),
        ("RowTotals", RowTotals::layout()),
        ("MeasuredPage", batch::MeasuredPage::layout()),
        ("MeasuredTriangle", pages::MeasuredTriangle::layout()),
    ]
}
