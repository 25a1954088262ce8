//! Draws the cases of a profile along the camera path. The first flight times the frames. With `--measure`, a second
//! flight measures their quality.

use hqterrain::bench::{FrameStats, Profiler, Technique};
use hqterrain::{Camera, ErrorShader, GpuTerrain, Importance, Material, Measurer, Mesh, Overlay, Settings, Texture};

use super::cases::Case;
use super::quality::FrameQuality;
use super::run::Run;
use crate::common::layers::show_overlays;
use crate::common::{CliResult, report};

/// The most cases that are on the device at once. It is limited because each case has its own buffers and render
/// targets.
const CASES_AT_ONCE: usize = 16;
/// The size, in samples, of the largest paged terrain that is measured against all its samples. It is limited because
/// the whole terrain is read for each frame of each case.
const MAX_MEASURED_SAMPLES: u64 = 1 << 27;

/// The camera and the time of one frame of the path.
pub struct Moment {
    pub camera: Camera,
    /// The time that the error shader reads as `view.time`.
    pub seconds: f32,
}

/// The terrain, the camera path and the options that all cases of a profile share.
pub struct Flight<'a> {
    pub terrain: &'a GpuTerrain,
    pub texture: Option<&'a Texture>,
    pub material: Option<&'a Material>,
    pub importance: Option<&'a Importance>,
    pub overlays: &'a [Overlay],
    /// The frames of the path. There is at least one.
    pub moments: &'a [Moment],
    pub sample_count: u32,
    pub warm_up_frames: u32,
    pub uses_wall_clock: bool,
    /// With `--measure`, a second copy of the terrain on the GPU, from which the full-detail reference mesh is drawn.
    /// If that mesh shared the cases' page pool, it would evict their pages.
    pub reference_terrain: Option<GpuTerrain>,
}

