//! Compiles and caches the render pipelines. There is one for each part of a frame and each combination of the flags
//! that the part reads.

use wgpu::{CompareFunction, PrimitiveTopology};

use super::Material;
use super::bindings::OptionalBindings;
use super::deferred::{self, DEPTH_FORMAT, UNDERSIDE_FORMAT};
use super::variant::{Part, Variant};
use crate::gpu::util::background::{Background, PipelineCache, all_ready, wait_for};
use crate::gpu::util::{layouts, shaders};
use crate::{Error, GpuTerrain, Result, Target};

/// The best way of shading that a material allows. Each way needs fewer bindings than the previous one, and so leaves
/// more of the device's limits to the material.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum BestShading {
    #[default]
    Deferred,
    Forward,
    ForwardWithoutAmbientOcclusion,
}

/// The compiled pipelines of one frame.
#[derive(Default)]
pub(super) struct FramePipelines {
    /// The draw calls of the depth prepass, in order, each with its pipeline. A frame with forward shading has none.
    pub prepass: Vec<(Part, wgpu::RenderPipeline)>,
    /// The draw calls of the pass that writes the frame's colours, in order, each with its pipeline.
    pub main_pass: Vec<(Part, wgpu::RenderPipeline)>,
}

/// The render pipelines for one material, or for the built-in look if there is no material.
#[derive(Default)]
pub(super) struct Pipelines {
    /// The material that frames are drawn with. Replace it only with one that [`are_for`](Self::are_for) accepts.
    pub material: Option<Material>,
    pub best_shading: BestShading,
    compiled: PipelineCache<(Part, Variant), wgpu::RenderPipeline>,
}

impl Pipelines {
    /// Returns an empty set of pipelines, with the best way of shading that the material's code allows.
    pub fn new(material: Option<&Material>) -> Self {
        let needs_triangles = material.is_some_and(|material| material.needs_triangles);
        let best_shading = if needs_triangles { BestShading::Forward } else { BestShading::Deferred };
        Self { material: material.cloned(), best_shading, ..Self::default() }
    }

    /// Returns a set of pipelines with the best way of shading that both the material and the device allow. To find
    /// that way, it compiles the ground's pipeline for each in turn, and waits for the result.
    pub fn with_material(terrain: &GpuTerrain, material: &Material, variant: Variant) -> Result<Self> {
        let compile = |best_shading, part| {
            let mut pipelines = Self { material: Some(material.clone()), best_shading, ..Self::default() };
            let mut variant = pipelines.restrict(variant);
            variant.color_only &= part == Part::Deferred;
            pipelines.get(terrain, &[part], variant).map(|_| pipelines)
        };
        if !material.needs_triangles
            && let Ok(pipelines) = compile(BestShading::Deferred, Part::Deferred)
        {
            return Ok(pipelines);
        }
        compile(BestShading::Forward, Part::Ground).or_else(|_| {
            let pipelines = compile(BestShading::ForwardWithoutAmbientOcclusion, Part::Ground)?;
            log::warn!("the material {} leaves the device no texture binding for ambient occlusion", material.name);
            Ok(pipelines)
        })
    }

    /// Returns `variant` without the features that the material rules out.
    pub fn restrict(&self, mut variant: Variant) -> Variant {
        // A material may do anything with the height and the normal, so it gets them at full precision and not from the
        // 8-bit slope pages.
        variant.slope_pages &= self.material.is_none();
        variant.ambient_occlusion &= self.optional_bindings(variant).horizon_pages;
        variant
    }

    pub fn optional_bindings(&self, variant: Variant) -> OptionalBindings {
        let horizon_pages = self.best_shading != BestShading::ForwardWithoutAmbientOcclusion;
        OptionalBindings {
            horizon_pages,
            slope_pages: self.material.is_none(),
            vertex_pulling: variant.uses_vertex_pulling(),
            overlays: variant.overlays,
            data: variant.data,
        }
    }

    /// Returns whether these pipelines can draw with `material`, which may differ from the current material in its bind
    /// group.
    pub fn are_for(&self, material: Option<&Material>) -> bool {
        self.material.as_ref().map(Material::pipeline_key) == material.map(Material::pipeline_key)
    }

    pub fn are_compiling(&self) -> bool {
        self.compiled.values().any(Background::is_running)
    }

    /// Waits for every pipeline whose compilation has started, and returns an error if the device has refused any of
    /// them.
    pub fn wait_for_all(&mut self) -> Result<()> {
        let keys: Vec<_> = self.compiled.keys().copied().collect();
        keys.into_iter().try_for_each(|key @ (part, variant)| {
            wait_for(&mut self.compiled, &key).map(drop).map_err(|error| {
                let locate = |material: &Material| material.locate(&variant.source(part, Some(material)), &error);
                self.material.as_ref().and_then(locate).unwrap_or(error)
            })
        })
    }

    pub fn material_group(&self) -> Option<wgpu::BindGroup> {
        Some(self.material.as_ref()?.bindings.as_ref()?.1.clone())
    }

    /// Starts to compile, in the background, the pipelines that are missing for these parts. Returns whether all of
    /// them have finished compiling.
    pub fn start(&mut self, terrain: &GpuTerrain, parts: &[Part], variant: Variant) -> bool {
        let Target { color_format, depth_format, sample_count, .. } = variant.target;
        let bindings = self.optional_bindings(variant);
        let material = self.material.as_ref();
        let (with, name) = material.map_or(("", ""), |material| (" with ", &material.name));
        let what =
            format_args!("draw{with}{name} to {color_format:?} and {depth_format:?} at {sample_count} samples a pixel");
        let start = |key @ (part, variant): (Part, Variant)| {
            let material = if part.has_material() { material.cloned() } else { None };
            let create = move |terrain: &GpuTerrain| compile(terrain, part, variant, material.as_ref(), bindings);
            self.compiled.entry(key).or_default().start(&terrain.device, what, terrain, create)
        };
        // Report that compilation has finished if the target's `depth_format` has no depth aspect, because `get` then
        // fails without compiling anything.
        !depth_format.has_depth_aspect() || all_ready(parts.iter().map(|part| key_of(*part, variant)).map(start))
    }

