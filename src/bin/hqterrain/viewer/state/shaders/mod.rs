//! The editable texts of the error shader and the material, and their way into the scene.
//!
//! A text is compiled shortly after the user stops typing, or when its file changes. If it has a mistake, the scene
//! keeps the last good shader.

mod editor;

use std::ops::{Index, IndexMut};
use std::path::PathBuf;
use std::time::Duration;

use hqterrain::program::standalone_material;
use hqterrain::{ErrorShader, Settings};

use editor::ShaderFile;
pub use editor::{MAX_EDITED_BYTES, ShaderEditor, TextPosition};

use super::Jobs;
use super::saver::Saver;
use crate::common::detail::is_shader_file;
use crate::common::{IS_WEB, short_name};
use crate::viewer::jobs::JobKind;
use crate::viewer::launch::{Launch, ShaderKind};
use crate::viewer::notifications::Notifications;
use crate::viewer::scene::{SOFTWARE_TOLERANCE, Scene, Shared};
use crate::viewer::{Waker, link, platform};

/// The time after the last keystroke at which a text is compiled. The delay keeps a half-typed word from being reported
/// as a mistake.
const TYPING_PAUSE: Duration = Duration::from_millis(250);

/// The texts of both kinds of shader, whether or not the editor's pane is open. Index it by `ShaderKind`.
pub struct Shaders {
    editors: [ShaderEditor; 2],
    replaced_edits: Vec<ShaderEditor>,
    /// The tolerance in pixels to restore when the user leaves an error shader whose tolerance is in metres.
    pixel_tolerance: f32,
    /// Whether a text has been compiled since `take_has_compiled` was last called.
    has_compiled: bool,
    waker: Waker,
}

impl Index<ShaderKind> for Shaders {
    type Output = ShaderEditor;

    fn index(&self, kind: ShaderKind) -> &ShaderEditor {
        &self.editors[kind as usize]
    }
}

impl IndexMut<ShaderKind> for Shaders {
    fn index_mut(&mut self, kind: ShaderKind) -> &mut ShaderEditor {
        &mut self.editors[kind as usize]
    }
}

impl Shaders {
    /// Creates the texts of the error shader and the material that the command line names.
    pub fn new(launch: &Launch, is_software: bool, waker: &Waker) -> Self {
        // A pipe can be read only once, so a text that came from one has no file to be reloaded from or saved to.
        let watch = |file: &Option<PathBuf>| Some(ShaderFile::watch(file.as_ref().filter(|it| it.is_file())?, waker));
        let (shader, file) =
            (&launch.shader, watch(&launch.detail.error_shader.clone().filter(|it| is_shader_file(it))));
        let mut error_shader = ShaderEditor::new(ShaderKind::ErrorShader, shader.name(), shader.source(), file);
        error_shader.is_in_scene = true;
        let material = launch.material.as_ref().map_or_else(ShaderEditor::starter_material, |material| {
            ShaderEditor::new(ShaderKind::Material, material.name(), material.source(), watch(&launch.look.material))
        });
        let pixel_tolerance = if is_software { SOFTWARE_TOLERANCE } else { Settings::default().tolerance };
        let editors = [error_shader, material];
        Self { editors, replaced_edits: Vec::new(), pixel_tolerance, has_compiled: false, waker: waker.clone() }
    }

    pub fn editors(&self) -> impl Iterator<Item = &ShaderEditor> {
        self.editors.iter()
    }

    /// Returns the texts that were replaced and cannot be reopened from a file. The menus offer to restore them.
    pub fn replaced_edits(&self) -> &[ShaderEditor] {
        &self.replaced_edits
    }

    pub fn unsaved_edits(&self) -> impl Iterator<Item = &ShaderEditor> {
        self.editors().chain(&self.replaced_edits).filter(|editor| editor.is_modified())
    }

