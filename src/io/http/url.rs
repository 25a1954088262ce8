//! Parses URLs as people and servers write them, which is not always valid, into URLs that can be requested.

use base64::prelude::{BASE64_STANDARD, Engine};
use iri_string::types::{UriAbsoluteStr, UriReferenceStr};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use ureq::http::Uri;

/// The ASCII characters that must be percent-encoded in a request, as all non-ASCII ones must. Other characters are
/// left alone, because a signature may depend on their exact spelling.
const NOT_IN_REQUEST: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// The ASCII characters that RFC 3986 does not allow in a path.
const NOT_IN_PATH: &AsciiSet = &NOT_IN_REQUEST.add(b'[').add(b']').add(b'\\').add(b'^').add(b'{').add(b'|').add(b'}');

/// A user name and a password, percent-decoded.
#[derive(Clone)]
pub(super) struct Credentials {
    pub user: Vec<u8>,
    pub password: Vec<u8>,
}

impl Credentials {
    fn parse(user_info: &str) -> Self {
        let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
        Self { user: percent_decode_str(user).collect(), password: percent_decode_str(password).collect() }
    }

    /// Returns the value of an `Authorization` or `Proxy-Authorization` header for basic authentication (RFC 7617).
    pub fn basic_authorization(&self) -> String {
        format!("Basic {}", BASE64_STANDARD.encode([&self.user[..], &self.password].join(&b':')))
    }
}

/// An absolute URL. It implements neither `Debug` nor `Display`, because it may hold secrets.
#[derive(Clone)]
pub(super) struct Url {
    /// The URL without its credentials and fragment. It always has a host, and its scheme is in lower case.
    pub uri: Uri,
    pub credentials: Option<Credentials>,
}

impl Url {
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = without_fragment(text.trim()).split_once("://")?;
        let (authority, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (credentials, address) = match authority.rsplit_once('@') {
            Some((user_info, address)) => (Some(Credentials::parse(user_info)), address),
            None => (None, authority),
        };
        let slash = if target.starts_with('/') { "" } else { "/" };
        let (scheme, target) = (scheme.to_ascii_lowercase(), percent_encode(target.as_bytes(), NOT_IN_REQUEST));
        let address = address.strip_suffix(':').unwrap_or(address);
        let uri: Uri = format!("{scheme}://{address}{slash}{target}").parse().ok()?;
        // `Uri` ignores a port that is not a number. Reject such a URL, because the "port" may be the start of a
        // password that contains a slash.
        let host = uri.host().filter(|host| !host.is_empty())?;
        (host == address || uri.port().is_some()).then_some(Self { uri, credentials })
    }

    pub fn scheme(&self) -> &str {
        self.uri.scheme_str().unwrap_or_default()
    }

    /// Returns the host's name or address. An IPv6 address is in brackets.
    pub fn host(&self) -> &str {
        self.uri.host().unwrap_or_default()
    }

    /// Returns the scheme, the host and the port, which are safe to show in messages.
    pub fn origin(&self) -> String {
        let default_port = if self.scheme() == "https" { 443 } else { 80 };
        let port = self.uri.port_u16().filter(|port| *port != default_port).map(|port| format!(":{port}"));
        format!("{}://{}{}", self.scheme(), self.host().to_ascii_lowercase(), port.unwrap_or_default())
    }

    /// Returns the URL that a redirect's `Location` header leads to, or `None` unless that is a valid `http` or `https`
    /// URL. The credentials are passed on only to the same origin.
    pub fn redirected(&self, location: &[u8]) -> Option<Self> {
        let location = percent_encode(location.trim_ascii(), NOT_IN_REQUEST).to_string();
        let location = without_fragment(&location);
        let (path, query) = location.split_at(location.find('?').unwrap_or(location.len()));
        let has_scheme = path.split('/').next().is_some_and(|first| first.contains(':'));
        let mut next = Self::parse(&match path {
            _ if has_scheme => location.to_owned(),
            _ if path.starts_with("//") => format!("{}:{location}", self.scheme()),
            _ => self.resolve(path)? + query,
        })?;
        if next.credentials.is_none() && next.origin() == self.origin() {
            next.credentials = self.credentials.clone();
        }
        matches!(next.scheme(), "http" | "https").then_some(next)
    }

    /// Resolves a relative path against this URL.
    fn resolve(&self, path: &str) -> Option<String> {
        let encode = |path: &str| percent_encode(path.as_bytes(), NOT_IN_PATH).to_string();
        let (base, path) = (self.origin() + &encode(self.uri.path()), encode(path));
        Some(UriReferenceStr::new(&path).ok()?.resolve_against(UriAbsoluteStr::new(&base).ok()?).to_string())
    }
}

fn without_fragment(url: &str) -> &str {
    url.split_once('#').map_or(url, |(before, _)| before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_request_cannot_hold_is_encoded() {
        for (text, uri) in [
            ("HTTP://a.test/my hill.hqt?a b#c d", Some("http://a.test/my%20hill.hqt?a%20b")),
            ("http://a.test/ö%20.hqt?k[]=a%2Fb+c", Some("http://a.test/%C3%B6%20.hqt?k[]=a%2Fb+c")),
            ("https://me:p w@x@[::1]:8?q", Some("https://[::1]:8/?q")),
            ("http://me:pass/word@a.test/a.hqt", None),
            ("http://a.test:65536/", None),
            ("http://a b/", None),
            ("http:///a.hqt", None),
        ] {
            assert_eq!(Url::parse(text).map(|url| url.uri.to_string()).as_deref(), uri, "{text}");
        }
    }

    #[test]
    fn a_redirect_takes_the_credentials_only_to_the_same_origin() {
        let url = Url::parse("http://me:pw@a.test/b/c.hqt?old").unwrap();
        for (location, expected) in [
            ("d e.hqt?k[]=1", Some(("http://a.test/b/d%20e.hqt?k[]=1", true))),
            ("../../d", Some(("http://a.test/d", true))),
            ("?new", Some(("http://a.test/b/c.hqt?new", true))),
            ("/d?next=http://b.test/", Some(("http://a.test/d?next=http://b.test/", true))),
            ("http://A.test:80/d", Some(("http://A.test:80/d", true))),
            ("http://a.test:81/d", Some(("http://a.test:81/d", false))),
            ("https://a.test/d", Some(("https://a.test/d", false))),
            ("//b.test/d", Some(("http://b.test/d", false))),
            ("ftp://a.test/d", None),
        ] {
            let next = url.redirected(location.as_bytes()).map(|url| (url.uri.to_string(), url.credentials.is_some()));
            assert_eq!(next, expected.map(|(uri, has_credentials)| (uri.to_owned(), has_credentials)));
        }
    }
}
