//! Draws simple line charts as SVG files, for the `--chart` flag of `profile` and `compare`.

use std::path::Path;

use super::svg::{dots, save_svg, text};
use crate::common::CliResult;

/// The colours of the lines. This is Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
const COLORS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// The smallest width and height of a chart, in pixels. A chart grows if its legend needs more room.
const SIZE: [f64; 2] = [760.0, 440.0];
// The edges of the plot within a chart, in pixels from the chart's top left corner. The legend is right of the plot.
const LEFT: f64 = 90.0;
const RIGHT: f64 = 630.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = 384.0;

/// The height of one line of the legend, in pixels.
const LEGEND_LINE: f64 = 20.0;
/// The approximate width of one letter of the legend, in pixels.
const LETTER_WIDTH: f64 = 7.5;

/// A series with more points than this is drawn as a line without dots.
const MAX_DOTS: usize = 40;

/// A line chart with a title, two axes, and a line for each series.
pub struct Chart<'a> {
    pub title: &'a str,
    pub x: Axis<'a>,
    pub y: Axis<'a>,
    pub series: Vec<Series>,
}

/// The kind of scale that a chart's axis has, and the axis's label.
#[derive(Clone, Copy)]
pub enum Axis<'a> {
    /// A linear axis, which always includes 0.
    Linear(&'a str),
    /// A logarithmic axis. It falls back to a linear axis if any value is 0 or less, or if all values are equal.
    Logarithmic(&'a str),
}

/// One line of a chart, with its name for the legend. Points that are not finite are left out.
pub struct Series {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

/// The scale of an axis. Its ticks are at least two round values in ascending order, which enclose the data.
struct Scale {
    ticks: Vec<f64>,
    logarithmic: bool,
}

impl Scale {
    fn new(axis: Axis, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        if matches!(axis, Axis::Logarithmic(_)) && 0.0 < low && low < high {
            let factors: &[f64] = if high / low > 1e3 { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let powers = low.log10().floor() as i32 - 1..=high.log10().ceil() as i32 + 1;
            let mut ticks: Vec<f64> =
                powers.flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power))).collect();
            ticks.truncate(ticks.partition_point(|&tick| tick < high) + 1);
            ticks.drain(..ticks.partition_point(|&tick| tick <= low) - 1);
            return Self { ticks, logarithmic: true };
        }
        let (low, high) = (low.min(0.0), if high > 0.0 { high } else { 1.0 });
        let min_step = (high - low) / 8.0;
        let power = 10f64.powf(min_step.log10().floor());
        let step = power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= min_step).unwrap_or(10.0);
        let multiples = (low / step).floor() as i32..=(high / step).ceil() as i32;
        Self { ticks: multiples.map(|multiple| f64::from(multiple) * step).collect(), logarithmic: false }
    }

    /// Returns the pixel coordinate of a value on an axis whose first tick is at `from` and whose last is at `to`.
    fn position(&self, value: f64, from: f64, to: f64) -> f64 {
        let [value, first, last] = [value, self.ticks[0], self.ticks[self.ticks.len() - 1]]
            .map(|value| if self.logarithmic { value.ln() } else { value });
        from + (to - from) * (value - first) / (last - first)
    }
}

impl Series {
    /// Groups named points into one series for each name, and sorts the points of each series from left to right.
    pub fn grouped<'a>(points: impl Iterator<Item = (&'a str, [f64; 2])>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (name, point) in points {
            match all.iter_mut().find(|series| series.name == name) {
                Some(series) => series.points.push(point),
                None => all.push(Self { name: name.to_owned(), points: vec![point] }),
            }
        }
        all.iter_mut().for_each(|series| series.points.sort_by(|one, other| one[0].total_cmp(&other[0])));
        all
    }

    fn finite_points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.points.iter().copied().filter(|point| point.iter().all(|value| value.is_finite()))
    }
}

