//! What a folder's tiles are, and tiles that are placed by their names.

use image::{ImageBuffer, ImageFormat, Luma, Rgb, RgbImage};

use super::fixtures::*;
use super::*;

fn height(x: u32, y: u32) -> f32 {
    (500 + x * x + 7 * y) as f32
}

fn grid(side: u32) -> Vec<f32> {
    (0..side * side).map(|at| height(at % side, at / side)).collect()
}

fn gray_tile([west, north]: [u32; 2], side: u32) -> Vec<u8> {
    encoded(ImageBuffer::from_fn(side, side, |x, y| Luma([height(west + x, north + y) as u16])), ImageFormat::Png)
}

#[test]
fn a_tile_that_cannot_be_read_is_an_error_and_a_read_me_is_not() {
    let points = rows_as_text(xyz_points().as_flattened(), 3);
    for (good, bad, content) in [
        ("a.xyz", "b.xyz", "<html>404 Not Found</html>"),
        ("a.csv", "b.csv", ""),
        ("tile_1.txt", "tile_2.txt", "Access denied"),
    ] {
        let folder = Folder::with(good, &points).and("README.txt", "Heights of a hill.");
        assert_heights(&folder.open("."), &HILL);
        folder.and(bad, content).refuses(".", &[bad]);
    }
    Folder::with("a_x0_y0.png", gray_tile([0; 2], 9))
        .and("a_x1_y0.png", "Too many requests")
        .refuses(".", &["a_x1_y0"]);
    assert_note(&Folder::with("a.xyz", &points).and("b.xyz.part", "5").open("."), "b.xyz.part");
}

#[test]
fn a_thumbnail_is_never_the_terrain() {
    let folder = Folder::with("n37_thumb.png", gray_tile([0; 2], 9)).and("n37.unknown", [0, 1, 2]);
    folder.refuses(".", &["no elevation file", "n37_thumb.png", "n37.unknown"]);
    assert_heights(&folder.open("n37_thumb.png"), &grid(9));
}

#[test]
fn other_files_do_not_displace_the_tiles() {
    let folder =
        Folder::with("height.png", gray_tile([0; 2], 9)).and("map.gif", "GIF89a").and("notes.db", "SQLite format 3");
    assert_heights(&folder.open("."), &grid(9));
    let east = ascii_grid(&HILL, WIDTH, [500_120.0, 0.0], 30.0);
    for (first, second) in [("a_QL2_1.asc", "b.asc"), ("1/1/1.asc", "2/1/1.asc")] {
        assert_eq!(Folder::with(first, esri_ascii()).and(second, &east).open(".").layout().width, 8);
    }
}

#[cfg(unix)]
#[test]
fn linked_folders_are_followed_once() {
    let folder = Folder::with("tiles/a.asc", esri_ascii())
        .and("elsewhere/b.asc", ascii_grid(&HILL, WIDTH, [500_120.0, 0.0], 30.0))
        .and("outside.asc", "not a tile");
    for (link, target) in
        [("tiles/more", "elsewhere"), ("tiles/again", "elsewhere"), ("elsewhere/back", "tiles"), ("tiles/up", "")]
    {
        std::os::unix::fs::symlink(folder.path(target), folder.path(link)).unwrap();
    }
    let dem = folder.open("tiles");
    assert_eq!((dem.layout().width, dem.notes()), (8, &[][..]));
}

#[test]
fn an_editors_tiles_may_share_their_edges_and_count_either_way() {
    for (side, stride, counts_north) in [(9, 8, false), (9, 8, true), (8, 8, false), (9, 9, true)] {
        let folder = Folder::new();
        for [x, y] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let name = format!("Height_X{x}_Y0{}.png", if counts_north { 1 - y } else { y });
            folder.write(&name, gray_tile([x * stride, y * stride], side));
        }
        let dem = folder.open_with(".", |options| options.cell_size = Some([2.0; 2]));
        assert_heights(&dem, &grid(stride + side));
        assert_eq!((dem.layout().cell_size, dem.layout().crs()), ([2.0; 2], None));
    }
    let uneven = Folder::with("a_x0_y0.png", gray_tile([0; 2], 9)).and("a_x1_y0.png", gray_tile([0; 2], 8));
    uneven.refuses(".", &["a_x0_y0", "a_x1_y0", "sizes differ"]);
}

#[test]
fn web_tiles_are_read_at_their_deepest_zoom() {
    let terrarium = |[west, north]: [u32; 2]| {
        let pixel =
            |x, y| Rgb(((height(west + x, north + y) as u32 + 32_768) << 16).to_be_bytes()[..3].try_into().unwrap());
        encoded(RgbImage::from_fn(16, 16, pixel), ImageFormat::Png)
    };
    // The four tiles north-east of longitude and latitude 0, with y counted from the north and from the south.
    for rows in [[2046, 2047], [2049, 2048]] {
        let folder = Folder::with("11/1024/1023.png", terrarium([0; 2]));
        for [x, y] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            folder.write(&format!("12/{}/{}.png", 2048 + x, rows[y as usize]), terrarium([16 * x, 16 * y]));
        }
        let dem = folder.open(".");
        assert_heights(&dem, &grid(32));
        assert_origin(&dem, [180.0 / 65_536.0; 2]);
        assert!((dem.layout().cell_size[0] - 611.5).abs() < 0.1 && dem.layout().crs() == Some("EPSG:3857"));
        assert_note(&dem, "zoom level 12");
    }
}
