//! Lists the files that GDAL would read for a source, so that a program can avoid overwriting them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::gdal::{Info, Stopped};
use super::{Identity, foreign, identify, known_cause};
use crate::Result;
use crate::dem::files::{Found, Input, Search, text, xml};

/// The maximum number of bytes that are read from a GDAL virtual raster (VRT). Even a VRT of a million tiles is
/// smaller.
const MAX_VRT_BYTES: u64 = 1 << 29;

/// Returns the files that GDAL may read to open `source`. The search is recursive, so it follows a virtual raster (VRT)
/// that refers to other VRTs. The list is empty if the source does not need GDAL or cannot be opened.
pub fn files_read_by_gdal(source: &Path) -> Result<Vec<PathBuf>> {
    let (mut search, mut waiting, mut listed) = (Search::default(), vec![source.to_owned()], HashSet::new());
    while let Some(path) = waiting.pop() {
        let Ok(found) = search.find_with_subdatasets(&path) else { continue };
        for file in found.files().iter().filter_map(|file| gdal_entry_point(file, matches!(found, Found::File(_)))) {
            for path in listed_by_gdal(&file)?.into_iter().chain(sources_in_vrt(&file)?) {
                if path.is_file() && path.canonicalize().is_ok_and(|real_path| listed.insert(real_path)) {
                    waiting.push(path);
                }
            }
        }
    }
    Ok(listed.into_iter().collect())
}

fn listed_by_gdal(file: &Input) -> Result<Vec<PathBuf>> {
    let name = file.gdal_name()?;
    let info = match Info::of(&name) {
        Ok(info) => info,
        Err(Stopped::NotInstalled) => Info::default(),
        Err(stopped) => return Err(file.error(stopped.message("this format has no reader here"))),
    };
    // GDAL's JSON mangles a folder name that is not UTF-8, so the true name of the file's own folder is restored.
    let folder = Path::new(&name).parent().unwrap_or(Path::new(""));
    let path_of = |listed: &String| match Path::new(listed).strip_prefix(&*folder.to_string_lossy()) {
        Ok(rest) => folder.join(rest),
        Err(_) => listed.into(),
    };
    Ok(info.files.iter().map(path_of).collect())
}

/// Returns every path that the sources of a VRT might refer to. This complements GDAL's own list, which omits the
/// sources of masks, and sources that are named as a subdataset or like `vrt://a.png?bands=1`.
fn sources_in_vrt(file: &Input) -> Result<Vec<PathBuf>> {
    if !text::decode(&file.head()?).contains("<VRTDataset") {
        return Ok(Vec::new());
    }
    let (vrt, mut paths) = (text::decode(&file.read_prefix(MAX_VRT_BYTES)?), Vec::new());
    for (_, name) in xml::elements(&vrt, "SourceFilename").chain(xml::elements(&vrt, "SourceDataset")) {
        let name = name.trim().replace("&quot;", "\"").replace("&amp;", "&");
        let name = name.strip_prefix("vrt://").and_then(|rest| rest.split('?').next()).unwrap_or(&name);
        for part in name.split([':', '"']).chain([name]) {
            paths.extend([PathBuf::from(part), file.path.with_file_name(part)]);
        }
    }
    Ok(paths)
}

/// Returns the file that GDAL would be given to open `file`, or `None` if GDAL would not be used.
///
/// A file in no known format goes to GDAL only if the user named it (`is_named`), and not if it was found in a folder.
fn gdal_entry_point(file: &Input, is_named: bool) -> Option<Input> {
    let head = file.head().ok()?;
    let needs_gdal = match identify(file, &head) {
        _ if file.subdataset.is_some() => true,
        Identity::Native(_) => false,
        Identity::Foreign(_) => true,
        Identity::Unknown => is_named && file.extension() != "wgsl" && known_cause(file, &head).is_none(),
    };
    needs_gdal.then(|| foreign::entry_point(file, &head))
}
