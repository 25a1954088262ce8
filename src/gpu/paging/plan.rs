//! The eviction policy: which requested pages get a slot, and which resident pages make room for them.

use std::collections::HashSet;

use super::pool::{PAGE_NOT_RESIDENT, PagePool, ROOT_SLOT};
use crate::quadtree::PageId;

/// The order in which pages get slots. It is 0 for a page that no view requests. For any other it is a priority of 16
/// bits, plus one of these for the kind of request, or nothing for a page that is prefetched for later.
pub(super) type Rank = u32;
pub(super) const SHADING_RANK: Rank = 1 << 16;
/// The mesh is about to need the page. The tolerance matters more than sharp shading does.
pub(super) const IMMINENT_RANK: Rank = 2 << 16;
pub(super) const MESH_RANK: Rank = 3 << 16;

pub(super) const TOP_PRIORITY: u32 = u16::MAX as u32;
/// Steps of priority per doubling, as for a mesh.
const STEPS_PER_OCTAVE: f32 = 1024.0;
/// Only a page whose demand is at least this evicts another. It is the margin of prefetching: half an octave.
pub(super) const MIN_DEMAND: f32 = 0.7;
/// A page that is prefetched for later evicts another such page only if its priority is higher by this.
const PREFETCH_HYSTERESIS: Rank = 512;

/// The priority of a page whose parent is `demand` times too coarse.
pub(super) fn priority_of(demand: f32) -> u32 {
    ((STEPS_PER_OCTAVE * (demand.log2() + 32.0)) as u32).clamp(1, TOP_PRIORITY)
}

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
    /// They must be in the order of their ranks, from the highest. `victim` describes a slot, unless it is pinned or
    /// empty.
    pub fn new(
        pool: &PagePool,
        mut missing: Vec<(PageId, Rank)>,
        spare: usize,
        hysteresis: Rank,
        victim: impl Fn(u32) -> Option<Victim>,
    ) -> Self {
        let mut evictions = Vec::new();
        if missing.len() > spare {
            let mut victims: Vec<_> = (ROOT_SLOT + 1..pool.bindings.slots).filter_map(victim).collect();
            victims.sort_unstable();
            let mut chosen = HashSet::new();
            for Victim { rank, slot, .. } in victims {
                let is_outranked_by = |&(_, other): &(PageId, Rank)| {
                    let hysteresis = if other < SHADING_RANK { PREFETCH_HYSTERESIS } else { hysteresis };
                    other > rank + hysteresis && other >= priority_of(MIN_DEMAND)
                };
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
