//! Determines whether the threads of a workgroup see each other's writes to a storage buffer after `storageBarrier()`.
//!
//! The entry points `select_top` and `strip_top` rely on this between one level and the next. WGSL guarantees it, and
//! so do Metal and HLSL. Vulkan guarantees it only for buffers that are marked coherent, and naga marks them only on
//! request, which needs an optional feature. Without the mark, a driver may give a thread a stale value, and the mesh
//! would crack.

/// The way in which a device makes storage writes visible to the rest of the workgroup after `storageBarrier()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coherence {
    /// Writes are visible by default.
    Implicit,
    /// Writes are visible in buffers that have the attribute `@coherent`.
    ByAttribute,
    /// Writes may not be visible. Every level then gets dispatches of its own, so that no thread depends on another
    /// thread of the same dispatch.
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
