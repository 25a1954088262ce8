//! Opens a terrain, and decides where its pages are kept.

use std::path::Path;
use std::sync::Arc;

use super::{Pages, Summary, Terrain};
use crate::io::open_source;
use crate::quadtree::{Header, PAGE_CELLS, PageSet};
use crate::store::{Store, build_unnamed, is_hqt};
use crate::{Dem, Error, OpenOptions, Progress, Result, Texture};

/// A terrain with more finest pages than this is built on disk. In memory, each takes about 150 KB during the build.
/// The limit is a grid of about 10,000² samples.
const MAX_PAGES_IN_MEMORY: u64 = 6_200;

impl Terrain {
    /// Opens an `.hqt` file or its `http(s)://` URL, and reads its pages as they are needed. Of the
    /// overrides in `options`, only the cell size and the crop apply to it; the others are refused.
    ///
    /// Any other source is what [`Dem::open`] takes, and is prepared as by [`Terrain::new`].
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        let Some(file) = sources.iter().map(AsRef::as_ref).find(|source| is_hqt(source)) else {
            return Self::build(&Dem::open(sources, options)?, &options.progress, MAX_PAGES_IN_MEMORY);
        };
        if sources.len() > 1 {
            let message = "an .hqt file or a URL is a whole terrain, and cannot be opened together with other sources";
            return Err(Error::Invalid(message.into()));
        }
        let OpenOptions { cell_size, z_scale, z_offset, nodata, encoding, .. } = *options;
        let given =
            [z_scale.is_some(), z_offset.is_some(), nodata.is_some(), encoding.is_some(), options.variable.is_some()];
        let names = ["z_scale", "z_offset", "nodata", "encoding", "variable"];
        if let Some((name, _)) = names.into_iter().zip(given).find(|(_, given)| *given) {
            return Err(Error::Invalid(format!(
                "`OpenOptions::{name}` does not apply to an .hqt file, whose heights are final; \
                 give it to `build_hqt` with the source"
            )));
        }
        options.check()?;
        let mut store = Store::open(open_source(file)?)?;
        if let Some(cell_size) = cell_size {
            let Header { mut layout, coding, statistics, pages, .. } = store.header;
            layout.cell_size = cell_size;
            store.header = Header::new(layout, coding, statistics.nodata, pages)?;
        }
        let terrain = Self::from_store(store);
        match options.crop {
            Some(crop) => {
                let dem = terrain.to_dem()?.cropped(crop)?;
                let texture =
                    terrain.texture().zip(dem.layout().part_of_source).map(|(whole, part)| whole.cropped(part));
                Ok(Self { texture, ..Self::build(&dem, &options.progress, MAX_PAGES_IN_MEMORY)? })
            }
            None => Ok(terrain),
        }
    }

    /// Whether [`Terrain::open`] treats the sources as an `.hqt` file or its URL, which [`Dem::open`] does not read.
    pub fn is_hqt(sources: &[impl AsRef<Path>]) -> bool {
        sources.iter().any(|source| is_hqt(source.as_ref()))
    }

    /// Builds the quadtree of a grid, with the error bounds of its vertices, on all cores.
    ///
    /// The result for a grid of more than about 100 million samples is kept in a temporary file in
    /// the user's cache folder, so the memory needed is bounded.
    pub fn new(dem: &Dem) -> Result<Self> {
        Self::build(dem, &Progress::default(), MAX_PAGES_IN_MEMORY)
    }

    pub(crate) fn build(dem: &Dem, progress: &Progress, max_pages_in_memory: u64) -> Result<Self> {
        let pages_of =
            |width: u32, height: u32| u64::from(width.div_ceil(PAGE_CELLS)) * u64::from(height.div_ceil(PAGE_CELLS));
        let whole = pages_of(dem.layout().width, dem.layout().height);
        let covered = dem.raster.coverage().map(|windows| windows.iter().map(|at| pages_of(at.width, at.height)).sum());
        if covered.unwrap_or(whole).min(whole) <= max_pages_in_memory {
            let set = PageSet::build(dem, progress)?;
            let summary = Summary::new(&set.header, |id| set.pages.get(&id).cloned());
            return Ok(Self {
                pages: Pages::Memory(Arc::new(set)),
                notes: dem.notes().into(),
                summary,
                texture: None,
                waits: true,
            });
        }
        let mut store = Store::open(Box::new(build_unnamed(dem, progress)?))?;
        store.warnings.push(format!(
            "this terrain is large, so it was built into a temporary file in {}; \
             to open it at once next time, call `build_hqt`",
            store.name().display()
        ));
        Ok(Self::from_store(store))
    }

    pub(crate) fn from_store(store: Store) -> Self {
        let notes = store.notes.iter().chain(&store.warnings).cloned().collect();
        // A page that cannot be read is reported when a frame or a query needs it.
        let summary = Summary::new(&store.header, |id| store.heights.page(id).ok()?);
        Self { notes, summary, texture: Texture::of_store(&store), pages: Pages::Stored(Arc::new(store)), waits: true }
    }
}
