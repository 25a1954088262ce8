//! Builds a PROJ string from the method and parameters of a map projection.

use super::normalized_name;

/// A projection method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// A method that needs no special handling, by its PROJ name.
    Plain(&'static str),
    WebMercator,
    Mercator,
    Equirectangular,
    CylindricalEqualArea,
    LambertConformal,
    PolarStereographic,
    /// Whether false easting and northing count from the projection's centre.
    ObliqueMercator {
        is_centered: bool,
    },
}

impl Method {
    /// Looks a method up by its name in any dialect of WKT.
    pub fn named(name: &str) -> Option<Self> {
        // The first entry whose key occurs in the name wins.
        const METHODS: &[(&str, Method)] = &[
            ("auxiliarysphere", Method::WebMercator),
            ("pseudomercator", Method::WebMercator),
            ("obliquemercatorazimuthcenter", Method::ObliqueMercator { is_centered: true }),
            ("obliquemercatorvariantb", Method::ObliqueMercator { is_centered: true }),
            ("obliquemercator", Method::ObliqueMercator { is_centered: false }),
            ("transverse", Method::Plain("tmerc")),
            ("gausskruger", Method::Plain("tmerc")),
            ("mercator", Method::Mercator),
            ("lambertazimuthal", Method::Plain("laea")),
            ("lambertcon", Method::LambertConformal),
            ("albers", Method::Plain("aea")),
            ("polarstereographic", Method::PolarStereographic),
            ("stereographicnorthpole", Method::PolarStereographic),
            ("stereographicsouthpole", Method::PolarStereographic),
            ("obliquestereographic", Method::Plain("sterea")),
            ("doublestereographic", Method::Plain("sterea")),
            ("stereographic", Method::Plain("stere")),
            ("equirectangular", Method::Equirectangular),
            ("equidistantcylindrical", Method::Equirectangular),
            ("platecarree", Method::Equirectangular),
            ("cylindricalequalarea", Method::CylindricalEqualArea),
            ("behrmann", Method::CylindricalEqualArea),
            ("mollweide", Method::Plain("moll")),
            ("robinson", Method::Plain("robin")),
            ("equalearth", Method::Plain("eqearth")),
            ("cassini", Method::Plain("cass")),
            ("sinusoidal", Method::Plain("sinu")),
            ("polyconic", Method::Plain("poly")),
        ];
        let name = normalized_name(name);
        let found = METHODS.iter().find(|(key, _)| name.contains(key));
        found.filter(|_| !name.contains("southorient")).map(|(_, method)| *method)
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
    /// The PROJ string. `datum` holds the datum's PROJ parameters, and `meters` is the size of one unit of the
    /// coordinates.
    pub fn definition(&self, method: Method, mut datum: &str, meters: f64) -> String {
        let (latitude, longitude) = (self.latitude.unwrap_or(0.0), self.longitude.unwrap_or(0.0));
        let (scale, first) = (self.scale.unwrap_or(1.0), self.parallels[0].unwrap_or(latitude));
        let cone = format!("+lat_0={latitude} +lat_1={first} +lat_2={}", self.parallels[1].unwrap_or(first));
        let azimuth = self.azimuth.unwrap_or(90.0);
        let projection = match method {
            Method::Plain("aea") => format!("aea {cone}"),
            Method::Plain(name) => format!("{name} +lat_0={latitude} +k={scale}"),
            Method::LambertConformal => format!("lcc {cone} +k={scale}"),
            Method::WebMercator => {
                datum = "+a=6378137 +b=6378137";
                "merc".to_owned()
            }
            Method::Mercator if first == 0.0 => format!("merc +k={scale}"),
            Method::Mercator => format!("merc +lat_ts={first}"),
            Method::Equirectangular => format!("eqc +lat_0={latitude} +lat_ts={}", self.parallels[0].unwrap_or(0.0)),
            Method::CylindricalEqualArea => format!("cea +lat_ts={first}"),
            Method::PolarStereographic => format!("stere +lat_0={} +lat_ts={first} +k={scale}", 90f64.copysign(first)),
            Method::ObliqueMercator { is_centered: true } if azimuth == 90.0 => {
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
