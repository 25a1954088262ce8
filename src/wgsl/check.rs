//! Validates a user's rewritten shader with naga. The shader is combined only with the declarations of its public
//! contract, so that it cannot depend on any of our internal code.

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::array_counts::with_short_arrays;
use super::explain::{Explanation, explain_parse_error, explain_validation_error};
use super::rewrite::{Rewritten, USER_PREFIX};
use super::tokens::Diagnostic;
use super::{ShaderInputs, compose};

/// Stubs of all our functions that a rewritten error shader can call.
const HELPER_STUBS: &str = "
fn distance_to(node: Node, point: vec3f) -> f32 { return 0.0; }
fn in_view(node: Node) -> bool { return true; }
fn screen_error(node: Node, view: View) -> f32 { return 0.0; }
fn height_at(xy: vec2f) -> f32 { return 0.0; }
fn to_screen(point: vec3f) -> vec2f { return vec2f(); }
fn importance(node: Node) -> f32 { return 0.0; }
fn hq_loop_limit_reached() -> bool { return true; }
fn hq_parameter(number: u32) -> f32 { return 0.0; }
";
const ENTRY_POINT: &str = "@compute @workgroup_size(1) fn hq_main() { _ = user_node_error(Node(), View()); }\n";
const SIGNATURE: &str = "fn node_error(node: Node, view: View) -> f32";
/// The maximum size of a value in an error shader, in bytes. Some drivers take minutes to compile code that indexes a
/// larger array.
const MAX_VALUE_BYTES: u32 = 512;

/// A WGSL module for validation: a user's rewritten code, appended to just enough of our code for naga to check it.
pub(crate) struct TestModule<'a> {
    rewritten: &'a Rewritten,
    text: String,
}

impl<'a> TestModule<'a> {
    pub fn new(rewritten: &'a Rewritten, ours: &[&str]) -> Self {
        Self { rewritten, text: ours.concat() + &rewritten.code }
    }

    /// Creates a diagnostic that points into the user's source, at the first of `spans` that lies in the user's code.
    /// If none does, it points at the name of the user's main function.
    pub fn diagnostic(&self, spans: impl IntoIterator<Item = naga::Span>, message: &str) -> Diagnostic {
        let start = self.text.len() - self.rewritten.code.len();
        let in_source = |offset: usize| Some(self.rewritten.source_offset(offset.checked_sub(start)?));
        let mut spans = spans.into_iter().filter_map(naga::Span::to_range);
        let span = spans.find_map(|span| Some(in_source(span.start)?..in_source(span.end)?));
        let message = ["`", "'", "\""]
            .iter()
            .fold(message.to_owned(), |message, quote| message.replace(&format!("{quote}{USER_PREFIX}"), quote));
        Diagnostic { span: span.unwrap_or(self.rewritten.function.clone()), message }
    }

    /// Parses the module with its arrays shortened, to find the errors on which naga would otherwise run out of memory.
    /// This must run before any other parse.
    fn parse_with_short_arrays(&self) -> Result<(), Diagnostic> {
        let Some(short) = with_short_arrays(&self.rewritten.code) else { return Ok(()) };
        let ours = &self.text[..self.text.len() - self.rewritten.code.len()];
        TestModule::new(&short, &[ours]).parse().map(drop).map_err(|Diagnostic { span, message }| {
            let [start, end] = [span.start, span.end].map(|offset| self.rewritten.source_offset(offset));
            Diagnostic { span: start..end, message }
        })
    }

    fn parse(&self) -> Result<naga::Module, Diagnostic> {
        naga::front::wgsl::parse_str(&self.text).map_err(|error| {
            let Explanation { spans, message } = explain_parse_error(&error);
            self.diagnostic(spans, &message)
        })
    }

