//! Tests of overlays, data, the plan view and the playing of camera paths.

use std::path::{Path, PathBuf};

use egui::{Key, Modifiers, Pos2};
use glam::DVec3;

use super::Harness;
use crate::common::flight::FlightArguments;
use crate::common::source::Source;
use crate::viewer::link::Link;
use crate::viewer::platform::FilePurpose;
use crate::viewer::scene::Overlays;
use crate::viewer::share::links::link_query;
use crate::viewer::state::LayerFile;

/// Writes a track across the sample terrain, with a waypoint in its middle.
fn write_walk(folder: &Path) -> PathBuf {
    let track = "<trk><trkseg><trkpt lon='-84.3' lat='36.55'/><trkpt lon='-84.2' lat='36.62'/></trkseg></trk>";
    let file = folder.join("walk.gpx");
    std::fs::write(&file, format!("<gpx><wpt lon='-84.25' lat='36.585'><name>Camp</name></wpt>{track}</gpx>")).unwrap();
    file
}

fn open(query: &str) -> Harness {
    let mut viewer = Harness::start(Link::parse(query, "", |name| Ok(name.into())).unwrap().into_launch().unwrap());
    viewer.finish_jobs();
    viewer
}

fn has_label(viewer: &Harness, name: &str) -> bool {
    viewer.painted.iter().any(|(text, _)| text == name)
}

#[test]
fn a_dropped_overlay_is_labelled_survives_a_reload_and_goes_with_its_terrain() {
    let (folder, mut viewer) = (tempfile::tempdir().unwrap(), Harness::new());
    viewer.state.open(FilePurpose::Any, vec![write_walk(folder.path())]);
    viewer.finish_jobs();
    assert!(has_label(&viewer, "Camp"));
    viewer.state.opening.overrides.z_scale = Some(2.0);
    viewer.state.opening.reload(&viewer.state.scene, &mut viewer.state.jobs);
    viewer.finish_jobs();
    assert!(has_label(&viewer, "Camp") && viewer.state.scene.terrain().unwrap().statistics().max > 2000.0);

    viewer.open_section("Layers");
    viewer.click("Follow");
    while !viewer.state.player.is_playing() {
        viewer.state.update();
        assert!(viewer.state.notifications.shown.is_empty());
    }
    let other = Source { terrain: vec!["synthetic:65".into()], ..Source::default() };
    viewer.state.opening.open_terrain(other, None, &viewer.state.scene, &mut viewer.state.jobs);
    viewer.finish_jobs();
    assert!(viewer.state.scene.assets.overlays.files.is_empty() && !viewer.state.player.is_playing());
    assert!(viewer.state.notifications.shown.is_empty());
}

#[test]
fn a_link_keeps_the_map_and_leaves_out_local_layers() {
    let folder = tempfile::tempdir().unwrap();
    let (walk, data) = (write_walk(folder.path()), folder.path().join("snow.asc"));
    std::fs::write(&data, "ncols 2\nnrows 2\nxllcorner -85\nyllcorner 36\ncellsize 0.5\n1 2\n3 4\n").unwrap();
    let map = "ramp=magma_r&unlit&scale=1.5&legend&ortho&overlay-color=gold&overlay-width=4";
    let viewer = open(&format!("?{map}&overlay={}", walk.display()));
    let query = link_query(&viewer.state).unwrap();
    let restored = open(&query);
    assert!(!query.contains("walk") && query.contains("overlay-color=ffd700ff&overlay-width=4"), "{query}");
    assert!(restored.state.scene.settings == viewer.state.scene.settings, "{query}");
    assert!(restored.state.scene.is_plan && restored.state.scene.has_key);
    assert!(restored.state.view.navigator.pose.eye.distance(viewer.state.view.navigator.pose.eye) < 0.1);

    let viewer =
        open(&format!("?data={}&data-range=0,9&data-opacity=0.5&ramp=turbo&data-title=Snow%20(m)", data.display()));
    let layer = viewer.state.scene.settings.look.data.as_ref().unwrap();
    assert_eq!((layer.range, layer.opacity, layer.ramp.name()), ([0.0, 9.0], 0.5, "turbo"));
    assert!(viewer.says("Snow (m)") && !link_query(&viewer.state).unwrap().contains("data"));
}

