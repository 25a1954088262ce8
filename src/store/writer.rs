//! Builds an `.hqt` file in bounded memory.
//!
//! Pages are finished from fine to coarse, and in any order within a mip level. The file has them from coarse to fine,
//! and in Hilbert order. So they are compressed into a temporary spool file, and copied from there.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::header::FileHeader;
use super::link::Link;
use super::page;
use super::scratch::DiskScratch;
use crate::io::FileSource;
use crate::io::files::{cache_folder, read_at, unnamed_file, write_at};
use crate::output::{folder_of, replace_file};
use crate::quadtree::build::build;
use crate::quadtree::pattern::PatternByte;
use crate::quadtree::{Coding, PAGE_NODES, Page, PageId};
use crate::{Dem, Error, Progress, Result};

/// How [`build_hqt`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Receives the progress of the build.
    pub progress: Progress,
}

/// What [`build_hqt`] wrote.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// The number of pages.
    pub pages: u64,
    /// The file's length, in bytes.
    pub bytes: u64,
}

/// Writes a grid as an `.hqt` file, which [`Terrain::open`](crate::Terrain::open) opens at once and streams.
///
/// It works on all cores, in bounded memory. Meanwhile the file's folder needs up to 12 bytes per sample for
/// intermediate results. The file appears whole or not at all.
///
/// ```
/// use hqterrain::{BuildOptions, Dem, OpenOptions, Terrain, build_hqt};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("sample.hqt");
///
/// let dem = Dem::open(&["sample"], &OpenOptions::default())?;
/// build_hqt(&dem, &path, &BuildOptions::default())?;
/// assert_eq!(Terrain::open(&[path], &OpenOptions::default())?.layout().width, dem.layout().width);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn build_hqt(dem: &Dem, path: impl AsRef<Path>, options: &BuildOptions) -> Result<BuildReport> {
    let (path, progress) = (path.as_ref(), &options.progress);
    if path.is_dir() {
        return Err(Error::io(path, io::Error::other("it is a folder")));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let spooled = SpooledBuild::build(dem, folder_of(&target), progress).map_err(|error| match error {
        Error::Io { path: failed, cause } if failed == folder_of(&target) => Error::io(path, cause),
        other => other,
    })?;
    replace_file(path, |file| spooled.copy_to(file, progress))?;
    Ok(spooled.report)
}

/// Writes a grid into a file in the user's cache folder, which is gone once it is closed.
pub(crate) fn build_unnamed(dem: &Dem, progress: &Progress) -> Result<FileSource> {
    let folder = cache_folder();
    let spooled = SpooledBuild::build(dem, &folder, progress)?;
    let write = || {
        let mut writer = BufWriter::new(unnamed_file(&folder)?);
        spooled.copy_to(&mut writer, progress)?;
        Ok(writer.into_inner()?)
    };
    FileSource::new(&folder, write().map_err(|cause| Error::io(&folder, cause))?)
}

/// A compressed page in the spool.
struct SpoolEntry {
    id: PageId,
    offset: u64,
    length: u32,
    checksum: u32,
}

/// Where each page is in the spool, and where it will be in the file.
#[derive(Default)]
struct SpoolIndex {
    /// The pages of the level being built.
    current: Vec<SpoolEntry>,
    /// That level's mip level.
    mip_level: u32,
    /// The pages of the finer levels, in the reverse of the file's order.
    placed: Vec<SpoolEntry>,
    placed_bytes: u64,
    /// The links to the level below.
    links: HashMap<PageId, Link>,
    spool_end: u64,
}

impl SpoolIndex {
    /// Gives the current level's pages their positions in the file, and moves on to the next coarser level.
    fn close_level(&mut self, root_mip_level: u32) {
        let depth = root_mip_level - self.mip_level;
        // The levels with fewer nodes than fit a page have one page each, so the curve over pages starts below them.
        let level = depth.saturating_sub(PAGE_NODES.ilog2());
        self.current.sort_by_cached_key(|entry| PatternByte::locate(level, entry.id.x, entry.id.y).1);
        self.links.clear();
        while let Some(entry) = self.current.pop() {
            self.placed_bytes += u64::from(entry.length);
            let link = Link { before_end: self.placed_bytes, length: entry.length, checksum: entry.checksum };
            self.links.insert(entry.id, link);
            self.placed.push(entry);
        }
        self.mip_level += 1;
    }
}

struct Spool {
    file: File,
    index: Mutex<SpoolIndex>,
}

impl Spool {
    fn index(&self) -> MutexGuard<'_, SpoolIndex> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, root_mip_level: u32, coding: Coding, id: PageId, page: &Page) -> io::Result<()> {
        let children = {
            let mut index = self.index();
            while index.mip_level < id.mip_level {
                index.close_level(root_mip_level);
            }
            std::array::from_fn(|quadrant| page.children[quadrant].then(|| index.links[&id.child(quadrant)]))
        };
        let bytes = page::encode(coding, page, children)?;
        let (length, checksum) = (bytes.len() as u32, crc32fast::hash(&bytes));
        let offset = {
            let mut index = self.index();
            let offset = index.spool_end;
            index.spool_end += u64::from(length);
            index.current.push(SpoolEntry { id, offset, length, checksum });
            offset
        };
        write_at(&self.file, offset, &bytes)
    }
}

/// A finished build, whose pages are still to be copied into the file's order.
struct SpooledBuild {
    header: Vec<u8>,
    file: File,
    /// In the reverse of the file's order.
    pages: Vec<SpoolEntry>,
    report: BuildReport,
}

impl SpooledBuild {
    fn build(dem: &Dem, folder: &Path, progress: &Progress) -> Result<Self> {
        let failed = |cause| Error::io(folder, cause);
        let spool = Spool { file: unnamed_file(folder).map_err(failed)?, index: Mutex::default() };
        let terrain = build(dem, &DiskScratch::new(folder)?, progress, &|header, id, page| {
            spool.add(header.tree.root_page().mip_level, header.coding, id, &page).map_err(failed)
        })?;
        let mut index = spool.index.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (root, pages) = (terrain.tree.root_page(), terrain.pages);
        index.close_level(root.mip_level);
        let header = FileHeader { terrain, notes: dem.notes().to_vec(), root: index.links[&root] }.encode()?;
        let report = BuildReport { pages, bytes: header.len() as u64 + index.placed_bytes };
        Ok(Self { header, file: spool.file, pages: index.placed, report })
    }

    fn copy_to(&self, file: &mut impl Write, progress: &Progress) -> io::Result<()> {
        /// Pages are small, so they are written in batches.
        const BATCH_BYTES: usize = 1 << 20;
        let mut batch = self.header.clone();
        for (done, entry) in self.pages.iter().rev().enumerate() {
            let start = batch.len();
            batch.resize(start + entry.length as usize, 0);
            read_at(&self.file, entry.offset, &mut batch[start..])?;
            if batch.len() >= BATCH_BYTES {
                file.write_all(&batch)?;
                batch.clear();
                progress.report("Writing the file", done as u64, self.report.pages);
            }
        }
        file.write_all(&batch)
    }
}
