//! Tests streaming an `.hqt` file from loopback servers that misbehave.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::*;
use crate::io::http::{HttpSource, ProxySettings, RetryPolicy};

static DEM: LazyLock<Dem> = LazyLock::new(|| hills(513, 400, true));
static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| file_of(&DEM));

#[derive(Clone, Copy)]
enum Reply {
    Range,
    WrongRange,
    WholeFile,
    /// The server sends half of the range, and then closes the connection.
    HalfOfRange,
    HalfOfFile,
    Status(u16),
    Close,
    Stall,
    StallInBody,
}

fn reply(mut stream: TcpStream, how: Reply) -> std::io::Result<()> {
    let mut range = 0..FILE.len();
    for line in BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()) {
        if let Some((first, last)) = line.to_lowercase().strip_prefix("range: bytes=").and_then(|at| at.split_once('-'))
        {
            range = first.parse().unwrap()..FILE.len().min(last.parse::<usize>().unwrap() + 1);
        }
    }
    let partial = |first| format!("206 Partial\r\nContent-Range: bytes {first}-{}/{}", range.end - 1, FILE.len());
    let (status, body) = match how {
        Reply::Close => return Ok(()),
        Reply::Stall => return stream.read(&mut [0]).map(drop),
        Reply::Status(status) => (format!("{status} No"), &[][..]),
        Reply::WholeFile | Reply::HalfOfFile => ("200 OK".into(), &FILE[..]),
        Reply::WrongRange => (partial(range.start + 1), &FILE[range.clone()]),
        _ => (partial(range.start), &FILE[range.clone()]),
    };
    write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len())?;
    let is_cut = matches!(how, Reply::HalfOfRange | Reply::HalfOfFile | Reply::StallInBody);
    stream.write_all(&body[..if is_cut { body.len() / 2 } else { body.len() }])?;
    if matches!(how, Reply::StallInBody) { stream.read(&mut [0]).map(drop) } else { Ok(()) }
}

/// Opens the test file from a server that cycles through the responses in `script`. Returns the terrain, and a counter
/// of the requests that the server has received.
fn stream(script: &'static [Reply]) -> (Result<Terrain>, Arc<AtomicUsize>) {
    LazyLock::force(&FILE);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://me:secret@{}/terrain.hqt?signature=secret", listener.local_addr().unwrap());
    let requests = Arc::new(AtomicUsize::new(0));
    let count = requests.clone();
    std::thread::spawn(move || {
        for stream in listener.incoming().map_while(Result::ok) {
            let how = script[count.fetch_add(1, Ordering::SeqCst) % script.len()];
            std::thread::spawn(move || reply(stream, how));
        }
    });
    let stalls = script.iter().all(|how| matches!(how, Reply::Stall | Reply::StallInBody));
    let timeout = Duration::from_millis(if stalls { 300 } else { 60_000 });
    let policy = RetryPolicy { timeout, backoff: Duration::ZERO, ..RetryPolicy::default() };
    let source = HttpSource::new(&url, policy, ProxySettings::default()).unwrap();
    (Store::open(Box::new(source)).map(Terrain::from_store), requests)
}

#[test]
fn transient_failures_are_retried() {
    let (terrain, _) = stream(&[Reply::Close, Reply::Status(503), Reply::HalfOfRange, Reply::Range]);
    assert_holds(&terrain.unwrap(), &DEM);
}

#[test]
fn a_server_that_ignores_ranges_sends_the_file_once() {
    let (terrain, requests) = stream(&[Reply::WholeFile]);
    let terrain = terrain.unwrap();
    assert!(terrain.notes().concat().contains("ignores ranges"));
    assert_holds(&terrain, &DEM);
    assert_eq!(requests.load(Ordering::SeqCst), 1);
}

#[test]
fn a_broken_download_starts_again() {
    let (terrain, requests) = stream(&[Reply::HalfOfFile, Reply::WholeFile]);
    assert_holds(&terrain.unwrap(), &DEM);
    assert_eq!(requests.load(Ordering::SeqCst), 2);
}

#[test]
fn permanent_failures_give_a_message_without_the_secrets_of_the_url() {
    let cases: [(&[Reply], _, _); 6] = [
        (&[Reply::Status(404)], "the server answered 404 Not Found", 1),
        (&[Reply::Status(500)], "500 Internal Server Error (tried 4 times)", 4),
        (&[Reply::WrongRange], "another range", 1),
        (&[Reply::HalfOfRange], "(tried 4 times)", 4),
        (&[Reply::Stall], "timed out waiting for the server (tried 4 times)", 4),
        (&[Reply::StallInBody], "timed out waiting for the server (tried 4 times)", 4),
    ];
    for (script, cause, max_requests) in cases {
        let (terrain, requests) = stream(script);
        let message = failure(terrain);
        assert!(message.starts_with("http://127.0.0.1:") && message.contains(cause), "{message}");
        assert!(!message.contains("secret") && requests.load(Ordering::SeqCst) <= max_requests, "{message}");
    }
}
