//! Tests of opening terrains and textures, of the panel's overrides, and of reloading.

use std::path::PathBuf;

use egui::{Key, Modifiers};
use hqterrain::Encoding;
use tempfile::TempDir;

use super::Harness;
use crate::common::naming::{ALLOW_LARGE, BANDS, CELL_SIZE, EXAGGERATION, Z_SCALE};
use crate::viewer::commands::Command;
use crate::viewer::notifications::Severity;
use crate::viewer::platform::FilePurpose;
use crate::viewer::scene::{Shared, TextureFile};
use crate::viewer::share::links::link_query;
use crate::viewer::state::{Prompt, ViewerState};

/// A folder with `ramp.asc`, whose heights are 1 to 9 m on cells of 10 m; `steep.png`, which has 16-bit heights and no
/// scale; `photo.png`; and `cut.png`, a photo whose pixels are missing.
struct Files(TempDir);

impl Files {
    fn new() -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        let ramp = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2 3\n2 9 4\n3 4 5\n";
        std::fs::write(files.path("ramp.asc"), ramp).unwrap();
        let steep = image::ImageBuffer::from_fn(33, 33, |x, y| image::Luma([(x * y * 40) as u16]));
        steep.save(files.path("steep.png")).unwrap();
        let photo = image::RgbImage::from_fn(64, 64, |x, y| [(x * y) as u8, (x * 7) as u8, (y * y) as u8].into());
        photo.save(files.path("photo.png")).unwrap();
        let bytes = std::fs::read(files.path("photo.png")).unwrap();
        std::fs::write(files.path("cut.png"), &bytes[..bytes.len() / 2]).unwrap();
        files
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn drop_on(&self, viewer: &mut Harness, names: &[&str]) {
        viewer.state.open(FilePurpose::Any, names.iter().map(|name| self.path(name)).collect());
    }

    fn open_in(&self, viewer: &mut Harness, names: &[&str]) {
        self.drop_on(viewer, names);
        viewer.finish_jobs();
    }
}

/// Returns the name of the terrain that is shown, and whether it has a texture.
fn shown(state: &ViewerState) -> (&str, bool) {
    (&state.scene.assets.dataset.as_ref().unwrap().name, state.scene.assets.texture().is_some())
}

fn has_message(state: &ViewerState, severity: Severity, text: &str) -> bool {
    state.notifications.shown.iter().any(|shown| shown.severity == severity && shown.text.contains(text))
}

#[test]
fn a_photo_waits_for_the_terrain_that_is_opening() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    files.drop_on(&mut viewer, &["ramp.asc"]);
    files.drop_on(&mut viewer, &["photo.png"]);
    viewer.finish_jobs();
    viewer.press_key(Modifiers::NONE, Key::Enter);
    viewer.finish_jobs();
    assert_eq!(shown(&viewer.state), ("ramp.asc", true));
    assert!(has_message(&viewer.state, Severity::Info, "so it is stretched over the terrain"));

    // This time the user chooses to drape the photo before the terrain is open.
    files.drop_on(&mut viewer, &["steep.png"]);
    viewer.state.open(FilePurpose::Texture, vec![files.path("photo.png")]);
    viewer.finish_jobs();
    assert_eq!(shown(&viewer.state), ("steep.png", true));

    files.open_in(&mut viewer, &["ramp.asc"]);
    files.drop_on(&mut viewer, &["missing.asc"]);
    viewer.state.open(FilePurpose::Texture, vec![files.path("photo.png")]);
    viewer.finish_jobs();
    assert_eq!(shown(&viewer.state), ("ramp.asc", false));
    assert!(has_message(&viewer.state, Severity::Warning, "photo.png was not draped"));
}

#[test]
fn of_two_terrains_that_are_dropped_in_turn_the_later_one_stays() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    files.drop_on(&mut viewer, &["steep.png", "photo.png"]);
    files.open_in(&mut viewer, &["ramp.asc"]);
    assert_eq!(shown(&viewer.state), ("ramp.asc", false));
}

#[test]
fn a_terrain_opens_although_its_photo_is_damaged() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    files.open_in(&mut viewer, &["ramp.asc", "cut.png"]);
    assert_eq!(shown(&viewer.state), ("ramp.asc", false));
    assert!(has_message(&viewer.state, Severity::Error, "cut.png"));
}

