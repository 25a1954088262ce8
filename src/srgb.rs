//! Converts colour channels between sRGB bytes and linear light, by lookup tables.

use std::sync::LazyLock;

/// The linear light, from 0 to 1, of each sRGB byte.
static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| match byte as f32 / 255.0 {
        dark @ ..0.04045 => dark / 12.92,
        bright => ((bright + 0.055) / 1.055).powf(2.4),
    })
});

/// The last index of [`BYTES`]. That entry is for a linear light of 1. The table is fine enough to have several entries
/// for even the darkest byte.
const LAST_INDEX: f32 = 16383.0;
/// The nearest sRGB byte for evenly spaced amounts of linear light.
static BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let nearest = |light: f32| LINEAR.windows(2).take_while(|pair| pair[0] + pair[1] < 2.0 * light).count() as u8;
    (0..=LAST_INDEX as u32).map(|index| nearest(index as f32 / LAST_INDEX)).collect()
});

/// Converts an sRGB byte to linear light from 0 to 1.
pub(crate) fn decode(byte: u8) -> f32 {
    LINEAR[usize::from(byte)]
}

/// Converts linear light, which is clamped to the range from 0 to 1, to the nearest sRGB byte.
pub(crate) fn encode(light: f32) -> u8 {
    BYTES[(light.clamp(0.0, 1.0) * LAST_INDEX + 0.5) as usize]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_round_trips_and_half_the_light_is_188() {
        assert!((0..=255).all(|byte| encode(decode(byte)) == byte));
        assert_eq!([0.5, -1.0, 9.0, f32::NAN].map(encode), [188, 0, 255, 0]);
    }
}
