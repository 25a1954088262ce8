//! The error functions that the baselines can evaluate on the CPU.

use crate::bench::screen_error::select_screen;
use crate::quadtree::PageSet;
use crate::quadtree::reference::{Selection, select_vertical};
use crate::{Camera, Settings};

/// A built-in error shader that also has an implementation on the CPU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorMetric {
    /// The screen-space error, in pixels.
    Screen,
    /// The vertical error, in metres.
    Vertical,
}

impl ErrorMetric {
    /// Selects the HQuadtree's vertices whose error is above the tolerance.
    pub(super) fn select<'a>(self, pages: &'a PageSet, camera: &Camera, settings: &Settings) -> Selection<'a> {
        match self {
            Self::Screen => select_screen(pages, camera, settings.tolerance, settings.exaggeration),
            Self::Vertical => select_vertical(pages, settings.tolerance),
        }
    }
}