    /// Puts another text into its tab and compiles it. The previous text is put aside if it would otherwise be lost.
    pub fn replace(&mut self, mut editor: ShaderEditor, scene: &mut Scene) {
        let (kind, tolerance) = (editor.kind, editor.tolerance.take());
        (editor.clears_undo, editor.goes_to_error, editor.is_in_scene) = (true, true, false);
        let mut replaced = std::mem::replace(&mut self[kind], editor);
        replaced.remember_parameters(&scene.assets.shader);
        replaced.tolerance = replaced.is_in_scene.then_some(scene.settings.tolerance);
        let is_same_text =
            |other: &ShaderEditor| (other.kind, &other.name, &other.text) == (kind, &replaced.name, &replaced.text);
        if replaced.is_modified() || !replaced.can_be_reopened() && !is_same_text(&self[kind]) {
            self.replaced_edits.retain(|older| !is_same_text(older));
            self.replaced_edits.push(replaced);
        }
        self.compile(kind, scene);
        if let (Some(tolerance), true) = (tolerance, self[kind].is_in_scene) {
            scene.settings.tolerance = tolerance;
        }
    }

    pub fn restore_replaced_edit(&mut self, index: usize, scene: &mut Scene) {
        let editor = self.replaced_edits.remove(index);
        self.replace(editor, scene);
    }

    pub fn choose_built_in(&mut self, name: &str, scene: &mut Scene) {
        if let Ok(shader) = ErrorShader::built_in(name) {
            self.replace(ShaderEditor::new(ShaderKind::ErrorShader, name, shader.source(), None), scene);
        }
    }

    /// Starts to load shader files into the editor, whether or not they compile. On the desktop they are watched from
    /// then on. Without a `kind`, the text of each file decides whether it is an error shader or a material.
    pub fn open_files(files: Vec<PathBuf>, kind: Option<ShaderKind>, jobs: &mut Jobs) {
        let Some(label) = files.first().map(|file| format!("Opening {}", short_name(file))) else { return };
        let work = async move |_, _| {
            let mut texts = Vec::new();
            for file in files {
                texts.push(platform::read_shader(&file).await.map(|text| (file, text)));
            }
            Ok(texts)
        };
        jobs.start(JobKind::Shader, label, work, move |state, texts| {
            for read in texts.unwrap_or_else(|failure| vec![Err(failure)]) {
                match read {
                    Ok((path, text)) => {
                        let kind = kind.unwrap_or(kind_of(&text));
                        state.shaders.load(kind, path, &text, &mut state.scene);
                        state.shaders[kind].report_loading(None, &mut state.notifications);
                        state.panels.editor_tab = kind;
                    }
                    Err(failure) => state.notifications.error(failure),
                }
            }
        });
    }

    /// Puts a `text` that has been read from `path` into its tab.
    fn load(&mut self, kind: ShaderKind, path: PathBuf, text: &str, scene: &mut Scene) {
        let name = if IS_WEB { short_name(&path) } else { path.display().to_string() };
        let file = (!IS_WEB).then(|| ShaderFile::watch(&path, &self.waker));
        let mut editor = ShaderEditor::new(kind, &name, text, file);
        editor.url = Some(path).filter(|path| !link::is_local(path));
        // Opening the same file again keeps the values of its sliders.
        if self[kind].name == name {
            self[kind].remember_parameters(&scene.assets.shader);
            editor.parameter_values.clone_from(&self[kind].parameter_values);
        }
        self.replace(editor, scene);
    }

    /// Reloads the files that have changed on disk, and compiles the texts that the user has finished typing.
    pub fn update(&mut self, scene: &mut Scene, notifications: &mut Notifications) {
        for kind in ShaderKind::ALL {
            if self[kind].take_file_change() {
                self.reload(kind, scene, notifications);
            }
        }
        if self.time_until_compiling().is_some_and(|time| time.is_zero()) {
            self.compile_edits(scene);
        }
    }

    fn reload(&mut self, kind: ShaderKind, scene: &mut Scene, notifications: &mut Notifications) {
        let known = self[kind].diagnostic.clone();
        match self[kind].reload() {
            Ok(true) => self.compile(kind, scene),
            // An unchanged text is compiled again to clear an outdated diagnostic, which may only say that the file was
            // missing for a while.
            Ok(false) if known.is_some() => return self.compile(kind, scene),
            Ok(false) => return,
            Err(failure) => self[kind].diagnostic = Some(failure.to_string()),
        }
        self[kind].report_loading(known.as_ref(), notifications);
    }

