//! Runs the `hqterrain` program for the tests.

use std::path::Path;
use std::process::Command;

/// What the library's messages may contain, and the program's may not.
const LIBRARY_NAMES: [&str; 10] = [
    "OpenOptions::",
    "Cache::",
    "GpuOptions::",
    "Settings::",
    "Look::",
    "Encoding::",
    "Coloring::",
    "`Technique`",
    "`ErrorShader`",
    "build_hqt",
];

/// A run's exit status and output.
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// The program in `folder`, with the words of `arguments`. It inherits neither `RUST_LOG` nor a proxy, and its cache
/// is `.cache` in that folder.
pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hqterrain"));
    command.current_dir(folder).args(arguments.split_whitespace()).env_remove("RUST_LOG");
    command.env("HQTERRAIN_CACHE_DIR", folder.join(".cache")).env_remove("HQTERRAIN_CACHE_MIB");
    for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
    command
}

/// Runs the program in `folder`, with the words of `arguments`.
#[track_caller]
pub fn run(folder: &Path, arguments: &str) -> Run {
    Run::of(&mut command(folder, arguments))
}

impl Run {
    /// Runs a command to its end. It asserts, for every test, that the output names none of the library's options.
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the program starts");
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        for name in LIBRARY_NAMES {
            assert!(!stdout.contains(name) && !stderr.contains(name), "{command:?} says {name}: {stdout}{stderr}");
        }
        Self { status: output.status.code(), stdout, stderr }
    }

    /// Asserts success.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts success, and parses standard output as one JSON object.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok().stdout).expect("standard output is JSON and nothing else")
    }

    /// Asserts the exit status, and that the message names `cause`.
    #[track_caller]
    pub fn fails(self, status: i32, cause: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(self.stderr.contains(cause), "no `{cause}` in: {}", self.stderr);
    }
}
