//! A host's own WGSL for the colour of the ground.

use std::sync::Arc;

use crate::wgsl::{self, MaterialRules};
use crate::{Error, Result};

/// WGSL that colours the ground, in place of the [`Look`](crate::Look)'s own colour and light.
///
/// It has one function, `fn material(surface: Surface) -> vec3f`, which runs in the fragment shader and
/// gives linear light. The look's contours, water, haze and lines go on top. It can declare any other
/// names, and bindings in `@group(2)`.
///
/// It runs about once for each pixel. One that takes derivatives (`dpdx`, `fwidth`, `textureSample`) or discards runs
/// for each triangle that touches the pixel, which is several times as often.
///
/// With its calls expanded it can have 30,000 operations, as an error shader can. A value outside a binding can have
/// 64 KiB.
///
/// | Field of `Surface` | Is |
/// | --- | --- |
/// | `position: vec3f` | The point, in the [`Camera`](crate::Camera)'s frame |
/// | `from_eye: vec3f` | The camera-relative position, which stays precise far from the origin |
/// | `normal: vec3f` | A unit vector, from the heights and not from the mesh |
/// | `uv: vec2f` | From (0, 0) in the north-west to (1, 1) in the south-east, as for a [`Texture`](crate::Texture) |
/// | `height: f32` | Real metres, from the heights and not from the mesh |
/// | `sunlight: f32` | From 0 in a cast shadow to 1 |
/// | `color`, `light: vec3f` | The look's colour of the ground, and its light on it |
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
    /// The source, with a prefix on every name that it declares.
    pub(super) code: Arc<str>,
    pub(super) takes_derivatives: bool,
    pub(super) discards: bool,
    pub(super) bindings: Option<(wgpu::BindGroupLayout, wgpu::BindGroup)>,
}

impl Material {
    /// Checks WGSL source. An error message calls it by `name`, and gives the line and column.
    pub fn new(name: &str, source: &str) -> Result<Self> {
        Self::with_rules(name, source, MaterialRules::Hosted)
    }

    pub(crate) fn with_rules(name: &str, source: &str, rules: MaterialRules) -> Result<Self> {
        let wgsl::CheckedMaterial { source, code, takes_derivatives, discards } =
            wgsl::check_material(name, source, rules)?;
        let (name, source, code) = (name.into(), source.into(), code.into());
        Ok(Self { name, source, rules, code, takes_derivatives, discards, bindings: None })
    }

    /// The name by which error messages call the material.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The material's WGSL source.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Gives it the bind group that its `@group(2)` names. It must have no dynamic offsets, and be
    /// visible to the fragment stage.
    #[must_use]
    pub fn with_bindings(self, layout: &wgpu::BindGroupLayout, group: &wgpu::BindGroup) -> Self {
        Self { bindings: Some((layout.clone(), group.clone())), ..self }
    }

    /// Turns the device's `error` about a `module` that ends with this material into an error at the place in the
    /// material's source, if the device has named one.
    pub(super) fn locate(&self, module: &str, error: &Error) -> Option<Error> {
        wgsl::locate_in_material(&self.name, &self.source, self.rules, module, &error.to_string())
    }

    /// All that its pipelines depend on: the code, and the layout of its bind group.
    pub(super) fn pipeline_key(&self) -> (&str, Option<&wgpu::BindGroupLayout>) {
        (&self.code, self.bindings.as_ref().map(|(layout, _)| layout))
    }
}
