//! Keeps the page's address in step with the view, so that a reload or a bookmark restores it.
//!
//! The address is left as the user gave it until something changes. It is then written at a limited rate, because
//! browsers throttle a page that changes its address too often. None of this asks for a frame.

use std::time::Duration;

use hqterrain::Settings;
use web_time::Instant;

use super::navigation::Pose;
use super::scene::{Assets, CpuMeshParams};
use super::share::address_query;
use super::state::ViewerState;

/// The least time between two changes of the address. Safari allows 100 in 30 seconds.
pub const MIN_INTERVAL: Duration = Duration::from_millis(500);

/// Everything that the address depends on. It is much cheaper to compare than the address is to build.
#[derive(PartialEq)]
struct Snapshot {
    pose: Pose,
    settings: Settings,
    /// The assets, except for the CPU method's mesh, which arrives some time after it was requested.
    assets: Assets,
    requested_cpu_mesh: Option<CpuMeshParams>,
    texts: Vec<String>,
}

impl Snapshot {
    fn of(state: &ViewerState) -> Self {
        Self {
            pose: state.view.navigator.pose,
            settings: state.scene.settings.clone(),
            assets: Assets { cpu_mesh: None, ..state.scene.assets.clone() },
            requested_cpu_mesh: state.triangulation.requested(),
            texts: state.shaders.editors().map(|editor| editor.text.clone()).collect(),
        }
    }
}

#[derive(Default)]
pub struct Address {
    /// The view that the address describes. It is `None` until the first terrain is shown.
    described: Option<Snapshot>,
    written_at: Option<Instant>,
}

impl Address {
    /// Calls `write` with a new query if the view has changed and has come to rest. If the last one was written too
    /// recently, it returns the time at which to call this again instead.
    pub fn update(&mut self, state: &ViewerState, now: Instant, write: impl FnOnce(&str)) -> Option<Instant> {
        state.scene.terrain()?;
        let view = Snapshot::of(state);
        let is_changing = state.view.is_interacting() || state.shaders.time_until_compiling().is_some();
        if *self.described.get_or_insert_with(|| Snapshot::of(state)) == view || is_changing {
            return None;
        }
        let allowed_at = self.written_at.map_or(now, |time| time + MIN_INTERVAL);
        if now < allowed_at {
            return Some(allowed_at);
        }
        write(&address_query(state)?);
        (self.described, self.written_at) = (Some(view), Some(now));
        None
    }
}
