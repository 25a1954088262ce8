//! A uniform buffer that is written in every frame, and uploads little more than has changed.

use std::marker::PhantomData;

use encase::ShaderType;
use encase::internal::WriteInto;

use super::{layouts, uploads};

/// It holds a shared struct. Put the fields that change most often first.
pub(crate) struct UniformBuffer<T> {
    buffer: wgpu::Buffer,
    /// What the device has.
    bytes: Vec<u8>,
    contents: PhantomData<T>,
}

impl<T: ShaderType + WriteInto> UniformBuffer<T> {
    pub fn new(device: &wgpu::Device, label: &str) -> Self {
        let buffer = layouts::uniform_buffer::<T>(device, label);
        Self { bytes: vec![0; buffer.size() as usize], buffer, contents: PhantomData }
    }

    /// Uploads the value up to its last byte that differs from the one before.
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
