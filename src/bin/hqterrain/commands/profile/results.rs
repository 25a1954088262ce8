//! All that a profile measured, and what it ran on.

use hqterrain::GpuTerrain;

use super::Arguments;
use super::run::Run;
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
        let of_run = |run: &Run| {
            let (name, coarser, frames) = (&run.case.name, run.frames_with_shortfall(), run.frames.len());
            let cause = with_flags(run.frames.iter().find_map(|frame| frame.shortfall)?);
            Some(format!("{name}: in {coarser} of {frames} frames the mesh is coarser than asked, as {cause}"))
        };
        let unoptimized =
            cfg!(debug_assertions).then(|| "this is a debug build, so its CPU times are too long".to_owned());
        self.runs.iter().filter_map(of_run).chain(unoptimized)
    }
}
