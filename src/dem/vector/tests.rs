//! Tests of the shapes and styles that overlays get from files. `tests/suite/formats/map_files.rs` tests the rest
//! through the public API.

use serde_json::{Value, json};

use super::*;
use crate::dem::Georeference;
use crate::dem::crs::Crs;

/// Returns a terrain with square cells of `step` units of its CRS. A cell counts as 1 m, so that positions on the
/// terrain are columns and rows.
fn terrain(code: u32, [west, south]: [f64; 2], [width, height]: [u32; 2], step: f64) -> Layout {
    let Crs { name, definition, .. } = Crs::from_epsg(code).unwrap();
    let north_west = [west, south + f64::from(height - 1) * step];
    let georeference = Georeference { crs: Some(name), definition, north_west, step: [step; 2], rotation: 0.0 };
    Layout { georeference: Some(georeference), ..Layout::new(width, height, [1.0; 2]) }
}

/// Returns a terrain on which a position in metres equals the longitude and latitude.
fn degrees() -> Layout {
    terrain(4326, [0.0, 0.0], [11, 11], 1.0)
}

fn open(text: impl ToString, layout: &Layout) -> Overlay {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text.to_string()).unwrap();
    Overlay::open(&file, layout, &OverlayStyle::default()).unwrap()
}

fn geometry(kind: &str, coordinates: Value) -> Value {
    json!({"type": kind, "coordinates": coordinates})
}

fn rounded(shape: &Shape) -> Value {
    let round = |point: &DVec2| point.round().as_ivec2().to_array();
    json!(shape.parts.iter().map(|part| part.iter().map(round).collect()).collect::<Vec<Vec<_>>>())
}

/// Returns how many times the polygons wind counter-clockwise round a point.
fn winding(overlay: &Overlay, point: [f64; 2]) -> i32 {
    let rings = overlay.shapes.iter().filter(|shape| shape.is_polygon).flat_map(|shape| &shape.parts);
    let edges = rings.flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    let angle: f64 = edges.map(|(a, b)| (a - DVec2::from(point)).angle_to(b - DVec2::from(point))).sum();
    (angle / std::f64::consts::TAU).round() as i32
}

fn distance_to_lines(overlay: &Overlay, point: [f64; 2]) -> f64 {
    let distance = |ends: &[DVec2]| {
        let (chord, offset) = (ends[1] - ends[0], DVec2::from(point) - ends[0]);
        offset.distance(chord * (offset.dot(chord) / chord.length_squared()).clamp(0.0, 1.0))
    };
    let parts = overlay.shapes.iter().flat_map(|shape| &shape.parts);
    parts.flat_map(|part| part.windows(2)).map(distance).fold(f64::INFINITY, f64::min)
}

#[test]
fn rings_are_opened_and_oriented_whichever_way_they_are_given() {
    let rings = json!([[[1, 1], [1, 9], [9, 9], [9, 9], [1, 1]], [[2, 4], [5, 8], [2, 8]]]);
    let mut overlay = open(geometry("Polygon", rings.clone()), &degrees());
    let shared = overlay.clone();
    overlay.add_polygon(&serde_json::from_value::<Vec<_>>(rings).unwrap(), &OverlayStyle::default()).unwrap();
    let expected = json!([[[9, 9], [1, 9], [1, 1]], [[2, 8], [5, 8], [2, 4]]]);
    assert_eq!(overlay.shapes.iter().map(rounded).collect::<Vec<_>>(), [expected.clone(), expected]);
    assert_eq!(shared.shapes.len(), 1);
}

