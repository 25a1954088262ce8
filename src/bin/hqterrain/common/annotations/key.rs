//! Draws a map's key: the legend of its colours, a scale bar and a north arrow.

use egui::{Align2, Color32, FontId, Mesh, Painter, Rect, Shape, Stroke, Vec2, pos2, vec2};
use glam::{DVec2, DVec3};
use hqterrain::program::project;
use hqterrain::{Coloring, Legend};

use super::{HALO_COLOR, Sight, TEXT_COLOR, outlined_text};
use crate::common::place::{stretch_of_step, true_north};
use crate::common::{next_round_number, significant};

const BACKGROUND: Color32 = Color32::from_rgb(24, 27, 34);
/// The width and height of the legend's panel, in points.
const LEGEND_SIZE: Vec2 = vec2(300.0, 68.0);
/// The distance of the key's parts from the picture's edges, in points.
const MARGIN: f32 = 14.0;
const FONT_SIZE: f32 = 13.0;
/// The most by which the map's scale may differ from the scale bar's anywhere in the picture, as a share.
const MAX_SCALE_ERROR: f64 = 0.02;

/// The choice of what the key shows, and of its size.
#[derive(Clone, Default)]
pub struct Key {
    /// Whether the user has asked for the key. Without that, only a heat map of errors gets its legend.
    pub is_wanted: bool,
    /// The title of a data layer's legend.
    pub data_title: Option<String>,
    /// The factor on the key's size. Without one, the key grows with the picture's height.
    pub zoom: Option<f32>,
}

impl Key {
    /// Returns whether the key draws anything on a picture with this colouring.
    pub fn is_shown(&self, coloring: Coloring) -> bool {
        self.is_wanted || is_heat_map(coloring)
    }

    /// Draws the key in the corners of the painter's picture, and returns the rectangles that it covers.
    pub fn paint(&self, painter: &Painter, sight: Sight<'_>) -> Vec<Rect> {
        let picture = painter.clip_rect();
        let zoom = self.zoom.unwrap_or((picture.height() / 720.0).clamp(0.75, 6.0));
        let zoom = zoom.min(picture.width() / (LEGEND_SIZE.x + 2.0 * MARGIN)).max(0.1);
        let (mut inside, mut covered) = (picture.shrink(MARGIN * zoom), Vec::new());
        if self.is_shown(sight.settings.look.coloring)
            && let Some(legend) = Legend::new(sight.terrain, sight.settings)
        {
            let panel = Align2::LEFT_BOTTOM.align_size_within_rect(LEGEND_SIZE * zoom, inside);
            let font = FontId::proportional(FONT_SIZE * zoom);
            painter.rect_filled(panel, 0, BACKGROUND);
            let title = title_of(&legend, self.data_title.as_deref());
            painter.text(panel.min + vec2(16.0, 7.0) * zoom, Align2::LEFT_TOP, title, font.clone(), TEXT_COLOR);
            let bar = Rect::from_min_size(panel.min + vec2(16.0, 28.0) * zoom, vec2(LEGEND_SIZE.x - 32.0, 14.0) * zoom);
            paint_color_bar(painter, bar, &legend, &font, TEXT_COLOR);
            covered.push(panel);
            // In a narrow picture, the scale bar goes above the legend.
            if picture.width() < 2.0 * panel.width() {
                inside.max.y = panel.top() - MARGIN * zoom;
            }
        }
        if self.is_wanted {
            covered.extend(paint_scale_bar(painter, inside, zoom, sight));
            covered.push(paint_north_arrow(painter, inside, zoom, sight));
        }
        covered
    }
}

fn is_heat_map(coloring: Coloring) -> bool {
    matches!(coloring, Coloring::Error | Coloring::VerticalError)
}

/// Returns a legend's title. The legend of a data layer has only a general title of its own, and gets `data_title`.
pub fn title_of(legend: &Legend, data_title: Option<&str>) -> String {
    data_title.filter(|_| legend.title == "Data").unwrap_or(legend.title).chars().take(40).collect()
}

