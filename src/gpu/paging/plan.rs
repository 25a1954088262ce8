//! The eviction policy for heights: which requested pages get a slot, and which resident pages make room for them.

use std::collections::HashSet;

use super::slots::PAGE_NOT_RESIDENT;
use crate::quadtree::PageId;

/// A page's claim to a slot: pages with higher ranks get slots first.
///
/// A page that no view requests has rank 0. A requested page has a 16-bit priority, plus a base for the kind of
/// request: `MESH_RANK`, `IMMINENT_RANK`, `SHADING_RANK`, or 0 if the page is only prefetched for later.
pub(super) type Rank = u32;
/// The base rank of a page that shading reads.
pub(super) const SHADING_RANK: Rank = 1 << 16;
/// The base rank of a page that the mesh is about to need. It is above `SHADING_RANK`, because meeting the tolerance
/// matters more than sharp shading.
pub(super) const IMMINENT_RANK: Rank = 2 << 16;
/// The base rank of a page that the mesh needs now.
pub(super) const MESH_RANK: Rank = 3 << 16;

pub(super) const TOP_PRIORITY: u32 = u16::MAX as u32;
/// The increase in priority when a page's demand doubles. The priorities of the mesh's vertices use the same scale.
const PRIORITY_PER_OCTAVE: f32 = 1024.0;
/// The lowest demand at which a page is normally prefetched. It is about 1/√2, whereas a page is needed above 1. A page
/// with a lower demand may fill a free slot, but never evicts another page.
pub(super) const MIN_DEMAND: f32 = 0.7;
/// A page that is only prefetched for later evicts another page only if its priority is higher by more than this.
const PREFETCH_HYSTERESIS: Rank = 512;

/// Returns the priority of a page whose parent is `demand` times too coarse.
pub(super) fn priority_of(demand: f32) -> u32 {
    ((PRIORITY_PER_OCTAVE * (demand.log2() + 32.0)) as u32).clamp(1, TOP_PRIORITY)
}

/// A resident page that could be evicted. Victims sort in the order of eviction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Victim {
    pub rank: Rank,
    /// The number of the last frame that needed the page.
    pub last_used: u64,
    /// The page's id. Ids sort by mip level, so among otherwise equal victims the finer page is evicted first.
    pub id: PageId,
    pub slot: u32,
    /// The slots of the page's children, as in `ResidentPage::children`.
    pub children: [u32; 4],
}

/// The pages that the pager intends to load and to evict.
#[derive(Default)]
pub(super) struct ResidencyPlan {
    /// The pages to load, with the highest rank first.
    pub loads: Vec<(PageId, Rank)>,
    /// The slots to evict as the `loads` arrive. The last is evicted first.
    pub evictions: Vec<u32>,
    /// The highest rank of any requested page that gets no slot, or 0 if all get one.
    pub highest_rejected: Rank,
}

impl ResidencyPlan {
    /// Plans a slot for as many of the `missing` pages as possible. They must be sorted with the highest rank first.
    ///
    /// The first pages get the `spare` slots. A further page can take the slot of one of the `victims`, but only if it
    /// outranks the victim by more than `hysteresis`, and the victim's children have been evicted. For a page that is
    /// only prefetched for later, the margin is `PREFETCH_HYSTERESIS` instead.
    pub fn new(
        mut missing: Vec<(PageId, Rank)>,
        spare: usize,
        hysteresis: Rank,
        victims: impl Iterator<Item = Victim>,
    ) -> Self {
        let mut evictions = Vec::new();
        if missing.len() > spare {
            let mut victims: Vec<_> = victims.collect();
            victims.sort_unstable();
            let mut chosen = HashSet::new();
            for Victim { rank, slot, children, .. } in victims {
                let is_outranked_by = |&(_, other): &(PageId, Rank)| {
                    let hysteresis = if other < SHADING_RANK { PREFETCH_HYSTERESIS } else { hysteresis };
                    other > rank + hysteresis && other >= priority_of(MIN_DEMAND)
                };
                if !missing.get(spare + evictions.len()).is_some_and(is_outranked_by) {
                    break;
                }
                // A page can only be evicted after its children.
                if children.iter().all(|child| *child >= PAGE_NOT_RESIDENT || chosen.contains(child)) {
                    chosen.insert(slot);
                    evictions.push(slot);
                }
            }
        }
        let highest_rejected = missing.get(spare + evictions.len()).map_or(0, |(_, rank)| *rank);
        missing.truncate(spare + evictions.len());
        evictions.reverse();
        Self { loads: missing, evictions, highest_rejected }
    }
}