#[test]
fn simplestyle_overrides_the_default_and_bad_values_get_one_note() {
    let properties = [
        json!({"stroke": "#00f", "stroke-width": "4", "stroke-opacity": 0.5, "fill": "lime"}),
        json!({"fill-opacity": "1", "stroke-width": 0, "stroke": null}),
        json!({"stroke": "blurple", "stroke-width": 900, "fill-opacity": 7}),
        Value::Null,
    ];
    let line = geometry("LineString", json!([[1, 1], [2, 2]]));
    let features = properties.map(|it| json!({"type": "Feature", "properties": it, "geometry": line}));
    let overlay = open(json!({"type": "FeatureCollection", "features": features}), &degrees());
    let default = OverlayStyle::default();
    let expected = [
        OverlayStyle { stroke: [0, 0, 255, 128], stroke_width: 4.0, fill: [0, 255, 0, 153] },
        OverlayStyle { stroke_width: 0.0, fill: [230, 40, 40, 255], ..default },
        default,
        default,
    ];
    assert_eq!(overlay.shapes.iter().map(|shape| shape.style).collect::<Vec<_>>(), expected);
    assert_eq!(overlay.notes(), ["`stroke` is `blurple`, which is not a colour, so the default is used"]);
}

#[test]
fn kml_styles_come_from_style_maps_and_from_the_placemark() {
    let ring = |boundary: &str, points: &str| {
        format!("<{boundary}><LinearRing><coordinates>{points}</coordinates></LinearRing></{boundary}>")
    };
    let rings = ring("outerBoundaryIs", "1,1 9,9 1,9 1,1") + &ring("innerBoundaryIs", "2,4 2,8 5,8 2,4");
    let document = format!(
        "<kml><Document><Placemark><styleUrl>#map</styleUrl><Style><LineStyle><width>7</width></LineStyle></Style>
        <Polygon>{rings}</Polygon></Placemark>
        <StyleMap id='map'><Pair><key>normal</key><styleUrl>#a</styleUrl></Pair>
        <Pair><key>highlight</key><styleUrl>#b</styleUrl></Pair></StyleMap>
        <Style id='a'><LineStyle><color>ff030201</color><width>2</width></LineStyle>
        <PolyStyle><color>80060504</color></PolyStyle></Style><Style id='b'/></Document></kml>"
    );
    let overlay = open(document, &degrees());
    assert_eq!(
        overlay.shapes[0].style,
        OverlayStyle { stroke: [1, 2, 3, 255], stroke_width: 7.0, fill: [4, 5, 6, 128] }
    );
    assert_eq!([[2.0, 3.0], [3.0, 7.0]].map(|point| winding(&overlay, point)), [1, 0]);
}

#[test]
fn a_long_segment_follows_its_parallel_in_a_projection() {
    let layout = terrain(32632, [400_000.0, 4_900_000.0], [2001, 2001], 100.0);
    let overlay = open(geometry("LineString", json!([[-60, 45], [100, 45]])), &layout);
    for longitude in [7.8, 8.33, 9.0, 9.71, 10.2] {
        assert!(distance_to_lines(&overlay, layout.xy_at_lon_lat(longitude, 45.0).unwrap()) < 0.03);
    }
}

