//! Tests that a slow viewer gives up MSAA and then resolution while the camera moves, and gets both back at rest.

use super::Harness;
use crate::viewer::scene_renderer::{PictureFormat, PictureTime};

impl Harness {
    /// Draws a picture on a device that seems to shade the full picture in `shading_ms` with MSAA, and returns the new
    /// picture's format. A draft is drawn only once its pipelines are compiled, so this waits for them first.
    fn draw_at_speed(&mut self, shading_ms: f64, is_moving: bool) -> PictureFormat {
        let (full, scene) = (PictureFormat { size: self.state.view.size(), samples: 4 }, &self.state.scene);
        self.renderer.resolution = Default::default();
        self.renderer.resolution.add(PictureTime { format: full, shading_ms, depth_ms: 0.0, other_ms: 1.0 });
        self.state.view.note_input(&scene.ground().unwrap(), None, is_moving);
        let mut request = self.state.draw_request(&self.renderer).unwrap().unwrap();
        request.is_forced = is_moving;
        for _ in 0..600 {
            self.renderer.draw(scene, &request).unwrap();
            if request.draft_camera.is_none() || self.renderer.stats.samples == 1 {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        let picture = self.renderer.picture().unwrap();
        PictureFormat { size: [picture.width(), picture.height()], samples: self.renderer.stats.samples }
    }
}

#[test]
fn msaa_goes_before_resolution_and_both_come_back_at_rest() {
    let mut viewer = Harness::with_flags(&["--samples", "4", "--color", "hillshade", "--no-shadows"]);
    viewer.state.view.resize([640, 480], 1.0);
    let full = PictureFormat { size: [640, 480], samples: 4 };
    assert_eq!(viewer.draw_at_speed(10.0, true), full);
    assert_eq!(viewer.draw_at_speed(20.0, true), PictureFormat { samples: 1, ..full });
    assert_eq!(viewer.draw_at_speed(20.0, false), full);
    assert!(matches!(viewer.draw_at_speed(80.0, true), PictureFormat { size: [..500, _], samples: 1 }));
    assert_eq!(viewer.draw_at_speed(80.0, false), full);
    viewer.state.panels.uses_drafts = false;
    assert_eq!(viewer.draw_at_speed(80.0, true), full);
}
