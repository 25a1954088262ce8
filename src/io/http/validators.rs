//! The headers by which a server tells one version of a file from another (RFC 9110, 8.8).

use ureq::http::{HeaderMap, header};

use crate::io::source::Version;

#[derive(Clone)]
pub(super) struct Validators {
    /// Only a strong `ETag`. A weak one may stay the same when the bytes change.
    entity_tag: Option<String>,
    last_modified: Option<String>,
    /// When the server answered, by its own clock.
    date: Option<String>,
    /// The whole file's length in bytes.
    length: Option<u64>,
}

impl Validators {
    pub fn of(headers: &HeaderMap, length: Option<u64>) -> Self {
        let text = |name| Some(String::from_utf8_lossy(headers.get(name)?.as_bytes()).trim().to_owned());
        Self {
            entity_tag: text(header::ETAG).filter(|tag| !tag.is_empty() && !tag.starts_with("W/")),
            last_modified: text(header::LAST_MODIFIED),
            date: text(header::DATE),
            length,
        }
    }

    /// Whether the two answers are known to be of different versions.
    pub fn contradict(&self, other: &Self) -> bool {
        fn differ<T: PartialEq>(one: &Option<T>, other: &Option<T>) -> Option<bool> {
            Some(one.as_ref()? != other.as_ref()?)
        }
        // The servers behind one name may have received the same bytes at different times.
        let by_header =
            differ(&self.entity_tag, &other.entity_tag).or(differ(&self.last_modified, &other.last_modified));
        by_header == Some(true) || differ(&self.length, &other.length) == Some(true)
    }

    /// `None` if there is only the length, which many changes keep.
    pub fn version(&self) -> Option<Version> {
        let Self { entity_tag, last_modified, date, length } = self;
        let time = |text: &Option<String>| httpdate::parse_http_date(text.as_ref()?).ok();
        let age = time(date).zip(time(last_modified)).and_then(|(now, then)| now.duration_since(then).ok());
        let validators = format!("{entity_tag:?} {last_modified:?} {length:?}");
        (entity_tag.is_some() || last_modified.is_some()).then_some(Version { validators, age })
    }
}
