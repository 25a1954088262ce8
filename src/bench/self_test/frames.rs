//! The self-test's checks of whole frames. They compare the picture with a stored reference, test the timestamps, and
//! time a short flight.

use std::time::{Duration, Instant};

use image::{RgbImage, RgbaImage};

use super::{SIZE, SelfTest, require};
use crate::bench::{BuiltInPath, FrameStats, Technique};
use crate::program::Percentiles;
use crate::{Camera, Clock, Measured, Measurer, Result, Settings};

/// The expected picture, as a PNG file.
const REFERENCE: &[u8] = include_bytes!("../../../assets/doctor.png");
/// The factor by which a picture is scaled down before it is compared. Scaling down averages out the differences that
/// come from where each GPU puts its MSAA samples.
const REDUCTION: u32 = 4;
/// The largest mean difference from the reference picture that passes, out of 255. Some difference is allowed because
/// GPUs round and filter in their own ways.
const MAX_MEAN_DIFFERENCE: f64 = 2.0;
/// The largest share of pixels that may differ from the reference picture by more than `VISIBLE_DIFFERENCE`.
const MAX_VISIBLY_DIFFERENT_SHARE: f64 = 0.005;
/// The difference in a colour channel, out of 255, above which a pixel counts as visibly different.
const VISIBLE_DIFFERENCE: u8 = 24;

/// The number of frames that the check of timestamps draws.
const TIMED_FRAMES: usize = 5;
/// The milliseconds that submitting a frame and waking up after it may add to the time of its passes.
const SUBMISSION_OVERHEAD_MS: f64 = 4.0;

/// The number of frames in the flight. On a slow device the flight ends early, after `MAX_FLIGHT_TIME`.
const FLIGHT_FRAMES: u32 = 120;
const MAX_FLIGHT_TIME: Duration = Duration::from_secs(4);
/// The measured error may exceed the tolerance by this factor, because selection and measuring round differently.
const MAX_ERROR_PER_TOLERANCE: f64 = 1.001;

/// Returns the camera for the checks of pictures and timestamps. It is the overview camera, whose picture also includes
/// the terrain's base and the sky.
fn camera(test: &SelfTest) -> Result<Camera> {
    Camera::overview(test.terrain.terrain(), SIZE)
}

fn reduced_picture(test: &mut SelfTest) -> Result<RgbImage> {
    test.default_renderer()?;
    test.profiler.frame(&camera(test)?)?;
    let picture = RgbaImage::from_raw(SIZE[0], SIZE[1], test.profiler.picture()?.rgba).expect("it has that size");
    let reduced = image::imageops::thumbnail(&picture, SIZE[0] / REDUCTION, SIZE[1] / REDUCTION);
    Ok(image::DynamicImage::from(reduced).into_rgb8())
}

pub(super) fn picture(test: &mut SelfTest) -> Result<String> {
    let expected = image::load_from_memory(REFERENCE).expect("the reference is a PNG file").into_rgb8();
    let found = reduced_picture(test)?;
    let difference = |(one, other): (&image::Rgb<u8>, &image::Rgb<u8>)| {
        (0..3).map(|channel| one[channel].abs_diff(other[channel])).max().unwrap_or(0)
    };
    let differences: Vec<u8> = found.pixels().zip(expected.pixels()).map(difference).collect();
    let mean = differences.iter().map(|value| f64::from(*value)).sum::<f64>() / differences.len() as f64;
    let share =
        differences.iter().filter(|value| **value > VISIBLE_DIFFERENCE).count() as f64 / differences.len() as f64;
    let summary = format!("off by {mean:.2} of 255 on average, and visibly in {:.2}% of the pixels", 100.0 * share);
    require(mean <= MAX_MEAN_DIFFERENCE && share <= MAX_VISIBLY_DIFFERENT_SHARE, || summary.clone())?;
    Ok(summary)
}

