//! Answers two queries about a terrain's surface on the CPU: its height at a point, and where a ray hits it.
//!
//! Both queries cast a ray, and use the quadtree as a bounding volume hierarchy. They descend from the root into the
//! nodes whose bounding boxes the ray crosses, nearest first. The search works in grid space, whose axes are columns,
//! rows, and heights in the source's units.

use glam::{DVec2, DVec3, UVec2};

use super::Terrain;
use crate::quadtree::{Header, Node, PAGE_CELLS, Page, PagedNode};
use crate::{Error, Result};

/// The distance, in cells, by which each triangle is extended beyond its sides, so that rounding errors cannot let a
/// ray slip between two triangles.
const EDGE_EPSILON: f64 = 1e-8;

impl Terrain {
    /// Returns the height of the surface, in metres, at the point `x` metres east and `y` metres north of the
    /// south-west sample. Returns `None` if the point is in a hole or outside the terrain.
    ///
    /// The surface is the mesh at full resolution. For an `.hqt` file, this call may block on a disk or a network. See
    /// [`Terrain::without_waiting`] to avoid that.
    ///
    /// # Errors
    ///
    /// Fails if a coordinate is not finite, or if a page cannot be read.
    pub fn height_at(&self, x: f64, y: f64) -> Result<Option<f64>> {
        let above = 2.0 * self.statistics().max.abs() + 1.0;
        Ok(self.raycast([x, y, above], [0.0, 0.0, -1.0])?.map(|[_, _, z]| z))
    }

    /// Returns the first point at which the ray from `origin` along `direction` hits the surface, from above or from
    /// below, or `None` if the ray misses. Points are in metres east, north and up, without exaggeration. To cast a
    /// camera's ray, first divide the z of its origin and of its direction by the exaggeration.
    ///
    /// The surface is the same as for [`Terrain::height_at`], so a ray passes through holes.
    ///
    /// # Errors
    ///
    /// Fails if a coordinate is not finite, if `direction` is zero, or if a page cannot be read.
    pub fn raycast(&self, origin: [f64; 3], direction: [f64; 3]) -> Result<Option<[f64; 3]>> {
        let Header { layout, tree, coding, .. } = self.header();
        let (start, longest) = (DVec3::from(origin), DVec3::from(direction).abs().max_element());
        let heading = DVec3::from(direction) / longest;
        if !start.is_finite() || !heading.is_finite() {
            return Err(Error::Invalid(format!(
                "a query of the surface needs a finite place and a direction, but has {origin:?} and {direction:?}"
            )));
        }
        let scale = DVec3::new(layout.cell_size[0], -layout.cell_size[1], layout.z_scale);
        let north_west = DVec3::new(0.0, layout.extent()[1], layout.z_offset);
        let mut ray = Ray { origin: (start - north_west) / scale, direction: heading / scale };

        // Move the ray's origin to just before the terrain's bounding box, because a distant origin would lose
        // precision.
        let [box_min, box_max] = bounding_box([0, 0], tree.last, [coding.lowest, coding.highest]);
        let Some(entry) = ray.box_entry([box_min, box_max]) else { return Ok(None) };
        if entry > 0.0 {
            let longest_chord = ((box_max - box_min) / ray.direction.abs()).min_element();
            ray.origin = (ray.origin + entry * ray.direction).clamp(box_min, box_max) - longest_chord * ray.direction;
        }
        let mut search = Search { terrain: self, ray, nearest: None };
        search.visit(self.page(tree.root_page())?.as_ref(), Node::ROOT)?;
        let in_meters = |hit: Hit| north_west + scale * (ray.origin + hit.distance * ray.direction).with_z(hit.value);
        Ok(search.nearest.map(|hit| in_meters(hit).into()))
    }

    /// Returns a clone of the terrain whose [`height_at`](Terrain::height_at) and [`raycast`](Terrain::raycast) never
    /// block on a disk or a network, which suits a frame loop. They answer from the finest pages that are in memory,
    /// which are the pages that were drawn or queried recently.
    #[must_use]
    pub fn without_waiting(&self) -> Self {
        Self { waits: false, ..self.clone() }
    }
}

#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    direction: DVec3,
}

#[derive(Clone, Copy)]
struct Hit {
    /// The distance from the ray's origin to the hit, in multiples of the ray's direction vector.
    distance: f64,
    /// The height of the surface at the hit, in the source's units.
    value: f64,
}

/// Returns the minimum and maximum corners of a box around the samples from `first` to `last`, whose heights range from
/// `low` to `high`.
fn bounding_box(first: [u32; 2], last: [u32; 2], [low, high]: [f32; 2]) -> [DVec3; 2] {
    // Widen the box a little, because the stored error bounds are differences of `f32` values, and rounding may leave
    // them slightly too tight.
    let margin = 1e-6 * (1.0 + f64::from(low.abs().max(high.abs())));
    [
        (UVec2::from(first).as_dvec2() - EDGE_EPSILON).extend(f64::from(low) - margin),
        (UVec2::from(last).as_dvec2() + EDGE_EPSILON).extend(f64::from(high) + margin),
    ]
}

