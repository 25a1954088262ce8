//! The calls through which one view takes part in the paging of a terrain. `src/gpu/lod` makes them in each frame.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use web_time::Instant;

use super::loader::Loader;
use super::pager::Pager;
use super::upload_budget::UploadBudget;
use super::{GpuTerrain, Purpose};
use crate::gpu::util::readback::Readbacks;
use crate::{Error, Result, platform};

/// A frame evicts a requested page only for a page whose priority is higher by more than this margin, which is an
/// eighth of a doubling of the error. Without the margin, a jittering camera would swap two pages back and forth.
const EVICTION_HYSTERESIS: u32 = 128;

/// Returns the size of a frame's feedback, which is four words for each slot.
fn feedback_bytes(terrain: &GpuTerrain) -> u64 {
    16 * u64::from(terrain.bindings.slots)
}

/// One view's handle on the terrain's [`Pager`]. The view's page requests count until the handle is dropped.
pub(crate) struct PagingClient {
    terrain: GpuTerrain,
    pager: Arc<Mutex<Pager>>,
    id: u64,
    feedback: Readbacks,
}

impl PagingClient {
    /// Registers a new view with the terrain's pager. Returns `None` if all the terrain's pages are always resident.
    pub fn new(terrain: &GpuTerrain) -> Option<Self> {
        let pager = terrain.pager.clone()?;
        let id = pager.lock().views.add();
        let feedback = Readbacks::new(&terrain.device, feedback_bytes(terrain));
        Some(Self { terrain: terrain.clone(), pager, id, feedback })
    }

    /// Starts a frame, and uploads some of the pages that have been read. It never waits for a page. `selection` must
    /// include every input that affects the mesh, because its hash shows whether an earlier frame's feedback still
    /// applies.
    pub fn begin_frame(&self, selection: impl Hash, purpose: Purpose) {
        let selection_hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(selection);
        let (mut pager, mut pool) = (self.pager.lock(), self.terrain.pool());
        pager.views.get_mut(self.id).set_inputs(purpose);
        pager.update(self.id, &mut pool, UploadBudget::FRAME, EVICTION_HYSTERESIS);
        pager.views.begin_frame(self.id, selection_hash, &pool.slots);
    }

    /// Records the readback of the frame's feedback, which starts at byte `offset` of `buffer`. No feedback is read
    /// once all pages are resident.
    pub fn read_back_feedback(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer, offset: u64) {
        let pager = self.pager.lock();
        if !pager.is_complete {
            let range = offset..offset + feedback_bytes(&self.terrain);
            self.feedback.read_later(encoder, buffer, range, pager.views.feedback_callback(self.id));
        }
    }

    /// Returns whether further frames with the same camera and settings may show more detail.
    pub fn is_refining(&self) -> bool {
        self.pager.lock().is_refining(self.id, &self.terrain.pool().slots)
    }

    /// Uploads some prefetched pages between frames, and returns whether more are to come. It evicts nothing that the
    /// view can draw.
    pub fn prefetch(&self) -> bool {
        let (mut pager, mut pool) = (self.pager.lock(), self.terrain.pool());
        pager.views.get_mut(self.id).come_to_rest();
        let uploads = pager.update(self.id, &mut pool, UploadBudget::FRAME, EVICTION_HYSTERESIS);
        // Once all pages are resident, `is_refining` returns true if any page was uploaded after the view's latest
        // frame. That frame did not need the prefetched pages, so mark it as up to date to avoid a needless redraw.
        if pager.is_complete {
            pager.views.get_mut(self.id).latest_frame.residency_changes = pool.slots.changes;
        }
        uploads > 0 || pager.is_prefetching()
    }

    /// Returns whether the pool is too small for the mesh: some pages that the mesh requests get no slot, and all its
    /// other pages have been loaded.
    pub fn is_pool_full(&self) -> bool {
        self.pager.lock().is_pool_full()
    }

    /// Returns whether the feedback of the view's latest frame has arrived, or none is expected.
    fn has_feedback(&self) -> bool {
        let mut pager = self.pager.lock();
        pager.views.receive_feedback(&self.terrain.pool().slots);
        let view = pager.views.get(self.id);
        pager.is_complete || view.feedback_frame == view.latest_frame
    }

    /// Loads the pages that the last frame requested, as far as there is room, and waits for them. The device must have
    /// finished that frame. Returns whether any page was uploaded or evicted since the frame began, in which case the
    /// view must select again.
    pub async fn load_requested(&self) -> Result<bool> {
        // The feedback may not be here yet, because another thread's poll of the device may be delivering it.
        let deadline = Instant::now() + Duration::from_secs(30);
        while !self.has_feedback() {
            if Instant::now() > deadline {
                return Err(Error::Gpu("the device did not report the pages that it needs".into()));
            }
            platform::sleep(Duration::from_millis(1)).await;
        }
        loop {
            // The locks are released at the end of this block, before anything is submitted or awaited.
            let (uploads, failure, is_loading, has_changed, arrival) = {
                let (mut pager, mut pool) = (self.pager.lock(), self.terrain.pool());
                let uploads = pager.update(self.id, &mut pool, UploadBudget::Unlimited, 0);
                let (view, loader) = (pager.views.get(self.id), pager.loader.as_ref());
                let failure = loader.and_then(|loader| loader.queue().take_failure(|page| view.needs(page)));
                let has_changed = view.latest_frame.residency_changes != pool.slots.changes;
                (uploads, failure, pager.is_loading(), has_changed, loader.map(Loader::next_arrival))
            };
            if uploads > 0 {
                // Submit now, because wgpu keeps uploads in staging memory until the next submission.
                self.terrain.queue.submit([]);
            }
            match (failure, arrival) {
                (Some(error), _) => return Err(error),
                _ if uploads == 0 && !is_loading => return Ok(has_changed),
                (_, Some(arrival)) if uploads == 0 => arrival.await,
                _ => {}
            }
        }
    }
}

impl Drop for PagingClient {
    fn drop(&mut self) {
        self.pager.lock().views.remove(self.id);
    }
}
