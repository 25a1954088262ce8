//! Draws a strip.

mod drape;

use std::collections::HashMap;

use glam::{DVec3, IVec2, Mat4, Vec3};

use super::device::guarded;
use super::layouts::{self, shared_struct};
use super::selector::Strip;
use super::{GpuTerrain, Settings, Target, shaders};
use crate::quadtree::Header;
use crate::{Camera, Result, Texture};

shared_struct! {
    pub(super) struct EyeUniform {
        to_clip: Mat4,
        offset: Vec3,
        exaggeration: f32,
        sample: IVec2,
    }
}

impl EyeUniform {
    fn new(header: &Header, camera: &Camera, exaggeration: f32) -> Self {
        let eye = DVec3::from(camera.eye());
        let [east, north] = [0, 1]
            .map(|axis| (eye[axis] / header.layout.cell_size[axis]).round().clamp(0.0, header.tree.last[axis].into()));
        let under_sample = DVec3::new(east * header.layout.cell_size[0], north * header.layout.cell_size[1], 0.0);
        Self {
            to_clip: camera.to_clip().as_mat4(),
            offset: (eye - under_sample).as_vec3(),
            exaggeration,
            sample: IVec2::new(east as i32, header.tree.last[1] as i32 - north as i32),
        }
    }
}

/// All that decides a pipeline.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Variant {
    terrain_flags: [(&'static str, bool); 2],
    morph: bool,
    target: Target,
    reversed_depth: bool,
}

/// What a prepared frame draws with.
struct Frame {
    pipeline: wgpu::RenderPipeline,
    groups: [wgpu::BindGroup; 2],
    strip: Strip,
}

pub(crate) struct Painter {
    eye: wgpu::Buffer,
    layout: wgpu::BindGroupLayout,
    pipelines: HashMap<Variant, wgpu::RenderPipeline>,
    frame: Option<Frame>,
    image: Option<wgpu::TextureView>,
}

impl Painter {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            eye: layouts::uniform_buffer::<EyeUniform>(device, "eye"),
            layout: layouts::group_layout(
                device,
                "draw",
                wgpu::ShaderStages::VERTEX_FRAGMENT,
                &[layouts::UNIFORM, layouts::READ_ONLY],
            ),
            pipelines: HashMap::new(),
            frame: None,
            image: None,
        }
    }

    pub fn set_texture(&mut self, terrain: &GpuTerrain, texture: Option<&Texture>) -> Result<()> {
        let GpuTerrain { device, queue, .. } = terrain;
        let upload = || Ok(texture.map(|texture| drape::upload(device, queue, &texture.image)));
        self.image = guarded(device, "hold the texture", upload)?;
        Ok(())
    }

    pub fn prepare(
        &mut self,
        terrain: &GpuTerrain,
        strip: &Strip,
        target: Target,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        let eye = EyeUniform::new(terrain.header(), camera, settings.exaggeration);
        terrain.queue.write_buffer(&self.eye, 0, &layouts::bytes_of(&eye));
        let variant = Variant {
            terrain_flags: terrain.shader_flags(),
            morph: strip.is_morphed,
            target,
            reversed_depth: camera.has_reversed_depth(),
        };
        let pipeline =
            self.pipelines.entry(variant).or_insert_with(|| pipeline(terrain, &self.layout, variant)).clone();
        let group = match self.frame.take().filter(|frame| frame.strip.morphed == strip.morphed) {
            Some(Frame { groups: [_, group], .. }) => group,
            None => layouts::group(
                &terrain.device,
                "draw",
                &self.layout,
                &[self.eye.as_entire_binding(), strip.morphed.as_entire_binding()],
            ),
        };
        self.frame = Some(Frame { pipeline, groups: [terrain.bindings.group.clone(), group], strip: strip.clone() });
        Ok(())
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        let Some(Frame { pipeline, groups, strip }) = &self.frame else { return };
        pass.set_pipeline(pipeline);
        (0..).zip(groups).for_each(|(number, group)| pass.set_bind_group(number, group, &[]));
        pass.set_index_buffer(strip.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed_indirect(&strip.arguments, 0);
    }
}

fn pipeline(terrain: &GpuTerrain, layout: &wgpu::BindGroupLayout, variant: Variant) -> wgpu::RenderPipeline {
    let device = &terrain.device;
    let flags = [variant.terrain_flags[0], variant.terrain_flags[1], ("MORPH", variant.morph)];
    let module = shaders::module(device, "draw", shaders::compose("draw", &flags));
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("terrain"),
        layout: Some(&layouts::pipeline_layout(device, "draw", &[&terrain.bindings.layout, layout])),
        vertex: wgpu::VertexState {
            module: &module,
            entry_point: Some("vertex"),
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::TriangleStrip,
            strip_index_format: Some(wgpu::IndexFormat::Uint32),
            ..Default::default()
        },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: variant.target.depth_format,
            depth_write_enabled: Some(true),
            depth_compare: Some(if variant.reversed_depth {
                wgpu::CompareFunction::Greater
            } else {
                wgpu::CompareFunction::Less
            }),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: variant.target.sample_count, ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point: Some("fragment"),
            compilation_options: Default::default(),
            targets: &[Some(variant.target.color_format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}
