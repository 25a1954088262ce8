//! Connects a file to the `netcdf_reader` decoder, looks up its variables, and converts the decoder's errors to ours.

use std::collections::HashSet;
use std::io::Read;
use std::sync::Arc;

use hdf5_reader::{FilterRegistry, Hdf5File};
use netcdf_reader::{
    DynStorage, NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcVariable,
    RangeRequestStorage,
};

use super::text;
use crate::dem::MAX_SIDE;
use crate::dem::files::Bytes;
use crate::dem::files::text::excerpt;
use crate::{Error, Result};

/// The size limit of the decoder's cache of decompressed chunks.
pub(super) const CACHE_BYTES: usize = 256 << 20;

/// The id under which Zstandard is registered as an HDF5 filter.
const ZSTD_FILTER: u16 = 32015;

pub(super) struct File {
    pub bytes: Bytes,
    file: NcFile,
    /// The variables of all groups, starting with those of the root. Each is named by its path, such as
    /// `terrain/elevation`.
    pub variables: Vec<NcVariable>,
}

/// Returns the name of a variable without the path of its group.
pub(super) fn own_name(variable: &NcVariable) -> &str {
    variable.name.rsplit('/').next().unwrap_or_default()
}

/// Converts an error of the decoder to ours. If the cause is an unsupported compression, the message names it.
fn read_error(bytes: &Bytes, cause: netcdf_reader::Error) -> Error {
    let cause = cause.to_string();
    let Some((_, id)) = cause.split_once("unsupported filter: filter id ") else {
        let end = bytes.len();
        return bytes.error(format!("the NetCDF file is damaged, unsupported, or truncated at byte {end}: {cause}"));
    };
    let compression = match id {
        "307" => "bzip2",
        "32000" => "LZF",
        "32001" | "32026" => "Blosc",
        "32004" => "LZ4",
        "32008" => "Bitshuffle",
        "32013" => "ZFP",
        _ => &format!("HDF5's filter {id}"),
    };
    bytes.error(format!("it is compressed with {compression}, which is not supported; `nccopy -F none` unpacks it"))
}

fn decode_zstd(packed: &[u8]) -> std::io::Result<Vec<u8>> {
    // Stop decompressing just past `CACHE_BYTES`, so that a chunk cannot fill the memory. The NetCDF decoder refuses a
    // chunk that was cut off in this way, because its size is wrong.
    let mut chunk = Vec::new();
    zstd::Decoder::with_buffer(packed)?.take(CACHE_BYTES as u64 + 8).read_to_end(&mut chunk)?;
    Ok(chunk)
}

/// Returns whether each group of an HDF5 file is reachable by only one link, as NetCDF requires. A cycle of links would
/// overflow the decoder's stack when it lists the groups.
fn has_tree_of_groups(storage: DynStorage) -> hdf5_reader::error::Result<bool> {
    let (mut pending, mut seen) = (vec![Hdf5File::from_storage(storage)?.root_group()?], HashSet::new());
    while let Some(group) = pending.pop() {
        if !seen.insert(group.address()) {
            return Ok(false);
        }
        pending.extend(group.groups()?);
    }
    Ok(true)
}

/// Appends the variables of `group` and of its descendants to `variables`, renaming each to its full path. `prefix` is
/// the path of `group`.
fn collect_variables(group: &NcGroup, prefix: &str, variables: &mut Vec<NcVariable>) {
    variables
        .extend(group.variables.iter().map(|it| NcVariable { name: format!("{prefix}{}", it.name), ..it.clone() }));
    for child in &group.groups {
        collect_variables(child, &format!("{prefix}{}/", child.name), variables);
    }
}

