//! The byte source in a browser. It reads either a URL, by range requests, or a `Blob`.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::source::{Access, Answer, ByteSource};
use super::version::Version;
use crate::platform::files::resource_at;
use crate::platform::{self, Request, Resource, read};
use crate::{Error, Result, redact_url};

/// Opens a byte source for the `Blob` that was added under the path `source`, or for the URL that `source` is.
pub(crate) fn open_source(source: &Path) -> Result<Box<dyn ByteSource>> {
    let resource = resource_at(source).map_err(|cause| Error::io(source, cause))?;
    let name = redact_url(&source.to_string_lossy()).into_owned().into();
    let (redirect_target, length, whole) = Default::default();
    Ok(Box::new(BrowserSource { name, resource, redirect_target, length, whole }))
}

struct BrowserSource {
    name: PathBuf,
    resource: Resource,
    /// The URL at which the redirects last ended. Ranges are requested there directly for as long as that works.
    redirect_target: Mutex<Option<Arc<str>>>,
    length: OnceLock<u64>,
    /// The whole file, if the server has ignored a range and sent everything.
    whole: OnceLock<platform::Answer>,
}

impl BrowserSource {
    /// Requests a range of bytes, from the last redirect target if there is one.
    ///
    /// The target may be a signed URL that has expired, which servers report in many ways. If the target answers with
    /// anything but the range, the request is therefore repeated at the original URL, which redirects again.
    fn request(&self, range: Range<u64>) -> io::Result<platform::Answer> {
        let request = |resource| read(Request { resource, range: Some(range.clone()) });
        let mut target = self.redirect_target.lock();
        match target.clone().map(|url| request(Resource::Url(url))) {
            Some(Ok(answer)) if !answer.is_whole => return Ok(answer),
            Some(Err(cause)) if cause.kind() == io::ErrorKind::WouldBlock => return Err(cause),
            _ => *target = None,
        }
        let answer = request(self.resource.clone())?;
        *target = answer.head.as_ref().filter(|head| head.was_redirected).map(|head| head.url[..].into());
        Ok(answer)
    }
}

/// Copies a range of bytes out of a response, together with the file's version. `range` counts from the start of the
/// response, not of the file.
fn part_of(answer: &platform::Answer, range: Range<u64>) -> Answer {
    let [start, end] = [range.start, range.end].map(|at| at.min(answer.bytes.len() as u64) as usize);
    let version = answer.head.as_ref().map(|head| Version {
        url: head.url.clone(),
        entity_tag: head.header("etag").map(str::to_owned),
        last_modified: head.header("last-modified").map(str::to_owned),
        length: answer.length,
        age: None,
    });
    Answer { bytes: answer.bytes[start..end].to_vec(), versions: Vec::from_iter(version) }
}

impl ByteSource for BrowserSource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        self.length.get().copied()
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        Ok(self.read_answer(offset, length)?.bytes)
    }

    fn read_answer(&self, offset: u64, length: usize) -> Result<Answer> {
        let range = offset..offset.saturating_add(length as u64);
        if let Some(whole) = self.whole.get() {
            return Ok(part_of(whole, range));
        } else if range.is_empty() {
            return Ok(Answer::default());
        }
        let answer = self.request(range.clone()).map_err(|cause| Error::io(&self.name, cause))?;
        if let Some(length) = answer.length {
            self.length.get_or_init(|| length);
        }
        if answer.is_whole {
            return Ok(part_of(self.whole.get_or_init(|| answer), range));
        }
        Ok(part_of(&answer, 0..length as u64))
    }

    /// Returns six, which is the number of connections that a browser opens to one server.
    fn parallel_reads(&self) -> usize {
        6
    }

    /// Returns `Memory` once the whole file has arrived, and `Ranges` until then. A `Blob` counts as `Ranges` too,
    /// because each read of it is a round trip to another process.
    fn access(&self) -> Access {
        if self.whole.get().is_some() { Access::Memory } else { Access::Ranges }
    }

    fn note(&self) -> Option<String> {
        let is_large = self.whole.get()?.bytes.len() > 1 << 20;
        is_large.then(|| {
            format!("the server of {} ignores range requests, so the whole file was downloaded", self.name.display())
        })
    }
}
