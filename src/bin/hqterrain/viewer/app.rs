//! The event loop: when a frame runs, what it consists of, and what happens when the device is lost.

use std::sync::Arc;
use std::time::{Duration, Instant};

use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::{Fullscreen, Window, WindowId};

use super::display::Display;
use super::input::Input;
use super::scene_renderer::{DrawRequest, SceneRenderer};
use super::state::{Request, ViewerState};
use super::{Launch, Waker, frame_log, ui};
use crate::common::{CliResult, Failure};

/// How often an idle loop asks the device whether it has finished a frame.
const POLL_INTERVAL: Duration = Duration::from_millis(4);
/// The viewer gives up after this many device losses with no picture finished in between.
const MAX_LOSSES: u32 = 3;

pub struct App {
    launch: Launch,
    waker: Waker,
    viewer: Option<Viewer>,
    pub result: CliResult,
}

/// An open window, and all that belongs to it.
struct Viewer {
    window: Arc<Window>,
    display: Display,
    renderer: SceneRenderer,
    state: ViewerState,
    input: Input,
    title: String,
    is_occluded: bool,
    next_frame: Option<Instant>,
    frames: u64,
    /// Device losses since a picture was last finished.
    losses: u32,
}

impl App {
    pub fn new(launch: Launch, waker: Waker) -> Self {
        Self { launch, waker, viewer: None, result: Ok(()) }
    }

