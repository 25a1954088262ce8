//! Tests of the rendered picture. Most look straight down through an orthographic camera, so that each pixel has a
//! known position on the ground.

mod ambient_occlusion;
mod colors;
mod defaults;
mod deferred;
mod extremes;
mod flags;
mod hosts;
mod imagery;
mod layers;
mod material;
mod overlays;
mod own_pass;
mod shading;
mod shadows;
mod shapes;
mod shore;
mod snapshots;

use glam::dcamera::rh::proj::directx;
use glam::{DMat4, DVec2};
use hqterrain::{Camera, Dem, Look, Picture, Renderer, Settings, Target};

use crate::scenes::with_tolerance;

/// A grid with square cells, whose heights are a function of the metres east and north.
fn grid([width, height]: [u32; 2], cell: f64, z: impl Fn(f64, f64) -> f64) -> Dem {
    let position = |at: u32| [at % width, height - 1 - at / width].map(|cells| cell * f64::from(cells));
    let heights = (0..width * height).map(position).map(|[x, y]| z(x, y) as f32);
    Dem::from_heights(width, height, [cell; 2], heights.collect()).unwrap()
}

/// A square view from straight above.
#[derive(Clone, Copy)]
struct TopView {
    center: DVec2,
    meters: f64,
    pixels: u32,
}

impl TopView {
    fn of(dem: &Dem, pixels: u32) -> Self {
        let extent = DVec2::from(dem.layout().extent());
        Self { center: 0.5 * extent, meters: extent.max_element(), pixels }
    }

    fn camera(self) -> Camera {
        let (view, half) = (DMat4::from_translation(-self.center.extend(1e4)), 0.5 * self.meters);
        let projection = directx::orthographic(-half, half, -half, half, 2e4, 0.0);
        Camera::from_matrices(view.to_cols_array_2d(), projection.to_cols_array_2d(), [self.pixels; 2]).unwrap()
    }

    fn draw(self, renderer: &mut Renderer, settings: &Settings) -> Picture {
        renderer.picture(&self.camera(), settings).unwrap().0
    }

    /// The pixel at metres east and north.
    fn at(self, picture: &Picture, position: impl Into<DVec2>) -> [u8; 4] {
        let share = (position.into() - self.center) / self.meters * DVec2::new(1.0, -1.0) + 0.5;
        let [x, y] = (share * f64::from(self.pixels)).as_uvec2().to_array();
        pixels(picture)[(y * self.pixels + x) as usize]
    }
}

/// The target of a renderer that draws in a pass of its own.
fn own_target(sample_count: u32) -> Target {
    let mut target = Target::default();
    (target.sample_count, target.has_own_pass) = (sample_count, true);
    target
}

fn pixels(picture: &Picture) -> &[[u8; 4]] {
    picture.rgba.as_chunks().0
}

/// Settings with a tolerance, and the default look after a change.
fn with_look(tolerance: f32, change: impl FnOnce(&mut Look)) -> Settings {
    let mut settings = with_tolerance(tolerance);
    change(&mut settings.look);
    settings
}

/// The mean difference of two pictures' bytes.
fn mean_difference(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

/// The largest difference of two colours' channels. If only one has alpha, that is left out.
fn max_difference(a: &[u8], b: &[u8]) -> u8 {
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}
