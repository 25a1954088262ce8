//! The desktop's file dialog.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rfd::{AsyncFileDialog, FileHandle};

use super::Purpose;
use crate::viewer::jobs::Kind;
use crate::viewer::ui::Prompt;
use crate::viewer::workspace::Workspace;

/// A desktop with no dialog answers as if the user had cancelled, but sooner than a user could.
const QUICKEST_CANCEL: Duration = Duration::from_millis(700);

impl Workspace {
    /// Asks for files. Where there is no dialog, it asks for a name to be typed.
    pub fn browse(&mut self, purpose: Purpose) {
        if self.jobs.has(Kind::Dialog) {
            return;
        }
        // Some systems must begin a dialog on the main thread. It is waited for on another.
        let (dialog, start) = (AsyncFileDialog::new(), Instant::now());
        let answer: Box<dyn FnOnce() -> Vec<PathBuf> + Send> = match purpose {
            Purpose::Any => later(dialog.set_title("Open a terrain, a texture or an error shader").pick_files()),
            Purpose::Texture => later(dialog.add_filter("Images", &["png", "jpg", "jpeg", "tif", "tiff"]).pick_file()),
            Purpose::Shader => later(dialog.add_filter("Error shaders", &["wgsl"]).pick_file()),
            Purpose::Saving => later(dialog.set_title("Choose a folder to save in").pick_folder()),
        };
        let work = move |_| Ok((answer(), start.elapsed()));
        self.jobs.start(Kind::Dialog, "Choosing a file".into(), work, move |workspace, answer| match answer {
            Ok((files, time)) if !files.is_empty() || time > QUICKEST_CANCEL => workspace.open(purpose, files),
            _ => workspace.panes.prompt = Some(Prompt::name(purpose)),
        });
    }
}

/// One file or several, as a dialog gives them.
trait Choice {
    fn files(self) -> Vec<PathBuf>;
}

impl Choice for FileHandle {
    fn files(self) -> Vec<PathBuf> {
        vec![self.path().to_owned()]
    }
}

impl Choice for Vec<FileHandle> {
    fn files(self) -> Vec<PathBuf> {
        self.into_iter().flat_map(Choice::files).collect()
    }
}

fn later(
    answer: impl Future<Output = Option<impl Choice>> + Send + 'static,
) -> Box<dyn FnOnce() -> Vec<PathBuf> + Send> {
    Box::new(|| pollster::block_on(answer).map(Choice::files).unwrap_or_default())
}
