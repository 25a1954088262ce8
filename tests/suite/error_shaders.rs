//! Error shaders through the library: none can crack the mesh, and a diagnostic gives the line and column.

use hqterrain::{Camera, Error, ErrorShader, Importance, Renderer, Shortfall, Target};

use crate::mesh_check::{TestCamera, check_mesh};
use crate::scenes::{awkward_grid, landscape, renderer, upload, with_tolerance};

const STARTER_SHADER: &str = include_str!("../../shaders/error/starter.wgsl");

fn with_body(body: &str) -> ErrorShader {
    ErrorShader::new("test.wgsl", &format!("fn node_error(node: Node, view: View) -> f32 {{ {body} }}")).unwrap()
}

#[test]
fn no_result_cracks_the_mesh_or_breaks_the_budget() {
    let source = "
        @range(0, 7) override kind: f32 = 0;
        var<private> calls: u32;
        fn node_error(node: Node, view: View) -> f32 {
            var hash = (bitcast<u32>(node.position.x) * 747796405u) ^ (bitcast<u32>(node.position.y) * 2891336453u);
            hash = (hash ^ (hash >> 16u)) * 277803737u;
            hash ^= hash >> 15u;
            calls += 1u;
            let zero = u32(view.tolerance < 0.0);
            switch u32(kind) {
                case 0u: { return f32(hash % 16u); }
                case 1u: { return select(bitcast<f32>(hash), 2.0, hash % 4u != 0u); }
                case 2u: { return f32((calls + hash) % 13u); }
                case 3u: { return bitcast<f32>(0x7f800000u + zero); }
                case 4u: { return 2.0; }
                case 5u: { return bitcast<f32>(0x7fc00000u + zero); }
                case 6u: { return bitcast<f32>(0xff800000u + zero); }
                default: { return -5.0; }
            }
        }";
    let camera = TestCamera::new([0.0; 3], [1.0; 3]).camera();
    let mut renderer = Renderer::new(&upload(&landscape(257)), Target::default()).unwrap();
    renderer.set_error_shader(&ErrorShader::new("wild", source).unwrap()).unwrap();
    let holed = awkward_grid(&mut fastrand::Rng::with_seed(5), true);
    for (is_whole, dem) in [(true, landscape(257)), (false, landscape(100)), (false, holed)] {
        renderer.set_terrain(&upload(&dem)).unwrap();
        for (kind, budget) in (0..8u8).flat_map(|kind| [(kind, None), (kind, Some(3000))]) {
            let mut settings = with_tolerance(1.0);
            settings.max_triangles = budget;
            renderer.set_parameter("kind", kind.into()).unwrap();
            let (mesh, report) = renderer.mesh(&camera, &settings).unwrap();
            check_mesh(&dem, &mesh);
            assert!(
                report.triangles as usize == mesh.triangles().len() && report.triangles <= budget.unwrap_or(u32::MAX)
            );
            match (kind, budget) {
                _ if !is_whole => {}
                (0..3, _) => assert!((5..2 * 256 * 256).contains(&report.triangles), "{kind}: {report:?}"),
                (3 | 4, None) => assert_eq!(report.triangles, 2 * 256 * 256),
                (3 | 4, _) => assert_eq!((report.triangles, report.shortfall), (2048, Some(Shortfall::TriangleBudget))),
                _ => assert_eq!(report.triangles, 4),
            }
        }
    }
}

#[test]
fn an_endless_loop_is_stopped_and_named() {
    let mut renderer = Renderer::new(&upload(&landscape(33)), Target::default()).unwrap();
    let camera = TestCamera::new([0.0; 3], [1.0; 3]).camera();
    renderer.set_error_shader(&with_body("var x = 2.0; while x > 1.0 { loop { x += node.size; } } return x;")).unwrap();
    assert!(
        matches!(renderer.mesh(&camera, &with_tolerance(1.0)), Err(Error::Shader(message)) if message.contains("loops"))
    );
    renderer
        .set_error_shader(&with_body("var x = 0.0; for (var i = 0; i < 500; i++) { x += 0.01; } return x;"))
        .unwrap();
    assert_eq!(renderer.mesh(&camera, &with_tolerance(4.9)).unwrap().1.triangles, 2 * 32 * 32);
}

