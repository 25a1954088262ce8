//! The byte source of a browser: a URL, which it fetches by range requests, or a `Blob`.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::source::{Access, ByteSource};
use crate::platform::files::resource_at;
use crate::platform::{Request, Resource, read};
use crate::{Error, Result, redact_url};

/// Opens a file or a URL.
pub(crate) fn open_source(source: &Path) -> Result<Box<dyn ByteSource>> {
    let resource = resource_at(source).map_err(|cause| Error::io(source, cause))?;
    let name = redact_url(&source.to_string_lossy()).into_owned().into();
    Ok(Box::new(BrowserSource { name, resource, length: OnceLock::new(), whole: OnceLock::new() }))
}

struct BrowserSource {
    name: PathBuf,
    resource: Resource,
    length: OnceLock<u64>,
    /// What a server that ignores ranges has sent.
    whole: OnceLock<Arc<Vec<u8>>>,
}

impl ByteSource for BrowserSource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        self.length.get().copied()
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let end = offset.saturating_add(length as u64);
        if let Some(whole) = self.whole.get() {
            let [start, end] = [offset, end].map(|at| at.min(whole.len() as u64) as usize);
            return Ok(whole[start..end].to_vec());
        } else if end == offset {
            return Ok(Vec::new());
        }
        let request = Request { resource: self.resource.clone(), range: Some(offset..end) };
        let answer = read(request).map_err(|cause| Error::io(&self.name, cause))?;
        answer.length.into_iter().for_each(|length| _ = self.length.set(length));
        if answer.is_whole {
            self.whole.get_or_init(|| answer.bytes);
            return self.read(offset, length);
        }
        Ok(answer.bytes[..length.min(answer.bytes.len())].to_vec())
    }

    /// A browser opens six connections to a server.
    fn parallel_reads(&self) -> usize {
        6
    }

    /// Each read of a `Blob` is a round trip too, to another process.
    fn access(&self) -> Access {
        if self.whole.get().is_some() { Access::Memory } else { Access::Ranges }
    }

    fn note(&self) -> Option<String> {
        self.whole.get().filter(|whole| whole.len() > 1 << 20).map(|_| {
            format!("the server of {} ignores range requests, so the whole file was downloaded", self.name.display())
        })
    }
}
