//! The files of a texture, and their places on one grid of pixels.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use glam::{I64Vec2, UVec2};
use rayon::prelude::*;

use super::file::ImageReader;
use super::pixels::Rgba;
use super::scratch::{ScratchImage, ScratchSpace};
use crate::dem::context::ReadContext;
use crate::dem::crs::Crs;
use crate::dem::files::text::is_among;
use crate::dem::files::{Found, Input, Search, xml};
use crate::dem::georeference::GeoTransform;
use crate::dem::mosaic::{self, Arrangement, Misfit};
use crate::dem::tile::Tile;
use crate::dem::tile_names::SharedEdges;
use crate::dem::{Layout, Window, tile_names};
use crate::{Error, Progress, Result};

const IMAGE_EXTENSIONS: &str = "bmp jpeg jpg pam pgm png pnm ppm tga tif tiff webp";
/// The most tiles, and the most pixels of them, that are decoded at the same time.
const MAX_CONCURRENT_TILES: usize = 32;
const MAX_CONCURRENT_PIXELS: usize = 1 << 26;
/// The most tiles from which the contrast of imagery of more than 8 bits is found.
const MAX_CONTRAST_TILES: usize = 16;

/// The use that an image is opened for. It decides what error messages call the image.
#[derive(Clone, Copy)]
pub(super) enum ImageRole {
    Texture,
    Importance,
}

impl ImageRole {
    fn noun(self) -> &'static str {
        match self {
            Self::Texture => "texture",
            Self::Importance => "importance raster",
        }
    }

    fn with_article(self) -> &'static str {
        match self {
            Self::Texture => "a texture",
            Self::Importance => "an importance raster",
        }
    }
}

pub(super) struct TextureSource {
    path: PathBuf,
    role: ImageRole,
    /// Columns and rows.
    pub size: [u32; 2],
    pub transform: Option<GeoTransform>,
    pub crs: Option<Crs>,
    /// Whether it was placed by `z/x/y` paths.
    pub is_web_tiles: bool,
    /// Each file, and where it lies. Where they overlap, the first that is not transparent wins.
    tiles: Vec<(Input, Window)>,
}

impl TextureSource {
    /// `counts_north` says whether the y of web tiles does. Without it, their description or their edges tell.
    pub fn open(path: &Path, role: ImageRole, counts_north: Option<bool>) -> Result<Self> {
        let (mut files, is_collection) = match Search::default().find(path)? {
            Found::File(file) => (vec![file], false),
            Found::Collection(files) => (files, true),
        };
        for other in files.extract_if(.., |file| !ImageReader::matches(file)).collect::<Vec<_>>() {
            // Leaving out a tile would leave a hole.
            if is_collection && is_among(other.extension(), IMAGE_EXTENSIONS) {
                return Err(other
                    .head()
                    .err()
                    .unwrap_or_else(|| other.error("this tile is empty, damaged or no image")));
            }
        }
        // Of a pyramid of web tiles, the highest zoom level has all that the others have.
        let zoom = |file: &Input| tile_names::web_tile_index(file).map(|(zoom, _)| zoom);
        let highest_zoom = files.iter().filter_map(zoom).max();
        files.retain(|file| zoom(file).is_none() || zoom(file) == highest_zoom);
        // gdal_retile puts the coarser levels of a pyramid in numbered folders beside the tiles.
        if files.iter().any(|file| file.path.parent() == Some(path)) {
            let is_level = |folder: &Path| folder.parent() == Some(path) && is_number(folder.file_name());
            files.retain(|file| !file.path.parent().is_some_and(is_level));
        }
        let Some(first) = files.first() else {
            let formats = "a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image, or a folder or zip archive of such tiles";
            let message = format!("{} must be {formats}; gdal_translate converts others", role.with_article());
            return Err(Error::format(path, message));
        };
        let header = ImageReader::open(first)?.header;
        if files.len() > 1 || is_collection && highest_zoom.is_some() && header.transform.is_none() {
            let is_tms = highest_zoom.is_some() && has_tms_description(&first.path)?;
            return Self::join(path, role, &files, counts_north.or(is_tms.then_some(true)));
        }
        let tiles = vec![(first.clone(), Window::whole(header.size))];
        Ok(Self {
            path: first.path.clone(),
            role,
            size: header.size,
            transform: header.transform,
            crs: header.crs,
            is_web_tiles: false,
            tiles,
        })
    }

    /// Places tiles as those of a terrain are placed: by their coordinates, or else by their names.
    fn join(path: &Path, role: ImageRole, files: &[Input], counts_north: Option<bool>) -> Result<Self> {
        let context = ReadContext::default();
        let mut tiles = files.iter().map(|file| Ok(Tile::open(file, &context)?.0)).collect::<Result<Vec<_>>>()?;
        if let Some(tile) = tiles.iter().find(|tile| tile.is_flipped()) {
            let message = format!("the tiles of {} must have north up and east to the right", role.with_article());
            return Err(tile.input.error(message));
        }
        let had_coordinates = tiles[0].georeference.is_some();
        tile_names::place_web_tiles(&mut tiles, counts_north, &context)?;
        let is_web_tiles = !had_coordinates && tiles[0].georeference.is_some();
        let is_local = tile_names::place_locally(&mut tiles, SharedEdges::IfOddSized, &context)?;
        context.notes().iter().for_each(|note| log::warn!("{}: {note}", path.display()));
        mosaic::require_coordinates(&tiles)?;
        let anchor_of =
            |tiles: &[Tile]| tiles.iter().find(|tile| tile.header.crs.is_some()).unwrap_or(&tiles[0]).clone();
        let anchor = anchor_of(&tiles);
        for tile in &tiles {
            if let Err(misfit @ Misfit::Coordinates(_)) = mosaic::corner(&anchor, tile) {
                return Err(misfit.into_error(tile, &anchor));
            }
        }
        if anchor.is_geographic() {
            mosaic::unwrap_longitudes(&mut tiles);
        }
        let anchor = anchor_of(&tiles);
        for tile in &tiles {
            // What a terrain's message advises does not apply to a texture.
            if let Err(Misfit::Grid(cause)) = mosaic::corner(&anchor, tile) {
                let advice = format!("{cause}; put them on one grid, as gdalwarp does");
                return Err(Misfit::Coordinates(advice).into_error(tile, &anchor));
            }
        }
        let Arrangement { areas, size, georeference } = mosaic::arrange(&tiles)?;
        let transform = (!is_local).then(|| georeference.transform());
        let tiles = tiles.into_iter().map(|tile| tile.input).zip(areas).collect();
        Ok(Self { path: path.to_owned(), role, size, transform, crs: anchor.header.crs, is_web_tiles, tiles })
    }

