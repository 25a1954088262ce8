//! The papers' triangulations, checked sample by sample on grids of every shape.

use std::collections::{HashMap, HashSet};

use glam::{IVec2, Vec3};
use hqterrain::bench::Comparison;
use hqterrain::{Dem, Mesh, Method};

use crate::mesh_reader::{canonical, unstrip};

const CELL: [f64; 2] = [30.0, 20.0];

/// A grid whose height is a function of the column and the row.
pub fn grid(width: u32, height: u32, mut meters: impl FnMut(u32, u32) -> f32) -> Dem {
    Dem::from_heights(width, height, CELL, (0..width * height).map(|at| meters(at % width, at / width)).collect())
        .unwrap()
}

/// Hills with rare spikes, so that coarse and fine triangles meet. `holes` is the share without data.
pub fn hills(width: u32, height: u32, holes: f32, seed: u64) -> Dem {
    let mut random = fastrand::Rng::with_seed(seed);
    let lake = [random.u32(..width), random.u32(..height)];
    grid(width, height, |x, y| {
        let spike = if random.u32(..60) == 0 { 25.0 * random.f32() } else { 0.0 };
        let meters = 40.0 * (x as f32 * 0.11 + seed as f32).sin() * (y as f32 * 0.08).cos() + spike;
        match random.f32() < holes || (holes > 0.0 && x.abs_diff(lake[0]) + y.abs_diff(lake[1]) < width.min(height) / 3)
        {
            true => f32::NAN,
            false if seed.is_multiple_of(2) => meters.round(),
            false => meters,
        }
    })
}

/// A mesh's errors in metres, and its T-junctions, by brute force over each triangle's bounding box.
struct Measurement {
    max_error: f64,
    rms_error: f64,
    t_junctions: usize,
}

/// Asserts that the mesh covers each half-cell with data once and no other, and has no gap in height.
fn check_and_measure(dem: &Dem, mesh: &Mesh) -> Measurement {
    let (size, heights) = (IVec2::new(dem.layout().width as i32, dem.layout().height as i32), dem.heights().unwrap());
    let truth = |at: IVec2| f64::from(heights[((size.y - 1 - at.y) * size.x + at.x) as usize]);
    let sample = |vertex: u32| {
        let cells = Vec3::from(mesh.positions()[vertex as usize]).truncate().as_dvec2() / glam::DVec2::from(CELL);
        assert_eq!(cells, cells.round(), "a vertex is off the grid");
        cells.as_ivec2()
    };
    let vertices: HashSet<IVec2> = (0..mesh.positions().len() as u32).map(sample).collect();
    assert_eq!(vertices.len(), mesh.positions().len(), "a vertex is doubled");

    // In each cell, one probe in its west quarter and one in its east quarter, which no edge hits.
    let probes = [[0.1414213, 0.4732051], [0.8660254, 0.5618034]].map(glam::DVec2::from);
    let (mut surface, mut cover, mut junctions) = (HashMap::new(), HashMap::new(), HashSet::new());
    for triangle in mesh.triangles() {
        let ([a, b, c], z) = (triangle.map(sample), triangle.map(|at| f64::from(mesh.positions()[at as usize][2])));
        let area = f64::from((b - a).perp_dot(c - a));
        assert!(area > 0.0, "a triangle is clockwise or has no area");
        let weights =
            |at| [[b, c], [c, a], [a, b]].map(|[from, to]| (to - from).as_dvec2().perp_dot(at - from.as_dvec2()));
        let inside = |at| weights(at).iter().all(|&weight| weight >= 0.0);
        let (low, high) = (a.min(b).min(c), a.max(b).max(c));
        for at in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| IVec2::new(x, y))) {
            for side in (0..2).filter(|&side| inside(at.as_dvec2() + probes[side])) {
                *cover.entry((at, side)).or_insert(0) += 1;
            }
            if inside(at.as_dvec2()) {
                let drawn = weights(at.as_dvec2()).iter().zip(z).map(|(weight, z)| weight * z).sum::<f64>() / area;
                assert!((*surface.entry(at).or_insert(drawn) - drawn).abs() < 2e-5, "a gap opens at {at}");
                junctions.extend((vertices.contains(&at) && ![a, b, c].contains(&at)).then_some(at));
            }
        }
    }
    for cell in (0..size.y - 1).flat_map(|y| (0..size.x - 1).map(move |x| IVec2::new(x, y))) {
        // The diagonals alternate, and that of the north-west cell falls to the south-east.
        let falls = (cell.x + size.y - 2 - cell.y) % 2 == 0;
        let halves = [[[0, 0], [0, 1], [1, i32::from(!falls)]], [[1, 0], [1, 1], [0, i32::from(falls)]]];
        for (side, corners) in halves.into_iter().enumerate() {
            let has_data = corners.iter().all(|&corner| !truth(cell + IVec2::from(corner)).is_nan());
            assert_eq!(cover.get(&(cell, side)).copied(), has_data.then_some(1), "the cover of cell {cell}");
        }
    }
    let errors: Vec<f64> = surface.iter().map(|(&at, drawn)| (drawn - truth(at)).abs()).collect();
    assert!(errors.iter().all(|error| error.is_finite()), "a hole is covered");
    Measurement {
        max_error: errors.iter().copied().fold(0.0, f64::max),
        rms_error: (errors.iter().map(|error| error * error).sum::<f64>() / errors.len().max(1) as f64).sqrt(),
        t_junctions: junctions.len(),
    }
}

