//! The texts of the error shader and the material as the user edits them, and the files that they belong to.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};

use hqterrain::ErrorShader;
use hqterrain::program::normalize_text;
use web_time::Instant;

use crate::viewer::Waker;
use crate::viewer::launch::ShaderKind;
use crate::viewer::platform::FileWatcher;

/// The pane does not show a longer text, because laying it out would stall every frame.
pub const MAX_EDITED_BYTES: usize = 64 << 10;
/// The text that the Material tab starts from, and its name.
const STARTER_MATERIAL: &str = include_str!("../../../../../shaders/material/starter.wgsl");
const STARTER_MATERIAL_NAME: &str = "material";

pub struct ShaderFile {
    pub path: PathBuf,
    /// An error means that saving the file goes unnoticed.
    pub watcher: Result<FileWatcher, String>,
    /// Whether the file was changed outside while the editor had changes of its own.
    pub has_conflict: bool,
}

impl ShaderFile {
    pub fn watch(path: &Path, waker: &Waker) -> Self {
        Self { path: path.to_owned(), watcher: FileWatcher::new(path, waker), has_conflict: false }
    }
}

/// One text of either kind, with everything that goes with it when it is put aside and brought back.
pub struct ShaderEditor {
    pub kind: ShaderKind,
    /// The name by which diagnostics call the text. An edit of a built-in error shader keeps that shader's name, and so
    /// the unit of its tolerance.
    pub name: String,
    /// The line breaks are normalised as the compiler's are, so that both count the same lines.
    pub text: String,
    /// The text as it was last loaded or saved.
    pub saved_text: String,
    /// The text of the built-in error shader or the starter material that has this name, if there is one.
    built_in_text: Option<String>,
    pub file: Option<ShaderFile>,
    /// The URL that a browser has read `saved_text` from.
    pub url: Option<PathBuf>,
    /// The reason why the text is not in use.
    pub diagnostic: Option<String>,
    /// When the text was last changed, unless it has been compiled since.
    pub edited_at: Option<Instant>,
    /// Whether the scene's shader was compiled from this text, or from an earlier version of it.
    pub is_in_scene: bool,
    /// The values that the user has given to parameters, by name. A value outlives its parameter's declaration, so that
    /// undoing an edit brings it back.
    pub parameter_values: BTreeMap<String, f32>,
    /// The tolerance that this error shader had when it was put aside.
    pub tolerance: Option<f32>,
    /// Whether the text has taken the place of another since the pane last showed it. Undo must not bring that back.
    pub clears_undo: bool,
    /// Whether the pane is to move the cursor to the diagnostic's place when it next shows the text.
    pub goes_to_error: bool,
}

/// A place in the text. Both numbers count from 0, and the column counts characters.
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
        Self {
            kind,
            name: name.to_owned(),
            saved_text: text.clone(),
            text,
            built_in_text,
            file,
            url: None,
            diagnostic: None,
            edited_at: None,
            is_in_scene: false,
            parameter_values: BTreeMap::new(),
            tolerance: None,
            clears_undo: true,
            goes_to_error: true,
        }
    }

    /// The commented material that the tab starts from. While it is unchanged, the scene has no material.
    pub fn starter_material() -> Self {
        Self::new(ShaderKind::Material, STARTER_MATERIAL_NAME, STARTER_MATERIAL, None)
    }

    /// Whether the text has changes that have not been saved.
    pub fn is_modified(&self) -> bool {
        self.text != self.saved_text
    }

    /// Whether the text has the name of a built-in error shader or of the starter material, even if it has been edited.
    pub fn has_built_in_name(&self) -> bool {
        self.file.is_none() && self.built_in_text.is_some()
    }

    /// Whether the text is exactly a built-in error shader or the starter material.
    pub fn is_built_in(&self) -> bool {
        self.file.is_none() && self.built_in_text.as_ref() == Some(&self.text)
    }

    /// Whether the text differs from the one that its name stands for. An edit that came with a link does, although it
    /// has no unsaved changes.
    pub fn is_edited(&self) -> bool {
        if self.has_built_in_name() { !self.is_built_in() } else { self.is_modified() }
    }

    /// Whether the text could be had again from a file on this machine or from the built-in ones.
    pub fn can_be_reopened(&self) -> bool {
        self.is_built_in() || self.file.is_some() && !self.is_modified()
    }

    pub fn has_conflict(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.has_conflict)
    }

    /// The place that the diagnostic points to. A diagnostic starts with it, as `NAME:LINE:COLUMN:`.
    pub fn error_position(&self) -> Option<TextPosition> {
        let mut numbers = self.diagnostic.as_ref()?.strip_prefix(&self.name)?.strip_prefix(':')?.split(':');
        let mut next = || numbers.next()?.parse::<usize>().ok()?.checked_sub(1);
        Some(TextPosition { line: next()?, column: next()? })
    }

    /// Gives the remembered values to those of `shader`'s parameters whose ranges allow them.
    pub fn apply_parameters(&self, shader: &mut ErrorShader) {
        for (name, value) in &self.parameter_values {
            let _ = shader.set_parameter(name, *value);
        }
    }

    /// Remembers the values that the sliders have changed in the scene's `shader`, if that came from this text.
    pub fn remember_parameters(&mut self, shader: &ErrorShader) {
        for parameter in shader.parameters().iter().filter(|_| self.is_in_scene) {
            let remembered = self.parameter_values.get(&parameter.name).copied();
            let applied = remembered.filter(|value| (parameter.min..=parameter.max).contains(value));
            if parameter.value != applied.unwrap_or(parameter.default) {
                self.parameter_values.insert(parameter.name.clone(), parameter.value);
            }
        }
    }
}

/// The text in each of the editor's tabs.
pub struct Editors {
    pub error_shader: ShaderEditor,
    pub material: ShaderEditor,
}

impl Editors {
    pub fn iter(&self) -> impl Iterator<Item = &ShaderEditor> {
        [&self.error_shader, &self.material].into_iter()
    }
}

impl Index<ShaderKind> for Editors {
    type Output = ShaderEditor;

    fn index(&self, kind: ShaderKind) -> &ShaderEditor {
        match kind {
            ShaderKind::ErrorShader => &self.error_shader,
            ShaderKind::Material => &self.material,
        }
    }
}

impl IndexMut<ShaderKind> for Editors {
    fn index_mut(&mut self, kind: ShaderKind) -> &mut ShaderEditor {
        match kind {
            ShaderKind::ErrorShader => &mut self.error_shader,
            ShaderKind::Material => &mut self.material,
        }
    }
}
