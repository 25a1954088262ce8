//! Tests of editing the error shader, and of saving and reloading its file.

use std::fs;
use std::path::{Path, PathBuf};

use egui::{Event, Key, Modifiers};
use tempfile::TempDir;

use super::Harness;
use crate::viewer::launch::ShaderKind::ErrorShader;
use crate::viewer::state::{Shaders, TextPosition};
use crate::viewer::ui::editor::{COPY_LABEL, LOAD_LABEL};

/// Returns an error shader whose result is the error in metres, multiplied on its third line by `gain` and `factor`.
pub fn scaled(factor: &str) -> String {
    format!(
        "@range(0, 9) override gain: f32 = 1;\n\
         fn node_error(node: Node, view: View) -> f32 {{\n    return gain * {factor} * node.error;\n}}\n"
    )
}

impl Harness {
    pub fn open_editor(&mut self) {
        self.press_key(Modifiers::NONE, Key::F2);
        self.idle(0.1);
    }

    /// Replaces the editor's whole text by typing `text`, and waits for the resulting mesh.
    pub fn retype(&mut self, text: &str) {
        self.click_at(self.pane().center());
        self.press_key(Modifiers::COMMAND, Key::A);
        self.run_ui([Event::Text(text.into())]);
        self.settle();
    }
}

/// Returns a viewer that saves in a new folder and has the editor open on the file `mine.wgsl` in that folder.
fn editing(text: &str) -> (Harness, TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.wgsl");
    fs::write(&file, text).unwrap();
    let [shader, save_to] = [&file, folder.path()].map(|path| path.to_str().unwrap());
    let mut viewer = Harness::with_flags(&["--error-shader", shader, "--save-to", save_to, "--tolerance", "64"]);
    viewer.open_editor();
    (viewer, folder, file)
}

fn read(file: impl AsRef<Path>) -> String {
    fs::read_to_string(file).unwrap()
}

#[test]
fn the_mesh_follows_the_text_and_a_mistake_leaves_the_last_good_shader() {
    let (mut viewer, _folder, file) = editing(&scaled("1.0"));
    let (coarse, pose) = (viewer.renderer.stats.triangles, viewer.state.view.navigator.pose);
    viewer.retype(&scaled("2.0"));
    let fine = viewer.renderer.stats.triangles;
    assert!(fine > 2 * coarse, "{coarse} and then {fine} triangles");

    viewer.retype(&scaled("oops"));
    assert_eq!(viewer.state.shaders[ErrorShader].error_position(), Some(TextPosition { line: 2, column: 18 }));
    assert!(viewer.says("oops") && viewer.says("last good shader"));
    assert_eq!(viewer.renderer.stats.triangles, fine);

    viewer.retype(&scaled("1.0"));
    assert!(!viewer.says("last good shader") && !viewer.state.shaders[ErrorShader].is_modified());
    assert_eq!(viewer.renderer.stats.triangles, coarse);

    // Keys that are typed into the editor do not run the viewer's commands.
    [Key::W, Key::M, Key::Space].into_iter().for_each(|key| viewer.press_key(Modifiers::NONE, key));
    let look = &viewer.state.scene.settings.look;
    assert!(!look.wireframe && look.frozen.is_none() && viewer.state.view.navigator.pose == pose);
    assert_eq!(read(file), scaled("1.0"));
}

#[test]
fn a_new_parameter_gets_a_slider_whose_value_outlives_an_edit() {
    let mut viewer = Harness::with_flags(&["--tolerance", "64"]);
    viewer.open_editor();
    viewer.retype(&scaled("1.0"));
    let coarse = viewer.renderer.stats.triangles;
    viewer.click_at(viewer.slider("gain").lerp_inside([0.5, 0.5]));
    viewer.settle();
    let gain = viewer.state.scene.assets.shader.parameters()[0].value;
    assert!((4.0..5.0).contains(&gain) && viewer.renderer.stats.triangles > 2 * coarse, "{gain}");

    viewer.retype(&scaled("0.5"));
    assert_eq!(viewer.state.scene.assets.shader.parameters()[0].value, gain);
}

#[test]
fn the_editor_opens_with_the_keys_and_enter_keeps_the_indentation() {
    let (mut viewer, _folder, _) = editing(&scaled("1.0"));
    viewer.press_key(Modifiers::COMMAND, Key::A);
    viewer.run_ui([Event::Text("a\n    b".into())]);
    viewer.press_key(Modifiers::NONE, Key::Enter);
    viewer.run_ui([Event::Text("c".into())]);
    assert_eq!(viewer.state.shaders[ErrorShader].text, "a\n    b\n    c");
}

#[test]
fn tab_indents_a_selection_and_never_replaces_it() {
    let (mut viewer, _folder, _) = editing(&scaled("1.0"));
    viewer.retype("é\n\n  b\n");
    let mut after = |modifiers, key| {
        viewer.press_key(modifiers, key);
        viewer.state.shaders[ErrorShader].text.clone()
    };
    assert_eq!(after(Modifiers::NONE, Key::Tab), "é\n\n  b\n    ");
    assert_eq!(after(Modifiers::SHIFT, Key::Tab), "é\n\n  b\n");
    after(Modifiers::COMMAND, Key::A);
    assert_eq!(after(Modifiers::NONE, Key::Tab), "    é\n\n      b\n");
    assert_eq!(after(Modifiers::SHIFT, Key::Tab), "é\n\n  b\n");
    assert_eq!(after(Modifiers::SHIFT, Key::Tab), "é\n\nb\n");
}

