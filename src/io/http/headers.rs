//! Parses the response headers that say which bytes of a file were sent, and from which version of the file.

use ureq::http::{HeaderName, Response, header};
use ureq::{Body, ResponseExt};

use super::retry::Failure;
use crate::io::version::Version;
use crate::platform::content_encoding::check_content_encoding;

fn text(response: &Response<Body>, name: HeaderName) -> Option<String> {
    Some(String::from_utf8_lossy(response.headers().get(name)?.as_bytes()).trim().to_owned())
}

/// Returns the version of the file that a response came from. `length` is the whole file's length in bytes.
pub(super) fn version_of(response: &Response<Body>, length: Option<u64>) -> Version {
    let time = |name| httpdate::parse_http_date(&text(response, name)?).ok();
    let now_and_then = time(header::DATE).zip(time(header::LAST_MODIFIED));
    Version {
        url: response.get_uri().to_string(),
        entity_tag: text(response, header::ETAG),
        last_modified: text(response, header::LAST_MODIFIED),
        length,
        age: now_and_then.and_then(|(now, then)| now.duration_since(then).ok()),
    }
}

/// Fails if the body is compressed, which a server may do although every request asks it not to.
pub(super) fn refuse_compression(response: &Response<Body>) -> Result<(), Failure> {
    for value in response.headers().get_all(header::CONTENT_ENCODING) {
        check_content_encoding(&String::from_utf8_lossy(value.as_bytes())).map_err(Failure::permanent)?;
    }
    Ok(())
}

/// The value of a `Content-Range` header.
pub(super) struct ContentRange {
    pub first_byte: u64,
    pub last_byte: u64,
    /// The whole file's length in bytes, if the server knows it.
    pub total: Option<u64>,
}

impl ContentRange {
    /// Parses the response's `Content-Range` header, such as `bytes 0-99/1234` or `bytes 0-99/*`.
    pub fn of(response: &Response<Body>) -> Option<Self> {
        let value = text(response, header::CONTENT_RANGE)?;
        let (range, total) = value.split_once(' ')?.1.split_once('/')?;
        let (first, last) = range.split_once('-')?;
        Some(Self { first_byte: first.trim().parse().ok()?, last_byte: last.parse().ok()?, total: total.parse().ok() })
    }
}
