//! Summarises the times of many frames.

/// The median, the 95th percentile and the maximum of some measurements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Percentiles {
    /// Half are at most this.
    pub median: f64,
    /// 95% are at most this.
    pub p95: f64,
    /// All are at most this.
    pub max: f64,
}

impl Percentiles {
    /// Each figure is one of the values, by nearest rank, or NaN if there are none.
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
