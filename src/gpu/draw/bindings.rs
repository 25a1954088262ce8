//! The painter's bind group, and the buffers and textures in it.

use wgpu::{BindingResource, BindingType, TextureFormat, TextureViewDimension};

use super::frustum::Frustum;
use super::shadows::Cascades;
use super::uniforms::{EyeUniform, Paint};
use crate::gpu::lod::Strip;
use crate::gpu::util::layouts::{self, READ_ONLY, UNIFORM};
use crate::gpu::util::with_error_scope;
use crate::{Legend, Result};

/// Texels in the ramp. The first and the last are at the ends of the legend's range.
pub(super) const RAMP_TEXELS: u32 = 2048;

/// The members of the group that can be replaced.
#[derive(PartialEq)]
struct Members {
    morphed: wgpu::Buffer,
    sunlight: wgpu::TextureView,
    image: wgpu::TextureView,
    /// The strip and its arguments, if the vertex shader reads them itself.
    pulled: Option<[wgpu::Buffer; 2]>,
}

pub(super) struct Bindings {
    /// For a strip that is drawn by index, and for one that is pulled.
    pub layouts: [wgpu::BindGroupLayout; 2],
    pub eye: wgpu::Buffer,
    pub paint: wgpu::Buffer,
    pub cascades: wgpu::Buffer,
    pub frustum: wgpu::Buffer,
    pub image: Option<wgpu::TextureView>,
    ramp: wgpu::Texture,
    /// What the ramp holds.
    legend: Option<Legend>,
    /// They stand in for a shadow map and an image that are not in use.
    blanks: [wgpu::TextureView; 2],
    bilinear: wgpu::Sampler,
    anisotropic: wgpu::Sampler,
    group: Option<(Members, wgpu::BindGroup)>,
}

impl Bindings {
    pub fn new(device: &wgpu::Device) -> Self {
        let dimensions = [TextureViewDimension::D2Array, TextureViewDimension::D2];
        let [layers, plain] = dimensions.map(|view_dimension| BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension,
            multisampled: false,
        });
        let filter = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let all =
            [UNIFORM, READ_ONLY, UNIFORM, filter, UNIFORM, layers, plain, plain, filter, UNIFORM, READ_ONLY, READ_ONLY];
        let layout = |bindings| layouts::group_layout(device, "draw", wgpu::ShaderStages::VERTEX_FRAGMENT, bindings);
        let sampler = |label, mipmap_filter, anisotropy_clamp| {
            device.create_sampler(&wgpu::SamplerDescriptor {
                label: Some(label),
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                mipmap_filter,
                anisotropy_clamp,
                ..Default::default()
            })
        };
        let blank = layouts::data_texture(device, "blank", [1; 3], TextureFormat::Rgba8Unorm);
        Self {
            layouts: [layout(&all[..all.len() - 2]), layout(&all)],
            eye: layouts::uniform_buffer::<EyeUniform>(device, "eye"),
            paint: layouts::uniform_buffer::<Paint>(device, "paint"),
            cascades: layouts::uniform_buffer::<Cascades>(device, "cascades"),
            frustum: layouts::uniform_buffer::<Frustum>(device, "frustum"),
            image: None,
            ramp: layouts::data_texture(device, "ramp", [RAMP_TEXELS, 1, 1], TextureFormat::Rgba8UnormSrgb),
            legend: None,
            blanks: dimensions.map(|dimension| layouts::view(&blank, dimension)),
            bilinear: sampler("bilinear", wgpu::MipmapFilterMode::Nearest, 1),
            anisotropic: sampler("anisotropic", wgpu::MipmapFilterMode::Linear, 16),
            group: None,
        }
    }

    pub fn set_ramp(&mut self, queue: &wgpu::Queue, legend: Legend) {
        if self.legend.as_ref() != Some(&legend) {
            let [low, high] = legend.range();
            let texel = |at: u32| {
                let [red, green, blue] = legend.color_at(low + (high - low) * (at as f32 / (RAMP_TEXELS - 1) as f32));
                [red, green, blue, u8::MAX]
            };
            let texels: Vec<_> = (0..RAMP_TEXELS).flat_map(texel).collect();
            layouts::write_texels(queue, &self.ramp, [0; 3], [RAMP_TEXELS, 1], &texels);
            self.legend = Some(legend);
        }
    }

    /// The group for a frame. It is made again only if a member has been replaced.
    pub fn group(
        &mut self,
        device: &wgpu::Device,
        strip: &Strip,
        is_pulled: bool,
        sunlight: Option<&wgpu::TextureView>,
    ) -> Result<wgpu::BindGroup> {
        let members = Members {
            morphed: strip.morphed.clone(),
            sunlight: sunlight.unwrap_or(&self.blanks[0]).clone(),
            image: self.image.as_ref().unwrap_or(&self.blanks[1]).clone(),
            pulled: is_pulled.then(|| [strip.indices.clone(), strip.arguments.clone()]),
        };
        if let Some((_, group)) = self.group.as_ref().filter(|(bound, _)| *bound == members) {
            return Ok(group.clone());
        }
        let ramp = layouts::view(&self.ramp, TextureViewDimension::D2);
        let mut resources = vec![
            self.eye.as_entire_binding(),
            members.morphed.as_entire_binding(),
            self.paint.as_entire_binding(),
            BindingResource::Sampler(&self.bilinear),
            self.cascades.as_entire_binding(),
            BindingResource::TextureView(&members.sunlight),
            BindingResource::TextureView(&ramp),
            BindingResource::TextureView(&members.image),
            BindingResource::Sampler(&self.anisotropic),
            self.frustum.as_entire_binding(),
        ];
        resources.extend(members.pulled.iter().flatten().map(wgpu::Buffer::as_entire_binding));
        let layout = &self.layouts[usize::from(is_pulled)];
        let group =
            with_error_scope(device, "bind the strip", || Ok(layouts::group(device, "draw", layout, &resources)))?;
        self.group = Some((members, group.clone()));
        Ok(group)
    }
}
