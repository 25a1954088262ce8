//! Changes the error shader, and compiles the editor's text.

use std::path::Path;
use std::time::Duration;

use hqterrain::ErrorShader;

use super::short_name;
use crate::common::{IS_WEB, report, with_flags};
use crate::viewer::jobs::JobKind;
use crate::viewer::platform;
use crate::viewer::state::{ShaderEditor, ShaderFile, ViewerState};

/// The text is compiled once the user has not typed for this long, so that a word is no mistake while it is half typed.
const TYPING_PAUSE: Duration = Duration::from_millis(250);

impl ViewerState {
    /// Swaps the error shader. If its unit changes between pixels and metres, so does the tolerance.
    fn use_shader(&mut self, shader: ErrorShader) {
        let was_vertical = self.scene.is_vertical();
        self.scene.assets.shader = shader;
        match (was_vertical, self.scene.is_vertical(), &self.scene.assets.dataset) {
            (false, true, Some(dataset)) => {
                self.pixel_tolerance =
                    std::mem::replace(&mut self.scene.settings.tolerance, dataset.default_max_error());
            }
            (true, false, _) => self.scene.settings.tolerance = self.pixel_tolerance,
            _ => {}
        }
    }

    /// Puts another text in the editor, and compiles it. An edit that has not been saved is kept aside.
    pub fn replace_editor(&mut self, editor: ShaderEditor) {
        let replaced = std::mem::replace(&mut self.editor, ShaderEditor { clears_undo: true, ..editor });
        if replaced.is_modified() {
            self.replaced_edits.push(replaced);
        }
        self.compile_shader();
    }

    pub fn restore_replaced_edit(&mut self, index: usize) {
        let editor = self.replaced_edits.remove(index);
        self.replace_editor(editor);
    }

    pub fn choose_built_in_shader(&mut self, name: &str) {
        let Ok(shader) = ErrorShader::built_in(name) else { return };
        self.replace_editor(ShaderEditor::new(name, shader.source(), None));
        // Choosing the current shader again resets its parameters, which compiling has kept.
        self.scene.assets.shader = shader;
    }

    /// Loads a shader's file, even if it does not compile yet. On the desktop it is watched from then on.
    pub fn open_shader(&mut self, path: &Path) {
        let (label, file, path) = (format!("Opening {}", short_name(path)), path.to_owned(), path.to_owned());
        let work = async move |_| platform::read_shader(&file).await;
        self.jobs.start(JobKind::Shader, label, work, move |state, text| match text {
            Ok(text) => {
                let name = if IS_WEB { short_name(&path) } else { path.display().to_string() };
                let file = (!IS_WEB).then(|| ShaderFile::watch(&path, &state.waker));
                state.replace_editor(ShaderEditor::new(&name, &text, file));
                state.report_loading(None);
            }
            Err(failure) => state.notifications.error(failure),
        });
    }

    /// Says that the editor's text has been loaded, or why it is not in use, unless that is what was `known` before.
    pub(super) fn report_loading(&mut self, known: Option<&String>) {
        match &self.editor.diagnostic {
            None => self.notifications.info(format_args!("Loaded {}", short_name(self.editor.name.as_ref()))),
            Some(diagnostic) if Some(diagnostic) != known => report::print_message(format_args!("error: {diagnostic}")),
            Some(_) => {}
        }
    }

    /// How long until what has been typed is compiled, if anything waits for that.
    pub fn time_until_compiling(&self) -> Option<Duration> {
        self.editor.edited_at.map(|time| TYPING_PAUSE.saturating_sub(time.elapsed()))
    }

    /// Uses the editor's text. If it has an error, the last good shader stays.
    pub fn compile_shader(&mut self) {
        self.editor.edited_at = None;
        let compiled = ErrorShader::new(&self.editor.name, &self.editor.text);
        self.editor.diagnostic = compiled.as_ref().err().map(with_flags);
        let Ok(mut shader) = compiled else { return };
        if shader.name() == self.scene.assets.shader.name() {
            self.copy_parameters_to(&mut shader);
        }
        self.use_shader(shader);
    }

    /// Parameters that the user has set keep their values, where the new source still allows them.
    pub(super) fn copy_parameters_to(&self, shader: &mut ErrorShader) {
        for set in self.scene.assets.shader.parameters().iter().filter(|it| it.value != it.default) {
            let _ = shader.set_parameter(&set.name, set.value);
        }
    }
}
