//! Writes to the terminal: results, messages, progress bars, and failures with their exit statuses.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use hqterrain::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::printable::{self, one_line};
use super::secrets::without_secrets;

/// The result of a command, or of a part of one.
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
            // A message about a file is written as one line, so any line break in it comes from the file's name and
            // must be escaped.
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

/// Prints the message of a failure, if there is one, and returns the process's exit status.
pub fn exit(result: CliResult) -> ExitCode {
    let Err(failure) = result else { return ExitCode::SUCCESS };
    print_message(format_args!("error: {failure}"));
    ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
}

#[cfg(not(target_family = "wasm"))]
fn write_line(mut stream: impl Write, line: &str) -> io::Result<()> {
    writeln!(stream, "{line}")
}

/// Writes a line to the browser's console, which stands in for both standard output and standard error.
#[cfg(target_family = "wasm")]
fn write_line(_: impl Write, line: &str) -> io::Result<()> {
    web_sys::console::log_1(&line.into());
    Ok(())
}

/// Prints a message to standard error. Unlike `eprintln!`, this does not panic if standard error is closed.
///
/// Lines after the first are indented, so that the rest of a file name that contains a line break cannot be mistaken
/// for a separate message.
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

/// Prints a command's result to standard output. A closed pipe, as after `| head`, does not count as a failure.
pub fn print(result: impl Display) -> CliResult {
    match write_line(io::stdout(), &printable::lines(&without_secrets(result))) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Creates a progress bar for the library's long operations. The bar shows on standard error if that is a terminal, and
/// is cleared when the last clone is dropped.
pub fn progress_bar() -> Progress {
    Progress::new(progress_callback())
}

/// Creates a progress bar for the program's own loops. The returned function takes the name of a stage and the fraction
/// of it that is done.
pub fn progress_callback() -> impl Fn(&str, f32) + Send + Sync + 'static {
    const LENGTH: u64 = 1000;
    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}%");
    let bar = ProgressBar::new(LENGTH)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    move |stage, done| {
        bar.set_message(one_line(stage));
        bar.set_position((done * LENGTH as f32) as u64);
    }
}

/// Describes the computer for a report: its operating system, its architecture and its number of threads.
pub fn system() -> String {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{} {}, {threads} threads", std::env::consts::OS, std::env::consts::ARCH)
}
