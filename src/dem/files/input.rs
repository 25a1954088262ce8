//! Refers to one file on disk, in an archive or on a server, and finds its *sidecars*. A sidecar is a small file with
//! the same name that holds metadata, such as `a.prj` beside `a.asc`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use zip::read::ZipFile;
use zip::{CompressionMethod, ZipArchive};

use super::bytes::Cursor;
use super::{Bytes, text};
use crate::dem::cache::Cache;
use crate::platform::files::open_regular_file;
use crate::{Error, Progress, Result};

/// The size to which a file in an archive may always unpack, however small the archive is. The allowance is needed
/// because a tile of open sea compresses 1000 to 1.
const UNPACKED_ALLOWANCE_BYTES: u64 = 256 << 20;
/// The largest ratio of a file's unpacked size to the size of its archive, for files beyond the allowance. This limit
/// stops zip bombs.
const MAX_UNPACKED_RATIO: u64 = 100;
/// The largest unpacked file that is kept in memory. A larger file is unpacked to a temporary file.
const MAX_IN_MEMORY_BYTES: u64 = 32 << 20;
/// The maximum number of zip archives that are kept open. Together with the open tiles of a mosaic, this stays below
/// the 256 open files that macOS allows by default.
const MAX_OPEN_ARCHIVES: usize = 32;
/// The number of bytes at the start of a file that suffice to detect its format and to hold a text header.
const HEAD_BYTES: u64 = 8 << 10;
/// The maximum number of bytes that are read from a header, world or projection file.
const MAX_SIDECAR_BYTES: u64 = 1 << 20;

/// The place from which a file's content is read.
pub(super) enum Origin {
    Disk(PathBuf),
    /// Content that is open already: the built-in sample, or a file on a server.
    Open(Bytes),
    Gzip(Input),
    Zip {
        archive: Arc<Archive>,
        index: usize,
        size: u64,
    },
}

/// A cache of the most recently used zip archives, each parsed and paired with the bytes of memory that it holds.
/// Parsing an archive again for each of its members would take quadratic time, but there may be too many archives to
/// keep all of them open.
pub(super) struct OpenArchives(Cache<(ZipArchive<Cursor>, usize)>);

impl Default for OpenArchives {
    fn default() -> Self {
        Self(Cache::new(MAX_OPEN_ARCHIVES, 4 * MAX_IN_MEMORY_BYTES as usize, |(_, bytes)| *bytes))
    }
}

/// A reference to a zip archive, which is opened on demand through a shared cache.
pub(super) struct Archive {
    pub file: Input,
    /// The key of this archive in the cache `open`.
    pub key: usize,
    pub open: Arc<OpenArchives>,
}

impl Archive {
    pub fn reader(&self) -> Result<ZipArchive<Cursor>> {
        let parse = || {
            let bytes = self.file.bytes()?;
            Ok((
                ZipArchive::new(bytes.cursor()).map_err(|cause| self.file.damaged_archive(cause))?,
                bytes.memory_bytes(),
            ))
        };
        Ok(self.open.0.slot(self.key).get_or_load(parse)?.0.clone())
    }
}

/// The files of one folder, on disk or in an archive, keyed by their lower-case names.
pub(super) type Siblings = BTreeMap<String, Input>;

/// A reference to a file on disk, in an archive or on a server. It holds neither a file handle nor any content, so a
/// terrain can have thousands of inputs.
#[derive(Clone)]
pub(crate) struct Input {
    /// The path that error messages show. For a member of an archive, the archive appears as a folder in the path.
    pub path: PathBuf,
    /// The file name in lower case. If this input is the decompressed content of a gzip file, `.gz` is removed.
    pub name: String,
    /// GDAL's name for one of several rasters in the file, such as `GPKG:maps.gpkg:dem`, if the user gave one.
    pub subdataset: Option<OsString>,
    origin: Arc<Origin>,
    pub(super) siblings: Arc<Siblings>,
}

