//! A bind group that is kept from frame to frame, and is created again only when one of its resources is replaced.

use wgpu::BindingResource;

use super::{layouts, with_error_scope};
use crate::Result;

/// The identity of a resource in a bind group.
#[derive(PartialEq)]
enum Bound {
    Buffer(wgpu::Buffer, Option<wgpu::BufferSize>),
    Texture(wgpu::TextureView),
    /// A resource that is never replaced, such as a sampler.
    Fixed,
}

impl Bound {
    fn of(resource: &BindingResource<'_>) -> Self {
        match resource {
            BindingResource::Buffer(binding) => Self::Buffer(binding.buffer.clone(), binding.size),
            BindingResource::TextureView(view) => Self::Texture((*view).clone()),
            _ => Self::Fixed,
        }
    }
}

#[derive(Default)]
pub(crate) struct CachedGroup(Option<(Vec<Option<Bound>>, wgpu::BindGroup)>);

impl CachedGroup {
    /// Returns a bind group with these resources, which are numbered as in [`layouts::group`]. `layout` is called only
    /// if the group has to be created.
    pub fn get<'a>(
        &mut self,
        device: &wgpu::Device,
        label: &str,
        layout: impl FnOnce() -> wgpu::BindGroupLayout,
        resources: &[impl Into<Option<BindingResource<'a>>> + Clone],
    ) -> Result<wgpu::BindGroup> {
        let wanted: Vec<_> = resources.iter().map(|resource| resource.clone().into().as_ref().map(Bound::of)).collect();
        if let Some((_, group)) = self.0.as_ref().filter(|(bound, _)| *bound == wanted) {
            return Ok(group.clone());
        }
        let create = || Ok(layouts::group(device, label, &layout(), resources));
        let group = with_error_scope(device, "bind the resources of a frame", create)?;
        self.0 = Some((wanted, group.clone()));
        Ok(group)
    }
}
