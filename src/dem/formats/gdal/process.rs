//! Runs one of GDAL's programs, and kills it if it hangs on a source that does not respond.
//!
//! Programs run without a shell and receive absolute paths, so a file name is never mistaken for an option or a
//! command.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, ErrorKind, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::redact_url;

/// Environment variables that make GDAL give up on a server after 15 s instead of waiting for ever. Values that are
/// already in the user's environment take precedence.
const NETWORK_SETTINGS: [(&str, &str); 3] =
    [("GDAL_HTTP_CONNECTTIMEOUT", "15"), ("GDAL_HTTP_LOW_SPEED_TIME", "15"), ("GDAL_HTTP_LOW_SPEED_LIMIT", "64")];
/// The phrases with which curl reports a timeout. The program is killed when one appears, because GDAL would otherwise
/// retry the same server for every block.
const TIMEOUT_MESSAGES: [&str; 4] = ["operation too slow", " timed out", "timeout was reached", "timeout after"];

/// The output of a program that ran to its end.
#[derive(Default)]
pub(super) struct Output {
    pub stdout: Vec<u8>,
    /// The reason why the program failed, if it did. GDAL can report an error, such as a missing source of a VRT, and
    /// still exit with status 0.
    pub failure: Option<String>,
    /// The first message from PROJ, the library that GDAL uses for coordinate systems. Such a problem does not affect
    /// the raster's values.
    pub proj_warning: Option<String>,
    /// The first line on standard error that is neither an error nor a message from PROJ.
    warning: Option<String>,
}

/// The reason that a GDAL program did not run to its end.
pub(crate) enum Stopped {
    NotInstalled,
    NoStart(std::io::Error),
    /// The program waited too long for a source. The field is GDAL's error message, or ours if our own timeout expired.
    NoAnswer(String),
}

impl Stopped {
    /// Returns the message for the user. It starts with `why`, which says why GDAL is needed, as in "this is a SAGA
    /// grid".
    pub fn message(&self, why: &str) -> String {
        match self {
            Self::NotInstalled => format!(
                "{why}; to open it, install GDAL, so that gdal_translate is on the PATH: the package is gdal-bin on \
                 Debian and Ubuntu, and gdal in Homebrew, conda and OSGeo4W"
            ),
            Self::NoStart(cause) => format!("{why}, and GDAL does not start: {cause}"),
            Self::NoAnswer(cause) => format!("{why}, and GDAL gets no answer from a source of it: {cause}"),
        }
    }
}

/// Runs `program` and collects its output. If there is a `timeout`, the program is killed once it has written nothing
/// to standard error for that long.
pub(super) fn run(program: &str, arguments: &[OsString], timeout: Option<Duration>) -> Result<Output, Stopped> {
    let mut stdout = tempfile::tempfile().map_err(Stopped::NoStart)?;
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null()).stderr(Stdio::piped());
    command.stdout(stdout.try_clone().map_err(Stopped::NoStart)?);
    command.envs(NETWORK_SETTINGS.into_iter().filter(|(name, _)| std::env::var_os(name).is_none()));
    let mut child = command.spawn().map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => Stopped::NotInstalled,
        _ => Stopped::NoStart(cause),
    })?;
    let messages = read_messages(&mut child, timeout);
    if messages.is_err() {
        // Killing fails only if the program has already exited.
        _ = child.kill();
    }
    let (status, mut output) = (child.wait().map_err(Stopped::NoStart)?, messages?);
    if output.failure.is_none() && !status.success() {
        output.failure = Some(output.warning.clone().or(output.proj_warning.clone()).unwrap_or(status.to_string()));
    }
    stdout.rewind().and_then(|()| stdout.read_to_end(&mut output.stdout)).map_err(Stopped::NoStart)?;
    Ok(output)
}

/// Reads the program's standard error until the program exits or must be killed. Secrets in URLs are redacted from the
/// messages.
fn read_messages(child: &mut Child, timeout: Option<Duration>) -> Result<Output, Stopped> {
    let (sender, receiver) = mpsc::channel();
    let lines = child.stderr.take().into_iter().flat_map(|stderr| BufReader::new(stderr).split(b'\n'));
    let reader = move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line));
    std::thread::Builder::new().spawn(reader).map_err(Stopped::NoStart)?;
    let (mut output, timeout) = (Output::default(), timeout.unwrap_or(Duration::MAX));
    loop {
        let line = match receiver.recv_timeout(timeout) {
            Ok(line) => String::from_utf8_lossy(&line).into_owned(),
            Err(RecvTimeoutError::Disconnected) => return Ok(output),
            Err(RecvTimeoutError::Timeout) => {
                return Err(Stopped::NoAnswer(format!("it has waited for {} s", timeout.as_secs())));
            }
        };
        let words = line.trim().split(|letter: char| letter == ' ' || letter.is_control());
        let line = words.map(redact_url).collect::<Vec<_>>().join(" ");
        let is_error = line.starts_with("ERROR");
        if is_error && TIMEOUT_MESSAGES.iter().any(|it| line.to_lowercase().contains(it)) {
            return Err(Stopped::NoAnswer(line));
        } else if line.contains(": PROJ: ") {
            output.proj_warning.get_or_insert(line);
        } else if is_error {
            output.failure.get_or_insert(line);
        } else if !line.is_empty() {
            output.warning.get_or_insert(line);
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_stays_silent_is_stopped() {
        let result = run("sleep", &["600".into()], Some(Duration::from_millis(1)));
        assert!(matches!(result, Err(Stopped::NoAnswer(_))));
    }
}
