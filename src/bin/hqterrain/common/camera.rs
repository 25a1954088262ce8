//! The arguments that place the camera.

use glam::{DMat4, DVec2, DVec3};
use hqterrain::{Camera, Settings, Terrain};

use super::CliResult;
use super::naming::{CELL_SIZE, EXAGGERATION, Z_SCALE};
use super::place::{Place, true_north};

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
/// The default vertical field of view, in degrees.
pub const DEFAULT_FOV: f64 = 60.0;

/// The camera arguments that the user gave. A missing eye or target is taken from an overview of the terrain.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Camera")]
pub struct Viewpoint {
    /// Where the camera is, in metres east, north and up from the south-west sample [default: an overview]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true, group = "any_eye")]
    pub eye: Option<[f64; 3]>,
    /// The point that the camera looks at [default: the terrain's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true, group = "any_target")]
    pub target: Option<[f64; 3]>,
    /// Where the camera is, in degrees and metres; +2 means 2 m above the ground, and no height means on it
    #[arg(long, value_name = "LON,LAT[,HEIGHT]", value_parser = Place::parse, allow_hyphen_values = true)]
    #[arg(group = "any_eye")]
    pub eye_lonlat: Option<Place>,
    /// The place that the camera looks at, written like --eye-lonlat
    #[arg(long, value_name = "LON,LAT[,HEIGHT]", value_parser = Place::parse, allow_hyphen_values = true)]
    #[arg(group = "any_target")]
    pub target_lonlat: Option<Place>,
    /// The direction to look in, in degrees clockwise from true north, in place of a target [default: 0]
    #[arg(long, value_name = "DEG", value_parser = parse_heading, allow_hyphen_values = true)]
    #[arg(requires = "any_eye", conflicts_with = "any_target")]
    pub heading: Option<f64>,
    /// The angle to look up by, from -90 to 90 degrees, in place of a target [default: 0]
    #[arg(long, value_name = "DEG", value_parser = parse_pitch, allow_hyphen_values = true)]
    #[arg(requires = "any_eye", conflicts_with = "any_target")]
    pub pitch: Option<f64>,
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

fn parse_heading(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|angle: &f64| angle.abs() <= 360.0).ok_or("a heading is from -360 to 360 degrees")
}

fn parse_pitch(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|angle: &f64| angle.abs() <= 90.0).ok_or("a pitch is from -90 to 90 degrees")
}

/// Returns the real metres by which an eye on the ground is raised, so that it does not see the ground edge-on.
fn eye_lift(terrain: &Terrain) -> f64 {
    1e-3 * DVec2::from(terrain.layout().cell_size).min_element()
}

impl Viewpoint {
    /// Creates the arguments of a camera whose eye and target are given in metres, or are left out.
    pub fn new([eye, target]: [Option<[f64; 3]>; 2], fov: f64, size: [u32; 2]) -> Self {
        Self { eye, target, eye_lonlat: None, target_lonlat: None, heading: None, pitch: None, fov, size }
    }

    /// Returns whether the user gave an eye or a target, in either form.
    pub fn is_placed(&self) -> bool {
        self.eye.or(self.target).is_some() || self.eye_lonlat.or(self.target_lonlat).is_some()
    }

    /// Returns whether the user left every camera argument at its default.
    pub fn is_overview(&self) -> bool {
        !self.is_placed() && self.fov == DEFAULT_FOV && self.size == DEFAULT_SIZE
    }

    /// Checks the camera arguments that do not depend on the terrain, so that a mistake is reported before any long
    /// work.
    pub fn check(&self) -> CliResult {
        let (eye, target) = self.eye.zip(self.target).unwrap_or(([0.0; 3], [1.0; 3]));
        Camera::look_at(eye, target, self.fov, self.size)?;
        Ok(())
    }

    /// Returns the eye and the target in metres as drawn, as far as the user has given them in any form.
    pub fn given_points(&self, terrain: &Terrain, exaggeration: f32) -> CliResult<[Option<[f64; 3]>; 2]> {
        let (layout, lift) = (terrain.layout(), eye_lift(terrain));
        let eye = self.eye_lonlat.map(|place| place.on(terrain, exaggeration, lift, "--eye-lonlat"));
        let target = self.target_lonlat.map(|place| place.on(terrain, exaggeration, 0.0, "--target-lonlat"));
        let (eye, target) = (eye.transpose()?.or(self.eye), target.transpose()?.or(self.target));
        let (Some(from), Some(_)) = (eye.map(DVec3::from), self.heading.or(self.pitch)) else {
            return Ok([eye, target]);
        };
        let heading = self.heading.unwrap_or(0.0).to_radians() + true_north(layout, from.truncate());
        // A camera that looked exactly up or down would lose its heading.
        let pitch = self.pitch.unwrap_or(0.0).clamp(-89.999, 89.999).to_radians();
        let direction = (DVec2::new(heading.sin(), heading.cos()) * pitch.cos()).extend(pitch.sin());
        Ok([eye, Some((from + 0.1 * DVec2::from(layout.extent()).length() * direction).into())])
    }

