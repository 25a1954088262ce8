//! `--fill-holes`, and the note that suggests it.

use hqterrain::{Cache, Terrain};

use super::fixtures::*;
use super::tiff_writer::Tiff;
use super::*;
use crate::program::run;

fn grid([width, height]: [usize; 2], height_at: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    (0..width * height).map(|at| height_at((at % width) as f32, (at / width) as f32)).collect()
}

fn tiff(heights: &[f32], width: usize, north_west: [f64; 2]) -> Vec<u8> {
    let tiff = Tiff { rows_per_strip: 64, ..Tiff::new(heights, width) };
    tiff.placed(32611, [5e5 + north_west[0], north_west[1]], [1.0; 2]).bytes()
}

fn filled(folder: &Folder, names: &str) -> Dem {
    folder.open_with(names, |options| options.fill_holes = true)
}

/// Returns a grid of hills, with no data where `is_void` says so, and the same grid after its holes are filled.
fn before_and_after(size: [usize; 2], is_void: impl Fn(f32, f32) -> bool) -> [Vec<f32>; 2] {
    let before = grid(size, |x, y| if is_void(x, y) { f32::NAN } else { hills(x, y) });
    let after = filled(&Folder::with("a.tif", tiff(&before, size[0], [0.0; 2])), "a.tif").heights().unwrap();
    [before, after]
}

fn hills(x: f32, y: f32) -> f32 {
    100.0 * (x / 90.0).sin() * (y / 70.0).cos()
}

