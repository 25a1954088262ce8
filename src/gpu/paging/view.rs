//! What the pager knows of one view.

use std::collections::HashMap;

use super::ShadingView;
use super::motion::Motion;
use super::plan::Rank;
use super::prefetch::{PrefetchView, Refinement};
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

/// Which pages a selection requests, besides those of its mesh.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// A mesh for a file: none.
    Export,
    /// One picture: those that shade it.
    Picture(ShadingView),
    /// A frame that others will follow: also those that they may need.
    Frame(ShadingView, Refinement),
}

#[derive(Default)]
pub(super) struct View {
    /// These three are the inputs of the frame that is about to begin.
    pub selection_hash: u64,
    pub shading_view: Option<ShadingView>,
    pub prefetch_view: Option<PrefetchView>,
    /// Whether it updates the pool without selecting again, so that its strip must stay valid.
    pub is_between_frames: bool,
    /// The frame whose strip the view can draw.
    pub latest_frame: Frame,
    /// The latest frame whose feedback has arrived.
    pub feedback_frame: Frame,
    /// The number of frames of all views when this one last updated the pool.
    pub last_update: u64,
    /// The number of uploads and evictions after the last eviction of a page that it needs.
    pub last_loss: u64,
    /// The pages that `feedback_frame` requested, with their priorities.
    pub mesh_requests: HashMap<PageId, u32>,
    /// The pages that shading requests, with their priorities.
    pub shading_requests: HashMap<PageId, u32>,
    /// The number of uploads and evictions when those were computed. It is `None` if `shading_view` has changed since.
    pub shading_requests_as_of: Option<u64>,
    /// Likewise for the pages that are prefetched, with their ranks.
    pub prefetch_requests: HashMap<PageId, Rank>,
    pub prefetch_requests_as_of: Option<u64>,
}

impl View {
    pub fn set_inputs(&mut self, selection_hash: u64, purpose: Purpose) {
        let (shading_view, prefetch_view) = match purpose {
            Purpose::Export => (None, None),
            Purpose::Picture(shading_view) => (Some(shading_view), None),
            Purpose::Frame(shading_view @ ShadingView { camera, exaggeration }, refinement) => {
                let motion = Motion::after(self.prefetch_view.map(|view| view.motion), camera);
                let is_settled = self.prefetch_view.is_some_and(|view| view.is_settled);
                (Some(shading_view), Some(PrefetchView { motion, exaggeration, refinement, is_settled }))
            }
        };
        self.shading_requests_as_of = self.shading_requests_as_of.filter(|_| shading_view == self.shading_view);
        (self.selection_hash, self.shading_view) = (selection_hash, shading_view);
        self.is_between_frames = false;
        self.set_prefetch_view(prefetch_view);
    }

    fn set_prefetch_view(&mut self, prefetch_view: Option<PrefetchView>) {
        self.prefetch_requests_as_of = self.prefetch_requests_as_of.filter(|_| prefetch_view == self.prefetch_view);
        self.prefetch_view = prefetch_view;
    }

    /// Takes the camera to have stopped where it is, with no frame to come.
    pub fn come_to_rest(&mut self) {
        self.is_between_frames = true;
        let at_rest = |view: PrefetchView| PrefetchView { motion: Motion::at_rest(view.motion.current), ..view };
        self.set_prefetch_view(self.prefetch_view.map(at_rest));
    }

    pub fn set_settled(&mut self, is_settled: bool) {
        self.set_prefetch_view(self.prefetch_view.map(|view| PrefetchView { is_settled, ..view }));
    }

    pub fn is_moving(&self) -> bool {
        self.prefetch_view.is_some_and(|view| view.motion.is_moving())
    }

    /// Whether its mesh or its shading requests the page, and it is not merely prefetched.
    pub fn needs(&self, page: &PageId) -> bool {
        self.mesh_requests.contains_key(page) || self.shading_requests.contains_key(page)
    }

    /// The pages that it [`needs`](Self::needs). One may come twice.
    pub fn needed_pages(&self) -> impl Iterator<Item = PageId> {
        self.mesh_requests.keys().chain(self.shading_requests.keys()).copied()
    }

    /// Whether the view's strip may name the slot of a page that was in the tree until residency change number `until`.
    pub fn may_draw(&self, page: PageId, until: u64) -> bool {
        self.latest_frame.residency_changes < until
            && (self.feedback_frame != self.latest_frame || self.mesh_requests.contains_key(&page))
    }
}
