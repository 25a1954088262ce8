//! Tables: which columns are x, y and z, what their headings mean, and bare matrices.

use super::fixtures::*;
use super::*;

/// The hill's points under `head`. `line` gets each point's number, and its x, y and z.
fn table(head: &str, line: impl Fn(usize, [f32; 3]) -> String) -> Folder {
    let lines = xyz_points().into_iter().enumerate().map(|(index, point)| line(index, point) + "\n");
    Folder::with("a.csv", head.to_owned() + &lines.collect::<String>())
}

#[track_caller]
fn assert_hill(folder: Folder) -> Dem {
    let dem = folder.open("a.csv");
    assert_heights(&dem, &HILL);
    assert_eq!(dem.layout().cell_size, [30.0, 20.0]);
    dem
}

#[test]
fn the_height_is_the_column_that_is_named_so() {
    for head in [
        "x,y,snow_depth,z\n",
        "x,y,tree_height,DEM\n",
        "X,Y,z_error,Elevation (m)\n",
        "x,y,depth,elev\n",
        "x,y,geoid_height,ortho_h\n",
        "x,y,id,dem50cm\n",
    ] {
        assert!(assert_hill(table(head, |at, [x, y, z]| format!("{x},{y},{at},{z}"))).notes().is_empty(), "{head}");
    }
    for head in ["x,y,dem,slope\n", "POINT_X,POINT_Y,grid_code,id\n", "x,y,foo,flag\n", "x,y,dtm,dsm\n"] {
        let dem = assert_hill(table(head, |at, [x, y, z]| format!("{x},{y},{z},{at}")));
        assert_eq!(dem.notes().concat().contains("`OpenOptions::variable`"), !head.contains("dem"), "{head}");
    }
}

#[test]
fn columns_that_could_equally_be_the_height_are_refused_until_one_is_named() {
    let folder = table("x,y,before,after\n", |at, [x, y, z]| format!("{x},{y},{at},{z}"));
    folder.refuses("a.csv", &["`before`, `after`", "`OpenOptions::variable`"]);
    assert_heights(&folder.open_with("a.csv", |options| options.variable = Some("After".into())), &HILL);
    crate::program::run(&folder.path(""), "info a.csv --variable later").fails(1, "no column `later` for --variable");
}

#[test]
fn headings_need_not_line_up_with_their_columns() {
    assert_hill(table("\tx\ty\tz\n", |at, [x, y, z]| format!("{at}\t{x}\t{y}\t{z}")));
    assert_hill(table(",x,y,z\n", |at, [x, y, z]| format!("{at},{x},{y},{z}")));
    assert_hill(table("\"x\" \"y\" \"z\"\n", |at, [x, y, z]| format!("\"{}\" {x} {y} {z}", at + 1)));
    assert_hill(table("y x z\n", |at, [x, y, z]| format!("P{at} {y} {x} {z}")));
    assert_hill(table("x y z\n", |_, [x, y, z]| format!("{x} {y} {z} 1")));
    assert_hill(table("x y z\n", |at, [x, y, z]| format!("{at} {x} {y} {z} 0")));
    assert_hill(table("X [m] Y [m] Z [m]\n", |_, [x, y, z]| format!("{x} {y} {z}")));
    assert_hill(table("Point ID Y Coord X Coord Height\n", |at, [x, y, z]| format!("{at} {y} {x} {z}")));
    assert_hill(table("UTMN,UTME,elev\n", |_, [x, y, z]| format!("{y},{x},{z}")));
    assert_hill(table("id,left,top,right,SAMPLE_1\n", |at, [x, y, z]| format!("{at},{x},{y},{},{z}", x + 30.0)));
    assert_hill(table("row,col,elevation\n", |_, [x, y, z]| format!("{},{},{z}", 40.0 - y, x - 5e5)));
    assert_note(&assert_hill(table("a,b,c\n", |_, [x, y, z]| format!("{x},{y},{z}"))), "columns 1, 2 and 3");
    assert_hill(table("# z, y, x\n", |_, [x, y, z]| format!("{z} {y} {x}")));
    assert_hill(table("lat,lon,northing,easting,z\n", |at, [x, y, z]| format!("1.{at},2.{at}7,{y},{x},{z}")));
}

