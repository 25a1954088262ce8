//! Relaxes the unknown samples of a patch towards a spline in tension: the surface through the known samples that has
//! the least sum of squared curvatures and squared slopes.
//!
//! The curvature term continues the slopes at a hole's rim. The slope term, or *tension*, keeps the surface from
//! swinging far above or below the rim. With L as the negated Laplacian, the spline solves L²u + tension · Lu = 0.
//!
//! The iteration is Jacobi's, accelerated by Chebyshev polynomials of the fourth kind. It has a fixed number of steps,
//! and each step reads only samples up to two away. A result therefore depends only on the samples within [`REACH`].

use glam::DVec2;

/// The weight of the slopes, relative to that of the curvatures, with lengths in cells. Because every level of the
/// pyramid uses the same weight with its own cells, a slope carries further into a wider hole.
const TENSION: f64 = 0.1;
const ROUNDS: u32 = 2;
const STEPS_PER_ROUND: u32 = 24;
/// The largest distance, in samples along either axis, at which one sample affects another.
pub(super) const REACH: u32 = 2 * ROUNDS * STEPS_PER_ROUND;

/// The index of a sample in its patch, and the indices of its neighbours. A neighbour that would lie outside the patch
/// is replaced by the sample itself.
#[derive(Clone, Copy)]
struct Stencil {
    center: u32,
    /// The western and eastern neighbours, and then the northern and southern neighbours.
    neighbors: [[u32; 2]; 2],
}

impl Stencil {
    fn new(center: u32, [width, height]: [u32; 2]) -> Self {
        let along = |at: u32, length: u32, stride: u32| {
            [if at > 0 { center - stride } else { center }, if at + 1 < length { center + stride } else { center }]
        };
        Self { center, neighbors: [along(center % width, width, 1), along(center / width, height, width)] }
    }

    /// Returns the second differences along both axes. `value` takes an axis and the index of a sample.
    #[inline(always)]
    fn second_differences(self, value: impl Fn(usize, usize) -> f64) -> DVec2 {
        let (center, [[west, east], [north, south]]) = (self.center as usize, self.neighbors);
        DVec2::new(
            value(0, west as usize) + value(0, east as usize) - 2.0 * value(0, center),
            value(1, north as usize) + value(1, south as usize) - 2.0 * value(1, center),
        )
    }
}

/// A spline in tension for cells of one shape.
#[derive(Clone, Copy)]
pub(super) struct Spline {
    /// The weights of differences along rows and along columns, which allow for cells that are not square.
    axis_weights: DVec2,
}

impl Spline {
    /// Creates the spline for cells of this size, east and north.
    pub fn for_cells(cell_size: [f64; 2]) -> Self {
        let cell_size = DVec2::from(cell_size);
        Self { axis_weights: (cell_size.min_element() / cell_size).powf(2.0) }
    }

    /// Improves the `heights` of a patch of `size` samples at the indices in `unknown`, which must hold first guesses.
    pub fn relax(self, heights: &mut [f64], size: [u32; 2], unknown: &[u32]) {
        let axis_weights = self.axis_weights;
        let unknown: Vec<_> = unknown.iter().map(|index| Stencil::new(*index, size)).collect();
        let mut is_bent = vec![false; heights.len()];
        for index in unknown.iter().flat_map(|stencil| stencil.neighbors.into_iter().flatten().chain([stencil.center]))
        {
            is_bent[index as usize] = true;
        }
        // The curvature matters at the unknown samples and their neighbours. At the patch's edge, the curvature across
        // the edge has no weight, so that a slope may run out of the patch.
        let with_weights = |stencil: Stencil| {
            let is_inside = stencil.neighbors.map(|pair| f64::from(!pair.contains(&stencil.center)));
            (stencil, axis_weights * DVec2::from(is_inside))
        };
        let bent = (0..).zip(is_bent).filter(|(_, is_bent)| *is_bent);
        let bent: Vec<_> = bent.map(|(index, _)| with_weights(Stencil::new(index, size))).collect();

        let max_laplacian = 4.0 * axis_weights.element_sum();
        let max_eigenvalue = max_laplacian * (max_laplacian + TENSION);
        // `moments` holds each sample's curvature times the weight of each axis.
        let (mut moments, mut changes) = (vec![[0.0; 2]; heights.len()], vec![0.0; unknown.len()]);
        for step in (0..ROUNDS).flat_map(|_| 1..=STEPS_PER_ROUND).map(f64::from) {
            for (stencil, weights) in &bent {
                let curvature = stencil.second_differences(|_, at| heights[at]).dot(*weights);
                moments[stencil.center as usize] = (curvature * *weights).into();
            }
            let momentum = (2.0 * step - 3.0).max(0.0) / (2.0 * step + 1.0);
            let rate = (8.0 * step - 4.0) / (2.0 * step + 1.0) / max_eigenvalue;
            for (stencil, change) in unknown.iter().zip(&mut changes) {
                let bending = stencil.second_differences(|axis, at| moments[at][axis]).element_sum();
                let stretching = stencil.second_differences(|_, at| heights[at]).dot(axis_weights);
                *change = momentum * *change + rate * (TENSION * stretching - bending);
            }
            for (stencil, change) in unknown.iter().zip(&changes) {
                heights[stencil.center as usize] += change;
            }
        }
    }
}
