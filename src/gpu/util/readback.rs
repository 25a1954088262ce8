//! Reads buffers back from the device to the CPU. Drawing a frame never waits for a readback.

use std::ops::Range;
use std::sync::mpsc;

use super::layouts::buffer;
use super::poll::submit_and_wait;
use crate::{Error, Result, platform};

/// Creates a staging buffer, which the CPU can map after the device has copied into it.
pub(crate) fn staging(device: &wgpu::Device, size: u64) -> wgpu::Buffer {
    buffer(device, "readback", size, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST)
}

/// Arranges for `receive` to be called with the bytes of `staging` once the device has run the encoder's commands. The
/// call comes from a later poll or submission, and never comes if the commands fail.
pub(crate) fn when_done(
    encoder: &mut wgpu::CommandEncoder,
    staging: wgpu::Buffer,
    receive: impl FnOnce(&[u8]) + Send + 'static,
) {
    encoder.map_buffer_on_submit(&staging.clone(), wgpu::MapMode::Read, .., move |mapped| {
        if let Some(bytes) = mapped.ok().and_then(|()| staging.get_mapped_range(..).ok()) {
            receive(&bytes);
        }
        // A browser would otherwise keep the buffer's memory until the next garbage collection.
        if platform::IS_WEB {
            staging.destroy();
        }
    });
}

/// Records a copy of a range of `source`, and arranges for `receive` to be called with the bytes, as [`when_done`]
/// does. It never waits.
pub(crate) fn read_later(
    device: &wgpu::Device,
    encoder: &mut wgpu::CommandEncoder,
    source: &wgpu::Buffer,
    range: Range<u64>,
    receive: impl FnOnce(&[u8]) + Send + 'static,
) {
    let copy = staging(device, range.end - range.start);
    encoder.copy_buffer_to_buffer(source, range.start, &copy, 0, copy.size());
    when_done(encoder, copy, receive);
}

/// Submits the encoder, waits for the device, and returns the contents of `staging` as 32-bit words.
pub(crate) async fn finish(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    mut encoder: wgpu::CommandEncoder,
    staging: wgpu::Buffer,
) -> Result<Vec<u32>> {
    let (sender, receiver) = mpsc::channel();
    when_done(&mut encoder, staging, move |bytes| drop(sender.send(bytemuck::pod_collect_to_vec(bytes))));
    submit_and_wait(device, queue, encoder.finish())?;
    let words = platform::receive(receiver).await;
    words.ok_or_else(|| Error::Gpu("the device did not finish its work: it was lost or out of memory".into()))
}

/// Submits the encoder, waits for the device, and returns the first `words` 32-bit words of `source`.
pub(crate) async fn read_now(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    mut encoder: wgpu::CommandEncoder,
    source: &wgpu::Buffer,
    words: u64,
) -> Result<Vec<u32>> {
    let copy = staging(device, 4 * words);
    encoder.copy_buffer_to_buffer(source, 0, &copy, 0, copy.size());
    finish(device, queue, encoder, copy).await
}

pub(crate) fn encoder(device: &wgpu::Device, label: &str) -> wgpu::CommandEncoder {
    device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some(label) })
}
