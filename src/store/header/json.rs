//! Reads and writes the JSON object at the end of an `.hqt` file's header.
//!
//! Keys are written in the order of the structs' fields. A later release may add keys but must never change the
//! existing ones, and a reader ignores the keys that it does not know.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::store::fields::Damage;

pub(super) const BAD_GEOREFERENCE: Damage = "its georeference is impossible";

/// The JSON object of a header. A key whose value has the wrong type is treated as absent.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct HeaderJson {
    #[serde(deserialize_with = "object_or_none")]
    pub georeference: Option<CrsJson>,
    /// The notes on the source, with options spelt as the file format spells them. See [`super::notes`].
    #[serde(deserialize_with = "strings_in_array")]
    pub notes: Vec<String>,
}

/// The strings of a georeference. Its numbers are in the binary part of the header. Unlike in [`HeaderJson`], a value
/// of the wrong type is an error.
#[derive(Serialize, Deserialize)]
pub(super) struct CrsJson {
    /// The name of the coordinate reference system, such as `EPSG:4326`.
    pub crs: Option<String>,
    /// The PROJ string that defines the coordinate reference system.
    pub proj: Option<String>,
}

impl HeaderJson {
    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("structs of strings are valid JSON")
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, Damage> {
        let value: Value = serde_json::from_slice(bytes).map_err(|_| "its text is not JSON")?;
        // Any error here comes from the georeference, because the other keys ignore a value of the wrong type.
        Ok(object_or_none(value).map_err(|_| BAD_GEOREFERENCE)?.unwrap_or_default())
    }
}

/// Deserialises a struct from a JSON object, and returns `None` for any other value. By default, serde would also fill
/// a struct from an array.
fn object_or_none<'de, D: Deserializer<'de>, T: DeserializeOwned>(deserializer: D) -> Result<Option<T>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    value.is_object().then(|| T::deserialize(value)).transpose().map_err(D::Error::custom)
}

/// Deserialises the strings of a JSON array, and skips its other elements. Returns an empty list for a value that is
/// not an array.
fn strings_in_array<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    Ok(value.as_array().into_iter().flatten().filter_map(Value::as_str).map(str::to_owned).collect())
}
