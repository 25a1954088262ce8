//! Shows a compiler's message, which may quote a line of source with carets under it.
//!
//! The prose may wrap, but the quoted line and its carets must not, or the carets would point at the wrong place. Both
//! are therefore cropped to the part around the carets that fits.

use egui::{FontId, Label, Response, RichText, Sense, Ui};

use super::RED;

pub const FONT: FontId = FontId::monospace(12.0);
/// The prefix of the row of carets in the library's messages. The quoted line starts with a line number of the same
/// width.
const CARET_MARGIN: &str = "      | ";

/// Shows a compiler's message in the available width, as a label that the user can click.
pub fn show(ui: &mut Ui, message: &str) -> Response {
    let column_width = ui.fonts_mut(|fonts| fonts.glyph_width(&FONT, '^'));
    // One column is kept free, because glyphs are rounded to whole pixels.
    let columns = ((ui.available_width() / column_width) as usize).saturating_sub(1);
    ui.add(Label::new(RichText::new(fit_quote(message, columns)).font(FONT).color(RED)).wrap().sense(Sense::CLICK))
}

/// Returns the message with its quoted line and its carets cut to at most `columns` characters.
fn fit_quote(message: &str, columns: usize) -> String {
    let mut lines: Vec<String> = message.lines().map(str::to_owned).collect();
    let Some(at) = lines.iter().position(|line| line.starts_with(CARET_MARGIN)).filter(|at| *at > 0) else {
        return message.to_owned();
    };
    let (Some((number, quote)), carets) = (lines[at - 1].split_once("| "), &lines[at][CARET_MARGIN.len()..]) else {
        return message.to_owned();
    };
    let number = number.trim_start();
    let room = columns.saturating_sub(number.len() + 2).max(1);
    let first_caret = carets.find('^').unwrap_or(0);
    let indentation = quote.len() - quote.trim_start_matches(' ').len();
    // Skip the indentation, and as many more characters as are needed to show the last caret, but never skip the first
    // caret.
    let skipped = carets.len().saturating_sub(room).max(indentation).min(first_caret);
    let cut = |row: &str| row.chars().skip(skipped).take(room).collect::<String>();
    let fitted = [format!("{number}| {}", cut(quote)), format!("{}| {}", " ".repeat(number.len()), cut(carets))];
    lines.splice(at - 1..=at, fitted);
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use hqterrain::ErrorShader;

    use super::*;

    #[test]
    fn the_carets_stay_under_their_word_at_any_width() {
        for terms in [0, 3, 10, 40] {
            let sum = "é + ".repeat(terms);
            let source = format!("const é = 1.0;\nfn f() {{\n        let a = {sum}oops + {sum}1.0;\n}}");
            let message = ErrorShader::new("mine", &source).unwrap_err().to_string();
            for columns in 8..120 {
                let fitted = fit_quote(&message, columns);
                let [_, quote, carets] = fitted.lines().collect::<Vec<_>>()[..] else { panic!("{fitted}") };
                let marked: String =
                    quote.chars().zip(carets.chars()).filter(|it| it.1 == '^').map(|it| it.0).collect();
                assert_eq!(marked, "oops", "{fitted}");
                assert!(quote.chars().count() <= columns && carets.len() <= columns, "{fitted}");
            }
        }
    }
}
