//! Keeps each of the editor's texts and its file in step. Neither side's changes ever replace the other's unasked.

use std::io;
use std::path::PathBuf;

use hqterrain::program::normalize_text;
use hqterrain::{ErrorShader, write_atomically};

use super::short_name;
use crate::common::IS_WEB;
use crate::viewer::launch::ShaderKind;
use crate::viewer::platform::{self, read_regular_shader};
use crate::viewer::state::{ShaderEditor, ShaderFile, ViewerState};

impl ViewerState {
    /// Reads the file again, after it has been saved. If the editor has changes of its own, both stay as they are.
    pub fn reload_shader(&mut self, kind: ShaderKind) {
        let editor = &mut self.editors[kind];
        let (is_modified, known) = (editor.is_modified(), editor.diagnostic.clone());
        let ShaderEditor { file: Some(file), text, saved_text, diagnostic, clears_undo, goes_to_error, .. } = editor
        else {
            return;
        };
        let on_disk = match read_regular_shader(&file.path) {
            Ok(on_disk) => normalize_text(&on_disk),
            Err(failure) => {
                *diagnostic = Some(failure.to_string());
                return self.report_loading(kind, known.as_ref());
            }
        };
        let has_changed = on_disk != *saved_text;
        file.has_conflict = has_changed && is_modified && on_disk != *text;
        let reloads = has_changed && !file.has_conflict;
        if reloads {
            (*text, *saved_text, *clears_undo, *goes_to_error) = (on_disk.clone(), on_disk, true, true);
        }
        // The file may have been missing for a while.
        if reloads || known.is_some() {
            self.compile_shader(kind);
        }
        if reloads {
            self.report_loading(kind, known.as_ref());
        }
    }

    /// Ends a conflict by taking the file's text. The edit is kept aside.
    pub fn load_changed_shader(&mut self, kind: ShaderKind) {
        if let Some(path) = self.editors[kind].file.as_ref().map(|file| file.path.clone()) {
            self.open_shaders(vec![path], Some(kind));
        }
    }

    /// Writes the text to its file, unless that has been changed outside. A text without a file gets a new one.
    pub fn save_shader(&mut self, kind: ShaderKind) {
        let ShaderEditor { file: Some(file), text, saved_text, .. } = &mut self.editors[kind] else {
            return self.save_shader_copy(kind);
        };
        let (path, mut has_conflict) = (file.path.clone(), false);
        let written = write_atomically(&path, |writer| {
            if path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
                return Err(io::Error::other("it is read-only; save a copy"));
            }
            // The watcher may not have told of a change yet, so the file is read now.
            let on_disk = path.exists().then(|| read_regular_shader(&path)).transpose();
            let on_disk = on_disk.map_err(|failure| io::Error::other(failure.to_string()))?;
            let line_break = if on_disk.as_ref().is_some_and(|it| it.contains("\r\n")) { "\r\n" } else { "\n" };
            has_conflict = on_disk.is_some_and(|it| ![&*saved_text, &*text].contains(&&normalize_text(&it)));
            match has_conflict {
                true => Err(io::Error::other("it was changed outside the viewer, and so is not overwritten")),
                false => writer.write_all(text.replace('\n', line_break).as_bytes()),
            }
        });
        file.has_conflict = has_conflict;
        match written {
            Ok(()) => {
                saved_text.clone_from(text);
                self.notifications.info(format_args!("Saved {}", path.display()));
            }
            Err(error) if has_conflict => self.notifications.warn(error),
            Err(error) => self.notifications.error(error),
        }
    }

    /// Writes the text to a new file, which is the editor's from then on. A browser downloads it.
    pub fn save_shader_copy(&mut self, kind: ShaderKind) {
        let (name, text) = (self.editors[kind].name.clone(), self.editors[kind].text.clone());
        let Some(path) = self.write_new_shader(&name, &text) else { return };
        let editor = &mut self.editors[kind];
        editor.url.take_if(|_| editor.saved_text != text);
        editor.saved_text = text;
        if IS_WEB {
            return;
        }
        (editor.name, editor.file) = (path.display().to_string(), Some(ShaderFile::watch(&path, &self.waker)));
        // Only the name changes, so the tolerance and the parameters stay.
        let shader = &mut self.scene.assets.shader;
        if kind == ShaderKind::ErrorShader
            && let Ok(mut renamed) = ErrorShader::new(&editor.name, shader.source())
        {
            for parameter in shader.parameters() {
                let _ = renamed.set_parameter(&parameter.name, parameter.value);
            }
            *shader = renamed;
        }
        self.compile_shader(kind);
    }

    pub fn unsaved_edits(&self) -> impl Iterator<Item = &ShaderEditor> {
        self.editors.iter().chain(&self.replaced_edits).filter(|editor| editor.is_modified())
    }

    /// Writes each edit that has not been saved to a new file, because the viewer is about to end.
    pub fn rescue_shader_edits(&mut self) {
        let unsaved: Vec<_> = self.unsaved_edits().map(|editor| (editor.name.clone(), editor.text.clone())).collect();
        for (name, text) in unsaved {
            self.save_anywhere(|state| state.write_new_shader(&name, &text).is_some());
        }
    }

    fn write_new_shader(&mut self, name: &str, text: &str) -> Option<PathBuf> {
        let name = short_name(name.as_ref());
        let path = self.new_file(name.split('.').find(|part| !part.is_empty()).unwrap_or("shader"), "wgsl");
        let written = write_atomically(&path, |writer| writer.write_all(text.as_bytes()));
        written.map_err(|error| self.notifications.error(error)).ok()?;
        platform::deliver(&path);
        self.notifications.info(format_args!("Saved {}", path.display()));
        Some(path)
    }
}
