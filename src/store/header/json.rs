//! The JSON object at the end of a header.
//!
//! Keys are written in the order of the fields. They may be added, but never changed, and a reader ignores those that
//! it does not know.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::store::fields::Damage;

pub(super) const BAD_GEOREFERENCE: Damage = "its georeference is impossible";

/// The whole object. A value of the wrong type counts as absent.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct HeaderJson {
    #[serde(deserialize_with = "object_or_none")]
    pub georeference: Option<CrsJson>,
    /// In their stored wording; see [`super::notes`].
    #[serde(deserialize_with = "strings_in_array")]
    pub notes: Vec<String>,
}

/// The texts of a georeference, whose numbers are in the binary part. Here a value of the wrong type is an error.
#[derive(Serialize, Deserialize)]
pub(super) struct CrsJson {
    /// The name of the coordinate reference system, such as `EPSG:4326`.
    pub crs: Option<String>,
    /// Its PROJ string.
    pub proj: Option<String>,
}

impl HeaderJson {
    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("structs of strings are valid JSON")
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, Damage> {
        let value: Value = serde_json::from_slice(bytes).map_err(|_| "its text is not JSON")?;
        // Only the georeference can fail to deserialise.
        Ok(object_or_none(value).map_err(|_| BAD_GEOREFERENCE)?.unwrap_or_default())
    }
}

/// A struct from a JSON object, or `None` from any other value. Left alone, serde also fills a struct from an array.
fn object_or_none<'de, D: Deserializer<'de>, T: DeserializeOwned>(deserializer: D) -> Result<Option<T>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    value.is_object().then(|| T::deserialize(value)).transpose().map_err(D::Error::custom)
}

/// The strings in an array, skipping its other elements. Any other value holds no strings.
fn strings_in_array<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    Ok(value.as_array().into_iter().flatten().filter_map(Value::as_str).map(str::to_owned).collect())
}
