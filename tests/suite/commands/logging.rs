//! `--verbose` and `RUST_LOG`.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};

use crate::program::{Run, command, run};

const RENDER: &str = "render synthetic:9 -o a.png --size 16x16 --no-shadows --json";

fn logs_the_adapter(run: &Run) -> bool {
    run.stderr.contains("adapter: ") && run.stderr.contains("driver: ")
}

#[test]
fn the_log_is_silent_until_asked_for_and_goes_to_standard_error() {
    let folder = tempfile::tempdir().unwrap();
    let silent = run(folder.path(), RENDER).ok();
    assert!(!silent.stderr.contains("[INFO") && !silent.stderr.contains("[WARN"), "{}", silent.stderr);
    for arguments in [format!("--verbose {RENDER}"), format!("{RENDER} -v")] {
        let verbose = run(folder.path(), &arguments).ok();
        assert!(logs_the_adapter(&verbose) && !verbose.stderr.contains("[DEBUG"), "{}", verbose.stderr);
        assert_eq!(verbose.stdout, silent.stdout);
    }
}

#[test]
fn rust_log_comes_on_top_of_the_flag() {
    let folder = tempfile::tempdir().unwrap();
    // A picture that is too large fails soon after the device is opened, which keeps the test quick.
    let with = |filter, flag| {
        let arguments = format!("{flag} render synthetic:9 -o a.png --size 100000x100000");
        Run::of(command(folder.path(), &arguments).env("RUST_LOG", filter))
    };
    assert!(logs_the_adapter(&with("hqterrain=info", "")));
    assert!(!logs_the_adapter(&with("hqterrain=off", "-v")));
    assert!(logs_the_adapter(&with("another_program=debug", "-v")));
    assert!(logs_the_adapter(&with("", "-v")));
    assert!(with("debug", "").stderr.contains("wgpu_"));
}

#[test]
fn verbose_works_with_the_default_command() {
    let folder = tempfile::tempdir().unwrap();
    // `view` checks its folder before it opens a window.
    for arguments in ["--verbose", "--verbose dem.tif", "-v sample", "dem.tif -v", "-v view dem.tif"] {
        run(folder.path(), &format!("{arguments} --save-to nowhere")).fails(1, "nowhere: there is no such folder");
    }
    run(folder.path(), "-v rendr").fails(2, "'render'");
    assert!(run(folder.path(), "-v --help").ok().stdout.contains("Commands:"));
}

/// Starts a server on loopback that gives every request this response.
fn serve_always(response: &'static [u8]) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
            let _ = stream.write_all(response);
        }
    });
    address
}

#[test]
fn no_log_line_holds_a_password_or_a_query() {
    let address = serve_always(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
    let folder = tempfile::tempdir().unwrap();
    for filter in ["trace", "ureq::run=trace,ureq_proto::util=trace,ureq::unversioned=trace"] {
        let mut command = command(folder.path(), &format!("info http://me:hunter2@{address}/a.hqt?signature=s3cret"));
        let run = Run::of(command.env("RUST_LOG", filter));
        // The HTTP client would also dump the request's bytes, in which the password is encoded.
        assert!(["hunter2", "s3cret", "ureq"].iter().all(|text| !run.stderr.contains(text)), "{}", run.stderr);
        run.fails(1, "404");
    }
}

#[test]
fn a_malformed_redirection_is_not_quoted() {
    let address = serve_always(b"HTTP/1.1 302 Found\r\nLocation: //[a?sig=s3cret\r\nContent-Length: 0\r\n\r\n");
    let run = run(&std::env::temp_dir(), &format!("info http://{address}/a.hqt"));
    assert!(!run.stderr.contains("s3cret"), "{}", run.stderr);
    run.fails(1, "redirects to no valid URL");
}
