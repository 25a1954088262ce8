//! An `.hqt` file on a web server, read by range requests.
//!
//! A server that ignores ranges sends the whole file instead. As the file runs from coarse to fine, that streams too:
//! the response is kept open, and is read into a temporary file as far as needed.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use ureq::http::{Response, StatusCode, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::{Agent, Body, BodyReader};

use super::files::{cache_folder, read_at, unnamed_file, write_at};
use super::source::ByteSource;
use crate::{Error, Result, redact_url};

const CONNECTIONS: usize = 8;
/// A whole file is downloaded in chunks of this size.
const CHUNK_BYTES: usize = 1 << 16;

/// How long to wait for a server, and how often to try again.
#[derive(Clone, Copy)]
pub(super) struct RetryPolicy {
    /// The longest wait for any one step of a request. A whole page or chunk may take six times this.
    pub timeout: Duration,
    pub attempts: u32,
    /// The pause after the first failure. It doubles after each further one.
    pub backoff: Duration,
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(8), attempts: 4, backoff: Duration::from_millis(200) }
    }
}

/// Why an attempt failed.
enum Failure {
    /// Another attempt may do better.
    Transient(io::Error),
    Permanent(io::Error),
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{ConnectionFailed, Io, Protocol, Timeout};
        match error {
            Timeout(_) => Self::Transient(timed_out()),
            // This is how a refused certificate arrives.
            Io(cause) if cause.kind() == io::ErrorKind::InvalidData => Self::Permanent(cause),
            // Its message quotes the header, with any signature in it.
            Protocol(cause) if cause.to_string().contains("location header") => {
                Self::Permanent(io::Error::other("the server redirects to no valid URL"))
            }
            Io(_) | ConnectionFailed | Protocol(_) => Self::Transient(error.into_io()),
            // Their own messages repeat the URL, with any signature in it.
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => Self::Permanent(io::Error::other("not a valid URL")),
            other => Self::Permanent(other.into_io()),
        }
    }
}

fn timed_out() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, "timed out waiting for the server")
}

pub(super) struct HttpSource {
    url: String,
    name: PathBuf,
    agent: Agent,
    policy: RetryPolicy,
    length: OnceLock<u64>,
    /// Set once the server has ignored a range.
    download: OnceLock<Download>,
}

