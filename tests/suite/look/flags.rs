//! `render`'s flags for the look.

use std::path::Path;

use image::RgbaImage;
use rayon::prelude::*;

use super::mean_difference;
use crate::program::run;

fn render(folder: &Path, flags: &str) -> RgbaImage {
    let name = format!("{}.png", flags.replace([' ', ',', '.'], "_"));
    run(folder, &format!("render synthetic:65 --size 240x160 --output=out{name} {flags}")).ok();
    image::open(folder.join(format!("out{name}"))).unwrap().into_rgba8()
}

#[test]
fn each_flag_changes_the_picture_in_its_own_way() {
    let folder = tempfile::tempdir().unwrap();
    image::RgbImage::from_pixel(4, 4, image::Rgb([200, 30, 30])).save(folder.path().join("red.png")).unwrap();
    let flags = [
        "",
        "--no-sky",
        "--color error",
        "--texture red.png",
        "--color slope",
        "--colour hillshade",
        "--color level",
        "--sun -90,5",
        "--sun -90,5 --no-shadows",
        "--no-base",
        "--no-ambient-occlusion",
        "--sea-level 9000",
        "--haze 0",
        "--contours 50",
        "--water 9000",
        "--wireframe",
        "--curve",
        "--tolerance 6",
        "--tolerance 6 --geomorph",
        "--samples 1",
        "--frozen-eye -100,-100,3000",
        "--frozen-eye -100,-100,3000 --frozen-fov 10 --frozen-target 0,0,0",
    ];
    let pictures = flags.par_iter().map(|flags| render(folder.path(), flags)).collect::<Vec<_>>();
    for (at, picture) in pictures.iter().enumerate() {
        for (other, before) in pictures[..at].iter().enumerate() {
            assert!(mean_difference(picture, before) > 0.02, "`{}` and `{}`", flags[at], flags[other]);
        }
    }

    let [usual, cut_out, heat, red, ..] = &pictures[..] else { unreachable!() };
    assert!(usual.pixels().all(|pixel| pixel[3] == 255));
    assert!(cut_out[(0, 0)][3] == 0 && cut_out[(120, 80)] == usual[(120, 80)]);
    assert!(red[(120, 80)][0] > red[(120, 80)][1] + 40);
    // The outline is partly covered, and no darker for it.
    let mean_green = |alphas: std::ops::Range<u32>| {
        let greens: Vec<_> = cut_out.pixels().filter(|pixel| alphas.contains(&pixel[3].into())).collect();
        greens.iter().map(|pixel| f64::from(pixel[1])).sum::<f64>() / greens.len() as f64
    };
    assert!(mean_green(1..100) > 0.75 * mean_green(255..256), "{}", mean_green(1..100));
    // The legend has both ends of the ramp, the colour for values above it, and text.
    for color in [[0x1c, 0x26, 0x57], [0xfc, 0xf0, 0xa0], [0x2c, 0xf5, 0xe0], [225; 3]] {
        let mut corner = heat.enumerate_pixels().filter(|(_, y, _)| *y > 100);
        assert!(corner.any(|(.., pixel)| super::max_difference(&pixel.0, &color) < 16), "{color:?}");
    }
}

#[test]
fn a_bad_look_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, status, cause) in [
        ("--sun 10", 2, "an azimuth and an elevation"),
        ("--sun 10,-5", 2, "elevation must be from 0 to 90 degrees, but is -5"),
        ("--sun nan,5", 2, "azimuth"),
        ("--haze -1", 2, "haze"),
        ("--contours 0", 2, "contour interval"),
        ("--water inf", 2, "water level"),
        ("--sea-level low", 2, "a height in metres, or `none`"),
        ("--sea-level nan", 2, "sea level"),
        ("--samples 3", 2, "1 or 4"),
        ("--color texture", 2, "--texture FILE"),
        ("--color plaid", 2, "hillshade"),
        ("--frozen-fov 30", 2, "--frozen-eye"),
        ("--frozen-eye 1,2,3 --frozen-target 1,2,3", 2, "no direction"),
        ("--texture absent.png", 1, "absent.png"),
    ] {
        run(folder.path(), &format!("render synthetic:17 -o out.png {flags}")).fails(status, cause);
    }
    assert!(!folder.path().join("out.png").exists());
}
