//! Finds a new device for the window, after its device was lost or its surface stopped working.

use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;
use winit::window::Window;

use super::display::{BrokenAdapters, Display, OpeningDisplay};
use super::scene_renderer::SceneRenderer;
use super::state::ViewerState;
use super::{Waker, platform};
use crate::common::{CliResult, Failure, IS_WEB, device_loss};

/// The number of restarts in a row, with no picture finished in between, after which the viewer gives up.
const MAX_RESTARTS: u32 = 3;
/// The time for which only the same adapter is tried, before any other. A driver takes a few seconds to reset its GPU.
const SAME_ADAPTER_FOR: Duration = Duration::from_secs(5);
/// The pause between two attempts to open a device.
const ATTEMPT_INTERVAL: Duration = Duration::from_millis(250);

/// The advice that is appended to the error message if no device can be opened.
const ADVICE: &str = if IS_WEB { "\n\nReload the page. If that does not help, restart the browser." } else { "" };

/// The data that is carried over from one device to the next: two counters, and the adapters that have proved broken.
#[derive(Default)]
pub struct History {
    /// The number of restarts since a picture was last finished.
    pub restarts: u32,
    /// The number of frames that have run, on all devices together.
    pub frame_count: u64,
    broken_adapters: BrokenAdapters,
}

/// A viewer that has no device and is trying to open one.
pub struct Recovery {
    pub state: ViewerState,
    pub history: History,
    pub next_attempt: Instant,
    window: Arc<Window>,
    start: Instant,
    /// The attempt that is in progress, and whether it tries the same adapter as before.
    opening: Option<(OpeningDisplay, bool)>,
    /// The name of the adapter that failed.
    adapter: String,
    cause: String,
    /// The old egui context's memory, such as which sections of the panel are open. The new context inherits this
    /// memory. A new device needs a new context, because egui would otherwise not upload its fonts again.
    egui_memory: egui::util::IdTypeMap,
    /// The input that no frame has handled yet, for the new egui context.
    egui_input: egui::RawInput,
}

impl Recovery {
    /// Returns whether the display has become unusable, because its device is lost or its surface keeps failing.
    pub fn is_needed(display: &Display) -> bool {
        device_loss::cause().is_some() || display.surface.failure().is_some()
    }

    /// Starts a recovery by dropping everything that belongs to the old device, because DirectX 12 cannot open an
    /// adapter again while its lost device exists.
    pub fn start(mut display: Display, renderer: SceneRenderer, mut state: ViewerState, mut history: History) -> Self {
        history.restarts = if renderer.has_finished_a_picture() { 1 } else { history.restarts + 1 };
        let (adapter, surface_failure) = (display.gpu.name(), display.surface.failure().map(str::to_owned));
        if !display.surface.has_worked()
            && let Some(cause) = surface_failure.clone()
        {
            history.broken_adapters.insert(adapter.clone(), cause);
        }
        let cause = device_loss::cause().or(surface_failure).unwrap_or_default();
        let egui_memory = display.egui.egui_ctx().data(Clone::clone);
        let egui_input = std::mem::take(display.egui.egui_input_mut());
        let window = display.window.clone();
        state.finish_saving();
        drop((renderer, display));
        device_loss::forget();
        platform::show_status(Some("The graphics device was lost. Starting it again…"));
        let start = Instant::now();
        Self {
            window,
            state,
            history,
            next_attempt: start,
            start,
            opening: None,
            adapter,
            cause,
            egui_memory,
            egui_input,
        }
    }

    /// Starts or continues an attempt to open a device. Returns `None` if it should be called again at `next_attempt`.
    pub fn attempt(&mut self, waker: &Waker) -> CliResult<Option<Display>> {
        let Self { window, state, history, adapter, cause, opening, .. } = self;
        if history.restarts > MAX_RESTARTS {
            return Err(Failure::Run(format!("the graphics device failed again and again: {cause}{ADVICE}")));
        }
        let (attempt, is_same_adapter) = opening.get_or_insert_with(|| {
            let is_same = !history.broken_adapters.contains_key(adapter) && self.start.elapsed() < SAME_ADAPTER_FOR;
            let name = if is_same { Some(&**adapter) } else { state.launch.device.adapter.as_deref() };
            (Display::open(window, name, &history.broken_adapters, waker), is_same)
        });
        self.next_attempt = Instant::now() + ATTEMPT_INTERVAL;
        let (mut display, warnings) = match attempt.take() {
            Some(Ok(opened)) => opened,
            Some(Err(failure)) if !*is_same_adapter => {
                let lost = format!("the graphics device was lost ({cause}), and no other can be opened");
                return Err(Failure::Run(format!("{lost}: {failure}{ADVICE}")));
            }
            Some(Err(_)) => {
                *opening = None;
                return Ok(None);
            }
            None => return Ok(None),
        };
        display.egui.egui_ctx().data_mut(|memory| *memory = std::mem::take(&mut self.egui_memory));
        let input = display.egui.egui_input_mut();
        (input.events, input.focused) = (std::mem::take(&mut self.egui_input.events), self.egui_input.focused);
        let restarted = format!("The graphics device was restarted, on {}: {cause}", display.gpu.name());
        warnings.into_iter().chain([restarted]).for_each(|warning| state.notifications.warn(warning));
        Ok(Some(display))
    }
}
