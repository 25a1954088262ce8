//! The HQuadtree on the CPU: patterns, errors, pages, and a plain reference selection and strip.
//!
//! A mesh is decided per vertex: a node's centre, and each of its four edge midpoints. Each splits
//! the one or two triangles on whose long side it lies. Its error is the largest vertical distance
//! between those triangles and every sample under them, raised to the error of every vertex that
//! depends on it. Comparing midpoints alone would be faster, but is no bound.

pub(crate) mod build;
pub(crate) mod coding;
mod finest;
mod page;
mod page_set;
pub(crate) mod pattern;
pub(crate) mod reference;
pub(crate) mod strip_template;
pub(crate) mod tree;

pub(crate) use coding::{Coding, ErrorBounds};
pub(crate) use page::{APRON, NodeRecord, PAGE_SIDE, Page, PagedNode, RECORD_SIDE, Texels};
pub(crate) use page_set::{Header, PageSet};
pub(crate) use tree::{Node, PAGE_CELLS, PAGE_NODES, PageId, Tree};
