//! The overlay that lists the keys.

use egui::{Context, Grid, Id, Modal, RichText, ScrollArea};

use super::ACCENT;
use super::widgets::card_frame;
use crate::viewer::actions::BINDINGS;

pub fn show(context: &Context, is_open: &mut bool) {
    if !*is_open {
        return;
    }
    let window = context.viewport_rect();
    let columns = if window.width() > 780.0 { 2 } else { 1 };
    let modal = Modal::new(Id::unique("help")).frame(card_frame(&context.global_style()).inner_margin(16));
    let shown = modal.show(context, |ui| {
        let room = (window.height() - 70.0).max(40.0);
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            ui.horizontal_top(|ui| {
                for (column, groups) in BINDINGS.chunks(BINDINGS.len() / columns).enumerate() {
                    Grid::new(column).min_col_width(86.0).spacing([10.0, 3.0]).show(ui, |ui| {
                        for group in groups {
                            ui.label("");
                            ui.label(RichText::new(group.title).strong().size(16.0));
                            ui.end_row();
                            for binding in group.available() {
                                let ctrl = if context.os().is_mac() { "Cmd" } else { "Ctrl" };
                                ui.label(RichText::new(binding.keys.replace("Ctrl", ctrl)).monospace().color(ACCENT));
                                ui.label(binding.description);
                                ui.end_row();
                            }
                        }
                    });
                    ui.add_space(14.0);
                }
            });
            ui.separator();
            ui.label("Drop a terrain, an image or a .wgsl file on the window to open it.");
        });
    });
    *is_open = !shown.backdrop_response.clicked();
}
