//! Computes the outline of a box on the screen. Deferred shading draws only the outline of the terrain's bounding box,
//! and so skips most of the sky.

use glam::{DVec2, DVec3, Vec4Swizzles};

use crate::Camera;

/// The margin between the box and its outline, in pixels. It ensures that no MSAA sample of a pixel outside the outline
/// can hit the box.
const MARGIN_PIXELS: f64 = 2.0;

/// Returns the corners, in NDC, of a convex polygon around all that the camera can see of the box. The polygon is empty
/// if the box is out of view.
pub(super) fn outline(camera: &Camera, [box_min, box_max]: [DVec3; 2]) -> Vec<DVec2> {
    let corners: [DVec3; 8] = std::array::from_fn(|corner| {
        let is_max = [1, 2, 4].map(|bit| corner & bit != 0).into();
        (camera.to_clip() * (DVec3::select(is_max, box_max, box_min) - DVec3::from(camera.eye())).extend(1.0)).xyw()
    });
    let edges = (0..8).flat_map(|corner| [1, 2, 4].map(|bit| [corner, corner ^ bit])).filter(|[from, to]| from < to);
    // An edge of the box is part of the outline if the whole box lies on one side of the line through that edge. In
    // homogeneous coordinates, this test also works for corners behind the eye.
    let outline_lines = edges.filter_map(|[from, to]| {
        let line = corners[from].cross(corners[to]).try_normalize()?;
        let is_inside = |line: &DVec3| corners.iter().all(|corner| line.dot(*corner) >= -1e-12 * corner.length());
        [line, -line].into_iter().find(is_inside)
    });
    let margin = 2.0 * MARGIN_PIXELS / DVec2::from(camera.size().map(f64::from));
    let viewport = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(DVec2::from).to_vec();
    outline_lines.fold(viewport, |polygon, line| clip(&polygon, line + DVec3::Z * line.truncate().abs().dot(margin)))
}

/// Returns the part of a convex polygon where `line` · (x, y, 1) is positive.
fn clip(polygon: &[DVec2], line: DVec3) -> Vec<DVec2> {
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    let points = edges.flat_map(|(from, to)| {
        let [inside_from, inside_to] = [from, to].map(|point| line.dot(point.extend(1.0)));
        let crosses = (inside_from > 0.0) != (inside_to > 0.0);
        [(inside_from > 0.0).then_some(*from), crosses.then(|| from.lerp(*to, inside_from / (inside_from - inside_to)))]
    });
    points.flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOX: [DVec3; 2] = [DVec3::ZERO, DVec3::new(900.0, 600.0, 100.0)];

    fn area(polygon: &[DVec2]) -> f64 {
        0.5 * polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(from, to)| from.perp_dot(*to)).sum::<f64>()
    }

    #[test]
    fn the_outline_holds_every_point_of_the_box_that_is_in_view() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = |reach: f64| BOX[1] * (0.5 + reach * (DVec3::from([(); 3].map(|()| random.f64())) - 0.5));
        let mut checked = 0;
        for reach in [0.9, 2.0, 6.0].repeat(100) {
            let (eye, target) = (point(reach), point(2.0));
            let camera = Camera::look_at(eye.into(), target.into(), 70.0, [640, 480]).unwrap();
            let polygon = outline(&camera, BOX);
            for clip in (0..200).map(|_| camera.to_clip() * (point(1.0) - eye).extend(1.0)) {
                if clip.xy().abs().max_element() < clip.w {
                    let mut edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
                    assert!(polygon.len() >= 3);
                    assert!(edges.all(|(from, to)| (to - from).perp_dot(clip.xy() / clip.w - from) >= -1e-12));
                    checked += 1;
                }
            }
        }
        assert!(checked > 10_000, "{checked}");
    }

    #[test]
    fn the_outline_leaves_out_the_sky() {
        let share = |eye, target| area(&outline(&Camera::look_at(eye, target, 90.0, [1000, 1000]).unwrap(), BOX)) / 4.0;
        // From above, the top face is 450 by 300 pixels, and the margin adds 4 to each.
        assert!((share([450.0, 300.0, 1100.0], [450.0, 300.0, 0.0]) - 0.454 * 0.304).abs() < 1e-9);
        assert_eq!(share([450.0, 300.0, 50.0], [0.0, 0.0, 900.0]), 1.0);
        assert_eq!(share([450.0, 300.0, 200.0], [450.0, 300.0, 900.0]), 0.0);
    }
}
