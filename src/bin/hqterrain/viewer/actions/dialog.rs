//! The desktop's file dialog.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rfd::{AsyncFileDialog, FileHandle};

use crate::viewer::jobs::JobKind;
use crate::viewer::state::{FilePurpose, Prompt, ViewerState};

/// A desktop with no dialog answers as if the user had cancelled, but sooner than a user could.
const MIN_CANCEL_TIME: Duration = Duration::from_millis(700);

impl ViewerState {
    /// Asks for files. Where there is no dialog, it asks for a name to be typed.
    pub fn browse(&mut self, purpose: FilePurpose) {
        if self.jobs.has(JobKind::Dialog) {
            return;
        }
        // Some systems must begin a dialog on the main thread. It is waited for on another.
        let (dialog, start) = (AsyncFileDialog::new(), Instant::now());
        let answer: Box<dyn FnOnce() -> Vec<PathBuf> + Send> = match purpose {
            FilePurpose::Any => waiter(dialog.set_title("Open a terrain, a texture or an error shader").pick_files()),
            FilePurpose::Texture => waiter(
                dialog
                    .add_filter("Images", &["png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "tga", "ppm", "pgm"])
                    .pick_file(),
            ),
            FilePurpose::Shader => waiter(dialog.add_filter("Error shaders", &["wgsl"]).pick_file()),
            FilePurpose::Saving => waiter(dialog.set_title("Choose a folder to save in").pick_folder()),
        };
        let work = move |_| Ok((answer(), start.elapsed()));
        self.jobs.start(JobKind::Dialog, "Choosing a file".into(), work, move |state, answer| match answer {
            Ok((files, time)) if !files.is_empty() || time > MIN_CANCEL_TIME => state.open(purpose, files),
            _ => state.panels.prompt = Some(Prompt::name(purpose)),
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

/// A function that blocks until the dialog is answered.
fn waiter(
    answer: impl Future<Output = Option<impl Choice>> + Send + 'static,
) -> Box<dyn FnOnce() -> Vec<PathBuf> + Send> {
    Box::new(|| pollster::block_on(answer).map(Choice::files).unwrap_or_default())
}