#[test]
fn a_polygon_far_larger_than_the_projection_still_covers_the_terrain() {
    let layout = terrain(32632, [400_000.0, 4_900_000.0], [11, 11], 100.0);
    let world = json!([[[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]]);
    let overlay = open(geometry("Polygon", world), &layout);
    assert_eq!([[0.0, 0.0], [10.0, 10.0]].map(|point| winding(&overlay, point)), [1, 1]);
    assert!(distance_to_lines(&overlay, [5.0, 5.0]) > 9.0);
}

#[test]
fn shapes_across_180_degrees_take_the_short_way_on_every_map() {
    let mercator = 20_037_508.342_789;
    for layout in [
        terrain(4326, [-180.0, -90.0], [361, 181], 1.0),
        terrain(4326, [0.0, -90.0], [361, 181], 1.0),
        terrain(4269, [-180.0, -90.0], [361, 181], 1.0),
        terrain(4326, [170.0, 0.0], [21, 21], 1.0),
        terrain(3857, [-mercator, -mercator], [361, 361], mercator / 180.0),
        terrain(3857, [mercator - 1e6, 0.0], [21, 21], 1e5),
        terrain(32660, [0.0, 0.0], [21, 21], 1e5),
    ] {
        let at = |longitude: f64| layout.xy_at_lon_lat(longitude, 10.0).unwrap();
        for points in [json!([[175, 10], [-175, 10]]), json!([[175, 10], [180, 10], [-180, 10], [-175, 10]])] {
            let line = open(geometry("LineString", points), &layout);
            let is_on_line = [174.0, 176.0, 179.9, -179.9, -176.0].map(|it| distance_to_lines(&line, at(it)) < 0.05);
            assert_eq!(is_on_line, [false, true, true, true, true], "{layout:?}");
        }
        let polygon = open(geometry("Polygon", json!([[[175, 5], [-175, 5], [-175, 15], [175, 15]]])), &layout);
        assert_eq!([174.0, 176.0, -176.0, -174.0].map(|it| winding(&polygon, at(it))), [0, 1, 1, 0], "{layout:?}");
    }
}

#[test]
fn a_ring_round_a_pole_covers_the_cap() {
    let polar = terrain(3031, [-3e6, -3e6], [61, 61], 1e5);
    let in_degrees = geometry("Polygon", json!([[[0, -75], [120, -75], [-120, -75], [0, -75]]]));
    let square = json!([[[-15e5, -15e5], [15e5, -15e5], [15e5, 15e5], [-15e5, 15e5]]]);
    let projected = json!({"type": "Polygon", "coordinates": square, "crs": {"properties": {"name": "EPSG:3031"}}});
    for layout in [polar, terrain(4326, [-180.0, -90.0], [361, 181], 1.0)] {
        for polygon in [&in_degrees, &projected] {
            let overlay = open(polygon, &layout);
            for longitude in [-179.0, -70.0, 10.0, 100.0, 179.0] {
                let at = |latitude| winding(&overlay, layout.xy_at_lon_lat(longitude, latitude).unwrap());
                assert_eq!([-88.0, -80.0, -68.0].map(at), [1, 1, 0], "{longitude} {polygon} {layout:?}");
            }
        }
    }
}

#[test]
fn the_equator_spans_a_world_map() {
    for code in [4326, 4269] {
        let layout = terrain(code, [-180.0, -90.0], [361, 181], 1.0);
        let overlay = open(geometry("LineString", json!([[-180, 0], [180, 0]])), &layout);
        assert!([1.0, 100.0, 180.0, 359.0].iter().all(|x| distance_to_lines(&overlay, [*x, 90.0]) < 0.01));
    }
}

#[test]
fn an_impossible_position_breaks_a_line_and_far_ones_are_clipped() {
    let points = json!([[1, 1], [2, 2], [1e300, 5], [3, 3], [4, 3], [100, 3], [100, 60]]);
    let overlay = open(geometry("LineString", points), &terrain(4326, [0.0, 0.0], [10, 11], 1.0));
    assert_eq!(rounded(&overlay.shapes[0]), json!([[[1, 1], [2, 2]], [[3, 3], [4, 3], [15, 3]]]));
    assert!(overlay.notes()[0].ends_with("left out: 1, of which the first is 1e300, 5.0"), "{:?}", overlay.notes());
}

#[test]
fn the_rings_of_a_shapefile_keep_their_roles() {
    use ::shapefile::{Point, Polygon, PolygonRing, ShapeWriter};
    let ring = |low, high| [[low, low], [low, high], [high, high], [high, low]].map(|[x, y]| Point::new(x, y)).to_vec();
    let polygon = Polygon::with_rings(vec![PolygonRing::Outer(ring(1.0, 9.0)), PolygonRing::Inner(ring(4.0, 6.0))]);
    let folder = tempfile::tempdir().unwrap();
    ShapeWriter::from_path(folder.path().join("a.shp")).unwrap().write_shapes(&[polygon]).unwrap();
    let overlay = Overlay::open(folder.path().join("a.shp"), &degrees(), &OverlayStyle::default()).unwrap();
    assert_eq!([0.5, 2.0, 5.0].map(|x| winding(&overlay, [x, 5.0])), [0, 1, 0]);
}
