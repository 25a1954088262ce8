//! Pages one view's texture: keeps the pages that the camera can see in an atlas, which `shaders/draw/imagery.wgsl`
//! reads.
//!
//! This is simpler than paging heights, for two reasons. The camera alone determines which pages are needed, so there
//! is no feedback from the GPU. Also, only the page table refers to slots, so an evicted page's slot can be reused at
//! once.

mod pool;
mod requests;

use std::collections::HashSet;

pub(crate) use pool::{ImagePool, RESERVED_ROWS};
use requests::Requests;

use super::load_queue::LoadQueue;
use super::loader::Loader;
use super::motion::Motion;
use super::upload_budget::UploadBudget;
use super::{GpuTerrain, Paging, ShadingView};
use crate::gpu::util::layouts;
use crate::imagery::ImageHeader;
use crate::platform::block_on;
use crate::quadtree::PageId;
use crate::store::PageFormat;
use crate::{Result, Texture};

/// The largest factor by which the texture is blurred when the pool is too small for the pages in view. If pages are
/// still missing at this factor, each falls back to its parent, which looks better than blurring the whole texture
/// further.
const MAX_MIP_BIAS_FACTOR: f32 = 64.0;

/// The inputs from which the requests were computed. The requests are computed again when any of these changes.
#[derive(Clone, Copy, PartialEq)]
struct Inputs {
    motion: Motion,
    exaggeration: f32,
    /// Whether pages that are not needed yet are requested too.
    prefetches: bool,
    /// The generation of the pool of heights. It is an input because the resident pages' ranges of heights determine
    /// how far a page of the texture is from the camera.
    heights_generation: u64,
    /// The number of the texture's pages that have been uploaded. It is an input because a page's children are not
    /// known until the page is resident.
    uploads: u64,
}

/// Loads and evicts the pages of one view's texture.
pub(crate) struct ImagePager {
    pub texture: Texture,
    pub pool: ImagePool,
    /// Reads pages in the background. It is `None` if all pages are always resident.
    loader: Option<Loader<ImageHeader>>,
    inputs: Option<Inputs>,
    requests: Requests,
    /// The requested pages that are not resident and can be read, with the most urgent first.
    loads: Vec<PageId>,
    /// Whether a page that the last frame needed has been uploaded since that frame.
    has_new_pages: bool,
}

impl ImagePager {
    /// Creates the pool and the pager for a texture. A texture that the host has opened is uploaded whole if it fits in
    /// `GpuOptions::texture_memory`. For a larger texture, or one from an `.hqt` file, only the coarsest pages that are
    /// already in memory are uploaded, so the call does not wait for reads.
    pub fn new(terrain: &GpuTerrain, texture: &Texture) -> Result<Self> {
        let (reader, mut pool) = (&texture.reader, ImagePool::new(terrain, &texture.header)?);
        let is_whole = !texture.is_from_hqt && pool.slots.capacity() as u64 == texture.header.pages;
        let mut waiting = vec![texture.header.root_page()];
        while pool.slots.free_count() > 0
            && let Some(id) = waiting.pop()
        {
            let Some(page) = (if is_whole { reader.page(id)? } else { reader.page_in_memory(id) }) else { break };
            pool.insert(id, &page);
            let goes_on = id.mip_level > 0 && (is_whole || texture.header.pages_across(id.mip_level - 1) == [1, 1]);
            waiting.extend((0..4).filter(|quadrant| goes_on && page.children[*quadrant]).map(|at| id.child(at)));
        }
        pool.flush();
        let loader = (!is_whole).then(|| Loader::start(reader)).transpose()?;
        let (requests, loads) = Default::default();
        Ok(Self { texture: texture.clone(), pool, loader, inputs: None, requests, loads, has_new_pages: false })
    }

    /// Makes the next frame compute its requests afresh. Call this when the texture is draped over another terrain.
    pub fn forget_terrain(&mut self) {
        self.inputs = None;
    }

    /// Starts a frame, and uploads some of the pages that have been read. It never waits for a page.
    pub fn begin_frame(&mut self, terrain: &GpuTerrain, view: ShadingView) {
        let motion = Motion::after(self.inputs.map(|inputs| inputs.motion), view.camera);
        // The first frame prefetches no imagery, so that it appears as soon as it can. The pager of heights does the
        // same.
        self.update(terrain, motion, view.exaggeration, self.inputs.is_some(), UploadBudget::FRAME);
        self.has_new_pages = false;
    }

    /// Continues to load pages around the last frame's camera, and returns whether more remain to be loaded.
    pub fn prefetch(&mut self, terrain: &GpuTerrain) -> bool {
        if let Some(Inputs { motion, exaggeration, .. }) = self.inputs {
            self.update(terrain, Motion::at_rest(motion.current), exaggeration, true, UploadBudget::FRAME);
        }
        !self.loads.is_empty()
    }

