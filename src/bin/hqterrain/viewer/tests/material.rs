//! Tests of the material's flag, its file and its tab in the editor.

use std::fs;

use egui::{Key, Modifiers};

use super::Harness;
use super::editor::scaled;
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind::{ErrorShader, Material};
use crate::viewer::platform::FilePurpose;
use crate::viewer::state::{Request, TextPosition};

/// Flags for a look that compiles quickly and adds no effects on top of the material's colour.
const PLAIN: [&str; 8] =
    ["--tolerance", "64", "--no-shadows", "--no-sky", "--no-base", "--no-ambient-occlusion", "--haze", "0"];

/// Returns a material of a single colour, which is written on its second line.
pub fn flat(color: &str) -> String {
    format!("fn material(surface: Surface) -> vec3f {{\n    return vec3f({color});\n}}\n")
}

impl Harness {
    /// Returns the colour of one pixel of the terrain, from a screenshot.
    fn ground_color(&mut self) -> [u8; 3] {
        let folder = tempfile::tempdir().unwrap();
        let own_folder = self.state.saver.folder.clone();
        self.state.saver.folder = folder.path().into();
        self.state.saver.save_screenshot(&self.renderer, None, &self.state.scene, &mut self.state.jobs);
        self.state.finish_saving();
        self.state.saver.folder = own_folder;
        self.state.notifications.shown.clear();
        image::open(folder.path().join("sample-1.png")).unwrap().into_rgb8().get_pixel(810, 200).0
    }
}

#[test]
fn a_materials_file_is_drawn_reloaded_edited_and_named_in_the_flags() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("paint.wgsl");
    let in_utf16 = format!("\u{feff}{}", flat("1, 0, 0")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    fs::write(&file, in_utf16).unwrap();
    let mut viewer = Harness::with_flags(&[&PLAIN[..], &["--material", file.to_str().unwrap()]].concat());
    assert_eq!(viewer.ground_color(), [255, 0, 0]);

    fs::write(&file, flat("0, 1, 0")).unwrap();
    viewer.settle_when(|state| state.shaders[Material].text == flat("0, 1, 0"));
    assert_eq!(viewer.ground_color(), [0, 255, 0]);

    // Changing the sample count creates a new renderer, which must get the material too.
    viewer.state.scene.assets.samples = 4;
    fs::write(&file, flat("oops")).unwrap();
    viewer.settle_when(|state| state.shaders[Material].diagnostic.is_some());
    assert_eq!(viewer.state.shaders[Material].error_position(), Some(TextPosition { line: 1, column: 17 }));
    assert!(viewer.says("last good material") && viewer.ground_color() == [0, 255, 0]);

    viewer.press_key(Modifiers::NONE, Key::F8);
    viewer.idle(0.1);
    viewer.retype(&flat("0, 0, 1"));
    viewer.press_key(Modifiers::COMMAND, Key::S);
    assert_eq!((viewer.ground_color(), fs::read_to_string(&file).unwrap()), ([0, 0, 255], flat("0, 0, 1")));

    viewer.state.run(Command::CopyView);
    let Some(Request::Copy { text: flags, .. }) = viewer.state.requests.pop() else { panic!("nothing was copied") };
    assert!(flags.contains("--material") && flags.contains("paint.wgsl"), "{flags}");
}

#[test]
fn the_starter_takes_effect_once_it_is_changed_and_no_edit_of_it_is_lost() {
    let (mut viewer, folder) = (Harness::with_flags(&PLAIN), tempfile::tempdir().unwrap());
    viewer.state.saver.folder = folder.path().into();
    let plain = viewer.ground_color();
    viewer.open_editor();
    viewer.click("Material");
    viewer.settle();
    assert!(viewer.state.scene.assets.material.is_none());

    // The starter material looks like the built-in colouring until its snow line is lowered.
    let edit = viewer.state.shaders[Material].text.clone() + "// Mine\n";
    viewer.retype(&edit);
    let color = viewer.ground_color();
    assert!(viewer.state.scene.assets.material.is_some());
    assert!(color.iter().zip(plain).all(|(a, b)| a.abs_diff(b) <= 4), "{color:?} and {plain:?}");

    viewer.retype(&flat("1, 0, 1"));
    viewer.choose_in_editor("none");
    assert_eq!(viewer.ground_color(), plain);
    viewer.state.close();
    assert_eq!(fs::read_to_string(folder.path().join("material-1.wgsl")).unwrap(), flat("1, 0, 1"));
}

#[test]
fn dropped_files_go_to_the_tab_that_their_function_names() {
    let (mut viewer, folder) = (Harness::with_flags(&PLAIN), tempfile::tempdir().unwrap());
    let (files, texts) = (["a.wgsl", "b.wgsl"].map(|name| folder.path().join(name)), [flat("oops"), scaled("oops")]);
    files.iter().zip(&texts).for_each(|(file, text)| fs::write(file, text).unwrap());
    viewer.state.open(FilePurpose::Any, files.into());
    viewer.settle_when(|state| state.jobs.running().is_empty());
    let shaders = &viewer.state.shaders;
    assert_eq!([&shaders[Material].text, &shaders[ErrorShader].text], texts.each_ref());
}
