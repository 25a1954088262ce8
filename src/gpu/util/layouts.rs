//! Short helpers that create wgpu's buffers, textures and bind groups, and the macro for structs that Rust shares with
//! WGSL.

use super::uploads;
use encase::ShaderType;
use encase::internal::WriteInto;
use wgpu::{BindingResource, BindingType, BufferBindingType, BufferUsages, Device, TextureView, TextureViewDimension};

/// The width, in texels, of a texture that serves as a lookup table.
pub(crate) const TABLE_WIDTH: u32 = 256;

#[cfg(test)]
thread_local! {
    /// The number of buffers, textures and bind groups that this thread has created.
    pub(crate) static CREATED_BY_THIS_THREAD: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

/// Counts a new buffer, texture or bind group, so that tests can check that a steady frame creates none.
fn count_creation() {
    #[cfg(test)]
    CREATED_BY_THIS_THREAD.set(CREATED_BY_THIS_THREAD.get() + 1);
}

/// The memory layout of a struct: the name and byte offset of each field, and the struct's size.
#[cfg(test)]
#[derive(Debug, PartialEq)]
pub(crate) struct StructLayout {
    pub fields: Vec<(String, u64)>,
    pub size: u64,
}

/// Declares a struct that is written to the GPU with WGSL's memory layout. In tests, `Name::layout()` returns that
/// layout, so that it can be compared with the struct of the same name in WGSL.
macro_rules! shared_struct {
    (
        $(#[$about:meta])*
        $visibility:vis struct $name:ident { $($(#[$field_about:meta])* $field:ident: $type:ty,)* }
    ) => {
        $(#[$about])*
        #[derive(encase::ShaderType)]
        $visibility struct $name {
            $($(#[$field_about])* pub $field: $type,)*
        }

        #[cfg(test)]
        impl $name {
            pub fn layout() -> $crate::gpu::util::layouts::StructLayout {
                use encase::ShaderType;
                let names = [$(stringify!($field)),*].into_iter().enumerate();
                let fields = names.map(|(at, name)| (name.to_owned(), Self::METADATA.offset(at))).collect();
                $crate::gpu::util::layouts::StructLayout { fields, size: Self::min_size().get() }
            }
        }
    };
}
pub(crate) use shared_struct;

/// Returns the bytes of a shared struct, in WGSL's memory layout.
pub(crate) fn bytes_of<T: ShaderType + WriteInto>(value: &T) -> Vec<u8> {
    let mut bytes = encase::StorageBuffer::new(Vec::with_capacity(value.size().get() as usize));
    bytes.write(value).expect("a vector grows to hold the value");
    bytes.into_inner()
}

pub(crate) const UNIFORM: BindingType = buffer_binding(BufferBindingType::Uniform);
pub(crate) const READ_ONLY: BindingType = buffer_binding(BufferBindingType::Storage { read_only: true });
pub(crate) const READ_WRITE: BindingType = buffer_binding(BufferBindingType::Storage { read_only: false });

const fn buffer_binding(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

pub(crate) const fn integer_texture(view_dimension: TextureViewDimension) -> BindingType {
    BindingType::Texture { sample_type: wgpu::TextureSampleType::Uint, view_dimension, multisampled: false }
}

pub(crate) const fn filterable_texture(view_dimension: TextureViewDimension) -> BindingType {
    BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Float { filterable: true },
        view_dimension,
        multisampled: false,
    }
}

pub(crate) const fn storage_texture(format: wgpu::TextureFormat, view_dimension: TextureViewDimension) -> BindingType {
    BindingType::StorageTexture { access: wgpu::StorageTextureAccess::WriteOnly, format, view_dimension }
}

/// Creates a bind group layout whose bindings are numbered from 0. A binding that is `None` is left out, but keeps its
/// number. Writable buffers are hidden from the vertex stage.
pub(crate) fn group_layout(
    device: &Device,
    label: &str,
    visibility: wgpu::ShaderStages,
    bindings: &[impl Into<Option<BindingType>> + Copy],
) -> wgpu::BindGroupLayout {
    let entry = |(binding, ty): (u32, Option<BindingType>)| {
        let ty = ty?;
        let visibility = if ty == READ_WRITE { visibility - wgpu::ShaderStages::VERTEX } else { visibility };
        Some(wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None })
    };
    let entries: Vec<_> = (0..).zip(bindings.iter().map(|ty| (*ty).into())).filter_map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some(label), entries: &entries })
}

/// Creates a bind group whose bindings are numbered from 0. A resource that is `None` is left out, but keeps its
/// number.
pub(crate) fn group<'a>(
    device: &Device,
    label: &str,
    layout: &wgpu::BindGroupLayout,
    resources: &[impl Into<Option<BindingResource<'a>>> + Clone],
) -> wgpu::BindGroup {
    let entry = |(binding, resource): (u32, Option<_>)| Some(wgpu::BindGroupEntry { binding, resource: resource? });
    let entries: Vec<_> = (0..).zip(resources.iter().cloned().map(Into::into)).filter_map(entry).collect();
    count_creation();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some(label), layout, entries: &entries })
}

/// Creates a pipeline layout with these bind groups, which are numbered from 0.
///
/// wgpu also accepts `None` for a group, but Firefox 147 and 149 throw an exception on that. A pipeline that skips a
/// group number must therefore pass [`empty_group_layout`] in its place.
pub(crate) fn pipeline_layout<'a>(
    device: &Device,
    label: &str,
    groups: impl IntoIterator<Item = &'a wgpu::BindGroupLayout>,
) -> wgpu::PipelineLayout {
    let groups: Vec<_> = groups.into_iter().map(Some).collect();
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: Some(label),
        bind_group_layouts: &groups,
        immediate_size: 0,
    })
}

