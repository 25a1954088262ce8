//! Opens a terrain, and decides whether its pages are kept in memory, in a temporary file or in the cache.

use std::path::Path;
use std::sync::Arc;

use super::cached::{self, not_kept};
use super::{Pages, Summary, Terrain};
use crate::cache::NotStored;
use crate::dem::hole_finder::with_note_on_holes;
use crate::dem::{Location, OpenedDem};
use crate::io::{ByteSource, open_source};
use crate::naming::Note;
use crate::naming::OptionName::{Build, Encoding, Nodata, RunBuild, Variable, ZOffset, ZScale};
use crate::quadtree::{Header, PAGE_CELLS, PageSet};
use crate::redact::as_url;
use crate::store::{Store, build_unnamed, is_hqt, starts_as_hqt};
use crate::{Dem, Error, OpenOptions, Progress, Result, Texture};

/// The maximum number of finest pages of a terrain that is built in memory. A larger terrain is built on disk. Each
/// page takes about 150 KB during a build in memory, and the limit corresponds to a grid of about 10,000² samples.
const MAX_PAGES_IN_MEMORY: u64 = 6_200;
/// The maximum number of samples of a terrain that is opened without a preview. A larger terrain takes over a second to
/// build.
const MAX_SAMPLES_WITHOUT_PREVIEW: u64 = 1 << 25;

/// The sources of a terrain, classified as either one `.hqt` file or grids that must be built.
enum Sources {
    Hqt(Box<dyn ByteSource>),
    Grids(Vec<Location>),
}

impl Sources {
    /// Determines whether the sources are an `.hqt` file or grids. For a single URL, this requests the first bytes from
    /// the server. The response is kept, so that the reader of the file or the grid need not request them again.
    fn identify(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        options.check()?;
        match &sources.iter().map(AsRef::as_ref).collect::<Vec<_>>()[..] {
            [only] if let Some(url) = as_url(only) => {
                let source = open_source(only)?;
                if starts_as_hqt(&source.peek()?) {
                    return Ok(Self::Hqt(source));
                }
                Ok(Self::Grids(vec![Location::on_server(url, source)?]))
            }
            [only] if is_hqt(only) => Ok(Self::Hqt(open_source(only)?)),
            several if several.iter().any(|source| is_hqt(source)) => {
                let message = "an .hqt file is a whole terrain, and cannot be opened together with other sources";
                Err(Error::Invalid(message.into()))
            }
            grids => Location::all(grids).map(Self::Grids),
        }
    }
}

