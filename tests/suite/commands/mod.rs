//! The command line as a user runs it: `render`, `mesh` and `shader` here, and what all commands share in the modules.

mod completions;
mod films;
mod flag_names;
mod inputs;
mod json_keys;
mod logging;
mod maps;
#[cfg(unix)]
mod names;

use std::fs;

use crate::program::run;

/// An error shader with one parameter.
const SHADER: &str = "\
@range(0, 9) override k: f32 = 1;
fn node_error(node: Node, view: View) -> f32 {
    return k * node.error;
}
";

#[test]
fn render_and_mesh_give_the_same_figures_for_a_camera() {
    let folder = tempfile::tempdir().unwrap();
    let camera =
        "sample --eye -2000,-3000.5,4000 --target 9000,9000,-100 --fov 40 --size 300x200 --tolerance 0.5 --json";
    let rendered = run(folder.path(), &format!("render {camera} -o a.png")).json();
    assert_eq!(image::open(folder.path().join("a.png")).unwrap().into_rgba8().dimensions(), (300, 200));
    assert_eq!(run(folder.path(), &format!("mesh {camera} -o a.ply")).json(), rendered);
    assert!(
        rendered["tolerance"] == 0.5
            && rendered["tolerance_met"] == true
            && rendered["triangles"].as_u64() > Some(1000)
    );

    let coarser = run(folder.path(), &format!("mesh {camera} -o a.ply --max-triangles 1000"));
    assert!(coarser.stderr.contains("the triangle budget is spent"), "{}", coarser.stderr);
    let coarser = coarser.json();
    assert!(coarser["tolerance"].as_f64() > Some(0.5) && coarser["tolerance_met"] == false);
    assert!((900..=1000).contains(&coarser["triangles"].as_u64().unwrap()));
}

#[test]
fn bad_input_gets_one_message_and_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let header = |rows| format!("ncols 3\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -1\n");
    let files = [
        ("empty.asc", String::new()),
        ("short.asc", header(3) + "1 2 3\n4 5"),
        ("line.asc", header(1) + "1 2 3\n"),
        ("void.asc", header(2) + "-1 -1 -1\n-1 -1 -1\n"),
        ("dots.asc", header(2) + "1 -1 2\n-1 3 -1\n"),
        ("notes.doc", "Dear reader".into()),
        ("broken.wgsl", SHADER.replace("k * node", "k * nod")),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    for (arguments, status, cause) in [
        ("missing.tif", 1, "missing.tif"),
        ("empty.asc", 1, "empty"),
        ("short.asc", 1, "short.asc"),
        ("notes.doc", 1, "format"),
        ("line.asc", 1, "no surface"),
        ("void.asc", 1, "no surface"),
        ("dots.asc", 1, "no surface"),
        ("sample --eye 1,2,3 --target 1,2,3", 2, "eye is its target"),
        ("sample --eye 1,2", 2, "three finite numbers"),
        ("sample --target 1,2,nan", 2, "three finite numbers"),
        ("sample --fov 180", 2, "field of view must be from 0.001 to 179 degrees, but is 180\n"),
        ("sample --fov 1e300", 2, "but is 1e300\n"),
        ("sample --max-error 1%", 2, "a number of metres"),
        ("sample --size 0x5", 2, "above 0"),
        ("sample --tolerance -1", 2, "tolerance"),
        ("sample --tolerance NaN", 2, "tolerance"),
        ("sample --max-error -0.5", 2, "-0.5"),
        ("sample --max-error 1 --tolerance 1", 2, "cannot be used with"),
        ("sample --max-triangles 3", 2, "too small"),
        ("sample --exaggeration 0", 2, "exaggeration"),
        ("sample --error-shader sreen", 2, "screen, isotropic"),
        ("sample --error-shader missing.wgsl", 1, "missing.wgsl"),
        ("sample --error-shader broken.wgsl", 1, "broken.wgsl:3:16"),
        ("sample --error-shader region --param r=1", 2, "x, y, radius"),
        ("sample --adapter no-such-adapter", 1, "there are"),
    ] {
        for command in ["render -o out.png", "mesh -o out.ply"] {
            let failed = run(folder.path(), &format!("{command} {arguments}"));
            assert_eq!(failed.stderr.matches("error:").count(), 1, "{arguments}: {}", failed.stderr);
            failed.fails(status, cause);
        }
    }
    run(folder.path(), "render sample -o out.png --size 100000x100000").fails(1, "100000x100000 is too large");
    // The size is checked before the terrain is opened, so the missing file is never noticed.
    for command in ["render missing.tif -o out.png", "profile missing.tif"] {
        run(folder.path(), &format!("{command} --size 100000x100000")).fails(1, "100000x100000 is too large");
    }
    run(folder.path(), "render sample -o nowhere/out.png").fails(1, "folder does not exist");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), files.len());
}

