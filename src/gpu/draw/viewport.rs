//! Finds out when the host's viewport does not fit deferred shading.
//!
//! The depth prepass has the camera's size, as wgpu does not tell the viewport of the host's render pass. In a viewport
//! of another size, silhouettes would have the camera's resolution. And a shader that writes depth bypasses the
//! viewport's depth range. The fragment shader can see both, and reports them. That is read back a few frames later,
//! and from then on the renderer uses forward shading, until the camera's size changes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::gpu::util::{layouts, readback};

/// The first readback is in the second frame.
const FRAMES_PER_READBACK: u64 = 32;

/// Watches the viewport for one size of camera.
pub(super) struct ViewportCheck {
    /// `viewport_mismatch` in `deferred.wgsl`.
    pub flag: wgpu::Buffer,
    frames: u64,
    has_mismatch: Arc<AtomicBool>,
}

impl ViewportCheck {
    pub fn new(device: &wgpu::Device) -> Self {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
        Self { flag: layouts::buffer(device, "viewport mismatch", 4, usage), frames: 0, has_mismatch: Arc::default() }
    }

    pub fn has_mismatch(&self) -> bool {
        self.has_mismatch.load(Ordering::Relaxed)
    }

    /// Call it for each frame. In a few, it records a readback of what the earlier ones have found.
    pub fn count_frame(&mut self, device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) {
        self.frames += 1;
        if self.frames % FRAMES_PER_READBACK == 2 {
            let has_mismatch = self.has_mismatch.clone();
            readback::read_later(device, encoder, &self.flag, 0..4, move |bytes| {
                has_mismatch.store(bytes != [0; 4], Ordering::Relaxed);
            });
        }
    }
}
