//! The checks of whole frames: what they show, and how long they take.

use std::time::{Duration, Instant};

use image::{RgbImage, RgbaImage};

use super::{SIZE, SelfTest, require};
use crate::bench::{BuiltInPath, FrameStats, Technique};
use crate::program::Percentiles;
use crate::{Camera, Clock, Error, Measured, Measurer, Result, Settings};

/// The picture is compared at a fraction of its size, as GPUs put their samples in different places.
const REFERENCE: &[u8] = include_bytes!("../../../assets/doctor.png");
const REDUCTION: u32 = 4;
/// GPUs also round and filter in their own ways. So these are allowed: a mean difference in steps of 8 bits, and a
/// share of pixels that differ by more than `VISIBLE_DIFFERENCE` steps.
const MAX_MEAN_DIFFERENCE: f64 = 2.0;
const MAX_VISIBLY_DIFFERENT_SHARE: f64 = 0.005;
const VISIBLE_DIFFERENCE: u8 = 24;

const TIMED_FRAMES: usize = 5;
/// What a submission may add to the time of its passes.
const SUBMISSION_OVERHEAD_MS: f64 = 3.0;

/// The flight ends early on a device that takes longer than this.
const FLIGHT_FRAMES: u32 = 120;
const MAX_FLIGHT_TIME: Duration = Duration::from_secs(4);
/// The measured error may exceed the tolerance by this factor, because selection and measuring round differently.
const MAX_ERROR_PER_TOLERANCE: f64 = 1.001;

/// The overview, which shows the base and the sky too.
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
    let mean = differences.iter().map(|steps| f64::from(*steps)).sum::<f64>() / differences.len() as f64;
    let share =
        differences.iter().filter(|steps| **steps > VISIBLE_DIFFERENCE).count() as f64 / differences.len() as f64;
    let summary = format!("off by {mean:.2} of 255 on average, and visibly in {:.2}% of the pixels", 100.0 * share);
    require(mean <= MAX_MEAN_DIFFERENCE && share <= MAX_VISIBLY_DIFFERENT_SHARE, || summary.clone())?;
    Ok(summary)
}

/// The same picture from the baseline `tiles`, whose draws have base vertices.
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
    // Anything can delay a frame, so the one with the shortest wait counts.
    let waited_ms = |frame: &FrameStats| frame.frame_ms - frame.cpu_ms;
    let best = frames.iter().min_by(|one, other| waited_ms(one).total_cmp(&waited_ms(other))).expect("there are some");
    let (stages_ms, waited_ms) = (best.times.compute_ms() + best.times.raster_ms, waited_ms(best));
    let summary = format!("the stages add up to {stages_ms:.2} ms of a wait of {waited_ms:.2} ms");
    match (0.3 * waited_ms - SUBMISSION_OVERHEAD_MS..=1.1 * best.frame_ms).contains(&stages_ms) {
        true => Ok(summary),
        false => Err(Error::Gpu(summary)),
    }
}

/// Yields the first camera, and then the others until `MAX_FLIGHT_TIME` has passed.
fn in_time(cameras: &[Camera]) -> impl Iterator<Item = &Camera> {
    let start = Instant::now();
    cameras[..1].iter().chain(cameras[1..].iter().take_while(move |_| start.elapsed() < MAX_FLIGHT_TIME))
}

/// Checks that frames keep the tolerance. Returns the number of frames that were measured, and their largest error in
/// pixels.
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
    // Measuring has a flight of its own, because a GPU lowers its clock while it waits for the measurer.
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

    /// If a change of the look is meant, run it with `UPDATE_SNAPSHOTS=1`, and look at the new picture.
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
