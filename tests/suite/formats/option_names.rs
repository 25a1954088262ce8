//! Every note and error that suggests an option: the library names the option, and the program names its flag.

use hqterrain::{Encoding, Terrain};
use image::{ImageFormat, Rgb, RgbImage};

use super::fixtures::*;
use super::tiff_writer::Tiff;
use super::*;
use crate::program::run;

const CELL_SIZE: &str = "`OpenOptions::cell_size`";
const Z_SCALE: &str = "`OpenOptions::z_scale`";
const NO_NODATA: &str = "`OpenOptions::nodata` = NaN";

/// A folder with a good ASCII grid, and one file for each note or error.
fn files() -> Folder {
    let encoded_heights =
        |red: u8| encoded(RgbImage::from_fn(4, 4, |x, y| Rgb([red, y as u8, 60 * x as u8])), ImageFormat::Png);
    Folder::with("good.asc", esri_ascii())
        .and("bare_4x3.r16", bil())
        .and("scaled.tif", Tiff::new(&HILL, WIDTH).keys(&[(4099, 9001)]).bytes())
        .and("small.asc", ascii_grid(&HILL, WIDTH, [10.0, 20.0], 0.25))
        .and("feet.tif", Tiff::new(&HILL, WIDTH).placed(2263, [984_250.0, 0.0], [10.0; 2]).bytes())
        .and("feet.csv", "x,y,elev_ft\n0,0,1\n5,0,2\n0,5,3\n5,5,4\n")
        .and("sentinel.asc", esri_ascii().replace("212", "-9999"))
        .and("rim.asc", ascii_grid(&[0.0, 900.0, 901.0].repeat(3), 3, [5e5, 0.0], 30.0))
        .and("two.csv", "x,y,dtm,dsm\n0,0,1,1\n5,0,2,2\n0,5,3,3\n5,5,4,4\n")
        .and("mapbox.png", encoded_heights(1))
        .and("terrarium.png", encoded_heights(128))
        .and("unnamed.hgt", vec![0; 2 * 121 * 121])
        .and("control.tif", Tiff::new(&HILL, WIDTH).doubles(33922, &[0.0; 6]).bytes())
        .and("degrees.tif", Tiff::new(&HILL, WIDTH).placed(4326, [5e5, 4e6], [30.0; 2]).bytes())
        .and("vast.asc", ascii_grid(&HILL, WIDTH, [0.0; 2], 1e10))
}

#[track_caller]
fn assert_names_option(message: &str, option: &str) {
    assert!(message.contains(option) && !message.contains(" --"), "{message}");
}

#[track_caller]
fn assert_names_flag(message: &str, flag: &str) {
    assert!(message.contains(flag) && !message.contains("OpenOptions"), "{message}");
}

#[test]
fn a_note_names_the_option_or_the_flag_also_from_an_hqt_file() {
    let folder = files();
    for (name, option, flag) in [
        ("bare_4x3.r16", Z_SCALE, "see --cell-size and --z-scale"),
        ("scaled.tif", CELL_SIZE, "so cells are 1 m; see --cell-size"),
        ("small.asc", CELL_SIZE, "taken as metres; if not, give --cell-size"),
        ("feet.tif", Z_SCALE, "if they are feet too, give --z-scale 0.3048"),
        ("feet.csv", Z_SCALE, "0.3048 m; --z-scale overrides that"),
        ("sentinel.asc", NO_NODATA, "; --nodata none keeps it as a height"),
        ("mapbox.png", "`OpenOptions::encoding`", "Terrain-RGB, and is decoded so; --encoding chooses"),
        ("terrarium.png", "`OpenOptions::encoding`", "Terrarium, and is decoded so; --encoding chooses"),
        ("rim.asc", "`OpenOptions::nodata` = 0", "nodata, give --nodata 0"),
        ("two.csv", "`OpenOptions::variable`", "heights; --variable names another"),
    ] {
        let dem = folder.open(name);
        assert_names_option(&dem.notes().join("\n"), option);
        assert_names_flag(&run(&folder.path(""), &format!("build {name} -o {name}.hqt")).ok().stderr, flag);

        // Version 1 of the format stores the flag.
        let built = folder.path(&format!("{name}.hqt"));
        assert_names_flag(&String::from_utf8_lossy(&std::fs::read(&built).unwrap()), flag);
        let notes = Terrain::new(&dem).unwrap().notes().to_vec();
        assert_eq!(Terrain::open(&[built], &OpenOptions::default()).unwrap().notes(), notes);
        assert_names_flag(&run(&folder.path(""), &format!("info {name}.hqt")).ok().stderr, flag);
    }
}

#[test]
fn a_note_that_depends_on_how_a_file_is_opened_names_the_option() {
    let folder = files();
    let sized = folder.open_with("bare_4x3.r16", |options| options.cell_size = Some([2.0; 2]));
    assert_names_option(&sized.notes().join("\n"), Z_SCALE);
    assert_names_flag(&run(&folder.path(""), "info bare_4x3.r16 --cell-size 2").ok().stderr, "high; see --z-scale");

    let windowed = open_by_window(&[&folder.path("feet.tif")], &OpenOptions::default()).unwrap();
    assert_names_option(&windowed.notes().join("\n"), NO_NODATA);
}

#[test]
fn an_error_names_the_option_or_the_flag() {
    let folder = files();
    for (name, flag) in [
        ("unnamed.hgt", "this has none; rename it or give --cell-size"),
        ("control.tif", "as gdalwarp does, or give --cell-size"),
        ("degrees.tif", "; give --cell-size"),
        ("vast.asc", "metres makes no sense; give --cell-size"),
    ] {
        assert_names_option(&folder.try_read(name).unwrap_err(), CELL_SIZE);
        run(&folder.path(""), &format!("info {name}")).fails(1, flag);
    }

    let mut options = OpenOptions::default();
    options.encoding = Some(Encoding::Terrarium);
    let error = Dem::open(&[folder.path("good.asc")], &options).err().expect("a refusal");
    assert_names_option(&error.to_string(), "`OpenOptions::encoding`");
    run(&folder.path(""), "info good.asc --encoding terrarium").fails(2, "this --encoding needs");
}
