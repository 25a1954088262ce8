//! Checks a host's material, and gives its names a prefix so that they cannot clash with ours.

use super::brackets::check_brackets;
use super::check::{TestModule, oversized_value};
use super::error_shader::check_length;
use super::locate::locate;
use super::rewrite::{Rewritten, declarations, function_in_place_of, needs_prefix, normalize_text};
use super::size::check_size;
use super::tokens::{Diagnostic, Token, tokens};
use super::{MAX_LOOP_ITERATIONS, compose};
use crate::{Error, Result};

const SIGNATURE: &str = "fn material(surface: Surface) -> vec3f";
const ENTRY_POINT: &str =
    "@fragment fn hq_main() -> @location(0) vec4f { return vec4f(user_material(Surface()), 1.0); }\n";
/// The number of the host's bind group.
const GROUP: u32 = 2;
/// The most bytes in a variable or a constant. A binding may be larger.
const MAX_VALUE_BYTES: u32 = 64 << 10;

/// The variable in which the loops of a standalone material count their iterations.
const LOOP_COUNTER: &str = "var<private> hq_iterations: u32;\n";

/// Which rules a material is held to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MaterialRules {
    /// The material is part of a host's program, which trusts it and supplies its bindings.
    Hosted,
    /// The material comes from a file, an editor or a link. It can have no bindings, and its length and its loops are
    /// limited as an error shader's are, so that it cannot hang the device.
    Standalone,
}

/// A material that has passed the checks.
pub(crate) struct CheckedMaterial {
    /// The source, with its line breaks normalised.
    pub source: String,
    /// The code to append to ours.
    pub code: String,
    /// Whether the material takes derivatives, as sampling a texture without a level also does. Such a material must
    /// run on the mesh's own triangles, and so must one that discards.
    pub takes_derivatives: bool,
    pub discards: bool,
}

/// An error message calls the material by `name`, and gives the line and column.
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

/// Turns a `message` of the device's compiler about `module`, which ends with a material's code, into an error at the
/// place in the material's source. Returns `None` if the message points at no such place.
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

/// Why a token is not allowed in a material, if it is not. `before` is the token before it.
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

/// Gives the names their prefix and, in a standalone material, makes each loop count its iterations.
fn rewrite(source: &str, rules: MaterialRules) -> Result<Rewritten, Diagnostic> {
    let tokens = tokens(source)?;
    check_size(&tokens, &[])?;
    check_brackets(source, &tokens)?;
    if let Some(name) = function_in_place_of(&tokens, "node_error", "material") {
        return Err(name.diagnostic("this is an error shader, and not a material, which declares `material`"));
    }
    let mut pairs = std::iter::once("").chain(tokens.iter().map(|token| token.text)).zip(&tokens);
    if let Some(diagnostic) =
        pairs.find_map(|(before, token)| Some(token.diagnostic(why_forbidden(before, token, rules)?)))
    {
        return Err(diagnostic);
    }
    let declared = declarations(&tokens).iter().map(|token| token.text).collect();
    let mut out = Rewritten::new(&tokens, "material");
    let count_iteration = format!("{{ hq_iterations++; if hq_iterations > {MAX_LOOP_ITERATIONS}u {{ break; }}");
    // The code that takes the place of the next `{`.
    let mut block_start = None;
    for (token, needs_prefix) in tokens.iter().zip(needs_prefix(&tokens, &declared)) {
        if needs_prefix {
            out.add_prefix(source, token);
        }
        match token.text {
            _ if rules == MaterialRules::Hosted => {}
            // A pixel may be shaded twice, and each call gets the whole allowance.
            "material" if token.span() == out.function => block_start = Some("{ hq_iterations = 0u;"),
            "for" | "loop" | "while" => block_start = Some(&count_iteration),
            "{" => block_start.take().into_iter().for_each(|code| out.replace(source, token.span(), code)),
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
