//! Compares our coordinate transformations with PROJ's, by running GDAL's command-line programs, which must be
//! installed.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{Crs, Transformer, Unit};

/// The test cases: a place, the EPSG codes of CRSs that are used there, and the allowed difference from PROJ in metres.
/// Some difference is expected, because PROJ uses grid files for some datums if it finds them, and chooses among a
/// datum's shifts by location.
const PLACES: &[([f64; 2], &[u32], f64)] = &[
    ([-3.0, 54.5], &[27700, 4277, 25830, 3035], 3.0),
    ([8.2, 46.8], &[2056, 21781, 4150, 32632], 3.0),
    ([139.7, 35.7], &[30169, 4301, 6677, 6668], 10.0),
    ([15.0, 50.0], &[5514, 5513, 2065, 5221, 4156], 15.0),
    ([10.0, 51.0], &[31467, 5683, 25832, 3034], 3.0),
    ([14.0, 47.5], &[31287, 31282, 31255], 3.0),
    ([5.4, 52.2], &[28992, 23031, 3395], 5.0),
    ([2.5, 47.0], &[27572, 4807, 2154], 5.0),
    ([-118.0, 36.5], &[26711, 2228, 5070, 6340], 15.0),
    ([147.0, -35.0], &[20255, 7855, 3577], 10.0),
    ([175.0, -39.0], &[4272, 2193], 5.0),
    ([29.0, -26.0], &[2053, 22235], 15.0),
    ([25.0, 46.0], &[3844], 10.0),
    ([35.0, 32.0], &[2039, 6991], 15.0),
    ([127.0, 37.5], &[5174, 5179], 10.0),
    ([102.0, 4.0], &[3375, 3167, 24547], 15.0),
    ([-45.0, 70.0], &[3413, 5041, 6931, 3408, 6933, 4087], 0.01),
];

