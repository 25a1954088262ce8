//! Reads an image, or a folder of image tiles, and lays it over a terrain. It needs bounded memory at any size.
//!
//! ```text
//!   files ─► source (their places) ─► scratch (each decoded once) ─► warp, unless the axes are the terrain's
//! ```

mod file;
mod importance;
mod mapping;
mod pixels;
mod scratch;
mod source;
mod warp;

use std::path::Path;

use glam::{DVec2, I64Vec2};
use image::RgbaImage;

use super::{Layout, MAX_SIDE, Window};
use crate::io::Temporary;
use crate::platform::run_isolated;
use crate::{Error, Progress, Result};
pub use importance::Importance;
use mapping::Mapping;
pub(crate) use pixels::{Pixels, Rgba};
pub(crate) use scratch::{ScratchImage, ScratchSpace};
use source::{ImageRole, TextureSource};
use warp::Warped;

/// An image that is resampled gets at least this many pixels along its longer side, to stay sharp and in place.
const MIN_RESAMPLED_SIDE: f64 = 512.0;
/// A position this close to the edge of a pixel counts as on it, in pixels. Headers round their coordinates.
const ALIGNMENT_TOLERANCE: f64 = 0.01;

/// The outer north-west and south-east corners of a terrain, in pixels from the outer corner of an image.
pub(crate) type Corners = [DVec2; 2];

/// An image whose rows and columns run along those of a terrain, and which covers all of it.
pub(crate) struct DrapedImage {
    /// Transparent where the source does not reach.
    pub pixels: Box<dyn Pixels>,
    pub corners: Corners,
}

impl DrapedImage {
    /// See [`Texture::open`](crate::Texture::open).
    pub fn open(path: &Path, layout: &Layout, space: ScratchSpace<'_>, progress: &Progress) -> Result<Self> {
        run_isolated(path, || {
            let (source, mapping) = place(path, ImageRole::Texture, layout)?;
            let no_overlap = || source.no_overlap(layout);
            let window = mapping.window().ok_or_else(no_overlap)?;

            // Its own pixels serve if its axes are the terrain's.
            let fits = |corners: &Corners| {
                let side = (corners[1] - corners[0]).max_element();
                side < f64::from(MAX_SIDE) - 2.0 && (side >= MIN_RESAMPLED_SIDE || are_aligned(*corners))
            };
            if let Some(corners) = mapping.as_rectangle().filter(fits) {
                let [first, end] = enclosing_pixels(corners);
                let size = (end - first).as_uvec2().into();
                let pixels = source.decode(window, -first, size, space, progress)?.ok_or_else(no_overlap)?;
                return Ok(Self { pixels: Box::new(pixels), corners: corners.map(|corner| corner - first.as_dvec2()) });
            }
            let pixels = source.decode(window, I64Vec2::ZERO, source.size, space, progress)?.ok_or_else(no_overlap)?;
            let native = mapping.native_size();
            if native.max_element() > f64::from(MAX_SIDE) {
                log::warn!("the terrain is over {MAX_SIDE} of the texture's pixels wide, so they are averaged down");
            }
            let growth = if mapping.corners().into_iter().all(is_on_pixel_edges) { 1.0 } else { enlargement(native) };
            let scale = (f64::from(MAX_SIDE) / native.max_element()).min(growth);
            let (is_transparent, warped) =
                (pixels.coverage().is_empty(), Warped::new(Box::new(pixels), mapping, scale));
            if !is_transparent && warped.coverage().is_empty() {
                return Err(no_overlap());
            }
            Ok(Self::stretched(warped))
        })
    }

    /// See [`Texture::from_rgba`](crate::Texture::from_rgba).
    pub fn from_rgba(size @ [width, height]: [u32; 2], bytes: &[u8]) -> Result<Self> {
        let count = bytes.len();
        if count == 0 || count as u128 != 4 * u128::from(width) * u128::from(height) {
            return Err(Error::Invalid(format!("{count} bytes are not a texture of {width}x{height} RGBA pixels")));
        } else if width.max(height) > MAX_SIDE {
            return Err(Error::Invalid(format!(
                "a texture has at most {MAX_SIDE} pixels a side, not {width}x{height}"
            )));
        }
        let pixels = ScratchImage::new(size, Temporary::in_memory());
        pixels.write_under(Window::whole(size), bytes.as_chunks().0)?;
        Ok(Self::stretched(pixels))
    }

    /// About how many of its pixels are not transparent.
    pub fn covered_pixels(&self) -> u64 {
        self.pixels.coverage().into_iter().map(|window| window.len() as u64).sum()
    }

    fn stretched(pixels: impl Pixels + 'static) -> Self {
        Self { corners: [DVec2::ZERO, pixels.size().map(f64::from).into()], pixels: Box::new(pixels) }
    }

    /// The part between the corners as one image, of at most `max_side` pixels a side and about `max_pixels` in all.
    pub fn into_image(self, max_side: u32, max_pixels: f64) -> Result<RgbaImage> {
        let native = self.corners[1] - self.corners[0];
        let within_limit = (max_pixels / native.element_product()).sqrt();
        if are_aligned(self.corners) {
            let [first, end] = enclosing_pixels(self.corners).map(|corner| corner.as_uvec2());
            let window = Window { x: first.x, y: first.y, width: end.x - first.x, height: end.y - first.y };
            let limit = (native * within_limit).ceil().as_uvec2().to_array().map(|side| side.clamp(1, max_side));
            return self.pixels.read_downsampled(window, limit);
        }
        let scale = (f64::from(max_side) / native.max_element()).min(within_limit).min(enlargement(native));
        let mapping = Mapping::rectangle(self.corners, self.pixels.size());
        let warped = Warped::new(self.pixels, mapping, scale);
        warped.read_downsampled(Window::whole(warped.size()), warped.size())
    }
}

/// Opens the files, and finds the terrain in them. The y of web tiles counts whichever way puts them on the terrain.
fn place(path: &Path, role: ImageRole, layout: &Layout) -> Result<(TextureSource, Mapping)> {
    let attempt = |counts_north| {
        let source = TextureSource::open(path, role, counts_north)?;
        Mapping::new(&source, layout).map(|mapping| (source, mapping))
    };
    let mut placed = attempt(None)?;
    for counts_north in [false, true] {
        if placed.0.is_web_tiles && placed.1.window().is_none() {
            placed = attempt(Some(counts_north))?;
        }
    }
    Ok(placed)
}

/// The factor by which an image of this size is enlarged when it is resampled.
fn enlargement(size: DVec2) -> f64 {
    (MIN_RESAMPLED_SIDE / size.max_element()).max(1.0)
}

fn is_on_pixel_edges(point: DVec2) -> bool {
    point.abs_diff_eq(point.round(), ALIGNMENT_TOLERANCE)
}

/// Whether the corners enclose whole pixels.
fn are_aligned(corners: Corners) -> bool {
    corners.into_iter().all(is_on_pixel_edges) && (corners[1] - corners[0]).min_element() > 0.5
}

/// The first pixel between the corners, and the one after the last.
fn enclosing_pixels([low, high]: Corners) -> [I64Vec2; 2] {
    let first = (low + ALIGNMENT_TOLERANCE).floor().as_i64vec2();
    [first, (high - ALIGNMENT_TOLERANCE).ceil().as_i64vec2().max(first + 1)]
}
