//! The HTTP client, which sends one request through the right proxy and follows its redirects.
//!
//! This module follows redirects itself, instead of leaving that to ureq, because each URL on the way may need a
//! different proxy.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use ureq::config::Config;
use ureq::http::{Response, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::{Agent, Body};

use super::forwarding::{ForwardingConnector, is_forwarded};
use super::proxy::{Proxy, ProxySettings};
use super::retry::{Failure, retry_after};
use super::url::Url;
use crate::{Error, Result};

/// The maximum number of idle connections to one server that are kept open, and the number of parallel reads.
pub(super) const CONNECTIONS: usize = 8;
/// The maximum number of idle connections that are kept open to all servers together.
const MAX_IDLE_CONNECTIONS: usize = 4 * CONNECTIONS;
const MAX_REDIRECTS: u32 = 10;
/// The largest body of a redirect that is read and discarded. Reading the body frees the connection for the next
/// request.
const MAX_REDIRECT_BYTES: u64 = 4096;

/// The settings that determine how a [`Client`] connects. Sources with equal settings share a client.
#[derive(PartialEq)]
struct Settings {
    /// The timeout for each stage of a request, such as connecting or one read.
    timeout: Duration,
    proxies: ProxySettings,
    /// The path of a file of root certificates, from the environment variable `SSL_CERT_FILE`.
    certificate_file: Option<OsString>,
}

pub(super) struct Client {
    tls: TlsConfig,
    settings: Settings,
    /// One ureq agent, with its connection pool, for each proxy. The key `None` is for direct connections.
    agents: Mutex<HashMap<Option<ureq::Proxy>, Agent>>,
}

impl Client {
    /// Returns the client that all open URLs with these settings share, and creates it if needed. Sharing keeps the
    /// number of open connections independent of the number of URLs. `timeout` applies to each stage of a request.
    pub fn shared(timeout: Duration, proxies: ProxySettings) -> Result<Arc<Self>> {
        static LATEST: Mutex<Weak<Client>> = Mutex::new(Weak::new());
        let certificate_file = std::env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty());
        let settings = Settings { timeout, proxies, certificate_file };
        let mut latest = LATEST.lock();
        if let Some(client) = latest.upgrade().filter(|client| client.settings == settings) {
            return Ok(client);
        }
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but is far quicker to build than aws-lc")]
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(root_certificates(settings.certificate_file.as_deref())?);
        let client = Arc::new(Self { tls: tls.build(), settings, agents: Mutex::default() });
        *latest = Arc::downgrade(&client);
        Ok(client)
    }

    /// Requests a range of bytes, which must not be empty, or the whole file if `range` is `None`.
    ///
    /// Returns a response with status 200, 206 or 416. If there were redirects, it also returns the final URL, with the
    /// credentials that may be sent there.
    pub fn get(&self, url: &Url, range: Option<Range<u64>>) -> Result<(Response<Body>, Option<Url>), Failure> {
        let mut url = url.clone();
        for redirects in 0..=MAX_REDIRECTS {
            let proxy = self.settings.proxies.proxy_for(&url).map_err(Failure::Permanent)?;
            let response = self.send(&url, proxy.as_ref(), range.as_ref()).map_err(|failure| match proxy {
                Some(proxy) => failure.with_remark(&format!(", with {proxy}")),
                None => failure,
            })?;
            if !response.status().is_redirection() {
                return Ok((response, (redirects > 0).then_some(url)));
            }
            let next = response.headers().get(header::LOCATION).and_then(|to| url.redirected(to.as_bytes()));
            url = next.ok_or_else(|| Failure::permanent("the server redirects to no valid URL"))?;
            if response.body().content_length().is_some_and(|length| length <= MAX_REDIRECT_BYTES) {
                // Drain the redirect's body with a single read, so that the connection can be reused. One read suffices
                // for a body that arrived with the headers, and a slower body is not worth waiting for.
                let _ = response.into_body().into_reader().read(&mut [0; MAX_REDIRECT_BYTES as usize]);
            }
        }
        Err(Failure::permanent(format!("the server redirects more than {MAX_REDIRECTS} times")))
    }

    /// Sends one request without following redirects. Returns the response if it is a success, a redirect or a report
    /// that the range lies beyond the file. Any other status becomes a failure.
    fn send(&self, url: &Url, proxy: Option<&Proxy>, range: Option<&Range<u64>>) -> Result<Response<Body>, Failure> {
        let mut request = self.agent(proxy).get(&url.uri).header(header::ACCEPT_ENCODING, "identity");
        if let Some(range) = range {
            request = request.header(header::RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        if let Some(credentials) = &url.credentials {
            request = request.header(header::AUTHORIZATION, credentials.basic_authorization());
        }
        // Add the proxy's credentials only if the proxy forwards the request. Through a tunnel, the header would reach
        // the server.
        if let Some(value) = proxy.filter(|proxy| is_forwarded(&url.uri, &proxy.server)).and_then(Proxy::authorization)
        {
            request = request.header(header::PROXY_AUTHORIZATION, value);
        }
        let response = request.call()?;
        let refusal = io::Error::other(format!("the server answered {}", response.status()));
        match response.status().as_u16() {
            200 | 301..=303 | 307 | 308 => Ok(response),
            206 | 416 if range.is_some() => Ok(response),
            408 | 429 | 500..=599 => Err(match retry_after(response.headers()) {
                Some(wait) => Failure::Busy(refusal, wait),
                None => Failure::Transient(refusal),
            }),
            _ => Err(Failure::Permanent(refusal)),
        }
    }

    fn agent(&self, proxy: Option<&Proxy>) -> Agent {
        let mut agents = self.agents.lock();
        let agent = agents.entry(proxy.map(|proxy| proxy.server.clone())).or_insert_with_key(|proxy| {
            let connector = ForwardingConnector::new(self.config(None));
            Agent::with_parts(self.config(proxy.clone()), connector, DefaultResolver::default())
        });
        agent.clone()
    }

    fn config(&self, proxy: Option<ureq::Proxy>) -> Config {
        let timeout = Some(self.settings.timeout);
        Agent::config_builder()
            .proxy(proxy)
            .tls_config(self.tls.clone())
            .user_agent(concat!("hqterrain/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(MAX_IDLE_CONNECTIONS)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_send_request(timeout)
            .timeout_recv_response(timeout)
            .timeout_per_read(timeout)
            .build()
    }
}

/// Loads the root certificates from a PEM file. Without a file, it returns Mozilla's built-in list.
fn root_certificates(file: Option<&OsStr>) -> Result<RootCerts> {
    let Some(path) = file else { return Ok(RootCerts::WebPki) };
    let pem = std::fs::read(path).map_err(|cause| Error::io(path, cause))?;
    let certificate = |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
    Ok(RootCerts::new_with_certs(&parse_pem(&pem).filter_map(certificate).collect::<Vec<_>>()))
}
