//! Tests of the panels and the input without a window. They find widgets by their labels in egui's accessibility tree,
//! and run on a simulated clock. The tests of the real window are in `tests/suite/viewer`.

mod editor;
mod links;
mod panel;

use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Parser;
use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, Role, TextureId};

use super::input::Input;
use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;
use super::{Arguments, Launch, Waker, ui};
use crate::common::gpu::Gpu;

/// The window's size, in points and in pixels. It is wide enough for the panel's sections to start open.
const SIZE: [u32; 2] = [1280, 400];
const FRAME_SECONDS: f64 = 1.0 / 60.0;
/// Only a test that has failed waits this long.
const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Parser)]
struct CommandLine {
    #[command(flatten)]
    view: Arguments,
}

/// A node of the accessibility tree.
struct Widget {
    role: Role,
    text: String,
    rect: Rect,
}

/// A viewer of the sample terrain, with no window.
struct Harness {
    state: ViewerState,
    renderer: SceneRenderer,
    input: Input,
    context: Context,
    clock_seconds: f64,
    /// The widgets of the last frame.
    widgets: Vec<Widget>,
}

impl Harness {
    fn new() -> Self {
        Self::with_flags(&[])
    }

    fn with_flags(flags: &[&str]) -> Self {
        let words = ["hqterrain", "sample", "--no-cache"].iter().chain(flags);
        Self::start(CommandLine::parse_from(words).view.into_launch().unwrap())
    }

    fn start(mut launch: Launch) -> Self {
        launch.viewpoint.size = SIZE;
        let (gpu, waker) = (Gpu::open(None).unwrap(), Waker(Arc::new(|| {})));
        let renderer = SceneRenderer::new(&gpu, launch.device.options(&gpu), &waker);
        // Every adapter gets the settings of a software one, so that the tests' numbers hold on all.
        let mut state = ViewerState::new(&launch, true, &waker);
        state.start();
        let context = ui::context();
        context.enable_accesskit();
        let mut harness =
            Self { state, renderer, input: Input::default(), context, clock_seconds: 0.0, widgets: Vec::new() };
        harness.settle();
        harness
    }

    /// Handles the events and lays out the panels, as the first half of a frame does.
    fn run_ui(&mut self, events: impl IntoIterator<Item = Event>) {
        self.clock_seconds += FRAME_SECONDS;
        let input = RawInput {
            screen_rect: Some(Rect::from_min_size(Pos2::ZERO, SIZE.map(|side| side as f32).into())),
            time: Some(self.clock_seconds),
            events: events.into_iter().collect(),
            ..RawInput::default()
        };
        let mut output = self.context.run_ui(input, |root| {
            if root.ctx().current_pass_index() == 0 {
                self.input.handle(root.ctx(), &mut self.state);
            }
            ui::show(root, &mut self.state, &self.renderer, TextureId::User(0));
        });
        output.textures_delta.clear();
        let nodes = output.platform_output.accesskit_update.unwrap().nodes;
        let widgets = nodes.iter().filter_map(|(_, node)| {
            let bounds = node.bounds()?;
            Some(Widget {
                role: node.role(),
                text: node.label().or(node.value()).unwrap_or_default().to_owned(),
                rect: Rect::from_x_y_ranges(bounds.x0 as f32..=bounds.x1 as f32, bounds.y0 as f32..=bounds.y1 as f32),
            })
        });
        self.widgets = widgets.collect();
    }

    /// Runs whole frames until no work is left, and the statistics are those of the current settings.
    fn settle(&mut self) {
        self.settle_when(|_| true);
    }

    /// Likewise, and until `holds` does.
    #[track_caller]
    fn settle_when(&mut self, holds: impl Fn(&ViewerState) -> bool) {
        let start = Instant::now();
        loop {
            self.renderer.update().unwrap_or_else(|failed| panic!("{}", failed.failure));
            self.state.update();
            self.run_ui([]);
            if let Some(request) = self.state.draw_request(&self.renderer).unwrap() {
                self.renderer.draw(&self.state.scene, &request).unwrap();
                let renderer = &self.renderer;
                let is_drawing =
                    renderer.is_preparing() || renderer.has_frames_in_flight() || renderer.stats.is_refining;
                if !is_drawing && self.state.editor.edited_at.is_none() && holds(&self.state) {
                    return;
                }
            }
            assert!(start.elapsed() < TIMEOUT, "the viewer never settles");
            self.renderer.gpu().device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            std::thread::yield_now();
        }
    }

    #[track_caller]
    fn widget(&self, role: Role, label: &str) -> Rect {
        self.widgets.iter().find(|widget| widget.role == role && widget.text == label).expect(label).rect
    }

    /// The slider in the row that starts with this label.
    #[track_caller]
    fn slider(&self, label: &str) -> Rect {
        let row = self.widget(Role::Label, label).center().y;
        let is_in_row = |widget: &&Widget| widget.role == Role::Slider && widget.rect.y_range().contains(row);
        self.widgets.iter().find(is_in_row).expect(label).rect
    }

    fn move_pointer(&mut self, to: Pos2) {
        self.run_ui([Event::PointerMoved(to)]);
    }

    fn press(&mut self, at: Pos2) {
        self.move_pointer(at);
        self.set_button(true);
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.press(self.widget(Role::Button, label).center());
        self.release();
    }

    fn press_key(&mut self, modifiers: Modifiers, key: egui::Key) {
        for pressed in [true, false] {
            self.run_ui([Event::Key { key, physical_key: None, pressed, repeat: false, modifiers }]);
        }
    }

    fn release(&mut self) {
        self.set_button(false);
    }

    fn set_button(&mut self, pressed: bool) {
        let pos = self.context.pointer_latest_pos().unwrap();
        let (button, modifiers) = (PointerButton::Primary, Modifiers::NONE);
        self.run_ui([Event::PointerButton { pos, button, pressed, modifiers }]);
    }

    /// Advances the simulated clock, frame by frame.
    fn idle(&mut self, seconds: f64) {
        (0..(seconds / FRAME_SECONDS).ceil() as u32).for_each(|_| self.run_ui([]));
    }
}
