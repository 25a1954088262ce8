//! Places on the Earth as the user writes them, and the directions and distances there.

use glam::{DVec2, DVec3};
use hqterrain::{Layout, Terrain};

use super::{CliResult, Failure};

/// The mean radius of the Earth, in metres.
const EARTH_RADIUS: f64 = 6_371_009.0;

/// A longitude and a latitude in degrees of WGS 84, and a height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    lon_lat: [f64; 2],
    height: Height,
}

/// A height in real metres, without the exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Height {
    AboveGround(f64),
    Absolute(f64),
}

impl Place {
    /// Parses `LON,LAT[,HEIGHT]`. A height that starts with `+` is above the ground, and no height means on it.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let usage = "a place is a longitude, a latitude and perhaps a height, such as 1.44,42.59,3000; \
            +2 means 2 m above the ground";
        let words: Vec<&str> = text.split(',').map(str::trim).collect();
        let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite()).ok_or(usage);
        let height = match words[..] {
            [_, _] => Height::AboveGround(0.0),
            [_, _, height] if height.starts_with('+') => Height::AboveGround(number(height)?),
            [_, _, height] => Height::Absolute(number(height)?),
            _ => return Err(usage),
        };
        let lon_lat @ [longitude, latitude] = [number(words[0])?, number(words[1])?];
        if longitude.abs() > 360.0 || latitude.abs() > 90.0 {
            return Err("the longitude comes first, and the latitude must be from -90 to 90 degrees");
        }
        Ok(Self { lon_lat, height })
    }

    /// Returns the place in metres as drawn. It is at least `min_height` real metres up if it is given relative to the
    /// ground. `flag` names the place in messages.
    pub fn on(self, terrain: &Terrain, exaggeration: f32, min_height: f64, flag: &str) -> CliResult<[f64; 3]> {
        let (layout, [longitude, latitude]) = (terrain.layout(), self.lon_lat);
        let is_on_terrain = covers(layout, longitude, latitude);
        let fail = |mut cause: String| {
            if !is_on_terrain && covers(layout, latitude, longitude) {
                cause = format!("the longitude comes first, so you may mean {latitude},{longitude}");
            }
            Failure::Usage(format!("{flag} {longitude},{latitude}: {cause}"))
        };
        let Some([x, y]) = layout.xy_at_lon_lat(longitude, latitude) else {
            let unknown = || "this terrain has no known place on the Earth".to_owned();
            return Err(fail(
                describe_middle(layout).map_or_else(unknown, |middle| format!("it is too far from {middle}")),
            ));
        };
        let height = match (self.height, terrain.height_at(x, y)?) {
            (Height::Absolute(height), _) => height,
            (Height::AboveGround(above), Some(ground)) => ground + above.max(min_height),
            (Height::AboveGround(_), None) => {
                let cause = match describe_middle(layout) {
                    Some(middle) if !is_on_terrain => format!("it is outside {middle}"),
                    _ => "the terrain has no data there".into(),
                };
                return Err(fail(format!("{cause}, so give it an absolute height, as in LON,LAT,3000")));
            }
        };
        Ok([x, y, height * f64::from(exaggeration)])
    }
}

/// Returns whether a longitude and a latitude, in degrees, lie within a terrain's extent.
pub fn covers(layout: &Layout, longitude: f64, latitude: f64) -> bool {
    let point = layout.xy_at_lon_lat(longitude, latitude).map(DVec2::from);
    point.is_some_and(|point| point.clamp(DVec2::ZERO, layout.extent().into()) == point)
}

fn describe_middle(layout: &Layout) -> Option<String> {
    let [x, y] = layout.extent().map(|side| 0.5 * side);
    let [longitude, latitude] = layout.lon_lat(x, y)?;
    Some(format!("the terrain, whose middle is at longitude {longitude:.4} and latitude {latitude:.4}"))
}

/// Returns the direction of true north at a point of the map, in radians clockwise from the grid's own north. The two
/// differ in most projections. The result is 0 if the terrain has no known place on the Earth.
pub fn true_north(layout: &Layout, point: DVec2) -> f64 {
    let direction = || {
        let [longitude, latitude] = layout.lon_lat(point.x, point.y)?;
        let [south, north] =
            [-1e-4, 1e-4].map(|step| layout.xy_at_lon_lat(longitude, (latitude + step).clamp(-90.0, 90.0)));
        Some(DVec2::from(north?) - DVec2::from(south?))
    };
    direction().map_or(0.0, |north| north.x.atan2(north.y))
}

/// Returns the real length of a short step on the map, divided by its length on the map. Returns `None` if the terrain
/// has no known place on the Earth.
pub fn stretch_of_step(layout: &Layout, from: DVec2, step: DVec2) -> Option<f64> {
    let on_sphere = |point: DVec2| {
        let [longitude, latitude] = layout.lon_lat(point.x, point.y)?.map(f64::to_radians);
        Some::<DVec3>((DVec2::from_angle(longitude) * latitude.cos()).extend(latitude.sin()))
    };
    Some(EARTH_RADIUS * on_sphere(from)?.distance(on_sphere(from + step)?) / step.length())
}
