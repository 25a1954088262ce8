//! Helpers for writing SVG files, which the charts and the pictures of meshes share.

use std::path::Path;

use hqterrain::write_atomically;

use crate::common::CliResult;
use crate::common::printable::is_unprintable;

/// Returns SVG path data that shows a dot at each point when it is stroked with round line caps. Each point is written
/// as `x,y`.
pub fn dots(points: impl IntoIterator<Item = String>) -> String {
    points.into_iter().map(|point| format!("M{point}h0")).collect()
}

/// Returns an SVG element for a line of text, with the words escaped. `[x, y]` is a point on the baseline, and `anchor`
/// says whether the text has its `start`, `middle` or `end` there.
pub fn text([x, y]: [f64; 2], anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let words = words.replace(|letter: char| is_unprintable(letter) || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

/// Writes an SVG file with these elements on a white background. The width and height are in pixels.
pub fn save_svg(path: &Path, [width, height]: [f64; 2], elements: &[String]) -> CliResult {
    Ok(write_atomically(path, |out| {
        write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" "#)?;
        writeln!(out, r#"viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="13">"#)?;
        writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        elements.iter().try_for_each(|element| writeln!(out, "{element}"))?;
        writeln!(out, "</svg>")
    })?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_name_stays_text() {
        assert!(text([0.0; 2], "end", "a<b>&\0").ends_with(">a&lt;b&gt;&amp; </text>"));
    }
}
