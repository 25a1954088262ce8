//! Describes how a frame is drawn: which draw calls it has, and which flags select the shader of each.

use wgpu::TextureFormat;

use super::geometry::{can_have_base, has_dry_holes};
use super::legend::shown_data;
use super::{Material, Scene, lights, shaders, slopes};
use crate::gpu::paging::TerrainFlags;
use crate::{Coloring, Target};

/// One draw call of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    /// The strip, drawn into the depth prepass.
    Depth,
    /// The ground and the water, shaded from the depths of the prepass.
    Deferred,
    /// In a multisampled target, the pixels that the ground and the water cover only in part.
    PartialPixels,
    /// In a colour-only frame, a side of the base and the water's cross-section there, shaded from their marks in the
    /// prepass. The number is the side's axis, as in `Base`.
    DeferredSide(u32),
    /// The strip, drawn with forward shading.
    Ground,
    /// A side of the base: the east or west side (axis 0), or the north or south side (axis 1). It is drawn from the
    /// list of border triangles if `is_listed`, and otherwise from the whole strip.
    Base {
        axis: u32,
        is_listed: bool,
    },
    /// The water's plane, drawn with forward shading.
    Water,
    /// The water's cross-section at a side of the base. The number is the side's axis, as in `Base`.
    WaterSide(u32),
    /// The pieces of the Hilbert curve that join triangles which do not touch.
    CurveConnectors,
    Frustum,
    Sky,
}

impl Part {
    /// Returns whether this draw shades the ground, and so runs the material.
    pub fn has_material(self) -> bool {
        matches!(self, Self::Deferred | Self::PartialPixels | Self::Ground | Self::Water)
    }

    /// Returns whether this draw belongs to the depth prepass, and not to the pass that writes the frame's colours.
    pub fn is_in_prepass(self, variant: Variant) -> bool {
        self == Self::Depth || variant.color_only && matches!(self, Self::Base { .. } | Self::WaterSide(_))
    }

    /// Returns whether this draw reads the depth prepass.
    pub fn reads_prepass(self, variant: Variant) -> bool {
        matches!(self, Self::Deferred | Self::PartialPixels | Self::DeferredSide(_))
            || variant.color_only && self == Self::Sky
    }
}

/// The choice of passes and draw calls for a frame. The flags of their shaders are in the frame's [`Variant`].
#[derive(Clone, Copy)]
pub(super) struct FrameLayout {
    pub is_deferred: bool,
    /// Whether the camera sees the east or west side of the base, and whether it sees the north or south side.
    pub sides: [bool; 2],
    /// Whether the host has supplied an encoder, in which passes can be recorded before the render pass. Without one,
    /// the base is drawn from the whole strip, and not from the list of border triangles.
    pub has_encoder: bool,
    /// Whether to advance the check that the host's viewport suits deferred shading. The check, in `viewport.rs`, draws
    /// its probe triangle only every few frames.
    pub probes_viewport: bool,
    pub has_sky: bool,
}

impl FrameLayout {
    /// Returns the frame's draw calls, in the order in which they are recorded.
    pub fn parts(self, variant: Variant) -> Vec<Part> {
        let Self { is_deferred, sides: [east_or_west, north_or_south], has_encoder: is_listed, .. } = self;
        let wanted = [
            (Part::Depth, is_deferred),
            (Part::Deferred, is_deferred),
            (Part::PartialPixels, self.lists_partial_pixels(variant)),
            (Part::Ground, !is_deferred),
            (Part::Water, !is_deferred && variant.water),
            (Part::Base { axis: 0, is_listed }, east_or_west),
            (Part::Base { axis: 1, is_listed }, north_or_south),
            (Part::WaterSide(0), variant.water && east_or_west),
            (Part::WaterSide(1), variant.water && north_or_south),
            (Part::DeferredSide(0), variant.color_only && east_or_west),
            (Part::DeferredSide(1), variant.color_only && north_or_south),
            (Part::CurveConnectors, variant.curve),
            (Part::Frustum, variant.frozen),
            (Part::Sky, self.has_sky),
        ];
        wanted.into_iter().filter_map(|(part, is_wanted)| is_wanted.then_some(part)).collect()
    }

    pub fn lists_partial_pixels(self, variant: Variant) -> bool {
        self.is_deferred && variant.target.sample_count > 1 && !variant.color_only
    }

    pub fn lists_border_triangles(self) -> bool {
        self.has_encoder && self.sides.contains(&true)
    }
}

