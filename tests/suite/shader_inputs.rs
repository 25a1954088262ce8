//! What an error shader can know: each input has the value that the CPU computes, and older shaders keep their meshes.

use std::fs;

use glam::{DVec2, DVec3};
use hqterrain::{Dem, ErrorShader, Renderer, Settings, ShaderInputs, Target, Terrain};

use crate::mesh_check::{TestCamera, check_mesh};
use crate::program::run;
use crate::scenes::{awkward_grid, landscape, renderer, upload, with_tolerance};

fn view() -> TestCamera {
    TestCamera::new([300.0, -200.0, 1500.0], [1000.0, 900.0, 0.0])
}

/// A renderer whose shader keeps every vertex for which the WGSL `condition` holds. That may use the parameters `a` to
/// `e`.
fn keeping(condition: &str) -> Renderer {
    let parameters =
        ["a", "b", "c", "d", "e"].map(|name| format!("@range(-1e9, 1e9) override {name}: f32 = 0;")).concat();
    let source =
        format!("{parameters} fn node_error(node: Node, view: View) -> f32 {{ return 2.0 * f32({condition}); }}");
    let mut renderer = Renderer::new(&upload(&landscape(65)), Target::default()).unwrap();
    renderer.set_error_shader(&ErrorShader::new("condition", &source).unwrap()).unwrap();
    renderer
}

/// Whether the condition of [`keeping`] holds for every vertex, with these values of the parameters.
fn holds(renderer: &mut Renderer, values: &[f64], settings: &Settings) -> bool {
    for (name, value) in ["a", "b", "c", "d", "e"].into_iter().zip(values) {
        renderer.set_parameter(name, *value as f32).unwrap();
    }
    let layout = renderer.terrain().terrain().layout().clone();
    renderer.mesh(&view().camera(), settings).unwrap().0.positions().len() == (layout.width * layout.height) as usize
}

#[test]
fn the_view_has_the_time_the_cursor_the_sun_and_the_extent() {
    let mut renderer = keeping(
        "view.time == a && all(view.cursor == vec2f(b, c)) && all(view.extent == vec2f(d, e))
            && distance(view.sun, vec3f(0.8660254, 0.0, 0.5)) < 1e-5",
    );
    let dem = Dem::from_heights(9, 5, [10.0, 7.5], vec![0.0; 45]).unwrap();
    renderer.set_terrain(&upload(&dem)).unwrap();
    let mut settings = Settings::default();
    (settings.look.sun_azimuth, settings.look.sun_elevation) = (90.0, 30.0);
    assert!(holds(&mut renderer, &[0.0, 160.0, 120.0, 80.0, 30.0], &settings));
    (settings.time, settings.cursor) = (2.5, Some([7.0, 200.0]));
    assert!(!holds(&mut renderer, &[], &settings));
    assert!(holds(&mut renderer, &[2.5, 7.0, 200.0], &settings));
    settings.time = f32::NAN;
    assert!(settings.check().unwrap_err().to_string().contains("the time"));
}

#[test]
fn to_screen_counts_pixels_from_the_top_left() {
    let mut renderer = keeping("distance(to_screen(vec3f(a, b, c)), vec2f(d, e)) < 0.01");
    for point in [DVec3::new(1000.0, 900.0, 0.0), DVec3::new(100.0, 1500.0, 700.0), DVec3::new(9000.0, 0.0, -50.0)] {
        let pixel = DVec2::new(160.0, 120.0) + view().project(point).0 * DVec2::new(1.0, -1.0);
        assert!(holds(&mut renderer, &[point.x, point.y, point.z, pixel.x, pixel.y], &Settings::default()), "{point}");
        assert!(!holds(&mut renderer, &[point.x, point.y, point.z + 1.0], &Settings::default()));
    }
}

#[test]
fn height_at_is_the_height_of_the_full_mesh() {
    let (mut renderer, mut random) = (keeping("abs(height_at(vec2f(a, b)) - c) < 0.02"), fastrand::Rng::with_seed(3));
    let mut settings = Settings::default();
    settings.exaggeration = 2.0;
    for dem in [landscape(200), awkward_grid(&mut random, false), awkward_grid(&mut random, false)] {
        renderer.set_terrain(&upload(&dem)).unwrap();
        let (terrain, [east, north]) = (Terrain::new(&dem).unwrap(), dem.layout().extent());
        for _ in 0..12 {
            // Some of the points are off the terrain, and get the height of its border.
            let [x, y] = [east, north].map(|length| length * (1.2 * random.f64() - 0.1));
            let height = 2.0 * terrain.height_at(x.clamp(0.0, east), y.clamp(0.0, north)).unwrap().unwrap();
            assert!(holds(&mut renderer, &[x, y, height], &settings), "{x}, {y}");
        }
        assert!(!holds(&mut renderer, &[0.0, 0.0, 1e6], &settings));
    }
}

