//! Chooses the proxy for a URL from the environment, by the rules of curl's `libcurl-env` and `CURLOPT_NOPROXY`.

use std::net::IpAddr;
use std::{fmt, io};

use ipnet::IpNet;
use ureq::ProxyProtocol;

use super::url::Url;

/// The environment variables that name the proxy for `http://` URLs. In each of these lists, the first variable that is
/// set and not empty wins. `HTTP_PROXY` is left out because the client of a CGI program can set it.
const FOR_HTTP: &[&str] = &["http_proxy", "all_proxy", "ALL_PROXY"];
const FOR_HTTPS: &[&str] = &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];
const EXCEPTIONS: &[&str] = &["no_proxy", "NO_PROXY"];

/// The name and the value of an environment variable.
#[derive(PartialEq)]
struct Variable {
    name: &'static str,
    value: String,
}

/// The proxy settings from the environment. The default uses no proxy.
#[derive(Default, PartialEq)]
pub(crate) struct ProxySettings {
    http: Option<Variable>,
    https: Option<Variable>,
    no_proxy: String,
}

impl ProxySettings {
    pub fn from_environment() -> Self {
        Self::new(|name| Some(std::env::var_os(name)?.to_string_lossy().into_owned()))
    }

    fn new(value_of: impl Fn(&str) -> Option<String>) -> Self {
        let variable = |name: &&'static str| Some(Variable { name, value: value_of(name)?.trim().to_owned() });
        let first = |names: &[&'static str]| names.iter().filter_map(variable).find(|it| !it.value.is_empty());
        let no_proxy = first(EXCEPTIONS).map(|variable| variable.value).unwrap_or_default();
        Self { http: first(FOR_HTTP), https: first(FOR_HTTPS), no_proxy }
    }

    /// Returns the proxy to use for a URL, or `None` for a direct connection. An invalid proxy setting is an error, so
    /// that the proxy is never silently bypassed.
    pub(super) fn proxy_for(&self, url: &Url) -> io::Result<Option<Proxy>> {
        if is_excepted(url.host(), &self.no_proxy) {
            return Ok(None);
        }
        let variable = if url.scheme() == "https" { &self.https } else { &self.http };
        variable.as_ref().map(Proxy::parse).transpose()
    }
}

/// Returns whether the `no_proxy` list matches a host. An entry can be the host's name, a parent domain, its IP
/// address, or a network in CIDR form.
fn is_excepted(host: &str, no_proxy: &str) -> bool {
    let bare = |host: &str| host.trim_matches(['[', ']', '.']).to_ascii_lowercase();
    let host = bare(host);
    let matches = |entry: String| match host.parse::<IpAddr>() {
        Ok(address) => entry.parse() == Ok(address) || entry.parse().is_ok_and(|net: IpNet| net.contains(&address)),
        Err(_) => host.strip_suffix(&entry).is_some_and(|rest| rest.is_empty() || rest.ends_with('.')),
    };
    no_proxy == "*" || no_proxy.split([',', ' ', '\t']).map(bare).filter(|entry| !entry.is_empty()).any(matches)
}

/// A proxy server. Its `Display` output leaves out the user name and the password.
pub(super) struct Proxy {
    variable: &'static str,
    url: Url,
    pub server: ureq::Proxy,
}

impl Proxy {
    /// Parses a proxy's address of the form `[SCHEME://][USER:PASSWORD@]HOST[:PORT]`. Error messages never quote the
    /// value, because a password could be anywhere in it.
    fn parse(Variable { name, value }: &Variable) -> io::Result<Self> {
        let invalid = || io::Error::other(format!("{name} is not a proxy's URL, such as http://proxy.example:3128"));
        let default_scheme = if value.contains("://") { "" } else { "http://" };
        let url = Url::parse(&format!("{default_scheme}{value}")).filter(|url| !url.uri.to_string().contains('@'));
        let url = url.ok_or_else(invalid)?;
        let protocol = match url.scheme() {
            "http" => ProxyProtocol::Http,
            "https" => ProxyProtocol::Https,
            "socks" | "socks4" => ProxyProtocol::Socks4,
            "socks4a" => ProxyProtocol::Socks4A,
            "socks5" => ProxyProtocol::Socks5,
            "socks5h" => ProxyProtocol::Socks5h,
            _ => {
                let known = "http, https, socks4, socks4a, socks5 and socks5h";
                return Err(io::Error::other(format!("{name} names an unknown kind of proxy: there are {known}")));
            }
        };
        let port = url.uri.port_u16().unwrap_or(if protocol == ProxyProtocol::Https { 443 } else { 1080 });
        let mut server = ureq::Proxy::builder(protocol).host(url.host()).port(port);
        if let Some(credentials) = &url.credentials {
            let text = |bytes| str::from_utf8(bytes).map_err(|_| invalid());
            server = server.username(text(&credentials.user)?).password(text(&credentials.password)?);
        }
        Ok(Self { variable: name, server: server.build().map_err(|_| invalid())?, url })
    }

    /// Returns the `Proxy-Authorization` header's value for a forwarded request, if the proxy has credentials.
    pub fn authorization(&self) -> Option<String> {
        self.url.credentials.as_ref().map(|credentials| credentials.basic_authorization())
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}://{}:{}", self.variable, self.url.scheme(), self.server.host(), self.server.port())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scheme_has_its_variables_and_lower_case_comes_first() {
        for (environment, scheme, expected) in [
            ("HTTP_PROXY=a HTTPS_PROXY=b https_proxy=c", "http", None),
            ("http_proxy=a", "https", None),
            ("http_proxy=me:pw@a all_proxy=b", "http", Some("http_proxy=http://a:1080")),
            ("https_proxy=https://a HTTPS_PROXY=b", "https", Some("https_proxy=https://a:443")),
            ("https_proxy= HTTPS_PROXY=b:80/ all_proxy=c", "https", Some("HTTPS_PROXY=http://b:80")),
            ("all_proxy=SOCKS5H://[::1]:9 ALL_PROXY=b", "http", Some("all_proxy=socks5h://[::1]:9")),
            ("ALL_PROXY=a no_proxy=other NO_PROXY=*", "https", Some("ALL_PROXY=http://a:1080")),
            ("ALL_PROXY=unknown://a no_proxy= NO_PROXY=*", "https", None),
        ] {
            let pairs = || environment.split(' ').filter_map(|pair| pair.split_once('='));
            let settings = ProxySettings::new(|name| pairs().find(|pair| pair.0 == name).map(|pair| pair.1.into()));
            let proxy = settings.proxy_for(&Url::parse(&format!("{scheme}://host.test/")).unwrap()).unwrap();
            assert_eq!(proxy.map(|proxy| proxy.to_string()).as_deref(), expected, "{environment}");
        }
    }

    #[test]
    fn no_proxy_has_names_domains_addresses_and_networks() {
        let list = "ample.test, .Dotted.test. other\t10.1.0.0/16,,::1 , 0.0.1,fd00::/8,*.star.test";
        for host in ["ample.test", "WWW.ample.test.", "dotted.test", "other", "10.1.2.3", "[0::1]", "[fd00::5]"] {
            assert!(is_excepted(host, list), "{host}");
        }
        for host in ["example.test", "ample.test.org", "10.2.0.1", "127.0.0.1", "[::2]", "a.star.test"] {
            assert!(!is_excepted(host, list) && is_excepted(host, "*"), "{host}");
        }
    }
}
