//! Owns the attachments of the depth prepass, from which `shaders/draw/deferred.wgsl` shades the pixels, and decides
//! whether the prepass can cull back faces.

use glam::{DVec2, DVec3};
use wgpu::{BindingResource, BindingType, TextureFormat, TextureSampleType, TextureUsages, TextureViewDimension};

use super::Scene;
use super::deferred_uniforms::DeferredUniforms;
use super::geometry::{ViewRays, bounding_box, nearest_sample, to_reversed_clip};
use super::shaders::{NEAR_DEPTH, PARTIAL_PIXELS_TILE};
use super::variant::Part;
use crate::gpu::lod::Strip;
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::layouts::{self, READ_ONLY, UNIFORM};
use crate::gpu::util::stages::Timestamps;
use crate::gpu::util::uniform_buffer::UniformBuffer;
use crate::platform::release;
use crate::quadtree::{PAGE_CELLS, PageId};

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// The format of the prepass's colour attachment, which marks the pixels that show the underside of the ground.
pub(super) const UNDERSIDE_FORMAT: TextureFormat = TextureFormat::R8Unorm;

// A mark is a constant that a side of the terrain stores in the prepass in place of its depth.
// `shaders/draw/depth_samples.wgsl` has the same three constants, and explains them.
const WATER_SIDE_MARK: f32 = 0.625;
const BASE_MARK: f32 = 0.875;
const MARK_STEP: f32 = 0.125;

/// Returns the minimum and the maximum depth of the viewport in which a part is drawn into the prepass. A side is drawn
/// with a range of one value, which is its mark.
pub(super) fn depth_range(part: Part) -> [f32; 2] {
    match part {
        Part::WaterSide(axis) => [WATER_SIDE_MARK + MARK_STEP * axis as f32; 2],
        Part::Base { axis, .. } => [BASE_MARK + MARK_STEP * axis as f32; 2],
        _ => [0.0, NEAR_DEPTH],
    }
}

/// Returns whether the camera is certain to see only the top side of the ground, so that back faces can be culled. For
/// that, every view ray must start above the mesh, and no ray may pass through a hole or an open side of the terrain.
pub(super) fn sees_only_top(Scene { terrain, camera, settings, .. }: Scene<'_>, strip: &Strip, has_base: bool) -> bool {
    let (header, eye, exaggeration) = (terrain.header(), DVec3::from(camera.eye()), settings.exaggeration);
    let ([box_min, box_max], from_ndc) = (bounding_box(header, exaggeration), to_reversed_clip(camera).inverse());
    let near_corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
        .map(|[x, y]| from_ndc.project_point3(DVec3::new(x, y, 1.0)) + eye);
    let is_over_terrain = |point: &DVec3| point.clamp(box_min, box_max).truncate() == point.truncate();
    let is_perspective = !ViewRays::new(camera).is_orthographic();
    if header.coding.has_holes || !(near_corners.iter().all(is_over_terrain) || has_base && is_perspective) {
        return false;
    }
    // The near plane is certainly above the mesh if it is above the highest ground. Otherwise, compare its corners with
    // the heights under them. That test is valid only if the near plane is much smaller than a cell, and if the mesh
    // was refined for this eye and so follows those heights.
    let is_small = near_corners[0].distance(near_corners[2]) < 0.1 * DVec2::from(header.layout.cell_size).min_element();
    let is_above_ground = |point: &DVec3| {
        let ground = terrain.terrain().without_waiting().height_at(point.x, point.y);
        matches!(ground, Ok(Some(height)) if point.z > height * f64::from(exaggeration))
    };
    let has_finest_page = || {
        let (sample, _) = nearest_sample(header, eye.truncate());
        let [x, y] = [0, 1].map(|axis| (sample[axis].max(0) as u32).min(header.tree.last[axis] - 1) / PAGE_CELLS);
        terrain.pool().slot_of(PageId { mip_level: 0, x, y }).is_some()
    };
    near_corners.iter().all(|point| point.z > box_max.z)
        || strip.refined_for == Some(camera.eye())
            && is_perspective
            && is_small
            && has_finest_page()
            && near_corners.iter().all(is_above_ground)
}

fn attachment_binding(sample_type: TextureSampleType, sample_count: u32) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: TextureViewDimension::D2, multisampled: sample_count > 1 }
}

pub(super) fn depths_binding(sample_count: u32) -> BindingType {
    attachment_binding(TextureSampleType::Depth, sample_count)
}

