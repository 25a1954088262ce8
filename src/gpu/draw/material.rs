//! Defines [`Material`], with which a host colours the ground by its own WGSL.

use std::sync::Arc;

use crate::wgsl::{self, MaterialRules};
use crate::{Error, Result};

/// A piece of WGSL that colours the ground, in place of the [`Look`](crate::Look)'s own colour and light.
///
/// The source must declare the function `fn material(surface: Surface) -> vec3f`, which runs in the fragment shader and
/// returns a colour in linear light. The look's contours, water, haze and lines are drawn on top. The source can also
/// declare any other names, and bindings in `@group(2)`.
///
/// The function normally runs about once for each pixel. If it takes derivatives (`dpdx`, `fwidth`, `textureSample`) or
/// discards, it runs for each triangle that touches the pixel, which is several times as often.
///
/// Like an error shader, a material is limited to 30,000 operations, counted with its calls expanded. A variable or
/// constant that is not a binding is limited to 64 KiB.
///
/// | Field of `Surface` | Meaning |
/// | --- | --- |
/// | `position: vec3f` | The point on the ground, in the same coordinates as the [`Camera`](crate::Camera) |
/// | `from_eye: vec3f` | The camera-relative position, which stays precise far from the origin |
/// | `normal: vec3f` | The unit normal, computed from the heights and not from the mesh |
/// | `uv: vec2f` | From (0, 0) in the north-west to (1, 1) in the south-east, as for a [`Texture`](crate::Texture) |
/// | `height: f32` | The height in real metres, computed from the heights and not from the mesh |
/// | `sunlight: f32` | The visible share of the sun, from 0 in a cast shadow to 1 |
/// | `color`, `light: vec3f` | The colour that the look gives the ground, and the light that falls on it |
///
/// ```
/// let snow = hqterrain::Material::new("snow", "
///     fn material(surface: Surface) -> vec3f {
///         let is_snow = surface.height > 900.0 && surface.normal.z > 0.85;
///         return select(surface.color, vec3f(0.9), is_snow) * surface.light;
///     }")?;
/// # Ok::<(), hqterrain::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Material {
    pub(super) name: Arc<str>,
    source: Arc<str>,
    rules: MaterialRules,
    /// The source as it is appended to the renderer's shaders, with a prefix on every name that it declares.
    pub(super) code: Arc<str>,
    /// Whether the material must run on the mesh's own triangles, because it takes derivatives or discards.
    pub(super) needs_triangles: bool,
    pub(super) discards: bool,
    pub(super) bindings: Option<(wgpu::BindGroupLayout, wgpu::BindGroup)>,
}

impl Material {
    /// Checks WGSL source and makes a material of it. An error message refers to the source by `name`, with a line and
    /// a column.
    pub fn new(name: &str, source: &str) -> Result<Self> {
        Self::with_rules(name, source, MaterialRules::Hosted)
    }

    pub(crate) fn with_rules(name: &str, source: &str, rules: MaterialRules) -> Result<Self> {
        let wgsl::CheckedMaterial { source, code, takes_derivatives, discards } =
            wgsl::check_material(name, source, rules)?;
        let (name, source, code) = (name.into(), source.into(), code.into());
        Ok(Self { name, source, rules, code, needs_triangles: takes_derivatives || discards, discards, bindings: None })
    }

    /// Returns the name by which error messages refer to the material.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the material's WGSL source.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Attaches the bind group that the material's `@group(2)` refers to. The group must have no dynamic offsets, and
    /// must be visible to the fragment stage.
    #[must_use]
    pub fn with_bindings(self, layout: &wgpu::BindGroupLayout, group: &wgpu::BindGroup) -> Self {
        Self { bindings: Some((layout.clone(), group.clone())), ..self }
    }

    /// Translates the device's `error` about a shader `module` that ends with this material into an error that points
    /// into the material's own source. Returns `None` if the device's message names no such place.
    pub(super) fn locate(&self, module: &str, error: &Error) -> Option<Error> {
        wgsl::locate_in_material(&self.name, &self.source, self.rules, module, &error.to_string())
    }

    /// Returns the parts of the material that its pipelines depend on: the code, and the layout of its bind group.
    pub(super) fn pipeline_key(&self) -> (&str, Option<&wgpu::BindGroupLayout>) {
        (&self.code, self.bindings.as_ref().map(|(layout, _)| layout))
    }
}