#[test]
fn saving_writes_the_users_file_with_its_own_line_breaks() {
    let (mut viewer, folder, file) = editing(&scaled("1.0").replace('\n', "\r\n"));
    viewer.retype(&scaled("2.0"));
    viewer.press_key(Modifiers::COMMAND, Key::S);
    assert_eq!(read(&file), scaled("2.0").replace('\n', "\r\n"));
    assert!(!viewer.state.shaders[ErrorShader].is_modified() && viewer.state.requests.is_empty());

    viewer.state.close();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn an_edit_made_outside_is_never_overwritten_and_nor_is_the_editors() {
    let (mut viewer, folder, file) = editing(&scaled("1.0"));
    fs::write(&file, scaled("1.5")).unwrap();
    viewer.settle_when(|state| state.shaders[ErrorShader].text == scaled("1.5"));

    // No frame runs between writing the file and saving, so the watcher cannot have reported the change.
    viewer.retype(&scaled("2.0"));
    fs::write(&file, scaled("3.0")).unwrap();
    viewer.state.shaders[ErrorShader].save(&mut viewer.state.notifications);
    viewer.settle();
    assert_eq!((read(&file), &viewer.state.shaders[ErrorShader].text), (scaled("3.0"), &scaled("2.0")));
    assert!(viewer.says("changed outside"));

    viewer.state.notifications.shown.clear();
    viewer.idle(0.1);
    viewer.click(LOAD_LABEL);
    viewer.settle_when(|state| state.scene.assets.shader.source() == scaled("3.0"));
    assert!(!viewer.state.shaders[ErrorShader].has_conflict());

    viewer.state.shaders.restore_replaced_edit(0, &mut viewer.state.scene);
    viewer.settle();
    viewer.click(COPY_LABEL);
    assert_eq!((read(&file), read(folder.path().join("mine-1.wgsl"))), (scaled("3.0"), scaled("2.0")));
}

#[test]
fn a_built_in_shader_is_saved_to_a_new_file_and_unsaved_edits_outlive_the_viewer() {
    let (mut viewer, folder, file) = editing(&scaled("1.0"));
    viewer.retype(&scaled("2.0"));
    viewer.state.shaders.choose_built_in("foveated", &mut viewer.state.scene);
    assert_eq!(viewer.state.shaders[ErrorShader].text, include_str!("../../../../../shaders/error/foveated.wgsl"));
    viewer.settle();
    viewer.retype(&scaled("3.0"));
    viewer.click("Save");
    assert_eq!(read(folder.path().join("foveated-1.wgsl")), scaled("3.0"));

    viewer.retype("not WGSL");
    viewer.state.shaders.choose_built_in("screen", &mut viewer.state.scene);
    viewer.state.close();
    let saved = ["mine-1.wgsl", "foveated-1-1.wgsl"].map(|name| read(folder.path().join(name)));
    assert_eq!((read(file), saved), (scaled("1.0"), [scaled("2.0"), "not WGSL".into()]));
}

#[test]
fn undo_brings_back_no_other_shader() {
    let (mut viewer, _folder, file) = editing(&scaled("1.0"));
    let type_and_undo_all = |viewer: &mut Harness| {
        viewer.retype(&scaled("2.0"));
        viewer.idle(2.0);
        (0..5).for_each(|_| viewer.press_key(Modifiers::COMMAND, Key::Z));
        viewer.state.shaders[ErrorShader].text.clone()
    };
    assert_eq!(type_and_undo_all(&mut viewer), scaled("1.0"));
    fs::write(file, scaled("3.0")).unwrap();
    viewer.settle_when(|state| state.shaders[ErrorShader].text == scaled("3.0"));
    assert_eq!(type_and_undo_all(&mut viewer), scaled("3.0"));
    viewer.state.shaders.choose_built_in("screen", &mut viewer.state.scene);
    viewer.settle();
    assert_eq!(type_and_undo_all(&mut viewer), include_str!("../../../../../shaders/error/screen.wgsl"));
}

#[test]
fn a_file_that_is_too_long_is_neither_opened_nor_cut_short() {
    let (mut viewer, folder, file) = editing(&scaled("1.0"));
    let (long, other) = ("1 2 3\n".repeat(1 << 19), folder.path().join("points.xyz"));
    fs::write(&other, &long).unwrap();
    Shaders::open_files(vec![other.clone()], None, &mut viewer.state.jobs);
    viewer.settle_when(|state| state.notifications.shown.iter().any(|it| it.text.contains("at most 1 MiB")));
    assert_eq!(viewer.state.shaders[ErrorShader].text, scaled("1.0"));

    fs::write(&file, &long).unwrap();
    viewer.state.shaders[ErrorShader].save(&mut viewer.state.notifications);
    assert!(read(file) == long && read(other) == long);
}

#[test]
fn sliders_keep_their_values_through_a_rename_a_narrower_range_and_another_shader() {
    let mut viewer = Harness::with_flags(&["--max-error", "64"]);
    viewer.open_editor();
    viewer.retype(&scaled("1.0"));
    viewer.state.scene.assets.shader.set_parameter("gain", 3.0).unwrap();
    let sliders = |viewer: &Harness| {
        let scene = &viewer.state.scene;
        (scene.assets.shader.parameters()[0].value, scene.settings.tolerance)
    };
    for edit in [scaled("1.0").replace("gain", "boost"), scaled("1.0").replace("0, 9", "0, 2")] {
        viewer.retype(&edit);
        assert_eq!(sliders(&viewer), (1.0, 64.0));
        viewer.retype(&scaled("1.0"));
        assert_eq!(sliders(&viewer), (3.0, 64.0));
    }
    viewer.choose_in_editor("screen");
    viewer.choose_in_editor("Back to vertical (edited)");
    assert_eq!(sliders(&viewer), (3.0, 64.0));
}
