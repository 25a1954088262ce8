//! A TIFF's strips or tiles, checked against the file before anything is allocated for them.

use tiff_reader::{Ifd, RasterLayout};

use crate::Result;
use crate::dem::Window;
use crate::dem::files::Bytes;

pub(super) const UNCOMPRESSED: u16 = 1;
pub(super) const LZW: u16 = 5;
pub(super) const DEFLATE: u16 = 8;
pub(super) const OLD_DEFLATE: u16 = 32946;
pub(super) const LERC: u16 = 34887;
pub(super) const ZSTD: u16 = 50000;

/// The most that one block may decode to, unless it is a strip that can be decoded piece by piece.
const MAX_BLOCK_BYTES: u64 = 1 << 30;

pub(super) struct Blocks {
    /// The columns and rows of one block.
    pub size: [u32; 2],
    pub is_tiled: bool,
    /// The offset and the length of each, row by row, and band by band if those are apart.
    pub spans: Vec<(u64, u64)>,
    /// The bytes in one row of a block.
    pub row_bytes: u64,
    grid: [u32; 2],
}

/// The most bytes that a byte can decode to. The error is the name of a compression that is not read.
fn max_ratio(compression: u16) -> Result<u64, String> {
    Ok(match compression {
        UNCOMPRESSED => 1,
        32773 => 64,
        DEFLATE | OLD_DEFLATE => 1032,
        LZW => 4096,
        ZSTD => 1 << 15,
        // JPEG, WebP and LERC: a flat block of any size takes next to nothing.
        7 | 50001 | LERC => 1 << 22,
        2..=4 => return Err("CCITT fax".into()),
        6 => return Err("old-style JPEG".into()),
        34712 => return Err("JPEG 2000".into()),
        34925 => return Err("LZMA".into()),
        50002 | 52546 => return Err("JPEG XL".into()),
        other => return Err(format!("number {other}")),
    })
}

impl Blocks {
    pub fn check(ifd: &Ifd, layout: &RasterLayout, bytes: &Bytes) -> Result<Self> {
        let max_ratio = max_ratio(ifd.compression()).map_err(|name| {
            bytes.error(format!(
                "its compression, {name}, is not read; convert it, as gdal_translate -co COMPRESS=DEFLATE does"
            ))
        })?;
        let (grid, is_tiled) = ([ifd.width(), ifd.height()], ifd.is_tiled());
        let (kind, size, offsets, lengths) = if is_tiled {
            let size = [ifd.tile_width(), ifd.tile_height()].map(|side| side.unwrap_or(0));
            ("tile", size, ifd.tile_offsets(), ifd.tile_byte_counts())
        } else {
            ("strip", [grid[0], ifd.rows_per_strip().min(grid[1])], ifd.strip_offsets(), ifd.strip_byte_counts())
        };
        if size.iter().any(|side| !(1..=1 << 24).contains(side)) {
            return Err(bytes.error(format!("damaged: its {kind}s are {}x{}", size[0], size[1])));
        }
        let bands = layout.samples_per_pixel as u64;
        let (planes, bands_in_block) = if layout.planar_configuration == 2 { (bands, 1) } else { (1, bands) };
        let per_plane = u64::from(grid[0].div_ceil(size[0])) * u64::from(grid[1].div_ceil(size[1]));
        let spans: Vec<_> = offsets.unwrap_or_default().into_iter().zip(lengths.unwrap_or_default()).collect();
        if spans.len() as u64 != planes * per_plane {
            let ([width, height], needed, found) = (grid, planes * per_plane, spans.len());
            return Err(
                bytes.error(format!("damaged: {width}x{height} samples need {needed} {kind}s, and it lists {found}"))
            );
        }

        let row_bytes = (u64::from(size[0]) * bands_in_block * u64::from(layout.bits_per_sample)).div_ceil(8);
        let blocks = Self { size, is_tiled, spans, row_bytes, grid };
        if blocks.decoded_bytes() > MAX_BLOCK_BYTES && !super::long_strips::applies(ifd, layout, &blocks) {
            return Err(bytes.error(format!("its {kind}s of {}x{} samples are too large to decode", size[0], size[1])));
        }
        // Subsampled colours take fewer bytes than their count of bands says.
        let max_ratio = max_ratio * if ifd.photometric_interpretation() == Some(6) { 3 } else { 1 };
        for (index, &(offset, length)) in blocks.spans.iter().enumerate().filter(|(_, span)| !is_sparse(**span)) {
            bytes.require(
                offset.saturating_add(length),
                format_args!("{kind} {} of {}", index + 1, blocks.spans.len()),
            )?;
            let first_row = if is_tiled { 0 } else { (index as u64 % per_plane) as u32 * size[1] };
            let rows = if is_tiled { size[1] } else { size[1].min(grid[1] - first_row) };
            if offset == 0 || length.saturating_mul(max_ratio) < row_bytes.saturating_mul(rows.into()) {
                let (number, width) = (index + 1, size[0]);
                return Err(bytes.error(format!(
                    "damaged: the {length} bytes of {kind} {number} can't hold {width}x{rows} samples"
                )));
            }
        }
        Ok(blocks)
    }

    pub fn decoded_bytes(&self) -> u64 {
        self.row_bytes.saturating_mul(self.size[1].into())
    }

    /// Where the first band's block at a column and a row is among the spans.
    pub fn index(&self, [column, row]: [u32; 2]) -> usize {
        row as usize * self.grid[0].div_ceil(self.size[0]) as usize + column as usize
    }

    /// The blocks of the first band that `window` touches, and that are in the file or else left out of it.
    pub fn areas(&self, window: Window, are_stored: bool) -> impl Iterator<Item = Window> {
        let is_wanted = move |block: &[u32; 2]| is_sparse(self.spans[self.index(*block)]) != are_stored;
        window.blocks(self.size).filter(is_wanted).map(|block| Window::of_block(block, self.size, self.grid))
    }
}

/// GDAL may leave out a block that has no data, or only zeros if there is no value for that.
pub(super) fn is_sparse((offset, length): (u64, u64)) -> bool {
    offset == 0 && length == 0
}