impl Flight<'_> {
    /// Draws every case along the path, and returns a run with the results of each.
    pub fn fly(&self, cases: Vec<Case>) -> CliResult<Vec<Run>> {
        let mut runs: Vec<_> = cases.into_iter().map(Run::new).collect();
        let mut profilers = Vec::new();
        for group in runs.chunks_mut(CASES_AT_ONCE) {
            profilers.clear();
            profilers = self.warm_up(group)?;
            self.time(group, &mut profilers)?;
        }
        // Measure the quality of the cases only after all of them have been timed. The GPU is mostly idle while quality
        // is measured, and lowers its clock speed. Frames that were timed just afterwards would be several times too
        // slow.
        let Some(reference_terrain) = &self.reference_terrain else { return Ok(runs) };
        // Measure the last group of cases first, because its profilers still exist from the timing.
        for group in runs.chunks_mut(CASES_AT_ONCE).rev() {
            if profilers.is_empty() {
                profilers = self.warm_up(group)?;
            }
            self.measure(group, &mut profilers, reference_terrain)?;
            profilers.clear();
        }
        Ok(runs)
    }

    fn profiler(
        &self,
        terrain: &GpuTerrain,
        technique: Technique,
        shader: &ErrorShader,
        settings: &Settings,
    ) -> CliResult<Profiler> {
        let size = self.moments[0].camera.size();
        let mut profiler = Profiler::new(terrain, technique, shader, settings, size, self.sample_count)?;
        profiler.renderer_mut().set_texture(self.texture)?;
        profiler.renderer_mut().set_material(self.material)?;
        profiler.renderer_mut().set_importance(if shader.inputs().importance { self.importance } else { None })?;
        show_overlays(profiler.renderer_mut(), self.overlays)?;
        if self.uses_wall_clock {
            profiler.use_wall_clock();
        }
        Ok(profiler)
    }

    /// Creates a profiler for each run, and draws its untimed warm-up frames at the start of the path.
    fn warm_up(&self, runs: &[Run]) -> CliResult<Vec<Profiler>> {
        let (progress, first) = (report::progress_callback(), &self.moments[0]);
        let mut profilers = Vec::new();
        for Run { case, .. } in runs {
            progress("Warming up", profilers.len() as f32 / runs.len() as f32);
            let mut profiler = self.profiler(self.terrain, case.technique, &case.shader, &case.settings)?;
            profiler.set_time(first.seconds);
            profiler.warm_up(&first.camera, self.warm_up_frames)?;
            profilers.push(profiler);
        }
        Ok(profilers)
    }

    /// Draws one frame of a case, and returns its times and counts.
    ///
    /// With `--measure`, the frame waits until all its pages are loaded. Otherwise the comparison would be biased,
    /// because the cases use one page pool, and a later case would benefit from the pages that an earlier case has
    /// requested.
    fn frame(&self, profiler: &mut Profiler, moment: &Moment) -> CliResult<FrameStats> {
        profiler.set_time(moment.seconds);
        let waits_for_pages = self.reference_terrain.is_some() && profiler.loads_pages();
        Ok(if waits_for_pages { profiler.complete_frame(&moment.camera) } else { profiler.frame(&moment.camera) }?)
    }

    /// Times every frame of each run. The cases take turns frame by frame, so that a change in the machine's speed
    /// affects them all equally.
    fn time(&self, runs: &mut [Run], profilers: &mut [Profiler]) -> CliResult {
        let progress = report::progress_callback();
        for (done, moment) in self.moments.iter().enumerate() {
            progress("Timing frames", done as f32 / self.moments.len() as f32);
            for (run, profiler) in runs.iter_mut().zip(&mut *profilers) {
                run.frames.push(self.frame(profiler, moment)?);
            }
        }
        Ok(())
    }

    /// Flies the path again, and measures the quality of each frame of each case.
    fn measure(&self, runs: &mut [Run], profilers: &mut [Profiler], reference_terrain: &GpuTerrain) -> CliResult {
        let progress = report::progress_callback();
        progress("Measuring errors", 0.0);
        // The reference mesh uses the default error shader, `screen`, at a tolerance of 0. It therefore leaves out only
        // the vertices that would not change the surface in view.
        let mut exact = Settings::default();
        (exact.tolerance, exact.exaggeration) = (0.0, runs[0].case.settings.exaggeration);
        (exact.look, exact.shading) = (runs[0].case.settings.look.clone(), runs[0].case.settings.shading);
        let mut reference = self.profiler(reference_terrain, Technique::Hqt, &ErrorShader::default(), &exact)?;
        let mut measurer = Measurer::new(self.terrain);
        measurer.max_samples = MAX_MEASURED_SAMPLES;

        let mut previous_frames: Vec<Option<(Mesh, &Camera)>> = vec![None; runs.len()];
        for (done, moment) in self.moments.iter().enumerate() {
            let camera = &moment.camera;
            progress("Measuring errors", done as f32 / self.moments.len() as f32);
            let reference_shortfall = reference.complete_frame(camera)?.shortfall;
            let full_picture = reference.picture()?;
            for ((run, profiler), previous) in runs.iter_mut().zip(&mut *profilers).zip(&mut previous_frames) {
                // A frame has a shortfall if its mesh was coarser than asked in either the timed or the measured
                // flight.
                let shortfall = self.frame(profiler, moment)?.shortfall;
                run.frames[done].shortfall = run.frames[done].shortfall.or(shortfall);
                let mesh = profiler.drawn_mesh(camera)?;
                let before = previous.as_ref().map(|(mesh, camera)| (mesh, *camera));
                let measured = measurer.measure(&mesh, camera, &run.case.settings, before)?;
                let psnr_db = profiler.picture()?.psnr_db(&full_picture)?;
                run.quality.push(FrameQuality { measured, psnr_db, reference_shortfall });
                *previous = Some((mesh, camera));
            }
        }
        Ok(())
    }
}
