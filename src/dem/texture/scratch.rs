//! A sparse image in temporary storage, which is written once and then read in any order.

use std::collections::HashMap;
use std::path::Path;

use parking_lot::{Mutex, RwLock};

use super::pixels::{Pixels, Rgba, over};
use crate::Result;
use crate::dem::Window;
use crate::io::Temporary;
use crate::platform::files::scratch_folder;

/// The number of pixels along a side of a block.
const BLOCK_SIDE: u32 = 128;
const ROW_BYTES: u64 = BLOCK_SIDE as u64 * size_of::<Rgba>() as u64;

/// The largest number of pixels for which temporary data is kept in memory. A larger image uses a temporary file.
const MAX_PIXELS_IN_MEMORY: u64 = 1 << 24;

/// The place for the temporary data of an image that is being processed. The field is the preferred folder for
/// temporary files, if there is one.
#[derive(Clone, Copy, Default)]
pub(crate) struct ScratchSpace<'a>(pub Option<&'a Path>);

impl ScratchSpace<'_> {
    /// Creates temporary storage for an image with this number of pixels, in memory or in a file.
    pub fn storage_for(self, pixels: u64) -> Result<Temporary> {
        if pixels <= MAX_PIXELS_IN_MEMORY {
            Ok(Temporary::in_memory())
        } else {
            Temporary::in_folder(&scratch_folder(self.0))
        }
    }
}

/// A sparse RGBA image in temporary storage. It is stored in uncompressed square blocks, and fully transparent blocks
/// take no space.
pub(crate) struct ScratchImage {
    size: [u32; 2],
    storage: Temporary,
    /// The offset in `storage` of each stored block, keyed by the block's column and row.
    offsets: RwLock<HashMap<[u32; 2], u64>>,
    /// Striped locks for the blocks. A thread holds a block's lock while writing it, because the windows of two threads
    /// may share a block.
    locks: [Mutex<()>; 64],
}

impl ScratchImage {
    /// Creates a fully transparent image.
    pub fn new(size: [u32; 2], storage: Temporary) -> Self {
        Self { size, storage, offsets: RwLock::default(), locks: [const { Mutex::new(()) }; 64] }
    }

    fn offset_of(&self, block: [u32; 2]) -> Option<u64> {
        self.offsets.read().get(&block).copied()
    }

    /// Returns each block that a window touches, together with the part of the window that lies in the block.
    fn parts(window: Window) -> impl Iterator<Item = ([u32; 2], Window)> {
        window.blocks([BLOCK_SIDE; 2]).filter_map(move |block| Some((block, area_of(block).intersection(window)?)))
    }

    /// Reads the rows that `part` touches, at their full width, from the block that is stored at `offset`. Returns the
    /// rows' offset in storage, their window and their pixels.
    fn read_rows(&self, block: [u32; 2], offset: u64, part: Window) -> Result<(u64, Window, Vec<Rgba>)> {
        let rows = Window { y: part.y, height: part.height, ..area_of(block) };
        let (offset, mut pixels) = (offset + u64::from(part.y % BLOCK_SIDE) * ROW_BYTES, vec![[0; 4]; rows.len()]);
        self.storage.read_at(offset, pixels.as_flattened_mut())?;
        Ok((offset, rows, pixels))
    }

    /// Composites `pixels`, which cover `window`, underneath the pixels that the image already has.
    pub fn write_under(&self, window: Window, pixels: &[Rgba]) -> Result<()> {
        for (block, part) in Self::parts(window) {
            if part.rows_in(window).all(|row| pixels[row].iter().all(|pixel| pixel[3] == 0)) {
                continue;
            }
            let _guard = self.locks[(block[0] % 8 + 8 * (block[1] % 8)) as usize].lock();
            let (offset, area, mut stored) = match self.offset_of(block) {
                Some(offset) => self.read_rows(block, offset, part)?,
                None => {
                    let mut offsets = self.offsets.write();
                    let offset = offsets.len() as u64 * u64::from(BLOCK_SIDE) * ROW_BYTES;
                    offsets.insert(block, offset);
                    (offset, area_of(block), vec![[0; 4]; area_of(block).len()])
                }
            };
            for (target, source) in part.rows_in(area).zip(part.rows_in(window)) {
                for (old, new) in stored[target].iter_mut().zip(&pixels[source]) {
                    *old = over(*old, *new);
                }
            }
            self.storage.write_at(offset, stored.as_flattened())?;
        }
        Ok(())
    }
}

fn area_of([column, row]: [u32; 2]) -> Window {
    Window { x: column * BLOCK_SIDE, y: row * BLOCK_SIDE, width: BLOCK_SIDE, height: BLOCK_SIDE }
}

impl Pixels for ScratchImage {
    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn read(&self, window: Window) -> Result<Vec<Rgba>> {
        let mut pixels = vec![[0; 4]; window.len()];
        for (block, part) in Self::parts(window) {
            let Some(offset) = self.offset_of(block) else { continue };
            let (_, rows, stored) = self.read_rows(block, offset, part)?;
            for (target, source) in part.rows_in(window).zip(part.rows_in(rows)) {
                pixels[target].copy_from_slice(&stored[source]);
            }
        }
        Ok(pixels)
    }

    fn coverage(&self) -> Vec<Window> {
        self.offsets.read().keys().map(|block| Window::of_block(*block, [BLOCK_SIDE; 2], self.size)).collect()
    }

    fn may_cover(&self, window: Window) -> bool {
        window.blocks([BLOCK_SIDE; 2]).any(|block| self.offset_of(block).is_some())
    }
}
