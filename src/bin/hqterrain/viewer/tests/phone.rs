//! Tests of the panels on a phone, which has a narrow window, a touch screen and no keys.

use egui::{Event, Modifiers, PointerButton, Pos2, Rect, Role, TouchDeviceId, TouchId, TouchPhase, vec2};

use super::Harness;
use crate::viewer::commands::Command;
use crate::viewer::jobs::JobKind;
use crate::viewer::launch::ShaderKind::ErrorShader;

fn phone() -> Harness {
    let mut viewer = Harness::new();
    viewer.window = vec2(360.0, 640.0);
    viewer.idle(0.1);
    viewer
}

/// Taps a button, which must lie within the screen. It sends the same events as egui-winit does for a touch.
#[track_caller]
fn tap(viewer: &mut Harness, label: &str) {
    viewer.idle(0.1);
    let button = viewer.widget(Role::Button, label);
    assert!(Rect::from_min_size(Pos2::ZERO, viewer.window).contains_rect(button), "{label} is at {button}");
    let pos = button.center();
    let touch = |phase| Event::Touch { device_id: TouchDeviceId(0), id: TouchId(0), phase, pos, force: None };
    let press =
        |pressed| Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE };
    viewer.run_ui([touch(TouchPhase::Start), Event::PointerMoved(pos), press(true)]);
    viewer.run_ui([touch(TouchPhase::End), press(false), Event::PointerGone]);
    viewer.idle(0.1);
}

#[test]
fn the_help_lists_gestures_and_closes_by_a_button() {
    let mut viewer = phone();
    tap(&mut viewer, "Help");
    assert!(viewer.says("Pinch") && !viewer.says("Right-drag"));
    tap(&mut viewer, "Close");
    assert!(!viewer.state.panels.help);

    // After a mouse click, the help lists the keys again, and that list fits the narrow window too.
    viewer.click("Help");
    viewer.idle(0.1);
    assert!(viewer.says("Right-drag"));
    assert!(viewer.widgets.iter().filter(|it| it.role == Role::Label).all(|label| label.rect.right() <= 360.0));
}

#[test]
fn errors_questions_and_loading_end_by_a_button() {
    let mut viewer = phone();
    viewer.state.notifications.error(format!("{}.tif is damaged", "long/path/".repeat(12)));
    tap(&mut viewer, "×");
    assert!(!viewer.says("is damaged"));

    viewer.state.shaders[ErrorShader].text = "oops".into();
    viewer.state.shaders.compile(ErrorShader, &mut viewer.state.scene);
    viewer.idle(0.1);
    assert!(viewer.says("last good shader"));
    tap(&mut viewer, "×");
    assert!(!viewer.says("last good shader") && !viewer.state.panels.editor);

    viewer.state.run(Command::OpenByName);
    tap(&mut viewer, "Cancel");
    assert!(viewer.state.panels.prompt.is_none());

    viewer.state.jobs.start(JobKind::Terrain, "Opening".into(), async |_, _| Ok(()), |_, _| {});
    tap(&mut viewer, "×");
    assert!(viewer.state.jobs.running().is_empty());
}

#[test]
fn hints_name_no_keys_and_no_mouse_buttons() {
    let mut viewer = phone();
    let names_keys = |viewer: &Harness| ["W A S D", "wheel", "Space", "Ctrl", "Tab"].map(|key| viewer.says(key));
    [Command::Fly, Command::Freeze, Command::Record].into_iter().for_each(|command| viewer.state.run(command));
    viewer.idle(0.1);
    assert_eq!(names_keys(&viewer), [true, true, true, true, false]);
    tap(&mut viewer, "Hide");
    assert_eq!(names_keys(&viewer), [false; 5]);
    tap(&mut viewer, "Panels");
    assert!(viewer.says("Flying") && viewer.says("frozen") && viewer.says("Recording"));
    assert_eq!(names_keys(&viewer), [false; 5]);
}

#[test]
fn the_card_of_a_mode_has_a_button_that_ends_it() {
    let mut viewer = phone();
    viewer.state.run(Command::Fly);
    tap(&mut viewer, "×");
    assert!(!viewer.state.view.navigator.is_flying);
    viewer.state.run(Command::Freeze);
    tap(&mut viewer, "×");
    assert!(viewer.state.scene.drawn_settings().look.frozen.is_none());
}
