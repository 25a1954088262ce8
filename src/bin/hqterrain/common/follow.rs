//! Makes a camera path that follows a track from behind and above, as a helicopter would.
//!
//! The track is resampled at even steps. The target is the track without its small bends, and the heading follows only
//! its large bends. The eye is then raised wherever the ground would come near it or hide the target.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use hqterrain::{Overlay, Terrain};

use super::CliResult;
use super::path::{CameraPath, Keyframe};

/// The default height of the eye is the track's length divided by this.
const LENGTH_PER_HEIGHT: f64 = 45.0;
/// The distance of the eye behind the target, as a multiple of the eye's height.
const DISTANCE_PER_HEIGHT: f64 = 2.0;
/// The least room between the eye and the ground under it, as a multiple of the eye's height.
const CLEARANCE_PER_HEIGHT: f64 = 0.4;
/// The number of keyframes while the target advances by the eye's height, which takes one second.
const STEPS_PER_HEIGHT: usize = 12;
const MAX_STEPS: f64 = 50_000.0;

/// Returns a path that follows the longest stretch of a track's lines on the terrain, or `None` if there is none.
/// `height` is the eye's height above the track in metres as drawn, and `fov` is the field of view in degrees.
pub fn path_along(
    track: &Overlay,
    terrain: &Terrain,
    exaggeration: f32,
    height: Option<f64>,
    fov: f64,
) -> CliResult<Option<CameraPath>> {
    let extent = DVec2::from(terrain.layout().extent());
    let Some(line) = longest_stretch(track, extent) else { return Ok(None) };
    let (length, cell) = (length_of(&line), DVec2::from(terrain.layout().cell_size).max_element());
    let height = height.unwrap_or((length / LENGTH_PER_HEIGHT).max(8.0 * cell));
    let steps = (length / height * STEPS_PER_HEIGHT as f64).ceil().min(MAX_STEPS) as usize;
    // The ends are repeated, so that the smoothed flight starts and stops gently.
    let points = resampled(&line, steps);
    let points = [&[points[0]; STEPS_PER_HEIGHT][..], &points, &[points[steps]; STEPS_PER_HEIGHT]].concat();

    // Returns the height of the ground as drawn. Beyond the terrain's edge, it is the height at that edge.
    let ground = |at: DVec2| -> CliResult<Option<f64>> {
        let [x, y] = at.clamp(DVec2::ZERO, extent).into();
        Ok(terrain.height_at(x, y)?.map(|real| real * f64::from(exaggeration)))
    };
    let heights = points.iter().map(|at| ground(*at)).collect::<CliResult<Vec<_>>>()?;
    let Some(mut last_height) = heights.iter().find_map(|height| *height) else { return Ok(None) };
    let on_ground = points.iter().zip(heights).map(|(at, height)| {
        last_height = height.unwrap_or(last_height);
        at.extend(last_height)
    });
    let targets = smoothed(&on_ground.collect::<Vec<DVec3>>(), STEPS_PER_HEIGHT);

    let mut eyes = Vec::new();
    for (target, heading) in targets.iter().zip(smoothed(&headings(&points), 5 * STEPS_PER_HEIGHT)) {
        let back = -DISTANCE_PER_HEIGHT * height * DVec2::from_angle(heading);
        let mut rise = height;
        for share in [0.4, 0.55, 0.7, 0.85, 1.0] {
            let obstacle = ground(target.truncate() + share * back)?.unwrap_or(target.z);
            rise = rise.max((obstacle - target.z) / share + CLEARANCE_PER_HEIGHT * height);
        }
        eyes.push(target + back.extend(rise));
    }
    // Each height is first raised to the highest nearby, so that smoothing never takes the eye below where it must be.
    let radius = 2 * STEPS_PER_HEIGHT;
    let highest = |at: usize| window(&eyes, at, radius).map(|(_, eye)| eye.z).fold(f64::MIN, f64::max);
    let eye_heights = smoothed(&(0..eyes.len()).map(highest).collect::<Vec<_>>(), radius);
    let seconds_per_step = (length / height).max(1.0) / steps as f64;
    let keyframe = |at: usize| {
        let (eye, target) = (eyes[at].with_z(eye_heights[at]).into(), targets[at].into());
        Keyframe { seconds: at as f64 * seconds_per_step, eye, target, fov }
    };
    CameraPath::new((0..eyes.len()).map(keyframe).collect()).map(Some)
}

