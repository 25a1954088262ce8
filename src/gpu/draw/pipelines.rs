//! The render pipelines: one for each part of the scene and each combination of flags that it reads.

use std::collections::HashMap;

use wgpu::{CompareFunction, PrimitiveTopology, TextureFormat};

use super::Material;
use super::bindings::Bindings;
use super::geometry::can_have_base;
use super::shaders;
use crate::gpu::lod::Strip;
use crate::gpu::util::{layouts, with_error_scope};
use crate::{Camera, Coloring, Error, GpuTerrain, Look, Result, Target};

/// One draw call of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Ground,
    /// A side of the base: east or west (0), or north or south (1).
    Base(u32),
    Water,
    /// The water's cross-section at such a side.
    WaterSide(u32),
    /// The Hilbert curve between triangles that do not touch.
    CurveConnectors,
    Frustum,
    Sky,
}

/// All that decides a frame's pipelines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    terrain_flags: [(&'static str, bool); 2],
    target: Target,
    reversed_depth: bool,
    mirrored: bool,
    morph: bool,
    coloring: Coloring,
    shadows: bool,
    haze: bool,
    contours: bool,
    pub base: bool,
    pub water: bool,
    pub frozen: bool,
    wireframe: bool,
    curve: bool,
}

impl Variant {
    /// A hillshade and nothing else.
    pub fn hillshade(terrain_flags: [(&'static str, bool); 2], target: Target) -> Self {
        Self {
            terrain_flags,
            target,
            reversed_depth: true,
            mirrored: false,
            morph: false,
            coloring: Coloring::Hillshade,
            shadows: false,
            haze: false,
            contours: false,
            base: false,
            water: false,
            frozen: false,
            wireframe: false,
            curve: false,
        }
    }

    /// `coloring` is the look's, or the fallback if that is a texture and none is set.
    pub fn new(
        terrain: &GpuTerrain,
        strip: &Strip,
        target: Target,
        camera: &Camera,
        look: &Look,
        coloring: Coloring,
    ) -> Self {
        let [right, up] = [0, 1].map(|row| camera.to_clip().row(row).truncate());
        Self {
            terrain_flags: terrain.shader_flags(),
            target,
            reversed_depth: camera.has_reversed_depth(),
            mirrored: right.cross(up).dot(camera.forward()) > 0.0,
            morph: strip.is_morphed,
            coloring,
            shadows: look.shadows,
            haze: look.haze > 0.0,
            contours: look.contours.is_some(),
            base: look.base && can_have_base(terrain.header()),
            water: look.water_level.is_some(),
            frozen: look.frozen.is_some(),
            wireframe: look.wireframe,
            curve: look.curve,
        }
    }

    /// Whether the vertex shader reads the index buffer itself, so that a pixel knows its triangle.
    pub fn uses_vertex_pulling(&self) -> bool {
        self.wireframe || self.curve || self.coloring == Coloring::Level
    }

    /// Without the flags that a part does not read, so that changing them compiles nothing for it.
    fn for_part(self, part: Part) -> Self {
        let Self { reversed_depth, morph, coloring, shadows, haze, base, frozen, .. } = self;
        // Vertex pulling has a bind group layout of its own, which all parts must share. `wireframe` stands for it.
        let minimal = Self {
            reversed_depth,
            wireframe: self.uses_vertex_pulling(),
            ..Self::hillshade(self.terrain_flags, self.target)
        };
        match part {
            Part::Ground => Self { base: false, ..self },
            Part::Base(_) => Self { morph, haze, frozen, ..minimal },
            Part::Water => Self { coloring, shadows, haze, frozen, ..minimal },
            Part::WaterSide(_) => Self { haze, frozen, ..minimal },
            Part::CurveConnectors => Self { morph, ..minimal },
            Part::Frustum => minimal,
            Part::Sky => Self { base, ..minimal },
        }
    }

    fn source(&self, part: Part, material: Option<&Material>) -> String {
        use Coloring::{Error, Height, Level, Slope, Texture, VerticalError};
        let flags = [
            ("ENCODE_SRGB", needs_srgb_encoding(self.target.color_format)),
            ("MORPH", self.morph),
            ("BY_HEIGHT", matches!(self.coloring, Height | Texture)),
            ("BY_SLOPE", self.coloring == Slope),
            ("TEXTURED", self.coloring == Texture),
            ("BY_LEVEL", self.coloring == Level),
            ("BY_ERROR", matches!(self.coloring, Error | VerticalError)),
            ("ERROR_IN_PIXELS", self.coloring == Error),
            ("SHADOWS", self.shadows),
            ("HAZE", self.haze),
            ("CONTOURS", self.contours),
            ("BASE", self.base),
            ("EAST_OR_WEST", part == Part::Base(0)),
            ("WATER", self.water),
            ("FROZEN", self.frozen),
            ("WIREFRAME", self.wireframe),
            ("CURVE", self.curve),
        ];
        let file = match part {
            Part::Ground if self.uses_vertex_pulling() => "draw/ground_pulled",
            Part::Ground => "draw/ground",
            Part::Base(_) => "draw/base",
            Part::Water => "draw/water",
            Part::WaterSide(_) => "draw/water_side",
            Part::CurveConnectors => "draw/curve_connectors",
            Part::Frustum => "draw/frustum",
            Part::Sky => "draw/sky",
        };
        let source = shaders::compose(file, &[&self.terrain_flags[..], &flags].concat());
        match (part, material) {
            (Part::Ground, Some(material)) => source + &material.code,
            (Part::CurveConnectors | Part::Frustum | Part::Sky, _) => source,
            _ => source + &crate::wgsl::compose("draw/default_material", &[], &[]),
        }
    }
}

/// Whether a target holds sRGB values that it does not encode by itself. Floats hold linear light.
fn needs_srgb_encoding(format: TextureFormat) -> bool {
    use TextureFormat::{R16Float, R32Float, Rg11b10Ufloat, Rg16Float, Rg32Float, Rgba16Float, Rgba32Float};
    !format.is_srgb()
        && !matches!(format, R16Float | R32Float | Rg11b10Ufloat | Rg16Float | Rg32Float | Rgba16Float | Rgba32Float)
}

pub(super) struct Pipelines {
    layouts: [wgpu::BindGroupLayout; 2],
    material: Option<Material>,
    compiled: HashMap<(Part, Variant), wgpu::RenderPipeline>,
}

impl Pipelines {
    pub fn new(bindings: &Bindings, material: Option<&Material>) -> Self {
        Self { layouts: bindings.layouts.clone(), material: material.cloned(), compiled: HashMap::new() }
    }

    /// Takes the material if it differs from the current one only in its bind group. Returns whether it did.
    pub fn try_swap_bindings(&mut self, material: Option<&Material>) -> bool {
        let is_compatible = self.material.as_ref().map(Material::pipeline_key) == material.map(Material::pipeline_key);
        if is_compatible {
            self.material = material.cloned();
        }
        is_compatible
    }

    pub fn material_group(&self) -> Option<wgpu::BindGroup> {
        Some(self.material.as_ref()?.bindings.as_ref()?.1.clone())
    }

    pub fn get(&mut self, terrain: &GpuTerrain, part: Part, variant: Variant) -> Result<wgpu::RenderPipeline> {
        let key = (if matches!(part, Part::WaterSide(_)) { Part::WaterSide(0) } else { part }, variant.for_part(part));
        if let Some(pipeline) = self.compiled.get(&key) {
            return Ok(pipeline.clone());
        }
        let Target { color_format, depth_format, sample_count } = variant.target;
        if !depth_format.has_depth_aspect() {
            return Err(Error::Gpu(format!("the target's depth format, {depth_format:?}, has no depth")));
        }
        let material = self.material.as_ref().map_or(String::new(), |material| format!(" with {}", material.name));
        let what = format!("draw{material} to {color_format:?} and {depth_format:?} at {sample_count} samples a pixel");
        let pipeline = with_error_scope(&terrain.device, &what, || Ok(self.compile(terrain, part, key.1)))?;
        self.compiled.insert(key, pipeline.clone());
        Ok(pipeline)
    }

    fn compile(&self, terrain: &GpuTerrain, part: Part, variant: Variant) -> wgpu::RenderPipeline {
        let (device, label) = (&terrain.device, format!("{part:?}").to_lowercase());
        let material = self.material.as_ref().filter(|_| part == Part::Ground);
        let module = layouts::shader_module(device, &label, variant.source(part, material));
        let mut groups = vec![&terrain.bindings.layout, &self.layouts[usize::from(variant.uses_vertex_pulling())]];
        groups.extend(material.and_then(|material| material.pipeline_key().1));
        // The sky lies at exactly the depth that the buffer is cleared to.
        let depth_compare = match (part == Part::Sky, variant.reversed_depth) {
            (false, true) => CompareFunction::Greater,
            (false, false) => CompareFunction::Less,
            (true, true) => CompareFunction::GreaterEqual,
            (true, false) => CompareFunction::LessEqual,
        };
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(&label),
            layout: Some(&layouts::pipeline_layout(device, &label, &groups)),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: Some("vertex"),
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: wgpu::PrimitiveState {
                topology: if part == Part::CurveConnectors {
                    PrimitiveTopology::LineStrip
                } else {
                    PrimitiveTopology::TriangleStrip
                },
                strip_index_format: Some(wgpu::IndexFormat::Uint32),
                front_face: if variant.mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
                ..Default::default()
            },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: variant.target.depth_format,
                depth_write_enabled: Some(part != Part::Sky),
                depth_compare: Some(depth_compare),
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
}

/// The shaders of all draws, with each flag on in some and off in others.
#[cfg(test)]
pub(crate) fn every_variant() -> Vec<String> {
    use Coloring::{Error, Height, Hillshade, Level, Slope, Texture, VerticalError};
    let flags = |on| [("SIXTEEN_BIT", on), ("HAS_HOLES", on)];
    let hillshade = Variant::hillshade(flags(false), Target::default());
    let full = Variant {
        morph: true,
        shadows: true,
        haze: true,
        contours: true,
        base: true,
        water: true,
        frozen: true,
        wireframe: true,
        curve: true,
        ..Variant::hillshade(flags(true), Target { color_format: TextureFormat::Bgra8Unorm, ..Target::default() })
    };
    let colored = [Hillshade, Height, Slope, Texture, Level, Error, VerticalError]
        .map(|coloring| Variant { coloring, ..hillshade }.source(Part::Ground, None));
    let parts = [
        Part::Ground,
        Part::Base(0),
        Part::Base(1),
        Part::Water,
        Part::WaterSide(0),
        Part::CurveConnectors,
        Part::Frustum,
        Part::Sky,
    ]
    .map(|part| [hillshade, full].map(|variant| variant.for_part(part).source(part, None)));
    let shadow_maps = [false, true].map(|on| shaders::compose("draw/shadow_map", &flags(on)));
    let indexed = Variant { wireframe: false, curve: false, ..full };
    let material = Material::new("normals", "fn material(surface: Surface) -> vec3f { return surface.normal; }");
    let custom = indexed.source(Part::Ground, Some(&material.unwrap()));
    [&colored[..], parts.as_flattened(), &shadow_maps, &[custom]].concat()
}
