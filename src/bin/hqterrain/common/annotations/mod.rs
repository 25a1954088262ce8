//! Draws what is written over a picture: the markers and labels of overlays' points, and the map's key.
//!
//! Everything is drawn as egui's shapes, in egui's *points*. The viewer gives those shapes to its window. For a file, a
//! [`Canvas`] rasterises the same shapes on the CPU.

mod canvas;
pub mod key;
mod labels;
#[cfg(test)]
mod tests;

pub use canvas::Canvas;
use egui::{Align2, Color32, FontId, Painter, Pos2, Vec2};
use hqterrain::{Camera, Settings, Terrain};
pub use labels::{Labels, Landmark};

const TEXT_COLOR: Color32 = Color32::WHITE;
/// The colour of the outline that keeps text and symbols legible on any ground.
const HALO_COLOR: Color32 = Color32::from_rgb(20, 24, 30);

/// The picture that annotations are drawn over.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub terrain: &'a Terrain,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    /// Whether the camera is orthographic and looks straight down.
    pub is_plan: bool,
}

/// Draws a line of light text with a dark outline. `size` is the font's size in points.
fn outlined_text(painter: &Painter, at: Pos2, anchor: Align2, text: &str, size: f32) {
    let galley = painter.layout_no_wrap(text.into(), FontId::proportional(size), Color32::PLACEHOLDER);
    // egui moves each copy of the text to whole pixels, so the outline is only even if the text starts on one.
    let pixels_per_point = painter.pixels_per_point();
    let corner = (anchor.anchor_size(at, galley.size()).min * pixels_per_point).round() / pixels_per_point;
    // The outline is a ring of copies of the text, about a pixel apart.
    let radius = 0.1 * size;
    let copies = (std::f32::consts::TAU * radius * pixels_per_point).clamp(12.0, 96.0) as u8;
    for copy in 0..copies {
        let offset = radius * Vec2::angled(std::f32::consts::TAU * f32::from(copy) / f32::from(copies));
        painter.galley(corner + offset, galley.clone(), HALO_COLOR);
    }
    // The font is thin, and drawing it twice makes it stronger.
    painter.galley(corner, galley.clone(), TEXT_COLOR);
    painter.galley(corner, galley, TEXT_COLOR);
}