impl Input {
    pub(super) fn new(path: PathBuf, origin: Origin) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        Self { path, name, subdataset: None, origin: Arc::new(origin), siblings: Arc::default() }
    }

    pub(super) fn on_disk(path: PathBuf) -> Self {
        Self::new(path.clone(), Origin::Disk(path))
    }

    /// Parses `name` as GDAL's name for a subdataset, such as `GPKG:maps.gpkg:dem` or `NETCDF:"a.nc":z`. Returns `None`
    /// if `name` has another form, does not contain the path of a file, or is itself an existing path.
    pub(super) fn subdataset(name: &Path) -> Option<Self> {
        let (driver, rest) = name.to_str()?.split_once(':')?;
        // A single letter before the colon is a Windows drive, not a GDAL driver.
        if driver.len() < 2 || !driver.chars().all(|it| it.is_ascii_alphanumeric() || it == '_') || name.exists() {
            return None;
        }
        let mut parts =
            rest.split('"').nth(1).into_iter().chain(rest.rsplit_once(':').map(|it| it.0)).chain(rest.split(':'));
        let file = Self::on_disk(parts.find(|part| Path::new(part).is_file())?.into());
        Some(Self { path: name.to_owned(), subdataset: Some(name.into()), ..file })
    }

    /// Creates an input for content that is built into the program or is on a server. Such a file has no sidecars.
    pub fn from_bytes(bytes: Bytes) -> Self {
        Self::new(bytes.path().to_owned(), Origin::Open(bytes))
    }

    /// Returns an input for the decompressed content of this gzip file.
    pub(super) fn gunzipped(&self) -> Self {
        let name = self.name.strip_suffix(".gz").unwrap_or(&self.name).to_owned();
        Self { name, origin: Arc::new(Origin::Gzip(self.clone())), ..self.clone() }
    }

    /// Returns a format error that names this file.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::format(&self.path, message)
    }

    /// Returns the lower-case file name up to its last dot.
    pub fn stem(&self) -> &str {
        self.name.rsplit_once('.').map_or(&self.name, |(stem, _)| stem)
    }

    /// Returns the lower-case file name after its last dot, or an empty string if there is no dot.
    pub fn extension(&self) -> &str {
        self.name.rsplit_once('.').map_or("", |(_, extension)| extension)
    }

    /// Finds the sidecar whose name has `extension` in place of this file's extension (`a.prj`), or else appended to it
    /// (`a.tif.prj`).
    pub fn sibling(&self, extension: &str) -> Option<Self> {
        self.beside(format!("{}.{extension}", self.stem())).or_else(|| self.companion(extension))
    }

    /// Finds the sidecar whose name is this file's whole name with `extension` appended, such as GDAL's
    /// `a.tif.aux.xml`.
    pub fn companion(&self, extension: &str) -> Option<Self> {
        self.beside(format!("{}.{extension}", self.name))
    }

    /// Finds the file called `name` in the folder that is `levels` above this file, on disk or in the same archive.
    pub fn in_ancestor(&self, levels: usize, name: &str) -> Option<Self> {
        match &*self.origin {
            Origin::Disk(path) => {
                let path = std::path::absolute(path).ok()?.ancestors().nth(levels)?.join(name);
                path.is_file().then(|| Self::on_disk(path))
            }
            Origin::Gzip(packed) => packed.in_ancestor(levels, name),
            Origin::Zip { archive, .. } => {
                let path = self.path.ancestors().nth(levels)?.join(name);
                let member = path.strip_prefix(&archive.file.path).ok()?.to_str()?.replace('\\', "/");
                let mut zip = archive.reader().ok()?;
                let index = zip.index_for_name(&member)?;
                let size = zip.by_index_raw(index).ok()?.size();
                Some(Self::new(path, Origin::Zip { archive: archive.clone(), index, size }))
            }
            Origin::Open(_) => None,
        }
    }

    /// Returns the files in the same folder that may be sidecars of this file. They include every file that `sibling`
    /// and `companion` can find, for this file or for its unpacked content.
    pub(super) fn possible_sidecars(&self) -> impl Iterator<Item = &Self> {
        let prefix = format!("{}.", self.name.split('.').next().unwrap_or_default());
        let named_alike = self.siblings.range(prefix.clone()..).take_while(move |(name, _)| name.starts_with(&prefix));
        named_alike.filter(|(name, _)| is_sidecar_name(name)).map(|(_, input)| input)
    }

    fn beside(&self, name: String) -> Option<Self> {
        debug_assert!(is_sidecar_name(&name), "a change of {name} would not reach the key of a cached terrain");
        self.siblings.get(&name).cloned().or_else(|| Some(self.siblings.get(&(name + ".gz"))?.gunzipped()))
    }

    /// Reads a small file as text, and detects whether it is UTF-8 or UTF-16.
    pub fn text(&self) -> Result<String> {
        Ok(text::decode(&self.read_prefix(MAX_SIDECAR_BYTES)?))
    }

    /// Reads the first few thousand bytes of the file, without unpacking the rest.
    pub fn head(&self) -> Result<Vec<u8>> {
        self.read_prefix(HEAD_BYTES)
    }

    /// Reads up to `count` bytes from the start of the file.
    pub fn read_prefix(&self, count: u64) -> Result<Vec<u8>> {
        self.stream(|stream| self.take(stream, count))
    }

    fn take(&self, stream: &mut dyn Read, count: u64) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        stream.take(count).read_to_end(&mut content).map_err(|cause| match *self.origin {
            Origin::Disk(_) => Error::io(&self.path, cause),
            _ => self.damaged_archive(cause),
        })?;
        Ok(content)
    }

    /// Returns the file's size as the file system or the archive states it. For a gzip file the size is only a hint,
    /// because it wraps around at 4 GiB.
    pub fn stated_size(&self) -> Result<u64> {
        match &*self.origin {
            Origin::Zip { size, .. } => Ok(*size),
            Origin::Gzip(packed) => {
                let (packed, mut trailer) = (packed.bytes()?, [0; 4]);
                packed.read_at(packed.len().saturating_sub(4), &mut trailer)?;
                Ok(u32::from_le_bytes(trailer).into())
            }
            _ => Ok(self.bytes()?.len()),
        }
    }

    /// Opens the file's content for random access, and unpacks it first if it is compressed.
    pub fn bytes(&self) -> Result<Bytes> {
        self.bytes_with_progress(&Progress::default())
    }

    pub fn bytes_with_progress(&self, progress: &Progress) -> Result<Bytes> {
        match &*self.origin {
            Origin::Disk(path) => Bytes::from_file(path, open_regular_file(path)?),
            Origin::Open(bytes) => Ok(bytes.clone()),
            Origin::Gzip(_) | Origin::Zip { .. } => self.unpack(progress),
        }
    }

    fn unpack(&self, progress: &Progress) -> Result<Bytes> {
        let limit = UNPACKED_ALLOWANCE_BYTES.max(self.outermost().stated_size()?.saturating_mul(MAX_UNPACKED_RATIO));
        let too_large = || {
            self.error(format!(
                "it unpacks to more than {} MiB, out of all proportion to the archive, or the archive is damaged; \
                 if it is genuine, unpack it first",
                limit >> 20
            ))
        };
        let stated_size = self.stated_size()?;
        self.stream(|stream| {
            // Refuse a zip member early if its stated size is too large. A gzip file is not refused by its stated size,
            // because that size is read from the file's last bytes and is garbage if the file is truncated.
            if stated_size > limit && matches!(*self.origin, Origin::Zip { .. }) {
                return Err(too_large());
            }
            const PIECE_BYTES: u64 = 1 << 20;
            let mut piece =
                self.take(stream, if stated_size > MAX_IN_MEMORY_BYTES { PIECE_BYTES } else { MAX_IN_MEMORY_BYTES })?;
            if ![PIECE_BYTES, MAX_IN_MEMORY_BYTES].contains(&(piece.len() as u64)) {
                return Ok(Bytes::from_memory(&self.path, piece.into()));
            }
            Bytes::spool(&self.path, |write| {
                let mut total = 0;
                while !piece.is_empty() {
                    total += piece.len() as u64;
                    if total > limit {
                        return Err(too_large());
                    }
                    write(&piece)?;
                    progress.report("Unpacking", total, stated_size);
                    piece = self.take(stream, PIECE_BYTES)?;
                }
                Ok(())
            })
        })
    }

    fn outermost(&self) -> &Self {
        match &*self.origin {
            Origin::Gzip(packed) => packed.outermost(),
            Origin::Zip { archive, .. } => archive.file.outermost(),
            _ => self,
        }
    }

    fn stream<T>(&self, consume: impl FnOnce(&mut dyn Read) -> Result<T>) -> Result<T> {
        match &*self.origin {
            Origin::Gzip(packed) => consume(&mut MultiGzDecoder::new(packed.bytes()?.reader())),
            Origin::Zip { archive, index, .. } => {
                let mut zip = archive.reader()?;
                if let Some(feature) = zip.by_index_raw(*index).ok().and_then(|member| unread_zip_feature(&member)) {
                    return Err(
                        self.error(format!("it is {feature}, which is not read here; unpack the archive first"))
                    );
                }
                consume(&mut zip.by_index(*index).map_err(|cause| self.damaged_archive(cause))?)
            }
            _ => consume(&mut self.bytes()?.reader()),
        }
    }

    /// Returns the name by which GDAL can open this file, using GDAL's virtual file systems for archives. A path is
    /// made absolute, so that GDAL cannot mistake it for an option or for a driver's prefix.
    pub fn gdal_name(&self) -> Result<OsString> {
        if let Some(name) = &self.subdataset {
            return Ok(name.clone());
        }
        let (prefix, outer, suffix) = match &*self.origin {
            Origin::Disk(path) => return Ok(std::path::absolute(path).map_err(|it| Error::io(path, it))?.into()),
            // Content that is open already is either the built-in sample, which never needs GDAL, or a file on a
            // server.
            Origin::Open(_) => return Err(self.error("only GDAL reads this kind of TIFF, so download it first")),
            Origin::Gzip(packed) => ("/vsigzip/", packed, String::new()),
            Origin::Zip { archive, .. } => {
                let member = self.path.strip_prefix(&archive.file.path).unwrap_or(&self.path);
                ("/vsizip/{", &archive.file, format!("}}/{}", member.display()))
            }
        };
        Ok([prefix.into(), outer.gdal_name()?, suffix.into()].into_iter().collect::<OsString>())
    }

    pub(super) fn damaged_archive(&self, cause: impl std::fmt::Display) -> Error {
        let size = self.outermost().stated_size().unwrap_or(0);
        self.error(format!("the archive is truncated at byte {size}, damaged, or of an unsupported kind: {cause}"))
    }
}

