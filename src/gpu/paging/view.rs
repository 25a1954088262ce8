//! What the pager knows of one view.

use std::collections::HashMap;

use super::ShadingView;
use crate::quadtree::PageId;

/// A frame of a view.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Frame {
    /// It counts the frames of all views, from 1.
    pub number: u64,
    /// A hash of all the inputs of its selection.
    pub selection_hash: u64,
    /// The number of uploads and evictions before it.
    pub residency_changes: u64,
}

#[derive(Default)]
pub(super) struct View {
    /// These two are the inputs of the frame that is about to begin.
    pub selection_hash: u64,
    pub shading_view: Option<ShadingView>,
    /// The frame whose strip the view can draw.
    pub latest_frame: Frame,
    /// The latest frame whose feedback has arrived.
    pub feedback_frame: Frame,
    /// The number of frames of all views when this one last updated the pool.
    pub last_update: u64,
    /// The pages that `feedback_frame` requested, with their priorities.
    pub mesh_requests: HashMap<PageId, u32>,
    /// The pages that shading requests, with their priorities.
    pub shading_requests: HashMap<PageId, u32>,
    /// The number of uploads and evictions when those were computed. It is `None` if `shading_view` has changed since.
    pub shading_requests_as_of: Option<u64>,
}

impl View {
    pub fn set_inputs(&mut self, selection_hash: u64, shading_view: Option<ShadingView>) {
        self.shading_requests_as_of = self.shading_requests_as_of.filter(|_| shading_view == self.shading_view);
        (self.selection_hash, self.shading_view) = (selection_hash, shading_view);
    }

    /// Whether the view's strip may name the slot of a page that was in the tree until residency change number `until`.
    pub fn may_draw(&self, page: PageId, until: u64) -> bool {
        self.latest_frame.residency_changes < until
            && (self.feedback_frame != self.latest_frame || self.mesh_requests.contains_key(&page))
    }

    /// Whether the mesh requests are those of the latest frame, or of one with the same inputs and resident pages.
    pub fn is_feedback_current(&self) -> bool {
        Frame { number: self.latest_frame.number, ..self.feedback_frame } == self.latest_frame
    }
}
