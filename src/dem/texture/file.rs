//! Opens one image file of a texture, and decodes it piece by piece.

use png::{ColorType, Transformations};
use rayon::prelude::*;

use super::colors::ColorModel;
use crate::dem::Window;
use crate::dem::bands::Samples;
use crate::dem::binary::Endian;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::formats::geotiff::{self, ColorReader};
use crate::dem::formats::image_file::{self, ImageFile};
use crate::dem::formats::mask::Mask;
use crate::dem::formats::{self, sidecars};
use crate::{Progress, Result};

/// The approximate number of pixels in each piece of an image that is not a TIFF.
const PIECE_PIXELS: u32 = 1 << 20;

/// A callback that receives the raw samples of one window of the file. It may be called from any thread.
pub(super) type Sink<'a> = dyn Fn(Window, &Samples) -> Result<()> + Sync + 'a;

/// An open image file, with its metadata and its decoder.
pub(super) struct ImageReader {
    /// The file that is decoded. If this library cannot read the original format, this is the TIFF that GDAL converted
    /// the original to.
    pub input: Input,
    pub header: Header,
    pub colors: ColorModel,
    decoder: Decoder,
}

enum Decoder {
    Tiff(Box<ColorReader>),
    Other(Box<ImageFile>),
}

impl ImageReader {
    /// Returns whether the file is in an image format that can be read without GDAL.
    pub fn matches(input: &Input) -> bool {
        input.subdataset.is_none()
            && input.head().is_ok_and(|head| geotiff::matches(&head) || image_file::matches(input, &head))
    }

    /// Opens an image file and reads its header and sidecars. A file that this library cannot read is first converted
    /// with GDAL.
    pub fn open(input: &Input, context: &ReadContext) -> Result<Self> {
        let why = if Self::matches(input) {
            match Self::open_natively(input, context) {
                Ok(reader) => return Ok(reader),
                Err(error) => formats::unread_feature(input).ok_or(error)?,
            }
        } else {
            "this is not a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image".to_owned()
        };
        Self::open_natively(&formats::convert_with_gdal(input, &why, context)?, context)
    }

    fn open_natively(input: &Input, context: &ReadContext) -> Result<Self> {
        let (mut header, mut bands, decoder) = if geotiff::matches(&input.head()?) {
            let colors = ColorReader::open(input)?;
            (colors.header().clone(), colors.bands()?, Decoder::Tiff(Box::new(colors)))
        } else {
            let file = ImageFile::open(input)?;
            (file.header.clone(), file.bands(), Decoder::Other(Box::new(file)))
        };
        // An unreadable CRS is an error, because the texture would end up in the wrong place. The notes about sidecars
        // are discarded, because they are meant for heights.
        sidecars::complete(input, &mut header, sidecars::UnknownCrs::Refuse, &ReadContext::default())?;
        sidecars::complete_bands(input, &mut bands)?;
        if let Decoder::Other(file) = &decoder {
            file.correct_for_palette(&mut bands);
        }
        let colors = ColorModel::new(bands, context).map_err(|cause| input.error(cause))?;
        Ok(Self { input: input.clone(), header, colors, decoder })
    }

    /// Returns whether some of the image's pixels must be examined first, to choose a contrast stretch or to judge its
    /// alpha band.
    pub fn needs_survey(&self) -> bool {
        self.colors.is_deep() || self.colors.has_doubtful_alpha()
    }

    /// Returns the numbers of columns and rows of the smallest windows that are quick to read in any order.
    pub fn piece_size(&self) -> [u32; 2] {
        if let Decoder::Tiff(colors) = &self.decoder { colors.piece_size() } else { self.header.size }
    }

    /// Decodes pieces of the image that together cover `window`, and passes each to `sink`. The pieces may extend
    /// beyond the window.
    pub fn read(&self, window: Window, sink: &Sink<'_>) -> Result<()> {
        let (size, mask) = (self.header.size, Mask::beside(&self.input, self.header.size)?);
        let deliver = |piece: Window, mut samples: Samples| {
            if let Some(mask) = &mask {
                mask.hide(piece, samples.mask.get_or_insert_with(|| vec![u8::MAX; piece.len()]), 0)?;
            }
            sink(piece, &samples)
        };
        let swath = [size[0], (PIECE_PIXELS / size[0]).max(1)];
        match &self.decoder {
            Decoder::Tiff(colors) => {
                let piece = colors.piece_size();
                let pieces =
                    window.blocks(piece).filter_map(|at| Window::of_block(at, piece, size).intersection(window));
                pieces.par_bridge().try_for_each(|piece| deliver(piece, colors.read(piece, &self.colors.bands)?))
            }
            Decoder::Other(file) => {
                let swaths = |window: Window| window.blocks(swath).map(|at| Window::of_block(at, swath, size));
                if let Some(mut rows) = png_rows(file, self.colors.bands.palette.is_some()) {
                    let to_last_row = Window { y: 0, height: window.y + window.height, ..window };
                    return swaths(to_last_row).try_for_each(|piece| deliver(piece, rows(piece.height)?));
                }
                let image = file.decode(0, &Progress::default())?;
                swaths(window).try_for_each(|piece| {
                    let bytes = image.crop_imm(piece.x, piece.y, piece.width, piece.height).into_bytes();
                    deliver(piece, Samples { bytes, endian: Endian::NATIVE, mask: None })
                })
            }
        }
    }
}

/// Returns a function that decodes a given number of further rows, or `None` unless the file is a PNG that stores its
/// rows from top to bottom. This saves memory, because the `image` crate decodes only whole files.
///
/// If `keeps_indices` is set, each pixel of an indexed image is returned as one byte that holds its palette index.
fn png_rows(file: &ImageFile, keeps_indices: bool) -> Option<impl FnMut(u32) -> Result<Samples>> {
    let (content, width) = (file.upright_png()?, file.header.size[0] as usize);
    let open = |transformations| {
        let mut decoder = png::Decoder::new(content.reader());
        decoder.set_transformations(transformations);
        decoder.read_info().ok().filter(|reader| !reader.info().interlaced)
    };
    let mut reader = open(Transformations::IDENTITY)?;
    let index_bits =
        (keeps_indices && reader.info().color_type == ColorType::Indexed).then_some(reader.info().bit_depth as usize);
    if index_bits.is_none() {
        // Expand palettes and transparent colours as the `image` crate does, so that the bands match those that it
        // reports.
        reader = open(Transformations::EXPAND)?;
    }
    Some(move |rows: u32| {
        let mut bytes = Vec::new();
        for _ in 0..rows {
            let row = reader.next_row().map_err(|cause| image_file::damaged(content, cause))?;
            let row = row.ok_or_else(|| image_file::damaged(content, "it has too few rows"))?.data();
            match index_bits {
                Some(bits) => bytes.extend((0..width).map(|x| row[x * bits / 8] << (x * bits % 8) >> (8 - bits))),
                None => bytes.extend(row),
            }
        }
        Ok(Samples { bytes, endian: Endian::Big, mask: None })
    })
}
