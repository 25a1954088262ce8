//! The profile overlay, which shows the cost of the current settings, the true error of their mesh, the time of each
//! frame, mesh statistics and GPU memory.

use egui::{Align2, Button, Color32, Context, Grid, Label, RichText, ScrollArea, Stroke, Ui, vec2};
use egui_plot::{Bar, BarChart, Plot};
use hqterrain::{FrameTimes, Paging, Settings, Shading};

use super::widgets::{card, grouped, labeled, rounded};
use super::{ACCENT, AMBER, MARGIN, RED, compass, legend, shader_controls, status};
use crate::common::look::{SHADINGS, shading_name, shading_warning};
use crate::common::next_round_number;
use crate::common::{IS_WEB, significant};
use crate::viewer::launch::ShaderKind;
use crate::viewer::scene_renderer::{SceneRenderer, Stats, TIME_HISTORY_LEN};
use crate::viewer::state::{ProfileResult, ViewerState};

pub const WIDTH: f32 = 290.0;
/// The width of a column of the table of results, in points.
const COLUMN_WIDTH: f32 = 84.0;
/// The GPU memory for each triangle of `Settings::capacity`.
const BYTES_PER_TRIANGLE: u64 = 36;

/// One stage of a frame, as a layer of the stacked bar chart.
struct Series {
    name: &'static str,
    color: Color32,
    milliseconds: fn(&FrameTimes) -> f64,
}

const SERIES: [Series; 7] = [
    Series { name: "Selection", color: AMBER, milliseconds: |times| times.selection_ms },
    Series { name: "Strip", color: Color32::from_rgb(0xe0, 0x70, 0x4a), milliseconds: |times| times.strip_ms },
    Series { name: "Pages", color: Color32::from_rgb(0x8c, 0xc9, 0x5a), milliseconds: |times| times.pages_ms },
    Series { name: "Shadows", color: Color32::from_rgb(0xb4, 0x92, 0xe0), milliseconds: |times| times.shadows_ms },
    Series { name: "Base", color: Color32::from_rgb(0xb8, 0xa8, 0x98), milliseconds: |times| times.base_ms },
    Series { name: "Depth", color: Color32::from_rgb(0x4f, 0x86, 0xe0), milliseconds: |times| times.depth_ms },
    Series { name: "Shading", color: ACCENT, milliseconds: |times| times.shading_ms },
];

pub fn show(context: &Context, state: &mut ViewerState, renderer: &SceneRenderer) {
    let top = 2.0 * MARGIN + compass::SIZE;
    let room = (context.viewport_rect().height() - top - legend::HEIGHT - status::HEIGHT - 30.0).max(60.0);
    card(context, "profile", Align2::RIGHT_TOP, vec2(MARGIN, top), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().item_spacing.y = 2.0;
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            let current = current_result(state, renderer);
            results(ui, &current, &mut state.panels.pinned_result);
            if let Some(Err(cause)) = &renderer.trial.measured {
                ui.colored_label(RED, format!("The error cannot be measured: {cause}"));
            }
            ui.separator();
            times(ui, &renderer.stats, current.times.as_ref());
            shading(ui, &mut state.scene.settings, &renderer.stats);
            ui.checkbox(&mut state.panels.redraws_continuously, "Select and draw in every frame");
            ui.separator();
            mesh(ui, &renderer.stats);
            ui.separator();
            memory(ui, &renderer.stats);
        });
    });
    if state.panels.redraws_continuously {
        context.request_repaint();
    }
}

/// Returns the figures of the current settings, as far as they are known. While the user drags, each picture has
/// different settings, so the latest picture's times are used instead of a median.
fn current_result(state: &ViewerState, renderer: &SceneRenderer) -> ProfileResult {
    let trial = &renderer.trial;
    let latest = renderer.stats.times.back().copied().filter(|_| state.view.is_interacting());
    let is_current = !renderer.is_preparing();
    let measured = trial.measured.iter().flatten().next().filter(|_| is_current);
    ProfileResult {
        name: result_name(state),
        tolerance: state.scene.drawn_settings().tolerance,
        // An animated mesh may have changed since it was measured, and the count must belong to the same mesh as the
        // error.
        triangles: measured.map_or(renderer.stats.triangles, |mesh| mesh.triangles),
        times: trial.median_times().or(latest).filter(|_| is_current),
        measured: measured.map(|mesh| mesh.error),
    }
}

