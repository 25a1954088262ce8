//! What the pager knows of one view.

use std::collections::HashMap;

use super::ShadingView;
use crate::quadtree::PageId;

/// A frame of a view.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Frame {
    /// It counts the frames of all views.
    pub number: u64,
    /// A hash of all that it asked of selection.
    pub request: u64,
    /// The number of changes to the pool before it.
    pub changes: u64,
}

#[derive(Default)]
pub(super) struct View {
    /// The request and the sight of the frame that is about to begin.
    pub request: u64,
    pub shading_view: Option<ShadingView>,
    /// The frame whose strip the view can draw.
    pub latest: Frame,
    /// The latest frame whose needs have arrived.
    pub answered: Frame,
    /// The number of frames of all views when this one last moved pages.
    pub last_update: u64,
    /// The priorities with which that frame needed its pages.
    pub needs: HashMap<PageId, u32>,
    /// The priorities with which shading wants its pages.
    pub wants: HashMap<PageId, u32>,
    /// The number of changes to the pool when `wants` was made, unless the sight has changed since.
    pub shading_generation: Option<u64>,
}

impl View {
    pub fn aim(&mut self, request: u64, shading_view: Option<ShadingView>) {
        self.shading_generation = self.shading_generation.filter(|_| shading_view == self.shading_view);
        (self.request, self.shading_view) = (request, shading_view);
    }

    /// Whether the view's strip may name the slot of a page that was in the tree until change `until`.
    pub fn may_draw(&self, page: PageId, until: u64) -> bool {
        self.latest.changes < until && (self.answered != self.latest || self.needs.contains_key(&page))
    }

    /// Whether the needs that are known are those of the latest frame, or of one just like it.
    pub fn needs_are_current(&self) -> bool {
        Frame { number: self.latest.number, ..self.answered } == self.latest
    }
}
