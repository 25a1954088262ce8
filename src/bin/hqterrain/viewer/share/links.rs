//! Describes the view as a link, for the clipboard and for the page's address.
//!
//! The two links have different purposes. A copied link shows someone else the same picture, so it contains the last
//! good shaders. The address lets the user continue after a reload, so it contains the editor's texts even if they have
//! a mistake.

use std::path::Path;

use hqterrain::{Coloring, ErrorShader};

use super::flags::flags_of;
use crate::common::detail::is_built_in;
use crate::common::flight::FlightArguments;
use crate::common::layers::is_ramp_file;
use crate::common::short_name;
use crate::common::source::Source;
use crate::viewer::launch::ShaderKind;
use crate::viewer::link::{self, is_local};
use crate::viewer::platform;
use crate::viewer::scene::Assets;
use crate::viewer::state::{MAX_EDITED_BYTES, Request, ShaderEditor, ViewerState};

/// The parts of a link before they are encoded.
#[derive(Default)]
struct LinkParts<'a> {
    words: Vec<String>,
    sources: Vec<(ShaderKind, &'a str)>,
}

impl<'a> LinkParts<'a> {
    /// Returns the parts that describe the terrain, the camera, the look and the level of detail, or `None` if no
    /// terrain is open.
    fn without_shaders(state: &ViewerState) -> Option<Self> {
        let (assets, settings) = (&state.scene.assets, &state.scene.settings);
        let (source, mut parts) = (&assets.dataset.as_ref()?.source, LinkParts::default());
        let mut left_out = vec!["--size", "--tolerance", "--samples", "--error-shader", "--param", "--material"];
        let has_terrain = !source.terrain.iter().any(|file| is_local(file));
        if has_terrain {
            source.terrain.iter().for_each(|url| parts.add("--terrain", url.display()));
            // The bands are added with the texture's flags below, and a link may not set `--allow-large`.
            parts.words.extend(Source { bands: None, allow_large: false, ..source.clone() }.flags());
        } else {
            // A link cannot name a local terrain, and opens the sample terrain instead. The flags that hold positions
            // and heights are left out, because they do not fit the sample.
            left_out.extend(["--eye", "--target", "--frozen-eye", "--frozen-target", "--frozen-fov", "--exaggeration"]);
            left_out.extend(["--water", "--contours", "--sea-level"]);
        }
        if !has_terrain || assets.texture_path().is_some_and(|file| is_local(file)) {
            left_out.extend(["--texture", "--bands"]);
            left_out.extend((settings.look.coloring == Coloring::Texture).then_some("--color"));
        }
        if !has_terrain || assets.importance().is_some_and(|importance| is_local(&importance.file)) {
            left_out.push("--importance");
        }
        // `--time` and `--cursor` fix an input of the error shader at one value. The link gets each of them only if the
        // user has fixed that input already.
        left_out.extend(state.launch.detail.time.is_none().then_some("--time"));
        left_out.extend(settings.cursor.is_none().then_some("--cursor"));
        // These two flags are included even at their default values, because the defaults depend on the adapter.
        parts.add("--samples", assets.samples);
        parts.add("--tolerance", settings.tolerance);
        if let Some(cpu_mesh) = state.triangulation.requested() {
            parts.add("--method", cpu_mesh.method.name());
            parts.add("--max-error", cpu_mesh.max_error);
        }
        let layers = state.layers.arguments_of(&state.scene);
        let is_missing = |file: &Path| !has_terrain || is_local(file);
        if layers.data.as_deref().is_some_and(is_missing) {
            left_out.extend(["--data", "--data-range", "--data-opacity", "--data-title", "--ramp"]);
        }
        left_out.extend(layers.ramp.is_some_and(|name| is_ramp_file(&name) && is_local(&name)).then_some("--ramp"));
        let flags = flags_of(&state.scene, &state.view, &state.shaders, &state.layers)?;
        let is_left_out =
            |flag: &[String]| left_out.contains(&&*flag[0]) || flag[0] == "--overlay" && is_missing(flag[1].as_ref());
        let with_values = flags.chunk_by(|_, next| !next.starts_with("--"));
        parts.words.extend(with_values.filter(|flag| !is_left_out(flag)).flatten().cloned());
        // A link has a path only while it plays, because opening the link starts the path again.
        if let Some(flight @ FlightArguments { path, follow, follow_height, smooth }) = state.player.playing() {
            match (path.as_ref().filter(|name| !flight.is_recorded() || !is_missing(name)), follow) {
                (Some(path), _) => parts.add("--path", path.display()),
                (None, Some(track)) if !is_missing(track) => parts.add("--follow", track.display()),
                _ => return Some(parts),
            }
            follow_height.iter().for_each(|height| parts.add("--follow-height", height));
            parts.words.extend(smooth.then(|| "--smooth".into()));
        }
        Some(parts)
    }

