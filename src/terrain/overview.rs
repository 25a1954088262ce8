//! The camera that shows a whole terrain.

use glam::DVec3;

use super::Terrain;
use crate::{Camera, Result};

/// How far a terrain's base reaches below its lowest point, as a share of its side.
const BASE_THICKNESS: f64 = 0.02;
/// The base closes a pit below the typical heights if it is no deeper than this share of the terrain's side. A deeper
/// one is more likely a fill value than a quarry.
const MAX_PIT_DEPTH: f64 = 0.15;

impl Camera {
    /// A view of the whole terrain from a little east of south, with a field of view of 60°. See
    /// [`look_at`](Self::look_at).
    pub fn overview(terrain: &Terrain, size: [u32; 2]) -> Result<Self> {
        let [eye, target] = terrain.overview_eye_and_target(1.0, 60.0, size, 0);
        Self::look_at(eye, target, 60.0, size)
    }
}

impl Terrain {
    /// The height of the bottom of the base, in metres as drawn.
    pub(crate) fn base_bottom(&self, exaggeration: f32) -> f64 {
        let [south_west, north_east] = self.summary.data_bounds;
        let side = (north_east - south_west).element_product().sqrt();
        let [lowest, low] = [self.statistics().min, self.typical_heights()[0]].map(|z| z * f64::from(exaggeration));
        (if low - lowest <= MAX_PIT_DEPTH * side { lowest } else { low }) - BASE_THICKNESS * side
    }

    /// The eye and the target of a view of the whole terrain from a little east of south, for [`Camera::look_at`].
    ///
    /// `exaggeration` is the factor by which heights are drawn, `fov` the vertical field of view in degrees, and
    /// `size` the picture's width and height in pixels. The terrain stays clear of the `covered` pixels at the left,
    /// where a panel may be.
    ///
    /// It leaves out a margin without data, and spikes beyond the [typical heights](Self::typical_heights).
    pub fn overview_eye_and_target(&self, exaggeration: f32, fov: f64, size: [u32; 2], covered: u32) -> [[f64; 3]; 2] {
        let ([south_west, north_east], [width, height]) =
            (self.summary.data_bounds, size.map(|side| f64::from(side.max(1))));
        let [low, high] = self.typical_heights().map(|height| height * f64::from(exaggeration));
        let bounds = [south_west.extend(self.base_bottom(exaggeration)), north_east.extend(high)];
        let covered = f64::from(covered).min(width - 1.0);
        fit_frustum(bounds, low + 0.3 * (high - low), fov, (width - covered) / height, covered / height)
    }
}

/// The eye and the target whose frustum just contains a box, with the target at about `target_height`. The picture is
/// `aspect` times as wide as high, besides a part at its left that is `covered` times its height.
fn fit_frustum(
    [box_min, box_max]: [DVec3; 2],
    target_height: f64,
    fov: f64,
    aspect: f64,
    covered: f64,
) -> [[f64; 3]; 2] {
    /// The share of the picture's width or height that the box takes.
    const FILL: f64 = 0.95;
    let forward = DVec3::new(-0.13, 0.72, -0.68).normalize();
    let right = forward.cross(DVec3::Z).normalize();
    let vertical_slope = FILL * (0.5 * fov.to_radians()).tan();
    let horizontal_slope = vertical_slope * aspect;
    // The middle of what is not covered lies this far to the right for each metre of depth.
    let shear = covered * (0.5 * fov.to_radians()).tan();
    // Two opposite planes of the frustum that touch the box meet in a line. `meeting` gives that line's position along
    // `axis` and along `forward`.
    let support = |normal: DVec3| (normal * box_min).max(normal * box_max).element_sum();
    let meeting = |axis: DVec3, slope: f64| {
        let [plus, minus] = [axis, -axis].map(|side| support(side - slope * forward));
        [0.5 * (plus - minus), -0.5 * (plus + minus) / slope]
    };
    let sides = [(right - shear * forward, horizontal_slope), (right.cross(forward), vertical_slope)];
    let back = sides.map(|(axis, slope)| meeting(axis, slope)[1]).into_iter().fold(f64::INFINITY, f64::min);
    // The eye is as far back as the further line. The other pair of planes has room to spare, so a bisection narrows it
    // until it meets as far back, which centres the box between them.
    let [across, up] = sides.map(|(axis, widest)| {
        let steps = (1..40).map(|halvings| widest * 0.5f64.powi(halvings));
        let slope =
            steps.fold(widest, |slope, step| if meeting(axis, slope - step)[1] >= back { slope - step } else { slope });
        meeting(axis, slope)[0]
    });
    let eye = right * (across + shear * back) + right.cross(forward) * up + forward * back;
    let to_ground = (target_height - eye.z) / forward.z;
    let to_middle = (0.5 * (box_min + box_max) - eye).dot(forward);
    [eye.into(), (eye + forward * to_ground.max(0.5 * to_middle).min(1.5 * to_middle)).into()]
}
