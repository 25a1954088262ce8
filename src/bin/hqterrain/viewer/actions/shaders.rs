//! Changes the error shader and the material, and compiles the editor's texts.

use std::path::PathBuf;
use std::time::Duration;

use hqterrain::ErrorShader;
use hqterrain::program::standalone_material;

use super::short_name;
use crate::common::{IS_WEB, report};
use crate::viewer::jobs::JobKind;
use crate::viewer::launch::ShaderKind;
use crate::viewer::scene::Shared;
use crate::viewer::state::{ShaderEditor, ShaderFile, ViewerState};
use crate::viewer::{link, platform};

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

    /// Puts another text into its tab, and compiles it. The text before it is put aside if it would otherwise be lost.
    pub fn replace_editor(&mut self, mut editor: ShaderEditor) {
        let (kind, tolerance) = (editor.kind, editor.tolerance.take());
        (editor.clears_undo, editor.goes_to_error, editor.is_in_scene) = (true, true, false);
        let mut replaced = std::mem::replace(&mut self.editors[kind], editor);
        replaced.remember_parameters(&self.scene.assets.shader);
        replaced.tolerance = replaced.is_in_scene.then_some(self.scene.settings.tolerance);
        let is_same_text =
            |other: &ShaderEditor| (other.kind, &other.name, &other.text) == (kind, &replaced.name, &replaced.text);
        if replaced.is_modified() || !replaced.can_be_reopened() && !is_same_text(&self.editors[kind]) {
            self.replaced_edits.retain(|older| !is_same_text(older));
            self.replaced_edits.push(replaced);
        }
        self.compile_shader(kind);
        if let Some(tolerance) = tolerance.filter(|_| self.editors[kind].is_in_scene) {
            self.scene.settings.tolerance = tolerance;
        }
    }

    pub fn restore_replaced_edit(&mut self, index: usize) {
        let editor = self.replaced_edits.remove(index);
        self.replace_editor(editor);
    }

    pub fn choose_built_in_shader(&mut self, name: &str) {
        if let Ok(shader) = ErrorShader::built_in(name) {
            self.replace_editor(ShaderEditor::new(ShaderKind::ErrorShader, name, shader.source(), None));
        }
    }

    /// Loads shaders' files, even if they do not compile yet. On the desktop they are watched from then on. Without a
    /// `kind`, each file's text decides whether it is an error shader or a material.
    pub fn open_shaders(&mut self, files: Vec<PathBuf>, kind: Option<ShaderKind>) {
        let Some(label) = files.first().map(|file| format!("Opening {}", short_name(file))) else { return };
        let work = async move |_| {
            let mut texts = Vec::new();
            for file in files {
                texts.push((platform::read_shader(&file).await, file));
            }
            Ok(texts)
        };
        self.jobs.start(JobKind::Shader, label, work, move |state, texts| {
            let texts = texts.unwrap_or_else(|failure| vec![(Err(failure), PathBuf::new())]);
            for (text, path) in texts {
                match text {
                    Ok(text) => state.show_shader_file(kind.unwrap_or(kind_of(&text)), path, &text),
                    Err(failure) => state.notifications.error(failure),
                }
            }
        });
    }

    fn show_shader_file(&mut self, kind: ShaderKind, path: PathBuf, text: &str) {
        let name = if IS_WEB { short_name(&path) } else { path.display().to_string() };
        let file = (!IS_WEB).then(|| ShaderFile::watch(&path, &self.waker));
        let mut editor = ShaderEditor::new(kind, &name, text, file);
        editor.url = Some(path).filter(|path| !link::is_local(path));
        // Opening the same file again keeps its sliders.
        if self.editors[kind].name == name {
            self.editors[kind].remember_parameters(&self.scene.assets.shader);
            editor.parameter_values.clone_from(&self.editors[kind].parameter_values);
        }
        self.replace_editor(editor);
        self.panels.editor_tab = kind;
        self.report_loading(kind, None);
    }

    /// Says that a text has been loaded, or why it is not in use, unless that reason was `known` before.
    pub(super) fn report_loading(&mut self, kind: ShaderKind, known: Option<&String>) {
        let editor = &self.editors[kind];
        match &editor.diagnostic {
            None => self.notifications.info(format_args!("Loaded {}", short_name(editor.name.as_ref()))),
            Some(diagnostic) if Some(diagnostic) != known => report::print_message(format_args!("error: {diagnostic}")),
            Some(_) => {}
        }
    }

    /// The time until the typed changes are compiled, or `None` if no text has any.
    pub fn time_until_compiling(&self) -> Option<Duration> {
        let last_edit = self.editors.iter().filter_map(|editor| editor.edited_at).max()?;
        Some(TYPING_PAUSE.saturating_sub(last_edit.elapsed()))
    }

    /// Compiles each text that has been typed into since it was last compiled.
    pub fn compile_edits(&mut self) {
        for kind in ShaderKind::ALL {
            if self.editors[kind].edited_at.is_some() {
                self.compile_shader(kind);
            }
        }
    }

    /// Puts a tab's text into the scene. If the text has an error, the last good shader stays.
    pub fn compile_shader(&mut self, kind: ShaderKind) {
        self.panels.closed_errors.clear();
        let editor = &mut self.editors[kind];
        editor.edited_at = None;
        let compiled = match kind {
            ShaderKind::ErrorShader => ErrorShader::new(&editor.name, &editor.text).map(|shader| self.adopt(shader)),
            ShaderKind::Material if editor.is_built_in() => {
                self.scene.assets.material = None;
                Ok(())
            }
            ShaderKind::Material => standalone_material(&editor.name, &editor.text)
                .map(|material| self.scene.assets.material = Some(Shared::new(material))),
        };
        self.editors[kind].diagnostic = compiled.err().map(|error| error.to_string());
    }

    /// Uses an error shader that was compiled from the editor's text, with the values that the user has set.
    fn adopt(&mut self, mut shader: ErrorShader) {
        let editor = &mut self.editors.error_shader;
        editor.remember_parameters(&self.scene.assets.shader);
        editor.apply_parameters(&mut shader);
        editor.is_in_scene = true;
        self.use_shader(shader);
    }

    /// Opens the editor with the cursor at a mistake. It prefers the tab that is already shown.
    pub fn go_to_error(&mut self) {
        self.compile_edits();
        let mut tabs = [self.panels.editor_tab].into_iter().chain(ShaderKind::ALL);
        if let Some(tab) = tabs.find(|tab| self.editors[*tab].diagnostic.is_some()) {
            self.editors[tab].goes_to_error = true;
            self.panels.open_editor(tab);
        }
    }
}

/// Tells a material from an error shader by its function. The text need not compile.
fn kind_of(text: &str) -> ShaderKind {
    let declares = |function: &str| {
        let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
        let words = code.flat_map(|line| line.split([' ', '\t', '(', ';', '}'])).filter(|word| !word.is_empty());
        words.clone().zip(words.skip(1)).any(|pair| pair == ("fn", function))
    };
    if declares("material") && !declares("node_error") { ShaderKind::Material } else { ShaderKind::ErrorShader }
}
