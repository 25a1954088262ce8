//! Files inside zip and gzip.

use super::fixtures::*;
use super::*;

#[test]
fn a_grid_and_its_sidecars_are_found_inside_archives() {
    let bundle = zip(&[
        ("__MACOSX/data/._HILL.BIL", b"junk"),
        ("data/HILL.BIL", &bil()),
        ("data/hill.hdr", BIL_HEADER.as_bytes()),
        ("data/hill.prj", UTM_PRJ.as_bytes()),
        ("readme.txt", b"Heights of a hill."),
    ]);
    let folder = Folder::with("bundle.ZIP", &bundle)
        .and("nested", zip(&[("inner.zip", &bundle)]))
        .and("hill.asc.GZ", [gzip(&esri_ascii()[..70]), gzip(&esri_ascii()[70..])].concat())
        .and("hill.prj", UTM_PRJ)
        .and("hill.btz", gzip(bt()));
    for name in ["bundle.ZIP", "nested", "hill.asc.GZ", "hill.btz"] {
        assert_heights(&folder.open(name), &HILL);
        assert_origin(&folder.open(name), ORIGIN);
    }
}

#[test]
fn a_packed_hgt_is_placed_by_its_inner_name() {
    let tile = hgt(|x, y| x - y);
    let folder = Folder::with("download.zip", zip(&[("N46E007.hgt", &tile)])).and("N46E007.hgt.gz", gzip(&tile));
    for name in ["download.zip", "N46E007.hgt.gz"] {
        let dem = folder.open(name);
        assert_origin(&dem, [7.0, 46.0]);
        assert_eq!(heights_in(&dem, [1199, 3], [2, 1]).unwrap(), [1196.0, 1197.0]);
    }
}

#[test]
fn an_archive_that_unpacks_without_end_is_refused() {
    let spaces = gzip(vec![b' '; 1 << 20]);
    let endless = [gzip(esri_ascii()), spaces.repeat(300)].concat();
    Folder::with("a.asc.gz", endless).refuses("a.asc.gz", &["unpacks to more than"]);

    let mut claim = zip(&[("a.r16", &[0; 50_000])]);
    let directory = claim.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    claim[directory + 24..][..4].copy_from_slice(&4_000_000_000u32.to_le_bytes());
    Folder::with("a.zip", claim).refuses("a.zip", &["unpacks to more than"]);

    let nested = (0..4).fold(esri_ascii().into_bytes(), |inner, _| gzip(inner));
    Folder::with("a.gz", nested).refuses("a.gz", &["nested"]);
}

#[test]
fn an_archive_is_opened_once_for_all_its_members() {
    let tiles = [0.0, 120.0].map(|east| ascii_grid(&HILL, WIDTH, [5e5 + east, 0.0], 30.0));
    let inner = zip(&[("a.asc", tiles[0].as_bytes()), ("b.asc", tiles[1].as_bytes())]);
    let folder = Folder::with("outer.zip", zip(&[("inner.zip", &inner)]));
    let dem = open_by_window(&[&folder.path("outer.zip")], &OpenOptions::default()).unwrap();
    // Parsing or inflating it again would now fail.
    folder.write("outer.zip", "no archive");
    assert_same(&heights_in(&dem, [4, 0], [4, 3]).unwrap(), &HILL);
}
