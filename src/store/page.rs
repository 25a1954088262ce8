//! Encodes and decodes the pages of heights. A stored page consists of its links, followed by one Zstandard frame that
//! holds the heights and the node records.

use std::io::{self, Write};

use zstd::zstd_safe::CParameter;

use super::fields::{Damage, Fields, byte_planes};
use super::heights;
use super::pyramid::PageFormat;
use crate::quadtree::{Coding, Header, NodeRecord, PAGE_CELLS, PAGE_NODES, Page, PageId, RECORD_SIDE};

const RECORDS: usize = RECORD_SIDE.pow(2) as usize;
/// The maximum size of a page's Zstandard frame after decompression.
const MAX_CONTENT_BYTES: usize = heights::MAX_BYTES + 12 * RECORDS;
/// The mask of the bits that hold the error in a word of packed error bounds.
const ERROR_BITS: u32 = 0x7fff;

/// Compresses a page's heights and node records into one Zstandard frame.
pub(super) fn encode(coding: Coding, page: &Page) -> io::Result<Vec<u8>> {
    let mut parts = heights::encode(coding, &page.stored_heights);
    let words = |of: fn(&NodeRecord) -> u32| page.records.iter().map(of).collect::<Vec<_>>();
    let (north, west, mut center) = (words(|at| at.north), words(|at| at.west), words(|at| at.center));
    xor_edge_errors(&mut center, &north, &west);
    for words in [north, west, center] {
        parts.extend(byte_planes(&words, 4));
    }

    let mut encoder = zstd::Encoder::new(Vec::new(), 1)?;
    encoder.set_pledged_src_size(Some(parts.iter().map(|part| part.len() as u64).sum()))?;
    // Make Zstandard ignore short matches. The residuals of the height prediction are essentially noise, in which a
    // short match costs more bytes than it saves.
    encoder.set_parameter(CParameter::MinMatch(7))?;
    for part in parts {
        encoder.write_all(&part)?;
        // Flushing ends a Zstandard block, so that each part gets a Huffman table of its own.
        encoder.flush()?;
    }
    encoder.finish()
}

impl PageFormat for Header {
    type Page = Page;
    const MAX_STORED_BYTES: u32 = 1 << 17;

    fn root(&self) -> PageId {
        self.tree.root_page()
    }

    fn contains(&self, id: PageId) -> bool {
        self.tree.contains_page(id)
    }

    fn columns(&self, mip_level: u32) -> u32 {
        self.tree.pages_across(mip_level)[0]
    }

    fn page_bytes(&self) -> usize {
        Page::size_in_bytes(self.coding) as usize
    }

    fn describe(&self, id: PageId) -> String {
        let ([left, top], [right, bottom]) = (id.origin(), self.tree.sample_of_page(id, [PAGE_CELLS; 2]));
        let level = self.tree.level_of(id.mip_level);
        format!("the page of level {level} over columns {left} to {right} and rows {top} to {bottom}")
    }

    fn decode(&self, id: PageId, children: [bool; 4], frame: &[u8]) -> Result<Page, Damage> {
        let content = zstd::bulk::decompress(frame, MAX_CONTENT_BYTES).map_err(|_| "it does not decompress")?;
        let mut fields = Fields(&content);
        let stored_heights = heights::decode(self.coding, &mut fields)?;
        let (north, west, mut center) =
            (fields.words(RECORDS, 4)?, fields.words(RECORDS, 4)?, fields.words(RECORDS, 4)?);
        if !fields.0.is_empty() {
            return Err("it is too long");
        }
        xor_edge_errors(&mut center, &north, &west);
        let record =
            |at: usize| NodeRecord { center: center[at], north: north[at], west: west[at], ..NodeRecord::NO_DATA };
        let records = (0..RECORDS).map(record).collect();
        Ok(Page::new(self.tree, id, stored_heights, records, children))
    }
}

/// XORs the error of each node's centre with the largest error of the node's four midpoints. The two are often equal,
/// and then the result is 0, which compresses well. This function is its own inverse.
fn xor_edge_errors(center: &mut [u32], north: &[u32], west: &[u32]) {
    let (nodes, side) = (PAGE_NODES as usize, RECORD_SIDE as usize);
    for at in (0..nodes).flat_map(|row| row * side..row * side + nodes) {
        let edges = [north[at], west[at], north[at + side], west[at + 1]];
        center[at] ^= edges.into_iter().fold(0, |max, word| max.max(word & ERROR_BITS));
    }
}
