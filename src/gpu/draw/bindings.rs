//! Bind group 1 of all draws, and the buffers and textures in it.

use wgpu::{BindingResource, BindingType, TextureFormat, TextureViewDimension};

use super::frustum::FrustumLines;
use super::legend::RAMP_TEXELS;
use super::shadows::ShadowCascades;
use super::uniforms::{CameraUniforms, DrawUniforms};
use crate::gpu::lod::Strip;
use crate::gpu::util::layouts::{self, READ_ONLY, UNIFORM};
use crate::gpu::util::with_error_scope;
use crate::{Legend, Result};

/// The resources of the bind group that can change between frames.
#[derive(PartialEq)]
struct FrameResources {
    morphed: wgpu::Buffer,
    shadow_map: wgpu::TextureView,
    image: wgpu::TextureView,
    /// The index buffer and the draw's arguments, with vertex pulling.
    pulled: Option<[wgpu::Buffer; 2]>,
}

pub(super) struct Bindings {
    /// For an indexed draw, and for vertex pulling.
    pub layouts: [wgpu::BindGroupLayout; 2],
    pub camera: wgpu::Buffer,
    pub uniforms: wgpu::Buffer,
    pub cascades: wgpu::Buffer,
    pub frustum: wgpu::Buffer,
    pub image: Option<wgpu::TextureView>,
    ramp: wgpu::Texture,
    /// The legend whose colours are in `ramp`.
    legend: Option<Legend>,
    /// These are bound while there is no shadow map, or no image.
    placeholder_shadow_map: wgpu::TextureView,
    placeholder_image: wgpu::TextureView,
    bilinear: wgpu::Sampler,
    anisotropic: wgpu::Sampler,
    group: Option<(FrameResources, wgpu::BindGroup)>,
}

impl Bindings {
    pub fn new(device: &wgpu::Device) -> Self {
        let dimensions = [TextureViewDimension::D2Array, TextureViewDimension::D2];
        let [texture_array, texture] = dimensions.map(|view_dimension| BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension,
            multisampled: false,
        });
        let filter = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let all = [
            UNIFORM,
            READ_ONLY,
            UNIFORM,
            filter,
            UNIFORM,
            texture_array,
            texture,
            texture,
            filter,
            UNIFORM,
            READ_ONLY,
            READ_ONLY,
        ];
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
        let placeholder = layouts::data_texture(device, "placeholder", [1; 3], TextureFormat::Rgba8Unorm);
        Self {
            layouts: [layout(&all[..all.len() - 2]), layout(&all)],
            camera: layouts::uniform_buffer::<CameraUniforms>(device, "camera uniforms"),
            uniforms: layouts::uniform_buffer::<DrawUniforms>(device, "draw uniforms"),
            cascades: layouts::uniform_buffer::<ShadowCascades>(device, "shadow cascades"),
            frustum: layouts::uniform_buffer::<FrustumLines>(device, "frustum"),
            image: None,
            ramp: layouts::data_texture(device, "color ramp", [RAMP_TEXELS, 1, 1], TextureFormat::Rgba8UnormSrgb),
            legend: None,
            placeholder_shadow_map: layouts::view(&placeholder, TextureViewDimension::D2Array),
            placeholder_image: layouts::view(&placeholder, TextureViewDimension::D2),
            bilinear: sampler("bilinear", wgpu::MipmapFilterMode::Nearest, 1),
            anisotropic: sampler("anisotropic", wgpu::MipmapFilterMode::Linear, 16),
            group: None,
        }
    }

    /// Uploads the legend's colours, unless the ramp holds them already.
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

    /// The bind group for a frame. It is created again only if one of its resources has changed.
    pub fn group(
        &mut self,
        device: &wgpu::Device,
        strip: &Strip,
        uses_vertex_pulling: bool,
        shadow_map: Option<&wgpu::TextureView>,
    ) -> Result<wgpu::BindGroup> {
        let current = FrameResources {
            morphed: strip.morphed.clone(),
            shadow_map: shadow_map.unwrap_or(&self.placeholder_shadow_map).clone(),
            image: self.image.as_ref().unwrap_or(&self.placeholder_image).clone(),
            pulled: uses_vertex_pulling.then(|| [strip.indices.clone(), strip.arguments.clone()]),
        };
        if let Some((_, group)) = self.group.as_ref().filter(|(bound, _)| *bound == current) {
            return Ok(group.clone());
        }
        let ramp = layouts::view(&self.ramp, TextureViewDimension::D2);
        let mut resources = vec![
            self.camera.as_entire_binding(),
            current.morphed.as_entire_binding(),
            self.uniforms.as_entire_binding(),
            BindingResource::Sampler(&self.bilinear),
            self.cascades.as_entire_binding(),
            BindingResource::TextureView(&current.shadow_map),
            BindingResource::TextureView(&ramp),
            BindingResource::TextureView(&current.image),
            BindingResource::Sampler(&self.anisotropic),
            self.frustum.as_entire_binding(),
        ];
        resources.extend(current.pulled.iter().flatten().map(wgpu::Buffer::as_entire_binding));
        let layout = &self.layouts[usize::from(uses_vertex_pulling)];
        let group =
            with_error_scope(device, "bind the strip", || Ok(layouts::group(device, "draw", layout, &resources)))?;
        self.group = Some((current, group.clone()));
        Ok(group)
    }
}