/// Checks that the `tiles` baseline also draws the reference picture. This check covers draw calls with a non-zero base
/// vertex.
pub(super) fn baseline(test: &mut SelfTest) -> Result<String> {
    test.default_renderer()?;
    test.profiler.set_technique(Technique::Tiles)?;
    let result = picture(test);
    test.profiler.set_technique(Technique::Hqt)?;
    result
}

pub(super) fn timestamps(test: &mut SelfTest) -> Result<String> {
    if !test.terrain.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
        return Ok("the adapter has none, so profiles use the wall clock".into());
    }
    let camera = camera(test)?;
    test.default_renderer()?;
    let frames = (0..TIMED_FRAMES).map(|_| test.profiler.frame(&camera)).collect::<Result<Vec<_>>>()?;
    require(frames.iter().all(|frame| frame.times.clock == Clock::Timestamps), || {
        "they are zero or out of order, so profiles use the wall clock".into()
    })?;
    require(frames.iter().any(|frame| frame.times.compute_ms() > 0.0 && frame.times.raster_ms > 0.0), || {
        "they give a stage no time".into()
    })?;
    // Other work on the machine can delay any frame, so only the frame with the shortest wait is judged.
    let waited_ms = |frame: &FrameStats| frame.frame_ms - frame.cpu_ms;
    let best = frames.iter().min_by(|one, other| waited_ms(one).total_cmp(&waited_ms(other))).expect("there are some");
    let (stages_ms, waited_ms) = (best.times.compute_ms() + best.times.raster_ms, waited_ms(best));
    let summary = format!("the stages add up to {stages_ms:.2} ms of a wait of {waited_ms:.2} ms");
    require(is_plausible(stages_ms, waited_ms, best.frame_ms), || summary.clone())?;
    Ok(summary)
}

/// Returns whether timestamps that add up to `stages_ms` agree with the CPU's clock. By that clock the whole frame took
/// `frame_ms`, of which `waited_ms` went to submitting it and waiting for it.
///
/// One lower limit for `stages_ms` comes from the wait after `SUBMISSION_OVERHEAD_MS` is deducted, which on a fast GPU
/// can leave nothing. The stages must therefore also take at least a twentieth of the whole wait, so that timestamps in
/// the wrong unit still fail.
fn is_plausible(stages_ms: f64, waited_ms: f64, frame_ms: f64) -> bool {
    let min_ms = f64::max(0.3 * (waited_ms - SUBMISSION_OVERHEAD_MS), 0.05 * waited_ms);
    (min_ms..=1.1 * frame_ms).contains(&stages_ms)
}

/// Yields the first camera, and then the others until `MAX_FLIGHT_TIME` has passed.
fn in_time(cameras: &[Camera]) -> impl Iterator<Item = &Camera> {
    let start = Instant::now();
    cameras[..1].iter().chain(cameras[1..].iter().take_while(move |_| start.elapsed() < MAX_FLIGHT_TIME))
}

/// Draws a frame for each camera, and checks that its true error is within the tolerance. Returns the number of frames
/// that were measured, and their largest error in pixels.
fn measure_flight(test: &mut SelfTest, cameras: &[Camera]) -> Result<(usize, f64)> {
    let (mut measurer, settings) = (Measurer::new(&test.terrain), Settings::default());
    let (mut frames, mut worst_pixels) = (0, 0.0f64);
    for camera in in_time(cameras) {
        test.profiler.frame(camera)?;
        frames += 1;
        let measured = measurer.measure(&test.profiler.drawn_mesh(camera)?, camera, &settings, None)?;
        let Measured { max_pixels, samples, uncovered_samples, .. } = measured;
        let is_within_tolerance = max_pixels <= MAX_ERROR_PER_TOLERANCE * f64::from(settings.tolerance);
        require(is_within_tolerance && samples > 0 && uncovered_samples == 0, || {
            format!(
                "in frame {frames}, the {samples} samples in view are up to {max_pixels:.3} pixels off at a tolerance \
                 of {}, and {uncovered_samples} more have no triangle",
                settings.tolerance
            )
        })?;
        worst_pixels = worst_pixels.max(max_pixels);
    }
    Ok((frames, worst_pixels))
}