impl Terrain {
    /// Opens a terrain from an `.hqt` file, or builds it from any other sources.
    ///
    /// An `.hqt` file may be local or at an `http(s)://` URL, and its pages are read on demand. Of the overrides in
    /// `options`, only the cell size, a crop and the filling of holes apply to such a file, and the other overrides
    /// cause an error.
    ///
    /// Any other sources are read with [`Dem::open`] and built as [`Terrain::new`] does. If [`OpenOptions::cache`] is
    /// set, a large terrain is built only once, and is then paged from the cache like an `.hqt` file.
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        Self::retry_if_full(options, || Self::open_any(sources, options, None))
    }

    /// Opens a terrain as [`Terrain::open`] does, but before a long build, calls `show` with a coarse preview to draw
    /// in the meantime. There is a preview only if the source has overviews or is otherwise quick to sample.
    ///
    /// The preview has the same extent as the terrain, so a camera sees the same place in both. The preview's heights
    /// are approximate, so a mesh that meets a tolerance on the preview need not meet it on the source.
    pub fn open_with_preview(
        sources: &[impl AsRef<Path>],
        options: &OpenOptions,
        mut show: impl FnMut(Self),
    ) -> Result<Self> {
        Self::retry_if_full(options, || Self::open_any(sources, options, Some(&mut show)))
    }

    /// Calls `open`. If it fails because downloads have filled the cache's disk, this empties the cache and calls it
    /// again.
    fn retry_if_full(options: &OpenOptions, mut open: impl FnMut() -> Result<Self>) -> Result<Self> {
        match &options.cache {
            Some(cache) => cache.retry_if_full(open),
            None => open(),
        }
    }

    /// Opens a terrain as [`Terrain::open`] does, but only if the sources are an `.hqt` file or their terrain is
    /// already in [`OpenOptions::cache`]. Returns `None` for any other sources, which [`Dem::open`] can read.
    pub fn open_if_built(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Option<Self>> {
        match Sources::identify(sources, options)? {
            Sources::Hqt(file) => Self::open_hqt(file, options).map(Some),
            Sources::Grids(grids) => Ok(cached::entry_for(&grids, options).as_ref().and_then(cached::find)),
        }
    }

    /// Opens an `.hqt` file or a cached terrain, or else builds the sources, into the cache if they are large.
    fn open_any(
        sources: &[impl AsRef<Path>],
        options: &OpenOptions,
        show: Option<&mut dyn FnMut(Self)>,
    ) -> Result<Self> {
        let grids = match Sources::identify(sources, options)? {
            Sources::Hqt(file) => return Self::open_hqt(file, options),
            Sources::Grids(grids) => grids,
        };
        let mut entry = cached::entry_for(&grids, options);
        if let Some(terrain) = entry.as_ref().and_then(cached::find) {
            return Ok(terrain);
        }
        let OpenedDem { mut dem, used_gdal } = Dem::open_at(&grids, options)?;
        let samples = dem.covered_samples();
        if samples > MAX_SAMPLES_WITHOUT_PREVIEW
            && let Some(show) = show
        {
            // A failed preview is only logged. If the source itself is faulty, the build reports the error.
            match dem.preview().and_then(|preview| preview.as_ref().map(Self::new).transpose()) {
                // The holes of a preview are not those of the terrain, so the preview gets no note on them.
                Ok(Some(preview)) => show(Self { notes: dem.notes.clone(), ..preview }),
                Ok(None) => {}
                Err(error) => log::warn!("there is no preview: {error}"),
            }
        }
        let build_uncached = |dem: &Dem| Self::build(dem, &options.progress, MAX_PAGES_IN_MEMORY);
        if options.cache.as_ref().is_none_or(|cache| samples < cache.min_samples) {
            return build_uncached(&dem);
        }
        if used_gdal {
            return Ok(build_uncached(&dem)?.with_note(not_kept("GDAL may have read files that it refers to")));
        }
        let wait = entry.as_ref().map(|entry| entry.fingerprint.unsettled_for).unwrap_or_default();
        if !wait.is_zero() {
            // The source files were written a moment ago, so a further change might leave their timestamps the same,
            // and the cache would miss it. Wait until a change would get a new timestamp, and open the files again.
            drop(dem);
            std::thread::sleep(wait);
            let grids = Location::all(sources)?;
            entry = cached::entry_for(&grids, options);
            let reopened = Dem::open_at(&grids, options)?;
            dem = reopened.dem;
            if reopened.used_gdal {
                entry = None;
            }
        }
        let cause = match &entry {
            Some(entry) => match cached::build(entry, &dem, &options.progress) {
                Ok(terrain) => return Ok(terrain),
                Err(NotStored::Source(error)) => return Err(error),
                Err(NotStored::Folder(cause)) => format!("{}: {cause}", entry.cache.folder.display()),
            },
            None => "nothing would show a change of its source, such as a server's ETag or Last-Modified".into(),
        };
        Ok(build_uncached(&dem)?.with_note(not_kept(cause)))
    }

    fn with_note(self, note: Note) -> Self {
        Self { notes: [self.notes.list(), &[note]].concat().into(), ..self }
    }

    fn open_hqt(file: Box<dyn ByteSource>, options: &OpenOptions) -> Result<Self> {
        let refused = [
            (ZScale, options.z_scale.is_some()),
            (ZOffset, options.z_offset.is_some()),
            (Nodata, options.nodata.is_some()),
            (Encoding, options.encoding.is_some()),
            (Variable, options.variable.is_some()),
        ];
        if let Some((option, _)) = refused.into_iter().find(|(_, is_given)| *is_given) {
            return Err(Error::Invalid(format!(
                "{option} does not apply to an .hqt file, whose heights are final; give it to {Build} with the source"
            )));
        }
        let mut store = Store::open(file)?;
        if let Some(cell_size) = options.cell_size {
            let Header { mut layout, coding, statistics, pages, .. } = store.header;
            layout.cell_size = cell_size;
            store.header = Header::new(layout, coding, statistics.nodata, pages)?;
        }
        let terrain = Self::from_store(store);
        let has_holes_to_fill = options.fill_holes && terrain.statistics().nodata > 0;
        if !options.is_cropped() && !has_holes_to_fill {
            return Ok(terrain);
        }
        let dem = terrain.to_dem()?.cropped(options)?.filled(options)?;
        let mut rebuilt = Self::build(&dem, &options.progress, MAX_PAGES_IN_MEMORY)?;
        rebuilt.texture = match dem.layout().part_of_source {
            Some(part) => terrain.texture().map(|whole| whole.cropped(part)),
            None => terrain.texture,
        };
        Ok(rebuilt)
    }

    /// Returns whether any of the sources is an `.hqt` file or the URL of one. [`Terrain::open`] reads such a source,
    /// but [`Dem::open`] does not.
    ///
    /// For a URL whose path does not end in `.hqt`, this requests the first bytes from the server. A URL that cannot be
    /// read counts as an `.hqt` file.
    pub fn is_hqt(sources: &[impl AsRef<Path>]) -> bool {
        let is_served = |url| open_source(url).and_then(|file| file.peek()).map_or(true, |start| starts_as_hqt(&start));
        sources
            .iter()
            .map(AsRef::as_ref)
            .any(|source| is_hqt(source) || (as_url(source).is_some() && is_served(source)))
    }

    /// Builds a terrain from a grid, by computing its quadtree and the error bounds of its vertices on all cores.
    ///
    /// If the grid has more than about 100 million samples, the result is kept in a temporary file in the user's cache
    /// folder, so that the memory needed stays bounded.
    pub fn new(dem: &Dem) -> Result<Self> {
        Self::build(dem, &Progress::default(), MAX_PAGES_IN_MEMORY)
    }

    /// Builds a grid in memory, or in a temporary file if it has more than `max_pages_in_memory` finest pages.
    pub(crate) fn build(dem: &Dem, progress: &Progress, max_pages_in_memory: u64) -> Result<Self> {
        let pages_of =
            |width: u32, height: u32| u64::from(width.div_ceil(PAGE_CELLS)) * u64::from(height.div_ceil(PAGE_CELLS));
        if dem.covered(pages_of) <= max_pages_in_memory {
            let (set, holes) = PageSet::build_counting_holes(dem, progress)?;
            let summary = Summary::new(&set.header, |id| set.pages.get(&id).cloned());
            let (pages, notes) = (Pages::Memory(Arc::new(set)), with_note_on_holes(&dem.notes, holes).into());
            return Ok(Self { pages, notes, summary, texture: None, waits: true });
        }
        let mut store = Store::open(Box::new(build_unnamed(dem, progress)?))?;
        // Copy `part_of_source` from the grid, because the `.hqt` format has no field for it.
        store.header.layout.part_of_source = dem.layout().part_of_source;
        let folder = store.name().display();
        let text = format!("this terrain is large, so it was built into a temporary file in {folder}; ");
        store.warnings.push(Note::new(text + "to open it at once next time, ", RunBuild, ""));
        Ok(Self::from_store(store))
    }

    pub(crate) fn from_store(store: Store) -> Self {
        let notes = [&store.notes[..], &store.warnings].concat().into();
        // A page that cannot be read is ignored here. Its error is reported when a frame or a query needs the page.
        let summary = Summary::new(&store.header, |id| store.heights.page(id).ok()?);
        Self { notes, summary, texture: Texture::of_store(&store), pages: Pages::Stored(Arc::new(store)), waits: true }
    }
}
