//! Dynamic resolution, which estimates from the times of recent pictures how many pixels a picture can have while the
//! camera moves.
//!
//! Only the picture gets smaller. The mesh is still selected for the full size, so selecting and rasterising it take
//! about as long as before, and only the time for shading is reduced.

use std::collections::VecDeque;

use hqterrain::program::Percentiles;

/// The time that a picture may take, in milliseconds. It allows 60 frames a second, with a little time left for the
/// panels.
const TARGET_MS: f64 = 15.0;
/// The minimum time that shading may take, as a share of the time for the rest of the frame. Below this, fewer pixels
/// would hardly make the frame faster.
const MIN_SHADING_SHARE: f64 = 0.5;
/// The minimum number of pixels that a picture is reduced to.
const MIN_PIXELS: f64 = 100_000.0;
/// The ratio between the pixel counts of two neighbouring resolution levels. Every change of level allocates new
/// attachments, so the levels are far apart.
const LEVEL_AREA: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// The factor by which a new estimate of the affordable pixels must exceed the current estimate in order to replace it.
/// This keeps noise from switching between two resolution levels. A lower estimate is adopted at once.
const HYSTERESIS: f64 = 1.25;
/// The number of recent pictures over which the median of the affordable pixels is taken, so that one slow frame
/// changes nothing.
const HISTORY_LEN: usize = 5;

/// The time that the device took for a picture.
#[derive(Clone, Copy)]
pub struct PictureTime {
    pub pixels: u64,
    /// The part of the time that grows with the number of pixels. `other_ms` is the rest.
    pub shading_ms: f64,
    pub other_ms: f64,
}

#[derive(Default)]
pub struct DynamicResolution {
    /// For each recent picture, the number of pixels that would have fitted into the time allowed.
    history: VecDeque<f64>,
    /// The estimate of how many pixels a moving picture can have, or `None` until a picture has been timed.
    affordable_pixels: Option<f64>,
}

impl DynamicResolution {
    pub fn add(&mut self, PictureTime { pixels, shading_ms, other_ms }: PictureTime) {
        let allowed_ms = (TARGET_MS - other_ms).max(MIN_SHADING_SHARE * other_ms);
        self.history.push_back(pixels as f64 * allowed_ms / shading_ms.max(1e-6));
        self.history.drain(..self.history.len().saturating_sub(HISTORY_LEN));
        let median = Percentiles::of(self.history.iter().copied()).median;
        if self.affordable_pixels.is_none_or(|before| !(before..HYSTERESIS * before).contains(&median)) {
            self.affordable_pixels = Some(median);
        }
    }

    /// Returns the size that a moving picture should have in a window of `size` pixels.
    pub fn size_in_motion(&self, size: [u32; 2]) -> [u32; 2] {
        let (full, affordable) = (f64::from(size[0]) * f64::from(size[1]), self.affordable_pixels.unwrap_or(f64::MAX));
        let mut share = 1.0;
        while share * full > affordable && LEVEL_AREA * share * full >= MIN_PIXELS {
            share *= LEVEL_AREA;
        }
        size.map(|side| (f64::from(side) * share.sqrt()).ceil() as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UHD: [u32; 2] = [3840, 2160];

    /// Returns the sizes of 100 frames on a simulated device that shades a full picture in `shading_ms`, give or take a
    /// tenth.
    fn sizes(resolution: &mut DynamicResolution, shading_ms: f64, other_ms: f64) -> Vec<[u32; 2]> {
        let mut random = fastrand::Rng::with_seed(1);
        let frame = |_| {
            let size @ [width, height] = resolution.size_in_motion(UHD);
            let pixels = u64::from(width * height);
            let share = pixels as f64 / f64::from(UHD[0] * UHD[1]) * (0.9 + 0.2 * random.f64());
            resolution.add(PictureTime { pixels, shading_ms: shading_ms * share, other_ms });
            size
        };
        (0..100).map(frame).collect()
    }

    #[test]
    fn it_settles_on_the_largest_level_that_keeps_the_frame_rate() {
        let resolution = &mut DynamicResolution::default();
        for (shading_ms, other_ms, size) in [
            (6.0, 3.0, UHD),
            (40.0, 3.0, [1921, 1081]),
            (8.0, 3.0, UHD),
            // Here the mesh takes most of the time, so fewer pixels would not help.
            (10.0, 50.0, UHD),
            (1e5, 50.0, [480, 270]),
        ] {
            let settled = sizes(resolution, shading_ms, other_ms).split_off(HISTORY_LEN);
            let is_close = |found: &[u32; 2]| found[0].abs_diff(size[0]) <= 1 && found[1].abs_diff(size[1]) <= 1;
            assert!(settled.iter().all(is_close), "{shading_ms} ms: {settled:?}");
        }
    }

    #[test]
    fn neither_noise_nor_one_slow_frame_makes_it_switch_back_and_forth() {
        for shading_ms in (10..60).map(f64::from) {
            let resolution = &mut DynamicResolution::default();
            let sizes = sizes(resolution, shading_ms, 3.0);
            assert!(sizes.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 2, "{shading_ms} ms: {sizes:?}");
        }
        let resolution = &mut DynamicResolution::default();
        sizes(resolution, 6.0, 3.0);
        resolution.add(PictureTime { pixels: 8_000_000, shading_ms: 900.0, other_ms: 3.0 });
        assert_eq!(resolution.size_in_motion(UHD), UHD);
    }
}
