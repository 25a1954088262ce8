//! The renderer's work between frames. The event loop calls [`SceneRenderer::poll`] whenever it is about to wait, and
//! asks here how long it may wait. Nothing in this module blocks.

use std::time::Duration;

use web_time::Instant;

use super::SceneRenderer;
use super::preparing::SLOW_PREPARATION;

/// The time between frames while the mesh waits for pages to arrive.
const REFINING_INTERVAL: Duration = Duration::from_millis(15);
/// The interval at which an idle viewer asks the device whether it has finished a frame.
const POLL_INTERVAL: Duration = Duration::from_millis(4);
/// The interval at which an idle viewer checks whether a page that could not be read is due to be retried.
const RETRY_POLL_INTERVAL: Duration = Duration::from_secs(1);

impl SceneRenderer {
    /// Returns how soon the renderer needs another frame if nothing else happens, or `None` if it needs none.
    pub fn next_frame(&self) -> Option<Duration> {
        if self.shader_failure.is_some() {
            Some(Duration::ZERO)
        } else if self.stats.is_refining && self.upload.is_none() {
            Some(REFINING_INTERVAL)
        } else {
            self.is_preparing().then_some(SLOW_PREPARATION)
        }
    }

    /// Returns the time until [`poll`](Self::poll) should be called again, or `None` if the renderer is waiting for
    /// nothing that needs polling.
    pub fn time_until_polling(&self) -> Option<Duration> {
        if self.has_frames_in_flight() || self.is_compiling() || self.may_prefetch {
            Some(POLL_INTERVAL)
        } else {
            self.stats.paging_error.as_ref().map(|_| RETRY_POLL_INTERVAL)
        }
    }

    /// Returns whether a frame is needed because the last picture's statistics have just arrived, the pipelines are
    /// ready, or a failed page is due to be retried. If the device is idle, it also prefetches pages. It never blocks.
    pub fn poll(&mut self) -> bool {
        let has_compiled = match (&mut self.gpu_scene, &self.compiling) {
            (Some(gpu_scene), Some(wanted)) => gpu_scene.precompile(wanted),
            _ => false,
        };
        // `compiling` is cleared here rather than by the next frame. A hidden window runs no frames, so every later
        // poll would otherwise report the finished compilation again and wake the event loop.
        if has_compiled {
            self.compiling = None;
        }
        let has_finished = self.has_frames_in_flight() && self.collect_times() == self.stats.pictures;
        self.prefetch() || has_compiled || has_finished || self.start_retry()
    }

    /// Forces the next frame to draw if a failed page is due to be retried, because only drawing starts that read.
    /// Returns whether a retry is due.
    fn start_retry(&mut self) -> bool {
        if self.stats.paging_error.is_none() || self.retry_polled_at.elapsed() < RETRY_POLL_INTERVAL {
            return false;
        }
        self.retry_polled_at = Instant::now();
        let is_due = self.gpu_scene.as_ref().is_some_and(|gpu_scene| gpu_scene.renderer.is_refining());
        if is_due {
            self.drawn = None;
        }
        is_due
    }

    /// Uploads some pages that a later picture may need, if the device is idle. Returns whether a frame is needed as a
    /// result.
    fn prefetch(&mut self) -> bool {
        // Nothing is prefetched after a mesh export has changed the page pool. Prefetching overwrites `stats.paging`,
        // which the next frame needs in order to detect that change.
        if self.has_frames_in_flight() || !std::mem::take(&mut self.may_prefetch) || self.have_pages_changed() {
            return false;
        }
        let Some(renderer) = self.gpu_scene.as_mut().map(|gpu_scene| &mut gpu_scene.renderer) else { return false };
        // An error is ignored, because the next frame meets the same error and reports it.
        self.may_prefetch = renderer.prefetch().unwrap_or(false);
        self.stats.paging = renderer.terrain().paging();
        renderer.is_refining()
    }
}