    /// Writes a text to a new file, which becomes the text's own file. In a browser, the file is downloaded instead.
    pub fn save_copy(&mut self, kind: ShaderKind, scene: &mut Scene, saver: &mut Saver, messages: &mut Notifications) {
        let editor = &mut self.editors[kind as usize];
        let Some(path) = editor.write_copy(saver, messages) else { return };
        if editor.is_modified() {
            (editor.saved_text, editor.url) = (editor.text.clone(), None);
        }
        if IS_WEB {
            return;
        }
        (editor.name, editor.file) = (path.display().to_string(), Some(ShaderFile::watch(&path, &self.waker)));
        // The scene's shader is renamed before the text is compiled, so that its tolerance and parameters are kept.
        let shader = &mut scene.assets.shader;
        if kind == ShaderKind::ErrorShader
            && let Ok(mut renamed) = ErrorShader::new(&editor.name, shader.source())
        {
            for parameter in shader.parameters() {
                let _ = renamed.set_parameter(&parameter.name, parameter.value);
            }
            *shader = renamed;
        }
        self.compile(kind, scene);
    }

    /// Returns the time until the typed changes will be compiled, or `None` if there are no such changes.
    pub fn time_until_compiling(&self) -> Option<Duration> {
        let last_edit = self.editors().filter_map(|editor| editor.edited_at).max()?;
        Some(TYPING_PAUSE.saturating_sub(last_edit.elapsed()))
    }

    /// Compiles each text that has been typed into since it was last compiled.
    pub fn compile_edits(&mut self, scene: &mut Scene) {
        for kind in ShaderKind::ALL {
            if self[kind].edited_at.is_some() {
                self.compile(kind, scene);
            }
        }
    }

    /// Compiles a text and puts the result into the scene. If the text has a mistake, it gets a diagnostic instead, and
    /// the scene keeps the last good shader.
    pub fn compile(&mut self, kind: ShaderKind, scene: &mut Scene) {
        (self.has_compiled, self[kind].edited_at) = (true, None);
        let ShaderEditor { name, text, .. } = &self[kind];
        let compiled = match kind {
            ShaderKind::ErrorShader => ErrorShader::new(name, text).map(|shader| self.use_error_shader(shader, scene)),
            ShaderKind::Material if self[kind].is_built_in() => {
                scene.assets.material = None;
                Ok(())
            }
            ShaderKind::Material => {
                standalone_material(name, text).map(|material| scene.assets.material = Some(Shared::new(material)))
            }
        };
        self[kind].diagnostic = compiled.err().map(|error| error.to_string());
    }

    /// Returns whether any text has been compiled since the last call.
    pub fn take_has_compiled(&mut self) -> bool {
        std::mem::take(&mut self.has_compiled)
    }

    /// Puts a newly compiled error shader into the scene, with the parameter values that the user has set. If its unit
    /// differs from the previous shader's, the tolerance switches between pixels and metres too.
    fn use_error_shader(&mut self, mut shader: ErrorShader, scene: &mut Scene) {
        let editor = &mut self[ShaderKind::ErrorShader];
        editor.remember_parameters(&scene.assets.shader);
        editor.apply_parameters(&mut shader);
        editor.is_in_scene = true;
        let was_vertical = scene.is_vertical();
        scene.assets.shader = shader;
        match (was_vertical, scene.is_vertical(), &scene.assets.dataset) {
            (false, true, Some(dataset)) => {
                self.pixel_tolerance = std::mem::replace(&mut scene.settings.tolerance, dataset.default_max_error());
            }
            (true, false, _) => scene.settings.tolerance = self.pixel_tolerance,
            _ => {}
        }
    }
}

/// Determines whether a text is a material or an error shader, by the function that it declares. The text need not
/// compile.
fn kind_of(text: &str) -> ShaderKind {
    let declares = |function: &str| {
        let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
        let words = code.flat_map(|line| line.split([' ', '\t', '(', ';', '}'])).filter(|word| !word.is_empty());
        words.clone().zip(words.skip(1)).any(|pair| pair == ("fn", function))
    };
    if declares("material") && !declares("node_error") { ShaderKind::Material } else { ShaderKind::ErrorShader }
}