fn result_name(state: &ViewerState) -> String {
    let assets = &state.scene.assets;
    if let Some(cpu_mesh) = &assets.cpu_mesh {
        return cpu_mesh.params.method.name().to_owned();
    }
    let mut name = shader_controls::label_of(&state.shaders[ShaderKind::ErrorShader]);
    for parameter in assets.shader.parameters().iter().filter(|parameter| parameter.value != parameter.default) {
        name += &format!("\n{}={}", parameter.name, rounded(parameter.value.into()));
    }
    if state.scene.settings.shading != Shading::Auto {
        name += &format!("\n{}", shading_name(state.scene.settings.shading));
    }
    name
}

/// A row of the table of results: its title, and a function that formats its figure if the figure is known.
type ResultRow = (&'static str, fn(&ProfileResult) -> Option<String>);

const RESULT_ROWS: [ResultRow; 9] = [
    ("Mesh", |result| Some(result.name.clone())),
    ("Tolerance", |result| Some(rounded(result.tolerance.into()))),
    ("Triangles", |result| Some(grouped(result.triangles as u64))),
    ("Compute", |result| Some(format!("{} ms", significant(result.times?.compute_ms())))),
    ("Raster", |result| Some(format!("{} ms", significant(result.times?.raster_ms)))),
    ("Compute / raster", |result| Some(significant(result.times?.compute_ms() / result.times?.raster_ms.max(1e-9)))),
    ("Max error", |result| Some(format!("{} px", significant(result.measured?.max_pixels)))),
    ("RMS error", |result| Some(format!("{} px", significant(result.measured?.rms_pixels)))),
    ("Max anywhere", |result| Some(format!("{} m", significant(result.measured?.max_meters)))),
];

/// Shows a table of the current figures, with any pinned figures beside them.
fn results(ui: &mut Ui, current: &ProfileResult, pinned: &mut Option<ProfileResult>) {
    let columns: Vec<_> = [current.clone()].into_iter().chain(pinned.clone()).collect();
    Grid::new("results").min_col_width(COLUMN_WIDTH).spacing([6.0, 2.0]).show(ui, |ui| {
        ui.horizontal(|ui| {
            let pin = ui.add_enabled(current.measured.is_some(), Button::new("Pin"));
            if pin.on_hover_text("Keep these figures, to compare them with the next").clicked() {
                *pinned = Some(current.clone());
            }
            if pinned.is_some() && ui.button("Unpin").clicked() {
                *pinned = None;
            }
        });
        let colors = [ui.visuals().strong_text_color(), AMBER];
        for (title, color) in ["Now", "Pinned"].into_iter().zip(colors).take(columns.len()) {
            ui.colored_label(color, title);
        }
        ui.end_row();
        for (title, figure) in RESULT_ROWS {
            ui.label(title);
            for (result, color) in columns.iter().zip(colors) {
                ui.scope(|ui| {
                    ui.set_max_width(COLUMN_WIDTH);
                    ui.add(Label::new(RichText::new(figure(result).unwrap_or("…".into())).color(color)).wrap());
                });
            }
            ui.end_row();
        }
    });
    if columns.iter().filter_map(|result| result.measured).any(|measured| !measured.has_finest_data) {
        ui.weak("The pages on the GPU lack the finest data, so the true error may be larger.");
    }
    if let Some(uncovered @ 1..) = current.measured.map(|measured| measured.uncovered_samples) {
        ui.weak(format!("{} samples in view have no triangle, and count in no error.", grouped(uncovered)));
    }
}

fn plot(name: &str, height: f32) -> Plot<'_> {
    Plot::new(name).height(height).sense(egui::Sense::hover()).allow_zoom(false).allow_scroll(false).include_y(0.0)
}

