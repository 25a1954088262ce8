//! The desktop's file dialog.

use std::path::PathBuf;
use std::pin::Pin;
use std::time::{Duration, Instant};

use rfd::{AsyncFileDialog, FileHandle};

use crate::viewer::platform::{FilePurpose, IMAGE_EXTENSIONS};

/// The least time in which a user can cancel a dialog. A desktop that has no file dialog reports a cancellation too,
/// but sooner than this.
const MIN_CANCEL_TIME: Duration = Duration::from_millis(700);

/// The answer that a file dialog will give: the chosen files, or `None` if it is cancelled.
type Answer = Pin<Box<dyn Future<Output = Option<Vec<FileHandle>>> + Send>>;

/// Shows the file dialog. The future returns the chosen files, an empty list if the user cancels, or `None` if the
/// desktop has no dialog.
pub fn choose_files(purpose: FilePurpose) -> impl Future<Output = Option<Vec<PathBuf>>> + Send {
    // Some systems require a dialog to be opened on the main thread, so it is opened here, and another thread waits for
    // its answer.
    let (dialog, start) = (AsyncFileDialog::new(), Instant::now());
    let answer: Answer = match purpose {
        FilePurpose::Any => {
            Box::pin(dialog.set_title("Open a terrain, a texture, an overlay or a shader").pick_files())
        }
        FilePurpose::Data => as_list(dialog.set_title("Choose a raster to colour the ground by").pick_file()),
        FilePurpose::Ramp => as_list(dialog.set_title("Choose a colour file").pick_file()),
        // "All files" is offered too, because GDAL opens many more image formats.
        FilePurpose::Texture => {
            as_list(dialog.add_filter("Images", &IMAGE_EXTENSIONS).add_filter("All files", &["*"]).pick_file())
        }
        FilePurpose::Shader(_) => as_list(dialog.add_filter("WGSL", &["wgsl"]).pick_file()),
        FilePurpose::Saving => as_list(dialog.set_title("Choose a folder to save in").pick_folder()),
    };
    async move {
        let files: Vec<_> = answer.await.unwrap_or_default().iter().map(|file| file.path().to_owned()).collect();
        (!files.is_empty() || start.elapsed() > MIN_CANCEL_TIME).then_some(files)
    }
}

/// Converts the answer of a dialog that chooses a single file to a list of that file.
fn as_list(answer: impl Future<Output = Option<FileHandle>> + Send + 'static) -> Answer {
    Box::pin(async { answer.await.map(|file| vec![file]) })
}
