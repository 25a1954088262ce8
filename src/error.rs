//! The error type that every fallible function of the library returns.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};

use crate::redact_url;

/// A result whose error is the library's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The reason why a call failed. Its message is complete in itself, and is written for the end user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or URL could not be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The path of the file, or its URL without any password or query.
        path: PathBuf,
        /// The error that the operating system or the network reported.
        cause: std::io::Error,
    },
    /// A file is damaged, or holds something that is not supported.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Format {
        /// The path of the file, or its URL without any password or query.
        path: PathBuf,
        /// A description of the fault, and of where it is in the file.
        message: String,
    },
    /// An argument or an option has a value that cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// A grid has no three neighbouring samples with data, so there is nothing to draw.
    #[error("the terrain has no surface: {0}")]
    NoSurface(String),
    /// An error shader does not compile, or breaks its contract.
    #[error("{0}")]
    Shader(String),
    /// There is no suitable device, or the device cannot do what was asked.
    #[error("{0}")]
    Gpu(String),
}

impl Error {
    /// Creates an error with the message "`rule`, but is `number`". A very large or small number is written with an
    /// exponent.
    pub(crate) fn out_of_range(rule: impl Display, number: impl Debug) -> Self {
        Self::Invalid(format!("{rule}, but is {}", format!("{number:?}").trim_end_matches(".0")))
    }

    /// Copies the error, which cannot derive `Clone`. When one read of several pages fails, each page gets a copy.
    pub(crate) fn duplicate(&self) -> Self {
        match self {
            Self::Io { path, cause } => {
                Self::Io { path: path.clone(), cause: std::io::Error::new(cause.kind(), cause.to_string()) }
            }
            Self::Format { path, message } => Self::Format { path: path.clone(), message: message.clone() },
            other => Self::Gpu(other.to_string()),
        }
    }

    pub(crate) fn io(path: impl AsRef<Path>, cause: std::io::Error) -> Self {
        Self::Io { path: without_secrets(path.as_ref()), cause }
    }

    pub(crate) fn format(path: impl AsRef<Path>, message: impl Into<String>) -> Self {
        Self::Format { path: without_secrets(path.as_ref()), message: message.into() }
    }
}

/// Removes the password and the query from a path that is really a URL. A user may give a URL in place of any path.
fn without_secrets(path: &Path) -> PathBuf {
    match redact_url(&path.to_string_lossy()) {
        std::borrow::Cow::Owned(url) if !path.exists() => url.into(),
        _ => path.to_owned(),
    }
}