/// Reads the whole of a small UTF-8 or UTF-16 file. Fails if the file is larger than a sidecar may be.
pub(crate) fn read_small_text(path: &Path) -> Result<String> {
    let input = Input::on_disk(path.to_owned());
    if input.stated_size()? > MAX_SIDECAR_BYTES {
        return Err(input.error(format!("a short text was expected, but it has over {} MiB", MAX_SIDECAR_BYTES >> 20)));
    }
    input.text()
}

/// Returns the reason why a member of a zip archive cannot be unpacked, or `None` if it can. The reason completes a
/// sentence that starts with "it is", for example "encrypted".
fn unread_zip_feature(member: &ZipFile<'_, Cursor>) -> Option<String> {
    let method = match member.compression() {
        _ if member.encrypted() => return Some("encrypted".into()),
        CompressionMethod::STORE | CompressionMethod::DEFLATE | CompressionMethod::DEFLATE64 => return None,
        CompressionMethod::BZIP2 => "bzip2".into(),
        CompressionMethod::LZMA => "LZMA".into(),
        CompressionMethod::XZ => "xz".into(),
        CompressionMethod::ZSTD => "Zstandard".into(),
        CompressionMethod::PPMD => "PPMd".into(),
        other => format!("the method {other}"),
    };
    Some(format!("compressed with {method}"))
}

/// Returns whether a file with this lower-case name may be a sidecar of another file. Extensions that end in `w` belong
/// to world files.
fn is_sidecar_name(name: &str) -> bool {
    let extension = name.strip_suffix(".gz").unwrap_or(name).rsplit('.').next().unwrap_or_default();
    extension.ends_with('w') || text::is_among(extension, "cpg dbf hdr lbl msk ovr prj sdat shx wld xml")
}
