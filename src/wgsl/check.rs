//! Validates a rewritten shader with naga, against the contract alone, so that it can use nothing else of ours.

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::array_counts::with_short_arrays;
use super::explain::{Explanation, explain_parse_error, explain_validation_error};
use super::rewrite::{Rewritten, USER_PREFIX};
use super::tokens::Diagnostic;
use super::{ShaderInputs, compose};

/// Stubs of all the functions of ours that a rewritten error shader can call.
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
/// The most bytes in a value. Some drivers take minutes to compile the indexing of a larger array.
const MAX_VALUE_BYTES: u32 = 512;

/// The rewritten code, appended to just enough of ours for naga to check it.
pub(crate) struct TestModule<'a> {
    rewritten: &'a Rewritten,
    text: String,
}

impl<'a> TestModule<'a> {
    pub fn new(rewritten: &'a Rewritten, ours: &[&str]) -> Self {
        Self { rewritten, text: ours.concat() + &rewritten.code }
    }

    /// A diagnostic at the first of `spans` that is in the user's code, or else at the name of the user's function.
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

    /// Finds the errors that naga would run out of memory on. It must come before any other parse.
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

    /// Fails unless there is a function `name` with arguments of these structs and this result.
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
        // WebGPU guarantees `pack2x16float` and the like.
        let mut validator = Validator::new(ValidationFlags::all(), Capabilities::SHADER_FLOAT16_IN_FLOAT32);
        validator.validate(&module).map_err(|error| {
            let Explanation { spans, message } = explain_validation_error(&error, &module);
            self.diagnostic(spans, &message)
        })?;
        Ok(module)
    }
}

/// Checks an error shader whose text names the inputs `named`, and returns the inputs that it really needs.
pub(super) fn check(rewritten: &Rewritten, named: ShaderInputs) -> Result<ShaderInputs, Diagnostic> {
    if named.members && check_with(rewritten, named.without_members()).is_ok() {
        return Ok(named.without_members());
    }
    check_with(rewritten, named).map(|()| named)
}

fn check_with(rewritten: &Rewritten, inputs: ShaderInputs) -> Result<(), Diagnostic> {
    let contract = compose("lod/error_contract", &inputs.flags(), &[]);
    let f32 = naga::TypeInner::Scalar(naga::Scalar::F32);
    TestModule::new(rewritten, &[&contract, HELPER_STUBS]).check_function(
        "node_error",
        &["Node", "View"],
        &f32,
        SIGNATURE,
    )?;

    let test_module = TestModule::new(rewritten, &[&contract, HELPER_STUBS, ENTRY_POINT]);
    let module = test_module.validate()?;
    match module
        .types
        .iter()
        .find(|(_, ty)| ty.inner.try_size(module.to_ctx()).is_none_or(|size| size > MAX_VALUE_BYTES))
    {
        Some((handle, _)) => Err(test_module.diagnostic(
            // An array type has no span of its own.
            [module.types.get_span(handle)].into_iter().chain(oversized_value(&module, MAX_VALUE_BYTES)),
            &format!("an array or struct can be at most {MAX_VALUE_BYTES} bytes"),
        )),
        None => Ok(()),
    }
}

/// Where a variable, an argument or a constructed value is too large for a driver to compile in good time.
pub(super) fn oversized_value(module: &naga::Module, max_bytes: u32) -> Option<naga::Span> {
    let is_large = |ty: naga::Handle<naga::Type>| {
        module.types[ty].inner.try_size(module.to_ctx()).is_none_or(|bytes| bytes > max_bytes)
    };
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
