//! The keys of each command's JSON, and their order, which scripts rely on.

use std::fs;

use crate::program::run;

/// The keys of compact JSON in the order of the text, with its braces: `{"a":1,"b":[{"c":2}]}` gives `{ a b { c } }`.
/// serde_json's `Value` would sort them.
fn keys(json: &str) -> String {
    serde_json::from_str::<serde_json::Value>(json).unwrap();
    let without_escapes = json.replace("\\\\", "").replace("\\\"", "");
    // Between the quotes, the parts are in turn outside and inside a string.
    let parts: Vec<&str> = without_escapes.split('"').collect();
    let mut words = Vec::new();
    for (at, part) in parts.iter().enumerate() {
        if at % 2 == 0 {
            words.extend(part.matches(['{', '}']));
        } else if parts[at + 1].starts_with(':') {
            words.push(part);
        }
    }
    words.join(" ")
}

const MESH: &str = "triangles indices tolerance tolerance_asked tolerance_met";
const PARAMETER: &str = "{ name description value default min max }";

#[test]
fn info_build_mesh_and_render() {
    let folder = tempfile::tempdir().unwrap();
    let stdout = |arguments: &str| run(folder.path(), &format!("{arguments} --json")).ok().stdout;
    let info = stdout("info synthetic:9");
    assert_eq!(keys(&info), "{ width height cell_size extent min max nodata crs origin_lon_lat texture_size }");
    assert!(info.ends_with("\"nodata\":0,\"crs\":null,\"origin_lon_lat\":null,\"texture_size\":null}\n"), "{info}");
    assert_eq!(keys(&stdout("build synthetic:9 -o a.hqt")), "{ width height pages bytes texture_pages texture_bytes }");
    fs::create_dir(folder.path().join(".cache")).unwrap();
    fs::write(folder.path().join(format!(".cache/{:032}.hqcache", 0)), "damaged").unwrap();
    assert_eq!(keys(&stdout("cache")), "{ folder bytes limit_bytes entries { source file bytes last_used } }");
    for command in ["mesh -o a.ply --method cpu", "mesh -o a.ply", "render -o a.png --size 16x16"] {
        let json = stdout(&format!("{command} synthetic:9 --tolerance 0.1"));
        assert_eq!(keys(&json), format!("{{ {MESH} }}"));
        assert!(json.contains("\"tolerance\":0.1,\"tolerance_asked\":0.1,"), "{json}");
    }
    let solid = stdout("mesh synthetic:9 -o a.stl --method cpu --solid");
    assert_eq!(keys(&solid), format!("{{ {MESH} print_size millimetres_per_metre base_elevation }}"));
}

#[test]
fn shader() {
    let folder = tempfile::tempdir().unwrap();
    let keys_of = |arguments: &str| keys(&run(folder.path(), &format!("shader {arguments} --json")).ok().stdout);
    let shaders = hqterrain::ErrorShader::built_in_names().map(|name| {
        let parameters = hqterrain::ErrorShader::built_in(name).unwrap().parameters().len();
        format!("{{ name description parameters {}}} ", format!("{PARAMETER} ").repeat(parameters))
    });
    assert_eq!(keys_of("list"), format!("{{ shaders {}}}", shaders.collect::<String>()));
    assert_eq!(keys_of("new a.wgsl"), "{ file }");
    fs::write(folder.path().join("a.wgsl"), super::SHADER).unwrap();
    assert_eq!(keys_of("check a.wgsl synthetic:9"), format!("{{ {MESH} parameters {PARAMETER} orphans warnings }}"));
}

#[test]
fn compare_and_its_columns() {
    const ROW: &str =
        "method max_error percent true_error rms_error triangles vertices fictitious indices t_junctions time_ms";
    let folder = tempfile::tempdir().unwrap();
    let stdout =
        |flags| run(folder.path(), &format!("compare synthetic:9 --method rqt --max-error 2 {flags}")).ok().stdout;
    assert_eq!(keys(&stdout("--json")), format!("{{ width height height_range hquadtree_bytes rows {{ {ROW} }} }}"));
    assert!(stdout("--csv").starts_with(&format!("{}\nrqt,2.0,", ROW.replace(' ', ","))));
    assert!(stdout("").split_whitespace().collect::<Vec<_>>().join(" ").starts_with(&format!("{ROW} rqt 2.000 ")));
}

#[test]
fn profile_its_columns_and_its_trace() {
    const METRICS: &str =
        "selection_ms strip_ms compute_ms raster_ms frame_ms cpu_ms triangles indices draws upload_bytes";
    const STAGES: &str = "pages_ms shadows_ms base_ms depth_ms shading_ms";
    let folder = tempfile::tempdir().unwrap();
    let flags = "--size 16x16 --frames 1 --warm-up 1 --method grid --wall-clock --json --csv a.csv --trace a.json";
    let json = run(folder.path(), &format!("profile synthetic:9 {flags}")).ok().stdout;
    let case = format!(
        "method error_shader tolerance tolerance_met frames_at_tolerance occlusion timer dispatches upload_bytes_per_frame \
         compute_per_raster indices_per_triangle {} max_triangles parameters {{ }} shading",
        METRICS
            .split(' ')
            .chain(STAGES.split(' '))
            .map(|key| format!("{key} {{ median p95 max }}"))
            .collect::<Vec<_>>()
            .join(" ")
    );
    let setup = "version system adapter driver software width height gpu_bytes size path frames";
    assert_eq!(keys(&json), format!("{{ {setup} {case} runs {{ {case} }} }}"));
    assert!(json.contains(r#""strip_ms":{"median":0.0,"#) && json.contains(r#""triangles":{"median":128,"#), "{json}");

    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let header = format!(
        "method error_shader tolerance frame timer tolerance_met {METRICS} dispatches {STAGES} max_triangles parameters \
         shading"
    );
    assert!(read("a.csv").starts_with(&format!("{}\ngrid,screen,1,0,wall-clock,true,0.0,", header.replace(' ', ","))));

    // Three names; the frame, its recording, its raster stage and two parts of that; and the count of triangles.
    let names = "{ ph name pid tid args { name } } ".repeat(3);
    let slices = "{ ph name pid tid ts dur args { frame } } ".repeat(5);
    let counter = "{ ph name pid ts args { triangles } }";
    assert_eq!(keys(&read("a.json")), format!("{{ displayTimeUnit traceEvents {names}{slices}{counter} }}"));
}
