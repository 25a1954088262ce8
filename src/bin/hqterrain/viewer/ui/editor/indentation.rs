//! Makes Enter and Tab indent in the editor. On its own, egui's text field would only insert their characters.

use std::ops::Range;

use egui::text::{CCursor, CCursorRange};
use egui::{Context, Event, Id, Key, TextBuffer, TextEdit};

const INDENT: &str = "    ";

/// Handles Enter and Tab for the text field `id`, and must be called before that field is shown. Enter keeps the line's
/// indentation. Tab indents the selected lines, or inserts spaces if nothing is selected. Shift+Tab removes
/// indentation.
pub fn handle_keys(context: &Context, id: Id, text: &mut String) {
    let Some(mut field) = TextEdit::load_state(context, id) else { return };
    let Some(selection) = field.cursor.char_range().map(|range| range.as_sorted_char_range()) else { return };
    let [start, end] = [selection.start, selection.end].map(|at| text.char_range(0.into()..at).len());
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let shifted = context.input_mut(|input| {
        // Only the frame's first key is handled, because the cursor may be elsewhere after that key.
        let is_typed = |event: &Event| matches!(event, Event::Key { pressed: true, .. } | Event::Text(_));
        let at = input.events.iter().position(is_typed)?;
        let line = &text[line_start..start];
        input.events[at] = match input.events[at] {
            Event::Key { key: Key::Enter, .. } => {
                Event::Paste(format!("\n{}", &line[..line.len() - line.trim_start().len()]))
            }
            Event::Key { key: Key::Tab, modifiers, .. } if modifiers.shift || start < end => {
                input.events.remove(at);
                return Some(shift_lines(text, line_start..end, modifiers.shift));
            }
            Event::Key { key: Key::Tab, .. } => Event::Text(INDENT.into()),
            _ => return None,
        };
        None
    });
    let Some(lines) = shifted else { return };
    let [first, last] = [lines.start, lines.end].map(|at| CCursor::new(text[..at].chars().count()));
    field.cursor.set_char_range(Some(CCursorRange::two(if start < end { first } else { last }, last)));
    field.store(context, id);
}

/// Indents the lines in a range of bytes, or unindents them if `is_outward`. Returns the range that the lines then
/// have.
fn shift_lines(text: &mut String, lines: Range<usize>, is_outward: bool) -> Range<usize> {
    let shift = |line: &str| match is_outward {
        true => line.strip_prefix(INDENT).or(line.strip_prefix('\t')).unwrap_or(line.trim_start_matches(' ')).into(),
        false if line == "\n" => line.into(),
        false => format!("{INDENT}{line}"),
    };
    let shifted: String = text[lines.clone()].split_inclusive('\n').map(shift).collect();
    text.replace_range(lines.clone(), &shifted);
    lines.start..lines.start + shifted.len()
}
