//! Watches an error shader's file for changes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use crate::viewer::Waker;

/// An editor saves in several steps. The file is read once it has been left alone for this long.
const DEBOUNCE: Duration = Duration::from_millis(60);

pub struct ShaderFile {
    pub path: PathBuf,
    /// Why the file as last saved is not in use.
    pub diagnostic: Option<String>,
    /// An error means that saving the file goes unnoticed.
    pub watcher: notify::Result<RecommendedWatcher>,
    has_changed: Arc<AtomicBool>,
}

impl ShaderFile {
    pub fn watch(path: &Path, waker: &Waker) -> Self {
        let ((sender, changes), has_changed) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        // The file may have been saved since it was read.
        let _ = sender.send(());
        let (flag, waker) = (has_changed.clone(), waker.clone());
        std::thread::spawn(move || {
            while changes.recv().is_ok() {
                while changes.recv_timeout(DEBOUNCE).is_ok() {}
                flag.store(true, Ordering::Release);
                waker.wake();
            }
        });
        Self { path: path.to_owned(), diagnostic: None, watcher: watch_folders(path, sender), has_changed }
    }

    /// Whether the file was saved since the last call.
    pub fn take_change(&self) -> bool {
        self.has_changed.swap(false, Ordering::Acquire)
    }
}

/// Watches the file's folder, since many editors save by replacing the file. For a symbolic link, it watches the
/// folders of both the link and its target.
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
