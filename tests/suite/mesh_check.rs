//! Checks a mesh by brute force, sample by sample. It shares no code with what it checks.

use std::collections::{HashMap, HashSet};

use glam::{DVec2, DVec3, I64Vec2};
use hqterrain::{Camera, Dem, Mesh};

/// A camera with a projection of its own, independent of the library's.
#[derive(Clone, Copy, Debug)]
pub struct TestCamera {
    pub eye: DVec3,
    pub target: DVec3,
    pub fov: f64,
    pub size: [u32; 2],
}

impl TestCamera {
    pub fn new(eye: [f64; 3], target: [f64; 3]) -> Self {
        Self { eye: eye.into(), target: target.into(), fov: 60.0, size: [320, 240] }
    }

    pub fn camera(&self) -> Camera {
        Camera::look_at(self.eye.into(), self.target.into(), self.fov, self.size).unwrap()
    }

    /// The pixel of a point, right and up from the picture's centre, and its depth.
    pub fn project(&self, point: DVec3) -> (DVec2, f64) {
        let forward = (self.target - self.eye).normalize();
        let right = forward.cross(DVec3::Z).try_normalize().unwrap_or(DVec3::X);
        let (line, focal) = (point - self.eye, 0.5 * f64::from(self.size[1]) / (0.5 * self.fov.to_radians()).tan());
        let depth = line.dot(forward);
        (DVec2::new(line.dot(right), line.dot(right.cross(forward))) * focal / depth.max(1e-9), depth)
    }

    pub fn sees(&self, point: DVec3) -> bool {
        let (pixel, depth) = self.project(point);
        depth > 0.0 && (2.0 * pixel.abs()).cmple(self.size.map(f64::from).into()).all()
    }
}

/// A mesh that has been found whole, and its height over each sample.
pub struct CheckedMesh {
    width: usize,
    cell_size: [f64; 2],
    /// Both row by row from the south, with NaN where there is none.
    truth: Vec<f64>,
    surface: Vec<f64>,
    /// The corners of each triangle, as samples east and north of the south-west one.
    pub triangles: Vec<[I64Vec2; 3]>,
    /// Cells with data at all four corners that the mesh leaves uncovered.
    pub open_cells: usize,
    /// Samples without data that the mesh covers.
    pub covered_holes: usize,
}

/// Asserts that the vertices are samples, and that there is no crack, T-junction, overlap or flipped triangle.
#[track_caller]
pub fn check_mesh(dem: &Dem, mesh: &Mesh) -> CheckedMesh {
    let checked = try_check_mesh(dem, mesh.positions(), mesh.triangles()).unwrap_or_else(|fault| panic!("{fault}"));
    for &[x, y, z] in mesh.positions() {
        assert_eq!(f64::from(z), checked.truth[checked.at(checked.sample([x, y, z]))], "the height at {x}, {y}");
    }
    checked
}

/// Asserts the same of a strip's shape. Its vertices may be at any heights.
#[track_caller]
pub fn check_strip(dem: &Dem, strip: &[[f32; 3]]) -> CheckedMesh {
    let triangles = (0..strip.len() as u32 - 2).map(|at| [at + at % 2, at + 1 - at % 2, at + 2]);
    let has_area = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|vertex| &strip[vertex as usize]);
        a != b && b != c && c != a
    };
    try_check_mesh(dem, strip, &triangles.filter(has_area).collect::<Vec<_>>())
        .unwrap_or_else(|fault| panic!("{fault}"))
}

