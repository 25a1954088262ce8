//! Pages one view's texture: keeps the pages that its camera can see in an atlas. `shaders/draw/imagery.wgsl` reads it.
//!
//! This is simpler than paging heights. What is needed follows from the camera alone, so there is no feedback. And
//! nothing but the page table names a slot, so a page can be evicted at once.

mod memory;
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

/// What the requests were computed from.
#[derive(Clone, Copy, PartialEq)]
struct Inputs {
    motion: Motion,
    exaggeration: f32,
    /// Whether pages that are not needed yet are requested too.
    prefetches: bool,
    /// The generation of the pool of heights, whose bounds say how far away a page is.
    heights_generation: u64,
    /// A page that has come tells which children it has.
    uploaded: u64,
}

pub(crate) struct ImagePager {
    pub texture: Texture,
    pub pool: ImagePool,
    /// `None` if all pages are always resident.
    loader: Option<Loader<ImageHeader>>,
    inputs: Option<Inputs>,
    requests: Requests,
    /// The requested pages that are not resident and can be read, the highest rank first.
    loads: Vec<PageId>,
    /// Whether a page that the last frame needs has come since that frame.
    has_new_pages: bool,
}

impl ImagePager {
    /// A texture that the host has opened is uploaded whole if it fits in `max_bytes`. Of any other, only the coarsest
    /// pages are, and nothing waits.
    pub fn new(terrain: &GpuTerrain, texture: &Texture, max_bytes: u64) -> Result<Self> {
        let (reader, mut pool) = (&texture.reader, ImagePool::new(terrain, &texture.header, max_bytes)?);
        let is_whole = !texture.is_from_hqt && u64::from(pool.slots()) == texture.header.pages;
        let mut waiting = vec![texture.header.root_page()];
        while let Some(id) = waiting.pop().filter(|_| pool.free_slots() > 0) {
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

    /// Makes the next frame find its pages anew, as they lie on another terrain.
    pub fn forget_terrain(&mut self) {
        self.inputs = None;
    }

    /// Starts a frame, and uploads some of the pages that have arrived. It never waits for one.
    pub fn begin_frame(&mut self, terrain: &GpuTerrain, view: ShadingView) {
        let motion = Motion::after(self.inputs.map(|inputs| inputs.motion), view.camera);
        // As for heights, the first frame prefetches nothing.
        self.update(terrain, motion, view.exaggeration, self.inputs.is_some(), UploadBudget::FRAME);
        self.has_new_pages = false;
    }

    /// Goes on loading around the last frame's camera, and returns whether there is more to load.
    pub fn prefetch(&mut self, terrain: &GpuTerrain) -> bool {
        if let Some(Inputs { motion, exaggeration, .. }) = self.inputs {
            self.update(terrain, Motion::at_rest(motion.current), exaggeration, true, UploadBudget::FRAME);
        }
        !self.loads.is_empty()
    }

    /// Loads the pages that a picture needs, as far as there is room, and waits for them.
    pub fn load_for(&mut self, terrain: &GpuTerrain, view: ShadingView) -> Result<()> {
        loop {
            let uploaded = self.pool.uploaded;
            self.update(terrain, Motion::at_rest(view.camera), view.exaggeration, false, UploadBudget::Unlimited);
            self.has_new_pages = false;
            let Some(loader) = &self.loader else { return Ok(()) };
            let failure = loader.queue().take_failure(|id| self.requests.needed.contains(id));
            match failure {
                Some(error) => return Err(error),
                None if self.loads.is_empty() => return Ok(()),
                None if self.pool.uploaded == uploaded => block_on(async {
                    loader.next_arrival().await;
                    Ok(())
                })?,
                // Uploads are staged in memory until the next submission.
                None => drop(terrain.queue.submit([])),
            }
        }
    }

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
        let inputs =
            |pool: &ImagePool| Inputs { motion, exaggeration, prefetches, heights_generation, uploaded: pool.uploaded };
        self.plan(terrain, inputs(&self.pool), &mut loader.queue());
        for id in &self.loads {
            let is_needed = self.requests.needed.contains(id);
            let Some(page) = loader.queue().arrived(*id).filter(|_| self.pool.can_take(*id)) else {
                // A page's slot changes how the filter's weights are rounded. So a picture takes its pages in order,
                // and comes out the same each time.
                if prefetches { continue } else { break }
            };
            if !budget.spend(self.texture.header.page_bytes(), is_needed) {
                break;
            }
            self.pool.insert(*id, &page);
            self.has_new_pages |= is_needed;
        }
        if self.inputs != Some(inputs(&self.pool)) {
            self.pool.flush();
            self.plan(terrain, inputs(&self.pool), &mut loader.queue());
        }
        loader.set_queue(self.loads.iter().copied());
        self.loader = Some(loader);
    }

    fn plan(&mut self, terrain: &GpuTerrain, inputs: Inputs, queue: &mut LoadQueue<ImageHeader>) {
        if self.inputs.replace(inputs) != Some(inputs) {
            self.requests = Requests::new(terrain, &self.texture.header, &self.pool, inputs);
            self.pool.keep(&self.requests.pages);
        }
        let (failures, mut out_of_reach) = (queue.failures(), HashSet::new());
        self.loads.clear();
        for id in self.requests.pages.iter().filter(|id| !self.pool.contains(**id)) {
            if !failures.allow(*id, || self.requests.needed.contains(id)) || out_of_reach.contains(&id.parent()) {
                out_of_reach.insert(*id);
            } else {
                self.loads.push(*id);
            }
        }
    }

    /// The factor by which the last frame's finest mip levels are made coarser, as their pages do not all fit. It is 1
    /// if they do.
    pub fn mip_bias_factor(&self) -> f32 {
        self.requests.mip_bias_factor
    }

    fn needed_loads(&self) -> usize {
        self.loads.iter().filter(|id| self.requests.needed.contains(id)).count()
    }

    /// Whether further frames with the same camera may show more.
    pub fn is_refining(&self) -> bool {
        let is_retry_due = |loader: &Loader<_>| loader.queue().is_retry_due(|id| self.requests.needed.contains(id));
        self.has_new_pages || self.needed_loads() > 0 || self.loader.as_ref().is_some_and(is_retry_due)
    }

    pub fn status(&self) -> Paging {
        let failure = |loader: &Loader<_>| loader.queue().failure_message(|id| self.requests.needed.contains(id));
        Paging {
            resident: self.pool.slots() - self.pool.free_slots(),
            capacity: self.pool.slots(),
            bytes: [&self.pool.atlas, self.pool.page_table()]
                .map(|view| layouts::texture_bytes(view.texture()))
                .iter()
                .sum(),
            loading: self.needed_loads() as u32,
            uploaded: self.pool.uploaded,
            bytes_read: self.texture.reader.bytes_read(),
            is_too_small: self.requests.mip_bias_factor > 1.0,
            error: self.loader.as_ref().and_then(failure),
        }
    }
}
