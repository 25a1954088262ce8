//! Tests that the profile shows the figures of the current settings, and keeps pinned figures beside them.

use egui::{Modifiers, Role};
use hqterrain::Shading;

use super::Harness;

impl Harness {
    /// Returns the texts in the row of the profile's table that has this title, from left to right.
    #[track_caller]
    fn cells(&self, title: &str) -> Vec<&str> {
        let profile = self.context.memory(|memory| memory.area_rect(egui::Id::unique("profile"))).unwrap();
        let labels = || self.widgets.iter().filter(|it| it.role == Role::Label && profile.contains_rect(it.rect));
        let row = labels().find(|label| label.text == title).expect(title).rect.center().y;
        let mut cells: Vec<_> = labels().filter(|label| label.rect.y_range().contains(row)).collect();
        cells.sort_by(|one, other| one.rect.left().total_cmp(&other.rect.left()));
        cells[1..].iter().map(|cell| &*cell.text).collect()
    }

    /// Returns the numbers in the row of the profile's table that has this title.
    #[track_caller]
    fn figures(&self, title: &str) -> Vec<f64> {
        let digits = |text: &str| text.replace(|letter: char| !letter.is_ascii_digit() && letter != '.', "");
        self.cells(title).into_iter().filter_map(|cell| digits(cell).parse().ok()).collect()
    }
}

fn with_profile(flags: &[&str]) -> Harness {
    let mut viewer = Harness::with_flags(&[flags, &["--color", "hillshade", "--no-shadows"]].concat());
    viewer.window.y = 900.0;
    viewer.press_key(Modifiers::NONE, egui::Key::P);
    viewer.settle();
    viewer
}

#[test]
fn a_change_replaces_all_figures_and_a_pinned_result_stays() {
    let mut viewer = with_profile(&["--tolerance", "0.5"]);
    let titles = ["Triangles", "Compute", "Raster", "Compute / raster", "Max error"];
    let [triangles, compute, raster, ratio, error] = titles.map(|title| viewer.figures(title)[0]);
    assert!((0.4..=0.5).contains(&error) && triangles == viewer.renderer.stats.triangles as f64);
    assert!((compute / raster / ratio - 1.0).abs() < 0.02, "{compute} / {raster} is not {ratio}");
    let last_old_frame = viewer.renderer.stats.times.back().unwrap().frame;
    viewer.click("Pin");

    viewer.state.scene.settings.tolerance = 8.0;
    let request = viewer.state.draw_request(&viewer.renderer).unwrap().unwrap();
    viewer.renderer.draw(&viewer.state.scene, &request).unwrap();
    viewer.idle(0.1);
    assert_eq!([viewer.figures("Compute"), viewer.figures("Max error")], [[compute], [error]], "only the pinned ones");

    viewer.settle();
    assert!(viewer.renderer.trial.median_times().unwrap().frame > last_old_frame);
    let [new_error, pinned_error] = viewer.figures("Max error")[..] else { panic!("there are two columns") };
    assert!((2.0..=8.0).contains(&new_error) && pinned_error == error && viewer.figures("Tolerance") == [8.0, 0.5]);
    assert_eq!(viewer.cells("Mesh"), ["screen", "screen"]);

    // Once the profile has its figures, it causes no more pictures to be drawn.
    let pictures = viewer.renderer.stats.pictures;
    viewer.click("Unpin");
    viewer.settle();
    assert_eq!((viewer.figures("Max error"), viewer.renderer.stats.pictures), (vec![new_error], pictures));
}

#[test]
fn another_parameter_and_a_cpu_mesh_are_measured_anew() {
    let mut viewer = with_profile(&["--error-shader", "foveated", "--tolerance", "1"]);
    assert!(viewer.figures("Max error")[0] > 2.0);
    viewer.state.scene.assets.shader.set_parameter("falloff", 0.0).unwrap();
    viewer.settle();
    assert!(viewer.figures("Max error")[0] <= 1.0 && viewer.says("foveated\nfalloff=0"));

    let mut viewer = with_profile(&["--method", "rqt", "--max-error", "40"]);
    viewer.settle_when(|state| state.scene.assets.cpu_mesh.is_some());
    assert!((30.0..=40.0).contains(&viewer.figures("Max anywhere")[0]) && viewer.figures("Tolerance") == [40.0]);
    assert_eq!(viewer.cells("Mesh"), ["rqt"]);
}

#[test]
fn the_way_of_shading_is_chosen_in_the_profile() {
    let mut viewer = with_profile(&[]);
    assert_eq!(viewer.renderer.stats.shading, Some(Shading::Deferred));
    viewer.click("forward");
    viewer.settle();
    assert_eq!(
        (viewer.renderer.stats.shading, viewer.cells("Mesh")),
        (Some(Shading::Forward), vec!["screen\nforward"])
    );
    viewer.state.scene.settings.look.wireframe = true;
    viewer.click("deferred");
    viewer.settle();
    assert!(viewer.says("needs forward shading"));
}
