//! Follows an error shader's file, and reloads it when it is saved.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use hqterrain::ErrorShader;
use hqterrain::write_atomically;
use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::short_name;
use crate::common::report;
use crate::viewer::Waker;
use crate::viewer::workspace::Workspace;

/// An editor saves in several steps. The file is read once it has been left alone for this long.
const QUIET: Duration = Duration::from_millis(60);

pub struct ShaderFile {
    pub path: PathBuf,
    /// Why the file as last saved is not in use.
    pub mistake: Option<String>,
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
                while changes.recv_timeout(QUIET).is_ok() {}
                flag.store(true, Ordering::Release);
                waker.wake();
            }
        });
        Self { path: path.to_owned(), mistake: None, watcher: watch_folders(path, sender), has_changed }
    }

    /// Whether the file was saved since the last call.
    pub fn take_change(&self) -> bool {
        self.has_changed.swap(false, Ordering::Acquire)
    }
}

/// Watches the file's folder, since many editors put a new file in the old one's place. Of a link, it
/// watches both ends.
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

impl Workspace {
    /// Uses a file's shader from now on, also if it works only after the next save.
    pub fn open_shader(&mut self, file: &Path) {
        if !file.is_file() {
            return self.notices.fail(format_args!("{}: there is no such file", file.display()));
        }
        self.shader_file = Some(ShaderFile::watch(file, &self.waker));
        self.reload_shader();
    }

    /// Reads the file again. With a mistake in it, the last good shader stays.
    pub fn reload_shader(&mut self) {
        let (Some(file), current) = (&mut self.shader_file, &self.scene.assets.shader) else { return };
        let mut shader = match ErrorShader::open(&file.path).map_err(|error| error.to_string()) {
            Ok(shader) => shader,
            Err(mistake) => {
                if file.mistake.as_ref() != Some(&mistake) {
                    report::say(format_args!("error: {mistake}"));
                }
                return file.mistake = Some(mistake);
            }
        };
        file.mistake = None;
        if shader.name() == current.name() {
            if shader.source() == current.source() {
                return;
            }
            // What the user has set stays, wherever the new text still allows it.
            for set in current.parameters().iter().filter(|parameter| parameter.value != parameter.default) {
                let _ = shader.set_parameter(&set.name, set.value);
            }
        }
        self.notices.tell(format_args!("Loaded {}", short_name(&file.path)));
        self.use_shader(shader);
    }

    /// Writes the shader in use to a new file, and follows that.
    pub fn edit_shader(&mut self) {
        let shader = self.scene.assets.shader.clone();
        let file = self.new_file(shader.name(), "wgsl");
        let written = write_atomically(&file, |writer| writer.write_all(shader.source().as_bytes()));
        match written.and_then(|()| ErrorShader::open(&file)) {
            Ok(mut copy) => {
                shader.parameters().iter().for_each(|set| _ = copy.set_parameter(&set.name, set.value));
                (self.scene.assets.shader, self.shader_file) = (copy, Some(ShaderFile::watch(&file, &self.waker)));
                self.notices.tell(format_args!("Edit {} and save it: the mesh follows.", file.display()));
            }
            Err(error) => self.notices.fail(error),
        }
    }
}
