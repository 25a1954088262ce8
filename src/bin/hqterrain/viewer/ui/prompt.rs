//! The two modal questions that the viewer asks: the name of a file to open, and whether a colour image is a texture or
//! heights.

use std::path::PathBuf;

use egui::{Context, Id, Key, Modal, TextEdit, Ui};

use super::widgets::card_frame;
use crate::common::source::ENCODINGS;
use crate::common::{IS_WEB, short_name};
use crate::viewer::launch::ShaderKind;
use crate::viewer::link::is_url;
use crate::viewer::platform::{self, FilePurpose};
use crate::viewer::state::{Prompt, ViewerState, warn_of_unused_images};

pub fn show(context: &Context, state: &mut ViewerState) {
    let Some(mut prompt) = state.panels.prompt.take() else { return };
    let modal = Modal::new(Id::unique("prompt")).frame(card_frame(&context.global_style()).inner_margin(16));
    let shown = modal.show(context, |ui| {
        ui.set_width((context.viewport_rect().width() - 50.0).clamp(50.0, 420.0));
        let is_entered = ui.input(|input| input.key_pressed(Key::Enter));
        match &mut prompt {
            Prompt::Name { purpose, text } => ask_name(ui, state, *purpose, text, is_entered),
            Prompt::Image(images) => ask_role(ui, state, images, is_entered),
        }
    });
    if !shown.inner && !shown.should_close() {
        state.panels.prompt = Some(prompt);
    }
}

/// Asks for a path or a URL. Returns whether the user answered.
fn ask_name(ui: &mut Ui, state: &mut ViewerState, purpose: FilePurpose, text: &mut String, is_entered: bool) -> bool {
    ui.label(match purpose {
        FilePurpose::Any if IS_WEB => {
            "The URL of an .hqt file, a GeoTIFF or a photo to drape, sample or synthetic:SIZE"
        }
        FilePurpose::Any => "A file, a folder of tiles, a URL, sample or synthetic:SIZE",
        FilePurpose::Texture => "The image to drape",
        FilePurpose::Shader(ShaderKind::ErrorShader) => "The error shader's .wgsl file",
        FilePurpose::Shader(ShaderKind::Material) => "The material's .wgsl file",
        FilePurpose::Data => "The raster to colour the ground by",
        FilePurpose::Ramp => "The colour file",
        FilePurpose::Saving => "The folder to save in",
    });
    let field = ui.add(TextEdit::singleline(text).desired_width(f32::INFINITY));
    if !field.has_focus() && !is_entered {
        field.request_focus();
    }
    let [is_opened, is_cancelled] =
        ui.horizontal(|ui| ["Open", "Cancel"].map(|label| ui.button(label).clicked())).inner;
    let is_answered = is_opened || is_entered;
    // File managers put quotes around a path when they copy it.
    let name = text.trim().trim_matches(['"', '\'']);
    if is_answered && !name.is_empty() {
        match platform::resolve_name(name) {
            Ok(file) => state.open(purpose, vec![file]),
            Err(failure) => state.notifications.error(failure),
        }
    }
    is_answered || is_cancelled
}

/// Asks whether colour images are a texture or heights. Returns whether the user answered.
fn ask_role(ui: &mut Ui, state: &mut ViewerState, images: &[PathBuf], is_entered: bool) -> bool {
    ui.label(format!("{} is a colour image.", short_name(&images[0])));
    let key = if state.panels.uses_touch { "" } else { " (Enter)" };
    let mut is_answered = false;
    if is_url(&images[0]) && !IS_WEB {
        ui.label("To drape it over the terrain, download it first.");
    } else if ui.add(egui::Button::new(format!("Drape it over the terrain{key}")).selected(true)).clicked()
        || is_entered
    {
        warn_of_unused_images(images, &mut state.notifications);
        state.opening.open_texture(images[0].clone(), &state.scene, &mut state.jobs, &mut state.notifications);
        is_answered = true;
    }
    ui.horizontal_wrapped(|ui| {
        ui.label("Or read heights from it:");
        for (encoding, _, label) in ENCODINGS {
            if ui.button(label).clicked() {
                let mut source =
                    state.opening.apply_overrides(images.to_vec(), false, &state.scene, &mut state.notifications);
                source.encoding = Some(encoding);
                state.opening.open_terrain(source, None, &state.scene, &mut state.jobs);
                is_answered = true;
            }
        }
    });
    is_answered || ui.button("Cancel").clicked()
}
