//! Keeps the intermediate results of a build in an unnamed temporary file, so that the build needs little memory.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::platform::files::{File, read_at, unnamed_file, write_at};
use crate::quadtree::PageId;
use crate::quadtree::build::{BlockKind, ScratchStorage};
use crate::{Error, Result};

/// The number 2^23. Adding it to a smaller non-negative whole number leaves that number in the low bits of the `f32`.
const ROUNDER: f32 = 8_388_608.0;

pub(super) struct DiskScratch {
    folder: PathBuf,
    file: File,
    index: Mutex<Index>,
}

#[derive(Default)]
struct Index {
    blocks: HashMap<(BlockKind, PageId), Block>,
    /// The ranges of the file that released blocks have left free for reuse.
    free: Vec<FreeRange>,
    end: u64,
}

struct FreeRange {
    offset: u64,
    bytes: u32,
}

#[derive(Clone, Copy)]
struct Block {
    offset: u64,
    bytes: u32,
    /// If this is set, the block holds each value as a `u16` offset from this base, with `u16::MAX` for NaN, which
    /// halves the size of most blocks of heights. Otherwise the block holds `f32` values.
    base: Option<f32>,
}

impl DiskScratch {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = unnamed_file(folder).map_err(|cause| Error::io(folder, cause))?;
        Ok(Self { folder: folder.to_owned(), file, index: Mutex::default() })
    }
}

impl Index {
    /// Allocates `bytes` bytes in the file, and returns their offset. Any free range that is tried and found too small
    /// is discarded.
    fn allocate(&mut self, bytes: u32) -> u64 {
        while let Some(FreeRange { offset, bytes: room }) = self.free.pop() {
            if room >= bytes {
                self.free.push(FreeRange { offset: offset + u64::from(bytes), bytes: room - bytes });
                return offset;
            }
        }
        self.end += u64::from(bytes);
        self.end - u64::from(bytes)
    }
}

fn widen(base: f32, code: u16) -> f32 {
    if code == u16::MAX { f32::NAN } else { base + f32::from(code) }
}

/// Converts values to a base and 16-bit offsets from that base. Returns `None` if the conversion would not be exact.
fn narrow(values: &[f32]) -> Option<(f32, Vec<u16>)> {
    let base = values.iter().find(|value| !value.is_nan())? - 32_768.0;
    let code = |value: &f32| if value.is_nan() { u16::MAX } else { (value - base + ROUNDER).to_bits() as u16 };
    let codes: Vec<u16> = values.iter().map(code).collect();
    let same = |(value, code): (&f32, &u16)| value.is_nan() | (widen(base, *code).to_bits() == value.to_bits());
    values.iter().zip(&codes).fold(true, |all, pair| all & same(pair)).then_some((base, codes))
}

impl ScratchStorage for DiskScratch {
    fn put(&self, kind: BlockKind, page: PageId, values: Vec<f32>) -> Result<()> {
        let narrowed = if kind == BlockKind::Heights { narrow(&values) } else { None };
        let (base, bytes): (_, &[u8]) = match &narrowed {
            Some((base, codes)) => (Some(*base), bytemuck::cast_slice(codes)),
            None => (None, bytemuck::cast_slice(&values)),
        };
        let offset = self.index.lock().allocate(bytes.len() as u32);
        write_at(&self.file, offset, bytes).map_err(|cause| Error::io(&self.folder, cause))?;
        self.index.lock().blocks.insert((kind, page), Block { offset, bytes: bytes.len() as u32, base });
        Ok(())
    }

    fn get(&self, kind: BlockKind, page: PageId) -> Result<Option<Arc<Vec<f32>>>> {
        let Some(block) = self.index.lock().blocks.get(&(kind, page)).copied() else { return Ok(None) };
        let read = |bytes| read_at(&self.file, block.offset, bytes).map_err(|cause| Error::io(&self.folder, cause));
        if let Some(base) = block.base {
            let mut codes = vec![0u16; block.bytes as usize / 2];
            read(bytemuck::cast_slice_mut(&mut codes))?;
            return Ok(Some(Arc::new(codes.iter().map(|code| widen(base, *code)).collect())));
        }
        let mut values = vec![0.0f32; block.bytes as usize / 4];
        read(bytemuck::cast_slice_mut(&mut values))?;
        Ok(Some(Arc::new(values)))
    }

    fn release(&self, kind: BlockKind, page: PageId) {
        let mut index = self.index.lock();
        if let Some(block) = index.blocks.remove(&(kind, page)) {
            index.free.push(FreeRange { offset: block.offset, bytes: block.bytes });
        }
    }
}
