//! Rewords naga's errors in the terms of WGSL, so that a user can see the cause.
//!
//! naga's own messages refer to values and types by internal numbers, and some report only a consequence of the
//! mistake.

use std::error::Error;

use naga::common::wgsl::TypeContext;
use naga::front::Typifier;
use naga::front::wgsl::ParseError;
use naga::proc::{ResolveContext, TypeResolution};
use naga::valid::{CallError, ComposeError, ExpressionError, FunctionError, ValidationError};
use naga::{Expression, Function, Handle, Module, Span, WithSpan};

/// The advice for the commonest mistake, which is to use an integer such as `node.level` as a float.
const CONVERSION_NOTE: &str = "\nnote: WGSL does not mix integers and floats; convert one, as in `f32(count)`";

/// A reworded error message, with the places in the code that it is about.
pub(super) struct Explanation {
    /// The places that the error is about, with the most specific first.
    pub spans: Vec<Span>,
    pub message: String,
}

impl Explanation {
    /// Creates an explanation from a message. It renames naga's abstract types to `f32` and `i32`, and adds advice on
    /// conversion if the message mentions both integers and floats.
    fn new(spans: Vec<Span>, message: &str) -> Self {
        let mut message = message.replace("{AbstractFloat}", "f32");
        // Rename `{AbstractInt}` only after this test, so that an integer literal does not trigger the advice. WGSL
        // converts such a literal to a float automatically.
        let is_integer_found =
            |line: &str| !line.contains("allowed type") && (line.contains("u32") || line.contains("i32"));
        if message.contains("f32") && message.lines().any(is_integer_found) {
            message += CONVERSION_NOTE;
        }
        Self { spans, message: message.replace("{AbstractInt}", "i32") }
    }
}

/// Explains an error from naga's parser. That includes some type errors, because the parser also resolves types.
pub(super) fn explain_parse_error(error: &ParseError) -> Explanation {
    let spans = error.labels().map(|(span, _)| span).collect();
    // This message arises when an integer is combined with a float literal. naga gives the operation the literal's
    // abstract type, and then fails to evaluate it as a constant.
    if error.message().contains("to a concrete type") && error.notes().any(|note| note.contains("not constant")) {
        let message = "an operator here joins a float and a value of another type";
        return Explanation::new(spans, &format!("{message}{CONVERSION_NOTE}"));
    }
    if error.message().starts_with("Incompatible operands: Logical") {
        return Explanation::new(spans, "an `&&` or an `||` has something other than a `bool` on its left");
    }
    // Append the error's labels to the message as `note:` lines, because only the labels name the types that were
    // found.
    let needs_types = !error.message().starts_with("automatic conversions");
    let types = error.labels().map(|(_, label)| label).filter(|label| needs_types && label.contains(" type "));
    let notes = error.notes().filter(|note| !note.starts_with("allowed type: ") || !note.contains("{Abstract"));
    let notes: String = types.chain(notes).map(|note| format!("\nnote: {note}")).collect();
    Explanation::new(spans, &format!("{}{notes}", error.message()))
}

/// Explains an error that naga's validator has found in `module`.
pub(super) fn explain_validation_error(error: &WithSpan<ValidationError>, module: &Module) -> Explanation {
    // The last error in the chain of causes is the most specific.
    let causes = std::iter::successors(Some(error.as_inner() as &dyn Error), |cause| Error::source(*cause));
    let last_cause = causes.last().map(ToString::to_string).unwrap_or_default();
    let mut functions = module.functions.iter().map(|(_, function)| FunctionContext { function, module });
    if last_cause.starts_with("Abstract types")
        && let Some((span, message)) = functions.find_map(|context| context.operation_on_unconverted_literal())
    {
        return Explanation::new(vec![span], &message);
    }
    let message = match error.as_inner() {
        ValidationError::Function { handle, source, .. } => {
            FunctionContext { function: &module.functions[*handle], module }.explain(source)
        }
        _ => None,
    };
    Explanation::new(spans_of(error), &message.unwrap_or(last_cause))
}

fn spans_of(error: &WithSpan<ValidationError>) -> Vec<Span> {
    // Mark a wrong argument at the call, because the argument's own span may point to where its value was declared.
    let is_call =
        matches!(error.as_inner(), ValidationError::Function { source: FunctionError::InvalidCall { .. }, .. });
    let spans: Vec<_> = error.spans().filter(|(_, label)| !is_call || !label.contains("Expression")).collect();
    spans.into_iter().rev().map(|(span, _)| *span).collect()
}

