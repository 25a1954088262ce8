//! Supports longitude and latitude around a displaced pole. Regional weather and climate models use such coordinates to
//! put their region on the equator, where cells are square. PROJ calls this transformation `ob_tran`, and `proj4rs`
//! does not implement it.

use glam::{DMat3, DVec3};

use super::{Crs, Unit, parameter};

/// The rotation that converts a grid's rotated longitude and latitude to the true longitude and latitude.
#[derive(PartialEq)]
pub(super) struct RotatedPole(DMat3);

impl RotatedPole {
    pub fn is_defined_by(definition: &str) -> bool {
        parameter(definition, "+proj=") == Some("ob_tran")
            && matches!(parameter(definition, "+o_proj="), Some("longlat" | "latlong" | "lonlat" | "latlon"))
    }

    /// Parses the rotation from a PROJ string, whose angles must be in decimal degrees.
    pub fn parse(definition: &str) -> Option<Self> {
        let angle = |key: &str| parameter(definition, key).unwrap_or("0").parse().ok().map(f64::to_radians);
        parameter(definition, "+o_lat_p=")?;
        let tilt = angle("+o_lat_p=")? - std::f64::consts::FRAC_PI_2;
        let (before, after) = (-angle("+o_lon_p=")?, angle("+lon_0=")?);
        Some(Self(DMat3::from_rotation_z(after) * DMat3::from_rotation_y(tilt) * DMat3::from_rotation_z(before)))
    }

    /// Converts a rotated longitude and latitude to the true ones. All are in radians.
    pub fn to_true(&self, point: [f64; 2]) -> [f64; 2] {
        rotate(self.0, point)
    }

    /// Converts a true longitude and latitude to the rotated ones. All are in radians.
    pub fn to_rotated(&self, point: [f64; 2]) -> [f64; 2] {
        rotate(self.0.transpose(), point)
    }
}

fn rotate(rotation: DMat3, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
    let direction = DVec3::new(latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin());
    let rotated = rotation * direction;
    [rotated.y.atan2(rotated.x), rotated.z.atan2(rotated.x.hypot(rotated.y))]
}

impl Crs {
    /// Returns this geographic CRS with its north pole moved to the given true `longitude` and `latitude`.
    /// `true_pole_longitude` is the rotated longitude of the true north pole. All angles are in degrees.
    pub fn with_pole_at(&self, [longitude, latitude]: [f64; 2], true_pole_longitude: f64) -> Self {
        let definition = format!(
            "+proj=ob_tran +o_proj=longlat +o_lat_p={latitude:?} +o_lon_p={true_pole_longitude:?} +lon_0={:?} {}",
            longitude + 180.0,
            self.datum()
        );
        let name = format!("rotated pole at {}, {}", longitude as f32, latitude as f32);
        Self::new(&name, Some(definition), Unit::Degrees(1.0))
    }
}