#[test]
fn the_normal_of_a_plane_is_the_same_at_every_level_at_the_border_and_beside_a_hole() {
    let mut renderer =
        keeping("distance(node.normal, normalize(vec3f(a, b, 1.0))) < 1e-4 || node.hole_edge && c > 0.0");
    let plane = |at: u32| (3 * (at % 257) + 2 * (at / 257)) as f32;
    let dem = Dem::from_heights(257, 257, [10.0, 5.0], (0..257 * 257).map(plane).collect()).unwrap();
    renderer.set_terrain(&upload(&dem)).unwrap();
    let mut settings = Settings::default();
    settings.exaggeration = 2.0;
    // The ground rises to the east and to the south.
    assert!(holds(&mut renderer, &[-0.6, 0.8], &settings));
    assert!(!holds(&mut renderer, &[-0.6, -0.8], &settings));

    let with_hole = (0..257 * 257).map(|at| if at == 257 * 101 + 77 { f32::NAN } else { plane(at) });
    renderer.set_terrain(&upload(&Dem::from_heights(257, 257, [10.0, 5.0], with_hole.collect()).unwrap())).unwrap();
    holds(&mut renderer, &[-0.6, 0.8, 1.0], &settings);
    assert_eq!(renderer.drawn_mesh().unwrap().positions().len(), 257 * 257 - 1);
}

#[test]
fn a_shader_that_has_the_new_names_itself_keeps_its_mesh() {
    // It also builds both structs from lists of values, and has as many nodes in an array as fit the limit.
    let source = "
        struct Extra { normal: f32, time: f32, sun: f32, cursor: f32, extent: f32 }
        @range(0, 2) override importance: f32 = 1;
        fn height_at(x: f32) -> f32 { return x; }
        fn node_error(node: Node, view: View) -> f32 {
            let to_screen = Extra(1.0, 0.0, 0.0, 0.0, 0.0);
            var nodes: array<Node, 8>;
            nodes[1] = Node(node.position, node.error, node.bounds_min, node.bounds_max, node.size, node.level,
                node.real_error, node.hole_edge);
            let copy = View(view.eye, view.tolerance, view.forward, view.pixels_per_radian, view.size, view.exaggeration);
            let zero = to_screen.time + to_screen.sun + to_screen.cursor + to_screen.extent;
            return height_at(screen_error(nodes[1], copy)) * importance * to_screen.normal + zero;
        }";
    let shader = ErrorShader::new("older", source).unwrap();
    assert_eq!(shader.inputs(), ShaderInputs::default());
    let mut renderer = renderer(&landscape(65), "screen");
    let (expected, _) = renderer.mesh(&view().camera(), &Settings::default()).unwrap();
    renderer.set_error_shader(&shader).unwrap();
    assert!(renderer.mesh(&view().camera(), &Settings::default()).unwrap().0.positions() == expected.positions());
}

#[test]
fn loops_around_the_new_functions_stay_within_the_limit() {
    let source = "
        @range(0, 1000) override calls: f32 = 0;
        fn node_error(node: Node, view: View) -> f32 {
            var sum = 0.0;
            for (var i = 0.0; i < calls; i += 1.0) { sum += importance(node) + abs(height_at(node.position.xy + i)); }
            return 2.0 + sum;
        }";
    let dem = landscape(257);
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    renderer.set_error_shader(&ErrorShader::new("loops", source).unwrap()).unwrap();
    // An iteration counts as 1 + 6 + 2 of the 512.
    renderer.set_parameter("calls", 56.0).unwrap();
    let (mesh, _) = renderer.mesh(&view().camera(), &with_tolerance(1.0)).unwrap();
    assert_eq!(check_mesh(&dem, &mesh).triangles.len(), 2 * 256 * 256);
    renderer.set_parameter("calls", 57.0).unwrap();
    assert!(renderer.mesh(&view().camera(), &with_tolerance(1.0)).unwrap_err().to_string().contains("loops"));
}

#[test]
fn the_commands_give_the_time_the_cursor_and_the_sun() {
    let folder = tempfile::tempdir().unwrap();
    let source = "fn node_error(node: Node, view: View) -> f32 {
        return 2.0 * f32(view.time > 3.0 && view.cursor.x < 10.0 && view.sun.x > 0.0);
    }";
    fs::write(folder.path().join("a.wgsl"), source).unwrap();
    fs::write(folder.path().join("a.path"), "hqterrain-path 1\n2 0,0,900 1,1,0 60\n4 0,0,900 1,1,0 60").unwrap();
    let json = |command: &str| {
        run(folder.path(), &format!("{command} synthetic:9 --error-shader a.wgsl --cursor 5,5 --sun 90,10 --json"))
            .json()
    };
    assert_eq!(json("mesh -o a.ply")["triangles"], 4);
    assert_eq!(json("mesh -o a.ply --time 3.5")["triangles"], 128);
    let flight = &json("profile --size 32x32 --frames 2 --warm-up 1 --path a.path")["triangles"];
    assert_eq!([&flight["median"], &flight["max"]], [4, 128]);
    run(folder.path(), "mesh sample -o a.ply --time inf").fails(2, "the time must be");
    run(folder.path(), "mesh sample -o a.ply --error-shader lens --param radius=1,5")
        .fails(2, "only `profile` takes a list");
}
