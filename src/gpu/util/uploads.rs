//! Writes to buffers and textures, and counts the bytes for the profiler. Every upload of the library goes through
//! here.

use std::cell::Cell;

thread_local! {
    static BYTES: Cell<u64> = const { Cell::new(0) };
}

/// Returns the number of bytes that this thread has uploaded so far.
#[cfg(feature = "bench")]
pub(crate) fn bytes_so_far() -> u64 {
    BYTES.get()
}

#[expect(clippy::disallowed_methods)]
pub(crate) fn write_buffer(queue: &wgpu::Queue, buffer: &wgpu::Buffer, offset: u64, bytes: &[u8]) {
    BYTES.set(BYTES.get() + bytes.len() as u64);
    queue.write_buffer(buffer, offset, bytes);
}

/// Uploads a rectangle of `size` texels, whose rows are packed in `bytes` without gaps.
#[expect(clippy::disallowed_methods)]
pub(crate) fn write_texture(queue: &wgpu::Queue, target: wgpu::TexelCopyTextureInfo<'_>, size: [u32; 2], bytes: &[u8]) {
    let [width, height] = size;
    let rows = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(bytes.len() as u32 / height), ..Default::default() };
    BYTES.set(BYTES.get() + bytes.len() as u64);
    queue.write_texture(target, bytes, rows, wgpu::Extent3d { width, height, depth_or_array_layers: 1 });
}
