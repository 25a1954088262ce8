//! Overlays, data rasters and colour files, as far as the public API shows them.

use std::io::Cursor;

use hqterrain::program::{is_overlay_file, parse_color};
use hqterrain::{DataRaster, Layout, Overlay, OverlayStyle, Ramp};
use image::{GrayImage, ImageFormat, Luma};
use shapefile::{NO_DATA, PointZ, PolylineZ, ShapeWriter};

use super::fixtures::*;
use super::*;

/// Returns a terrain of 11 x 11 samples whose south-west sample is at `origin`.
fn terrain(crs: &str, origin: [f64; 2], step: f64) -> Layout {
    Folder::with("t.asc", ascii_grid(&[1.0; 121], 11, origin, step)).and("t.prj", crs).open("t.asc").layout().clone()
}

/// Returns a terrain 10 km wide in UTM, around 9° east and 45° north.
fn alps() -> Layout {
    terrain("EPSG:32632", [495_000.0, 4_980_000.0], 1000.0)
}

/// The positions on `alps` of 9° east at 45° north, and at 45.01° north.
const SOUTH: [f64; 2] = [5000.0, 2950.4];
const NORTH: [f64; 2] = [5000.0, 4061.3];

fn overlay(folder: &Folder, name: &str) -> Result<Overlay, String> {
    Overlay::open(folder.path(name), &alps(), &OverlayStyle::default()).map_err(|error| error.to_string())
}

fn read(content: impl AsRef<[u8]>) -> Result<Overlay, String> {
    overlay(&Folder::with("a.dat", content), "a.dat")
}

/// Asserts that each of `line_count` lines runs from `SOUTH` to `NORTH`, and that points with `names` lie at `SOUTH`.
#[track_caller]
fn assert_content(overlay: &Overlay, line_count: usize, names: &[&str]) {
    assert_eq!(overlay.lines().count(), line_count);
    for line in overlay.lines() {
        assert_eq!(line.len(), 2);
        assert_near(line[0], SOUTH, 0.1);
        assert_near(line[1], NORTH, 0.1);
    }
    assert_eq!(overlay.points().iter().map(|point| &point.name).collect::<Vec<_>>(), names);
    overlay.points().iter().for_each(|point| assert_near(point.position, SOUTH, 0.1));
}

#[test]
fn a_longitude_and_latitude_are_found_on_the_terrain() {
    assert_near(alps().xy_at_lon_lat(9.0, 45.0).unwrap(), SOUTH, 0.1);
    for layout in [alps(), terrain("EPSG:4326", [175.0, 10.0], 1.0), terrain("EPSG:4326", [300.0, 10.0], 1.0)] {
        for fraction in [-0.5, 0.1, 0.9] {
            let [x, y] = layout.extent().map(|side| side * fraction);
            let [lon, lat] = layout.lon_lat(x, y).unwrap();
            assert_near(layout.xy_at_lon_lat(lon, lat).unwrap(), [x, y], 1e-3);
        }
    }
    assert_eq!([[9.0, 91.0], [f64::NAN, 45.0]].map(|[lon, lat]| alps().xy_at_lon_lat(lon, lat)), [None; 2]);
}

