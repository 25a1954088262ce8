//! The event loop, which decides when a frame runs, and the stages of a frame ([`Viewer::frame`]).

use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;
use winit::application::ApplicationHandler;
use winit::event::{ElementState, Modifiers, TouchPhase, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::{Fullscreen, Window, WindowId};

use super::address::Address;
use super::display::{BrokenAdapters, Display, OpeningDisplay};
use super::input::Input;
use super::recovery::{History, Recovery};
use super::scene_renderer::SceneRenderer;
use super::state::{Request, ViewerState};
use super::{Launch, Waker, frame_log, platform, share, ui};
use crate::common::{CliResult, Failure, IS_WEB, device_loss};

pub struct App {
    launch: Launch,
    pub waker: Waker,
    /// The window and its first display, while that display is being opened. The window is held here so that, if
    /// opening fails, it stays open until the event loop has seen the failure. Once there is a window, exactly one of
    /// `opening`, `viewer` and `recovery` is set.
    opening: Option<(Arc<Window>, OpeningDisplay)>,
    viewer: Option<Viewer>,
    recovery: Option<Recovery>,
    /// The modifier keys that are down. They are passed to each new display, because the window reports only changes.
    modifiers: Modifiers,
    address: Address,
    pub result: CliResult,
}

/// An open window with a working device, and everything that belongs to it.
struct Viewer {
    display: Display,
    renderer: SceneRenderer,
    state: ViewerState,
    input: Input,
    title: String,
    is_occluded: bool,
    next_frame: Option<Instant>,
    history: History,
}

impl App {
    pub fn new(launch: Launch, event_loop: &EventLoop<()>) -> Self {
        let proxy = event_loop.create_proxy();
        // Sending fails only after the window has closed.
        let waker = Waker(Arc::new(move || _ = proxy.send_event(())));
        Self {
            launch,
            waker,
            opening: None,
            viewer: None,
            recovery: None,
            modifiers: Modifiers::default(),
            address: Address::default(),
            result: Ok(()),
        }
    }

    fn end(&mut self, event_loop: &ActiveEventLoop, result: CliResult) {
        self.result = result;
        event_loop.exit();
    }

    /// Starts the viewer if its first device has just been opened, or exits if that has failed.
    fn finish_opening(&mut self, event_loop: &ActiveEventLoop) {
        let Some(opened) = self.opening.as_mut().and_then(|(_, display)| display.take()) else { return };
        self.opening = None;
        match opened {
            Ok((display, warnings)) => {
                let mut state = ViewerState::start(&self.launch, display.gpu.is_software(), &self.waker);
                warnings.iter().chain(&self.launch.warnings).for_each(|warning| state.notifications.warn(warning));
                self.viewer = Some(Viewer::new(display, state, History::default(), &self.waker));
            }
            Err(failure) => self.end(event_loop, Err(failure)),
        }
    }

    /// Makes the next attempt to find a new device, if a recovery is in progress and the attempt is due.
    fn recover(&mut self, event_loop: &ActiveEventLoop) {
        let Some(mut recovery) = self.recovery.take_if(|recovery| recovery.next_attempt <= Instant::now()) else {
            return;
        };
        match recovery.attempt(&self.waker) {
            Ok(Some(mut display)) => {
                let Recovery { state, history, .. } = recovery;
                let _ = display.egui.on_window_event(&display.window, &WindowEvent::ModifiersChanged(self.modifiers));
                return self.viewer = Some(Viewer::new(display, state, history, &self.waker));
            }
            Ok(None) => {}
            Err(failure) => self.end(event_loop, Err(failure)),
        }
        self.recovery = Some(recovery);
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.opening.is_some() || self.viewer.is_some() || self.recovery.is_some() {
            return;
        }
        match event_loop.create_window(platform::window_attributes(event_loop, &self.launch)).map(Arc::new) {
            Ok(window) => {
                let adapter = self.launch.device.adapter.as_deref();
                let display = Display::open(&window, adapter, &BrokenAdapters::new(), &self.waker);
                self.opening = Some((window, display));
                self.finish_opening(event_loop);
            }
            Err(error) => self.end(event_loop, Err(Failure::Run(format!("cannot open a window: {error}")))),
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.viewer.iter().for_each(|viewer| viewer.display.window.request_redraw());
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match event {
            _ if event_loop.exiting() => return,
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return self.end(event_loop, Ok(())),
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers,
            _ => {}
        }
        let Some(viewer) = &mut self.viewer else { return };
        if let WindowEvent::Occluded(is_occluded) = event {
            viewer.is_occluded = is_occluded;
        }
        let is_redraw = event == WindowEvent::RedrawRequested;
        if !is_redraw && viewer.display.egui.on_window_event(&viewer.display.window, &event).repaint {
            viewer.display.window.request_redraw();
        }
        let runs_frame = is_redraw || IS_WEB && completes_gesture(&event, self.modifiers);
        // If the device is lost, the frame is skipped. `about_to_wait` then starts the recovery.
        if runs_frame && !Recovery::is_needed(&viewer.display) {
            match viewer.frame() {
                Ok(()) if let Some(result) = viewer.take_exit() => self.end(event_loop, result),
                Ok(()) => {}
                Err(failure) => self.end(event_loop, Err(failure)),
            }
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if event_loop.exiting() {
            return;
        }
        if let Some(Viewer { display, renderer, state, history, .. }) =
            self.viewer.take_if(|viewer| Recovery::is_needed(&viewer.display))
        {
            self.recovery = Some(Recovery::start(display, renderer, state, history));
        }
        self.finish_opening(event_loop);
        self.recover(event_loop);
        if let Some(recovery) = &self.recovery {
            event_loop.set_control_flow(ControlFlow::WaitUntil(recovery.next_attempt));
        }
        let Some(viewer) = &mut self.viewer else { return };
        let now = Instant::now();
        if viewer.renderer.poll() | viewer.next_frame.take_if(|time| *time <= now).is_some() {
            viewer.display.window.request_redraw();
        }
        let next_poll = viewer.renderer.time_until_polling().map(|time| now + time);
        let next_address = if IS_WEB { self.address.update(&viewer.state, now, platform::set_address) } else { None };
        let wake = [viewer.next_frame, next_poll, next_address].into_iter().flatten().min();
        event_loop.set_control_flow(wake.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The user is leaving the page, and the browser has already warned them about any unsaved edit.
        if IS_WEB && self.result.is_ok() {
            return;
        }
        if let Err(failure) = &self.result {
            platform::show_failure(failure);
        }
        if let Some(mut viewer) = self.viewer.take() {
            viewer.display.window.set_visible(false);
            viewer.state.close();
        } else if let Some(mut recovery) = self.recovery.take() {
            recovery.state.close();
        }
    }
}

/// Returns whether an event ends a click or a tap, or is a shortcut with Ctrl or Cmd.
///
/// Safari lets a page use the clipboard, the file picker and the on-screen keyboard only while it handles such an
/// event. In a browser, the frame that acts on the event therefore runs at once, instead of in the next animation
/// frame.
fn completes_gesture(event: &WindowEvent, modifiers: Modifiers) -> bool {
    match event {
        WindowEvent::MouseInput { state, .. } => *state == ElementState::Released,
        WindowEvent::Touch(touch) => touch.phase == TouchPhase::Ended,
        WindowEvent::KeyboardInput { event, .. } => {
            let is_shortcut = modifiers.state().control_key() || modifiers.state().super_key();
            is_shortcut && event.state == ElementState::Pressed && event.text.is_some() && !event.repeat
        }
        _ => false,
    }
}

impl Viewer {
    fn new(display: Display, state: ViewerState, history: History, waker: &Waker) -> Self {
        display.window.request_redraw();
        Self {
            renderer: SceneRenderer::new(&display.gpu, state.launch.device.options(&display.gpu), waker),
            state,
            input: Input::default(),
            title: String::new(),
            is_occluded: false,
            next_frame: None,
            history,
            display,
        }
    }

    /// Runs one frame: collects finished work, handles input and panels, draws, presents, and schedules the next.
    fn frame(&mut self) -> CliResult {
        // A failure is ignored if the device is lost, because the scene did not cause it. The failed work is repeated
        // on the next device.
        let is_lost = || device_loss::cause().is_some();
        if let Err(failed) = self.renderer.update()
            && !is_lost()
        {
            self.state.revert_assets(*failed);
        }
        let size = self.display.surface.size();
        // The size is set before the state is updated, so that a terrain that has just opened is fitted to the window.
        if !size.contains(&0) {
            self.state.view.resize(size, self.display.window.scale_factor());
        }
        self.next_frame = None;
        // A canvas gets its size only a moment after the page has started.
        if IS_WEB && size.contains(&0) {
            return Ok(());
        }
        self.state.update();
        if size.contains(&0) || self.is_occluded || self.display.window.is_minimized() == Some(true) {
            return Ok(());
        }
        let (output, copied) = self.display.run_ui(|root, picture| {
            if root.ctx().current_pass_index() == 0 {
                self.input.handle(root.ctx(), &mut self.state);
            }
            ui::show(root, &mut self.state, &self.renderer, picture);
        });
        self.state.requests.extend(copied.map(|text| Request::Copy { text, confirmation: None }));
        let mut delay = output.viewport_output.values().map(|viewport| viewport.repaint_delay).min();

        match self.draw() {
            Err(_) if is_lost() => {}
            // If there is no earlier picture to keep showing, a failure ends the program.
            Err(failure) if self.renderer.picture().is_none() && self.history.restarts == 0 => return Err(failure),
            drawn => drawn.unwrap_or_else(|failure| self.state.notifications.error(failure)),
        }
        if self.display.present(output, self.renderer.picture()) {
            platform::show_status(None);
        } else {
            delay = delay.min(Some(Duration::from_millis(50)));
        }
        if !is_lost() {
            self.display.gpu.check().unwrap_or_else(|error| self.state.notifications.error(error));
        }
        if self.serve_requests() | self.state.notifications.take_has_new() {
            delay = Some(Duration::ZERO);
        }
        let delay = delay.into_iter().chain(self.renderer.next_frame()).min();
        let planned = delay.and_then(|delay| Instant::now().checked_add(delay));
        self.next_frame = planned.into_iter().chain(self.state.notifications.next_expiry()).min();
        self.history.frame_count += 1;
        if self.state.launch.logs_frames {
            frame_log::print(self.history.frame_count, &self.state, &self.renderer, planned.is_none())?;
        }
        Ok(())
    }

    /// Brings the terrain's picture up to date, if a terrain is open.
    fn draw(&mut self) -> CliResult {
        let Some(request) = self.state.draw_request(&self.renderer)? else { return Ok(()) };
        self.renderer.draw(&self.state.scene, &request)
    }

    /// Returns the result to exit with, if the program should exit now. The exit is delayed while a screenshot or an
    /// export that the user has requested is still waiting for the renderer.
    fn take_exit(&mut self) -> Option<CliResult> {
        let is_ready = self.state.requests.is_empty() || !self.renderer.is_preparing();
        if is_ready { self.state.exit.take() } else { None }
    }

    /// Updates the window's title and carries out the state's requests. Returns whether any request was carried out.
    fn serve_requests(&mut self) -> bool {
        let dataset = self.state.scene.assets.dataset.as_ref();
        let title = dataset.map_or("hqterrain".into(), |dataset| format!("{} - hqterrain", dataset.name));
        if title != self.title {
            platform::set_title(&self.display.window, &title);
            self.title = title;
        }
        platform::set_has_unsaved_work(self.state.has_unsaved_work());
        // A screenshot or an export must show the current scene, so it waits while the renderer is uploading assets or
        // compiling pipelines. The renderer wakes the event loop when it is ready.
        let can_serve = |request: &mut Request| !(request.saves_the_scene() && self.renderer.is_preparing());
        let requests: Vec<_> = self.state.requests.extract_if(.., can_serve).collect();
        let has_any = !requests.is_empty();
        let ViewerState { scene, view, saver, annotator, jobs, notifications, .. } = &mut self.state;
        for request in requests {
            match request {
                Request::Screenshot => {
                    let canvas = view.camera(scene).map(|camera| annotator.canvas(scene, &camera, view.scale_factor()));
                    saver.save_screenshot(&self.renderer, canvas, scene, jobs);
                }
                Request::ExportMesh if scene.assets.is_preview() => {
                    notifications.warn("No mesh is saved of a preview, as no error bound holds for it.");
                }
                Request::ExportMesh => saver.export_mesh(&self.renderer, scene, view, jobs),
                Request::Copy { text, confirmation } => {
                    let is_copied = platform::copy_to_clipboard(&mut self.display.egui, text);
                    share::report_copying(is_copied, confirmation, jobs);
                }
                Request::FullScreen => {
                    let is_windowed = self.display.window.fullscreen().is_none();
                    self.display.window.set_fullscreen(is_windowed.then_some(Fullscreen::Borderless(None)));
                }
                Request::RestartDevice => self.display.destroy_device(),
            }
        }
        has_any
    }
}
