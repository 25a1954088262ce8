//! Draws the SVG picture of `compare --meshes`, which has a panel for each method. A panel shows a mesh from above.

use std::path::Path;

use hqterrain::Layout;
use hqterrain::bench::Trial;

use crate::commands::svg::{dots, save_svg, text};
use crate::common::CliResult;

/// The length of a panel's longer side, in pixels.
const PANEL: f64 = 300.0;
/// The space around a panel, in pixels.
const MARGIN: f64 = 12.0;
/// The height of a panel's caption, in pixels.
const CAPTION: f64 = 24.0;

/// Returns the width and height of a panel for this terrain, in pixels.
fn panel_size(layout: &Layout) -> [f64; 2] {
    let extent = layout.extent();
    extent.map(|meters| PANEL * meters / extent[0].max(extent[1]))
}

/// Returns the SVG of one panel: a caption, and below it one method's mesh from above. A dot marks each fictitious
/// point, which is a vertex whose height is interpolated to close a T-junction.
pub fn panel(trial: &Trial, layout: &Layout) -> String {
    let ([width, height], extent) = (panel_size(layout), layout.extent());
    let point = |vertex: u32| {
        let [x, y, _] = trial.mesh.positions()[vertex as usize].map(f64::from);
        // Coordinates are written as whole hundredths of a pixel, because that is shorter than decimals.
        format!("{:.0},{:.0}", 100.0 * width * x / extent[0], (100.0 * height * (1.0 - y / extent[1])).max(0.0))
    };
    // The shapes are split over several paths, because SVG viewers refuse very long attributes.
    let paths = |shapes: Vec<String>| -> String {
        shapes.chunks(10_000).map(|chunk| format!("<path d=\"{}\"/>\n", chunk.concat())).collect()
    };
    let triangles = trial.mesh.triangles();
    let outlines = paths(triangles.iter().map(|triangle| format!("M{}z", triangle.map(point).join(" "))).collect());
    let fictitious = paths(trial.fictitious.iter().map(|&vertex| dots([point(vertex)])).collect());
    let caption = text([PANEL / 2.0, -8.0], "middle", &format!("{}: {} triangles", trial.method, triangles.len()));
    let (left, stroke_width) = ((PANEL - width) / 2.0, (1500.0 / (triangles.len() as f64).sqrt()).min(50.0));
    format!(
        r##"{caption}<g transform="translate({left:.1}) scale(0.01)" fill="none" stroke-width="{stroke_width:.1}">
<g stroke="#333" stroke-linejoin="round">{outlines}</g>
<g stroke="#d55e00" stroke-linecap="round" stroke-width="{:.1}">{fictitious}</g></g>"##,
        8.0 * stroke_width
    )
}

/// Writes the panels side by side to an SVG file. `max_error` is the tolerance of their meshes, in metres.
pub fn save_panels(path: &Path, panels: &[String], layout: &Layout, max_error: f32) -> CliResult {
    let size = [MARGIN + panels.len() as f64 * (PANEL + MARGIN), panel_size(layout)[1] + 2.0 * CAPTION + MARGIN];
    let positioned = |(number, panel)| {
        format!(r#"<g transform="translate({} {CAPTION})">{panel}</g>"#, MARGIN + number as f64 * (PANEL + MARGIN))
    };
    let note = format!("Within {max_error} m. Dots are fictitious points.");
    let note = text([size[0] / 2.0, size[1] - MARGIN], "middle", &note);
    save_svg(path, size, &panels.iter().enumerate().map(positioned).chain([note]).collect::<Vec<_>>())
}
