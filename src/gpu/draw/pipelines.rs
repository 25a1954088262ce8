//! The render pipelines: one for each part of the picture and each combination of flags that it reads.

use std::collections::HashMap;

use wgpu::{CompareFunction, PrimitiveTopology, TextureFormat};

use super::Material;
use super::bindings::Bindings;
use super::shaders;
use super::uniforms::has_sides;
use crate::gpu::lod::Strip;
use crate::gpu::util::{layouts, with_error_scope};
use crate::{Camera, Coloring, Error, GpuTerrain, Look, Result, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Ground,
    /// A side of the block: east or west (0), or north or south (1).
    Base(u32),
    Water,
    /// The water in such a side.
    Tank(u32),
    /// The curve between triangles that do not touch.
    Jumps,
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
    /// Shaded relief and nothing else.
    pub fn plain(terrain_flags: [(&'static str, bool); 2], target: Target) -> Self {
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

    /// `coloring` is the look's, or what stands in for it.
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
            base: look.base && has_sides(terrain.header()),
            water: look.water_level.is_some(),
            frozen: look.frozen.is_some(),
            wireframe: look.wireframe,
            curve: look.curve,
        }
    }

    /// Whether the vertex shader reads the strip itself, so as to know its triangle.
    pub fn is_pulled(&self) -> bool {
        self.wireframe || self.curve || self.coloring == Coloring::Level
    }

    /// Without the flags that a part does not read, so that changing them compiles nothing for it.
    fn for_part(self, part: Part) -> Self {
        let Self { reversed_depth, morph, coloring, shadows, haze, base, frozen, .. } = self;
        // Any flag that pulls the strip keeps the layout of the bind group.
        let bare = Self { reversed_depth, wireframe: self.is_pulled(), ..Self::plain(self.terrain_flags, self.target) };
        match part {
            Part::Ground => Self { base: false, ..self },
            Part::Base(_) => Self { morph, haze, frozen, ..bare },
            Part::Water => Self { coloring, shadows, haze, frozen, ..bare },
            Part::Tank(_) => Self { haze, frozen, ..bare },
            Part::Jumps => Self { morph, ..bare },
            Part::Frustum => bare,
            Part::Sky => Self { base, ..bare },
        }
    }

    fn source(&self, part: Part, material: Option<&Material>) -> String {
        use Coloring::{Error, Height, Level, Slope, Texture, VerticalError};
        let own = [
            ("ENCODE_SRGB", needs_encoding(self.target.color_format)),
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
            Part::Ground if self.is_pulled() => "draw/triangles",
            Part::Ground => "draw/ground",
            Part::Base(_) => "draw/base",
            Part::Water => "draw/water",
            Part::Tank(_) => "draw/tank",
            Part::Jumps => "draw/jumps",
            Part::Frustum => "draw/frustum",
            Part::Sky => "draw/sky",
        };
        let ours = shaders::compose(file, &[&self.terrain_flags[..], &own].concat());
        match (part, material) {
            (Part::Ground, Some(material)) => ours + &material.code,
            (Part::Jumps | Part::Frustum | Part::Sky, _) => ours,
            _ => ours + &crate::wgsl::compose("draw/plain", &[], &[]),
        }
    }
}

/// Whether a target holds sRGB values that it does not encode by itself. Floats hold linear light.
fn needs_encoding(format: TextureFormat) -> bool {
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

    /// Takes the material if it differs from its own by no more than its bind group, and says whether it did.
    pub fn swap_bindings(&mut self, material: Option<&Material>) -> bool {
        let fits = self.material.as_ref().map(Material::program) == material.map(Material::program);
        if fits {
            self.material = material.cloned();
        }
        fits
    }

    pub fn material_group(&self) -> Option<wgpu::BindGroup> {
        Some(self.material.as_ref()?.bindings.as_ref()?.1.clone())
    }

    pub fn get(&mut self, terrain: &GpuTerrain, part: Part, variant: Variant) -> Result<wgpu::RenderPipeline> {
        let key = (if matches!(part, Part::Tank(_)) { Part::Tank(0) } else { part }, variant.for_part(part));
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
        let mut groups = vec![&terrain.bindings.layout, &self.layouts[usize::from(variant.is_pulled())]];
        groups.extend(material.and_then(|material| material.program().1));
        // The sky lies at the very depth that the buffer is cleared to.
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
                topology: if part == Part::Jumps {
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

/// The painter's shaders, with each flag on in some and off in others.
#[cfg(test)]
pub(crate) fn every_variant() -> Vec<String> {
    use Coloring::{Error, Height, Hillshade, Level, Slope, Texture, VerticalError};
    let flags = |on| [("SIXTEEN_BIT", on), ("HAS_HOLES", on)];
    let plain = Variant::plain(flags(false), Target::default());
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
        ..Variant::plain(flags(true), Target { color_format: TextureFormat::Bgra8Unorm, ..Target::default() })
    };
    let colored = [Hillshade, Height, Slope, Texture, Level, Error, VerticalError]
        .map(|coloring| Variant { coloring, ..plain }.source(Part::Ground, None));
    let parts =
        [Part::Ground, Part::Base(0), Part::Base(1), Part::Water, Part::Tank(0), Part::Jumps, Part::Frustum, Part::Sky]
            .map(|part| [plain, full].map(|variant| variant.for_part(part).source(part, None)));
    let sweeps = [false, true].map(|on| shaders::compose("draw/sweep", &flags(on)));
    let unlined = Variant { wireframe: false, curve: false, ..full };
    let material = Material::new("normals", "fn material(surface: Surface) -> vec3f { return surface.normal; }");
    let custom = unlined.source(Part::Ground, Some(&material.unwrap()));
    [&colored[..], parts.as_flattened(), &sweeps, &[custom]].concat()
}
