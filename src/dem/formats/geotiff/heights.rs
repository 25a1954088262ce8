//! Reads a TIFF as heights, window by window.
//!
//! Blocks are decoded and cached in groups, called chunks. Callers cross the image in rows of windows, called swaths.
//! The cache holds the chunks of one swath, so that each block is normally decoded only once.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{PHOTOMETRIC_PALETTE, Tiff, fast_path, long_strips, overviews, ranges};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::cache::Cache;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::Input;
use crate::dem::lattice::Lattice;
use crate::dem::preview::MAX_DECODED_SAMPLES;
use crate::dem::raster::read_lattice;
use crate::dem::{Encoding, Raster, Window, color, memory};
use crate::platform::run_isolated;

/// The minimum numbers of columns and rows in a chunk of a local file. A chunk is a group of blocks that are decoded
/// together. For a file on a server, a chunk is a single block.
const MIN_CHUNK_SIZE: [u32; 2] = [1024, 64];
/// The number of image rows that the cache should cover: the height of one row of windows, plus a margin.
const SWATH_ROWS: u32 = 576;
/// The size limit of a tiled file's cache. Tiles that are evicted are decoded again, up to three times. The cache of a
/// file with strips has no limit, because every window in a swath needs all of that swath's strips.
const MAX_TILE_CACHE_BYTES: usize = 192 << 20;
/// The maximum number of bytes that are fetched from a server for a preview.
const MAX_PREVIEW_BYTES: u64 = 16 << 20;

/// Opens a TIFF as heights, which come from its colours if it has any, and otherwise from its first band.
pub(crate) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let tiff = Arc::new(Tiff::open(input, context)?);
    let (bands, has_8_bits) = (tiff.layout.samples_per_pixel, tiff.header.sample_type == SampleType::U8);
    let is_encoded = bands >= 3 && has_8_bits && context.options.encoding.is_some();
    let encoding = (tiff.is_rgb() || is_encoded).then(|| color::encoding(has_8_bits, context));
    if encoding.is_none() && bands - usize::from(tiff.alpha_band(bands).is_some()) > 1 {
        context.note(format!("the file has {bands} bands, and the first is taken as the height"));
    } else if tiff.ifd().photometric_interpretation() == Some(PHOTOMETRIC_PALETTE) {
        context.note("the file has a palette, and the indices into it are taken as the heights");
    }
    let nodata = if encoding.is_none() { tiff.header.nodata } else { None };
    let input = input.clone();
    Ok(Dataset::new(Header { encoding, nodata, ..tiff.header.clone() }, move |context, base| {
        if tiff.mask.is_none() && tiff.blocks.are_long_strips() {
            return long_strips::raster(&tiff, base, &context.options.progress).map(Values::Windowed);
        }
        let heights = HeightRaster::new(&input, tiff.clone(), encoding, base, min_chunk_size(&tiff));
        let (working_bytes, [width, height]) = (tiff.working_bytes(heights.chunk), tiff.blocks.size);
        let what = format_args!("its blocks of {width}x{height} samples");
        memory::require(tiff.bytes.path(), heights.cache_bytes as u64 + working_bytes, what)?;
        if encoding.is_some() && context.options.encoding.is_none() {
            let middle = Window::of_block([0, 1].map(|axis| tiff.header.size[axis] / 1024), [512; 2], tiff.header.size);
            let colors = heights.colors(&tiff.read(tiff.image, middle)?);
            color::note_luminosity(colors.into_iter().flatten(), context);
        }
        Ok(Values::Windowed(ranges::fetching(&tiff, Box::new(heights))))
    }))
}

/// Returns the minimum size of a chunk. For a file on a server it is a single block, so that no block is fetched before
/// a window needs it.
fn min_chunk_size(tiff: &Tiff) -> [u32; 2] {
    if tiff.bytes.mirror().is_some() { tiff.blocks.size } else { MIN_CHUNK_SIZE }
}

struct HeightRaster {
    input: Input,
    tiff: Arc<Tiff>,
    encoding: Option<Encoding>,
    base: f64,
    /// The numbers of columns and rows in a chunk.
    chunk: [u32; 2],
    chunks: Cache<Vec<f32>>,
    cache_bytes: usize,
}

impl HeightRaster {
    fn new(input: &Input, tiff: Arc<Tiff>, encoding: Option<Encoding>, base: f64, min_chunk: [u32; 2]) -> Self {
        let size = tiff.header.size;
        let chunk = [0, 1].map(|axis| min_chunk[axis].next_multiple_of(tiff.blocks.size[axis]).min(size[axis]));
        let chunk_bytes = size_of::<f32>() * Window::whole(chunk).len();
        let rows = (SWATH_ROWS.div_ceil(chunk[1]) + 1).min(size[1].div_ceil(chunk[1]));
        let mut count = size[0].div_ceil(chunk[0]) as usize * rows as usize;
        if tiff.blocks.is_tiled {
            count = count.min((MAX_TILE_CACHE_BYTES / chunk_bytes).max(4));
        }
        let (chunks, cache_bytes) = (Cache::new(count, usize::MAX, |_| 0), count * chunk_bytes);
        Self { input: input.clone(), tiff, encoding, base, chunk, chunks, cache_bytes }
    }

