//! Syntax highlighting of WGSL. Unlike a compiler's lexer, this tokeniser accepts any text.

use egui::text::LayoutJob;
use egui::{Color32, FontId, Stroke, TextFormat};
use naga::keywords::wgsl::{BUILTIN_IDENTIFIER_SET, RESERVED_SET};

use crate::viewer::state::TextPosition;
use crate::viewer::ui::{ACCENT, AMBER, RED};

/// The names of the types and functions that hqterrain provides to an error shader or a material.
const CONTRACT: [&str; 9] =
    ["Surface", "Node", "View", "distance_to", "in_view", "screen_error", "height_at", "to_screen", "importance"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Plain,
    Comment,
    Keyword,
    Attribute,
    BuiltIn,
    Number,
}

impl Kind {
    fn color(self) -> Color32 {
        match self {
            Self::Plain => Color32::from_gray(225),
            Self::Comment => Color32::from_rgb(0x8a, 0x9c, 0x88),
            Self::Keyword => Color32::from_rgb(0xc9, 0x9c, 0xf0),
            Self::Attribute => Color32::from_rgb(0x8c, 0xc9, 0x5a),
            Self::BuiltIn => ACCENT,
            Self::Number => AMBER,
        }
    }
}

/// Returns the kind and the length in bytes of the token that `rest` starts with. `previous` is the preceding token.
fn next_token(rest: &str, previous: &str) -> Option<(Kind, usize)> {
    let is_in_word = |letter: char| letter == '_' || letter.is_alphanumeric();
    let run_from = |start: usize, belongs: &dyn Fn(char) -> bool| {
        rest[start..].find(|letter| !belongs(letter)).map_or(rest.len(), |length| start + length)
    };
    Some(match rest.chars().next()? {
        '/' if rest.starts_with("//") => (Kind::Comment, run_from(0, &|letter| letter != '\n')),
        '/' if rest.starts_with("/*") => (Kind::Comment, block_comment_length(rest)),
        '@' => (Kind::Attribute, run_from(1, &is_in_word)),
        '0'..='9' => (Kind::Number, run_from(0, &|letter| letter == '.' || is_in_word(letter))),
        first if is_in_word(first) => {
            let word = &rest[..run_from(0, &is_in_word)];
            let kind = match word {
                _ if previous == "." => Kind::Plain,
                _ if BUILTIN_IDENTIFIER_SET.contains(word) || CONTRACT.contains(&word) => Kind::BuiltIn,
                _ if RESERVED_SET.contains(word) => Kind::Keyword,
                _ => Kind::Plain,
            };
            (kind, word.len())
        }
        other => (Kind::Plain, other.len_utf8()),
    })
}

/// Returns the length in bytes of the block comment that `rest` starts with. Block comments nest, and an unclosed
/// comment runs to the end of the text.
fn block_comment_length(rest: &str) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < rest.len() {
        (depth, at) = match rest.as_bytes().get(at..at + 2) {
            Some(b"/*") => (depth + 1, at + 2),
            Some(b"*/") => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}

fn tokens(mut rest: &str) -> impl Iterator<Item = (Kind, &str)> {
    let mut previous = "";
    std::iter::from_fn(move || {
        let (kind, length) = next_token(rest, previous)?;
        (previous, rest) = rest.split_at(length);
        Some((kind, previous))
    })
}

/// Returns the text with syntax colours, and with the token at `error` underlined. Lines are not wrapped.
pub fn layout(text: &str, font: &FontId, error: Option<TextPosition>) -> LayoutJob {
    let error_offset = error.and_then(|TextPosition { line, column }| {
        let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        Some(start + text[start..].char_indices().nth(column)?.0)
    });
    let mut job = LayoutJob::default();
    for (kind, token) in tokens(text) {
        let mut format = TextFormat::simple(font.clone(), kind.color());
        if error_offset.is_some_and(|at| (job.text.len()..job.text.len() + token.len()).contains(&at)) {
            format.underline = Stroke::new(2.0, RED);
        }
        job.append(token, 0.0, format);
    }
    // This empty section makes sure that even an empty text has one line in this font.
    job.append("", 0.0, TextFormat::simple(font.clone(), Kind::Plain.color()));
    job
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_have_their_kinds() {
        let text = "@range(0.5e3) /* a /* b */ c */ fn f(n: Node) -> f32 { return n.min + max2; } // é";
        let colored: Vec<_> = tokens(text).filter(|(kind, _)| *kind != Kind::Plain).collect();
        let expected = [
            (Kind::Attribute, "@range"),
            (Kind::Number, "0.5e3"),
            (Kind::Comment, "/* a /* b */ c */"),
            (Kind::Keyword, "fn"),
            (Kind::BuiltIn, "Node"),
            (Kind::BuiltIn, "f32"),
            (Kind::Keyword, "return"),
            (Kind::Comment, "// é"),
        ];
        assert_eq!(colored, expected);
    }

    #[test]
    fn any_text_is_laid_out_whole_wherever_its_error_is() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let text: String =
                (0..12).filter_map(|_| random.choice("/*@.1aé€ \n".chars().collect::<Vec<_>>())).collect();
            let error = TextPosition { line: random.usize(..4), column: random.usize(..8) };
            assert_eq!(layout(&text, &FontId::default(), Some(error)).text, text);
        }
    }

    #[test]
    fn the_token_at_the_error_is_underlined() {
        let job = layout("a\né oops b", &FontId::default(), Some(TextPosition { line: 1, column: 2 }));
        let marked = job.sections.iter().filter(|section| section.format.underline != Stroke::NONE);
        let marked: Vec<_> = marked.map(|it| &job.text[it.byte_range.start.0..it.byte_range.end.0]).collect();
        assert_eq!(marked, ["oops"]);
    }
}
