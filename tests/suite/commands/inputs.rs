//! No file that a command writes may be one that it reads.

use std::fs;
use std::path::Path;

use hqterrain::Mesh;

use super::SHADER;
use crate::program::{Run, command, run};

fn write_image(file: &Path) {
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    image::GrayImage::new(4, 4).save_with_format(file, image::ImageFormat::Png).unwrap();
}

/// Asserts that the command is refused, and leaves `input` as it was. In `arguments`, a `+` stands for a space.
#[track_caller]
fn assert_protected(folder: &Path, input: &str, arguments: &str) {
    let before = fs::read(folder.join(input)).unwrap();
    let words = arguments.split(' ').map(|word| word.replace('+', " "));
    Run::of(command(folder, "").args(words)).fails(2, "write over an input");
    assert!(fs::read(folder.join(input)).unwrap() == before);
}

#[test]
fn no_output_or_sidecar_replaces_an_image() {
    for (input, arguments) in [
        ("h.png", "render h.png -o ./h.png"),
        ("h.png", "render sample --texture h.png -o h.png"),
        ("tiles/t.png", "render tiles -o tiles/t.png"),
        ("a.obj.png", "mesh sample --texture a.obj.png -o a.obj"),
        ("a.obj.mtl", "mesh sample --texture a.obj.mtl -o a.obj"),
        ("my_hill.obj.bf747404.png", "mesh sample --texture my_hill.obj.bf747404.png -o my+hill.obj"),
        ("my_hill.obj.bf747404.png", "mesh my_hill.obj.bf747404.png --texture t.png -o my+hill.obj"),
        ("tiles/a.ply.png", "mesh tiles --texture t.png -o tiles/a.ply"),
        ("photo/a.ply.png", "mesh sample --texture photo -o photo/a.ply"),
        ("t.svg", "profile sample --texture t.svg --chart t.svg"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        write_image(&folder.path().join(input));
        assert_protected(folder.path(), input, arguments);
    }
}

#[test]
fn nor_an_error_shader() {
    let folder = tempfile::tempdir().unwrap();
    for (input, arguments) in [
        ("s.png", "render sample --error-shader s.png -o s.png"),
        ("s.ply", "mesh sample --error-shader s.ply -o s.ply"),
        ("s.json", "profile sample --error-shader screen,s.json --trace s.json"),
    ] {
        fs::write(folder.path().join(input), SHADER).unwrap();
        assert_protected(folder.path(), input, arguments);
    }
}

#[cfg(unix)]
#[test]
fn nor_through_a_link() {
    for (input, link, target, arguments) in [
        ("h.png", "a.hqt", "h.png", "build h.png -o a.hqt"),
        ("tiles/t.tif", "a.stl", "tiles/t.tif", "mesh tiles -o a.stl"),
        ("h.pgw", "a.svg", "h.pgw", "compare h.png --chart a.svg"),
        ("t.png", "tiles/link.png", "../t.png", "render tiles -o t.png"),
        ("more/t.png", "tiles/more", "../more", "render tiles -o more/t.png"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        [input, "h.png", "tiles/first.png"].iter().for_each(|name| write_image(&folder.path().join(name)));
        std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
        assert_protected(folder.path(), input, arguments);
    }
}

#[test]
fn the_sidecars_that_are_checked_are_those_that_are_written() {
    for name in ["my hill.obj", "ö.PLY", "a.glb", "a.stl"] {
        let [inputs, outputs] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        write_image(&inputs.path().join("h.png"));
        let output = outputs.path().join(name);
        // An earlier run's files are no inputs.
        for _ in 0..2 {
            Run::of(command(inputs.path(), "mesh h.png --method cpu --texture h.png -o").arg(&output)).ok();
        }
        let sidecars = Mesh::sidecar_files(&output);
        assert!(sidecars.iter().all(|file| file.is_file()));
        assert_eq!(fs::read_dir(&outputs).unwrap().count(), 1 + sidecars.len());
    }
}

#[test]
fn a_texture_is_no_url() {
    let folder = tempfile::tempdir().unwrap();
    for command in ["mesh -o a.glb", "render -o a.png", "profile", "view"] {
        let run = run(folder.path(), &format!("{command} sample --texture https://me:secret@localhost/a.png?secret"));
        assert!(!run.stderr.contains("secret"), "{}", run.stderr);
        run.fails(2, "a texture must be a local file");
    }
}
