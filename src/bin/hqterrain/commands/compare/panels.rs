//! The picture of `--meshes`: each method's mesh from above, side by side in SVG.

use std::path::Path;

use hqterrain::Layout;
use hqterrain::bench::Trial;

use crate::commands::svg::{dots, save_svg, text};
use crate::common::CliResult;

/// The longer side of a mesh's picture, the margin around it and the height of its caption, in pixels.
const PANEL: f64 = 300.0;
const MARGIN: f64 = 12.0;
const CAPTION: f64 = 24.0;

/// The width and height of a mesh's picture, in pixels.
fn panel_size(layout: &Layout) -> [f64; 2] {
    let extent = layout.extent();
    extent.map(|meters| PANEL * meters / extent[0].max(extent[1]))
}

/// A mesh from above with its fictitious points, under its caption.
pub fn panel(trial: &Trial, layout: &Layout) -> String {
    let ([width, height], extent) = (panel_size(layout), layout.extent());
    let point = |vertex: u32| {
        let [x, y, _] = trial.mesh.positions()[vertex as usize].map(f64::from);
        // Whole hundredths of a pixel are shorter to write than decimals.
        format!("{:.0},{:.0}", 100.0 * width * x / extent[0], (100.0 * height * (1.0 - y / extent[1])).max(0.0))
    };
    // SVG viewers refuse very long attributes, so a path holds a limited number of shapes.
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

/// Writes the panels in a row. `max_error` is their tolerance, in metres.
pub fn save_panels(path: &Path, panels: &[String], layout: &Layout, max_error: f32) -> CliResult {
    let size = [MARGIN + panels.len() as f64 * (PANEL + MARGIN), panel_size(layout)[1] + 2.0 * CAPTION + MARGIN];
    let positioned = |(number, panel)| {
        format!(r#"<g transform="translate({} {CAPTION})">{panel}</g>"#, MARGIN + number as f64 * (PANEL + MARGIN))
    };
    let note = format!("Within {max_error} m. Dots are fictitious points.");
    let note = text([size[0] / 2.0, size[1] - MARGIN], "middle", &note);
    save_svg(path, size, &panels.iter().enumerate().map(positioned).chain([note]).collect::<Vec<_>>())
}
