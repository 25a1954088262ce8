//! Dynamic resolution, which estimates from the times of recent pictures what quality a picture can have while the
//! camera moves. A slow viewer first gives up MSAA, and then draws fewer pixels.
//!
//! The mesh is still selected for the full size. In a smaller picture, selecting and rasterising it therefore take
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

/// The factor by which MSAA is assumed to lengthen the depth prepass and shading, until a picture without it is timed.
const TYPICAL_MSAA_COST: f64 = 2.0;
/// The largest factor by which MSAA is expected to lengthen the depth prepass and shading. While the camera moves, MSAA
/// is turned on again only if a picture would be fast enough even at this cost.
const MAX_MSAA_COST: f64 = 3.0;

/// The size of a picture in pixels, and its number of samples per pixel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PictureFormat {
    pub size: [u32; 2],
    pub samples: u32,
}

/// The time that the device took for a picture.
#[derive(Clone, Copy)]
pub struct PictureTime {
    pub format: PictureFormat,
    /// The time for shading, which grows with the number of pixels and with MSAA.
    pub shading_ms: f64,
    /// The time for the depth prepass, which grows with MSAA.
    pub depth_ms: f64,
    /// The rest of the picture's time, such as that for selecting the mesh.
    pub other_ms: f64,
}

fn pixels_of(size: [u32; 2]) -> f64 {
    f64::from(size[0]) * f64::from(size[1])
}

/// Returns how many pixels fit into the time allowed, if a picture of `size` takes `pixels_ms` for its pixels and
/// `fixed_ms` for everything else.
fn affordable_pixels(size: [u32; 2], pixels_ms: f64, fixed_ms: f64) -> f64 {
    pixels_of(size) * (TARGET_MS - fixed_ms).max(MIN_SHADING_SHARE * fixed_ms) / pixels_ms.max(1e-6)
}

/// An estimate of how many pixels a moving picture can have.
#[derive(Default)]
struct PixelEstimate {
    /// For each recent picture, the number of pixels that would have fitted into the time allowed.
    history: VecDeque<f64>,
    /// The estimate, or `None` until a picture has been timed.
    pixels: Option<f64>,
}

impl PixelEstimate {
    fn add(&mut self, pixels: f64) {
        self.history.push_back(pixels);
        self.history.drain(..self.history.len().saturating_sub(HISTORY_LEN));
        let median = Percentiles::of(self.history.iter().copied()).median;
        if self.pixels.is_none_or(|before| !(before..HYSTERESIS * before).contains(&median)) {
            self.pixels = Some(median);
        }
    }

    /// Returns the estimate, which has no limit until a picture has been timed.
    fn get(&self) -> f64 {
        self.pixels.unwrap_or(f64::MAX)
    }
}

#[derive(Default)]
pub struct DynamicResolution {
    with_msaa: PixelEstimate,
    without_msaa: PixelEstimate,
}

impl DynamicResolution {
    pub fn add(
        &mut self,
        PictureTime { format: PictureFormat { size, samples }, shading_ms, depth_ms, other_ms }: PictureTime,
    ) {
        let with_msaa = affordable_pixels(size, shading_ms + depth_ms, other_ms);
        if samples > 1 {
            self.with_msaa.add(with_msaa);
        } else if with_msaa / MAX_MSAA_COST > self.with_msaa.get() {
            self.with_msaa.add(with_msaa / MAX_MSAA_COST);
        }
        let msaa_cost = if samples > 1 { TYPICAL_MSAA_COST } else { 1.0 };
        self.without_msaa.add(affordable_pixels(size, shading_ms / msaa_cost, other_ms + depth_ms / msaa_cost));
    }

    /// Returns whether pictures of `size` pixels are fast enough with MSAA. They are assumed to be until a picture with
    /// MSAA has been timed.
    pub fn affords_msaa(&self, size: [u32; 2]) -> bool {
        pixels_of(size) <= self.with_msaa.get()
    }

    /// Returns the size of the draft, without MSAA, that replaces a picture of the `full` format while the camera
    /// moves. Returns `None` if the full picture is fast enough.
    pub fn draft_size(&self, full: PictureFormat) -> Option<[u32; 2]> {
        let size = self.size_in_motion(full.size);
        let needs_draft = if full.samples > 1 { !self.affords_msaa(full.size) } else { size != full.size };
        needs_draft.then_some(size)
    }

    /// Returns the size that a moving picture without MSAA should have in a window of `size` pixels.
    fn size_in_motion(&self, size: [u32; 2]) -> [u32; 2] {
        let (full, affordable) = (pixels_of(size), self.without_msaa.get());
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
            let size = resolution.size_in_motion(UHD);
            let share = pixels_of(size) / pixels_of(UHD) * (0.9 + 0.2 * random.f64());
            let format = PictureFormat { size, samples: 1 };
            resolution.add(PictureTime { format, shading_ms: shading_ms * share, depth_ms: 0.0, other_ms });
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
        resolution.add(PictureTime {
            format: PictureFormat { size: UHD, samples: 1 },
            shading_ms: 900.0,
            depth_ms: 0.0,
            other_ms: 3.0,
        });
        assert_eq!(resolution.size_in_motion(UHD), UHD);
    }

    /// Returns the formats of one picture at rest and 60 in motion, on a simulated device that takes `pixels_ms` for a
    /// full picture without MSAA, and `msaa_cost` times as long with it.
    fn formats(resolution: &mut DynamicResolution, pixels_ms: f64, msaa_cost: f64) -> Vec<PictureFormat> {
        let (full, mut random) = (PictureFormat { size: UHD, samples: 4 }, fastrand::Rng::with_seed(1));
        let frame = |number| {
            let draft = resolution.draft_size(full).filter(|_| number > 0);
            let format = draft.map_or(full, |size| PictureFormat { size, samples: 1 });
            let cost = if draft.is_some() { pixels_of(format.size) / pixels_of(UHD) } else { msaa_cost };
            let time_ms = pixels_ms * cost * (0.9 + 0.2 * random.f64());
            resolution.add(PictureTime { format, shading_ms: 0.7 * time_ms, depth_ms: 0.3 * time_ms, other_ms: 1.0 });
            format
        };
        (0..=60).map(frame).collect()
    }

    #[test]
    fn msaa_is_given_up_before_any_resolution_and_comes_back_on_a_faster_device() {
        let resolution = &mut DynamicResolution::default();
        let mut last = |pixels_ms| formats(resolution, pixels_ms, 2.2).pop().unwrap();
        assert_eq!(last(5.0), PictureFormat { size: UHD, samples: 4 });
        assert_eq!(last(11.0), PictureFormat { size: UHD, samples: 1 });
        assert!(matches!(last(40.0), PictureFormat { size: [..3000, _], samples: 1 }));
        assert_eq!(last(3.0), PictureFormat { size: UHD, samples: 4 });
    }

    #[test]
    fn msaa_does_not_flicker_during_a_move_whatever_it_costs() {
        for (pixels_ms, msaa_cost) in
            (4..60).flat_map(|half_ms| [1.2, 2.0, 2.9].map(|cost| (0.5 * f64::from(half_ms), cost)))
        {
            let formats = formats(&mut DynamicResolution::default(), pixels_ms, msaa_cost);
            let switches = formats.windows(2).filter(|pair| pair[0].samples != pair[1].samples).count();
            assert!(switches <= 1, "{pixels_ms} ms, {msaa_cost} times that with MSAA: {formats:?}");
        }
    }
}
