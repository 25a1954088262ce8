//! The render pipelines: one for each part of the scene and each combination of flags that it reads.

use std::collections::HashMap;

use wgpu::{CompareFunction, PrimitiveTopology};

use super::Material;
use super::bindings::OptionalBindings;
use super::deferred::{self, DEPTH_FORMAT, UNDERSIDE_FORMAT};
use super::variant::{Part, Variant};
use crate::gpu::util::shaders;
use crate::gpu::util::{layouts, with_error_scope};
use crate::{Error, GpuTerrain, Result, Target};

/// The ways to shade with a material, from best to worst. Each needs fewer bindings than the one before, and so leaves
/// more of the device's limits to the material.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shading {
    Deferred,
    Forward,
    ForwardWithoutAmbientOcclusion,
}

#[derive(Default)]
pub(super) struct Pipelines {
    material: Option<(Material, Shading)>,
    compiled: HashMap<(Part, Variant), wgpu::RenderPipeline>,
}

impl Pipelines {
    /// Compiles the ground's pipeline at once, with the best shading that the material and the device allow.
    pub fn with_material(terrain: &GpuTerrain, material: &Material, variant: Variant) -> Result<Self> {
        let compile = |shading, part| {
            let mut pipelines = Self { material: Some((material.clone(), shading)), ..Self::default() };
            pipelines.get(terrain, &[part], pipelines.restrict(variant)).map(|_| pipelines)
        };
        if !(material.takes_derivatives || material.discards)
            && let Ok(pipelines) = compile(Shading::Deferred, Part::Deferred)
        {
            return Ok(pipelines);
        }
        compile(Shading::Forward, Part::Ground).or_else(|_| {
            let pipelines = compile(Shading::ForwardWithoutAmbientOcclusion, Part::Ground)?;
            log::warn!("the material {} leaves the device no texture binding for ambient occlusion", material.name);
            Ok(pipelines)
        })
    }

    pub fn shading(&self) -> Shading {
        self.material.as_ref().map_or(Shading::Deferred, |(_, shading)| *shading)
    }

    /// The variant without what the material rules out.
    pub fn restrict(&self, mut variant: Variant) -> Variant {
        // A material may do anything with the height and the normal, so it gets them at full precision.
        variant.slope_pages &= self.material.is_none();
        variant.ambient_occlusion &= self.optional_bindings(variant).horizon_pages;
        variant
    }

    pub fn optional_bindings(&self, variant: Variant) -> OptionalBindings {
        let horizon_pages = self.shading() != Shading::ForwardWithoutAmbientOcclusion;
        OptionalBindings { horizon_pages, vertex_pulling: variant.uses_vertex_pulling() }
    }

    fn material(&self) -> Option<&Material> {
        self.material.as_ref().map(|(material, _)| material)
    }

    /// Takes the material if it differs from the current one only in its bind group. Returns whether it did.
    pub fn try_swap_bindings(&mut self, material: Option<&Material>) -> bool {
        let is_compatible = self.material().map(Material::pipeline_key) == material.map(Material::pipeline_key);
        if is_compatible {
            self.material = material.map(|material| (material.clone(), self.shading()));
        }
        is_compatible
    }

    pub fn material_group(&self) -> Option<wgpu::BindGroup> {
        Some(self.material()?.bindings.as_ref()?.1.clone())
    }

    /// The pipelines of these parts, in their order.
    pub fn get(&mut self, terrain: &GpuTerrain, parts: &[Part], variant: Variant) -> Result<Vec<wgpu::RenderPipeline>> {
        let Target { color_format, depth_format, sample_count } = variant.target;
        if !depth_format.has_depth_aspect() {
            return Err(Error::Gpu(format!("the target's depth format, {depth_format:?}, has no depth")));
        }
        let keys = parts.iter().map(|&part| {
            (if matches!(part, Part::WaterSide(_)) { Part::WaterSide(0) } else { part }, variant.for_part(part))
        });
        let mut compiled = std::mem::take(&mut self.compiled);
        let result = shaders::compile_missing(&mut compiled, keys.clone(), |&(part, variant)| {
            let material = self.material().map_or(String::new(), |material| format!(" with {}", material.name));
            let what =
                format!("draw{material} to {color_format:?} and {depth_format:?} at {sample_count} samples a pixel");
            with_error_scope(&terrain.device, &what, || Ok(self.compile(terrain, part, variant)))
        });
        self.compiled = compiled;
        result.map(|()| keys.map(|key| self.compiled[&key].clone()).collect())
    }

    fn compile(&self, terrain: &GpuTerrain, part: Part, variant: Variant) -> wgpu::RenderPipeline {
        let (device, label) = (&terrain.device, format!("{part:?}").to_lowercase());
        let material = self.material().filter(|_| part.has_material());
        let module = shaders::module(device, &label, variant.source(part, material));
        let prepass = matches!(part, Part::Deferred | Part::Silhouette)
            .then(|| deferred::group_layout(device, variant.target.sample_count));
        let groups = [
            Some(&terrain.bindings.layout),
            Some(&self.optional_bindings(variant).group_layout(device)),
            material.and_then(|material| material.pipeline_key().1),
            prepass.as_ref(),
        ];
        let (color_format, depth_format) = match part {
            Part::Depth => ((!variant.culled).then_some(UNDERSIDE_FORMAT), DEPTH_FORMAT),
            _ => (Some(variant.target.color_format), variant.target.depth_format),
        };
        let targets = [color_format.map(Into::into)];
        let topology = match part {
            Part::CurveConnectors => PrimitiveTopology::LineStrip,
            Part::Base { is_listed: true, .. } | Part::Silhouette => PrimitiveTopology::TriangleList,
            _ => PrimitiveTopology::TriangleStrip,
        };
        // The sky lies at exactly the depth that the buffer is cleared to.
        let depth_compare = match (part == Part::Sky, variant.reversed_depth || part == Part::Depth) {
            (false, true) => CompareFunction::Greater,
            (false, false) => CompareFunction::Less,
            (true, true) => CompareFunction::GreaterEqual,
            (true, false) => CompareFunction::LessEqual,
        };
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(&label),
            layout: Some(&layouts::pipeline_layout(device, &label, groups)),
            vertex: shaders::vertex_stage(&module),
            primitive: wgpu::PrimitiveState {
                topology,
                strip_index_format: topology.is_strip().then_some(wgpu::IndexFormat::Uint32),
                cull_mode: (part == Part::Depth && variant.culled).then_some(wgpu::Face::Back),
                front_face: if variant.mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
                ..Default::default()
            },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth_format,
                depth_write_enabled: Some(part != Part::Sky),
                depth_compare: Some(depth_compare),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: variant.target.sample_count, ..Default::default() },
            fragment: color_format.map(|_| shaders::fragment_stage(&module, &targets)),
            multiview_mask: None,
            cache: None,
        })
    }
}