/// The flags and target formats that decide which pipelines a frame uses. Each combination is compiled separately.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    terrain_flags: TerrainFlags,
    pub target: Target,
    /// Whether the frame is *colour-only*: it is shaded from the prepass straight into a texture with one sample per
    /// pixel, in a pass without a depth attachment.
    pub color_only: bool,
    pub reversed_depth: bool,
    /// Whether the camera mirrors the picture, which reverses the winding of the triangles.
    pub mirrored: bool,
    /// Whether the prepass culls back faces.
    pub culled: bool,
    /// Whether shading reads gradients from the slope pages, instead of computing them from the heights.
    pub slope_pages: bool,
    pub morph: bool,
    pub coloring: Coloring,
    /// Whether the page table of the draped texture has links.
    pub imagery_links: bool,
    pub shadows: bool,
    pub ambient_occlusion: bool,
    haze: bool,
    contours: bool,
    pub base: bool,
    pub water: bool,
    /// Whether the water leaves out the terrain's holes.
    pub dry_holes: bool,
    pub overlays: bool,
    /// Whether any polygon of the overlays has an inside to draw.
    pub overlay_fills: bool,
    pub data: bool,
    unlit: bool,
    pub frozen: bool,
    wireframe: bool,
    curve: bool,
}

impl Variant {
    /// Returns the variant for a plain hillshade, with every optional feature off.
    pub fn hillshade(terrain_flags: TerrainFlags, target: Target) -> Self {
        Self { terrain_flags, target, reversed_depth: true, ..Self::default() }
    }

    /// Returns the variant that a scene's settings ask for. It culls no back faces, which is correct for any camera.
    pub fn new(Scene { terrain, target, camera, settings, .. }: Scene<'_>, is_morphed: bool) -> Self {
        let [right, up] = [0, 1].map(|row| camera.to_clip().row(row).truncate());
        let look = &settings.look;
        Self {
            terrain_flags: terrain.shader_flags(),
            target,
            reversed_depth: camera.has_reversed_depth(),
            mirrored: right.cross(up).dot(camera.forward()) > 0.0,
            color_only: false,
            culled: false,
            slope_pages: terrain.bindings.slopes.is_some() && slopes::suffice_for(settings),
            morph: is_morphed,
            coloring: look.coloring,
            imagery_links: false,
            shadows: look.shadows && !look.unlit,
            ambient_occlusion: look.ambient_occlusion && !look.unlit,
            haze: look.haze > 0.0 && !look.unlit,
            contours: look.contours.is_some(),
            base: look.base && can_have_base(terrain.header()),
            water: look.water_level.is_some(),
            dry_holes: look.water_level.is_some() && has_dry_holes(terrain.terrain()),
            overlays: false,
            overlay_fills: false,
            data: shown_data(look).is_some(),
            unlit: look.unlit,
            frozen: look.frozen.is_some(),
            wireframe: look.wireframe,
            curve: look.curve,
        }
    }

    pub fn with_culling(self, culled: bool) -> Self {
        Self { culled, ..self }
    }

    /// Returns whether the vertex shader reads the index buffer itself, so that each pixel knows which triangle it
    /// belongs to.
    pub fn uses_vertex_pulling(&self) -> bool {
        self.wireframe || self.curve || self.coloring == Coloring::Level
    }

    /// Returns whether the ground can be shaded from its depths alone. That is not possible with vertex pulling, or for
    /// the heat map, which measures the mesh itself.
    pub fn can_defer(&self) -> bool {
        let is_heat_map = matches!(self.coloring, Coloring::Error | Coloring::VerticalError);
        !self.uses_vertex_pulling() && !is_heat_map && [1, 4].contains(&self.target.sample_count)
    }

    /// Returns this variant without the flags that `part` does not read, so that changing those flags does not
    /// recompile the part.
    pub fn for_part(self, part: Part) -> Self {
        let Self { reversed_depth, mirrored, culled, morph, haze, base, water, frozen, color_only, .. } = self;
        // Every part keeps the overlays, the data and the choice of vertex pulling, because they change the layout of
        // bind group 1, which all parts use. Vertex pulling has no flag of its own, so `wireframe` is set in its place.
        let minimal = Self {
            reversed_depth,
            overlays: self.overlays,
            data: self.data,
            wireframe: self.uses_vertex_pulling(),
            ..Self::hillshade(self.terrain_flags, self.target)
        };
        match part {
            // In the prepass, `culled` decides whether there is a colour attachment.
            Part::Base { .. } if color_only => Self { color_only, culled, morph, ..minimal },
            Part::WaterSide(_) if color_only => Self { color_only, culled, ..minimal },
            Part::Sky if color_only => Self { color_only, base, water, dry_holes: self.dry_holes, ..minimal },
            Part::DeferredSide(_) => Self { color_only, haze, water, ..minimal },
            Part::Depth => Self { mirrored, culled, morph, ..minimal },
            Part::Deferred | Part::PartialPixels => Self { base: false, mirrored: false, morph: false, ..self },
            Part::Ground | Part::Water => Self { base: false, culled: false, ..self },
            Part::Base { .. } => Self { morph, haze, frozen, ..minimal },
            Part::WaterSide(_) => Self { haze, frozen, ..minimal },
            Part::CurveConnectors => Self { morph, ..minimal },
            Part::Frustum => minimal,
            Part::Sky => Self { base, ..minimal },
        }
    }

