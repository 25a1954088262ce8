//! Streaming from servers that misbehave, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::*;
use crate::store::http::{HttpSource, Patience};

static DEM: LazyLock<Dem> = LazyLock::new(|| hills(513, 400, true));
static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| file_of(&DEM));

#[derive(Clone, Copy)]
enum Answer {
    Range,
    WrongRange,
    WholeFile,
    /// Half of the range, and then the connection closes.
    HalfOfRange,
    HalfOfFile,
    Status(u16),
    Close,
    Stall,
    StallInBody,
}

fn answer(mut stream: TcpStream, how: Answer) -> std::io::Result<()> {
    let mut range = 0..FILE.len();
    for line in BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()) {
        if let Some((first, last)) = line.to_lowercase().strip_prefix("range: bytes=").and_then(|at| at.split_once('-'))
        {
            range = first.parse().unwrap()..FILE.len().min(last.parse::<usize>().unwrap() + 1);
        }
    }
    let partial = |first| format!("206 Partial\r\nContent-Range: bytes {first}-{}/{}", range.end - 1, FILE.len());
    let (status, body) = match how {
        Answer::Close => return Ok(()),
        Answer::Stall => return stream.read(&mut [0]).map(drop),
        Answer::Status(status) => (format!("{status} No"), &[][..]),
        Answer::WholeFile | Answer::HalfOfFile => ("200 OK".into(), &FILE[..]),
        Answer::WrongRange => (partial(range.start + 1), &FILE[range.clone()]),
        _ => (partial(range.start), &FILE[range.clone()]),
    };
    write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len())?;
    let is_cut = matches!(how, Answer::HalfOfRange | Answer::HalfOfFile | Answer::StallInBody);
    stream.write_all(&body[..if is_cut { body.len() / 2 } else { body.len() }])?;
    if matches!(how, Answer::StallInBody) { stream.read(&mut [0]).map(drop) } else { Ok(()) }
}

/// Opens the file on a server that gives the answers of `script` in turn, again and again. Also
/// gives the count of its requests.
fn stream(script: &'static [Answer]) -> (Result<Terrain>, Arc<AtomicUsize>) {
    LazyLock::force(&FILE);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://me:secret@{}/terrain.hqt?signature=secret", listener.local_addr().unwrap());
    let requests = Arc::new(AtomicUsize::new(0));
    let count = requests.clone();
    std::thread::spawn(move || {
        for stream in listener.incoming().map_while(Result::ok) {
            let how = script[count.fetch_add(1, Ordering::SeqCst) % script.len()];
            std::thread::spawn(move || answer(stream, how));
        }
    });
    let stalls = script.iter().all(|how| matches!(how, Answer::Stall | Answer::StallInBody));
    let silence = Duration::from_millis(if stalls { 300 } else { 60_000 });
    let source = HttpSource::new(&url, Patience { silence, attempts: 4, pause: Duration::ZERO }).unwrap();
    (Store::open(Box::new(source)).map(Terrain::from_store), requests)
}

#[test]
fn passing_faults_are_tried_again() {
    let (terrain, _) = stream(&[Answer::Close, Answer::Status(503), Answer::HalfOfRange, Answer::Range]);
    assert_holds(&terrain.unwrap(), &DEM);
}

#[test]
fn a_server_that_ignores_ranges_sends_the_file_once() {
    let (terrain, requests) = stream(&[Answer::WholeFile]);
    let terrain = terrain.unwrap();
    assert!(terrain.notes()[0].contains("ignores ranges"));
    assert_holds(&terrain, &DEM);
    assert_eq!(requests.load(Ordering::SeqCst), 1);
}

#[test]
fn a_broken_download_starts_again() {
    let (terrain, requests) = stream(&[Answer::HalfOfFile, Answer::WholeFile]);
    assert_holds(&terrain.unwrap(), &DEM);
    assert_eq!(requests.load(Ordering::SeqCst), 2);
}

#[test]
fn lasting_faults_end_in_a_message_without_the_secrets_of_the_url() {
    let cases: [(&[Answer], _, _); 6] = [
        (&[Answer::Status(404)], "the server answered 404 Not Found", 1),
        (&[Answer::Status(500)], "500 Internal Server Error (tried 4 times)", 4),
        (&[Answer::WrongRange], "another range", 1),
        (&[Answer::HalfOfRange], "(tried 4 times)", 4),
        (&[Answer::Stall], "timed out waiting for the server (tried 4 times)", 4),
        (&[Answer::StallInBody], "timed out waiting for the server (tried 4 times)", 4),
    ];
    for (script, cause, most_requests) in cases {
        let (terrain, requests) = stream(script);
        let message = failure(terrain);
        assert!(message.starts_with("http://127.0.0.1:") && message.contains(cause), "{message}");
        assert!(!message.contains("secret") && requests.load(Ordering::SeqCst) <= most_requests, "{message}");
    }
}