/// Shows a graph of the latest pictures' times, and below it the time of each stage in `current`.
fn times(ui: &mut Ui, stats: &Stats, current: Option<&FrameTimes>) {
    let Some(last) = stats.times.back() else {
        match stats.latency_ms.filter(|_| IS_WEB) {
            Some(latency) => {
                ui.label(format!("A picture takes {} ms from its submission to its end.", rounded(latency)));
                ui.weak("This browser gives no GPU timestamps, so its stages cannot be timed.")
            }
            None => ui.weak("No frame has been timed yet."),
        };
        return;
    };
    ui.label(RichText::new(format!("Frame time (ms), by {}", last.clock)).strong());
    let graph = plot("times", 100.0).include_x(0.0).include_x(TIME_HISTORY_LEN as f64).show_axes([false, true]);
    // egui_plot's own grid steps are powers of ten, which in so short a graph often leave no room for a label.
    let steps = egui_plot::uniform_grid_spacer(|axis| {
        let step = next_round_number((axis.bounds.1 - axis.bounds.0).max(1e-6) / 3.0);
        [1.0, 10.0, 100.0].map(|factor| factor * step)
    });
    let graph = graph.y_grid_spacer(steps).custom_y_axes(vec![egui_plot::AxisHints::new_y().label_spacing(8.0..=12.0)]);
    graph.show_grid([false, true]).show_x(false).show(ui, |graph| {
        for (layer, Series { name, color, milliseconds }) in SERIES.into_iter().enumerate() {
            let bar = |(at, times): (usize, &FrameTimes)| {
                let below = SERIES[..layer].iter().map(|series| (series.milliseconds)(times)).sum();
                Bar::new(at as f64, milliseconds(times)).base_offset(below).width(1.0).fill(color).stroke(Stroke::NONE)
            };
            let bars = (TIME_HISTORY_LEN - stats.times.len()..).zip(&stats.times).map(bar);
            graph.bar_chart(BarChart::new(name, bars.collect()));
        }
    });
    ui.horizontal_wrapped(|ui| {
        for Series { name, color, milliseconds } in SERIES {
            let figure = current.map_or("…".into(), |times| format!("{:.2}", milliseconds(times)));
            ui.colored_label(color, format!("{name}\u{a0}{figure}"));
        }
    });
}

/// Shows the choice between forward and deferred shading, and a warning if the picture could not follow it.
fn shading(ui: &mut Ui, settings: &mut Settings, stats: &Stats) {
    ui.horizontal(|ui| {
        ui.label("Shading");
        for (name, shading) in SHADINGS {
            ui.selectable_value(&mut settings.shading, shading, name);
        }
    });
    if shading_warning(settings, stats.shading).is_some() {
        ui.weak("The look, the material or the device needs forward shading.");
    }
}

fn mesh(ui: &mut Ui, stats: &Stats) {
    if let Some(indices) = stats.indices {
        let per_triangle = indices as f64 / stats.triangles.max(1) as f64;
        labeled(ui, "Indices", |ui| ui.label(format!("{per_triangle:.2} per triangle")));
    }
    let Some(report) = &stats.report else { return };
    let nodes = report.nodes_by_level.iter().copied().map(u64::from);
    labeled(ui, "Nodes", |ui| ui.label(format!("{}, by LOD level:", grouped(nodes.clone().sum()))));
    let bars =
        (0..).zip(nodes).map(|(level, nodes): (u32, _)| Bar::new(level.into(), nodes as f64).width(0.8).fill(ACCENT));
    let describe = |bar: &Bar, _: &BarChart| format!("level {}: {}", bar.argument, grouped(bar.value as u64));
    let chart = BarChart::new("Nodes", bars.collect()).color(ACCENT).element_formatter(Box::new(describe));
    let graph = plot("levels", 76.0)
        .show_axes([true, false])
        .show_grid(false)
        .x_grid_spacer(egui_plot::uniform_grid_spacer(|_| [2.0, 10.0, 100.0]));
    let graph = graph.custom_x_axes(vec![egui_plot::AxisHints::new_x().label_spacing(10.0..=16.0)]);
    graph.show(ui, |graph| graph.bar_chart(chart));
}

fn memory(ui: &mut Ui, stats: &Stats) {
    let mebibytes = |bytes: u64| format!("{} MiB", rounded(bytes as f64 / f64::from(1 << 20)));
    let pool =
        |paging: &Paging| format!("{}, {} of {} pages", mebibytes(paging.bytes), paging.resident, paging.capacity);
    ui.label(RichText::new("GPU memory").strong());
    labeled(ui, "Terrain", |ui| ui.label(pool(&stats.paging)));
    if let Some(paging) = &stats.texture_paging {
        labeled(ui, "Texture", |ui| ui.label(pool(paging)));
    }
    labeled(ui, "Mesh", |ui| ui.label(format!("up to {}", mebibytes(BYTES_PER_TRIANGLE * u64::from(stats.capacity)))));
    labeled(ui, "Render targets", |ui| ui.label(mebibytes(stats.render_target_bytes)));
}
