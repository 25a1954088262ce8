//! Rasterises egui's shapes on the CPU, onto a picture or onto one band of its rows at a time.

use egui::epaint::{Mesh, Primitive, Vertex};
use egui::{Color32, ColorImage, Context, ImageData, Painter, Pos2, RawInput, Rect, TextureId, ViewportId, vec2};
use glam::{DVec2, Vec4};

/// The widest that the font atlas may grow, in texels. Large text needs much room.
const MAX_ATLAS_SIDE: usize = 8192;

/// A drawing for a picture of a fixed size.
pub struct Canvas {
    context: Context,
    size: [u32; 2],
    pixels_per_point: f32,
    atlas: ColorImage,
    meshes: Vec<Mesh>,
}

impl Canvas {
    /// Creates an empty drawing for a picture of `size` pixels.
    pub fn new(size: [u32; 2], pixels_per_point: f32) -> Self {
        Self { context: Context::default(), size, pixels_per_point, atlas: ColorImage::default(), meshes: Vec::new() }
    }

    /// Returns the picture's width and height, in pixels.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Replaces the drawing with the shapes that `paint` gives to a painter of the whole picture.
    pub fn record(&mut self, mut paint: impl FnMut(&Painter)) {
        let size = vec2(self.size[0] as f32, self.size[1] as f32) / self.pixels_per_point;
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, size));
        let mut input = RawInput { screen_rect, max_texture_side: Some(MAX_ATLAS_SIDE), ..RawInput::default() };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(self.pixels_per_point);
        let mut output = self.context.run_ui(input, |root| paint(root.painter()));

        for change in output.textures_delta.set.remove(&TextureId::default()).into_iter().flatten() {
            let ImageData::Color(image) = change.image;
            let Some([left, top]) = change.pos else {
                self.atlas = std::sync::Arc::unwrap_or_clone(image);
                continue;
            };
            for (at, texel) in image.pixels().iter().enumerate() {
                self.atlas[(left + at % image.width(), top + at / image.width())] = *texel;
            }
        }
        output.textures_delta.clear();
        let primitives = self.context.tessellate(output.shapes, output.pixels_per_point);
        let meshes = primitives.into_iter().filter_map(|clipped| match clipped.primitive {
            Primitive::Mesh(mesh) => Some(mesh),
            _ => None,
        });
        self.meshes = meshes.collect();
    }

    /// Blends the drawing over whole rows of the picture, of which the first is `first_row`. The pixels are in sRGB,
    /// and are not premultiplied by their alpha.
    pub fn draw_over(&self, rgba: &mut [u8], first_row: u32) {
        for mesh in &self.meshes {
            for indices in mesh.indices.as_chunks::<3>().0 {
                self.draw_triangle(
                    indices.map(|index| mesh.vertices[index as usize]),
                    rgba.as_chunks_mut().0,
                    first_row,
                );
            }
        }
    }

    fn draw_triangle(&self, vertices: [Vertex; 3], pixels: &mut [[u8; 4]], first_row: u32) {
        let width = self.size[0] as usize;
        let to_pixels = |at: Pos2| DVec2::new(at.x.into(), at.y.into()) * f64::from(self.pixels_per_point);
        let [a, b, c] = vertices.map(|vertex| to_pixels(vertex.pos) - DVec2::Y * f64::from(first_row));
        let end = a.max(b).max(c).ceil().min(DVec2::new(width as f64, (pixels.len() / width) as f64));
        let (start, area) = (a.min(b).min(c), (b - a).perp_dot(c - a));
        let channels = |color: Color32| Vec4::from(color.to_array().map(f32::from)) / 255.0;
        for y in start.y as usize..end.y as usize {
            for x in start.x as usize..end.x as usize {
                // The centre is moved a little, so that it never lies on the edge that two triangles share.
                let center = DVec2::new(x as f64 + 0.500_013, y as f64 + 0.500_029);
                let weights = [[b, c], [c, a], [a, b]].map(|[from, to]| (to - from).perp_dot(center - from) / area);
                if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
                    continue;
                }
                let (mut uv, mut tint) = (egui::Vec2::ZERO, Vec4::ZERO);
                for (vertex, weight) in vertices.iter().zip(weights) {
                    uv += vertex.uv.to_vec2() * weight as f32;
                    tint += channels(vertex.color) * weight as f32;
                }
                let [columns, rows] = self.atlas.resolution();
                let [column, row] =
                    [(uv.x, columns), (uv.y, rows)].map(|(at, n)| ((at * n as f32) as usize).min(n - 1));
                blend(&mut pixels[y * width + x], tint * channels(self.atlas[(column, row)]));
            }
        }
    }
}

/// Blends a colour over a pixel in sRGB space, as egui does. Only the colour is premultiplied by its alpha.
fn blend(pixel: &mut [u8; 4], color: Vec4) {
    if color.w > 0.0 {
        let below = Vec4::from(pixel.map(f32::from)) / 255.0;
        let sum = color + (1.0 - color.w) * below.w * below.with_w(1.0);
        *pixel = (sum / sum.w).with_w(sum.w).to_array().map(|channel| (255.0 * channel).round() as u8);
    }
}
