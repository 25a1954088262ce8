//! One view's handle on the paging of a terrain.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::pager::Pager;
use super::{GpuTerrain, ShadingView};
use crate::gpu::util::readback;
use crate::{Error, Result};

/// The most pages that a frame uploads. Each takes 52 or 86 KiB.
const UPLOADS_PER_FRAME: usize = 32;
/// A frame evicts a page that is needed only for one that is needed this much more: an eighth of an
/// octave. Otherwise a trembling camera would swap two pages to and fro.
const MARGIN: u32 = 128;

/// One view's place in the paging of a terrain.
pub(crate) struct PagingClient {
    terrain: GpuTerrain,
    pager: Arc<Mutex<Pager>>,
    id: u64,
}

impl PagingClient {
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
    /// `request` is all that decides the selection; without `shading_view`, nothing is loaded for shading.
    pub fn begin_frame(&self, request: impl Hash, shading_view: Option<ShadingView>) {
        let request = BuildHasherDefault::<DefaultHasher>::new().hash_one(request);
        let mut pager = self.pager();
        pager.view(self.id).aim(request, shading_view);
        pager.update(self.id, &mut self.terrain.pool(), UPLOADS_PER_FRAME, MARGIN);
        pager.begin_frame(self.id);
    }

    /// Records the copy of the frame's needs, which are four words a slot from `offset` in `buffer` on.
    pub fn read_back_requests(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer, offset: u64) {
        let Some(receive) = self.pager().expect_needs(self.id) else { return };
        let bytes = 16 * u64::from(self.terrain.bindings.slots);
        readback::read_later(&self.terrain.device, encoder, buffer, offset..offset + bytes, receive);
    }

    /// Whether further frames with the same request may show more.
    pub fn is_refining(&self) -> bool {
        self.pager().is_refining(self.id)
    }

    /// Whether the mesh needs pages for which there is no room, and no others are on their way.
    pub fn is_pool_full(&self) -> bool {
        self.pager().is_pool_full()
    }

    /// Loads what the last frame needs, as far as there is room, and waits for it. The device must have
    /// finished that frame. Says whether any page came, in which case the view must select again.
    pub fn load_requested(&self) -> Result<bool> {
        // Another thread's poll may be the one that delivers the needs.
        let deadline = Instant::now() + Duration::from_secs(30);
        while !self.pager().has_answer(self.id, &self.terrain.pool()) {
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

impl Drop for PagingClient {
    fn drop(&mut self) {
        self.pager().remove_view(self.id);
    }
}
