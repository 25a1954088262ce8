//! Coordinate systems, metres on the ground, and the guesses that get a note.

use super::fixtures::*;
use super::tiff_writer::Tiff;
use super::*;

const US_FOOT: f64 = 1200.0 / 3937.0;

fn grid(south_west: [f64; 2], step: f64) -> Folder {
    Folder::with("a.asc", ascii_grid(&HILL, WIDTH, south_west, step))
}

fn projected(body: &str) -> String {
    format!(
        r#"PROJCS["Test",GEOGCS["G",DATUM["D_WGS_1984",SPHEROID["S",6378137,298.257223563]],
        UNIT["Degree",0.0174532925199433]],{body}]"#
    )
}

#[test]
fn degrees_become_meters_at_the_center() {
    // At 60 degrees, one of longitude is 55,800 m and one of latitude 111,412 m.
    let wkt_2 = r#"GEOGCRS["WGS 84",ENSEMBLE["World Geodetic System 1984 ensemble"],
        AXIS["lat",north,ANGLEUNIT["degree",0.0174532925199433]]]"#;
    for prj in ["EPSG:4326", "+proj=longlat +ellps=GRS80", "Projection GEOGRAPHIC\nDatum WGS84\nUnits DD\n", wkt_2] {
        let dem = grid([10.0, 59.999], 0.001).and("a.prj", prj).open("a.asc");
        assert_near(dem.layout().cell_size, [55.800, 111.412], 0.001);
        assert_origin(&dem, [10.0, 59.999]);
        assert_near(dem.layout().lon_lat(2.0 * 55.800, 111.412).unwrap(), [10.002, 60.0], 1e-6);
        assert_eq!(dem.notes(), &[""; 0]);
    }
    let seconds = grid([36_000.0, 215_996.4], 3.6).and("a.prj", "Projection GEOGRAPHIC\nUnits DS\n").open("a.asc");
    assert_near(seconds.layout().cell_size, [55.800, 111.412], 0.001);
    grid([500_000.0, 4e6], 30.0)
        .and("a.prj", "EPSG:4326")
        .refuses("a.asc", &["said to be in degrees", "`OpenOptions::cell_size`"]);
}

#[test]
fn another_planet_has_its_own_radius() {
    let moon = r#"GEOGCS["Moon",DATUM["D_Moon",SPHEROID["Moon",1737400,0]],UNIT["Degree",0.0174532925199433]]"#;
    let dem = grid([0.0, -0.01], 0.01).and("a.prj", moon).open("a.asc");
    assert_near(dem.layout().cell_size, [303.2335; 2], 0.001);
    assert_eq!(dem.layout().lon_lat(0.0, 0.0), None);
}

