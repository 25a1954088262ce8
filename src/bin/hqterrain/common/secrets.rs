//! Removes the passwords and signed queries of the command line's URLs from everything that the program shows or
//! writes.
//!
//! The library already does this for the URL of a terrain. But a user can also type a URL in place of any other
//! argument, and messages quote arguments.

use std::path::Path;
use std::sync::LazyLock;

use hqterrain::redact_url;

/// Each URL of the command line that has a secret, paired with its redacted form. The longest comes first.
static URLS: LazyLock<Vec<(String, String)>> =
    LazyLock::new(|| replacements(std::env::args_os().map(|word| word.to_string_lossy().into_owned())));

fn replacements(words: impl Iterator<Item = String>) -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    for word in words {
        // For an argument such as `--flag=value`, clap's messages quote only the value.
        let start = word.find('=').filter(|_| word.starts_with("--")).map_or(0, |at| at + 1);
        let (url, redacted) = (&word[start..], redact_url(&word[start..]).into_owned());
        if url == redacted || Path::new(url).exists() {
            continue;
        }
        // Code that treats a URL as a path may quote only its "parent folder". Each prefix of the URL that ends before
        // a slash is therefore redacted too, if that prefix contains a secret.
        let parts = (url.match_indices('/').map(|(at, _)| &url[..at]))
            .filter(|start| !redacted.starts_with(start))
            .map(|start| (start.to_owned(), redacted.clone()));
        pairs.extend(parts);
        pairs.push((url.to_owned(), redacted));
    }
    pairs.sort_by_key(|(secret, _)| std::cmp::Reverse(secret.len()));
    pairs
}

/// Replaces each URL of the command line in a text with the form that [`redact_url`] returns.
pub fn without_secrets(text: impl ToString) -> String {
    URLS.iter().fold(text.to_string(), |text, (url, redacted)| text.replace(url, redacted))
}

/// Returns the file name at the end of a path or a URL, without any secret.
pub fn short_name(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = redact_url(&path);
    Path::new(&*path).file_name().map_or(path.to_string(), |name| name.to_string_lossy().into_owned())
}
