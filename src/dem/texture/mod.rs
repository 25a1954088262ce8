//! Reads an image, or a folder of image tiles, and drapes it over a terrain. Memory use is bounded, however large the
//! image is. The files that share one grid of pixels are called a *layer*. The work passes through these modules:
//!
//! ```text
//!   files ─► placement (layers, each on one grid) ─► survey (contrast) ─► source (each file decoded once)
//!         ─► warp, unless the axes are the terrain's ─► scratch (one image, if there are several layers)
//! ```

mod colors;
mod file;
mod files;
mod importance;
mod mapping;
mod pixels;
mod placement;
mod scratch;
mod source;
mod survey;
mod warp;

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, I64Vec2};
use image::RgbaImage;
use rayon::prelude::*;

use super::context::ReadContext;
use super::{Layout, MAX_SIDE, OpenOptions, Window, workload};
use crate::io::Temporary;
use crate::naming::Note;
use crate::platform::run_isolated;
use crate::{Error, Result};
use colors::Tone;
pub use importance::Importance;
pub(super) use mapping::Mapping;
pub(crate) use pixels::{Pixels, Rgba};
use placement::{Layer, Placement};
pub(crate) use scratch::{ScratchImage, ScratchSpace};
pub(super) use source::TextureSource;
use warp::Warped;

/// The minimum number of pixels along the longer side of a resampled image. A small image is enlarged to this size, so
/// that resampling neither blurs nor shifts it.
const MIN_RESAMPLED_SIDE: f64 = 512.0;
/// The distance, in pixels, within which a position counts as lying on the edge of a pixel. Some tolerance is needed
/// because headers round their coordinates.
pub(super) const ALIGNMENT_TOLERANCE: f64 = 0.01;

/// The outer north-west and south-east corners of a terrain, in pixels from the outer corner of an image.
pub(crate) type Corners = [DVec2; 2];

/// An image that covers a whole terrain, and whose rows and columns are parallel to the terrain's.
pub(crate) struct DrapedImage {
    /// The image's pixels, which are transparent where the source image does not reach.
    pub pixels: Box<dyn Pixels>,
    pub corners: Corners,
}

/// A draped image that has just been opened, with information on how it was read.
pub(crate) struct OpenedImage {
    pub image: DrapedImage,
    /// Notes for the user about how the image was placed and coloured.
    pub notes: Vec<Note>,
    /// Whether GDAL read any part of the source. GDAL follows references to other files, and the cache would not notice
    /// changes to those.
    pub used_gdal: bool,
}

