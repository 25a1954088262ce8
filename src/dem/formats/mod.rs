//! Detects the format of an elevation file, and hands the file to the reader for that format.
//!
//! Each reader is a module with two functions. `matches` recognises a file by its first bytes or by its name. `open`
//! parses the metadata and returns a [`Dataset`], which is a header plus a function that loads the values later.
//! [`FORMATS`] lists the readers. `bt.rs` is a short and typical reader, so start there.
//!
//! The entry point is [`open`], which `tile.rs` calls for each file of a terrain. It runs the reader, and then adds the
//! metadata of sidecar files such as `.prj`. If no reader here supports the format, or a feature that the file uses,
//! GDAL converts it to a temporary GeoTIFF, which is read instead.

mod bt;
mod dted;
mod envi;
mod esri_ascii;
mod esri_binary;
mod exr;
mod foreign;
mod gdal;
pub(super) mod geotiff;
mod height_names;
mod hgt;
pub(super) mod image_file;
pub(super) mod mask;
mod netcdf;
pub(super) mod npy;
mod number_list;
mod raw;
#[cfg(feature = "bench")]
mod references;
pub(super) mod sidecars;
mod surfer;
mod usgs_dem;
mod xyz;

use foreign::Foreign;
#[cfg(feature = "bench")]
pub use references::files_read_by_gdal;

use super::context::ReadContext;
use super::dataset::Dataset;
use super::files::{Input, text};
use crate::Result;

/// How likely it is that a file found in a folder or an archive is meant as elevation data, judging by its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Confidence {
    /// The format usually holds imagery or vector data, as GIF does.
    Doubtful,
    /// The format holds previews or unrelated tables as often as heights, as PNG and CSV do.
    Possible,
    /// The file is a raster, but it may only be an index of the files beside it, as a GDAL virtual raster often is.
    Likely,
    Certain,
}

/// The evidence from which a file's format is detected: its name, its sidecars and its first bytes.
struct Probe<'a> {
    input: &'a Input,
    /// The first few thousand bytes of the file.
    head: &'a [u8],
    /// The bytes of `head`, decoded as text.
    text: &'a str,
}

/// The reader of one format. [`FORMATS`] lists them all.
struct Format {
    matches: fn(&Probe) -> bool,
    open: fn(&Input, &ReadContext) -> Result<Dataset>,
    confidence: Confidence,
}

const fn certain(matches: fn(&Probe) -> bool, open: fn(&Input, &ReadContext) -> Result<Dataset>) -> Format {
    Format { matches, open, confidence: Confidence::Certain }
}

const fn possible(matches: fn(&Probe) -> bool, open: fn(&Input, &ReadContext) -> Result<Dataset>) -> Format {
    Format { matches, open, confidence: Confidence::Possible }
}

/// All the formats that have a reader here. The first match wins, so formats that are recognised by their content come
/// before those that are known only by their file name. Tables of numbers come last.
const FORMATS: &[Format] = &[
    certain(|probe| geotiff::matches(probe.head), geotiff::open),
    possible(|probe| image_file::matches(probe.input, probe.head), image_file::open),
    possible(|probe| exr::matches(probe.head), exr::open),
    possible(npy::matches, npy::open),
    certain(netcdf::matches, netcdf::open),
    certain(bt::matches, bt::open),
    certain(dted::matches, dted::open),
    certain(surfer::matches, surfer::open),
    certain(esri_ascii::matches, esri_ascii::open),
    certain(usgs_dem::matches, usgs_dem::open),
    certain(hgt::matches, hgt::open),
    certain(esri_binary::matches, esri_binary::open),
    certain(|probe| raw::matches(probe) && foreign::by_name(probe.input).is_none(), raw::open),
    certain(xyz::matches_with_extension, xyz::open),
    possible(|probe| xyz::matches(probe) && foreign::by_name(probe.input).is_none(), xyz::open),
];

/// The extensions that mark a file as elevation data even if its content is not recognised. Such a file in a folder of
/// tiles causes an error, instead of being skipped and leaving a hole.
const ELEVATION_EXTENSIONS: &str = "asc bil bt dem dt0 dt1 dt2 flt grd gz nc tif tiff xyz zip";

/// Returns whether `signature` appears in `head` at the byte `offset`.
fn has(head: &[u8], offset: usize, signature: &[u8]) -> bool {
    head.get(offset..).is_some_and(|rest| rest.starts_with(signature))
}

