//! Builds a PROJ string from the method and parameters of a map projection.

use super::normalized_name;
use crate::dem::files::text::is_among;

/// The method of a map projection, which is the family of formulas that it uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// A method that needs no special handling. The string is its PROJ name, followed by any fixed parameters.
    Plain(&'static str),
    /// A method with two standard parallels. The string is its PROJ name.
    Conic(&'static str),
    WebMercator,
    Mercator,
    Equirectangular,
    CylindricalEqualArea,
    PolarStereographic,
    /// Oblique Mercator. `is_centered` says whether the false easting and northing are measured from the projection's
    /// centre.
    ObliqueMercator {
        is_centered: bool,
    },
}

impl Method {
    /// Looks a method up by its name in any dialect of WKT, or in the CF conventions. The whole name must match,
    /// because variants such as "Lambert Conic Conformal (2SP Belgium)" have other formulas.
    pub fn named(name: &str) -> Option<Self> {
        const METHODS: &[(&str, Method)] = &[
            ("mercatorauxiliarysphere popularvisualisationpseudomercator pseudomercator", Method::WebMercator),
            ("mercator mercator1sp mercator2sp mercatorvarianta mercatorvariantb", Method::Mercator),
            ("transversemercator transversemercatorcomplex transversemercator3d gausskruger", Method::Plain("tmerc")),
            ("transversemercatorsouthorientated", Method::Plain("tmerc +axis=wsu")),
            (
                "obliquemercator hotineobliquemercatorazimuthcenter hotineobliquemercatorvariantb \
                 rectifiedskeworthomorphiccenter",
                Method::ObliqueMercator { is_centered: true },
            ),
            (
                "hotineobliquemercator hotineobliquemercatorazimuthnaturalorigin hotineobliquemercatorvarianta \
                 rectifiedskeworthomorphicnaturalorigin",
                Method::ObliqueMercator { is_centered: false },
            ),
            (
                "lambertconformalconic lambertconformalconic1sp lambertconformalconic2sp lambertconicconformal1sp \
                 lambertconicconformal2sp",
                Method::Conic("lcc"),
            ),
            ("albers albersequalarea albersconicequalarea albersconicalequalarea", Method::Conic("aea")),
            ("equidistantconic", Method::Conic("eqdc")),
            ("krovak krovaknorthorientated", Method::Plain("krovak")),
            (
                "polarstereographic polarstereographicvarianta polarstereographicvariantb stereographicnorthpole \
                 stereographicsouthpole",
                Method::PolarStereographic,
            ),
            ("obliquestereographic doublestereographic", Method::Plain("sterea")),
            ("stereographic", Method::Plain("stere")),
            ("lambertazimuthalequalarea", Method::Plain("laea")),
            ("lambertazimuthalequalareaspherical", Method::Plain("laea +R_A")),
            ("azimuthalequidistant modifiedazimuthalequidistant", Method::Plain("aeqd")),
            ("orthographic", Method::Plain("ortho")),
            (
                "equirectangular equidistantcylindrical equidistantcylindricalspherical platecarree",
                Method::Equirectangular,
            ),
            (
                "cylindricalequalarea lambertcylindricalequalarea lambertcylindricalequalareaspherical",
                Method::CylindricalEqualArea,
            ),
            ("behrmann", Method::Plain("cea +lat_ts=30")),
            ("mollweide", Method::Plain("moll")),
            ("robinson", Method::Plain("robin")),
            ("equalearth", Method::Plain("eqearth")),
            ("cassini cassinisoldner", Method::Plain("cass")),
            ("sinusoidal", Method::Plain("sinu")),
            ("polyconic americanpolyconic", Method::Plain("poly")),
        ];
        let name = normalized_name(name);
        METHODS.iter().find(|(names, _)| is_among(&name, names)).map(|(_, method)| *method)
    }

    /// Returns whether the name of a CRS identifies it as Web Mercator. Only the name can reveal this in older files,
    /// which describe the method as plain Mercator on the ellipsoid of WGS 84.
    pub fn is_web_mercator(crs_name: &str) -> bool {
        let name = normalized_name(crs_name);
        ["webmercator", "pseudomercator", "sphericalmercator", "google", "popularvisuali"]
            .iter()
            .any(|part| name.contains(part))
    }
}

/// A projection's parameters. Angles are in degrees, and lengths in metres.
#[derive(Default)]
pub(crate) struct Projection {
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    /// The first and second standard parallels.
    pub parallels: [Option<f64>; 2],
    pub scale: Option<f64>,
    pub azimuth: Option<f64>,
    /// The angle from the rectified grid to the skew grid of an oblique Mercator projection.
    pub grid_angle: Option<f64>,
    /// The false easting and northing.
    pub false_origin: [Option<f64>; 2],
}

impl Projection {
    /// Returns the PROJ string of this projection. `datum` holds the datum's PROJ parameters, and `meters` is the
    /// length of one unit of the coordinates.
    pub fn definition(&self, method: Method, mut datum: &str, meters: f64) -> String {
        let (latitude, longitude) = (self.latitude.unwrap_or(0.0), self.longitude.unwrap_or(0.0));
        let (scale, first) = (self.scale.unwrap_or(1.0), self.parallels[0].unwrap_or(latitude));
        let cone = format!("+lat_0={latitude} +lat_1={first} +lat_2={}", self.parallels[1].unwrap_or(first));
        let azimuth = self.azimuth.unwrap_or(90.0);
        let is_swiss = [azimuth, self.grid_angle.unwrap_or(azimuth)].iter().all(|angle| (angle - 90.0).abs() < 1e-6);
        let projection = match method {
            Method::Conic(name) => format!("{name} {cone} +k={scale}"),
            Method::Plain(name) => format!("{name} +lat_0={latitude} +k={scale}"),
            Method::WebMercator => {
                datum = "+a=6378137 +b=6378137 +nadgrids=@null";
                "merc".to_owned()
            }
            Method::Mercator if first == 0.0 => format!("merc +k={scale}"),
            Method::Mercator => format!("merc +lat_ts={first}"),
            Method::Equirectangular => format!("eqc +lat_0={latitude} +lat_ts={}", self.parallels[0].unwrap_or(0.0)),
            Method::CylindricalEqualArea => match self.parallels[0] {
                Some(parallel) => format!("cea +lat_ts={parallel}"),
                None => format!("cea +k={scale}"),
            },
            Method::PolarStereographic => format!("stere +lat_0={} +lat_ts={first} +k={scale}", 90f64.copysign(first)),
            Method::ObliqueMercator { is_centered: true } if is_swiss => {
                format!("somerc +lat_0={latitude} +k_0={scale}")
            }
            Method::ObliqueMercator { is_centered } => format!(
                "omerc +lat_0={latitude} +lonc={longitude} +alpha={azimuth} +gamma={} +k={scale}{}",
                self.grid_angle.unwrap_or(azimuth),
                if is_centered { "" } else { " +no_uoff" }
            ),
        };
        let [x, y] = self.false_origin.map(|meters| meters.unwrap_or(0.0));
        format!("+proj={projection} +lon_0={longitude} +x_0={x} +y_0={y} {datum} +to_meter={meters}")
    }
}
