//! The eviction policy: which requested pages get a slot, and which resident pages make room for them.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::pool::{PAGE_NOT_RESIDENT, PagePool, ROOT_SLOT};
use crate::quadtree::PageId;

/// The order in which pages get slots. It is 0 for a page that no view requests, the priority for a shading request,
/// and [`MESH_RANK`] plus the priority for a mesh request.
pub(super) type Rank = u32;
pub(super) const MESH_RANK: Rank = 1 << 16;

/// A resident page that could be evicted. Victims sort in the order of eviction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Victim {
    pub rank: Rank,
    /// The last frame that requested it.
    pub last_used: u64,
    /// Finer pages come first.
    pub id: PageId,
    pub slot: u32,
}

#[derive(Default)]
pub(super) struct ResidencyPlan {
    /// The pages to load, the highest rank first.
    pub loads: Vec<(PageId, Rank)>,
    /// The slots to evict as those arrive, in reverse order.
    pub evictions: Vec<u32>,
    /// The highest rank of a page that gets no slot, or 0.
    pub highest_rejected: Rank,
}

impl ResidencyPlan {
    /// Gives `missing` pages the `spare` slots, and then those of pages that rank lower by more than `hysteresis`.
    /// `victim` describes a slot, unless it is pinned or empty.
    pub fn new(
        pool: &PagePool,
        mut missing: Vec<(PageId, Rank)>,
        spare: usize,
        hysteresis: Rank,
        victim: impl Fn(u32) -> Option<Victim>,
    ) -> Self {
        missing.sort_unstable_by_key(|(id, rank)| Reverse((*rank, *id)));
        let mut evictions = Vec::new();
        if missing.len() > spare {
            let mut victims: Vec<_> = (ROOT_SLOT + 1..pool.bindings.slots).filter_map(victim).collect();
            victims.sort_unstable();
            let mut chosen = HashSet::new();
            for Victim { rank, slot, .. } in victims {
                let is_outranked_by = |(_, other): &(PageId, Rank)| rank == 0 || *other > rank + hysteresis;
                if !missing.get(spare + evictions.len()).is_some_and(is_outranked_by) {
                    break;
                }
                // A page can only be evicted after its children.
                let is_gone = |child: &u32| *child >= PAGE_NOT_RESIDENT || chosen.contains(child);
                if pool.resident(slot).is_some_and(|page| page.children.iter().all(is_gone)) {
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