/// The result of detecting a file's format.
enum Identity {
    /// The format has a reader here.
    Native(&'static Format),
    /// The format is recognised, but only GDAL can read it.
    Foreign(Foreign),
    Unknown,
}

fn identify(input: &Input, head: &[u8]) -> Identity {
    let probe = Probe { input, head, text: &text::decode(head) };
    if let Some(foreign) = foreign::by_signature(input, head) {
        Identity::Foreign(foreign)
    } else if let Some(format) = FORMATS.iter().find(|format| (format.matches)(&probe)) {
        Identity::Native(format)
    } else {
        foreign::by_name(input).map_or(Identity::Unknown, Identity::Foreign)
    }
}

/// An assessment of whether a file in a folder or an archive should be used as a tile of the terrain.
pub(super) struct Rating {
    pub confidence: Confidence,
    /// Whether the format is slow to read, so that a copy of the same tile in another format should be preferred.
    pub is_slow: bool,
}

/// Rates a file as a candidate tile, from its name and its first bytes. Returns `None` for a file that has nothing to
/// do with elevation.
pub(super) fn rate(input: &Input) -> Result<Option<Rating>> {
    let head = input.head()?;
    let (confidence, is_foreign) = match identify(input, &head) {
        Identity::Native(format) => (format.confidence, false),
        Identity::Foreign(foreign) => (foreign.confidence, true),
        Identity::Unknown if text::is_among(input.extension(), ELEVATION_EXTENSIONS) => (Confidence::Certain, false),
        Identity::Unknown => return Ok(None),
    };
    Ok(Some(Rating { confidence, is_slow: is_foreign || netcdf::has_signature(&head) }))
}

/// Detects the format of a file, and reads its metadata and its sidecars. Falls back to converting the file with GDAL
/// if no reader here supports it.
pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let head = input.head()?;
    // Each arm either returns, or yields the reason why the file needs GDAL.
    let why = match identify(input, &head) {
        _ if let Some(name) = input.subdataset.as_ref().and_then(|name| name.to_str()) => {
            // Read a NetCDF subdataset with our own reader, because a conversion to GeoTIFF would lose metadata that
            // our reader understands.
            if name.to_ascii_uppercase().starts_with("NETCDF:") {
                let mut context = context.clone();
                context.options.variable = name.rsplit(':').next().map(|it| it.trim_matches(['"', '/']).to_owned());
                return netcdf::open(input, &context);
            }
            "this is a subdataset".into()
        }
        Identity::Native(format) if !head.is_empty() => match (format.open)(input, context) {
            Ok(dataset) => return with_sidecars(input, &head, dataset, context),
            Err(error) => unread_feature(input).ok_or(error)?,
        },
        Identity::Foreign(foreign) if !head.is_empty() && !is_web_page(&head) => format!("this is {}", foreign.name),
        _ => match known_cause(input, &head) {
            Some(cause) => return Err(input.error(cause)),
            None => "not a known elevation format, or truncated within its header".into(),
        },
    };
    let (converted, original) = gdal::convert(input, &foreign::entry_point(input, &head), &why, context)?;
    let mut dataset = with_sidecars(&converted, &converted.head()?, geotiff::open(&converted, context)?, context)?;
    original.complete(&mut dataset.header);
    Ok(dataset)
}

/// Checks whether a TIFF or another image failed to open because it uses a feature that only GDAL can read. If so,
/// returns the start of a message that names the feature, such as "this is a TIFF whose ...".
pub(super) fn unread_feature(input: &Input) -> Option<String> {
    if geotiff::matches(&input.head().ok()?) {
        geotiff::unread_feature(input)
    } else {
        image_file::unread_feature(input)
    }
}

/// Converts a file to a temporary TIFF with GDAL. `why` is the start of any error message, and says why GDAL is needed,
/// as in "this is a SAGA grid".
pub(super) fn convert_with_gdal(input: &Input, why: &str, context: &ReadContext) -> Result<Input> {
    let head = input.head()?;
    let is_hopeless = head.is_empty() || archive_kind(&head).is_some();
    if is_hopeless && let Some(cause) = known_cause(input, &head) {
        return Err(input.error(cause));
    }
    Ok(gdal::convert(input, &foreign::entry_point(input, &head), why, context)?.0)
}

/// Completes `dataset` with the metadata of the file's sidecars, and applies its `.msk` file if it has one.
fn with_sidecars(input: &Input, head: &[u8], mut dataset: Dataset, context: &ReadContext) -> Result<Dataset> {
    // GDAL presents every format except TIFF with north up, and writes the rows of a `.msk` file in that order.
    let is_flipped =
        !geotiff::matches(head) && dataset.header.transform.is_some_and(|transform| transform.row_step.y > 0.0);
    sidecars::complete(input, &mut dataset.header, sidecars::UnknownCrs::Note, context)?;
    Ok(mask::apply(input, dataset, is_flipped))
}

/// Returns whether a file is HTML or XML, other than a GDAL virtual raster or the label of a PDS4 image.
fn is_web_page(head: &[u8]) -> bool {
    let text = text::decode(head);
    text.trim_start().starts_with('<') && !text.contains("<VRTDataset") && !text.contains("<Product_Observational")
}

/// Recognises the archive formats and compressions that we cannot unpack. Returns the words that complete the message
/// "this is ...".
fn archive_kind(head: &[u8]) -> Option<&'static str> {
    const SIGNATURES: &[(usize, &[u8], &str)] = &[
        (257, b"ustar", "a tar archive"),
        (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive"),
        (0, b"Rar!\x1a\x07", "a RAR archive"),
        (4, b"1AY&SY", "compressed with bzip2"),
        (0, b"\xfd7zXZ\0", "compressed with xz"),
        (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
        (0, b"\x04\x22\x4d\x18", "compressed with LZ4"),
        (0, b"\x1f\x9d\x90", "compressed with Unix compress"),
    ];
    SIGNATURES.iter().find(|(offset, signature, _)| has(head, *offset, signature)).map(|(.., name)| *name)
}

/// Explains why a file in no known format cannot be read, in the cases where GDAL would fail too. Returns `None` if
/// GDAL is worth trying.
fn known_cause(input: &Input, head: &[u8]) -> Option<String> {
    if let Some(kind) = archive_kind(head) {
        return Some(format!("this is {kind}; unpack it first"));
    }
    let cause = match input.extension() {
        _ if head.is_empty() => "the file is empty",
        _ if has(head, 0, b"\x89HQT") => "an .hqt file opens only as a terrain of its own, and not from an archive",
        _ if has(head, 0, b"LASF") => "this is a point cloud, and not a grid of heights",
        _ if has(head, 0, b"version https://git-lfs") => "this is only a Git LFS pointer to the file",
        _ if is_web_page(head) => "this is a web page or XML, and not an elevation file",
        "csv" | "xyz" | "tsv" | "txt" => "it has no lines of x, y and z as plain numbers, without marks for thousands",
        "hdr" => "this is only a header; name the file of values beside it",
        _ => return None,
    };
    Some(cause.into())
}
