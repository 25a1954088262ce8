//! The lines, polygons and points of an overlay, in metres east and north of a terrain's south-west sample.

use glam::DVec2;

use super::feature::Role;
use super::style::OverlayStyle;

/// The maximum number of points that the lines and polygons of one overlay may have on and around the terrain.
pub(super) const MAX_VERTICES: usize = 20_000_000;

/// A line or a polygon, which may have several parts. All its coordinates are finite.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// The parts of a line, each of at least 2 points, or the rings of a polygon, each of at least 3. A ring does not
    /// repeat its first point. Outer rings run counter-clockwise, and holes run clockwise.
    pub parts: Vec<Vec<DVec2>>,
    pub is_polygon: bool,
    pub style: OverlayStyle,
}

/// A point of an overlay, which is drawn as a marker with a label.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OverlayPoint {
    /// The distance east and north of the terrain's south-west sample, in metres.
    pub position: [f64; 2],
    /// The label, which is one line of at most 80 characters, and may be empty.
    pub name: String,
    /// The colour of the marker, as red, green and blue in sRGB, followed by an opacity.
    pub color: [u8; 4],
}

/// Turns a path into a part of a [`Shape`], by removing repeated points and by giving a ring the direction of its role.
/// Returns `None` if too few points remain.
pub(super) fn to_part(mut path: Vec<DVec2>, role: Role) -> Option<Vec<DVec2>> {
    path.dedup();
    if role.is_ring() && path.first() == path.last() {
        path.pop();
    }
    if path.len() < if role.is_ring() { 3 } else { 2 } {
        return None;
    }
    if role.is_ring() {
        let twice_area: f64 = path.windows(2).map(|pair| (pair[0] - path[0]).perp_dot(pair[1] - path[0])).sum();
        if (twice_area < 0.0) == (role == Role::OuterRing) {
            path.reverse();
        }
    }
    path.shrink_to_fit();
    Some(path)
}
