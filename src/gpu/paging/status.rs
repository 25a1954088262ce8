//! What a host can see of paging.

use super::pool::PagePool;
use crate::Terrain;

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
