//! Which missing pages get a slot, and at whose cost.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::pool::{PAGE_MISSING, PagePool, ROOT_SLOT};
use crate::quadtree::PageId;

/// The order in which pages get room: 0 if no view has a use for it, then by the priority of shading, and
/// from [`MESH_RANK`] on by that of a mesh.
pub(super) type Rank = u32;
pub(super) const MESH_RANK: Rank = 1 << 16;

/// A resident page that could make room.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Victim {
    pub rank: Rank,
    /// The last frame that had a use for it.
    pub last_used: u64,
    /// Finer pages come first.
    pub id: PageId,
    pub slot: u32,
}

#[derive(Default)]
pub(super) struct Plan {
    /// The pages to load, the most needed first.
    pub loads: Vec<(PageId, Rank)>,
    /// The slots to empty as those arrive, the next one last.
    pub evictions: Vec<u32>,
    /// The highest rank that gets no room.
    pub left_out: Rank,
}

impl Plan {
    /// Gives `missing` pages the `spare` slots, and then those of pages that rank lower by more than `margin`.
    /// `victim` describes a slot, unless it must stay.
    pub fn new(
        pool: &PagePool,
        mut missing: Vec<(PageId, Rank)>,
        spare: usize,
        margin: Rank,
        victim: impl Fn(u32) -> Option<Victim>,
    ) -> Self {
        missing.sort_unstable_by_key(|(id, rank)| Reverse((*rank, *id)));
        let mut evictions = Vec::new();
        if missing.len() > spare {
            let mut victims: Vec<_> = (ROOT_SLOT + 1..pool.bindings.slots).filter_map(victim).collect();
            victims.sort_unstable();
            let mut chosen = HashSet::new();
            for Victim { rank, slot, .. } in victims {
                let gives_way = |(_, other): &(PageId, Rank)| rank == 0 || *other > rank + margin;
                if !missing.get(spare + evictions.len()).is_some_and(gives_way) {
                    break;
                }
                // A page can only go after its children.
                let is_gone = |child: &u32| *child >= PAGE_MISSING || chosen.contains(child);
                if pool.resident(slot).is_some_and(|page| page.children.iter().all(is_gone)) {
                    chosen.insert(slot);
                    evictions.push(slot);
                }
            }
        }
        let left_out = missing.get(spare + evictions.len()).map_or(0, |(_, rank)| *rank);
        missing.truncate(spare + evictions.len());
        evictions.reverse();
        Self { loads: missing, evictions, left_out }
    }
}