    /// Checks that the user's code has a function `name` that takes the structs named in `arguments` and returns
    /// `result`. `signature` is shown in the error message.
    pub fn check_function(
        &self,
        name: &str,
        arguments: &[&str],
        result: &naga::TypeInner,
        signature: &str,
    ) -> Result<(), Diagnostic> {
        self.parse_with_short_arrays()?;
        let (module, prefixed) = (self.parse()?, Some(format!("{USER_PREFIX}{name}")));
        let Some((_, function)) = module.functions.iter().find(|(_, function)| function.name == prefixed) else {
            return Err(self.diagnostic([], &format!("there is no function `{name}`; it must be `{signature}`")));
        };
        let takes = function.arguments.iter().map(|argument| module.types[argument.ty].name.as_deref());
        let gives = function.result.as_ref().map(|result| &module.types[result.ty].inner);
        if !takes.eq(arguments.iter().copied().map(Some)) || gives != Some(result) {
            return Err(self.diagnostic([], &format!("`{name}` must be `{signature}`")));
        }
        Ok(())
    }

    pub fn validate(&self) -> Result<naga::Module, Diagnostic> {
        let module = self.parse()?;
        // Allow `pack2x16float` and related functions, which WebGPU guarantees.
        let mut validator = Validator::new(ValidationFlags::all(), Capabilities::SHADER_FLOAT16_IN_FLOAT32);
        validator.validate(&module).map_err(|error| {
            let Explanation { spans, message } = explain_validation_error(&error, &module);
            self.diagnostic(spans, &message)
        })?;
        Ok(module)
    }
}

/// Validates an error shader, and returns the optional inputs that it really needs. `named` has the inputs whose names
/// appear in its source.
pub(super) fn check(rewritten: &Rewritten, named: ShaderInputs) -> Result<ShaderInputs, Diagnostic> {
    if named.members && check_with(rewritten, named.without_members()).is_ok() {
        return Ok(named.without_members());
    }
    check_with(rewritten, named).map(|()| named)
}

fn check_with(rewritten: &Rewritten, inputs: ShaderInputs) -> Result<(), Diagnostic> {
    let contract = compose("lod/error_contract", &inputs.flags(), &[]);
    let f32 = naga::TypeInner::Scalar(naga::Scalar::F32);
    let without_entry_point = TestModule::new(rewritten, &[&contract, HELPER_STUBS]);
    without_entry_point.check_function("node_error", &["Node", "View"], &f32, SIGNATURE)?;

    let test_module = TestModule::new(rewritten, &[&contract, HELPER_STUBS, ENTRY_POINT]);
    let module = test_module.validate()?;
    if let Some((ty, _)) = module.types.iter().find(|(ty, _)| is_larger(&module, *ty, MAX_VALUE_BYTES)) {
        // An array type has no span of its own, so fall back on the span of a value that is too large.
        let spans = [module.types.get_span(ty)].into_iter().chain(oversized_value(&module, MAX_VALUE_BYTES));
        let message = format!("an array or struct can be at most {MAX_VALUE_BYTES} bytes");
        return Err(test_module.diagnostic(spans, &message));
    }
    Ok(())
}

fn is_larger(module: &naga::Module, ty: naga::Handle<naga::Type>, max_bytes: u32) -> bool {
    module.types[ty].inner.try_size(module.to_ctx()).is_none_or(|bytes| bytes > max_bytes)
}

/// Returns the span of a variable, an argument or a constructed value that is larger than `max_bytes`, if there is one.
/// Drivers take too long to compile such values.
pub(super) fn oversized_value(module: &naga::Module, max_bytes: u32) -> Option<naga::Span> {
    let is_large = |ty| is_larger(module, ty, max_bytes);
    let constructed = |expressions: &naga::Arena<naga::Expression>| {
        use naga::Expression::{Compose, ZeroValue};
        let handle = expressions.fetch_if(|value| matches!(*value, Compose { ty, .. } | ZeroValue(ty) if is_large(ty)));
        handle.map(|handle| expressions.get_span(handle))
    };
    let in_function = |(handle, function): (_, &naga::Function)| {
        let local = function.local_variables.fetch_if(|variable| is_large(variable.ty));
        let takes_one = function.arguments.iter().any(|argument| is_large(argument.ty));
        (local.map(|local| function.local_variables.get_span(local)))
            .or(constructed(&function.expressions))
            .or(takes_one.then(|| module.functions.get_span(handle)))
    };
    let private = module.global_variables.fetch_if(|variable| variable.binding.is_none() && is_large(variable.ty));
    (private.map(|handle| module.global_variables.get_span(handle)))
        .or(constructed(&module.global_expressions))
        .or_else(|| module.functions.iter().find_map(in_function))
}