impl DrapedImage {
    /// Reads the image or the folder of tiles at `path`, and drapes it over the terrain that has `layout`. See
    /// [`Texture::open_with`](crate::Texture::open_with).
    pub fn open(path: &Path, layout: &Layout, space: ScratchSpace<'_>, options: &OpenOptions) -> Result<OpenedImage> {
        // Keep only these four options. The others apply to the terrain's heights, and must not affect the image.
        let OpenOptions { bands, allow_large, use_gdal, progress, .. } = options.clone();
        let mut context =
            ReadContext::new(&OpenOptions { bands, allow_large, use_gdal, progress, ..Default::default() });
        context.terrain_of_texture = Some(Arc::new(layout.clone()));
        let image = run_isolated(path, || {
            let found = files::find(path)?;
            let Placement { layers, mut files_to_survey } = Placement::new(path, &found, "texture", layout, &context)?;
            let on_terrain = |Layer { source, window, .. }: &'_ Layer| {
                let tiles = source.tiles.iter().filter(|(_, area)| area.intersection(*window).is_some());
                tiles.map(|(input, _)| input.path.clone()).collect::<Vec<_>>()
            };
            let needed: HashSet<_> = layers.iter().flat_map(on_terrain).collect();
            files_to_survey.retain(|file| needed.contains(&file.path));
            let tone = survey::tone(&files_to_survey, &context)?;
            match &layers[..] {
                [layer] => Self::of_layer(layer, layout, tone, space, &context),
                layers => Self::of_layers(layers, layout, tone, space, &context),
            }
        })?;
        Ok(OpenedImage { image, notes: context.notes(), used_gdal: !context.conversions.is_empty() })
    }

    /// Decodes a single layer and drapes it over the terrain.
    fn of_layer(
        layer: &Layer,
        layout: &Layout,
        tone: Tone,
        space: ScratchSpace<'_>,
        context: &ReadContext,
    ) -> Result<Self> {
        let Layer { source, window, native_size } = layer;
        let (mapping, no_overlap) = (Mapping::new(source, layout)?, || source.no_overlap(layout));
        let decode = |shift, size| source.decode(*window, shift, size, tone, space, context)?.ok_or_else(no_overlap);

        // An image whose axes are parallel to the terrain's is used without resampling, if its size allows that.
        let fits = |corners: &Corners| {
            let side = (corners[1] - corners[0]).max_element();
            side < f64::from(MAX_SIDE) - 2.0 && (side >= MIN_RESAMPLED_SIDE || are_aligned(*corners))
        };
        if let Some(corners) = mapping.as_rectangle().filter(fits) {
            let [first, end] = enclosing_pixels(corners);
            let pixels = decode(-first.as_i64vec2(), (end - first).as_uvec2().into())?;
            return Ok(Self { pixels: Box::new(pixels), corners: corners.map(|corner| corner - first) });
        }
        let pixels = decode(I64Vec2::ZERO, source.size)?;
        let growth = if mapping.corners().into_iter().all(is_on_pixel_edges) { 1.0 } else { enlargement(*native_size) };
        let scale = resampling_scale(*native_size, growth, context);
        let (is_transparent, warped) = (pixels.coverage().is_empty(), Warped::new(Box::new(pixels), mapping, scale));
        if !is_transparent && warped.coverage().is_empty() {
            return Err(no_overlap());
        }
        Ok(Self::stretched(warped))
    }

    /// Resamples several layers into one image that covers the terrain, at the resolution of the finest layer. Earlier
    /// layers lie on top of later ones. Only one layer is decoded at a time.
    fn of_layers(
        layers: &[Layer],
        layout: &Layout,
        tone: Tone,
        space: ScratchSpace<'_>,
        context: &ReadContext,
    ) -> Result<Self> {
        /// The side, in pixels, of the block of the image that one parallel job resamples.
        const BLOCK_SIDE: u32 = 256;
        let finest = layers[0].native_size;
        let size = (finest * resampling_scale(finest, enlargement(finest), context)).round().max(DVec2::ONE);
        let size @ [width, height] = size.as_uvec2().into();
        let growth = |layer: &Layer| (DVec2::from(size.map(f64::from)) / layer.native_size).element_product();
        let pixels = layers.iter().map(|layer| layer.window.len() as f64 * growth(layer)).sum::<f64>() as u64;
        let pixels = pixels.min(u64::from(width) * u64::from(height));
        let description = format!("at the resolution of its finest tile, the texture has {width}x{height} pixels");
        let files = layers.iter().flat_map(|layer| &layer.source.tiles).map(|(input, _)| input);
        workload::check(&layers[0].source.path, &description, pixels, files, context)?;

        let (image, silent) = (ScratchImage::new(size, space.storage_for(pixels)?), context.without_progress());
        for (index, Layer { source, window, .. }) in layers.iter().enumerate() {
            context.options.progress.report("Reading the texture", index as u64, layers.len() as u64);
            let Some(decoded) = source.decode(*window, I64Vec2::ZERO, source.size, tone, space, &silent)? else {
                continue;
            };
            let warped = Warped::with_size(Box::new(decoded), Mapping::new(source, layout)?, size);
            let blocks: BTreeSet<_> = warped.coverage().into_iter().flat_map(|it| it.blocks([BLOCK_SIDE; 2])).collect();
            blocks.into_par_iter().try_for_each(|block| {
                let window = Window::of_block(block, [BLOCK_SIDE; 2], size);
                image.write_under(window, &warped.read(window)?)
            })?;
        }
        Ok(Self::stretched(image))
    }

    /// Creates an image that is stretched over the whole terrain from RGBA bytes. See
    /// [`Texture::from_rgba`](crate::Texture::from_rgba).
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

    /// Returns the approximate number of pixels that are not transparent.
    pub fn covered_pixels(&self) -> u64 {
        self.pixels.coverage().into_iter().map(|window| window.len() as u64).sum()
    }

    /// Wraps an image whose corners are exactly the terrain's corners.
    fn stretched(pixels: impl Pixels + 'static) -> Self {
        Self { corners: [DVec2::ZERO, pixels.size().map(f64::from).into()], pixels: Box::new(pixels) }
    }

    /// Returns the part that lies on the terrain as an image in memory. The image has at most `max_side` pixels along a
    /// side, and at most about `max_pixels` in total.
    pub fn into_image(self, max_side: u32, max_pixels: f64) -> Result<RgbaImage> {
        let native = self.corners[1] - self.corners[0];
        let within_limit = (max_pixels / native.element_product()).sqrt();
        if are_aligned(self.corners) {
            let [first, end] = enclosing_pixels(self.corners).map(|corner| corner.as_uvec2());
            let limit = (native * within_limit).ceil().as_uvec2().to_array().map(|side| side.clamp(1, max_side));
            return self.pixels.read_downsampled(Window::between(first, end), limit);
        }
        let scale = (f64::from(max_side) / native.max_element()).min(within_limit).min(enlargement(native));
        let mapping = Mapping::rectangle(self.corners, self.pixels.size());
        let warped = Warped::new(self.pixels, mapping, scale);
        warped.read_downsampled(Window::whole(warped.size()), warped.size())
    }
}

/// Returns the factor by which an image of `size` pixels is scaled when it is resampled. The factor is `growth`, unless
/// a side would then exceed [`MAX_SIDE`].
fn resampling_scale(size: DVec2, growth: f64, context: &ReadContext) -> f64 {
    if size.max_element() > f64::from(MAX_SIDE) {
        context.note(format!("the terrain is over {MAX_SIDE} of the texture's pixels wide, so they are averaged down"));
    }
    (f64::from(MAX_SIDE) / size.max_element()).min(growth)
}

/// Returns the factor that enlarges an image of `size` pixels to [`MIN_RESAMPLED_SIDE`], or 1 if the image is large
/// enough.
fn enlargement(size: DVec2) -> f64 {
    (MIN_RESAMPLED_SIDE / size.max_element()).max(1.0)
}

fn is_on_pixel_edges(point: DVec2) -> bool {
    point.abs_diff_eq(point.round(), ALIGNMENT_TOLERANCE)
}

/// Returns whether both corners lie on the edges of pixels, and enclose at least one pixel.
fn are_aligned(corners: Corners) -> bool {
    corners.into_iter().all(is_on_pixel_edges) && (corners[1] - corners[0]).min_element() > 0.5
}

/// Returns the range of pixels that covers the rectangle between the corners, as the first pixel and the exclusive end.
fn enclosing_pixels([low, high]: Corners) -> [DVec2; 2] {
    let first = (low + ALIGNMENT_TOLERANCE).floor();
    [first, (high - ALIGNMENT_TOLERANCE).ceil().max(first + 1.0)]
}
