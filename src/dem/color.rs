//! Decodes heights from the colours of an image, and detects which encoding the image uses.

use super::Encoding;
use super::context::ReadContext;
use crate::naming::{Note, OptionName};

/// The scale and offset of a colour encoding. A number that [`value`] returns stands for the height
/// `value * scale + offset`.
pub(super) struct Packing {
    pub scale: f64,
    pub offset: f64,
}

impl Packing {
    pub fn of(encoding: Option<Encoding>) -> Self {
        match encoding {
            Some(Encoding::TerrainRgb) => Self { scale: 0.1, offset: -10_000.0 },
            Some(Encoding::Terrarium) => Self { scale: 1.0 / 256.0, offset: -32_768.0 },
            Some(Encoding::Gsi) => Self { scale: 0.01, offset: 0.0 },
            Some(Encoding::Gray) | None => Self { scale: 1.0, offset: 0.0 },
        }
    }

    /// Returns whether the three channels are the bytes of one number, rather than a colour whose luminosity is the
    /// height. Only such encodings have a scale other than 1.
    pub fn is_encoded(&self) -> bool {
        self.scale != 1.0
    }
}

/// The 24-bit number that means nodata in GSI's encoding. Larger numbers stand for negative heights.
const GSI_NODATA: f32 = 8_388_608.0;

/// Returns the encoding with which to read a colour image. This is the encoding in the options, if there is one and the
/// image has 8-bit channels. Otherwise it is [`Encoding::Gray`], which takes the luminosity as the height.
pub(super) fn encoding(has_8_bits: bool, context: &ReadContext) -> Encoding {
    if has_8_bits { context.options.encoding.unwrap_or(Encoding::Gray) } else { Encoding::Gray }
}

/// Converts a colour to a single number. For [`Encoding::Gray`], the number is the luminosity (Rec. 709), computed so
/// that greys are exact. For the other encodings, it is the colour's 24 bits as an integer. In GSI's encoding that
/// integer is signed, and the nodata colour becomes NaN.
pub(super) fn value(encoding: Encoding, [red, green, blue]: [f32; 3]) -> f32 {
    let number = 65_536.0 * red + 256.0 * green + blue;
    match encoding {
        Encoding::Gray => green + 0.2126 * (red - green) + 0.0722 * (blue - green),
        Encoding::Gsi if number == GSI_NODATA => f32::NAN,
        Encoding::Gsi if number > GSI_NODATA => number - 2.0 * GSI_NODATA,
        Encoding::TerrainRgb | Encoding::Terrarium | Encoding::Gsi => number,
    }
}

/// Adds a note that colours are read by their luminosity, unless all `pixels` are grey or an encoding was chosen.
pub(super) fn note_luminosity(mut pixels: impl Iterator<Item = [f32; 3]>, context: &ReadContext) {
    if context.options.encoding.is_none() && pixels.any(|[red, green, blue]| red != green || green != blue) {
        context.note("this is a colour image, and its luminosity is taken as the height");
    }
}

/// Statistics of an image's colours that distinguish the height encodings from each other and from an ordinary picture.
#[derive(Default)]
pub(super) struct ColorStatistics {
    /// A histogram of the red channel. Black and white pixels are not counted, because they fill the edges of encoded
    /// images.
    reds: Vec<u64>,
    /// The number of pixels that are not grey.
    colored: u64,
    /// The number of pixels that have the colour of [`GSI_NODATA`].
    gsi_nodata: u64,
    /// For red, green and blue, the sum of the absolute changes from one pixel to the next.
    change: [u64; 3],
}

impl ColorStatistics {
    /// Adds a run of neighbouring pixels to the statistics. Each `f32` holds the integer `0xRRGGBB`, or NaN for a
    /// transparent pixel.
    pub fn add(&mut self, numbers: &[f32]) {
        self.reds.resize(256, 0);
        let mut previous = None;
        for &number in numbers.iter().filter(|number| !number.is_nan()) {
            let [_, pixel @ ..] = (number as u32).to_be_bytes();
            if pixel == [0; 3] || pixel == [255; 3] {
                continue;
            }
            self.reds[usize::from(pixel[0])] += 1;
            self.colored += u64::from(pixel != [pixel[0]; 3]);
            if number == GSI_NODATA {
                self.gsi_nodata += 1;
                continue;
            }
            let before = previous.replace(pixel).unwrap_or(pixel);
            for channel in 0..3 {
                // The difference wraps around, because red jumps from 0 to 255 at sea level in GSI's encoding.
                let change = pixel[channel].wrapping_sub(before[channel]).cast_signed().unsigned_abs();
                self.change[channel] += u64::from(change);
            }
        }
    }

    /// Returns the encoding that the pixels appear to be in, and adds a note that names it. Returns `None` for an
    /// ordinary picture.
    pub fn recognize(&self, context: &ReadContext) -> Option<Encoding> {
        // In a photograph, all channels vary about equally from pixel to pixel. In an encoded height, red is the most
        // significant byte and hardly ever changes.
        let [red_change, green_change, blue_change] = self.change;
        let total: u64 = self.reds.iter().sum();
        if 2 * self.colored <= total || 16 * red_change > green_change + blue_change {
            return None;
        }
        let count = |reds: std::ops::RangeInclusive<usize>| self.reds[reds].iter().sum::<u64>();
        let is_nearly_all = |count: u64| count >= total - total / 20;
        // In an encoded height, blue is the least significant byte. It changes far more than green, or is pure noise.
        let is_blue_noisy = blue_change >= 8 * total;
        let is_blue_lowest = blue_change >= 3 * green_change || blue_change >= 30 * total;
        // Terrain-RGB has a red of 0 only in the deep sea. An image whose red is mostly 0 is more often a picture in
        // blue and green, so it counts as Terrain-RGB only if its blue is noisy too.
        let is_terrain_rgb = is_blue_lowest && (is_blue_noisy || 2 * count(1..=2) > total);
        // Each range of reds below covers the heights of the Earth in one encoding, or the heights of Japan in GSI's.
        let is_terrarium = is_nearly_all(count(84..=163));
        // Most colours of GSI's encoding are valid Terrain-RGB too, so GSI is chosen only if some colour makes no sense
        // in Terrain-RGB.
        let only_gsi = self.gsi_nodata + count(3..=5) + count(255..=255);
        // GSI's nodata colour is also sea level in Terrarium, so that colour alone does not show that the encoding is
        // GSI's.
        let may_be_gsi = count(0..=5) > 0 || !is_terrarium;
        let (encoding, name) = if may_be_gsi && only_gsi > 0 && only_gsi + count(0..=2) == total && is_blue_lowest {
            (Encoding::Gsi, "GSI's encoding of heights")
        } else if is_nearly_all(count(0..=2)) && is_terrain_rgb {
            (Encoding::TerrainRgb, "Terrain-RGB")
        } else if is_terrarium {
            (Encoding::Terrarium, "Terrarium")
        } else {
            return None;
        };
        let guess = format!("this image looks like {name}, and is decoded so; ");
        context.note(Note::new(guess, OptionName::Encoding, " chooses another encoding"));
        Some(encoding)
    }
}
