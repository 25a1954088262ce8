//! Reads the table of a TIFF's blocks (strips or tiles), and validates it before any memory is allocated for them.

use tiff_reader::{Ifd, RasterLayout};

use super::PHOTOMETRIC_YCBCR;
use crate::Result;
use crate::dem::Window;
use crate::dem::files::Bytes;

// Values of the Compression tag.
pub(super) const UNCOMPRESSED: u16 = 1;
pub(super) const LZW: u16 = 5;
pub(super) const JPEG: u16 = 7;
pub(super) const DEFLATE: u16 = 8;
pub(super) const PACKBITS: u16 = 32773;
pub(super) const OLD_DEFLATE: u16 = 32946;
pub(super) const LERC: u16 = 34887;
pub(super) const ZSTD: u16 = 50000;
pub(super) const WEBP: u16 = 50001;

/// The maximum size of a decoded block, either in its stored type or as `f32` heights. Only strips that can be streamed
/// may be larger.
const MAX_BLOCK_BYTES: u64 = 1 << 30;
/// A strip that decodes to more bytes than this is streamed row by row, if its format allows that.
const LONG_STRIP_BYTES: u64 = 32 << 20;

/// The byte range of a block's compressed data in the file.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub offset: u64,
    pub length: u64,
}

impl Span {
    /// Returns whether the block is omitted from the file. GDAL may omit a block that is all nodata, or all zeros if
    /// the file has no nodata value.
    pub fn is_sparse(self) -> bool {
        self.offset == 0 && self.length == 0
    }
}

/// The size of an image's strips or tiles, and the position of each in the file.
pub(super) struct Blocks {
    /// The numbers of columns and rows in one block.
    pub size: [u32; 2],
    pub is_tiled: bool,
    /// Whether `fast_path.rs` can decode the blocks. That decoder needs a single band whose samples are whole bytes,
    /// and a general-purpose compression.
    pub has_fast_path: bool,
    /// The byte range of each block, in row-major order. If the bands are in separate planes, one plane follows
    /// another.
    pub spans: Vec<Span>,
    /// The number of bytes in one decoded row of a block.
    pub row_bytes: u64,
    /// The numbers of columns and rows in the whole image.
    image_size: [u32; 2],
}

/// Returns the highest compression ratio that a TIFF compression can reach. If the compression has no reader here,
/// returns its name as the error.
pub(super) fn max_ratio(compression: u16) -> Result<u64, String> {
    Ok(match compression {
        UNCOMPRESSED => 1,
        PACKBITS => 64,
        DEFLATE | OLD_DEFLATE => 1032,
        LZW => 4096,
        ZSTD => 1 << 15,
        // With these compressions, a flat block of any size takes almost no space.
        JPEG | WEBP | LERC => 1 << 22,
        2..=4 => return Err("CCITT fax".into()),
        6 => return Err("old-style JPEG".into()),
        32766 => return Err("NeXT".into()),
        32809 => return Err("ThunderScan".into()),
        32909 => return Err("PixarLog".into()),
        34661 => return Err("JBIG".into()),
        34676 | 34677 => return Err("SGILog".into()),
        33003 | 33005 | 34712 => return Err("JPEG 2000".into()),
        34925 => return Err("LZMA".into()),
        50002 | 52546 => return Err("JPEG XL".into()),
        other => return Err(format!("number {other}")),
    })
}

