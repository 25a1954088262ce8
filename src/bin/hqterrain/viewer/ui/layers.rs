//! The panel's Layers section: the colour ramp, the data raster and the overlays.

use egui::{ComboBox, DragValue, Label, Ui};
use hqterrain::{DataLayer, Ramp};

use super::widgets::{labeled, slider};
use crate::common::flight::FlightArguments;
use crate::common::layers::set_ramp;
use crate::common::short_name;
use crate::viewer::platform::FilePurpose;
use crate::viewer::scene::Overlays;
use crate::viewer::state::{LayerFile, ViewerState};

pub fn show(ui: &mut Ui, state: &mut ViewerState) {
    labeled(ui, "Ramp", |ui| ramp(ui, state));
    let look = &mut state.scene.settings.look;
    labeled(ui, "Line and text size", |ui| {
        ui.add(slider(&mut look.line_scale, 0.5..=4.0).logarithmic(true).suffix("×"))
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut look.unlit, "Unlit")
            .on_hover_text("Show the colours exactly as the legend or the image has them");
        ui.checkbox(&mut state.scene.has_key, "Legend in screenshots");
    });
    ui.horizontal(|ui| {
        if ui.button("Add overlay…").on_hover_text("GPX, GeoJSON, KML or a shapefile; or drop one").clicked() {
            state.browse(FilePurpose::Any);
        }
        if ui.button("Colour by data…").on_hover_text("A second raster, such as the depth of snow").clicked() {
            state.browse(FilePurpose::Data);
        }
    });
    data(ui, state);
    overlays(ui, state);
}

fn ramp(ui: &mut Ui, state: &mut ViewerState) {
    let look = &mut state.scene.settings.look;
    let current = look.data.as_ref().map(|data| &data.ramp).or(look.ramp.as_ref()).map(|ramp| ramp.name().to_owned());
    let text = current.as_deref().map_or("default".into(), |name| short_name(name.as_ref()));
    ComboBox::from_id_salt("ramp").selected_text(text).truncate().show_ui(ui, |ui| {
        for name in [None].into_iter().chain(Ramp::names().map(Some)) {
            if ui.selectable_label(current.as_deref() == name, name.unwrap_or("default")).clicked() {
                set_ramp(look, name.and_then(|name| Ramp::named(name).ok()));
            }
        }
    });
    if ui.button("File…").on_hover_text("A colour file of gdaldem color-relief").clicked() {
        state.browse(FilePurpose::Ramp);
    }
}

fn data(ui: &mut Ui, ViewerState { scene, .. }: &mut ViewerState) {
    let (Some(DataLayer { range: [low, high], opacity, .. }), Some(file)) =
        (&mut scene.settings.look.data, &scene.data_file)
    else {
        return;
    };
    let is_removed =
        ui.horizontal(|ui| (ui.button("Remove").clicked(), ui.add(Label::new(short_name(file)).truncate())).0);
    labeled(ui, "Data range", |ui| {
        let (speed, before) = (0.005 * (*high - *low).max(1e-6), [*low, *high]);
        ui.add(DragValue::new(low).speed(speed));
        ui.add(DragValue::new(high).speed(speed));
        if !(*low < *high && (*high - *low).is_finite()) {
            [*low, *high] = before;
        }
    });
    labeled(ui, "Data opacity", |ui| ui.add(slider(opacity, 0.0..=1.0)));
    if is_removed.inner {
        scene.remove_data();
    }
}

fn overlays(ui: &mut Ui, state: &mut ViewerState) {
    let overlays = state.scene.assets.overlays.clone();
    for (at, shown) in overlays.files.iter().enumerate() {
        ui.horizontal(|ui| {
            if ui.button("Remove").clicked() {
                state.scene.assets.overlays =
                    Overlays::new([&overlays.files[..at], &overlays.files[at + 1..]].concat());
            }
            if shown.overlay.lines().next().is_some() && ui.button("Follow").on_hover_text("Fly along it").clicked() {
                let flight = FlightArguments { follow: Some(shown.file.clone()), ..Default::default() };
                state.layers.open(LayerFile::Flight(flight));
            }
            ui.add(Label::new(short_name(&shown.file)).truncate());
        });
    }
}
