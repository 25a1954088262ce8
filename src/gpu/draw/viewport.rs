//! Finds out whether the host's viewport fits deferred shading.
//!
//! The depth prepass has the camera's size, as wgpu does not tell the viewport of the host's render pass. In a viewport
//! of another size, silhouettes would have the camera's resolution. And a shader that writes depth bypasses the
//! viewport's depth range. So `shaders/draw/viewport_probe.wgsl` measures both. They are read back a few frames later,
//! and frames have forward shading for as long as they do not fit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::shaders::compose;
use crate::gpu::util::background::Background;
use crate::gpu::util::{layouts, readback, shaders};
use crate::{Result, Target};

/// The first readback for a size of camera is in its second frame.
const FRAMES_PER_READBACK: u64 = 8;
/// The size of `MeasuredViewport` in the shader.
const MEASURED_BYTES: u64 = 16;
/// In pixels. The measurement is good to about one.
const MAX_SIZE_ERROR: f32 = 2.0;
const MAX_DEPTH_OFFSET: f32 = 1e-3;

/// The draw that measures the viewport.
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
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(label),
            layout: Some(&layouts::pipeline_layout(device, label, [&layout])),
            vertex: shaders::vertex_stage(module),
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: target.depth_format,
                depth_write_enabled: Some(false),
                depth_compare: Some(wgpu::CompareFunction::Always),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: target.sample_count, ..Default::default() },
            fragment: Some(shaders::fragment_stage(module, &[Some(unwritten)])),
            multiview_mask: None,
            cache: None,
        });
        Self { pipeline, group: layouts::group(device, label, &layout, &[measured.as_entire_binding()]), measured }
    }

    /// It sets bind group 0.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..3, 0..1);
    }
}

/// Watches the viewport of one renderer's host.
#[derive(Default)]
pub(super) struct ViewportCheck {
    probe: Background<ViewportProbe>,
    camera_size: [u32; 2],
    /// The frames so far with a camera of that size.
    frames: u64,
    has_mismatch: Arc<AtomicBool>,
}

impl ViewportCheck {
    /// Whether the viewport did not fit when it was last measured. That holds for a new size of camera too, until it
    /// has been measured for that.
    pub fn has_mismatch(&self) -> bool {
        self.has_mismatch.load(Ordering::Relaxed)
    }

    /// Starts to compile the probe, and returns whether that has ended.
    pub fn precompile(&mut self, device: &wgpu::Device, target: Target) -> bool {
        let owned = device.clone();
        self.probe.start(device, || ("measure the viewport".into(), move || ViewportProbe::new(&owned, target)))
    }

    /// Call it for each frame. It returns the probe if this frame is to draw it, and reads it back in the next.
    pub fn prepare(
        &mut self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        target: Target,
        camera_size: [u32; 2],
    ) -> Result<Option<ViewportProbe>> {
        self.precompile(device, target);
        let probe = self.probe.wait()?;
        self.frames = if camera_size == self.camera_size { self.frames + 1 } else { 0 };
        self.camera_size = camera_size;
        match self.frames % FRAMES_PER_READBACK {
            0 => {
                encoder.clear_buffer(&probe.measured, 0, None);
                return Ok(Some(probe.clone()));
            }
            1 => {
                let has_mismatch = self.has_mismatch.clone();
                readback::read_later(device, encoder, &probe.measured, 0..MEASURED_BYTES, move |bytes| {
                    record_measurement(&has_mismatch, camera_size, bytemuck::pod_read_unaligned(bytes));
                });
            }
            _ => {}
        }
        Ok(None)
    }
}

fn record_measurement(has_mismatch: &AtomicBool, camera_size: [u32; 2], [width, height, depth_offset, _]: [f32; 4]) {
    // The frame was not drawn, or the host's scissor rectangle left the probe out.
    if width == 0.0 {
        return;
    }
    let size_error = (width - camera_size[0] as f32).abs().max((height - camera_size[1] as f32).abs());
    let is_mismatched = size_error > MAX_SIZE_ERROR || depth_offset.abs() > MAX_DEPTH_OFFSET;
    if has_mismatch.swap(is_mismatched, Ordering::Relaxed) != is_mismatched && is_mismatched {
        log::info!(
            "the viewport, of about {width:.0}x{height:.0} pixels, does not have the camera's size of {}x{} or a depth \
             range of 0 to 1, so shading is slower",
            camera_size[0],
            camera_size[1]
        );
    }
}
