//! The overlays that show the method: the wireframe, the curve, the levels, the heat map and the frozen camera.

use std::collections::HashSet;

use glam::{DVec2, Vec3};
use hqterrain::{Camera, Coloring, Dem, Legend, Mesh, Renderer, Settings, Target};

use super::{TopView, grid, max_difference, mean_difference, pixels, with_look};
use crate::scenes::{landscape, renderer, upload, with_tolerance};

/// Its mesh has triangles of several levels, and clamped borders.
fn knoll() -> Dem {
    grid([30, 27], 10.0, |x, y| 30.0 * (-(x - 90.0).hypot(y - 150.0).powi(2) / 3000.0).exp())
}

fn triangles(mesh: &Mesh) -> Vec<[DVec2; 3]> {
    let position = |vertex: u32| Vec3::from(mesh.positions()[vertex as usize]).truncate().as_dvec2();
    mesh.triangles().iter().map(|triangle| triangle.map(position)).collect()
}

fn centroid([a, b, c]: [DVec2; 3]) -> DVec2 {
    (a + b + c) / 3.0
}

/// The midpoints of a triangle's edges, in metres.
fn midpoints([a, b, c]: [DVec2; 3]) -> [[i32; 2]; 3] {
    [a + b, b + c, c + a].map(|sum| (0.5 * sum).round().as_ivec2().to_array())
}

#[test]
fn the_wireframe_and_the_curve_follow_the_mesh_that_was_selected() {
    let dem = knoll();
    let (view, mut renderer) = (TopView { meters: 301.3, ..TopView::of(&dem, 1200) }, renderer(&dem, "vertical"));
    for geomorph in [false, true] {
        let [mut plain, mut wired, mut curved] = [(); 3].map(|()| with_tolerance(1.5));
        (wired.look.wireframe, curved.look.curve) = (true, true);
        [&mut plain, &mut wired, &mut curved].into_iter().for_each(|settings| settings.geomorph = geomorph);
        // Geomorphing selects from half an octave below the tolerance.
        let tolerance = if geomorph { 1.5 * 0.75 } else { 1.5 };
        let (mesh, report) = renderer.mesh(&view.camera(), &with_tolerance(tolerance)).unwrap();
        assert_eq!(report.triangles, renderer.picture(&view.camera(), &plain).unwrap().1.triangles);
        let [plain, wired, curved] = [plain, wired, curved].map(|settings| view.draw(&mut renderer, &settings));
        let triangles = triangles(&mesh);
        assert!(triangles.len() > 80);

        let position = |midpoint: [i32; 2]| DVec2::from(midpoint.map(f64::from));
        let is_inside = |midpoint: &[i32; 2]| (1..290).contains(&midpoint[0]) && (1..260).contains(&midpoint[1]);
        let edges: HashSet<_> = triangles.iter().copied().flat_map(midpoints).filter(is_inside).collect();
        let shared =
            |pair: &[[DVec2; 3]]| midpoints(pair[0]).into_iter().find(|midpoint| midpoints(pair[1]).contains(midpoint));
        let crossed: HashSet<_> = triangles.windows(2).filter_map(shared).collect();
        assert!(crossed.len() > triangles.len() / 2 && crossed.len() < edges.len());
        // Where a triangle does not touch the next, a thin line joins their centroids.
        let connectors = triangles.windows(2).filter(|pair| !pair[0].iter().any(|corner| pair[1].contains(corner)));
        let connectors: Vec<_> = connectors.map(|pair| [centroid(pair[0]), centroid(pair[1])]).collect();
        let is_colored = |position: DVec2| {
            let [red, green, blue, _] = view.at(&curved, position);
            max_difference(&[red, green], &[green, blue]) > 20
        };
        assert!(!connectors.is_empty());
        for [from, to] in &connectors {
            let across = 0.1 * (to - from).normalize().perp();
            assert!((-3..=3).any(|step| is_colored(from.lerp(*to, 0.45) + across * f64::from(step))), "{from} to {to}");
        }
        let is_on_connector = |at: DVec2| {
            connectors.iter().any(|[from, to]| from.distance(at) + to.distance(at) < from.distance(*to) + 0.1)
        };
        for edge in edges {
            assert!(
                view.at(&wired, position(edge))[1] + 15 < view.at(&plain, position(edge))[1],
                "no wire at {edge:?}"
            );
            assert!(
                is_colored(position(edge)) == crossed.contains(&edge) || is_on_connector(position(edge)),
                "curve at {edge:?}"
            );
        }
        assert!(
            triangles
                .iter()
                .all(|at| max_difference(&view.at(&wired, centroid(*at)), &view.at(&plain, centroid(*at))) <= 1)
        );
    }
}

/// The stop whose hue is nearest to a pixel's. Light changes only its brightness.
fn nearest_stop(legend: &Legend, pixel: [u8; 4]) -> f32 {
    let hue = |color: &[u8]| Vec3::from_array([0, 1, 2].map(|channel| f32::from(color[channel]))).normalize();
    let distance = |stop: &&(f32, [u8; 3])| hue(&stop.1).distance(hue(&pixel));
    legend.stops.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap().0
}

