//! Converts the raw samples of an image to 8-bit RGBA colours.
//!
//! A [`ColorModel`] describes one file: which bands are the colours, and which values mean no data. A [`Tone`] holds
//! the decisions that need a survey of the pixels, and is shared by all the files of a texture.

use super::pixels::Rgba;
use crate::dem::bands::{BandRole, Bands, Samples};
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::fill;
use crate::naming::{Note, OptionName};

/// The number of pixels that are converted to floats at a time, so that a long strip needs little extra memory.
const RUN_PIXELS: usize = 4096;

/// The colour and opacity of a pixel that has data.
#[derive(Clone, Copy)]
pub(super) struct Pixel {
    /// The red, green and blue values. In a [deep](ColorModel::is_deep) image they are the file's stored values, and in
    /// any other image they range from 0 to 255.
    pub rgb: [f32; 3],
    /// The opacity, from 0 for transparent to 1 for opaque.
    pub opacity: f32,
}

/// The contrast stretch and the treatment of alpha that apply to all the files of a texture.
#[derive(Clone, Copy)]
pub(super) struct Tone {
    /// The values that are shown as black and as white in an image with more than 8 bits per channel.
    pub range: [f32; 2],
    /// Whether the band that is declared as alpha is ignored, because it seems to hold other data.
    pub ignores_alpha: bool,
}

/// The rules that turn the bands of one image file into colours.
pub(super) struct ColorModel {
    pub bands: Bands,
    /// The indices of the bands that are shown as red, green and blue.
    colors: [usize; 3],
    alpha: Option<usize>,
}

impl ColorModel {
    /// Chooses the bands to show: those that the user chose, or else those that the file declares as colours. On
    /// failure, returns a message for the user.
    pub fn new(bands: Bands, context: &ReadContext) -> Result<Self, String> {
        let count = bands.list.len();
        let alpha = if count > 1 { bands.find(BandRole::Alpha) } else { None };
        let others: Vec<_> = (0..count).filter(|index| Some(*index) != alpha).collect();
        let declared = [BandRole::Red, BandRole::Green, BandRole::Blue].map(|role| bands.find(role));
        let colors = match (context.options.bands, declared, &others[..]) {
            (Some(chosen), ..) => {
                if let Some(band) = chosen.into_iter().find(|band| !(1..=count).contains(&usize::from(*band))) {
                    return Err(format!("{} names band {band}, but the image has only {count}", OptionName::Bands));
                }
                chosen.map(|band| usize::from(band) - 1)
            }
            _ if bands.palette.is_some() => [0; 3],
            (None, [Some(red), Some(green), Some(blue)], _) => [red, green, blue],
            (None, _, &[red, green, blue, ref more @ ..]) => {
                if !more.is_empty() {
                    let guess = format!(
                        "the image has {count} bands and does not say which are red, green and blue, so the first \
                         three are taken; "
                    );
                    context.note(Note::new(guess, OptionName::Bands, " chooses others"));
                }
                [red, green, blue]
            }
            (None, _, gray) => [gray.first().copied().unwrap_or(0); 3],
        };
        Ok(Self { bands, colors, alpha: alpha.filter(|alpha| !colors.contains(alpha)) })
    }

    /// Returns whether the image is *deep*, which means that its colours are neither unsigned bytes nor entries of a
    /// palette. The range of a deep image must be found from its pixels.
    pub fn is_deep(&self) -> bool {
        self.bands.sample_type != SampleType::U8 && self.bands.palette.is_none()
    }

    /// Returns whether the image's alpha band may really hold other data, such as the infrared in the fourth band of an
    /// aerial photo.
    pub fn has_doubtful_alpha(&self) -> bool {
        self.bands.may_mislabel_alpha && self.alpha.is_some_and(|alpha| alpha >= 3)
    }

