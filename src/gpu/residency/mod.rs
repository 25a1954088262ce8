//! Keeps the pages that the views need on the device, when not all of them are there.
//!
//! ```text
//!   selection ─► needs, read back ─┐                 ┌─► loader threads ─┐
//!                                  ├─► ranks ─► plan ┤                   ├─► pool ─► selection
//!   camera ───► wants of shading ──┘                 └─► evictions ──────┘
//! ```
//!
//! A page's need is the highest priority of a node that could have a child in it. No vertex has a
//! higher priority than those that it depends on, so the pages above any need hold a whole mesh, and
//! evicting the least needed page changes no other's need. A page gives way only to one that is needed
//! more. So a still view comes to rest even if it does not fit, where least-recently-used would thrash.

mod loader;
mod pager;
mod plan;
mod shading;
#[cfg(test)]
mod tests;
mod view;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) use pager::Pager;
pub(crate) use shading::Sight;

use super::pool::PagePool;
use super::{GpuTerrain, readback};
use crate::{Error, Result, Terrain};

/// The most pages that a frame uploads. Each takes 52 or 86 KiB.
const UPLOADS_PER_FRAME: usize = 32;
/// A frame evicts a page that is needed only for one that is needed this much more: an eighth of an
/// octave. Otherwise a trembling camera would swap two pages to and fro.
const MARGIN: u32 = 128;

/// How far a terrain's pages have come onto the device.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Paging {
    /// The pages that are on the device.
    pub resident: u32,
    /// The most that fit there.
    pub capacity: u32,
    /// The pages that are on their way.
    pub loading: u32,
    /// The pages that were uploaded so far, the first ones too.
    pub uploaded: u64,
    /// The bytes that were read so far from an `.hqt` file or its server.
    pub bytes_read: u64,
    /// Why a page that a view needs could not be read. That region stays coarse.
    pub error: Option<String>,
}

impl Paging {
    /// The state of a pool that nothing is on its way to.
    pub(super) fn of(terrain: &Terrain, pool: &PagePool) -> Self {
        let capacity = pool.bindings.slots;
        let resident = capacity - pool.free_slots() as u32;
        let bytes_read = terrain.store().map_or(0, |store| store.bytes_read());
        Self { resident, capacity, uploaded: resident.into(), bytes_read, ..Self::default() }
    }
}

/// One view's place in the paging of a terrain.
pub(crate) struct Subscription {
    terrain: GpuTerrain,
    pager: Arc<Mutex<Pager>>,
    id: u64,
}

impl Subscription {
    /// `None` if all the terrain's pages are always on the device.
    pub fn new(terrain: &GpuTerrain) -> Option<Self> {
        let mut subscription = Self { terrain: terrain.clone(), pager: terrain.pager.clone()?, id: 0 };
        let id = subscription.pager().add_view();
        subscription.id = id;
        Some(subscription)
    }

    fn pager(&self) -> MutexGuard<'_, Pager> {
        self.pager.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a frame, and uploads some of the pages that have arrived. It never waits for one.
    /// `request` is all that decides the selection; without `sight`, nothing is loaded for shading.
    pub fn begin_frame(&self, request: impl Hash, sight: Option<Sight>) {
        let request = BuildHasherDefault::<DefaultHasher>::new().hash_one(request);
        let mut pager = self.pager();
        pager.view(self.id).aim(request, sight);
        pager.update(self.id, &mut self.terrain.pool(), UPLOADS_PER_FRAME, MARGIN);
        pager.begin_frame(self.id);
    }

    /// Records the copy of the frame's needs, which are four words a slot from `offset` in `buffer` on.
    pub fn report_needs(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer, offset: u64) {
        let Some(receive) = self.pager().expect_needs(self.id) else { return };
        let bytes = 16 * u64::from(self.terrain.bindings.slots);
        readback::read_later(&self.terrain.device, encoder, buffer, offset..offset + bytes, receive);
    }

    /// Whether further frames with the same request may show more.
    pub fn is_refining(&self) -> bool {
        self.pager().is_refining(self.id)
    }

    /// Whether the mesh needs pages for which there is no room, and no others are on their way.
    pub fn is_out_of_room(&self) -> bool {
        self.pager().is_out_of_room()
    }

    /// Loads what the last frame needs, as far as there is room, and waits for it. The device must have
    /// finished that frame. Says whether any page came, in which case the view must select again.
    pub fn load_needs(&self) -> Result<bool> {
        // Another thread's poll may be the one that delivers the needs.
        let deadline = Instant::now() + Duration::from_secs(30);
        while !self.pager().has_answer(self.id, &self.terrain) {
            if Instant::now() > deadline {
                return Err(Error::Gpu("the device did not report the pages that it needs".into()));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        loop {
            let mut pager = self.pager();
            let uploads = pager.update(self.id, &mut self.terrain.pool(), usize::MAX, 0);
            let (failure, is_loading) = (pager.take_failure(self.id), pager.is_loading());
            let (has_changed, arrivals) = (pager.has_changed_for(self.id), pager.arrivals());
            drop(pager);
            if uploads > 0 {
                // Uploads are staged in memory until the next submission.
                self.terrain.queue.submit([]);
            }
            match failure {
                Some(error) => return Err(error),
                None if is_loading => arrivals.wait(),
                None if uploads == 0 => return Ok(has_changed),
                None => {}
            }
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.pager().remove_view(self.id);
    }
}