    /// Returns the pipelines of these parts. It waits for each in turn, and compiles any that has not been started.
    pub fn get(&mut self, terrain: &GpuTerrain, parts: &[Part], variant: Variant) -> Result<FramePipelines> {
        let depth_format = variant.target.depth_format;
        if !depth_format.has_depth_aspect() {
            return Err(Error::Gpu(format!("the target's depth format, {depth_format:?}, has no depth")));
        }
        let mut pipelines = FramePipelines::default();
        for &part in parts {
            self.start(terrain, &[part], variant);
            let pipeline = wait_for(&mut self.compiled, &key_of(part, variant))?;
            let pass = if part.is_in_prepass(variant) { &mut pipelines.prepass } else { &mut pipelines.main_pass };
            pass.push((part, pipeline));
        }
        Ok(pipelines)
    }
}

/// Returns the cache key of a part's pipeline. The two axes of `WaterSide` and of `DeferredSide` share a key, because
/// one pipeline draws both.
fn key_of(part: Part, variant: Variant) -> (Part, Variant) {
    let drawn_by = match part {
        Part::WaterSide(_) => Part::WaterSide(0),
        Part::DeferredSide(_) => Part::DeferredSide(0),
        _ => part,
    };
    (drawn_by, variant.for_part(part))
}

/// Returns the state of a part's colour attachment, or `None` if its pass has none.
fn color_target(part: Part, variant: Variant) -> Option<wgpu::ColorTargetState> {
    if part.is_in_prepass(variant) {
        let write_mask = if part == Part::Depth { wgpu::ColorWrites::ALL } else { wgpu::ColorWrites::empty() };
        return (!variant.culled).then(|| wgpu::ColorTargetState { write_mask, ..UNDERSIDE_FORMAT.into() });
    }
    // In a colour-only frame, each draw weights its colour by the share of the pixel's samples that it covers. The
    // ground comes first, and the other draws add their shares to it.
    let is_added = variant.color_only && variant.target.sample_count > 1 && part != Part::Deferred;
    let add = wgpu::BlendComponent { dst_factor: wgpu::BlendFactor::One, ..wgpu::BlendComponent::REPLACE };
    let blend = is_added.then_some(wgpu::BlendState { color: add, alpha: add });
    Some(wgpu::ColorTargetState { blend, ..variant.target.color_format.into() })
}

/// Returns the state of a part's depth attachment, or `None` if its pass has none.
fn depth_state(part: Part, variant: Variant) -> Option<wgpu::DepthStencilState> {
    let is_in_prepass = part.is_in_prepass(variant);
    // The sky lies at exactly the depth that the buffer is cleared to, so its depth test must also pass on equality.
    let depth_compare = match (part == Part::Sky, variant.reversed_depth || is_in_prepass) {
        (false, true) => CompareFunction::Greater,
        (false, false) => CompareFunction::Less,
        (true, true) => CompareFunction::GreaterEqual,
        (true, false) => CompareFunction::LessEqual,
    };
    (is_in_prepass || !variant.color_only).then(|| wgpu::DepthStencilState {
        format: if is_in_prepass { DEPTH_FORMAT } else { variant.target.depth_format },
        depth_write_enabled: Some(part != Part::Sky),
        depth_compare: Some(depth_compare),
        stencil: Default::default(),
        bias: Default::default(),
    })
}

fn compile(
    terrain: &GpuTerrain,
    part: Part,
    variant: Variant,
    material: Option<&Material>,
    bindings: OptionalBindings,
) -> wgpu::RenderPipeline {
    let (device, label) = (&terrain.device, format!("{part:?}").to_lowercase());
    let module = shaders::module(device, &label, variant.source(part, material));
    let mut groups = vec![terrain.bindings.layout.clone(), bindings.group_layout(device)];
    let material_layout = material.and_then(|material| material.pipeline_key().1).cloned();
    if part.reads_prepass(variant) {
        // The prepass is always group 3, so group 2 is an empty group if no material has bindings in it.
        groups.push(material_layout.unwrap_or_else(|| layouts::empty_group_layout(device)));
        groups.push(deferred::group_layout(device, variant.target.sample_count));
    } else {
        groups.extend(material_layout);
    }
    let targets = Vec::from_iter(color_target(part, variant).map(Some));
    let count = if variant.color_only && !part.is_in_prepass(variant) { 1 } else { variant.target.sample_count };
    let topology = match part {
        Part::CurveConnectors => PrimitiveTopology::LineStrip,
        Part::Base { is_listed: true, .. } | Part::PartialPixels => PrimitiveTopology::TriangleList,
        _ => PrimitiveTopology::TriangleStrip,
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        primitive: wgpu::PrimitiveState {
            topology,
            strip_index_format: topology.is_strip().then_some(wgpu::IndexFormat::Uint32),
            cull_mode: (part == Part::Depth && variant.culled).then_some(wgpu::Face::Back),
            front_face: if variant.mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
            ..Default::default()
        },
        depth_stencil: depth_state(part, variant),
        multisample: wgpu::MultisampleState { count, ..Default::default() },
        ..shaders::render_descriptor(&label, &layouts::pipeline_layout(device, &label, &groups), &module, &targets)
    })
}