fn largest_difference(found: &[f32], expected: &[f32]) -> f32 {
    assert!(found.len() == expected.len() && found.iter().all(|height| height.is_finite()));
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// Returns which samples are without data and connected to the grid's edge, by a flood fill.
fn margins(heights: &[f32], width: usize) -> Vec<bool> {
    let is_edge = |at: &usize| *at < width || at + width >= heights.len() || [0, width - 1].contains(&(at % width));
    let (mut is_margin, mut stack) = (vec![false; heights.len()], Vec::from_iter((0..heights.len()).filter(is_edge)));
    while let Some(at) = stack.pop() {
        if heights.get(at).is_some_and(|height| height.is_nan()) && !std::mem::replace(&mut is_margin[at], true) {
            stack.extend([at.saturating_sub(1), at + 1, at.saturating_sub(width), at + width]);
        }
    }
    is_margin
}

#[test]
fn real_samples_are_kept_and_only_the_margins_stay_open() {
    // With this share of voids, regions of every size wind through the blocks. The last blocks are one sample wide.
    let (size, random) = ([1025, 513], std::cell::RefCell::new(fastrand::Rng::with_seed(1)));
    let [before, after] = before_and_after(size, |_, _| random.borrow_mut().f32() < 0.58);
    let is_margin = margins(&before, size[0]);
    let open = is_margin.iter().filter(|it| **it).count();
    assert!((20_000..250_000).contains(&open), "{open}");
    for (at, is_margin) in is_margin.into_iter().enumerate() {
        assert_eq!(after[at].is_nan(), is_margin, "sample {at}");
        assert!(before[at].is_nan() || before[at] == after[at], "sample {at}");
    }
}

#[test]
fn a_hole_larger_than_a_block_continues_a_plane() {
    let (size, plane) = ([1400, 1300], |x: f32, y: f32| 0.3 * x - 0.2 * y);
    let before = grid(size, |x, y| if (x - 700.0).hypot(y - 650.0) < 400.0 { f32::NAN } else { plane(x, y) });
    let after = filled(&Folder::with("a.tif", tiff(&before, size[0], [0.0; 2])), "a.tif").heights().unwrap();
    let error = largest_difference(&after, &grid(size, plane));
    assert!(error < 0.5, "{error}");
}

#[test]
fn a_fill_has_no_crease_inside_or_at_the_borders_of_blocks() {
    const SIDE: usize = 1100;
    let distance = |x: f32, y: f32| (x - 560.0).hypot(y - 530.0);
    let [_, after] = before_and_after([SIDE; 2], |x, y| distance(x, y) < 500.0);
    for at in (0..SIDE * SIDE).filter(|at| distance((at % SIDE) as f32, (at / SIDE) as f32) < 450.0) {
        for step in [1, SIDE] {
            // The hills themselves bend by up to 0.02.
            let bend = after[at - step] - 2.0 * after[at] + after[at + step];
            assert!(bend.abs() < 0.02, "{bend} at sample {at}");
        }
    }
}

#[test]
fn a_missing_summit_rises_above_its_rim() {
    let (size, dome) = ([41; 2], |x: f32, y: f32| 500.5 - (x - 20.0).powi(2) - (y - 20.0).powi(2));
    let before = grid(size, |x, y| Some(dome(x, y)).filter(|height| *height < 476.0).unwrap_or(f32::NAN));
    let summit = filled(&Folder::with("a.tif", tiff(&before, 41, [0.0; 2])), "a.tif").statistics().unwrap().max;
    assert!((490.0..502.0).contains(&summit), "{summit}");
}

#[test]
fn a_rim_of_one_sample_is_enough() {
    let is_rim = |x: f32, y: f32| (x - 20.0).abs().max((y - 20.0).abs()) == 15.0;
    let before = grid([42; 2], |x, y| if is_rim(x, y) { 7.0 } else { f32::NAN });
    let after = filled(&Folder::with("a.tif", tiff(&before, 42, [0.0; 2])), "a.tif").statistics().unwrap();
    assert_eq!((after.min, after.max, after.nodata), (7.0, 7.0, 42 * 42 - 31 * 31));
}

#[test]
fn whole_numbers_are_filled_in_quarters() {
    let before = grid([40, 9], |x, y| match (x, y) {
        (10.0..30.0, 1.0..8.0) => f32::NAN,
        _ => 1000.0 + (x / 10.0).floor(),
    });
    let after = filled(&Folder::with("a.tif", tiff(&before, 40, [0.0; 2])), "a.tif").heights().unwrap();
    let mut row = after[4 * 40..][9..31].to_vec();
    row.dedup();
    assert_eq!(row, (0..=12).map(|step| 1000.0 + step as f32 / 4.0).collect::<Vec<_>>());
}

#[test]
fn a_missing_tile_is_filled_only_if_tiles_enclose_it() {
    // Four strips frame a gap that holds whole blocks, of which no tile covers any part.
    let (folder, plane) = (Folder::new(), |x: f32, y: f32| 0.1 * x + 0.05 * y);
    let strips = [([0, 0], [1100, 9]), ([0, 1091], [1100, 9]), ([0, 0], [9, 1100]), ([1091, 0], [9, 1100])];
    for (name, ([x, y], size)) in ["n", "s", "w", "e"].into_iter().zip(strips) {
        let heights = grid(size, |east, south| plane(east + x as f32, south + y as f32));
        folder.write(&format!("{name}.tif"), tiff(&heights, size[0], [f64::from(x), -f64::from(y)]));
    }
    let terrain = Terrain::new(&filled(&folder, ".")).unwrap();
    let error = largest_difference(&terrain.to_dem().unwrap().heights().unwrap(), &grid([1100; 2], plane));
    assert!(error < 8.0 && terrain.notes().is_empty(), "{error}");
    assert!(Terrain::new(&folder.open(".")).unwrap().notes().concat().contains("1 enclosed hole;"));

    assert_eq!(filled(&folder, "n.tif s.tif w.tif").statistics().unwrap().nodata, 1091 * 1082);
    assert!(Terrain::new(&folder.open("n.tif s.tif w.tif")).unwrap().notes().is_empty());
}

#[test]
fn the_note_names_the_flag_in_every_command_and_an_hqt_file_can_be_filled() {
    const NOTE: &str = "note: the heights have 2 enclosed holes; --fill-holes fills them\n";
    let is_void = |x: f32, y: f32| x == 0.0 || (y == 2.0 && (x == 2.0 || x == 4.0));
    let heights = grid([7, 5], |x, y| if is_void(x, y) { f32::NAN } else { 10.0 * x + y });
    let folder = Folder::with("a.tif", tiff(&heights, 7, [0.0; 2]));
    let run = |command: &str| run(&folder.path(""), command);
    for command in ["build a.tif -o a.hqt", "info a.tif", "mesh a.tif -o a.ply", "info a.hqt", "build a.hqt -o b.hqt"] {
        assert_eq!(run(command).ok().stderr.matches(NOTE).count(), 1, "{command}");
    }
    for source in ["a.tif", "a.hqt"] {
        let info = run(&format!("info {source} --fill-holes --json")).ok();
        assert!(!info.stderr.contains("holes"), "{}", info.stderr);
        assert_eq!(info.json()["nodata"], 5);
    }
    // A crop opens the western hole to the edge.
    assert!(run("info a.hqt --crop 500002,-9,500009,0").ok().stderr.contains("1 enclosed hole;"));
    run("build a.hqt -o a.hqt --fill-holes").fails(2, "write over an input");

    let mut options = OpenOptions::default();
    let notes = Terrain::open(&[folder.path("a.hqt")], &options).unwrap().notes().concat();
    assert!(notes.ends_with("`OpenOptions::fill_holes` fills them"), "{notes}");
    options.fill_holes = true;
    let after = Terrain::open(&[folder.path("a.hqt")], &options).unwrap().to_dem().unwrap().heights().unwrap();
    assert_eq!(after[2 * 7 + 1..3 * 7], [12.0, 22.0, 32.0, 42.0, 52.0, 62.0]);
}

#[test]
fn the_cache_keeps_the_note_and_the_filled_terrain_apart() {
    let folder = Folder::with("a.tif", tiff(&hill_with_hole(), WIDTH, [0.0; 2]));
    let (mut options, mut cache) = (OpenOptions::default(), Cache::new(folder.path("cache")));
    cache.min_samples = 0;
    options.cache = Some(cache.clone());
    for (fill_holes, holes) in [(false, 1), (true, 0), (false, 1), (true, 0)] {
        options.fill_holes = fill_holes;
        let terrain = Terrain::open(&[folder.path("a.tif")], &options).unwrap();
        assert_eq!((terrain.statistics().nodata, terrain.notes().len() as u64), (holes, holes));
    }
    assert_eq!(cache.entries().unwrap().len(), 2);
}
