//! The state of the panels: which of them are open, their own options, and any question that awaits an answer.

use std::collections::HashSet;
use std::path::PathBuf;

use hqterrain::{FrameTimes, Measured};

use crate::viewer::launch::ShaderKind;
use crate::viewer::platform::FilePurpose;

#[derive(Default)]
pub struct Panels {
    /// Whether the panels are hidden, so that only the picture is shown.
    pub are_hidden: bool,
    pub help: bool,
    pub profile: bool,
    pub editor: bool,
    /// The tab that the editor shows.
    pub editor_tab: ShaderKind,
    /// Whether key presses go to the editor rather than to the viewer. The editor gets the keys when it is opened or
    /// clicked, and keeps them until Esc or a click elsewhere.
    pub editor_has_keys: bool,
    /// Whether the mesh is selected and drawn in every frame, even if nothing has changed. This applies only while the
    /// performance profile is open.
    pub redraws_continuously: bool,
    /// The performance profile's figures that the user has pinned, for comparison with the current figures.
    pub pinned_result: Option<ProfileResult>,
    pub prompt: Option<Prompt>,
    /// Whether the picture may be drawn without MSAA and at a lower resolution while the user interacts, if frames are
    /// slow.
    pub uses_drafts: bool,
    /// The texts of the errors that the user has closed although their cause remains, such as a shader's diagnostic.
    pub closed_errors: HashSet<String>,
    /// Whether the user is using a touch screen. Hints then name gestures and buttons instead of keys or a mouse.
    pub uses_touch: bool,
}

impl Panels {
    /// The width of the main panel's contents, in points.
    pub const WIDTH: f32 = 312.0;

    /// Opens the editor at a tab and gives it the keys. The help is closed, because it is modal and would block typing.
    pub fn open_editor(&mut self, tab: ShaderKind) {
        (self.editor, self.editor_tab, self.editor_has_keys) = (true, tab, true);
        self.help = false;
    }

    pub fn close_editor(&mut self) {
        (self.editor, self.editor_has_keys) = (false, false);
    }

    /// Returns the width that the main panel covers at the window's left, in points, including its frame and its
    /// margin.
    pub fn covered_width(&self) -> f32 {
        if self.are_hidden { 0.0 } else { Self::WIDTH + 30.0 }
    }
}

/// The performance profile's figures for one view with one set of settings.
#[derive(Clone)]
pub struct ProfileResult {
    /// The name of the CPU method, or of the error shader with any parameters that the user has changed.
    pub name: String,
    pub tolerance: f32,
    pub triangles: usize,
    /// The frame's times, or `None` until they are known.
    pub times: Option<FrameTimes>,
    /// The true error, or `None` until it has been measured.
    pub measured: Option<Measured>,
}

/// A question that waits for the user's answer.
pub enum Prompt {
    /// Asks for a path or a URL to be typed.
    Name { purpose: FilePurpose, text: String },
    /// Asks whether these colour images are a texture or tiles of heights. There is at least one image.
    Image(Vec<PathBuf>),
}
