//! What tells the entries of the cache apart.

use std::hash::Hash;

use xxhash_rust::xxh3::Xxh3;

/// A digest of the code that reads and builds terrains, from `build.rs`.
const READER_VERSION: &str = env!("HQTERRAIN_READER_VERSION");
const EXTENSION: &str = ".hqcache";

/// A digest of all that an entry's content depends on, and a name for people.
#[derive(Clone)]
pub(crate) struct Key {
    pub(super) digest: u128,
    /// What the entry was made from, without secrets.
    pub(super) source: String,
}

impl Key {
    /// The key of what this version of the library makes from `inputs`. Only `source` is stored, for the listing.
    pub fn new(source: String, inputs: impl Hash) -> Self {
        let mut hasher = Xxh3::new();
        (env!("CARGO_PKG_VERSION"), READER_VERSION, inputs).hash(&mut hasher);
        Self { digest: hasher.digest128(), source }
    }

    /// The same key, whose entry is listed as so.
    pub fn described_as(self, kind: &str) -> Self {
        Self { source: format!("{} ({kind})", self.source), ..self }
    }

    pub(super) fn file_name(&self) -> String {
        format!("{:032x}{EXTENSION}", self.digest)
    }
}

/// Whether some key has this file name.
pub(super) fn is_file_name(name: &str) -> bool {
    let is_digest = |stem: &str| stem.len() == 32 && stem.bytes().all(|byte| byte.is_ascii_hexdigit());
    name.strip_suffix(EXTENSION).is_some_and(is_digest)
}
