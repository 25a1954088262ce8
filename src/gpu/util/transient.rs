//! Decides whether the attachments that no later pass reads are transient.

use wgpu::{Backend, TextureUsages};

/// Returns the usage to add to an attachment that no later pass reads, so that a tile-based GPU need not allocate
/// memory for it.
///
/// The usage is empty on Apple's systems, where a transient attachment is memoryless. When a pass's geometry fills the
/// tiler's buffer, Metal then has nowhere to store the half-drawn attachment, so it aborts the pass, and wgpu reports
/// no error. That could happen in any of our passes: each may draw the whole mesh, because a frame can fall back to
/// forward shading after its attachments have been created.
pub(crate) fn transient_usage(device: &wgpu::Device) -> TextureUsages {
    usage_on(device.adapter_info().backend, cfg!(target_vendor = "apple"))
}

fn usage_on(backend: Backend, is_apple: bool) -> TextureUsages {
    // Use the flag only on Vulkan, and not on Apple's systems, where Vulkan runs on top of Metal. Browsers are left out
    // because they too may run on Metal, and not all of them know the flag.
    if backend == Backend::Vulkan && !is_apple { TextureUsages::TRANSIENT_ATTACHMENT } else { TextureUsages::empty() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_attachment_is_transient_where_metal_may_draw_it() {
        assert_eq!(usage_on(Backend::Vulkan, false), TextureUsages::TRANSIENT_ATTACHMENT);
        for (backend, is_apple) in [(Backend::Metal, true), (Backend::Vulkan, true), (Backend::BrowserWebGpu, false)] {
            assert_eq!(usage_on(backend, is_apple), TextureUsages::empty(), "{backend:?}");
        }
    }
}