#[test]
fn a_table_without_headings_may_have_ids_flags_and_empty_columns() {
    assert_note(&assert_hill(table("", |at, [x, y, z]| format!("{at},{x},{y},{z}"))), "columns 2, 3 and 4");
    assert_note(&assert_hill(table("", |_, [x, y, z]| format!("{x},{y},{z},7"))), "columns 1, 2 and 3");
    assert_hill(table("", |_, [x, y, z]| format!(",{x},,{y},{z}")));
    assert_hill(table("", |at, [x, y, z]| format!("{},{},{x},{y},{z}", at / WIDTH, at % WIDTH)));
    let with_class =
        |at: usize, [x, y, _]: [f32; 3]| if at == 0 { String::new() } else { format!("{x},{y},{},2", at % 2) };
    assert_eq!(table("", with_class).open("a.csv").layout().cell_size, [30.0, 20.0]);
    table("", |at, [x, y, z]| if at == 3 { format!("#REF!,{y},{z}") } else { format!("{x},{y},{z}") })
        .refuses("a.csv", &["line 4", "#REF!"]);
}

#[test]
fn a_column_that_is_empty_or_missing_is_not_replaced_by_another() {
    let all_holes = table("x,y,snow_depth,z\n", |at, [x, y, _]| format!("{x},{y},{at},")).open("a.csv");
    assert_heights(&all_holes, &[f32::NAN; 12]);
    table("\tx\ty\n", |at, [x, y, _]| format!("{at}\t{x}\t{y}")).refuses("a.csv", &["not on a regular grid"]);
    table("", |at, [_, y, z]| format!("{at}\t500 0{}0\t{y}\t{z}", at % WIDTH)).refuses("a.csv", &["a.csv"]);

    let line = |at: u32| format!("{},{},{}\n", at % 50, at / 50, if at < 70 { "" } else { "5" });
    let late = Folder::with("a.csv", (0..100).map(line).collect::<String>()).open("a.csv").statistics().unwrap();
    assert_eq!((late.max, late.nodata), (5.0, 70));
}

#[test]
fn headings_give_the_units_of_x_y_and_z() {
    let us_foot = 1200.0 / 3937.0;
    for (head, xy_unit, z_unit) in [
        ("Easting (ft) Northing (ft) Elevation (ft)\n", 0.3048, 0.3048),
        ("X Y Z (ft)\n", 1.0, 0.3048),
        ("X Y ELEVFT\n", 1.0, 0.3048),
        ("X Y z_NAVD88_ft\n", 1.0, 0.3048),
        ("x_km y_km z_m\n", 1000.0, 1.0),
        ("E (US survey feet) N (US survey feet) Z (ftUS)\n", us_foot, us_foot),
        ("x y z\nft ft cm\n", 0.3048, 0.01),
    ] {
        let dem = table(head, |_, [x, y, z]| format!("{x} {y} {z}")).open("a.csv");
        assert_near(dem.layout().cell_size, [30.0 * xy_unit, 20.0 * xy_unit], 1e-9);
        assert_near(
            [dem.statistics().unwrap().min, dem.statistics().unwrap().max],
            [-21.0 * z_unit, 1324.0 * z_unit],
            1e-9,
        );
    }
    table("x_ft,y_m,z\n", |_, [x, y, z]| format!("{x},{y},{z}")).refuses("a.csv", &["different units"]);
}

#[test]
fn a_depth_is_negated_unless_it_is_negative_already() {
    let depths = table("x,y,depth\n", |_, [x, y, z]| format!("{x},{y},{z}"));
    assert_heights(&depths.open_with("a.csv", |options| options.z_scale = Some(-1.0)), &HILL.map(|depth| -depth));
    for (sign, note) in [(1.0, "heights are their negatives"), (-1.0, "taken as heights")] {
        let dem = table("x,y,Water depth (m)\n", |_, [x, y, z]| format!("{x},{y},{}", sign * z)).open("a.csv");
        assert_heights(&dem, &HILL.map(|depth| -depth));
        assert_note(&dem, note);
    }
}

