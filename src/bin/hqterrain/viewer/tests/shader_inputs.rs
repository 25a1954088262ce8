//! Tests that the viewer passes the clock, the pointer, the sun and the importance raster to an error shader, and
//! selects the mesh again only for the inputs that the shader reads.

use egui::pos2;

use super::Harness;
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind::ErrorShader;
use crate::viewer::share::links::link_query;

/// Returns a viewer whose error shader selects the same mesh as `screen` while the WGSL `condition` holds, and
/// otherwise 4 triangles.
fn refining_if(condition: &str, flags: &[&str]) -> Harness {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.wgsl");
    let body = format!("return screen_error(node, view) * f32({condition});");
    std::fs::write(&file, format!("fn node_error(node: Node, view: View) -> f32 {{ {body} }}")).unwrap();
    let mut viewer = Harness::with_flags(
        &[&["--error-shader", file.to_str().unwrap(), "--color", "hillshade", "--no-shadows"], flags].concat(),
    );
    // The file is deleted when this function returns, so the viewer must stop watching it.
    viewer.state.shaders[ErrorShader].file = None;
    viewer
}

impl Harness {
    /// Draws one frame, and returns whether its mesh has more than the root's 4 triangles.
    fn draws_detail(&mut self) -> bool {
        let request = self.state.draw_request(&self.renderer).unwrap().unwrap();
        self.renderer.draw(&self.state.scene, &request).unwrap();
        self.renderer.gpu.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        self.renderer.update().unwrap_or_else(|failed| panic!("{}", failed.failure));
        self.renderer.stats.triangles > 4
    }
}

#[test]
fn the_mesh_follows_the_pointer_and_the_sun_and_not_the_clock() {
    let mut viewer = refining_if("view.cursor.x > 900.0 && view.sun.x < 0.0", &[]);
    assert!(!viewer.draws_detail());
    viewer.move_pointer(pos2(1000.0, 200.0));
    assert!(viewer.draws_detail());
    viewer.state.run(Command::CopyView);
    assert!(viewer.state.notifications.shown[0].text.contains("--cursor 1000,200"));
    assert!(!link_query(&viewer.state).unwrap().contains("cursor="));

    let selections = viewer.renderer.stats.selections;
    viewer.idle(0.5);
    assert!(viewer.draws_detail() && viewer.renderer.stats.selections == selections);
    viewer.state.scene.settings.look.sun_azimuth = 90.0;
    assert!(!viewer.draws_detail());
}

#[test]
fn the_mesh_follows_the_clock_unless_the_time_is_given() {
    let mut viewer = refining_if("view.time > 1e5", &["--time", "2"]);
    viewer.clock_seconds = 2e5;
    viewer.idle(0.1);
    assert!(!viewer.draws_detail() && !viewer.state.scene.is_animated());
    assert!(link_query(&viewer.state).unwrap().contains("&time=2"));

    viewer.state.scene.clock = Some(0.0);
    viewer.idle(0.1);
    assert!(viewer.draws_detail() && viewer.state.scene.is_animated() && viewer.context.has_requested_repaint());
}

#[test]
fn the_profile_measures_a_mesh_that_follows_the_clock_again() {
    let mut viewer = refining_if("view.time > 1e5", &["--tolerance", "1", "--time", "0"]);
    viewer.state.scene.clock = Some(0.0);
    viewer.press_key(egui::Modifiers::NONE, egui::Key::P);
    let mut measures = |seconds: f64, is_expected: fn(usize, f64) -> bool| {
        viewer.clock_seconds = seconds;
        (0..2000).any(|_| {
            viewer.idle(0.1);
            viewer.draws_detail();
            std::thread::sleep(std::time::Duration::from_millis(10));
            viewer.renderer.trial.measured.iter().flatten().any(|it| is_expected(it.triangles, it.error.max_pixels))
        })
    };
    assert!(measures(1.0, |triangles, pixels| triangles == 4 && pixels > 1.0));
    assert!(measures(2e5, |triangles, pixels| triangles > 4 && pixels <= 1.0));
}

#[test]
fn the_importance_raster_stays_when_the_renderer_is_made_again() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("nowhere.png");
    image::GrayImage::new(2, 2).save(&file).unwrap();
    let mut viewer = refining_if("importance(node) > 0.5", &["--importance", file.to_str().unwrap()]);
    assert!(!viewer.draws_detail() && viewer.says("the importance is 0 all over"));
    viewer.state.scene.assets.samples = 4;
    viewer.settle();
    assert!(!viewer.draws_detail());
}
