//! Keeps the pages that the views need on the device, when not all of them are there.
//!
//! ```text
//!   selection ─► needs, read back ─┐                 ┌─► loader threads ─┐
//!                                  ├─► ranks ─► plan ┤                   ├─► pool ─► selection
//!   camera ───► wants of shading ──┘                 └─► evictions ──────┘
//! ```
//!
//! A page's need is the highest priority of a node that could have a child in it. No vertex has a
//! higher priority than those that it depends on, so the pages above any need hold a whole mesh, and
//! evicting the least needed page changes no other's need. A page gives way only to one that is needed
//! more. So a still view comes to rest even if it does not fit, where least-recently-used would thrash.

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
pub(crate) use shading::ShadingView;
pub use status::Paging;
pub use terrain::{GpuOptions, GpuTerrain};
