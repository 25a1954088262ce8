//! The files that the user gives the page, and those that it gives back. None is sent anywhere.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use gloo_timers::callback::Timeout;
use hqterrain::{Mesh, web};
use web_sys::{Blob, File, FileList, HtmlAnchorElement, Url};

use super::{browser_window, new_element};
use crate::common::{CliResult, Failure};

/// How long the browser has to start a download.
const DOWNLOAD_MILLISECONDS: u32 = 60_000;

thread_local! {
    /// Those of each drop or dialog. They are only handles, and their content stays on the disk.
    static CHOSEN: RefCell<Vec<Vec<(PathBuf, File)>>> = RefCell::default();
}

/// Gives paths to files that were chosen together. They get a folder of their own, so that they are each other's
/// sidecars, and no earlier file is.
pub(super) fn add(list: &FileList) -> Vec<(PathBuf, File)> {
    let folder = PathBuf::from(format!("local-{}", CHOSEN.with_borrow(Vec::len) + 1));
    let files = (0..list.length()).filter_map(|at| list.get(at));
    let files: Vec<_> = files.map(|file| (folder.join(file.name()), file)).collect();
    files.iter().for_each(|(path, file)| web::add_file(path, file.clone().into()));
    CHOSEN.with_borrow_mut(|chosen| chosen.push(files.clone()));
    files
}

/// All that have been added.
pub(super) fn chosen() -> Vec<(PathBuf, Blob)> {
    CHOSEN
        .with_borrow(|chosen| chosen.iter().flatten().map(|(path, file)| (path.clone(), file.clone().into())).collect())
}

/// A failure to read files, in the terms of a page. The user knows nothing of the folders that [`add`] makes up.
pub(super) fn explain(failure: impl Into<Failure>) -> Failure {
    let folders = (1..=CHOSEN.with_borrow(Vec::len)).map(|number| format!("local-{number}/"));
    let message = folders.fold(failure.into().to_string(), |message, folder| message.replace(&folder, ""));
    let advice = if message.contains("beside it") { ". Drop or choose the files together" } else { "" };
    Failure::Run(message + advice)
}

/// The built-in terrain, or the URL, that a name in a link or a prompt means. A URL may be relative to the page.
pub fn resolve_name(name: &str) -> CliResult<PathBuf> {
    if name == "sample" || name.starts_with("synthetic:") {
        return Ok(name.into());
    }
    let url = browser_window().location().href().and_then(|page| Url::new_with_base(name, &page)).ok();
    let is_allowed = |url: &Url| ["http:", "https:"].contains(&&*url.protocol()) && url.username().is_empty();
    url.filter(is_allowed).map(|url| url.href().into()).ok_or_else(|| {
        let name = hqterrain::redact_url(name);
        Failure::Usage(format!(
            "{name}: a browser opens only http(s) URLs without a login; drop a local file on the page"
        ))
    })
}

/// Downloads a file that has been written, and its sidecars.
pub fn deliver(file: &Path) {
    for file in [file.to_owned()].into_iter().chain(Mesh::sidecar_files(file)) {
        let Some(Ok(url)) = web::take_file(&file).map(|blob| Url::create_object_url_with_blob(&blob)) else { continue };
        let link: HtmlAnchorElement = new_element("a");
        link.set_href(&url);
        link.set_download(&file.to_string_lossy());
        link.click();
        Timeout::new(DOWNLOAD_MILLISECONDS, move || _ = Url::revoke_object_url(&url)).forget();
    }
}

/// A browser has only its downloads.
pub fn fallback_folders() -> Vec<PathBuf> {
    Vec::new()
}
