//! Residency, as in virtual texturing: keeps the pages that the views request in the page pool, when not all are there.
//!
//! ```text
//!   selection ─► feedback: mesh requests ─┐                 ┌─► loader threads ─┐
//!                                         ├─► ranks ─► plan ┤                   ├─► page pool, page table ─► selection
//!   camera ────► shading requests ────────┘                 └─► evictions ──────┘
//! ```
//!
//! The priority of a mesh request is the highest priority of a node that could have a child in that page. No vertex has
//! a higher priority than those that it depends on. So the pages above any priority hold a whole mesh, and evicting the
//! page with the lowest priority changes no other's. A page is evicted only for one with a higher priority. So a still
//! view converges even if it does not fit, where least-recently-used (LRU) eviction would thrash.
//!
//! Read `pool.rs` first, then `client.rs` for what a frame does, and `pager.rs` for how.

mod client;
mod loader;
mod pager;
mod plan;
pub(crate) mod pool;
mod shading;
mod status;
mod terrain;
mod view;

pub(crate) use client::PagingClient;
pub(crate) use shading::{MIP_BIAS_FACTOR, ShadingView};
pub use status::Paging;
pub use terrain::{GpuOptions, GpuTerrain};
