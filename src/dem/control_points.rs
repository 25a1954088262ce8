//! Places a grid or an image by its ground control points, which are common in scanned maps.
//!
//! An affine transform is fitted to the points by least squares. If the transform misses the points and there are
//! enough of them, a quadratic polynomial corrects it. GDAL's `gdalwarp` chooses the same polynomial degrees.

use glam::{DVec2, UVec2};

use super::georeference::GeoTransform;

/// The largest distance, in cells, by which a fit may miss a control point and still count as exact.
const EXACT_CELLS: f64 = 0.25;

/// A ground control point, which is a place in a raster whose CRS coordinates are known.
#[derive(Clone, Copy, Debug)]
pub(super) struct ControlPoint {
    /// The point's column and row. Whole numbers are the centres of samples.
    pub cell: DVec2,
    pub position: DVec2,
}

/// The transform that best fits a file's ground control points.
pub(super) struct Fit {
    pub transform: GeoTransform,
    pub correction: Option<Correction>,
    /// The largest distance by which the fit misses a control point, in cells.
    pub residual: f64,
}

/// A quadratic correction to an affine fit. It moves the column and row that the affine transform predicts for a
/// position closer to where the control points say that they are.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    /// The numbers of columns and rows in the file.
    size: DVec2,
    coefficients: [DVec2; 6],
}

impl Correction {
    pub fn apply(&self, cell: DVec2) -> DVec2 {
        // Clamp the input, because far outside the file the parabola would turn back and show the image a second time.
        let terms = quadratic_terms((cell / self.size - 0.5).clamp(DVec2::splat(-0.6), DVec2::splat(0.6)));
        cell + self.coefficients.iter().zip(terms).map(|(coefficient, term)| *coefficient * term).sum::<DVec2>()
    }
}

fn quadratic_terms(DVec2 { x, y }: DVec2) -> [f64; 6] {
    [1.0, x, y, x * x, x * y, y * y]
}

impl Fit {
    /// Fits a transform to the control points of a file of `size` samples. On failure, returns a message for the user.
    pub fn new(points: &[ControlPoint], size: [u32; 2]) -> Result<Self, &'static str> {
        let size = UVec2::from(size).as_dvec2();
        let transform = affine(points, size).filter(|transform| transform.validated(None).is_ok());
        let transform =
            transform.ok_or("its control points do not place it, because they are too few or in one line")?;
        let estimate = |point: &ControlPoint| transform.cell_at(point.position);
        let residual_with = |correction: Option<Correction>| {
            let corrected = |cell| correction.map_or(cell, |it| it.apply(cell));
            points.iter().map(|point| corrected(estimate(point)).distance(point.cell)).fold(0.0, f64::max)
        };
        let mut correction = None;
        if residual_with(None) > EXACT_CELLS {
            let equations =
                points.iter().map(|it| (quadratic_terms(estimate(it) / size - 0.5), it.cell - estimate(it)));
            // Require well-spread points, because points that lie nearly on two lines would give a wild curve.
            correction = least_squares(equations, 1e-4).map(|coefficients| Correction { size, coefficients });
        }
        Ok(Self { transform, correction, residual: residual_with(correction) })
    }

    /// Returns whether the affine transform fits all the control points without a correction.
    pub fn is_affine(&self) -> bool {
        self.correction.is_none() && self.residual <= EXACT_CELLS
    }
}

fn affine(points: &[ControlPoint], size: DVec2) -> Option<GeoTransform> {
    if let [first, second] = points {
        // Two points are treated as opposite corners of an axis-aligned rectangle.
        let step = (second.position - first.position) / (second.cell - first.cell);
        return Some(GeoTransform::axis_aligned((first.position - first.cell * step).into(), step.into()));
    }
    let origin = *points.first()?;
    let equations = points.iter().map(|point| {
        let offset = (point.cell - origin.cell) / size;
        ([1.0, offset.x, offset.y], point.position - origin.position)
    });
    let [constant, across, down] = least_squares(equations, 1e-9)?;
    let (column_step, row_step) = (across / size.x, down / size.y);
    let first_center = origin.position + constant - column_step * origin.cell.x - row_step * origin.cell.y;
    Some(GeoTransform { first_center, column_step, row_step })
}

/// Solves a linear least-squares problem with `N` unknown coefficients. Each equation gives the terms that multiply the
/// coefficients, and the value that their sum should have.
///
/// Returns `None` if the problem is nearly singular, as it is for points on one line. A problem counts as nearly
/// singular if elimination shrinks a pivot to the fraction `min_independence` of its original value, or less.
fn least_squares<const N: usize>(
    equations: impl Iterator<Item = ([f64; N], DVec2)>,
    min_independence: f64,
) -> Option<[DVec2; N]> {
    let (mut matrix, mut values) = ([[0.0; N]; N], [DVec2::ZERO; N]);
    for (terms, value) in equations {
        for (row, term) in terms.into_iter().enumerate() {
            matrix[row] = std::array::from_fn(|column| matrix[row][column] + term * terms[column]);
            values[row] += value * term;
        }
    }
    // The normal equations are symmetric and positive definite, so Gauss-Jordan elimination needs no pivoting.
    let diagonal: [f64; N] = std::array::from_fn(|at| matrix[at][at]);
    for pivot in 0..N {
        let is_independent = matrix[pivot][pivot] > min_independence * diagonal[pivot];
        if !is_independent {
            return None;
        }
        for row in (0..N).filter(|row| *row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] = std::array::from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
            values[row] -= values[pivot] * factor;
        }
    }
    Some(std::array::from_fn(|at| values[at] / matrix[at][at]))
}
