//! Watches a file for changes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use crate::viewer::Waker;

/// How long a file must stay unchanged before a change is reported. A text editor saves a file with several writes.
const DEBOUNCE: Duration = Duration::from_millis(60);

pub struct FileWatcher {
    _watcher: RecommendedWatcher,
    has_changed: Arc<AtomicBool>,
}

impl FileWatcher {
    /// Starts to watch a file. A first change is reported at once, because the file may have been saved since the
    /// caller read it.
    pub fn new(path: &Path, waker: &Waker) -> Result<Self, String> {
        let ((sender, changes), has_changed) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let _ = sender.send(());
        let (flag, waker) = (has_changed.clone(), waker.clone());
        std::thread::spawn(move || {
            while changes.recv().is_ok() {
                while changes.recv_timeout(DEBOUNCE).is_ok() {}
                flag.store(true, Ordering::Release);
                waker.wake();
            }
        });
        Ok(Self { _watcher: watch_folders(path, sender).map_err(|error| error.to_string())?, has_changed })
    }

    /// Returns whether the file was saved since the last call.
    pub fn take_change(&self) -> bool {
        self.has_changed.swap(false, Ordering::Acquire)
    }
}

/// Watches the folder of a file instead of the file itself, because many editors save by replacing the file. For a
/// symbolic link, it watches the folders of both the link and its target.
fn watch_folders(path: &Path, changes: Sender<()>) -> notify::Result<RecommendedWatcher> {
    let ends: Vec<_> = [std::path::absolute(path), path.canonicalize()].into_iter().flatten().collect();
    let names: Vec<_> = ends.iter().filter_map(|end| Some(end.file_name()?.to_owned())).collect();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        let is_ours = |path: &PathBuf| names.iter().any(|name| path.file_name() == Some(name));
        if event.is_ok_and(|event| event.need_rescan() || !event.kind.is_access() && event.paths.iter().any(is_ours)) {
            let _ = changes.send(());
        }
    })?;
    for folder in ends.iter().filter_map(|end| end.parent()) {
        watcher.watch(folder, RecursiveMode::NonRecursive)?;
    }
    Ok(watcher)
}
