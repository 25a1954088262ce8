//! Detects a server that compresses a file for transfer. Ranges from such a server are parts of the compressed stream,
//! which cannot be decoded on their own.

/// The values of `Content-Encoding` that mean compression. Browsers ignore any other value, such as the `UTF-8` that
/// some upload tools set.
const COMPRESSIONS: [&str; 7] = ["br", "compress", "deflate", "gzip", "x-compress", "x-gzip", "zstd"];

/// Fails with a message for the user if the value of a `Content-Encoding` header names a compression.
pub(crate) fn check_content_encoding(value: &str) -> Result<(), String> {
    let is_named = |known: &&str| value.split(',').any(|coding| coding.trim().eq_ignore_ascii_case(known));
    match COMPRESSIONS.into_iter().find(is_named) {
        Some(coding) => Err(format!(
            "the server compresses the file (`Content-Encoding: {coding}`), so it cannot be read by range requests; \
             have the server store and send it uncompressed"
        )),
        None => Ok(()),
    }
}
