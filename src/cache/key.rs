//! Defines the keys that identify the cache's entries and name their files.

use std::hash::Hash;

use xxhash_rust::xxh3::Xxh3;

/// A digest of the source code that reads and builds terrains. `build.rs` computes it.
const READER_VERSION: &str = env!("HQTERRAIN_READER_VERSION");
const EXTENSION: &str = ".hqcache";

/// The identity of a cache entry: a digest of everything that its content depends on, and a name to show to users.
#[derive(Clone)]
pub(crate) struct Key {
    pub(super) digest: u128,
    /// The path or URL that the entry was built from, with any secrets removed.
    pub(super) source: String,
}

impl Key {
    /// Creates the key for the content that this version of the library builds from `inputs`. The inputs are only
    /// hashed. `source` is stored in the entry, so that it can be shown when entries are listed.
    pub fn new(source: String, inputs: impl Hash) -> Self {
        let mut hasher = Xxh3::new();
        (env!("CARGO_PKG_VERSION"), READER_VERSION, inputs).hash(&mut hasher);
        Self { digest: hasher.digest128(), source }
    }

    /// Appends `kind`, in brackets, to the name under which the entry is listed. The digest does not change.
    pub fn described_as(self, kind: &str) -> Self {
        Self { source: format!("{} ({kind})", self.source), ..self }
    }

    pub(super) fn file_name(&self) -> String {
        format!("{:032x}{EXTENSION}", self.digest)
    }
}

/// Returns whether `name` has the form of an entry's file name.
pub(super) fn is_file_name(name: &str) -> bool {
    let is_digest = |stem: &str| stem.len() == 32 && stem.bytes().all(|byte| byte.is_ascii_hexdigit());
    name.strip_suffix(EXTENSION).is_some_and(is_digest)
}
