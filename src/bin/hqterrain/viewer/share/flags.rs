//! Describes the current view as command-line flags.

use hqterrain::{ErrorShader, Settings};

use crate::common::look::LookArguments;
use crate::viewer::launch::ShaderKind;
use crate::viewer::scene::Scene;
use crate::viewer::state::{FrozenView, Layers, Request, Shaders, View, ViewerState};

/// Copies to the clipboard the flags with which `render` and `view` show the current picture.
pub fn copy_flags(ViewerState { scene, view, shaders, layers, notifications, requests, .. }: &mut ViewerState) {
    let Some(flags) = flags_of(scene, view, shaders, layers) else { return };
    let line = flags.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
    notifications.info(format_args!("Copied: {line}"));
    requests.push(Request::Copy { text: line, confirmation: None });
    for editor in shaders.editors().filter(|editor| editor.is_modified()) {
        notifications.warn(format_args!("The flags lack the {}'s edits until those are saved.", editor.kind.noun()));
    }
}

/// Returns the command-line words that describe the view, or `None` if no terrain is open.
pub fn flags_of(scene: &Scene, view: &View, shaders: &Shaders, layers: &Layers) -> Option<Vec<String>> {
    let ([eye, target], [width, height]) = (format_points(view.eye_and_target(scene)?), view.size());
    let (assets, settings) = (&scene.assets, &scene.settings);
    let importance = assets.importance().map(|importance| importance.file.display().to_string());
    let is_default_shader = importance.is_none() && assets.shader.name() == ErrorShader::default().name();
    let Settings { time, cursor, .. } = scene.drawn_settings();
    let bands = assets.texture_file.as_ref().and_then(|texture_file| texture_file.source.bands);
    let mut flags = vec![
        ("--eye", Some(eye)),
        ("--target", Some(target)),
        ("--fov", Some(view.navigator.pose.fov.to_string())),
        ("--size", Some(format!("{width}x{height}"))),
        ("--exaggeration", (settings.exaggeration != 1.0).then(|| settings.exaggeration.to_string())),
        ("--tolerance", (settings.tolerance != 1.0).then(|| settings.tolerance.to_string())),
        ("--max-triangles", settings.max_triangles.map(|budget| budget.to_string())),
        ("--error-shader", (!is_default_shader).then(|| assets.shader.name().to_owned())),
        ("--importance", importance),
        ("--time", assets.shader.inputs().time.then(|| time.to_string())),
        ("--cursor", cursor.map(|[x, y]| format!("{x},{y}"))),
        ("--bands", bands.map(|[red, green, blue]| format!("{red},{green},{blue}"))),
    ];
    if let Some(FrozenView { eye_and_target, fov }) = view.frozen() {
        let [eye, target] = format_points(eye_and_target).map(Some);
        flags.extend([("--frozen-eye", eye), ("--frozen-target", target), ("--frozen-fov", Some(fov.to_string()))]);
    }
    let set = assets.shader.parameters().iter().filter(|parameter| parameter.value != parameter.default);
    flags.extend(set.map(|parameter| ("--param", Some(format!("{}={}", parameter.name, parameter.value)))));
    let texture = assets.texture_path().cloned();
    let look = LookArguments::from_settings(settings, texture, assets.texture().is_some(), assets.samples);
    let material = shaders[ShaderKind::Material].file.as_ref().map(|file| file.path.clone());
    let mut look = LookArguments { material, layers: layers.arguments_of(scene), ..look }.flags();
    look.extend(scene.is_plan.then(|| "--ortho".into()));
    look.extend(scene.has_key.then(|| "--legend".into()));
    look.extend(settings.occlusion.then(|| "--occlusion".into()));
    Some(flags.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().chain(look).collect())
}

/// Formats an eye and a target, with enough decimals to preserve the direction between them.
fn format_points([eye, target]: [[f64; 3]; 2]) -> [String; 2] {
    // The number of decimals follows the horizontal offset from the eye to the target, because that offset determines
    // the heading. In a top-down view it is only a thousandth of their distance.
    let sideways = (target[0] - eye[0]).hypot(target[1] - eye[1]).max(1e-3 * (target[2] - eye[2]).abs());
    let decimals = (5.0 - sideways.log10()).clamp(0.0, 15.0).ceil() as usize;
    [eye, target].map(|point| point.map(|at| format!("{at:.decimals$}")).join(","))
}

/// Quotes an argument for this system's shell, if it needs quoting.
fn quoted(word: &str) -> String {
    if word.chars().all(|letter| letter.is_alphanumeric() || "-+_.,=/:".contains(letter)) {
        word.to_owned()
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
