//! Expands the paths that a user names into lists of files, by searching folders and archives.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::input::{Archive, Input, OpenArchives, Origin, Siblings};
use super::text::is_among;
use crate::platform::files::{is_folder, paths_in};
use crate::{Error, Result};

/// The maximum depth to which archives may be nested. National mapping agencies ship zip files inside zip files.
const MAX_NESTING: u32 = 3;
const MAX_FILES: usize = 200_000;
/// The extensions of files that only accompany a grid or a shapefile. They are recognised by name, because some of them
/// are TIFF files inside.
const SIDECARS: &str = "aux blw bpw clr cpg dbf docx gfw gri hdr hqt ige jgw jpw kmz lbl mgrd msk num ods ovr pgw prj \
                        qix qmd rdc rrd sbn sbx sgrd shx sta stx swb tfw wld xlsx xml";

/// The files that were found at one path.
pub(crate) enum Found {
    /// A single file, which may be gzipped.
    File(Input),
    /// The files at any depth in a folder or a zip archive, sorted by name.
    Collection(Vec<Input>),
}

impl Found {
    pub fn files(&self) -> &[Input] {
        match self {
            Self::File(file) => std::slice::from_ref(file),
            Self::Collection(files) => files,
        }
    }
}

/// The state of a search for files. It caches folder listings, so that a folder is listed only once, however many of
/// its files are named.
#[derive(Default)]
pub(crate) struct Search {
    folders: HashMap<PathBuf, Arc<Siblings>>,
    files_seen: usize,
    archives_seen: usize,
    open_archives: Arc<OpenArchives>,
}

impl Search {
    pub fn find(&mut self, path: &Path) -> Result<Found> {
        if is_folder(path).map_err(|cause| Error::io(path, cause))? {
            let mut files = Vec::new();
            for path in files_under(path)? {
                let input = self.on_disk(&path);
                self.collect(input, 0, &mut files)?;
            }
            return Ok(Found::Collection(files));
        }
        let input = self.on_disk(path);
        self.expand(input, 0)
    }

    /// Finds the files at `path` like [`Self::find`], but also accepts GDAL's name for a subdataset.
    pub fn find_with_subdatasets(&mut self, path: &Path) -> Result<Found> {
        Input::subdataset(path).map_or_else(|| self.find(path), |input| Ok(Found::File(input)))
    }

    /// Returns every file on disk that searching and reading `path` may open. This function opens none of them.
    pub fn dependencies(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let mut files = if path.is_dir() {
            files_under(path)?
        } else {
            let input = self.on_disk(path);
            [&input].into_iter().chain(input.possible_sidecars()).map(|file| file.path.clone()).collect()
        };
        // A web tile, or a numbered folder of tiles, may be described by a `tilemapresource.xml` in a folder above.
        // That file is listed even if it is missing, because it may be created later.
        if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(|it: char| it.is_ascii_digit())) {
            files.extend(path.ancestors().skip(1).take(3).map(|folder| folder.join("tilemapresource.xml")));
        }
        Ok(files)
    }

    /// Returns the file at `path` with access to its sidecars, without looking inside it if it is an archive.
    pub fn on_disk(&mut self, path: &Path) -> Input {
        let folder = path.parent().unwrap_or(Path::new(""));
        let siblings = self.folders.entry(folder.to_owned()).or_insert_with(|| {
            // If the folder cannot be listed, the file has no sidecars, but the file itself may still be readable.
            by_name(paths_in(folder).into_iter().map(Input::on_disk))
        });
        let mut input = Input::on_disk(path.to_owned());
        input.siblings = siblings.clone();
        input
    }

    /// Adds `input` to `files`, or its members if it is an archive. Sidecars are skipped.
    fn collect(&mut self, input: Input, nesting: u32, files: &mut Vec<Input>) -> Result<()> {
        self.files_seen += 1;
        if self.files_seen > MAX_FILES {
            return Err(too_many_files(&input.path));
        }
        if !is_among(input.gunzipped().extension(), SIDECARS) {
            match self.expand(input, nesting)? {
                Found::File(file) => files.push(file),
                Found::Collection(members) => files.extend(members),
            }
        }
        Ok(())
    }

    /// Looks inside `input` if it is a gzip or zip file, recursively. `nesting` is the number of archives that enclose
    /// `input`.
    fn expand(&mut self, input: Input, nesting: u32) -> Result<Found> {
        let head = input.head()?;
        let is_gzip = head.starts_with(&[0x1f, 0x8b, 8]);
        let is_zip = head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06");
        if !is_gzip && !is_zip {
            Ok(Found::File(input))
        } else if nesting == MAX_NESTING {
            Err(input.error(format!("archives are nested more than {MAX_NESTING} deep")))
        } else if is_gzip {
            self.expand(input.gunzipped(), nesting + 1)
        } else {
            self.members(&input, nesting + 1).map(Found::Collection)
        }
    }

    fn members(&mut self, archive: &Input, nesting: u32) -> Result<Vec<Input>> {
        self.archives_seen += 1;
        let shared =
            Arc::new(Archive { file: archive.clone(), key: self.archives_seen, open: self.open_archives.clone() });
        let mut zip = shared.reader()?;
        if zip.has_overlapping_entries().map_err(|cause| archive.damaged_archive(cause))? {
            return Err(archive.damaged_archive("its files overlap"));
        }
        let mut folders: BTreeMap<String, Vec<Input>> = BTreeMap::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(|cause| archive.damaged_archive(cause))?;
            let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
            if entry.is_file() && !name.split('/').any(is_hidden) {
                let origin = Origin::Zip { archive: shared.clone(), index, size: entry.size() };
                let folder = name.rsplit_once('/').map_or("", |(folder, _)| folder);
                let member = Input::new(archive.path.join(name.trim_start_matches('/')), origin);
                folders.entry(folder.to_owned()).or_default().push(member);
            }
        }
        let mut files = Vec::new();
        for mut members in folders.into_values() {
            members.sort_by(|a, b| a.path.cmp(&b.path));
            let siblings = by_name(members.iter().cloned());
            for mut member in members {
                member.siblings = siblings.clone();
                self.collect(member, nesting, &mut files)?;
            }
        }
        Ok(files)
    }
}

