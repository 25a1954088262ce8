//! Summarises the times of many frames.

/// The median, the 95th percentile and the maximum of some measurements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Percentiles {
    /// The median: at least half of the measurements are no greater than this value.
    pub median: f64,
    /// The 95th percentile: at least 95% of the measurements are no greater than this value.
    pub p95: f64,
    /// The largest measurement.
    pub max: f64,
}

impl Percentiles {
    /// Computes the percentiles of `values` by the nearest-rank method, so each result is one of the values. All
    /// results are NaN if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let rank = |percent: usize| (values.len() * percent).div_ceil(100).saturating_sub(1);
        let [median, p95, max] = [50, 95, 100].map(|percent| values.get(rank(percent)).copied().unwrap_or(f64::NAN));
        Self { median, p95, max }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        assert_eq!(Percentiles::of((1..=40).rev().map(f64::from)), Percentiles { median: 20.0, p95: 38.0, max: 40.0 });
        assert_eq!(Percentiles::of([7.0]), Percentiles { median: 7.0, p95: 7.0, max: 7.0 });
    }
}
