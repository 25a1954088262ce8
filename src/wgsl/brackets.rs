//! Finds an unmatched bracket in a user's shader.
//!
//! A parser notices a missing `}` only at the next function or at the end of the text, and then says that it expected
//! something else. This check runs before the parser, and uses the indentation to point at the block that was left
//! open.

use super::tokens::{Diagnostic, Token};

/// A bracket that has been opened and not yet closed.
struct OpenBracket<'a> {
    token: Token<'a>,
    /// The indentation of the line on which the bracket's statement starts.
    indentation: usize,
    /// Whether this is the `(` of a `for` loop, which is the only one that may hold a `;`.
    is_loop_header: bool,
}

/// Checks that all brackets are matched. The diagnostic points at a bracket that is never closed, or that closes
/// nothing.
pub(super) fn check_brackets(source: &str, tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
    let mut open: Vec<OpenBracket<'_>> = Vec::new();
    // A `}` that is indented less than its `{` was probably meant for an outer block, and one that is indented more
    // was meant for an inner block. These guesses are used only if the braces turn out not to balance.
    let (mut left_open, mut never_opened) = (None, None);
    let (mut line_indentation, mut statement_indentation) = (0, 0);
    for (at, token) in tokens.iter().enumerate() {
        let before = at.checked_sub(1).map(|before| tokens[before]);
        let gap = &source[before.map_or(0, |before| before.span().end)..token.start];
        let starts_line = gap.contains('\n') || before.is_none();
        if starts_line {
            line_indentation = indentation_of(gap.rsplit('\n').next().unwrap_or_default());
        }
        let in_expression = open.last().filter(|bracket| bracket.token.text != "{");
        if in_expression.is_none() && before.is_none_or(|before| matches!(before.text, ";" | "{" | "}")) {
            statement_indentation = line_indentation;
        }
        match (token.text, in_expression) {
            (";", Some(bracket)) if bracket.is_loop_header => {}
            (";" | "{" | "}", Some(bracket)) => return Err(never_closed(&bracket.token)),
            ("(" | "[" | "{", _) => {
                let is_loop_header = before.is_some_and(|before| before.text == "for");
                open.push(OpenBracket { token: *token, indentation: statement_indentation, is_loop_header });
            }
            (")" | "]", None) => return Err(closes_nothing(token)),
            (")" | "]", Some(bracket)) if partner(bracket.token.text) != token.text => {
                return Err(never_closed(&bracket.token));
            }
            (")" | "]", Some(_)) => drop(open.pop()),
            ("}", None) => match open.pop() {
                None => return Err(closes_nothing(&never_opened.unwrap_or(*token))),
                Some(block) if starts_line && line_indentation < block.indentation => {
                    left_open = left_open.or(Some(block.token));
                }
                Some(block) if starts_line && line_indentation > block.indentation => {
                    never_opened = never_opened.or(Some(*token));
                }
                Some(_) => {}
            },
            // These declarations cannot be nested, so an earlier bracket must have been left open.
            ("fn" | "struct", _) if !open.is_empty() => break,
            ("fn" | "struct", _) => (left_open, never_opened) = (None, None),
            _ => {}
        }
    }
    match open.last() {
        Some(block) if block.token.text == "{" => Err(never_closed(&left_open.unwrap_or(block.token))),
        Some(bracket) => Err(never_closed(&bracket.token)),
        None => Ok(()),
    }
}

/// The width of the blanks that `line` starts with. A tab counts as four spaces.
fn indentation_of(line: &str) -> usize {
    line.chars().take_while(|letter| letter.is_whitespace()).map(|blank| if blank == '\t' { 4 } else { 1 }).sum()
}

fn partner(bracket: &str) -> &'static str {
    match bracket {
        "(" => ")",
        ")" => "(",
        "[" => "]",
        "]" => "[",
        "{" => "}",
        _ => "{",
    }
}

fn never_closed(bracket: &Token<'_>) -> Diagnostic {
    bracket.diagnostic(format!("this `{}` is never closed: a `{}` is missing", bracket.text, partner(bracket.text)))
}

fn closes_nothing(bracket: &Token<'_>) -> Diagnostic {
    let (text, partner) = (bracket.text, partner(bracket.text));
    bracket.diagnostic(format!("this `{text}` closes nothing: remove it, or add the missing `{partner}`"))
}
