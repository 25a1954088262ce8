//! The parts of a frame, and the flags that decide the shader of each.

use wgpu::TextureFormat;

use super::geometry::can_have_base;
use super::{Material, shaders, slopes};
use crate::{Camera, Coloring, GpuTerrain, Settings, Target};

/// One draw call of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    /// The strip in the depth prepass.
    Depth,
    /// The ground and the water, from the prepass.
    Deferred,
    /// With MSAA, the pixels that those cover only in part.
    PartialPixels,
    /// The strip with forward shading.
    Ground,
    /// A side of the base: east or west (axis 0), or north or south (1). It is drawn from the list of border triangles,
    /// or else from the whole strip.
    Base {
        axis: u32,
        is_listed: bool,
    },
    /// The water's plane with forward shading.
    Water,
    /// The water's cross-section at such a side.
    WaterSide(u32),
    /// The Hilbert curve between triangles that do not touch.
    CurveConnectors,
    Frustum,
    Sky,
}

impl Part {
    /// Whether it shades the ground, and so runs the material.
    pub fn has_material(self) -> bool {
        matches!(self, Self::Deferred | Self::PartialPixels | Self::Ground | Self::Water)
    }
}

/// How a frame is drawn, besides its [`Variant`].
#[derive(Clone, Copy)]
pub(super) struct FrameLayout {
    pub is_deferred: bool,
    /// Whether the camera sees a side of the base: the east or west one, and the north or south one.
    pub sides: [bool; 2],
    /// Whether the base is drawn from the list of border triangles.
    pub is_base_listed: bool,
    /// Whether it draws the probe of the host's viewport now and then.
    pub probes_viewport: bool,
}

impl FrameLayout {
    /// The frame's draws, in their order.
    pub fn parts(self, variant: Variant, has_sky: bool) -> Vec<Part> {
        let Self { is_deferred, sides: [east_or_west, north_or_south], is_base_listed: is_listed, .. } = self;
        let wanted = [
            (Part::Depth, is_deferred),
            (Part::Deferred, is_deferred),
            (Part::PartialPixels, is_deferred && variant.target.sample_count > 1),
            (Part::Ground, !is_deferred),
            (Part::Water, !is_deferred && variant.water),
            (Part::Base { axis: 0, is_listed }, east_or_west),
            (Part::Base { axis: 1, is_listed }, north_or_south),
            (Part::WaterSide(0), variant.water && east_or_west),
            (Part::WaterSide(1), variant.water && north_or_south),
            (Part::CurveConnectors, variant.curve),
            (Part::Frustum, variant.frozen),
            (Part::Sky, has_sky),
        ];
        wanted.into_iter().filter_map(|(part, is_wanted)| is_wanted.then_some(part)).collect()
    }

    pub fn lists_border_triangles(self) -> bool {
        self.is_base_listed && self.sides.contains(&true)
    }
}

