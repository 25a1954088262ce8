//! Holds lines and the rings of polygons as chains of vertices, weights the vertices for simplification, and clips the
//! chains to a bucket.

use std::ops::Range;

use glam::DVec2;

use crate::OverlayStyle;
use crate::dem::Shape;

/// The most segments that are weighted together. The Douglas-Peucker algorithm takes quadratic time on a zigzag, so a
/// longer chain is divided into runs of this length.
const MAX_WEIGHTED_RUN: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    /// The position, in units.
    pub at: DVec2,
    /// The largest tolerance, in units, at which simplification keeps this vertex.
    pub weight: f32,
    /// Whether the segment from this vertex to the next was made by clipping. Such a segment closes a polygon, but is
    /// not drawn.
    pub is_hidden: bool,
}

/// A line, or a ring of a polygon. The last vertex of a ring repeats its first.
#[derive(Clone)]
pub(super) struct Chain<'a> {
    pub vertices: Range<usize>,
    pub style: &'a OverlayStyle,
    pub is_ring: bool,
}

/// Chains in the order in which they are drawn, with their vertices in one vector.
#[derive(Default)]
pub(super) struct Chains<'a> {
    pub chains: Vec<Chain<'a>>,
    vertices: Vec<Vertex>,
}

impl<'a> Chains<'a> {
    /// Converts shapes to weighted chains. `to_units` converts a point from metres.
    pub fn of_shapes(shapes: impl Iterator<Item = &'a Shape>, to_units: impl Fn(DVec2) -> DVec2) -> Self {
        let mut all = Self::default();
        for shape in shapes {
            for part in &shape.parts {
                let (start, closing) = (all.vertices.len(), part.first().filter(|_| shape.is_polygon));
                let vertex = |point: &DVec2| Vertex { at: to_units(*point), weight: f32::INFINITY, is_hidden: false };
                all.vertices.extend(part.iter().chain(closing).map(vertex));
                let end = all.vertices.len();
                for first in (start..end).step_by(MAX_WEIGHTED_RUN) {
                    weigh(&mut all.vertices[first..end.min(first + MAX_WEIGHTED_RUN + 1)], f32::INFINITY);
                }
                all.chains.push(Chain { vertices: start..end, style: &shape.style, is_ring: shape.is_polygon });
            }
        }
        all
    }

    pub fn vertices_of(&self, chain: &Chain<'_>) -> &[Vertex] {
        &self.vertices[chain.vertices.clone()]
    }

    /// Returns the two ends of each segment that is drawn.
    pub fn visible_segments(&self) -> impl Iterator<Item = [DVec2; 2]> {
        let pairs = self.chains.iter().flat_map(|chain| self.vertices_of(chain).windows(2));
        pairs.filter(|pair| !pair[0].is_hidden).map(|pair| [pair[0].at, pair[1].at])
    }

    /// Returns the parts of the chains inside the box from `low` to `high`. The box grows on every side by the `margin`
    /// that each chain's style needs.
    pub fn clipped(&self, [low, high]: [DVec2; 2], margin: impl Fn(&OverlayStyle) -> f64) -> Self {
        let (mut inside, mut clipped, mut scratch) = (Self::default(), Vec::new(), Vec::new());
        for chain in &self.chains {
            let (low, high) = (low - margin(chain.style), high + margin(chain.style));
            let mut vertices = self.vertices_of(chain);
            let [min, max] = bounds_of(vertices.iter().map(|vertex| vertex.at));
            if min.cmpgt(high).any() || max.cmplt(low).any() {
                continue;
            }
            if min.cmplt(low).any() || max.cmpgt(high).any() {
                clip(vertices, &mut scratch, chain.is_ring, |at| at.x - low.x);
                clip(&scratch, &mut clipped, chain.is_ring, |at| high.x - at.x);
                clip(&clipped, &mut scratch, chain.is_ring, |at| at.y - low.y);
                clip(&scratch, &mut clipped, chain.is_ring, |at| high.y - at.y);
                vertices = &clipped;
            }
            // A ring of hidden segments matters if it encloses the box. It may instead run to and fro along the border.
            let is_drawn = vertices.windows(2).any(|pair| !pair[0].is_hidden);
            if is_drawn || chain.is_ring && area_of(vertices).abs() > 0.5 * (high - low).element_product() {
                let start = inside.vertices.len();
                inside.vertices.extend_from_slice(vertices);
                inside.chains.push(Chain { vertices: start..inside.vertices.len(), ..*chain });
            }
        }
        inside
    }
}

/// Returns the minimum and the maximum corner of the box around some points.
pub(super) fn bounds_of(points: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    points.fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[min, max], point| [min.min(point), max.max(point)])
}

/// Returns the signed area of a ring, in square units.
fn area_of(ring: &[Vertex]) -> f64 {
    ring.windows(2).map(|pair| 0.5 * (pair[0].at - ring[0].at).perp_dot(pair[1].at - ring[0].at)).sum()
}

/// Gives each vertex between the two ends of `run` the tolerance at which the Douglas-Peucker algorithm would keep it.
/// No weight is larger than `limit`, because a vertex is useless without the coarser vertices around it.
fn weigh(run: &mut [Vertex], limit: f32) {
    let [first, inner @ .., last] = &*run else { return };
    let along = last.at - first.at;
    let deviation = |vertex: &Vertex| {
        let share = ((vertex.at - first.at).dot(along) / along.length_squared().max(1e-9)).clamp(0.0, 1.0);
        vertex.at.distance_squared(first.at + share * along)
    };
    let furthest = (1..).zip(inner.iter().map(deviation)).max_by(|one, other| one.1.total_cmp(&other.1));
    let Some((split, squared)) = furthest else { return };
    let weight = (squared.sqrt() as f32).min(limit);
    run[split].weight = weight;
    weigh(&mut run[..=split], weight);
    weigh(&mut run[split..], weight);
}

/// Clips a chain to a half-plane with the Sutherland-Hodgman algorithm, and puts the result in `clipped`. `depth`
/// returns how far a point is inside the half-plane. A stretch outside is replaced by a hidden segment along the
/// border.
fn clip(chain: &[Vertex], clipped: &mut Vec<Vertex>, is_ring: bool, depth: impl Fn(DVec2) -> f64) {
    clipped.clear();
    for (at, from) in chain.iter().enumerate() {
        let from_depth = depth(from.at);
        if from_depth >= 0.0 {
            clipped.push(*from);
        }
        if let Some(to) = chain.get(at + 1)
            && (from_depth >= 0.0) != (depth(to.at) >= 0.0)
        {
            let crossing = from.at.lerp(to.at, from_depth / (from_depth - depth(to.at)));
            clipped.push(Vertex {
                at: crossing,
                weight: f32::INFINITY,
                is_hidden: from.is_hidden || from_depth >= 0.0,
            });
        }
    }
    if is_ring && !clipped.is_empty() && depth(chain[0].at) < 0.0 {
        clipped.push(clipped[0]);
    }
}
