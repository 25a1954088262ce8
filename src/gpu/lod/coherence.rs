//! Whether the threads of a workgroup see each other's writes to a storage buffer after `storageBarrier()`.
//!
//! `select_top` and `strip_top` rely on that from one level to the next, and WGSL promises it. So do Metal and HLSL.
//! Vulkan promises it only for buffers that are marked coherent, and naga marks them only on request, which takes an
//! optional feature. A driver may otherwise give a thread a stale value, and the mesh would crack.

/// How a device keeps the promise of `storageBarrier()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coherence {
    /// It does by default.
    Implicit,
    /// It does for buffers with the attribute `@coherent`.
    ByAttribute,
    /// It may not. Every level then has dispatches of its own, so that no threads of one dispatch depend on each other.
    Unavailable,
}

impl Coherence {
    pub fn of(device: &wgpu::Device) -> Self {
        use wgpu::Backend::{BrowserWebGpu, Dx12, Metal};
        match device.adapter_info().backend {
            Dx12 | Metal | BrowserWebGpu => Self::Implicit,
            _ if device.features().contains(wgpu::Features::MEMORY_DECORATION_COHERENT) => Self::ByAttribute,
            _ => Self::Unavailable,
        }
    }
}