/// Creates the layout of the bind group through which deferred shading reads the prepass.
pub(super) fn group_layout(device: &wgpu::Device, sample_count: u32) -> wgpu::BindGroupLayout {
    let undersides = attachment_binding(TextureSampleType::Float { filterable: false }, sample_count);
    let bindings = [UNIFORM, depths_binding(sample_count), undersides, READ_ONLY];
    layouts::group_layout(device, "deferred", wgpu::ShaderStages::VERTEX_FRAGMENT, &bindings)
}

/// The size of the draw arguments at the start of the list of screen tiles with partial pixels.
pub(super) const TILE_LIST_HEADER_BYTES: u64 = size_of::<wgpu::util::DrawIndirectArgs>() as u64;

/// Creates the buffer for a `PartialPixelList` of `shaders/draw/partial_pixels.wgsl`, with room for every screen tile
/// of a prepass of this size.
fn create_tile_list(device: &wgpu::Device, size: [u32; 2], sample_count: u32) -> wgpu::Buffer {
    let [columns, rows] = size.map(|side| u64::from(side.div_ceil(PARTIAL_PIXELS_TILE)));
    let tiles = if sample_count > 1 { columns * rows } else { 1 };
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT | wgpu::BufferUsages::COPY_DST;
    layouts::buffer(device, "tiles with partial pixels", TILE_LIST_HEADER_BYTES + 4 * tiles, usage)
}

/// The attachments and buffers of the depth prepass, for one viewport size and sample count.
pub(super) struct Prepass {
    pub uniforms: UniformBuffer<DeferredUniforms>,
    /// The list of the screen tiles that have partial pixels, which `partial_pixels.rs` fills.
    pub partial_pixel_tiles: wgpu::Buffer,
    /// The bind group of the compute pass that fills `partial_pixel_tiles`.
    pub partial_pixels_group: CachedGroup,
    /// Bind group 3, through which deferred shading reads the prepass.
    pub group: wgpu::BindGroup,
    pub depths: wgpu::TextureView,
    undersides: wgpu::TextureView,
}

impl Drop for Prepass {
    fn drop(&mut self) {
        release(&self.attachments().map(wgpu::TextureView::texture), &[]);
    }
}

impl Prepass {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2], sample_count: u32) -> Self {
        let partial_pixel_tiles = create_tile_list(device, [width, height], sample_count);
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
        let depths = layouts::texture(device, "prepass depth", [width, height, 1], DEPTH_FORMAT, usage, sample_count);
        let undersides =
            layouts::texture(device, "prepass undersides", [width, height, 1], UNDERSIDE_FORMAT, usage, sample_count);
        let uniforms = UniformBuffer::new(device, "deferred uniforms");
        let resources = [
            uniforms.binding(),
            BindingResource::TextureView(&depths),
            BindingResource::TextureView(&undersides),
            partial_pixel_tiles.as_entire_binding(),
        ];
        let group = layouts::group(device, "deferred", &group_layout(device, sample_count), &resources);
        Self { uniforms, partial_pixel_tiles, partial_pixels_group: CachedGroup::default(), group, depths, undersides }
    }

    /// Returns whether the attachments suit a scene's camera and target.
    pub fn suits(&self, scene: Scene<'_>) -> bool {
        self.size() == scene.camera.size() && self.depths.texture().sample_count() == scene.target.sample_count
    }

    /// Returns the width and height of the attachments, in pixels.
    pub fn size(&self) -> [u32; 2] {
        [self.depths.texture().width(), self.depths.texture().height()]
    }

    pub fn attachments(&self) -> [&wgpu::TextureView; 2] {
        [&self.depths, &self.undersides]
    }

    /// Begins the render pass of the depth prepass. If back faces are culled, no underside can show, so the pass has
    /// only the depth attachment.
    pub fn begin<'a>(
        &self,
        encoder: &'a mut wgpu::CommandEncoder,
        is_culled: bool,
        timestamps: Option<Timestamps<'_>>,
    ) -> wgpu::RenderPass<'a> {
        let (view, ops) = (&self.undersides, wgpu::Operations::default());
        let undersides = [Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("depth prepass"),
            color_attachments: if is_culled { &[] } else { &undersides },
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depths,
                depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(0.0), store: wgpu::StoreOp::Store }),
                stencil_ops: None,
            }),
            timestamp_writes: timestamps.map(Into::into),
            ..Default::default()
        })
    }
}
