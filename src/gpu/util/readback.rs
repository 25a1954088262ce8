//! Reads buffers back from the device to the CPU. Drawing a frame never waits for a readback.

use std::ops::Range;
use std::sync::{Arc, mpsc};

use parking_lot::Mutex;

use super::layouts::buffer;
use super::poll::submit_and_wait;
use crate::{Error, Result, platform};

/// Creates a staging buffer, which the CPU can map after the device has copied into it.
pub(crate) fn staging(device: &wgpu::Device, size: u64) -> wgpu::Buffer {
    buffer(device, "readback", size, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST)
}

/// Maps the first `size` bytes of `staging` once the device has run the encoder's commands, and calls `receive` with
/// them. The call comes from a later poll or submission, and never comes if the commands fail. `dispose` is then given
/// the buffer, which is still mapped.
fn when_done(
    encoder: &mut wgpu::CommandEncoder,
    staging: wgpu::Buffer,
    size: u64,
    receive: impl FnOnce(&[u8]) + Send + 'static,
    dispose: impl FnOnce(wgpu::Buffer) + Send + 'static,
) {
    encoder.map_buffer_on_submit(&staging.clone(), wgpu::MapMode::Read, ..size, move |mapped| {
        let is_read = mapped.is_ok() && staging.get_mapped_range(..size).map(|bytes| receive(&bytes)).is_ok();
        if is_read {
            dispose(staging);
        }
    });
}

/// The staging buffers for a readback that recurs from frame to frame. Each buffer is used again once it has been read,
/// so there are only as many as there are frames in flight.
#[derive(Debug)]
pub(crate) struct Readbacks {
    device: wgpu::Device,
    max_bytes: u64,
    /// The buffers that have been read, and are still mapped.
    idle: Arc<Mutex<Vec<wgpu::Buffer>>>,
}

impl Readbacks {
    /// Creates an empty set of buffers for readbacks of up to `max_bytes` each.
    pub fn new(device: &wgpu::Device, max_bytes: u64) -> Self {
        Self { device: device.clone(), max_bytes, idle: Arc::default() }
    }

    /// Records a copy of a range of `source`, and arranges for `receive` to be called with the bytes once the device
    /// has run the encoder's commands. The call comes from a later poll or submission, and never comes if the commands
    /// fail.
    pub fn read_later(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: &wgpu::Buffer,
        range: Range<u64>,
        receive: impl FnOnce(&[u8]) + Send + 'static,
    ) {
        let reused = self.idle.lock().pop();
        let copy = reused.inspect(wgpu::Buffer::unmap).unwrap_or_else(|| staging(&self.device, self.max_bytes));
        let (size, idle) = (range.end - range.start, self.idle.clone());
        encoder.copy_buffer_to_buffer(source, range.start, &copy, 0, size);
        when_done(encoder, copy, size, receive, move |copy| idle.lock().push(copy));
    }
}

/// Submits the encoder, waits for the device, and returns the contents of `staging` as 32-bit words.
pub(crate) async fn finish(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    mut encoder: wgpu::CommandEncoder,
    staging: wgpu::Buffer,
) -> Result<Vec<u32>> {
    let (sender, receiver) = mpsc::channel();
    let (size, receive) = (staging.size(), move |bytes: &[u8]| drop(sender.send(bytemuck::pod_collect_to_vec(bytes))));
    when_done(&mut encoder, staging, size, receive, |staging| platform::release(&[], &[&staging]));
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