/// Draws a legend's colours in the rectangle `bar`, with their values below it.
pub fn paint_color_bar(painter: &Painter, mut bar: Rect, legend: &Legend, font: &FontId, text_color: Color32) {
    let color = |[red, green, blue]: [u8; 3]| Color32::from_rgb(red, green, blue);
    let (top, whole_width) = (bar.bottom() + 0.3 * font.size, bar.x_range());
    let mut free_from = f32::MIN;
    // Writes a text under a place of the bar, unless it would touch the previous text.
    let mut write = |x: f32, text: String| {
        let galley = painter.layout_no_wrap(text, font.clone(), text_color);
        let overhang = 0.7 * font.size;
        let left = (x - 0.5 * galley.size().x)
            .min(whole_width.max + overhang - galley.size().x)
            .max(whole_width.min - overhang);
        if left >= free_from {
            free_from = left + galley.size().x + 0.4 * font.size;
            painter.galley(pos2(left, top), galley, text_color);
        }
    };
    if legend.is_discrete {
        let size = vec2(bar.width() / legend.stops.len() as f32, bar.height());
        for (at, (value, shade)) in legend.stops.iter().enumerate() {
            let swatch = Rect::from_min_size(bar.min + vec2(size.x * at as f32, 0.0), size);
            painter.rect_filled(swatch, 0, color(*shade));
            write(swatch.center().x, value.to_string());
        }
        return;
    }
    let over_range = legend.over_range_color.map(|shade| (bar.with_min_x(bar.right() - 2.0 * font.size), shade));
    if over_range.is_some() {
        bar.max.x -= 4.0 * font.size;
    }
    let ([low, high], mut ramp) = (legend.range(), Mesh::default());
    let x_of = |value: f32| egui::remap(value, low..=high, bar.x_range());
    for (at, (value, shade)) in (0..).zip(&legend.stops) {
        [bar.top(), bar.bottom()].into_iter().for_each(|y| ramp.colored_vertex(pos2(x_of(*value), y), color(*shade)));
        if at > 0 {
            ramp.indices.extend([0, 1, 2, 1, 2, 3].map(|corner| 2 * (at - 1) + corner));
        }
    }
    painter.add(ramp);
    for (value, text) in ticks(low.into(), high.into()) {
        let x = x_of(value as f32);
        painter.vline(x, bar.bottom()..=top, Stroke::new(0.08 * font.size, text_color));
        write(x, text);
    }
    if let Some((swatch, shade)) = over_range {
        painter.rect_filled(swatch, 0, color(shade));
        write(swatch.center().x, "more".into());
    }
}

/// Returns between two and seven round values from `low` to `high`, each with its text.
fn ticks(low: f64, high: f64) -> impl Iterator<Item = (f64, String)> {
    // The margins allow for the rounding of a range such as 0 to 0.3, which is stored as `f32`.
    let step = next_round_number((high - low) / 6.0001);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let text = move |value: f64| {
        if decimals > 6 || step >= 1e6 { format!("{:e}", value as f32) } else { format!("{value:.decimals$}") }
    };
    let multiples = (low / step - 1e-4).ceil() as i64..=(high / step + 1e-4).floor() as i64;
    multiples.take(7).map(move |multiple| (multiple as f64 * step, text(multiple as f64 * step)))
}

/// Returns the metres on the ground per pixel, if that is the same throughout the picture and in every direction.
fn true_scale(Sight { terrain, camera, is_plan, .. }: Sight<'_>) -> Option<f64> {
    let (layout, eye) = (terrain.layout(), DVec3::from(camera.eye()));
    let (_, pixel_size) = project(camera, eye.into()).filter(|_| is_plan)?;
    let (half_size, extent) =
        (0.5 * pixel_size * DVec2::from(camera.size().map(f64::from)), DVec2::from(layout.extent()));
    let corners = [DVec2::ONE, -DVec2::ONE, DVec2::new(1.0, -1.0), DVec2::new(-1.0, 1.0), DVec2::ZERO];
    let mut stretches = Vec::new();
    for corner in corners.map(|signs| (eye.truncate() + signs * half_size).clamp(DVec2::ZERO, extent)) {
        stretches.extend([DVec2::X, DVec2::Y].map(|step| stretch_of_step(layout, corner, 1e-4 * extent * step)));
    }
    // The distortion of a map of another body is not known, so only a small one is trusted.
    let Some(stretches) = stretches.into_iter().collect::<Option<Vec<f64>>>() else {
        return (layout.crs().is_none() || extent.max_element() < 100e3).then_some(pixel_size);
    };
    let middle = stretches[stretches.len() - 1];
    stretches.iter().all(|stretch| (stretch / middle - 1.0).abs() <= MAX_SCALE_ERROR).then_some(pixel_size * middle)
}

