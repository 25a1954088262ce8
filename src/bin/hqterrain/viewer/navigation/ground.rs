//! The terrain as camera collision and picking see it: exaggerated, and with a floor beyond its edges and in its holes.

use glam::{DVec2, DVec3};
use hqterrain::Terrain;

/// A terrain for collision and picking. All positions are in metres, with heights exaggerated as they are drawn. No
/// query waits for a page to load.
pub struct Ground {
    terrain: Terrain,
    exaggeration: f64,
    /// Whether the terrain is only a coarse preview, whose heights may be far from the real ones.
    pub(super) is_preview: bool,
    is_flat: bool,
}

impl Ground {
    pub fn new(terrain: &Terrain, exaggeration: f32, is_preview: bool) -> Self {
        Self { terrain: terrain.without_waiting(), exaggeration: exaggeration.into(), is_preview, is_flat: false }
    }

    /// Returns the ground as an endless plane at its lowest height. A camera that looks straight down at a plane has no
    /// perspective, so it pans and zooms exactly as a plan view must.
    pub fn flattened(self) -> Self {
        Self { is_flat: true, ..self }
    }

    fn extent(&self) -> DVec2 {
        self.terrain.layout().extent().into()
    }

    /// Returns the terrain's lowest and highest height.
    pub fn height_range(&self) -> [f64; 2] {
        let statistics = self.terrain.statistics();
        [statistics.min, statistics.max].map(|height| height * self.exaggeration)
    }

    pub fn center(&self) -> DVec3 {
        let [low, high] = self.height_range();
        (0.5 * self.extent()).extend(low.midpoint(high))
    }

    /// Returns the length of the diagonal of the terrain's bounding box.
    pub fn diagonal(&self) -> f64 {
        let [low, high] = self.height_range();
        self.extent().extend(high - low).length()
    }

    /// Returns the eye's minimum height above the ground, which is a person's height, or less on a fine grid.
    pub fn clearance(&self) -> f64 {
        (0.5 * DVec2::from(self.terrain.layout().cell_size).min_element()).min(1.8)
    }

    /// Returns the height of the floor under a point. Beyond an edge it is the height at that edge, so that the camera
    /// cannot get under the terrain from the side. In a hole it is the terrain's lowest height.
    fn floor(&self, point: DVec3) -> f64 {
        if self.is_flat {
            return self.height_range()[0];
        }
        let [x, y] = point.truncate().clamp(DVec2::ZERO, self.extent()).into();
        self.exaggeration * self.terrain.height_at(x, y).ok().flatten().unwrap_or(self.terrain.statistics().min)
    }

    /// Returns how far a point is above the floor.
    pub fn altitude(&self, point: DVec3) -> f64 {
        point.z - self.floor(point)
    }

    /// Returns the distance that the camera's speed is proportional to: a point's altitude, or beyond an edge its
    /// distance to the terrain. The result is at least the size of one cell.
    pub fn speed_scale(&self, point: DVec3) -> f64 {
        let outside = point.truncate() - point.truncate().clamp(DVec2::ZERO, self.extent());
        let cell = DVec2::from(self.terrain.layout().cell_size).min_element();
        outside.extend(self.altitude(point)).length().max(cell)
    }

    /// Returns the point, raised if necessary to the minimum clearance above the floor.
    pub fn clamp_above_floor(&self, point: DVec3) -> DVec3 {
        point.with_z(point.z.max(self.floor(point) + self.clearance()))
    }

    /// Converts an `eye` above the ground `other` to the eye that has the same view of this ground. Both grounds are
    /// the same grid, at different scales. `focus` is the point on `other` in the middle of the picture.
    pub fn same_eye_as_on(&self, other: &Self, eye: DVec3, focus: DVec3) -> DVec3 {
        let stretch = self.extent() / other.extent();
        let (scale, same_place) = (stretch.element_product().sqrt(), (stretch * focus.truncate()).extend(0.0));
        let same_focus = same_place.with_z(self.floor(same_place) + scale * other.altitude(focus));
        self.clamp_above_floor(same_focus + scale * (eye - focus))
    }

    /// Returns the point where a ray hits the surface, if it does.
    pub fn raycast(&self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        if self.is_flat {
            return (direction.z < 0.0).then(|| origin - direction * self.altitude(origin) / direction.z);
        }
        let scale = DVec3::new(1.0, 1.0, self.exaggeration);
        let hit = self.terrain.raycast((origin / scale).into(), (direction / scale).into()).ok()??;
        Some(DVec3::from(hit) * scale)
    }

    /// Returns the point on a ray that a pan, an orbit or a zoom is anchored to. The point is on the surface if the ray
    /// hits the surface, and otherwise about as far away as the terrain is.
    pub fn anchor(&self, origin: DVec3, direction: DVec3) -> DVec3 {
        self.raycast(origin, direction).unwrap_or_else(|| {
            let to_floor = self.altitude(origin) / (-direction.z).max(0.1);
            origin + direction * to_floor.min(1.5 * origin.distance(self.center())).max(self.speed_scale(origin))
        })
    }
}

/// Loads the finest page under an eye, so that collision uses the exact height there. A coarser page may put the ground
/// higher, which would push the eye up.
pub fn load_ground_under(terrain: &Terrain, [east, north, _]: [f64; 3]) {
    let [width, length] = terrain.layout().extent();
    // If the page cannot be read, that is reported when a frame needs the page.
    let _ = terrain.height_at(east.clamp(0.0, width), north.clamp(0.0, length));
}
