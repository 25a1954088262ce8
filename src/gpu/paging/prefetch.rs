//! Computes prefetch requests: the pages that a view does not need yet, but may need soon.
//!
//! The GPU's feedback reports a page only after a frame has lacked it, and only one level at a time. To get ahead of
//! that, the CPU estimates what selection and shading will request, from the error bounds of the resident pages. A
//! page's *demand* is the factor by which its parent is too coarse. A frame needs the page if its demand is above 1.
//!
//! Pages are prefetched in five ways:
//!
//! - Along the camera's path. A page's demand is the highest over the predicted cameras of the next 32 frames, with
//!   less weight for the later cameras.
//! - With a margin. A page is requested once its demand reaches [`MIN_DEMAND`], which is below 1.
//! - Around the view. A page outside the frustum gets a share of the demand that it would have if the camera turned
//!   towards it.
//! - Several levels at once. Below a page that is not resident, each level is assumed to halve the error.
//! - Into spare room. While the camera rests and the view lacks nothing, pages of any demand fill the free slots.

use std::collections::{BinaryHeap, HashMap};

use super::bounds::{QuadrantBounds, box_of_page};
use super::motion::Motion;
use super::plan::{IMMINENT_RANK, MIN_DEMAND, Rank, priority_of};
use super::pool::HeightSlots;
use super::projection::{BoundingBox, BoxProjector};
use super::shading::parent_coarseness;
use super::slots::NO_SUCH_PAGE;
use crate::Terrain;
use crate::quadtree::PageId;

/// The maximum number of levels that are requested below a page that is not resident, and whose bounds are thus
/// unknown.
const MAX_UNKNOWN_LEVELS: u32 = 2;
/// The margin by which a page's bounding box is widened, in the page's own cells. Selection requests a page because of
/// the errors of certain midpoints, and their bounding boxes reach this far beyond the page.
const MIDPOINT_REACH: u32 = 8;
/// The lowest demand with which a page is prefetched from a server into spare room. A local file has no such limit, but
/// downloads are not free.
const MIN_DEMAND_FROM_SERVER: f32 = 0.35;
/// The lower limit on the tolerance that is inferred for [`Refinement::Unknown`], in pixels.
const MIN_TOLERANCE: f32 = 1.0 / 16.0;

/// The criterion by which a view's mesh is refined, as far as the CPU knows it. Prefetching estimates demand from it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Refinement {
    /// The mesh is refined to a screen-space error of this many pixels.
    Pixels(f32),
    /// The mesh is refined by an error function that only the GPU can run, or to a triangle budget. An equivalent
    /// tolerance in pixels is inferred from the pages that the mesh has requested.
    Unknown,
}

/// The inputs that decide a view's prefetch requests, apart from which pages are resident.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PrefetchView {
    pub motion: Motion,
    pub exaggeration: f32,
    pub refinement: Refinement,
    /// Whether the view's first feedback has arrived, and no page that a view needs is still loading.
    pub is_settled: bool,
}

/// Returns the weight of the demand from a camera that is predicted `frames_ahead` frames from now. Later predictions
/// weigh less, because they are less certain.
pub(super) fn certainty(frames_ahead: u32) -> f32 {
    1.0 - 0.008 * frames_ahead as f32
}

/// The known or estimated bounds of a page that the walk down the tree has reached.
#[derive(Clone, Copy, Default)]
struct Candidate {
    bounds: QuadrantBounds,
    /// The number of levels through which `bounds` was extrapolated. It is 0 if the page's parent is resident.
    unknown_levels: u32,
}

/// Estimates the demand for pages, for one view.
struct Estimator<'a> {
    terrain: &'a Terrain,
    exaggeration: f32,
    /// A projector for the current camera, and then for each predicted camera, with its number of frames from now.
    projectors: Vec<(u32, BoxProjector)>,
    /// The screen-space error that the mesh is refined to, in pixels.
    tolerance: f32,
    /// The number of frames by which a page's request must precede the frame that needs it, for the page to arrive in
    /// time.
    lead_frames: u32,
    min_demand: f32,
}

/// Returns the pages with the highest demand, and the rank of each. There are at most as many as the pool holds.
pub(super) fn requests(
    terrain: &Terrain,
    slots: &HeightSlots,
    view: PrefetchView,
    mesh_requests: &HashMap<PageId, u32>,
) -> HashMap<PageId, Rank> {
    let estimator = Estimator::new(terrain, slots, view, mesh_requests);
    let root = terrain.header().tree.root_page();
    let mut candidates = vec![Candidate::default()];
    // Each entry of the heap is a rank, a page and the page's index in `candidates`. Among equal ranks, a parent comes
    // out before its children.
    let (mut best_first, mut requests) = (BinaryHeap::from([(Rank::MAX, root, 0)]), HashMap::new());
    while requests.len() < slots.capacity()
        && let Some((rank, id, index)) = best_first.pop()
    {
        let Candidate { bounds, unknown_levels } = candidates[index];
        requests.insert(id, rank);
        if id.mip_level == 0 {
            continue;
        }
        let resident = slots.find(id);
        for quadrant in 0..4 {
            let child = id.child(quadrant);
            let (bounds, unknown_levels) = match resident {
                Some(parent) if parent.children[quadrant] != NO_SUCH_PAGE => (parent.data.bounds[quadrant], 0),
                None if unknown_levels < MAX_UNKNOWN_LEVELS && terrain.header().tree.contains_page(child) => {
                    (QuadrantBounds { error: 0.5 * bounds.error, ..bounds }, unknown_levels + 1)
                }
                _ => continue,
            };
            if let Some(rank) = estimator.rank(child, bounds).map(|own| own.min(rank)) {
                best_first.push((rank, child, candidates.len()));
                candidates.push(Candidate { bounds, unknown_levels });
            }
        }
    }
    requests.remove(&root);
    requests
}

