//! The desktop's file dialog.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rfd::{AsyncFileDialog, FileHandle};

use crate::viewer::platform::{FilePurpose, IMAGE_EXTENSIONS};

/// The least time in which a user can cancel a dialog. A desktop that has no file dialog reports a cancellation too,
/// but sooner than this.
const MIN_CANCEL_TIME: Duration = Duration::from_millis(700);

/// Shows the file dialog. The future returns the chosen files, an empty list if the user cancels, or `None` if the
/// desktop has no dialog.
pub fn choose_files(purpose: FilePurpose) -> impl Future<Output = Option<Vec<PathBuf>>> + Send {
    // Some systems require a dialog to be opened on the main thread, so it is opened here, and another thread waits for
    // its answer.
    let (dialog, start) = (AsyncFileDialog::new(), Instant::now());
    let answer = match purpose {
        FilePurpose::Any => waiter(dialog.set_title("Open a terrain, a texture or an error shader").pick_files()),
        // "All files" is offered too, because GDAL opens many more image formats.
        FilePurpose::Texture => {
            waiter(dialog.add_filter("Images", &IMAGE_EXTENSIONS).add_filter("All files", &["*"]).pick_file())
        }
        FilePurpose::Shader(_) => waiter(dialog.add_filter("WGSL", &["wgsl"]).pick_file()),
        FilePurpose::Saving => waiter(dialog.set_title("Choose a folder to save in").pick_folder()),
    };
    async move { Some(answer()).filter(|files| !files.is_empty() || start.elapsed() > MIN_CANCEL_TIME) }
}

/// The answer of a file dialog, which is either one file or several.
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

/// Returns a function that blocks until the dialog is answered, and then returns the chosen files.
fn waiter(
    answer: impl Future<Output = Option<impl Choice>> + Send + 'static,
) -> Box<dyn FnOnce() -> Vec<PathBuf> + Send> {
    Box::new(|| pollster::block_on(answer).map(Choice::files).unwrap_or_default())
}
