//! Everything that the viewer does differently on the desktop and in a browser. The modules `desktop` and `web` export
//! the same items, and only one of them is compiled.
//!
//! | File | On the desktop | In a browser |
//! | --- | --- | --- |
//! | `tasks` | A job has a thread, and may block | A job is a future on the main thread |
//! | `work` | Opens, triangulates and saves on the job's thread | Has a worker do that |
//! | `window` | A window, with the system's clipboard | A canvas, with the page's events and messages |
//! | `dialog` | The desktop's file dialog | The browser's file picker |
//! | `watcher` | Notices that a file was saved | No file can be watched |

mod color_image;
#[cfg(not(target_family = "wasm"))]
mod desktop;
mod shader_file;
#[cfg(target_family = "wasm")]
mod web;

#[cfg(not(target_family = "wasm"))]
pub use desktop::*;
pub use shader_file::read_regular_shader;
#[cfg(target_family = "wasm")]
pub use web::*;

/// The purpose for which a file dialog is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum FilePurpose {
    /// To open files of any kind. Their contents decide whether each is a terrain, a texture, an overlay, a camera
    /// path or a shader.
    Any,
    Texture,
    /// To choose a raster of data, with its sidecar files.
    Data,
    Ramp,
    Shader(super::launch::ShaderKind),
    /// To choose a folder to save in.
    Saving,
}

/// A callback that receives the name of a job's current stage, and the fraction of it that is done, from 0 to 1.
pub type ProgressSink = std::sync::Arc<dyn Fn(&str, f32) + Send + Sync>;

/// The file extensions that a dialog offers when the user chooses a texture.
const IMAGE_EXTENSIONS: [&str; 10] = ["png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "tga", "ppm", "pgm"];
