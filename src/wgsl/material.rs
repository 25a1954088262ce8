//! Validates a user's material shader, and prefixes its names so that they cannot clash with ours.

use super::brackets::check_brackets;
use super::check::{TestModule, oversized_value};
use super::error_shader::check_length;
use super::locate::locate;
use super::rewrite::{Rewritten, declarations, function_in_place_of, needs_prefix, normalize_text};
use super::size::check_size;
use super::tokens::{Diagnostic, Token, text_at, tokens};
use super::{MAX_LOOP_ITERATIONS, compose};
use crate::{Error, Result};

const SIGNATURE: &str = "fn material(surface: Surface) -> vec3f";
const ENTRY_POINT: &str =
    "@fragment fn hq_main() -> @location(0) vec4f { return vec4f(user_material(Surface()), 1.0); }\n";
/// The index of the bind group that holds a material's own bindings, which the host supplies.
const GROUP: u32 = 2;
/// The maximum size of a variable or a constant in a material, in bytes. A binding may be larger.
const MAX_VALUE_BYTES: u32 = 64 << 10;

/// The declaration of the variable in which the loops of a standalone material count their iterations.
const LOOP_COUNTER: &str = "var<private> hq_iterations: u32;\n";

/// The set of rules that a material must follow, which depends on how far its author is trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MaterialRules {
    /// The material is part of a host's program, which trusts it and supplies its bindings.
    Hosted,
    /// The material comes from a file, an editor or a link. It cannot have bindings. Its length and its loops have the
    /// same limits as an error shader's, so that it cannot hang the device.
    Standalone,
}

/// A material that has been validated and rewritten.
pub(crate) struct CheckedMaterial {
    /// The user's source, with its line breaks normalised.
    pub source: String,
    /// The rewritten WGSL, which is ready to be appended to our drawing shaders.
    pub code: String,
    /// Whether the material takes derivatives, either explicitly or by sampling a texture without a mip level. Such a
    /// material must run on the mesh's own triangles instead of in the deferred pass.
    pub takes_derivatives: bool,
    /// Whether the material uses `discard`. Such a material must also run on the mesh's own triangles.
    pub discards: bool,
}

/// Validates and rewrites a material. Error messages refer to the material by `name`, and give the line and column.
pub(crate) fn check_material(name: &str, source: &str, rules: MaterialRules) -> Result<CheckedMaterial> {
    if rules == MaterialRules::Standalone {
        check_length(name, source)?;
    }
    let source = normalize_text(source);
    let checked = rewrite(&source, rules).and_then(|rewritten| {
        let preamble = if rules == MaterialRules::Standalone { LOOP_COUNTER } else { "" };
        let module = check(&rewritten, preamble)?;
        Ok(CheckedMaterial {
            source: source.clone(),
            code: [preamble, &rewritten.code].concat(),
            takes_derivatives: takes_derivatives(&module),
            discards: tokens(&source)?.iter().any(|token| token.text == "discard"),
        })
    });
    checked.map_err(|diagnostic| Error::Shader(diagnostic.render(name, &source)))
}

/// Converts a `message` from the device's compiler into an error that points into a material's source. `module` is the
/// compiled text, which ends with the material's code. Returns `None` if the message has no position in that code.
pub(crate) fn locate_in_material(
    name: &str,
    source: &str,
    rules: MaterialRules,
    module: &str,
    message: &str,
) -> Option<Error> {
    let diagnostic = locate(&rewrite(source, rules).ok()?, module, message)?;
    Some(Error::Shader(diagnostic.render(name, source)))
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

/// Returns the error message for a token that is not allowed in a material, or `None` if it is allowed. `before` is the
/// text of the previous token.
fn why_forbidden(before: &str, token: &Token<'_>, rules: MaterialRules) -> Option<&'static str> {
    match (before, token.text) {
        ("@", "group" | "binding") if rules == MaterialRules::Standalone => {
            Some("this material cannot have bindings, because the program has none to give it; use `const`")
        }
        ("@", "compute" | "vertex" | "fragment") => Some("a material cannot have entry points of its own"),
        ("struct" | "alias" | "fn" | "const", "Surface") => {
            Some("`Surface` is given to the material; remove this declaration")
        }
        (_, "override") if token.depth == 0 => Some(match rules {
            MaterialRules::Hosted => "a material cannot have overrides; use `const`, or a uniform",
            MaterialRules::Standalone => "a material cannot have overrides; use `const`",
        }),
        ("" | ";", "enable" | "requires" | "diagnostic") if token.depth == 0 => {
            Some("a material cannot have directives")
        }
        _ => None,
    }
}

/// Rewrites a material: prefixes its names and, if it is standalone, limits the iterations of its loops.
fn rewrite(source: &str, rules: MaterialRules) -> Result<Rewritten, Diagnostic> {
    let tokens = tokens(source)?;
    check_size(&tokens, &[])?;
    check_brackets(source, &tokens)?;
    if let Some(name) = function_in_place_of(&tokens, "node_error", "material") {
        return Err(name.diagnostic("this is an error shader, and not a material, which declares `material`"));
    }
    for (at, token) in tokens.iter().enumerate() {
        if let Some(reason) = why_forbidden(text_at(&tokens, at.wrapping_sub(1)), token, rules) {
            return Err(token.diagnostic(reason));
        }
    }
    let declared = declarations(&tokens).iter().map(|token| token.text).collect();
    let mut out = Rewritten::new(&tokens, "material");
    let count_iteration = format!("{{ hq_iterations++; if hq_iterations > {MAX_LOOP_ITERATIONS}u {{ break; }}");
    // The code that will replace the next `{`.
    let mut block_start = None;
    for (token, needs_prefix) in tokens.iter().zip(needs_prefix(&tokens, &declared)) {
        if needs_prefix {
            out.add_prefix(source, token);
        }
        match token.text {
            _ if rules == MaterialRules::Hosted => {}
            // Reset the counter of loop iterations at the start of `material`, because a pixel may be shaded twice and
            // each call may use the full limit.
            "material" if token.span() == out.function => block_start = Some("{ hq_iterations = 0u;"),
            "for" | "loop" | "while" => block_start = Some(&count_iteration),
            "{" if let Some(code) = block_start.take() => out.replace(source, token.span(), code),
            _ => {}
        }
    }
    out.finish(source);
    Ok(out)
}

/// Validates the rewritten code, which may use the declarations in `preamble`.
fn check(rewritten: &Rewritten, preamble: &str) -> Result<naga::Module, Diagnostic> {
    let contract = compose("draw/surface", &[], &[]) + preamble;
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
