//! Tests that every kind of damage to an `.hqt` file is reported or harmless.

use super::*;
use crate::store::PageFormat;
use crate::store::header::FileHeader;
use crate::store::link::CHILDREN_BYTES;

#[test]
fn every_truncation_and_every_changed_byte_is_noticed() {
    let bytes = file_of(&hills(9, 7, true));
    for at in 0..bytes.len() {
        let message = failure(MemoryFile::new(bytes[..at].to_vec()).open());
        assert!(["not an .hqt", "ends too soon", "cut short"].iter().any(|cause| message.contains(cause)), "{message}");
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        let message = failure(MemoryFile::new(changed).open());
        assert!(["not an .hqt", "version", "damaged"].iter().any(|cause| message.contains(cause)), "{message}");
    }
}

#[test]
fn a_damaged_page_is_named_and_spoils_no_other() {
    let dem = hills(513, 513, false);
    let mut bytes = file_of(&dem);
    *bytes.last_mut().unwrap() ^= 1;
    let terrain = MemoryFile::new(bytes).open().unwrap();
    assert_eq!(
        terrain.height_at(5000.0, 5000.0).unwrap_err().to_string(),
        "terrain.hqt: the page of level 7 over columns 384 to 512 and rows 0 to 128 is damaged: its checksum does not match"
    );
    assert!(terrain.without_waiting().height_at(5000.0, 5000.0).unwrap().is_some());
    assert_eq!(terrain.height_at(0.0, 5120.0).unwrap(), Some(dem.heights().unwrap()[0].into()));
}

#[test]
fn a_file_that_is_replaced_while_open_is_not_mixed_with_its_successor() {
    let file = MemoryFile::new(file_of(&hills(513, 513, false)));
    let terrain = file.open();
    *file.0.lock() = file_of(&hills(513, 513, true));
    assert!(failure(terrain).contains("replaced after it was opened"));
}

/// Overwrites one to three bytes with random or extreme values.
fn scramble(bytes: &mut [u8], random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..4) {
        bytes[random.usize(..bytes.len())] = [0, 0x7f, 0x80, 0xff, random.u8(..)][random.usize(..5)];
    }
}

#[test]
fn corrupt_content_with_a_valid_checksum_is_refused_or_harmless() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut fractions = hills(20, 12, true).heights().unwrap();
    fractions[0] = 0.1;
    for dem in [hills(20, 12, true), Dem::from_heights(20, 12, [1.0; 2], fractions).unwrap()] {
        let bytes = file_of(&dem);
        let (FileHeader { terrain, root, .. }, length) = FileHeader::decode(Path::new(""), &bytes).unwrap();
        let frame = &bytes[length..][CHILDREN_BYTES..root.length as usize];
        let content = zstd::decode_all(frame).unwrap();
        let mut refused = 0;
        for _ in 0..1000 {
            let mut changed = bytes.clone();
            scramble(&mut changed[12..length - 4], &mut random);
            let checksum = crc32fast::hash(&changed[..length - 4]);
            changed[length - 4..length].copy_from_slice(&checksum.to_le_bytes());
            let used = MemoryFile::new(changed).open().and_then(|terrain| {
                terrain.raycast([0.0, 0.0, 900.0], [1.0, 1.0, -9.0])?;
                terrain.page_set()
            });
            refused += usize::from(used.is_err());

            let mut content = content.clone();
            scramble(&mut content[..[16, 100][random.usize(..2)]], &mut random);
            let changed = zstd::bulk::compress(&content, 1).unwrap();
            if let Ok(page) = terrain.decode(terrain.root(), [false; 4], &changed) {
                let value = page.value(terrain.coding, [random.u32(..129), random.u32(..129)]);
                assert!(value.is_nan() || (terrain.coding.lowest..=terrain.coding.highest).contains(&value));
            }
        }
        assert!((300..1000).contains(&refused), "{refused}");

        let bomb = zstd::bulk::compress(&vec![0; 1 << 24], 1).unwrap();
        assert_eq!(terrain.decode(terrain.root(), [false; 4], &bomb).err(), Some("it does not decompress"));
    }
}

#[test]
fn corrupt_imagery_with_a_valid_checksum_is_refused_or_harmless() {
    let (mut random, bytes) = (fastrand::Rng::with_seed(4), include_bytes!("../../../tests/data/version-2.hqt"));
    let (_, length) = FileHeader::decode(Path::new(""), bytes).unwrap();
    let mut refused = 0;
    for _ in 0..300 {
        let mut changed = bytes.to_vec();
        // These bytes of the header hold the imagery's fields.
        scramble(&mut changed[140..204], &mut random);
        let checksum = crc32fast::hash(&changed[..length - 4]);
        changed[length - 4..length].copy_from_slice(&checksum.to_le_bytes());
        let used = MemoryFile::new(changed).open().and_then(|terrain| terrain.texture().unwrap().to_image());
        refused += usize::from(used.is_err());
    }
    assert!((100..300).contains(&refused), "{refused}");

    let texture = MemoryFile::new(bytes.to_vec()).open().unwrap().texture().unwrap().clone();
    // The first of these pages is a JPEG, and the second is a PNG.
    for id in [0, 1].map(|x| crate::quadtree::PageId { mip_level: 0, x, y: 0 }) {
        let content =
            &texture.reader.stored_bytes(id, crate::store::Demand::Sparse).unwrap().unwrap()[CHILDREN_BYTES..];
        for _ in 0..300 {
            let mut changed = content.to_vec();
            scramble(&mut changed[..[40, 700][random.usize(..2)].min(content.len())], &mut random);
            let pixels = texture.header.decode(id, [false; 4], &changed).map(|page| page.pixels.len());
            assert!(pixels.is_err() || pixels == Ok(272 * 56));
        }
    }
}
