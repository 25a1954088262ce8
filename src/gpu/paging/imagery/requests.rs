//! Finds the pages of a texture that a camera can see, and those that it may see soon.
//!
//! `shaders/draw/imagery.wgsl` never reads a mip level whose pixels are less than half a pixel of the screen across. So
//! a page is needed if its parent's pixels are larger than the screen's somewhere in its bounding box. That ratio is
//! its demand, as in `prefetch.rs`.

use std::collections::{BinaryHeap, HashSet};

use glam::{DVec2, UVec2};

use super::{ImagePool, Inputs};
use crate::gpu::paging::GpuTerrain;
use crate::gpu::paging::bounds::box_over;
use crate::gpu::paging::plan::MIN_DEMAND;
use crate::gpu::paging::prefetch::certainty;
use crate::gpu::paging::projection::BoxProjector;
use crate::imagery::ImageHeader;
use crate::quadtree::PageId;

/// Cameras up to this many frames ahead count. A late page only blurs the picture for a moment.
const LEAD_FRAMES: u32 = 8;

/// In a pool that would need more, a page that is missing shows its parent, which is better than blurring all.
const MAX_MIP_BIAS_FACTOR: f32 = 64.0;

pub(super) struct Requests {
    /// The highest rank first, and so a parent before its children. They fit the pool.
    pub pages: Vec<PageId>,
    /// Those of them that the current camera reads.
    pub needed: HashSet<PageId>,
    /// The highest demand for a needed page that does not fit, or 1.
    pub mip_bias_factor: f32,
}

impl Default for Requests {
    fn default() -> Self {
        Self { pages: Vec::new(), needed: HashSet::new(), mip_bias_factor: 1.0 }
    }
}

/// The order in which pages get slots.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ImageRank {
    is_needed: bool,
    /// The bits of a positive `f32`, which sort as it does.
    demand: u32,
}

impl Requests {
    pub fn new(terrain: &GpuTerrain, image: &ImageHeader, pool: &ImagePool, inputs: Inputs) -> Self {
        let (header, heights) = (terrain.header(), terrain.pool());
        let samples = UVec2::from(header.tree.last).as_dvec2() + 1.0;
        let pixel_meters = image.pixel_size(&header.layout).max_element() as f32;
        let cameras = inputs.motion.cameras().into_iter().filter(|(ahead, _)| *ahead <= LEAD_FRAMES);
        let projectors: Vec<_> = cameras.map(|(ahead, camera)| (ahead, BoxProjector::new(&camera))).collect();
        let rank_of = |id: PageId| {
            let cells: [DVec2; 2] = image.uv_of(id).map(|uv| uv * samples - 0.5);
            let bounds = box_over(header, cells, heights.heights_under(header, cells), inputs.exaggeration);
            let parent_pixel = pixel_meters * (2 << id.mip_level) as f32;
            let demand_of = |projector: &BoxProjector| {
                projector.project(bounds).map_or(0.0, |it| parent_pixel * projector.pixels_per_meter / it.min_depth)
            };
            let now = demand_of(&projectors[0].1);
            if now > 1.0 {
                return Some(ImageRank { is_needed: true, demand: now.to_bits() });
            }
            // Pages are large, so those around the view are requested a level coarser.
            let around = 0.5 * MIN_DEMAND * parent_pixel * projectors[0].1.pixels_if_turned_to(bounds);
            let later =
                projectors[1..].iter().map(|(ahead, projector)| MIN_DEMAND * certainty(*ahead) * demand_of(projector));
            let demand = later.fold(now.max(around), f32::max);
            (inputs.prefetches && demand >= MIN_DEMAND)
                .then_some(ImageRank { is_needed: false, demand: demand.to_bits() })
        };

        let mut requests = Self::default();
        let mut best_first = BinaryHeap::from([(ImageRank { is_needed: true, demand: u32::MAX }, image.root_page())]);
        while let Some((rank, id)) = best_first.pop() {
            if requests.pages.len() == pool.slots() as usize {
                requests.mip_bias_factor =
                    if rank.is_needed { f32::from_bits(rank.demand).min(MAX_MIP_BIAS_FACTOR) } else { 1.0 };
                break;
            }
            requests.pages.push(id);
            requests.needed.extend(rank.is_needed.then_some(id));
            // Until a page has come, it is taken to have all its children.
            let children = pool.children_of(id).unwrap_or([id.mip_level > 0; 4]);
            let children = (0..4).filter(|quadrant| children[*quadrant]).map(|quadrant| id.child(quadrant));
            let children = children.filter(|child| image.contains_page(*child) && image.is_on_terrain(*child));
            best_first.extend(children.filter_map(|child| Some((rank_of(child)?.min(rank), child))));
        }
        requests
    }
}
