//! [`GpuTerrain`]: a terrain's pages on a device, which all views of the terrain share.

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::Paging;
use super::pager::Pager;
use super::pool::{self, PagePool, PoolBindings};
use crate::gpu::util::with_error_scope;
use crate::quadtree::Header;
use crate::wgsl::Flag;
use crate::{Error, Result, Terrain};

/// Options for keeping a terrain on a device: memory limits, and the adapter's capabilities.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuOptions {
    /// The most device memory for the terrain's page pool, in bytes. The default is 512 MiB.
    ///
    /// The pages of heights come first. If memory is left, each also gets a page of slopes, which makes shading faster.
    pub memory: u64,
    /// The most device memory for the texture of each of the terrain's renderers, in bytes. The default is 256 MiB.
    /// A texture that needs more is paged.
    pub texture_memory: u64,
    /// The adapter's capabilities, from [`wgpu::Adapter::get_downlevel_capabilities`]. The host must pass them because
    /// a device does not report them. The default is everything that WebGPU requires, which some mobile and embedded
    /// GPUs lack.
    ///
    /// Without `FULL_DRAW_INDEX_UINT32`, the pool has at most 512 pages, so that all indices are below 2²⁴. Without
    /// `MULTISAMPLED_SHADING` or `FRAGMENT_WRITABLE_STORAGE`, a frame that would need them uses forward shading
    /// instead. A renderer with [a pass of its own](crate::Target::has_own_pass) normally needs neither.
    pub downlevel_flags: wgpu::DownlevelFlags,
}

impl Default for GpuOptions {
    fn default() -> Self {
        Self { memory: 512 << 20, texture_memory: 256 << 20, downlevel_flags: wgpu::DownlevelFlags::compliant() }
    }
}

/// The flags that are injected into every shader that reads the page pool.
pub(crate) type TerrainFlags = [Flag; 3];

/// A terrain whose pages are on a device. Its clones, and all [`Renderer`](crate::Renderer)s made from them, share the
/// same device memory.
#[derive(Clone)]
pub struct GpuTerrain {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) bindings: PoolBindings,
    pub(crate) options: GpuOptions,
    terrain: Terrain,
    pool: Arc<Mutex<PagePool>>,
    /// The pager, or `None` if all pages are always resident. When both are locked, the pager must be locked before the
    /// pool.
    pub(super) pager: Option<Arc<Mutex<Pager>>>,
}

impl GpuTerrain {
    /// Uploads a terrain to the host's device. The device needs WebGPU's default limits and no features. On Vulkan,
    /// frames need fewer dispatches if it has [`wgpu::Features::MEMORY_DECORATION_COHERENT`].
    ///
    /// If the terrain is an `.hqt` file, or is larger than [`GpuOptions::memory`], only its coarsest pages are uploaded
    /// now. The others are loaded in the background when frames need them, or shortly before. See
    /// [`Renderer::is_refining`](crate::Renderer::is_refining).
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, terrain: &Terrain, options: &GpuOptions) -> Result<Self> {
        let header = terrain.header();
        let max_pages = header.pages.min(pool::max_slots(device, index_limit(options.downlevel_flags)).into()) as u32;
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
            Ok(Self { device, queue, bindings, options: options.clone(), terrain, pool, pager })
        })
    }

    /// Loads every page and waits for them all. Does nothing if they do not all fit in the pool.
    #[cfg(feature = "bench")]
    pub(crate) fn load_all(&self) -> Result<()> {
        match &self.pager {
            Some(pager) if u64::from(self.bindings.slots) == self.header().pages => {
                pager.lock().load_all(&mut self.pool())
            }
            _ => Ok(()),
        }
    }

    /// Returns the current state of the terrain's page pool.
    pub fn paging(&self) -> Paging {
        let (pager, pool) = (self.pager.as_ref().map(|pager| pager.lock()), self.pool());
        let bytes_read = self.terrain.store().map_or(0, |store| store.heights.bytes_read());
        let status = Paging::of(&pool.slots, self.bindings.bytes, bytes_read);
        if let Some(pager) = pager { pager.status(status) } else { status }
    }

    /// Returns the terrain whose pages this holds.
    pub fn terrain(&self) -> &Terrain {
        &self.terrain
    }

    /// Returns the device memory of the terrain's pages, in bytes.
    pub fn memory(&self) -> u64 {
        self.bindings.bytes
    }

    pub(crate) fn header(&self) -> &Header {
        self.terrain.header()
    }

    /// Returns the number that every index of a draw must be below, on this adapter.
    pub(crate) fn index_limit(&self) -> u32 {
        index_limit(self.options.downlevel_flags)
    }

    /// Returns whether some pages may not be resident, in which case selection must write feedback.
    pub(crate) fn is_paged(&self) -> bool {
        self.pager.is_some()
    }

    /// Returns the values of the preprocessor flags of `shaders/common/terrain.wgsl`.
    pub(crate) fn shader_flags(&self) -> TerrainFlags {
        let coding = self.header().coding;
        let has_links = pool::table_shape(self.header()).has_links();
        [("SIXTEEN_BIT", coding.sixteen_bit), ("HAS_HOLES", coding.has_holes), ("HAS_PAGE_LINKS", has_links)]
    }

    pub(crate) fn pool(&self) -> MutexGuard<'_, PagePool> {
        self.pool.lock()
    }
}

fn index_limit(flags: wgpu::DownlevelFlags) -> u32 {
    if flags.contains(wgpu::DownlevelFlags::FULL_DRAW_INDEX_UINT32) { u32::MAX } else { 1 << 24 }
}
