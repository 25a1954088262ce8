//! Keeps the temporary TIFF files into which GDAL converts other formats. Each file is converted once, and its copy
//! lives as long as the terrain may read it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::TempDir;

use super::{Found, Input, Search};
use crate::{Error, Result};

/// The converted copies of files, keyed by the path of the original. Each entry holds the copy, a description of the
/// original, and the temporary folder that contains the copy.
#[derive(Default)]
pub(crate) struct Conversions(Mutex<HashMap<PathBuf, (Input, String, TempDir)>>);

impl Conversions {
    pub fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }

    /// Returns the total size of all the copies, in bytes.
    pub fn stored_bytes(&self) -> Result<u64> {
        self.0.lock().values().map(|(copy, ..)| copy.stated_size()).sum()
    }

    /// Returns the converted copy of `original`, and the original's description. If there is no copy yet, `write` is
    /// called to create one at the given path and to return the description. Error messages about the copy show the
    /// original's path.
    pub fn get_or_write(
        &self,
        original: &Input,
        write: impl FnOnce(&Path) -> Result<String>,
    ) -> Result<(Input, String)> {
        if let Some((copy, description, _)) = self.0.lock().get(&original.path) {
            return Ok((copy.clone(), description.clone()));
        }
        let folder = tempfile::Builder::new().prefix("hqterrain-").tempdir();
        let folder = folder.map_err(|cause| Error::io(crate::platform::files::temp_dir(), cause))?;
        let path = folder.path().join("converted.tif");
        let description = write(&path)?;
        let Found::File(mut copy) = Search::default().find(&path)? else {
            return Err(original.error("its conversion gave no file"));
        };
        copy.path = original.path.clone();
        let copy = self.0.lock().entry(original.path.clone()).or_insert((copy, description.clone(), folder)).0.clone();
        Ok((copy, description))
    }
}