impl File {
    pub fn open(bytes: Bytes) -> Result<Self> {
        let source = bytes.clone();
        let storage = Arc::new(RangeRequestStorage::new(bytes.len(), move |offset, len| {
            source.slice(offset, len, "the data").map_err(|cause| std::io::Error::other(cause).into())
        }));
        let mut filters = FilterRegistry::new();
        filters.register(ZSTD_FILTER, Box::new(|_, packed, _| Ok(decode_zstd(packed)?)));
        let options = NcOpenOptions {
            chunk_cache_bytes: CACHE_BYTES,
            chunk_cache_slots: 8191,
            // The decoder's lossy metadata mode is needed to open a plain HDF5 file, which does not name its
            // dimensions.
            metadata_mode: NcMetadataMode::Lossy,
            filter_registry: Some(filters),
            ..NcOpenOptions::default()
        };
        let failed = |cause| read_error(&bytes, cause);
        let file = NcFile::from_storage_with_options(storage.clone(), options).map_err(failed)?;
        let mut variables = Vec::new();
        if file.as_classic().is_none() && has_tree_of_groups(storage).map_err(|cause| failed(cause.into()))? {
            collect_variables(file.root_group().map_err(failed)?, "", &mut variables);
        } else {
            variables.extend_from_slice(file.variables().map_err(failed)?);
        }
        Ok(Self { bytes, file, variables })
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.bytes.error(message)
    }

    /// Returns the variable at `path`, which is relative to the root group and has no leading slash.
    pub fn variable(&self, path: &str) -> Option<&NcVariable> {
        self.variables.iter().find(|variable| variable.name == path)
    }

    /// Finds the variable that `referrer` refers to as `reference`. The reference is either a path, or a name that is
    /// looked up in the referrer's group and then in each enclosing group.
    pub fn resolve(&self, referrer: &NcVariable, mut reference: &str) -> Option<&NcVariable> {
        if let Some(path) = reference.strip_prefix('/') {
            return self.variable(path);
        }
        let mut groups: Vec<_> = referrer.name.split('/').collect();
        groups.pop();
        while let Some(rest) = reference.strip_prefix("../") {
            groups.pop();
            reference = rest;
        }
        (0..=groups.len()).rev().find_map(|depth| self.variable(&[&groups[..depth], &[reference]].concat().join("/")))
    }

    /// Returns the variables whose names are listed in an attribute of `referrer`.
    pub fn referenced_by(&self, referrer: &NcVariable, attribute: &str) -> Vec<&NcVariable> {
        let list = text(referrer, attribute).unwrap_or_default();
        list.split_whitespace().filter_map(|reference| self.resolve(referrer, reference)).collect()
    }

    /// Returns the numeric value of a global attribute.
    pub fn global_number(&self, name: &str) -> Option<f64> {
        self.file.global_attributes().ok()?.iter().find(|attribute| attribute.name == name)?.value.as_f64()
    }

    /// Reads a slice of a variable's stored values. `spans` holds the first index and the count along each dimension.
    pub fn read(&self, name: &str, spans: &[(u64, u64)]) -> Result<Vec<f64>> {
        let selections =
            spans.iter().map(|&(start, count)| NcSliceInfoElem::Slice { start, end: start + count, step: 1 });
        let array = self.file.read_variable_slice_as_f64(name, &NcSliceInfo { selections: selections.collect() });
        let array = array.map_err(|cause| read_error(&self.bytes, cause))?;
        // Iterating over an array with a dynamic number of dimensions is several times slower than copying its slice.
        let values = array.as_slice().map_or_else(|| array.iter().copied().collect(), <[f64]>::to_vec);
        if values.len() as u64 != spans.iter().map(|(_, count)| count).product::<u64>() {
            return Err(self.error(format!("damaged: `{}` has fewer values than its dimensions", excerpt(name))));
        }
        Ok(values)
    }

    /// Reads all the values of a one-dimensional variable. Returns `None` if there is no such variable, or if it is
    /// longer than the side of a grid may be.
    pub fn read_list(&self, name: &str) -> Result<Option<Vec<f64>>> {
        match self.variable(name).map(NcVariable::shape).as_deref() {
            Some(&[count]) if count <= MAX_SIDE.into() => self.read(name, &[(0, count)]).map(Some),
            _ => Ok(None),
        }
    }
}
