//! Reads the status and the headers of a response in one form, whether it came from `fetch` or from an
//! `XMLHttpRequest`.

use wasm_bindgen::JsValue;
use web_sys::{Response, XmlHttpRequest};

use crate::platform::content_encoding::check_content_encoding;

/// The names of the headers that are read, in lower case.
const NAMES: [&str; 5] = ["content-encoding", "content-length", "content-range", "etag", "last-modified"];

/// The status of a response, the URL that it came from, and its headers.
#[derive(Clone)]
pub(crate) struct Head {
    pub status: u16,
    /// The URL that answered, after any redirects.
    pub url: String,
    pub was_redirected: bool,
    /// The value of each header in [`NAMES`], if it was sent and the browser lets the web page see it.
    values: [Option<String>; NAMES.len()],
}

impl Head {
    pub fn of_fetch(response: &Response) -> Self {
        let values = NAMES.map(|name| response.headers().get(name).ok().flatten());
        Self { status: response.status(), url: response.url(), was_redirected: response.redirected(), values }
    }

    /// Reads the status and the headers of a finished `XMLHttpRequest` that was sent to `requested_url`.
    pub fn of_xhr(request: &XmlHttpRequest, requested_url: &str) -> Result<Self, JsValue> {
        // Get all headers at once, because the browser logs an error if it is asked by name for a header that the
        // server does not expose.
        let lines = request.get_all_response_headers()?;
        let value_of = |name| lines.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        let (url, values) = (request.response_url(), NAMES.map(|name| Some(value_of(name)?.trim().to_owned())));
        Ok(Self { status: request.status()?, was_redirected: url != requested_url, url, values })
    }

    /// Returns the value of a header, which must be one of [`NAMES`]. A server of another origin must expose `ETag` and
    /// `Content-Range` for the web page to see them.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.values[NAMES.iter().position(|known| *known == name)?].as_deref()
    }

    /// Fails if the headers say that the body is compressed.
    pub fn refuse_compression(&self) -> Result<(), String> {
        check_content_encoding(self.header("content-encoding").unwrap_or_default())
    }

    /// Fails if the body is a range of a compressed file. A whole file does no harm, because the browser decodes it.
    pub fn refuse_compressed_range(&self) -> Result<(), String> {
        if self.status == 206 { self.refuse_compression() } else { Ok(()) }
    }
}
