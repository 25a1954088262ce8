//! Draws the legend of an error heat map into a picture from `render`. It draws on the CPU, with egui's fonts.

use egui::epaint::text::{FontDefinitions, Fonts, TextOptions};
use egui::{Align2, Color32, FontId, Pos2, Rect, pos2, vec2};
use hqterrain::{Legend, Picture};

const BACKGROUND: [u8; 3] = [24, 27, 34];
const TEXT_COLOR: [u8; 3] = [240, 240, 240];
/// The legend's width and height, in points.
const SIZE: egui::Vec2 = vec2(300.0, 68.0);
/// The legend's distance from the picture's left and bottom edges, in points.
const MARGIN: f32 = 14.0;

/// A picture to draw into. Positions and sizes are given in points, which `scale` converts to pixels.
struct Canvas<'a> {
    picture: &'a mut Picture,
    /// The number of pixels per point.
    scale: f32,
    fonts: Fonts,
}

impl Canvas<'_> {
    /// Blends an opaque colour into one pixel, with the weight `alpha`. The position `at` is in pixels, and nothing is
    /// drawn if it lies outside the picture.
    fn blend(&mut self, at: Pos2, color: [u8; 3], alpha: f32) {
        let [width, height] = self.picture.size;
        if (0.0..width as f32).contains(&at.x) && (0.0..height as f32).contains(&at.y) {
            let pixel = &mut self.picture.rgba[4 * (at.y as usize * width as usize + at.x as usize)..][..4];
            for (old, new) in pixel.iter_mut().zip(color.into_iter().chain([u8::MAX])) {
                *old = egui::lerp(f32::from(*old)..=f32::from(new), alpha).round() as u8;
            }
        }
    }

    /// Fills a rectangle with a horizontal gradient. `color` returns the colour for a position from 0 at the left edge
    /// to 1 at the right edge.
    fn fill(&mut self, rect: Rect, color: impl Fn(f32) -> [u8; 3]) {
        let Rect { min, max } = rect * self.scale;
        for x in min.x as i32..max.x as i32 {
            let color = color((x as f32 - min.x) / (max.x - min.x - 1.0));
            (min.y as i32..max.y as i32).for_each(|y| self.blend(pos2(x as f32, y as f32), color, 1.0));
        }
    }

    /// Draws a line of text by copying its glyphs from egui's font atlas.
    fn text(&mut self, text: &str, at: Pos2, anchor: Align2) {
        let font = FontId::proportional(13.0 * self.scale);
        let galley = self.fonts.with_pixels_per_point(1.0).layout_no_wrap(text.into(), font, Color32::WHITE);
        let (atlas, corner) = (self.fonts.image(), anchor.anchor_size(at * self.scale, galley.size()).min);
        for (row, glyph) in galley.rows.iter().flat_map(|row| row.glyphs.iter().map(move |glyph| (row, glyph))) {
            let [min, max] = [glyph.uv_rect.min, glyph.uv_rect.max];
            let first = (corner + row.pos.to_vec2() + glyph.pos.to_vec2() + glyph.uv_rect.offset).round();
            for (x, y) in (min[1]..max[1]).flat_map(|y| (min[0]..max[0]).map(move |x| (x, y))) {
                let coverage = f32::from(atlas[(x.into(), y.into())].a()) / 255.0;
                self.blend(first + vec2((x - min[0]).into(), (y - min[1]).into()), TEXT_COLOR, coverage);
            }
        }
    }
}

/// Formats a value with three significant digits, and without trailing zeros.
fn label(value: f32) -> String {
    format!("{value:.2e}").parse::<f32>().unwrap_or(value).to_string()
}

/// Draws the legend in the picture's lower left corner, scaled to suit the picture's size.
pub fn draw(picture: &mut Picture, legend: &Legend) {
    let [width, height] = picture.size.map(|side| side as f32);
    let scale = (height / 720.0).clamp(0.75, 6.0).min(width / (SIZE.x + 2.0 * MARGIN)).max(0.1);
    let mut canvas = Canvas { picture, scale, fonts: Fonts::new(TextOptions::default(), FontDefinitions::default()) };
    let panel = Rect::from_min_size(pos2(MARGIN, height / scale - MARGIN - SIZE.y), SIZE);
    canvas.fill(panel, |_| BACKGROUND);
    canvas.text(legend.title, panel.min + vec2(16.0, 7.0), Align2::LEFT_TOP);

    let mut bar = Rect::from_min_size(panel.min + vec2(16.0, 28.0), vec2(SIZE.x - 32.0, 14.0));
    if let Some(color) = legend.over_range_color {
        let swatch = bar.with_min_x(bar.max.x - 24.0);
        canvas.fill(swatch, |_| color);
        canvas.text("more", swatch.center_bottom() + vec2(0.0, 4.0), Align2::CENTER_TOP);
        bar.max.x -= 50.0;
    }
    let [low, high] = legend.range();
    let value = |t: f32| egui::lerp(low..=high, t);
    canvas.fill(bar, |t| legend.color_at(value(t)));
    for t in [0.0, 0.5, 1.0] {
        canvas.text(&label(value(t)), bar.lerp_inside(vec2(t, 1.0)) + vec2(0.0, 4.0), Align2::CENTER_TOP);
    }
}
