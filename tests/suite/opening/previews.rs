//! A preview lies where its terrain does.

use std::ops::ControlFlow;
use std::path::PathBuf;

use hqterrain::internal::heights_in;
use hqterrain::{Progress, Terrain};

use super::*;

/// The preview, if there is one. The build that would follow is cut short.
fn preview_of(source: &Path, options: &OpenOptions) -> Option<Terrain> {
    let (mut preview, mut options) = (None, options.clone());
    let stop = || std::panic::resume_unwind(Box::new(ControlFlow::<()>::Break(())));
    options.progress = Progress::new(move |stage, _| {
        if stage == "Reading heights" {
            stop()
        }
    });
    let open = || Terrain::open_with_preview(&[source], &options, |terrain| preview = Some(terrain)).unwrap();
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(open)).err();
    assert!(panic.is_none_or(|panic| panic.is::<ControlFlow<()>>()));
    preview
}

/// Asserts that the preview has the grid's frame, and within `tolerance` metres its heights and its holes.
#[track_caller]
fn assert_resembles(source: &Path, options: &OpenOptions, tolerance: f32) {
    let (preview, dem) = (preview_of(source, options).expect("a preview"), Dem::open(&[source], options).unwrap());
    let (coarse, fine, [east, north]) = (preview.layout(), dem.layout(), dem.layout().extent());
    assert!(coarse.width.max(coarse.height) == 1025 && preview.notes() == dem.notes());
    let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) < 1e-8;
    assert!(is_near(coarse.extent(), fine.extent()));
    for [x, y] in [[0.0, 0.0], [east, north]] {
        assert!(fine.lon_lat(x, y).is_none_or(|place| is_near(coarse.lon_lat(x, y).unwrap(), place)));
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let [column, row] = [random.u32(..fine.width), random.u32(..fine.height)];
        let expected = heights_in(&dem, [column, row], [1, 1]).unwrap()[0];
        let [x, y] = [f64::from(column) * fine.cell_size[0], north - f64::from(row) * fine.cell_size[1]];
        let found = preview.height_at(x, y).unwrap().map_or(f32::NAN, |height| height as f32);
        assert!(
            (found - expected).abs() <= tolerance || found.is_nan() && expected.is_nan(),
            "{found}, not {expected}"
        );
    }
}

#[test]
fn a_cog_has_one_from_its_overviews_also_when_cropped_and_scaled() {
    let folder = tempfile::tempdir().unwrap();
    write_large_hills(folder.path(), "a.tif", "-of COG -co COMPRESS=ZSTD");
    let (path, mut options) = (folder.path().join("a.tif"), OpenOptions::default());
    assert_resembles(&path, &options, 4.0);
    (options.crop, options.z_scale, options.z_offset) = (Some(crop_of([3, 1], [300, 299])), Some(-2.0), Some(50.0));
    assert_resembles(&path, &options, 8.0);
    options.crop = Some(crop_of([0, 0], [30, 30]));
    assert!(preview_of(&path, &options).is_none(), "a small terrain needs none");
}

#[test]
fn it_is_the_overviews_that_are_read_also_from_an_ovr_file() {
    let folder = tempfile::tempdir().unwrap();
    write_large_hills(folder.path(), "a.tif", "-co TILED=YES");
    gdal(folder.path(), "gdal_translate -outsize 1525 1400 -scale 0 1000 77 77 a.tif flat.tif");
    std::fs::rename(folder.path().join("flat.tif"), folder.path().join("a.tif.ovr")).unwrap();
    let range = preview_of(&folder.path().join("a.tif"), &OpenOptions::default()).unwrap().statistics();
    assert_eq!([range.min, range.max], [77.0; 2]);

    // Damaged overviews cost only the preview.
    std::fs::write(folder.path().join("a.tif.ovr"), b"II*\0damaged").unwrap();
    assert!(preview_of(&folder.path().join("a.tif"), &OpenOptions::default()).is_none());
}

#[test]
fn other_sources_that_are_quick_to_sample_have_one_too() {
    let folder = tempfile::tempdir().unwrap();
    write_large_hills(folder.path(), "south_up.tif", "-a_ullr 500000 3997000 503000 4000000");
    assert_resembles(&folder.path().join("south_up.tif"), &OpenOptions::default(), 4.0);
    assert_resembles(&PathBuf::from("synthetic:6145"), &OpenOptions::default(), 80.0);

    std::fs::create_dir(folder.path().join("tiles")).unwrap();
    for (name, window) in [("west", "0 0 3000 5600"), ("east", "3000 0 3100 5500")] {
        gdal(folder.path(), &format!("gdal_translate -of EHdr -srcwin {window} south_up.tif tiles/{name}.bil"));
    }
    assert_resembles(&folder.path().join("tiles"), &OpenOptions::default(), 4.0);
}

#[test]
fn a_terrain_in_the_cache_has_none() {
    let folder = tempfile::tempdir().unwrap();
    let (options, mut previews) = (caching_in(folder.path()), 0);
    for _ in 0..2 {
        let terrain = Terrain::open_with_preview(&["synthetic:5800"], &options, |_| previews += 1).unwrap();
        assert_eq!((terrain.layout().width, previews), (5800, 1));
    }
}
