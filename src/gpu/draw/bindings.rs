//! Owns bind group 1, which all the draws of a frame share, and the uniform buffers and small textures in that group.

use wgpu::{BindingResource, BindingType, TextureFormat, TextureViewDimension};

use super::cascades::ShadowCascades;
use super::data_layer::DataTexture;
use super::frustum::FrustumLines;
use super::legend::{RAMP_COLUMNS, RAMP_TEXELS};
use super::overlay::OverlayTexture;
use super::uniforms::{CameraUniforms, DrawUniforms};
use crate::gpu::lod::Strip;
use crate::gpu::paging::{ImagePool, RESERVED_ROWS};
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::layouts::{self, READ_ONLY, UNIFORM};
use crate::gpu::util::uniform_buffer::UniformBuffer;
use crate::{GpuTerrain, Legend, Result};

/// Says which of the optional bindings are part of bind group 1.
#[derive(Clone, Copy)]
pub(super) struct OptionalBindings {
    pub horizon_pages: bool,
    /// Whether the group has the slope pages. A material does not read them, and can use their texture binding instead.
    pub slope_pages: bool,
    /// Whether the group has the strip's index buffer and its draw arguments, which vertex pulling reads.
    pub vertex_pulling: bool,
    pub overlays: bool,
    pub data: bool,
}

/// The textures of bind group 1 that exist only while a frame needs them.
pub(super) struct FrameTextures<'a> {
    pub shadow_map: Option<&'a wgpu::TextureView>,
    pub horizon_pages: Option<&'a wgpu::TextureView>,
    pub imagery: Option<&'a ImagePool>,
    pub overlays: Option<&'a OverlayTexture>,
    pub data: Option<&'a DataTexture>,
}

impl OptionalBindings {
    pub fn group_layout(self, device: &wgpu::Device) -> wgpu::BindGroupLayout {
        let dimensions = [TextureViewDimension::D2Array, TextureViewDimension::D2];
        let [texture_array, texture] = dimensions.map(layouts::filterable_texture);
        let filter = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let table = layouts::integer_texture(TextureViewDimension::D2);
        let always = [UNIFORM, READ_ONLY, UNIFORM, filter, UNIFORM, texture_array, texture, table, UNIFORM];
        let pulled = self.vertex_pulling.then_some(READ_ONLY);
        let optional = [self.horizon_pages.then_some(texture), pulled, pulled, self.slope_pages.then_some(texture)];
        let layers = [self.overlays.then_some(table), self.data.then_some(texture), self.data.then_some(filter)];
        let all = [&always.map(Some)[..], &optional, &layers].concat();
        layouts::group_layout(device, "draw", wgpu::ShaderStages::VERTEX_FRAGMENT, &all)
    }
}

/// Bind group 1 of a renderer's draws, with the resources that the renderer keeps for it.
pub(super) struct Bindings {
    pub camera: UniformBuffer<CameraUniforms>,
    pub uniforms: UniformBuffer<DrawUniforms>,
    pub cascades: UniformBuffer<ShadowCascades>,
    pub frustum: UniformBuffer<FrustumLines>,
    /// The texture that holds the colour ramp when there is no draped texture. When there is one, the ramp is in the
    /// first rows of its atlas instead, which leaves one more texture binding for a host's material.
    ramp: wgpu::TextureView,
    /// The legend whose colours were uploaded last, and the texture to which they were uploaded.
    legend: Option<(Legend, wgpu::TextureView)>,
    /// A texture of one texel that is bound while there is no shadow map. The next two fields stand in for other
    /// missing textures in the same way.
    placeholder_shadow_map: wgpu::TextureView,
    placeholder_image: wgpu::TextureView,
    placeholder_table: wgpu::TextureView,
    /// An empty bind group, which a frame with deferred shading binds as group 2 if no material has bindings there.
    pub empty_group: wgpu::BindGroup,
    bilinear: wgpu::Sampler,
    group: CachedGroup,
}

