//! Opens the input as an `.hqt` file, and reads its heights.
//!
//! Checksums and compression would stop nearly every mutation. So a mutator of our own takes a file apart, changes one
//! part, and puts it together again, as `docs/hqt-format.md` describes. Seeds and findings are ordinary `.hqt` files.

#![no_main]

use std::collections::BTreeMap;

use fastrand::Rng;
use hqterrain::{Camera, OpenOptions, Result, Terrain};
use hqterrain_fuzz::{check_message, with_file};
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

/// A few pages that link to each other can make a grid of any size. Only one up to this size is read whole.
const MAX_SAMPLES: u64 = 1 << 18;

/// The offsets of the header's length, root link, width and JSON.
const LENGTH_AT: usize = 12;
const ROOT_AT: usize = 16;
const WIDTH_AT: usize = 32;
const JSON_AT: usize = 140;
const LINK_BYTES: usize = 16;
/// The fields of a page's content before its hole mask, and the error bounds at its end.
const PAGE_FIELD_BYTES: usize = 16;
const BOUNDS_BYTES: usize = 12 * 33 * 33;

fuzz_target!(|input: &[u8]| {
    with_file("input.hqt", input, |path| {
        Terrain::open(&[path], &OpenOptions::default()).and_then(|terrain| read(&terrain)).unwrap_or_else(check_message)
    });
});

fn read(terrain: &Terrain) -> Result<()> {
    let (layout, statistics) = (terrain.layout(), terrain.statistics());
    let [east, north] = layout.extent();
    terrain.notes().iter().filter(|note| !note.is_empty()).for_each(check_message);
    assert!(terrain.typical_heights().iter().all(|height| (statistics.min..=statistics.max).contains(height)));
    assert!(layout.lon_lat(east, north).iter().flatten().all(|degrees| degrees.is_finite()));
    if let Err(error) = Camera::overview(terrain, [640, 480]) {
        check_message(error);
    }
    for terrain in [&terrain.without_waiting(), terrain] {
        for [x, y] in [[0.0, 0.0], [0.4 * east, 0.7 * north], [east, north]] {
            assert!(terrain.height_at(x, y)?.is_none_or(f64::is_finite));
        }
    }
    if u64::from(layout.width) * u64::from(layout.height) <= MAX_SAMPLES {
        let hit = terrain.raycast([0.0, 0.0, statistics.max], [east, north, statistics.min - statistics.max])?;
        assert!(hit.iter().flatten().all(|at| at.is_finite()));
        let range = statistics.min as f32..=statistics.max as f32;
        assert!(terrain.to_dem()?.heights()?.iter().all(|height| height.is_nan() || range.contains(height)));
    }
    Ok(())
}

fuzz_mutator!(|bytes: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let random = &mut Rng::with_seed(seed.into());
    let file = Parts::of(&bytes[..size]).filter(|_| random.u8(..32) > 0).map(|parts| parts.mutated(random));
    match file.filter(|file| file.len() <= max_size) {
        Some(file) => {
            bytes[..file.len()].copy_from_slice(&file);
            file.len()
        }
        None => fuzzer_mutate(bytes, size, max_size),
    }
});

/// A file without its checksums and positions.
struct Parts {
    /// Up to the JSON.
    fields: Vec<u8>,
    json: Vec<u8>,
    /// The root is first.
    pages: Vec<Page>,
}

struct Page {
    /// Indices of later pages.
    children: [Option<usize>; 4],
    frame: Vec<u8>,
}

