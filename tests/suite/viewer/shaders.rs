//! An error shader's file, edited while the viewer shows it.

use std::fs;

use super::window::Window;
use crate::program::run;

fn scaled(factor: &str) -> String {
    format!(
        "@range(0, 9) override gain: f32 = 1;\n\
         fn node_error(node: Node, view: View) -> f32 {{\n    return gain * {factor} * node.error;\n}}\n"
    )
}

#[test]
fn a_saved_shader_is_reloaded_and_a_broken_one_leaves_the_last_good_one() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("mine.wgsl"), scaled("0.5")).unwrap();
    // With the gain at 2, the mesh keeps 64 m divided by twice the factor.
    let [at_64, at_32, at_16] = [64, 32, 16].map(|meters| {
        let figures = run(folder.path(), &format!("mesh sample --max-error {meters} -o mesh.ply --json")).json();
        figures["triangles"].as_u64().unwrap()
    });
    let mut window = Window::open_in(folder, "--error-shader mine.wgsl --param gain=2 --tolerance 64 --no-shadows");
    let file = window.file("mine.wgsl");
    assert_eq!(window.frame.count("triangles"), at_64);

    fs::write(&file, scaled("1.0")).unwrap();
    window.settled(|frame| frame.count("triangles") == at_32);

    let rename_over = |text: String| {
        fs::write(file.with_extension("tmp"), text).unwrap();
        fs::rename(file.with_extension("tmp"), &file).unwrap();
    };
    rename_over(scaled("oops"));
    window.settled(|frame| frame.says("mine.wgsl:3:") && frame.says("oops"));
    assert_eq!(window.changes("key minus", "selections").count("triangles"), at_32);

    rename_over(scaled("2.0"));
    window.settled(|frame| frame.count("triangles") == at_16 && !frame.says("oops"));

    fs::remove_file(&file).unwrap();
    window.settled(|frame| frame.says("last good shader"));
    fs::write(&file, scaled("0.5")).unwrap();
    window.settled(|frame| frame.count("triangles") == at_64 && !frame.says("last good shader"));

    fs::write(window.file("other.wgsl"), scaled("4.0")).unwrap();
    window.drop_files(&["other.wgsl"]);
    window.settled(|frame| frame.count("triangles") == at_16);
    assert!(window.quit().stderr.contains("mine.wgsl:3:"));
}
