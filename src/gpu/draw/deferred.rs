//! Owns the attachments of the depth prepass, and computes the uniforms with which `shaders/draw/deferred.wgsl` shades
//! the pixels from those attachments. It also decides whether the prepass can cull back faces.

use glam::{DMat3, DMat4, DVec2, DVec3, IVec2, Mat4, Vec2, Vec3, Vec4, Vec4Swizzles};
use wgpu::{BindingResource, BindingType, TextureFormat, TextureSampleType, TextureUsages, TextureViewDimension};

use super::Scene;
use super::geometry::{ViewRays, bounding_box, drawn_box, nearest_sample, to_reversed_clip};
use super::outline::outline;
use super::shaders::{OUTLINE_VERTICES, PARTIAL_PIXELS_TILE};
use crate::gpu::lod::Strip;
use crate::gpu::util::layouts::{self, READ_ONLY, UNIFORM, shared_struct};
use crate::gpu::util::stages::Timestamps;
use crate::gpu::util::uniform_buffer::UniformBuffer;
use crate::platform::release;
use crate::quadtree::{Header, PAGE_CELLS, PageId};
use crate::{Camera, Settings};

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// The format of the prepass's colour attachment, which marks the pixels that show the underside of the ground.
pub(super) const UNDERSIDE_FORMAT: TextureFormat = TextureFormat::R8Unorm;

shared_struct! {
    pub(super) struct DeferredUniforms {
        from_ndc: Mat4,
        outline: [Vec4; OUTLINE_VERTICES as usize / 2],
        water_edges: [Vec4; 4],
        water_depth: Vec3,
        is_above_water: u32,
        size: IVec2,
    }
}

impl DeferredUniforms {
    pub fn new(header: &Header, camera: &Camera, settings: &Settings) -> Self {
        let (to_clip, eye) = (to_reversed_clip(camera), DVec3::from(camera.eye()));
        let [box_min, box_max] = drawn_box(header, settings);
        let (mut water_edges, mut water_depth) = ([Vec4::ZERO; 4], Vec3::ZERO);
        let water_z = settings.look.water_level.map(|level| f64::from(level) * f64::from(settings.exaggeration));
        if let Some(z) = water_z
            && let Some(from_ndc) = ndc_to_plane(to_clip, z - eye.z)
        {
            let ([x, y, one], [low, high]) = ([0, 1, 2].map(|row| from_ndc.row(row)), [box_min - eye, box_max - eye]);
            let edges = [x - low.x * one, high.x * one - x, y - low.y * one, high.y * one - y];
            water_edges = edges.map(|edge| edge.normalize_or_zero().as_vec3().extend(0.0));
            let depth = to_clip.row(2);
            water_depth = (depth.x * x + depth.y * y + (depth.z * (z - eye.z) + depth.w) * one).as_vec3();
        }

        let mut polygon = outline(camera, [box_min, box_max]);
        if polygon.len() > OUTLINE_VERTICES as usize {
            // Rounding has turned one corner of the terrain's outline into two, so the outline does not fit in the
            // uniforms. Cover the whole viewport instead, by taking the outline of a box around the eye.
            polygon = outline(camera, [eye - 1.0, eye + 1.0]);
        }
        // A triangle strip over a convex polygon takes corners from the two ends of the list in turn. The last corner
        // repeats to fill the array.
        let corner = |at: usize| {
            let Some(last) = polygon.len().checked_sub(1) else { return Vec2::ZERO };
            let at = at.min(last);
            polygon[if at.is_multiple_of(2) { at / 2 } else { last - at / 2 }].as_vec2()
        };
        Self {
            from_ndc: to_clip.inverse().as_mat4(),
            outline: std::array::from_fn(|pair| Vec4::from((corner(2 * pair), corner(2 * pair + 1)))),
            water_edges,
            water_depth,
            is_above_water: water_z.is_some_and(|z| z < eye.z).into(),
            size: camera.size().map(|side| side as i32).into(),
        }
    }
}

/// Returns the matrix that projects a point of the viewport onto the level plane at the camera-relative height `z`, or
/// `None` if that plane is seen edge-on. The matrix maps (NDC x, NDC y, 1) to (x, y, 1) / w, where w is the point's w
/// in clip space.
fn ndc_to_plane(to_clip: DMat4, z: f64) -> Option<DMat3> {
    let origin = z * to_clip.z_axis + to_clip.w_axis;
    let from_ndc = DMat3::from_cols(to_clip.x_axis.xyw(), to_clip.y_axis.xyw(), origin.xyw()).inverse();
    from_ndc.as_mat3().is_finite().then_some(from_ndc)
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
    let slope_pages = layouts::filterable_texture(TextureViewDimension::D2);
    let bindings = [UNIFORM, depths_binding(sample_count), undersides, slope_pages, READ_ONLY];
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

/// The attachments and buffers of the depth prepass, for one viewport size.
pub(super) struct Prepass {
    pub uniforms: UniformBuffer<DeferredUniforms>,
    /// The list of the screen tiles that have partial pixels, which `partial_pixels.rs` fills.
    pub partial_pixel_tiles: wgpu::Buffer,
    depths: wgpu::TextureView,
    undersides: wgpu::TextureView,
    layout: wgpu::BindGroupLayout,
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
        Self { uniforms, partial_pixel_tiles, depths, undersides, layout: group_layout(device, sample_count) }
    }

    /// Creates bind group 3, through which deferred shading reads the prepass and the slope pages.
    pub fn group(&self, device: &wgpu::Device, slope_pages: &wgpu::TextureView) -> wgpu::BindGroup {
        let resources = [
            self.uniforms.binding(),
            BindingResource::TextureView(&self.depths),
            BindingResource::TextureView(&self.undersides),
            BindingResource::TextureView(slope_pages),
            self.partial_pixel_tiles.as_entire_binding(),
        ];
        layouts::group(device, "deferred", &self.layout, &resources)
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
