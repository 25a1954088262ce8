//! Decides which failed HTTP requests are retried, and how long to wait before each attempt.

use std::io::{self, Read};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use ureq::http::{HeaderMap, header};

/// The longest `Retry-After` that is taken literally. Longer waits are clamped to this, so that adding them to a time
/// cannot overflow.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(24 * 60 * 60);
/// The timeout for a body is a fixed time for every this many bytes, rounded up. A page or a chunk of a download is no
/// longer than this.
const BYTES_PER_TIMEOUT: usize = 1 << 18;

/// How long to wait for a server, and how often to try again.
#[derive(Clone, Copy)]
pub(crate) struct RetryPolicy {
    /// The timeout for each stage of a request. Receiving a whole page or chunk may take six times as long.
    pub timeout: Duration,
    pub attempts: u32,
    /// The pause after the first failure. It doubles after each further failure.
    pub backoff: Duration,
    /// The longest total time that one request waits, over all its attempts, because of `Retry-After` headers.
    pub max_wait: Duration,
}

impl Default for RetryPolicy {
    fn default() -> Self {
        let (timeout, max_wait) = (Duration::from_secs(8), Duration::from_secs(60));
        Self { timeout, attempts: 4, backoff: Duration::from_millis(200), max_wait }
    }
}

impl RetryPolicy {
    /// Returns the time allowed for receiving `length` bytes of a body.
    pub(super) fn body_timeout(&self, length: usize) -> Duration {
        6 * self.timeout * length.div_ceil(BYTES_PER_TIMEOUT).clamp(1, 1 << 12) as u32
    }

    /// Reads the next `length` bytes of a body, or fewer if the body ends. Fails if that takes longer than
    /// `body_timeout` allows.
    pub(super) fn read_body(&self, body: &mut impl Read, length: usize) -> Result<Vec<u8>, Failure> {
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

/// The reason why an attempt at a request failed, classified by whether to retry.
pub(super) enum Failure {
    /// A failure that may not happen again, so the request is retried.
    Transient(io::Error),
    /// A transient failure after which the server wants no request for the given time.
    Busy(io::Error, Duration),
    Permanent(io::Error),
}

impl Failure {
    pub fn permanent(message: impl Into<String>) -> Self {
        Self::Permanent(io::Error::other(message.into()))
    }

    pub fn timed_out() -> Self {
        Self::Transient(io::Error::new(io::ErrorKind::TimedOut, "timed out waiting for the server"))
    }

    /// Appends a remark to the error message.
    pub fn with_remark(mut self, remark: &str) -> Self {
        let (Self::Transient(cause) | Self::Busy(cause, _) | Self::Permanent(cause)) = &mut self;
        *cause = io::Error::new(cause.kind(), format!("{cause}{remark}"));
        self
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, ConnectionFailed, Http, Io, Protocol, Timeout};
        match error {
            Timeout(_) => Self::timed_out(),
            // `InvalidData` is a permanent failure, because that is how a rejected TLS certificate is reported.
            Io(cause) if cause.kind() == io::ErrorKind::InvalidData => Self::Permanent(cause),
            Io(_) | ConnectionFailed | Protocol(_) => Self::Transient(error.into_io()),
            // Replace ureq's messages for these errors, because they quote the URL, including any secret signature.
            BadUri(_) | Http(_) => Self::permanent("not a valid URL"),
            other => Self::Permanent(other.into_io()),
        }
    }
}

/// Returns the wait that a `Retry-After` header asks for, which it gives in seconds or as a date (RFC 9110, 10.2.3). A
/// date is compared with the response's `Date` header, because the server's clock may differ from ours.
pub(super) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |text| httpdate::parse_http_date(text).ok();
    let value = text(header::RETRY_AFTER).filter(|value| !value.is_empty())?;
    let wait = if value.bytes().all(|byte| byte.is_ascii_digit()) {
        Duration::from_secs(value.parse().unwrap_or(u64::MAX))
    } else {
        let now = text(header::DATE).and_then(date).unwrap_or_else(SystemTime::now);
        date(value)?.duration_since(now).unwrap_or_default()
    };
    Some(wait.min(MAX_RETRY_AFTER))
}

/// Retries failed requests to one server. If the server asks one thread to wait, all threads wait.
pub(super) struct Retrier {
    pub policy: RetryPolicy,
    /// The time until which the server has asked not to be sent requests.
    busy_until: Mutex<Instant>,
}

impl Retrier {
    pub fn new(policy: RetryPolicy) -> Self {
        Self { policy, busy_until: Mutex::new(Instant::now()) }
    }

    /// Calls `attempt` until it succeeds, or the policy gives up.
    pub fn run<T>(&self, mut attempt: impl FnMut() -> Result<T, Failure>) -> io::Result<T> {
        let RetryPolicy { attempts, mut backoff, max_wait, .. } = self.policy;
        let (mut tried, mut wait_left, mut last_cause) = (0, max_wait, None::<io::Error>);
        loop {
            while let Some(wait) = self.remaining_wait() {
                wait_left = wait_left.checked_sub(wait).ok_or_else(|| too_long(last_cause.as_ref(), wait))?;
                log::warn!("waiting {:.1} s, as the server asks", wait.as_secs_f64());
                std::thread::sleep(wait);
            }
            let cause = match attempt() {
                Ok(value) => return Ok(value),
                Err(Failure::Permanent(cause)) => return Err(cause),
                Err(Failure::Transient(cause)) => cause,
                Err(Failure::Busy(cause, wait)) => {
                    let mut until = self.busy_until.lock();
                    *until = (*until).max(Instant::now() + wait);
                    cause
                }
            };
            tried += 1;
            if tried >= attempts {
                return Err(io::Error::new(cause.kind(), format!("{cause} (tried {attempts} times)")));
            }
            std::thread::sleep(backoff.saturating_sub(self.remaining_wait().unwrap_or_default()));
            (backoff, last_cause) = (2 * backoff, Some(cause));
        }
    }

    fn remaining_wait(&self) -> Option<Duration> {
        let until = *self.busy_until.lock();
        until.checked_duration_since(Instant::now()).filter(|wait| !wait.is_zero())
    }
}

fn too_long(cause: Option<&io::Error>, wait: Duration) -> io::Error {
    let cause = cause.map_or("the server is busy".into(), io::Error::to_string);
    io::Error::other(format!("{cause}, and asks to try again in {} s", wait.as_secs_f64().ceil()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_in_any_of_its_three_forms() {
        for (value, seconds) in [
            ("7", Some(7)),
            ("99999999999999999999999", Some(86_400)),
            ("Sun, 06 Nov 1994 08:49:37 GMT", Some(30)),
            ("Sunday, 06-Nov-94 08:49:37 GMT", Some(30)),
            ("Sun Nov  6 08:49:37 1994", Some(30)),
            ("Sat, 05 Nov 1994 08:49:37 GMT", Some(0)),
            ("-1", None),
            ("soon", None),
            ("", None),
        ] {
            let headers = [(header::RETRY_AFTER, value), (header::DATE, "Sun, 06 Nov 1994 08:49:07 GMT")];
            let headers = headers.into_iter().map(|(name, value)| (name, value.parse().unwrap())).collect();
            assert_eq!(retry_after(&headers), seconds.map(Duration::from_secs), "{value}");
        }
    }
}