#[test]
fn an_image_without_a_scale_is_shown_as_a_landscape() {
    let folder = tempfile::tempdir().unwrap();
    let hill = |x: u32, y: u32| image::Luma([(x * (64 - x) * y * (64 - y) / 20) as u16]);
    image::ImageBuffer::from_fn(65, 65, hill).save(folder.path().join("hill.png")).unwrap();
    let covered = |flags| {
        let stderr =
            run(folder.path(), &format!("render hill.png -o out.png --size 96x54 --no-sky {flags}")).ok().stderr;
        let picture = image::open(folder.path().join("out.png")).unwrap().into_rgba8();
        (
            stderr.contains("shown with --exaggeration"),
            picture.pixels().filter(|pixel| pixel[3] > 0).count() > 96 * 54 / 5,
        )
    };
    assert_eq!([covered(""), covered("--exaggeration 1")], [(true, true), (false, false)]);
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_the_program_says_what_to_install() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = crate::program::command(folder.path(), "render sample -o out.png");
    command.env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json");
    crate::program::Run::of(&mut command).fails(1, "mesa-vulkan-drivers");
}

#[test]
fn a_new_shader_passes_its_check_and_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "shader new mine.wgsl").ok();
    let checked = run(folder.path(), "shader check mine.wgsl --json").json();
    assert!(checked["warnings"] == serde_json::json!([]) && checked["triangles"].as_u64() > Some(1000), "{checked}");
    assert_eq!(checked["parameters"][0]["name"], "height");

    let near_a_point =
        SHADER.replace("k * node.error", "3000.0 / distance(node.position.xy, vec2f(900.0, 700.0)) / 9.0");
    fs::write(folder.path().join("mine.wgsl"), &near_a_point).unwrap();
    run(folder.path(), "shader new mine.wgsl").fails(1, "exists");
    assert_eq!(fs::read_to_string(folder.path().join("mine.wgsl")).unwrap(), near_a_point);
    let checked = run(folder.path(), "shader check mine.wgsl synthetic:129").ok();
    assert!(
        checked.stdout.contains("triangles")
            && checked.stderr.contains("not for their parents")
            && checked.stderr.contains("Remedy")
    );

    let list = run(folder.path(), "shader list").ok().stdout;
    assert!(
        hqterrain::ErrorShader::built_in_names().all(|name| list.contains(name)) && list.contains("--param radius=")
    );
}

#[test]
fn a_shader_file_and_its_parameter_decide_the_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let text = SHADER.replace('\n', "\r\n");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], mark| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let path = folder.path().join("mine.wgsl");
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes, ""),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, "\u{feff}"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(hqterrain::ErrorShader::open(&path).unwrap().source().trim_start(), SHADER);
    }
    let triangles =
        |flags| run(folder.path(), &format!("mesh sample -o out.ply --json {flags}")).json()["triangles"].clone();
    assert_eq!(triangles("--error-shader mine.wgsl --param k=4 --tolerance 80"), triangles("--max-error 20"));
}