/// Runs one of GDAL's programs with `input` on its standard input, and returns its standard output.
fn gdal(program: &str, arguments: &[&str], input: &str) -> String {
    let mut command = Command::new(program);
    // GDAL would otherwise replace a deprecated code by its successor, which may be another system.
    command.env("OSR_USE_NON_DEPRECATED", "NO").env("PROJ_NETWORK", "OFF");
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().expect("these tests need the package gdal-bin");
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{program} {arguments:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn by_proj(from: &str, to: &str, [x, y]: [f64; 2]) -> [f64; 2] {
    let printed = gdal("gdaltransform", &["-s_srs", from, "-t_srs", to, "-output_xy"], &format!("{x} {y}\n"));
    printed.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<_>>().try_into().unwrap()
}

/// Returns the WKT of a CRS with its EPSG codes disguised, so that the parser must read the parameters.
fn spelt_out(system: &str, dialect: &str) -> String {
    gdal("gdalsrsinfo", &["--single-line", "-o", dialect, system], "").replace("[\"EPSG\",", "[\"none\",")
}

fn parse(text: &str) -> Crs {
    Crs::parse(text).unwrap().unwrap()
}

fn transformer(from: &Crs, to: &Crs) -> Option<Transformer> {
    Transformer::new(from.definition.as_deref()?, to.definition.as_deref()?)
}

/// Asserts that a point in one CRS becomes `expected` in another, to within `meters`.
#[track_caller]
fn assert_maps((from, point): (&Crs, [f64; 2]), (to, expected): (&Crs, [f64; 2]), meters: f64) {
    let in_degrees = |crs: &Crs, point: [f64; 2]| match crs.unit {
        Unit::Degrees(degrees) => point.map(|angle| angle * degrees),
        Unit::Meters(_) => point,
    };
    let found = transformer(from, to).and_then(|transformer| transformer.apply(in_degrees(from, point)));
    let (found, expected) = (found.unwrap_or([f64::NAN; 2]), in_degrees(to, expected));
    let unit = if let Unit::Meters(meters) = to.unit { meters } else { 111_000.0 };
    let distance = unit * (found[0] - expected[0]).hypot(found[1] - expected[1]);
    assert!(distance <= meters, "{distance} m off, from {from:?} to {to:?}");
}

#[test]
fn every_pair_of_systems_agrees_with_proj() {
    for (place, codes, meters) in PLACES {
        let point_in = |code: &u32| {
            let name = format!("EPSG:{code}");
            (parse(&name), by_proj("EPSG:4326", &name, *place))
        };
        let points: Vec<_> = codes.iter().chain(&[4326, 3857]).map(point_in).collect();
        for (from, point) in &points {
            for (to, expected) in &points {
                assert_maps((from, *point), (to, *expected), *meters);
            }
        }
    }
}

#[test]
fn a_system_is_the_same_in_every_dialect_of_wkt() {
    for (place, codes, _) in PLACES {
        for code in codes.iter().take(3) {
            let (name, by_code) = (format!("EPSG:{code}"), Crs::from_epsg(*code).unwrap());
            let point = by_proj("EPSG:4326", &name, *place);
            for dialect in ["wkt1", "wkt2", "wkt_esri"] {
                assert_maps((&parse(&spelt_out(&name, dialect)), point), (&by_code, point), 0.01);
            }
        }
    }
}

#[test]
fn web_mercator_keeps_the_datum_shift_in_every_spelling() {
    let mercator = |name: &str, datum: &str, parameters: &str| {
        format!(r#"PROJCS["{name}",GEOGCS["g",{datum}],PROJECTION["Mercator_1SP"]{parameters},UNIT["metre",1]]"#)
    };
    let wgs84 = r#"DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]]"#;
    let mut spellings = vec![
        "EPSG:900913".to_owned(),
        "ESRI:102100".to_owned(),
        "+init=epsg:3857".to_owned(),
        "+proj=webmerc +datum=WGS84".to_owned(),
        "+proj=webmerc +ellps=WGS84".to_owned(),
        "+proj=merc +a=6378137 +b=6378137".to_owned(),
        mercator("Google Maps Global Mercator", wgs84, ""),
        mercator("unnamed", wgs84, r#",PARAMETER["semi_minor",6378137.0]"#),
        mercator("unnamed", r#"DATUM["d",SPHEROID["s",6378137,0],TOWGS84[0,0,0,0,0,0,0]]"#, ""),
    ];
    spellings.extend(["wkt1", "wkt2", "wkt_esri", "proj4"].map(|dialect| spelt_out("EPSG:3857", dialect)));
    let (swiss, point) = (parse("EPSG:2056"), [2_650_000.0, 1_180_000.0]);
    let expected = by_proj("EPSG:2056", "EPSG:3857", point);
    for spelling in spellings {
        assert_maps((&swiss, point), (&parse(&spelling), expected), 0.1);
        assert_maps((&parse(&spelling), expected), (&swiss, point), 0.1);
    }
}

#[test]
fn a_stated_shift_or_a_rotated_pole_is_read_from_a_proj_string_and_from_wkt() {
    let (wgs84, place) = (Crs::wgs84(), [9.7, 47.1]);
    for system in [
        "+proj=utm +zone=32 +ellps=intl +towgs84=-100,200,300,1,-2,3,4",
        "+proj=longlat +ellps=bessel +pm=ferro +towgs84=500,100,400",
        "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84",
        "+proj=ob_tran +o_proj=longlat +o_lat_p=-20 +o_lon_p=35 +lon_0=-100 +R=6371229",
    ] {
        let point = by_proj("EPSG:4326", system, place);
        for crs in [parse(system), parse(&spelt_out(system, "wkt2"))] {
            assert_maps((&wgs84, place), (&crs, point), 0.05);
            assert_maps((&crs, point), (&wgs84, place), 0.05);
        }
    }
}

#[test]
fn a_system_that_would_be_misplaced_is_refused() {
    // These CRSs use unsupported variants of known methods, or a datum whose shift is unknown.
    for code in [31300, 6201, 2985, 3139, 5516, 8441, 2296, 22700, 2000] {
        let crs = parse(&spelt_out(&format!("EPSG:{code}"), "wkt2"));
        assert!(transformer(&crs, &Crs::wgs84()).is_none(), "{crs:?}");
    }
    let (moon, mars) = (parse("+proj=longlat +R=1737400"), parse("+proj=longlat +R=3396190"));
    assert!(transformer(&moon, &mars).is_none());
    // Two CRSs on the same datum can be converted even if the datum's shift is unknown.
    let (grid, degrees) = (parse("EPSG:2000"), parse("EPSG:4600"));
    assert_maps((&degrees, [-63.0, 18.2]), (&grid, by_proj("EPSG:4600", "EPSG:2000", [-63.0, 18.2])), 0.1);
}

#[test]
fn longitudes_beyond_180_stay_so_across_a_datum_shift() {
    let found = transformer(&parse("EPSG:4267"), &Crs::wgs84()).unwrap().apply([242.0, 36.0]).unwrap();
    assert!((found[0] - 242.0).abs() < 0.01, "{found:?}");
}
