//! Reads a file on a web server by HTTP range requests.
//!
//! A server that ignores ranges sends the whole file instead, which is then read through a [`Download`]. An `.hqt` file
//! can be shown before that download ends, because its pages are ordered from coarse to fine.

mod client;
mod download;
mod forwarding;
mod headers;
mod proxy;
mod retry;
mod url;
mod web_page;

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::Mutex;
use ureq::Body;
use ureq::http::{Response, StatusCode};

use super::source::{Access, Answer, ByteSource, PEEKED_BYTES};
use super::version::Version;
use crate::{Error, Result, redact_url};
use client::{CONNECTIONS, Client};
use download::{Download, WholeFile};
use headers::{ContentRange, refuse_compression, version_of};
pub(crate) use proxy::ProxySettings;
pub(crate) use retry::RetryPolicy;
use retry::{Failure, Retrier};
use url::Url;
use web_page::{SNIFFED_BYTES, refuse_web_page};

/// A byte source for a file on a web server.
pub(crate) struct HttpSource {
    url: Url,
    /// The URL at which the redirects of `url` last ended. Ranges are requested there directly for as long as that
    /// works.
    redirect_target: Mutex<Option<Url>>,
    name: PathBuf,
    client: Arc<Client>,
    retrier: Retrier,
    length: OnceLock<u64>,
    /// The bytes that `peek` has fetched. They are kept until the next read, which can then skip its request.
    peeked: Mutex<Option<Answer>>,
    /// The download of the whole file, which starts when the server ignores a range.
    download: OnceLock<Download>,
    /// Whether a download of the whole file has been finished and closed.
    has_downloaded: bool,
}

/// The bytes of a range that one response delivered. A server may send only the start of the range (RFC 9110, 15.3.7).
struct Part {
    bytes: Vec<u8>,
    /// The file's version, or `None` if the range lay beyond the end of the file.
    version: Option<Version>,
    /// Whether the read is known to be complete, so that a further request would add nothing.
    is_last: bool,
}

impl HttpSource {
    pub fn new(url: &str, policy: RetryPolicy, proxies: ProxySettings) -> Result<Self> {
        let name = PathBuf::from(redact_url(url).into_owned());
        let url = Url::parse(url).ok_or_else(|| Error::io(&name, io::Error::other("not a valid URL")))?;
        Ok(Self {
            url,
            redirect_target: Mutex::default(),
            name,
            client: Client::shared(policy.timeout, proxies)?,
            retrier: Retrier::new(policy),
            length: OnceLock::new(),
            peeked: Mutex::default(),
            download: OnceLock::new(),
            has_downloaded: false,
        })
    }

    /// Records the file's length in bytes, `total`, if it is known, and returns the file's version according to the
    /// response.
    fn observe(&self, response: &Response<Body>, total: Option<u64>) -> Version {
        if let Some(total) = total {
            self.length.get_or_init(|| total);
        }
        version_of(response, total)
    }

    /// Makes one attempt to read the `length` bytes at `offset`. If the server ignores the range, a download starts.
    fn attempt(&self, offset: u64, length: usize) -> Result<Part, Failure> {
        let download = match self.download.get() {
            Some(download) => download,
            None => {
                let response = self.request_range(offset..offset.saturating_add(length as u64))?;
                match response.status() {
                    StatusCode::RANGE_NOT_SATISFIABLE => {
                        return Ok(Part { bytes: Vec::new(), version: None, is_last: true });
                    }
                    StatusCode::PARTIAL_CONTENT => return self.read_range(response, offset, length),
                    _ => {
                        let download = Download::start(self.whole_file(response)?)?;
                        self.download.get_or_init(|| download)
                    }
                }
            }
        };
        let restart = || self.whole_file(self.client.get(&self.url, None)?.0);
        let bytes = download.read(offset, length, &self.retrier.policy, restart)?;
        Ok(Part { bytes, version: Some(download.version()), is_last: true })
    }

    /// Requests a range of bytes, from the last redirect target if there is one.
    ///
    /// The target may be a signed URL that has expired, which servers report in many ways. Unless the target sends the
    /// range or asks the client to wait, the request is therefore repeated at the original URL, which redirects again.
    fn request_range(&self, range: Range<u64>) -> Result<Response<Body>, Failure> {
        let known_target = self.redirect_target.lock().clone();
        let (response, new_target) = match known_target.map(|target| self.client.get(&target, Some(range.clone()))) {
            Some(Ok((response, new_target))) if response.status() == StatusCode::PARTIAL_CONTENT => {
                (response, new_target)
            }
            Some(Err(busy @ Failure::Busy(..))) => {
                // Forget the target, because after the wait the original URL may redirect to another server.
                *self.redirect_target.lock() = None;
                return Err(busy);
            }
            _ => {
                *self.redirect_target.lock() = None;
                self.client.get(&self.url, Some(range))?
            }
        };
        if new_target.is_some() {
            *self.redirect_target.lock() = new_target;
        }
        Ok(response)
    }

