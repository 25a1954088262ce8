//! The arguments that place the camera.

use hqterrain::{Camera, Terrain};

use super::CliResult;
use super::naming::{CELL_SIZE, EXAGGERATION, Z_SCALE};

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
/// The default vertical field of view, in degrees.
pub const DEFAULT_FOV: f64 = 60.0;

/// The camera arguments that the user gave. A missing eye or target is taken from an overview of the terrain.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Camera")]
pub struct Viewpoint {
    /// Where the camera is, in metres east, north and up from the south-west sample [default: an overview]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub eye: Option<[f64; 3]>,
    /// The point that the camera looks at [default: the terrain's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub target: Option<[f64; 3]>,
    /// The vertical field of view, in degrees
    #[arg(long, value_name = "DEG", default_value_t = DEFAULT_FOV, allow_hyphen_values = true)]
    pub fov: f64,
    /// The picture's size, in pixels
    #[arg(long, value_name = "WxH", value_parser = parse_size, default_value = "1280x720", allow_hyphen_values = true)]
    pub size: [u32; 2],
}

/// Parses a point that is written as `X,Y,Z`.
pub fn parse_point(text: &str) -> Result<[f64; 3], String> {
    super::parse_numbers(text)
        .filter(|point: &[f64; 3]| point.iter().all(|number| number.is_finite()))
        .ok_or("a point is three finite numbers, such as 500,-200,1500.5".into())
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let pixels = |part: &str| part.trim().parse().ok().filter(|pixels| *pixels > 0);
    let size = text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([pixels(width)?, pixels(height)?]));
    size.ok_or("a size is a width and a height above 0, such as 1280x720".into())
}

impl Viewpoint {
    /// Returns whether the user left every camera argument at its default.
    pub fn is_overview(&self) -> bool {
        self.eye.or(self.target).is_none() && self.fov == DEFAULT_FOV && self.size == DEFAULT_SIZE
    }

    /// Checks the camera arguments that do not depend on the terrain, so that a mistake is reported before any long
    /// work.
    pub fn check(&self) -> CliResult {
        let (eye, target) = self.eye.zip(self.target).unwrap_or(([0.0; 3], [1.0; 3]));
        Camera::look_at(eye, target, self.fov, self.size)?;
        Ok(())
    }

    /// Returns the eye and the target. If the user left one out, it is taken from an overview of the terrain.
    pub fn eye_and_target(&self, terrain: &Terrain, exaggeration: f32) -> [[f64; 3]; 2] {
        self.eye_and_target_beside(terrain, exaggeration, 0)
    }

    /// Returns the eye and the target for a picture whose leftmost `covered` pixels are hidden by a panel. If the user
    /// gave neither point, the overview places the terrain beside the panel.
    pub fn eye_and_target_beside(&self, terrain: &Terrain, exaggeration: f32, covered: u32) -> [[f64; 3]; 2] {
        let covered = if self.eye.or(self.target).is_none() { covered } else { 0 };
        let [eye, middle] = terrain.overview_eye_and_target(exaggeration, self.fov, self.size, covered);
        let target = self.target.unwrap_or(middle);
        [self.eye.unwrap_or(std::array::from_fn(|axis| target[axis] + eye[axis] - middle[axis])), target]
    }

    /// Returns an exaggeration that gives a terrain without a true scale the proportions of a landscape, and a note
    /// that tells the user about that exaggeration.
    ///
    /// A terrain counts as having no true scale if it is higher than it is wide, or if it is nearly flat with all
    /// heights within ±1 m, as heights from an image often are. Returns `None` for any other terrain, or if the user
    /// placed the camera.
    pub fn auto_exaggeration(&self, terrain: &Terrain) -> Option<(f32, String)> {
        let (layout, [low, high]) = (terrain.layout(), terrain.typical_heights());
        let steepness = (high - low) / layout.extent().into_iter().fold(0.0, f64::max);
        let is_normalized = layout.crs().is_none() && low >= -1.0 && high <= 1.0 && high - low >= 0.01;
        let is_too_flat = is_normalized && steepness < 0.04;
        if self.eye.or(self.target).is_some() || !(steepness > 1.0 || is_too_flat) {
            return None;
        }
        let cause = if is_too_flat { "has no heights beyond 1 m" } else { "is higher than it is wide" };
        let exaggeration = format!("{:.1e}", 0.08 / steepness).parse().unwrap_or(1.0f32).clamp(1e-6, 1e6);
        let note = format!(
            "the terrain {cause}, so it is shown with {EXAGGERATION} {exaggeration}; \
             {CELL_SIZE} and {Z_SCALE} give it its true shape"
        );
        Some((exaggeration, note))
    }

    pub fn camera(&self, terrain: &Terrain, exaggeration: f32) -> CliResult<Camera> {
        let [eye, target] = self.eye_and_target(terrain, exaggeration);
        Ok(Camera::look_at(eye, target, self.fov, self.size)?)
    }
}

/// The arguments for the frozen camera. The mesh is selected for that camera, while the usual camera draws the mesh
/// from another point of view.
#[derive(clap::Args)]
#[command(next_help_heading = "Frozen selection")]
pub struct FrozenCamera {
    /// Select the mesh from this point, and draw its frustum
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    frozen_eye: Option<[f64; 3]>,
    /// The point that the frozen camera looks at [default: the terrain's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true, requires = "frozen_eye")]
    frozen_target: Option<[f64; 3]>,
    /// The frozen camera's vertical field of view, in degrees [default: the same as --fov]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, requires = "frozen_eye")]
    frozen_fov: Option<f64>,
}

impl FrozenCamera {
    /// Returns the frozen camera, if the user gave one. It takes its picture size from the `drawing` camera, and also
    /// its field of view unless the user gave another.
    pub fn viewpoint(&self, drawing: &Viewpoint) -> Option<Viewpoint> {
        let (eye, target) = (Some(self.frozen_eye?), self.frozen_target);
        Some(Viewpoint { eye, target, fov: self.frozen_fov.unwrap_or(drawing.fov), size: drawing.size })
    }
}
