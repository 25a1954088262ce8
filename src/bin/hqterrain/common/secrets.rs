//! Keeps the passwords and signatures of the command line's URLs out of all that the program shows or writes.
//!
//! The library does so for the URL of a terrain. But a URL can be given in place of any other argument too, and
//! messages quote arguments.

use std::path::Path;
use std::sync::LazyLock;

use hqterrain::redact_url;

/// What to replace with what, the longest first.
static URLS: LazyLock<Vec<(String, String)>> =
    LazyLock::new(|| replacements(std::env::args_os().map(|word| word.to_string_lossy().into_owned())));

fn replacements(words: impl Iterator<Item = String>) -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    for word in words {
        // clap quotes the value of `--flag=value` alone.
        let start = word.find('=').filter(|_| word.starts_with("--")).map_or(0, |at| at + 1);
        let (url, redacted) = (&word[start..], redact_url(&word[start..]).into_owned());
        if url == redacted || Path::new(url).exists() {
            continue;
        }
        // Handled as a path, a URL falls apart at its slashes. Each part that has a secret is replaced too.
        let parts = (url.match_indices('/').map(|(at, _)| &url[..at]))
            .filter(|start| !redacted.starts_with(start))
            .map(|start| (start.to_owned(), redacted.clone()));
        pairs.extend(parts);
        pairs.push((url.to_owned(), redacted));
    }
    pairs.sort_by_key(|(secret, _)| std::cmp::Reverse(secret.len()));
    pairs
}

/// The text, with each URL of the command line as [`redact_url`] gives it.
pub fn without_secrets(text: impl ToString) -> String {
    URLS.iter().fold(text.to_string(), |text, (url, redacted)| text.replace(url, redacted))
}

/// The last part of a path, or of a URL without its secrets.
pub fn short_name(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = redact_url(&path);
    Path::new(&*path).file_name().map_or(path.to_string(), |name| name.to_string_lossy().into_owned())
}
