//! The panel's Look section: colouring, the material, lighting and antialiasing.

use std::ops::RangeInclusive;

use egui::{SliderClamping, Ui};
use hqterrain::{Coloring, SeaLevel};

use super::shader_controls;
use super::widgets::{labeled, optional, slider, toggle};
use crate::common::{naming, short_name};
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind;
use crate::viewer::platform::FilePurpose;
use crate::viewer::scene::contour_interval;
use crate::viewer::state::ViewerState;

const COLORINGS: [(&str, Coloring); 6] = [
    ("Height", Coloring::Height),
    ("Slope", Coloring::Slope),
    ("Hillshade", Coloring::Hillshade),
    ("Texture", Coloring::Texture),
    ("LOD", Coloring::Level),
    ("Error", Coloring::Error),
];

pub fn show(ui: &mut Ui, state: &mut ViewerState) {
    let Some(heights) = state.scene.terrain().map(hqterrain::Terrain::statistics) else { return };
    colorings(ui, state);
    shader_controls::panel_row(ui, state, ShaderKind::Material);

    exaggeration(ui, state);
    let look = &mut state.scene.settings.look;
    labeled(ui, "Sun azimuth", |ui| ui.add(slider(&mut look.sun_azimuth, 0.0..=360.0).suffix("°")));
    labeled(ui, "Sun elevation", |ui| ui.add(slider(&mut look.sun_elevation, 0.0..=90.0).suffix("°")));
    labeled(ui, "Haze", |ui| ui.add(slider(&mut look.haze, 0.0..=10.0)));
    let interval = contour_interval(heights);
    optional(ui, "Contours", &mut look.contours, interval, |ui, value| {
        ui.add(slider(value, interval / 20.0..=interval * 10.0).logarithmic(true).suffix(" m"));
    });
    let [low, high] = [heights.min, heights.max].map(|height| height.clamp(-1e9, 1e9) as f32);
    let initial = if (low..high).contains(&0.0) && low < -0.05 * high { 0.0 } else { low + 0.2 * (high - low) };
    optional(ui, "Water level", &mut look.water_level, initial, |ui, level| {
        ui.add(slider(level, low..=high).suffix(" m"));
    });

    sea_level(ui, &mut look.sea_level, low..=high);

    let mut has_msaa = state.scene.assets.samples > 1;
    ui.horizontal(|ui| {
        ui.checkbox(&mut look.shadows, "Shadows").on_hover_text(Command::Shadows.hint());
        ui.checkbox(&mut look.ambient_occlusion, "AO").on_hover_text("Ambient occlusion and sky light");
        ui.checkbox(&mut look.sky, "Sky");
        ui.checkbox(&mut look.base, "Sides");
        ui.checkbox(&mut has_msaa, "MSAA").on_hover_text("Antialiasing with 4 samples per pixel");
    });
    state.scene.assets.samples = if has_msaa { 4 } else { 1 };
}

/// Shows the slider for the vertical exaggeration. Its range lies around the exaggeration that the terrain opened with,
/// which is far from 1 for an image without a scale. Values outside the range can be typed.
fn exaggeration(ui: &mut Ui, state: &mut ViewerState) {
    let (mut exaggeration, first) = (state.scene.settings.exaggeration, state.view.initial_exaggeration());
    let range = if first < 1.0 { 0.1 * first..=200.0 * first } else { 0.1..=(10.0 * first).max(200.0) };
    let factor = slider(&mut exaggeration, range).clamping(SliderClamping::Never).logarithmic(true).suffix("×");
    if labeled(ui, naming::EXAGGERATION.label, |ui| ui.add(factor)).changed() && exaggeration > 0.0 {
        state.view.exaggerate(exaggeration, &mut state.scene);
    }
}

fn sea_level(ui: &mut Ui, sea_level: &mut SeaLevel, heights: RangeInclusive<f32>) {
    labeled(ui, "Sea level", |ui| {
        ui.selectable_value(sea_level, SeaLevel::Auto, "Auto")
            .on_hover_text("Which ground the colours by height show as sea");
        ui.selectable_value(sea_level, SeaLevel::None, "None");
        let initial = if heights.contains(&0.0) { 0.0 } else { (0.8 * heights.start() + 0.2 * heights.end()).round() };
        match sea_level {
            SeaLevel::At(level) => {
                let speed = 0.002 * (heights.end() - heights.start());
                _ = ui.add(egui::DragValue::new(level).range(-1e9..=1e9).speed(speed).suffix(" m"));
            }
            _ => _ = ui.selectable_value(sea_level, SeaLevel::At(initial), "Set"),
        }
    });
}

fn colorings(ui: &mut Ui, state: &mut ViewerState) {
    let current = match state.scene.drawn_settings().look.coloring {
        Coloring::VerticalError => Coloring::Error,
        other => other,
    };
    ui.horizontal(|ui| {
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (3.0, 5.0);
        for (name, coloring) in COLORINGS {
            if coloring != Coloring::Texture || state.scene.assets.texture().is_some() {
                toggle(ui, state, name, coloring == current, Command::Color(coloring));
            } else if ui.button(name).on_hover_text("Choose an image to drape").clicked() {
                state.browse(FilePurpose::Texture);
            }
        }
    });
    if current == Coloring::Texture
        && let Some(name) = state.scene.assets.texture_path().map(|file| short_name(file))
    {
        ui.horizontal(|ui| {
            if ui.button("Remove").clicked() {
                state.scene.assets.texture_file = None;
            }
            ui.add(egui::Label::new(name).truncate());
        });
    }
}
