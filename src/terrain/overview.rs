//! The camera that shows a whole terrain.

use glam::{DVec2, DVec3};

use super::Terrain;
use crate::{Camera, Layout, Result, Statistics};

/// How far a terrain's base reaches below its lowest point, in metres as drawn.
pub(crate) fn base_thickness(layout: &Layout) -> f64 {
    0.02 * DVec2::from(layout.extent()).element_product().sqrt()
}

impl Camera {
    /// A view of the whole terrain from a little east of south, with a field of view of 60°. See
    /// [`look_at`](Self::look_at).
    pub fn overview(terrain: &Terrain, size: [u32; 2]) -> Result<Self> {
        let [eye, target] = terrain.overview_eye_and_target(1.0, 60.0, size);
        Self::look_at(eye, target, 60.0, size)
    }
}

impl Terrain {
    /// The eye and the target of a view of the whole terrain from a little east of south, for [`Camera::look_at`].
    ///
    /// `exaggeration` is the factor by which heights are drawn, `fov` the vertical field of view in degrees, and
    /// `size` the picture's width and height in pixels.
    pub fn overview_eye_and_target(&self, exaggeration: f32, fov: f64, size: [u32; 2]) -> [[f64; 3]; 2] {
        fit_frustum(self.layout(), self.statistics(), exaggeration.into(), fov, size)
    }
}

/// The eye and the target whose frustum just contains the terrain's bounding box.
fn fit_frustum(layout: &Layout, heights: Statistics, exaggeration: f64, fov: f64, size: [u32; 2]) -> [[f64; 3]; 2] {
    /// The share of the picture's width or height that the bounding box takes.
    const FILL: f64 = 0.95;
    let [east, north] = layout.extent();
    let [low, high] = [heights.min, heights.max].map(|height| height * exaggeration);
    let [box_min, box_max] = [DVec3::Z * (low - base_thickness(layout)), DVec3::new(east, north, high)];
    let forward = DVec3::new(-0.13, 0.72, -0.68).normalize();
    let right = forward.cross(DVec3::Z).normalize();
    let vertical_slope = FILL * (0.5 * fov.to_radians()).tan();
    let horizontal_slope = vertical_slope * f64::from(size[0].max(1)) / f64::from(size[1].max(1));
    // Two opposite planes of the frustum that touch the box meet in a line. `meeting` gives that line's position along
    // `axis` and along `forward`.
    let support = |normal: DVec3| (normal * box_min).max(normal * box_max).element_sum();
    let meeting = |axis: DVec3, slope: f64| {
        let [plus, minus] = [axis, -axis].map(|side| support(side - slope * forward));
        [0.5 * (plus - minus), -0.5 * (plus + minus) / slope]
    };
    let sides = [(right, horizontal_slope), (right.cross(forward), vertical_slope)];
    let back = sides.map(|(axis, slope)| meeting(axis, slope)[1]).into_iter().fold(f64::INFINITY, f64::min);
    // The eye is as far back as the further line. The other pair of planes has room to spare, so a bisection narrows it
    // until it meets as far back, which centres the box between them.
    let [across, up] = sides.map(|(axis, widest)| {
        let steps = (1..40).map(|halvings| widest * 0.5f64.powi(halvings));
        let slope =
            steps.fold(widest, |slope, step| if meeting(axis, slope - step)[1] >= back { slope - step } else { slope });
        axis * meeting(axis, slope)[0]
    });
    let eye = across + up + forward * back;
    let to_ground = (low + 0.3 * (high - low) - eye.z) / forward.z;
    let to_middle = (0.5 * (box_min + box_max) - eye).dot(forward);
    [eye.into(), (eye + forward * to_ground.max(0.5 * to_middle).min(1.5 * to_middle)).into()]
}
