//! The legend of the terrain's colours.

use egui::{Align2, Context, FontId, Label, vec2};
use hqterrain::Legend;

use super::widgets::card;
use super::{MARGIN, status};
use crate::common::annotations::key::{paint_color_bar, title_of};
use crate::viewer::scene::Scene;
use crate::viewer::state::Panels;

const WIDTH: f32 = 220.0;
const BAR_HEIGHT: f32 = 10.0;
/// The height of the legend including its margin, in points.
pub const HEIGHT: f32 = 76.0;

pub fn show(context: &Context, scene: &Scene) {
    let Some(legend) = scene.terrain().and_then(|terrain| Legend::new(terrain, &scene.drawn_settings())) else {
        return;
    };
    if context.viewport_rect().width() < Panels::WIDTH + WIDTH + 70.0 {
        return;
    }
    card(context, "legend", Align2::RIGHT_BOTTOM, vec2(MARGIN, MARGIN + status::HEIGHT), |ui| {
        ui.set_width(WIDTH);
        ui.add(Label::new(title_of(&legend, scene.title_of_data().as_deref())).truncate());
        let (_, rect) = ui.allocate_space(vec2(WIDTH, BAR_HEIGHT + 14.0));
        let bar = rect.with_max_y(rect.top() + BAR_HEIGHT);
        paint_color_bar(ui.painter(), bar, &legend, &FontId::proportional(11.0), ui.visuals().text_color());
    });
}
