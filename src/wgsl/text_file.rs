//! Reads a small text file that a user names, such as a shader. The file may be a pipe, such as the shell's
//! `<(command)`.

use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use crate::platform::files::open_stream;
use crate::{Error, Result};

/// The longest wait for a named pipe to get a writer. A shell starts the writer and the reader at about the same time.
const WRITER_TIMEOUT: Duration = Duration::from_secs(5);

/// Reads a file or a pipe to its end, but no more than `max_bytes` of it.
///
/// Devices and pipes without a writer are refused, because reading them could block for ever. Once a pipe has a writer,
/// the writer may take as long as it needs.
pub fn read_text_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let stream: Box<dyn Read> = match path.metadata().map(|metadata| metadata.file_type()) {
        Ok(kind) if is_pipe(kind) => Box::new(open_pipe(path)?),
        Ok(kind) if cfg!(unix) && !kind.is_file() && !kind.is_dir() => {
            return Err(Error::format(path, "this is a device or a socket, and not a text file"));
        }
        _ => Box::new(open_stream(path)?),
    };
    let mut bytes = Vec::new();
    stream.take(max_bytes).read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
    Ok(bytes)
}

#[cfg(unix)]
fn is_pipe(kind: std::fs::FileType) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&kind)
}

#[cfg(not(unix))]
fn is_pipe(_: std::fs::FileType) -> bool {
    false
}

/// Opens a pipe, with a timeout. Opening blocks until the pipe has a writer, so it is done on another thread, which is
/// left waiting if no writer comes.
fn open_pipe(path: &Path) -> Result<impl Read + use<>> {
    let ((sender, opened), pipe) = (mpsc::channel(), path.to_owned());
    let thread = std::thread::Builder::new().spawn(move || drop(sender.send(open_stream(&pipe))));
    thread.map_err(|cause| Error::io(path, cause))?;
    opened.recv_timeout(WRITER_TIMEOUT).unwrap_or_else(|_| {
        Err(Error::io(path, io::Error::new(io::ErrorKind::TimedOut, "this is a pipe that no program writes to")))
    })
}
