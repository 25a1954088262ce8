//! Decodes one layer of a texture, which is a set of files that share one grid of pixels.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::{I64Vec2, UVec2};
use rayon::prelude::*;

use super::colors::Tone;
use super::file::ImageReader;
use super::pixels::Rgba;
use super::scratch::{ScratchImage, ScratchSpace};
use crate::dem::context::ReadContext;
use crate::dem::control_points::Correction;
use crate::dem::crs::Crs;
use crate::dem::files::Input;
use crate::dem::georeference::GeoTransform;
use crate::dem::{Layout, Window, workload};
use crate::{Error, Result};

/// The maximum number of tiles that are decoded at the same time.
const MAX_CONCURRENT_TILES: usize = 32;
/// The maximum total number of pixels in the tiles that are decoded at the same time.
const MAX_CONCURRENT_PIXELS: usize = 1 << 26;

/// The files of one layer of a texture, and the position of their common grid of pixels.
pub(in crate::dem) struct TextureSource {
    /// The file or folder that error messages refer to.
    pub path: PathBuf,
    /// The word that messages use for the image, such as "texture".
    pub noun: &'static str,
    /// The numbers of columns and rows in the whole layer.
    pub size: [u32; 2],
    pub transform: Option<GeoTransform>,
    /// The correction to `transform`, if the image's control points do not fit an affine transform.
    pub correction: Option<Correction>,
    pub crs: Option<Crs>,
    /// Each file, with the window of the layer that it covers. Where files overlap, the earlier file lies on top.
    pub tiles: Vec<(Input, Window)>,
}

impl TextureSource {
    /// Returns an error that names this layer's file or folder.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::format(&self.path, message)
    }

    /// Returns the error for an image that does not overlap the terrain that has `layout`.
    pub fn no_overlap(&self, layout: &Layout) -> Error {
        let own = self.crs.as_ref().map_or("the terrain's system, as it names none", |crs| &*crs.name);
        let terrains = layout.crs().map(|name| format!(", which is in {name}")).unwrap_or_default();
        self.error(format!("by its coordinates, in {own}, the {} does not overlap the terrain{terrains}", self.noun))
    }

    /// Decodes `window` of this layer into a new image of `size` pixels. Each pixel is moved by `shift`, and is dropped
    /// if it then falls outside the image. Returns `None` if no tile lies in the window.
    pub(super) fn decode(
        &self,
        window: Window,
        shift: I64Vec2,
        size: [u32; 2],
        tone: Tone,
        space: ScratchSpace<'_>,
        context: &ReadContext,
    ) -> Result<Option<ScratchImage>> {
        let [first, end] = [-shift, UVec2::from(size).as_i64vec2() - shift]
            .map(|corner| corner.clamp(I64Vec2::ZERO, UVec2::from(self.size).as_i64vec2()).as_uvec2());
        let inside = Window::between(first, end);
        let needed_of = |(input, area): &'_ (Input, Window)| {
            Some(Part { input: input.clone(), area: *area, needed: area.intersection(window)?.intersection(inside)? })
        };
        let parts: Vec<_> = self.tiles.iter().filter_map(needed_of).collect();
        if parts.is_empty() {
            return Ok(None);
        }
        let (total, done) = (parts.iter().map(|part| part.needed.len() as u64).sum(), AtomicU64::new(0));
        let description = format!("{}x{} pixels of the texture lie on the terrain", window.width, window.height);
        workload::check(&self.path, &description, total, parts.iter().map(|part| &part.input), context)?;
        let (image, progress) = (ScratchImage::new(size, space.storage_for(total)?), &context.options.progress);
        let decode = |Part { input, area, needed }: &Part| {
            let file = ImageReader::open(input, context)?;
            if file.header.size != [area.width, area.height] {
                return Err(input.error("the file has changed since it was opened"));
            }
            file.read(needed.relative_to(*area), &|piece, samples| {
                let piece = piece.offset_by(*area);
                let Some(kept) = piece.intersection(*needed) else { return Ok(()) };
                let pixels = file.colors.to_rgba(samples, tone);
                let pixels: Vec<Rgba> = kept.rows_in(piece).map(|row| &pixels[row]).collect::<Vec<_>>().concat();
                let [x, y] = (UVec2::new(kept.x, kept.y).as_i64vec2() + shift).as_uvec2().into();
                progress.report("Reading the texture", done.fetch_add(kept.len() as u64, Ordering::Relaxed), total);
                image.write_under(Window { x, y, ..kept }, &pixels)
            })
        };
        let mut rest = &parts[..];
        while !rest.is_empty() {
            let (concurrent, later) = rest.split_at(concurrent_count(rest));
            concurrent.par_iter().try_for_each(decode)?;
            rest = later;
        }
        Ok(Some(image))
    }
}

/// A tile that must be decoded, at least in part.
struct Part {
    input: Input,
    /// The window of the layer that the tile covers.
    area: Window,
    /// The window of the layer that is needed from this tile.
    needed: Window,
}

/// Returns how many tiles from the start of `parts` can be decoded at the same time. These tiles must fit in memory
/// together, and must not overlap, so that their order does not matter.
fn concurrent_count(parts: &[Part]) -> usize {
    let mut pixels = parts[0].area.len();
    let can_join = |(index, part): &(usize, &Part)| {
        pixels += part.area.len();
        pixels <= MAX_CONCURRENT_PIXELS
            && parts[..*index].iter().all(|other| other.area.intersection(part.area).is_none())
    };
    1 + parts.iter().enumerate().take(MAX_CONCURRENT_TILES).skip(1).take_while(can_join).count()
}
