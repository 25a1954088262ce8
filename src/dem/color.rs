//! Decodes heights from the colours of an image.

use super::Encoding;
use super::context::ReadContext;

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
            Some(Encoding::Gray) | None => Self { scale: 1.0, offset: 0.0 },
        }
    }
}

/// The encoding to read a colour image with: the one that the user chose if the channels have 8 bits, or else
/// luminosity.
pub(super) fn encoding(has_8_bits: bool, context: &ReadContext) -> Encoding {
    context.options.encoding.filter(|_| has_8_bits).unwrap_or(Encoding::Gray)
}

/// A colour's luminosity (Rec. 709), in a form that is exact for greys, or else its 24 bits as one integer.
pub(super) fn value(encoding: Encoding, [red, green, blue]: [f32; 3]) -> f32 {
    match encoding {
        Encoding::Gray => green + 0.2126 * (red - green) + 0.0722 * (blue - green),
        Encoding::TerrainRgb | Encoding::Terrarium => 65_536.0 * red + 256.0 * green + blue,
    }
}

/// Notes how the colours are read, and suggests an encoding if they look like one. Does nothing if the user chose an
/// encoding. `pixels` are the opaque pixels, in the image's order.
pub(super) fn note_interpretation(pixels: impl Iterator<Item = [f32; 3]>, has_8_bits: bool, context: &ReadContext) {
    if context.options.encoding.is_some() {
        return;
    }
    let (mut count, mut colored, mut terrain_rgb, mut terrarium) = (0u64, 0u64, 0u64, 0u64);
    let (mut red_change, mut other_change, mut previous) = (0.0, 0.0, None::<[f32; 3]>);
    for pixel @ [red, green, blue] in pixels {
        count += 1;
        colored += u64::from(red != green || green != blue);
        // These are the reds that each encoding gives to heights from -10,000 to 9,000 m.
        terrain_rgb += u64::from(red <= 2.0);
        terrarium += u64::from((84.0..=163.0).contains(&red));
        let before = previous.replace(pixel).unwrap_or(pixel);
        red_change += f64::from((red - before[0]).abs());
        other_change += f64::from((green - before[1]).abs() + (blue - before[2]).abs());
    }
    // In a photograph, all channels vary about equally from pixel to pixel. In an encoded height, red is the most
    // significant byte and hardly ever changes.
    let is_encoded = has_8_bits && 16.0 * red_change <= other_change;
    let looks_like = [("Terrain-RGB", "TerrainRgb", terrain_rgb), ("Terrarium", "Terrarium", terrarium)];
    match looks_like.into_iter().find(|(.., matching)| is_encoded && *matching >= count - count / 20) {
        _ if colored == 0 => {}
        Some((name, variant, _)) => context.note(format!(
            "this image looks like {name}, but is read by its luminosity; for its true heights give \
             `OpenOptions::encoding` = `Encoding::{variant}`"
        )),
        None => context.note("this is a colour image, and its luminosity is taken as the height"),
    }
}