impl Ray {
    /// Returns the distance at which the ray enters a box, or `None` if it misses the box. This is the slab method.
    fn box_entry(self, [box_min, box_max]: [DVec3; 2]) -> Option<f64> {
        let (mut entry, mut exit) = (0.0f64, f64::MAX);
        for axis in 0..3 {
            let (origin, direction) = (self.origin[axis], self.direction[axis]);
            if direction != 0.0 {
                let [one, other] = [box_min[axis], box_max[axis]].map(|side| (side - origin) / direction);
                (entry, exit) = (entry.max(one.min(other)), exit.min(one.max(other)));
            } else if !(box_min[axis]..=box_max[axis]).contains(&origin) {
                return None;
            }
        }
        (entry <= exit).then_some(entry)
    }

    /// Intersects the ray with a triangle that is half of a cell. `corner` is the vertex at the right angle, `beside`
    /// is east or west of it, and `across` is north or south of it. A vertex without data or a side of zero length
    /// produces NaN, and therefore no hit.
    fn intersect_half_cell(self, corner: DVec3, beside: DVec3, across: DVec3) -> Option<Hit> {
        let sides = DVec2::new(beside.x - corner.x, across.y - corner.y);
        let rises = DVec2::new(beside.z - corner.z, across.z - corner.z);
        // In these coordinates the triangle's corners are (0, 0), (1, 0) and (0, 1).
        let (start, step) = ((self.origin - corner).truncate() / sides, self.direction.truncate() / sides);
        let gap = self.origin.z - corner.z - start.dot(rises);
        let is_on_plane = gap.abs() <= 1e-12 * self.origin.z.abs();
        let distance = if is_on_plane { 0.0 } else { gap / (step.dot(rises) - self.direction.z) };
        let local = start + distance * step;
        let inside = local.cmpge(DVec2::splat(-EDGE_EPSILON)).all() && local.element_sum() <= 1.0 + EDGE_EPSILON;
        (inside && distance >= 0.0).then(|| Hit { distance, value: corner.z + local.dot(rises) })
    }
}

/// The state of a search through the quadtree for a ray's nearest hit.
struct Search<'a> {
    terrain: &'a Terrain,
    ray: Ray,
    nearest: Option<Hit>,
}

impl Search<'_> {
    fn is_nearer(&self, distance: f64) -> bool {
        self.nearest.is_none_or(|hit| distance < hit.distance)
    }

    /// Searches the four children of a node for the nearest hit, recursively. `page` holds the node's record.
    fn visit(&mut self, page: &Page, node: Node) -> Result<()> {
        let Header { tree, coding, .. } = *self.terrain.header();
        let bounds = PagedNode { tree, coding, page, node }.center_bounds();
        let mut children = [0, 1, 2, 3].map(|quadrant| {
            let child = node.child(quadrant);
            let [first, last] = [[0, 0], [2, 2]].map(|local_vertex| tree.sample(child, local_vertex));
            let entry = self.ray.box_entry(bounding_box(first, last, [bounds.low(), bounds.high()]));
            let entry = entry.filter(|_| bounds.has_data() && tree.contains(child));
            (entry.unwrap_or(f64::INFINITY), child)
        });
        children.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (entry, child) in children {
            if entry.is_infinite() || !self.is_nearer(entry) {
                break;
            }
            let id = tree.page_of(child);
            if tree.is_finest(child) {
                self.intersect_node(page, child);
            } else if !page.children[id.quadrant()] {
                continue;
            } else if self.terrain.waits {
                self.visit(self.terrain.page(id)?.as_ref(), child)?;
            } else if let Some(finer) = self.terrain.page_in_memory(id) {
                self.visit(&finer, child)?;
            } else {
                self.intersect_node(page, child);
            }
        }
        Ok(())
    }

    /// Intersects the ray with the eight triangles around a node's centre. `page` is the page of the node's parent,
    /// which holds all the triangles' vertices.
    fn intersect_node(&mut self, page: &Page, node: Node) {
        let Header { tree, coding, .. } = *self.terrain.header();
        let point = |local_vertex: [u32; 2]| {
            let in_page = [0, 1].map(|axis| 2 * node.coords[axis] % PAGE_CELLS + local_vertex[axis]);
            UVec2::from(tree.sample(node, local_vertex)).as_dvec2().extend(page.value(coding, in_page).into())
        };
        let center = point([1, 1]);
        for [x, y] in [[0, 0], [2, 0], [0, 2], [2, 2]] {
            let corner = point([x, y]);
            let hits = [
                self.ray.intersect_half_cell(point([1, y]), corner, center),
                self.ray.intersect_half_cell(point([x, 1]), center, corner),
            ];
            for hit in hits.into_iter().flatten() {
                if self.is_nearer(hit.distance) {
                    self.nearest = Some(hit);
                }
            }
        }
    }
}