#[test]
fn web_mercator_shrinks_to_the_ground() {
    let at_60_degrees = 8_399_737.89;
    let esri = projected(r#"PROJECTION["Mercator_Auxiliary_Sphere"],UNIT["Meter",1]"#);
    let tiff = Tiff::new(&HILL, WIDTH).placed(3857, [0.0, at_60_degrees + 30.0], [20.0; 2]);
    let folder = grid([0.0, at_60_degrees - 20.0], 20.0).and("a.prj", esri).and("b.tif", tiff.bytes());
    for name in ["a.asc", "b.tif"] {
        assert_near(folder.open(name).layout().cell_size, [10.025, 10.008], 0.001);
    }
}

#[test]
fn a_projection_by_its_esri_name_measures_as_by_its_code() {
    let behrmann = projected(r#"PROJECTION["Behrmann"],PARAMETER["Standard_Parallel_1",30],UNIT["Meter",1]"#);
    let [named, coded] = [&*behrmann, "EPSG:6933"].map(|prj| grid([0.0, 6e6], 100.0).and("a.prj", prj).open("a.asc"));
    assert_near(named.layout().cell_size, coded.layout().cell_size, 1e-3);
    assert!(named.layout().cell_size[0] < 70.0);
}

#[test]
fn feet_become_meters_and_heights_follow_only_if_declared() {
    let feet = projected(
        r#"PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",984250],PARAMETER["Central_Meridian",-74],
        PARAMETER["Standard_Parallel_1",40.5],PARAMETER["Standard_Parallel_2",41],PARAMETER["Latitude_Of_Origin",40.25],
        UNIT["Foot_US",0.3048006096012192]"#,
    );
    let folder = grid([984_250.0, 0.0], 10.0).and("a.prj", &feet);
    let dem = folder.open("a.asc");
    assert_near(dem.layout().cell_size, [10.0 * US_FOOT; 2], 1e-9);
    assert_origin(&dem, [-74.0, 40.25]);
    assert_heights(&dem, &HILL);
    assert_note(&dem, "`OpenOptions::z_scale`");

    let dem = folder.and("a.prj", feet + r#",VERTCS["NAVD_1988",UNIT["Foot_US",0.3048006096012192]]"#).open("a.asc");
    assert_heights(&dem, &HILL.map(|value| (f64::from(value) * US_FOOT) as f32));
    assert_eq!(dem.notes(), &[""; 0]);

    let overridden = Tiff::new(&HILL, WIDTH).placed(32611, [500_000.0 / US_FOOT - 5.0, 25.0], [10.0; 2]);
    let dem = Folder::with("a.tif", overridden.keys(&[(1024, 1), (3072, 32611), (3076, 9003)]).bytes()).open("a.tif");
    assert_near(dem.layout().cell_size, [10.0 * US_FOOT; 2], 1e-9);
    assert_origin(&dem, ORIGIN);
}

#[test]
fn arc_info_projections_are_understood() {
    let utm = "Projection UTM\nZone 11\nDatum WGS84\nZunits NO\nUnits METERS\nParameters\n";
    assert_origin(&grid([500_000.0, 0.0], 30.0).and("a.prj", utm).open("a.asc"), ORIGIN);
    let albers = "Projection ALBERS\nUnits METERS\nParameters\n29 30 0 /* a\n45 30 0\n-96 15 0\n23 0 0\n100.0\n0.0\n";
    assert_origin(&grid([100.0, 0.0], 30.0).and("a.prj", albers).open("a.asc"), [-96.25, 23.0]);
}

#[test]
fn numbers_that_can_only_be_degrees_are_taken_so() {
    for (south_west, step, is_in_degrees) in [
        ([-105.5, 40.0], 0.000_833_333, true),
        ([0.0, 0.0], 1.0 / 120.0, true),
        ([7.0, 46.0], 0.01, true),
        ([0.0, 0.0], 0.01, false),
        ([10.0, 20.0], 0.5, false),
        ([0.0, 0.0], 1.0, false),
        ([300.0, 200.0], 0.001, false),
    ] {
        let dem = grid(south_west, step).open("a.asc");
        assert_eq!(dem.layout().cell_size != [step; 2], is_in_degrees, "{south_west:?} {step}");
        assert_eq!(dem.notes().concat().contains("can only be degrees"), is_in_degrees);
    }
}

#[test]
fn a_wide_terrain_gets_a_warning() {
    assert_note(&grid([0.0, 40.0], 5.0).and("a.prj", "EPSG:4326").open("a.asc"), "distorts");
    assert_eq!(grid([0.0, 60.0], 0.5).and("a.prj", "EPSG:4326").open("a.asc").notes(), &[""; 0]);
}

#[test]
fn undeclared_sentinels_are_holes_with_a_note() {
    for (sentinel, name) in [(-9999.0, "-9999"), (-32767.0, "-32767"), (-32768.0, "-32768"), (f32::MIN, "-3.4e38")] {
        let values = hill_with_hole().map(|value| if value.is_nan() { sentinel } else { value });
        let folder = Folder::with("a.tif", Tiff::new(&values, WIDTH).bytes());
        assert_heights(&folder.open("a.tif"), &hill_with_hole());
        assert_note(&folder.open("a.tif"), name);
        if sentinel != f32::MIN {
            assert_heights(&folder.open_with("a.tif", |options| options.nodata = Some(f64::NAN)), &values);
        }
    }
}

#[test]
fn a_trench_may_be_9999_meters_deep() {
    let depths = [-9950.0, -9999.0, -10_020.0, -8000.0];
    assert_heights(&Folder::with("a.asc", ascii_grid(&depths, 2, [0.0; 2], 400.0)).open("a.asc"), &depths);
}
