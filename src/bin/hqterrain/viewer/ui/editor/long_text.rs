//! Shows a notice instead of a text that is too long for the editor, and can undo the edit that made the text too long.
//!
//! This module needs its own undo because egui's undo is part of the text field, which cannot be shown for such a text.

use egui::text::CCursorRange;
use egui::{Context, Id, Key, Modifiers, TextEdit, Ui};

use crate::viewer::state::MAX_EDITED_BYTES;

/// A text and its selection, as they were before an edit made the text too long.
#[derive(Clone, Default)]
pub struct BeforeEdit {
    pub text: String,
    pub selection: Option<CCursorRange>,
}

fn storage_id(field: Id) -> Id {
    field.with("before the long edit")
}

/// Stores the text and the selection that undo will restore in the text field `field`. With `None`, there is nothing to
/// undo.
pub fn remember(context: &Context, field: Id, before: Option<BeforeEdit>) {
    context.data_mut(|data| _ = data.insert_temp(storage_id(field), before));
}

/// Shows the notice instead of the text field `field`. Returns whether the user has undone the last edit of `text`.
pub fn show(ui: &mut Ui, field: Id, text: &mut String, has_keys: bool) -> bool {
    ui.set_min_size(ui.available_size());
    ui.weak(format!("The text is too long to edit here, at over {} KiB.", MAX_EDITED_BYTES >> 10));
    let Some(before) = ui.data(|data| data.get_temp::<Option<BeforeEdit>>(storage_id(field))).flatten() else {
        return false;
    };
    let is_clicked = ui.button("Undo").on_hover_text("Ctrl+Z").clicked();
    let undoes = is_clicked || has_keys && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Z));
    if undoes {
        *text = before.text;
        let mut state = TextEdit::load_state(ui.ctx(), field).unwrap_or_default();
        state.cursor.set_char_range(before.selection);
        state.store(ui.ctx(), field);
    }
    undoes
}
