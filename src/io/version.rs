//! Identifies the version of a file on a server from the headers of a response (RFC 9110, 8.8).

use std::time::Duration;

/// The query parameters, in lower case, with which object stores and CDNs sign a URL and make it expire. They are
/// ignored when URLs are compared, because each redirect gives them new values and they do not select the file.
const SIGNATURE_PARAMETERS: &str = "awsaccesskeyid expires googleaccessid jwt key-pair-id policy se sig signature \
    ske skoid sks skt sktid skv st token";
const SIGNATURE_PREFIXES: [&str; 2] = ["x-amz-", "x-goog-"];

/// The version of a file on a server, as one response describes it.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    /// The URL that answered, after any redirects. Its query may hold secrets.
    pub url: String,
    /// The `ETag` header, whether it is strong or weak.
    pub entity_tag: Option<String>,
    /// The `Last-Modified` header.
    pub last_modified: Option<String>,
    /// The whole file's length in bytes.
    pub length: Option<u64>,
    /// The time from the file's last modification to the response, if the server reports both and the modification is
    /// not in the future.
    pub age: Option<Duration>,
}

impl Version {
    /// Returns the `ETag` if it is strong. A weak `ETag` may stay the same when the bytes change.
    pub(super) fn strong_tag(&self) -> Option<&str> {
        self.entity_tag.as_deref().filter(|tag| !tag.is_empty() && !tag.starts_with("W/"))
    }

    /// Returns whether two responses describe the same version of the same file. A mismatch does not prove that the
    /// bytes differ, because servers with identical copies may describe them differently.
    pub(super) fn matches(&self, other: &Self) -> bool {
        // Compare the URLs too, because different files can have the same `ETag`. nginx, for example, derives it only
        // from a file's modification time and length.
        without_signature(&self.url) == without_signature(&other.url)
            && self.entity_tag == other.entity_tag
            && (self.strong_tag().is_some() || self.last_modified == other.last_modified)
    }

    /// Returns a string that changes whenever the file does, for use in a cache key. It may contain secrets. Returns
    /// `None` if the server sends neither a strong `ETag` nor `Last-Modified`.
    pub fn identity(&self) -> Option<String> {
        let (url, tag) = (without_signature(&self.url), &self.entity_tag);
        let is_reliable = self.strong_tag().is_some() || self.last_modified.is_some();
        is_reliable.then(|| format!("{url:?} {tag:?} {:?} {:?}", self.last_modified, self.length))
    }
}

/// Splits a URL into the part before its query, and the query parameters that are not part of a signature.
fn without_signature(url: &str) -> (&str, Vec<&str>) {
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let is_signature = |parameter: &str| {
        let name = parameter.split('=').next().unwrap_or_default().to_ascii_lowercase();
        SIGNATURE_PARAMETERS.split(' ').any(|known| known == name)
            || SIGNATURE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
    };
    (path, query.split('&').filter(|parameter| !parameter.is_empty() && !is_signature(parameter)).collect())
}
