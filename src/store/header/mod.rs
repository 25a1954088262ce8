//! Encodes and decodes the header of an `.hqt` file, which holds the format's version, a description of the terrain,
//! and a link to the root page of each pyramid.

mod json;
mod notes;
#[cfg(test)]
mod tests;

use std::path::Path;

use glam::DVec2;

use super::fields::{Damage, Fields};
use super::link::{CHILDREN_BYTES, Link};
use crate::dem::{Georeference, MAX_SIDE};
use crate::imagery::ImageHeader;
use crate::naming::Note;
use crate::naming::OptionName::Build;
use crate::quadtree::{Coding, Header};
use crate::{Error, Layout, Result};
use json::{CrsJson, HeaderJson};

pub(super) const MAGIC: &[u8; 8] = b"\x89HQT\r\n\x1a\n";
/// The format version of a file without imagery. Only a file with imagery gets the next version, so that earlier
/// releases can still open every file that they are able to show.
const HEIGHTS_VERSION: u32 = 1;
const IMAGERY_VERSION: u32 = 2;
/// The maximum size of a header, in bytes.
pub(super) const MAX_BYTES: usize = 1 << 16;

/// The contents of a header. `docs/hqt-format.md` gives the offset of each field.
#[derive(Debug, PartialEq)]
pub(super) struct FileHeader {
    pub terrain: Header,
    /// The notes on how the source was read.
    pub notes: Vec<Note>,
    /// The link to the root page of the heights. That page is stored first, so the link's `before_end` is the total
    /// length of all pages of heights.
    pub root: Link,
    /// The description of the imagery that follows the heights, and the link to the imagery's root page.
    pub imagery: Option<(ImageHeader, Link)>,
}

