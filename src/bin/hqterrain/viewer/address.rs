//! Keeps the web page's address up to date with the view, so that a reload or a bookmark restores the view.
//!
//! The address stays as the user gave it until the view changes. After that it is written at a limited rate, because
//! browsers throttle a page that changes its address too often. Updating the address never requests a frame.

use std::time::Duration;

use hqterrain::Settings;
use web_time::Instant;

use super::navigation::Pose;
use super::scene::{Assets, CpuMeshParams};
use super::share::address_query;
use super::state::ViewerState;

/// The minimum time between two changes of the address. Safari allows 100 changes in 30 seconds.
pub const MIN_INTERVAL: Duration = Duration::from_millis(500);

/// Everything that the address depends on. Comparing two snapshots is much cheaper than building the address.
#[derive(PartialEq)]
struct Snapshot {
    pose: Pose,
    settings: Settings,
    /// The scene's assets, without the CPU mesh. The address depends on `requested_cpu_mesh` instead, because the mesh
    /// itself arrives only some time after the request.
    assets: Assets,
    requested_cpu_mesh: Option<CpuMeshParams>,
    texts: Vec<String>,
    is_plan: bool,
    has_key: bool,
    is_playing: bool,
}

impl Snapshot {
    fn of(state: &ViewerState) -> Self {
        Self {
            pose: state.view.navigator.pose,
            settings: state.scene.settings.clone(),
            assets: Assets { cpu_mesh: None, ..state.scene.assets.clone() },
            requested_cpu_mesh: state.triangulation.requested(),
            texts: state.shaders.editors().map(|editor| editor.text.clone()).collect(),
            is_plan: state.scene.is_plan,
            has_key: state.scene.has_key,
            is_playing: state.player.is_playing(),
        }
    }
}

#[derive(Default)]
pub struct Address {
    /// The view that the address currently describes, or `None` until the first terrain is shown.
    described: Option<Snapshot>,
    written_at: Option<Instant>,
}

impl Address {
    /// Calls `write` with a new query if the view has changed and has come to rest. If the previous query was written
    /// too recently, it writes nothing and returns the time at which to call this again.
    pub fn update(&mut self, state: &ViewerState, now: Instant, write: impl FnOnce(&str)) -> Option<Instant> {
        state.scene.terrain()?;
        let view = Snapshot::of(state);
        // An address that was written while layers are still opening would lack them.
        let is_changing =
            state.layers.is_opening() || state.view.is_interacting() || state.shaders.time_until_compiling().is_some();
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