    /// Calls `visit` for each pixel in order, and passes `None` for a pixel that is masked or has no data.
    pub fn for_each_pixel(&self, samples: &Samples, mut visit: impl FnMut(Option<Pixel>)) {
        let Bands { list, sample_type, bits, palette, .. } = &self.bands;
        let (size, stride) = (sample_type.bytes(), sample_type.bytes() * list.len());
        let opaque = match sample_type {
            SampleType::U8 | SampleType::U16 => ((1u32 << bits) - 1) as f32,
            SampleType::I16 => 32_767.0,
            _ if sample_type.is_float() => 1.0,
            _ => 255.0,
        };
        let color_scale = if *sample_type == SampleType::U8 { 255.0 / opaque } else { 1.0 };
        let nodata = self.colors.map(|band| list[band].nodata.map_or(f32::NAN, |value| value as f32));
        let pixel = |stored: [f32; 3], alpha: f32| {
            if stored == nodata || !stored.iter().all(|value| value.abs() < fill::HUGE) {
                return None;
            }
            // Older versions of GDAL write 255 for opaque, whatever the sample type is.
            let opacity = if alpha == 255.0 { 1.0 } else { (alpha / opaque).clamp(0.0, 1.0) };
            let Some(palette) = palette else { return Some(Pixel { rgb: stored.map(|it| it * color_scale), opacity }) };
            let [red, green, blue, alpha] = palette.get(stored[0] as usize)?.map(f32::from);
            Some(Pixel { rgb: [red, green, blue], opacity: opacity * alpha / 255.0 })
        };

        let mut planes = [[opaque; RUN_PIXELS]; 4];
        for (run, bytes) in samples.bytes.chunks(RUN_PIXELS * stride).enumerate() {
            for (plane, band) in planes.iter_mut().zip(self.colors.into_iter().chain(self.alpha)) {
                sample_type.convert(samples.endian, &bytes[band * size..], stride, 0.0, plane);
            }
            let [red, green, blue, alpha] = &planes;
            for at in 0..bytes.len() / stride {
                let is_masked = samples.mask.as_ref().is_some_and(|mask| mask[run * RUN_PIXELS + at] == 0);
                visit(if is_masked { None } else { pixel([red[at], green[at], blue[at]], alpha[at]) });
            }
        }
    }

    pub fn to_rgba(&self, samples: &Samples, tone: Tone) -> Vec<Rgba> {
        let Bands { list, sample_type, bits, palette, is_premultiplied, .. } = &self.bands;
        let ignores_alpha = tone.ignores_alpha && self.has_doubtful_alpha();
        let has_holes = samples.mask.is_some() || list.iter().any(|band| band.nodata.is_some());
        let has_plain_bytes = (*sample_type, *bits) == (SampleType::U8, 8) && palette.is_none() && !is_premultiplied;
        // Most images need only their bytes copied.
        if has_plain_bytes && !has_holes && !ignores_alpha {
            let [red, green, blue] = self.colors;
            let copy = |it: &[u8]| [it[red], it[green], it[blue], self.alpha.map_or(u8::MAX, |alpha| it[alpha])];
            return samples.bytes.chunks_exact(list.len()).map(copy).collect();
        }
        let [black, white] = if self.is_deep() { tone.range } else { [0.0, 255.0] };
        let color = |Pixel { mut rgb, mut opacity }: Pixel| {
            if ignores_alpha {
                // Even with alpha ignored, the margin around an aerial photo stays transparent. The margin is 0 in all
                // bands.
                opacity = if opacity == 0.0 && rgb == [0.0; 3] { 0.0 } else { 1.0 };
            } else if *is_premultiplied && opacity > 0.0 {
                rgb = rgb.map(|value| value / opacity);
            }
            let [red, green, blue] = rgb.map(|value| (value - black) / (white - black));
            [red, green, blue, opacity].map(|share| (255.0 * share + 0.5) as u8)
        };
        let mut pixels = Vec::with_capacity(samples.bytes.len() / (sample_type.bytes() * list.len()));
        self.for_each_pixel(samples, |pixel| pixels.push(pixel.map_or([0; 4], color)));
        pixels
    }
}