pub(super) fn flight(test: &mut SelfTest) -> Result<String> {
    let cameras = BuiltInPath::Flyover.cameras(test.terrain.terrain(), 1.0, 60.0, SIZE, FLIGHT_FRAMES)?;
    test.default_renderer()?;
    test.profiler.warm_up(&cameras[0], 0)?;
    let frames: Vec<_> = in_time(&cameras).map(|camera| test.profiler.frame(camera)).collect::<Result<_>>()?;
    // The true errors are measured in a second flight. In the timed flight, the GPU would lower its clock speed while
    // it waited for the measurer, which would spoil the times.
    let (measured_frames, worst_pixels) = measure_flight(test, &cameras)?;
    let of = |figure: fn(&FrameStats) -> f64| Percentiles::of(frames.iter().map(figure));
    let Percentiles { median, max, .. } = of(|frame| frame.frame_ms);
    Ok(format!(
        "{} frames{}: median {median:.2} ms (worst {max:.2}), compute {:.2}, raster {:.2}, \
         {} triangles; {measured_frames} frames at most {worst_pixels:.3} pixels off",
        frames.len(),
        if frames.len() < cameras.len() { format!(" (stopped after {MAX_FLIGHT_TIME:?})") } else { String::new() },
        of(|frame| frame.times.compute_ms()).median,
        of(|frame| frame.times.raster_ms).median,
        of(|frame| frame.triangles as f64).median,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::util::test_device::TestDevice;

    /// Returns whether `is_plausible` accepts a made-up frame in which the GPU works for `work_ms`, and whose
    /// timestamps are `scale` times the true times.
    fn passes(work_ms: f64, overhead_ms: f64, scale: f64) -> bool {
        let (waited_ms, cpu_ms) = (work_ms + overhead_ms, 0.2);
        is_plausible(scale * work_ms, waited_ms, waited_ms + cpu_ms)
    }

    #[test]
    fn honest_timestamps_pass_even_if_submitting_takes_longer_than_the_work() {
        for work_ms in [0.3, 1.0, 5.0, 300.0] {
            for overhead_ms in [0.0, 0.5, 1.5, 4.5, 2.0 * work_ms] {
                assert!(passes(work_ms, overhead_ms, 1.0), "{work_ms} ms of work, {overhead_ms} ms of overhead");
            }
        }
    }

    #[test]
    fn timestamps_in_the_wrong_unit_fail_on_a_fast_gpu_too() {
        for work_ms in [0.3, 1.0, 5.0, 300.0] {
            for overhead_ms in [0.0, 0.5, 1.5] {
                for scale in [0.0, 0.001, 1.0 / 25.0, 10.0] {
                    assert!(!passes(work_ms, overhead_ms, scale), "{work_ms} + {overhead_ms} ms, times {scale}");
                }
            }
        }
        // In a longer frame, even timestamps that are wrong by a smaller factor fail.
        assert!(!passes(5.0, 1.0, 0.1) && !passes(300.0, 1.0, 0.25) && !passes(300.0, 1.0, 1.2));
    }

    /// After an intended change of the look, run this test with `UPDATE_SNAPSHOTS=1`, and inspect the new
    /// `assets/doctor.png`.
    #[test]
    fn the_reference_is_among_the_snapshots_that_are_up_to_date() {
        let TestDevice { device, queue, .. } = &TestDevice::open().unwrap();
        let test = &mut SelfTest::new(device, queue, &Default::default()).unwrap();
        match std::env::var_os("UPDATE_SNAPSHOTS") {
            Some(_) => reduced_picture(test).unwrap().save("assets/doctor.png").unwrap(),
            None => assert!(picture(test).is_ok(), "{:?}", picture(test)),
        }
    }
}
