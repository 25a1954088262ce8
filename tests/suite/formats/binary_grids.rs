//! The formats that are arrays of numbers.

use super::fixtures::*;
use super::*;

#[test]
fn surfer_bt_and_bil_give_the_heights_and_the_georeference() {
    let folder = Folder::with("six.grd", surfer_6()).and("seven.grd", surfer_7()).and("hill.bt", bt());
    let folder =
        folder.and("Hill.BIL", bil()).and("hill.HDR", BIL_HEADER).and("gtopo.DEM", bil()).and("gtopo.hdr", BIL_HEADER);
    ["six.prj", "seven.prj", "Hill.BIL.prj", "gtopo.prj"].iter().for_each(|name| folder.write(name, UTM_PRJ));
    for name in ["six.grd", "seven.grd", "hill.bt", "Hill.BIL", "gtopo.DEM"] {
        let dem = folder.open(name);
        assert_heights(&dem, &HILL);
        assert_origin(&dem, ORIGIN);
        assert_eq!((dem.layout().cell_size, dem.notes()), ([30.0, 20.0], &[][..]), "{name}");
    }
}

#[test]
fn a_header_says_where_the_first_band_lies() {
    let float = |value: &f32| value.to_le_bytes();
    let rows = || HILL.chunks(WIDTH).map(|row| row.iter().flat_map(float).collect::<Vec<_>>());
    for (layout, content) in [
        ("layout bil", rows().flat_map(|row| [row, vec![9; 16]].concat()).collect::<Vec<_>>()),
        ("layout bip", HILL.iter().flat_map(|value| [float(value), [9; 4]].concat()).collect()),
        ("layout bsq\nskipbytes 3", [vec![9; 3], rows().flatten().collect(), vec![9; 48]].concat()),
        ("totalrowbytes 35", rows().flat_map(|row| [row, vec![9; 19]].concat()).collect()),
    ] {
        let header = format!("ncols 4\nnrows 3\nnbands 2\nnbits 32\npixeltype float\nbyteorder i\n{layout}");
        assert_heights(&Folder::with("a.bil", content).and("a.hdr", header).open("a.bil"), &HILL);
    }
}

#[test]
fn floats_are_detected_without_a_declared_type() {
    let floats: Vec<u8> = HILL.iter().flat_map(|value| value.to_be_bytes()).collect();
    let flt_header = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 5\nNODATA_value 212\nbyteorder MSBFIRST\n";
    assert_heights(&Folder::with("a.flt", &floats).and("a.hdr", flt_header).open("a.flt"), &hill_with_hole());
    let integers: Vec<u8> = HILL.iter().flat_map(|value| (*value as i32).to_be_bytes()).collect();
    for content in [floats, integers] {
        assert_heights(
            &Folder::with("a.bil", content).and("a.hdr", BIL_HEADER.replace("16", "32")).open("a.bil"),
            &HILL,
        );
    }
}

#[test]
fn a_bil_that_does_not_match_its_header_is_refused() {
    Folder::with("a.bil", bil()).refuses("a.bil", &[".hdr"]);
    Folder::with("a.bil", &bil()[..10]).and("a.hdr", BIL_HEADER).refuses("a.bil", &["truncated at byte 10", "row 2"]);
    Folder::with("a.bil", bil().repeat(50)).and("a.hdr", BIL_HEADER).refuses("a.bil", &["more than the 4x3"]);
}

#[test]
fn dted_has_signs_and_checksums() {
    let dem = Folder::with("s33.dt1", dted()).open("s33.dt1");
    assert_heights(&dem, &HILL);
    assert_origin(&dem, [-70.0, -33.0]);
    assert_near(dem.layout().cell_size, [155.76, 92.42], 0.01);
    let mut damaged = dted();
    damaged[3428 + 18 + 9] ^= 1;
    Folder::with("s33.dt1", damaged).refuses("s33.dt1", &["column 2"]);
}

#[test]
fn hgt_is_placed_by_its_name() {
    let tile = hgt(|x, y| if (x, y) == (1, 1) { i16::MIN } else { x - 2 * y });
    let folder =
        Folder::with("s01W072.SRTMGL3.HGT", &tile).and("tile.hgt", &tile).and("N00E000.hgt", &tile[..2_000_000]);
    let dem = folder.open("s01W072.SRTMGL3.HGT");
    assert_same(&heights_in(&dem, [0, 0], [2, 2]).unwrap(), &[0.0, 1.0, -2.0, f32::NAN]);
    assert_origin(&dem, [-72.0, -1.0]);
    assert_near(dem.layout().cell_size, [92.763, 92.145], 0.001);
    folder.refuses("tile.hgt", &["N36W113.hgt", "`OpenOptions::cell_size`"]);
    assert_eq!(folder.open_with("tile.hgt", |it| it.cell_size = Some([90.0; 2])).layout().crs(), None);
    // This is the size of a square of 1000 samples, but of no tile.
    folder.refuses("N00E000.hgt", &["truncated", "2000000"]);
}

#[test]
fn raw_files_are_square_or_named_for_their_size() {
    let slope: Vec<f32> = (0..33 * 33).map(|at| (40_000 + at % 33 * 37 + at / 33) as f32).collect();
    let shorts =
        |to_bytes: fn(u16) -> [u8; 2]| slope.iter().flat_map(|value| to_bytes(*value as u16)).collect::<Vec<_>>();
    let folder = Folder::with("a.r16", shorts(u16::to_le_bytes)).and("mac.raw", shorts(u16::to_be_bytes));
    assert_heights(&folder.open("a.r16"), &slope);
    assert_note(&folder.open("a.r16"), "`OpenOptions::cell_size` and `OpenOptions::z_scale`");
    assert_heights(&folder.open("mac.raw"), &slope);

    let floats: Vec<u8> = HILL.iter().flat_map(|value| value.to_le_bytes()).collect();
    let folder = Folder::with("hill_4x3.R32", &floats).and("hill.r32", &floats);
    assert_heights(&folder.open("hill_4x3.R32"), &HILL);
    folder.refuses("hill.r32", &["not square"]);
}

#[test]
fn an_hgt_cut_anywhere_is_refused() {
    let (tile, mut random) = (hgt(|x, y| x + y), fastrand::Rng::with_seed(1));
    for length in
        (0..40).map(|_| random.usize(1..tile.len())).chain([1, 2 * 1201, tile.len() - 2 * 1201, tile.len() - 1])
    {
        Folder::with("N00E000.hgt", &tile[..length]).refuses("N00E000.hgt", &["truncated"]);
    }
}