#[test]
fn gpx_gives_tracks_routes_and_waypoints_in_any_encoding() {
    let gpx = |encoding: &str| {
        format!(
            "<?xml version='1.0' encoding='{encoding}'?>\r\n<gpx version='1.0'><name>File</name>
            <wpt lat='45' lon='9'><name>Côte\n &amp; <![CDATA[<col>]]>&#33;</name><odd/></wpt><wpt lon='9' lat='45'/>
            <wpt lat='46' lon='9'><name>Beyond</name></wpt>
            <rte><rtept lat='45' lon='9'><name>Turn</name></rtept><rtept lat='45.01' lon='9'/></rte>
            <trk><trkseg><trkpt lat='45' lon='9'><ele>7</ele></trkpt><trkpt lat='45.01' lon='9'/></trkseg><trkseg/>
            <trkseg><trkpt lat='45' lon='9'/><trkpt lat='45.01' lon='9'/></trkseg></trk></gpx>"
        )
    };
    for content in [
        format!("\u{feff}{}", gpx("UTF-8")).into_bytes(),
        gpx("ISO-8859-1").chars().map(|letter| letter as u8).collect(),
        format!("\u{feff}{}", gpx("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(gpx("UTF-8")),
    ] {
        assert_content(&read(content).unwrap(), 3, &["Côte & <col>!", ""]);
    }
}

#[test]
fn kml_and_kmz_give_nested_placemarks_and_tracks() {
    let kml = "<kml><Document><Folder><name>Folder</name><Placemark><name>Hut</name><MultiGeometry>
        <Point><coordinates> 9, 45, 0 </coordinates></Point>
        <LineString><coordinates>9,45,100\n\t9,45.01</coordinates></LineString></MultiGeometry></Placemark></Folder>
        <Placemark><gx:Track><when>2020</when><gx:coord>9 45 1</gx:coord><gx:coord/><gx:coord>9 45.01 2</gx:coord>
        </gx:Track></Placemark><NetworkLink/></Document></kml>";
    for content in [kml.into(), zip(&[("doc.kml", kml.as_bytes()), ("files/icon.png", b"")])] {
        let overlay = read(content).unwrap();
        assert_content(&overlay, 2, &["Hut"]);
        assert_eq!(overlay.notes(), ["the KML file's network links are not followed"]);
    }
    let linked = zip(&[("doc.kml", b"<kml><NetworkLink/></kml>"), ("layers/a.kml", kml.as_bytes())]);
    assert_eq!(read(linked).unwrap().notes(), ["a.kml: the KML file's network links are not followed"]);
}

#[test]
fn geojson_gives_every_kind_of_geometry_in_its_own_crs() {
    let collection = |crs: &str, south: &str, north: &str| {
        format!(
            r##"{{"features": [{{"type": "Feature", "geometry": null, "properties": null}},
            {{"type": "Feature", "properties": {{"NAME": 2962, "marker-color": "#08f"}}, "geometry":
                {{"type": "GeometryCollection", "geometries": [{{"type": "MultiPoint", "coordinates": [{south}]}},
                {{"type": "MultiLineString", "coordinates": [[{south}, {north}], [{south}, {north}]]}}]}}}},
            {{"type": "Feature", "properties": {{"name": null, "title": "Hut"}}, "geometry":
                {{"type": "Point", "coordinates": {south}}}}}], {crs} "type": "FeatureCollection"}}"##
        )
    };
    let named = |name: &str| format!(r#""crs": {{"type": "name", "properties": {{"name": "{name}"}}}},"#);
    for (content, note_count) in [
        (collection("", "[9, 45, 700]", "[9, 45.01, 800]"), 0),
        (collection(&named("urn:ogc:def:crs:OGC:1.3:CRS84"), "[9, 45]", "[9, 45.01]"), 0),
        (collection(&named("urn:ogc:def:crs:EPSG::3857"), "[1001875.42, 5621521.49]", "[1001875.42, 5623095.92]"), 0),
        (collection("", "[500000, 4982950.4]", "[500000, 4984061.3]"), 1),
    ] {
        let overlay = read(content).unwrap();
        assert_content(&overlay, 2, &["2962", "Hut"]);
        assert_eq!((overlay.points()[0].color, overlay.notes().len()), ([0, 0x88, 0xff, 255], note_count));
    }
}

#[test]
fn geojson_may_have_the_nan_and_the_empty_points_that_python_writes() {
    let content = r#"{"type": "FeatureCollection", "features": [
        {"type": "Feature", "properties": {"a": "\\", "ele": NaN}, "geometry": {"type": "Point", "coordinates": []}},
        {"type": "Feature", "properties": {"name": "\"NaN"}, "geometry": {"type": "Point", "coordinates": [9, 45]}}]}"#;
    assert_content(&read(content).unwrap(), 0, &["\"NaN"]);
}

