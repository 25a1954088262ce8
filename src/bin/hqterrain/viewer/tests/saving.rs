//! Tests of saving printable solids and recordings, and of copying to the clipboard.

use hqterrain::{Dem, Mesh, Method, OpenOptions, SaveOptions};

use super::Harness;
use crate::common::naming::PRINT_SIZE;
use crate::viewer::commands::Command;
use crate::viewer::share::report_copying;

#[test]
fn the_panel_saves_a_printable_solid_of_the_whole_terrain() {
    let (mut viewer, folder) =
        (Harness::with_flags(&["--eye", "9000,2000,1500", "--exaggeration", "2"]), tempfile::tempdir().unwrap());
    viewer.state.saver.folder = folder.path().into();
    viewer.open_section("Save");
    viewer.tick("As a printable solid");
    viewer.type_number(PRINT_SIZE.label, "40");
    viewer.state.saver.export_mesh(&viewer.renderer, &viewer.state.scene, &viewer.state.view, &mut viewer.state.jobs);
    viewer.finish_jobs();
    viewer.idle(0.1);
    assert!(viewer.says("the print is"));

    // The printed mesh is within 0.05 mm of the terrain everywhere, regardless of where the camera is.
    let dem = Dem::open(&["sample"], &OpenOptions::default()).unwrap();
    let [east, north] = dem.layout().extent();
    let meters = 0.05 / (2.0 * 40.0 / east.max(north));
    let (expected, mut options) = (folder.path().join("expected.stl"), SaveOptions::default());
    (options.solid, options.exaggeration) = (viewer.state.saver.solid, 2.0);
    Mesh::triangulate(&dem, Method::Hqt, meters as f32).unwrap().save(&expected, &options).unwrap();
    let [saved, expected] = [folder.path().join("sample-1.stl"), expected].map(|file| std::fs::read(file).unwrap());
    assert!(saved.len().abs_diff(expected.len()) < expected.len() / 100, "{} bytes", saved.len());
    // A binary STL file has 84 bytes of header, and for each triangle a normal, three corners and two spare bytes.
    let corners = saved[84..].chunks(50).flat_map(|triangle| triangle[12..48].chunks(12));
    let far_corner = corners.map(bytemuck::pod_read_unaligned::<glam::Vec3>).reduce(glam::Vec3::max).unwrap();
    assert!((far_corner.max_element() - 40.0).abs() < 1e-3, "{far_corner}");
}

#[test]
fn a_recording_is_unsaved_work_until_it_is_saved() {
    let (mut viewer, folder) = (Harness::new(), tempfile::tempdir().unwrap());
    viewer.state.saver.folder = folder.path().join("missing");
    viewer.state.run(Command::Record);
    viewer.state.run(Command::Record);
    assert!(viewer.state.has_unsaved_work());
    viewer.state.saver.folder = folder.path().into();
    viewer.state.run(Command::Record);
    assert!(!viewer.state.has_unsaved_work() && folder.path().join("sample-1.path").is_file());
}

#[test]
fn copying_is_confirmed_only_if_it_has_succeeded() {
    let mut viewer = Harness::new();
    for is_copied in [false, true] {
        viewer.state.notifications.shown.clear();
        report_copying(std::future::ready(is_copied), Some("Copied it."), &mut viewer.state.jobs);
        viewer.finish_jobs();
        viewer.idle(0.1);
        assert_eq!([viewer.says("Copied it."), viewer.says("Nothing was copied")], [is_copied, !is_copied]);
    }
}