    /// Adds the error shader or the material that the scene is drawn with.
    fn add_shader_in_use(&mut self, kind: ShaderKind, Assets { shader, material, .. }: &'a Assets) {
        if kind == ShaderKind::Material {
            return self.sources.extend(material.as_ref().map(|material| (kind, material.source())));
        }
        if ErrorShader::built_in_names().any(|name| name == shader.name()) {
            self.add("--error-shader", shader.name());
        }
        self.add_parameters_of(shader);
        self.sources.extend((!is_built_in(shader)).then(|| (kind, shader.source())));
    }

    /// Adds the text in an editor's tab, even if it has a mistake and is therefore not in use.
    fn add_edited_text(&mut self, editor: &'a ShaderEditor, assets: &'a Assets) {
        let kind = editor.kind;
        // The address keeps naming an unchanged file by its URL, so that a reload reads the file again.
        let url = if editor.is_modified() { None } else { editor.url.as_ref() };
        let has_mistake = editor.diagnostic.is_some() && (1..=MAX_EDITED_BYTES).contains(&editor.text.len());
        match (url, kind) {
            (Some(url), ShaderKind::ErrorShader) => self.add("--error-shader", url.display()),
            (Some(url), ShaderKind::Material) => self.add("--material", url.display()),
            (None, _) if has_mistake => self.sources.push((kind, &editor.text)),
            (None, _) => return self.add_shader_in_use(kind, assets),
        }
        if kind == ShaderKind::Material {
            return;
        }
        if editor.has_built_in_name() {
            self.add("--error-shader", &editor.name);
        }
        match ErrorShader::new(&editor.name, &editor.text) {
            _ if editor.is_in_scene && editor.diagnostic.is_none() => self.add_parameters_of(&assets.shader),
            // The text compiles, although the scene does not use it, for example because the device has rejected it.
            // The link gets this text's parameters rather than the scene's, because a reload will check them against
            // this text.
            Ok(mut shader) => {
                editor.apply_parameters(&mut shader);
                self.add_parameters_of(&shader);
            }
            Err(_) if editor.is_in_scene => self.add_parameters_of(&assets.shader),
            Err(_) => editor.parameter_values.iter().for_each(|(name, value)| self.add_parameter(name, *value)),
        }
    }

    fn add(&mut self, flag: &str, value: impl ToString) {
        self.words.extend([flag.to_owned(), value.to_string()]);
    }

    fn add_parameter(&mut self, name: &str, value: f32) {
        self.add("--param", format!("{name}={value}"));
    }

    /// Adds each of a shader's parameters that is not at its default value.
    fn add_parameters_of(&mut self, shader: &ErrorShader) {
        for parameter in shader.parameters().iter().filter(|parameter| parameter.value != parameter.default) {
            self.add_parameter(&parameter.name, parameter.value);
        }
    }
}

/// Copies to the clipboard a link that restores the terrain, the camera, the look and the shaders.
pub fn copy_link(state: &mut ViewerState) {
    state.shaders.compile_edits(&mut state.scene);
    let Some(address) = link_query(state).and_then(|query| platform::address_with(&query)) else { return };
    state.requests.push(Request::Copy { text: address, confirmation: Some("Copied the link.") });
    let (assets, notifications) = (&state.scene.assets, &mut state.notifications);
    let rasters = assets.texture_path().into_iter().chain(assets.importance().map(|importance| &importance.file));
    let layers = state.layers.arguments_of(&state.scene);
    if let Some(file) = assets.terrain_paths().iter().chain(rasters).chain(layers.files()).find(|file| is_local(file)) {
        notifications.warn(format_args!("The link lacks {}, which is only on this machine.", short_name(file)));
    }
    for editor in state.shaders.editors().filter(|editor| editor.diagnostic.is_some()) {
        let noun = editor.kind.noun();
        notifications.warn(format_args!("The editor's text has a mistake, so the link has the last good {noun}."));
    }
}

/// Returns the query and the fragment of a link to the current picture, or `None` if no terrain is open.
pub fn link_query(state: &ViewerState) -> Option<String> {
    let mut parts = LinkParts::without_shaders(state)?;
    ShaderKind::ALL.into_iter().for_each(|kind| parts.add_shader_in_use(kind, &state.scene.assets));
    Some(link::query_of(&parts.words, &parts.sources))
}

/// Returns the query and the fragment with which a reload of the page restores the view and the editor's texts, or
/// `None` if no terrain is open.
pub fn address_query(state: &ViewerState) -> Option<String> {
    let mut parts = LinkParts::without_shaders(state)?;
    parts.words.extend_from_slice(&state.launch.page_words);
    state.shaders.editors().for_each(|editor| parts.add_edited_text(editor, &state.scene.assets));
    Some(link::query_of(&parts.words, &parts.sources))
}