fn length_of(line: &[DVec2]) -> f64 {
    line.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

/// Returns the longest stretch of a track that stays on a terrain of this extent. Lines that follow each other closely
/// count as one, because a receiver starts a new line whenever it has lost its signal.
fn longest_stretch(track: &Overlay, extent: DVec2) -> Option<Vec<DVec2>> {
    let mut lines: Vec<Vec<DVec2>> = Vec::new();
    for line in track.lines() {
        let line: Vec<DVec2> = line.into_iter().map(DVec2::from).collect();
        match lines.last_mut() {
            Some(last) if last[last.len() - 1].distance(line[0]) < 0.02 * extent.length() => last.extend(line),
            _ => lines.push(line),
        }
    }
    // Long segments get more points first, so that a line that crosses the terrain has points on it.
    let is_inside = |point: &DVec2| point.clamp(DVec2::ZERO, extent) == *point;
    let stretches = lines.iter().flat_map(|line| {
        let steps = (200.0 * length_of(line) / extent.length()).ceil().min(MAX_STEPS) as usize;
        let points =
            if line.iter().all(is_inside) || steps < line.len() { line.clone() } else { resampled(line, steps) };
        points.split(|point| !is_inside(point)).map(<[DVec2]>::to_vec).collect::<Vec<_>>()
    });
    stretches
        .filter(|stretch| length_of(stretch) > 0.0)
        .max_by(|one, other| length_of(one).total_cmp(&length_of(other)))
}

/// Returns the points that divide a line into `steps` pieces of equal length, including both of its ends.
fn resampled(line: &[DVec2], steps: usize) -> Vec<DVec2> {
    let (step, mut walked, mut points) = (length_of(line) / steps as f64, 0.0, Vec::new());
    for pair in line.windows(2) {
        let length = pair[0].distance(pair[1]);
        while points.len() < steps && (points.len() as f64 * step) < walked + length {
            points.push(pair[0].lerp(pair[1], (points.len() as f64 * step - walked) / length));
        }
        walked += length;
    }
    points.resize(steps + 1, line[line.len() - 1]);
    points
}

/// Returns the direction of travel at each point, in radians anticlockwise from east. Neighbouring directions differ by
/// at most half a turn, so that they can be averaged.
fn headings(points: &[DVec2]) -> Vec<f64> {
    let (reach, mut previous) = (STEPS_PER_HEIGHT + 1, None);
    let heading = |at: usize| {
        let angle = (points[(at + reach).min(points.len() - 1)] - points[at.saturating_sub(reach)]).to_angle();
        *previous.insert(previous.map_or(angle, |before: f64| before + (angle - before + PI).rem_euclid(TAU) - PI))
    };
    (0..points.len()).map(heading).collect()
}

/// Returns the values within `radius` of the index `at`, each with its offset. The first and the last value are
/// repeated beyond the ends.
fn window<T: Copy>(values: &[T], at: usize, radius: usize) -> impl Iterator<Item = (isize, T)> {
    let offsets = -(radius as isize)..=radius as isize;
    offsets.map(move |offset| (offset, values[at.saturating_add_signed(offset).min(values.len() - 1)]))
}

/// Returns the weighted mean of the values within `radius` of each value. The weights follow a raised cosine.
fn smoothed<T: Copy + std::iter::Sum + std::ops::Mul<f64, Output = T>>(values: &[T], radius: usize) -> Vec<T> {
    let weight = |offset: isize| (1.0 + (PI * offset as f64 / radius as f64).cos()) / (2 * radius) as f64;
    (0..values.len()).map(|at| window(values, at, radius).map(|(offset, value)| value * weight(offset)).sum()).collect()
}
