//! The editor's text field, with its line numbers, and the scrolling that keeps its cursor in view.

use egui::text::{CCursor, CCursorRange};
use egui::text_edit::TextEditOutput;
use egui::{
    Align2, Context, Event, Frame, Id, Key, Rect, ScrollArea, Sense, TextBuffer, TextEdit, Ui, Vec2, pos2, vec2,
};
use web_time::Instant;

use super::long_text::{self, BeforeEdit};
use super::{highlight, indentation};
use crate::viewer::launch::ShaderKind;
use crate::viewer::state::{MAX_EDITED_BYTES, ShaderEditor, TextPosition};
use crate::viewer::ui::RED;
use crate::viewer::ui::diagnostic::FONT;

/// The space between the line numbers and the text, in points.
const GUTTER_GAP: f32 = 8.0;

/// The part of the text that the last frame showed. Lengths are in points.
#[derive(Clone, Copy, Default)]
struct Viewport {
    size: Vec2,
    /// The distance that the text is scrolled down. `max_offset` is the furthest that it can be scrolled.
    offset: f32,
    max_offset: f32,
    row_height: f32,
    /// Whether the cursor's line is in view.
    has_cursor: bool,
}

/// Returns the ID of a tab's text field. Each tab has its own field, and therefore its own cursor and undo history.
fn field_id(kind: ShaderKind) -> Id {
    Id::unique("editor text").with(kind)
}

/// Shows the editor's text in all the available space. `has_keys` says whether typing should go to this text.
pub fn show(ui: &mut Ui, editor: &mut ShaderEditor, has_keys: bool) {
    let (context, id) = (&ui.ctx().clone(), field_id(editor.kind));
    if std::mem::take(&mut editor.clears_undo) {
        let mut field = TextEdit::load_state(context, id).unwrap_or_default();
        field.clear_undoer();
        field.store(context, id);
        long_text::remember(context, id, None);
    }
    let has_changed = if editor.text.len() > MAX_EDITED_BYTES {
        long_text::show(ui, id, &mut editor.text, has_keys)
    } else {
        let before = BeforeEdit { text: editor.text.clone(), selection: selection(context, id) };
        scrolled_field(ui, editor);
        let has_changed = editor.text != before.text;
        if editor.text.len() > MAX_EDITED_BYTES {
            long_text::remember(context, id, Some(before));
        } else if has_keys {
            take_focus(context, id);
        }
        has_changed
    };
    if has_changed {
        editor.edited_at = Some(Instant::now());
        context.request_repaint();
    }
}

fn selection(context: &Context, id: Id) -> Option<CCursorRange> {
    TextEdit::load_state(context, id)?.cursor.char_range()
}

/// Gives the focus to the field `id`, unless the user is typing in another field, such as a slider's number.
fn take_focus(context: &Context, id: Id) {
    let focused = context.memory(|memory| memory.focused());
    let is_in_a_tab = ShaderKind::ALL.into_iter().any(|kind| focused == Some(field_id(kind)));
    if focused != Some(id) && (is_in_a_tab || !context.text_edit_focused()) {
        context.memory_mut(|memory| memory.request_focus(id));
        context.request_repaint();
    }
}

/// Shows the text in a scroll area, and the line numbers outside that area, so that they do not scroll sideways.
fn scrolled_field(ui: &mut Ui, editor: &mut ShaderEditor) {
    let (context, id) = (&ui.ctx().clone(), field_id(editor.kind));
    let last: Viewport = context.data(|data| data.get_temp(id.with("viewport"))).unwrap_or_default();
    let mut area = ScrollArea::both().id_salt(editor.kind).auto_shrink(false).animated(false);
    if context.memory(|memory| memory.has_focus(id)) {
        indentation::handle_keys(context, id, &mut editor.text);
        if let Some(offset) = turn_pages(context, &last) {
            area = area.vertical_scroll_offset(offset);
        }
    }
    // The error is not marked between an edit and the next compilation, because its position may be out of date.
    let error = editor.error_position().filter(|_| editor.edited_at.is_none());
    // egui first lays out a new pane invisibly. Nothing scrolls in that pass, so the cursor is moved to the error only
    // once the pane is visible.
    let goes_to_error = ui.is_visible() && std::mem::take(&mut editor.goes_to_error);
    let jump = error.filter(|_| goes_to_error).map(|error| move_cursor(context, id, &editor.text, error));

    let digits = (editor.text.matches('\n').count() + 1).ilog10().max(1) + 1;
    let gutter_size = vec2(8.0 * digits as f32 + 4.0 + GUTTER_GAP, ui.available_height());
    ui.horizontal_top(|ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        let (gutter, _) = ui.allocate_exact_size(gutter_size, Sense::hover());
        let size = vec2(ui.available_width(), gutter_size.y);
        let scrolled = area.show(ui, |ui| {
            let output = field(ui, editor, size, error);
            let cursor = jump.or(selection(context, id).map(|selection| selection.primary)).unwrap_or_default();
            let cursor_rect = output.galley.pos_from_cursor(cursor).translate(output.galley_pos.to_vec2());
            // A diagnostic that appears makes the scroll area shorter, and must not push the cursor's line out of view.
            let stays_in_view = last.has_cursor && size.y < last.size.y;
            if jump.is_some() {
                ui.scroll_to_rect(cursor_rect.expand2(vec2(40.0, 0.3 * size.y)), None);
            } else if stays_in_view {
                ui.scroll_to_rect(cursor_rect, None);
            }
            // The cursor counts as in view if this frame scrolls to it, because the scrolling takes effect only in the
            // next frame.
            let scrolls_to_cursor = jump.is_some() || stays_in_view || output.response.changed();
            let has_cursor = scrolls_to_cursor || ui.clip_rect().y_range().intersects(cursor_rect.y_range());
            (output, has_cursor, cursor_rect.height())
        });
        let (output, has_cursor, row_height) = scrolled.inner;
        let (offset, max_offset) = (scrolled.state.clamped_offset().y, (scrolled.content_size.y - size.y).max(0.0));
        let viewport = Viewport { size, offset, max_offset, row_height, has_cursor };
        context.data_mut(|data| _ = data.insert_temp(id.with("viewport"), viewport));
        line_numbers(ui, gutter, &output, error);
    });
}

