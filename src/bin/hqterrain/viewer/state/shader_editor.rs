//! The error shader's text as the user edits it, and the file that it belongs to.

use std::path::{Path, PathBuf};

use hqterrain::bench::viewer_support::normalize_text;
use web_time::Instant;

use crate::viewer::Waker;
use crate::viewer::platform::FileWatcher;

pub struct ShaderFile {
    pub path: PathBuf,
    /// An error means that saving the file goes unnoticed.
    pub watcher: Result<FileWatcher, String>,
    /// Whether it was changed outside while the editor had changes of its own.
    pub has_conflict: bool,
}

impl ShaderFile {
    pub fn watch(path: &Path, waker: &Waker) -> Self {
        Self { path: path.to_owned(), watcher: FileWatcher::new(path, waker), has_conflict: false }
    }
}

pub struct ShaderEditor {
    /// What diagnostics call it. An edit of a built-in shader keeps that one's name, and so the unit of its tolerance.
    pub name: String,
    /// Its line breaks are normalised as the compiler's are, so that both count the same lines.
    pub text: String,
    /// The text as it was last loaded or saved.
    pub saved_text: String,
    pub file: Option<ShaderFile>,
    /// Why the text is not in use.
    pub diagnostic: Option<String>,
    /// When the text was last changed, unless it has been compiled since.
    pub edited_at: Option<Instant>,
    /// Whether the text has taken the place of another since the pane last showed it. Undo must not bring that back.
    pub clears_undo: bool,
}

/// A place in the text. Both count from 0, the column in characters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextPosition {
    pub line: usize,
    pub column: usize,
}

impl ShaderEditor {
    pub fn new(name: &str, text: &str, file: Option<ShaderFile>) -> Self {
        let text = normalize_text(text);
        Self {
            name: name.to_owned(),
            saved_text: text.clone(),
            text,
            file,
            diagnostic: None,
            edited_at: None,
            clears_undo: true,
        }
    }

    pub fn is_modified(&self) -> bool {
        self.text != self.saved_text
    }

    pub fn has_conflict(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.has_conflict)
    }

    /// Where the diagnostic points, which it starts with as `NAME:LINE:COLUMN:`.
    pub fn error_position(&self) -> Option<TextPosition> {
        let mut numbers = self.diagnostic.as_ref()?.strip_prefix(&self.name)?.strip_prefix(':')?.split(':');
        let mut next = || numbers.next()?.parse::<usize>().ok()?.checked_sub(1);
        Some(TextPosition { line: next()?, column: next()? })
    }
}
