//! Distinguishes URLs from paths, and removes the secrets from a URL before it appears in a message or a report.

use std::borrow::Cow;
use std::path::Path;

/// Returns a URL without its user name, password, query and fragment, any of which may be a secret.
///
/// Text before the scheme, such as `--flag=`, is kept, and text that is not a URL is returned unchanged. Text whose
/// scheme is missing or mistyped is still treated as a URL if it has a password or a query.
///
/// The library's errors, notes and log messages show URLs only in this form.
///
/// ```
/// assert_eq!(hqterrain::redact_url("https://me:password@example.org/a.hqt?signature=1"), "https://example.org/a.hqt");
/// assert_eq!(hqterrain::redact_url("tiles/a@2x.png"), "tiles/a@2x.png");
/// ```
pub fn redact_url(text: &str) -> Cow<'_, str> {
    let after = |marker: &str| Some(text.find(marker)? + marker.len());
    let Some(start) = after("://").or_else(|| after("http:/")).or_else(|| after("https:/")).or_else(|| {
        let first = text.split(['/', '\\']).next().unwrap_or_default();
        let has_password = first.split_once('@').is_some_and(|(login, _)| login.find(':').is_some_and(|at| at > 1));
        let has_query = text.split_once('?').is_some_and(|(path, query)| path.contains('/') && query.contains('='));
        (has_password || has_query).then_some(0)
    }) else {
        return text.into();
    };
    let (scheme, mut rest) = text.split_at(start);
    loop {
        let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
        let after_colon = authority.rsplit(']').next().and_then(|host| host.split_once(':'));
        let is_host = |name: &str| name.is_empty() || name.contains('.') || name == "localhost";
        // `a:b` may be a host and a port, or a login (a user and a password). It is treated as a login if an `@`
        // follows, and either `b` is not a port number or `a` does not look like a host.
        let has_port = after_colon.is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        let may_be_login = after_colon.is_some_and(|(name, _)| !has_port || !is_host(name));
        if has_port && !authority.contains('@') {
            // The URL is valid as it stands, so cut off its query now. An `@` in the query must not be mistaken for the
            // end of a login.
            rest = rest.split(['?', '#']).next().unwrap_or_default();
        }
        let has_query = |text: &str| text.split_once(['?', '#']).is_some_and(|(_, query)| query.contains('='));
        rest = match (authority.rsplit_once('@'), rest.split_once('@')) {
            (Some((user, _)), _) => &rest[user.len() + 1..],
            // The `@` either ends a password, or lies inside the query of a URL with a mistyped port. Both sides may be
            // secret, so keep neither.
            (None, Some((before, _))) if may_be_login && has_query(before) => "",
            // A password with an unescaped `/`, `?` or `#` makes the URL invalid, but must still be removed.
            (None, Some((_, after))) if may_be_login => after,
            _ => break,
        };
    }
    format!("{scheme}{}", rest.split(['?', '#']).next().unwrap_or_default()).into()
}

/// Returns `source` as a string if it is an `http(s)://` URL.
pub(crate) fn as_url(source: &Path) -> Option<&str> {
    let (scheme, _) = source.to_str()?.split_once("://")?;
    ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then(|| source.to_str())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_host_and_the_path_are_left() {
        for (url, left) in [
            ("http://me:pw@a.org:80/a@2x.hqt?key=a/b@c#d", "http://a.org:80/a@2x.hqt"),
            ("http://host:80/a.hqt?key=a@b", "http://host:80/a.hqt"),
            ("http://host:80/a@b:c?key=d@secret", "http://b:c"),
            ("http://host:80/a@b:c?d@secret", "http://b:c"),
            ("http://a.org:8o/a.hqt?user=me@a.org&key=secret", "http://"),
            ("http://a.org:/a.hqt#user=me@secret", "http://"),
            ("HTTPS://token@host", "HTTPS://host"),
            ("s3://me:p@ss@host/a", "s3://host/a"),
            ("http://me:p/s?s#@host/a?b", "http://host/a"),
            ("http://me:123/abc@host/a", "http://host/a"),
            ("http://localhost:80/a@2x.hqt", "http://localhost:80/a@2x.hqt"),
            ("http://[::1]:8080/a@b", "http://[::1]:8080/a@b"),
            ("--texture=ftp://me:pw@host?sig", "--texture=ftp://host"),
            ("http:/me:pw@host/a?sig=1", "http:/host/a"),
            ("me:pw@host/a?sig=1", "host/a"),
            ("example.org/a?sig=1", "example.org/a"),
            ("C:a@2x.tif", "C:a@2x.tif"),
            ("http://", "http://"),
            (r"\\?\C:\a#1.tif", r"\\?\C:\a#1.tif"),
        ] {
            assert_eq!(redact_url(url), left);
        }
    }
}