impl Blocks {
    /// Reads the table of blocks, and checks that each lies within the file and is long enough for its samples.
    pub fn check(ifd: &Ifd, layout: &RasterLayout, bytes: &Bytes) -> Result<Self> {
        let max_ratio = max_ratio(ifd.compression()).map_err(|name| {
            bytes.error(format!(
                "its compression, {name}, is not read; convert it, as gdal_translate -co COMPRESS=DEFLATE does"
            ))
        })?;
        let (image_size, is_tiled) = ([ifd.width(), ifd.height()], ifd.is_tiled());
        let (kind, size, offsets, lengths) = if is_tiled {
            let size = [ifd.tile_width(), ifd.tile_height()].map(|side| side.unwrap_or(0));
            ("tile", size, ifd.tile_offsets(), ifd.tile_byte_counts())
        } else {
            let size = [image_size[0], ifd.rows_per_strip().min(image_size[1])];
            ("strip", size, ifd.strip_offsets(), ifd.strip_byte_counts())
        };
        if size.iter().any(|side| !(1..=1 << 24).contains(side)) {
            return Err(bytes.error(format!("damaged: its {kind}s are {}x{}", size[0], size[1])));
        }
        let bands = layout.samples_per_pixel as u64;
        let (planes, bands_in_block) = if layout.planar_configuration == 2 { (bands, 1) } else { (1, bands) };
        let per_plane = u64::from(image_size[0].div_ceil(size[0])) * u64::from(image_size[1].div_ceil(size[1]));
        let spans = offsets.unwrap_or_default().into_iter().zip(lengths.unwrap_or_default());
        let spans: Vec<_> = spans.map(|(offset, length)| Span { offset, length }).collect();
        if spans.len() as u64 != planes * per_plane {
            let ([width, height], needed, found) = (image_size, planes * per_plane, spans.len());
            return Err(
                bytes.error(format!("damaged: {width}x{height} samples need {needed} {kind}s, and it lists {found}"))
            );
        }

        let row_bytes = (u64::from(size[0]) * bands_in_block * u64::from(layout.bits_per_sample)).div_ceil(8);
        let has_fast_path = matches!(ifd.compression(), UNCOMPRESSED | LZW | DEFLATE | OLD_DEFLATE | ZSTD)
            && (layout.samples_per_pixel, ifd.fill_order()) == (1, 1)
            && (!layout.is_bit_packed() || (layout.bits_per_sample, layout.predictor) == (24, 1));
        let blocks = Self { size, is_tiled, has_fast_path, spans, row_bytes, image_size };
        let as_heights = size_of::<f32>() as u64 * u64::from(size[0]) * u64::from(size[1]);
        if blocks.decoded_bytes().max(as_heights) > MAX_BLOCK_BYTES && !blocks.are_long_strips() {
            return Err(bytes.error(format!("its {kind}s of {}x{} samples are too large to decode", size[0], size[1])));
        }
        // With chroma subsampling, YCbCr takes fewer bytes than its three bands suggest.
        let max_ratio = max_ratio * if ifd.photometric_interpretation() == Some(PHOTOMETRIC_YCBCR) { 3 } else { 1 };
        for (index, &Span { offset, length }) in blocks.spans.iter().enumerate().filter(|(_, span)| !span.is_sparse()) {
            let (number, count) = (index + 1, blocks.spans.len());
            bytes.require(offset.saturating_add(length), format_args!("{kind} {number} of {count}"))?;
            let first_row = if is_tiled { 0 } else { (index as u64 % per_plane) as u32 * size[1] };
            let rows = if is_tiled { size[1] } else { size[1].min(image_size[1] - first_row) };
            if offset == 0 || length.saturating_mul(max_ratio) < row_bytes.saturating_mul(rows.into()) {
                let width = size[0];
                return Err(bytes.error(format!(
                    "damaged: the {length} bytes of {kind} {number} can't hold {width}x{rows} samples"
                )));
            }
        }
        Ok(blocks)
    }

    /// Returns whether the blocks are strips that are too large to decode in memory, and that `long_strips.rs` can
    /// stream.
    pub fn are_long_strips(&self) -> bool {
        !self.is_tiled
            && self.decoded_bytes() > LONG_STRIP_BYTES
            && self.has_fast_path
            && !self.spans.iter().any(|span| span.is_sparse())
    }

    /// Returns the size of one decoded block, in bytes.
    fn decoded_bytes(&self) -> u64 {
        self.row_bytes.saturating_mul(self.size[1].into())
    }

    /// Returns the index into `spans` of the first plane's block at the given column and row of blocks.
    pub fn index(&self, [column, row]: [u32; 2]) -> usize {
        row as usize * self.image_size[0].div_ceil(self.size[0]) as usize + column as usize
    }

    /// Returns the byte ranges of the blocks that `window` touches, in all planes. Sparse blocks are skipped.
    pub fn spans_in(&self, window: Window) -> impl Iterator<Item = Span> {
        let of_block = move |block| self.spans.iter().skip(self.index(block)).step_by(self.per_plane());
        window.blocks(self.size).flat_map(of_block).copied().filter(|span| !span.is_sparse())
    }

    /// Returns the areas of the blocks in `plane` that `window` touches: the stored blocks if `are_stored`, and the
    /// sparse blocks otherwise. If the bands are interleaved, the only plane is 0.
    pub fn areas(&self, window: Window, plane: usize, are_stored: bool) -> impl Iterator<Item = Window> {
        let first = plane * self.per_plane();
        let is_wanted = move |block: &[u32; 2]| self.spans[first + self.index(*block)].is_sparse() != are_stored;
        window.blocks(self.size).filter(is_wanted).map(|block| Window::of_block(block, self.size, self.image_size))
    }

    /// Returns the number of blocks in one plane.
    fn per_plane(&self) -> usize {
        self.index([0, self.image_size[1].div_ceil(self.size[1])])
    }
}
