//! The terrain as the camera meets it: exaggerated, and with a floor beyond its edges and in its holes.

use glam::{DVec2, DVec3};
use hqterrain::Terrain;

/// Answers in the drawn frame, and never waits for a page.
pub struct Ground {
    terrain: Terrain,
    exaggeration: f64,
}

impl Ground {
    pub fn new(terrain: &Terrain, exaggeration: f32) -> Self {
        Self { terrain: terrain.without_waiting(), exaggeration: exaggeration.into() }
    }

    /// The same terrain at another exaggeration.
    pub fn rescaled(self, exaggeration: f32) -> Self {
        Self { exaggeration: exaggeration.into(), ..self }
    }

    fn extent(&self) -> DVec2 {
        self.terrain.layout().extent().into()
    }

    /// The lowest and the highest height.
    pub fn heights(&self) -> [f64; 2] {
        let statistics = self.terrain.statistics();
        [statistics.min, statistics.max].map(|height| height * self.exaggeration)
    }

    pub fn middle(&self) -> DVec3 {
        let [low, high] = self.heights();
        (0.5 * self.extent()).extend(low.midpoint(high))
    }

    /// The diagonal of the terrain's box.
    pub fn size(&self) -> f64 {
        let [low, high] = self.heights();
        self.extent().extend(high - low).length()
    }

    /// How near the eye may come: a person's height, or less on a fine grid.
    pub fn clearance(&self) -> f64 {
        (0.5 * DVec2::from(self.terrain.layout().cell_size).min_element()).min(1.8)
    }

    /// The height under a point. Beyond an edge it is the edge's, so that there is no way in from the side.
    fn floor(&self, point: DVec3) -> f64 {
        let [x, y] = point.truncate().clamp(DVec2::ZERO, self.extent()).into();
        self.exaggeration * self.terrain.height_at(x, y).ok().flatten().unwrap_or(self.terrain.statistics().min)
    }

    /// How far a point is above the floor.
    pub fn altitude(&self, point: DVec3) -> f64 {
        point.z - self.floor(point)
    }

    /// The length by which speeds are measured at a point: its altitude, or its way to the terrain.
    pub fn pace(&self, point: DVec3) -> f64 {
        let outside = point.truncate() - point.truncate().clamp(DVec2::ZERO, self.extent());
        let cell = DVec2::from(self.terrain.layout().cell_size).min_element();
        outside.extend(self.altitude(point)).length().max(cell)
    }

    /// The point, raised if it is too near the floor.
    pub fn lift(&self, point: DVec3) -> DVec3 {
        point.with_z(point.z.max(self.floor(point) + self.clearance()))
    }

    /// Where a ray meets the surface.
    pub fn hit(&self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        let scale = DVec3::new(1.0, 1.0, self.exaggeration);
        let hit = self.terrain.raycast((origin / scale).into(), (direction / scale).into()).ok()??;
        Some(DVec3::from(hit) * scale)
    }

    /// A point on a ray to move by: on the surface, or else about as far away as the terrain is.
    pub fn handle(&self, origin: DVec3, direction: DVec3) -> DVec3 {
        self.hit(origin, direction).unwrap_or_else(|| {
            let to_floor = self.altitude(origin) / (-direction.z).max(0.1);
            origin + direction * to_floor.min(1.5 * origin.distance(self.middle())).max(self.pace(origin))
        })
    }
}
