//! Gathers the results of a profile, and works out the warnings that go with them.

use hqterrain::{Coloring, GpuTerrain, Shortfall};

use super::Arguments;
use super::quality::Quality;
use super::run::Run;
use crate::commands::measured::LACKS_FINEST_DATA;
use crate::common::gpu::Gpu;
use crate::common::look::shading_warning;

/// The runs of a profile, and the arguments, device and terrain that they ran with. The JSON and the Markdown report
/// are both made from this.
pub struct Results<'a> {
    pub arguments: &'a Arguments,
    pub gpu: &'a Gpu,
    pub terrain: &'a GpuTerrain,
    /// The name of the camera path.
    pub path: String,
    /// The run of each case. There is at least one.
    pub runs: &'a [Run],
}

impl Results<'_> {
    /// Returns a warning for each reason why the profile's figures may be misleading.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let of_runs = self
            .runs
            .iter()
            .flat_map(|run| [self.shortfall_warning(run), missing_samples_warning(run), fallback_warning(run)]);
        let quality = || self.runs.iter().flat_map(|run| &run.quality);
        let coarse_data = quality().any(|frame| !frame.measured.has_finest_data).then(|| LACKS_FINEST_DATA.to_owned());
        let coarse_reference = quality()
            .find_map(|frame| frame.reference_shortfall)
            .map(|cause| format!("the PSNR is against a mesh that lacks the finest data, as {cause}"));
        let unoptimized =
            cfg!(debug_assertions).then(|| "this is a debug build, so its CPU times are too long".to_owned());
        let of_all = [self.unspent_budgets(), coarse_data, coarse_reference, self.look_shows_mesh(), unoptimized];
        of_runs.chain(of_all).flatten()
    }

    /// Returns a warning if some of a run's meshes are coarser than asked. Reaching the triangle budget does not count
    /// if the user intends it, which is assumed when budgets are compared, or at a tolerance of 0 with `--measure`.
    fn shortfall_warning(&self, run: &Run) -> Option<String> {
        let Arguments { cases, measure, .. } = self.arguments;
        let is_spending = cases.compares_budgets() || (*measure && run.case.settings.tolerance == 0.0);
        let is_meant = |cause| cause == Shortfall::TriangleBudget && is_spending;
        let causes: Vec<_> =
            run.frames.iter().filter_map(|frame| frame.shortfall).filter(|it| !is_meant(*it)).collect();
        let (name, coarser, frames, cause) = (&run.case.name, causes.len(), run.frames.len(), causes.first()?);
        Some(format!("{name}: in {coarser} of {frames} frames the mesh is coarser than asked, as {cause}"))
    }

    /// Returns a warning if budgets are compared and some cases met their tolerance without using their whole budget.
    fn unspent_budgets(&self) -> Option<String> {
        let is_unspent =
            |run: &&Run| run.case.settings.tolerance > 0.0 && run.frames_with_shortfall() < run.frames.len();
        let names: Vec<_> = self.runs.iter().filter(is_unspent).map(|run| &*run.case.name).collect();
        (self.arguments.cases.compares_budgets() && !names.is_empty())
            .then(|| format!("the budget is not spent in every frame of {}; --tolerance 0 spends it", names.join(", ")))
    }

    /// Returns a warning if `--measure` is used with a look that shows the mesh itself, such as a wireframe. The
    /// pictures then differ from the full mesh's even where the surface has no error.
    fn look_shows_mesh(&self) -> Option<String> {
        let look = &self.runs[0].case.settings.look;
        let shows_mesh = look.wireframe
            || look.curve
            || matches!(look.coloring, Coloring::Level | Coloring::Error | Coloring::VerticalError);
        (self.arguments.measure && shows_mesh)
            .then(|| "the PSNR says nothing of quality here, because the lines or colours show the mesh itself".into())
    }
}

/// Returns a warning if a case asks for deferred shading and cannot have it.
fn fallback_warning(run: &Run) -> Option<String> {
    shading_warning(&run.case.settings, Some(run.shading())).map(|warning| format!("{}: {warning}", run.case.name))
}

/// Returns a warning if no sample is in view, or if a run's meshes leave 1% or more of the samples in view uncovered.
/// Uncovered samples count in no error, so a mesh that drops ground would otherwise seem the best.
fn missing_samples_warning(run: &Run) -> Option<String> {
    let (name, measured) = (&run.case.name, Quality::of(&run.quality)?.measured);
    let in_view = measured.samples + measured.uncovered_samples;
    if in_view == 0 {
        return Some(format!("{name}: no sample is in view, so the errors in pixels are 0"));
    }
    let percent = 100.0 * measured.uncovered_samples as f64 / in_view as f64;
    (percent >= 1.0)
        .then(|| format!("{name}: {percent:.0}% of the samples in view have no triangle, and count in no error"))
}
