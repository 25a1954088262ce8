//! Checks whether the viewport of the host's render pass is suitable for deferred shading.
//!
//! The depth prepass has the camera's size, because wgpu does not report the viewport of a render pass. Two things can
//! go wrong. In a viewport of another size, silhouettes would have the camera's resolution. And a shader that writes
//! depth bypasses the viewport's depth range.
//!
//! Frames therefore use forward shading for as long as the viewport does not match. If the host does not state its
//! viewport in `Settings::viewport`, `shaders/draw/viewport_probe.wgsl` measures the viewport's size and depth range,
//! and the result is read back a few frames later.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Scene;
use super::shaders::compose;
use crate::gpu::util::background::{PipelineCache, wait_for};
use crate::gpu::util::readback::Readbacks;
use crate::gpu::util::{layouts, shaders};
use crate::{Result, Target, Viewport};

/// The number of frames from one measurement of the viewport to the next. After the camera's size changes, the first
/// frame draws the probe and the second reads it back.
const FRAMES_PER_READBACK: u64 = 8;
/// The size of `MeasuredViewport` in `viewport_probe.wgsl`.
const MEASURED_BYTES: u64 = 16;
/// The largest difference, in pixels, between the measured size and the camera's size that still counts as a match. The
/// measurement is accurate to about one pixel.
const MAX_SIZE_ERROR: f32 = 2.0;
const MAX_DEPTH_OFFSET: f32 = 1e-3;

/// Returns whether a viewport has the camera's size and the depth range 0 to 1, as closely as the probe can measure.
pub(super) fn fits_camera(Viewport { size, depth_range: [min, max] }: Viewport, camera_size: [u32; 2]) -> bool {
    let size_error = (size[0] - camera_size[0] as f32).abs().max((size[1] - camera_size[1] as f32).abs());
    size_error <= MAX_SIZE_ERROR && min.abs().max((max - 1.0).abs()) <= MAX_DEPTH_OFFSET
}

/// The draw call that measures the host's viewport, and the buffer that receives the result.
#[derive(Clone)]
pub(super) struct ViewportProbe {
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
    measured: wgpu::Buffer,
}

impl ViewportProbe {
    fn new(device: &wgpu::Device, target: Target) -> Self {
        let label = "draw/viewport_probe";
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
        let measured = layouts::buffer(device, "measured viewport", MEASURED_BYTES, usage);
        let layout = layouts::group_layout(device, label, wgpu::ShaderStages::FRAGMENT, &[layouts::READ_WRITE]);
        let module = &shaders::module(device, label, compose(label, &[]));
        let unwritten = wgpu::ColorTargetState { write_mask: wgpu::ColorWrites::empty(), ..target.color_format.into() };
        let groups = layouts::pipeline_layout(device, label, [&layout]);
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            depth_stencil: Some(wgpu::DepthStencilState {
                format: target.depth_format,
                depth_write_enabled: Some(false),
                depth_compare: Some(wgpu::CompareFunction::Always),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: target.sample_count, ..Default::default() },
            ..shaders::render_descriptor(label, &groups, module, &[Some(unwritten)])
        });
        Self { pipeline, group: layouts::group(device, label, &layout, &[measured.as_entire_binding()]), measured }
    }

    /// Records the probe's draw call, which replaces the pass's pipeline and bind group 0.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..3, 0..1);
    }
}

/// Measures the host's viewport every few frames, and remembers whether it matched the camera.
#[derive(Default)]
pub(super) struct ViewportCheck {
    /// The probe for each target that frames have had.
    probes: PipelineCache<Target, ViewportProbe>,
    readbacks: Option<Readbacks>,
    camera_size: [u32; 2],
    /// The number of frames since the camera's size last changed.
    frames: u64,
    has_mismatch: Arc<AtomicBool>,
}

impl ViewportCheck {
    /// Returns whether the viewport failed to match the camera when it was last measured. After the camera's size
    /// changes, the old answer stands until the next measurement arrives.
    pub fn has_mismatch(&self) -> bool {
        self.has_mismatch.load(Ordering::Relaxed)
    }

    /// Starts to compile the probe in the background, and returns whether compilation has finished.
    pub fn precompile(&mut self, device: &wgpu::Device, target: Target) -> bool {
        self.probes
            .entry(target)
            .or_default()
            .start(device, "measure the viewport", device, move |device| ViewportProbe::new(device, target))
    }

    /// Advances the check by one frame. Returns the probe if this frame must draw it. In the frame after that, it
    /// records the readback of the measurement.
    pub fn prepare(&mut self, encoder: &mut wgpu::CommandEncoder, scene: Scene<'_>) -> Result<Option<ViewportProbe>> {
        let (device, camera_size) = (&scene.terrain.device, scene.camera.size());
        self.precompile(device, scene.target);
        let probe = wait_for(&mut self.probes, &scene.target)?;
        self.frames = if camera_size == self.camera_size { self.frames + 1 } else { 0 };
        self.camera_size = camera_size;
        match self.frames % FRAMES_PER_READBACK {
            0 => {
                encoder.clear_buffer(&probe.measured, 0, None);
                return Ok(Some(probe));
            }
            1 => {
                let has_mismatch = self.has_mismatch.clone();
                let readbacks = self.readbacks.get_or_insert_with(|| Readbacks::new(device, MEASURED_BYTES));
                readbacks.read_later(encoder, &probe.measured, 0..MEASURED_BYTES, move |bytes| {
                    record_measurement(&has_mismatch, camera_size, bytemuck::pod_read_unaligned(bytes));
                });
            }
            _ => {}
        }
        Ok(None)
    }
}

fn record_measurement(has_mismatch: &AtomicBool, camera_size: [u32; 2], [width, height, depth_offset, _]: [f32; 4]) {
    // A width of 0 means that nothing was measured, because the frame was not drawn or the host's scissor rectangle
    // excluded the probe.
    if width == 0.0 {
        return;
    }
    let measured = Viewport { size: [width, height], depth_range: [depth_offset, 1.0 + depth_offset] };
    let is_mismatched = !fits_camera(measured, camera_size);
    if has_mismatch.swap(is_mismatched, Ordering::Relaxed) != is_mismatched && is_mismatched {
        log::info!(
            "the viewport, of about {width:.0}x{height:.0} pixels, does not have the camera's size of {}x{} or a depth \
             range of 0 to 1, so shading is slower",
            camera_size[0],
            camera_size[1]
        );
    }
}
