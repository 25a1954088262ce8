//! Turns the feedback that selection writes on the GPU into mesh requests: the pages that a view's mesh needs.

use std::collections::HashMap;

use super::plan::TOP_PRIORITY;
use super::pool::HeightSlots;
use super::slots::{NO_SUCH_PAGE, PAGE_NOT_RESIDENT};
use super::view::Frame;
use crate::quadtree::PageId;

/// The page requests that one frame's selection wrote, read back from the device.
pub(super) struct Feedback {
    pub view_id: u64,
    pub frame: Frame,
    /// For each slot and each quadrant of its page, the priority with which the child page is requested, or 0 if it is
    /// not requested.
    pub priorities: Vec<[u32; 4]>,
}

impl Feedback {
    /// Returns the priority of each page that the frame requested. The map is allocated for `expected` pages.
    pub fn requests(&self, slots: &HeightSlots, expected: usize) -> HashMap<PageId, u32> {
        let mut requests = HashMap::with_capacity(expected);
        for (slot, priorities) in (0..).zip(&self.priorities) {
            let Some(parent) = slots.get(slot) else { continue };
            // If the slot was filled after the frame began, its feedback may belong to the old page or to the new one.
            // Such feedback must not load anything, so it counts only for children that are already resident, and with
            // the lowest priority.
            let is_newer = parent.filled_at > self.frame.residency_changes;
            for (quadrant, child_slot) in parent.children.into_iter().enumerate() {
                let priority = priorities[quadrant].min(if is_newer { 1 } else { TOP_PRIORITY });
                let may_request = if is_newer { child_slot < PAGE_NOT_RESIDENT } else { child_slot != NO_SUCH_PAGE };
                if priority > 0 && may_request {
                    requests.insert(parent.id.child(quadrant), priority);
                }
            }
        }
        requests
    }
}