    /// Returns the complete WGSL source of a part's shader, with the material appended if the part needs one.
    pub fn source(&self, part: Part, material: Option<&Material>) -> String {
        use Coloring::{Error, Height, Level, Slope, Texture, VerticalError};
        // The water's plane normally runs the material too, to show land where the heights are above the water. But a
        // material that discards would cut holes in the plane, so the plane then shows only water.
        let is_all_water = part == Part::Water && material.is_some_and(|material| material.discards);
        let flags = [
            ("ALL_WATER", is_all_water),
            ("ENCODE_SRGB", needs_srgb_encoding(self.target.color_format)),
            ("MULTISAMPLED", self.target.sample_count > 1),
            ("COLOR_ONLY", self.color_only),
            ("PER_SAMPLE", part == Part::PartialPixels),
            ("WHOLE_PIXELS", part == Part::Deferred && !self.color_only),
            ("CULLED", self.culled),
            ("SLOPE_PAGES", self.slope_pages),
            ("MORPH", self.morph),
            ("BY_HEIGHT", matches!(self.coloring, Height | Texture)),
            ("BY_SLOPE", self.coloring == Slope),
            ("TEXTURED", self.coloring == Texture),
            ("HAS_IMAGERY_LINKS", self.imagery_links),
            ("BY_LEVEL", self.coloring == Level),
            ("BY_ERROR", matches!(self.coloring, Error | VerticalError)),
            ("ERROR_IN_PIXELS", self.coloring == Error),
            ("GRAY_LIGHT", part.has_material() && lights::are_gray(self.coloring)),
            ("SHADOWS", self.shadows),
            ("AMBIENT_OCCLUSION", self.ambient_occlusion),
            ("HAZE", self.haze),
            ("CONTOURS", self.contours),
            ("BASE", self.base),
            ("EAST_OR_WEST", matches!(part, Part::Base { axis: 0, .. })),
            ("WATER", self.water),
            ("DRY_HOLES", self.dry_holes),
            ("OVERLAYS", self.overlays),
            ("OVERLAY_FILLS", self.overlay_fills),
            ("DATA_LAYER", self.data),
            ("UNLIT", self.unlit),
            ("FROZEN", self.frozen),
            ("WIREFRAME", self.wireframe),
            ("CURVE", self.curve),
        ];
        let file = match part {
            Part::Depth => "draw/depth",
            Part::Deferred | Part::PartialPixels => "draw/deferred",
            Part::DeferredSide(_) => "draw/deferred_side",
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

/// Returns whether the shader must encode its output as sRGB, because the target holds sRGB values but does not encode
/// them itself. Float formats hold linear light.
fn needs_srgb_encoding(format: TextureFormat) -> bool {
    use TextureFormat::{R16Float, R32Float, Rg11b10Ufloat, Rg16Float, Rg32Float, Rgba16Float, Rgba32Float};
    !format.is_srgb()
        && !matches!(format, R16Float | R32Float | Rg11b10Ufloat | Rg16Float | Rg32Float | Rgba16Float | Rgba32Float)
}

/// Returns the sources of all the shaders in `shaders/draw`, with each flag on in some of them and off in others.
#[cfg(test)]
pub(crate) fn every_variant() -> Vec<String> {
    use Coloring::{Error, Height, Hillshade, Level, Slope, Texture, VerticalError};
    let flags = |on| [("SIXTEEN_BIT", on), ("HAS_HOLES", on), ("HAS_PAGE_LINKS", on)];
    let hillshade = Variant::hillshade(flags(false), Target::default());
    let full = Variant {
        morph: true,
        shadows: true,
        ambient_occlusion: true,
        culled: true,
        imagery_links: true,
        slope_pages: true,
        haze: true,
        contours: true,
        base: true,
        water: true,
        dry_holes: true,
        overlays: true,
        overlay_fills: true,
        data: true,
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
    let color_only = [Part::Deferred, Part::DeferredSide(0), Part::Sky].map(|part| {
        [hillshade, full].map(|variant| Variant { color_only: true, ..variant }.for_part(part).source(part, None))
    });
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
            let own_flags = [("MORPH", on), ("MULTISAMPLED", true), ("WATER", on), ("DRY_HOLES", on)];
            shaders::compose(file, &[&flags(on)[..], &own_flags].concat())
        })
    });
    let indexed = Variant { wireframe: false, curve: false, coloring: Texture, unlit: true, ..full };
    let material = Material::new("normals", "fn material(surface: Surface) -> vec3f { return surface.normal; }");
    let custom = indexed.source(Part::Ground, Some(&material.unwrap()));
    [&colored[..], parts.as_flattened(), color_only.as_flattened(), others.as_flattened(), &[custom]].concat()
}
