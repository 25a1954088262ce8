//! The main panel, and its Camera and Save sections. Each of the other sections has its own module.

use egui::{Align2, CollapsingHeader, Context, DragValue, RichText, ScrollArea, Ui, vec2};
use hqterrain::Solid;

use super::widgets::{button, card, labeled, slider, toggle};
use super::{MARGIN, layers, look, mesh, status, terrain};
use crate::common::{IS_WEB, naming};
use crate::viewer::commands::Command;
use crate::viewer::navigation::Navigator;
use crate::viewer::platform::FilePurpose;
use crate::viewer::state::{Panels, ViewerState};

pub fn show(context: &Context, state: &mut ViewerState) {
    let window = context.viewport_rect();
    card(context, "panel", Align2::LEFT_TOP, vec2(MARGIN, MARGIN), |ui| {
        ui.set_width(Panels::WIDTH);
        ui.spacing_mut().indent = 14.0;
        ui.horizontal(|ui| {
            button(ui, state, "Open…", Command::Browse);
            // The row has no room for both "Copy link" and "Fly", so in a browser "Fly" is in the Camera section.
            if IS_WEB {
                button(ui, state, "Copy link", Command::CopyView);
            } else {
                toggle(ui, state, "Fly", state.view.navigator.is_flying, Command::Fly);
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
            let is_wide = window.width() > 3.0 * Panels::WIDTH;
            section(ui, "Mesh", is_wide, |ui| mesh::show(ui, state));
            section(ui, "Look", is_wide, |ui| look::show(ui, state));
            section(ui, "Layers", false, |ui| layers::show(ui, state));
            section(ui, "Camera", false, |ui| camera(ui, state));
            section(ui, "Terrain", false, |ui| terrain::show(ui, state));
            section(ui, "Save", false, |ui| saving(ui, state));
        });
    });
}

/// Shows a collapsible part of the panel.
fn section(ui: &mut Ui, title: &str, starts_open: bool, contents: impl FnOnce(&mut Ui)) {
    ui.separator();
    CollapsingHeader::new(RichText::new(title).strong()).default_open(starts_open).show_unindented(ui, contents);
}

/// Shows a button that brings the hidden panels back, for a touch screen without a keyboard.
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
            toggle(ui, state, "Fly", state.view.navigator.is_flying, Command::Fly);
        }
    });
    ui.horizontal(|ui| {
        toggle(ui, state, "Plan view", state.scene.is_plan, Command::Plan);
        toggle(ui, state, "Play path", state.player.is_playing(), Command::Play);
    });
    let navigator = &mut state.view.navigator;
    labeled(ui, "Field of view", |ui| ui.add(slider(&mut navigator.pose.fov, 5.0..=120.0).suffix("°")));
    labeled(ui, "Speed", |ui| ui.add(slider(&mut navigator.speed, Navigator::SPEEDS).logarithmic(true).suffix("×")))
        .on_hover_text("Altitudes above the ground per second");
    ui.checkbox(&mut state.panels.uses_drafts, "Lower quality while moving")
        .on_hover_text("If frames are too slow for 60 a second, turn off MSAA, and then lower the resolution");
}

fn saving(ui: &mut Ui, state: &mut ViewerState) {
    ui.horizontal(|ui| {
        button(ui, state, "Screenshot", Command::Screenshot);
        if !IS_WEB {
            button(ui, state, "Copy flags", Command::CopyView);
        }
        toggle(ui, state, "Record path", state.recorder.seconds().is_some(), Command::Record);
    });
    ui.horizontal(|ui| {
        button(ui, state, "Export mesh", Command::ExportMesh);
        for format in ["glb", "ply", "obj", "stl"] {
            ui.selectable_value(&mut state.saver.mesh_format, format, format);
        }
    });
    solid(ui, state);
    // A browser saves files as downloads, so there is no folder to choose.
    if IS_WEB {
        return;
    }
    ui.horizontal(|ui| {
        if ui.button("Folder…").clicked() {
            state.browse(FilePurpose::Saving);
        }
        ui.add(egui::Label::new(state.saver.folder.display().to_string()).truncate());
    });
}

/// Shows the check box that exports meshes as printable solids, and the fields for the size of the print.
fn solid(ui: &mut Ui, state: &mut ViewerState) {
    let mut is_solid = state.saver.solid.is_some();
    let hint = "The whole terrain with walls and a base, in millimetres, as fine as a print shows";
    if ui.checkbox(&mut is_solid, "As a printable solid").on_hover_text(hint).changed() {
        state.saver.solid = is_solid.then(Solid::default);
        if is_solid {
            state.saver.mesh_format = "stl";
        }
    }
    let Some(Solid { print_size, base_thickness, .. }) = &mut state.saver.solid else { return };
    labeled(ui, naming::PRINT_SIZE.label, |ui| ui.add(DragValue::new(print_size).range(1.0..=10_000.0).suffix(" mm")))
        .on_hover_text("The longer side");
    let thickness = DragValue::new(base_thickness).range(0.1..=1000.0).speed(0.05).suffix(" mm");
    labeled(ui, naming::BASE_THICKNESS.label, |ui| ui.add(thickness)).on_hover_text("Under the lowest point");
}
