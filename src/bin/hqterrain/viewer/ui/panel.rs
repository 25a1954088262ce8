//! The main panel, with its sections for the terrain, the camera and saving.

use egui::{Align2, CollapsingHeader, ComboBox, Context, DragValue, RichText, ScrollArea, Ui, vec2};
use hqterrain::Encoding;

use super::widgets::{button, card, grouped, labeled, length, optional, rounded, slider, toggle};
use super::{MARGIN, look, mesh, status};
use crate::common::{IS_WEB, with_flags};
use crate::viewer::actions::Command;
use crate::viewer::navigation::Navigator;
use crate::viewer::platform::FilePurpose;
use crate::viewer::state::{Panels, ViewerState};

pub const WIDTH: f32 = Panels::WIDTH;
pub const ENCODINGS: [(&str, Encoding); 4] = [
    ("Brightness", Encoding::Gray),
    ("Terrain-RGB", Encoding::TerrainRgb),
    ("Terrarium", Encoding::Terrarium),
    ("GSI", Encoding::Gsi),
];

/// A collapsible part of the panel.
struct Section {
    title: &'static str,
    starts_open: bool,
    show: fn(&mut Ui, &mut ViewerState),
}

const SECTIONS: [Section; 5] = [
    Section { title: "Mesh", starts_open: true, show: mesh::show },
    Section { title: "Look", starts_open: true, show: look::show },
    Section { title: "Camera", starts_open: false, show: camera },
    Section { title: "Terrain", starts_open: false, show: terrain },
    Section { title: "Save", starts_open: false, show: saving },
];

pub fn show(context: &Context, state: &mut ViewerState) {
    let window = context.viewport_rect();
    card(context, "panel", Align2::LEFT_TOP, vec2(MARGIN, MARGIN), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().indent = 14.0;
        ui.horizontal(|ui| {
            button(ui, state, "Open…", Command::Browse);
            // The row has no room for both.
            if IS_WEB {
                button(ui, state, "Copy link", Command::CopyView);
            } else {
                toggle(ui, state, "Fly", state.navigator.is_flying, Command::Fly);
            }
            toggle(ui, state, "Profile", state.panels.profile, Command::Profile);
            toggle(ui, state, "Help", state.panels.help, Command::Help);
            button(ui, state, "Hide", Command::Panel);
        });
        if state.scene.assets.dataset.is_none() {
            return;
        }
        let room = (window.height() - status::HEIGHT - 2.0 * MARGIN - 46.0).max(40.0);
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            for Section { title, starts_open, show } in SECTIONS {
                ui.separator();
                let header = CollapsingHeader::new(RichText::new(title).strong());
                header
                    .default_open(starts_open && window.width() > 3.0 * WIDTH)
                    .show_unindented(ui, |ui| show(ui, state));
            }
        });
    });
}

/// A button that brings the hidden panels back, for a touch screen without a keyboard.
pub fn show_unhide_button(context: &Context, state: &mut ViewerState) {
    card(context, "unhide", Align2::LEFT_BOTTOM, vec2(MARGIN, MARGIN), |ui| {
        button(ui, state, "Panels", Command::Panel)
    });
}

fn camera(ui: &mut Ui, state: &mut ViewerState) {
    ui.horizontal(|ui| {
        button(ui, state, "Overview", Command::Overview);
        button(ui, state, "Top-down", Command::TopView);
        button(ui, state, "Face north", Command::North);
        if IS_WEB {
            toggle(ui, state, "Fly", state.navigator.is_flying, Command::Fly);
        }
    });
    let navigator = &mut state.navigator;
    labeled(ui, "Field of view", |ui| ui.add(slider(&mut navigator.pose.fov, 5.0..=120.0).suffix("°")));
    labeled(ui, "Speed", |ui| ui.add(slider(&mut navigator.speed, Navigator::SPEEDS).logarithmic(true).suffix("×")))
        .on_hover_text("Altitudes above the ground per second");
    ui.checkbox(&mut state.uses_low_res, "Lower resolution while moving")
        .on_hover_text("Only if frames are too slow for 60 a second. The mesh stays that of the full picture.");
}