#[test]
fn degrees_are_known_by_their_headings_or_their_range() {
    let in_degrees = |head: &str, west: f32, step: f32, is_latitude_first: bool| {
        let line = |at: usize, [.., z]: [f32; 3]| {
            let (longitude, latitude) = (west + step * (at % WIDTH) as f32, 46.0 + step * (2 - at / WIDTH) as f32);
            if is_latitude_first {
                format!("{latitude},{longitude},{z}")
            } else {
                format!("{longitude},{latitude},{z}")
            }
        };
        let dem = table(head, line).open("a.csv");
        assert_heights(&dem, &HILL);
        assert_origin(&dem, [west.into(), 46.0]);
        dem
    };
    assert!((in_degrees("longitude,latitude,z\n", 10.0, 0.5, false).layout().cell_size[1] - 55_580.0).abs() < 10.0);
    in_degrees("latitude,longitude,altitude\ndegrees_north,degrees_east,m\n", 10.0, 1.0, true);
    assert_note(&in_degrees("", -120.0, 0.03125, true), "the first is taken as the latitude");
    assert_note(&in_degrees("", 10.0, 0.03125, false), "the first coordinate is taken as the longitude");

    let small =
        table("easting,northing,z\n", |_, [x, y, z]| format!("{},{},{z}", 5.0 + (x - 5e5) / 960.0, 5.0 + y / 640.0));
    assert_near(small.open("a.csv").layout().cell_size, [0.03125; 2], 1e-9);
}

#[test]
fn a_bare_matrix_may_have_labels() {
    let matrix = |head: &str, label: fn(usize) -> String, separator: &str| {
        let rows = rows_as_text(&hill_with_hole(), WIDTH).replace(' ', separator);
        let rows = rows.replace("NaN", if separator == " " { "NA" } else { "" });
        let lines = rows.lines().enumerate().map(|(index, row)| label(index) + row + "\n");
        let dem = Folder::with("a.txt", head.to_owned() + &lines.collect::<String>()).open("a.txt");
        assert_heights(&dem, &hill_with_hole());
        dem
    };
    for separator in [" ", ",", "\t", ";"] {
        assert_note(&matrix("", |_| String::new(), separator), "matrix of heights");
    }
    matrix(",0,1,2,3\n", |row| format!("{row},"), ",");
    matrix("0,1,2,3\n", |_| String::new(), ",");
    matrix("\"V1\" \"V2\" \"V3\" \"V4\"\n", |row| format!("\"{}\" ", row + 1), " ");
    let placed = matrix(";500;530;560;590\n", |row| format!("{};", 940 - 20 * row), ";");
    assert_eq!(placed.layout().cell_size, [30.0, 20.0]);
    matrix("4,500,530,560,590\n", |row| format!("{},", 940 - 20 * row), ",");
    matrix("x,500,530,560,590\ny,,,,\n", |row| format!("{},", 940 - 20 * row), ",");
    let by_x = "x,940,920,900\n500,101,211,-21\n530,102,212,322\n560,103,213,323\n590,104,214,1324\n";
    assert_heights(&Folder::with("a.csv", by_x).open("a.csv"), &HILL);
}

#[test]
fn scattered_points_and_uneven_rows_are_no_matrix() {
    let mut random = fastrand::Rng::with_seed(5);
    let point = |_| {
        format!("{} {} {} {}\n", 5e5 + 99.0 * random.f64(), 4e6 + 99.0 * random.f64(), random.u8(..), random.u8(..))
    };
    Folder::with("a.xyz", (0..30).map(point).collect::<String>()).refuses("a.xyz", &["not on a regular grid"]);
    let heights: Vec<_> = (0..99).map(|at| 0.37 * (at * at) as f32).collect();
    Folder::with("a.txt", rows_as_text(&heights, 20)).refuses("a.txt", &["line 5", "19 values"]);
    Folder::with("a.txt", "#REF!".to_owned() + &rows_as_text(&heights[..80], 20)).refuses("a.txt", &["`#REF!0`"]);
    let foreign = format!("rows 4\ncolumns 20\nstep 5\n{}", rows_as_text(&heights[..80], 20));
    Folder::with("a.txt", foreign).refuses("a.txt", &["header of no known format"]);
}

#[test]
fn an_ascii_header_may_put_each_value_before_its_keyword() {
    let head = "4 ncols\n3 nrows\n500000 xlower\n0 ylower\n30 cellsize\n212 nodata_value\n";
    let dem = Folder::with("a.tt3", head.to_owned() + &rows_as_text(&HILL, WIDTH)).and("a.prj", UTM_PRJ).open("a.tt3");
    assert_heights(&dem, &hill_with_hole());
    assert_origin(&dem, ORIGIN);
}