    /// Reads the body of a response with status 206, after checking that it starts at the requested `offset`.
    fn read_range(&self, mut response: Response<Body>, offset: u64, length: usize) -> Result<Part, Failure> {
        refuse_compression(&response)?;
        let range = ContentRange::of(&response).filter(|range| range.first_byte == offset && range.last_byte >= offset);
        let Some(ContentRange { last_byte, total, .. }) = range else {
            return Err(Failure::permanent("the server sent another range than was asked for"));
        };
        let version = Some(self.observe(&response, total));
        let promised = (last_byte - offset).min(length as u64 - 1) as usize + 1;
        // Asking for one extra byte makes the reader reach the end of the body, which frees the connection for the next
        // request.
        let mut bytes = self.retrier.policy.read_body(&mut response.body_mut().as_reader(), promised + 1)?;
        if bytes.len() < promised {
            return Err(Failure::Transient(io::Error::other("the server closed the connection early")));
        }
        bytes.truncate(promised);
        if offset == 0 {
            refuse_web_page(&response, &bytes, &self.url.uri)?;
        }
        Ok(Part { bytes, version, is_last: total.is_some_and(|total| last_byte >= total.saturating_sub(1)) })
    }

    /// Wraps a response that has the whole file as its body. Fails if the body is compressed, or is a web page instead
    /// of the file.
    fn whole_file(&self, mut response: Response<Body>) -> Result<WholeFile, Failure> {
        refuse_compression(&response)?;
        let version = self.observe(&response, response.body().content_length());
        let start = self.retrier.policy.read_body(&mut response.body_mut().as_reader(), SNIFFED_BYTES)?;
        refuse_web_page(&response, &start, &self.url.uri)?;
        Ok(WholeFile { body: Box::new(Cursor::new(start).chain(response.into_body().into_reader())), version })
    }
}

impl ByteSource for HttpSource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        self.length.get().copied().or_else(|| self.download.get()?.length())
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        Ok(self.read_answer(offset, length)?.bytes)
    }

    fn read_answer(&self, offset: u64, length: usize) -> Result<Answer> {
        let peeked = self.peeked.lock().take();
        if offset == 0
            && length <= PEEKED_BYTES
            && let Some(mut start) = peeked
        {
            start.bytes.truncate(length);
            return Ok(start);
        }
        let policy = &self.retrier.policy;
        // One deadline covers the whole range, so that a server cannot prolong the read by sending tiny parts. The
        // deadline allows as much time as a single request for the whole range would get, with all its retries.
        let deadline = Instant::now() + policy.attempts * policy.body_timeout(length) + policy.max_wait;
        let Answer { mut bytes, mut versions } = Answer::default();
        while bytes.len() < length {
            let part = self.retrier.run(|| {
                if Instant::now() > deadline {
                    return Err(Failure::permanent("timed out, as the server sends too little at a time"));
                }
                self.attempt(offset.saturating_add(bytes.len() as u64), length - bytes.len())
            });
            let part = part.map_err(|cause| Error::io(&self.name, cause))?;
            bytes.extend(part.bytes);
            versions.extend(part.version);
            if part.is_last {
                break;
            }
        }
        Ok(Answer { bytes, versions })
    }

    fn peek(&self) -> Result<Vec<u8>> {
        let start = self.read_answer(0, PEEKED_BYTES)?;
        Ok(self.peeked.lock().insert(start).bytes.clone())
    }

    fn close_download(&mut self) {
        self.has_downloaded |= self.download.take().is_some();
    }

    fn parallel_reads(&self) -> usize {
        CONNECTIONS
    }

    fn access(&self) -> Access {
        if self.download.get().is_some() || self.has_downloaded { Access::Download } else { Access::Ranges }
    }

    fn note(&self) -> Option<String> {
        // The note names the server and not the file, so that many tiles from one server produce the same note.
        (self.access() == Access::Download).then(|| {
            format!("the server at {} ignores ranges, so each file is downloaded from its start", self.url.origin())
        })
    }
}