/// Finds the first fault of shape in a mesh whose vertices stand over samples, at any heights.
pub fn try_check_mesh(dem: &Dem, positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Result<CheckedMesh, String> {
    let (width, height) = (dem.layout().width as usize, dem.layout().height as usize);
    let truth: Vec<f64> = dem.heights().unwrap().chunks(width).rev().flatten().map(|z| f64::from(*z)).collect();
    let (surface, cell_size) = (vec![f64::NAN; truth.len()], dem.layout().cell_size);
    let mut checked =
        CheckedMesh { width, cell_size, truth, surface, triangles: Vec::new(), open_cells: 0, covered_holes: 0 };

    // Two points in each cell, on either side of both diagonals, and on no line between samples.
    const PROBES: [DVec2; 2] = [DVec2::new(0.414_213_6, 0.173_205_1), DVec2::new(0.618_034, 0.866_025_4)];
    let (mut cover, mut edges, mut heights) = (vec![[0u32; 2]; width * height], HashSet::new(), HashMap::new());
    for triangle in triangles {
        let points = triangle.map(|vertex| positions[vertex as usize]);
        let corners @ [a, b, c] = points.map(|point| checked.sample(point));
        let area = (b - a).perp_dot(c - a) as f64;
        if area <= 0.0 {
            return Err(format!("the triangle {corners:?} is flipped or has no area"));
        }
        if (0..3).any(|at| *heights.entry(corners[at]).or_insert(points[at][2]) != points[at][2]) {
            return Err(format!("a corner of {corners:?} has two heights"));
        }
        edges.extend([(a, b), (b, c), (c, a)]);
        let weights = |point: DVec2| {
            [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).as_dvec2().perp_dot(point - from.as_dvec2()))
        };
        let (min, max) = (a.min(b).min(c), a.max(b).max(c));
        for sample in (min.y..=max.y).flat_map(|y| (min.x..=max.x).map(move |x| I64Vec2::new(x, y))) {
            let (at, under) = (checked.at(sample), DVec3::from(weights(sample.as_dvec2())));
            if under.min_element() >= 0.0 {
                checked.surface[at] = under.dot(points.map(|point| f64::from(point[2])).into()) / area;
            }
            for (count, probe) in cover[at].iter_mut().zip(PROBES) {
                *count += u32::from(weights(sample.as_dvec2() + probe).iter().all(|weight| *weight > 0.0));
            }
        }
        checked.triangles.push(corners);
    }

    for &(from, to) in edges.iter().filter(|(from, to)| !edges.contains(&(*to, *from))) {
        let steps = (to - from).abs().max_element();
        let on_lattice = (1..steps).map(|step| (to - from) * step).filter(|way| *way % steps == I64Vec2::ZERO);
        if let Some(vertex) = on_lattice.map(|way| from + way / steps).find(|sample| heights.contains_key(sample)) {
            return Err(format!("a T-junction at {vertex}"));
        }
    }
    if let Some(at) = cover.iter().position(|counts| counts.iter().any(|count| *count > 1)) {
        return Err(format!("an overlap in cell {}, {}", at % width, at / width));
    }
    let cells = (0..width * (height - 1)).filter(|at| at % width + 1 < width);
    let has_data = |at: &usize| [0, 1, width, width + 1].iter().all(|step| !checked.truth[at + step].is_nan());
    checked.open_cells = cells.filter(has_data).filter(|at| cover[*at].contains(&0)).count();
    checked.covered_holes =
        (checked.truth.iter().zip(&checked.surface)).filter(|(truth, drawn)| truth.is_nan() && !drawn.is_nan()).count();
    if checked.open_cells > 0 && !checked.truth.iter().any(|z| z.is_nan()) {
        return Err(format!("{} cells are open", checked.open_cells));
    }
    Ok(checked)
}

impl CheckedMesh {
    fn sample(&self, position: [f32; 3]) -> I64Vec2 {
        let cells = DVec2::new(position[0].into(), position[1].into()) / DVec2::from(self.cell_size);
        assert!(cells.abs_diff_eq(cells.round(), 0.01), "{position:?} is off the grid");
        cells.round().as_i64vec2()
    }

    fn at(&self, sample: I64Vec2) -> usize {
        sample.y as usize * self.width + sample.x as usize
    }

    /// Each covered sample with data, and the point of the mesh above or below it.
    pub fn samples(&self) -> impl Iterator<Item = [DVec3; 2]> {
        (0..self.truth.len()).filter(|at| !(self.truth[*at] + self.surface[*at]).is_nan()).map(|at| {
            let ground = DVec2::new((at % self.width) as f64, (at / self.width) as f64) * DVec2::from(self.cell_size);
            [ground.extend(self.truth[at]), ground.extend(self.surface[at])]
        })
    }

    /// The furthest that a sample is from the mesh, in metres.
    pub fn vertical_error(&self) -> f64 {
        self.samples().map(|[truth, drawn]| (truth.z - drawn.z).abs()).fold(0.0, f64::max)
    }

    /// The furthest that a sample in the picture is from the mesh, in pixels.
    pub fn pixel_error(&self, view: &TestCamera, exaggeration: f64) -> f64 {
        self.pixel_error_where(view, exaggeration, |_| true)
    }

    /// Likewise, of the samples for which `counts` holds.
    pub fn pixel_error_where(&self, view: &TestCamera, exaggeration: f64, counts: impl Fn(DVec3) -> bool) -> f64 {
        let drawn = self.samples().map(|points| points.map(|point| point.with_z(point.z * exaggeration)));
        let seen = drawn.filter(|[truth, _]| view.sees(*truth) && counts(*truth));
        seen.map(|[truth, drawn]| view.project(truth).0.distance(view.project(drawn).0)).fold(0.0, f64::max)
    }
}

#[test]
fn each_kind_of_fault_is_found() {
    let dem = Dem::from_heights(3, 3, [1.0; 2], vec![0.0, 0.0, 0.0, 0.0, 7.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    let positions =
        [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 2.0, 0.0], [0.0, 2.0, 0.0], [1.0, 1.0, 7.0], [0.0, 0.0, 1.0]];
    assert_eq!(try_check_mesh(&dem, &positions, &[[0, 1, 2], [0, 2, 3]]).unwrap().vertical_error(), 7.0);
    for (triangles, fault) in [
        (&[[0, 1, 2], [0, 3, 2]][..], "flipped"),
        (&[[0, 1, 2], [5, 2, 3]], "two heights"),
        (&[[0, 1, 2], [0, 4, 3], [4, 2, 3]], "T-junction"),
        (&[[0, 1, 2], [0, 2, 3], [0, 1, 3]], "overlap"),
        (&[[0, 1, 2]], "open"),
    ] {
        assert!(try_check_mesh(&dem, &positions, triangles).is_err_and(|found| found.contains(fault)), "{fault}");
    }
}
