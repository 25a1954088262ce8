//! Checks a host's material, and gives its names a prefix so that they cannot clash with ours.

use super::check::{TestModule, oversized_value};
use super::compose;
use super::rewrite::{Rewritten, declarations, needs_prefix, normalize_text};
use super::size::check_size;
use super::tokens::{Diagnostic, Token, tokens};
use crate::{Error, Result};

const SIGNATURE: &str = "fn material(surface: Surface) -> vec3f";
const ENTRY_POINT: &str =
    "@fragment fn hq_main() -> @location(0) vec4f { return vec4f(user_material(Surface()), 1.0); }\n";
/// The number of the host's bind group.
const GROUP: u32 = 2;
/// The most bytes in a variable or a constant. A binding may be larger.
const MAX_VALUE_BYTES: u32 = 64 << 10;

/// A material that has passed the checks.
pub(crate) struct CheckedMaterial {
    /// The code to append to ours.
    pub code: String,
    /// Sampling a texture without a level takes them too. Such a material must run on the mesh's own triangles, as must
    /// one that discards.
    pub takes_derivatives: bool,
    pub discards: bool,
}

/// An error message calls the material by `name`, and gives the line and column.
pub(crate) fn check_material(name: &str, source: &str) -> Result<CheckedMaterial> {
    let source = normalize_text(source);
    let checked = rewrite(&source).and_then(|rewritten| {
        let module = check(&rewritten)?;
        let discards = tokens(&source)?.iter().any(|token| token.text == "discard");
        Ok(CheckedMaterial { code: rewritten.code, takes_derivatives: takes_derivatives(&module), discards })
    });
    checked.map_err(|diagnostic| Error::Shader(diagnostic.render(name, &source)))
}

fn takes_derivatives(module: &naga::Module) -> bool {
    use naga::{Expression, SampleLevel};
    module.functions.iter().flat_map(|(_, function)| function.expressions.iter()).any(|(_, expression)| {
        matches!(
            expression,
            Expression::Derivative { .. }
                | Expression::ImageSample { level: SampleLevel::Auto | SampleLevel::Bias(_), .. }
        )
    })
}

/// Why a token is not allowed in a material, if it is not. `before` is the token before it.
fn why_forbidden(before: &str, token: &Token<'_>) -> Option<&'static str> {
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

fn rewrite(source: &str) -> Result<Rewritten, Diagnostic> {
    let tokens = tokens(source)?;
    check_size(&tokens, &[])?;
    let mut pairs = std::iter::once("").chain(tokens.iter().map(|token| token.text)).zip(&tokens);
    if let Some(diagnostic) = pairs.find_map(|(before, token)| Some(token.diagnostic(why_forbidden(before, token)?))) {
        return Err(diagnostic);
    }
    let declared = declarations(&tokens).iter().map(|token| token.text).collect();
    let mut out = Rewritten::new(&tokens, "material");
    for (token, _) in tokens.iter().zip(needs_prefix(&tokens, &declared)).filter(|(_, needs)| *needs) {
        out.add_prefix(source, token);
    }
    out.finish(source);
    Ok(out)
}

fn check(rewritten: &Rewritten) -> Result<naga::Module, Diagnostic> {
    let contract = compose("draw/surface", &[], &[]);
    let vec3f = naga::TypeInner::Vector { size: naga::VectorSize::Tri, scalar: naga::Scalar::F32 };
    TestModule::new(rewritten, &[&contract]).check_function("material", &["Surface"], &vec3f, SIGNATURE)?;

    let test_module = TestModule::new(rewritten, &[&contract, ENTRY_POINT]);
    let module = test_module.validate()?;
    if let Some(span) = oversized_value(&module, MAX_VALUE_BYTES) {
        let message = format!("a value can be at most {} KiB; put more into a binding", MAX_VALUE_BYTES >> 10);
        return Err(test_module.diagnostic([span], &message));
    }
    let is_misplaced = |variable: &naga::GlobalVariable| variable.binding.is_some_and(|binding| binding.group != GROUP);
    match module.global_variables.fetch_if(is_misplaced) {
        Some(handle) => {
            let message = format!("a material's bindings must be in `@group({GROUP})`");
            Err(test_module.diagnostic([module.global_variables.get_span(handle)], &message))
        }
        None => Ok(module),
    }
}
