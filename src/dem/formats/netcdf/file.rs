//! Adapts a file to the `netcdf_reader` decoder, and converts its errors.

use std::path::Path;
use std::sync::Arc;

use netcdf_reader::{
    NcFile, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcVariable, RangeRequestStorage,
};

use crate::dem::MAX_SIDE;
use crate::dem::files::Bytes;
use crate::dem::files::text::excerpt;
use crate::{Error, Result};

/// The limit on decoded chunks that are kept.
pub(super) const CACHE_BYTES: usize = 256 << 20;

pub(super) struct File {
    pub bytes: Bytes,
    file: NcFile,
}

fn damaged(bytes: &Bytes, cause: netcdf_reader::Error) -> Error {
    bytes.error(format!("the NetCDF file is damaged, unsupported, or truncated at byte {}: {cause}", bytes.len()))
}

impl File {
    pub fn open(bytes: Bytes) -> Result<Self> {
        let source = bytes.clone();
        let storage = RangeRequestStorage::new(bytes.len(), move |offset, len| {
            source.slice(offset, len, "the data").map_err(|cause| std::io::Error::other(cause).into())
        });
        let options = NcOpenOptions {
            chunk_cache_bytes: CACHE_BYTES,
            chunk_cache_slots: 8191,
            // A plain HDF5 file does not name its dimensions.
            metadata_mode: NcMetadataMode::Lossy,
            ..NcOpenOptions::default()
        };
        let file = NcFile::from_storage_with_options(Arc::new(storage), options).map_err(|it| damaged(&bytes, it))?;
        file.variables().map_err(|cause| damaged(&bytes, cause))?;
        Ok(Self { bytes, file })
    }

    pub fn path(&self) -> &Path {
        self.bytes.path()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.bytes.error(message)
    }

    /// Those of the root group.
    pub fn variables(&self) -> &[NcVariable] {
        self.file.variables().unwrap_or_default()
    }

    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        self.variables().iter().find(|variable| variable.name == name)
    }

    /// The stored values of a variable, given the first index and the count along each dimension.
    pub fn read(&self, name: &str, spans: &[(u64, u64)]) -> Result<Vec<f64>> {
        let selections =
            spans.iter().map(|&(start, count)| NcSliceInfoElem::Slice { start, end: start + count, step: 1 });
        let array = self.file.read_variable_slice_as_f64(name, &NcSliceInfo { selections: selections.collect() });
        let array = array.map_err(|cause| damaged(&self.bytes, cause))?;
        // Iterating over an array of any number of dimensions is several times slower than copying its slice.
        let values = array.as_slice().map_or_else(|| array.iter().copied().collect(), <[f64]>::to_vec);
        if values.len() as u64 != spans.iter().map(|(_, count)| count).product::<u64>() {
            return Err(self.error(format!("damaged: `{}` has fewer values than its dimensions", excerpt(name))));
        }
        Ok(values)
    }

    /// All the values of a variable, if there is one of that name and it is a list no longer than a grid's side.
    pub fn read_list(&self, name: &str) -> Result<Option<Vec<f64>>> {
        match self.variable(name).map(NcVariable::shape).as_deref() {
            Some(&[count]) if count <= MAX_SIDE.into() => self.read(name, &[(0, count)]).map(Some),
            _ => Ok(None),
        }
    }
}
