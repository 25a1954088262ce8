//! Streaming from a real web server on loopback. It needs `nginx` (Debian's `nginx-light`).

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::hqt_files::description;
use crate::program::run;

/// Serves a folder, also under `/whole/` without ranges, and under `/moved/` by redirection.
struct Nginx {
    process: Child,
    url: String,
}

impl Nginx {
    fn serve(folder: &Path) -> Self {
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
        let mut nginx = Self { process, url: format!("http://{address}") };
        let deadline = Instant::now() + Duration::from_secs(30);
        while TcpStream::connect(address).is_err() {
            assert!(Instant::now() < deadline, "nginx does not listen");
            assert_eq!(nginx.process.try_wait().unwrap(), None, "nginx stopped");
            std::thread::sleep(Duration::from_millis(10));
        }
        nginx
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