impl<'a> Estimator<'a> {
    fn new(
        terrain: &'a Terrain,
        slots: &HeightSlots,
        view: PrefetchView,
        mesh_requests: &HashMap<PageId, u32>,
    ) -> Self {
        let is_remote = terrain.store().is_some_and(|store| store.heights.source().access().is_remote());
        let has_spare_room = view.is_settled && !view.motion.is_moving() && slots.free_count() > 0;
        let cameras = view.motion.cameras();
        let mut estimator = Self {
            terrain,
            exaggeration: view.exaggeration,
            projectors: cameras.iter().map(|(ahead, camera)| (*ahead, BoxProjector::new(camera))).collect(),
            tolerance: 1.0,
            lead_frames: if is_remote { 16 } else { 4 },
            min_demand: match (has_spare_room, is_remote) {
                (true, false) => 0.0,
                (true, true) => MIN_DEMAND_FROM_SERVER,
                (false, _) => MIN_DEMAND,
            },
        };
        estimator.tolerance = match view.refinement {
            Refinement::Pixels(tolerance) => tolerance.max(f32::MIN_POSITIVE),
            Refinement::Unknown => estimator.inferred_tolerance(slots, mesh_requests).unwrap_or(1.0).max(MIN_TOLERANCE),
        };
        estimator
    }

    /// Infers the tolerance from the mesh's requests: returns the screen-space error that nine in ten of the requested
    /// pages in view exceed.
    fn inferred_tolerance(&self, slots: &HeightSlots, mesh_requests: &HashMap<PageId, u32>) -> Option<f32> {
        let error_of = |id: &PageId| {
            let bounds = slots.find(id.parent())?.data.bounds[id.quadrant()];
            let projector = &self.projectors[0].1;
            let projected = projector.project(self.box_of(*id, bounds))?;
            Some(projector.screen_error(&projected, bounds.error * self.exaggeration, false))
        };
        let mut errors: Vec<_> = mesh_requests.keys().filter_map(error_of).collect();
        errors.sort_unstable_by(f32::total_cmp);
        errors.get(errors.len() / 10).copied()
    }

    fn box_of(&self, id: PageId, bounds: QuadrantBounds) -> BoundingBox {
        box_of_page(self.terrain.header(), id, MIDPOINT_REACH, bounds.heights, self.exaggeration)
    }

    /// Returns the rank with which a page is prefetched, or `None` if its demand is too low.
    fn rank(&self, id: PageId, bounds: QuadrantBounds) -> Option<Rank> {
        let (page_box, error) = (self.box_of(id, bounds), bounds.error * self.exaggeration);
        let spacing = self.terrain.layout().cell_size[0] as f32 * (2 << id.mip_level) as f32;
        // Flat ground has no error. Give it a demand from its sample spacing, so that it too is loaded into spare room.
        let if_turned_to =
            self.projectors[0].1.pixels_if_turned_to(page_box) * (error / self.tolerance).max(0.25 * spacing);
        let (mut demand, mut is_imminent) = (MIN_DEMAND * if_turned_to, false);
        for (ahead, projector) in &self.projectors {
            let Some(projected) = projector.project(page_box) else { continue };
            let of_mesh = projector.screen_error(&projected, error, false) / self.tolerance;
            let of_shading = parent_coarseness(self.terrain.header(), id, projector, page_box, &projected);
            // Scale shading's demand by `MIN_DEMAND`, so that a page is prefetched for shading only if a predicted
            // camera needs it. Shading can do without a margin, because a late page only blurs it for a moment.
            let of_shading = if *ahead <= self.lead_frames { MIN_DEMAND * of_shading } else { 0.0 };
            demand = demand.max(certainty(*ahead) * of_mesh).max(of_shading);
            // A page is imminent if the mesh will need it within `lead_frames`. That applies only to a moving camera,
            // because for a camera at rest the feedback says exactly what the mesh needs.
            is_imminent |= of_mesh > 1.0 && *ahead <= self.lead_frames && self.projectors.len() > 1;
        }
        (demand >= self.min_demand).then(|| priority_of(demand) + if is_imminent { IMMINENT_RANK } else { 0 })
    }
}
