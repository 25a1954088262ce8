//! Traces an error of the device's own compiler back to the user's source.
//!
//! A browser's compiler rejects some code that naga accepts. Its message gives a position in the whole composed module,
//! most of which is our code and not the user's.

use super::rewrite::{Rewritten, USER_PREFIX};
use super::tokens::Diagnostic;

/// Converts the compiler's `message` about `module`, which ends with the rewritten code, into a diagnostic that points
/// into the user's source. Returns `None` unless the message has a position in that code, in the form
/// `:LINE:COLUMN error: `.
pub(super) fn locate(rewritten: &Rewritten, module: &str, message: &str) -> Option<Diagnostic> {
    let (place, cause) = message.split_once(" error: ")?;
    let mut numbers = place.rsplit(':').map(|number| number.parse::<usize>().ok()?.checked_sub(1));
    let (column, line) = (numbers.next()??, numbers.next()??);
    let offset = module.split_inclusive('\n').take(line).map(str::len).sum::<usize>().checked_add(column)?;
    let start = rewritten.source_offset(offset.checked_sub(module.strip_suffix(&rewritten.code)?.len())?);
    let message = cause.lines().next()?.replace(&format!("'{USER_PREFIX}"), "'");
    Some(Diagnostic { span: start..start, message })
}
