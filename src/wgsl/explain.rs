//! Rewords naga's errors in WGSL's terms, so that they name their cause.
//!
//! naga's own messages call values and types by their numbers, and some report only a consequence of the mistake.

use std::error::Error;

use naga::common::wgsl::TypeContext;
use naga::front::Typifier;
use naga::front::wgsl::ParseError;
use naga::proc::{ResolveContext, TypeResolution};
use naga::valid::{CallError, ComposeError, ExpressionError, FunctionError, ValidationError};
use naga::{Expression, Function, Handle, Module, Span, WithSpan};

/// The advice for the commonest mistake, which is to use an integer such as `node.level` as a float.
const CONVERSION_NOTE: &str = "\nnote: WGSL does not mix integers and floats; convert one, as in `f32(count)`";

/// An error in plain words.
pub(super) struct Explanation {
    /// The places that the error is about, the most exact first.
    pub spans: Vec<Span>,
    pub message: String,
}

impl Explanation {
    /// Names literals as a user knows them, and adds the advice on conversion if integers meet floats.
    fn new(spans: Vec<Span>, message: &str) -> Self {
        let mut message = message.replace("{AbstractFloat}", "f32");
        // WGSL converts an integer literal to a float by itself, so `{AbstractInt}` is renamed only after this test.
        let is_integer_found =
            |line: &str| !line.contains("allowed type") && (line.contains("u32") || line.contains("i32"));
        if message.contains("f32") && message.lines().any(is_integer_found) {
            message += CONVERSION_NOTE;
        }
        Self { spans, message: message.replace("{AbstractInt}", "i32") }
    }
}

/// Explains an error of naga's parser, which also resolves types.
pub(super) fn explain_parse_error(error: &ParseError) -> Explanation {
    let spans = error.labels().map(|(span, _)| span).collect();
    // naga gives an operation on an integer and a float literal the literal's type, and then fails to evaluate it.
    if error.message().contains("to a concrete type") && error.notes().any(|note| note.contains("not constant")) {
        let message = "an operator here joins a float and a value of another type";
        return Explanation::new(spans, &format!("{message}{CONVERSION_NOTE}"));
    }
    if error.message().starts_with("Incompatible operands: Logical") {
        return Explanation::new(spans, "an `&&` or an `||` has something other than a `bool` on its left");
    }
    // The types that were found are only in the labels.
    let types = error.labels().map(|(_, label)| label).filter(|label| label.contains(" type "));
    let types = types.filter(|_| !error.message().starts_with("automatic conversions"));
    let notes = error.notes().filter(|note| !note.starts_with("allowed type: ") || !note.contains("{Abstract"));
    let notes: String = types.chain(notes).map(|note| format!("\nnote: {note}")).collect();
    Explanation::new(spans, &format!("{}{notes}", error.message()))
}

/// Explains why `module` is not valid.
pub(super) fn explain_validation_error(error: &WithSpan<ValidationError>, module: &Module) -> Explanation {
    // The last cause is the most exact.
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
    // A wrong argument is marked at its call, because the span of its value may be where that value was declared.
    let is_call =
        matches!(error.as_inner(), ValidationError::Function { source: FunctionError::InvalidCall { .. }, .. });
    let spans: Vec<_> = error.spans().filter(|(_, label)| !is_call || !label.contains("Expression")).collect();
    spans.into_iter().rev().map(|(span, _)| *span).collect()
}

/// The function that has the error, and its module.
struct FunctionContext<'a> {
    function: &'a Function,
    module: &'a Module,
}

impl FunctionContext<'_> {
    /// The type of an expression. `types` keeps the types that have been resolved so far.
    fn resolve(&self, types: &mut Typifier, value: Handle<Expression>) -> Option<TypeResolution> {
        let Function { local_variables, arguments, expressions, .. } = self.function;
        types.grow(value, expressions, &ResolveContext::with_locals(self.module, local_variables, arguments)).ok()?;
        Some(types[value].clone())
    }

    /// The name of an expression's type, in backticks.
    fn type_of(&self, value: &Handle<Expression>) -> Option<String> {
        let resolved = self.resolve(&mut Typifier::new(), *value)?;
        Some(format!("`{}`", self.module.to_ctx().type_resolution_to_string(&resolved)))
    }

    fn cannot_join(&self, left: &Handle<Expression>, right: &Handle<Expression>) -> Option<String> {
        Some(format!("this operator cannot join {} and {}", self.type_of(left)?, self.type_of(right)?))
    }

    /// Finds an operation such as `node.level * 2.0`, whose literal cannot take the type of the other operand. naga
    /// leaves that literal without a concrete type, and its validator complains of the literal alone.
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

    /// Returns `None` where naga's own message is good enough.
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
