//! The HQuadtree on the CPU: a restricted quadtree in Hilbert order, with a bound on the error of every vertex.
//!
//! The structure is that of Yusnier Valle Martínez, "Modelación y visualización de superficies de terrenos en tres
//! dimensiones", master's thesis, Havana, 2009, section 2.3. `shaders/lod/select.wgsl` explains its restriction rule,
//! and `docs/papers.md` compares our figures with the thesis's.
//!
//! # From heights to error bounds
//!
//! Level of detail (LOD) is decided per vertex: a node's centre, and each of its four edge midpoints. Adding a vertex
//! to the mesh splits the triangles on whose long side it lies.
//!
//! ```text
//!   +-----------+      +-----------+-----------+
//!   | \         |      |         / | \         |      A centre (c) splits the two halves of its node.
//!   |   \       |      |       /   |   \       |
//!   |     c     |      |     A     m     B     |      A midpoint (m) splits one quarter of each of the nodes
//!   |       \   |      |       \   |   /       |      beside it (A and B).
//!   |         \ |      |         \ | /         |
//!   +-----------+      +-----------+-----------+
//! ```
//!
//! 1. A vertex's *triangle error* is the largest vertical distance between the triangles that it splits and any sample
//!    under them. Measuring at the vertex alone would be faster, but would not bound the error at the other samples.
//! 2. The errors are *nested*: each vertex's error is raised to the error of every vertex that depends on it. A
//!    midpoint depends on the centres beside it, and a child's centre depends on the two midpoints that are its
//!    corners. When a vertex is left out, all vertices that depend on it are too, and no sample there is further from
//!    the mesh than that vertex's error.
//! 3. The range of heights is nested in the same way, and gives the vertex a bounding box. The error and the range
//!    together are the vertex's [`ErrorBounds`], which are rounded outwards and packed into 32 bits.
//!
//! # Reading order
//!
//! | Module | Contents |
//! | --- | --- |
//! | [`tree`] | Levels, nodes and pages, and their place on the grid |
//! | [`build`] | The three stages above, for a whole grid |
//! | [`finest`] | The error bounds of the finest level, which are computed on demand |
//! | [`coding`], [`page`] | The packed form of heights and error bounds, and the pages that hold them |
//! | [`reference`](mod@reference) | LOD selection, in plain Rust |
//! | [`pattern`], [`strip_template`] | The Hilbert order, and the triangle strip that follows it |

pub(crate) mod build;
pub(crate) mod coding;
mod finest;
mod header;
mod page;
mod page_set;
pub(crate) mod pattern;
pub(crate) mod reference;
pub(crate) mod strip_template;
pub(crate) mod tree;

pub(crate) use coding::{Coding, ErrorBounds};
pub(crate) use header::Header;
pub(crate) use page::{APRON, NodeRecord, PAGE_SIDE, Page, PagedNode, RECORD_SIDE, StoredHeights};
pub(crate) use page_set::PageSet;
pub(crate) use tree::{Node, PAGE_CELLS, PAGE_NODES, PageId, Tree};
