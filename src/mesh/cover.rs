//! Rasterises a triangle onto the sample grid, to find the samples that it covers and its height at each of them.

use glam::IVec2;

/// A triangle's corner on the sample grid.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    /// The column and row. Row 0 is north.
    pub at: IVec2,
    /// The height in metres, or NaN for no data.
    pub z: f32,
}

/// Returns twice a triangle's signed area, in cells. The area is positive if the triangle is counter-clockwise from
/// above.
#[inline]
pub(super) fn twice_area(corners: [IVec2; 3]) -> i64 {
    let [a, b, c] = corners.map(|corner| corner.as_i64vec2());
    (c - a).perp_dot(b - a)
}

/// Returns whether `holds` is true for every sample inside a counter-clockwise triangle or on its edges. `holds`
/// receives the sample's index in a grid of the given `width`, and the triangle's height at that sample in metres.
///
/// The running time is proportional to the number of covered samples and rows, however thin the triangle is.
#[inline]
pub(crate) fn all_samples_under(triangle: [Corner; 3], width: u32, mut holds: impl FnMut(usize, f64) -> bool) -> bool {
    let [a, b, c] = triangle.map(|corner| corner.at);
    let (area, low, high) = (twice_area([a, b, c]), a.min(b).min(c), a.max(b).max(c));
    if area <= 0 {
        return true;
    }
    // A corner's barycentric weight is the area between the sample and the opposite edge. The weights are integers, so
    // a sample that lies exactly on the triangle has an error of exactly 0.
    let opposite = [[b, c], [c, a], [a, b]];
    let weigh = |weights: [i64; 3]| (0..3).map(|at| weights[at] as f64 * f64::from(triangle[at].z)).sum::<f64>();
    let column_steps = opposite.map(|[from, to]| i64::from(to.y - from.y));
    let slope = weigh(column_steps);
    (low.y..=high.y).all(|row| {
        let weights = opposite.map(|[from, to]| twice_area([IVec2::new(low.x, row), from, to]));
        let (mut first, mut last) = (0, i64::from(high.x - low.x));
        for (weight, step) in weights.into_iter().zip(column_steps) {
            match step {
                1.. => first = first.max(-weight.div_euclid(step)),
                ..0 => last = last.min(weight.div_euclid(-step)),
                0 => {}
            }
        }
        let (start, sum) = (row as usize * width as usize + low.x as usize, weigh(weights));
        (first..last + 1).all(|along| holds(start + along as usize, (sum + along as f64 * slope) / area as f64))
    })
}