#[test]
fn the_users_names_do_not_clash_with_ours() {
    // Names of our own functions, bindings and flags, of a helper, of a built-in, and with our prefixes.
    let source = "
        struct NodeAddress { level: u32, size: f32 }
        const size = 1.0;
        const FINEST = 2.0;
        var<private> nodes: f32;
        alias ErrorBounds = f32;
        fn evaluate_vertex(uniforms: f32) -> ErrorBounds { return uniforms; }
        fn min(a: f32) -> f32 { return a; }
        fn in_view(node: Node) -> bool { return true; }
        fn hq_loop_limit_reached() -> f32 { let user_size = 0.0; return size + user_size; }
        fn select_level(user_node_error: NodeAddress) -> f32 { return user_node_error.size; }
        fn node_error(node: Node, view: View) -> f32 {
            nodes = select_level(NodeAddress(node.level, node.error)) * hq_loop_limit_reached() * f32(in_view(node));
            return min(evaluate_vertex(nodes * FINEST / 2.0));
        }";
    let (dem, camera) = (landscape(65), TestCamera::new([0.0; 3], [-1.0; 3]).camera());
    let mut own = Renderer::new(&upload(&dem), Target::default()).unwrap();
    own.set_error_shader(&ErrorShader::new("names", source).unwrap()).unwrap();
    let (expected, _) = renderer(&dem, "vertical").mesh(&camera, &with_tolerance(5.0)).unwrap();
    assert!(own.mesh(&camera, &with_tolerance(5.0)).unwrap().0.positions() == expected.positions());
}

#[test]
fn private_variables_start_anew_in_each_call() {
    let source = "
        @range(0, 2,) override gain = 1;
        const NONE = 0.0;
        var<private> sum = NONE * f32(2 << 1);
        var<private> calls: array<vec2<u32>, 2>;
        fn node_error(node: Node, view: View) -> f32 {
            sum += node.real_error;
            calls[1].x += 1u;
            return sum * quantizeToF16(gain) / f32(calls[1].x);
        }";
    let (mut renderer, camera) = (renderer(&landscape(65), "vertical"), TestCamera::new([0.0; 3], [1.0; 3]).camera());
    let expected = renderer.mesh(&camera, &with_tolerance(3.0)).unwrap().1.triangles;
    renderer.set_error_shader(&ErrorShader::new("sum.wgsl", source).unwrap()).unwrap();
    assert_eq!(renderer.mesh(&camera, &with_tolerance(3.0)).unwrap().1.triangles, expected);
}

