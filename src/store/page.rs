//! Encodes and decodes a stored page: the links to its children, then its heights and records in one Zstandard frame.

use std::io::{self, Write};

use zstd::zstd_safe::CParameter;

use super::fields::{Damage, Fields, byte_planes};
use super::heights;
use super::link::Link;
use crate::quadtree::{Coding, Header, NodeRecord, PAGE_NODES, Page, PageId, RECORD_SIDE};

const RECORDS: usize = RECORD_SIDE.pow(2) as usize;
/// The limit on a page's frame once it is decompressed.
const MAX_CONTENT_BYTES: usize = heights::MAX_BYTES + 12 * RECORDS;
/// The limit on a page's length in a file.
pub(super) const MAX_BYTES: u32 = 1 << 17;
/// The bits of packed error bounds that hold the error.
const ERROR_BITS: u32 = 0x7fff;

/// A page, and by quadrant where its children are.
pub(super) type LinkedPage = (Page, [Option<Link>; 4]);

pub(super) fn encode(coding: Coding, page: &Page, children: [Option<Link>; 4]) -> io::Result<Vec<u8>> {
    let mut parts = heights::encode(coding, &page.texels);
    let words = |of: fn(&NodeRecord) -> u32| page.records.iter().map(of).collect::<Vec<_>>();
    let (north, west, mut center) = (words(|at| at.north), words(|at| at.west), words(|at| at.center));
    xor_edge_errors(&mut center, &north, &west);
    for words in [north, west, center] {
        parts.extend(byte_planes(&words, 4));
    }

    let mut bytes = Vec::new();
    children.into_iter().for_each(|link| Link::write(link, &mut bytes));
    let mut encoder = zstd::Encoder::new(bytes, 1)?;
    encoder.set_pledged_src_size(Some(parts.iter().map(|part| part.len() as u64).sum()))?;
    // The residuals are noise, in which a short match costs more than it saves.
    encoder.set_parameter(CParameter::MinMatch(7))?;
    for part in parts {
        encoder.write_all(&part)?;
        // This ends a block, so each part gets a Huffman table of its own.
        encoder.flush()?;
    }
    encoder.finish()
}

pub(super) fn decode(header: &Header, id: PageId, bytes: &[u8]) -> Result<LinkedPage, Damage> {
    let mut fields = Fields(bytes);
    let mut children = [None; 4];
    for (quadrant, link) in children.iter_mut().enumerate() {
        *link = Link::read(&mut fields)?;
        if link.is_some() && (id.mip_level == 0 || !header.tree.contains_page(id.child(quadrant))) {
            return Err("it links to a page outside the terrain");
        }
    }
    let content = zstd::bulk::decompress(fields.0, MAX_CONTENT_BYTES).map_err(|_| "it does not decompress")?;
    let mut fields = Fields(&content);
    let texels = heights::decode(header.coding, &mut fields)?;
    let (north, west, mut center) = (fields.words(RECORDS, 4)?, fields.words(RECORDS, 4)?, fields.words(RECORDS, 4)?);
    if !fields.0.is_empty() {
        return Err("it is too long");
    }
    xor_edge_errors(&mut center, &north, &west);
    let record = |at: usize| NodeRecord { center: center[at], north: north[at], west: west[at], ..NodeRecord::NO_DATA };
    let records = (0..RECORDS).map(record).collect();
    Ok((Page::new(header.tree, id, texels, records, children.map(|link| link.is_some())), children))
}

/// A centre's error often equals the largest of its four midpoints', so it is stored XORed with that, which gives 0.
/// This function is its own inverse.
fn xor_edge_errors(center: &mut [u32], north: &[u32], west: &[u32]) {
    let (nodes, side) = (PAGE_NODES as usize, RECORD_SIDE as usize);
    for at in (0..nodes).flat_map(|row| row * side..row * side + nodes) {
        let edges = [north[at], west[at], north[at + side], west[at + 1]];
        center[at] ^= edges.into_iter().fold(0, |max, word| max.max(word & ERROR_BITS));
    }
}