/// Shows the text field itself, which fills at least `size` points.
fn field(ui: &mut Ui, editor: &mut ShaderEditor, size: Vec2, error: Option<TextPosition>) -> TextEditOutput {
    let mut layouter = |ui: &Ui, text: &dyn TextBuffer, _| {
        // A paste may have just made the text too long to lay out.
        let text = if text.as_str().len() > MAX_EDITED_BYTES { "" } else { text.as_str() };
        ui.fonts_mut(|fonts| fonts.layout_job(highlight::layout(text, &FONT, error)))
    };
    let field = TextEdit::multiline(&mut editor.text).id(field_id(editor.kind)).code_editor().font(FONT);
    let field = field.frame(Frame::NONE).layouter(&mut layouter).desired_width(size.x - 8.0);
    field.min_size(size - vec2(8.0, 4.0)).show(ui)
}

/// Moves the cursor of the field `id` to a position in its `text`, and returns the new cursor.
fn move_cursor(context: &Context, id: Id, text: &str, to: TextPosition) -> CCursor {
    let line_start: usize = text.split_inclusive('\n').take(to.line).map(|line| line.chars().count()).sum();
    let cursor = CCursor::new(line_start + to.column);
    let mut field = TextEdit::load_state(context, id).unwrap_or_default();
    field.cursor.set_char_range(Some(CCursorRange::one(cursor)));
    field.store(context, id);
    cursor
}

/// Replaces PageUp and PageDown, which egui's text field ignores, with a page's worth of arrow keys. If either key was
/// pressed, it returns the scroll offset that moves the text as far as the cursor.
fn turn_pages(context: &Context, viewport: &Viewport) -> Option<f32> {
    let rows = ((viewport.size.y / viewport.row_height.max(1.0)) as usize).saturating_sub(1).max(1);
    let mut pages = None;
    context.input_mut(|input| {
        for event in std::mem::take(&mut input.events) {
            let (arrow, direction, modifiers) = match event {
                Event::Key { key: Key::PageDown, pressed: true, modifiers, .. } => (Key::ArrowDown, 1.0, modifiers),
                Event::Key { key: Key::PageUp, pressed: true, modifiers, .. } => (Key::ArrowUp, -1.0, modifiers),
                other => {
                    input.events.push(other);
                    continue;
                }
            };
            let key_press = Event::Key { key: arrow, physical_key: None, pressed: true, repeat: true, modifiers };
            input.events.extend(std::iter::repeat_n(key_press, rows));
            *pages.get_or_insert(0.0) += direction;
        }
    });
    Some((viewport.offset + pages? * rows as f32 * viewport.row_height).clamp(0.0, viewport.max_offset))
}

/// Paints the numbers of the visible lines in the `gutter`, and highlights the line of the error across the whole
/// width.
fn line_numbers(ui: &Ui, gutter: Rect, output: &TextEditOutput, error: Option<TextPosition>) {
    let visible = gutter.with_max_x(ui.max_rect().right());
    let painter = ui.painter_at(visible);
    for (line, row) in output.galley.rows.iter().enumerate() {
        let rect = row.rect().translate(output.galley_pos.to_vec2());
        if !visible.y_range().intersects(rect.y_range()) {
            continue;
        }
        let has_error = error.is_some_and(|error| error.line == line);
        if has_error {
            painter.rect_filled(Rect::from_x_y_ranges(visible.x_range(), rect.y_range()), 0, RED.gamma_multiply(0.2));
        }
        let color = if has_error { RED } else { ui.visuals().weak_text_color() };
        painter.text(pos2(gutter.right() - GUTTER_GAP, rect.top()), Align2::RIGHT_TOP, line + 1, FONT, color);
    }
}