    /// An error about the texture.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::format(&self.path, message)
    }

    /// The error for a texture that lies beside the terrain that has `layout`.
    pub fn no_overlap(&self, layout: &Layout) -> Error {
        let own = self.crs.as_ref().map_or("the terrain's system, as it names none", |crs| &*crs.name);
        let terrains = layout.crs().map(|name| format!(", which is in {name}")).unwrap_or_default();
        let image = self.role.noun();
        self.error(format!("by its coordinates, in {own}, the {image} does not overlap the terrain{terrains}"))
    }

    /// Each file, with the pixels that it covers.
    pub fn tiles(&self) -> &[(Input, Window)] {
        &self.tiles
    }

    /// Decodes `window` into an image of `size` pixels, moved by `shift`. It is `None` if no tile lies in the window.
    pub fn decode(
        &self,
        window: Window,
        shift: I64Vec2,
        size: [u32; 2],
        space: ScratchSpace<'_>,
        progress: &Progress,
    ) -> Result<Option<ScratchImage>> {
        let [first, end] = [-shift, UVec2::from(size).as_i64vec2() - shift]
            .map(|corner| corner.clamp(I64Vec2::ZERO, UVec2::from(self.size).as_i64vec2()).as_uvec2());
        let inside = Window { x: first.x, y: first.y, width: end.x - first.x, height: end.y - first.y };
        let needed_of = |(input, area): &'_ (Input, Window)| {
            Some(Part { input: input.clone(), area: *area, needed: area.intersection(window)?.intersection(inside)? })
        };
        let parts: Vec<_> = self.tiles.iter().filter_map(needed_of).collect();
        if parts.is_empty() {
            return Ok(None);
        }
        let (total, done) = (parts.iter().map(|part| part.needed.len() as u64).sum(), AtomicU64::new(0));
        let (image, contrast) = (ScratchImage::new(size, space.storage_for(total)?), common_contrast(&parts)?);
        let decode = |Part { input, area, needed }: &Part| {
            let file = ImageReader::open(input)?;
            if file.header.size != [area.width, area.height] {
                return Err(input.error("the file has changed since it was opened"));
            }
            file.decode(needed.relative_to(*area), contrast, &|piece, pixels| {
                let piece = piece.offset_by(*area);
                let Some(kept) = piece.intersection(*needed) else { return Ok(()) };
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

fn is_number(name: Option<&OsStr>) -> bool {
    name.and_then(OsStr::to_str).is_some_and(|name| name.parse::<u32>().is_ok())
}

/// Whether the web tiles that `tile` is among are described as TMS, whose y counts north. Fails if they are described
/// as anything but Web Mercator.
fn has_tms_description(tile: &Path) -> Result<bool> {
    let description = tile.ancestors().nth(3).unwrap_or(Path::new("")).join("tilemapresource.xml");
    let Ok(Found::File(file)) = Search::default().find(&description) else { return Ok(false) };
    let text = file.text()?;
    let profile = xml::elements(&text, "TileSets").next().map(|(attributes, _)| attributes.trim());
    match profile.filter(|profile| profile.contains("profile") && !profile.contains("mercator")) {
        Some(other) => Err(file.error(format!("tiles of {other} cannot be placed; only those of Web Mercator can"))),
        None => Ok(true),
    }
}

/// A tile of which something is needed.
struct Part {
    input: Input,
    /// These are windows of the whole texture.
    area: Window,
    needed: Window,
}

/// How many of the first parts can be decoded at the same time: they fit in memory, and their order does not matter.
fn concurrent_count(parts: &[Part]) -> usize {
    let mut pixels = parts[0].area.len();
    let can_join = |(index, part): &(usize, &Part)| {
        pixels += part.area.len();
        pixels <= MAX_CONCURRENT_PIXELS
            && parts[..*index].iter().all(|other| other.area.intersection(part.area).is_none())
    };
    1 + parts.iter().enumerate().take(MAX_CONCURRENT_TILES).skip(1).take_while(can_join).count()
}

/// One contrast for all tiles, as each one's own would show their edges.
fn common_contrast(parts: &[Part]) -> Result<Option<[f32; 2]>> {
    let mut common = None;
    for part in parts.iter().step_by(parts.len().div_ceil(MAX_CONTRAST_TILES)) {
        if let Some([black, white]) = ImageReader::open(&part.input)?.contrast()? {
            common = Some(common.map_or([black, white], |[low, high]: [f32; 2]| [low.min(black), high.max(white)]));
        }
    }
    Ok(common)
}
