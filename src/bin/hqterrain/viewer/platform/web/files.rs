//! Keeps the files that the user drops or chooses, and downloads the files that the viewer saves. No file is sent to a
//! server.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use gloo_timers::callback::Timeout;
use hqterrain::{Mesh, web};
use web_sys::{Blob, File, FileList, HtmlAnchorElement, Url};

use super::{browser_window, new_element};
use crate::common::{CliResult, Failure};

/// How long a saved file's object URL stays valid, which gives the browser time to start the download.
const DOWNLOAD_MILLISECONDS: u32 = 60_000;

thread_local! {
    /// The files of each drop or dialog so far. They are only handles, so their contents stay on the disk.
    static CHOSEN: RefCell<Vec<Vec<(PathBuf, File)>>> = RefCell::default();
}

/// Registers files that were chosen together, and returns a made-up path for each. They share a new folder, so that a
/// reader finds sidecar files among them, and never among the files that were chosen earlier.
pub(super) fn add(list: &FileList) -> Vec<(PathBuf, File)> {
    let folder = PathBuf::from(format!("local-{}", CHOSEN.with_borrow(Vec::len) + 1));
    let files = (0..list.length()).filter_map(|at| list.get(at));
    let files: Vec<_> = files.map(|file| (folder.join(file.name()), file)).collect();
    files.iter().for_each(|(path, file)| web::add_file(path, file.clone().into()));
    CHOSEN.with_borrow_mut(|chosen| chosen.push(files.clone()));
    files
}

/// Returns every file that the user has dropped or chosen, with its made-up path.
pub(super) fn chosen() -> Vec<(PathBuf, Blob)> {
    CHOSEN
        .with_borrow(|chosen| chosen.iter().flatten().map(|(path, file)| (path.clone(), file.clone().into())).collect())
}

/// Rewords a failure to read files for the page's user. It removes the folder names that [`add`] has made up, and says
/// how to supply a missing sidecar file.
pub fn explain(failure: impl Into<Failure>) -> Failure {
    let folders = (1..=CHOSEN.with_borrow(Vec::len)).map(|number| format!("local-{number}/"));
    let message = folders.fold(failure.into().to_string(), |message, folder| message.replace(&folder, ""));
    let advice = if message.contains("beside it") { ". Drop or choose the files together" } else { "" };
    Failure::Run(message + advice)
}

/// Resolves a name from a link or a prompt to a built-in terrain or an absolute URL. The name may be a URL relative to
/// the page.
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

/// Makes the browser download a file that the viewer has written, and that file's sidecars.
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

/// Returns no folders, because a browser can only save a file as a download.
pub fn fallback_folders() -> Vec<PathBuf> {
    Vec::new()
}
