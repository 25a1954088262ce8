//! Tests of the editor's pane: its layout, its scrolling, and whether keys go to it or to the viewer.

use egui::{Event, Key, Modifiers, Rect, Role, vec2};

use super::Harness;
use super::editor::scaled;
use crate::viewer::launch::ShaderKind::ErrorShader;
use crate::viewer::ui;

/// Returns a viewer with the editor open, in a window that is 720 points high.
fn editing(width: f32) -> Harness {
    let mut viewer = Harness::with_flags(&["--tolerance", "64"]);
    viewer.window = vec2(width, 720.0);
    viewer.open_editor();
    viewer
}

/// Returns a shader that starts with 100 lines of comment, so that its `return` is on line 103.
fn long_shader(factor: &str) -> String {
    "//\n".repeat(100) + scaled(factor).trim_end()
}

impl Harness {
    pub fn pane(&self) -> Rect {
        ui::editor::rect(&self.context, &self.state.panels).unwrap()
    }

    /// Returns the line numbers that are fully visible in the gutter.
    fn visible_lines(&self) -> Vec<usize> {
        let gutter = self.pane().with_max_x(self.pane().left() + 50.0);
        let in_gutter = self.painted.iter().filter(|(_, rect)| gutter.contains_rect(*rect));
        in_gutter.filter_map(|(text, _)| text.parse().ok()).collect()
    }

    /// Types a letter as a real keyboard does, with both a key event and a text event.
    fn type_letter(&mut self, key: Key) {
        let event =
            |pressed| Event::Key { key, physical_key: None, pressed, repeat: false, modifiers: Modifiers::NONE };
        self.run_ui([event(true), Event::Text(key.name().to_lowercase())]);
        self.run_ui([event(false)]);
    }

    /// Returns the number of the cursor's line, which it finds by typing a mark and deleting it again.
    fn line_of_cursor(&mut self) -> usize {
        self.run_ui([Event::Text("§".into())]);
        let line = self.state.shaders[ErrorShader].text.lines().position(|line| line.contains('§')).unwrap() + 1;
        self.press_key(Modifiers::NONE, Key::Backspace);
        line
    }
}

#[test]
fn the_pane_shows_many_lines_and_covers_neither_panel() {
    for width in [1280.0, 1100.0] {
        let mut viewer = editing(width);
        viewer.retype(&long_shader("1.0"));
        viewer.state.panels.profile = true;
        viewer.state.notifications.hint("A message\nof\nfour\nlines");
        viewer.idle(0.2);
        assert!(viewer.visible_lines().len() >= 28, "{:?}", viewer.visible_lines());
        for other in ["profile", "panel", "messages"] {
            let rect = viewer.context.memory(|memory| memory.area_rect(egui::Id::unique(other))).unwrap();
            assert!(!viewer.pane().intersects(rect), "{other} at {width}: {rect} and {}", viewer.pane());
        }
    }
}

#[test]
fn the_line_being_typed_and_its_number_stay_in_view() {
    let mut viewer = editing(1280.0);
    viewer.retype(&long_shader("1.0"));
    viewer.idle(0.1);
    let without_error = viewer.visible_lines();
    assert!(without_error.contains(&104), "{without_error:?}");
    // The line is so long that the text scrolls sideways.
    viewer.run_ui([Event::Text(" ".repeat(200) + "oops")]);
    viewer.settle();
    viewer.idle(0.2);
    let with_error = viewer.visible_lines();
    assert!(viewer.says("oops") && with_error.len() < without_error.len());
    assert!(with_error.contains(&104), "{with_error:?}");
}

#[test]
fn the_page_keys_move_by_a_page_and_the_diagnostic_leads_to_its_line() {
    let mut viewer = editing(1280.0);
    viewer.retype(&long_shader("oops"));
    let go_to_top = |viewer: &mut Harness| {
        (0..5).for_each(|_| viewer.press_key(Modifiers::NONE, Key::PageUp));
        viewer.settle();
        viewer.idle(0.1);
        assert_eq!(viewer.visible_lines()[0], 1);
    };
    go_to_top(&mut viewer);
    let page = viewer.visible_lines().len();
    viewer.press_key(Modifiers::NONE, Key::PageDown);
    let (top, cursor) = (viewer.visible_lines()[0], viewer.line_of_cursor());
    assert!(cursor.abs_diff(page) <= 1 && top.abs_diff(cursor) <= 1, "{page} {top} {cursor}");

    for by_key in [true, false] {
        go_to_top(&mut viewer);
        if by_key {
            viewer.press_key(Modifiers::NONE, Key::F8);
        } else {
            let message = viewer.widgets.iter().find(|it| it.role == Role::Label && it.text.contains("oops"));
            viewer.click_at(message.unwrap().rect.center());
        }
        viewer.idle(0.1);
        assert!(viewer.visible_lines().contains(&103), "{:?}", viewer.visible_lines());
        assert_eq!(viewer.line_of_cursor(), 103);
    }
}

#[test]
fn typing_goes_to_the_text_after_any_click_in_the_pane_until_escape_or_a_click_outside() {
    let (mut viewer, folder) = (editing(1280.0), tempfile::tempdir().unwrap());
    viewer.state.saver.folder = folder.path().into();
    let clicks: [&dyn Fn(&mut Harness); 3] =
        [&|it| it.choose_in_editor("isotropic"), &|it| it.click("Save"), &|it| it.click("Material")];
    for click in clicks {
        click(&mut viewer);
        let length = |viewer: &Harness| viewer.state.shaders[viewer.state.panels.editor_tab].text.len();
        let before = length(&viewer);
        viewer.type_letter(Key::M);
        assert!(length(&viewer) == before + 1 && !viewer.state.scene.settings.look.wireframe);
    }
    viewer.press_key(Modifiers::NONE, Key::Escape);
    viewer.type_letter(Key::M);
    assert!(viewer.state.scene.settings.look.wireframe);

    viewer.click("Error shader");
    viewer.click_at(viewer.pane().left_bottom() - vec2(50.0, 0.0));
    viewer.type_letter(Key::M);
    assert!(!viewer.state.scene.settings.look.wireframe);
}

#[test]
fn a_paste_that_is_too_long_to_show_can_be_undone() {
    let mut viewer = editing(1280.0);
    viewer.retype(&scaled("1.0"));
    viewer.run_ui([Event::Paste("// x\n".repeat(14 << 10))]);
    viewer.idle(0.1);
    viewer.type_letter(Key::M);
    assert!(viewer.says("too long") && !viewer.state.scene.settings.look.wireframe);

    viewer.press_key(Modifiers::COMMAND, Key::Z);
    viewer.type_letter(Key::M);
    assert_eq!(viewer.state.shaders[ErrorShader].text, scaled("1.0") + "m");
}

#[test]
fn the_pane_says_when_the_mesh_does_not_follow_the_shader() {
    let mut viewer = Harness::with_flags(&["--method", "rqt", "--max-error", "64"]);
    viewer.open_editor();
    assert!(viewer.says("ignores this shader") && !viewer.says("mesh follows"));
    viewer.click("Show the live mesh");
    viewer.idle(0.1);
    assert!(viewer.says("mesh follows") && viewer.state.triangulation.requested().is_none());
}

#[test]
fn an_editor_that_is_opened_over_the_help_gets_the_keys_and_then_asks_for_no_frames() {
    let mut viewer = Harness::with_flags(&["--tolerance", "64"]);
    viewer.press_key(Modifiers::NONE, Key::H);
    viewer.open_editor();
    viewer.idle(2.0);
    assert!(viewer.context.text_edit_focused() && !viewer.context.has_requested_repaint());
}