/// A function that has an error, with its module, which is needed to look up the types of expressions.
struct FunctionContext<'a> {
    function: &'a Function,
    module: &'a Module,
}

impl FunctionContext<'_> {
    /// Returns the type of an expression. `types` caches the types that have been resolved so far.
    fn resolve(&self, types: &mut Typifier, value: Handle<Expression>) -> Option<TypeResolution> {
        let Function { local_variables, arguments, expressions, .. } = self.function;
        types.grow(value, expressions, &ResolveContext::with_locals(self.module, local_variables, arguments)).ok()?;
        Some(types[value].clone())
    }

    /// Returns the name of an expression's type, in backticks.
    fn type_of(&self, value: &Handle<Expression>) -> Option<String> {
        let resolved = self.resolve(&mut Typifier::new(), *value)?;
        Some(format!("`{}`", self.module.to_ctx().type_resolution_to_string(&resolved)))
    }

    fn cannot_join(&self, left: &Handle<Expression>, right: &Handle<Expression>) -> Option<String> {
        Some(format!("this operator cannot join {} and {}", self.type_of(left)?, self.type_of(right)?))
    }

    /// Finds an operation such as `node.level * 2.0`, whose literal cannot be converted to the type of the other
    /// operand, and returns its span and a message. naga leaves such a literal without a concrete type, and its
    /// validator then complains only about the literal.
    fn operation_on_unconverted_literal(&self) -> Option<(Span, String)> {
        let mut types = Typifier::new();
        let mut is_unconverted = |value: &Handle<Expression>| {
            let scalar = self.resolve(&mut types, *value).and_then(|it| it.inner_with(&self.module.types).scalar());
            scalar.is_some_and(naga::Scalar::is_abstract)
        };
        self.function.expressions.iter().find_map(|(handle, expression)| match expression {
            Expression::Binary { left, right, .. } if is_unconverted(left) || is_unconverted(right) => {
                Some((self.function.expressions.get_span(handle), self.cannot_join(left, right)?))
            }
            _ => None,
        })
    }

    /// Returns a clearer message for an error in this function, or `None` if naga's own message is good enough.
    fn explain(&self, error: &FunctionError) -> Option<String> {
        let name_of = |ty| format!("`{}`", self.module.to_ctx().type_to_string(ty));
        Some(match error {
            FunctionError::InvalidReturnType { expression, expected_ty } => {
                let expected = expected_ty.map_or("nothing".into(), name_of);
                match expression {
                    Some(value) => format!("this is {}, but the function must return {expected}", self.type_of(value)?),
                    None => format!("the function must return {expected} on every path"),
                }
            }
            FunctionError::InvalidCall {
                error: CallError::ArgumentType { index, required, seen_expression }, ..
            } => {
                let (required, seen) = (name_of(*required), self.type_of(seen_expression)?);
                format!("argument {} of this call must be {required}, but is {seen}", index + 1)
            }
            FunctionError::InvalidIfType(value) => {
                format!("a condition must be `bool`, but this is {}", self.type_of(value)?)
            }
            FunctionError::InvalidStoreTypes { value, .. } => {
                format!("this is {}, and the variable that it is assigned to is not", self.type_of(value)?)
            }
            FunctionError::Expression { handle, source } => match (source, &self.function.expressions[*handle]) {
                (ExpressionError::InvalidBinaryOperandTypes { lhs_expr, rhs_expr, .. }, _) => {
                    self.cannot_join(lhs_expr, rhs_expr)?
                }
                (ExpressionError::InvalidUnaryOperandType(_, value), _) => {
                    format!("this operator cannot be applied to {}", self.type_of(value)?)
                }
                (ExpressionError::SelectConditionNotABool { .. }, Expression::Select { condition, .. }) => {
                    format!("the third argument of `select` must be `bool`, but is {}", self.type_of(condition)?)
                }
                (
                    ExpressionError::Compose(ComposeError::ComponentType { index }),
                    Expression::Compose { ty, components },
                ) => {
                    let seen = self.type_of(components.get(*index as usize)?)?;
                    format!("argument {} of this {} cannot be {seen}", index + 1, name_of(*ty))
                }
                _ => return None,
            },
            _ => return None,
        })
    }
}
