//! Every reader at many truncations, and with seeded mutations.

use image::{GrayImage, ImageFormat, Luma};

use super::fixtures::*;
use super::tiff_writer::*;
use super::*;

/// A small valid file of each format, with its name.
fn files() -> Vec<(&'static str, Vec<u8>)> {
    let tiff = Tiff::new(&HILL, WIDTH).placed(32611, [499_985.0, 50.0], [30.0, 20.0]).text(42113, "-1");
    let picture = || GrayImage::from_fn(24, 24, |x, y| Luma([(x * y) as u8]));
    vec![
        ("a.asc", esri_ascii().into()),
        ("a.grd", surfer_text().into()),
        ("a.grd", surfer_6()),
        ("a.grd", surfer_7()),
        ("a.bt", bt()),
        ("a.dt1", dted()),
        ("a.dem", usgs_dem(true, 2).into()),
        ("a.dem", usgs_dem(false, 2).into()),
        ("a.xyz", rows_as_text(xyz_points().as_flattened(), 3).into()),
        ("a.bil", bil()),
        ("a_4x3.r16", bil()),
        ("a.tif", tiff.bytes()),
        ("a.tif", Tiff { compression: LZW, predictor: 3, is_bigtiff: true, ..tiff.clone() }.bytes()),
        ("a.tif", Tiff { compression: DEFLATE, tile: Some(16), ..tiff.clone() }.bytes()),
        ("a.tif", Tiff { compression: ZSTD, format: FLOAT, bits: 16, ..tiff.clone() }.bytes()),
        ("a.tif", Tiff { compression: PACKBITS, format: SIGNED, bits: 32, ..tiff }.bytes()),
        ("a.png", encoded(picture(), ImageFormat::Png)),
        ("a.jpg", encoded(picture(), ImageFormat::Jpeg)),
        ("a.webp", encoded(picture(), ImageFormat::WebP)),
        ("a.bmp", encoded(picture(), ImageFormat::Bmp)),
        ("a.tga", encoded(picture(), ImageFormat::Tga)),
        ("a.pam", encoded(picture(), ImageFormat::Pnm)),
        ("a.npy", npy("'descr': '>i2', 'fortran_order': False, 'shape': (3, 4)", &bil())),
        ("a.nc", netcdf_writer::in_degrees(&[netcdf_writer::hill("z")])),
        ("a.exr", exr(&["Y"])),
        ("a.asc.gz", gzip(esri_ascii())),
        ("a.zip", zip(&[("a.bt", &bt())])),
    ]
}

/// A folder with the sidecar that the file needs, if any.
fn folder_for(name: &str) -> Folder {
    if name == "a.bil" { Folder::with("a.hdr", BIL_HEADER) } else { Folder::new() }
}

#[test]
fn a_truncated_file_is_an_error_or_has_lost_nothing() {
    for (name, content) in files() {
        let folder = folder_for(name).and(name, &content);
        let whole = folder.try_read(name).unwrap();
        let step = content.len().div_ceil(150);
        let lengths = (0..content.len()).filter(|len| len % step == 0 || content.len() - len < 20);
        for len in lengths {
            folder.write(name, &content[..len]);
            // Some truncations can't be detected: of a list at the end of a line or within its last number, and of a
            // raw file to a smaller square.
            let is_undetectable = match name {
                "a.xyz" => true,
                "a.asc" | "a.grd" => {
                    content.is_ascii() && !content[len - len.min(1)..content.len() - 1].contains(&b' ')
                }
                _ => name.ends_with("r16") && [2, 8, 18].contains(&len),
            };
            match folder.try_read(name) {
                Err(message) => assert!(message.contains(name) && !message.contains("gave up"), "{message}"),
                Ok(heights) if is_undetectable => assert!(!heights.contains(&0.0), "{name} at {len} is padded"),
                Ok(heights) => assert_eq!(format!("{heights:?}"), format!("{whole:?}"), "{name} at {len}"),
            }
        }
    }
}

#[test]
fn a_truncation_names_its_byte_or_line() {
    for (name, content) in files().into_iter().filter(|(name, _)| *name != "a.xyz") {
        let cut = content.len() - if name == "a.dem" && content.len() % 1024 == 0 { 870 } else { 15 };
        let message = folder_for(name).and(name, &content[..cut]).try_read(name).unwrap_err();
        let has_place = message.contains(&cut.to_string()) || message.contains("at line");
        assert!(message.contains("truncated") && has_place, "{message}");
    }
}

#[test]
fn a_last_value_cut_short_gets_a_note() {
    let text = esri_ascii();
    assert_note(&Folder::with("a.asc", &text[..text.len() - 3]).open("a.asc"), "truncated");
}

fn mutated(content: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut content = content.to_vec();
    for _ in 0..random.usize(1..4) {
        // Headers come first, and matter most.
        let reach = if random.bool() { content.len() } else { content.len().min(120) };
        let (at, any) = (random.usize(..reach), random.u8(..));
        content[at] = [0, 0xff, 0x7f, b'9', b'-', b'e', b' ', any, any, content[at] ^ 1][random.usize(..10)];
    }
    content
}

/// Whether the file is refused. If it is not, its cell size and its heights must be finite.
fn is_refused(folder: &Folder, name: &str) -> bool {
    let opened = Dem::open(&[folder.path(name)], &OpenOptions::default());
    match opened.and_then(|dem| Ok((dem.statistics()?, dem))) {
        Ok((statistics, dem)) => {
            assert!(dem.layout().cell_size.iter().all(|size| size.is_finite() && *size > 0.0), "{name}");
            assert!(!statistics.min.is_infinite() && !statistics.max.is_infinite(), "{name}");
            false
        }
        Err(error) => {
            // A panic in a reader of ours is a fault, even though it reaches the user as an error.
            let message = error.to_string();
            assert!(!message.contains("gave up") || name.ends_with("exr") || name.ends_with("jpg"), "{message}");
            true
        }
    }
}

#[test]
fn a_mutated_file_is_refused_or_makes_sense() {
    let mut random = fastrand::Rng::with_seed(7);
    for (name, content) in files() {
        let folder = folder_for(name);
        let refusals = (0..150).filter(|_| {
            folder.write(name, mutated(&content, &mut random));
            is_refused(&folder, name)
        });
        // Any bytes make an array that has no header.
        assert!(refusals.count() > 0 || content == bil(), "no mutation of {name} was noticed");
    }
}

#[test]
fn a_mutated_sidecar_is_refused_or_makes_sense() {
    let mut random = fastrand::Rng::with_seed(8);
    let unplaced = "nrows 3\nncols 4\nnbits 16\n";
    for (name, content) in
        [("a.hdr", BIL_HEADER), ("a.hdr", ENVI_HEADER), ("a.prj", UTM_PRJ), ("a.blw", "30\n0\n0\n-20\n500000\n40\n")]
    {
        let folder = Folder::with("a.bil", bil()).and("a.hdr", if name == "a.blw" { unplaced } else { BIL_HEADER });
        let refusals = (0..300).filter(|_| {
            folder.write(name, mutated(content.as_bytes(), &mut random));
            let is_refused = is_refused(&folder, "a.bil");
            is_refused || (name == "a.prj" && folder.open("a.bil").notes().concat().contains("left out"))
        });
        assert!(refusals.count() > 0, "no mutation of {name} was noticed");
    }
}
