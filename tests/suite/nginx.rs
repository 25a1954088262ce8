//! Streaming from a real web server on loopback. It needs `nginx` (Debian's `nginx-light`).

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::hqt_files::description;
use crate::program::run;

/// Serves a folder, also under `/whole/` without ranges, and under `/moved/` by redirection.
pub struct Nginx {
    process: Child,
    pub url: String,
    log: PathBuf,
    /// How many lines of the log have been taken.
    lines_taken: usize,
}

impl Nginx {
    pub fn serve(folder: &Path) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let root = folder.display();
        let temporary =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {root};"));
        let configuration = format!(
            "daemon off; master_process off; pid {root}/nginx.pid; error_log stderr crit; events {{}}
             http {{ {} log_format sizes '$uri $status $body_bytes_sent $connection'; access_log {root}/log sizes;
               server {{ listen {address}; root {root};
                 location /whole/ {{ alias {root}/; max_ranges 0; }}
                 location /moved/ {{ rewrite ^/moved(.*)$ $1 redirect; }} }} }}",
            temporary.concat()
        );
        let file = folder.join("nginx.conf");
        fs::write(&file, configuration).unwrap();
        let start = |program| Command::new(program).args(["-e", "stderr", "-c"]).arg(&file).spawn();
        let process = start("nginx").or_else(|_| start("/usr/sbin/nginx")).expect("nginx is installed");
        let mut nginx = Self { process, url: format!("http://{address}"), log: folder.join("log"), lines_taken: 0 };
        let deadline = Instant::now() + Duration::from_secs(30);
        while TcpStream::connect(address).is_err() {
            assert!(Instant::now() < deadline, "nginx does not listen");
            assert_eq!(nginx.process.try_wait().unwrap(), None, "nginx stopped");
            std::thread::sleep(Duration::from_millis(10));
        }
        nginx
    }

    /// The bytes of each answer's body since the last call.
    pub fn take_answers(&mut self) -> Vec<u64> {
        // nginx logs an answer after sending it. By the time it closes this connection, it has logged all earlier ones.
        let mut stream = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        stream
            .write_all(b"GET /end-of-log HTTP/1.0\r\n\r\n")
            .and_then(|()| stream.read_to_end(&mut Vec::new()))
            .unwrap();
        let log = fs::read_to_string(&self.log).unwrap();
        let lines = log.lines().skip(std::mem::replace(&mut self.lines_taken, log.lines().count()));
        let answers = lines.filter(|line| !line.starts_with("/end-of-log"));
        answers.map(|line| line.split(' ').nth(2).unwrap().parse().unwrap()).collect()
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
fn a_url_gives_what_the_file_does() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "build synthetic:700 -o a.hqt").ok();
    let nginx = Nginx::serve(folder);
    let url = &nginx.url;

    assert_eq!(description(folder, &format!("{url}/a.hqt")), description(folder, "a.hqt"));
    run(folder, &format!("info {url}/none.hqt")).fails(1, "404");
    run(folder, &format!("info {url}/nginx.conf")).fails(1, "not an .hqt file");
    let log = fs::read_to_string(folder.join("log")).unwrap();
    assert!(log.starts_with("/a.hqt 206 65536 ") && log.matches("/a.hqt").count() == 1, "{log}");

    let meshes = [format!("{url}/a.hqt"), "a.hqt".into()].map(|terrain| {
        run(folder, &format!("mesh {terrain} --max-error 9 -o a.ply")).ok();
        fs::read(folder.join("a.ply")).unwrap()
    });
    assert!(meshes[0] == meshes[1]);

    for path in ["a.hqt?signed=yes", "whole/a.hqt", "moved/a.hqt"] {
        let notes = run(folder, &format!("build {url}/{path} -o copy.hqt")).ok().stderr;
        assert_eq!(notes.contains("ignores ranges"), path.starts_with("whole"), "{notes}");
        assert!(fs::read(folder.join("copy.hqt")).unwrap() == fs::read(folder.join("a.hqt")).unwrap());
    }
}

const SECRETS: [&str; 3] = ["hunter2", "s3cret", "t0ken"];

/// The URL of `a.hqt`, with a password and a signature. As in Base64, that has a slash.
fn with_secrets(nginx: &Nginx) -> String {
    nginx.url.replace("://", "://me:hunter2@") + "/a.hqt?signature=s3cret/t0ken"
}

/// Asserts that the text holds no secret, and nor does the name or the content of any file in the folder.
#[track_caller]
fn assert_no_secret(text: &str, folder: &Path) {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let files = files.map(|path| format!("{}: {}", path.display(), String::from_utf8_lossy(&fs::read(&path).unwrap())));
    for text in files.chain([text.into()]) {
        assert!(SECRETS.iter().all(|secret| !text.contains(secret)), "{text:.2000}");
    }
}

#[test]
fn no_output_holds_a_urls_password_or_signature() {
    let [served, folder] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    run(served.path(), "build synthetic:65 -o a.hqt").ok();
    let nginx = Nginx::serve(served.path());
    let works = [
        "profile URL --frames 1 --size 16x16 --trace t.json --csv c.csv",
        "profile URL --frames 1 --size 16x16 --json",
        "info URL",
        "info URL --json",
        "mesh URL -o m.glb --json",
        "mesh URL -o m.obj --method tiles",
        "compare URL --csv compared.csv",
        "build URL -o b.hqt --json",
    ];
    // A URL where none belongs.
    let fails = [
        "info URL URL",
        "info sample --nodata URL",
        "info sample --frobnicate=URL",
        "shader list URL",
        "shader check URL",
        "shader new URL",
        "render sample -o URL",
        "render sample -o URL.png",
        "render sample -o r.png --texture=URL",
        "render sample -o r.png --error-shader URL",
        "render sample -o r.png --adapter URL",
        "profile sample --path URL",
        "view --save-to URL",
        "info ftpURL",
        "info ftpURL sample",
    ];
    let url = with_secrets(&nginx);
    for mistyped in [url.replace("http://", ""), url.replace("://", ":/")] {
        assert_no_secret(&run(folder.path(), &format!("info {mistyped}")).stderr, folder.path());
    }
    for arguments in works.into_iter().chain(fails) {
        let run = run(folder.path(), &format!("-v {}", arguments.replace("URL", &with_secrets(&nginx))));
        assert_eq!(run.status == Some(0), works.contains(&arguments), "{arguments}: {}", run.stderr);
        assert_no_secret(&format!("{arguments}: {}{}", run.stdout, run.stderr), folder.path());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn nor_does_the_viewers() {
    let served = tempfile::tempdir().unwrap();
    run(served.path(), "build synthetic:65 -o a.hqt").ok();
    let nginx = Nginx::serve(served.path());
    let mut window = crate::viewer::window::Window::open(&with_secrets(&nginx));
    assert_eq!(window.x_server.xdotool(&format!("getwindowname {}", window.id)), "a.hqt - hqterrain");
    let frame = window.after("key ctrl+c ctrl+s", |frame| frame.says("Copied") && frame.says("a-1.png"));
    assert_no_secret(&frame.0.to_string(), window.folder.path());
}