#[test]
fn every_method_meets_the_error_on_every_shape_and_is_measured_correctly() {
    let sizes = [
        [2, 2],
        [3, 2],
        [3, 3],
        [2, 37],
        [70, 3],
        [17, 17],
        [33, 33],
        [18, 18],
        [32, 32],
        [41, 25],
        [27, 49],
        [65, 46],
    ];
    let mut t_junctions = HashMap::new();
    for (seed, [width, height]) in (0..).zip(sizes.into_iter().flat_map(|size| [size; 6])) {
        let holes = if width * height < 10 { 0.0 } else { [0.0, 0.002, 0.2][seed as usize % 3] };
        let dem = hills(width, height, holes, seed);
        let comparison = Comparison::new(&dem).unwrap();
        for (&method, max_error) in
            Method::ALL.iter().flat_map(|method| [0.0, 1.0, 4.5, 20.0, 1e4].map(|error| (method, error)))
        {
            println!("{method} at {max_error} m on {width}x{height}, seed {seed}");
            let trial = comparison.run(method, max_error).unwrap();
            let measured = check_and_measure(&dem, &trial.mesh);
            assert!(measured.max_error <= f64::from(max_error) + 1e-5, "{} m", measured.max_error);
            assert!((trial.true_error - measured.max_error).abs() < 2e-5);
            assert!((trial.rms_error - measured.rms_error).abs() < 2e-5);
            assert_eq!(trial.t_junctions, measured.t_junctions);
            assert!(trial.t_junctions <= trial.fictitious.len(), "only a fictitious point may be a T-junction");
            assert_eq!(canonical(&unstrip(trial.mesh.strip().unwrap())), canonical(trial.mesh.triangles()));
            *t_junctions.entry(method).or_insert(0) += trial.t_junctions;
        }
    }
    for (method, count) in t_junctions {
        assert_eq!(count > 0, matches!(method, Method::Qbt | Method::Bitree), "{method}");
    }
}

fn triangles(dem: &Dem, max_error: f32) -> [usize; 4] {
    [Method::Rqt, Method::Nrqt, Method::Qbt, Method::Bitree]
        .map(|method| Mesh::triangulate(dem, method, max_error).unwrap().triangles().len())
}

#[test]
fn a_plane_is_one_leaf_at_any_size() {
    for ([width, height], fan) in [([2, 2], 2), ([65, 65], 8), ([100, 37], 4), ([3, 200], 4)] {
        let plane = grid(width, height, |x, y| (3 * x + 2 * y) as f32);
        assert_eq!(triangles(&plane, 0.0), [fan, 2, 2, 2], "{width}x{height}");
    }
}

/// The spike is the centre of a square of 2×2 cells, in the north-east of the north-west quadrant.
#[test]
fn one_spike_gives_the_meshes_that_the_rules_say() {
    let [rqt, nrqt, qbt, bitree] = triangles(&grid(9, 9, |x, y| f32::from([x, y] == [3, 1])), 0.0);
    // Three quadrants of 8. Of the four squares in the other, one has two coarser neighbours and two have one.
    assert_eq!(rqt, 3 * 8 + 8 + 6 + 2 * 7);
    // The spike's square, its three siblings, and the other three quadrants.
    assert_eq!(nrqt, 8 + (5 + 2 + 5) + (6 + 2 + 5));
    assert_eq!(qbt, 8 + (4 + 2 + 4) + (6 + 2 + 4));
    // The root's 2, then 2 for each of 4 inner points, 1 for each of 2 on the border, and 1 for each of 2 fictitious.
    assert_eq!(bitree, 2 + 2 * 4 + 2 + 2);
}

#[test]
fn the_thesis_order_holds_on_hills() {
    let [rqt, nrqt, qbt, bitree] = triangles(&hills(129, 129, 0.0, 1), 12.0);
    assert!(rqt > nrqt && nrqt > qbt && qbt > bitree, "{rqt} {nrqt} {qbt} {bitree}");
}

#[test]
fn a_full_bitree_strip_is_as_long_as_in_abasolos_table() {
    let mesh = Mesh::triangulate(&grid(65, 65, |x, y| (x * x + y * y) as f32), Method::Bitree, 0.0).unwrap();
    assert_eq!(mesh.triangles().len(), 8192);
    assert_eq!(mesh.strip().unwrap().len(), 13655);
}

/// One split forces the next, across the whole grid, which must not be done by recursion.
#[test]
fn a_cascade_of_splits_needs_little_stack() {
    let studs = grid(8193, 17, |x, y| ((x % 2) * (y % 2)) as f32);
    let small_stack = std::thread::Builder::new().stack_size(64 << 10);
    assert_eq!(
        small_stack.spawn(move || triangles(&studs, 0.0)).unwrap().join().unwrap(),
        [8, 8, 8, 4].map(|each| each * 4096 * 8)
    );
}

#[test]
fn names_parse_and_print() {
    assert!(Method::ALL.iter().all(|method| method.to_string().to_uppercase().parse::<Method>().unwrap() == *method));
    assert!("roam".parse::<Method>().unwrap_err().to_string().contains("hqt, rqt, nrqt, qbt, bitree"));
}

#[test]
fn what_cannot_be_triangulated_is_refused() {
    for &method in Method::ALL {
        let refusal = |dem: &Dem, max_error| Mesh::triangulate(dem, method, max_error).unwrap_err().to_string();
        for max_error in [-1.0, f32::NAN, f32::INFINITY] {
            assert!(refusal(&grid(3, 3, |_, _| 0.0), max_error).contains("0 metres or more"));
        }
        assert!(refusal(&grid(9, 1, |_, _| 0.0), 1.0).contains("no surface"));
        assert!(refusal(&grid(4, 4, |x, _| if x == 1 { 0.0 } else { f32::NAN }), 1.0).contains("no surface"));
    }
}
