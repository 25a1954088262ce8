//! Records the draw calls of a frame, from the pipelines and resources that `DrawPass::prepare` has gathered.

use super::base::TriangleList;
use super::deferred::depth_range;
use super::pipelines::FramePipelines;
use super::shaders::{FRUSTUM_ENDPOINTS, OUTLINE_VERTICES, SKY_VERTICES, WATER_CELLS};
use super::variant::{Part, Variant};
use super::viewport::ViewportProbe;
use crate::gpu::lod::Strip;

/// The pipelines, bind groups and buffers with which one frame is drawn.
pub(super) struct PreparedFrame {
    pub variant: Variant,
    /// The camera's width and height, in pixels.
    pub size: [u32; 2],
    pub pipelines: FramePipelines,
    pub strip: Strip,
    /// Bind group 0, which holds the terrain's page pool.
    pub terrain_group: wgpu::BindGroup,
    /// Bind group 1, which holds the frame's uniforms and textures.
    pub frame_group: wgpu::BindGroup,
    /// Bind group 2, which holds the bindings of the host's material.
    pub material_group: Option<wgpu::BindGroup>,
    /// Bind group 3, through which deferred shading reads the depth prepass.
    pub prepass_group: Option<wgpu::BindGroup>,
    /// The triangles from which the base is drawn. Without this list, the base is drawn from the whole strip.
    pub border_triangles: Option<TriangleList>,
    /// The list of the screen tiles that `Part::PartialPixels` draws, which starts with the arguments of that draw.
    pub partial_pixel_tiles: Option<wgpu::Buffer>,
    /// The draw that measures the host's viewport, if this frame takes a measurement.
    pub viewport_probe: Option<ViewportProbe>,
}

impl PreparedFrame {
    /// Records the draw calls of the depth prepass.
    pub fn draw_depth(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_bind_group(0, &self.terrain_group, &[]);
        pass.set_bind_group(1, &self.frame_group, &[]);
        for (part, pipeline) in &self.pipelines.prepass {
            let ([width, height], [min_depth, max_depth]) = (self.size.map(|side| side as f32), depth_range(*part));
            pass.set_viewport(0.0, 0.0, width, height, min_depth, max_depth);
            self.draw_part(pass, *part, pipeline);
        }
    }

    /// Records the frame's draw calls in the host's render pass, or in the renderer's own. The host's bind groups 2
    /// and 3 are left alone unless the frame needs them.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(probe) = &self.viewport_probe {
            probe.draw(pass);
        }
        pass.set_bind_group(0, &self.terrain_group, &[]);
        pass.set_bind_group(1, &self.frame_group, &[]);
        if let Some(group) = &self.material_group {
            pass.set_bind_group(2, group, &[]);
        }
        if let Some(group) = &self.prepass_group {
            pass.set_bind_group(3, group, &[]);
        }
        for (part, pipeline) in &self.pipelines.main_pass {
            self.draw_part(pass, *part, pipeline);
        }
    }

    fn draw_part(&self, pass: &mut wgpu::RenderPass<'_>, part: Part, pipeline: &wgpu::RenderPipeline) {
        pass.set_pipeline(pipeline);
        match (part, &self.border_triangles) {
            (Part::Deferred, _) => pass.draw(0..OUTLINE_VERTICES, 0..1),
            (Part::PartialPixels, _) => {
                pass.draw_indirect(self.partial_pixel_tiles.as_ref().expect("the prepass has listed them"), 0)
            }
            // The ground with vertex pulling and the curve's connectors are drawn without an index buffer. They can
            // still use the strip's draw arguments, because the arguments of an indexed draw begin like those of a
            // draw without indices.
            (Part::Ground, _) if self.variant.uses_vertex_pulling() => pass.draw_indirect(&self.strip.arguments, 0),
            (Part::CurveConnectors, _) => pass.draw_indirect(&self.strip.arguments, 0),
            (Part::Base { .. }, Some(list)) => list.draw(pass),
            (Part::Depth | Part::Ground | Part::Base { .. }, _) => self.strip.draw(pass),
            (Part::Water, _) => pass.draw(0..2 * (WATER_CELLS + 1), 0..WATER_CELLS),
            (Part::WaterSide(axis), _) => pass.draw(0..4, axis..axis + 1),
            (Part::DeferredSide(axis), _) => pass.draw(0..OUTLINE_VERTICES, axis..axis + 1),
            (Part::Frustum, _) => pass.draw(0..4, 0..FRUSTUM_ENDPOINTS / 2),
            (Part::Sky, _) => pass.draw(0..if self.variant.color_only { SKY_VERTICES } else { 3 }, 0..1),
        }
    }
}