fn terrain(ui: &mut Ui, state: &mut ViewerState) {
    let Some(dataset) = state.scene.assets.dataset.clone() else { return };
    let (layout, heights) = (dataset.terrain.layout(), dataset.terrain.statistics());
    let [[east, north], [across, along]] = [layout.extent(), layout.cell_size].map(|pair| pair.map(length));
    ui.label(&dataset.name);
    if dataset.is_preview {
        ui.weak("These figures are of the preview.");
    }
    labeled(ui, "Samples", |ui| {
        ui.label(format!("{} × {}", grouped(layout.width.into()), grouped(layout.height.into())))
    });
    labeled(ui, "Cell size", |ui| ui.label(format!("{across} × {along}")));
    labeled(ui, "Extent", |ui| ui.label(format!("{east} × {north}")));
    labeled(ui, "Heights", |ui| ui.label(format!("{} to {} m", rounded(heights.min), rounded(heights.max))));
    if let Some(crs) = layout.crs() {
        labeled(ui, "CRS", |ui| ui.add(egui::Label::new(crs).truncate()));
    }
    dataset.terrain.notes().iter().for_each(|note| _ = ui.weak(with_flags(note)));

    ui.label("Override the file's metadata:");
    let reload_source = &mut state.panels.reload_source;
    let number = |ui: &mut Ui, value: &mut f64, unit: &str| {
        let speed = 0.01 * value.abs().max(1e-3);
        ui.add(DragValue::new(value).speed(speed).custom_formatter(|value, _| (value as f32).to_string()).suffix(unit));
    };
    optional(ui, "Cell size", &mut reload_source.cell_size, layout.cell_size, |ui, [east, north]| {
        let (was_square, before) = (east == north, *east);
        number(ui, east, " m");
        *north = if was_square && *east != before { *east } else { *north };
        number(ui, north, " m");
    });
    optional(ui, "Z scale", &mut reload_source.z_scale, 1.0, |ui, scale| number(ui, scale, " m per unit"));
    optional(ui, "Z offset", &mut reload_source.z_offset, 0.0, |ui, offset| number(ui, offset, " m"));
    optional(ui, "NoData", &mut reload_source.nodata, 0.0, |ui, value| number(ui, value, ""));
    optional(ui, "Encoding", &mut reload_source.encoding, Encoding::Gray, |ui, chosen| {
        let name = ENCODINGS.iter().find(|(_, encoding)| encoding == chosen).map_or("", |(name, _)| name);
        ComboBox::from_id_salt("encoding").selected_text(name).show_ui(ui, |ui| {
            ENCODINGS.into_iter().for_each(|(name, encoding)| _ = ui.selectable_value(chosen, encoding, name));
        });
    });
    ui.checkbox(&mut reload_source.resample, "Resample tiles");
    let reloads = ui.horizontal(|ui| {
        let reloads = ui.button("Reload").clicked();
        button(ui, state, if IS_WEB { "Open a URL…" } else { "Open by path or URL…" }, Command::OpenByName);
        reloads
    });
    if reloads.inner {
        let texture = state.scene.assets.texture_file.as_ref().map(|texture_file| texture_file.file.clone());
        state.open_terrain(state.panels.reload_source.clone(), texture);
    }
}

fn saving(ui: &mut Ui, state: &mut ViewerState) {
    ui.horizontal(|ui| {
        button(ui, state, "Screenshot", Command::Screenshot);
        if !IS_WEB {
            button(ui, state, "Copy flags", Command::CopyView);
        }
        toggle(ui, state, "Record path", state.recording.is_some(), Command::Record);
    });
    ui.horizontal(|ui| {
        button(ui, state, "Export mesh", Command::ExportMesh);
        for format in ["glb", "ply", "obj", "stl"] {
            ui.selectable_value(&mut state.mesh_format, format, format);
        }
    });
    // A browser puts them among its downloads.
    if IS_WEB {
        return;
    }
    ui.horizontal(|ui| {
        if ui.button("Folder…").clicked() {
            state.browse(FilePurpose::Saving);
        }
        ui.add(egui::Label::new(state.folder.display().to_string()).truncate());
    });
}