impl Parts {
    /// `None` if the header or a link is too damaged to follow.
    fn of(file: &[u8]) -> Option<Self> {
        let number = |at: usize| Some(u32::from_le_bytes(*file.get(at..)?.first_chunk()?) as usize);
        let header_bytes = number(LENGTH_AT)?;
        let (fields, json) = file.get(..header_bytes.checked_sub(4)?)?.split_at_checked(JSON_AT)?;
        let end = header_bytes + number(ROOT_AT)?;
        // The start and the length of the page that the link at `at` names.
        let place = |at: usize| Some((end.checked_sub(number(at)?)?, number(at + 8).filter(|length| *length > 0)?));

        let (mut waiting, mut found) = (BTreeMap::from([place(ROOT_AT)?]), Vec::new());
        while let Some((start, length)) = waiting.pop_first() {
            let children = [0, 1, 2, 3].map(|link| place(start + link * LINK_BYTES).filter(|(at, _)| *at > start));
            waiting.extend(children.into_iter().flatten());
            found.push((start, children, file.get(start + 4 * LINK_BYTES..start + length)?));
        }
        let index = |(start, _)| found.binary_search_by_key(&start, |(start, ..)| *start).ok();
        let pages = found.iter().map(|(_, children, frame)| Page {
            children: children.map(|child| child.and_then(index)),
            frame: frame.to_vec(),
        });
        Some(Self { fields: fields.to_vec(), json: json.to_vec(), pages: pages.collect() })
    }

    /// The file with one part changed, and with valid checksums.
    fn mutated(mut self, random: &mut Rng) -> Vec<u8> {
        let (count, at) = (self.pages.len(), random.usize(..self.pages.len()));
        let (page, choice) = (&mut self.pages[at], random.u8(..16));
        match choice {
            0..4 => overwrite(&mut self.fields[WIDTH_AT..]),
            4..8 => edit(&mut self.json),
            8 => page.children[random.usize(..4)] = random.choice(at + 1..count).filter(|_| random.bool()),
            9 => edit(&mut page.frame),
            10..15 => {
                let mut content = zstd::bulk::decompress(&page.frame, 1 << 17).unwrap_or_default();
                let mut bounds = content.split_off(content.len().saturating_sub(BOUNDS_BYTES));
                match content.get_mut(..PAGE_FIELD_BYTES) {
                    Some(fields) if choice < 12 => overwrite(fields),
                    _ if choice < 14 => edit(&mut content),
                    _ => overwrite(&mut bounds),
                }
                page.frame = zstd::bulk::compress(&[content, bounds].concat(), 1).unwrap();
            }
            _ => {}
        }

        let (mut links, mut pages, mut before_end) = (vec![[0; LINK_BYTES]; count], Vec::new(), 0);
        for (number, page) in self.pages.iter().enumerate().rev() {
            let mut bytes = page.children.map(|child| child.map_or([0; LINK_BYTES], |child| links[child])).concat();
            if choice == 15 && number == at {
                overwrite(&mut bytes);
            }
            bytes.extend(&page.frame);
            before_end += bytes.len() as u128;
            let link = before_end | (bytes.len() as u128) << 64 | u128::from(crc32fast::hash(&bytes)) << 96;
            links[number] = link.to_le_bytes();
            pages.push(bytes);
        }
        let mut file = [self.fields, self.json].concat();
        let header_bytes = file.len() as u32 + 4;
        file[LENGTH_AT..ROOT_AT].copy_from_slice(&header_bytes.to_le_bytes());
        file[ROOT_AT..WIDTH_AT].copy_from_slice(&links[0]);
        if random.u8(..32) == 0 {
            overwrite(&mut file[LENGTH_AT..WIDTH_AT]);
        }
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file.extend(pages.into_iter().rev().flatten());
        file
    }
}

/// Mutates bytes that keep their length.
fn overwrite(bytes: &mut [u8]) {
    if !bytes.is_empty() {
        fuzzer_mutate(bytes, bytes.len(), bytes.len());
    }
}

/// Mutates bytes that may grow or shrink.
fn edit(bytes: &mut Vec<u8>) {
    let (size, max_size) = (bytes.len(), bytes.len() + 64);
    bytes.resize(max_size, 0);
    let size = fuzzer_mutate(bytes, size, max_size);
    bytes.truncate(size);
}