/// Writes the charts to one SVG file, stacked from top to bottom.
pub fn save_charts(path: &Path, charts: &[Chart<'_>]) -> CliResult {
    let (mut elements, mut width, mut top) = (Vec::new(), 0.0f64, 0.0);
    for chart in charts {
        elements.push(format!(r#"<g transform="translate(0 {top})">"#));
        elements.extend(chart.elements());
        elements.push("</g>".into());
        let [own_width, own_height] = chart.size();
        (width, top) = (width.max(own_width), top + own_height);
    }
    save_svg(path, [width, top], &elements)
}

impl Chart<'_> {
    /// Returns the chart's width and height in pixels, with room for the whole legend.
    fn size(&self) -> [f64; 2] {
        let letters = self.series.iter().map(|series| series.name.chars().count()).max().unwrap_or(0);
        let legend_end =
            [RIGHT + 46.0 + LETTER_WIDTH * letters as f64, TOP + 8.0 + LEGEND_LINE * self.series.len() as f64];
        [0, 1].map(|axis| SIZE[axis].max(legend_end[axis]))
    }

    /// Returns the SVG elements of the chart: its title, axes, grid, lines and legend.
    fn elements(&self) -> Vec<String> {
        let values = |axis: usize| self.series.iter().flat_map(Series::finite_points).map(move |point| point[axis]);
        let (x_scale, y_scale) = (Scale::new(self.x, values(0)), Scale::new(self.y, values(1)));
        let [x_label, y_label] = [self.x, self.y].map(|(Axis::Linear(label) | Axis::Logarithmic(label))| label);
        let mut elements = vec![
            text([LEFT.midpoint(RIGHT), TOP - 18.0], "middle", self.title),
            text([LEFT.midpoint(RIGHT), BOTTOM + 42.0], "middle", x_label),
            format!(r#"<g transform="rotate(-90)">{}</g>"#, text([-TOP.midpoint(BOTTOM), 18.0], "middle", y_label)),
        ];
        // A tick's label is formatted as an f32, so that 3 × 0.1 prints as 0.3 and not as 0.30000000000000004.
        for &tick in &x_scale.ticks {
            let x = x_scale.position(tick, LEFT, RIGHT);
            elements.push(format!(r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#ddd"/>"##));
            elements.push(text([x, BOTTOM + 18.0], "middle", &(tick as f32).to_string()));
        }
        for &tick in &y_scale.ticks {
            let y = y_scale.position(tick, BOTTOM, TOP);
            elements.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#ddd"/>"##));
            elements.push(text([LEFT - 6.0, y + 4.0], "end", &(tick as f32).to_string()));
        }
        for (number, (series, color)) in self.series.iter().zip(COLORS.iter().cycle()).enumerate() {
            let position = |[x, y]: [f64; 2]| {
                format!("{:.1},{:.1}", x_scale.position(x, LEFT, RIGHT), y_scale.position(y, BOTTOM, TOP))
            };
            let points: Vec<String> = series.finite_points().map(position).collect();
            let stroke = format!(r#"fill="none" stroke="{color}" stroke-linecap="round" stroke-linejoin="round""#);
            // When there are more series than colours, the later lines are dotted to tell them apart.
            let dashes = if number < COLORS.len() { "" } else { r#" stroke-dasharray="1 5""# };
            elements.push(format!(r#"<polyline points="{}" {stroke}{dashes} stroke-width="1.5"/>"#, points.join(" ")));
            if points.len() <= MAX_DOTS {
                elements.push(format!(r#"<path d="{}" {stroke} stroke-width="6"/>"#, dots(points)));
            }
            let y = TOP + 8.0 + LEGEND_LINE * number as f64;
            elements.push(format!(r#"<path d="M{} {y}h16" {stroke}{dashes} stroke-width="3"/>"#, RIGHT + 14.0));
            elements.push(text([RIGHT + 38.0, y + 4.0], "start", &series.name));
        }
        elements
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: Axis, values: &[f64]) -> Vec<f32> {
        Scale::new(axis, values.iter().copied()).ticks.into_iter().map(|tick| tick as f32).collect()
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(ticks(Axis::Linear(""), &[0.12, 0.47]), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]);
        assert_eq!(ticks(Axis::Logarithmic(""), &[20.0, 130.0]), [20.0, 50.0, 100.0, 200.0]);
        assert_eq!(ticks(Axis::Logarithmic(""), &[3.0, 9000.0]), [1.0, 10.0, 100.0, 1000.0, 10000.0]);
    }

    #[test]
    fn an_axis_has_a_length_whatever_the_values() {
        for values in [&[][..], &[0.0], &[7.0, 7.0], &[0.0, 7.0], &[-3.0]] {
            let scale = Scale::new(Axis::Logarithmic(""), values.iter().copied());
            assert!(scale.ticks.len() >= 2, "{values:?}");
            assert!(values.iter().all(|&value| (0.0..=1.0).contains(&scale.position(value, 0.0, 1.0))), "{values:?}");
        }
    }
}