impl Bindings {
    pub fn new(device: &wgpu::Device) -> Self {
        let bilinear = device.create_sampler(&wgpu::SamplerDescriptor {
            label: Some("bilinear"),
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        let ramp_size = [RAMP_COLUMNS, RESERVED_ROWS, 1];
        let placeholder_image = layouts::data_texture(device, "placeholder", [1; 3], TextureFormat::Rgba8Unorm);
        Self {
            camera: UniformBuffer::new(device, "camera uniforms"),
            uniforms: UniformBuffer::new(device, "draw uniforms"),
            cascades: UniformBuffer::new(device, "shadow cascades"),
            frustum: UniformBuffer::new(device, "frustum"),
            ramp: layouts::data_texture(device, "color ramp", ramp_size, TextureFormat::Rgba8UnormSrgb),
            legend: None,
            placeholder_shadow_map: layouts::view(placeholder_image.texture(), TextureViewDimension::D2Array),
            placeholder_image,
            placeholder_table: layouts::data_texture(device, "placeholder table", [1; 3], TextureFormat::R32Uint),
            empty_group: layouts::empty_group(device),
            bilinear,
            group: CachedGroup::default(),
        }
    }

    /// Uploads the legend's colours to the colour ramp, unless the ramp already holds them.
    pub fn write_ramp(&mut self, queue: &wgpu::Queue, legend: Legend, imagery: Option<&ImagePool>) {
        let texture = imagery.map_or(&self.ramp, |pool| &pool.atlas);
        if self.legend.as_ref().is_none_or(|(uploaded, holder)| *uploaded != legend || holder != texture) {
            let [low, high] = legend.range();
            let texel = |at: u32| {
                let [red, green, blue] = legend.color_at(low + (high - low) * (at as f32 / (RAMP_TEXELS - 1) as f32));
                [red, green, blue, u8::MAX]
            };
            let texels: Vec<_> = (0..RAMP_TEXELS).flat_map(texel).collect();
            layouts::write_texels(queue, texture, [0; 3], [RAMP_COLUMNS, RESERVED_ROWS], &texels);
            self.legend = Some((legend, texture.clone()));
        }
    }

    /// Returns bind group 1 for a frame. The group is cached, and is created again only if one of its resources has
    /// changed.
    pub fn group(
        &mut self,
        terrain: &GpuTerrain,
        strip: &Strip,
        optional: OptionalBindings,
        FrameTextures { shadow_map, horizon_pages, imagery, overlays, data }: FrameTextures<'_>,
    ) -> Result<wgpu::BindGroup> {
        let [atlas, table] =
            imagery.map_or([&self.ramp, &self.placeholder_table], |pool| [&pool.atlas, &pool.table.view]);
        let always = [
            self.camera.binding(),
            strip.morphed.as_entire_binding(),
            self.uniforms.binding(),
            BindingResource::Sampler(&self.bilinear),
            self.cascades.binding(),
            BindingResource::TextureView(shadow_map.unwrap_or(&self.placeholder_shadow_map)),
            BindingResource::TextureView(atlas),
            BindingResource::TextureView(table),
            self.frustum.binding(),
        ];
        let [horizon_pages, slope_pages] = [horizon_pages, terrain.bindings.slopes.as_ref()]
            .map(|atlas| BindingResource::TextureView(atlas.unwrap_or(&self.placeholder_image)));
        let optional_resources = [
            optional.horizon_pages.then_some(horizon_pages),
            optional.vertex_pulling.then(|| strip.indices.as_entire_binding()),
            optional.vertex_pulling.then(|| strip.arguments.as_entire_binding()),
            optional.slope_pages.then_some(slope_pages),
            overlays.map(|overlays| BindingResource::TextureView(&overlays.view)),
            data.map(|data| BindingResource::TextureView(&data.view)),
            data.map(|data| BindingResource::Sampler(&data.sampler)),
        ];
        let (device, resources) = (&terrain.device, [&always.map(Some)[..], &optional_resources].concat());
        self.group.get(device, "draw", || optional.group_layout(device), &resources)
    }
}