    fn end(&mut self, event_loop: &ActiveEventLoop, result: CliResult) {
        self.result = result;
        event_loop.exit();
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.viewer.is_none() {
            match Viewer::open(event_loop, &self.launch, &self.waker) {
                Ok(viewer) => self.viewer = Some(viewer),
                Err(failure) => self.end(event_loop, Err(failure)),
            }
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.viewer.iter().for_each(|viewer| viewer.window.request_redraw());
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(viewer) = self.viewer.as_mut().filter(|_| !event_loop.exiting()) else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.end(event_loop, Ok(())),
            WindowEvent::RedrawRequested => {
                let exit = viewer.frame().map_or_else(|failure| Some(Err(failure)), |()| viewer.exit());
                exit.into_iter().for_each(|result| self.end(event_loop, result));
            }
            event => {
                if let WindowEvent::Occluded(is_occluded) = event {
                    viewer.is_occluded = is_occluded;
                }
                if viewer.display.egui.on_window_event(&viewer.window, &event).repaint {
                    viewer.window.request_redraw();
                }
            }
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(viewer) = &mut self.viewer else { return };
        let now = Instant::now();
        if viewer.renderer.poll() | viewer.next_frame.take_if(|time| *time <= now).is_some() {
            viewer.window.request_redraw();
        }
        let wake = viewer
            .next_frame
            .into_iter()
            .chain(viewer.renderer.has_frames_in_flight().then(|| now + POLL_INTERVAL))
            .min();
        event_loop.set_control_flow(wake.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(mut viewer) = self.viewer.take() {
            viewer.window.set_visible(false);
            viewer.state.close();
        }
    }
}

impl Viewer {
    fn open(event_loop: &ActiveEventLoop, launch: &Launch, waker: &Waker) -> CliResult<Self> {
        let [mut width, mut height] = launch.viewpoint.size;
        if let Some(monitor) = event_loop.primary_monitor().or_else(|| event_loop.available_monitors().next()) {
            let screen = monitor.size().to_logical::<u32>(monitor.scale_factor());
            (width, height) = (width.min(screen.width.max(640)), height.min(screen.height.max(480)));
        }
        let attributes =
            Window::default_attributes().with_title("hqterrain").with_inner_size(LogicalSize::new(width, height));
        let window = event_loop.create_window(attributes);
        let window = Arc::new(window.map_err(|error| Failure::Run(format!("cannot open a window: {error}")))?);
        let display = Display::new(&window, launch.device.adapter.as_deref(), waker)?;
        window.request_redraw();
        let renderer = SceneRenderer::new(&display.gpu, launch.device.options(), waker);
        let mut state = ViewerState::new(launch, display.gpu.is_software(), waker);
        state.start();
        Ok(Self {
            renderer,
            state,
            input: Input::default(),
            title: String::new(),
            is_occluded: false,
            next_frame: None,
            frames: 0,
            losses: 0,
            display,
            window,
        })
    }

    /// Runs one frame: collects finished work, handles input and panels, draws, presents, and schedules the next.
    fn frame(&mut self) -> CliResult {
        if let Some(cause) = self.display.loss() {
            self.recover(&cause)?;
        }
        self.renderer.update().unwrap_or_else(|failed| self.state.revert_assets(*failed));
        let size = self.display.size();
        // A terrain that has just opened is fitted to the window.
        if !size.contains(&0) {
            (self.state.size, self.state.scale_factor) = (size, self.window.scale_factor());
        }
        self.state.update();
        self.next_frame = None;
        if size.contains(&0) || self.is_occluded || self.window.is_minimized() == Some(true) {
            return Ok(());
        }
        let output = self.display.run_ui(|root, picture| {
            if root.ctx().current_pass_index() == 0 {
                self.input.handle(root.ctx(), &mut self.state);
            }
            ui::show(root, &mut self.state, &self.renderer, picture);
        });
        let mut delay = output.viewport_output.values().map(|viewport| viewport.repaint_delay).min();

        let draw = |draw_request: Option<DrawRequest>| {
            draw_request.map_or(Ok(()), |draw_request| self.renderer.draw(&self.state.scene, &draw_request))
        };
        match self.state.draw_request().and_then(draw) {
            // With no earlier picture to keep showing, a failure ends the program.
            Err(failure) if self.renderer.picture().is_none() && self.losses == 0 => return Err(failure),
            drawn => drawn.unwrap_or_else(|failure| self.state.notifications.error(failure)),
        }
        if !self.display.present(output, self.renderer.picture()) {
            delay = delay.min(Some(Duration::from_millis(50)));
        }
        if self.display.loss().is_none() {
            self.display.gpu.check().unwrap_or_else(|error| self.state.notifications.error(error));
        }
        if self.serve_requests() | self.state.notifications.take_has_new() {
            delay = Some(Duration::ZERO);
        }
        let planned = delay
            .into_iter()
            .chain(self.renderer.next_frame())
            .min()
            .and_then(|delay| Instant::now().checked_add(delay));
        self.next_frame = planned.into_iter().chain(self.state.notifications.next_expiry()).min();
        self.frames += 1;
        if self.state.launch.logs_frames {
            frame_log::print(self.frames, &self.state, &self.renderer, planned.is_none())?;
        }
        Ok(())
    }

    /// How the program ends, if it should. It waits until earlier requests, such as an export, have been started.
    fn exit(&mut self) -> Option<CliResult> {
        let is_ready = self.state.requests.is_empty() || !self.renderer.is_uploading();
        self.state.exit.take_if(|_| is_ready)
    }

    /// Updates the title and carries out the state's requests. Returns whether there were any.
    fn serve_requests(&mut self) -> bool {
        let title = self.state.title();
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
        // What is saved must be the current scene. The renderer wakes the loop once it has uploaded that.
        if self.renderer.is_uploading() || self.state.requests.is_empty() {
            return false;
        }
        for request in std::mem::take(&mut self.state.requests) {
            match request {
                Request::Screenshot => self.state.save_screenshot(self.renderer.gpu(), self.renderer.picture()),
                Request::ExportMesh => self.state.export_mesh(self.renderer.terrain()),
                Request::Copy(text) => self.display.egui.set_clipboard_text(text),
                Request::FullScreen => {
                    let is_windowed = self.window.fullscreen().is_none();
                    self.window.set_fullscreen(is_windowed.then_some(Fullscreen::Borderless(None)));
                }
                Request::RestartDevice => self.display.destroy_device(),
            }
        }
        true
    }

    /// Creates a new device after a loss, and a new renderer on it.
    fn recover(&mut self, cause: &str) -> CliResult {
        self.losses = if self.renderer.has_finished_a_picture() { 1 } else { self.losses + 1 };
        if self.losses > MAX_LOSSES {
            return Err(Failure::Run(format!("the graphics device was lost again and again: {cause}")));
        }
        self.display.reopen(self.state.launch.device.adapter.as_deref())?;
        self.renderer = SceneRenderer::new(&self.display.gpu, self.state.launch.device.options(), &self.state.waker);
        self.state.notifications.warn(format!("The graphics device was restarted: {cause}"));
        Ok(())
    }
}