impl FileHeader {
    pub fn encode(&self) -> Result<Vec<u8>> {
        let Header { layout, coding, statistics, pages, .. } = &self.terrain;
        let mut body = Vec::new();
        Link::write(Some(self.root), &mut body);
        body.extend([layout.width, layout.height].into_iter().flat_map(u32::to_le_bytes));
        let scales = [layout.cell_size[0], layout.cell_size[1], layout.z_scale, layout.z_offset];
        body.extend(scales.into_iter().flat_map(f64::to_le_bytes));
        body.extend([coding.lowest, coding.highest].into_iter().flat_map(f32::to_le_bytes));
        body.extend([statistics.nodata, *pages].into_iter().flat_map(u64::to_le_bytes));
        body.extend(if coding.sixteen_bit { 16u32 } else { 32 }.to_le_bytes());

        // The georeference's numbers are stored in binary, because a JSON parser may get a number's last bit wrong.
        // They are zeros if there is no georeference.
        let Georeference { crs, definition, north_west, step, rotation } =
            layout.georeference.clone().unwrap_or_default();
        body.extend(north_west.into_iter().chain(step).chain([rotation]).flat_map(f64::to_le_bytes));

        if let Some((ImageHeader { size, corners, pages, .. }, root)) = &self.imagery {
            Link::write(Some(*root), &mut body);
            body.extend(size.iter().flat_map(|side| side.to_le_bytes()).chain(pages.to_le_bytes()));
            body.extend(corners.iter().flat_map(DVec2::to_array).flat_map(f64::to_le_bytes));
        }

        let georeference = layout.georeference.is_some().then_some(CrsJson { crs, proj: definition });
        body.extend(HeaderJson { georeference, notes: notes::to_stored(&self.notes) }.to_bytes());

        let length = MAGIC.len() + 8 + body.len() + 4;
        if length > MAX_BYTES {
            return Err(Error::Invalid(format!("the terrain's description takes more than {MAX_BYTES} bytes")));
        }
        let version = if self.imagery.is_some() { IMAGERY_VERSION } else { HEIGHTS_VERSION };
        let mut bytes = [MAGIC, &version.to_le_bytes()[..], &(length as u32).to_le_bytes(), &body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// Decodes the header from `start`, the first bytes of the file `name`. Returns the header and its length in bytes.
    pub fn decode(name: &Path, start: &[u8]) -> Result<(Self, usize)> {
        let Some(rest) = start.strip_prefix(MAGIC) else {
            return Err(Error::format(name, format!("not an .hqt file; {Build} makes one")));
        };
        let mut fields = Fields(rest);
        let damaged = |damage: Damage| Error::format(name, format!("the header is damaged: {damage}"));
        let version = fields.next(u32::from_le_bytes).map_err(damaged)?;
        match version {
            HEIGHTS_VERSION | IMAGERY_VERSION => {}
            0 => return Err(damaged("there is no version 0")),
            newer => {
                let release = env!("CARGO_PKG_VERSION");
                let message = format!(
                    "this is .hqt version {newer}, and hqterrain {release} reads up to version {IMAGERY_VERSION}; \
                     use a newer release"
                );
                return Err(Error::format(name, message));
            }
        }
        let length = fields.next(u32::from_le_bytes).map_err(damaged)? as usize;
        let (checked, checksum) =
            start.get(..length).and_then(<[u8]>::split_last_chunk).ok_or_else(|| damaged("it is cut short"))?;
        if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
            return Err(damaged("its checksum does not match"));
        }
        let body = checked.get(MAGIC.len() + 8..).unwrap_or_default();
        Ok((Self::decode_body(&mut Fields(body), version).map_err(damaged)?, length))
    }

    fn decode_body(fields: &mut Fields<'_>, version: u32) -> Result<Self, Damage> {
        let root = Link::read(fields)?.ok_or("it links to no page")?;
        let (width, height) = (fields.next(u32::from_le_bytes)?, fields.next(u32::from_le_bytes)?);
        let mut layout =
            Layout::new(width, height, [fields.next(f64::from_le_bytes)?, fields.next(f64::from_le_bytes)?]);
        (layout.z_scale, layout.z_offset) = (fields.next(f64::from_le_bytes)?, fields.next(f64::from_le_bytes)?);
        let (lowest, highest) = (fields.next(f32::from_le_bytes)?, fields.next(f32::from_le_bytes)?);
        let (nodata, pages) = (fields.next(u64::from_le_bytes)?, fields.next(u64::from_le_bytes)?);
        let bits = fields.next(u32::from_le_bytes)?;
        let coding = Coding::new(lowest, highest, bits == 16, nodata > 0);

        let is_possible = [width, height].iter().all(|side| (2..=MAX_SIDE).contains(side))
            && layout.cell_size.iter().chain([&layout.z_scale]).all(|size| size.is_finite() && *size > 0.0)
            && lowest <= highest
            && nodata < u64::from(width) * u64::from(height)
            && (1..=root.before_end / CHILDREN_BYTES as u64).contains(&pages)
            && (bits == 32 || coding.sixteen_bit);
        if !is_possible {
            return Err("it describes an impossible terrain");
        }

        let mut number = || fields.next(f64::from_le_bytes);
        let (north_west, step, rotation) = ([number()?, number()?], [number()?, number()?], number()?);
        let imagery = (version == IMAGERY_VERSION).then(|| decode_imagery(fields)).transpose()?;
        let json = HeaderJson::parse(fields.0)?;
        if let Some(CrsJson { crs, proj }) = json.georeference {
            let rotation = if rotation.is_finite() { rotation } else { 0.0 };
            let georeference = Georeference { crs, definition: proj, north_west, step, rotation };
            if !georeference.is_valid() {
                return Err(json::BAD_GEOREFERENCE);
            }
            layout.georeference = Some(georeference);
        }
        let notes = json.notes.iter().map(|text| notes::from_stored(text)).collect();
        let terrain = Header::new(layout, coding, nodata, pages).map_err(|_| "its lengths are out of range")?;
        Ok(Self { terrain, notes, root, imagery })
    }
}

fn decode_imagery(fields: &mut Fields<'_>) -> Result<(ImageHeader, Link), Damage> {
    let root = Link::read(fields)?.ok_or("it links to no page of imagery")?;
    let size = [fields.next(u32::from_le_bytes)?, fields.next(u32::from_le_bytes)?];
    let pages = fields.next(u64::from_le_bytes)?;
    let mut point = || Ok::<_, Damage>(DVec2::new(fields.next(f64::from_le_bytes)?, fields.next(f64::from_le_bytes)?));
    let corners @ [low, high] = [point()?, point()?];
    let is_possible = size.iter().all(|side| (1..=MAX_SIDE).contains(side))
        && (1..=root.before_end / CHILDREN_BYTES as u64).contains(&pages)
        // Allow the terrain's corners half a pixel outside the image, because their coordinates may have been rounded.
        && low.cmpge(DVec2::splat(-0.5)).all()
        && high.cmple(DVec2::from(size.map(f64::from)) + 0.5).all()
        && (high - low).cmpge(DVec2::splat(1e-9)).all();
    if is_possible {
        Ok((ImageHeader { size, corners, pages, has_raw_pages: false }, root))
    } else {
        Err("it describes impossible imagery")
    }
}
