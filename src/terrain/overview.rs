//! Places the overview camera, which shows a whole terrain, and computes the depth of the terrain's base.

use glam::DVec3;

use super::Terrain;
use crate::{Camera, Result};

/// The distance that a terrain's base extends below its lowest point, as a fraction of the terrain's side length.
const BASE_THICKNESS: f64 = 0.02;
/// The maximum depth of a pit below the typical heights that the base still encloses, as a fraction of the terrain's
/// side length. A deeper pit is more likely a fill value than a quarry.
const MAX_PIT_DEPTH: f64 = 0.15;

impl Camera {
    /// Creates a camera that shows the whole terrain from a little east of south, with a vertical field of view of 60°.
    /// `size` is the picture's width and height in pixels. See [`look_at`](Self::look_at).
    pub fn overview(terrain: &Terrain, size: [u32; 2]) -> Result<Self> {
        let [eye, target] = terrain.overview_eye_and_target(1.0, 60.0, size, 0);
        Self::look_at(eye, target, 60.0, size)
    }
}

impl Terrain {
    /// Returns the height of the bottom of the terrain's base, in metres with the exaggeration applied.
    pub(crate) fn base_bottom(&self, exaggeration: f32) -> f64 {
        let [south_west, north_east] = self.summary.data_bounds;
        let side = (north_east - south_west).element_product().sqrt();
        let [lowest, low] = [self.statistics().min, self.typical_heights()[0]].map(|z| z * f64::from(exaggeration));
        (if low - lowest <= MAX_PIT_DEPTH * side { lowest } else { low }) - BASE_THICKNESS * side
    }

    /// Returns the eye and the target of a view that shows the whole terrain from a little east of south. Pass them to
    /// [`Camera::look_at`].
    ///
    /// `exaggeration` is the factor by which heights are multiplied when drawn, `fov` is the vertical field of view in
    /// degrees, and `size` is the picture's width and height in pixels. `covered` is the width in pixels of a strip at
    /// the picture's left that the terrain stays clear of, for example because a panel covers it.
    ///
    /// The view is not widened for a margin without data, nor for spikes beyond the [typical
    /// heights](Self::typical_heights).
    pub fn overview_eye_and_target(&self, exaggeration: f32, fov: f64, size: [u32; 2], covered: u32) -> [[f64; 3]; 2] {
        let ([south_west, north_east], [width, height]) =
            (self.summary.data_bounds, size.map(|side| f64::from(side.max(1))));
        let [low, high] = self.typical_heights().map(|height| height * f64::from(exaggeration));
        let bounds = [south_west.extend(self.base_bottom(exaggeration)), north_east.extend(high)];
        let covered = f64::from(covered).min(width - 1.0);
        fit_frustum(bounds, low + 0.3 * (high - low), fov, (width - covered) / height, covered / height)
    }
}

/// Returns the eye and the target of a view whose frustum just contains a box. The target lies at about
/// `target_height`. The picture consists of a covered strip on the left, and a free part on the right in which the box
/// must fit. `covered` and `aspect` are the widths of those two parts, divided by the picture's height.
fn fit_frustum(
    [box_min, box_max]: [DVec3; 2],
    target_height: f64,
    fov: f64,
    aspect: f64,
    covered: f64,
) -> [[f64; 3]; 2] {
    /// The fraction of the picture's width or height that the box fills.
    const FILL: f64 = 0.95;
    let forward = DVec3::new(-0.13, 0.72, -0.68).normalize();
    let right = forward.cross(DVec3::Z).normalize();
    let vertical_slope = FILL * (0.5 * fov.to_radians()).tan();
    let horizontal_slope = vertical_slope * aspect;
    // The centre of the uncovered part of the picture lies this many metres to the right for each metre of depth.
    let shear = covered * (0.5 * fov.to_radians()).tan();
    // When two opposite planes of the frustum both touch the box, they meet in a line. `meeting` returns that line's
    // position along `axis` and along `forward`.
    let support = |normal: DVec3| (normal * box_min).max(normal * box_max).element_sum();
    let meeting = |axis: DVec3, slope: f64| {
        let [plus, minus] = [axis, -axis].map(|side| support(side - slope * forward));
        [0.5 * (plus - minus), -0.5 * (plus + minus) / slope]
    };
    let sides = [(right - shear * forward, horizontal_slope), (right.cross(forward), vertical_slope)];
    let back = sides.map(|(axis, slope)| meeting(axis, slope)[1]).into_iter().fold(f64::INFINITY, f64::min);
    // The frustum's left and right planes meet in one line, and its top and bottom planes in another. The eye must be
    // as far back as the further of the two, which leaves the other pair of planes with room to spare. To centre the
    // box between that pair, narrow its angle by bisection until its line is equally far back.
    let [across, up] = sides.map(|(axis, widest)| {
        let mut slope = widest;
        for halvings in 1..40 {
            let narrower = slope - widest * 0.5f64.powi(halvings);
            if meeting(axis, narrower)[1] >= back {
                slope = narrower;
            }
        }
        meeting(axis, slope)[0]
    });
    let eye = right * (across + shear * back) + right.cross(forward) * up + forward * back;
    let to_ground = (target_height - eye.z) / forward.z;
    let to_middle = (0.5 * (box_min + box_max) - eye).dot(forward);
    [eye.into(), (eye + forward * to_ground.max(0.5 * to_middle).min(1.5 * to_middle)).into()]
}
