//! The compass, whose needle points north. Clicking it turns the camera to face north.

use egui::{Align2, Color32, Context, Sense, Shape, Stroke, Vec2, vec2};

use super::widgets::area;
use super::{MARGIN, RED};
use crate::viewer::commands::Command;
use crate::viewer::state::ViewerState;

pub const SIZE: f32 = 40.0;

pub fn show(context: &Context, state: &mut ViewerState) {
    // In a window as narrow as a phone's, the compass would cover a button of the main panel.
    if context.viewport_rect().width() < state.panels.covered_width() + SIZE + MARGIN {
        return;
    }
    area("compass", Align2::RIGHT_TOP, Vec2::splat(MARGIN)).show(context, |ui| {
        let (response, painter) = ui.allocate_painter(Vec2::splat(SIZE), Sense::CLICK);
        let (center, heading) = (response.rect.center(), state.view.navigator.pose.heading as f32);
        painter.circle(center, 0.5 * SIZE - 1.0, ui.visuals().window_fill, ui.visuals().window_stroke);
        let north = vec2(-heading.sin(), -heading.cos());
        for (tip, color) in [(north, RED), (-north, Color32::from_gray(215))] {
            let corners = vec![center + 14.0 * tip, center - 5.0 * tip.rot90(), center + 5.0 * tip.rot90()];
            painter.add(Shape::convex_polygon(corners, color, Stroke::NONE));
        }
        if response.on_hover_text(Command::North.hint()).clicked() {
            state.run(Command::North);
        }
    });
}
