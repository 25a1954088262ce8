//! Changes the error shader, and reloads its file.

use std::path::Path;

use hqterrain::{ErrorShader, write_atomically};

use super::short_name;
use crate::common::{report, with_flags};
use crate::viewer::state::{ShaderFile, ViewerState};

impl ViewerState {
    /// Swaps the error shader. If its unit changes between pixels and metres, so does the tolerance.
    pub fn use_shader(&mut self, shader: ErrorShader) {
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

    /// Loads a shader file and watches it, even if it does not compile yet.
    pub fn open_shader(&mut self, file: &Path) {
        if !file.is_file() {
            return self.notifications.error(format_args!("{}: there is no such file", file.display()));
        }
        self.shader_file = Some(ShaderFile::watch(file, &self.waker));
        self.reload_shader();
    }

    /// Reads the file again. If it has an error, the last good shader stays.
    pub fn reload_shader(&mut self) {
        let (Some(file), current) = (&mut self.shader_file, &self.scene.assets.shader) else { return };
        let mut shader = match ErrorShader::open(&file.path).map_err(with_flags) {
            Ok(shader) => shader,
            Err(diagnostic) => {
                if file.diagnostic.as_ref() != Some(&diagnostic) {
                    report::print_message(format_args!("error: {diagnostic}"));
                }
                return file.diagnostic = Some(diagnostic);
            }
        };
        file.diagnostic = None;
        if shader.name() == current.name() {
            if shader.source() == current.source() {
                return;
            }
            // Parameters that the user has set keep their values, where the new source still allows them.
            for set in current.parameters().iter().filter(|parameter| parameter.value != parameter.default) {
                let _ = shader.set_parameter(&set.name, set.value);
            }
        }
        self.notifications.info(format_args!("Loaded {}", short_name(&file.path)));
        self.use_shader(shader);
    }

    /// Writes the shader in use to a new file, and watches that.
    pub fn edit_shader(&mut self) {
        let shader = self.scene.assets.shader.clone();
        let file = self.new_file(shader.name(), "wgsl");
        let written = write_atomically(&file, |writer| writer.write_all(shader.source().as_bytes()));
        match written.and_then(|()| ErrorShader::open(&file)) {
            Ok(mut copy) => {
                shader.parameters().iter().for_each(|set| _ = copy.set_parameter(&set.name, set.value));
                (self.scene.assets.shader, self.shader_file) = (copy, Some(ShaderFile::watch(&file, &self.waker)));
                self.notifications.info(format_args!("Edit {} and save it: the mesh follows.", file.display()));
            }
            Err(error) => self.notifications.error(error),
        }
    }
}
