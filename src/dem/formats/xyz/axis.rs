//! Fits evenly spaced grid lines to the x or y coordinates of a table's points.

/// The maximum distance between a coordinate and its grid line, in cells. It allows for the rounding of coordinates.
const MAX_DEVIATION: f64 = 0.1;

/// Evenly spaced grid lines along x or y.
pub(super) struct Axis {
    pub first: f64,
    /// The distance between grid lines, or `None` if there is only one line.
    pub step: Option<f64>,
    pub count: u64,
    /// The number of grid lines that have at least one point on them.
    pub occupied: usize,
}

impl Axis {
    /// Fits evenly spaced grid lines to `coordinates`, which must be finite. If they lie on no such grid, returns an
    /// error message that calls the axis `name`.
    pub fn fit(coordinates: impl Iterator<Item = f64>, name: &str) -> Result<Self, String> {
        let mut values: Vec<f64> = coordinates.collect();
        values.dedup();
        values.sort_unstable_by(f64::total_cmp);
        let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Err("there are none".into()) };
        // Merge coordinates that are closer together than any two grid lines could be, because they differ only by
        // rounding.
        values.dedup_by(|next, kept| *next - *kept <= (last - first) * 1e-7);
        let gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let Some(min_gap) = gaps.iter().copied().reduce(f64::min) else {
            return Ok(Self { first, step: None, count: 1, occupied: 1 });
        };

        // The mean of the one-cell gaps is accurate enough to count the cells in the longer gaps.
        let single = || gaps.iter().filter(|gap| **gap < 1.5 * min_gap);
        let typical = single().sum::<f64>() / single().count() as f64;
        let cells: f64 = gaps.iter().map(|gap| (gap / typical).round()).sum();
        let step = (last - first) / cells;
        let is_on_grid = |value: &f64| {
            let index = (value - first) / step;
            (index - index.round()).abs() <= MAX_DEVIATION
        };
        let occupied = values.len();
        match values.into_iter().find(|value| !is_on_grid(value)) {
            Some(value) => Err(format!("{name} = {value} is not a whole number of steps of {step} from {first}")),
            None => Ok(Self { first, step: Some(step), count: cells as u64 + 1, occupied }),
        }
    }

    /// Returns the index of the grid line that is nearest to `coordinate`.
    pub fn index(&self, coordinate: f64) -> usize {
        self.step.map_or(0, |step| ((coordinate - self.first) / step).round() as usize)
    }
}
