//! Reprojects and resamples an image so that it covers a terrain exactly.

use glam::{DVec2, UVec2};
use image::RgbaImage;

use super::mapping::{CONTROL_CELLS, Mapping};
use super::pixels::{Pixels, Rgba, blend};
use crate::Result;
use crate::dem::Window;

/// The maximum side, in pixels, of a piece of the output that is resampled from one window of the source.
const PIECE_SIDE: u32 = 512;

/// An image that is resampled as it is read. It is transparent where the source does not reach.
pub(super) struct Warped {
    source: Box<dyn Pixels>,
    mapping: Mapping,
    size: [u32; 2],
    /// The number of output pixels per source pixel, along one side.
    scale: f64,
}

impl Warped {
    /// Creates an image over the whole terrain whose resolution is `scale` times that of the source.
    pub fn new(source: Box<dyn Pixels>, mapping: Mapping, scale: f64) -> Self {
        let size = (mapping.native_size() * scale).round().as_uvec2().max(UVec2::ONE).into();
        Self { source, mapping, size, scale }
    }

    /// Creates an image of `size` pixels over the whole terrain. The source may be scaled by a different factor along
    /// each side.
    pub fn with_size(source: Box<dyn Pixels>, mapping: Mapping, size: [u32; 2]) -> Self {
        let scale = (UVec2::from(size).as_dvec2() / mapping.native_size()).max_element();
        Self { source, mapping, size, scale }
    }

    fn read_piece(&self, piece: Window) -> Result<Vec<Rgba>> {
        let (size, source_size) = (UVec2::from(self.size).as_dvec2(), UVec2::from(self.source.size()).as_dvec2());
        let centers = piece.blocks([1, 1]).map(|pixel| (UVec2::from(pixel).as_dvec2() + 0.5) / size);
        let is_inside = |point: &DVec2| point.cmpge(DVec2::ZERO).all() && point.cmple(source_size).all();
        let points: Vec<_> = centers.map(|uv| Some(self.mapping.at(uv)).filter(is_inside)).collect();
        let Some(window) = self.mapping.window_around(points.iter().flatten().copied(), 1.0 / self.scale) else {
            return Ok(vec![[0; 4]; piece.len()]);
        };
        let window_size = UVec2::new(window.width, window.height).as_dvec2();
        let limit = (window_size * self.scale).ceil().as_uvec2().max(UVec2::ONE);
        let image = self.source.read_downsampled(window, limit.into())?;
        let (corner, scale) =
            (UVec2::new(window.x, window.y).as_dvec2(), UVec2::from(image.dimensions()).as_dvec2() / window_size);
        Ok(points
            .into_iter()
            .map(|point| point.map_or([0; 4], |point| bilinear(&image, (point - corner) * scale)))
            .collect())
    }
}

impl Pixels for Warped {
    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn read(&self, window: Window) -> Result<Vec<Rgba>> {
        let mut pixels = vec![[0; 4]; window.len()];
        for piece in window.pieces(PIECE_SIDE) {
            for (row, warped) in piece.rows_in(window).zip(self.read_piece(piece)?.chunks_exact(piece.width as usize)) {
                pixels[row].copy_from_slice(warped);
            }
        }
        Ok(pixels)
    }

    fn coverage(&self) -> Vec<Window> {
        let cells = Window::whole([CONTROL_CELLS as u32; 2]).blocks([1, 1]).map(UVec2::from);
        let is_covered = |cell: &UVec2| {
            let corners = self.mapping.corners_of(*cell).into_iter();
            self.mapping.window_around(corners, 1.0).is_some_and(|window| self.source.may_cover(window))
        };
        let per_cell = UVec2::from(self.size).as_dvec2() / CONTROL_CELLS as f64;
        let window_of = |cell: UVec2| {
            let [first, end] = [(cell.as_dvec2() * per_cell).floor(), ((cell + 1).as_dvec2() * per_cell).ceil()];
            Window::between(first.as_uvec2(), end.as_uvec2())
        };
        cells.filter(is_covered).map(window_of).collect()
    }

    fn block_rows(&self) -> u32 {
        self.source.block_rows()
    }
}

/// Returns the bilinearly interpolated colour at `point`, which is given in pixels from the image's outer corner.
fn bilinear(image: &RgbaImage, point: DVec2) -> Rgba {
    let last = UVec2::from(image.dimensions()) - 1;
    let point = (point - 0.5).clamp(DVec2::ZERO, last.as_dvec2());
    let (low, high) = (point.as_uvec2(), (point.as_uvec2() + 1).min(last));
    let uv = (point - low.as_dvec2()).as_vec2();
    let across = [(low.x, 1.0 - uv.x), (high.x, uv.x)];
    let corners = [(low.y, 1.0 - uv.y), (high.y, uv.y)].map(|(y, v)| across.map(|(x, u)| (image[(x, y)].0, u * v)));
    blend(corners.into_iter().flatten())
}
