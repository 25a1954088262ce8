//! Copies the view as command-line flags, or in a browser as a link.

use std::path::Path;

use hqterrain::ErrorShader;

use super::short_name;
use crate::common::detail::is_built_in;
use crate::common::look::LookArguments;
use crate::viewer::state::{FrozenView, Request, ViewerState};
use crate::viewer::{link, platform};

impl ViewerState {
    /// Puts on the clipboard the flags with which `render` and `view` show the same picture.
    pub fn copy_flags(&mut self) {
        let Some(flags) = self.flags() else { return };
        let line = flags.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        self.notifications.info(format_args!("Copied: {line}"));
        self.requests.push(Request::Copy(line));
        if self.editor.is_modified() {
            self.notifications.warn("The flags lack the shader's edits until those are saved.");
        }
    }

    /// Puts on the clipboard, and in the address bar, a link that restores the terrain, the camera, the look and the
    /// shader.
    pub fn copy_link(&mut self) {
        let Some(address) = self.link_query().and_then(|query| platform::set_address(&query)) else { return };
        self.requests.push(Request::Copy(address));
        self.notifications.hint("Copied the link. It is in the address bar too.");
        let assets = &self.scene.assets;
        let terrain = assets.dataset.iter().flat_map(|dataset| &dataset.source.terrain);
        if let Some(file) = terrain.chain(assets.texture_file.as_ref().map(|it| &it.file)).find(|file| is_local(file)) {
            let name = short_name(file);
            self.notifications.warn(format_args!("The link lacks {name}, which is only on this machine."));
        }
        if assets.cpu_mesh.is_some() && !is_built_in(&assets.shader) {
            self.notifications.warn("The link lacks your shader, as it shows a CPU method's mesh.");
        } else if self.editor.diagnostic.is_some() {
            self.notifications.warn("The editor's text has a mistake, so the link has the last good shader.");
        }
    }

    pub(in crate::viewer) fn link_query(&mut self) -> Option<String> {
        if self.editor.edited_at.is_some() {
            self.compile_shader();
        }
        let (assets, settings) = (&self.scene.assets, &self.scene.settings);
        let (source, shader) = (&assets.dataset.as_ref()?.source, &assets.shader);
        let mut words = Vec::new();
        let mut add = |flag: &str, value: &dyn ToString| words.extend([flag.to_owned(), value.to_string()]);
        // The page has a size of its own. The others are given even at their defaults, which depend on the adapter.
        let mut left_out = vec!["--size", "--tolerance", "--samples", "--error-shader"];
        let has_terrain = !source.terrain.iter().any(|file| is_local(file));
        if has_terrain {
            source.terrain.iter().for_each(|url| add("--terrain", &url.display()));
        } else {
            // The link opens the sample, for which these lengths are not meant.
            left_out.extend(["--eye", "--target", "--frozen-eye", "--frozen-target", "--frozen-fov", "--exaggeration"]);
            left_out.extend(["--water", "--contours", "--sea-level"]);
        }
        if !has_terrain || assets.texture_file.as_ref().is_some_and(|texture_file| is_local(&texture_file.file)) {
            left_out.push("--texture");
            left_out.extend((settings.look.coloring == hqterrain::Coloring::Texture).then_some("--color"));
        }
        add("--samples", &assets.samples);
        let own_source = Some(shader.source()).filter(|_| !is_built_in(shader) && assets.cpu_mesh.is_none());
        if let Some(cpu_mesh) = &assets.cpu_mesh {
            add("--method", &cpu_mesh.params.method.name());
            add("--max-error", &cpu_mesh.params.max_error);
            left_out.push("--param");
        } else {
            add("--tolerance", &settings.tolerance);
            ErrorShader::built_in_names()
                .filter(|name| *name == shader.name())
                .for_each(|it| add("--error-shader", &it));
        }
        words.extend(source.flags().into_iter().filter(|_| has_terrain));
        let flags = self.flags()?;
        let with_values = flags.chunk_by(|_, next| !next.starts_with("--"));
        words.extend(with_values.filter(|flag| !left_out.contains(&&*flag[0])).flatten().cloned());
        Some(link::query_of(&words, own_source))
    }

    fn flags(&self) -> Option<Vec<String>> {
        let ([eye, target], [width, height]) = (format_points(self.eye_and_target()?), self.size);
        let (assets, settings) = (&self.scene.assets, &self.scene.settings);
        let shader = Some(assets.shader.name()).filter(|name| *name != ErrorShader::default().name());
        let mut flags = vec![
            ("--eye", Some(eye)),
            ("--target", Some(target)),
            ("--fov", Some(self.navigator.pose.fov.to_string())),
            ("--size", Some(format!("{width}x{height}"))),
            ("--exaggeration", (settings.exaggeration != 1.0).then(|| settings.exaggeration.to_string())),
            ("--tolerance", (settings.tolerance != 1.0).then(|| settings.tolerance.to_string())),
            ("--max-triangles", settings.max_triangles.map(|budget| budget.to_string())),
            ("--error-shader", shader.map(str::to_owned)),
        ];
        if let Some(FrozenView { eye_and_target, fov }) = self.frozen {
            let names = ["--frozen-eye", "--frozen-target", "--frozen-fov"];
            flags.extend(
                names.into_iter().zip(format_points(eye_and_target).into_iter().chain([fov.to_string()]).map(Some)),
            );
        }
        let set = assets.shader.parameters().iter().filter(|parameter| parameter.value != parameter.default);
        flags.extend(set.map(|parameter| ("--param", Some(format!("{}={}", parameter.name, parameter.value)))));
        let texture = assets.texture_file.as_ref().map(|texture_file| texture_file.file.clone());
        let mut look =
            LookArguments::from_settings(settings, texture, assets.texture().is_some(), assets.samples).flags();
        look.extend(settings.occlusion.then(|| "--occlusion".into()));
        Some(flags.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().chain(look).collect())
    }
}

/// Whether a terrain or a texture is neither a URL nor built in.
fn is_local(file: &Path) -> bool {
    let name = file.to_string_lossy();
    name != "sample" && !["http://", "https://", "synthetic:"].iter().any(|start| name.starts_with(start))
}

/// An eye and a target, with enough decimals to keep their direction.
fn format_points([eye, target]: [[f64; 3]; 2]) -> [String; 2] {
    // In a top-down view the heading depends on the horizontal offset, a thousandth of their distance.
    let sideways = (target[0] - eye[0]).hypot(target[1] - eye[1]);
    let decimals = (5.0 - sideways.log10()).clamp(0.0, 15.0).ceil() as usize;
    [eye, target].map(|point| point.map(|at| format!("{at:.decimals$}")).join(","))
}

/// Quotes an argument for this system's shell, if it needs that.
fn quoted(word: &str) -> String {
    if word.chars().all(|letter| letter.is_alphanumeric() || "-+_.,=/:".contains(letter)) {
        word.to_owned()
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
