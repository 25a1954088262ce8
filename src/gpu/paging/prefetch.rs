//! Prefetch requests: the pages that a view does not lack yet, but may.
//!
//! Feedback names a page only once a frame has lacked it, and only a level at a time. So the CPU estimates what
//! selection and shading will request, from the error bounds of the resident pages. A page's *demand* is the factor by
//! which its parent is too coarse: above 1, a frame needs it.
//!
//! | Prefetched | How |
//! | --- | --- |
//! | Along the camera's motion | The demand is the highest for the cameras of the next 32 frames, and less for later ones |
//! | With a margin | Pages are requested from a demand of [`MIN_DEMAND`] on |
//! | Around the view | A page outside the frustum has a share of the demand that it would have if the camera turned to it |
//! | Several levels at once | Below a page that is not resident, each level is taken to halve the error |
//! | Into spare room | While the camera rests and lacks nothing, pages of any demand take the free slots |

use std::collections::{BinaryHeap, HashMap};

use super::bounds::{QuadrantBounds, box_of_page};
use super::motion::Motion;
use super::plan::{IMMINENT_RANK, MIN_DEMAND, Rank, priority_of};
use super::pool::{NO_SUCH_PAGE, PagePool};
use super::projection::{BoundingBox, BoxProjector};
use super::shading::parent_coarseness;
use crate::Terrain;
use crate::quadtree::PageId;

/// The levels that are requested below a page that is not resident.
const MAX_UNKNOWN_LEVELS: u32 = 2;
/// The bounding boxes of a node's midpoints reach this many of its children's cells beyond it.
const MIDPOINT_REACH: u32 = 8;
/// From a server, where every byte has a cost, spare room is filled only down to this demand.
const MIN_DEMAND_FROM_SERVER: f32 = 0.35;
/// The tolerance that an error function is taken to have is at least this many pixels.
const MIN_TOLERANCE: f32 = 1.0 / 16.0;

/// What a view's mesh is refined for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Refinement {
    /// A screen-space error of so many pixels.
    Pixels(f32),
    /// An error function that only the GPU can run, or a triangle budget. The requests so far show about how many
    /// pixels that comes to.
    Unknown,
}

/// All that decides a view's prefetch requests, besides what is resident.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PrefetchView {
    pub motion: Motion,
    pub exaggeration: f32,
    pub refinement: Refinement,
    /// Whether it has all the pages that it needs and can get.
    pub is_settled: bool,
}

/// The weight of the demand that a camera so many frames ahead makes. The further ahead, the less certain it is.
pub(super) fn certainty(frames_ahead: u32) -> f32 {
    1.0 - 0.008 * frames_ahead as f32
}

/// What is known of a page on the walk down the tree.
#[derive(Clone, Copy, Default)]
struct Candidate {
    bounds: QuadrantBounds,
    /// The levels from its nearest resident ancestor's children down to it.
    unknown_levels: u32,
}

/// Estimates the demand for pages.
struct Estimator<'a> {
    terrain: &'a Terrain,
    exaggeration: f32,
    /// The current camera comes first. Each has the number of frames until then.
    projectors: Vec<(u32, BoxProjector)>,
    /// In pixels.
    tolerance: f32,
    /// How many frames it takes to be sure that a page is there.
    lead_frames: u32,
    min_demand: f32,
}

/// The rank of the pages that are most in demand, and at most as many as the pool holds.
pub(super) fn requests(
    terrain: &Terrain,
    pool: &PagePool,
    view: PrefetchView,
    mesh_requests: &HashMap<PageId, u32>,
) -> HashMap<PageId, Rank> {
    let estimator = Estimator::new(terrain, pool, view, mesh_requests);
    let root = terrain.header().tree.root_page();
    let mut candidates = vec![Candidate::default()];
    // Each entry is a rank, a page and its index in `candidates`. Of equal ranks, a parent comes first.
    let (mut best_first, mut requests) = (BinaryHeap::from([(Rank::MAX, root, 0)]), HashMap::new());
    while let Some((rank, id, index)) = best_first.pop().filter(|_| requests.len() < pool.bindings.slots as usize) {
        let Candidate { bounds, unknown_levels } = candidates[index];
        requests.insert(id, rank);
        let resident = pool.slot_of(id).and_then(|slot| pool.resident(slot));
        for quadrant in (0..4).filter(|_| id.mip_level > 0) {
            let child = id.child(quadrant);
            let (bounds, unknown_levels) = match resident {
                Some(parent) if parent.children[quadrant] != NO_SUCH_PAGE => (parent.bounds[quadrant], 0),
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
    fn new(terrain: &'a Terrain, pool: &PagePool, view: PrefetchView, mesh_requests: &HashMap<PageId, u32>) -> Self {
        let is_remote = terrain.store().is_some_and(|store| store.heights.source().access().is_remote());
        let has_spare_room = view.is_settled && !view.motion.is_moving() && pool.free_slots() > 0;
        let mut estimator = Self {
            terrain,
            exaggeration: view.exaggeration,
            projectors: view
                .motion
                .cameras()
                .iter()
                .map(|(ahead, camera)| (*ahead, BoxProjector::new(camera)))
                .collect(),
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
            Refinement::Unknown => estimator.inferred_tolerance(pool, mesh_requests).unwrap_or(1.0).max(MIN_TOLERANCE),
        };
        estimator
    }

    /// The screen-space error that nine in ten of the requested pages in view exceed.
    fn inferred_tolerance(&self, pool: &PagePool, mesh_requests: &HashMap<PageId, u32>) -> Option<f32> {
        let error_of = |id: &PageId| {
            let bounds = pool.resident(pool.slot_of(id.parent())?)?.bounds[id.quadrant()];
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

    /// `None` if the demand for the page is too low.
    fn rank(&self, id: PageId, bounds: QuadrantBounds) -> Option<Rank> {
        let (page_box, error) = (self.box_of(id, bounds), bounds.error * self.exaggeration);
        let spacing = self.terrain.layout().cell_size[0] as f32 * (2 << id.mip_level) as f32;
        // Level ground has no error, and still takes its turn in spare room.
        let if_turned_to =
            self.projectors[0].1.pixels_if_turned_to(page_box) * (error / self.tolerance).max(0.25 * spacing);
        let (mut demand, mut is_imminent) = (MIN_DEMAND * if_turned_to, false);
        for (ahead, projector) in &self.projectors {
            let Some(projected) = projector.project(page_box) else { continue };
            let of_mesh = projector.screen_error(&projected, error, false) / self.tolerance;
            let of_shading = parent_coarseness(self.terrain.header(), id, projector, page_box, &projected);
            // Shading gets no margin, as a late page only blurs it for a moment.
            let of_shading = if *ahead <= self.lead_frames { MIN_DEMAND * of_shading } else { 0.0 };
            demand = demand.max(certainty(*ahead) * of_mesh).max(of_shading);
            // For a camera at rest, feedback is exact.
            is_imminent |= of_mesh > 1.0 && *ahead <= self.lead_frames && self.projectors.len() > 1;
        }
        (demand >= self.min_demand).then(|| priority_of(demand) + if is_imminent { IMMINENT_RANK } else { 0 })
    }
}