/// Creates the layout of a bind group without bindings.
pub(crate) fn empty_group_layout(device: &Device) -> wgpu::BindGroupLayout {
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some("empty"), entries: &[] })
}

/// Creates a bind group without bindings. Some browsers refuse a draw unless every group of its pipeline layout is
/// bound.
pub(crate) fn empty_group(device: &Device) -> wgpu::BindGroup {
    let layout = &empty_group_layout(device);
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some("empty"), layout, entries: &[] })
}

/// Creates a buffer of `size` bytes, all zero.
pub(crate) fn buffer(device: &Device, label: &str, size: u64, usage: BufferUsages) -> wgpu::Buffer {
    count_creation();
    device.create_buffer(&wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
}

/// Creates a uniform buffer for one `T`, which the queue can write.
pub(crate) fn uniform_buffer<T: ShaderType>(device: &Device, label: &str) -> wgpu::Buffer {
    buffer(device, label, T::min_size().get().next_multiple_of(16), BufferUsages::UNIFORM | BufferUsages::COPY_DST)
}

/// Creates a two-dimensional texture without mipmaps, and returns a view of all of it. The view is an array only if the
/// texture has several layers.
pub(crate) fn texture(
    device: &Device,
    label: &str,
    [width, height, depth_or_array_layers]: [u32; 3],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
    sample_count: u32,
) -> TextureView {
    count_creation();
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: Some(label),
        size: wgpu::Extent3d { width, height, depth_or_array_layers },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    });
    view(&texture, if depth_or_array_layers > 1 { TextureViewDimension::D2Array } else { TextureViewDimension::D2 })
}

/// Creates a texture that the queue writes and shaders read, and returns a view of it, as [`texture`] does.
pub(crate) fn data_texture(device: &Device, label: &str, size: [u32; 3], format: wgpu::TextureFormat) -> TextureView {
    texture(device, label, size, format, wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST, 1)
}

/// Returns the width, height and number of layers of the smallest texture that holds `count` squares of `side` texels,
/// row by row. Returns `None` if the device allows no texture that large.
pub(crate) fn atlas_size(device: &Device, count: u32, side: u32) -> Option<[u32; 3]> {
    let max_squares = device.limits().max_texture_dimension_2d / side;
    let shapes =
        (1..=max_squares).map(|columns| [columns, count.div_ceil(columns)]).filter(|[_, rows]| *rows <= max_squares);
    let [columns, rows] = shapes.min_by_key(|[columns, rows]| (columns * rows, columns.abs_diff(*rows)))?;
    Some([columns * side, rows * side, 1])
}

pub(crate) fn view(texture: &wgpu::Texture, dimension: TextureViewDimension) -> TextureView {
    texture.create_view(&wgpu::TextureViewDescriptor {
        label: Some("whole texture"),
        dimension: Some(dimension),
        ..Default::default()
    })
}

/// Uploads a rectangle of `size` texels to a view's texture. The rectangle's top left corner is at column `x` and row
/// `y` of layer `z`.
pub(crate) fn write_texels(queue: &wgpu::Queue, view: &TextureView, [x, y, z]: [u32; 3], size: [u32; 2], bytes: &[u8]) {
    let target = wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z }, ..view.texture().as_image_copy() };
    uploads::write_texture(queue, target, size, bytes);
}

/// Returns the size of the largest storage buffer that the device can bind, in bytes.
pub(crate) fn max_storage_buffer_bytes(device: &Device) -> u64 {
    let limits = device.limits();
    limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
}

/// Returns the memory of a view's texture, in bytes. Only the finest mip level is counted.
pub(crate) fn texture_bytes(view: &TextureView) -> u64 {
    let texture = view.texture();
    texture.format().theoretical_memory_footprint(texture.size()) * u64::from(texture.sample_count())
}