#[test]
fn an_error_is_reported_with_its_line_and_column() {
    const HEAD: &str = "fn node_error(node: Node, view: View) -> f32 {";
    for (source, location, what) in [
        (format!("const k = 2.0;\n{HEAD}\n    return k * k * nope;\n}}"), "3:20", "`nope`"),
        (format!("{HEAD}\n\tlet é = 1.0; return node.eror;\n}}"), "2:27", "eror"),
        (format!("{HEAD}\n    return 1.0\n}}"), "3:1", "expected `;`"),
        (format!("{HEAD}\n    return 1.0;\n"), "1:46", "never closed"),
        (
            format!("{HEAD}\n    loop {{ break; }} return node.level;\n}}"),
            "2:28",
            "is `u32`, but the function must return `f32`",
        ),
        (format!("{HEAD}\n    if node.hole_edge {{ return 1.0; }}\n}}"), "", "must return `f32` on every path"),
        (format!("{HEAD}\n    return screen_error(view, node);\n}}"), "2:12", "must be `Node`, but is `View`"),
        (format!("{HEAD}\n    return node.size * node.level;\n}}"), "2:12", "`f32` and `u32`"),
        (format!("{HEAD}\n    if node.size {{ return 1.0; }} return 0.0;\n}}"), "2:8", "must be `bool`"),
        (format!("var<private> a: f32 = nope;\n{HEAD} return a; }}"), "1:23", "`nope`"),
        (format!("var<private> a: nope;\n{HEAD} return a; }}"), "1:17", "`nope`"),
        (format!("{HEAD}\n    return f32(uniforms.node_capacity);\n}}"), "2:16", "`uniforms`"),
        (format!("{HEAD}\n    workgroupBarrier(); return 1.0;\n}}"), "2:5", "other threads"),
        (format!("{HEAD}\n    var a: array<f32, 129>; return a[node.level];\n}}"), "", "at most"),
        (format!("{HEAD}\n    return dpdx(node.size);\n}}"), "", "stage"),
        (format!("{HEAD} return 1.0; }}\n/* open"), "2:1", "never closed"),
        ("\nfn node_eror(node: Node, view: View) -> f32 { return 1.0; }".into(), "2:4", "no function `node_error`"),
        (String::new(), "1:1", "no function `node_error`"),
        (
            "fn node_error(node: Node) -> f32 { return 1.0; }".into(),
            "1:4",
            "must be `fn node_error(node: Node, view: View)",
        ),
        ("fn node_error(node: Node, view: View) -> u32 { return 1u; }".into(), "1:4", "must be"),
        (format!("@group(0) @binding(0) var<uniform> k: f32;\n{HEAD} return k; }}"), "1:2", "bindings"),
        (format!("var<workgroup> k: f32;\n{HEAD} return k; }}"), "1:5", "shared memory"),
        (format!("{HEAD} return 1.0; }}\n@compute @workgroup_size(1) fn main() {{}}"), "2:2", "entry points"),
        (format!("enable f16;\n{HEAD} return 1.0; }}"), "1:1", "directives"),
        (format!("struct Node {{ a: f32 }}\n{HEAD} return 1.0; }}"), "1:8", "remove"),
        (format!("override k: f32 = 1;\n{HEAD} return k; }}"), "1:1", "@range(0, 10)"),
        (format!("@range(0, 1) override k: u32 = 1;\n{HEAD} return k; }}"), "1:26", "declared like this"),
        (format!("@range(0, 1) override k: f32 = 2;\n{HEAD} return k; }}"), "1:23", "not in the range"),
        (format!("@range(0, 1) override k = 1; fn k() {{}}\n{HEAD} return 1.0; }}"), "1:33", "`k`"),
    ] {
        let Err(Error::Shader(message)) = ErrorShader::new("mine.wgsl", &source) else { panic!("accepted: {source}") };
        assert!(message.starts_with(&format!("mine.wgsl:{location}")) && message.contains(what), "{message}");
        let line: usize = message.split(':').nth(1).unwrap().parse().unwrap();
        assert!(message.contains(source.lines().nth(line - 1).unwrap_or_default().trim()), "{message}");
    }
}

#[test]
fn no_truncation_or_mutation_of_a_shader_panics() {
    let code = STARTER_SHADER.find("@range").unwrap();
    assert!(STARTER_SHADER[code..].contains("fn node_error"));
    let mut random = fastrand::Rng::with_seed(1);
    for length in code..STARTER_SHADER.trim_end().len() {
        assert!(ErrorShader::new("cut", &STARTER_SHADER[code..length]).is_err());
        let mutant = format!(
            "{}{}{}",
            &STARTER_SHADER[code..length],
            random.choice("{}<>@;é\0/*\n".chars().collect::<Vec<_>>()).unwrap(),
            &STARTER_SHADER[length + 1..]
        );
        assert!(matches!(ErrorShader::new("mutant", &mutant), Ok(_) | Err(Error::Shader(_))));
    }
}

#[test]
fn parameters_have_a_default_and_a_range() {
    let mut shader = ErrorShader::new("starter", STARTER_SHADER).unwrap();
    let height = shader.parameters()[0].clone();
    assert_eq!((&*height.name, height.min, height.value, height.max), ("height", -500.0, 700.0, 9000.0));
    assert!(height.description.starts_with("The height above"));
    assert!(shader.set_parameter("hight", 1.0).unwrap_err().to_string().ends_with("it has height, lowland"));
    for value in [-501.0, f32::NAN] {
        assert!(shader.set_parameter("height", value).unwrap_err().to_string().contains("from -500 to 9000"));
    }
}

