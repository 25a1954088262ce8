//! One editable shader text and its file. Changes in the editor and changes on disk never overwrite each other unless
//! the user asks for that.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use hqterrain::program::normalize_text;
use hqterrain::{ErrorShader, write_atomically};
use web_time::Instant;

use crate::common::{CliResult, report, short_name};
use crate::viewer::Waker;
use crate::viewer::launch::{LinkedShader, ShaderKind};
use crate::viewer::notifications::Notifications;
use crate::viewer::platform::{self, FileWatcher, read_regular_shader};
use crate::viewer::state::saver::Saver;

/// The length of the longest text that the editor's pane shows. Laying out a longer text would stall every frame.
pub const MAX_EDITED_BYTES: usize = 64 << 10;
/// The text that the Material tab starts with.
const STARTER_MATERIAL: &str = include_str!("../../../../../../shaders/material/starter.wgsl");
const STARTER_MATERIAL_NAME: &str = "material";

pub struct ShaderFile {
    pub path: PathBuf,
    /// The watcher of the file, or the reason why there is none. Without a watcher, changes on disk go unnoticed.
    pub watcher: Result<FileWatcher, String>,
    /// Whether the file was changed outside the viewer while the editor had unsaved changes.
    has_conflict: bool,
}

impl ShaderFile {
    pub fn watch(path: &Path, waker: &Waker) -> Self {
        Self { path: path.to_owned(), watcher: FileWatcher::new(path, waker), has_conflict: false }
    }
}

/// The text of an error shader or a material, with all the state that is kept when the text is put aside and restored.
#[derive(Default)]
pub struct ShaderEditor {
    pub kind: ShaderKind,
    /// The text's name in diagnostics. An edited built-in error shader keeps the built-in shader's name, which
    /// determines the unit of its tolerance.
    pub name: String,
    /// The current text. Its line breaks are normalised in the same way as for the compiler, so that line numbers
    /// agree.
    pub text: String,
    /// The text as it was last loaded or saved.
    pub(super) saved_text: String,
    /// The original text of the built-in error shader or the starter material that `name` names, if it names one.
    built_in_text: Option<String>,
    pub file: Option<ShaderFile>,
    /// The URL that `saved_text` was read from, in a browser.
    pub url: Option<PathBuf>,
    /// The error message that says why the text is not in use, or `None` if the text is fine.
    pub diagnostic: Option<String>,
    /// The time of the last edit, or `None` if the text has been compiled since then.
    pub edited_at: Option<Instant>,
    /// Whether the scene's error shader was compiled from this text, or from an earlier version of this text.
    pub is_in_scene: bool,
    /// The values that the user has given to parameters, by name. A value is kept after its parameter has been deleted,
    /// so that undoing the edit restores the value.
    pub parameter_values: BTreeMap<String, f32>,
    /// The tolerance that this error shader had when it was put aside.
    pub(super) tolerance: Option<f32>,
    /// Whether the pane must clear its undo history, because this text has replaced another that undo must not bring
    /// back.
    pub clears_undo: bool,
    /// Whether the pane must move the cursor to the position of the diagnostic when it next shows the text.
    pub goes_to_error: bool,
}

/// A position in a text. The line and the column count from 0, and the column counts characters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextPosition {
    pub line: usize,
    pub column: usize,
}

impl ShaderEditor {
    pub fn new(kind: ShaderKind, name: &str, text: &str, file: Option<ShaderFile>) -> Self {
        let text = normalize_text(text);
        let built_in_text = match kind {
            ShaderKind::ErrorShader => ErrorShader::built_in(name).ok().map(|shader| shader.source().to_owned()),
            ShaderKind::Material => (name == STARTER_MATERIAL_NAME).then(|| normalize_text(STARTER_MATERIAL)),
        };
        let (name, saved_text) = (name.to_owned(), text.clone());
        Self { kind, name, text, saved_text, built_in_text, file, goes_to_error: true, ..Self::default() }
    }

    pub fn from_link(LinkedShader { kind, name, text, url, parameters }: &LinkedShader) -> Self {
        let parameter_values = parameters.iter().cloned().collect();
        Self { url: url.clone(), parameter_values, ..Self::new(*kind, name, text, None) }
    }

    /// Returns the commented example that the Material tab starts with. While it is unchanged, the scene has no
    /// material.
    pub fn starter_material() -> Self {
        Self::new(ShaderKind::Material, STARTER_MATERIAL_NAME, STARTER_MATERIAL, None)
    }

    /// Returns whether the text has unsaved changes.
    pub fn is_modified(&self) -> bool {
        self.text != self.saved_text
    }

    /// Returns whether the text is named after a built-in error shader or the starter material, even if it has been
    /// edited.
    pub fn has_built_in_name(&self) -> bool {
        self.file.is_none() && self.built_in_text.is_some()
    }

    /// Returns whether the text is exactly a built-in error shader or the starter material.
    pub fn is_built_in(&self) -> bool {
        self.file.is_none() && self.built_in_text.as_ref() == Some(&self.text)
    }

    /// Returns whether the text differs from the built-in text or the file that it is named after. An edited built-in
    /// shader that came with a link differs, although it has no unsaved changes.
    pub fn is_edited(&self) -> bool {
        if self.has_built_in_name() { !self.is_built_in() } else { self.is_modified() }
    }

