//! Tests of the panels and the input without a window. They find widgets by their labels in egui's accessibility tree,
//! and run on a simulated clock. The tests of the real window are in `tests/suite/viewer`.

mod drafts;
mod editor;
mod editor_pane;
mod layers;
mod links;
mod material;
mod opening;
mod panel;
mod phone;
mod profile;
mod saving;
mod shader_inputs;

use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Parser;
use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, Role, Shape, TextureId, Vec2};

use super::input::Input;
use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;
use super::{Arguments, Launch, Waker, ui};
use crate::common::gpu::Gpu;

/// The window's size, in points and in pixels. It is wide enough for the panel's sections to start open.
const SIZE: [u32; 2] = [1280, 400];
const FRAME_SECONDS: f64 = 1.0 / 60.0;
/// The time after which waiting for the viewer counts as a failure. A passing test never waits this long.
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
    /// The texts that the last frame painted without clipping them, each with its rectangle.
    painted: Vec<(String, Rect)>,
    /// The size that the panels are laid out for. The picture keeps the smaller `SIZE`, which is quicker to draw.
    window: Vec2,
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
        crate::common::naming::Naming::Flags.install();
        launch.viewpoint.size = SIZE;
        let (gpu, waker) = (Gpu::open(None).unwrap(), Waker(Arc::new(|| {})));
        let renderer = SceneRenderer::new(&gpu, launch.device.options(&gpu), &waker);
        // Every adapter gets the settings of a software adapter, so that the tests' numbers hold on all of them.
        let state = ViewerState::start(&launch, true, &waker);
        let context = ui::context();
        context.enable_accesskit();
        let mut harness = Self {
            state,
            renderer,
            input: Input::default(),
            context,
            clock_seconds: 0.0,
            widgets: Vec::new(),
            painted: Vec::new(),
            window: SIZE.map(|side| side as f32).into(),
        };
        harness.settle();
        harness
    }

    /// Handles the events and lays out the panels, as the first half of a frame does.
    fn run_ui(&mut self, events: impl IntoIterator<Item = Event>) {
        self.clock_seconds += FRAME_SECONDS;
        let input = RawInput {
            screen_rect: Some(Rect::from_min_size(Pos2::ZERO, self.window)),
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
        self.painted.clear();
        for clipped in &output.shapes {
            if let Shape::Text(text) = &clipped.shape
                && clipped.clip_rect.contains_rect(text.visual_bounding_rect())
            {
                self.painted.push((text.galley.text().to_owned(), text.visual_bounding_rect()));
            }
        }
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

    /// Runs whole frames until the renderer has no work left and its statistics describe the current settings.
    fn settle(&mut self) {
        self.settle_when(|_| true);
    }

    /// Runs whole frames until the renderer has no work left and all jobs have ended.
    fn finish_jobs(&mut self) {
        self.settle_when(|state| state.jobs.running().is_empty());
    }

    /// Opens a section of the panel that starts closed, and makes the window tall enough to show all of it.
    fn open_section(&mut self, title: &str) {
        self.window.y = 1200.0;
        self.idle(0.1);
        self.click_at(self.widgets.iter().find(|widget| widget.text == title).expect(title).rect.center());
        self.idle(0.5);
    }

    #[track_caller]
    fn tick(&mut self, label: &str) {
        self.click_at(self.widget(Role::CheckBox, label).center());
        self.idle(0.1);
    }

    /// Types a value into the first number field in the row of this label.
    #[track_caller]
    fn type_number(&mut self, label: &str, value: &str) {
        let row = self.widgets.iter().rfind(|widget| widget.text == label).expect(label).rect.center().y;
        let is_in_row = |widget: &&Widget| widget.role == Role::SpinButton && widget.rect.y_range().contains(row);
        let field = self.widgets.iter().filter(is_in_row).min_by_key(|widget| widget.rect.left() as u32);
        self.click_at(field.expect(label).rect.center());
        self.idle(0.1);
        self.run_ui([Event::Text(value.into())]);
        self.press_key(Modifiers::NONE, egui::Key::Enter);
        self.idle(0.1);
    }

    /// Runs whole frames until no work is left and `holds` is true.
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
                let is_drawing = renderer.is_preparing()
                    || renderer.has_frames_in_flight()
                    || renderer.stats.is_refining
                    || renderer.trial.is_measuring();
                if !is_drawing && self.state.shaders.time_until_compiling().is_none() && holds(&self.state) {
                    return;
                }
            }
            assert!(start.elapsed() < TIMEOUT, "the viewer never settles");
            self.renderer.gpu.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            std::thread::yield_now();
        }
    }

    #[track_caller]
    fn widget(&self, role: Role, label: &str) -> Rect {
        self.widgets.iter().find(|widget| widget.role == role && widget.text == label).expect(label).rect
    }

    /// Returns the rectangle of the slider in the row that starts with this label.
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

    fn click_at(&mut self, at: Pos2) {
        self.press(at);
        self.release();
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.click_at(self.widget(Role::Button, label).center());
    }

    /// Chooses an entry of the editor's shader menu. The main panel has the same menu further left, so this clicks the
    /// rightmost menu.
    #[track_caller]
    fn choose_in_editor(&mut self, entry: &str) {
        let menus = self.widgets.iter().filter(|widget| widget.role == Role::ComboBox);
        self.click_at(menus.max_by_key(|menu| menu.rect.left() as u32).unwrap().rect.center());
        self.idle(0.1);
        self.click(entry);
        self.settle();
    }

    fn says(&self, text: &str) -> bool {
        self.widgets
            .iter()
            .any(|widget| widget.text.contains(text) && matches!(widget.role, Role::Label | Role::ComboBox))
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
