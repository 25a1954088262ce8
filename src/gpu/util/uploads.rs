//! Writes to buffers and textures, and counts the bytes for the profiler. Every upload of the library goes through
//! here.

use std::cell::Cell;
use std::ops::Range;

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

/// Compares two slices of equal length in blocks of `block_len` elements, and returns the ranges of elements that must
/// be uploaded. Neighbouring blocks that have changed form one range.
pub(crate) fn changed_runs<T: PartialEq>(old: &[T], new: &[T], block_len: usize) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (start, (old, new)) in (0..).step_by(block_len).zip(old.chunks(block_len).zip(new.chunks(block_len))) {
        match runs.last_mut() {
            _ if old == new => {}
            Some(run) if run.end == start => run.end += new.len(),
            _ => runs.push(start..start + new.len()),
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_blocks_that_differ_are_uploaded() {
        assert_eq!(changed_runs(b"aabbccdde", b"aabbccdde", 2), []);
        assert_eq!(changed_runs(b"aabbccdde", b"aaxbcxddx", 2), [2..6, 8..9]);
    }
}
