//! A terrain's data on a device, which all views of it share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::device::guarded;
use super::pool::{self, PagePool, PoolBindings};
use crate::quadtree::{Header, Page};
use crate::{Error, Result, Terrain};

/// How a terrain is kept on a device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuOptions {
    /// The most device memory for the terrain's pages, in bytes. The default is 512 MiB.
    pub memory: u64,
}

impl Default for GpuOptions {
    fn default() -> Self {
        Self { memory: 512 << 20 }
    }
}

/// A terrain on a device. Clones, and all [`Renderer`](crate::Renderer)s made from them, share its data.
#[derive(Clone)]
pub struct GpuTerrain {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) bindings: PoolBindings,
    terrain: Terrain,
    pool: Arc<Mutex<PagePool>>,
}

impl GpuTerrain {
    /// Puts a terrain on the host's device, which needs WebGPU's default limits and no features.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, terrain: &Terrain, options: &GpuOptions) -> Result<Self> {
        let header = terrain.header();
        let affordable = options.memory / Page::size_in_bytes(header.coding);
        let slots = header.pages.min(affordable).min(pool::most_slots(device).into()) as u32;
        if slots == 0 {
            return Err(Error::Invalid(format!("{} bytes of GPU memory hold no page of the terrain", options.memory)));
        }
        guarded(device, "hold the terrain", || {
            let mut pool = PagePool::new(device, queue, header, slots);
            let mut waiting = VecDeque::from([header.tree.root_page()]);
            while let Some(id) = waiting.pop_front().filter(|_| pool.free_slots() > 0) {
                let page = terrain.page(id)?;
                pool.insert(id, &page);
                waiting.extend((0..4).filter(|quadrant| page.children[*quadrant]).map(|quadrant| id.child(quadrant)));
            }
            pool.flush();
            let (bindings, pool) = (pool.bindings.clone(), Arc::new(Mutex::new(pool)));
            Ok(Self { device: device.clone(), queue: queue.clone(), bindings, terrain: terrain.clone(), pool })
        })
    }

    /// The terrain that this is a copy of.
    pub fn terrain(&self) -> &Terrain {
        &self.terrain
    }

    /// The device memory of the terrain's pages, in bytes.
    pub fn memory(&self) -> u64 {
        self.bindings.bytes
    }

    pub(crate) fn header(&self) -> &Header {
        self.terrain.header()
    }

    /// Whether some pages may not be resident, so that selection must report the ones that it needs.
    pub(crate) fn is_paged(&self) -> bool {
        u64::from(self.bindings.slots) < self.header().pages
    }

    /// The flags of `shaders/common/terrain.wgsl`.
    pub(crate) fn shader_flags(&self) -> [(&'static str, bool); 2] {
        let coding = self.header().coding;
        [("SIXTEEN_BIT", coding.sixteen_bit), ("HAS_HOLES", coding.has_holes)]
    }

    pub(crate) fn pool(&self) -> MutexGuard<'_, PagePool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
