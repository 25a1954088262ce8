//! A file on a web server, read by range requests.
//!
//! A server that ignores ranges sends the whole file instead. An `.hqt` file runs from coarse to fine, so that streams
//! too: the response is kept open, and is read into a temporary file as far as needed.

mod client;
mod forwarding;
mod proxy;
mod retry;
mod url;
mod validators;
mod web_page;

use std::fs::File;
use std::io::{self, Chain, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use ureq::http::{Response, StatusCode, header};
use ureq::{Body, BodyReader};

use super::source::{Access, ByteSource, PEEKED_BYTES, Version};
use crate::platform::files::{read_at, scratch_folder, unnamed_file, write_at};
use crate::{Error, Result, redact_url};
use client::{CONNECTIONS, Client};
pub(crate) use proxy::ProxySettings;
pub(crate) use retry::RetryPolicy;
use retry::{Failure, Retrier};
use url::Url;
use validators::Validators;
use web_page::{Content, SNIFFED_BYTES};

/// A whole file is downloaded in chunks of this size.
const CHUNK_BYTES: usize = 1 << 16;
/// A body gets the time of a page or a chunk again for each this many bytes.
const BYTES_PER_TIMEOUT: usize = 1 << 18;

pub(crate) struct HttpSource {
    url: Url,
    name: PathBuf,
    client: Client,
    retrier: Retrier,
    length: OnceLock<u64>,
    /// Those of the first answer.
    validators: OnceLock<Validators>,
    was_replaced: AtomicBool,
    /// The file's start, between a peek and the next read.
    peeked: Mutex<Option<Vec<u8>>>,
    /// Set once the server has ignored a range.
    download: OnceLock<Download>,
}

/// What one response gave of a range. It may be only the start (RFC 9110, 15.3.7).
struct Part {
    bytes: Vec<u8>,
    /// Whether it is known that asking again would add nothing.
    is_last: bool,
}

/// A whole file's body, whose start has been read already to see what it is.
type WholeBody = Chain<Cursor<Vec<u8>>, BodyReader<'static>>;

/// The download of a whole file from a server that ignores ranges.
struct Download {
    file: File,
    /// How many bytes of the file's start have been written to `file`.
    arrived: AtomicU64,
    /// The body of the open response, and how many of its bytes have been read.
    body: Mutex<Option<(WholeBody, u64)>>,
}

impl HttpSource {
    pub fn new(url: &str, policy: RetryPolicy, proxies: ProxySettings) -> Result<Self> {
        let name = PathBuf::from(redact_url(url).into_owned());
        let url = Url::parse(url).ok_or_else(|| Error::io(&name, io::Error::other("not a valid URL")))?;
        let (client, retrier) = (Client::new(policy.timeout, proxies)?, Retrier::new(policy));
        Ok(Self {
            url,
            name,
            client,
            retrier,
            length: OnceLock::new(),
            validators: OnceLock::new(),
            was_replaced: AtomicBool::new(false),
            peeked: Mutex::default(),
            download: OnceLock::new(),
        })
    }

    /// Takes note of what an answer says about the file. `total` is the file's length in bytes.
    fn observe(&self, response: &Response<Body>, total: Option<u64>) {
        if let Some(total) = total {
            self.length.get_or_init(|| total);
        }
        let validators = Validators::of(response.headers(), total);
        if self.validators.get_or_init(|| validators.clone()).contradict(&validators) {
            self.was_replaced.store(true, Ordering::Relaxed);
        }
    }

    fn attempt(&self, offset: u64, length: usize) -> Result<Part, Failure> {
        let download = match self.download.get() {
            Some(download) => download,
            None => {
                let response = self.client.get(&self.url, Some(offset..offset.saturating_add(length as u64)))?;
                match response.status() {
                    StatusCode::RANGE_NOT_SATISFIABLE => return Ok(Part { bytes: Vec::new(), is_last: true }),
                    StatusCode::PARTIAL_CONTENT => return self.read_range(response, offset, length),
                    _ => self.start_download(response)?,
                }
            }
        };
        Ok(Part { bytes: self.read_download(download, offset, length)?, is_last: true })
    }

    fn read_range(&self, response: Response<Body>, offset: u64, length: usize) -> Result<Part, Failure> {
        let range =
            response.headers().get(header::CONTENT_RANGE).and_then(|value| ContentRange::parse(value.to_str().ok()?));
        let range = range.filter(|range| range.first_byte == offset && range.last_byte >= offset);
        let Some(ContentRange { last_byte, total, .. }) = range else {
            return Err(Failure::permanent("the server sent another range than was asked for"));
        };
        self.observe(&response, total);
        let promised = (last_byte - offset).min(length as u64 - 1) as usize + 1;
        let content = Content::of(&response, &self.url.uri);
        // Asking for one byte more reaches the body's end, which frees the connection for the next request.
        let mut bytes = self.read_body(&mut response.into_body().into_reader(), promised + 1)?;
        if bytes.len() < promised {
            return Err(Failure::Transient(io::Error::other("the server closed the connection early")));
        }
        bytes.truncate(promised);
        if offset == 0 {
            content.refuse_web_page(&bytes)?;
        }
        Ok(Part { bytes, is_last: total.is_some_and(|total| last_byte >= total.saturating_sub(1)) })
    }

    fn start_download(&self, response: Response<Body>) -> Result<&Download, Failure> {
        let body = Mutex::new(Some((self.whole_body(response)?, 0)));
        let file = unnamed_file(&scratch_folder(None)).map_err(Failure::Permanent)?;
        Ok(self.download.get_or_init(|| Download { file, arrived: AtomicU64::new(0), body }))
    }

    fn whole_body(&self, response: Response<Body>) -> Result<WholeBody, Failure> {
        let content = Content::of(&response, &self.url.uri);
        self.observe(&response, response.body().content_length());
        let mut rest = response.into_body().into_reader();
        let start = self.read_body(&mut rest, SNIFFED_BYTES)?;
        content.refuse_web_page(&start)?;
        Ok(Cursor::new(start).chain(rest))
    }

    fn read_download(&self, download: &Download, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        let arrived = || download.arrived.load(Ordering::Acquire);
        while arrived() < offset + length as u64 {
            // The lock is held for one chunk at a time, so that a thread that needs earlier bytes finishes sooner.
            let mut open = download.body.lock().unwrap_or_else(PoisonError::into_inner);
            let (mut body, position) = match open.take() {
                Some(body) => body,
                None => (self.whole_body(self.client.get(&self.url, None)?)?, 0),
            };
            let bytes = self.read_body(&mut body, CHUNK_BYTES)?;
            let end = position + bytes.len() as u64;
            // After a broken connection, the download starts again, and repeats bytes that have arrived.
            if end > arrived() {
                let new = &bytes[(arrived() - position) as usize..];
                write_at(&download.file, arrived(), new).map_err(Failure::Permanent)?;
                download.arrived.store(end, Ordering::Release);
            }
            *open = Some((body, end));
            if bytes.is_empty() {
                self.length.get_or_init(|| end);
                break;
            }
        }
        let mut bytes = vec![0; arrived().saturating_sub(offset).min(length as u64) as usize];
        read_at(&download.file, offset, &mut bytes).map_err(Failure::Permanent)?;
        Ok(bytes)
    }

    /// The longest that `length` bytes of a body may take.
    fn body_timeout(&self, length: usize) -> Duration {
        6 * self.retrier.policy.timeout * length.div_ceil(BYTES_PER_TIMEOUT).clamp(1, 1 << 12) as u32
    }

    /// The next `length` bytes of a body, or all that it has left.
    fn read_body(&self, body: &mut impl Read, length: usize) -> Result<Vec<u8>, Failure> {
        let deadline = Instant::now() + self.body_timeout(length);
        let (mut bytes, mut filled) = (vec![0; length], 0);
        while filled < length {
            if Instant::now() > deadline {
                return Err(Failure::timed_out());
            }
            match body.read(&mut bytes[filled..]).map_err(ureq::Error::from)? {
                0 => break,
                more => filled += more,
            }
        }
        bytes.truncate(filled);
        Ok(bytes)
    }
}

impl ByteSource for HttpSource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        self.length.get().copied()
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let peeked = self.peeked.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(mut start) = peeked.filter(|_| offset == 0 && length <= PEEKED_BYTES) {
            start.truncate(length);
            return Ok(start);
        }
        let RetryPolicy { attempts, max_wait, .. } = self.retrier.policy;
        // However small its parts are, a range gets only the time that all attempts at the whole of it would.
        let deadline = Instant::now() + attempts * self.body_timeout(length) + max_wait;
        let mut bytes = Vec::new();
        while bytes.len() < length {
            let part = self.retrier.run(|| {
                if Instant::now() > deadline {
                    return Err(Failure::permanent("timed out, as the server sends too little at a time"));
                }
                self.attempt(offset.saturating_add(bytes.len() as u64), length - bytes.len())
            });
            let part = part.map_err(|cause| Error::io(&self.name, cause))?;
            bytes.extend(part.bytes);
            if part.is_last {
                break;
            }
        }
        Ok(bytes)
    }

    fn peek(&self) -> Result<Vec<u8>> {
        let start = self.read(0, PEEKED_BYTES)?;
        *self.peeked.lock().unwrap_or_else(PoisonError::into_inner) = Some(start.clone());
        Ok(start)
    }

    fn version(&self) -> Option<Version> {
        self.validators.get()?.version()
    }

    fn was_replaced(&self) -> bool {
        self.was_replaced.load(Ordering::Relaxed)
    }

    fn parallel_reads(&self) -> usize {
        CONNECTIONS
    }

    fn access(&self) -> Access {
        if self.download.get().is_some() { Access::Download } else { Access::Ranges }
    }

    fn note(&self) -> Option<String> {
        self.download.get().map(|_| {
            format!("the server of {} ignores ranges, so the file is downloaded from its start", self.name.display())
        })
    }
}

/// The value of a `Content-Range` header.
struct ContentRange {
    first_byte: u64,
    last_byte: u64,
    /// The whole file's length, if the server knows it.
    total: Option<u64>,
}

impl ContentRange {
    /// Parses `bytes 0-99/1234` or `bytes 0-99/*`.
    fn parse(value: &str) -> Option<Self> {
        let (range, total) = value.trim().split_once(' ')?.1.split_once('/')?;
        let (first, last) = range.split_once('-')?;
        Some(Self { first_byte: first.trim().parse().ok()?, last_byte: last.parse().ok()?, total: total.parse().ok() })
    }
}
