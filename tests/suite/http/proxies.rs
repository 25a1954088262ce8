//! The proxy variables. Each mock proxy answers in the server's place, so the server gets only what bypasses it.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;

use super::mock::{Server, range, response};
use super::{FILE, SMALL_FILE, fetch};

fn server_and_proxy() -> [Server; 2] {
    [(); 2].map(|()| Server::start(|request| range(request, &FILE)))
}

#[test]
fn an_http_url_is_forwarded_with_the_proxys_password_and_without_a_tunnel() {
    let [server, proxy] = server_and_proxy();
    let url = format!("http://me:secret@{}/a b.hqt?key=secret", server.address);
    fetch(&url, &[("http_proxy", &format!("you:secret%21@{}", proxy.address))], &FILE).ok();
    let requests = proxy.take_requests();
    assert!(
        requests.iter().any(|request| requests.iter().filter(|it| it.connection == request.connection).count() > 1)
    );
    for request in requests {
        assert_eq!(request.line, format!("GET {}", server.url("a%20b.hqt?key=secret")));
        assert_eq!(request.header("host"), Some(&*server.address.to_string()));
        assert_eq!(request.header("authorization"), Some("Basic bWU6c2VjcmV0"));
        assert_eq!(request.header("proxy-authorization"), Some("Basic eW91OnNlY3JldCE="));
    }
    assert!(server.take_requests().is_empty());
}

#[test]
fn the_variables_decide_whether_the_proxy_is_used() {
    let [server, proxy] = server_and_proxy();
    let address = proxy.url("");
    for (name, no_proxy, is_used) in [
        ("https_proxy", "", false),
        ("ALL_PROXY", "", true),
        ("http_proxy", "a.test, 127.0.0.1", false),
        ("http_proxy", "127.0.0.0/8", false),
        ("http_proxy", "a.test, 127.0.0.2", true),
        // On Windows, names of variables have no case.
        ("HTTP_PROXY", "", cfg!(windows)),
    ] {
        fetch(&server.url("a.hqt"), &[(name, &address), ("no_proxy", no_proxy)], &FILE).ok();
        let is_idle = [&server, &proxy].map(|it| it.take_requests().is_empty());
        assert_eq!(is_idle, [is_used, !is_used], "{name}, {no_proxy}");
    }
}

#[test]
fn a_redirect_to_https_is_tunneled_through_that_schemes_proxy() {
    let [server, _] = server_and_proxy();
    let moved = format!("301 Moved\nLocation: https://{}/a.hqt?key=secret", server.address);
    let (for_http, for_https) =
        (Server::start(move |_| response(&moved, b"")), Server::start(|_| response("403 Forbidden", b"")));
    let with_password = format!("http://me:secret@{}", for_https.address);
    let run = fetch(&server.url("a.hqt"), &[("http_proxy", &for_http.url("")), ("https_proxy", &with_password)], &[]);
    assert!(run.stderr.contains("403"), "{}", run.stderr);
    run.fails(1, &format!("https_proxy=http://{}", for_https.address));
    let request = &for_https.take_requests()[0];
    assert_eq!(request.line, format!("CONNECT {}", server.address));
    assert_eq!(request.header("proxy-authorization"), Some("Basic bWU6c2VjcmV0"));
    assert!(server.take_requests().is_empty());
}

/// Accepts a SOCKS5 connection to a named host (RFC 1928), and gives the name and the port.
fn accept_socks5(mut stream: &TcpStream) -> std::io::Result<(Vec<u8>, u16)> {
    let read = |length: u8| {
        let mut bytes = vec![0; length.into()];
        { stream }.read_exact(&mut bytes).map(|()| bytes)
    };
    read(read(2)?[1])?;
    { stream }.write_all(&[5, 0])?;
    let (name, port) = (read(read(5)?[4])?, read(2)?);
    stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
    Ok((name, u16::from_be_bytes([port[0], port[1]])))
}

#[test]
fn a_socks_proxy_is_used() {
    let ([server, _], (sender, targets)) = (server_and_proxy(), mpsc::channel());
    let handshake = move |stream: &TcpStream| accept_socks5(stream).map(|target| drop(sender.send(target)));
    let proxy = Server::with_handshake(handshake, |request| range(request, &SMALL_FILE));
    let (port, address) = (server.address.port(), format!("socks5h://{}", proxy.address));
    fetch(&format!("http://localhost:{port}/a.hqt"), &[("all_proxy", &address)], &SMALL_FILE).ok();
    assert_eq!(targets.try_recv(), Ok((b"localhost".into(), port)));
    assert_eq!(proxy.take_requests()[0].line, "GET /a.hqt");
    assert!(server.take_requests().is_empty());
}

#[test]
fn a_proxy_that_cannot_be_used_is_named_and_not_bypassed() {
    let [server, _] = server_and_proxy();
    let address = Server::start(|_| response("407 Who", b"")).address;
    for (value, cause) in [
        (format!("gopher://me:secret@{address}"), "http_proxy names an unknown kind of proxy".into()),
        (format!("http://localhost:secret/x@{address}"), "http_proxy is not a proxy's URL".into()),
        (format!("me:secret@{address}"), format!("Authentication Required, with http_proxy=http://{address}")),
    ] {
        fetch(&server.url("a.hqt"), &[("http_proxy", &value)], &[]).fails(1, &cause);
    }
    assert!(server.take_requests().is_empty());
}
