//! A few small pictures of the sample, against those in `tests/snapshots`.
//!
//! If a change of the look is meant, run the tests with `UPDATE_SNAPSHOTS=1`, and look at the new pictures.

use std::path::Path;

use rayon::prelude::*;

use super::{max_difference, mean_difference};
use crate::program::run;

const CLOSE: &str = "--eye 9000,4000,1500 --target 15000,15000,300";
/// Drivers round, filter and rasterise a little differently. So these are allowed: a mean difference in steps of 8
/// bits, and a share of pixels that differ by more than `VISIBLE_DIFFERENCE` steps.
const MAX_MEAN_DIFFERENCE: f64 = 0.6;
const MAX_VISIBLY_DIFFERENT_SHARE: f64 = 0.004;
const VISIBLE_DIFFERENCE: u8 = 16;

#[test]
fn the_pictures_are_as_they_were() {
    let cases = [
        ("overview", String::new()),
        ("evening", format!("{CLOSE} --sun 250,6")),
        ("water", format!("{CLOSE} --water 480 --contours 100")),
        ("hillshade", format!("{CLOSE} --color hillshade --samples 1 --no-sky --no-shadows --no-ambient-occlusion")),
        ("wireframe", "--tolerance 3 --wireframe --color level".into()),
    ];
    // It is kept, so that a picture that fails can be looked at.
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let failures = cases.par_iter().filter_map(|(name, flags)| {
        run(folder, &format!("render sample --size 240x150 -o {name}.png {flags}")).ok();
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots");
        let [new, stored] = [folder, &stored].map(|folder| folder.join(format!("{name}.png")));
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::copy(&new, &stored).unwrap();
        }
        let [found, expected] = [&new, &stored].map(|path| image::open(path).unwrap().into_rgba8());
        let differences = found.pixels().zip(expected.pixels()).map(|(one, other)| max_difference(&one.0, &other.0));
        let share =
            differences.filter(|steps| *steps > VISIBLE_DIFFERENCE).count() as f64 / found.pixels().len() as f64;
        let mean = mean_difference(&found, &expected);
        (mean > MAX_MEAN_DIFFERENCE || share > MAX_VISIBLY_DIFFERENT_SHARE)
            .then(|| format!("{} differs by {mean:.2} on average, and visibly in {:.2}%", new.display(), 100.0 * share))
    });
    assert_eq!(failures.collect::<Vec<_>>(), [""; 0]);
}