#[test]
fn an_overlay_keeps_its_own_colour_when_an_earlier_one_is_removed() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let [first, second] = folders.each_ref().map(|folder| write_walk(folder.path()).display().to_string());
    let mut viewer = open(&format!("?overlay={first}&overlay-color=gold&overlay={second}&overlay-color=blue"));
    let scene = &mut viewer.state.scene;
    let colors: Vec<_> = scene.assets.overlays.files.iter().map(|file| file.overlay.points()[0].color).collect();
    assert_eq!(colors, [[255, 215, 0, 255], [0, 0, 255, 255]]);
    scene.assets.overlays = Overlays::new(scene.assets.overlays.files[1..].to_vec());
    assert_eq!(viewer.state.layers.arguments_of(scene).overlay_colors, colors[1..]);
}

#[test]
fn a_plus_in_a_link_is_a_height_above_the_ground() {
    for height in ["+30", "%2B30"] {
        let viewer = open(&format!("?eye-lonlat=-84.25,36.585,{height}&heading=90"));
        let pose = viewer.state.view.navigator.pose;
        assert!((viewer.state.scene.ground().unwrap().altitude(pose.eye) - 30.0).abs() < 1e-6);
        assert!(pose.forward().abs_diff_eq(DVec3::X, 1e-6));
    }
}

#[test]
fn the_plan_view_keeps_the_ground_under_a_drag() {
    let mut viewer = Harness::new();
    viewer.press_key(Modifiers::NONE, Key::B);
    let [from, to] = [Pos2::new(700.0, 150.0), Pos2::new(900.0, 250.0)];
    viewer.press(from);
    let grabbed = viewer.state.view.cursor_in_meters(&viewer.state.scene).unwrap();
    viewer.move_pointer(to);
    let camera = viewer.state.view.camera(&viewer.state.scene).unwrap();
    let ([x, y], _) = hqterrain::program::project(&camera, grabbed).unwrap();
    assert!(Pos2::new(x as f32, y as f32).distance(to) < 1.0, "{x} {y}");
    assert!(viewer.painted.iter().any(|(text, _)| text.ends_with(" km") && text.len() < 7), "there is no scale bar");
}

#[test]
fn a_path_plays_to_its_end_unless_the_user_takes_over() {
    let (folder, mut viewer) = (tempfile::tempdir().unwrap(), Harness::new());
    let file = folder.path().join("flight.path");
    std::fs::write(&file, "hqterrain-path 1\n0 0,0,5000 9000,9000,0 60\n3 6000,0,5000 9000,9000,0 40").unwrap();
    viewer.state.open(FilePurpose::Any, vec![file]);
    viewer.settle_when(|state| state.jobs.running().is_empty() && !state.player.is_playing());
    assert_eq!((viewer.state.view.navigator.pose.eye.x, viewer.state.view.navigator.pose.fov), (6000.0, 40.0));
    viewer.press_key(Modifiers::NONE, Key::K);
    viewer.idle(1.0);
    assert!((viewer.state.view.navigator.pose.eye.x - 2000.0).abs() < 100.0);
    viewer.click_at(Pos2::new(700.0, 200.0));
    assert!(!viewer.state.player.is_playing());
    viewer.state.layers.open(LayerFile::Flight(FlightArguments {
        path: Some("orbit".into()),
        smooth: true,
        ..Default::default()
    }));
    while !viewer.state.player.is_playing() {
        viewer.state.update();
        assert!(viewer.state.notifications.shown.is_empty());
    }
    assert!(link_query(&viewer.state).unwrap().contains("path=orbit&smooth"));
}
