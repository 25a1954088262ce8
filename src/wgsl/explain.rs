//! Rewords naga's validation errors in WGSL's terms. Its own messages name values and types by their numbers.

use std::error::Error;

use naga::common::wgsl::TypeContext;
use naga::proc::ResolveContext;
use naga::valid::{CallError, ExpressionError, FunctionError, ValidationError};
use naga::{Expression, Function, Handle, Module, Span, WithSpan};

/// The spans of an error, the most exact first.
pub(super) fn spans_of(error: &WithSpan<ValidationError>) -> Vec<Span> {
    // A wrong argument is marked at its call, as the span of its value may be where that was declared.
    let is_call =
        matches!(error.as_inner(), ValidationError::Function { source: FunctionError::InvalidCall { .. }, .. });
    let spans: Vec<_> = error.spans().filter(|(_, label)| !is_call || !label.contains("Expression")).collect();
    spans.into_iter().rev().map(|(span, _)| *span).collect()
}

/// What is wrong with `module`.
pub(super) fn explain(error: &ValidationError, module: &Module) -> String {
    let known = match error {
        ValidationError::Function { handle, source, .. } => in_function(source, &module.functions[*handle], module),
        _ => None,
    };
    known.unwrap_or_else(|| {
        // The last cause is the most exact.
        let causes = std::iter::successors(Some(error as &dyn Error), |cause| Error::source(*cause));
        causes.last().map(ToString::to_string).unwrap_or_default()
    })
}

fn in_function(error: &FunctionError, function: &Function, module: &Module) -> Option<String> {
    let names = module.to_ctx();
    let type_of = |value: &Handle<Expression>| {
        let mut types = naga::front::Typifier::new();
        let context = ResolveContext::with_locals(module, &function.local_variables, &function.arguments);
        types.grow(*value, &function.expressions, &context).ok()?;
        Some(names.type_resolution_to_string(&types[*value]))
    };
    Some(match error {
        FunctionError::InvalidReturnType { expression, expected_ty } => {
            let expected = expected_ty.map_or("nothing".into(), |ty| format!("`{}`", names.type_to_string(ty)));
            match expression {
                Some(value) => format!("this is `{}`, but the function must return {expected}", type_of(value)?),
                None => format!("the function must return {expected} on every path"),
            }
        }
        FunctionError::InvalidCall { error: CallError::ArgumentType { index, required, seen_expression }, .. } => {
            let (required, seen) = (names.type_to_string(*required), type_of(seen_expression)?);
            format!("argument {} of this call must be `{required}`, but is `{seen}`", index + 1)
        }
        FunctionError::InvalidIfType(value) => format!("a condition must be `bool`, but this is `{}`", type_of(value)?),
        FunctionError::InvalidStoreTypes { value, .. } => {
            format!("this is `{}`, and the variable that it is assigned to is not", type_of(value)?)
        }
        FunctionError::Expression {
            source: ExpressionError::InvalidBinaryOperandTypes { lhs_expr, rhs_expr, .. },
            ..
        } => format!("this operator cannot join `{}` and `{}`", type_of(lhs_expr)?, type_of(rhs_expr)?),
        _ => return None,
    })
}
