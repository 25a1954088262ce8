//! ESRI ASCII, Surfer text, XYZ and USGS DEM, as they are really saved.

use super::fixtures::*;
use super::*;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// The same text as different systems save it.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let mut forms =
        vec![utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(text, u16::to_le_bytes)];
    let spaced =
        [text.replace('\n', "\r"), text.replace('\n', " \n\n"), text.replace(' ', "\t"), text.replace('-', "\u{2212}")];
    forms.extend(spaced.into_iter().chain([marked + "\x1a", text.trim_end().into()]).map(String::into_bytes));
    forms
}

fn xyz() -> String {
    rows_as_text(xyz_points().as_flattened(), 3)
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (text, dy) in [(esri_ascii(), 30.0), (surfer_text(), 20.0), (xyz(), 20.0)] {
        for form in saved_forms(&text) {
            let dem = Folder::with("Hill.TXT", form).and("hill.PRJ", UTM_PRJ).open("Hill.TXT");
            assert_heights(&dem, &HILL);
            assert_origin(&dem, ORIGIN);
            assert_eq!((dem.layout().cell_size, dem.notes()), ([30.0, dy], &[][..]));
        }
    }
}

#[test]
fn an_ascii_header_may_have_any_order_case_and_spelling() {
    for header in [
        "NODATA_VALUE 212\nDY 20\nDX 30\nYLLCORNER -10\nXLLCORNER 499985\nNROWS 3\nNCOLS 4\n",
        "# made by hand\nncols = 4\nnrows: 3.0\nxllcentre 5e5\nyllcorner -,1E+02\n\
         dx 30,0\ndy 20\nnodata_value 212,000\n",
    ] {
        let dem = Folder::with("hill.asc", header.to_owned() + &rows_as_text(&HILL, 5))
            .and("hill.prj", UTM_PRJ)
            .open("hill.asc");
        assert_heights(&dem, &hill_with_hole());
        assert_origin(&dem, ORIGIN);
        assert_eq!(dem.layout().cell_size, [30.0, 20.0]);
    }
}

#[test]
fn ascii_values_may_have_any_spelling() {
    let grid =
        |rows: &str| Folder::with("a.asc", format!("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n{rows}\n"));
    let nan = f32::NAN;
    assert_heights(&grid("nan 1,5 -,25\n1.5D+01 +2. -1.#IND").open("a.asc"), &[nan, 1.5, -0.25, 15.0, 2.0, nan]);
    assert_heights(&grid("1,2,3.5\n4, 5, inf").open("a.asc"), &[1.0, 2.0, 3.5, 4.0, 5.0, nan]);
    assert_note(&grid("998 999 1,000\n1,001 1,002 1,003").open("a.asc"), "thousands");
    grid("1 2 3\n4 five 6").refuses("a.asc", &["line 7", "`five`"]);
    grid("1 2 3\n4 5").refuses("a.asc", &["truncated at line 7, in row 2", "5 of 6"]);
    grid("1 2 3\n4 5 6 7").refuses("a.asc", &["more than the 3x2"]);
}

#[test]
fn a_bad_ascii_header_is_refused_by_name() {
    for (old, new, cause) in [
        ("cellsize 30\n", "", "cellsize"),
        ("cellsize 30", "cellsize 0", "must be positive"),
        ("ncols 4", "ncols 4.5", "not a count"),
        ("ncols 4", "ncols 4\nNCOLS 5", "two values"),
        ("ncols 4", "ncols 2000000", "1048577"),
        ("ncols 4\nnrows 3", "ncols 1000000\nnrows 1000000", "truncated"),
        ("xllcenter 500000", "xllcenter nan", "make no sense"),
    ] {
        Folder::with("a.asc", esri_ascii().replace(old, new)).refuses("a.asc", &[cause]);
    }
}

#[test]
fn a_text_of_several_chunks_keeps_its_order_and_its_line_numbers() {
    let values: Vec<f32> = (0..700_000).map(|at| at as f32 + 0.5).collect();
    let text = ascii_grid(&values, 700, [0.0; 2], 1.0).replace('\n', "\r\n");
    assert_same(&Folder::with("a.asc", utf16(&text, u16::to_be_bytes)).try_read("a.asc").unwrap(), &values);
    Folder::with("a.asc", text.replace(" 699999.5", " x")).refuses("a.asc", &["line 1005:"]);
}

#[test]
fn reading_reports_its_progress() {
    let (sender, reports) = std::sync::mpsc::channel();
    let progress = hqterrain::Progress::new(move |stage, done| sender.send((stage.to_owned(), done)).unwrap());
    let dem = Folder::with("a.asc", esri_ascii()).open_with("a.asc", |options| options.progress = progress);
    assert_eq!(reports.try_iter().last(), Some(("Reading".to_owned(), 1.0)));
    // The grid drops the callback, so that a progress bar is cleared.
    assert_eq!(reports.try_recv(), Err(std::sync::mpsc::TryRecvError::Disconnected));
    assert_heights(&dem, &HILL);
}