    /// Returns whether the same text could be loaded again, from a local file or as a built-in text.
    pub(super) fn can_be_reopened(&self) -> bool {
        self.is_built_in() || self.file.is_some() && !self.is_modified()
    }

    pub fn has_conflict(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.has_conflict)
    }

    /// Returns the position that the diagnostic points to, which is parsed from its prefix `NAME:LINE:COLUMN:`.
    pub fn error_position(&self) -> Option<TextPosition> {
        let mut numbers = self.diagnostic.as_ref()?.strip_prefix(&self.name)?.strip_prefix(':')?.split(':');
        let mut next = || numbers.next()?.parse::<usize>().ok()?.checked_sub(1);
        Some(TextPosition { line: next()?, column: next()? })
    }

    /// Sets the parameters of `shader` to their remembered values, where their ranges allow those values.
    pub fn apply_parameters(&self, shader: &mut ErrorShader) {
        for (name, value) in &self.parameter_values {
            let _ = shader.set_parameter(name, *value);
        }
    }

    /// Remembers the parameter values that the user has changed in the scene's `shader`, if that shader came from this
    /// text.
    pub(super) fn remember_parameters(&mut self, shader: &ErrorShader) {
        if !self.is_in_scene {
            return;
        }
        for parameter in shader.parameters() {
            let remembered = self.parameter_values.get(&parameter.name).copied();
            let applied = remembered.filter(|value| (parameter.min..=parameter.max).contains(value));
            if parameter.value != applied.unwrap_or(parameter.default) {
                self.parameter_values.insert(parameter.name.clone(), parameter.value);
            }
        }
    }

    /// Returns whether the watcher has noticed a change of the file since the last call.
    pub(super) fn take_file_change(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.watcher.as_ref().is_ok_and(FileWatcher::take_change))
    }

    /// Reads the file again, and returns whether its contents have replaced the editor's text. If both the file and the
    /// text have changed, both stay as they are, and the file is marked as having a conflict.
    pub(super) fn reload(&mut self) -> CliResult<bool> {
        let Self { file: Some(file), text, saved_text, .. } = self else { return Ok(false) };
        let on_disk = normalize_text(&read_regular_shader(&file.path)?);
        let has_changed = on_disk != *saved_text;
        file.has_conflict = has_changed && text != saved_text && on_disk != *text;
        let reloads = has_changed && !file.has_conflict;
        if reloads {
            (*text, *saved_text, self.clears_undo, self.goes_to_error) = (on_disk.clone(), on_disk, true, true);
        }
        Ok(reloads)
    }

    /// Tells the user that the text has been loaded. If the text has a diagnostic, it prints that instead, unless the
    /// diagnostic equals `known`, which has been reported before.
    pub(super) fn report_loading(&self, known: Option<&String>, notifications: &mut Notifications) {
        match &self.diagnostic {
            None => notifications.info(format_args!("Loaded {}", short_name(self.name.as_ref()))),
            Some(diagnostic) if Some(diagnostic) != known => report::print_message(format_args!("error: {diagnostic}")),
            Some(_) => {}
        }
    }

    /// Writes the text to its file, if it has one, with the file's own style of line breaks. A file that has been
    /// changed outside the viewer is not overwritten.
    pub fn save(&mut self, notifications: &mut Notifications) {
        let Self { file: Some(ShaderFile { path, has_conflict, .. }), text, saved_text, .. } = self else { return };
        *has_conflict = false;
        let written = write_atomically(&path, |writer| {
            if path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
                return Err(io::Error::other("it is read-only; save a copy"));
            }
            // The watcher may not have reported a change yet, so the file is read now.
            let on_disk = path.exists().then(|| read_regular_shader(path)).transpose();
            let on_disk = on_disk.map_err(|failure| io::Error::other(failure.to_string()))?;
            let line_break = if on_disk.as_ref().is_some_and(|it| it.contains("\r\n")) { "\r\n" } else { "\n" };
            *has_conflict = on_disk.is_some_and(|it| ![&*saved_text, &*text].contains(&&normalize_text(&it)));
            if *has_conflict {
                return Err(io::Error::other("it was changed outside the viewer, and so is not overwritten"));
            }
            writer.write_all(text.replace('\n', line_break).as_bytes())
        });
        match written {
            Ok(()) => {
                saved_text.clone_from(text);
                notifications.info(format_args!("Saved {}", path.display()));
            }
            Err(error) if *has_conflict => notifications.warn(error),
            Err(error) => notifications.error(error),
        }
    }

    /// Writes the text to a new file and tells the user the outcome. Returns the file's path, or `None` on failure.
    pub fn write_copy(&self, saver: &mut Saver, notifications: &mut Notifications) -> Option<PathBuf> {
        let name = short_name(self.name.as_ref());
        let path = saver.new_file(name.split('.').find(|part| !part.is_empty()).unwrap_or("shader"), "wgsl");
        let written = write_atomically(&path, |writer| writer.write_all(self.text.as_bytes()));
        written.map_err(|error| notifications.error(error)).ok()?;
        platform::deliver(&path);
        notifications.info(format_args!("Saved {}", path.display()));
        Some(path)
    }
}
