//! Tests of the main panel, and of mouse and touch input.

use egui::{Event, Pos2, Role, TouchDeviceId, TouchId, TouchPhase, pos2, vec2};

use super::{Harness, SIZE};
use crate::common::naming::BUDGET;
use crate::viewer::ui::mesh::TOLERANCE_LABEL;

#[test]
fn the_panel_sets_the_lod_and_keeps_its_input_from_the_camera() {
    let mut viewer = Harness::new();
    let (pose, triangles) = (viewer.state.view.navigator.pose, viewer.renderer.stats.triangles);
    let slider = viewer.slider(TOLERANCE_LABEL);
    viewer.press(slider.lerp_inside([0.9, 0.5]));
    viewer.settle();
    assert!(viewer.state.scene.settings.tolerance > 20.0 && viewer.renderer.stats.triangles < triangles);

    // The drag continues beyond the slider's end and off its row.
    viewer.move_pointer(slider.left_bottom() + vec2(-20.0, 100.0));
    viewer.release();
    viewer.settle();
    assert_eq!((viewer.state.scene.settings.tolerance, viewer.state.view.navigator.pose), (0.25, pose));
    assert!(viewer.renderer.stats.triangles > 50_000);

    viewer.click_at(viewer.widget(Role::CheckBox, BUDGET.label).center());
    viewer.settle();
    let stats = &viewer.renderer.stats;
    assert!((45_000..=50_000).contains(&stats.triangles), "{} triangles", stats.triangles);
    assert!(!stats.report.as_ref().unwrap().tolerance_met());
}

#[test]
fn a_pan_beside_the_panel_has_inertia_unless_the_pointer_rests_before_its_release() {
    for (rest_seconds, has_inertia) in [(0.2, false), (0.0, true)] {
        let mut viewer = Harness::new();
        let (start, center) = (viewer.state.view.navigator.pose.eye, pos2(SIZE[0] as f32 / 2.0, SIZE[1] as f32 / 2.0));
        viewer.press(center);
        (1..=8u8).for_each(|count| viewer.move_pointer(center + vec2(10.0 * f32::from(count), 0.0)));
        viewer.idle(rest_seconds);
        let held = viewer.state.view.navigator.pose.eye;
        assert!(held.distance(start) > 500.0);
        viewer.release();
        viewer.idle(0.5);
        assert_eq!(viewer.state.view.navigator.pose.eye != held, has_inertia);
    }
}

#[test]
fn a_new_mesh_takes_no_name_whose_sidecar_exists() {
    let (mut viewer, folder) = (Harness::new(), tempfile::tempdir().unwrap());
    viewer.state.saver.folder = folder.path().into();
    for taken in ["a-1.obj.png", "a-2.obj.mtl", "a-1.ply.png"] {
        std::fs::write(folder.path().join(taken), "").unwrap();
    }
    let names = ["obj", "ply", "glb"].map(|extension| viewer.state.saver.new_file("a", extension));
    assert_eq!(names, ["a-3.obj", "a-2.ply", "a-1.glb"].map(|name| folder.path().join(name)));
}

/// Makes a two-finger gesture in ten equal steps. `fingers` returns the fingers' offsets from the window's centre, for
/// a progress from 0 to 1.
fn gesture(viewer: &mut Harness, fingers: impl Fn(f32) -> [egui::Vec2; 2]) {
    let center = pos2(SIZE[0] as f32 / 2.0, SIZE[1] as f32 / 2.0);
    let touch =
        |id, phase, pos: Pos2| Event::Touch { device_id: TouchDeviceId(0), id: TouchId(id), phase, pos, force: None };
    viewer.press(center + fingers(0.0)[0]);
    let moves = (0..=10u8).map(|count| (TouchPhase::Move, f32::from(count) / 10.0));
    for (phase, progress) in [(TouchPhase::Start, 0.0)].into_iter().chain(moves).chain([(TouchPhase::End, 1.0)]) {
        let [first, second] = fingers(progress).map(|offset| center + offset);
        viewer.run_ui([touch(0, phase, first), touch(1, phase, second), Event::PointerMoved(first)]);
    }
    viewer.release();
    viewer.idle(1.0);
}

#[test]
fn two_fingers_zoom_turn_and_tilt() {
    let mut viewer = Harness::new();
    let mut change = |fingers: &dyn Fn(f32) -> [egui::Vec2; 2]| {
        let before = viewer.state.view.navigator.pose;
        gesture(&mut viewer, fingers);
        let after = viewer.state.view.navigator.pose;
        let turn = before.forward().truncate().angle_to(after.forward().truncate());
        (after.eye.z / before.eye.z, turn, after.forward().z - before.forward().z)
    };
    let opposite = |offset: egui::Vec2| [offset, -offset];

    let (height, turn, tilt) = change(&|progress| opposite(vec2(40.0 + 40.0 * progress, 0.0)));
    assert!((0.45..0.6).contains(&height) && turn.abs() < 1e-3 && tilt.abs() < 1e-3, "{height} {turn} {tilt}");

    // The ground turns clockwise with the fingers, so the camera turns the other way.
    let (height, turn, _) = change(&|progress| opposite(60.0 * egui::Vec2::angled(0.5 * progress)));
    assert!((turn - 0.5).abs() < 0.06 && (height - 1.0).abs() < 0.02, "{height} {turn}");

    let (_, turn, tilt) = change(&|progress| [40.0, -40.0].map(|x| vec2(x, -20.0 * progress)));
    assert!(tilt > 0.02 && turn.abs() < 1e-3, "{turn} {tilt}");
}

#[test]
fn hidden_panels_come_back_by_a_button_once_the_screen_has_been_touched() {
    let mut viewer = Harness::new();
    viewer.click("Hide");
    viewer.idle(0.1);
    assert!(viewer.widgets.iter().all(|widget| widget.role != Role::Button));
    gesture(&mut viewer, |_| [vec2(40.0, 0.0), vec2(-40.0, 0.0)]);
    viewer.click("Panels");
    assert!(!viewer.state.panels.are_hidden);
}