/// The download of a whole file from a server that ignores ranges.
struct Download {
    file: File,
    /// How many bytes of the file's start have been written to `file`.
    arrived: AtomicU64,
    /// The body of the open response, and how many of its bytes have been read.
    body: Mutex<Option<(BodyReader<'static>, u64)>>,
}

impl HttpSource {
    pub fn new(url: &str, policy: RetryPolicy) -> Result<Self> {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but is far quicker to build than aws-lc")]
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(root_certificates()?);
        let agent = Agent::config_builder()
            .tls_config(tls.build())
            .user_agent(concat!("hqterrain/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_resolve(Some(policy.timeout))
            .timeout_connect(Some(policy.timeout))
            .timeout_send_request(Some(policy.timeout))
            .timeout_recv_response(Some(policy.timeout))
            .timeout_per_read(Some(policy.timeout))
            .build()
            .new_agent();
        let name = redact_url(url).into_owned().into();
        Ok(Self { url: url.to_owned(), name, agent, policy, length: OnceLock::new(), download: OnceLock::new() })
    }

    /// Sends a request. The response has status 200, 206 or 416.
    fn request(&self, range: Option<(u64, usize)>) -> Result<Response<Body>, Failure> {
        let mut request = self.agent.get(&self.url).header(header::ACCEPT_ENCODING, "identity");
        if let Some((offset, length)) = range {
            request = request.header(header::RANGE, format!("bytes={offset}-{}", offset + length as u64 - 1));
        }
        let response = request.call()?;
        let refusal = io::Error::other(format!("the server answered {}", response.status()));
        match response.status().as_u16() {
            200 => Ok(response),
            206 | 416 if range.is_some() => Ok(response),
            408 | 429 | 500..=599 => Err(Failure::Transient(refusal)),
            _ => Err(Failure::Permanent(refusal)),
        }
    }

    fn attempt(&self, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        if let Some(download) = self.download.get() {
            return self.read_download(download, offset, length);
        }
        let response = self.request(Some((offset, length)))?;
        match response.status() {
            StatusCode::RANGE_NOT_SATISFIABLE => Ok(Vec::new()),
            StatusCode::PARTIAL_CONTENT => self.read_range(response, offset, length),
            _ => {
                if let Some(total) = response.body().content_length() {
                    self.length.get_or_init(|| total);
                }
                let file = unnamed_file(&cache_folder()).map_err(Failure::Permanent)?;
                let body = Mutex::new(Some((response.into_body().into_reader(), 0)));
                let download = self.download.get_or_init(|| Download { file, arrived: AtomicU64::new(0), body });
                self.read_download(download, offset, length)
            }
        }
    }

    fn read_range(&self, response: Response<Body>, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        let range =
            response.headers().get(header::CONTENT_RANGE).and_then(|value| ContentRange::parse(value.to_str().ok()?));
        let range = range.filter(|range| range.first_byte == offset && range.last_byte >= offset);
        let Some(ContentRange { last_byte, total, .. }) = range else {
            return Err(Failure::Permanent(io::Error::other("the server sent another range than was asked for")));
        };
        if let Some(total) = total {
            self.length.get_or_init(|| total);
        }
        let promised = (last_byte - offset).min(length as u64 - 1) as usize + 1;
        // Asking for one byte more reaches the body's end, which frees the connection for the next request.
        let mut bytes = self.read_body(&mut response.into_body().into_reader(), promised + 1)?;
        if bytes.len() < promised {
            return Err(Failure::Transient(io::Error::other("the server closed the connection early")));
        }
        bytes.truncate(promised);
        Ok(bytes)
    }

    fn read_download(&self, download: &Download, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        let arrived = || download.arrived.load(Ordering::Acquire);
        while arrived() < offset + length as u64 {
            // The lock is held for one chunk at a time, so that a thread that needs earlier bytes finishes sooner.
            let mut open = download.body.lock().unwrap_or_else(PoisonError::into_inner);
            let (mut body, position) = match open.take() {
                Some(body) => body,
                None => (self.request(None)?.into_body().into_reader(), 0),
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
                break;
            }
        }
        let mut bytes = vec![0; arrived().saturating_sub(offset).min(length as u64) as usize];
        read_at(&download.file, offset, &mut bytes).map_err(Failure::Permanent)?;
        Ok(bytes)
    }

    /// The next `length` bytes of a body, or all that it has left.
    fn read_body(&self, body: &mut impl Read, length: usize) -> Result<Vec<u8>, Failure> {
        let deadline = Instant::now() + 6 * self.policy.timeout;
        let (mut bytes, mut filled) = (vec![0; length], 0);
        while filled < length {
            if Instant::now() > deadline {
                return Err(Failure::Transient(timed_out()));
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
        let RetryPolicy { attempts, mut backoff, .. } = self.policy;
        let mut attempt = 1;
        loop {
            match self.attempt(offset, length) {
                Ok(bytes) => return Ok(bytes),
                Err(Failure::Permanent(cause)) => return Err(Error::io(&self.name, cause)),
                Err(Failure::Transient(cause)) if attempt >= attempts => {
                    let cause = io::Error::new(cause.kind(), format!("{cause} (tried {attempts} times)"));
                    return Err(Error::io(&self.name, cause));
                }
                Err(Failure::Transient(_)) => std::thread::sleep(backoff),
            }
            (attempt, backoff) = (attempt + 1, 2 * backoff);
        }
    }

    fn parallel_reads(&self) -> usize {
        CONNECTIONS
    }

    fn note(&self) -> Option<String> {
        self.download.get().map(|_| {
            format!("the server of {} ignores ranges, so the file is downloaded from its start", self.name.display())
        })
    }
}

/// The root certificates in the file that `SSL_CERT_FILE` names, or else Mozilla's.
fn root_certificates() -> Result<RootCerts> {
    let Some(path) = std::env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty()) else {
        return Ok(RootCerts::WebPki);
    };
    let pem = std::fs::read(&path).map_err(|cause| Error::io(&path, cause))?;
    let certificate = |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
    Ok(RootCerts::new_with_certs(&parse_pem(&pem).filter_map(certificate).collect::<Vec<_>>()))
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
