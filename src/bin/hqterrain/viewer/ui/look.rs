//! The panel's section for how the mesh is painted.

use crate::viewer::scene::contour_interval;
use egui::Ui;
use hqterrain::Coloring;

use super::widgets::{named, optional, slider, toggle};
use crate::viewer::commands::Command;
use crate::viewer::files::{Purpose, short_name};
use crate::viewer::workspace::Workspace;

const COLORINGS: [(&str, Coloring); 6] = [
    ("Height", Coloring::Height),
    ("Slope", Coloring::Slope),
    ("Relief", Coloring::Hillshade),
    ("Texture", Coloring::Texture),
    ("Level", Coloring::Level),
    ("Error", Coloring::Error),
];

pub fn show(ui: &mut Ui, workspace: &mut Workspace) {
    let Some(heights) = workspace.scene.terrain().map(hqterrain::Terrain::statistics) else { return };
    colorings(ui, workspace);

    let mut exaggeration = workspace.scene.settings.exaggeration;
    let factor = slider(&mut exaggeration, 0.1f32.min(workspace.scene.settings.exaggeration)..=200.0)
        .logarithmic(true)
        .suffix("×");
    if named(ui, "Exaggeration", |ui| ui.add(factor)).changed() {
        workspace.exaggerate(exaggeration);
    }
    let look = &mut workspace.scene.settings.look;
    named(ui, "Sun from", |ui| ui.add(slider(&mut look.sun_azimuth, 0.0..=360.0).suffix("°")));
    named(ui, "Sun height", |ui| ui.add(slider(&mut look.sun_elevation, 0.0..=90.0).suffix("°")));
    named(ui, "Haze", |ui| ui.add(slider(&mut look.haze, 0.0..=10.0)));
    let interval = contour_interval(heights);
    optional(ui, "Contours", &mut look.contours, interval, |ui, value| {
        ui.add(slider(value, interval / 20.0..=interval * 10.0).logarithmic(true).suffix(" m"));
    });
    let [low, high] = [heights.min, heights.max].map(|height| height.clamp(-1e9, 1e9) as f32);
    let usual = if (low..high).contains(&0.0) && low < -0.05 * high { 0.0 } else { low + 0.2 * (high - low) };
    optional(ui, "Water", &mut look.water_level, usual, |ui, level| _ = ui.add(slider(level, low..=high).suffix(" m")));

    let mut is_smooth = workspace.scene.assets.samples > 1;
    ui.horizontal(|ui| {
        ui.checkbox(&mut look.shadows, "Shadows").on_hover_text(Command::Shadows.hint());
        ui.checkbox(&mut look.sky, "Sky");
        ui.checkbox(&mut look.base, "Sides");
        ui.checkbox(&mut is_smooth, "Antialiasing");
    });
    workspace.scene.assets.samples = if is_smooth { 4 } else { 1 };
}

fn colorings(ui: &mut Ui, workspace: &mut Workspace) {
    let drape = workspace.scene.assets.drape.as_ref().map(|drape| short_name(&drape.file));
    let current = match workspace.scene.drawn_settings().look.coloring {
        Coloring::VerticalError => Coloring::Error,
        other => other,
    };
    ui.horizontal(|ui| {
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (3.0, 5.0);
        for (name, coloring) in COLORINGS {
            if coloring != Coloring::Texture || drape.is_some() {
                toggle(ui, workspace, name, coloring == current, Command::Color(coloring));
            } else if ui.button(name).on_hover_text("Choose an image to drape").clicked() {
                workspace.browse(Purpose::Texture);
            }
        }
    });
    if let Some(name) = drape.filter(|_| current == Coloring::Texture) {
        ui.horizontal(|ui| {
            if ui.button("Remove").clicked() {
                workspace.scene.assets.drape = None;
            }
            ui.add(egui::Label::new(name).truncate());
        });
    }
}
