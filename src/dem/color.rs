//! Decodes heights from the colours of an image, and recognises their encoding.

use super::Encoding;
use super::context::ReadContext;
use crate::naming::{Note, OptionName};

/// Turns a number from [`value`] into the height that it encodes: `value * scale + offset`.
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

    /// Whether the three channels are the bytes of one number, and not a luminosity. Only then is there a scale.
    pub fn is_encoded(&self) -> bool {
        self.scale != 1.0
    }
}

/// The 24-bit number that is nodata in GSI's encoding. Those above it are negative.
const GSI_NODATA: f32 = 8_388_608.0;

/// The encoding to read a colour image with: the one that was chosen if the channels have 8 bits, or else luminosity.
pub(super) fn encoding(has_8_bits: bool, context: &ReadContext) -> Encoding {
    if has_8_bits { context.options.encoding.unwrap_or(Encoding::Gray) } else { Encoding::Gray }
}

/// A colour's luminosity (Rec. 709), in a form that is exact for greys, or else its 24 bits as one integer.
pub(super) fn value(encoding: Encoding, [red, green, blue]: [f32; 3]) -> f32 {
    let number = 65_536.0 * red + 256.0 * green + blue;
    match encoding {
        Encoding::Gray => green + 0.2126 * (red - green) + 0.0722 * (blue - green),
        Encoding::Gsi if number == GSI_NODATA => f32::NAN,
        Encoding::Gsi if number > GSI_NODATA => number - 2.0 * GSI_NODATA,
        Encoding::TerrainRgb | Encoding::Terrarium | Encoding::Gsi => number,
    }
}

/// Notes that colours are read by their luminosity, unless all of `pixels` are grey or an encoding was chosen.
pub(super) fn note_luminosity(mut pixels: impl Iterator<Item = [f32; 3]>, context: &ReadContext) {
    if context.options.encoding.is_none() && pixels.any(|[red, green, blue]| red != green || green != blue) {
        context.note("this is a colour image, and its luminosity is taken as the height");
    }
}

/// Counts the colours that tell the encodings from each other and from a picture.
#[derive(Default)]
pub(super) struct ColorStatistics {
    /// The pixels with each red, leaving out black and white, which fill the edges of encoded images.
    reds: Vec<u64>,
    colored: u64,
    gsi_nodata: u64,
    /// The sum of the changes of red, green and blue from one pixel to the next.
    change: [u64; 3],
}

impl ColorStatistics {
    /// Adds a run of pixels, as their 24-bit numbers, with NaN for a transparent one.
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
                // GSI's red wraps from 0 to 255 at sea level.
                let change = pixel[channel].wrapping_sub(before[channel]).cast_signed().unsigned_abs();
                self.change[channel] += u64::from(change);
            }
        }
    }

    /// The encoding that the pixels are in, if any. Adds a note.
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
        // Blue, the least significant byte, changes far more than green, or else is mere noise.
        let is_blue_noisy = blue_change >= 8 * total;
        let is_blue_lowest = blue_change >= 3 * green_change || blue_change >= 30 * total;
        // A red of 0 is the deep sea in Terrain-RGB, and more often a picture in blue and green.
        let is_terrain_rgb = is_blue_lowest && (is_blue_noisy || 2 * count(1..=2) > total);
        // The ranges are the reds that each encoding gives to the heights of the Earth, or of Japan.
        let is_terrarium = is_nearly_all(count(84..=163));
        // Most heights in GSI's encoding could also be Terrain-RGB, so it takes a colour that Terrain-RGB has no use for.
        let only_gsi = self.gsi_nodata + count(3..=5) + count(255..=255);
        // GSI's nodata is also Terrarium's sea level.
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
