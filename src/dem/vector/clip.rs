//! Clips lines and rings to a rectangle in a CRS whose x may wrap around the globe.
//!
//! A *path* is a list of positions. In this module, a path that is a ring ends with its first position again.

use glam::DVec2;

use crate::dem::georeference::Bounds;
use crate::dem::grid_map::bounding_box;
use crate::dem::ground_map::whole_turns;

/// The maximum number of copies of one path, each a revolution from the next, that are clipped.
const MAX_COPIES: usize = 8;

/// A rectangle in the coordinates of a CRS. Its edges may be infinitely far away.
pub(super) struct Region {
    pub bounds: Bounds,
    /// The distance along x that 360° of longitude cover, if x is proportional to the longitude.
    pub revolution: Option<f64>,
}

impl Region {
    /// Returns the pieces of a path that lie in the region. The pieces of a ring are rings, which follow the region's
    /// edge where the ring was outside.
    pub fn clip(&self, path: Vec<DVec2>, is_ring: bool) -> Vec<Vec<DVec2>> {
        let mut pieces = Vec::with_capacity(1);
        let Some(period) = self.revolution else {
            self.add_clipped(path, is_ring, &mut pieces);
            return pieces;
        };
        for path in unwrap(&path, is_ring, period) {
            let Some([low, high]) = bounding_box(path.iter().copied()) else { continue };
            let turns = if self.bounds.low.x.is_finite() {
                ((self.bounds.low.x - high.x) / period).ceil() as i64
                    ..=((self.bounds.high.x - low.x) / period).floor() as i64
            } else {
                0..=0
            };
            for turn in turns.take(MAX_COPIES) {
                let shift = DVec2::new(turn as f64 * period, 0.0);
                self.add_clipped(path.iter().map(|position| position + shift).collect(), is_ring, &mut pieces);
            }
        }
        pieces
    }

    fn add_clipped(&self, path: Vec<DVec2>, is_ring: bool, output: &mut Vec<Vec<DVec2>>) {
        let Some([low, high]) = bounding_box(path.iter().copied()) else { return };
        if !self.bounds.touches(Bounds { low, high }) {
            return;
        }
        let mut pieces = vec![path];
        for axis in 0..2 {
            let edges = [(self.bounds.low[axis], 1.0, low[axis]), (self.bounds.high[axis], -1.0, high[axis])];
            for (limit, inward, extreme) in edges {
                let edge = Edge { axis, limit, inward };
                if (extreme - limit) * inward < 0.0 {
                    pieces = pieces.iter().flat_map(|piece| edge.clip(piece, is_ring)).collect();
                }
            }
        }
        output.append(&mut pieces);
    }
}

/// One edge of a region, extended to a whole line.
struct Edge {
    /// The index of the coordinate that is constant along the edge.
    axis: usize,
    /// The value of that coordinate.
    limit: f64,
    /// The sign of the direction along `axis` that leads into the region.
    inward: f64,
}

impl Edge {
    /// Returns the pieces of a path on the inner side of the edge. The pieces of a ring are joined into one ring, as in
    /// Sutherland and Hodgman's algorithm.
    fn clip(&self, path: &[DVec2], is_ring: bool) -> Vec<Vec<DVec2>> {
        let depth = |position: DVec2| (position[self.axis] - self.limit) * self.inward;
        let (mut pieces, mut piece) = (Vec::new(), Vec::new());
        for (index, &position) in path.iter().enumerate() {
            let (previous, is_inside) = (path[index.saturating_sub(1)], depth(position) >= 0.0);
            if (depth(previous) >= 0.0) != is_inside {
                // Starting from the inner end keeps the crossing precise when the outer end is very far away.
                let (inner, outer) = if is_inside { (position, previous) } else { (previous, position) };
                let mut crossing = inner + (outer - inner) * (depth(inner) / (depth(inner) - depth(outer)));
                crossing[self.axis] = self.limit;
                piece.push(crossing);
            }
            if is_inside {
                piece.push(position);
            } else if !is_ring && !piece.is_empty() {
                pieces.push(std::mem::take(&mut piece));
            }
        }
        if let Some(&first) = piece.first() {
            piece.extend(is_ring.then_some(first));
            pieces.push(piece);
        }
        pieces
    }
}

/// Moves positions by whole revolutions, so that each segment takes the shorter way round the globe. A ring that goes
/// all the way round is closed over the nearer pole. A line that goes round many times is returned in several pieces.
fn unwrap(path: &[DVec2], is_ring: bool, period: f64) -> Vec<Vec<DVec2>> {
    let (mut pieces, mut piece, mut turns) = (Vec::new(), Vec::with_capacity(path.len()), 0.0);
    for (index, position) in path.iter().enumerate() {
        if index > 0 && !spans_the_map(path, index, period) {
            turns += whole_turns(position.x - path[index - 1].x, period);
        }
        piece.push(position.with_x(position.x - turns * period));
        if !is_ring && turns.abs() > 1.0 {
            pieces.push(std::mem::replace(&mut piece, vec![*position]));
            turns = 0.0;
        }
    }
    if let (true, [first, .., last]) = (is_ring, &piece[..])
        && (last.x - first.x).abs() > period / 2.0
    {
        let beyond_pole = period.copysign(piece.iter().map(|position| position.y).sum());
        piece.extend([last.with_y(beyond_pole), first.with_y(beyond_pole), *first]);
    }
    pieces.push(piece);
    pieces
}

/// Returns whether the segment that ends at `path[end]` really runs from one edge of a world map to the other, as the
/// equator or the bottom edge of Antarctica does. If the path arrives from inside the map and continues into it, such a
/// segment only marks where the path crosses 180°.
fn spans_the_map(path: &[DVec2], end: usize, period: f64) -> bool {
    let are_apart =
        |a: usize, b: usize, distance: f64| ((path[a].x - path[b].x).abs() - distance).abs() < 1e-6 * period;
    are_apart(end - 1, end, period)
        && (end == 1 || end + 1 == path.len() || are_apart(end - 2, end - 1, 0.0) || are_apart(end, end + 1, 0.0))
}
