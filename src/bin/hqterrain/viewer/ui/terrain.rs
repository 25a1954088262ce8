//! The panel's Terrain section: the terrain's figures, and the options that its files are read with.

use egui::{Button, ComboBox, DragValue, TextEdit, Ui};
use hqterrain::{Encoding, Layout};

use super::widgets::{button, grouped, labeled, length, optional, rounded};
use crate::common::IS_WEB;
use crate::common::naming;
use crate::common::source::{ENCODINGS, Source};
use crate::viewer::commands::Command;
use crate::viewer::jobs::JobKind;
use crate::viewer::state::ViewerState;

pub fn show(ui: &mut Ui, state: &mut ViewerState) {
    let Some(dataset) = state.scene.assets.dataset.clone() else { return };
    let (layout, heights) = (dataset.terrain.layout(), dataset.terrain.statistics());
    let [[east, north], [across, along]] = [layout.extent(), layout.cell_size].map(|pair| pair.map(length));
    ui.label(&dataset.name);
    if dataset.is_preview {
        ui.weak("These figures are of the preview.");
    }
    let [columns, rows] = [layout.width, layout.height].map(|count| grouped(count.into()));
    labeled(ui, "Samples", |ui| ui.label(format!("{columns} × {rows}")));
    labeled(ui, "Cell size", |ui| ui.label(format!("{across} × {along}")));
    labeled(ui, "Extent", |ui| ui.label(format!("{east} × {north}")));
    labeled(ui, "Heights", |ui| ui.label(format!("{} to {} m", rounded(heights.min), rounded(heights.max))));
    if let Some(crs) = layout.crs() {
        labeled(ui, "CRS", |ui| ui.add(egui::Label::new(crs).truncate()));
    }
    dataset.terrain.notes().iter().for_each(|note| _ = ui.weak(note));

    ui.label("Overrides, for Reload and for the next file:");
    overrides(ui, &mut state.opening.overrides, layout);
    ui.horizontal(|ui| {
        // Reload is disabled while a terrain or a texture is being opened, because a reload would abandon that job.
        let is_busy = state.jobs.has(JobKind::Texture) || state.jobs.is_opening_terrain();
        if ui.add_enabled(!is_busy, Button::new("Reload")).clicked() {
            state.opening.reload(&state.scene, &mut state.jobs);
        }
        button(ui, state, if IS_WEB { "Open a URL…" } else { "Open by path or URL…" }, Command::OpenByName);
    });
}

fn overrides(ui: &mut Ui, source: &mut Source, layout: &Layout) {
    optional(ui, naming::CELL_SIZE.label, &mut source.cell_size, layout.cell_size, |ui, [east, north]| {
        let (was_square, before) = (east == north, *east);
        number(ui, east, " m");
        *north = if was_square && *east != before { *east } else { *north };
        number(ui, north, " m");
    });
    optional(ui, naming::Z_SCALE.label, &mut source.z_scale, 1.0, |ui, scale| number(ui, scale, " m per unit"));
    optional(ui, naming::Z_OFFSET.label, &mut source.z_offset, 0.0, |ui, offset| number(ui, offset, " m"));
    optional(ui, naming::NODATA.label, &mut source.nodata, 0.0, |ui, value| {
        // The choice "none" is stored as a nodata value of NaN. It means that every value in the file is a height.
        if ui.selectable_label(value.is_nan(), "none").clicked() {
            *value = if value.is_nan() { 0.0 } else { f64::NAN };
        }
        if !value.is_nan() {
            number(ui, value, "");
        }
    });
    optional(ui, naming::ENCODING.label, &mut source.encoding, Encoding::Gray, |ui, chosen| {
        let label = ENCODINGS.iter().find(|(encoding, ..)| encoding == chosen).map_or("", |(_, _, label)| label);
        ComboBox::from_id_salt("encoding").selected_text(label).show_ui(ui, |ui| {
            ENCODINGS.into_iter().for_each(|(encoding, _, label)| _ = ui.selectable_value(chosen, encoding, label));
        });
    });
    let mut variable = source.variable.take().unwrap_or_default();
    labeled(ui, naming::VARIABLE.label, |ui| ui.add(TextEdit::singleline(&mut variable).desired_width(150.0)))
        .on_hover_text("The variable, array or column that holds the heights");
    source.variable = Some(variable).filter(|name| !name.is_empty());
    optional(ui, naming::BANDS.label, &mut source.bands, [1, 2, 3], |ui, bands| {
        for (band, color) in bands.iter_mut().zip(["R ", "G ", "B "]) {
            ui.add(DragValue::new(band).range(1..=u16::MAX).speed(0.05).prefix(color));
        }
    });
    ui.checkbox(&mut source.fill_holes, naming::FILL_HOLES.label)
        .on_hover_text("Fill the holes that data encloses with a smooth surface");
    ui.horizontal(|ui| {
        ui.checkbox(&mut source.resample, naming::RESAMPLE.label);
        ui.checkbox(&mut source.allow_large, naming::ALLOW_LARGE.label)
            .on_hover_text("Open a grid that is far larger than its files, though that may take hours");
    });
}

fn number(ui: &mut Ui, value: &mut f64, unit: &str) {
    let speed = 0.01 * value.abs().max(1e-3);
    ui.add(DragValue::new(value).speed(speed).custom_formatter(|value, _| (value as f32).to_string()).suffix(unit));
}
