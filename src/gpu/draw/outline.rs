//! Computes the outline of a box on the screen. Deferred shading draws only the outline of the terrain's bounding box,
//! and so skips most of the sky. The sky in turn skips the outline of a box that certainly hides it.

use glam::{DVec2, DVec3, Vec2, Vec4Swizzles};

use super::shaders::{OUTLINE_VERTICES, SKY_VERTICES};
use crate::Camera;

/// The margin between the box and its outline, in pixels. It ensures that no MSAA sample of a pixel outside the outline
/// can hit the box.
const MARGIN_PIXELS: f64 = 2.0;
/// The ratio of the outer to the inner size of the ring that [`strip_around`] returns.
const RING_SCALE: f64 = 12.0;
/// The corners of the viewport, in NDC.
const VIEWPORT: [DVec2; 4] = [DVec2::NEG_ONE, DVec2::new(1.0, -1.0), DVec2::ONE, DVec2::new(-1.0, 1.0)];

/// Returns the outline of a box in NDC, as the vertices of a triangle strip.
pub(super) fn outline_strip(camera: &Camera, corners: [DVec3; 2]) -> [Vec2; OUTLINE_VERTICES as usize] {
    let mut polygon = outline(camera, corners, MARGIN_PIXELS);
    if polygon.len() > OUTLINE_VERTICES as usize {
        // Rounding has turned one corner of the outline into two, so there are too many. Cover the whole viewport.
        polygon = VIEWPORT.to_vec();
    }
    // A triangle strip over a convex polygon takes corners from the two ends of the list in turn. The last corner
    // repeats to fill the array.
    std::array::from_fn(|at| {
        let Some(last) = polygon.len().checked_sub(1) else { return Vec2::ZERO };
        let at = at.min(last);
        polygon[if at.is_multiple_of(2) { at / 2 } else { last - at / 2 }].as_vec2()
    })
}

/// Returns the vertices, in NDC, of a triangle strip that covers the viewport except for most of a box's outline. The
/// strip is a ring between that outline and an enlarged copy. Without a box, or if the box is small on the screen, it
/// covers the whole viewport.
pub(super) fn strip_around(camera: &Camera, corners: Option<[DVec3; 2]>) -> [Vec2; SKY_VERTICES as usize] {
    let hole = corners.map(|corners| outline(camera, corners, -MARGIN_PIXELS)).unwrap_or_default();
    let middle = hole.iter().sum::<DVec2>() / hole.len() as f64;
    let enlarged = |corner: &DVec2| middle + RING_SCALE * (corner - middle);
    let encloses_viewport = hole
        .iter()
        .zip(hole.iter().cycle().skip(1))
        .all(|(from, to)| VIEWPORT.iter().all(|corner| (to - from).perp_dot(corner - enlarged(from)) >= 0.0));
    if !(3..SKY_VERTICES as usize / 2).contains(&hole.len()) || !encloses_viewport {
        return std::array::from_fn(|at| VIEWPORT[[0, 1, 3, 2][at.min(3)]].as_vec2());
    }
    // The last pair of vertices closes the ring, and the last vertex repeats to fill the array.
    std::array::from_fn(|at| {
        let at = at.min(2 * hole.len() + 1);
        let corner = &hole[at / 2 % hole.len()];
        if at.is_multiple_of(2) { corner.as_vec2() } else { enlarged(corner).as_vec2() }
    })
}

/// Returns the corners, in NDC, of a convex polygon around all that the camera can see of the box, at a distance of
/// `margin` pixels. With a negative margin, the polygon lies inside the box's outline. It is empty if the box is out of
/// view.
fn outline(camera: &Camera, [box_min, box_max]: [DVec3; 2], margin: f64) -> Vec<DVec2> {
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
    let margin = 2.0 * margin / DVec2::from(camera.size().map(f64::from));
    outline_lines
        .fold(VIEWPORT.to_vec(), |polygon, line| clip(&polygon, line + DVec3::Z * line.truncate().abs().dot(margin)))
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
            let polygon = outline(&camera, BOX, MARGIN_PIXELS);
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
        let share = |eye, target| {
            area(&outline(&Camera::look_at(eye, target, 90.0, [1000, 1000]).unwrap(), BOX, MARGIN_PIXELS)) / 4.0
        };
        // From above, the top face is 450 by 300 pixels, and the margin adds 4 to each.
        assert!((share([450.0, 300.0, 1100.0], [450.0, 300.0, 0.0]) - 0.454 * 0.304).abs() < 1e-9);
        assert_eq!(share([450.0, 300.0, 50.0], [0.0, 0.0, 900.0]), 1.0);
        assert_eq!(share([450.0, 300.0, 200.0], [450.0, 300.0, 900.0]), 0.0);
    }

    #[test]
    fn the_strip_around_a_box_covers_every_other_point_exactly_once() {
        let mut random = fastrand::Rng::with_seed(2);
        let (flat, mut rings) = ([BOX[0], BOX[1].with_z(0.0)], 0);
        for _ in 0..300 {
            let mut point = |reach: f64| BOX[1] * (0.5 + reach * (DVec3::from([(); 3].map(|()| random.f64())) - 0.5));
            let (eye, target) = (point(2.0).with_z(point(9.0).z.abs() + 1.0), point(1.5).with_z(0.0));
            let camera = Camera::look_at(eye.into(), target.into(), 70.0, [640, 480]).unwrap();
            let strip = strip_around(&camera, Some(flat)).map(|vertex| vertex.as_dvec2());
            rings += usize::from(strip[0] != VIEWPORT[0] || strip[1] != VIEWPORT[1]);
            for ndc in (0..100).map(|_| DVec2::new(random.f64(), random.f64()) * 2.0 - 1.0) {
                let covers = |triangle: &&[DVec2]| {
                    let sides =
                        [0, 1, 2].map(|at| (triangle[(at + 1) % 3] - triangle[at]).perp_dot(ndc - triangle[at]));
                    sides.iter().all(|side| *side > 0.0) || sides.iter().all(|side| *side < 0.0)
                };
                let ray = camera.to_clip().inverse().project_point3(ndc.extend(1.0));
                let hit = eye - ray * (eye.z / ray.z);
                let hits_box = ray.z < 0.0 && hit.clamp(BOX[0], BOX[1]).truncate() == hit.truncate();
                let times = strip.windows(3).filter(covers).count();
                assert!(times == 1 || times == 0 && hits_box, "{times} at {ndc} from {eye} to {target}");
            }
        }
        assert!(rings > 100, "{rings}");
    }
}