#[test]
fn each_built_in_shader_does_what_it_says_and_has_no_orphans() {
    let dem = landscape(257);
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    let terrain = renderer.terrain().terrain().clone();
    let ([east, north], heights) = (dem.layout().extent(), terrain.statistics());
    let view = TestCamera::new([east / 2.0, 0.0, heights.max + north / 3.0], [east / 2.0, north / 2.0, heights.min]);
    let water = (0.6 * heights.min + 0.4 * heights.max).round() + 0.5;
    let western_quarter = Importance::from_values(4, 1, &[1.0, 0.0, 0.0, 0.0], dem.layout()).unwrap();
    renderer.set_importance(Some(&western_quarter)).unwrap();
    let mut settings = with_tolerance(1.0);
    settings.cursor = Some([220.0, 150.0]);
    let mut screen_triangles = 0;
    for name in ErrorShader::built_in_names() {
        let mut shader = ErrorShader::built_in(name).unwrap();
        let radius = if name == "lens" { 30.0 } else { east / 8.0 };
        for (parameter, value) in [("level", water), ("x", east / 2.0), ("y", north / 3.0), ("radius", radius)] {
            if shader.parameters().iter().any(|declared| declared.name == parameter) {
                shader.set_parameter(parameter, value as f32).unwrap();
            }
        }
        renderer.set_error_shader(&shader).unwrap();
        let (mesh, report) = renderer.mesh(&view.camera(), &settings).unwrap();
        let found = renderer.audit_error_shader(&view.camera(), &settings).unwrap();
        assert!(found.requested > 0 && (found.orphans, found.not_a_number) == (0, 0), "{name}: {found:?}");

        let checked = check_mesh(&dem, &mesh);
        let is_coarser_than_screen = report.triangles < screen_triangles && checked.pixel_error(&view, 1.0) > 1.0;
        let is_exact_where =
            |counts: &dyn Fn(glam::DVec3) -> bool| checked.pixel_error_where(&view, 1.0, counts) <= 1.0;
        let holds = match name {
            "screen" => std::mem::replace(&mut screen_triangles, report.triangles) == 0 && is_exact_where(&|_| true),
            "isotropic" => checked.pixel_error(&view, 1.0) < 2.0,
            "vertical" => checked.vertical_error() <= 1.0,
            "distance" => mesh.triangles().iter().all(|triangle| {
                let [a, b, c] = triangle.map(|vertex| glam::Vec3::from(mesh.positions()[vertex as usize]).as_dvec3());
                let side = [a - b, b - c, c - a].map(|edge| edge.truncate().length()).into_iter().fold(0.0, f64::max);
                !view.sees(a) || side / a.distance(view.eye) * 208.0 < 24.0 * 1.5
            }),
            "foveated" => is_coarser_than_screen && is_exact_where(&|point| view.project(point).0.length() < 25.0),
            "silhouette" => is_coarser_than_screen,
            "region" => {
                is_coarser_than_screen
                    && is_exact_where(&|point| (point.x - east / 2.0).hypot(point.y - north / 3.0) < east / 8.0)
            }
            "shoreline" => {
                checked.samples().all(|[truth, drawn]| !view.sees(truth) || (truth.z > water) == (drawn.z > water))
            }
            "importance" => is_coarser_than_screen && is_exact_where(&|point| point.x < east / 4.0),
            "lens" => {
                let from_center = glam::DVec2::new(60.0, -30.0);
                is_coarser_than_screen && is_exact_where(&|point| view.project(point).0.distance(from_center) < 30.0)
            }
            _ => false,
        };
        assert!(holds, "{name}: {report:?}");
    }
    assert!(screen_triangles > 0, "`screen` is among the built-in shaders");
}

#[test]
fn the_audit_finds_vertices_that_are_requested_without_their_parents() {
    let mut renderer = Renderer::new(&upload(&landscape(257)), Target::default()).unwrap();
    let camera = Camera::overview(renderer.terrain().terrain(), [320, 240]).unwrap();
    renderer
        .set_error_shader(&with_body(
            "return select(0.0, 2.0, node.level == 5u) + sqrt(f32(node.level) - 1.5) * 0.001;",
        ))
        .unwrap();
    let found = renderer.audit_error_shader(&camera, &with_tolerance(1.0)).unwrap();
    assert_eq!((found.orphans, found.coarsest_level), (32 * 32, Some(4)));
    assert_eq!(found.not_a_number, 2 + 4 * 3);
}
