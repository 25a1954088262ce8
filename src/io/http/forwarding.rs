//! Sends `http://` requests to an HTTP proxy in the form that the proxy forwards, with the whole URL in the request
//! line (RFC 9112, 3.2.2).
//!
//! Without this module, ureq would ask for a tunnel with `CONNECT`, which most proxies allow only to port 443.

use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport};
use ureq::{Error, Proxy, ProxyProtocol};

/// Returns whether the proxy reads and forwards a request for `uri`. Otherwise the proxy only tunnels the connection.
pub(super) fn is_forwarded(uri: &Uri, proxy: &Proxy) -> bool {
    uri.scheme_str() == Some("http") && matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https)
}

/// A ureq connector that connects to the proxy for forwarded requests, and in the usual way for all other requests.
#[derive(Debug)]
pub(super) struct ForwardingConnector {
    usual: DefaultConnector,
    /// The configuration for connecting to the proxy itself.
    direct: Config,
}

impl ForwardingConnector {
    /// Creates a connector that reaches the proxy with the configuration `direct`, which must not name a proxy.
    pub fn new(direct: Config) -> Self {
        Self { usual: DefaultConnector::new(), direct }
    }
}

impl Connector for ForwardingConnector {
    type Out = Box<dyn Transport>;

    fn connect(&self, details: &ConnectionDetails, chained: Option<()>) -> Result<Option<Self::Out>, Error> {
        let Some(proxy) = details.config.proxy().filter(|proxy| is_forwarded(details.uri, proxy)) else {
            return self.usual.connect(details, chained);
        };
        let to_proxy = ConnectionDetails {
            uri: proxy.uri(),
            addrs: details.resolver.resolve(proxy.uri(), &self.direct, details.timeout)?,
            config: &self.direct,
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        // The connection can keep one fixed origin, because ureq pools connections by server and never reuses this one
        // for another origin.
        let origin = format!("http://{}", details.uri.authority().ok_or(Error::HostNotFound)?);
        Ok(self.usual.connect(&to_proxy, chained)?.map(|proxy| Box::new(AbsoluteForm { proxy, origin }) as Self::Out))
    }
}

/// A connection to a proxy. It rewrites each request line from `GET /path` to `GET http://host/path`.
#[derive(Debug)]
struct AbsoluteForm {
    proxy: Box<dyn Transport>,
    origin: String,
}

impl Transport for AbsoluteForm {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.proxy.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        // ureq writes whole lines and our requests have no body, so only a request line can start with "GET ".
        let output = self.proxy.buffers().output();
        let Some(rest) = output[..amount].strip_prefix(b"GET ") else {
            return self.proxy.transmit_output(amount, timeout);
        };
        let request = [b"GET ", self.origin.as_bytes(), rest].concat();
        for part in request.chunks(output.len()) {
            self.proxy.buffers().output()[..part.len()].copy_from_slice(part);
            self.proxy.transmit_output(part.len(), timeout)?;
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.proxy.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.proxy.is_open()
    }
}