#[test]
fn a_photo_with_16_bits_is_asked_about_too() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    image::ImageBuffer::from_pixel(4, 4, image::Rgb([9000u16, 200, 3])).save(files.path("deep.png")).unwrap();
    files.open_in(&mut viewer, &["deep.png"]);
    assert!(matches!(viewer.state.panels.prompt, Some(Prompt::Image(_))));
}

#[test]
fn dropped_files_are_read_with_the_panels_overrides() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    viewer.open_section("Terrain");
    viewer.tick(Z_SCALE.label);
    viewer.type_number(Z_SCALE.label, "2");
    viewer.tick(ALLOW_LARGE.label);
    files.open_in(&mut viewer, &["ramp.asc"]);
    let dataset = viewer.state.scene.assets.dataset.clone().unwrap();
    assert_eq!((dataset.terrain.statistics().max, dataset.source.allow_large), (18.0, true));
    assert!(has_message(&viewer.state, Severity::Warning, "ramp.asc is read with --z-scale 2"));

    viewer.tick(BANDS.label);
    viewer.type_number(BANDS.label, "3");
    viewer.state.open(FilePurpose::Texture, vec![files.path("photo.png")]);
    viewer.finish_jobs();
    assert_eq!(viewer.state.scene.assets.texture_file.as_ref().unwrap().source.bands, Some([3, 2, 3]));

    // The encoding that was chosen for one image does not carry over to the next file.
    files.open_in(&mut viewer, &["photo.png"]);
    viewer.idle(0.1);
    viewer.click("Terrarium");
    viewer.finish_jobs();
    assert_eq!(viewer.state.opening.overrides.encoding, Some(Encoding::Terrarium));
    files.open_in(&mut viewer, &["ramp.asc"]);
    assert_eq!((shown(&viewer.state), viewer.state.opening.overrides.encoding), (("ramp.asc", false), None));
}

#[test]
fn the_note_on_holes_offers_to_fill_them() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    let grid = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2 3 4\n2 nan 4 5\n3 4 5 6\n";
    std::fs::write(files.path("holed.asc"), grid).unwrap();
    files.open_in(&mut viewer, &["holed.asc"]);
    viewer.idle(0.1);
    assert_eq!(viewer.state.scene.terrain().unwrap().statistics().nodata, 1);
    viewer.click("Fill now");
    viewer.finish_jobs();
    assert_eq!(viewer.state.scene.terrain().unwrap().statistics().nodata, 0);
    assert!(viewer.state.opening.overrides.fill_holes && !has_message(&viewer.state, Severity::Info, "enclosed"));
}

#[test]
fn a_link_keeps_a_crop_in_degrees_and_the_filling_of_holes() {
    let viewer = Harness::with_flags(&["--fill-holes", "--crop-lonlat", "-84.3,36.5,-84.2,36.6"]);
    let query = link_query(&viewer.state).unwrap();
    let link = crate::viewer::link::Link::parse(&query, "", |name| Ok(name.into())).unwrap();
    let source = link.into_launch().unwrap().source;
    assert_eq!((source.crop_lon_lat, source.fill_holes), (Some([-84.3, 36.5, -84.2, 36.6]), true));
}

#[test]
fn a_link_has_the_textures_bands_and_never_allows_a_large_grid() {
    let (mut viewer, files) = (Harness::with_flags(&["--allow-large", "--bands", "3,2,1"]), Files::new());
    viewer.state.open(FilePurpose::Texture, vec![files.path("photo.png")]);
    viewer.finish_jobs();
    let query = link_query(&viewer.state).unwrap();
    assert!(!query.contains("bands") && !query.contains("allow-large"), "{query}");

    // Only a browser can open a texture by its URL, so the test fakes such a texture.
    let local = viewer.state.scene.assets.texture_file.take().unwrap();
    let (file, source, texture) = ("https://example.org/a.png".into(), local.source.clone(), local.texture.clone());
    viewer.state.scene.assets.texture_file =
        Some(Shared::new(TextureFile { file, source, texture, notes: Vec::new() }));
    assert_eq!(link_query(&viewer.state).unwrap().matches("bands=3,2,1").count(), 1);
}

