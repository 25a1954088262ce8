//! All that a profile measured, and what it ran on.

use hqterrain::{GpuTerrain, Shortfall};

use super::Arguments;
use super::run::Run;
use crate::commands::measured::LACKS_FINEST_DATA;
use crate::common::gpu::Gpu;
use crate::common::with_flags;

/// What the JSON and the Markdown report are made from.
pub struct Results<'a> {
    pub arguments: &'a Arguments,
    pub gpu: &'a Gpu,
    pub terrain: &'a GpuTerrain,
    /// The name of the camera path.
    pub path: String,
    /// There is at least one.
    pub runs: &'a [Run],
}

impl Results<'_> {
    /// The reasons why the figures may mislead.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let of_runs = self.runs.iter().filter_map(|run| self.shortfall_warning(run));
        let quality = || self.runs.iter().flat_map(|run| &run.quality);
        let coarse_data = quality().any(|frame| !frame.measured.has_finest_data).then(|| LACKS_FINEST_DATA.to_owned());
        let coarse_reference = quality()
            .find_map(|frame| frame.reference_shortfall)
            .map(|cause| format!("the PSNR is against a mesh that lacks the finest data, as {}", with_flags(cause)));
        let unoptimized =
            cfg!(debug_assertions).then(|| "this is a debug build, so its CPU times are too long".to_owned());
        of_runs.chain([self.unspent_budgets(), coarse_data, coarse_reference, unoptimized].into_iter().flatten())
    }

    /// Where budgets are compared, each is meant to be spent, so that gets no warning.
    fn shortfall_warning(&self, run: &Run) -> Option<String> {
        let is_meant = |cause| cause == Shortfall::TriangleBudget && self.arguments.cases.compares_budgets();
        let causes: Vec<_> =
            run.frames.iter().filter_map(|frame| frame.shortfall).filter(|it| !is_meant(*it)).collect();
        let (name, coarser, frames, cause) =
            (&run.case.name, causes.len(), run.frames.len(), with_flags(causes.first()?));
        Some(format!("{name}: in {coarser} of {frames} frames the mesh is coarser than asked, as {cause}"))
    }

    /// Where budgets are compared, a warning about the cases that met their tolerance with triangles to spare.
    fn unspent_budgets(&self) -> Option<String> {
        let is_unspent =
            |run: &&Run| run.case.settings.tolerance > 0.0 && run.frames_with_shortfall() < run.frames.len();
        let names: Vec<_> = self.runs.iter().filter(is_unspent).map(|run| &*run.case.name).collect();
        (self.arguments.cases.compares_budgets() && !names.is_empty())
            .then(|| format!("the budget is not spent in every frame of {}; --tolerance 0 spends it", names.join(", ")))
    }
}
