//! Converts a box of longitudes and latitudes to the bounding box that holds it in a source's own coordinates.

use glam::{DVec2, UVec2};

use super::Window;
use super::crs::{Transformer, WGS84};
use super::georeference::Bounds;
use super::grid_map::{bounding_box, revolution};

/// The place on Earth of a source whose CRS is known.
pub(super) struct Footprint {
    from_degrees: Transformer,
    /// The longitudes and latitudes that the source spans. The east is greater than the west, and may exceed 180°.
    pub span: Bounds,
    /// The distance along x that 360° of longitude cover, if x repeats in the source's CRS.
    pub revolution: Option<f64>,
    /// Whether x is proportional to the true longitude.
    is_cylindrical: bool,
    /// The x coordinate of the source's centre, and the longitude there.
    center: (f64, f64),
}

impl Footprint {
    /// Locates a source that covers `extent` in the CRS with the PROJ string `definition`. Returns `None` if that CRS
    /// cannot be converted to WGS 84.
    pub fn new(definition: &str, extent: Bounds) -> Option<Self> {
        let to_degrees = Transformer::approximate(definition, WGS84)?;
        let center = (extent.low + extent.high) / 2.0;
        let longitude = wrapped(to_degrees.apply(center.into())?[0], 0.0, 360.0);
        let points = points_in(extent).filter_map(|point| to_degrees.apply(point.into()));
        let [mut low, mut high] = bounding_box(points.map(|[x, y]| DVec2::new(wrapped(x, longitude, 360.0), y)))?;
        let from_degrees = to_degrees.reversed();
        let revolution = revolution(definition);
        let is_cylindrical = revolution.is_some() && !definition.contains("ob_tran");
        let has_pole = |latitude: f64| {
            let pole = from_degrees.apply([longitude, latitude]).map(DVec2::from);
            !is_cylindrical && pole.is_some_and(|pole| pole.clamp(extent.low, extent.high) == pole)
        };
        let [has_south_pole, has_north_pole] = [-90.0, 90.0].map(has_pole);
        low.y = if has_south_pole { -90.0 } else { low.y.max(-90.0) };
        high.y = if has_north_pole { 90.0 } else { high.y.min(90.0) };
        if has_south_pole || has_north_pole || high.x - low.x > 350.0 {
            (low.x, high.x) = (longitude - 180.0, longitude + 180.0);
        }
        let (span, center) = (Bounds { low, high }, (center.x, longitude));
        Some(Self { from_degrees, span, revolution, is_cylindrical, center })
    }

    /// Returns the bounding box, in the source's coordinates, of the part of the box `degrees` that is near the source.
    /// Returns `None` if there is no such part.
    pub fn project(&self, degrees: Bounds) -> Option<Bounds> {
        let (center_x, center_longitude) = self.center;
        let project = |point: DVec2| {
            let [x, y] = self.from_degrees.apply([wrapped(point.x, 0.0, 360.0), point.y])?;
            let Some(revolution) = self.revolution else { return Some(DVec2::new(x, y)) };
            let turns = if self.is_cylindrical { (point.x - center_longitude) / 360.0 } else { 0.0 };
            Some(DVec2::new(wrapped(x, center_x + turns * revolution, revolution), y))
        };
        let [low, high] = bounding_box(self.near_parts(degrees).into_iter().flat_map(points_in).filter_map(project))?;
        Some(Bounds { low, high })
    }

    /// Clips a box of degrees to the surroundings of the source, because a projection may give nonsense far from its
    /// area. A box may reach the source from the west and from the east, and then has two parts.
    fn near_parts(&self, degrees: Bounds) -> Vec<Bounds> {
        let size = self.span.high - self.span.low;
        let margin = (size / 32.0).min(DVec2::new(180.0 - size.x / 2.0, 90.0));
        let (mut low, mut high) = (self.span.low - margin, self.span.high + margin);
        let middle = (degrees.low.x + degrees.high.x) / 2.0;
        let nearest = wrapped(middle, self.center.1, 360.0) - middle;
        let mut shifts = vec![nearest - 360.0, nearest, nearest + 360.0];
        // In a cylindrical map of the whole globe, a box stays in one piece even if it crosses the map's edge.
        if self.is_cylindrical && size.x > 350.0 {
            (low.x, high.x, shifts) = (f64::NEG_INFINITY, f64::INFINITY, vec![nearest]);
        }
        let clip = |shift: f64| {
            let shift = DVec2::new(shift, 0.0);
            Bounds { low: (degrees.low + shift).max(low), high: (degrees.high + shift).min(high) }
        };
        shifts.into_iter().map(clip).filter(|part| part.low.cmple(part.high).all()).collect()
    }
}

/// Moves `value` by whole periods to be nearest to `target`.
fn wrapped(value: f64, target: f64, period: f64) -> f64 {
    value - period * ((value - target) / period).round()
}

/// Returns points that lie densely along the edges of a box, and sparsely inside it.
fn points_in(Bounds { low, high }: Bounds) -> impl Iterator<Item = DVec2> {
    const DIVISIONS: u32 = 256;
    let is_taken = |at: &[u32; 2]| at.iter().any(|it| it % DIVISIONS == 0) || at.iter().all(|it| it % 4 == 0);
    let lattice = Window::whole([DIVISIONS + 1; 2]).blocks([1, 1]).filter(is_taken);
    lattice.map(move |at| low + (high - low) * UVec2::from(at).as_dvec2() / f64::from(DIVISIONS))
}