#[test]
fn points_may_come_in_any_order_and_dialect() {
    let mut points = xyz_points();
    fastrand::Rng::with_seed(2).shuffle(&mut points);
    let table = |head: &str, line: fn([f32; 3]) -> String| {
        head.to_owned() + &points.iter().map(|it| line(*it) + "\n").collect::<String>()
    };
    for text in [
        table("", |[x, y, z]| format!("{x},{y},{z}")),
        table("", |[x, y, z]| format!("{x}, {y}, {z}")),
        table("Survey of 2 May\n;;\nX;Y;Z\n", |[x, y, z]| format!("{x},0;{y},0;{z},00")),
        table("id,\"Northing (m)\",\"Easting (m)\",Height,remark\n", |[x, y, z]| format!("7,{y},\"{x}\",{z},\"a, b\"")),
        table("# x y z\n", |[x, y, z]| format!("  {x},0   {y},0   {z},0")),
    ] {
        let dem = Folder::with("hill.csv", text).open("hill.csv");
        assert_heights(&dem, &HILL);
        assert_eq!(dem.layout().cell_size, [30.0, 20.0]);
    }
}

#[test]
fn missing_points_are_holes_and_scattered_ones_are_refused() {
    let dem = Folder::with("a.xyz", xyz().replace("500030 20 212\n", "")).open("a.xyz");
    assert_heights(&dem, &hill_with_hole());
    assert_note(&dem, "1 of the grid's 12 points");
    Folder::with("a.xyz", xyz() + "500041.3 7.7 1\n").refuses("a.xyz", &["not on a regular grid"]);
    Folder::with("a.xyz", "0 0 1\n1 1 1\n900 900 1\n").refuses("a.xyz", &["not on a regular grid"]);
    Folder::with("a.xyz", xyz() + "500030 20 9\n").refuses("a.xyz", &["two different heights at 500030, 20"]);
    Folder::with("a.xyz", xyz().replace("101", "#REF!")).refuses("a.xyz", &["line 1,"]);
    Folder::with("a.csv", "500 000,5;40;1\n500 030,5;40;2\n").refuses("a.csv", &["thousands"]);
    assert_note(&Folder::with("a.csv", "0,0,999\n1,0,\"1,001\"\n").open("a.csv"), "thousands");
    Folder::with("a.xyz", xyz() + "500030 2").refuses("a.xyz", &["line 13"]);
}

#[test]
fn rounded_degrees_still_make_a_grid() {
    let line = |at: u32| {
        format!("{:.5} {:.5} {at}\n", 8.0 + f64::from(at % 200) / 3600.0, 47.0 - f64::from(at / 200) / 3600.0)
    };
    let dem = Folder::with("a.xyz", (0..2000).map(line).collect::<String>()).open("a.xyz");
    assert_heights(&dem, &(0..2000).map(|at| at as f32).collect::<Vec<_>>());
    assert_near(dem.layout().cell_size, [21.13, 30.88], 0.02);
}

#[test]
fn usgs_profiles_are_placed_by_their_own_coordinates() {
    let mut expected = HILL;
    expected[9] = f32::NAN;
    for is_in_blocks in [true, false] {
        let dem = Folder::with("hill.dem", usgs_dem(is_in_blocks, 2)).open("hill.dem");
        assert_heights(&dem, &expected);
        assert_origin(&dem, ORIGIN);
        assert_eq!(dem.layout().cell_size, [30.0, 20.0]);
    }
    let in_feet = Folder::with("hill.dem", usgs_dem(true, 1)).open("hill.dem").statistics().unwrap();
    assert_near([in_feet.min, in_feet.max], [-21.0 * 0.3048, 1324.0 * 0.3048], 1e-9);
}

#[test]
fn a_heading_may_give_the_unit_of_the_heights() {
    for (heading, meters) in [("elev_ft", 3.048), ("Height (cm)", 0.1), ("z [m]", 10.0), ("elevation", 10.0)] {
        let dem = Folder::with("a.csv", format!("x,y,{heading}\n0,0,10\n5,0,10\n0,5,10\n5,5,10\n")).open("a.csv");
        assert_heights(&dem, &[meters; 4]);
        assert_eq!(dem.notes().concat().contains("heading"), meters != 10.0);
    }
}

#[test]
fn other_programs_text_grids_are_refused_by_name() {
    let grass = "north: 9\nsouth: 0\neast: 9\nwest: 0\nrows: 3\ncols: 3\n1 2 3\n4 5 6\n7 8 9\n";
    Folder::with("a.asc", grass).refuses("a.asc", &["GRASS", "gdal_translate"]);
    Folder::with("a.grd", "[general]\n[georeference]\nnrows=3\nncols=3\n").refuses("a.grd", &["R raster"]);
}
