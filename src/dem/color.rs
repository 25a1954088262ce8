//! Heights from colours.

use super::Encoding;
use super::grid::Reading;

/// The scale and the offset from the values that [`value`] gives to the heights that they encode.
pub(super) fn packing(encoding: Option<Encoding>) -> [f64; 2] {
    match encoding {
        Some(Encoding::TerrainRgb) => [0.1, -10_000.0],
        Some(Encoding::Terrarium) => [1.0 / 256.0, -32_768.0],
        Some(Encoding::Gray) | None => [1.0, 0.0],
    }
}

/// How to read a colour image: as the user says, if its channels allow that.
pub(super) fn encoding(has_8_bits: bool, reading: &Reading) -> Encoding {
    reading.options.encoding.filter(|_| has_8_bits).unwrap_or(Encoding::Gray)
}

/// A colour's luminosity (Rec. 709), which keeps a grey exact, or its 24 bits as one whole number.
pub(super) fn value(encoding: Encoding, [red, green, blue]: [f32; 3]) -> f32 {
    match encoding {
        Encoding::Gray => green + 0.2126 * (red - green) + 0.0722 * (blue - green),
        Encoding::TerrainRgb | Encoding::Terrarium => 65_536.0 * red + 256.0 * green + blue,
    }
}

/// Says how colours are read, unless the user has chosen. `pixels` are opaque ones, in the image's order.
pub(super) fn note_reading(pixels: impl Iterator<Item = [f32; 3]>, has_8_bits: bool, reading: &Reading) {
    if reading.options.encoding.is_some() {
        return;
    }
    let (mut count, mut colored, mut terrain_rgb, mut terrarium) = (0u64, 0u64, 0u64, 0u64);
    let (mut red_change, mut other_change, mut previous) = (0.0, 0.0, None::<[f32; 3]>);
    for pixel @ [red, green, blue] in pixels {
        count += 1;
        colored += u64::from(red != green || green != blue);
        // The reds of heights from -10,000 to 9,000 m.
        terrain_rgb += u64::from(red <= 2.0);
        terrarium += u64::from((84.0..=163.0).contains(&red));
        let before = previous.replace(pixel).unwrap_or(pixel);
        red_change += f64::from((red - before[0]).abs());
        other_change += f64::from((green - before[1]).abs() + (blue - before[2]).abs());
    }
    // In a picture the channels vary alike. As the digits of one number, red hardly ever does.
    let is_digits = has_8_bits && 16.0 * red_change <= other_change;
    let looks_like = [("Terrain-RGB", "TerrainRgb", terrain_rgb), ("Terrarium", "Terrarium", terrarium)];
    match looks_like.into_iter().find(|(.., matching)| is_digits && *matching >= count - count / 20) {
        _ if colored == 0 => {}
        Some((name, variant, _)) => reading.note(format!(
            "this image looks like {name}, but is read by its luminosity; for its true heights give \
             `OpenOptions::encoding` = `Encoding::{variant}`"
        )),
        None => reading.note("this is a colour image, and its luminosity is taken as the height"),
    }
}