    /// Returns the eye and the target. If the user left one out, it is taken from an overview of the terrain.
    pub fn eye_and_target(&self, terrain: &Terrain, exaggeration: f32) -> CliResult<[[f64; 3]; 2]> {
        self.eye_and_target_beside(terrain, exaggeration, 0)
    }

    /// Returns the eye and the target for a picture whose leftmost `covered` pixels are hidden by a panel. If the user
    /// gave neither point, the overview places the terrain beside the panel.
    pub fn eye_and_target_beside(
        &self,
        terrain: &Terrain,
        exaggeration: f32,
        covered: u32,
    ) -> CliResult<[[f64; 3]; 2]> {
        let covered = if self.is_placed() { 0 } else { covered };
        let [given_eye, given_target] = self.given_points(terrain, exaggeration)?;
        let [eye, middle] = terrain.overview_eye_and_target(exaggeration, self.fov, self.size, covered);
        let target = given_target.unwrap_or(middle);
        Ok([given_eye.unwrap_or(std::array::from_fn(|axis| target[axis] + eye[axis] - middle[axis])), target])
    }

    /// Returns the eye and the target for [`plan_camera`]. Without an eye, the terrain just fits the picture. An eye
    /// without a target looks straight down at the ground. If that eye is on the ground, it only centres the picture.
    pub fn plan_eye_and_target(&self, terrain: &Terrain, exaggeration: f32) -> CliResult<[[f64; 3]; 2]> {
        let (extent, [width, height]) = (DVec2::from(terrain.layout().extent()), self.size.map(f64::from));
        let distance = 0.5 * extent.y.max(extent.x * height / width) / (0.5 * self.fov.to_radians()).tan();
        Ok(match self.given_points(terrain, exaggeration)? {
            [Some(eye), Some(target)] => [eye, target],
            [Some([x, y, z]), None] => {
                let ground = terrain.height_at(x, y)?.unwrap_or(terrain.typical_heights()[0]);
                let [ground, lift] = [ground, eye_lift(terrain)].map(|height| height * f64::from(exaggeration));
                [[x, y, if z - ground > 2.0 * lift { z } else { ground + distance }], [x, y, ground]]
            }
            [None, target] => {
                let target = target.map_or(0.5 * extent.extend(0.0), DVec3::from);
                [(target + distance * DVec3::Z).into(), target.into()]
            }
        })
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
        if self.is_placed() || !(steepness > 1.0 || is_too_flat) {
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
        let [eye, target] = self.eye_and_target(terrain, exaggeration)?;
        Ok(Camera::look_at(eye, target, self.fov, self.size)?)
    }
}

/// The arguments that make a picture a map.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Map")]
pub struct MapArguments {
    /// Show a plan view, from straight above and without perspective; `render` adds a world file and a .prj file
    #[arg(long, conflicts_with_all = ["heading", "pitch"])]
    pub ortho: bool,
    /// Draw the legend of the colours, a north arrow and, in a plan view with a uniform scale, a scale bar
    #[arg(long)]
    pub legend: bool,
}

/// Returns an orthographic camera that looks straight down at `target`, with the grid's north at the top. It shows as
/// much ground as a perspective camera with the vertical field of view `fov`, in degrees, would show from the distance
/// of `eye`. Its own eye is 1 m above the highest ground or water.
pub fn plan_camera(
    terrain: &Terrain,
    settings: &Settings,
    [eye, target]: [[f64; 3]; 2],
    fov: f64,
    size: [u32; 2],
) -> hqterrain::Result<Camera> {
    let half_height = DVec3::from(eye).distance(target.into()) * (0.5 * fov.to_radians()).tan();
    let half_width = half_height * f64::from(size[0]) / f64::from(size[1]);
    let (heights, water) = (terrain.statistics(), settings.look.water_level.map_or(f64::MIN, f64::from));
    let [low, high] = [heights.min, heights.max.max(water)].map(|height| height * f64::from(settings.exaggeration));
    let view = DMat4::from_translation(-DVec3::new(target[0], target[1], high + 1.0));
    // The far plane is given before the near plane, which reverses the depths.
    let depth = high + 1.0 - low;
    let [left, right, bottom, top] = [-half_width, half_width, -half_height, half_height];
    let projection =
        glam::dcamera::rh::proj::directx::orthographic(left, right, bottom, top, 1.5 * depth, -0.5 * depth);
    Camera::from_matrices(view.to_cols_array_2d(), projection.to_cols_array_2d(), size)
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
        let points = [Some(self.frozen_eye?), self.frozen_target];
        Some(Viewpoint::new(points, self.frozen_fov.unwrap_or(drawing.fov), drawing.size))
    }
}