#[test]
fn each_triangle_has_the_color_of_its_level() {
    let dem = knoll();
    let (view, mut renderer) = (TopView::of(&dem, 400), renderer(&dem, "vertical"));
    let settings = with_look(0.7, |look| (look.coloring, look.sun_elevation) = (Coloring::Level, 20.0));
    let legend = Legend::new(renderer.terrain().terrain(), &settings).unwrap();
    let (picture, mesh) = (view.draw(&mut renderer, &settings), renderer.mesh(&view.camera(), &settings).unwrap().0);
    let mut levels = HashSet::new();
    for [a, b, c] in triangles(&mesh).into_iter().filter(|corners| corners.iter().all(|at| at.x < 290.0 && at.y > 0.0))
    {
        // A triangle is a quarter or an eighth of its node, and the root is 320 m wide.
        let level = ((320f64.powi(2) / (2.0 * (b - a).perp_dot(c - a))).log2() / 2.0 + 0.01).floor() as u32;
        assert_eq!(nearest_stop(&legend, view.at(&picture, centroid([a, b, c]))), level as f32, "{a} {b} {c}");
        levels.insert(level);
    }
    assert!(levels.len() >= 3, "{levels:?}");
}

#[test]
fn the_heat_map_measures_the_error_and_marks_what_is_above_the_tolerance() {
    // The coarsest mesh is flat, so the error is the height of the two mounds.
    let mound = |x: f64, y: f64, east: f64| f64::from(u8::from((x - east).hypot(y - 100.0) < 25.0));
    let dem = grid([65; 2], 10.0, |x, y| 4.5 * mound(x, y, 200.0) + 7.0 * mound(x, y, 400.0));
    let (view, mut renderer) = (TopView::of(&dem, 256), renderer(&dem, "vertical"));
    let mut settings = with_look(10.0, |look| look.coloring = Coloring::VerticalError);
    settings.exaggeration = 3.0;
    let legend = Legend::new(renderer.terrain().terrain(), &settings).unwrap();
    let picture = view.draw(&mut renderer, &settings);
    let errors = [200.0, 300.0, 400.0].map(|east| nearest_stop(&legend, view.at(&picture, [east, 100.0])));
    assert_eq!(errors, [4.5, 0.0, 7.0]);
    drop(renderer);

    let dem = landscape(257);
    // With several samples, a pixel's centre can lie off its triangle, and so off the mesh.
    let mut target = Target::default();
    target.sample_count = 4;
    let mut renderer = Renderer::new(&upload(&dem), target).unwrap();
    let camera = Camera::overview(renderer.terrain().terrain(), [400, 300]).unwrap();
    let mut count = |settings: &Settings| {
        let picture = renderer.picture(&camera, settings).unwrap().0;
        let share = |is: fn(&&[u8; 4]) -> bool| pixels(&picture).iter().filter(is).count();
        [share(|[red, green, ..]| *red > 150 && red > green), share(|[red, green, ..]| *green > 150 && *red < 80)]
    };
    let mut settings = with_look(0.5, |look| look.coloring = Coloring::Error);
    let [warm, over_range] = count(&settings);
    assert!(warm > 200 && over_range < 5, "{warm} {over_range}");
    settings.max_triangles = Some(100);
    assert!(count(&settings)[1] > 500);
}

#[test]
fn a_frozen_camera_selects_and_its_frustum_is_drawn() {
    let dem = grid([129; 2], 10.0, |x, y| 6.0 * (x / 30.0).sin() * (y / 40.0).sin());
    let (view, mut renderer) = (TopView::of(&dem, 256), renderer(&dem, "screen"));
    let frozen = Camera::look_at([640.0, 640.0, 300.0], [640.0, 640.0, 0.0], 90.0, [300, 300]).unwrap();
    let settings = with_look(1.0, |look| look.frozen = Some(frozen));
    let (picture, report) = renderer.picture(&view.camera(), &settings).unwrap();
    assert_eq!(report.triangles, renderer.mesh(&frozen, &with_tolerance(1.0)).unwrap().1.triangles);
    let (plain, unfrozen) = renderer.picture(&view.camera(), &with_tolerance(1.0)).unwrap();
    assert_ne!(report.triangles, unfrozen.triangles);

    // From above, its edges are the diagonals of the square that it sees.
    for offset in [[101.0, 101.0], [-201.0, 201.0], [-151.0, -151.0], [51.0, -51.0]] {
        let [red, _, blue, _] = view.at(&picture, view.center + DVec2::from(offset));
        assert!(red > 240 && blue < 80, "{offset:?}");
    }
    let change = |east: f64| mean_difference(&view.at(&picture, [east, 640.0]), &view.at(&plain, [east, 640.0]));
    assert!(change(640.0 + 270.0) < 1.0 && change(640.0 + 330.0) > 20.0);
}
