//! Shortens a shader's arrays for a trial parse, so that naga cannot run out of memory on huge ones.
//!
//! naga expands every element of an operand before it checks the operand's type. For example, it allocates 8 GB to find
//! that `-array<f32, 2000000000>()` is an error. We cannot simply reject large counts, because a count can be any
//! constant expression, which only naga can evaluate. But no operator accepts an array, whatever its length, so a parse
//! with short arrays finds the same error.

use std::ops::Range;

use super::rewrite::Rewritten;
use super::tokens::{Token, neighbors, tokens};

/// The largest element count of an array in the trial parse. Shortening an array to this count causes no false errors:
/// only an array in a binding has a reason to be longer, and parsing does not check the indices into such an array.
const MAX_COUNT: u32 = 1 << 14;

/// Rewrites `code` so that every array's element count wraps around to at most [`MAX_COUNT`]. Returns `None` if all
/// counts are literals within that limit.
pub(super) fn with_short_arrays(code: &str) -> Option<Rewritten> {
    let tokens = tokens(code).ok()?;
    let is_short = |count: &[Token<'_>]| match count {
        [literal] => literal.text.trim_end_matches(['i', 'u']).parse().is_ok_and(|count: u32| count <= MAX_COUNT),
        _ => count.is_empty(),
    };
    // Use `%` instead of `min`, because a local variable can shadow a function but not an operator.
    let wrap = format!(") - 1) % {MAX_COUNT} + 1");
    let mut insertions = Vec::new();
    for count in counts(&tokens).into_iter().filter(|count| !is_short(&tokens[count.clone()])) {
        insertions.extend([(tokens[count.start].start, "(("), (tokens[count.end].start, &*wrap)]);
    }
    insertions.sort_unstable();
    let mut short = Rewritten::new(&tokens, "");
    for (at, text) in &insertions {
        short.replace(code, *at..*at, text);
    }
    short.finish(code);
    (!insertions.is_empty()).then_some(short)
}

/// A bracket or a template list that has been opened and not yet closed.
enum Open {
    Bracket,
    /// A `<` that may start a template list, with the token indices of the list's commas.
    List {
        is_array: bool,
        commas: Vec<usize>,
    },
}

/// Returns the range of tokens that form the `N` of each `array<T, N>`. It follows WGSL's rules for distinguishing a
/// template list from a comparison.
fn counts(tokens: &[Token<'_>]) -> Vec<Range<usize>> {
    let (mut open, mut counts) = (Vec::new(), Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        let (before, after) = neighbors(tokens, at);
        match (token.text, open.last_mut()) {
            ("(" | "[", _) => open.push(Open::Bracket),
            (")" | "]", _) => while let Some(Open::List { .. }) = open.pop() {},
            (";" | "{" | ":", _) => open.clear(),
            ("&" | "|", _) if after == token.text => while open.pop_if(|it| !matches!(it, Open::Bracket)).is_some() {},
            ("<", _) if at > 0 && tokens[at - 1].is_word() && !matches!(after, "<" | "=") => {
                open.push(Open::List { is_array: before == "array", commas: Vec::new() });
            }
            (",", Some(Open::List { commas, .. })) => commas.push(at),
            (">", Some(Open::List { is_array, commas })) => {
                if *is_array && let [first, rest @ ..] = &commas[..] {
                    counts.push(first + 1..rest.first().copied().unwrap_or(at));
                }
                open.pop();
            }
            _ => {}
        }
    }
    counts
}
