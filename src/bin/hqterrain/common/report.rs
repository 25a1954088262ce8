//! The program's contact with the terminal: results, messages, progress bars, and failures with their exit statuses.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use hqterrain::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::printable::{self, one_line};
use super::secrets::without_secrets;

/// The result of a command, or of a step of one.
pub type CliResult<T = ()> = Result<T, Failure>;

/// Why a command failed.
#[derive(Debug)]
pub enum Failure {
    /// The command line is wrong: exit status 2.
    Usage(String),
    /// The work failed: exit status 1.
    Run(String),
}

impl From<hqterrain::Error> for Failure {
    fn from(error: hqterrain::Error) -> Self {
        match error {
            hqterrain::Error::Invalid(message) => Self::Usage(message),
            // The message about a file is one line, so any line break in it is part of a name.
            about_file @ (hqterrain::Error::Io { .. } | hqterrain::Error::Format { .. }) => {
                Self::Run(one_line(&without_secrets(about_file)))
            }
            other => Self::Run(other.to_string()),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Usage(message) | Self::Run(message)) = self;
        f.write_str(&without_secrets(message))
    }
}

/// Prints a failure's message, and gives the exit status.
pub fn exit(result: CliResult) -> ExitCode {
    let Err(failure) = result else { return ExitCode::SUCCESS };
    print_message(format_args!("error: {failure}"));
    ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
}

#[cfg(not(target_family = "wasm"))]
fn write_line(mut stream: impl Write, line: &str) -> io::Result<()> {
    writeln!(stream, "{line}")
}

/// A browser has only its console.
#[cfg(target_family = "wasm")]
fn write_line(_: impl Write, line: &str) -> io::Result<()> {
    web_sys::console::log_1(&line.into());
    Ok(())
}

/// Prints a message to standard error. Unlike `eprintln!`, it does not panic if that is closed.
///
/// Lines after the first are indented, so that a name with a line break cannot pass for a message of its own.
pub fn print_message(message: impl Display) {
    let mut text = String::new();
    for line in printable::lines(&without_secrets(message)).split_inclusive('\n') {
        if !text.is_empty() && !line.starts_with([' ', '\n']) {
            text.push_str("  ");
        }
        text.push_str(line);
    }
    let _ = write_line(io::stderr(), &text);
}

/// Prints a command's result to standard output. A reader that has gone away is no failure.
pub fn print(result: impl Display) -> CliResult {
    match write_line(io::stdout(), &printable::lines(&without_secrets(result))) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// A progress bar on standard error, if that is a terminal. It is cleared when the last clone is dropped.
pub fn progress_bar() -> Progress {
    Progress::new(progress_callback())
}

/// The same bar for the program's own loops. It takes the name of a stage, and the fraction of it that is done.
pub fn progress_callback() -> impl Fn(&str, f32) + Send + Sync + 'static {
    const STEPS: u64 = 1000;
    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}%");
    let bar = ProgressBar::new(STEPS)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    move |stage, done| {
        bar.set_message(one_line(stage));
        bar.set_position((done * STEPS as f32) as u64);
    }
}

/// The operating system, the architecture and the number of threads.
pub fn system() -> String {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{} {}, {threads} threads", std::env::consts::OS, std::env::consts::ARCH)
}
