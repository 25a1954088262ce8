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
use super::stage::{Order, Stage};
use super::workspace::{Request, Workspace};
use super::{Launch, Waker, log, ui};
use crate::common::{Failure, Outcome};

/// How often an idle loop asks the device whether it has finished a frame.
const POLL: Duration = Duration::from_millis(4);
/// A device that is lost this many times, with no picture finished in between, is given up.
const MAX_LOSSES: u32 = 3;

pub struct App {
    launch: Launch,
    waker: Waker,
    viewer: Option<Viewer>,
    pub outcome: Outcome,
}

struct Viewer {
    window: Arc<Window>,
    display: Display,
    stage: Stage,
    workspace: Workspace,
    input: Input,
    title: String,
    is_occluded: bool,
    next_frame: Option<Instant>,
    frames: u64,
    losses: u32,
}

impl App {
    pub fn new(launch: Launch, waker: Waker) -> Self {
        Self { launch, waker, viewer: None, outcome: Ok(()) }
    }

    fn end(&mut self, event_loop: &ActiveEventLoop, outcome: Outcome) {
        self.outcome = outcome;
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
                let ending = viewer.frame().map_or_else(|failure| Some(Err(failure)), |()| viewer.ending());
                ending.into_iter().for_each(|outcome| self.end(event_loop, outcome));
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
        if viewer.stage.poll() | viewer.next_frame.take_if(|time| *time <= now).is_some() {
            viewer.window.request_redraw();
        }
        let wake = viewer.next_frame.into_iter().chain(viewer.stage.is_working().then(|| now + POLL)).min();
        event_loop.set_control_flow(wake.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(mut viewer) = self.viewer.take() {
            viewer.window.set_visible(false);
            viewer.workspace.close();
        }
    }
}

impl Viewer {
    fn open(event_loop: &ActiveEventLoop, launch: &Launch, waker: &Waker) -> Outcome<Self> {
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
        Ok(Self {
            stage: Stage::new(&display.gpu, launch.device.options(), waker),
            workspace: Workspace::new(launch, display.gpu.is_software(), waker),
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

    fn frame(&mut self) -> Outcome {
        if let Some(cause) = self.display.loss() {
            self.recover(&cause)?;
        }
        self.stage.catch_up().unwrap_or_else(|refusal| self.workspace.take_back(*refusal));
        self.workspace.catch_up();
        let size = self.display.size();
        self.next_frame = None;
        if size.contains(&0) || self.is_occluded || self.window.is_minimized() == Some(true) {
            return Ok(());
        }
        self.workspace.size = size;
        let output = self.display.run_ui(|root, picture| {
            if root.ctx().current_pass_index() == 0 {
                self.input.handle(root.ctx(), &mut self.workspace);
            }
            ui::show(root, &mut self.workspace, &self.stage, picture);
        });
        let mut delay = output.viewport_output.values().map(|viewport| viewport.repaint_delay).min();

        let draw = |order: Option<Order>| order.map_or(Ok(()), |order| self.stage.draw(&self.workspace.scene, &order));
        match self.workspace.order().and_then(draw) {
            // With no picture to keep showing, a failure is the command's.
            Err(failure) if self.stage.picture().is_none() && self.losses == 0 => return Err(failure),
            drawn => drawn.unwrap_or_else(|failure| self.workspace.notices.fail(failure)),
        }
        if !self.display.present(output, self.stage.picture()) {
            delay = delay.min(Some(Duration::from_millis(50)));
        }
        if self.display.loss().is_none() {
            self.display.gpu.check().unwrap_or_else(|error| self.workspace.notices.fail(error));
        }
        if self.serve_requests() | self.workspace.notices.take_news() {
            delay = Some(Duration::ZERO);
        }
        let planned =
            delay.into_iter().chain(self.stage.next_frame()).min().and_then(|delay| Instant::now().checked_add(delay));
        self.next_frame = planned.into_iter().chain(self.workspace.notices.next_expiry()).min();
        self.frames += 1;
        if self.workspace.launch.logs_frames {
            log::frame(self.frames, &self.workspace, &self.stage, planned.is_none())?;
        }
        Ok(())
    }

    /// How the program ends, once all that was asked for before has been started.
    fn ending(&mut self) -> Option<Outcome> {
        let is_ready = self.workspace.requests.is_empty() || !self.stage.is_fitting();
        self.workspace.ending.take_if(|_| is_ready)
    }

    /// Does what the workspace cannot do by itself, and says whether there was any such thing.
    fn serve_requests(&mut self) -> bool {
        let title = self.workspace.title();
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
        // What is saved must be the scene that is asked for, and the stage wakes the loop once it has that.
        if self.stage.is_fitting() || self.workspace.requests.is_empty() {
            return false;
        }
        for request in std::mem::take(&mut self.workspace.requests) {
            match request {
                Request::Screenshot => self.workspace.save_screenshot(self.stage.gpu(), self.stage.picture()),
                Request::ExportMesh => self.workspace.export_mesh(self.stage.terrain()),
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

    /// Makes everything on the device anew.
    fn recover(&mut self, cause: &str) -> Outcome {
        self.losses = if self.stage.has_finished_a_picture() { 1 } else { self.losses + 1 };
        if self.losses > MAX_LOSSES {
            return Err(Failure::Run(format!("the graphics device was lost again and again: {cause}")));
        }
        self.display.reopen(self.workspace.launch.device.adapter.as_deref())?;
        self.stage = Stage::new(&self.display.gpu, self.workspace.launch.device.options(), &self.workspace.waker);
        self.workspace.notices.warn(format!("The graphics device was restarted: {cause}"));
        Ok(())
    }
}
