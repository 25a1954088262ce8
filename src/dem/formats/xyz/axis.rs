//! Fits evenly spaced grid lines to the x or y coordinates of a table's points.

/// How far a coordinate may be from its grid line, in cells. Tables round their coordinates.
const MAX_DEVIATION: f64 = 0.1;

pub(super) struct Axis {
    pub first: f64,
    /// `None` if there is only one value.
    pub step: Option<f64>,
    pub count: u64,
    /// The grid lines that have a point on them.
    pub occupied: usize,
}

impl Axis {
    /// The coordinates must be finite. `name` names the axis in the error, which is a message.
    pub fn fit(coordinates: impl Iterator<Item = f64>, name: &str) -> Result<Self, String> {
        let mut values: Vec<f64> = coordinates.collect();
        values.dedup();
        values.sort_unstable_by(f64::total_cmp);
        let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Err("there are none".into()) };
        // Values closer than any two samples can be are the same value, with different rounding.
        values.dedup_by(|next, kept| *next - *kept <= (last - first) * 1e-7);
        let gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let Some(min_gap) = gaps.iter().copied().reduce(f64::min) else {
            return Ok(Self { first, step: None, count: 1, occupied: 1 });
        };

        // The mean of the single steps is exact enough to count the cells in the longer gaps.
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

    pub fn index(&self, coordinate: f64) -> usize {
        self.step.map_or(0, |step| ((coordinate - self.first) / step).round() as usize)
    }
}
