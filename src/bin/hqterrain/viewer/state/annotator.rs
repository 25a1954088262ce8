//! Draws the labels and the map's key over the viewer's picture, and over a screenshot of it.

use egui::{Align2, Painter, Rect};
use hqterrain::Camera;

use crate::common::annotations::key::{Key, paint_scale_bar};
use crate::common::annotations::{Canvas, Labels, Sight};
use crate::viewer::scene::{Overlays, Scene, Shared};

#[derive(Default)]
pub struct Annotator {
    labels: Labels,
    /// The overlays whose points `labels` refers to.
    overlays: Option<Shared<Overlays>>,
}

impl Annotator {
    /// Draws the annotations of the next frame, `elapsed` seconds after the previous one. The panels have a legend and
    /// a compass of their own, and `free` is the part of the window that they leave, if they are shown. Returns whether
    /// labels are still fading.
    pub fn paint(
        &mut self,
        painter: &Painter,
        scene: &Scene,
        camera: &Camera,
        free: Option<Rect>,
        elapsed: f32,
    ) -> bool {
        if self.overlays.as_ref() != Some(&scene.assets.overlays) {
            *self = Self { labels: Labels::default(), overlays: Some(scene.assets.overlays.clone()) };
        }
        // The labels follow the pages that the picture was drawn from, and never wait for others.
        let Some(terrain) = &scene.terrain().map(hqterrain::Terrain::without_waiting) else { return false };
        let settings = &scene.drawn_settings();
        let (sight, zoom) = (Sight { terrain, camera, settings, is_plan: scene.is_plan }, settings.look.line_scale);
        let reserved = match free {
            Some(free) => {
                let left_part = Align2::LEFT_BOTTOM.align_size_within_rect([250.0, 50.0].into(), free);
                Vec::from_iter(paint_scale_bar(painter, left_part, 1.0, sight))
            }
            None if scene.has_key => {
                let data_title = scene.title_of_data();
                Key { is_wanted: true, data_title, zoom: Some(zoom) }.paint(painter, sight)
            }
            None => Vec::new(),
        };
        self.labels.paint(painter, &scene.assets.overlays.landmarks, sight, &reserved, elapsed)
    }

    /// Returns the annotations as they are now, for a screenshot of the picture without the panels.
    pub fn canvas(&self, scene: &Scene, camera: &Camera, pixels_per_point: f32) -> Canvas {
        let mut canvas = Canvas::new(camera.size(), pixels_per_point);
        let mut copy = Self { labels: self.labels.clone(), overlays: self.overlays.clone() };
        canvas.record(|painter| _ = copy.paint(painter, scene, camera, None, f32::INFINITY));
        canvas
    }
}
