//! `Terrain::height_at` and `Terrain::raycast`, compared with a brute-force search of every triangle.

use glam::DVec3;
use hqterrain::{Dem, Terrain};

const CELL: [f64; 2] = [3.0, 7.0];

/// Rough ground with scattered holes, and the triangles of its finest mesh.
fn rough(width: u32, height: u32) -> (Terrain, Vec<[DVec3; 3]>) {
    let mut random = fastrand::Rng::with_seed(5);
    let mut value = |at: u32| 40.0 * ((at % width) as f32 / 9.0).sin() + 9.0 * random.f32();
    let heights: Vec<f32> = (0..width * height).map(|at| if at % 23 == 22 { f32::NAN } else { value(at) }).collect();
    let point = |column: u32, row: u32| {
        let z = heights[(row * width + column) as usize];
        DVec3::new(f64::from(column) * CELL[0], f64::from(height - 1 - row) * CELL[1], z.into())
    };
    let mut triangles = Vec::new();
    for (x, y) in (0..height - 1).flat_map(|y| (0..width - 1).map(move |x| (x, y))) {
        let [nw, ne, sw, se] = [point(x, y), point(x + 1, y), point(x, y + 1), point(x + 1, y + 1)];
        triangles.extend(if (x + y) % 2 == 0 { [[nw, se, ne], [nw, sw, se]] } else { [[nw, sw, ne], [ne, sw, se]] });
    }
    triangles.retain(|corners| corners.iter().all(|corner| corner.is_finite()));
    (Terrain::new(&Dem::from_heights(width, height, CELL, heights).unwrap()).unwrap(), triangles)
}

fn brute_force_raycast(triangles: &[[DVec3; 3]], origin: DVec3, direction: DVec3) -> Option<DVec3> {
    let distance = |&[a, b, c]: &[DVec3; 3]| {
        let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| (from - origin).cross(to - origin).dot(direction) > 0.0);
        let normal = (b - a).cross(c - a);
        (sides == [sides[0]; 3]).then(|| (a - origin).dot(normal) / direction.dot(normal))
    };
    let nearest = triangles.iter().filter_map(distance).filter(|distance| *distance >= 0.0).reduce(f64::min)?;
    Some(origin + nearest * direction)
}

#[test]
fn rays_hit_the_nearest_triangle() {
    let mut random = fastrand::Rng::with_seed(6);
    for (width, height) in [(2, 2), (6, 3), (262, 9), (20, 140)] {
        let (terrain, triangles) = rough(width, height);
        let [east, north] = terrain.layout().extent();
        let mut around = || {
            let [x, y, z] = [(); 3].map(|()| 1.4 * random.f64() - 0.2);
            DVec3::new(x * east, y * north, 90.0 * z - 40.0)
        };
        let mut hits = 0;
        for iteration in 0..400 {
            let origin = around();
            let direction = match iteration % 8 {
                0 => DVec3::NEG_Z,
                1 => DVec3::X,
                _ => around() - origin,
            };
            let found = terrain.raycast(origin.into(), direction.into()).unwrap().map(DVec3::from);
            match (found, brute_force_raycast(&triangles, origin, direction)) {
                (Some(found), Some(expected)) if found.distance(expected) < 1e-6 => hits += 1,
                (found, expected) => assert_eq!(found, expected, "from {origin} along {direction}"),
            }
        }
        assert!((40..360).contains(&hits), "{hits}");
    }
}

#[test]
fn corners_and_edges_have_their_heights_also_beside_holes_and_on_the_border() {
    let (terrain, triangles) = rough(262, 9);
    assert!(triangles.len() > 3000, "{}", triangles.len());
    for [a, b, c] in triangles {
        for point in [a, b, c, (a + b) / 2.0, (b + c) / 2.0, (a + b + c) / 3.0] {
            let found = terrain.height_at(point.x, point.y).unwrap();
            assert!(found.is_some_and(|z| (z - point.z).abs() < 1e-9), "{found:?} at {point}");
        }
    }
    for [x, y] in [[22.0 * CELL[0], 8.0 * CELL[1]], [-0.001, 1.0], [1.0, 56.001], [1e300, -1e300]] {
        assert_eq!(terrain.height_at(x, y).unwrap(), None);
    }
}

#[test]
fn extreme_rays_are_answered_or_refused() {
    let terrain = Terrain::new(&Dem::from_heights(3, 3, [1.0; 2], vec![5.0; 9]).unwrap()).unwrap();
    for (height, step) in [(1e9, -1e-300), (-1e9, 1e300), (5.0, 1.0), (1e30, -1.0)] {
        assert_eq!(terrain.raycast([1.0, 0.5, height], [0.0, 0.0, step]).unwrap(), Some([1.0, 0.5, 5.0]));
    }
    assert_eq!(terrain.raycast([1.0, 1.0, 6.0], [0.0, 0.0, 1.0]).unwrap(), None);
    assert!(terrain.raycast([0.0; 3], [0.0; 3]).is_err());
    assert!(terrain.raycast([0.0; 3], [1.0, f64::NAN, 0.0]).is_err());
    assert!(terrain.height_at(f64::INFINITY, 0.0).is_err());
}
