//! The state of paging, as it is reported to the host program.

use super::slots::Slots;

/// The state of a page pool, from [`GpuTerrain::paging`](crate::GpuTerrain::paging) or
/// [`Renderer::texture_paging`](crate::Renderer::texture_paging).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Paging {
    /// The number of pages that are on the device.
    pub resident: u32,
    /// The number of pages that the pool can hold.
    pub capacity: u32,
    /// The device memory of the pool, in bytes.
    pub bytes: u64,
    /// The number of pages that a view needs and that are queued or being read. Pages that are only prefetched do not
    /// count.
    pub loading: u32,
    /// The number of pages that have been uploaded so far, including those at the start.
    pub uploaded: u64,
    /// The number of bytes that have been read so far from an `.hqt` file or its server, for heights and imagery
    /// together.
    pub bytes_read: u64,
    /// Whether a view needs more pages than the pool can hold, so that it is drawn coarser.
    pub is_too_small: bool,
    /// The error message for a page that a view needs and that could not be read. The page's region stays coarse.
    pub error: Option<String>,
}

impl Paging {
    /// Returns the state of a pool that has `bytes` of device memory, with nothing loading and no failure.
    pub(super) fn of<T>(slots: &Slots<T>, bytes: u64, bytes_read: u64) -> Self {
        let (capacity, resident) = (slots.capacity() as u32, (slots.capacity() - slots.free_count()) as u32);
        Self { resident, capacity, bytes, uploaded: slots.uploads, bytes_read, ..Self::default() }
    }
}
