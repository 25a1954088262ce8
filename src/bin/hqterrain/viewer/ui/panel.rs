//! The main panel, with its sections for the terrain, the camera and saving.

use egui::{Align2, CollapsingHeader, ComboBox, Context, DragValue, RichText, ScrollArea, Ui, vec2};
use hqterrain::Encoding;

use super::widgets::{button, card, grouped, length, named, optional, rounded, slider, toggle};
use super::{MARGIN, detail, look, status};
use crate::viewer::commands::Command;
use crate::viewer::files::Purpose;
use crate::viewer::navigation::Navigator;
use crate::viewer::workspace::Workspace;

pub const WIDTH: f32 = 288.0;
pub const ENCODINGS: [(&str, Encoding); 3] =
    [("Brightness", Encoding::Gray), ("Terrain-RGB", Encoding::TerrainRgb), ("Terrarium", Encoding::Terrarium)];

/// A title, whether it starts open, and its contents.
type Section = (&'static str, bool, fn(&mut Ui, &mut Workspace));

const SECTIONS: [Section; 5] = [
    ("Mesh", true, detail::show),
    ("Look", true, look::show),
    ("Camera", false, camera),
    ("Terrain", false, terrain),
    ("Save", false, saving),
];

pub fn show(context: &Context, workspace: &mut Workspace) {
    let window = context.viewport_rect();
    card(context, "panel", Align2::LEFT_TOP, vec2(MARGIN, MARGIN), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().indent = 14.0;
        ui.horizontal(|ui| {
            button(ui, workspace, "Open…", Command::Browse);
            toggle(ui, workspace, "Fly", workspace.navigator.is_flying, Command::Fly);
            toggle(ui, workspace, "Profile", workspace.panes.profile, Command::Profile);
            toggle(ui, workspace, "Help", workspace.panes.help, Command::Help);
            button(ui, workspace, "Hide", Command::Panel);
        });
        if workspace.scene.assets.place.is_none() {
            return;
        }
        let room = (window.height() - status::HEIGHT - 2.0 * MARGIN - 46.0).max(40.0);
        ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
            for (title, is_open, fill) in SECTIONS {
                ui.separator();
                let header = CollapsingHeader::new(RichText::new(title).strong());
                header
                    .default_open(is_open && window.width() > 3.0 * WIDTH)
                    .show_unindented(ui, |ui| fill(ui, workspace));
            }
        });
    });
}

fn camera(ui: &mut Ui, workspace: &mut Workspace) {
    ui.horizontal(|ui| {
        button(ui, workspace, "Overview", Command::Overview);
        button(ui, workspace, "From above", Command::TopView);
        button(ui, workspace, "Face north", Command::North);
    });
    let navigator = &mut workspace.navigator;
    named(ui, "Field of view", |ui| ui.add(slider(&mut navigator.pose.fov, 5.0..=120.0).suffix("°")));
    named(ui, "Speed", |ui| ui.add(slider(&mut navigator.speed, Navigator::SPEEDS).logarithmic(true).suffix("×")))
        .on_hover_text("Heights above the ground a second");
    ui.checkbox(&mut workspace.drafts, "Fewer pixels while moving");
}

fn terrain(ui: &mut Ui, workspace: &mut Workspace) {
    let Some(place) = workspace.scene.assets.place.clone() else { return };
    let (layout, heights) = (place.terrain.layout(), place.terrain.statistics());
    let [[east, north], [across, along]] = [layout.extent(), layout.cell_size].map(|pair| pair.map(length));
    ui.label(&place.name);
    named(ui, "Samples", |ui| {
        ui.label(format!("{} × {}", grouped(layout.width.into()), grouped(layout.height.into())))
    });
    named(ui, "Cells", |ui| ui.label(format!("{across} × {along}")));
    named(ui, "Extent", |ui| ui.label(format!("{east} × {north}")));
    named(ui, "Heights", |ui| ui.label(format!("{} to {} m", rounded(heights.min), rounded(heights.max))));
    if let Some(crs) = layout.crs() {
        named(ui, "System", |ui| ui.add(egui::Label::new(crs).truncate()));
    }
    place.terrain.notes().iter().for_each(|note| _ = ui.weak(note));

    ui.label("In place of what the file says:");
    let reading = &mut workspace.panes.reading;
    let number = |ui: &mut Ui, value: &mut f64, unit: &str| {
        let speed = 0.01 * value.abs().max(1e-3);
        ui.add(DragValue::new(value).speed(speed).custom_formatter(|value, _| (value as f32).to_string()).suffix(unit));
    };
    optional(ui, "Cell size", &mut reading.cell_size, layout.cell_size, |ui, [east, north]| {
        let (was_square, before) = (east == north, *east);
        number(ui, east, " m");
        *north = if was_square && *east != before { *east } else { *north };
        number(ui, north, " m");
    });
    optional(ui, "Z scale", &mut reading.z_scale, 1.0, |ui, scale| number(ui, scale, " m a unit"));
    optional(ui, "Z offset", &mut reading.z_offset, 0.0, |ui, offset| number(ui, offset, " m"));
    optional(ui, "No data", &mut reading.nodata, 0.0, |ui, value| number(ui, value, ""));
    optional(ui, "Colours", &mut reading.encoding, Encoding::Gray, |ui, chosen| {
        let name = ENCODINGS.iter().find(|(_, encoding)| encoding == chosen).map_or("", |(name, _)| name);
        ComboBox::from_id_salt("encoding").selected_text(name).show_ui(ui, |ui| {
            ENCODINGS.into_iter().for_each(|(name, encoding)| _ = ui.selectable_value(chosen, encoding, name));
        });
    });
    if ui.button("Read again").clicked() {
        let texture = workspace.scene.assets.drape.as_ref().map(|drape| drape.file.clone());
        workspace.open_terrain(workspace.panes.reading.clone(), texture);
    }
}

fn saving(ui: &mut Ui, workspace: &mut Workspace) {
    ui.horizontal(|ui| {
        button(ui, workspace, "Screenshot", Command::Screenshot);
        button(ui, workspace, "Copy flags", Command::CopyFlags);
        toggle(ui, workspace, "Record path", workspace.recording.is_some(), Command::Record);
    });
    ui.horizontal(|ui| {
        button(ui, workspace, "Export mesh", Command::ExportMesh);
        for format in ["glb", "ply", "obj", "stl"] {
            ui.selectable_value(&mut workspace.mesh_format, format, format);
        }
    });
    ui.horizontal(|ui| {
        if ui.button("Folder…").clicked() {
            workspace.browse(Purpose::Saving);
        }
        ui.add(egui::Label::new(workspace.folder.display().to_string()).truncate());
    });
}
