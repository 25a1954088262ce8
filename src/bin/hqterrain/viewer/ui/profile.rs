//! Where a frame's time goes: compute against raster, and the mesh and the memory behind them.

use egui::{Align2, Color32, Context, RichText, ScrollArea, Ui, vec2};
use egui_plot::{Bar, BarChart, Plot};
use hqterrain::FrameTimes;

use super::widgets::{card, grouped, named, rounded};
use super::{ACCENT, AMBER, MARGIN, compass, legend, status};
use crate::viewer::stage::{Figures, HISTORY, Stage};
use crate::viewer::workspace::Workspace;

pub const WIDTH: f32 = 270.0;

/// A stage's name, its colour and its milliseconds.
type Series = (&'static str, Color32, fn(&FrameTimes) -> f64);

const SERIES: [Series; 3] = [
    ("Selection", AMBER, |times| times.selection_ms),
    ("Strip", Color32::from_rgb(0xe0, 0x70, 0x4a), |times| times.strip_ms),
    ("Raster", ACCENT, |times| times.raster_ms),
];

pub fn show(context: &Context, workspace: &mut Workspace, stage: &Stage) {
    let top = 2.0 * MARGIN + compass::SIZE;
    let room = (context.viewport_rect().height() - top - legend::HEIGHT - status::HEIGHT - 30.0).max(60.0);
    card(context, "profile", Align2::RIGHT_TOP, vec2(MARGIN, top), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().item_spacing.y = 2.0;
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            times(ui, &stage.figures);
            ui.checkbox(&mut workspace.panes.redraws, "Select and draw in every frame");
            ui.separator();
            mesh(ui, &stage.figures);
            ui.separator();
            memory(ui, &stage.figures);
        });
    });
    if workspace.panes.redraws {
        context.request_repaint();
    }
}

fn plot(name: &str, height: f32) -> Plot<'_> {
    Plot::new(name).height(height).sense(egui::Sense::hover()).allow_zoom(false).allow_scroll(false).include_y(0.0)
}

fn times(ui: &mut Ui, figures: &Figures) {
    let Some(last) = figures.times.back() else {
        ui.weak("Move the camera to time a frame.");
        return;
    };
    ui.label(RichText::new(format!("Milliseconds a picture, by {}", last.clock)).strong());
    let graph = plot("times", 100.0).include_x(0.0).include_x(HISTORY as f64).show_axes([false, true]);
    // egui_plot's own steps are powers of ten, which at this height often leave no room for a label.
    let steps = egui_plot::uniform_grid_spacer(|axis| {
        let least = (axis.bounds.1 - axis.bounds.0).max(1e-6) / 3.0;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|step| step * decade).into_iter().find(|step| *step >= least);
        [1.0, 10.0, 100.0].map(|factor| factor * step.unwrap_or(10.0 * decade))
    });
    let graph = graph.y_grid_spacer(steps).custom_y_axes(vec![egui_plot::AxisHints::new_y().label_spacing(8.0..=12.0)]);
    graph.show_grid([false, true]).show_x(false).show(ui, |graph| {
        for (layer, (name, color, time)) in SERIES.into_iter().enumerate() {
            let bar = |(at, times): (usize, &FrameTimes)| {
                let below = SERIES[..layer].iter().map(|(.., time)| time(times)).sum();
                Bar::new(at as f64, time(times)).base_offset(below).width(1.0).fill(color).stroke(egui::Stroke::NONE)
            };
            graph.bar_chart(BarChart::new(
                name,
                (HISTORY - figures.times.len()..).zip(&figures.times).map(bar).collect(),
            ));
        }
    });
    // The median of the latest few holds still enough to be read, and leaves out a frame that compiled shaders.
    let median = |time: fn(&FrameTimes) -> f64| {
        let mut recent: Vec<_> = figures.times.iter().rev().take(8).map(time).collect();
        recent.sort_by(f64::total_cmp);
        recent[(recent.len() - 1) / 2]
    };
    ui.horizontal_wrapped(|ui| {
        for (name, color, time) in SERIES {
            ui.colored_label(color, format!("{name} {:.2}", median(time)));
        }
    });
    let ratio = median(FrameTimes::compute_ms) / median(|times| times.raster_ms).max(1e-9);
    named(ui, "Compute", |ui| ui.label(format!("{ratio:.2} of the raster time")));
}

fn mesh(ui: &mut Ui, figures: &Figures) {
    named(ui, "Triangles", |ui| ui.label(grouped(figures.triangles as u64)));
    if let Some(indices) = figures.indices {
        named(ui, "Indices", |ui| {
            ui.label(format!("{:.2} a triangle", indices as f64 / figures.triangles.max(1) as f64))
        });
    }
    let Some(report) = &figures.report else { return };
    let nodes = report.nodes_by_level.iter().copied().map(u64::from);
    named(ui, "Nodes", |ui| ui.label(format!("{}, by level:", grouped(nodes.clone().sum()))));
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

fn memory(ui: &mut Ui, figures: &Figures) {
    let mebibytes = |bytes: u64| format!("{} MiB", rounded(bytes as f64 / f64::from(1 << 20)));
    let paging = &figures.paging;
    ui.label(RichText::new("GPU memory").strong());
    named(ui, "Terrain", |ui| {
        ui.label(format!("{}, {} of {} pages", mebibytes(figures.terrain_bytes), paging.resident, paging.capacity))
    });
    named(ui, "Mesh", |ui| ui.label(format!("up to {}", mebibytes(36 * u64::from(figures.capacity)))));
    named(ui, "Picture", |ui| ui.label(mebibytes(figures.picture_bytes)));
}