    /// Returns the colour of each pixel in `raw`, or `None` for a pixel whose three channels all equal the nodata
    /// value.
    fn colors(&self, raw: &[u8]) -> Vec<Option<[f32; 3]>> {
        let [red, green, blue] =
            [0, 1, 2].map(|band| self.tiff.band(raw, self.tiff.layout.samples_per_pixel, band, self.base));
        let nodata_value = self.tiff.header.nodata.map(|nodata| [(nodata - self.base) as f32; 3]);
        (0..red.len()).map(|at| Some([red[at], green[at], blue[at]]).filter(|rgb| Some(*rgb) != nodata_value)).collect()
    }

    /// Reads the values at the points of `lattice` from `image`, which is the full image or one of its overviews.
    /// Returns `None` if that would decode or download too much for a preview.
    fn sample_image(&self, image: Arc<Tiff>, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let (bounds, [block_width, block_height]) = (lattice.bounds(), image.blocks.size);
        let block_rows: BTreeSet<_> = lattice.rows.iter().map(|row| row / block_height).collect();
        let columns = u64::from(bounds.width.next_multiple_of(block_width));
        let decoded_samples = block_rows.len() as u64 * u64::from(block_height) * columns;
        if decoded_samples > MAX_DECODED_SAMPLES {
            return Ok(None);
        }
        // A file on a server has a second limit, on the bytes to download. Downloading is slower than decoding, and
        // fetches every block within the lattice's bounds.
        if let Some(mirror) = image.bytes.mirror() {
            let ranges = ranges::of_window(&image, bounds);
            if ranges.iter().map(|range| range.end - range.start).sum::<u64>() > MAX_PREVIEW_BYTES {
                return Ok(None);
            }
            mirror.fetch(ranges)?;
        }
        let by_block = Self::new(&self.input, image.clone(), self.encoding, self.base, image.blocks.size);
        read_lattice(&by_block, lattice).map(Some)
    }

    /// Decodes a window of whole blocks. Transparent and masked samples become NaN.
    fn decode(&self, window: Window) -> Result<Vec<f32>> {
        let (tiff, bands) = (&self.tiff, self.tiff.layout.samples_per_pixel);
        let has_fast_path = tiff.blocks.has_fast_path;
        let raw = if has_fast_path { Vec::new() } else { tiff.read(tiff.image, window)? };
        let mut values = match self.encoding {
            None if has_fast_path => fast_path::read(tiff, window, self.base)?,
            None => tiff.band(&raw, bands, 0, self.base),
            Some(encoding) => self
                .colors(&raw)
                .into_iter()
                .map(|rgb| rgb.map_or(f32::NAN, |rgb| color::value(encoding, rgb)))
                .collect(),
        };
        if let Some(alpha) = tiff.alpha_band(bands).map(|band| tiff.band(&raw, bands, band, 0.0)) {
            values.iter_mut().zip(alpha).filter(|(_, alpha)| *alpha == 0.0).for_each(|(value, _)| *value = f32::NAN);
        }
        if let Some(mask) = tiff.mask(window)? {
            values.iter_mut().zip(mask).filter(|(_, mask)| *mask == 0).for_each(|(value, _)| *value = f32::NAN);
        }
        if tiff.header.nodata.is_some() {
            let absent = tiff.blocks.areas(window, 0, false).filter_map(|block| block.intersection(window));
            absent.flat_map(|block| block.rows_in(window)).for_each(|row| values[row].fill(f32::NAN));
        }
        Ok(values)
    }
}

impl Raster for HeightRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        let size = self.tiff.header.size;
        let key = |[column, row]: [u32; 2]| row as usize * size[0].div_ceil(self.chunk[0]) as usize + column as usize;
        for chunk in window.blocks(self.chunk) {
            let (area, slot) = (Window::of_block(chunk, self.chunk, size), self.chunks.slot(key(chunk)));
            let decoded = slot.get_or_load(|| run_isolated(self.tiff.bytes.path(), || self.decode(area)))?;
            let Some(shared) = area.intersection(window) else { continue };
            for (target, source) in shared.rows_in(window).zip(shared.rows_in(area)) {
                values[target].copy_from_slice(&decoded[source]);
            }
        }
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let open = || overviews::open(&self.input, &self.tiff, lattice.spacing);
        let Some(overview) = run_isolated(self.tiff.bytes.path(), open)? else {
            return self.sample_image(self.tiff.clone(), lattice);
        };
        // The image and its overview have the same outer edges, so positions are scaled about the outer corner.
        let [from, to] = [self.tiff.header.size, overview.header.size].map(|size| size.map(u64::from));
        let reduced = lattice.map(|axis, at| ((2 * u64::from(at) + 1) * to[axis] / (2 * from[axis])) as u32);
        self.sample_image(Arc::new(overview), &reduced)
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        let (blocks, whole) = (&self.tiff.blocks, Window::whole(self.tiff.header.size));
        let has_gaps = self.tiff.header.nodata.is_some() && blocks.areas(whole, 0, false).next().is_some();
        has_gaps.then(|| blocks.areas(whole, 0, true).collect())
    }

    fn memory_bytes(&self) -> usize {
        self.cache_bytes + self.tiff.bytes.memory_bytes()
    }
}
