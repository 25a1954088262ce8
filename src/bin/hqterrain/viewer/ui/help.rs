//! The help overlay, which lists the keys, or on a touch screen the gestures.

use egui::{Align, Context, Grid, Id, Label, Layout, Modal, RichText, ScrollArea, Ui};

use super::ACCENT;
use super::widgets::card_frame;
use crate::viewer::commands::{BINDINGS, BindingGroup};
use crate::viewer::state::Panels;

/// The width of the column of keys, in points.
const KEYS_WIDTH: f32 = 96.0;
/// The width of a whole list, with its keys and their descriptions, in points.
const LIST_WIDTH: f32 = 380.0;

const GESTURES: [(&str, &str); 5] = [
    ("Drag", "Pan; in flight, look around"),
    ("Pinch", "Zoom"),
    ("Twist", "Turn"),
    ("Two fingers", "Move both up or down to tilt"),
    ("Double-tap", "Zoom in there"),
];

pub fn show(context: &Context, panels: &mut Panels) {
    if !panels.help {
        return;
    }
    let window = context.viewport_rect();
    let columns = if window.width() > 2.0 * LIST_WIDTH + 70.0 && !panels.uses_touch { 2 } else { 1 };
    let list_width = (window.width() - 60.0).clamp(KEYS_WIDTH + 50.0, LIST_WIDTH);
    let modal = Modal::new(Id::unique("help")).frame(card_frame(&context.global_style()).inner_margin(16));
    let shown = modal.show(context, |ui| {
        ui.set_width(columns as f32 * (list_width + ui.spacing().item_spacing.x));
        let title = ui.horizontal(|ui| {
            ui.heading("Help");
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.button("Close").clicked()).inner
        });
        let room = (window.height() - 100.0).max(40.0);
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            if panels.uses_touch {
                list(ui, 0, list_width, |ui| GESTURES.into_iter().for_each(|(name, action)| row(ui, name, action)));
                ui.separator();
                ui.label("\"Open…\" takes a terrain, an image or a .wgsl file. The panel has all other controls.");
            } else {
                ui.horizontal_top(|ui| {
                    for (column, groups) in BINDINGS.chunks(BINDINGS.len() / columns).enumerate() {
                        list(ui, column, list_width, |ui| groups.iter().for_each(|group| keys(ui, group)));
                        if column + 1 < columns {
                            ui.add_space(14.0);
                        }
                    }
                });
                ui.separator();
                ui.label("Drop a terrain, an image or a .wgsl file on the window to open it.");
            }
        });
        title.inner
    });
    panels.help = !shown.inner && !shown.backdrop_response.clicked();
}

/// Shows a list of controls that is at most `width` points wide.
fn list(ui: &mut Ui, column: usize, width: f32, rows: impl FnOnce(&mut Ui)) {
    let grid = Grid::new(column).min_col_width(KEYS_WIDTH).max_col_width(width - KEYS_WIDTH - 10.0);
    grid.spacing([10.0, 3.0]).show(ui, rows);
}

fn keys(ui: &mut Ui, group: &BindingGroup) {
    ui.label("");
    ui.label(RichText::new(group.title).strong().size(16.0));
    ui.end_row();
    let ctrl = if ui.ctx().os().is_mac() { "Cmd" } else { "Ctrl" };
    group.available().for_each(|binding| row(ui, &binding.keys.replace("Ctrl", ctrl), binding.description));
}

fn row(ui: &mut Ui, control: &str, action: &str) {
    ui.add(Label::new(RichText::new(control).monospace().color(ACCENT)).extend());
    ui.label(action);
    ui.end_row();
}
