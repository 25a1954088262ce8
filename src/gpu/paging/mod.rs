//! Residency, as in virtual texturing: keeps the pages that the views request in the page pool, when not all are there.
//!
//! ```text
//!   selection ─► feedback: mesh requests ─┐                 ┌─► loader ─────────┐
//!   camera ────► shading requests ────────┼─► ranks ─► plan ┤                   ├─► page pool, page table ─► selection
//!   motion ────► prefetch requests ───────┘                 └─► evictions ──────┘
//! ```
//!
//! The priority of a mesh request is the highest priority of a node that could have a child in that page. No vertex has
//! a higher priority than those that it depends on. So the pages above any priority hold a whole mesh, and evicting the
//! page with the lowest priority changes no other's. A page is evicted only for one with a higher priority. So a still
//! view converges even if it does not fit, where least-recently-used (LRU) eviction would thrash.
//!
//! Read `pool.rs` first, then `client.rs` for what a frame does, and `pager.rs` for how. A texture has a pool of its
//! own, in `imagery`.

mod bounds;
mod client;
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
mod status;
mod terrain;
mod upload_budget;
mod view;

pub(crate) use client::PagingClient;
pub(crate) use imagery::{ImagePager, ImagePool, RESERVED_ROWS};
pub(crate) use prefetch::Refinement;
pub(crate) use shading::{MIP_BIAS_FACTOR, ShadingView};
pub use status::Paging;
pub use terrain::{GpuOptions, GpuTerrain};
pub(crate) use view::Purpose;
