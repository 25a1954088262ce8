//! Tests of the panel and the mouse without a window. They find widgets by their labels in egui's accessibility tree,
//! and run on a simulated clock. The tests of the real window are in `tests/suite/viewer`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Parser;
use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, Role, TextureId, pos2, vec2};
use hqterrain::Settings;

use super::input::Input;
use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;
use super::ui::mesh::{BUDGET_LABEL, TOLERANCE_LABEL};
use super::{Launch, Waker, ui};
use crate::common::camera::Viewpoint;
use crate::common::device::Device;
use crate::common::gpu::Gpu;
use crate::common::look::LookArguments;
use crate::common::source::Source;

/// The window's size, in points and in pixels. It is wide enough for the panel's sections to start open.
const SIZE: [u32; 2] = [1280, 400];
const FRAME_SECONDS: f64 = 1.0 / 60.0;
/// Only a test that has failed waits this long.
const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    device: Device,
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
        let Arguments { source, viewpoint, device } = Arguments::parse_from(["hqterrain", "sample", "--no-cache"]);
        let (gpu, waker) = (Gpu::open(None).unwrap(), Waker(Arc::new(|| {})));
        let renderer = SceneRenderer::new(&gpu, device.options(&gpu), &waker);
        let launch = Launch {
            source,
            viewpoint: Viewpoint { size: SIZE, ..viewpoint },
            frozen: None,
            device,
            settings: Settings::default(),
            tolerance: None,
            exaggeration: None,
            look: LookArguments::default(),
            method: None,
            shader: Default::default(),
            shader_file: None,
            folder: std::env::temp_dir(),
            logs_frames: false,
        };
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
        let start = Instant::now();
        loop {
            self.renderer.update().unwrap_or_else(|failed| panic!("{}", failed.failure));
            self.state.update();
            self.run_ui([]);
            if let Some(request) = self.state.draw_request(&self.renderer).unwrap() {
                self.renderer.draw(&self.state.scene, &request).unwrap();
                let renderer = &self.renderer;
                if !renderer.is_preparing() && !renderer.has_frames_in_flight() && !renderer.stats.is_refining {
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

#[test]
fn the_panel_sets_the_lod_and_keeps_its_input_from_the_camera() {
    let mut viewer = Harness::new();
    let (pose, triangles) = (viewer.state.navigator.pose, viewer.renderer.stats.triangles);
    let slider = viewer.slider(TOLERANCE_LABEL);
    viewer.press(slider.lerp_inside([0.9, 0.5]));
    viewer.settle();
    assert!(viewer.state.scene.settings.tolerance > 20.0 && viewer.renderer.stats.triangles < triangles);

    // The drag goes on beyond the slider's end, and off its row.
    viewer.move_pointer(slider.left_bottom() + vec2(-20.0, 100.0));
    viewer.release();
    viewer.settle();
    assert_eq!((viewer.state.scene.settings.tolerance, viewer.state.navigator.pose), (0.25, pose));
    assert!(viewer.renderer.stats.triangles > 50_000);

    viewer.press(viewer.widget(Role::CheckBox, BUDGET_LABEL).center());
    viewer.release();
    viewer.settle();
    let stats = &viewer.renderer.stats;
    assert!((45_000..=50_000).contains(&stats.triangles), "{} triangles", stats.triangles);
    assert!(!stats.report.as_ref().unwrap().tolerance_met());
}

#[test]
fn a_pan_beside_the_panel_has_inertia_unless_the_pointer_rests_before_its_release() {
    for (rest_seconds, has_inertia) in [(0.2, false), (0.0, true)] {
        let mut viewer = Harness::new();
        let (start, center) = (viewer.state.navigator.pose.eye, pos2(SIZE[0] as f32 / 2.0, SIZE[1] as f32 / 2.0));
        viewer.press(center);
        (1..=8u8).for_each(|step| viewer.move_pointer(center + vec2(10.0 * f32::from(step), 0.0)));
        viewer.idle(rest_seconds);
        let held = viewer.state.navigator.pose.eye;
        assert!(held.distance(start) > 500.0);
        viewer.release();
        viewer.idle(0.5);
        assert_eq!(viewer.state.navigator.pose.eye != held, has_inertia);
    }
}

#[test]
fn a_new_mesh_takes_no_name_whose_sidecar_exists() {
    let (mut viewer, folder) = (Harness::new(), tempfile::tempdir().unwrap());
    viewer.state.folder = folder.path().into();
    for taken in ["a-1.obj.png", "a-2.obj.mtl", "a-1.ply.png"] {
        std::fs::write(folder.path().join(taken), "").unwrap();
    }
    let names = ["obj", "ply", "glb"].map(|extension| viewer.state.new_file("a", extension));
    assert_eq!(names, ["a-3.obj", "a-2.ply", "a-1.glb"].map(|name| folder.path().join(name)));
}
