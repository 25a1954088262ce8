//! Draws the tiles of a picture or the frames of a film, and collects their statistics and warnings.

use glam::{DVec2, DVec3};
use hqterrain::program::{distances, project};
use hqterrain::{Camera, Measured, Measurer, Overlay, Renderer, Report, Settings, Terrain};

use super::Arguments;
use crate::commands::mesh_stats::{MeshStats, warn_of_shortfall};
use crate::common::annotations::key::Key;
use crate::common::annotations::{Canvas, Labels, Landmark, Sight};
use crate::common::device::texture_does_not_fit;
use crate::common::look::shading_warning;
use crate::common::{CliResult, report};

/// The pixels of a tile or a frame, row by row from the top.
pub struct Pixels {
    pub rgba: Vec<u8>,
    /// The distance from the camera in each pixel. The vector is empty unless the user has asked for distances.
    pub distances: Vec<f32>,
}

pub struct Stage {
    renderer: Renderer,
    pub terrain: Terrain,
    pub settings: Settings,
    is_plan: bool,
    wants_distances: bool,
    landmarks: Vec<Landmark>,
    labels: Labels,
    key: Key,
    /// The annotations of the current picture or frame. There is no canvas if there is nothing to annotate.
    canvas: Option<Canvas>,
    measurer: Option<Measurer>,
    measurements: Vec<Measured>,
    /// The largest mesh so far, with the largest tolerance so far and the first shortfall.
    worst: Option<Report>,
    /// The warnings so far, each of which is printed once at the end.
    warnings: Vec<String>,
}

impl Stage {
    pub fn new(
        arguments: &Arguments,
        renderer: Renderer,
        settings: Settings,
        overlays: &[Overlay],
        key: Key,
    ) -> CliResult<Self> {
        let (terrain, points) = (renderer.terrain().terrain().clone(), overlays.iter().flat_map(Overlay::points));
        let landmarks = points.clone().filter_map(|point| Landmark::new(point, &terrain).transpose());
        let mut landmarks = landmarks.collect::<hqterrain::Result<Vec<_>>>()?;
        Landmark::sort(&mut landmarks);
        if let left_out @ 1.. = points.count() - landmarks.len() {
            report::print_message(format_args!("note: {left_out} of the overlays' points lie where there is no data"));
        }
        let is_annotated = !landmarks.is_empty() || key.is_shown(settings.look.coloring);
        Ok(Self {
            canvas: is_annotated.then(|| Canvas::new(arguments.viewpoint.size, 1.0)),
            measurer: arguments.measure.then(|| Measurer::new(renderer.terrain())),
            is_plan: arguments.map.ortho,
            wants_distances: arguments.depth.is_some(),
            labels: Labels::default(),
            measurements: Vec::new(),
            worst: None,
            warnings: Vec::new(),
            renderer,
            terrain,
            settings,
            landmarks,
            key,
        })
    }

    /// Draws what a camera sees, without the annotations. It waits for every page that the camera needs.
    pub fn draw(&mut self, camera: &Camera) -> CliResult<Pixels> {
        let (picture, report) = self.renderer.picture(camera, &self.settings)?;
        if let Some(warning) = shading_warning(&self.settings, self.renderer.shading()) {
            self.warn(warning.into());
        }
        if self.renderer.texture_paging().is_some_and(|paging| paging.is_too_small) {
            self.warn(format!("the texture is blurred, as {}", texture_does_not_fit()));
        }
        if let Some(measurer) = &mut self.measurer {
            self.measurements.push(measurer.measure(&self.renderer.drawn_mesh()?, camera, &self.settings, None)?);
        }
        let worst = self.worst.get_or_insert_with(|| report.clone());
        (worst.triangles, worst.indices) = (worst.triangles.max(report.triangles), worst.indices.max(report.indices));
        (worst.tolerance, worst.shortfall) =
            (worst.tolerance.max(report.tolerance), worst.shortfall.or(report.shortfall));
        let distances =
            if self.wants_distances { distances(&mut self.renderer, camera, &self.settings)? } else { Vec::new() };
        Ok(Pixels { rgba: picture.rgba, distances })
    }

    /// Places the annotations for the whole picture of a camera, `elapsed` seconds after the previous frame.
    pub fn place_annotations(&mut self, camera: &Camera, elapsed: f32) {
        let Self { terrain, settings, landmarks, labels, key, canvas: Some(canvas), .. } = self else { return };
        let sight = Sight { terrain, camera, settings, is_plan: self.is_plan };
        canvas.record(|painter| _ = labels.paint(painter, landmarks, sight, &key.paint(painter, sight), elapsed));
    }

    /// Draws the annotations over whole rows of the picture, of which the first is `first_row`.
    pub fn annotate(&self, rgba: &mut [u8], first_row: u32) {
        self.canvas.iter().for_each(|canvas| canvas.draw_over(rgba, first_row));
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Returns how far a camera's eye is under the ground, in real metres, or `None` if it is not.
    pub fn depth_underground(&self, camera: &Camera) -> CliResult<Option<f64>> {
        let [x, y, z] = camera.eye();
        let depth = self.terrain.height_at(x, y)?.map(|ground| ground - z / f64::from(self.settings.exaggeration));
        Ok(depth.filter(|depth| *depth > 0.0))
    }

    /// Returns whether a camera's picture shows any of the terrain. `small_camera` must have the same view, at a size
    /// that the device can draw at once.
    pub fn shows_terrain(&mut self, small_camera: &Camera) -> CliResult<bool> {
        const STEPS: u32 = 8;
        // First test a coarse grid of points on the ground. Draw the picture's depths only if none of them is in view.
        let (extent, size) =
            (DVec2::from(self.terrain.layout().extent()), DVec2::from(small_camera.size().map(f64::from)));
        let in_memory = self.terrain.without_waiting();
        for at in 0..(STEPS + 1).pow(2) {
            let point = extent * DVec2::new((at % (STEPS + 1)).into(), (at / (STEPS + 1)).into()) / f64::from(STEPS);
            let on_ground = |height: f64| DVec3::from((point, height * f64::from(self.settings.exaggeration)));
            let projected =
                in_memory.height_at(point.x, point.y)?.and_then(|z| project(small_camera, on_ground(z).into()));
            if projected.is_some_and(|(pixel, _)| DVec2::from(pixel).clamp(DVec2::ZERO, size) == pixel.into()) {
                return Ok(true);
            }
        }
        Ok(distances(&mut self.renderer, small_camera, &self.settings)?.iter().any(|distance| distance.is_finite()))
    }

    /// Prints the warnings, and returns the statistics of all that was drawn. `frames` is the length of a film.
    pub fn finish(self, frames: Option<u32>) -> MeshStats {
        let worst = self.worst.expect("at least one tile or frame has been drawn");
        warn_of_shortfall(&worst, self.settings.tolerance);
        self.warnings.iter().for_each(|warning| report::print_message(format_args!("warning: {warning}")));
        MeshStats::from_report(&worst, self.settings.tolerance).with_measured(&self.measurements).with_frames(frames)
    }
}