/// Returns `files` without the sidecars of other files in the list, such as `a.prj` beside `a.asc`. Only the names are
/// examined.
#[cfg(any(test, feature = "bench"))]
pub fn without_sidecars(files: &[PathBuf]) -> Vec<PathBuf> {
    let stem_and_role = |file: &PathBuf| {
        let input = Input::on_disk(file.clone());
        let stem = file.with_file_name(input.name.split('.').next().unwrap_or_default());
        let unpacked = input.gunzipped();
        (stem, unpacked.extension() != "hqt" && is_among(unpacked.extension(), SIDECARS))
    };
    let main_stems: HashSet<_> = files.iter().map(stem_and_role).filter_map(|it| (!it.1).then_some(it.0)).collect();
    let is_kept = |file: &&PathBuf| !matches!(stem_and_role(file), (stem, true) if main_stems.contains(&stem));
    files.iter().filter(is_kept).cloned().collect()
}

/// Returns the files at any depth in a folder, sorted by name, without hidden files.
fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    list(folder, &mut HashSet::new(), &mut files).map(|()| files)
}

/// Adds the files under `folder` to `files`, recursively. `visited` holds the canonical paths of the folders so far,
/// because symbolic links can lead to a folder twice or form a cycle.
fn list(folder: &Path, visited: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = folder.canonicalize().map_err(|cause| Error::io(folder, cause))?;
    if !visited.insert(real.clone()) {
        return Ok(());
    }
    let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let mut paths: Vec<_> = entries.map_err(|cause| Error::io(folder, cause))?.iter().map(|e| e.path()).collect();
    paths.retain(|path| !path.file_name().is_some_and(|name| is_hidden(&name.to_string_lossy())));
    paths.sort();
    for path in paths {
        if path.is_dir() {
            // Skip a link to a folder that encloses this folder, because it would bring in all the surrounding files.
            if !path.is_symlink() || !path.canonicalize().is_ok_and(|target| real.starts_with(target)) {
                list(&path, visited, files)?;
            }
        } else if files.len() == MAX_FILES {
            return Err(too_many_files(&path));
        } else if path.is_file() || !path.exists() {
            files.push(path);
        }
    }
    Ok(())
}

fn too_many_files(last: &Path) -> Error {
    Error::format(last, format!("there are more than {MAX_FILES} files to look through"))
}

fn by_name(inputs: impl Iterator<Item = Input>) -> Arc<Siblings> {
    Arc::new(inputs.map(|input| (input.name.clone(), input)).collect())
}

fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && name != "." && name != "..") || name == "__MACOSX"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sidecar_that_has_its_file_is_left_out() {
        let kept = ["a.asc", "B.tif", "b.hqt", "photo.png", "alone.hdr", "other/a.prj"].map(PathBuf::from);
        let sidecars = ["a.prj", "A.PRJ.gz", "b.tif.aux.xml", "photo.pgw"].map(PathBuf::from);
        assert_eq!(without_sidecars(&[&sidecars[..], &kept].concat()), kept);
    }
}
