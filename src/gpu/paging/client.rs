//! One view's handle on the paging of a terrain.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use web_time::Instant;

use super::pager::Pager;
use super::upload_budget::UploadBudget;
use super::{GpuTerrain, Purpose};
use crate::gpu::util::readback;
use crate::{Error, Result, platform};

/// A frame evicts a requested page only for one whose priority is higher by more than this: an eighth of an octave.
/// Otherwise a jittering camera would swap two pages back and forth.
const EVICTION_HYSTERESIS: u32 = 128;

/// Registers a view with the terrain's [`Pager`], until it is dropped.
pub(crate) struct PagingClient {
    terrain: GpuTerrain,
    pager: Arc<Mutex<Pager>>,
    id: u64,
}

impl PagingClient {
    /// `None` if all the terrain's pages are always resident.
    pub fn new(terrain: &GpuTerrain) -> Option<Self> {
        let mut client = Self { terrain: terrain.clone(), pager: terrain.pager.clone()?, id: 0 };
        let id = client.pager().add_view();
        client.id = id;
        Some(client)
    }

    fn pager(&self) -> MutexGuard<'_, Pager> {
        self.pager.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a frame, and uploads some of the pages that have arrived. It never waits for one.
    /// `selection` is all that decides the mesh.
    pub fn begin_frame(&self, selection: impl Hash, purpose: Purpose) {
        let selection_hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(selection);
        let mut pager = self.pager();
        pager.view(self.id).set_inputs(selection_hash, purpose);
        pager.update(self.id, &mut self.terrain.pool(), UploadBudget::FRAME, EVICTION_HYSTERESIS);
        pager.begin_frame(self.id);
    }

    /// Records the readback of the frame's feedback: four words per slot, from the byte `offset` in `buffer`.
    pub fn read_back_feedback(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer, offset: u64) {
        let Some(receive) = self.pager().feedback_callback(self.id) else { return };
        let bytes = 16 * u64::from(self.terrain.bindings.slots);
        readback::read_later(&self.terrain.device, encoder, buffer, offset..offset + bytes, receive);
    }

    /// Whether further frames with the same camera and settings may show more.
    pub fn is_refining(&self) -> bool {
        self.pager().is_refining(self.id, &self.terrain.pool())
    }

    /// Uploads some prefetched pages between frames, and returns whether more are to come. It evicts nothing that the
    /// view can draw.
    pub fn prefetch(&self) -> bool {
        let mut pager = self.pager();
        pager.view(self.id).come_to_rest();
        let uploads = pager.update(self.id, &mut self.terrain.pool(), UploadBudget::FRAME, EVICTION_HYSTERESIS);
        pager.mark_up_to_date_if_complete(self.id);
        uploads > 0 || pager.is_prefetching()
    }

    /// Whether some mesh requests get no slot, and no others are loading.
    pub fn is_pool_full(&self) -> bool {
        self.pager().is_pool_full()
    }

    /// Loads the pages that the last frame requested, as far as there is room, and waits for them. The device must have
    /// finished that frame. Returns whether residency has changed, in which case the view must select again.
    pub async fn load_requested(&self) -> Result<bool> {
        // Another thread's poll may be the one that delivers the feedback.
        let deadline = Instant::now() + Duration::from_secs(30);
        while !self.pager().has_feedback(self.id, &self.terrain.pool()) {
            if Instant::now() > deadline {
                return Err(Error::Gpu("the device did not report the pages that it needs".into()));
            }
            platform::sleep(Duration::from_millis(1)).await;
        }
        loop {
            let (uploads, failure, is_loading, has_changed, arrival) = {
                let mut pager = self.pager();
                let uploads = pager.update(self.id, &mut self.terrain.pool(), UploadBudget::Unlimited, 0);
                let failure = pager.take_failure(self.id);
                (uploads, failure, pager.is_loading(), pager.has_changed_for(self.id), pager.next_arrival())
            };
            if uploads > 0 {
                // Uploads are staged in memory until the next submission.
                self.terrain.queue.submit([]);
            }
            match failure {
                Some(error) => return Err(error),
                None if uploads > 0 => {}
                None if is_loading => arrival.await,
                None => return Ok(has_changed),
            }
        }
    }
}

impl Drop for PagingClient {
    fn drop(&mut self) {
        self.pager().remove_view(self.id);
    }
}
