//! Keeps the pages that the views need in a pool on the GPU, as in virtual texturing. A terrain is *paged* in this way
//! if it is read from an `.hqt` file or does not fit in the pool. Otherwise all its pages are uploaded at the start.
//!
//! ```text
//!   selection ─► feedback: mesh requests ─┐                 ┌─► loader ─────────┐
//!   camera ────► shading requests ────────┼─► ranks ─► plan ┤                   ├─► page pool, page table ─► selection
//!   motion ────► prefetch requests ───────┘                 └─► evictions ──────┘
//! ```
//!
//! The priority of a mesh request is the highest priority of any node that could have a child in the requested page. No
//! vertex has a higher priority than the vertices that it depends on. Therefore the pages above any priority hold a
//! complete mesh, and evicting the page with the lowest priority does not change the priority of any other page. A page
//! is evicted only to make room for a page with a higher priority. This lets a still view converge even if its pages do
//! not all fit, where least-recently-used (LRU) eviction would thrash.
//!
//! Read `slots.rs` and `pool.rs` first, for where pages are kept. `client.rs` has the calls that a frame makes.
//! `view_set.rs` gathers the requests and gives each page a *rank*, which is its priority plus a base for the kind of
//! request (see `plan.rs`). `pager.rs` loads and evicts pages. A draped texture has its own pool and pager, in
//! `imagery`.

mod bounds;
mod client;
mod feedback;
mod imagery;
mod load_queue;
mod loader;
mod motion;
mod page_table;
mod pager;
mod plan;
pub(crate) mod pool;
mod prefetch;
pub(crate) mod projection;
mod shading;
mod slots;
mod status;
mod terrain;
mod upload_budget;
mod view;
mod view_set;

pub(crate) use client::PagingClient;
pub(crate) use imagery::{ImagePager, ImagePool, RESERVED_ROWS};
pub(crate) use page_table::PageTableShape;
pub(crate) use prefetch::Refinement;
pub(crate) use shading::{MIP_BIAS_FACTOR, ShadingView};
pub use status::Paging;
pub(crate) use terrain::TerrainFlags;
pub use terrain::{GpuOptions, GpuTerrain};
pub(crate) use view::Purpose;
