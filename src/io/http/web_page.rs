//! Detects that a server has sent a web page instead of the file, as happens with sharing links, logins and expired
//! links.

use ureq::http::{Response, Uri, header};
use ureq::{Body, ResponseExt};

use super::retry::Failure;

/// The number of bytes at the start of a body that are examined to recognise a web page.
pub(super) const SNIFFED_BYTES: usize = 512;

/// Fails if the response's body, which begins with `start`, is a web page. The `Content-Type` header alone is not
/// trusted, because some servers declare every file as HTML. `requested` is the URL before any redirects.
pub(super) fn refuse_web_page(response: &Response<Body>, start: &[u8], requested: &Uri) -> Result<(), Failure> {
    let media_type = response.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let media_type = media_type.unwrap_or_default().to_ascii_lowercase();
    let is_declared_html = ["text/html", "application/xhtml+xml"].iter().any(|html| media_type.starts_with(html));
    // A body that starts like an `.hqt` file or a TIFF is never a web page. The test below recognises binary data by a
    // zero byte, which the first few bytes of these formats may lack.
    let signatures: [&[u8]; 4] = [b"\x89HQT", b"II*\0", b"II+\0", b"MM\0"];
    let may_be_terrain = signatures.iter().any(|signature| start.iter().zip(*signature).all(|(a, b)| a == b));
    let text = String::from_utf8_lossy(&start[..start.len().min(SNIFFED_BYTES)]).to_ascii_lowercase();
    let has_html_tag = ["<!doctype html", "<html", "<head", "<body"].iter().any(|tag| text.contains(tag));
    let is_markup = text.trim_start_matches('\u{feff}').trim_start().starts_with('<');
    if may_be_terrain || !(is_markup && has_html_tag || is_declared_html && !text.contains('\0')) {
        return Ok(());
    }
    // If a redirect led to another host, name only that host, because the rest of the URL, like the page itself, may
    // contain a secret.
    let other_host = response.get_uri().host().filter(|host| Some(*host) != requested.host());
    let source = other_host.map(|host| format!(" from {host}")).unwrap_or_default();
    Err(Failure::permanent(format!(
        "this URL gave a web page (HTML){source}, not an .hqt file or a GeoTIFF; \
         it must link to the file itself, and need no login page"
    )))
}
