//! Chooses and fills the charts that `profile --chart` draws.

use hqterrain::bench::FrameStats;

use super::metrics;
use super::quality::Quality;
use super::run::Run;
use crate::commands::chart::{Axis, Chart, Series};

/// Returns the charts for the runs. Without `--measure`, one chart shows the time of each frame. With it, two charts
/// show the true error and the frame time against the triangle count. The first chart gets the `title`.
pub fn of<'a>(runs: &[Run], title: &'a str) -> Vec<Chart<'a>> {
    if runs[0].quality.is_empty() {
        return vec![against_frames(runs, title)];
    }
    let error = |run: &Run| Quality::of(&run.quality).map_or(f64::NAN, |quality| quality.measured.max_pixels);
    let time = |run: &Run| run.percentiles(&metrics::FRAME_MS).median;
    vec![
        against_triangles(runs, title, Axis::Logarithmic("largest true error (pixels)"), error),
        against_triangles(runs, "", Axis::Linear("median frame time (ms)"), time),
    ]
}

/// Returns a chart of times against the frame number. It shows each stage's time if there is one run, and each run's
/// frame time if there are several.
fn against_frames<'a>(runs: &[Run], title: &'a str) -> Chart<'a> {
    let series = |name: &str, run: &Run, metric: fn(&FrameStats) -> f64| Series {
        name: name.to_owned(),
        points: (0u32..).zip(&run.frames).map(|(frame, stats)| [frame.into(), metric(stats)]).collect(),
    };
    let (y, series) = match runs {
        [run] => {
            let times =
                metrics::ALL.iter().filter_map(|metric| Some(series(metric.key.strip_suffix("_ms")?, run, metric.of)));
            (Axis::Linear("time (ms)"), times.collect())
        }
        _ => {
            let frame_times = runs.iter().map(|run| series(&run.case.name, run, |stats| stats.frame_ms));
            (Axis::Logarithmic("frame time (ms)"), frame_times.collect())
        }
    };
    Chart { title, x: Axis::Linear("frame"), y, series }
}

/// Returns a chart of `value` against the median triangle count. Each run is one point, and the points of cases with
/// the same curve name are joined by a line.
fn against_triangles<'a>(runs: &[Run], title: &'a str, y: Axis<'a>, value: impl Fn(&Run) -> f64) -> Chart<'a> {
    let points = runs.iter().map(|run| (&*run.case.curve, [run.percentiles(&metrics::TRIANGLES).median, value(run)]));
    Chart { title, x: Axis::Logarithmic("median triangles"), y, series: Series::grouped(points) }
}