    /// Loads the pages that a picture needs, as far as there is room, and waits for them.
    pub fn load_for(&mut self, terrain: &GpuTerrain, view: ShadingView) -> Result<()> {
        loop {
            let uploads = self.pool.slots.uploads;
            self.update(terrain, Motion::at_rest(view.camera), view.exaggeration, false, UploadBudget::Unlimited);
            self.has_new_pages = false;
            let Some(loader) = &self.loader else { return Ok(()) };
            let failure = loader.queue().take_failure(|id| self.requests.needed.contains(id));
            match failure {
                Some(error) => return Err(error),
                None if self.loads.is_empty() => return Ok(()),
                None if self.pool.slots.uploads == uploads => block_on(async {
                    loader.next_arrival().await;
                    Ok(())
                })?,
                // Submit now, because wgpu keeps uploads in staging memory until the next submission.
                None => drop(terrain.queue.submit([])),
            }
        }
    }

    /// Brings the requests up to date, uploads the pages that have been read, and queues the next reads.
    fn update(
        &mut self,
        terrain: &GpuTerrain,
        motion: Motion,
        exaggeration: f32,
        prefetches: bool,
        mut budget: UploadBudget,
    ) {
        let Some(loader) = self.loader.take() else { return };
        let heights_generation = terrain.pool().generation;
        let inputs = Inputs { motion, exaggeration, prefetches, heights_generation, uploads: self.pool.slots.uploads };
        self.plan(terrain, inputs, &mut loader.queue());
        for id in &self.loads {
            let is_needed = self.requests.needed.contains(id);
            let page = if self.pool.can_take(*id) { loader.queue().arrived(*id) } else { None };
            let Some(page) = page else {
                // A frame skips a page that has not arrived, but a single picture stops here, so that each page gets
                // the same slot every time. Otherwise the picture could vary, because a page's place in the atlas
                // affects how the GPU rounds the weights of texture filtering.
                if prefetches { continue } else { break }
            };
            if !budget.spend(self.texture.header.page_bytes(), is_needed) {
                break;
            }
            self.pool.insert(*id, &page);
            self.has_new_pages |= is_needed;
        }
        if self.pool.slots.uploads != inputs.uploads {
            self.pool.flush();
            self.plan(terrain, Inputs { uploads: self.pool.slots.uploads, ..inputs }, &mut loader.queue());
        }
        loader.set_queue(self.loads.iter().copied());
        self.loader = Some(loader);
    }

    /// Recomputes the requests if their inputs have changed, and lists in `loads` those that must be read.
    fn plan(&mut self, terrain: &GpuTerrain, inputs: Inputs, queue: &mut LoadQueue<ImageHeader>) {
        if self.inputs.replace(inputs) != Some(inputs) {
            self.requests = Requests::new(terrain, &self.texture.header, &self.pool, inputs);
            self.pool.keep(&self.requests.pages);
        }
        let (failures, mut out_of_reach) = (queue.failures(), HashSet::new());
        self.loads.clear();
        for id in self.requests.pages.iter().filter(|id| self.pool.slots.find(**id).is_none()) {
            if !failures.allow(*id, || self.requests.needed.contains(id)) || out_of_reach.contains(&id.parent()) {
                out_of_reach.insert(*id);
            } else {
                self.loads.push(*id);
            }
        }
    }

    /// Returns the factor by which the last frame coarsens the texture's finest mip levels, because their pages do not
    /// all fit in the pool. It is 1 if they do fit.
    pub fn mip_bias_factor(&self) -> f32 {
        self.requests.unmet_demand.clamp(1.0, MAX_MIP_BIAS_FACTOR)
    }

    fn needed_loads(&self) -> usize {
        self.loads.iter().filter(|id| self.requests.needed.contains(id)).count()
    }

    /// Returns whether further frames with the same camera may show more detail.
    pub fn is_refining(&self) -> bool {
        let is_retry_due = |loader: &Loader<_>| loader.queue().is_retry_due(|id| self.requests.needed.contains(id));
        self.has_new_pages || self.needed_loads() > 0 || self.loader.as_ref().is_some_and(is_retry_due)
    }

    pub fn status(&self) -> Paging {
        let failure = |loader: &Loader<_>| loader.queue().failure_message(|id| self.requests.needed.contains(id));
        let bytes = layouts::texture_bytes(&self.pool.atlas) + layouts::texture_bytes(&self.pool.table.view);
        Paging {
            loading: self.needed_loads() as u32,
            is_too_small: self.mip_bias_factor() > 1.0,
            error: self.loader.as_ref().and_then(failure),
            ..Paging::of(&self.pool.slots, bytes, self.texture.reader.bytes_read())
        }
    }
}
