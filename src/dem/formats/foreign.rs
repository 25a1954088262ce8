//! Recognises the formats that GDAL can read but that have no reader here.

use super::Confidence::{self, Certain, Doubtful, Likely};
use super::has;
use crate::dem::files::Input;
use crate::dem::files::text::is_among;

#[derive(Clone, Copy)]
pub(super) struct Foreign {
    /// The description of a file in this format, worded to complete the message "this is ...".
    pub name: &'static str,
    pub confidence: Confidence,
}

/// The foreign formats that are recognised by content. Each entry has the byte offset of a signature, the signature,
/// and the fields of [`Foreign`].
const SIGNATURES: &[(usize, &[u8], &str, Confidence)] = &[
    (0, b"EHFA_HEADER_TAG", "an Erdas Imagine file", Certain),
    (4, b"jP  ", "a JPEG 2000 image", Likely),
    (0, b"\xff\x4f\xff\x51", "a JPEG 2000 image", Likely),
    (0, b"<VRTDataset", "a GDAL virtual raster", Likely),
    (0, b"PDS_VERSION_ID", "a PDS image", Certain),
    (0, b"CCSD3Z", "a PDS image", Certain),
    (0, b"Object = IsisCube", "an ISIS cube", Certain),
    (0, b"LBLSIZE=", "a VICAR image", Certain),
    (0, b"TERRAGENTERRAIN", "a Terragen file", Certain),
    (0, b"HF2\0", "an HF2 height field", Certain),
    (0, b"\x0e\x03\x13\x01", "an HDF4 file", Likely),
    (0, b"north:", "a GRASS ASCII grid", Certain),
    (0, b"[general]", "an R raster", Certain),
];

/// The foreign formats that are recognised by file name. Each entry has a list of extensions, the extension of a header
/// file that must lie beside the file if one is required, and the fields of [`Foreign`].
const EXTENSIONS: &[(&str, Option<&str>, &str, Confidence)] = &[
    ("vrt", None, "a GDAL virtual raster", Likely),
    ("sdat", None, "a SAGA grid", Certain),
    ("rst", Some("rdc"), "an Idrisi raster", Certain),
    ("img raw", Some("lbl"), "a PDS image", Certain),
    ("cub", None, "an ISIS cube", Certain),
    ("ers", None, "an ER Mapper raster", Certain),
    ("bag", None, "a Bathymetric Attributed Grid", Certain),
    ("gxf", None, "a Grid eXchange File", Certain),
    ("mbtiles", None, "an MBTiles file", Likely),
    ("byn grb grib grib2 gtx img kea mpr mrf pix rsw", None, "a raster", Likely),
    ("ecw gif jxl ntf sid", None, "an image", Doubtful),
];

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|run| run == part)
}

pub(super) fn by_signature(input: &Input, head: &[u8]) -> Option<Foreign> {
    if head.starts_with(b"SQLite format 3") && (input.extension() == "gpkg" || head.get(68..70) == Some(b"GP")) {
        // A GeoPackage lists its tables near the start of the file. It has the table `gpkg_2d_gridded_coverage` only if
        // it holds a grid of values, such as heights.
        let has_heights = input.read_prefix(1 << 18).is_ok_and(|start| contains(&start, b"gpkg_2d_gridded_coverage"));
        return Some(Foreign { name: "a GeoPackage", confidence: if has_heights { Certain } else { Doubtful } });
    } else if matches!(head.first(), Some(b'!' | b'@')) && contains(head, b"\n@") && contains(head, b" GRID,") {
        return Some(Foreign { name: "a ZMap Plus grid", confidence: Certain });
    }
    let found = SIGNATURES.iter().find(|(offset, signature, ..)| has(head, *offset, signature));
    found.map(|&(.., name, confidence)| Foreign { name, confidence })
}

pub(super) fn by_name(input: &Input) -> Option<Foreign> {
    if input.name == "hdr.adf" {
        return Some(Foreign { name: "an Arc/Info binary grid", confidence: Certain });
    }
    let has_header = |header: Option<&str>| header.is_none_or(|extension| input.sibling(extension).is_some());
    let found = EXTENSIONS.iter().find(|(list, header, ..)| is_among(input.extension(), list) && has_header(*header));
    found.map(|&(.., name, confidence)| Foreign { name, confidence })
}

/// Returns the file that GDAL must be given to open `input`. This is usually `input` itself, but it is the label file
/// for a PDS image, and the data file for a SAGA header.
pub(super) fn entry_point(input: &Input, head: &[u8]) -> Input {
    let other = match input.extension() {
        "img" | "raw" if by_signature(input, head).is_none() => input.sibling("lbl").or_else(|| {
            input.sibling("xml").filter(|label| label.head().is_ok_and(|it| contains(&it, b"<Product_Observational")))
        }),
        "sgrd" => input.sibling("sdat"),
        _ => None,
    };
    other.unwrap_or_else(|| input.clone())
}
