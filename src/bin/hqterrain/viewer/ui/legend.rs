//! The legend of the terrain's colours.

use egui::{Align2, Color32, Context, FontId, Mesh, Rect, Sense, pos2, vec2};
use hqterrain::Legend;

use super::widgets::{card, rounded};
use super::{MARGIN, status};
use crate::viewer::scene::Scene;
use crate::viewer::state::Panels;

const WIDTH: f32 = 220.0;
const BAR_HEIGHT: f32 = 10.0;
/// The height of the legend including its margin, in points.
pub const HEIGHT: f32 = 76.0;

fn color([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn show(context: &Context, scene: &Scene) {
    let Some(legend) = scene.terrain().and_then(|terrain| Legend::new(terrain, &scene.drawn_settings())) else {
        return;
    };
    if context.viewport_rect().width() < Panels::WIDTH + WIDTH + 70.0 {
        return;
    }
    card(context, "legend", Align2::RIGHT_BOTTOM, vec2(MARGIN, MARGIN + status::HEIGHT), |ui| {
        ui.set_width(WIDTH);
        ui.label(legend.title);
        let (response, painter) = ui.allocate_painter(vec2(WIDTH, BAR_HEIGHT + 14.0), Sense::hover());
        let mut bar = response.rect.with_max_y(response.rect.top() + BAR_HEIGHT);
        let mark = |x: f32, align, text: String| {
            let at = pos2(x, response.rect.top() + BAR_HEIGHT + 2.0);
            painter.text(at, align, text, FontId::proportional(11.0), ui.visuals().text_color());
        };
        if legend.is_discrete {
            let width = bar.width() / legend.stops.len() as f32;
            for (at, (value, shade)) in legend.stops.iter().enumerate() {
                let swatch = Rect::from_min_size(bar.min + vec2(width * at as f32, 0.0), vec2(width, BAR_HEIGHT));
                painter.rect_filled(swatch, 0, color(*shade));
                if width > 14.0 || at % 2 == 0 {
                    mark(swatch.center().x, Align2::CENTER_TOP, value.to_string());
                }
            }
            return;
        }
        if let Some(over_range_color) = legend.over_range_color {
            painter.rect_filled(bar.with_min_x(bar.right() - 26.0), 0, color(over_range_color));
            mark(bar.right(), Align2::RIGHT_TOP, "more".into());
            bar.max.x -= 34.0;
        }
        let ([low, high], mut ramp) = (legend.range(), Mesh::default());
        for (at, (value, shade)) in (0..).zip(&legend.stops) {
            let x = egui::remap(*value, low..=high, bar.x_range());
            [bar.top(), bar.bottom()].into_iter().for_each(|y| ramp.colored_vertex(pos2(x, y), color(*shade)));
            if at > 0 {
                ramp.indices.extend([0, 1, 2, 1, 2, 3].map(|corner| 2 * (at - 1) + corner));
            }
        }
        painter.add(ramp);
        for (part, align) in [(0.0, Align2::LEFT_TOP), (0.5, Align2::CENTER_TOP), (1.0, Align2::RIGHT_TOP)] {
            mark(egui::lerp(bar.x_range(), part), align, rounded(egui::lerp(low..=high, part).into()));
        }
    });
}
