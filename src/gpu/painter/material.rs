//! A host's own WGSL for the colour of the ground.

use std::sync::Arc;

use crate::gpu::error_shader::check::Trial;
use crate::gpu::error_shader::rewrite::{Rewritten, declarations, needs_prefix, plain_text};
use crate::gpu::error_shader::tokens::{Mistake, Token, tokens};
use crate::gpu::shaders;
use crate::{Error, Result};

const SIGNATURE: &str = "fn material(surface: Surface) -> vec3f";
const CALLER: &str = "@fragment fn hq_main() -> @location(0) vec4f { return vec4f(user_material(Surface()), 1.0); }\n";
/// The number of the host's bind group.
const GROUP: u32 = 2;

/// WGSL that colours the ground, in place of the [`Look`](crate::Look)'s own colour and light.
///
/// It has one function, `fn material(surface: Surface) -> vec3f`, which runs in the fragment shader and
/// gives linear light. The look's contours, water, haze and lines go on top. It can declare any other
/// names, and bindings in `@group(2)`.
///
/// | Field of `Surface` | Is |
/// | --- | --- |
/// | `position: vec3f` | The point, in the [`Camera`](crate::Camera)'s frame |
/// | `from_eye: vec3f` | The point less the eye, which stays precise far from the origin |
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
    /// With a prefix on every name that it declares.
    pub(super) code: Arc<str>,
    pub(super) bindings: Option<(wgpu::BindGroupLayout, wgpu::BindGroup)>,
}

impl Material {
    /// Checks WGSL source. Messages call it by `name`, and give the line and column.
    pub fn new(name: &str, source: &str) -> Result<Self> {
        let source = plain_text(source);
        let checked = rewrite(&source).and_then(|rewritten| check(&rewritten).map(|()| rewritten));
        let rewritten = checked.map_err(|mistake| Error::Shader(mistake.message(name, &source)))?;
        Ok(Self { name: name.into(), code: rewritten.code.into(), bindings: None })
    }

    /// Gives it the bind group that its `@group(2)` names. It must have no dynamic offsets, and be
    /// visible to the fragment stage.
    #[must_use]
    pub fn with_bindings(self, layout: &wgpu::BindGroupLayout, group: &wgpu::BindGroup) -> Self {
        Self { bindings: Some((layout.clone(), group.clone())), ..self }
    }

    /// What its pipelines are compiled from.
    pub(super) fn program(&self) -> (&str, Option<&wgpu::BindGroupLayout>) {
        (&self.code, self.bindings.as_ref().map(|(layout, _)| layout))
    }
}

fn refusal(before: &str, token: &Token<'_>) -> Option<&'static str> {
    match (before, token.text) {
        ("@", "compute" | "vertex" | "fragment") => Some("a material cannot have entry points of its own"),
        ("struct" | "alias" | "fn" | "const", "Surface") => {
            Some("`Surface` is given to the material; remove this declaration")
        }
        (_, "override") if token.depth == 0 => Some("a material cannot have overrides; use `const`, or a uniform"),
        ("" | ";", "enable" | "requires" | "diagnostic") if token.depth == 0 => {
            Some("a material cannot have directives")
        }
        _ => None,
    }
}

fn rewrite(source: &str) -> Result<Rewritten, Mistake> {
    let tokens = tokens(source)?;
    let mut pairs = std::iter::once("").chain(tokens.iter().map(|token| token.text)).zip(&tokens);
    if let Some(mistake) = pairs.find_map(|(before, token)| Some(token.mistake(refusal(before, token)?))) {
        return Err(mistake);
    }
    let declared = declarations(&tokens).iter().map(|token| token.text).collect();
    let mut out = Rewritten::new(&tokens, "material");
    for (token, _) in tokens.iter().zip(needs_prefix(&tokens, &declared)).filter(|(_, needs)| *needs) {
        out.add_prefix(source, token);
    }
    out.finish(source);
    Ok(out)
}

fn check(rewritten: &Rewritten) -> Result<(), Mistake> {
    let contract = shaders::compose("draw/surface", &[]);
    let vec3f = naga::TypeInner::Vector { size: naga::VectorSize::Tri, scalar: naga::Scalar::F32 };
    Trial::new(rewritten, &[&contract]).check_function("material", &["Surface"], &vec3f, SIGNATURE)?;

    let trial = Trial::new(rewritten, &[&contract, CALLER]);
    let module = trial.validate()?;
    let mut variables = module.global_variables.iter();
    match variables.find(|(_, variable)| variable.binding.is_some_and(|binding| binding.group != GROUP)) {
        Some((handle, _)) => {
            let what = format!("a material's bindings must be in `@group({GROUP})`");
            Err(trial.mistake([module.global_variables.get_span(handle)], &what))
        }
        None => Ok(()),
    }
}
