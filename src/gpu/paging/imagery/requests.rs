//! Finds the pages of a texture that a camera can see, and those that it may see soon.
//!
//! `shaders/draw/imagery.wgsl` never reads a mip level whose texels are less than half a pixel across. A page is
//! therefore needed if its parent's texels are larger than a pixel somewhere in the page's bounding box. The size of
//! the parent's texels in pixels is the page's *demand*, as in `prefetch.rs`.

use std::collections::{BinaryHeap, HashSet};

use glam::{DVec2, UVec2};

use super::{ImagePool, Inputs};
use crate::gpu::paging::GpuTerrain;
use crate::gpu::paging::bounds::box_over;
use crate::gpu::paging::plan::MIN_DEMAND;
use crate::gpu::paging::prefetch::certainty;
use crate::gpu::paging::projection::BoxProjector;
use crate::gpu::paging::slots::NO_SUCH_PAGE;
use crate::imagery::ImageHeader;
use crate::quadtree::PageId;

/// Pages are prefetched for the predicted cameras of up to this many frames ahead. The lead is short, because a late
/// page only blurs the picture for a moment.
const LEAD_FRAMES: u32 = 8;

/// The pages of a texture that one view requests.
#[derive(Default)]
pub(super) struct Requests {
    /// The requested pages, with the highest [`ImageRank`] first. Each parent comes before its children, and all the
    /// pages fit in the pool.
    pub pages: Vec<PageId>,
    /// The requested pages that the current camera reads. The others are prefetched.
    pub needed: HashSet<PageId>,
    /// The highest demand for a needed page that does not fit in the pool, or 0 if all needed pages fit.
    pub unmet_demand: f32,
}

/// A page's claim to a slot. Needed pages come first, and then those with a higher demand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ImageRank {
    is_needed: bool,
    /// The page's demand, as the bits of a positive `f32`, which sort in the same order as the number.
    demand: u32,
}

impl Requests {
    /// Walks down the pyramid, always taking the page with the highest rank next, until the pool would be full.
    pub fn new(terrain: &GpuTerrain, image: &ImageHeader, pool: &ImagePool, inputs: Inputs) -> Self {
        let (header, heights) = (terrain.header(), terrain.pool());
        let samples = UVec2::from(header.tree.last).as_dvec2() + 1.0;
        let texel_meters = image.pixel_size(&header.layout).max_element() as f32;
        let cameras = inputs.motion.cameras().into_iter().filter(|(ahead, _)| *ahead <= LEAD_FRAMES);
        let projectors: Vec<_> = cameras.map(|(ahead, camera)| (ahead, BoxProjector::new(&camera))).collect();
        let rank_of = |id: PageId| {
            let cells: [DVec2; 2] = image.uv_of(id).map(|uv| uv * samples - 0.5);
            let bounds = box_over(header, cells, heights.heights_under(header, cells), inputs.exaggeration);
            let parent_texel = texel_meters * (2 << id.mip_level) as f32;
            let demand_of = |projector: &BoxProjector| {
                projector.project(bounds).map_or(0.0, |it| parent_texel * projector.pixels_per_meter / it.min_depth)
            };
            let now = demand_of(&projectors[0].1);
            if now > 1.0 {
                return Some(ImageRank { is_needed: true, demand: now.to_bits() });
            }
            // Halve the demand that the page would have if the camera turned towards it. Pages of imagery are large, so
            // those outside the frustum are prefetched one mip level coarser.
            let around = 0.5 * MIN_DEMAND * parent_texel * projectors[0].1.pixels_if_turned_to(bounds);
            let later =
                projectors[1..].iter().map(|(ahead, projector)| MIN_DEMAND * certainty(*ahead) * demand_of(projector));
            let demand = later.fold(now.max(around), f32::max);
            (inputs.prefetches && demand >= MIN_DEMAND)
                .then_some(ImageRank { is_needed: false, demand: demand.to_bits() })
        };

        let mut requests = Self::default();
        let mut best_first = BinaryHeap::from([(ImageRank { is_needed: true, demand: u32::MAX }, image.root_page())]);
        while let Some((rank, id)) = best_first.pop() {
            if requests.pages.len() == pool.slots.capacity() {
                requests.unmet_demand = if rank.is_needed { f32::from_bits(rank.demand) } else { 0.0 };
                break;
            }
            requests.pages.push(id);
            if rank.is_needed {
                requests.needed.insert(id);
            }
            // A page that is not resident is assumed to have all four children.
            let resident = pool.slots.find(id);
            let has_child = |at: &usize| resident.map_or(id.mip_level > 0, |page| page.children[*at] != NO_SUCH_PAGE);
            let children = (0..4).filter(has_child).map(|quadrant| id.child(quadrant));
            let children = children.filter(|child| image.contains_page(*child) && image.is_on_terrain(*child));
            best_first.extend(children.filter_map(|child| Some((rank_of(child)?.min(rank), child))));
        }
        requests
    }
}