#[test]
fn a_reload_keeps_the_view_on_the_same_ground() {
    let mut viewer = Harness::with_flags(&["--eye", "9000,2000,4000", "--target", "12000,9000,500", "--water", "300"]);
    viewer.state.run(Command::Exaggerate(2.0));
    viewer.open_section("Terrain");
    let (pose, settings) = (viewer.state.view.navigator.pose, viewer.state.scene.settings.clone());
    let (before, [_, target]) =
        (viewer.state.scene.assets.dataset.clone(), viewer.state.view.eye_and_target(&viewer.state.scene).unwrap());
    viewer.click("Reload");
    viewer.finish_jobs();
    assert!(viewer.state.scene.assets.dataset != before);
    assert!(viewer.state.view.navigator.pose == pose && viewer.state.scene.settings == settings);

    // With all lengths doubled, the picture is the same.
    let cell_size = viewer.state.scene.terrain().unwrap().layout().cell_size;
    viewer.tick(CELL_SIZE.label);
    (viewer.state.opening.overrides.cell_size, viewer.state.opening.overrides.z_scale) =
        (Some(cell_size.map(|meters| 2.0 * meters)), Some(2.0));
    viewer.click("Reload");
    viewer.finish_jobs();
    let [eye, new_target] = viewer.state.view.eye_and_target(&viewer.state.scene).unwrap().map(glam::DVec3::from);
    assert!(eye.distance(2.0 * pose.eye) < 1.0 && new_target.distance(2.0 * glam::DVec3::from(target)) < 1.0);
    assert_eq!((viewer.state.scene.settings.exaggeration, viewer.state.scene.settings.look.water_level), (2.0, None));
}

#[test]
fn the_exaggeration_of_a_terrain_without_a_scale_can_be_changed_a_little_and_set_again() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    viewer.open_section("Terrain");
    files.open_in(&mut viewer, &["steep.png"]);
    let exaggeration = |viewer: &Harness| viewer.state.scene.settings.exaggeration;
    let first = exaggeration(&viewer);
    assert!(first < 0.001);

    // On an ordinary terrain, the slider's handle starts at about this position. A click there must leave this terrain
    // near its initial exaggeration too.
    viewer.click_at(viewer.slider(EXAGGERATION.label).lerp_inside([0.32, 0.5]));
    assert!((0.5..2.0).contains(&(exaggeration(&viewer) / first)), "{}", exaggeration(&viewer));
    for typed in [1.0, first] {
        viewer.type_number(EXAGGERATION.label, &typed.to_string());
        assert_eq!(exaggeration(&viewer), typed);
    }
    viewer.type_number(EXAGGERATION.label, "-1");
    assert_eq!(exaggeration(&viewer), first);

    // Once the terrain has its true scale, it needs no exaggeration.
    viewer.state.opening.overrides.cell_size = Some([5000.0; 2]);
    viewer.click("Reload");
    viewer.finish_jobs();
    assert_eq!(exaggeration(&viewer), 1.0);
}

#[test]
fn a_reload_with_a_wrong_band_keeps_the_texture() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    files.open_in(&mut viewer, &["ramp.asc", "photo.png", "cut.png"]);
    assert!(has_message(&viewer.state, Severity::Warning, "Only photo.png is draped"));
    viewer.state.opening.overrides.bands = Some([4, 2, 1]);
    viewer.state.opening.reload(&viewer.state.scene, &mut viewer.state.jobs);
    viewer.finish_jobs();
    assert!(has_message(&viewer.state, Severity::Error, "names band 4"));
    assert_eq!(shown(&viewer.state), ("ramp.asc", true));
}

#[test]
fn a_variable_carries_over_to_the_next_table_but_not_to_an_hqt_file() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    viewer.state.opening.overrides.variable = Some("bar".into());
    for name in ["a.csv", "b.csv"] {
        std::fs::write(files.path(name), "x,y,foo,bar\n0,0,1,5\n5,0,2,6\n0,5,3,7\n5,5,4,8\n").unwrap();
        files.open_in(&mut viewer, &[name]);
        assert_eq!((shown(&viewer.state).0, viewer.state.scene.terrain().unwrap().statistics().max), (name, 8.0));
    }
    let dem = viewer.state.scene.terrain().unwrap().to_dem().unwrap();
    hqterrain::build_hqt(&dem, files.path("c.hqt"), &Default::default()).unwrap();
    files.open_in(&mut viewer, &["c.hqt"]);
    assert_eq!(shown(&viewer.state).0, "c.hqt");
}

#[test]
fn a_photo_that_waits_for_a_url_that_fails_is_not_draped() {
    let (mut viewer, files) = (Harness::new(), Files::new());
    viewer.state.open(FilePurpose::Any, vec!["http://[not a host/a.tif".into()]);
    viewer.state.open(FilePurpose::Texture, vec![files.path("photo.png")]);
    viewer.finish_jobs();
    assert!(!shown(&viewer.state).1 && has_message(&viewer.state, Severity::Warning, "photo.png was not draped"));
}
