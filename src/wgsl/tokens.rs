//! The lexer: splits WGSL into words, numbers and punctuation. It also formats diagnostics that point into the source.

use std::ops::Range;

/// An error in a user's shader, with its place in the source.
#[derive(Debug)]
pub(crate) struct Diagnostic {
    /// The byte range in the user's source that the error is about.
    pub span: Range<usize>,
    pub message: String,
}

impl Diagnostic {
    /// Formats the error for the user: the file's name, the line and column, the message, and the source line with
    /// carets under the place.
    pub fn render(&self, name: &str, source: &str) -> String {
        const CONTEXT_CHARS: usize = 100;
        let start = source.floor_char_boundary(self.span.start.min(source.trim_end().len()));
        let line_start = source[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = source[line_start..].lines().next().unwrap_or_default();
        let (number, column) = (source[..start].matches('\n').count() + 1, source[line_start..start].chars().count());
        let marked =
            source[start..].char_indices().take_while(|(at, c)| start + at < self.span.end && *c != '\n').count();

        let skipped = column.saturating_sub(CONTEXT_CHARS);
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String = line.chars().skip(skipped).take(2 * CONTEXT_CHARS).map(printable).collect();
        let (message, notes) = self
            .message
            .split_once('\n')
            .map_or((&*self.message, String::new()), |(message, rest)| (message, format!("\n{rest}")));
        let carets = " ".repeat(column - skipped) + &"^".repeat(marked.clamp(1, CONTEXT_CHARS));
        format!("{name}:{number}:{}: {message}\n{number:>5} | {shown}\n      | {carets}{notes}", column + 1)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub text: &'a str,
    /// The byte offset in the source at which the token starts.
    pub start: usize,
    /// The number of braces that are open before the token.
    pub depth: u32,
}

impl Token<'_> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|c: char| is_in_word(c) && !c.is_ascii_digit())
    }

    pub fn diagnostic(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: self.span(), message: message.into() }
    }
}

/// Returns the text of the token at index `at`, or an empty string if there is no such token.
pub(super) fn text_at<'a>(tokens: &[Token<'a>], at: usize) -> &'a str {
    tokens.get(at).map_or("", |token| token.text)
}

/// Returns the texts of the tokens before and after index `at`. A text is empty if there is no such token.
pub(super) fn neighbors<'a>(tokens: &[Token<'a>], at: usize) -> (&'a str, &'a str) {
    (text_at(tokens, at.wrapping_sub(1)), text_at(tokens, at + 1))
}

/// Returns whether WGSL treats a character as a line break, which ends a `//` comment.
fn is_line_break(c: char) -> bool {
    matches!(c, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

fn is_blank(c: char) -> bool {
    is_line_break(c) || matches!(c, ' ' | '\t' | '\u{200e}' | '\u{200f}')
}

/// Returns whether a character can be part of an identifier or a keyword. This accepts more characters than WGSL does,
/// and naga rejects those later.
fn is_in_word(c: char) -> bool {
    c == '_' || c.is_ascii_alphanumeric() || !(c.is_ascii() || is_blank(c))
}

/// Splits WGSL source into tokens, leaving out whitespace and comments.
pub(crate) fn tokens(source: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let (mut tokens, mut start, mut depth) = (Vec::new(), 0, 0u32);
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        if is_blank(first) {
            start += first.len_utf8();
        } else if rest.starts_with("//") {
            start += rest.find(is_line_break).unwrap_or(rest.len());
        } else if rest.starts_with("/*") {
            let unclosed = || Diagnostic { span: start..start + 2, message: "this comment is never closed".into() };
            start += block_comment_length(rest).ok_or_else(unclosed)?;
        } else {
            let text = &rest[..token_length(rest, first)];
            tokens.push(Token { text, start, depth });
            depth = if first == '}' { depth.saturating_sub(1) } else { depth + u32::from(first == '{') };
            start += text.len();
        }
    }
    Ok(tokens)
}

fn token_length(rest: &str, first: char) -> usize {
    let is_number = rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit());
    if !is_number {
        return if is_in_word(first) { rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
    }
    let exponent = if rest.starts_with("0x") || rest.starts_with("0X") { b'p' } else { b'e' };
    let bytes = rest.as_bytes();
    let belongs = |at: &usize| match bytes[*at] {
        b'+' | b'-' => bytes[at - 1].to_ascii_lowercase() == exponent,
        other => other == b'.' || other.is_ascii_alphanumeric(),
    };
    1 + (1..bytes.len()).take_while(belongs).count()
}

/// Returns the length in bytes of the block comment at the start of `rest`, or `None` if it is never closed. Block
/// comments can be nested.
fn block_comment_length(rest: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        (depth, at) = match rest.as_bytes().get(at..at + 2)? {
            b"/*" => (depth + 1, at + 2),
            b"*/" => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}
