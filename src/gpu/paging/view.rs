//! The pager's state for one view: its latest frame, its camera, and the pages that it requests.

use std::collections::HashMap;

use super::ShadingView;
use super::motion::Motion;
use super::plan::Rank;
use super::prefetch::{PrefetchView, Refinement};
use crate::quadtree::PageId;

/// Identifies a frame of a view, and the state from which the frame selected its mesh.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Frame {
    /// The frame's number among the frames of all views, from 1. It is 0 if there has been no frame.
    pub number: u64,
    /// A hash of all the inputs of the frame's selection.
    pub selection_hash: u64,
    /// The number of uploads and evictions before the frame began.
    pub residency_changes: u64,
}

/// The purpose of a selection, which determines the pages that it requests besides those of its mesh.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// A mesh for a file, which needs no other pages.
    Export,
    /// A single picture, which also needs the pages that shade it.
    Picture(ShadingView),
    /// A frame that others will follow. It needs the pages that shade it, and prefetches those that later frames may
    /// need.
    Frame(ShadingView, Refinement),
}

/// The pager's state for one view of the terrain.
#[derive(Default)]
pub(super) struct View {
    /// The inputs of the shading requests, or `None` if the frame is not shaded.
    pub shading_view: Option<ShadingView>,
    /// The inputs of the prefetch requests, or `None` if the frame prefetches nothing.
    pub prefetch_view: Option<PrefetchView>,
    /// Whether the view is updating the pool without selecting again. Its current strip must then stay valid.
    pub is_between_frames: bool,
    /// The view's most recent frame, whose strip it can still draw.
    pub latest_frame: Frame,
    /// The latest frame whose feedback has arrived.
    pub feedback_frame: Frame,
    /// The number of frames that all views had begun when this view last updated the pool.
    pub last_update: u64,
    /// The number of uploads and evictions just after the last eviction of a page that this view needed.
    pub last_loss: u64,
    /// The pages that the mesh of `feedback_frame` requested, with their priorities.
    pub mesh_requests: HashMap<PageId, u32>,
    /// The pages that shading requests, with their priorities.
    pub shading_requests: HashMap<PageId, u32>,
    /// The cache key of `shading_requests`: the inputs and the number of uploads and evictions from which they were
    /// computed. It is `None` until they have been.
    pub shading_cache_key: Option<(Option<ShadingView>, u64)>,
    /// The pages that are prefetched, with their ranks.
    pub prefetch_requests: HashMap<PageId, Rank>,
    /// The cache key of `prefetch_requests`: the inputs and the number of uploads and evictions from which they were
    /// computed. It is `None` until they have been.
    pub prefetch_cache_key: Option<(Option<PrefetchView>, u64)>,
}

impl View {
    /// Sets the inputs of the requests for the frame that is about to begin.
    pub fn set_inputs(&mut self, purpose: Purpose) {
        self.is_between_frames = false;
        (self.shading_view, self.prefetch_view) = match purpose {
            Purpose::Export => (None, None),
            Purpose::Picture(shading_view) => (Some(shading_view), None),
            Purpose::Frame(shading_view @ ShadingView { camera, exaggeration }, refinement) => {
                let motion = Motion::after(self.prefetch_view.map(|view| view.motion), camera);
                // `is_settled` is only a placeholder here. `ViewSet::update_prefetch_requests` sets it.
                (Some(shading_view), Some(PrefetchView { motion, exaggeration, refinement, is_settled: false }))
            }
        };
    }

    /// Records that the view is between frames, and assumes that its camera has stopped where it is.
    pub fn come_to_rest(&mut self) {
        self.is_between_frames = true;
        if let Some(view) = &mut self.prefetch_view {
            view.motion = Motion::at_rest(view.motion.current);
        }
    }

    /// Returns whether the view has stopped drawing: it is between frames, or has begun no frame after frame number
    /// `frame`. An idle view may never draw another frame.
    pub fn is_idle_since(&self, frame: u64) -> bool {
        self.is_between_frames || self.latest_frame.number <= frame
    }

    pub fn is_moving(&self) -> bool {
        self.prefetch_view.is_some_and(|view| view.motion.is_moving())
    }

    /// Returns whether the view's mesh or shading requests the page. A page that is only prefetched is not needed.
    pub fn needs(&self, page: &PageId) -> bool {
        self.mesh_requests.contains_key(page) || self.shading_requests.contains_key(page)
    }

    /// Returns the pages that the view's mesh or shading requests. A page may appear twice.
    pub fn needed_pages(&self) -> impl Iterator<Item = PageId> {
        self.mesh_requests.keys().chain(self.shading_requests.keys()).copied()
    }

    /// Returns whether the view's strip may refer to the slot of `page`. The page left the page tree when the count of
    /// uploads and evictions reached `until`. While the latest frame's feedback is outstanding, any page that was in
    /// the tree during that frame counts.
    pub fn may_draw(&self, page: PageId, until: u64) -> bool {
        self.latest_frame.residency_changes < until
            && (self.feedback_frame != self.latest_frame || self.mesh_requests.contains_key(&page))
    }
}