/// Returns the `.shp` and `.shx` files of some shapes.
fn shp_and_shx(shapes: &[impl shapefile::record::EsriShape]) -> [Vec<u8>; 2] {
    let [mut shp, mut shx] = [Vec::new(), Vec::new()];
    ShapeWriter::with_shx(Cursor::new(&mut shp), Cursor::new(&mut shx)).write_shapes(shapes).unwrap();
    [shp, shx]
}

/// Returns a table with a date column and a column `NAME`. Each row is a mark of deletion, 8 bytes and 4 bytes.
fn dbf(rows: &[&[u8; 13]]) -> Vec<u8> {
    let padded = |bytes: &[u8]| [bytes, &[0; 32][bytes.len()..]].concat();
    let header = padded(&[3, 120, 1, 1, rows.len() as u8, 0, 0, 0, 97, 0, 13, 0]);
    let fields = [padded(b"SEEN\0\0\0\0\0\0\0D\0\0\0\0\x08"), padded(b"NAME\0\0\0\0\0\0\0C\0\0\0\0\x04")];
    [header, fields.concat(), vec![13], rows.iter().flat_map(|row| **row).collect()].concat()
}

#[test]
fn a_shapefile_takes_names_from_its_table_and_may_be_zipped() {
    let [shp, shx] = shp_and_shx(&[PointZ::new(9.0, 45.0, 700.0, NO_DATA); 3]);
    let table = dbf(&[b" no date!\xc3\xee\xf0\xe0", b"*20200101Gone", b" 20200101Hut "]);
    let members = [("a.shp", &*shp), ("a.shx", &shx), ("A.DBF", &table), ("a.cpg", b"1251"), ("a.prj", b"EPSG:4326")];
    let folder = Folder::with("a.zip", zip(&members));
    members.iter().for_each(|(name, content)| folder.write(name, content));
    for name in ["a.shp", "a.zip"] {
        let overlay = overlay(&folder, name).unwrap();
        assert_content(&overlay, 0, &["Гора", "Hut"]);
        assert!(overlay.notes().is_empty() && is_overlay_file(&folder.path(name)));
    }
    assert!(overlay(&folder, "a.shx").unwrap_err().contains("name the .shp file"));
    folder.write("tile.zip", zip(&[("outline.shp", &shp), ("tile.asc", esri_ascii().as_bytes())]));
    let is_overlay = ["tile.zip", "a.tif", "b.KMZ", "b.gpx.gz"].map(|it| is_overlay_file(&folder.path(it)));
    assert_eq!(is_overlay, [false, false, true, true]);
}

#[test]
fn a_shapefile_alone_is_in_the_terrains_crs_or_else_in_degrees() {
    for (ends, guess) in [
        ([[500_000.0, 4_982_950.4], [500_000.0, 4_984_061.3]], "in the terrain's coordinates"),
        ([[9.0, 45.0], [9.0, 45.01]], "in WGS 84"),
    ] {
        let [shp, _] = shp_and_shx(&[PolylineZ::new(ends.map(|[x, y]| PointZ::new(x, y, 1.0, 2.0)).into())]);
        let overlay = read(&shp).unwrap();
        assert_content(&overlay, 1, &[]);
        assert!(overlay.notes()[0].ends_with(guess), "{:?}", overlay.notes());
        assert!(read(&shp[..shp.len() - 40]).unwrap_err().contains("truncated"));
    }
}

