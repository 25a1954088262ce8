//! A uniform buffer that is written in every frame, but uploads its contents only up to the last byte that has changed.

use std::marker::PhantomData;

use encase::ShaderType;
use encase::internal::WriteInto;

use super::{layouts, uploads};

/// A uniform buffer that holds one shared struct `T`. To keep uploads short, put the fields that change most often
/// first.
pub(crate) struct UniformBuffer<T> {
    buffer: wgpu::Buffer,
    /// A copy of the bytes that the buffer holds on the device.
    bytes: Vec<u8>,
    contents: PhantomData<T>,
}

impl<T: ShaderType + WriteInto> UniformBuffer<T> {
    pub fn new(device: &wgpu::Device, label: &str) -> Self {
        let buffer = layouts::uniform_buffer::<T>(device, label);
        Self { bytes: vec![0; buffer.size() as usize], buffer, contents: PhantomData }
    }

    /// Uploads the value, from its start to the last byte that differs from the previous value.
    pub fn write(&mut self, queue: &wgpu::Queue, value: &T) {
        let bytes = layouts::bytes_of(value);
        if let Some(last) = bytes.iter().zip(&self.bytes).rposition(|(new, old)| new != old) {
            let end = (last + 1).next_multiple_of(wgpu::COPY_BUFFER_ALIGNMENT as usize);
            uploads::write_buffer(queue, &self.buffer, 0, &bytes[..end]);
        }
        self.bytes = bytes;
    }

    pub fn binding(&self) -> wgpu::BindingResource<'_> {
        self.buffer.as_entire_binding()
    }
}
