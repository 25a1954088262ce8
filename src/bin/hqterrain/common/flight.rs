//! The arguments that move the camera along a path, for a film or for the viewer to play.

use std::path::{Path, PathBuf};

use hqterrain::program::BuiltInPath;
use hqterrain::{Overlay, OverlayStyle, Terrain};

use super::camera::DEFAULT_FOV;
use super::path::{CameraPath, Keyframe};
use super::{CliResult, Failure, follow};

/// The duration of a built-in path, in seconds.
pub const BUILT_IN_PATH_SECONDS: f64 = 10.0;
/// The number of straight pieces with which a built-in path is played.
const BUILT_IN_PATH_STEPS: u32 = 600;

/// The path that a value of `--path` names.
pub enum NamedPath {
    BuiltIn(BuiltInPath),
    Recorded(CameraPath),
}

impl NamedPath {
    /// Opens a path. A name such as `orbit` always means the built-in path, and `./orbit` means the file. If `fov` is
    /// given and is not the default, a file is refused, because it has its own field of view.
    pub fn open(path: &Path, fov: Option<f64>) -> CliResult<Self> {
        let name = path.display().to_string();
        match BuiltInPath::named(&name) {
            Some(built_in) => Ok(Self::BuiltIn(built_in)),
            None if path.exists() || path.extension().is_some() || path.components().count() > 1 => {
                if fov.is_some_and(|fov| fov != DEFAULT_FOV) {
                    return Err(Failure::Usage("--fov does not apply to a path's file, which has its own".into()));
                }
                Ok(Self::Recorded(CameraPath::load(path)?))
            }
            None => {
                let known = BuiltInPath::ALL.map(|(name, _)| name).join(", ");
                Err(Failure::Usage(format!("`{name}` is no file, and no built-in path: there are {known}")))
            }
        }
    }
}

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Flight")]
pub struct FlightArguments {
    /// Move the camera along a path: flyover, orbit, descent, valley, or a file such as the viewer records
    #[arg(long, value_name = "NAME|FILE", group = "flight")]
    pub path: Option<PathBuf>,
    /// Fly along the track in a GPX, GeoJSON or KML file or a shapefile, and draw the track
    #[arg(long, value_name = "TRACK", group = "flight")]
    pub follow: Option<PathBuf>,
    /// How far above the track to fly, in metres as drawn [default: a 45th of its length, and at least 8 cells]
    #[arg(long, value_name = "M", value_parser = parse_height, allow_hyphen_values = true, requires = "follow")]
    pub follow_height: Option<f64>,
    /// Pass a spline through the path's keyframes, in place of straight lines
    #[arg(long, requires = "flight")]
    pub smooth: bool,
}

fn parse_height(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|meters| (1e-3..=1e9).contains(meters))
        .ok_or("it must be a number of metres above 0")
}

impl FlightArguments {
    /// Returns the name of the path or the track's file, or `None` if the camera stands still.
    pub fn name(&self) -> Option<&PathBuf> {
        self.path.as_ref().or(self.follow.as_ref())
    }

    /// Returns whether the path comes from a file of keyframes. Those are in metres as drawn, like `--eye`, whereas any
    /// other path is fitted to the terrain and its exaggeration.
    pub fn is_recorded(&self) -> bool {
        self.path.as_ref().is_some_and(|name| BuiltInPath::named(&name.to_string_lossy()).is_none())
    }

    /// Returns the camera's path over a terrain, or `None` if the camera stands still. `fov` is the vertical field of
    /// view in degrees for a path that has none of its own, and `size` is the picture's size in pixels.
    pub fn open(
        &self,
        terrain: &Terrain,
        exaggeration: f32,
        fov: f64,
        size: [u32; 2],
    ) -> CliResult<Option<CameraPath>> {
        let path = match (self.path.as_deref().map(|path| NamedPath::open(path, None)).transpose()?, &self.follow) {
            (Some(NamedPath::Recorded(path)), _) => path,
            (Some(NamedPath::BuiltIn(path)), _) => {
                let pose = path.poses(terrain, exaggeration, fov, size)?;
                let keyframe = |step: u32| {
                    let share = f64::from(step) / f64::from(BUILT_IN_PATH_STEPS);
                    let [eye, target] = pose(share).map(Into::into);
                    Keyframe { seconds: share * BUILT_IN_PATH_SECONDS, eye, target, fov }
                };
                CameraPath::new((0..=BUILT_IN_PATH_STEPS).map(keyframe).collect())?
            }
            (None, Some(file)) => {
                let track = Overlay::open(file, terrain.layout(), &OverlayStyle::default())?;
                let Some(path) = follow::path_along(&track, terrain, exaggeration, self.follow_height, fov)? else {
                    let notes: String = track.notes().iter().map(|note| format!("; {note}")).collect();
                    return Err(Failure::Run(format!("{}: it has no line on the terrain{notes}", file.display())));
                };
                path
            }
            (None, None) => return Ok(None),
        };
        Ok(Some(if self.smooth { path.smoothed() } else { path }))
    }
}