#[test]
fn an_overlay_that_shows_nothing_says_why() {
    let note = |content: &str| read(content).unwrap().notes().concat();
    let elsewhere = note(r#"{"type": "Point", "coordinates": [20, 60]}"#);
    assert!(elsewhere.contains("at longitude 20.0 to 20.0, latitude 60.0 to 60.0, and the terrain at longitude 8.9"));
    assert!(!elsewhere.contains("swapped") && note(r#"{"type": "Point", "coordinates": [45, 9]}"#).contains("swapped"));
    assert!(note("<gpx/>").contains("empty"));

    let (folder, bare) = (Folder::with("a.gpx", "<gpx/>"), Dem::from_heights(2, 2, [1.0; 2], vec![0.0; 4]).unwrap());
    let error = Overlay::open(folder.path("a.gpx"), bare.layout(), &OverlayStyle::default()).unwrap_err();
    assert!(error.to_string().contains("a.gpx: the terrain has no coordinates"));
}

#[test]
fn a_damaged_overlay_is_refused_with_its_line() {
    let deep_json = r#"{"type": "GeometryCollection", "geometries": ["#.repeat(50_000) + &"]}".repeat(50_000);
    for (content, cause) in [
        ("", "the file is empty"),
        ("lon,lat", "not a GPX"),
        ("<html></html>", "neither GPX nor KML"),
        ("<gpx>\n<wpt lat='north' lon='9'/></gpx>", "line 2: `lat` is `north`"),
        ("<gpx>\n<trk>", "line 2: the file is truncated inside <trk>"),
        ("<kml><Point><coordinates>9,1,45,2</coordinates></Point></kml>", "line 1: `9,1,45,2` is not"),
        (&format!("<kml>{}", "<Folder>".repeat(50_000)), "nested more than"),
        (&deep_json, "recursion limit"),
        ("{\"type\": \"Point\",\n\"coordinates\": [9", "line 2"),
        (r#"{"type": "Point", "coordinates": [9]}"#, "a.dat: the GeoJSON is not valid: A position must contain two"),
        (r#"{"type": "Point", "coordinates": [9, 45], "crs": "Mars"}"#, "`crs` is `Mars`"),
        (r#"{"type": "Topology"}"#, "TopoJSON"),
    ] {
        let error = read(content).unwrap_err();
        assert!(error.contains("a.dat: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_hosts_shapes_and_colours_are_checked() {
    let (mut overlay, mut style) = (Overlay::default(), OverlayStyle::default());
    overlay.add_line(&[SOUTH, NORTH], &style).unwrap();
    assert!(overlay.add_line(&[SOUTH], &style).is_err() && overlay.add_line(&[SOUTH, [f64::NAN; 2]], &style).is_err());
    assert!(overlay.add_polygon(&[], &style).is_err() && overlay.add_polygon(&[vec![SOUTH, NORTH]], &style).is_err());
    style.stroke_width = 65.0;
    assert!(overlay.add_line(&[SOUTH, NORTH], &style).is_err());
    assert_content(&overlay, 1, &[]);

    let colors = ["#f80", "FF8800", "#ff880080", "Navy", "blurple"].map(|text| parse_color(text).ok());
    let orange = Some([255, 136, 0, 255]);
    assert_eq!(colors, [orange, orange, Some([255, 136, 0, 128]), Some([0, 0, 128, 255]), None]);
}

#[test]
fn a_data_raster_without_coordinates_is_stretched_and_says_nothing_of_heights() {
    let image = GrayImage::from_fn(3, 2, |x, y| Luma([(10 * x + y) as u8]));
    let folder = Folder::with("classes.png", encoded(image, ImageFormat::Png));
    let raster = DataRaster::open(folder.path("classes.png"), &alps(), &OpenOptions::default()).unwrap();
    assert_eq!(raster.range(), [0.0, 21.0]);
    assert_eq!(raster.notes(), ["the data raster has no coordinates, so it is stretched over the terrain"]);
}

#[test]
fn a_colour_file_may_be_in_utf_16() {
    let text = "0 red\r\n100% 0 0 255\r\n";
    let folder = Folder::with("a.txt", text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    let path = folder.path("a.txt");
    assert_eq!(Ramp::open(&path).unwrap(), Ramp::parse(path.to_str().unwrap(), text).unwrap());
}
