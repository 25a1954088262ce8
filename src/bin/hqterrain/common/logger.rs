//! Sends the `log` records of all crates to standard error, if `--verbose` or `RUST_LOG` asks for them.

use log::{Level, Log, Metadata, Record};

use super::printable;

/// The log filter that `--verbose` turns on, in the syntax of `RUST_LOG`. The name `hqterrain` covers both the library
/// and the program.
const VERBOSE_FILTER: &str = "warn,hqterrain=info";

/// The crates of the HTTP client. Their log records below the level of a warning contain whole URLs and requests,
/// including any password or signed query.
const HTTP_CRATES: [&str; 2] = ["ureq", "rustls"];

/// A logger that escapes control characters, and drops the records that may contain secrets. A filter directive could
/// not drop those records, because a more specific directive in `RUST_LOG` would override it.
struct SafeLogger(env_logger::Logger);

impl Log for SafeLogger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let is_http = HTTP_CRATES.iter().any(|name| metadata.target().starts_with(name));
        (!is_http || metadata.level() <= Level::Warn) && self.0.enabled(metadata)
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            let text = printable::lines(&record.args().to_string());
            self.0.log(&Record::builder().metadata(record.metadata().clone()).args(format_args!("{text}")).build());
        }
    }

    fn flush(&self) {
        self.0.flush();
    }
}

/// Installs the logger. The directives in `RUST_LOG` are applied after those of `--verbose`, and override them.
pub fn install(is_verbose: bool) {
    let from_environment = std::env::var("RUST_LOG").ok().filter(|filter| !filter.trim().is_empty());
    if !is_verbose && from_environment.is_none() {
        return;
    }
    let mut builder = env_logger::Builder::new();
    for filter in is_verbose.then_some(VERBOSE_FILTER).into_iter().chain(from_environment.as_deref()) {
        builder.parse_filters(filter);
    }
    let logger = builder.target(env_logger::Target::Stderr).build();
    let max_level = logger.filter();
    if log::set_logger(Box::leak(Box::new(SafeLogger(logger)))).is_ok() {
        log::set_max_level(max_level);
    }
}
