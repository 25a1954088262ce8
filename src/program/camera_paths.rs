//! The built-in camera paths for profiling and for films. Each path adapts to the terrain's size and heights.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};

use crate::{Camera, Result, Terrain};

/// The number of points along each side of the square grid that the `Valley` path probes to find the lowest ground.
const PROBES: u32 = 24;

/// A built-in camera path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuiltInPath {
    /// A flight from the south-west towards the north-east, a little above the highest point, looking ahead and down.
    Flyover,
    /// One circle around the whole terrain, looking at its centre.
    Orbit,
    /// A descent from the overview camera to the ground in the middle of the terrain.
    Descent,
    /// One full turn on the spot, just above the lowest ground in the middle part of the terrain.
    Valley,
}

impl BuiltInPath {
    /// All built-in paths, each with its name.
    pub const ALL: [(&str, Self); 4] =
        [("flyover", Self::Flyover), ("orbit", Self::Orbit), ("descent", Self::Descent), ("valley", Self::Valley)];

    /// Returns the built-in path that is called `name`, if there is one.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|(known, _)| *known == name).map(|(_, path)| path)
    }

    /// Divides the path into `frames` equal parts, and returns the camera in the middle of each part. `fov` is the
    /// field of view in degrees, and `size` is the picture's size in pixels.
    pub fn cameras(
        self,
        terrain: &Terrain,
        exaggeration: f32,
        fov: f64,
        size: [u32; 2],
        frames: u32,
    ) -> Result<Vec<Camera>> {
        let pose = self.poses(terrain, exaggeration, fov, size)?;
        let poses = (0..frames).map(|frame| pose((f64::from(frame) + 0.5) / f64::from(frames)));
        poses.map(|[eye, target]| Camera::look_at(eye.into(), target.into(), fov, size)).collect()
    }

    /// Returns a function that gives the eye and the target at a fraction of the path, from 0 to 1.
    pub fn poses(
        self,
        terrain: &Terrain,
        exaggeration: f32,
        fov: f64,
        size: [u32; 2],
    ) -> Result<impl Fn(f64) -> [DVec3; 2] + use<>> {
        let [overview_eye, center] = terrain.overview_eye_and_target(exaggeration, fov, size, 0).map(DVec3::from);
        let (layout, heights, exaggeration) = (terrain.layout(), terrain.statistics(), f64::from(exaggeration));
        let (extent, top) = (DVec2::from(layout.extent()), heights.max * exaggeration);
        let clearance = layout.cell_size[0].max(layout.cell_size[1]);
        let ground = |at: DVec2| Ok(at.extend(terrain.height_at(at.x, at.y)?.map_or(top, |z| z * exaggeration)));
        // The point that the path circles, approaches or stands on.
        let anchor = match self {
            Self::Flyover | Self::Orbit => center,
            Self::Descent => ground(0.5 * extent)?,
            Self::Valley => {
                let uv = |at: u32| DVec2::new((at % PROBES).into(), (at / PROBES).into()) / f64::from(PROBES - 1);
                let probes = (0..PROBES * PROBES).map(|at| ground((0.25 + 0.5 * uv(at)) * extent));
                let probes = probes.collect::<Result<Vec<DVec3>>>()?;
                probes.into_iter().min_by(|one, other| one.z.total_cmp(&other.z)).unwrap_or(center)
            }
        };
        Ok(move |t: f64| {
            let rotation = DQuat::from_rotation_z(TAU * t);
            match self {
                Self::Flyover => {
                    let eye = ((0.1 + 0.5 * t) * extent).extend(top + 0.01 * extent.length());
                    [eye, eye + extent.normalize().extend(-0.3)]
                }
                Self::Orbit => [anchor + rotation * (overview_eye - anchor), anchor],
                Self::Descent => {
                    let end_scale = (10.0 * clearance / overview_eye.distance(anchor)).min(0.5);
                    // The line of sight gets steeper during the descent, so that the eye stays clear of the surrounding
                    // slopes.
                    let offset = (overview_eye - anchor) * DVec3::new(1.0 - 0.8 * t, 1.0 - 0.8 * t, 1.0);
                    [anchor + offset * end_scale.powf(t), anchor]
                }
                Self::Valley => [DVec3::ZERO, rotation * DVec3::Y].map(|ahead| anchor + clearance * DVec3::Z + ahead),
            }
        })
    }
}