/// Draws a scale bar in the lower right corner of `inside`, if one is true for the picture, and returns its rectangle.
pub fn paint_scale_bar(painter: &Painter, inside: Rect, zoom: f32, sight: Sight<'_>) -> Option<Rect> {
    const PIECES: u8 = 4;
    let meters_per_point = true_scale(sight)? * f64::from(painter.pixels_per_point());
    let meters = next_round_number(90.0 * f64::from(zoom) * meters_per_point);
    let bar = Align2::RIGHT_BOTTOM.align_size_within_rect(vec2((meters / meters_per_point) as f32, 5.0 * zoom), inside);
    painter.rect_filled(bar.expand(1.2 * zoom), 0, HALO_COLOR);
    for piece in (0..PIECES).step_by(2) {
        let [left, right] = [piece, piece + 1].map(|at| egui::lerp(bar.x_range(), f32::from(at) / f32::from(PIECES)));
        painter.rect_filled(Rect::from_x_y_ranges(left..=right, bar.y_range()), 0, TEXT_COLOR);
    }
    let (number, unit) = if meters < 1000.0 { (meters, "m") } else { (meters / 1000.0, "km") };
    let text = format!("{} {unit}", significant(number).parse::<f64>().unwrap_or(number));
    outlined_text(painter, bar.center_top() - vec2(0.0, 3.0 * zoom), Align2::CENTER_BOTTOM, &text, FONT_SIZE * zoom);
    Some(bar.with_min_y(bar.top() - 20.0 * zoom))
}

/// Draws an arrow to true north in the upper right corner of `inside`, and returns its rectangle. Like a compass that
/// is held level, the arrow points up if the camera faces north.
fn paint_north_arrow(painter: &Painter, inside: Rect, zoom: f32, Sight { terrain, camera, .. }: Sight<'_>) -> Rect {
    let (layout, eye) = (terrain.layout(), DVec3::from(camera.eye()));
    let angle = true_north(layout, eye.truncate().clamp(DVec2::ZERO, layout.extent().into()));
    let north = Vec2::angled((angle - hqterrain::program::heading_of(camera)) as f32).rot90() * zoom;
    let square = Align2::RIGHT_TOP.align_size_within_rect(Vec2::splat(64.0 * zoom), inside);
    let [tip, notch] = [16.0, -9.0].map(|along| square.center() + along * north);
    let outline = Stroke::new(1.2 * zoom, HALO_COLOR);
    for (side, color) in [(8.0, TEXT_COLOR), (-8.0, HALO_COLOR)] {
        let corners = vec![tip, square.center() - 16.0 * north + side * north.rot90(), notch];
        painter.add(Shape::convex_polygon(corners.clone(), color, Stroke::NONE));
        (0..3).for_each(|at| _ = painter.line_segment([corners[at], corners[(at + 1) % 3]], outline));
    }
    outlined_text(painter, square.center() + 26.0 * north, Align2::CENTER_CENTER, "N", FONT_SIZE * zoom);
    square
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_inside_the_range() {
        let texts = |low: f32, high: f32| ticks(low.into(), high.into()).map(|(_, text)| text).collect::<Vec<_>>();
        assert_eq!(texts(611.0, 3421.0), ["1000", "1500", "2000", "2500", "3000"]);
        assert_eq!(texts(-0.3, 0.3), ["-0.3", "-0.2", "-0.1", "0.0", "0.1", "0.2", "0.3"]);
        assert_eq!(texts(0.0, 2e7), ["0e0", "5e6", "1e7", "1.5e7", "2e7"]);
    }
}