/// All that decides a frame's pipelines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    terrain_flags: [(&'static str, bool); 2],
    pub target: Target,
    pub reversed_depth: bool,
    pub mirrored: bool,
    /// Whether the prepass culls back faces.
    pub culled: bool,
    /// Whether deferred shading reads the slope pages, and not the heights.
    pub slope_pages: bool,
    pub morph: bool,
    pub coloring: Coloring,
    pub shadows: bool,
    pub ambient_occlusion: bool,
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
            culled: false,
            slope_pages: false,
            morph: false,
            coloring: Coloring::Hillshade,
            shadows: false,
            ambient_occlusion: false,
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
    /// It culls no back faces, which is right for any camera.
    pub fn new(
        terrain: &GpuTerrain,
        is_morphed: bool,
        target: Target,
        camera: &Camera,
        settings: &Settings,
        coloring: Coloring,
    ) -> Self {
        let [right, up] = [0, 1].map(|row| camera.to_clip().row(row).truncate());
        let look = &settings.look;
        Self {
            terrain_flags: terrain.shader_flags(),
            target,
            reversed_depth: camera.has_reversed_depth(),
            mirrored: right.cross(up).dot(camera.forward()) > 0.0,
            culled: false,
            slope_pages: terrain.bindings.slopes.is_some() && slopes::suffice_for(settings),
            morph: is_morphed,
            coloring,
            shadows: look.shadows,
            ambient_occlusion: look.ambient_occlusion,
            haze: look.haze > 0.0,
            contours: look.contours.is_some(),
            base: look.base && can_have_base(terrain.header()),
            water: look.water_level.is_some(),
            frozen: look.frozen.is_some(),
            wireframe: look.wireframe,
            curve: look.curve,
        }
    }

    pub fn with_culling(self, culled: bool) -> Self {
        Self { culled, ..self }
    }

    /// Whether the vertex shader reads the index buffer itself, so that a pixel knows its triangle.
    pub fn uses_vertex_pulling(&self) -> bool {
        self.wireframe || self.curve || self.coloring == Coloring::Level
    }

    /// Whether the ground can be shaded from its depths alone. The heat map measures the mesh itself, so it cannot.
    pub fn can_defer(&self) -> bool {
        let is_heat_map = matches!(self.coloring, Coloring::Error | Coloring::VerticalError);
        !self.uses_vertex_pulling() && !is_heat_map && [1, 4].contains(&self.target.sample_count)
    }

    /// Without the flags that a part does not read, so that changing them compiles nothing for it.
    pub fn for_part(self, part: Part) -> Self {
        let Self { reversed_depth, mirrored, culled, morph, haze, base, frozen, .. } = self;
        // Vertex pulling has a bind group layout of its own, which all parts must share. `wireframe` stands for it.
        let minimal = Self {
            reversed_depth,
            wireframe: self.uses_vertex_pulling(),
            ..Self::hillshade(self.terrain_flags, self.target)
        };
        match part {
            Part::Depth => Self { mirrored, culled, morph, ..minimal },
            Part::Deferred | Part::PartialPixels => Self { base: false, mirrored: false, morph: false, ..self },
            Part::Ground | Part::Water => Self { base: false, culled: false, slope_pages: false, ..self },
            Part::Base { .. } => Self { morph, haze, frozen, ..minimal },
            Part::WaterSide(_) => Self { haze, frozen, ..minimal },
            Part::CurveConnectors => Self { morph, ..minimal },
            Part::Frustum => minimal,
            Part::Sky => Self { base, ..minimal },
        }
    }

    pub fn source(&self, part: Part, material: Option<&Material>) -> String {
        use Coloring::{Error, Height, Level, Slope, Texture, VerticalError};
        // The water's plane shows land where the heights have it. But a material that discards would cut holes in it.
        let is_all_water = part == Part::Water && material.is_some_and(|material| material.discards);
        let flags = [
            ("ALL_WATER", is_all_water),
            ("ENCODE_SRGB", needs_srgb_encoding(self.target.color_format)),
            ("MULTISAMPLED", self.target.sample_count > 1),
            ("PER_SAMPLE", part == Part::PartialPixels),
            ("CULLED", self.culled),
            ("SLOPE_PAGES", self.slope_pages),
            ("MORPH", self.morph),
            ("BY_HEIGHT", matches!(self.coloring, Height | Texture)),
            ("BY_SLOPE", self.coloring == Slope),
            ("TEXTURED", self.coloring == Texture),
            ("BY_LEVEL", self.coloring == Level),
            ("BY_ERROR", matches!(self.coloring, Error | VerticalError)),
            ("ERROR_IN_PIXELS", self.coloring == Error),
            ("SHADOWS", self.shadows),
            ("AMBIENT_OCCLUSION", self.ambient_occlusion),
            ("HAZE", self.haze),
            ("CONTOURS", self.contours),
            ("BASE", self.base),
            ("EAST_OR_WEST", matches!(part, Part::Base { axis: 0, .. })),
            ("WATER", self.water),
            ("FROZEN", self.frozen),
            ("WIREFRAME", self.wireframe),
            ("CURVE", self.curve),
        ];
        let file = match part {
            Part::Depth => "draw/depth",
            Part::Deferred | Part::PartialPixels => "draw/deferred",
            Part::Ground if self.uses_vertex_pulling() => "draw/ground_pulled",
            Part::Ground => "draw/ground",
            Part::Base { .. } => "draw/base",
            Part::Water => "draw/water",
            Part::WaterSide(_) => "draw/water_side",
            Part::CurveConnectors => "draw/curve_connectors",
            Part::Frustum => "draw/frustum",
            Part::Sky => "draw/sky",
        };
        let source = shaders::compose(file, &[&self.terrain_flags[..], &flags].concat());
        match (part, material) {
            (_, Some(material)) if part.has_material() && !is_all_water => source + &material.code,
            (Part::Depth | Part::CurveConnectors | Part::Frustum | Part::Sky, _) => source,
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

/// The shaders of all draws, with each flag on in some and off in others.
#[cfg(test)]
pub(crate) fn every_variant() -> Vec<String> {
    use Coloring::{Error, Height, Hillshade, Level, Slope, Texture, VerticalError};
    let flags = |on| [("SIXTEEN_BIT", on), ("HAS_HOLES", on)];
    let hillshade = Variant::hillshade(flags(false), Target::default());
    let full = Variant {
        morph: true,
        shadows: true,
        ambient_occlusion: true,
        culled: true,
        slope_pages: true,
        haze: true,
        contours: true,
        base: true,
        water: true,
        frozen: true,
        wireframe: true,
        curve: true,
        ..Variant::hillshade(
            flags(true),
            Target { color_format: TextureFormat::Bgra8Unorm, sample_count: 4, ..Target::default() },
        )
    };
    let colored = [Hillshade, Height, Slope, Texture, Level, Error, VerticalError]
        .map(|coloring| Variant { coloring, ..hillshade }.source(Part::Ground, None));
    let parts = [
        Part::Depth,
        Part::Deferred,
        Part::PartialPixels,
        Part::Ground,
        Part::Base { axis: 0, is_listed: true },
        Part::Base { axis: 1, is_listed: false },
        Part::Water,
        Part::WaterSide(0),
        Part::CurveConnectors,
        Part::Frustum,
        Part::Sky,
    ]
    .map(|part| [hillshade, full].map(|variant| variant.for_part(part).source(part, None)));
    let others = [
        "draw/shadow_map",
        "draw/horizon_pages",
        "draw/slope_pages",
        "draw/border_triangles",
        "draw/viewport_probe",
        "draw/partial_pixels",
    ]
    .map(|file| {
        [false, true].map(|on| {
            shaders::compose(file, &[&flags(on)[..], &[("MORPH", on), ("MULTISAMPLED", true), ("WATER", on)]].concat())
        })
    });
    let indexed = Variant { wireframe: false, curve: false, ..full };
    let material = Material::new("normals", "fn material(surface: Surface) -> vec3f { return surface.normal; }");
    let custom = indexed.source(Part::Ground, Some(&material.unwrap()));
    [&colored[..], parts.as_flattened(), others.as_flattened(), &[custom]].concat()
}
