//! A terrain's data on a device, which all views of it share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Paging;
use super::pager::Pager;
use super::pool::{self, PagePool, PoolBindings};
use crate::gpu::util::with_error_scope;
use crate::quadtree::Header;
use crate::{Error, Result, Terrain};

/// How a terrain is kept on a device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuOptions {
    /// The most device memory for the terrain's page pool, in bytes. The default is 512 MiB.
    ///
    /// The mesh's pages come first. If there is room left, each gets a page of slopes too, which makes shading faster.
    pub memory: u64,
    /// The most device memory for the texture of each of the terrain's renderers, in bytes. The default is 256 MiB.
    /// A texture that needs more is paged.
    pub texture_memory: u64,
    /// What the adapter can do, from [`wgpu::Adapter::get_downlevel_capabilities`], as a device does not tell. The
    /// default is all that WebGPU requires, which some mobile and embedded GPUs lack.
    ///
    /// Without `FULL_DRAW_INDEX_UINT32`, the pool has at most 512 pages, so that all indices are below 2²⁴. Without
    /// `MULTISAMPLED_SHADING` or `FRAGMENT_WRITABLE_STORAGE`, frames that would need them have forward shading.
    pub downlevel_flags: wgpu::DownlevelFlags,
}

impl Default for GpuOptions {
    fn default() -> Self {
        Self { memory: 512 << 20, texture_memory: 256 << 20, downlevel_flags: wgpu::DownlevelFlags::compliant() }
    }
}

/// A terrain on a device. Clones, and all [`Renderer`](crate::Renderer)s made from them, share its data.
#[derive(Clone)]
pub struct GpuTerrain {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) bindings: PoolBindings,
    pub(crate) downlevel_flags: wgpu::DownlevelFlags,
    pub(crate) texture_memory: u64,
    terrain: Terrain,
    pool: Arc<Mutex<PagePool>>,
    /// `None` if all pages are always resident. It is locked before the pool.
    pub(super) pager: Option<Arc<Mutex<Pager>>>,
}

impl GpuTerrain {
    /// Puts a terrain on the host's device, which needs WebGPU's default limits and no features. On Vulkan,
    /// frames have fewer dispatches if it has [`wgpu::Features::MEMORY_DECORATION_COHERENT`].
    ///
    /// Of an `.hqt` file, or a terrain that is larger than [`GpuOptions::memory`], only the coarsest pages
    /// are uploaded now. Threads load the others as frames request them or are about to; see
    /// [`Renderer::is_refining`](crate::Renderer::is_refining).
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, terrain: &Terrain, options: &GpuOptions) -> Result<Self> {
        let (header, downlevel_flags) = (terrain.header(), options.downlevel_flags);
        let max_pages = header.pages.min(pool::max_slots(device, index_limit(downlevel_flags)).into()) as u32;
        let Some(slots) = (1..=max_pages).rfind(|slots| pool::bytes_for(header, *slots) <= options.memory) else {
            return Err(Error::Invalid(format!("{} bytes of GPU memory hold no page of the terrain", options.memory)));
        };
        with_error_scope(device, "hold the terrain", || {
            let mut pool = PagePool::new(device, queue, header, slots, options.memory);
            let mut pager = None;
            if terrain.store().is_some() || u64::from(slots) < header.pages {
                pager = Some(Arc::new(Mutex::new(Pager::new(terrain, &mut pool)?)));
            } else {
                terrain.walk(0, |id, page| _ = pool.insert(header, id, &page))?;
                pool.flush();
            }
            let (bindings, pool) = (pool.bindings.clone(), Arc::new(Mutex::new(pool)));
            let (device, queue, terrain) = (device.clone(), queue.clone(), terrain.clone());
            Ok(Self {
                device,
                queue,
                bindings,
                downlevel_flags,
                texture_memory: options.texture_memory,
                terrain,
                pool,
                pager,
            })
        })
    }

    /// Loads every page and waits for them, if they all fit.
    #[cfg(feature = "bench")]
    pub(crate) fn load_all(&self) -> Result<()> {
        match &self.pager {
            Some(pager) if u64::from(self.bindings.slots) == self.header().pages => {
                pager.lock().unwrap_or_else(PoisonError::into_inner).load_all(&mut self.pool())
            }
            _ => Ok(()),
        }
    }

    /// The state of its page pool.
    pub fn paging(&self) -> Paging {
        match &self.pager {
            Some(pager) => pager.lock().unwrap_or_else(PoisonError::into_inner).status(&self.pool()),
            None => Paging::of(&self.terrain, &self.pool()),
        }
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

    /// Every index of a draw must be below this.
    pub(crate) fn index_limit(&self) -> u32 {
        index_limit(self.downlevel_flags)
    }

    /// Whether some pages may not be resident, so that selection must write feedback.
    pub(crate) fn is_paged(&self) -> bool {
        self.pager.is_some()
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

fn index_limit(flags: wgpu::DownlevelFlags) -> u32 {
    if flags.contains(wgpu::DownlevelFlags::FULL_DRAW_INDEX_UINT32) { u32::MAX } else { 1 << 24 }
}
