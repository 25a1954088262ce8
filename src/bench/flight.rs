//! The built-in camera paths, which fit themselves to any terrain.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};

use crate::{Camera, Result, Terrain};

/// The lowest ground is looked for among this many places across and down.
const PLACES: u32 = 24;

/// A built-in camera path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flight {
    /// From the south-west to the north-east, a little above the highest point, looking ahead and down.
    Flyover,
    /// Once around the whole terrain.
    Orbit,
    /// From the overview down to the ground in the middle.
    Descent,
    /// Once around on the spot, just above the lowest ground of the terrain's middle part.
    Valley,
}

impl Flight {
    /// Every path, by name.
    pub const ALL: [(&str, Self); 4] =
        [("flyover", Self::Flyover), ("orbit", Self::Orbit), ("descent", Self::Descent), ("valley", Self::Valley)];

    /// The path of that name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|(known, _)| *known == name).map(|(_, flight)| flight)
    }

    /// A camera for each of `frames` equal parts of the path. `fov` is in degrees.
    pub fn cameras(
        self,
        terrain: &Terrain,
        exaggeration: f32,
        fov: f64,
        size: [u32; 2],
        frames: u32,
    ) -> Result<Vec<Camera>> {
        let [far, middle] = terrain.overview(exaggeration, fov, size).map(DVec3::from);
        let (layout, heights, exaggeration) = (terrain.layout(), terrain.statistics(), f64::from(exaggeration));
        let (extent, top) = (DVec2::from(layout.extent()), heights.max * exaggeration);
        let clearance = layout.cell_size[0].max(layout.cell_size[1]);
        let ground = |at: DVec2| Ok(at.extend(terrain.height_at(at.x, at.y)?.map_or(top, |z| z * exaggeration)));
        let spot = match self {
            Self::Flyover | Self::Orbit => middle,
            Self::Descent => ground(0.5 * extent)?,
            Self::Valley => {
                let place = |at: u32| DVec2::new((at % PLACES).into(), (at / PLACES).into()) / f64::from(PLACES - 1);
                let places = (0..PLACES * PLACES).map(|at| ground((0.25 + 0.5 * place(at)) * extent));
                let places = places.collect::<Result<Vec<DVec3>>>()?;
                places.into_iter().min_by(|one, other| one.z.total_cmp(&other.z)).unwrap_or(middle)
            }
        };
        let pose = |part: f64| {
            let turn = DQuat::from_rotation_z(TAU * part);
            match self {
                Self::Flyover => {
                    let eye = ((0.1 + 0.5 * part) * extent).extend(top + 0.01 * extent.length());
                    [eye, eye + extent.normalize().extend(-0.3)]
                }
                Self::Orbit => [spot + turn * (far - spot), spot],
                Self::Descent => {
                    let nearest = (10.0 * clearance / far.distance(spot)).min(0.5);
                    // It steepens on the way, to stay clear of the slopes around.
                    let way = (far - spot) * DVec3::new(1.0 - 0.8 * part, 1.0 - 0.8 * part, 1.0);
                    [spot + way * nearest.powf(part), spot]
                }
                Self::Valley => [DVec3::ZERO, turn * DVec3::Y].map(|ahead| spot + clearance * DVec3::Z + ahead),
            }
        };
        let poses = (0..frames).map(|frame| pose((f64::from(frame) + 0.5) / f64::from(frames)));
        poses.map(|[eye, target]| Camera::look_at(eye.into(), target.into(), fov, size)).collect()
    }
}
