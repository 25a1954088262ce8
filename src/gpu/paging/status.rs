//! What a host can see of paging.

use super::pool::PagePool;
use crate::Terrain;

/// The state of a page pool, from [`GpuTerrain::paging`](crate::GpuTerrain::paging) or
/// [`Renderer::texture_paging`](crate::Renderer::texture_paging).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Paging {
    /// The number of pages that are on the device.
    pub resident: u32,
    /// The number of pages that the pool can hold.
    pub capacity: u32,
    /// The device memory of the pool.
    pub bytes: u64,
    /// The number of pages that a view needs, and that are queued or being read. Prefetched ones do not count.
    pub loading: u32,
    /// The number of uploads so far, including those at the start.
    pub uploaded: u64,
    /// The bytes that were read so far from an `.hqt` file or its server, for heights and imagery together.
    pub bytes_read: u64,
    /// Whether a view needs more pages than the pool can hold, so that it is drawn coarser.
    pub is_too_small: bool,
    /// Why a page that a view requests could not be read. That region stays coarse.
    pub error: Option<String>,
}

impl Paging {
    /// The state of a pool for which nothing is loading.
    pub(super) fn of(terrain: &Terrain, pool: &PagePool) -> Self {
        let capacity = pool.bindings.slots;
        let resident = capacity - pool.free_slots() as u32;
        let bytes_read = terrain.store().map_or(0, |store| store.heights.bytes_read());
        Self {
            resident,
            capacity,
            bytes: pool.bindings.bytes,
            uploaded: resident.into(),
            bytes_read,
            ..Self::default()
        }
    }
}
